//! Says what each byte of a linked section's code is, for the map.

use super::{Argument, Code, Label, Section};
use crate::back::lir::Allocated;
use crate::front::tree;
use crate::middle::ssa::quote;
use crate::object::map::{Content, Item, Labels, Owner, OwnerKind, Place};
use rustc_hash::{FxHashMap, FxHashSet};
use tiny_lemon_vm::isa::Instruction;

impl Section {
    /// `ram` is as linked, and starts at `start`. `entries` are the addresses at which control
    /// comes in from outside.
    pub fn code_items(
        &self,
        (tree, program): (&tree::Program, &Allocated),
        (ram, start): (&[u8], Place),
        entries: &[u32],
        labels: &mut Labels,
    ) -> Vec<Item> {
        let mut names = self.name_targets(tree, entries, labels);
        let mut items = vec![];
        for &(mut address, line) in &self.lines {
            let mut rest = &ram[address as usize..][..line.code.size() as usize];
            // Inline assembly is several instructions.
            while let Some(&opcode) = rest.first() {
                let (content, owner) = if let Code::Text { id, .. } = line.code {
                    let name = quote(&program.texts[id.index()]);
                    (Content::Data(rest.to_vec()), Owner { kind: OwnerKind::String, name })
                } else {
                    let size = Instruction::decode(opcode).map_or(1, Instruction::size);
                    let bytes = rest[..size.min(rest.len())].to_vec();
                    (Content::Instruction(bytes), line.origin.author.owner(tree))
                };
                let (place, label) = (start.with_address(address), names.remove(&address));
                address += content.stored().len() as u32;
                rest = &rest[content.stored().len()..];
                let (span, viewpoint) = (line.origin.span, line.origin.viewpoint);
                items.push(Item { place, content, owner, span, label, viewpoint });
            }
        }
        items
    }

    /// A name for each address that control can jump to.
    fn name_targets(
        &self,
        tree: &tree::Program,
        entries: &[u32],
        labels: &mut Labels,
    ) -> FxHashMap<u32, String> {
        let addresses = self.labels();
        let (mut called, mut jumped) =
            (FxHashSet::from_iter(entries.iter().copied()), FxHashSet::default());
        let mut stems = FxHashMap::default();
        for &(address, line) in &self.lines {
            match line.code {
                Code::Instruction(Instruction::Jsr(_), Argument::Label(label)) => {
                    called.insert(addresses[&label]);
                }
                Code::Instruction(_, Argument::Label(label)) => {
                    _ = jumped.insert(addresses[&label])
                }
                Code::Instruction(Instruction::Sta(_), Argument::Relative(_)) => {}
                Code::Instruction(_, Argument::Relative(distance)) => {
                    jumped.insert(address.wrapping_add_signed(distance.into()));
                }
                Code::Label(Label::Named(name)) => _ = stems.insert(address, name),
                Code::Label(Label::FarJump(_)) => _ = stems.insert(address, "far jump"),
                Code::Label(Label::FarCall(_)) => _ = stems.insert(address, "far call"),
                Code::Label(Label::Gate(_)) => _ = stems.insert(address, "gate"),
                _ => {}
            }
        }
        // The start of a routine has the first claim to its plain name.
        let mut names = FxHashMap::default();
        for targets in [called, jumped] {
            let is_target =
                |(at, line): &&(u32, super::Line)| line.code.size() > 0 && targets.contains(at);
            for &(address, line) in self.lines.iter().filter(is_target) {
                let owner = line.origin.author.owner(tree).name;
                let stem = stems.get(&address).copied().unwrap_or(&owner);
                names.entry(address).or_insert_with(|| labels.fresh(stem));
            }
        }
        names
    }
}
