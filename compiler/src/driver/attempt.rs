//! One build of a bare program, with one set of choices.

use super::stages::{Optimised, Selected, Stages};
use crate::back::bare::Layout;
use crate::back::lir;
use crate::back::tighten::StackPlan;
use crate::support::choice::{Answer, Choice, Choices, Part};
use crate::support::stage::Recorder;
use std::rc::Rc;

pub struct Attempt {
    pub choices: Choices,
    /// The answers that it could have been given instead, in the order of the parts.
    pub offers: Vec<Answer>,
    pub optimised: Rc<Optimised>,
    pub selected: Rc<Selected>,
    pub allocated: Rc<lir::Program>,
    pub layout: Layout,
    pub stack: StackPlan,
}

impl Attempt {
    pub fn new(stages: &Stages, choices: Choices, recorder: &mut Recorder) -> Self {
        let optimised = Rc::new(stages.optimise(&choices, recorder));
        let selected = Rc::new(stages.select(&optimised, &choices, recorder));
        let allocated = Rc::new(stages.allocate(&selected, &choices, recorder));
        let (layout, stack) = stages.finish(&optimised, (*allocated).clone(), &choices, recorder);
        Self {
            offers: choices.take_offers(),
            choices,
            optimised,
            selected,
            allocated,
            layout,
            stack,
        }
    }

    /// The same with one answer changed, or `None` if that makes no difference. It runs only the
    /// parts that the answer affects, and adds to `work` the operations that pass through each.
    pub fn vary(&self, stages: &Stages, answer: Answer, work: &mut usize) -> Option<Self> {
        let (choices, part, recorder) =
            (self.choices.with(answer), answer.0.part(), &mut Recorder::off());
        let (mut optimised, mut selected, mut allocated) =
            (self.optimised.clone(), self.selected.clone(), self.allocated.clone());
        if part <= Part::Optimise {
            optimised = Rc::new(stages.optimise(&choices, recorder));
            // A long source may well become a short program.
            *work +=
                stages.program.instruction_count() + optimised.narrowed.program.instruction_count();
        }
        let is_placed_alike = answer.0 != Choice::NoOverlay;
        if part <= Part::Select {
            selected = Rc::new(stages.select(&optimised, &choices, recorder));
            *work += selected.program.operation_count();
            if is_placed_alike && selected.program.is_like(&self.selected.program) {
                return None;
            }
        }
        if part <= Part::Allocate {
            allocated = Rc::new(stages.allocate(&selected, &choices, recorder));
            *work += 1;
            if is_placed_alike && allocated.is_like(&self.allocated) {
                return None;
            }
        }
        let (layout, stack) = stages.finish(&optimised, (*allocated).clone(), &choices, recorder);
        *work += allocated.operation_count();
        let inherited = self.offers.iter().copied().filter(|offer| offer.0.part() < part);
        let offers = inherited.chain(choices.take_offers()).collect();
        Some(Self { choices, offers, optimised, selected, allocated, layout, stack })
    }
}
