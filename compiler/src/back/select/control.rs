//! Blocks, jumps, calls and returns, and how values travel along them.
//!
//! Every function has static variables and its own calling convention. A call that may come back
//! to its caller pushes what is live across it.

use super::emit::Bytes;
use super::parallel_copy::Move;
use super::values::Returned;
use super::{Selector, live};
use crate::back::lir::{self, Kind, Operand};
use crate::middle::ssa::{self, Exit, Function, FunctionId, Instr, Op};
use crate::support::choice::{Choice, Subject};
use tiny_lemon_vm::isa::Flag;

/// How many of a block's operands are searched for the first use of a parameter.
const FIRST_OPERANDS: usize = 64;

/// The variables that receive some values, and the one whose value travels in A instead.
#[derive(Clone, Debug, Default)]
pub struct Passing {
    targets: Vec<Bytes>,
    in_a: Option<Operand>,
}

impl Selector<'_> {
    pub(super) fn plan_passing(&mut self) {
        let narrowed = self.narrowed;
        for (id, function) in narrowed.program.functions.iter_enumerated() {
            self.function = id;
            let entries = function
                .blocks
                .indices()
                .map(|at| (self.out.new_block(), self.plan_params(at)))
                .collect();
            self.entries.push(entries);
            let bytes = self.out.variables(narrowed.widths.results[id]);
            let options = match bytes[..] {
                [] => vec![None],
                [only] => vec![Some(only), None],
                [low, .., top] => vec![None, Some(top), Some(low)],
            };
            let in_a =
                options[self.choices.pick(Choice::ResultInA(Subject::of(id)), options.len())];
            self.results.push(Passing { targets: vec![bytes], in_a });
        }
    }

    fn plan_params(&mut self, at: ssa::BlockId) -> Passing {
        let block = &self.current().blocks[at];
        let targets: Vec<_> =
            block.params.iter().map(|&param| self.out.variables(self.width(param))).collect();
        block
            .params
            .iter()
            .zip(&targets)
            .for_each(|(&p, bytes)| self.settle(self.function, p, bytes.clone()));
        if at == Function::ENTRY && self.narrowed.program.handler == Some(self.function) {
            return Passing { in_a: targets[0].first().copied(), targets };
        }
        // A byte that the block wants at once gains most from being in A.
        let early = || block.operands().take(FIRST_OPERANDS);
        let first_use = |&index: &usize| early().position(|o| o == block.params[index].into());
        let mut single_bytes: Vec<_> =
            (0..targets.len()).filter(|&index| targets[index].len() == 1).collect();
        single_bytes.sort_by_cached_key(|index| first_use(index).unwrap_or(usize::MAX));
        let is_wanted = single_bytes.first().is_some_and(|index| {
            at == Function::ENTRY || first_use(index).is_some_and(|position| position < 2)
        });
        let mut options: Vec<_> =
            single_bytes.iter().take(3).map(|&index| Some(targets[index][0])).collect();
        options.insert(usize::from(is_wanted && self.goal.optimises()), None);
        let in_a = options[self
            .choices
            .pick(Choice::ParameterInA(Subject::of((self.function, at))), options.len())];
        Passing { targets, in_a }
    }

    pub(super) fn select_function(&mut self, id: FunctionId) {
        self.function = id;
        let (function, calls) = (self.current(), &self.narrowed.widths.calls);
        let leads_back = |callee: FunctionId| calls.component[callee] == calls.component[id];
        let is_recursive = |instr: &Instr| matches!(instr.op, Op::Call(f) if leads_back(f));
        self.uses = function.use_counts();
        if self.choices.spends_freely() {
            self.sums = function.binary_definitions();
        }
        self.saved =
            live::live_across_calls(function, is_recursive, &self.narrowed.widths.values[id]);
        let (predecessors, mut cursors) = (function.predecessors(), vec![]);
        for (at, block) in function.blocks.iter_enumerated() {
            let (entry, Passing { in_a, .. }) = self.entries[id][at];
            self.enter(id, at);
            self.cursor =
                if let [only] = predecessors[at][..] { cursors[only.index()] } else { None };
            self.out.block = entry;
            self.out.origin = block.instrs.first().map_or(block.origin, |instr| instr.origin);
            if at == Function::ENTRY && self.narrowed.program.handler == Some(id) {
                self.out.on_a(Kind::SetFlag(Flag::I, true));
            }
            if let Some(variable) = in_a {
                self.out.store(variable);
            }
            if self.narrowed.facts.functions[id].runs(at) || !self.goal.optimises() {
                self.select_instructions(&block.instrs);
                self.out.origin = block.origin;
                self.select_exit(&block.exit);
            }
            cursors.push(self.cursor);
        }
    }

    fn select_exit(&mut self, exit: &Exit) {
        let entry_of = |this: &Self, edge: &ssa::Edge| this.entries[this.function][edge.target].0;
        match exit {
            Exit::Jump(edge) => {
                let entry = self.pass_arguments(self.function, edge.target, &edge.args);
                self.out.finish(lir::Exit::Jump(entry));
            }
            Exit::Branch(test, sides, [yes, no]) => {
                self.select_branch(*test, *sides, [entry_of(self, yes), entry_of(self, no)]);
            }
            Exit::Return(_) if self.narrowed.program.handler == Some(self.function) => {
                self.out.finish(lir::Exit::Resume);
            }
            Exit::Return(result) => {
                self.pass(self.result_of(self.function), &[*result]);
                self.out.finish(lir::Exit::Return);
            }
            Exit::TailCall(callee, args) => {
                let entry = self.pass_arguments(*callee, Function::ENTRY, args);
                self.out.finish(lir::Exit::Jump(entry));
            }
            Exit::Halt => self.out.finish(lir::Exit::Halt),
            Exit::Fault(fault) => {
                self.out.on_a(Kind::Marker(*fault));
                self.out.finish(lir::Exit::Halt);
            }
        }
    }

    pub(super) fn select_call(&mut self, instr: &Instr, callee: FunctionId) -> Bytes {
        let saved = self.saved.get(&instr.result);
        let slots = &self.slots.values[self.function];
        let bytes = saved.into_iter().flatten().flat_map(|&value| &slots[value]);
        let mut variables: Vec<_> = bytes.filter_map(|byte| byte.slot()).collect();
        variables.sort_unstable();
        variables.dedup();
        let may_overflow = self.out.program.conventions.saves_on_cpu_stack;
        if saved.is_some() && may_overflow && self.narrowed.program.handler.is_some() {
            self.out.on_a(Kind::CheckStack(0));
        }
        variables.iter().for_each(|&variable| self.out.op(Kind::Push, variable));
        let entry = self.pass_arguments(callee, Function::ENTRY, &instr.args);
        self.out.on_a(Kind::Call(entry));
        let Passing { targets, in_a } = self.result_of(callee);
        if !self.goal.optimises() {
            let used = targets[0][..self.width(instr.result).into()].iter();
            let bytes = used.map(|&byte| if in_a == Some(byte) { Operand::A } else { byte });
            let call = (self.out.block, self.out.program.blocks[self.out.block].instrs.len() - 1);
            let range = self.range(instr.result.into());
            let callee =
                self.narrowed.program.functions[callee].blocks[Function::ENTRY].origin.author;
            self.slots.results.push(Returned { call, callee, range, bytes: bytes.collect() });
        }
        if let Some(variable) = in_a {
            self.out.store(variable);
        }
        let result = self.out.copy(&targets[0][..self.width(instr.result).into()]);
        variables.iter().rev().for_each(|&variable| self.out.op(Kind::Pop, variable));
        self.divisions.clear();
        result
    }

    fn result_of(&self, function: FunctionId) -> Passing {
        self.results[self.narrowed.widths.calls.family[function]].clone()
    }

    fn pass_arguments(
        &mut self,
        function: FunctionId,
        block: ssa::BlockId,
        args: &[ssa::Operand],
    ) -> lir::BlockId {
        let (entry, passing) = self.entries[function][block].clone();
        self.pass(passing, args);
        entry
    }

    fn pass(&mut self, passing: Passing, operands: &[ssa::Operand]) {
        let mut moves = vec![];
        for (targets, &operand) in passing.targets.iter().zip(operands) {
            let sources = self.bytes(operand, targets.len() as u8);
            moves.extend(targets.iter().zip(sources).map(|(&target, source)| Move {
                target: if passing.in_a == Some(target) { Operand::A } else { target },
                source,
            }));
        }
        self.out.move_all(moves);
    }
}
