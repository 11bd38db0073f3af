//! Decisions that no rule makes well. A stage asks, gets alternative 0 unless the search says
//! otherwise, and must make correct code of any answer.

use crate::support::origin::Author;
use crate::support::source::Span;
use rustc_hash::FxBuildHasher;
use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};

/// What a choice is about, in terms that only the asking stage knows: a value, a block, a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subject(u64);

impl Subject {
    /// Two subjects that hash alike would merely get the same answer.
    pub fn of(subject: impl Hash) -> Self {
        Self(FxBuildHasher.hash_one(subject))
    }
}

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
    /// Keep the widest values in cells, and loop over their bytes.
    Cells,
    /// Unroll one operation on values in cells.
    Unrolled(Subject),
    /// Which parameter of a block arrives in the wide accumulator.
    WideParameter(Subject),
    /// Which parameter of a block arrives in A.
    ParameterInA(Subject),
    /// Which byte of the result returns in A.
    ResultInA(Subject),
    /// The other way to compute a value.
    Form(Subject),
    /// The other way to decide a block's branch.
    TestForm(Subject),
    /// Give one operation its own copy of a run-time routine.
    OwnRoutine(Subject),
    /// Keep apart two variables that are copies of each other.
    Separate(Subject),
    /// Turn round the decision to use a port register for variables.
    Spare(Subject),
    /// Put a variable in memory, or give it the first pick of registers.
    Place(Subject),
    /// Leave BRK unused.
    NoBreak,
    /// How much code an operation may take to save steps. The rest are such trades too.
    Hurry(Subject),
    /// Print a text with a load and an OUT for each character.
    Spell(Subject),
    /// Inline a function where it is called most often.
    InlineHot(Author),
    /// Test for the base case of a recursion before each call.
    InlineBase(Author),
    /// Copy the body of the loop at this place for each of its rounds.
    Unroll(Option<Span>),
    /// Copy the block whose test is at this place, for the ways into it that settle the test.
    Thread(Option<Span>),
    /// Keep a product or a remainder of a loop's counter up to date, and do not compute it.
    Reduce(Option<Span>),
    /// Compute before the loop at this place what it never changes.
    HoistInvariants(Option<Span>),
    /// Find one of many cases by halving.
    Bisect(Option<Span>),
    /// Leave out a pass that shares code at the price of jumps.
    Unshare(Subject),
    CopyTails,
    SkipCarries,
}

/// When a build trades bytes for steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spending {
    #[default]
    Never,
    /// Where an answer says so, because bytes are scarce.
    WhenTold,
    /// Unless an answer says otherwise.
    Freely,
}

/// The first part of the back end that a choice affects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Optimise,
    Select,
    Allocate,
    Tighten,
}

/// The turn of the choices that only a build for speed asks.
const TRADES: u8 = u8::MAX;

impl Choice {
    /// The search tries the choices in this order, which puts first those that most often gain.
    /// Changing the IR renumbers what later choices name, so the large changes to it lead.
    pub fn turn(self) -> u8 {
        use Choice::*;
        match self {
            Inline(_) | NoOverlay | Recompute | KeepStrings | Texts | Rebase(_) | Cells => 0,
            ParameterInA(..) | Separate(..) | TestForm(..) | WideParameter(_) | Unrolled(_) => 1,
            Form(..) | ResultInA(_) | NoBreak => 2,
            CountUp(_) | Spare(_) | Place(_) | OwnRoutine(..) => 3,
            Reload | AddAfterChoosing | KeepTruthValues => 4,
            Hurry(_) | Spell(_) | InlineHot(_) | InlineBase(_) | Unroll(_) | Reduce(_)
            | HoistInvariants(_) | Bisect(_) | Thread(_) | Unshare(_) | CopyTails | SkipCarries => {
                TRADES
            }
        }
    }

    /// Whether it decides between bytes and steps.
    pub fn is_trade(self) -> bool {
        self.turn() == TRADES || matches!(self, Self::Inline(_) | Self::OwnRoutine(_))
    }

    pub fn part(self) -> Part {
        use Choice::*;
        match self {
            Inline(_) | Recompute | Reload | KeepStrings | AddAfterChoosing | KeepTruthValues => {
                Part::Optimise
            }
            CountUp(_) | Rebase(_) | NoOverlay => Part::Optimise,
            Texts | Cells | Unrolled(_) | WideParameter(_) => Part::Select,
            ParameterInA(..) | ResultInA(_) | Form(..) | TestForm(..) | OwnRoutine(..)
            | Separate(..) => Part::Select,
            Spare(_) | Place(_) => Part::Allocate,
            InlineHot(_) | InlineBase(_) | Unroll(_) | Reduce(_) | HoistInvariants(_)
            | Bisect(_) | Thread(_) => Part::Optimise,
            Hurry(_) | Spell(_) => Part::Select,
            NoBreak | Unshare(_) | CopyTails | SkipCarries => Part::Tighten,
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
    pub spending: Spending,
}

impl Choices {
    pub fn searching() -> Self {
        Self { offers: Some(RefCell::default()), ..Self::default() }
    }

    /// The same with one answer changed.
    pub fn with(&self, answer: Answer) -> Self {
        let others = self.answers.iter().copied().filter(|other| other.0 != answer.0);
        Self { answers: others.chain([answer]).collect(), ..Self::searching() }
            .spending(self.spending)
    }

    pub fn spending(self, spending: Spending) -> Self {
        Self { spending, ..self }
    }

    pub fn spends_freely(&self) -> bool {
        self.spending == Spending::Freely
    }

    /// One of `count` alternatives, from the shortest to the quickest.
    pub fn spend(&self, choice: Choice, count: usize) -> usize {
        match self.spending {
            Spending::Never => 0,
            Spending::WhenTold => self.pick(choice, count),
            Spending::Freely => count - 1 - self.pick(choice, count),
        }
    }

    pub fn spends(&self, choice: Choice) -> bool {
        self.spend(choice, 2) == 1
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
