//! Peephole optimisation: the rules of `rules.rs`, and the few that need arithmetic or a branch.
//!
//! ```text
//! selected, clean
//! L0:            | L0:
//!   read-char    |   read-char
//!   store s0     |   neg A
//!   load 57      |   add 57
//!   sub s0       |   print-char
//!   print-char   |   halt
//!   halt         |
//! ```

use super::rules::{Holds, M, RULES, Rule, V, X};
use crate::back::lir::{
    Block, Exit, Imm, Instr, Kind, Liveness, Op, Operand, Phase, Program, Slot, SlotSet,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::LazyLock;
use tiny_lemon_vm::isa::{AluOp, Flag};

type Ops = SmallVec<[Op; 4]>;

/// The rules, in order, by the kind of the first operation that they look for.
static RULES_BY_FIRST: LazyLock<FxHashMap<Kind, Vec<&Rule>>> = LazyLock::new(|| {
    let mut index = FxHashMap::<_, Vec<_>>::default();
    RULES.iter().for_each(|rule| index.entry(rule.find[0].kind).or_default().push(rule));
    index
});

/// What each of a rule's names stands for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bindings([Option<Operand>; 5]);

impl Bindings {
    pub fn bind(&mut self, pattern: Operand, operand: Operand) -> bool {
        let Some(name) = pattern.slot().filter(|slot| slot.is_variable()) else {
            return pattern == operand;
        };
        if let Some(bound) = self.0[name.index() - X.index()] {
            return bound == operand;
        }
        let suits = match operand {
            Operand::Slot(_) => true,
            Operand::At(_) | Operand::Cell(..) | Operand::Untracked(_) => name == V || name == M,
            Operand::Const(_) => name == V,
        };
        let is_taken = |slot| {
            slot == Slot::A || self.0.iter().flatten().any(|other| other.slot() == Some(slot))
        };
        let is_free = !operand.slot().is_some_and(is_taken);
        self.0[name.index() - X.index()] = Some(operand);
        suits && is_free
    }

    pub fn fill(&self, pattern: Operand) -> Operand {
        let name = pattern.slot().filter(|slot| slot.is_variable());
        name.and_then(|name| self.0[name.index() - X.index()]).unwrap_or(pattern)
    }

    pub fn fill_all(&self, patterns: &[Op]) -> Ops {
        patterns.iter().map(|op| Op { operand: self.fill(op.operand), ..*op }).collect()
    }
}

fn size(ops: impl IntoIterator<Item = Op>) -> Option<u32> {
    ops.into_iter().map(Op::size).sum()
}

impl Rule {
    /// Its replacement for the first of `instrs`, given what is live after each of those.
    fn apply<P: Phase>(&self, instrs: &[Instr], after: &[SlotSet]) -> Option<Ops> {
        let found = instrs.get(..self.find.len())?;
        // The first kind chose the rule, so a mismatch comes soonest from the end.
        if found.iter().zip(self.find).rev().any(|(instr, op)| instr.op.kind != op.kind) {
            return None;
        }
        let mut bindings = Bindings::default();
        let matches = found
            .iter()
            .zip(self.find)
            .all(|(instr, op)| bindings.bind(op.operand, instr.op.operand));
        let is_live = |&name: &Slot| {
            bindings
                .fill(name.into())
                .slot()
                .is_some_and(|slot| after[found.len() - 1].contains(slot))
        };
        if !matches || self.dead.iter().any(is_live) {
            return None;
        }
        let put = bindings.fill_all(self.put);
        // A pointer in memory is the operand of one instruction, so that may not be doubled.
        let pointers =
            put.iter().filter(|op| matches!(op.operand, Operand::At(slot) if slot.is_variable()));
        let gains = if P::IS_ALLOCATED {
            let (old, new) =
                (size(found.iter().map(|instr| instr.op))?, size(put.iter().copied())?);
            // A plain move in place of a swap costs the same, and frees a slot.
            pointers.count() < 2 && (new < old || new == old && found[0].op.kind == Kind::Swap)
        } else {
            let has_no_form =
                |op: &Op| matches!((op.kind, op.operand), (Kind::Alu(_), Operand::At(_)));
            self.holds == Holds::Always && !put.iter().any(has_no_form)
        };
        gains.then_some(put)
    }
}

/// Says whether anything changed.
pub fn apply_rules<P: Phase>(program: &mut Program<P>, liveness: &Liveness<P>) -> bool {
    let (mut changed, mut after) = (false, vec![]);
    for id in program.blocks.indices() {
        if program.blocks[id].instrs.is_empty() {
            continue;
        }
        liveness.trace(program, id, &mut after);
        let live_out = liveness.after_exit(id, program.blocks[id].exit);
        let block = &mut program.blocks[id];
        let (old, mut index) = (std::mem::take(&mut block.instrs), 0);
        let mut is_rewritten = false;
        while let Some(&first) = old.get(index) {
            let (rest, after) = (&old[index..], &after[index..]);
            let candidates = RULES_BY_FIRST.get(&first.op.kind).into_iter().flatten();
            let by_rule = || {
                candidates
                    .into_iter()
                    .find_map(|rule| Some((rule.find.len(), rule.apply::<P>(rest, after)?)))
            };
            if let Some((taken, put)) = merge_constants(rest, after).or_else(by_rule) {
                block.instrs.extend(put.into_iter().map(|op| Instr { op, ..first }));
                (index, is_rewritten) = (index + taken, true);
            } else {
                block.instrs.push(first);
                index += 1;
            }
        }
        changed |= is_rewritten | improve_branch::<P>(block, &live_out);
    }
    changed
}

/// What an operation adds to A, if that is a constant.
pub fn addend(op: Op) -> Option<Imm> {
    match (op.kind, op.operand) {
        (Kind::Inc, Operand::A) => Some(Imm::Byte(1)),
        (Kind::Dec, Operand::A) => Some(Imm::Byte(255)),
        (Kind::Alu(AluOp::Add), Operand::Const(imm)) => Some(imm),
        (Kind::Alu(AluOp::Sub), Operand::Const(Imm::Byte(byte))) => {
            Some(Imm::Byte(byte.wrapping_neg()))
        }
        _ => None,
    }
}

/// Two additions of constants make one.
fn merge_constants(instrs: &[Instr], after: &[SlotSet]) -> Option<(usize, Ops)> {
    let [first, second, ..] = instrs else { return None };
    let ((Imm::Byte(byte), other) | (other, Imm::Byte(byte))) =
        (addend(first.op)?, addend(second.op)?)
    else {
        return None;
    };
    let sum = Op::new(Kind::Alu(AluOp::Add), Operand::Const(other.plus(byte.cast_signed())?));
    (!after[1].contains(Slot::C)).then(|| (2, Ops::from_slice(&[sum])))
}

/// Changes the last operation of a block together with the branch that follows it.
fn improve_branch<P: Phase>(block: &mut Block, live: &SlotSet) -> bool {
    let (Exit::Branch { flag: Flag::Z, set, clear }, Some(last)) =
        (block.exit, block.instrs.last_mut())
    else {
        return false;
    };
    if live.contains(Slot::ZN) || live.contains(Slot::C) && last.op.kind == Kind::Dec {
        return false;
    }
    match (last.op.kind, last.op.operand) {
        (Kind::Dec, Operand::A) if P::IS_ALLOCATED => {
            block.instrs.pop();
            block.exit = Exit::Loop { again: clear, done: set };
        }
        (Kind::Alu(AluOp::And), Operand::Const(Imm::Byte(0x80))) if !live.contains(Slot::A) => {
            last.op = Op::TEST;
            block.exit = Exit::Branch { flag: Flag::N, set: clear, clear: set };
        }
        (Kind::Alu(AluOp::And), Operand::Const(Imm::Byte(1)))
            if !live.contains(Slot::A) && !live.contains(Slot::C) =>
        {
            last.op = Op::on_a(Kind::Shr);
            block.exit = Exit::Branch { flag: Flag::C, set: clear, clear: set };
        }
        _ => return false,
    }
    true
}
