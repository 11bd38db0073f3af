//! Says what every byte of a layout is.

use super::Layout;
use crate::back::lir::{Argument, BlockId, Code, Imm, Operand, Slot};
use crate::back::select::Values;
use crate::front::tree::{self, AsmRegister};
use crate::middle::ssa::quote;
use crate::object::map::{Content, Home, Item, Labels, Owner, OwnerKind, Place};
use crate::support::origin::Origin;
use rustc_hash::{FxHashMap, FxHashSet};
use tiny_lemon_vm::isa::Instruction;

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
            Operand::Slot(slot) | Operand::At(slot) => match self.program.fate(slot) {
                Slot::D => Home::Register(AsmRegister::D),
                Slot::K => Home::Register(AsmRegister::K),
                Slot::I => Home::Register(AsmRegister::I),
                Slot::O => Home::Register(AsmRegister::O),
                variable => in_ram(self.variables.get(&variable).copied()),
            },
        }
    }

    pub fn items(&self, tree: &tree::Program, values: &Values) -> Vec<Item> {
        let mut labels = Labels::default();
        let mut items = self.code_items(tree, &mut labels);
        let stored = |address: u32, length: u32| {
            Content::Data(self.memory[address as usize..][..length as usize].to_vec())
        };
        let mut add = |address, content, kind, name: String, label: &str, span| {
            let (owner, label) = (Owner { kind, name }, Some(labels.fresh(label)));
            items.push(Item {
                place: Place::Ram(address),
                content,
                owner,
                span,
                label,
                viewpoint: Default::default(),
            });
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
            add(address, content, array.kind, array.name.clone(), &label, Some(array.span));
        }
        let names = values.names(&self.program);
        for (slot, &address) in &self.variables {
            let name = names.get(slot).map_or("temporary", String::as_str);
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

    fn code_items(&self, tree: &tree::Program, labels: &mut Labels) -> Vec<Item> {
        let mut targets = FxHashSet::default();
        for &(address, line) in &self.lines {
            targets.extend(match line.code {
                Code::Instruction(_, Argument::Block(id)) => Some(self.blocks[id]),
                Code::Instruction(_, Argument::TextPrinter) => Some(self.text_printer),
                Code::Instruction(_, Argument::Within(place)) => {
                    Some(address - line.offset + u32::from(place))
                }
                _ => None,
            });
        }
        targets.extend(self.vector.map(|_| self.vector_target()));
        // The start of a routine has the first claim to its plain name.
        let callees = self.program.ops().filter_map(|op| op.callee());
        let mut named: FxHashMap<u32, String> = FxHashMap::default();
        for entry in self.program.roots().chain(callees) {
            named
                .entry(self.blocks[entry])
                .or_insert_with(|| labels.fresh(&self.first_origin(entry).author.owner(tree).name));
        }
        let mut items = vec![];
        for &(start, line) in &self.lines {
            if let Code::Text(id, ..) = line.code {
                let owner =
                    Owner { kind: OwnerKind::String, name: quote(&self.program.texts[id.index()]) };
                let content =
                    Content::Data(self.memory[start as usize..][..line.size as usize].to_vec());
                let (place, span) = (Place::Ram(start), line.origin.span);
                items.push(Item {
                    place,
                    content,
                    owner,
                    span,
                    label: None,
                    viewpoint: Default::default(),
                });
                continue;
            }
            let (owner, mut address) = (line.origin.author.owner(tree), start);
            // Inline assembly is several instructions.
            while address < start + line.size {
                let rest = &self.memory[address as usize..(start + line.size) as usize];
                let size =
                    Instruction::decode(rest[0]).map_or(1, Instruction::size).min(rest.len());
                let label = named
                    .remove(&address)
                    .or_else(|| targets.contains(&address).then(|| labels.fresh(&owner.name)));
                let content = Content::Instruction(rest[..size].to_vec());
                items.push(Item {
                    place: Place::Ram(address),
                    content,
                    owner: owner.clone(),
                    span: line.origin.span,
                    label,
                    viewpoint: line.origin.viewpoint,
                });
                address += size as u32;
            }
        }
        items
    }

    fn first_origin(&self, id: BlockId) -> Origin {
        let block = &self.program.blocks[id];
        block.instrs.first().map_or(block.origin, |instr| instr.origin)
    }
}
