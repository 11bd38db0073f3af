//! A set of slots: a few words for a small program, and sparse for a large one.

use super::Slot;

const WORDS: usize = 4;
const DENSE: u32 = 64 * WORDS as u32;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SlotSet {
    dense: [u64; WORDS],
    /// The slots from `DENSE` up, sorted.
    sparse: Vec<Slot>,
}

impl SlotSet {
    /// Slots from this one up are quickest to insert in order.
    pub const DENSE: usize = DENSE as usize;

    /// A bit for each of the CPU's slots.
    pub fn cpu(&self) -> u8 {
        self.dense[0] as u8
    }

    pub fn insert_cpu(&mut self, mask: u8) {
        self.dense[0] |= u64::from(mask);
    }

    pub fn remove_cpu(&mut self, mask: u8) {
        self.dense[0] &= !u64::from(mask);
    }

    #[inline]
    pub fn contains(&self, slot: Slot) -> bool {
        match self.dense.get(slot.index() / 64) {
            Some(word) => word >> (slot.0 % 64) & 1 != 0,
            None => self.sparse.binary_search(&slot).is_ok(),
        }
    }

    pub fn insert(&mut self, slot: Slot) {
        if slot.0 < DENSE {
            self.dense[slot.index() / 64] |= 1 << (slot.0 % 64);
        } else if let Err(at) = self.sparse.binary_search(&slot) {
            self.sparse.insert(at, slot);
        }
    }

    pub fn remove(&mut self, slot: Slot) {
        if slot.0 < DENSE {
            self.dense[slot.index() / 64] &= !(1 << (slot.0 % 64));
        } else if let Ok(at) = self.sparse.binary_search(&slot) {
            self.sparse.remove(at);
        }
    }

    /// Adds the members of `other`, and says whether any was new.
    #[inline]
    pub fn add_all(&mut self, other: &Self) -> bool {
        let mut grew = false;
        for (mine, theirs) in self.dense.iter_mut().zip(other.dense) {
            grew |= theirs & !*mine != 0;
            *mine |= theirs;
        }
        if !other.sparse.is_empty() && other.sparse != self.sparse {
            let before = self.sparse.len();
            self.sparse.extend(&other.sparse);
            // A stable sort merges two sorted runs in linear time.
            self.sparse.sort();
            self.sparse.dedup();
            grew |= self.sparse.len() > before;
        }
        grew
    }

    pub fn remove_all(&mut self, other: &Self) {
        self.dense.iter_mut().zip(other.dense).for_each(|(mine, theirs)| *mine &= !theirs);
        self.sparse.retain(|&slot| !other.contains(slot));
    }

    /// Keeps the members that `other` has too, and says whether any was lost.
    pub fn keep_common(&mut self, other: &Self) -> bool {
        let (dense, count) = (self.dense, self.sparse.len());
        self.dense.iter_mut().zip(other.dense).for_each(|(mine, theirs)| *mine &= theirs);
        self.sparse.retain(|&slot| other.contains(slot));
        dense != self.dense || count != self.sparse.len()
    }

    pub fn clear(&mut self) {
        self.dense = [0; WORDS];
        self.sparse.clear();
    }

    pub fn iter(&self) -> impl Iterator<Item = Slot> {
        let (mut words, mut at) = (self.dense, 0);
        let dense = std::iter::from_fn(move || {
            while *words.get(at)? == 0 {
                at += 1;
            }
            let bit = words[at].trailing_zeros();
            words[at] &= words[at] - 1;
            Some(Slot(64 * at as u32 + bit))
        });
        dense.chain(self.sparse.iter().copied())
    }
}

impl FromIterator<Slot> for SlotSet {
    fn from_iter<T: IntoIterator<Item = Slot>>(slots: T) -> Self {
        let mut set = Self::default();
        slots.into_iter().for_each(|slot| set.insert(slot));
        set
    }
}
