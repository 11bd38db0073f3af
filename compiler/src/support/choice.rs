//! Decisions that no rule makes well. A stage asks, gets alternative 0 unless the search says
//! otherwise, and must make correct code of any answer.

use crate::back::lir::Slot;
use crate::middle::ssa::{BlockId, FunctionId, Value};
use crate::support::origin::Author;
use crate::support::source::Span;
use rustc_hash::FxBuildHasher;
use std::cell::RefCell;
use std::hash::BuildHasher;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Choice {
    /// Inline a function that has several callers.
    Inline(Author),
    /// Compute a repeated expression again in each block.
    Recompute,
    /// Read an array cell again rather than keep its value.
    Reload,
    /// Leave the library to print constant strings and numbers at run time.
    KeepStrings,
    /// Choose between two constants and then add, rather than add on each path.
    AddAfterChoosing,
    /// Store the outcome of a test rather than repeat the test.
    KeepTruthValues,
    /// Give a buffer cells of its own, where it could lie over dead strings at the price of a gap.
    NoOverlay,
    /// Leave the counter of the loop at this place counting up.
    CountUp(Option<Span>),
    /// Turn round the decision to keep the index used at this place as an address.
    Rebase(Option<Span>),
    /// Turn round the decision to print constant characters with a routine.
    Texts,
    /// Which parameter arrives in A.
    Carry(FunctionId, BlockId),
    /// Which byte of the result returns in A.
    ResultInA(FunctionId),
    /// The other way to compute a value.
    Form(FunctionId, Value),
    /// The other way to decide a block's branch.
    TestForm(FunctionId, BlockId),
    /// Give one operation its own copy of a run-time routine.
    OwnRoutine(FunctionId, Value),
    /// Keep apart two variables that are copies of each other.
    Separate(Slot, Slot),
    /// Turn round the decision to use a port register for variables.
    Spare(Slot),
    /// Put a variable in memory, or give it the first pick of registers.
    Place(Slot),
    /// Leave BRK unused.
    NoBreak,
}

/// The first part of the back end that a choice affects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Optimise,
    Select,
    Allocate,
    Tighten,
}

impl Choice {
    /// The search tries the choices in this order, which puts first those that most often gain.
    /// Changing the IR renumbers what later choices name, so the large changes to it lead.
    pub fn turn(self) -> u8 {
        use Choice::*;
        match self {
            Inline(_) | NoOverlay | Recompute | KeepStrings | Texts | Rebase(_) => 0,
            Carry(..) | Separate(..) | TestForm(..) => 1,
            Form(..) | ResultInA(_) | NoBreak => 2,
            CountUp(_) | Spare(_) | Place(_) | OwnRoutine(..) => 3,
            Reload | AddAfterChoosing | KeepTruthValues => 4,
        }
    }

    pub fn part(self) -> Part {
        use Choice::*;
        match self {
            Inline(_) | Recompute | Reload | KeepStrings | AddAfterChoosing | KeepTruthValues => {
                Part::Optimise
            }
            CountUp(_) | Rebase(_) | NoOverlay => Part::Optimise,
            Texts => Part::Select,
            Carry(..) | ResultInA(_) | Form(..) | TestForm(..) | OwnRoutine(..) | Separate(..) => {
                Part::Select
            }
            Spare(_) | Place(_) => Part::Allocate,
            NoBreak => Part::Tighten,
        }
    }
}

/// A choice, and one of its alternatives.
pub type Answer = (Choice, u8);

#[derive(Clone, Debug, Default)]
pub struct Choices {
    answers: Vec<Answer>,
    /// While searching: the answers that could have been given instead.
    offers: Option<RefCell<Vec<Answer>>>,
    /// While fuzzing: the seed from which every answer follows.
    seed: Option<u64>,
}

impl Choices {
    pub fn searching() -> Self {
        Self { offers: Some(RefCell::default()), ..Self::default() }
    }

    /// The same with one answer changed.
    pub fn with(&self, answer: Answer) -> Self {
        let others = self.answers.iter().copied().filter(|other| other.0 != answer.0);
        Self { answers: others.chain([answer]).collect(), ..Self::searching() }
    }

    /// Any answers must give correct code, which these put to the test.
    pub fn random(seed: u64) -> Self {
        Self { seed: Some(seed), ..Self::default() }
    }

    /// One of `count` alternatives. The caller then offers those that are worth trying.
    pub fn answer(&self, choice: Choice, count: usize) -> usize {
        let index = match self.seed {
            Some(seed) => {
                fastrand::Rng::with_seed(FxBuildHasher.hash_one((seed, choice))).usize(..2 * count)
            }
            None => self
                .answers
                .iter()
                .find(|answer| answer.0 == choice)
                .map_or(0, |answer| answer.1.into()),
        };
        if index < count { index } else { 0 }
    }

    pub fn offer(&self, choice: Choice, index: usize) {
        if let Some(offers) = &self.offers {
            offers.borrow_mut().push((choice, index as u8));
        }
    }

    /// One of `count` alternatives, all worth trying.
    pub fn pick(&self, choice: Choice, count: usize) -> usize {
        let picked = self.answer(choice, count);
        (0..count).filter(|&index| index != picked).for_each(|index| self.offer(choice, index));
        picked
    }

    pub fn wants(&self, choice: Choice) -> bool {
        self.pick(choice, 2) == 1
    }

    pub fn take_offers(&self) -> Vec<Answer> {
        self.offers.as_ref().map(RefCell::take).unwrap_or_default()
    }
}
