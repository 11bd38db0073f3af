//! Bounds a loop's running totals by how often the loop can go round.
//!
//! No test limits a sum, so widening leaves it at 32 bits. But if another variable must move one way
//! in every round and has a range, the rounds are few, and so the sum cannot drift far.

use super::{Fact, Range};
use crate::ir::{Binary, BlockId, Cfg, Function, Homes, Op, Operand, Value};
use rustc_hash::FxHashMap;

/// Longer chains of additions are given up, which keeps the recursion shallow.
const LONGEST_CHAIN: u32 = 200;

pub struct Drift<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    homes: &'a Homes,
    /// What is known of an operand at the end of a block.
    fact_at: &'a dyn Fn(BlockId, Operand) -> Fact,
    offsets: FxHashMap<(Value, Value), Option<Range>>,
    depth: u32,
}

/// `None` where exact arithmetic might differ from the wrapping kind.
fn exact(left: Range, op: Binary, right: Range) -> Option<Range> {
    const SAFE: Range = Range { low: -(1 << 30), high: (1 << 30) - 1 };
    let magnitude = |range: Range| i64::from(range.low).abs().max(range.high.into());
    let is_safe = match op {
        Binary::Mul => magnitude(left) * magnitude(right) <= SAFE.high.into(),
        _ => left.is_within(SAFE) && right.is_within(SAFE),
    };
    is_safe.then(|| left.apply(op, right))
}

impl<'a> Drift<'a> {
    pub fn new(
        function: &'a Function,
        cfg: &'a Cfg,
        homes: &'a Homes,
        fact_at: &'a dyn Fn(BlockId, Operand) -> Fact,
    ) -> Self {
        Self { function, cfg, homes, fact_at, offsets: FxHashMap::default(), depth: 0 }
    }

    /// How far a parameter of a loop's header can be from the value that it entered with.
    pub fn total(&mut self, param: Value) -> Option<Range> {
        let step = self.step(param)?;
        let params = &self.function.blocks[self.homes[param].0].params;
        let rounds = params.iter().filter_map(|&counter| self.most_rounds(counter)).min()?;
        exact(step.join(Range::exactly(0)), Binary::Mul, Range::new(0, rounds))
    }

    /// What the edges into a parameter's block pass to it: those that go round, or the others.
    fn passed(&self, param: Value, going_round: bool) -> Vec<Operand> {
        let (at, index) = self.homes[param];
        let sources = self.cfg.predecessors[at]
            .iter()
            .filter(|&&from| self.cfg.dominates(at, from) == going_round);
        let edges = sources.flat_map(|&from| self.function.blocks[from].exit.edges());
        edges.filter(|edge| edge.target == at).map(|edge| edge.args[index]).collect()
    }

    /// What one round adds to a parameter.
    fn step(&mut self, param: Value) -> Option<Range> {
        self.passed(param, true)
            .into_iter()
            .try_fold(Range::EMPTY, |all, next| Some(all.join(self.offset(next, param)?)))
    }

    fn most_rounds(&mut self, counter: Value) -> Option<i32> {
        let range = (self.fact_at)(self.homes[counter].0, counter.into()).range;
        if self.passed(counter, true).iter().all(|&next| self.halves(next, counter)) {
            return Some(range.high.checked_ilog2()?.cast_signed() + 1);
        }
        let step = self.step(counter).filter(|step| !step.is_empty() && !step.contains(0))?;
        exact(range, Binary::Add, step)?;
        Some(range.high.checked_sub(range.low)? / step.low.abs().min(step.high.abs()))
    }

    fn definition(&self, value: Value) -> Option<(BlockId, Binary, [Operand; 2])> {
        let (at, index) = self.homes[value];
        let block = &self.function.blocks[at];
        let instr = &block.instrs[index.checked_sub(block.params.len())?];
        match (instr.op, &instr.args[..]) {
            (Op::Binary(op), &[left, right]) => Some((at, op, [left, right])),
            (Op::Copy, &[source]) => Some((at, Binary::Add, [source, 0.into()])),
            _ => None,
        }
    }

    /// Whether `next` is at most half of `counter`, which is then positive.
    fn halves(&self, next: Operand, counter: Value) -> bool {
        let Some((at, op, [source, Operand::Int(by)])) =
            next.value().and_then(|next| self.definition(next))
        else {
            return false;
        };
        let Fact { base, range } = (self.fact_at)(at, source);
        source == counter.into()
            && base.is_none()
            && range.low > 0
            && (op == Binary::Div && by > 1 || op == Binary::Shr && by & 31 > 0)
    }

    /// What has been added to `start`, in this round of its loop, to make `operand`.
    fn offset(&mut self, operand: Operand, start: Value) -> Option<Range> {
        let value = operand.value()?;
        if value == start {
            return Some(Range::exactly(0));
        }
        if let Some(&known) = self.offsets.get(&(value, start)) {
            return known;
        }
        if self.homes[value] < self.homes[start] || self.depth == LONGEST_CHAIN {
            return None;
        }
        // A cycle that is no proper loop meets this, and fails.
        self.offsets.insert((value, start), None);
        self.depth += 1;
        let offset = self.find_offset(value, start);
        self.depth -= 1;
        self.offsets.insert((value, start), offset);
        offset
    }

    fn find_offset(&mut self, value: Value, start: Value) -> Option<Range> {
        let (at, index) = self.homes[value];
        if index >= self.function.blocks[at].params.len() {
            let (at, op, [left, right]) = self.definition(value)?;
            let mut with = |sum: Operand, term: Operand| {
                let term = (self.fact_at)(at, term).numbers();
                exact(self.offset(sum, start)?, op, term)
            };
            return match op {
                Binary::Add => with(left, right).or_else(|| with(right, left)),
                Binary::Sub => with(left, right),
                _ => None,
            };
        }
        if at == self.homes[start].0 {
            return None;
        }
        let mut entering = self.passed(value, false).into_iter();
        let entered =
            entering.try_fold(Range::EMPTY, |all, arg| Some(all.join(self.offset(arg, start)?)))?;
        let is_inner_loop = !self.passed(value, true).is_empty();
        if is_inner_loop { exact(entered, Binary::Add, self.total(value)?) } else { Some(entered) }
    }
}
