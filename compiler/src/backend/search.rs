//! Builds a bare program several times with different choices, and keeps the smallest.
//!
//! It changes one answer at a time and keeps each change that gains. It stops after a fixed amount
//! of counted work, never by the clock, so the same source always gives the same bytes.

use super::stages::{Optimised, Selected, Stages, may_fit};
use crate::choice::{Answer, Choice, Choices, Part};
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
/// A detour starts no further than this from the best.
const MOST_BYTES_LOST: u32 = 4;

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
    let mut search = Search { stages, work: 0, budget: BUDGET_TO_FIT, near_misses: vec![] };
    let first = attempt(stages, vec![], None, &mut search.work, &mut Recorder::off());
    let is_hopeless =
        !may_fit(&first.allocated) || first.layout.size > Size::TooLarge(MOST_BYTES_WORTH_TRYING);
    if stages.level == OptLevel::Plain || is_hopeless {
        return first;
    }
    let mut best = search.climb(first, None);
    // A change that loses a little may open the way to one that gains more.
    let mut detours = std::mem::take(&mut search.near_misses);
    detours.sort_by_key(|&(size, (choice, _))| (choice.part(), size));
    for (_, detour) in detours {
        if search.is_spent(&best) {
            break;
        }
        let start = search.vary(&best, detour);
        let end = search.climb(start, Some(detour.0));
        if end.layout.size < best.layout.size {
            best = end;
        }
    }
    best
}

struct Search<'a> {
    stages: &'a Stages<'a>,
    work: usize,
    budget: usize,
    /// The answers that changed the code and lost little, in the last round of the last climb.
    near_misses: Vec<(Size, Answer)>,
}

impl Search<'_> {
    fn is_spent(&mut self, best: &Attempt) -> bool {
        if matches!(best.layout.size, Size::Fits(_)) {
            self.budget = BUDGET;
        }
        self.work >= self.budget
    }

    fn vary(&mut self, base: &Attempt, offer: Answer) -> Attempt {
        let others = base.answers.iter().copied().filter(|answer| answer.0 != offer.0);
        let earlier = Some((base, offer.0.part()));
        attempt(
            self.stages,
            others.chain([offer]).collect(),
            earlier,
            &mut self.work,
            &mut Recorder::off(),
        )
    }

    /// Takes every offer that gains, until none does. The `fixed` choice stays as it is.
    fn climb(&mut self, mut best: Attempt, fixed: Option<Choice>) -> Attempt {
        let mut tried: Vec<Answer> = vec![];
        let mut has_gained = false;
        while !self.is_spent(&best) {
            let is_open = |offer: &&Answer| !tried.contains(offer) && Some(offer.0) != fixed;
            let Some(&offer) = best.offers.iter().find(is_open) else {
                // A gain can make an earlier offer worth another try.
                if !std::mem::take(&mut has_gained) {
                    break;
                }
                tried.clear();
                self.near_misses.clear();
                continue;
            };
            tried.push(offer);
            let next = self.vary(&best, offer);
            let (old, new) = (best.layout.size, next.layout.size);
            if new < old {
                (best, has_gained) = (next, true);
            } else if new.bytes() <= old.bytes() + MOST_BYTES_LOST
                && next.layout.image() != best.layout.image()
            {
                self.near_misses.push((new, offer));
            }
        }
        best
    }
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
