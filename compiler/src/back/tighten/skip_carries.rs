//! Skips the upper bytes of a sum when no carry reaches them, as it seldom does in a counter.
//!
//! ```text
//! for speed, skip carries
//! L0:          | L0:
//!   read-char  |   read-char
//!   add 200    |   add 200
//!   load s0    |   if C then L2 else L1
//!   adc 0      | L1:
//!   store s0   |   load s0
//!   load s0    |   load s0
//!   print-char |   print-char
//!   halt       |   halt
//!              | L2:
//!              |   inc s0
//!              |   jump L1
//! ```
//!
//! It needs those bytes to be updated in place, and the last carry to be dead.

use crate::back::lir::{Allocated, Block, BlockId, Exit, Instr, Kind, Liveness, Op, Operand, Slot};
use crate::support::choice::{Choice, Choices};
use crate::support::frequency::Probability;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// How often a carry goes one byte further, as a guess between a counter and a sum of bytes.
const CARRIES: Probability = 0.1;

/// Some operations that only pass a carry or a borrow through bytes.
struct Ripple {
    start: usize,
    end: usize,
    step: Kind,
    bytes: Vec<Operand>,
}

/// Says whether it found any.
pub fn skip_carries(program: &mut Allocated, liveness: &Liveness, choices: &Choices) -> bool {
    // A byte of a far address is cheaper to keep if it changes only out of line.
    let is_far = !program.conventions.code_is_resident;
    let (mut found, mut after) = (vec![], vec![]);
    for (id, block) in program.blocks.iter_enumerated() {
        liveness.trace(program, id, &mut after);
        let mut start = 0;
        while start < block.instrs.len() {
            let ripple = ripple_at(&block.instrs, start, is_far);
            start = ripple.as_ref().map_or(start + 1, |ripple| ripple.end);
            let is_safe = |ripple: &Ripple| {
                let (live, last) = (&after[ripple.end - 1], block.instrs[ripple.end - 1].op);
                let is_read =
                    live.contains(Slot::ZN) || live.contains(Slot::A) && ripple.bytes.len() > 1;
                !live.contains(Slot::C) && (last.kind == Kind::Store || !is_read)
            };
            found.extend(ripple.filter(is_safe).map(|ripple| (id, ripple)));
        }
    }
    let is_wanted = !found.is_empty() && choices.spends(Choice::SkipCarries);
    if is_wanted {
        found.into_iter().rev().for_each(|(id, ripple)| branch_round(program, id, ripple));
    }
    is_wanted
}

fn ripple_at(instrs: &[Instr], start: usize, takes_lone: bool) -> Option<Ripple> {
    let (alu, step, last) =
        match (instrs[start].op.kind, instrs.get(start + 1).map(|next| next.op.kind)) {
            (Kind::UpIfCarry, _) | (Kind::Load, Some(Kind::Alu(AluOp::Adc))) => {
                (AluOp::Adc, Kind::Inc, Kind::UpIfCarry)
            }
            (Kind::DownIfCarry, _) | (Kind::Load, Some(Kind::Alu(AluOp::Sbc))) => {
                (AluOp::Sbc, Kind::Dec, Kind::DownIfCarry)
            }
            _ => return None,
        };
    let mut ripple = Ripple { start, end: start, step, bytes: vec![] };
    while let [load, carry, store, ..] = &instrs[ripple.end..]
        && let byte @ Operand::Slot(slot) = load.op.operand
        && slot != Slot::A
        && [load.op.kind, store.op.kind] == [Kind::Load, Kind::Store]
        && (carry.op, store.op.operand) == (Op::new(Kind::Alu(alu), 0), byte)
    {
        ripple.bytes.push(byte);
        ripple.end += 3;
    }
    let is_found = !ripple.bytes.is_empty() || takes_lone && instrs[start].op.kind == last;
    if let Some(top) = instrs.get(ripple.end).filter(|instr| instr.op.kind == last) {
        ripple.bytes.push(top.op.operand);
        ripple.end += 1;
    }
    is_found.then_some(ripple)
}

fn branch_round(program: &mut Allocated, id: BlockId, Ripple { start, end, step, bytes }: Ripple) {
    let block = &mut program.blocks[id];
    let origin = block.instrs[start].origin;
    let instr = |kind, operand| Instr { op: Op { kind, operand }, origin };
    let mut rest = Block { instrs: block.instrs.split_off(end), ..*block };
    if let Op { kind: Kind::Store, operand: top } = block.instrs[end - 1].op {
        // The old code left the top byte in A.
        rest.instrs.insert(0, instr(Kind::Load, top));
    }
    block.instrs.truncate(start);
    let (rest, mut from) = (program.blocks.push(rest), id);
    for (index, &byte) in bytes.iter().enumerate() {
        let instrs = if byte.variable().is_some() {
            vec![instr(step, byte)]
        } else if index + 1 == bytes.len() && matches!(byte, Operand::Slot(Slot::D | Slot::K)) {
            vec![instr(if step == Kind::Inc { Kind::Up } else { Kind::Down }, byte)]
        } else {
            vec![instr(Kind::Load, byte), instr(step, Operand::A), instr(Kind::Store, byte)]
        };
        let runs = program.blocks[from].runs * CARRIES;
        let set = program.blocks.push(Block { instrs, exit: Exit::Jump(rest), origin, runs });
        let before = &mut program.blocks[std::mem::replace(&mut from, set)];
        (before.exit, before.origin) = (Exit::Branch { flag: Flag::C, set, clear: rest }, origin);
    }
}
