//! Lets one arm of a choice run on through the other, rather than jump around it.
//!
//! Where one arm only adds a constant to A, an arm that ends with a constant can start that much
//! lower. Layout then needs no jump:
//!
//! ```text
//! allocated, fall through
//! L0:                      | L0:
//!   read-char              |   read-char
//!   compare 10             |   compare 10
//!   if C then L1 else L2   |   if C then L1 else L2
//! L1:                      | L1:
//!   add 48                 |   add 48
//!   jump L3                |   jump L3
//! L2:                      | L2:
//!   add 55                 |   add 7
//!   jump L3                |   jump L1
//! L3:                      | L3:
//!   print-char             |   print-char
//!   halt                   |   halt
//! ```

use crate::back::clean::{Settled, addend};
use crate::back::lir::{Allocated, BlockId, Exit, Imm, Kind, Op, Operand, Slot};
use tiny_lemon_vm::isa::AluOp;

/// Makes one such change, and says whether it found any.
pub fn share_addition(program: &mut Allocated, settled: &Settled) -> bool {
    for adder in program.blocks.indices() {
        let Some(amount) = only_adds(program, settled, adder) else { continue };
        let exit = program.blocks[adder].exit;
        let mut arms =
            program.blocks.iter_enumerated().filter(|(id, b)| *id != adder && b.exit == exit);
        if let Some((arm, op)) =
            arms.find_map(|(id, b)| Some((id, less(b.instrs.last()?.op, amount)?)))
        {
            program.blocks[adder].instrs[0].op = add(Imm::Byte(amount));
            let arm = &mut program.blocks[arm];
            arm.exit = Exit::Jump(adder);
            arm.instrs.last_mut().into_iter().for_each(|last| last.op = op);
            return true;
        }
    }
    false
}

/// What a block adds to A before it jumps on, if that is all it does and nothing falls into it yet.
fn only_adds(program: &Allocated, settled: &Settled, id: BlockId) -> Option<u8> {
    let block = &program.blocks[id];
    let ([only], Exit::Jump(join)) = (&block.instrs[..], block.exit) else { return None };
    let old = settled.knowledge.at_start[id].as_ref()?.value(program, Operand::A);
    let amount = match (only.op.kind, only.op.operand, old, addend(only.op)) {
        // A load is an addition where the old value is known.
        (Kind::Load, Operand::Const(Imm::Byte(new)), Some(Imm::Byte(old)), _) => {
            new.wrapping_sub(old)
        }
        (.., Some(Imm::Byte(amount))) => amount,
        _ => return None,
    };
    let is_entered = id == program.entry || program.blocks.iter().any(|b| b.exit == Exit::Jump(id));
    (!is_entered && !settled.liveness.at_start(join).contains(Slot::C)).then_some(amount)
}

/// An operation that leaves `amount` less in A than `op` does.
fn less(op: Op, amount: u8) -> Option<Op> {
    let less = |imm: Imm| imm.plus(amount.wrapping_neg().cast_signed());
    match (op.kind, op.operand) {
        (Kind::Load, Operand::Const(imm)) => Some(Op::new(Kind::Load, Operand::Const(less(imm)?))),
        (Kind::Zero, Operand::A) => Some(Op::new(Kind::Load, amount.wrapping_neg())),
        _ => Some(add(less(addend(op)?)?)),
    }
}

fn add(amount: Imm) -> Op {
    Op::new(Kind::Alu(AluOp::Add), Operand::Const(amount))
}
