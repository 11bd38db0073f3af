//! Decisions that no rule makes well. A stage asks, gets alternative 0 unless the search says
//! otherwise, and must make correct code of any answer.

use crate::ir::{BlockId, FunctionId, Value};
use crate::lir::Slot;
use crate::origin::Author;
use crate::source::Span;
use std::cell::RefCell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// Leave the counter of the loop at this place counting up.
    CountUp(Option<Span>),
    /// Turn round the decision to keep the index used at this place as an address.
    Rebase(Option<Span>),
    /// Turn round the decision to print constant characters with a routine.
    Texts,
    /// Leave repeats inside texts uncut.
    WholeTexts,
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
    /// Keep the stack safe with probes rather than by its alignment.
    Probe,
    /// Leave BRK unused.
    NoBreak,
    /// Leave repeated code where it is.
    NoOutlining,
    NoTailMerging,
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
    pub fn part(self) -> Part {
        use Choice::*;
        match self {
            Inline(_) | Recompute | Reload | KeepStrings | AddAfterChoosing | KeepTruthValues => {
                Part::Optimise
            }
            CountUp(_) | Rebase(_) => Part::Optimise,
            Texts | WholeTexts => Part::Select,
            Carry(..) | ResultInA(_) | Form(..) | TestForm(..) | OwnRoutine(..) | Separate(..) => {
                Part::Select
            }
            Spare(_) | Place(_) => Part::Allocate,
            Probe | NoBreak | NoOutlining | NoTailMerging => Part::Tighten,
        }
    }
}

/// A choice, and one alternative other than 0.
pub type Answer = (Choice, u8);

#[derive(Clone, Debug, Default)]
pub struct Choices {
    answers: Vec<Answer>,
    /// While searching: the answers that could have been given instead.
    offers: Option<RefCell<Vec<Answer>>>,
}

impl Choices {
    pub fn searching(answers: Vec<Answer>) -> Self {
        Self { answers, offers: Some(RefCell::default()) }
    }

    /// One of `count` alternatives.
    pub fn pick(&self, choice: Choice, count: usize) -> usize {
        let answer = self.answers.iter().find(|answer| answer.0 == choice);
        let picked =
            answer.map(|answer| answer.1.into()).filter(|&index| index < count).unwrap_or(0);
        if let Some(offers) = &self.offers {
            let others = (0..count).filter(|&index| index != picked);
            offers.borrow_mut().extend(others.map(|index| (choice, index as u8)));
        }
        picked
    }

    pub fn wants(&self, choice: Choice) -> bool {
        self.pick(choice, 2) == 1
    }

    pub fn take_offers(&self) -> Vec<Answer> {
        self.offers.as_ref().map(RefCell::take).unwrap_or_default()
    }
}
