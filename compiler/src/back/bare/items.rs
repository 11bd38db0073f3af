//! Says what every byte of a layout is.

use super::Layout;
use crate::back::lir::{Imm, Operand};
use crate::back::machine::{Symbols, Variable, data_item};
use crate::front::tree;
use crate::object::map::{Content, Home, Item, Labels, Owner, OwnerKind, Place};
use rustc_hash::FxHashMap;

impl Layout {
    /// Where a byte of a value ended up.
    pub fn home(&self, byte: Operand) -> Home {
        let in_ram =
            |address: Option<u32>| address.map_or(Home::Transient, |a| Home::Memory(Place::Ram(a)));
        match byte {
            Operand::Const(Imm::Address { array, .. }) if !self.arrays.contains_key(&array) => {
                Home::Transient
            }
            Operand::Const(imm) => Home::Constant(self.resolve(imm)),
            Operand::Cell(array, offset) => {
                in_ram(self.arrays.get(&array).map(|start| start + offset))
            }
            Operand::Slot(slot) | Operand::At(slot) | Operand::Untracked(slot) => {
                let slot = self.program.fate(slot);
                let address = self.section.variables.get(&Variable::Slot(slot)).copied();
                slot.home().unwrap_or(in_ram(address))
            }
        }
    }

    pub fn overflowing_operands(&self) -> FxHashMap<u32, u32> {
        self.section.overflowing_operands(self)
    }

    pub fn items(&self, tree: &tree::Program) -> Vec<Item> {
        let mut labels = Labels::default();
        let entries: Vec<_> = self
            .section
            .lines
            .first()
            .map(|line| line.0)
            .into_iter()
            .chain(self.vector.map(|_| self.vector_target()))
            .collect();
        let ram = (&self.memory[..], Place::Ram(0));
        let mut items = self.section.code_items((tree, &self.program), ram, &entries, &mut labels);
        let stored = |address: u32, length: u32| {
            Content::Data(self.memory[address as usize..][..length as usize].to_vec())
        };
        let mut add = |address, content, kind, name: String, label: &str, span| {
            let (owner, label) = (Owner { kind, name }, Some(labels.fresh(label)));
            items.push(Item { span, label, ..data_item(Place::Ram(address), content, owner) });
        };
        for (&id, &address) in &self.arrays {
            let array = &self.program.arrays[id];
            let is_empty = array.kind == OwnerKind::Array
                || array.contents.iter().all(|&imm| imm == Imm::Byte(0));
            let content = if is_empty {
                Content::Reserved(array.length)
            } else {
                stored(address, array.length)
            };
            let label = if array.kind == OwnerKind::Variable {
                array.name.clone()
            } else {
                array.kind.to_string()
            };
            add(address, content, array.kind, array.name.clone(), &label, array.span);
        }
        if self.program.cells.is_some() {
            add(0, Content::Reserved(1), OwnerKind::Routine, "start".into(), "start", None);
        }
        let names = self.program.names(tree);
        for (variable, &address) in &self.section.variables {
            let Variable::Slot(slot) = variable else { continue };
            let name = names.get(slot).map_or("temporary", |name| name.0);
            let content = if self.memory[address as usize] == 0 {
                Content::Reserved(1)
            } else {
                stored(address, 1)
            };
            add(address, content, OwnerKind::Variable, name.into(), name, None);
        }
        if let Some(vector) = self.vector {
            add(
                vector,
                stored(vector, 1),
                OwnerKind::Routine,
                "interrupt vector".into(),
                "vector",
                None,
            );
        }
        items.sort_by_key(|item| item.place);
        items
    }
}
