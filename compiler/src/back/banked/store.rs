//! Where arrays and variables lie in the memory device's store.

use super::Source;
use super::piece::Pieces;
use crate::back::lir::{Allocated, Imm, Operand, Slot};
use crate::back::machine::{Argument, Code, Symbols, Variable, data_item};
use crate::front::tree::ArrayId;
use crate::object::map::{Content, Home, Item, Owner, OwnerKind, Place};
use crate::support::diagnostic::Diagnostic;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use tiny_lemon_vm::devices::image::{MAX_STORE, Segment};

/// Arrays come first, to be in reach of short references. Within each kind, what has contents
/// comes before what starts as zero, so that the image holds two short segments.
pub struct Store {
    arrays: IndexMap<ArrayId, u32, FxBuildHasher>,
    slots: IndexMap<Slot, u32, FxBuildHasher>,
    pub size: u32,
}

impl Store {
    pub fn lay_out(program: &Allocated, pieces: &Pieces) -> Self {
        let mut arrays = program.used_arrays();
        arrays.sort_by_key(|&id| program.arrays[id].contents.is_empty());
        let (mut arrays, size) = program.array_addresses(&arrays);
        arrays.sort_by_key(|&(_, address)| address);
        let mut store =
            Self { arrays: IndexMap::from_iter(arrays), slots: IndexMap::default(), size };

        let lines = pieces.all.iter().flat_map(|piece| &piece.lines);
        let mut slots: Vec<_> = lines.filter_map(|line| slot_of(line.code)).collect();
        slots.sort_by_key(|&slot| (program.variables[slot.index()].initial == Imm::Byte(0), slot));
        slots.dedup();
        for slot in slots {
            let address = store.reserve(1);
            store.slots.insert(slot, address);
        }
        store
    }

    /// Refuses a store that the device's addresses cannot reach.
    pub fn check(&self, program: &Allocated) -> Result<(), Diagnostic> {
        let arrays = self.arrays.keys().map(|&id| &program.arrays[id]);
        match arrays.max_by_key(|array| array.length).filter(|_| self.size > MAX_STORE) {
            None => Ok(()),
            Some(largest) => {
                let mut error = Diagnostic::error("the data does not fit the memory device");
                let label = format!("the largest array takes {} bytes", largest.length);
                error.labels.extend(largest.span.map(|span| (span, label)));
                Err(error.note(format!(
                    "the program needs {} bytes, and the limit is {MAX_STORE}",
                    self.size
                )))
            }
        }
    }

    /// The address of so many new bytes.
    pub fn reserve(&mut self, bytes: u32) -> u32 {
        self.size += bytes;
        self.size - bytes
    }

    pub fn address(&self, variable: Variable) -> u32 {
        match variable {
            Variable::Slot(slot) => self.slots[&slot],
            Variable::Cell(array, offset) => self.arrays[&array] + offset,
        }
    }

    /// Where a byte of a value ended up.
    pub fn home(&self, program: &Allocated, byte: Operand) -> Home {
        let address = match byte {
            Operand::Const(Imm::Address { array, .. }) if !self.arrays.contains_key(&array) => None,
            Operand::Const(imm) => return Home::Constant(self.resolve(imm)),
            Operand::Cell(array, offset) => self.arrays.get(&array).map(|start| start + offset),
            Operand::Slot(slot) | Operand::At(slot) | Operand::Untracked(slot) => {
                match program.fate(slot).home() {
                    Some(register) => return register,
                    None => self.slots.get(&program.fate(slot)).copied(),
                }
            }
        };
        address.map_or(Home::Transient, |address| Home::Memory(Place::Far(address)))
    }

    /// The store's part of the image, and of the map.
    pub fn contents(&self, source: &Source) -> (Vec<Segment>, Vec<Item>) {
        let program = source.program;
        let (mut segments, mut items) = (Vec::<Segment>::new(), vec![]);
        let mut add = |address: u32, mut bytes: Vec<u8>, length: u32, owner: Owner, span| {
            let content = if bytes.iter().all(|&byte| byte == 0) && owner.kind != OwnerKind::String
            {
                Content::Reserved(length)
            } else {
                bytes.resize(length as usize, 0);
                match segments
                    .last_mut()
                    .filter(|last| last.address + last.bytes.len() as u32 == address)
                {
                    Some(last) => last.bytes.extend(&bytes),
                    None => segments.push(Segment { address, bytes: bytes.clone() }),
                }
                Content::Data(bytes)
            };
            items.push(Item { span, ..data_item(Place::Far(address), content, owner) });
        };
        for (&id, &address) in &self.arrays {
            let array = &program.arrays[id];
            let bytes = array.contents.iter().map(|&imm| self.resolve(imm)).collect();
            let owner = Owner { kind: array.kind, name: array.name.clone() };
            add(address, bytes, array.length, owner, array.span);
        }
        for (&slot, &address) in &self.slots {
            let initial = self.resolve(program.variables[slot.index()].initial);
            add(address, vec![initial], 1, source.owner(Variable::Slot(slot)), None);
        }
        (segments, items)
    }
}

impl Symbols for Store {
    fn array(&self, array: ArrayId) -> u32 {
        self.arrays[&array]
    }
}

fn slot_of(code: Code) -> Option<Slot> {
    match code {
        Code::Instruction(_, Argument::Address(Variable::Slot(slot))) => Some(slot),
        _ => None,
    }
}
