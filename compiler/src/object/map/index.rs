//! Finds items by where the CPU sees them.

use super::{Item, Map, Place};
use rustc_hash::FxHashMap;

pub struct Index<'a> {
    starts: FxHashMap<Place, Vec<&'a Item>>,
    overflowing_operands: &'a FxHashMap<u32, u32>,
}

impl<'a> Index<'a> {
    pub fn new(map: &'a Map) -> Self {
        let mut starts: FxHashMap<Place, Vec<&Item>> = FxHashMap::default();
        for item in &map.items {
            starts.entry(item.place).or_default().push(item);
        }
        Self { starts, overflowing_operands: &map.overflowing_operands }
    }

    /// The place that the operand of the instruction at `place` names.
    pub fn target(&self, place: Place, operand: u8) -> Place {
        let overflowing = self.overflowing_operands.get(&place.address());
        place.with_address(overflowing.copied().unwrap_or(operand.into()))
    }

    /// The items that begin at `place`. What is always in RAM shows in every bank.
    pub fn starting_at(&self, place: Place) -> impl Iterator<Item = &'a Item> {
        let always = matches!(place, Place::Bank { .. }).then(|| Place::Ram(place.address()));
        let found = [place].into_iter().chain(always).filter_map(|place| self.starts.get(&place));
        found.flatten().copied()
    }

    pub fn instruction_at(&self, place: Place) -> Option<&'a Item> {
        self.starting_at(place).find(|item| item.is_instruction())
    }

    /// A label for a place in RAM or a bank, with an offset if it lies inside the labelled item.
    pub fn name(&self, place: Place, preferred: impl Fn(&Item) -> bool) -> Option<String> {
        let address = place.address();
        let covering = (0..=address.min(u8::MAX.into())).flat_map(|offset| {
            let start = place.with_address(address - offset);
            let covers = move |item: &&Item| offset == 0 || offset < item.content.len();
            self.starting_at(start).filter(covers).map(move |item| (item, offset))
        });
        let labelled =
            covering.filter_map(|(item, offset)| Some((item, item.label.as_ref()?, offset)));
        let (_, label, offset) = labelled
            .min_by_key(|&(item, _, offset)| (!preferred(item), offset, item.content.is_empty()))?;
        Some(if offset == 0 { label.clone() } else { format!("{label} + {offset}") })
    }
}
