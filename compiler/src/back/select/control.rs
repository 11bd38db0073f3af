//! Blocks, jumps, calls and returns, and how values travel along them.
//!
//! Every function has static variables and its own calling convention. A call that may come back
//! to its caller pushes what is live across it.

use super::emit::Bytes;
use super::parallel_copy::Move;
use super::values::Returned;
use super::{Selector, live};
use crate::back::lir::{self, Kind, Operand, Wide};
use crate::front::tree::ArrayId;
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
    /// The wide value that travels in the wide accumulator.
    in_accumulator: Option<ArrayId>,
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
            let bytes = self.out.places(narrowed.widths.results[id]);
            let in_accumulator = self.out.as_wide(&bytes);
            let options = match bytes[..] {
                _ if in_accumulator.is_some() => vec![None],
                [] => vec![None],
                [only] => vec![Some(only), None],
                [low, .., top] => vec![None, Some(top), Some(low)],
            };
            let in_a =
                options[self.choices.pick(Choice::ResultInA(Subject::of(id)), options.len())];
            self.results.push(Passing { targets: vec![bytes], in_a, in_accumulator });
        }
    }

    fn plan_params(&mut self, at: ssa::BlockId) -> Passing {
        let block = &self.current().blocks[at];
        let targets: Vec<_> =
            block.params.iter().map(|&param| self.out.places(self.width(param))).collect();
        block
            .params
            .iter()
            .zip(&targets)
            .for_each(|(&p, bytes)| self.settle(self.function, p, bytes.clone()));
        if at == Function::ENTRY && self.narrowed.program.handler == Some(self.function) {
            return Passing { in_a: targets[0].first().copied(), in_accumulator: None, targets };
        }
        let subject = Subject::of((self.function, at));
        let bytes = targets.iter().map(|bytes| (bytes.len() == 1).then(|| bytes[0]));
        let in_a = self.pick_parameter(at, bytes.collect(), Choice::ParameterInA(subject));
        let wide = targets.iter().map(|bytes| self.out.as_wide(bytes)).collect();
        let in_accumulator = self.pick_parameter(at, wide, Choice::WideParameter(subject));
        Passing { targets, in_a, in_accumulator }
    }

    /// The one of a block's parameters, if any, that travels in an accumulator. One that the block
    /// wants at once gains most from that.
    fn pick_parameter<T: Copy>(
        &self,
        at: ssa::BlockId,
        fitting: Vec<Option<T>>,
        choice: Choice,
    ) -> Option<T> {
        let block = &self.current().blocks[at];
        let first_use = |&param: &ssa::Value| {
            block
                .operands()
                .take(FIRST_OPERANDS)
                .position(|o| o == param.into())
                .unwrap_or(usize::MAX)
        };
        let fitting = block.params.iter().zip(fitting);
        let mut ranked: Vec<_> = fitting
            .filter_map(|(param, place)| place.map(|place| (first_use(param), place)))
            .collect();
        ranked.sort_by_key(|&(first_use, _)| first_use);
        let is_wanted = ranked.first().is_some_and(|first| at == Function::ENTRY || first.0 < 2);
        let mut options: Vec<_> = ranked.iter().take(3).map(|&(_, place)| Some(place)).collect();
        options.insert(usize::from(is_wanted && self.goal.optimises()), None);
        options[self.choices.pick(choice, options.len())]
    }

    /// Stores what has arrived in the accumulators.
    fn receive(&mut self, passing: &Passing) {
        passing.in_a.into_iter().for_each(|variable| self.out.store(variable));
        passing.in_accumulator.into_iter().for_each(|value| self.out.wide(Wide::Store, value));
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
            let (entry, passing) = self.entries[id][at].clone();
            self.enter(id, at);
            self.cursor =
                if let [only] = predecessors[at][..] { cursors[only.index()] } else { None };
            self.out.block = entry;
            self.out.origin = block.instrs.first().map_or(block.origin, |instr| instr.origin);
            if at == Function::ENTRY && self.narrowed.program.handler == Some(id) {
                self.out.on_a(Kind::SetFlag(Flag::I, true));
            }
            self.receive(&passing);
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
        let mut variables: Vec<_> =
            bytes.copied().filter(|byte| !matches!(byte, Operand::Const(_))).collect();
        variables.sort_unstable();
        variables.dedup();
        let may_overflow = self.out.program.conventions.saves_on_cpu_stack;
        if saved.is_some() && may_overflow && self.narrowed.program.handler.is_some() {
            self.out.on_a(Kind::CheckStack(0));
        }
        variables.iter().for_each(|&variable| self.out.op(Kind::Push, variable));
        let entry = self.pass_arguments(callee, Function::ENTRY, &instr.args);
        self.out.on_a(Kind::Call(entry));
        let passing = self.result_of(callee);
        if !self.goal.optimises() {
            let used = passing.targets[0][..self.width(instr.result).into()].iter();
            let bytes =
                used.map(|&byte| if passing.in_a == Some(byte) { Operand::A } else { byte });
            let call = (self.out.block, self.out.program.blocks[self.out.block].instrs.len() - 1);
            let range = self.range(instr.result.into());
            let callee =
                self.narrowed.program.functions[callee].blocks[Function::ENTRY].origin.author;
            self.slots.results.push(Returned { call, callee, range, bytes: bytes.collect() });
        }
        let result = if passing.in_accumulator.is_some() {
            self.out.keep_wide()
        } else {
            self.receive(&passing);
            self.out.copy(&passing.targets[0][..self.width(instr.result).into()])
        };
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
        let (mut moves, mut wide) = (vec![], vec![]);
        for (targets, &operand) in passing.targets.iter().zip(operands) {
            if let Some(value) = self.out.as_wide(targets) {
                wide.push(((passing.in_accumulator != Some(value)).then_some(value), operand));
            } else {
                let sources = self.bytes(operand, targets.len() as u8);
                moves.extend(
                    targets.iter().zip(sources).map(|(&target, source)| Move { target, source }),
                );
            }
        }
        if wide.is_empty() {
            let for_a = moves.iter_mut().find(|step| Some(step.target) == passing.in_a);
            for_a.into_iter().for_each(|step| step.target = Operand::A);
            return self.out.move_all(moves);
        }
        // Either kind of move may read what the other writes, and the wide ones use A.
        let wide = self.wide_moves(&wide);
        self.out.move_all(moves);
        self.out.move_all_wide(wide);
        passing.in_a.into_iter().for_each(|variable| self.out.load(variable));
    }
}
