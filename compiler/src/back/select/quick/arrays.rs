//! Cheaper addresses in the memory device, whose address register is set one byte at a time.
//!
//! The hottest arrays get their places before selection. A short one lies within a page of 256
//! bytes, so only the low byte of its addresses varies, and a long one starts a page. An access
//! near the one before it steps the register, and touches the upper bytes only on a carry.

use crate::back::lir::{BlockId, Exit, Kind, Operand};
use crate::back::select::Selector;
use crate::back::select::emit::{Bytes, Emitter, number_bytes};
use crate::front::tree::ArrayId;
use crate::middle::ssa::{self, Binary, Op};
use crate::support::frequency::Frequency;
use crate::support::origin::Origin;
use indexmap::IndexMap;
use tiny_lemon_vm::devices::image::MAX_STORE;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::{AluOp, Flag};

const PAGE: u32 = 256;
const ROOM_FOR_VARIABLES: u32 = 1 << 19;
const MOST_PLACED: usize = 64;
/// The furthest that the register is stepped.
const NEAR: u32 = 64;

/// What the address register holds: `root + offset`, whose low byte is also in `low`.
#[derive(Clone, Copy)]
pub struct Cursor {
    root: ssa::Operand,
    offset: i32,
    low: Operand,
}

impl Selector<'_> {
    pub(in crate::back::select) fn place_hot_arrays(&mut self) {
        let (facts, arrays) = (&self.narrowed.facts, &mut self.out.program.arrays);
        let mut heats = IndexMap::<ArrayId, Frequency>::new();
        for (id, function) in self.narrowed.program.functions.iter_enumerated() {
            for (block, runs) in function.blocks.iter().zip(&self.profile[id]) {
                for access in block.instrs.iter().filter(|i| matches!(i.op, Op::Load | Op::Store)) {
                    let reached = facts.points_to.few(id, &access.args[0]).unwrap_or_default();
                    reached.iter().for_each(|&array| *heats.entry(array).or_default() += runs);
                }
            }
        }
        heats.sort_by(|_, one, _, other| other.total_cmp(one));
        heats.truncate(MOST_PLACED);
        // Gaps must leave room for every other array, and for the variables after them.
        let cells: u64 = arrays.iter().map(|array| u64::from(array.length)).sum();
        let room = facts.target.largest_array().min(MAX_STORE - ROOM_FOR_VARIABLES);
        if cells + u64::from(PAGE) * (heats.len() as u64 + 2) > room.into() {
            return;
        }
        let (short, long): (Vec<ArrayId>, Vec<_>) =
            heats.keys().partition(|&&id| arrays[id].length <= PAGE);
        let mut next = PAGE;
        for id in short.into_iter().chain(long) {
            let array = &mut arrays[id];
            if next % PAGE + array.length > PAGE {
                next = next.next_multiple_of(PAGE);
            }
            array.address = Some(next);
            next += array.length;
        }
    }

    /// An address as a number, if its array has its place.
    pub(in crate::back::select) fn placed(&self, operand: ssa::Operand) -> ssa::Operand {
        let ssa::Operand::Address(array, offset) = operand else { return operand };
        let address = self.out.program.arrays[array].address;
        address.map_or(operand, |start| start.cast_signed().wrapping_add(offset).into())
    }

    /// Sets the address register. It assumes that the address lies in one of its arrays.
    pub(in crate::back::select) fn set_far_address(&mut self, address: ssa::Operand) {
        let mut bytes = self.bytes(address, self.narrowed.facts.target.address_bytes);
        let varying = self.fix_upper_bytes(address, &mut bytes);
        let (root, offset) = self.root_and_offset(address);
        let near = self.cursor.filter(|cursor| {
            cursor.root == root && cursor.offset.abs_diff(offset) <= NEAR && varying > 1
        });
        let low = match near {
            Some(cursor) => self.step_cursor(cursor.low, offset - cursor.offset),
            None => {
                for (port, &byte) in (port::ADDRESS..).zip(&bytes) {
                    self.out.load(byte);
                    self.out.op(Kind::Out, port);
                }
                bytes[0]
            }
        };
        let is_followed = self.choices.spends_freely() && !root.is_constant();
        self.cursor = is_followed.then_some(Cursor { root, offset, low });
    }

    /// Makes constants of the bytes on which all its arrays agree, and counts the others.
    fn fix_upper_bytes(&self, address: ssa::Operand, bytes: &mut Bytes) -> usize {
        let reached =
            self.narrowed.facts.points_to.few(self.function, &address).unwrap_or_default();
        let ends = reached.iter().map(|&id| {
            let array = &self.out.program.arrays[id];
            array.address.map(|start| [start, start + array.length - 1])
        });
        let ends = ends.collect::<Option<Vec<_>>>().unwrap_or_default();
        let Some([first, _]) = ends.first() else { return bytes.len() };
        let differing = ends.iter().flatten().fold(0, |bits, end| bits | (end ^ first));
        let varying = super::divide::width_of(differing).min(bytes.len());
        let constant = number_bytes(*first, bytes.len());
        bytes[varying..].copy_from_slice(&constant[varying..]);
        varying
    }

    fn root_and_offset(&self, address: ssa::Operand) -> (ssa::Operand, i32) {
        let sum = address.value().and_then(|value| *self.sums.get(value)?);
        match sum.map(|(op, [root, addend])| (op, root, self.placed(addend))) {
            Some((Binary::Add, root, ssa::Operand::Int(offset))) => (root, offset),
            _ => (address, 0),
        }
    }

    /// Gives the new low byte.
    fn step_cursor(&mut self, low: Operand, distance: i32) -> Operand {
        if distance == 0 {
            return low;
        }
        let (is_up, width) = (distance > 0, self.narrowed.facts.target.address_bytes);
        let turn = *self.page_turns[usize::from(is_up)].get_or_insert_with(|| {
            self.out.write_page_turn(if is_up { Kind::Inc } else { Kind::Dec }, width)
        });
        self.out.load(low);
        self.out.alu(if is_up { AluOp::Add } else { AluOp::Sub }, distance.unsigned_abs() as u8);
        let low = self.out.keep();
        self.out.op(Kind::Out, port::ADDRESS);
        let odds = distance.unsigned_abs() as f32 / PAGE as f32;
        self.out.sometimes(odds, (Flag::C, true), |out| out.on_a(Kind::Call(turn)));
        low
    }
}

impl Emitter {
    /// A routine that carries into the upper bytes of the register. It has no variables, so the
    /// interrupt handler may call it too.
    fn write_page_turn(&mut self, step: Kind, width: u8) -> BlockId {
        let caller =
            (self.block, std::mem::replace(&mut self.origin, Origin::routine("turn the page")));
        let [entry, done] = [self.new_block(), self.new_block()];
        self.block = entry;
        for port in port::ADDRESS + 1..port::ADDRESS + width {
            self.op(Kind::In, port);
            self.on_a(step);
            self.op(Kind::Out, port);
            self.jump_with(0.99, (Flag::C, false), done);
        }
        self.enter(done);
        self.finish(Exit::Return);
        (self.block, self.origin) = caller;
        entry
    }
}
