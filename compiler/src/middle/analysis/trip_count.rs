//! Trip-count bounds on running totals. No test limits a sum, so widening leaves it at 32 bits. But
//! if another variable must move one way in every round and has a range, the rounds are few, and so
//! the sum cannot drift far.
//!
//! ```text
//! before                        | after narrowing
//! function main                 | function main
//!   b0:                         |   b0:
//!     jump b1(0, 0)             |     jump b1(0, 0)
//!   b1(v0, v1):                 |   b1(v0, v1):           ; 0..9, 1 byte; 0..63, 1 byte
//!     if v0 < 9 then b2 else b3 |     if v0 < 9 then b2 else b3
//!   b2:                         |   b2:
//!     v2 = add v0, 1            |     v2 = add v0, 1      ; 1..9, 1 byte
//!     v3 = add v1, 7            |     v3 = add v1, 7      ; 7..70, 1 byte
//!     jump b1(v2, v3)           |     jump b1(v2, v3)
//!   b3:                         |   b3:
//!     v4 = printnumber v1       |     v4 = printnumber v1 ; 1..11, unused
//!     halt                      |     halt
//! ```
//!
//! It needs ranges that already hold for every round. It promises a bound at the loop's header, in
//! the last round too. LLVM does the like in its scalar evolution.

use super::{Fact, Range};
use crate::middle::ssa::{Binary, BlockId, Cfg, Definition, Definitions, Function, Operand, Value};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

/// Longer chains of additions are given up, which keeps the recursion shallow.
const LONGEST_CHAIN: u32 = 200;

pub struct TripCounts<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    definitions: &'a Definitions<'a>,
    /// What is known of each value as soon as it is made.
    values: &'a IndexVec<Value, Fact>,
    /// What is known of an operand once a block has run to its end. That may be more, since an
    /// access limits its index, but it holds only in the rounds that get so far.
    at_end: &'a dyn Fn(BlockId, Operand) -> Fact,
    offsets: FxHashMap<(Value, Value), Option<Range>>,
    rounds: FxHashMap<BlockId, Option<i32>>,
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

impl<'a> TripCounts<'a> {
    pub fn new(
        function: &'a Function,
        cfg: &'a Cfg,
        definitions: &'a Definitions,
        values: &'a IndexVec<Value, Fact>,
        at_end: &'a dyn Fn(BlockId, Operand) -> Fact,
    ) -> Self {
        let (offsets, rounds) = Default::default();
        Self { function, cfg, definitions, values, at_end, offsets, rounds, depth: 0 }
    }

    /// How far a parameter of a loop's header can be from the value that it entered with.
    pub fn total(&mut self, param: Value) -> Option<Range> {
        let (step, header) = (self.step(param)?, self.definitions.block(param));
        if !self.rounds.contains_key(&header) {
            let params = &self.function.blocks[header].params;
            let rounds = params.iter().filter_map(|&counter| self.most_rounds(counter)).min();
            self.rounds.insert(header, rounds);
        }
        exact(step.join(Range::exactly(0)), Binary::Mul, Range::new(0, self.rounds[&header]?))
    }

    /// What the edges into a parameter's block pass to it: those that go round, or the others.
    fn passed(&self, param: Value, going_round: bool) -> Vec<Operand> {
        let goes_round = |from| self.cfg.dominates(self.definitions.block(param), from);
        let edges = self.definitions.incoming(param);
        edges.filter(|&(from, _)| goes_round(from) == going_round).map(|(_, arg)| arg).collect()
    }

    /// What one round adds to a parameter.
    fn step(&mut self, param: Value) -> Option<Range> {
        self.passed(param, true)
            .into_iter()
            .try_fold(Range::EMPTY, |all, next| Some(all.join(self.offset(next, param)?)))
    }

    fn most_rounds(&mut self, counter: Value) -> Option<i32> {
        // The last round may end the run before its first access, so no access limits the counter.
        let range = self.values[counter].range;
        if self.passed(counter, true).iter().all(|&next| self.halves(next, counter)) {
            return Some(range.high.checked_ilog2()?.cast_signed() + 1);
        }
        let step = self.step(counter).filter(|step| !step.is_empty() && !step.contains(0))?;
        exact(range, Binary::Add, step)?;
        Some(range.high.checked_sub(range.low)? / step.low.abs().min(step.high.abs()))
    }

    fn definition(&self, value: Value) -> Option<(BlockId, Binary, [Operand; 2])> {
        let (op, operands) = self.definitions.operation(value.into())?;
        Some((self.definitions.block(value), op, operands))
    }

    /// Whether `next` is at most half of `counter`, which is then positive.
    fn halves(&self, next: Operand, counter: Value) -> bool {
        let Some((at, op, [source, Operand::Int(by)])) =
            next.value().and_then(|next| self.definition(next))
        else {
            return false;
        };
        let Fact { base, range } = (self.at_end)(at, source);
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
        if self.definitions.block(value) < self.definitions.block(start)
            || self.depth == LONGEST_CHAIN
        {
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
        if let Definition::Instr(_) = self.definitions.get(value) {
            let (at, op, [left, right]) = self.definition(value)?;
            let mut with = |sum: Operand, term: Operand| {
                let term = (self.at_end)(at, term).numbers();
                exact(self.offset(sum, start)?, op, term)
            };
            return match op {
                Binary::Add => with(left, right).or_else(|| with(right, left)),
                Binary::Sub => with(left, right),
                _ => None,
            };
        }
        if self.definitions.block(value) == self.definitions.block(start) {
            return None;
        }
        let mut entering = self.passed(value, false).into_iter();
        let entered =
            entering.try_fold(Range::EMPTY, |all, arg| Some(all.join(self.offset(arg, start)?)))?;
        let is_inner_loop = !self.passed(value, true).is_empty();
        if is_inner_loop { exact(entered, Binary::Add, self.total(value)?) } else { Some(entered) }
    }
}
