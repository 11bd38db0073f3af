//! Builds a bare program several times with different choices, and keeps the smallest.
//!
//! It changes one answer at a time and keeps each change that gains. It stops after a fixed amount
//! of counted work, never by the clock, so the same source always gives the same bytes.

use super::stages::{Optimised, Selected, Stages, may_fit};
use crate::choice::{Answer, Choices, Part};
use crate::layout::{Layout, Size};
use crate::lir;
use crate::options::OptLevel;
use crate::stage::Recorder;
use crate::tighten::StackPlan;
use std::rc::Rc;

/// In operations that pass through a part of the back end.
const BUDGET: usize = 12_000;
/// Fitting at all is worth more patience than a byte or two.
const BUDGET_TO_FIT: usize = 40_000;
/// The search seldom gains more than this.
const MOST_BYTES_WORTH_TRYING: u32 = 330;

pub struct Attempt {
    answers: Vec<Answer>,
    /// The answers that this attempt could have been given instead, in the order of the parts.
    offers: Vec<Answer>,
    pub optimised: Rc<Optimised>,
    pub selected: Rc<Selected>,
    allocated: Rc<lir::Program>,
    pub layout: Layout,
    pub stack: StackPlan,
}

pub fn search(stages: &Stages) -> Attempt {
    let mut work = 0;
    let mut best = attempt(stages, vec![], None, &mut work, &mut Recorder::off());
    if stages.level == OptLevel::Plain
        || !may_fit(&best.allocated)
        || best.layout.size > Size::TooLarge(MOST_BYTES_WORTH_TRYING)
    {
        return best;
    }
    let mut tried: Vec<Answer> = vec![];
    let mut has_gained = false;
    while work < if matches!(best.layout.size, Size::Fits(_)) { BUDGET } else { BUDGET_TO_FIT } {
        let Some(&offer) = best.offers.iter().find(|offer| !tried.contains(offer)) else {
            // A gain can make an earlier offer worth another try.
            if !std::mem::take(&mut has_gained) {
                break;
            }
            tried.clear();
            continue;
        };
        tried.push(offer);
        let others = best.answers.iter().copied().filter(|answer| answer.0 != offer.0);
        let next = attempt(
            stages,
            others.chain([offer]).collect(),
            Some((&best, offer.0.part())),
            &mut work,
            &mut Recorder::off(),
        );
        if next.layout.size < best.layout.size {
            (best, has_gained) = (next, true);
        }
    }
    best
}

/// Makes the same attempt again, with its stages recorded.
pub fn repeat(stages: &Stages, earlier: Attempt, recorder: &mut Recorder) -> Attempt {
    attempt(stages, earlier.answers, None, &mut 0, recorder)
}

/// `earlier` is an attempt whose results hold up to the given part.
fn attempt(
    stages: &Stages,
    answers: Vec<Answer>,
    earlier: Option<(&Attempt, Part)>,
    work: &mut usize,
    recorder: &mut Recorder,
) -> Attempt {
    let choices = Choices::searching(answers.clone());
    let kept = |part: Part| earlier.filter(|earlier| part < earlier.1).map(|earlier| earlier.0);
    let optimised = kept(Part::Optimise).map(|kept| kept.optimised.clone()).unwrap_or_else(|| {
        *work += 2 * stages.program.instruction_count();
        Rc::new(stages.optimise(&choices, recorder))
    });
    let selected = kept(Part::Select).map(|kept| kept.selected.clone()).unwrap_or_else(|| {
        let selected = stages.select(&optimised, &choices, recorder);
        *work += selected.program.operation_count();
        Rc::new(selected)
    });
    let allocated = kept(Part::Allocate).map(|kept| kept.allocated.clone());
    let allocated =
        allocated.unwrap_or_else(|| Rc::new(stages.allocate(&selected, &choices, recorder)));
    *work += allocated.operation_count();
    let (layout, stack) = stages.finish(&optimised, (*allocated).clone(), &choices, recorder);
    let inherited = earlier.iter().flat_map(|(attempt, part)| {
        attempt.offers.iter().filter(move |offer| offer.0.part() < *part)
    });
    let mut offers: Vec<_> = inherited.copied().chain(choices.take_offers()).collect();
    offers.sort_by_key(|offer| offer.0.part());
    Attempt { answers, offers, optimised, selected, allocated, layout, stack }
}
