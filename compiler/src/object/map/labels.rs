//! Names for places.

use rustc_hash::{FxHashMap, FxHashSet};
use tiny_lemon_vm::isa::Instruction;

/// Gives out names that are valid in assembly and differ from each other.
#[derive(Default)]
pub struct Labels(FxHashMap<String, u32>, FxHashSet<String>);

impl Labels {
    pub fn fresh(&mut self, wish: &str) -> String {
        let letters =
            wish.chars().map(|letter| if letter.is_alphanumeric() { letter } else { '_' });
        let mut stem = letters.collect::<String>().trim_matches('_').to_owned();
        if !stem.starts_with(char::is_alphabetic) || Instruction::from_mnemonic(&stem).is_some() {
            stem.insert(0, '_');
        }
        let (count, mut label) = (self.0.entry(stem.clone()).or_insert(1), stem.clone());
        while !self.1.insert(label.clone()) {
            *count += 1;
            label = format!("{stem}_{count}");
        }
        label
    }
}
