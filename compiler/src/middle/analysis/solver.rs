//! Range analysis, by abstract interpretation: runs the whole program on intervals in place of
//! numbers, until it reaches a fixpoint.
//!
//! ```text
//! before                         | after narrowing
//! function main                  | function main
//!   b0:                          |   b0:
//!     v0 = readchar              |     v0 = readchar        ; 0..255, 1 byte
//!     if v0 < 10 then b1 else b2 |     if v0 < 10 then b1 else b2
//!   b1:                          |   b1:
//!     v1 = call square(v0)       |     v1 = call square(v0) ; 0..81, 1 byte
//!     v2 = printnumber v1        |     v2 = printnumber v1  ; 1..11, unused
//!     jump b2                    |     jump b2
//!   b2:                          |   b2:
//!     halt                       |     halt
//! function square                | function square
//!   b0(v0):                      |   b0(v0):                ; 0..9, 1 byte
//!     v1 = mul v0, v0            |     v1 = mul v0, v0      ; 0..81, 1 byte
//!     return v1                  |     return v1
//! ```
//!
//! This file is the part between functions, which meet only through their `summaries`. First those
//! ascend: a worklist analyses each function whose inputs have grown, with widening so that this
//! ends. Then they descend: each is computed again from that safe guess, which takes most of the
//! slack back. `dataflow` does the same within a function, `transfer` has the rule for each
//! instruction, and `lattice` the facts themselves.
//!
//! It needs IR that the verifier accepts. It promises that every value of every run lies in its
//! range, up to the first access outside an array. See Cousot and Cousot, *Abstract Interpretation:
//! A Unified Lattice Model*, and Miné, *Tutorial on Static Inference of Numeric Invariants*.

use super::dataflow::analyse_function;
use super::refinement::look_up;
use super::shape::Shape;
use super::summaries::{Key, Summaries};
use super::{Fact, Facts, FunctionFacts, Range};
use crate::middle::ssa::{FunctionId, PointsTo, Program};
use crate::middle::target::TargetInfo;
use index_vec::{IndexVec, index_vec};

const DESCENDING_ROUNDS: u32 = 2;
/// Callees are analysed as they are met, to this depth. Deeper ones wait on the worklist.
const DEEPEST_CALL: usize = 32;
/// A fact can creep along a chain of variables, one link in each sweep. So a function has fuel for
/// this many sweeps, and a share of `SPARE_FUEL`, counted in instructions. Once that is spent, it
/// takes all that it is given, and all that goes round its loops, to be any value.
const SWEEPS_OF_FUEL: usize = 60;
const SPARE_FUEL: usize = 1_000_000;

pub struct Solver<'a> {
    pub program: &'a Program,
    pub target: TargetInfo,
    pub points_to: &'a PointsTo,
    pub shapes: &'a IndexVec<FunctionId, Shape<'a>>,
    pub summaries: Summaries,
    pub fuel: IndexVec<FunctionId, usize>,
    /// The most cells that any array has.
    pub longest_array: u32,
    facts: IndexVec<FunctionId, FunctionFacts>,
    is_called: IndexVec<FunctionId, bool>,
    /// The functions whose analysis is under way, each waiting at a call of the next.
    active: Vec<FunctionId>,
}

pub fn solve(program: &Program, target: TargetInfo) -> Facts {
    let (points_to, shapes) =
        (PointsTo::of(program), program.functions.iter().map(Shape::of).collect());
    let mut solver = Solver {
        program,
        target,
        points_to: &points_to,
        shapes: &shapes,
        summaries: Summaries::default(),
        fuel: full_tanks(program),
        longest_array: program.arrays.iter().map(|array| array.length).max().unwrap_or(0),
        facts: program.functions.iter().map(FunctionFacts::never).collect(),
        is_called: index_vec![false; program.functions.len()],
        active: vec![],
    };
    solver.ascend();
    for _ in 0..DESCENDING_ROUNDS {
        if !solver.summaries.is_any_widened() || !solver.descend() {
            break;
        }
    }
    Facts { target, functions: solver.facts, points_to }
}

fn full_tanks(program: &Program) -> IndexVec<FunctionId, usize> {
    let sweeps = SWEEPS_OF_FUEL + SPARE_FUEL / program.instruction_count();
    program.functions.iter().map(|function| sweeps * function.instruction_count()).collect()
}

impl Solver<'_> {
    /// Analyses functions until no summary grows.
    fn ascend(&mut self) {
        self.program.roots().for_each(|root| self.mark_called(root));
        self.publish_initial_state();
        while let Some(id) = self.summaries.stale.pop_last() {
            self.analyse(id);
        }
    }

    /// Computes every summary again from the others. Says whether any became smaller.
    fn descend(&mut self) -> bool {
        // With more fuel than before, a function that had run out could publish more than before.
        let refills = self.fuel.iter_mut().zip(full_tanks(self.program));
        refills.filter(|(left, _)| **left > 0).for_each(|(left, full)| *left = full);
        self.summaries.freeze();
        self.publish_initial_state();
        self.analyse_all();
        let shrank = self.summaries.descend();
        if shrank {
            self.analyse_all();
        }
        shrank
    }

    fn publish_initial_state(&mut self) {
        let Self { program, points_to, target, .. } = *self;
        for (id, global) in program.globals.iter_enumerated() {
            let fact = look_up(program, target, &IndexVec::new(), &[], global.initial);
            self.publish(Key::Global(id), fact, program.main);
        }
        for (id, array) in program.arrays.iter_enumerated() {
            let highest = array.text.iter().flatten().copied().max().unwrap_or(0);
            self.publish(Key::Contents(id), Range::new(0, highest.into()).into(), program.main);
        }
        // A store that may reach this many arrays publishes nothing itself.
        for &array in points_to.crowd().iter().filter(|&&array| points_to.is_written[array]) {
            self.publish(Key::Contents(array), Range::BYTE.into(), program.main);
        }
        if let Some(handler) = program.handler {
            self.publish(Key::Param(handler, 0), Range::BYTE.into(), handler);
        }
    }

    fn analyse_all(&mut self) {
        for id in self.program.functions.indices() {
            if self.is_called[id] {
                self.analyse(id);
            }
        }
    }

    fn analyse(&mut self, id: FunctionId) {
        self.active.push(id);
        self.facts[id] = analyse_function(self, id);
        self.active.pop();
    }

    fn mark_called(&mut self, id: FunctionId) {
        if !std::mem::replace(&mut self.is_called[id], true) {
            self.summaries.stale.insert(id);
        }
    }

    /// Passes arguments to a function. It is analysed at once, so that its caller can go on.
    pub fn call(&mut self, callee: FunctionId, args: impl Iterator<Item = Fact>) {
        args.enumerate().for_each(|(at, fact)| self.publish(Key::Param(callee, at), fact, callee));
        self.mark_called(callee);
        let can_start = self.active.len() < DEEPEST_CALL && !self.active.contains(&callee);
        while can_start && self.summaries.stale.remove(&callee) {
            self.analyse(callee);
        }
    }

    pub fn read(&mut self, key: Key, reader: FunctionId) -> Fact {
        if self.fuel[reader] == 0 { Range::FULL.into() } else { self.summaries.read(key, reader) }
    }

    /// Widening stops at the constants of the function `guide`.
    pub fn publish(&mut self, key: Key, fact: Fact, guide: FunctionId) {
        self.summaries.publish(key, fact, &self.shapes[guide].thresholds);
    }
}
