//! All that a program can change. It may outlive a run, so that one run builds on another.

use super::heap::{Heap, MAX_FIELDS};
use super::value::Value::{self, Number, Pair, Reference, Symbol, Vector};
use crate::front::tree::{ArrayId, Constant, DataOp, DatumId, GlobalId, Kind, Program};
use crate::support::fault::Fault;
use index_vec::IndexVec;

#[derive(Clone, Default)]
pub struct Memory {
    pub arrays: IndexVec<ArrayId, Vec<u8>>,
    pub globals: IndexVec<GlobalId, Value>,
    pub data: IndexVec<DatumId, Value>,
    pub heap: Heap,
}

impl Memory {
    /// Adds the arrays, data and globals that the program has gained since the last call.
    pub fn load(&mut self, program: &Program) {
        for array in program.arrays.iter().skip(self.arrays.len()) {
            let (mut cells, text) = (vec![0; array.length as usize], array.text.iter().flatten());
            cells.iter_mut().zip(text).for_each(|(cell, &byte)| *cell = byte);
            self.arrays.push(cells);
        }
        // Data may have cycles, so each object is made before any is filled.
        let new_data = || program.data.iter_enumerated();
        let first = self.data.len();
        for (_, datum) in new_data().skip(first) {
            let id = self.heap.allocate(datum.fields.iter().map(|_| Value::Empty));
            self.data.push(if datum.kind == Kind::Pair { Pair(id, None) } else { Vector(id) });
        }
        for (id, datum) in new_data().skip(first) {
            let object = self.data[id].object().expect("a datum is an object");
            for (index, &field) in datum.fields.iter().enumerate() {
                self.heap[object][index] = self.constant(field);
            }
        }
        for global in program.globals.iter().skip(self.globals.len()) {
            self.globals.push(self.constant(global.initial));
        }
    }

    pub fn constant(&self, constant: Constant) -> Value {
        match constant {
            Constant::Int(number) => Number(number),
            Constant::Array(array) => Reference { array, offset: 0 },
            Constant::Empty => Value::Empty,
            Constant::Symbol(name) => Symbol(name, None),
            Constant::Function(id) => Value::Function(id),
            Constant::Datum(id) => self.data[id],
        }
    }

    /// The value of a variable whose slot holds `slot`.
    pub fn contents(&self, slot: Value) -> Value {
        if let Value::Cell(cell) = slot { self.heap[cell][0] } else { slot }
    }

    /// The bytes from a reference up to the first zero.
    pub fn text(&self, array: ArrayId, offset: i32) -> &[u8] {
        let cells = self.arrays[array].get(offset as usize..).unwrap_or_default();
        cells.split(|&byte| byte == 0).next().unwrap_or_default()
    }

    pub fn list(&mut self, items: &[Value]) -> Value {
        items.iter().rfold(Value::Empty, |rest, &item| Pair(self.heap.allocate([item, rest]), None))
    }

    pub(super) fn collect(&mut self, stack: &[Value]) -> Result<(), Fault> {
        let roots = stack.iter().chain(&self.globals).chain(&self.data);
        if self.heap.collect(roots.copied()) { Ok(()) } else { Err(Fault::OutOfMemory) }
    }

    pub(super) fn apply(&mut self, op: DataOp, operands: &[Value]) -> Result<Value, Fault> {
        let heap = &mut self.heap;
        let slot = |index: i32| usize::try_from(index).map_err(|_| Fault::IndexOutOfBounds);
        Ok(match (op, operands) {
            (DataOp::Is(kind), &[value]) => Number((value.kind() == kind).into()),
            (DataOp::Cons, &[car, cdr]) => Pair(heap.allocate([car, cdr]), None),
            (DataOp::Get(side), &[Pair(id, _)]) => heap[id][side as usize],
            (DataOp::Set(side), &[Pair(id, _), value]) => {
                heap[id][side as usize] = value;
                value
            }
            (DataOp::MakeVector, &[Number(length), fill]) => match slot(length)? {
                length if length > MAX_FIELDS => return Err(Fault::OutOfMemory),
                length => Vector(heap.allocate(std::iter::repeat_n(fill, length))),
            },
            (DataOp::Vector, items) => Vector(heap.allocate(items.iter().copied())),
            (DataOp::VectorLength, &[Vector(id)]) => Number(heap[id].len() as i32),
            (DataOp::VectorRef, &[Vector(id), Number(index)]) => {
                *heap[id].get(slot(index)?).ok_or(Fault::IndexOutOfBounds)?
            }
            (DataOp::VectorSet, &[Vector(id), Number(index), value]) => {
                *heap[id].get_mut(slot(index)?).ok_or(Fault::IndexOutOfBounds)? = value;
                value
            }
            (DataOp::SymbolName, &[Symbol(array, _)]) => Reference { array, offset: 0 },
            _ => return Err(Fault::WrongType),
        })
    }
}
