//! Which slots hold a known constant: the lattice of constant propagation, for one point.
//!
//! A slot is either known to hold one value, or unknown. Where two paths meet, only what both know
//! is left.

use crate::back::lir::{Imm, Slot, SlotSet, Variable};

/// Older constants are forgotten, so that a long program costs no more than many short ones.
const MOST_RECENT: usize = 6;

#[derive(Clone, Debug, Default)]
pub struct Constants {
    /// In the CPU's slots. C and U hold 0 or 1, and ZN the result that last set those flags.
    cpu: [Option<Imm>; Slot::FIRST_VARIABLE.index()],
    /// In variables, newest first.
    recent: [Option<(Slot, Imm)>; MOST_RECENT],
    /// The variables that still have their initial value.
    pub untouched: SlotSet,
}

impl Constants {
    #[inline]
    pub fn get(&self, slot: Slot, variables: &[Variable]) -> Option<Imm> {
        match self.cpu.get(slot.index()) {
            Some(&value) => value,
            None if self.untouched.contains(slot) => Some(variables[slot.index()].initial),
            None => self.recent.iter().flatten().find(|entry| entry.0 == slot).map(|entry| entry.1),
        }
    }

    #[inline]
    pub fn learn(&mut self, slot: Slot, value: Imm) {
        if let Some(own) = self.cpu.get_mut(slot.index()) {
            *own = Some(value);
        } else if !self.untouched.contains(slot) {
            let find = |wanted| self.recent.iter().position(|entry| entry.map(|e| e.0) == wanted);
            let replaced = find(Some(slot)).or_else(|| find(None)).unwrap_or(MOST_RECENT - 1);
            self.recent[..=replaced].rotate_right(1);
            self.recent[0] = Some((slot, value));
        }
    }

    /// `mask` has a bit for each of the CPU's slots.
    #[inline]
    pub fn forget_cpu(&mut self, mut mask: u8) {
        while mask != 0 {
            self.cpu[mask.trailing_zeros() as usize] = None;
            mask &= mask - 1;
        }
    }

    #[inline]
    pub fn forget_variable(&mut self, slot: Slot) {
        self.recent.iter_mut().for_each(|entry| _ = entry.take_if(|entry| entry.0 == slot));
        self.untouched.remove(slot);
    }

    pub fn forget_variables(&mut self, slots: &SlotSet) {
        self.recent.iter_mut().for_each(|entry| _ = entry.take_if(|e| slots.contains(e.0)));
        self.untouched.remove_all(slots);
    }

    /// Keeps what `other` knows too, and says whether anything was lost.
    pub fn meet(&mut self, other: &Self, variables: &[Variable]) -> bool {
        let mut lost = false;
        for (mine, theirs) in self.cpu.iter_mut().zip(other.cpu) {
            lost |= mine.take_if(|mine| Some(*mine) != theirs).is_some();
        }
        for entry in &mut self.recent {
            lost |= entry.take_if(|e| other.get(e.0, variables) != Some(e.1)).is_some();
        }
        // A variable that is untouched on one path may have been set to that value on the other.
        let is_initial_here = |&(slot, value): &(Slot, Imm)| {
            self.untouched.contains(slot) && variables[slot.index()].initial == value
        };
        let mut agreed = other.recent;
        agreed.iter_mut().for_each(|entry| _ = entry.take_if(|entry| !is_initial_here(entry)));
        lost |= self.untouched.keep_common(&other.untouched);
        agreed.into_iter().flatten().for_each(|(slot, value)| self.learn(slot, value));
        lost
    }
}
