//! The back end's stages, in the four parts that the search can run separately.

use crate::back::allocate;
use crate::back::bare::{Layout, Order, Sharing, lay_out};
use crate::back::clean;
use crate::back::lir;
use crate::back::select::{Homes, Values, number_points, select};
use crate::back::tighten::{StackPlan, guard_stack, tighten};
use crate::driver::options::OptLevel;
use crate::front::tree;
use crate::middle::analysis::{Narrowed, narrow};
use crate::middle::optimise;
use crate::middle::ssa;
use crate::middle::target::TargetInfo;
use crate::support::choice::Choices;
use crate::support::stage::{Recorder, Stage};

/// With more operations than this, a program cannot be made to fit. It is then laid out only to
/// report its size, without the passes whose time grows faster than the program.
const MOST_OPERATIONS_THAT_MAY_FIT: usize = 500;

pub struct Stages<'a> {
    pub tree: &'a tree::Program,
    pub program: &'a ssa::Program,
    pub level: OptLevel,
    pub target: TargetInfo,
}

pub struct Optimised {
    pub narrowed: Narrowed,
    sharing: Sharing,
}

pub struct Selected {
    pub program: lir::Program,
    homes: Homes,
    /// Before it was cleaned, when each value still had variables of its own.
    uncleaned: lir::Program,
}

impl Selected {
    pub fn values(&self, stages: &Stages, optimised: &Optimised) -> Values {
        let values = Values::of(stages.tree, &optimised.narrowed, &self.homes);
        values.followed_through(self.uncleaned.clone(), stages.level)
    }
}

pub fn may_fit(program: &lir::Program) -> bool {
    program.operation_count() <= MOST_OPERATIONS_THAT_MAY_FIT
}

impl Stages<'_> {
    fn is_plain(&self) -> bool {
        self.level == OptLevel::Plain
    }

    pub fn optimise(&self, choices: &Choices, recorder: &mut Recorder) -> Optimised {
        let mut program = self.program.clone();
        let mut observe = |pass, program: &ssa::Program| {
            recorder.record(Stage::Optimise, pass, || program.dump(self.tree))
        };
        if self.is_plain() {
            observe("nothing at -O0", &program);
        } else {
            optimise::optimise(&mut program, self.target, choices, observe);
        }
        let narrowed = narrow(program, self.target);
        recorder.record(Stage::Narrow, "narrow", || narrowed.dump(self.tree));
        let can_share = !self.is_plain()
            && self.target.arrays_in_ram
            && narrowed.program.instruction_count() <= 2 * MOST_OPERATIONS_THAT_MAY_FIT;
        Optimised {
            sharing: if can_share { Sharing::of(&narrowed, choices) } else { Sharing::default() },
            narrowed,
        }
    }

    pub fn select(
        &self,
        optimised: &Optimised,
        choices: &Choices,
        recorder: &mut Recorder,
    ) -> Selected {
        let mut observe = self.observer(Stage::Select, recorder);
        let (mut program, homes) = select(self.tree, &optimised.narrowed, self.level, choices);
        observe("select", &program);
        number_points(&mut program);
        let uncleaned = program.clone();
        if !self.is_plain() {
            clean::clean(&mut program, choices, observe);
            return Selected { program, homes, uncleaned };
        }
        clean::clean_lightly(&mut program, &homes.named);
        observe("drop temporaries", &program);
        Selected { program, homes, uncleaned }
    }

    pub fn allocate(
        &self,
        selected: &Selected,
        choices: &Choices,
        recorder: &mut Recorder,
    ) -> lir::Program {
        let mut program = selected.program.clone();
        allocate::allocate(&mut program, self.level, choices);
        self.observer(Stage::Allocate, recorder)("allocate", &program);
        program
    }

    pub fn finish(
        &self,
        optimised: &Optimised,
        mut program: lir::Program,
        choices: &Choices,
        recorder: &mut Recorder,
    ) -> (Layout, StackPlan) {
        let mut observe = self.observer(Stage::Tighten, recorder);
        let (stack, order) = if !may_fit(&program) {
            observe("too large to tighten", &program);
            (StackPlan::default(), Order::Source)
        } else if self.is_plain() {
            let stack = guard_stack(&mut program);
            observe("guard the stack", &program);
            (stack, Order::Source)
        } else {
            (tighten(&mut program, choices, observe), Order::Shortest)
        };
        (lay_out(program, &stack, &optimised.sharing, order), stack)
    }

    fn observer(
        &self,
        stage: Stage,
        recorder: &mut Recorder,
    ) -> impl FnMut(&'static str, &lir::Program) {
        move |pass, program| recorder.record(stage, pass, || program.dump(self.tree))
    }
}
