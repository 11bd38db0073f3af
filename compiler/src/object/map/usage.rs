//! Charges every byte of a map to exactly one item.

use super::place::Space;
use super::{Content, Item, Map, OwnerKind};
use rustc_hash::FxHashMap;
use std::fmt;

/// The bytes of one item.
#[derive(Clone, Copy, Debug)]
pub struct Charge<'a> {
    pub item: &'a Item,
    /// Those that it alone is charged for.
    pub own: u32,
    /// Those that lie over another item's, and so cost nothing.
    pub shared: u32,
}

/// Code is charged first, then data, then what is only reserved.
pub fn charges(map: &Map) -> Vec<Charge<'_>> {
    let mut items: Vec<&Item> = map.items.iter().filter(|item| !item.content.is_empty()).collect();
    items.sort_by_key(|item| match item.content {
        Content::Instruction(_) => 0,
        Content::Data(_) if item.owner.kind != OwnerKind::Variable => 1,
        Content::Data(_) => 2,
        Content::Reserved(_) => 3,
    });
    let mut taken: FxHashMap<Space, Vec<bool>> = FxHashMap::default();
    let charge = |item: &'_ Item| {
        let cells = taken.entry(item.place.space()).or_default();
        let (start, length) = (item.place.address() as usize, item.content.len() as usize);
        cells.resize(cells.len().max(start + length), false);
        let cells = &mut cells[start..start + length];
        let shared = cells.iter().filter(|&&taken| taken).count() as u32;
        cells.fill(true);
        (length as u32 - shared, shared)
    };
    let counts: Vec<_> = items.iter().copied().map(charge).collect();
    items
        .into_iter()
        .zip(counts)
        .map(|(item, (own, shared))| Charge { item, own, shared })
        .collect()
}

/// The bytes of a program, by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    pub code: u32,
    pub data: u32,
    pub reserved: u32,
}

impl Totals {
    pub fn of<'a>(charges: impl IntoIterator<Item = &'a Charge<'a>>) -> Self {
        let mut totals = Self::default();
        for charge in charges {
            *match charge.item.content {
                Content::Instruction(_) => &mut totals.code,
                Content::Data(_) => &mut totals.data,
                Content::Reserved(_) => &mut totals.reserved,
            } += charge.own;
        }
        totals
    }

    pub fn all(self) -> u32 {
        self.code + self.data + self.reserved
    }
}

/// `44 bytes: 34 of code, 10 of data`.
impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&bytes(self.all()))?;
        let kinds =
            [(self.code, "code"), (self.data, "data"), (self.reserved, "variables and arrays")];
        for (index, (count, kind)) in kinds.iter().filter(|kind| kind.0 > 0).enumerate() {
            write!(f, "{} {count} of {kind}", if index == 0 { ':' } else { ',' })?;
        }
        Ok(())
    }
}

/// `1 byte`, `2 bytes`.
pub fn bytes(count: u32) -> String {
    format!("{count} byte{}", if count == 1 { "" } else { "s" })
}
