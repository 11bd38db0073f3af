//! Runs the stages from SSA on, in the four parts that the search can run separately.

use super::audit::Audit;
use super::forms::Form;
use super::passes::{self, Context, Needs, Pass, Work};
use super::search::Steering;
use crate::back::allocate::allocate;
use crate::back::bare::{Layout, Order, Sharing, lay_out};
use crate::back::clean::{Settled, settle};
use crate::back::lir::{self, Phase, SlotSet};
use crate::back::select::{Slots, Values, select};
use crate::back::stack::{StackPlan, guard_stack};
use crate::front::tree;
use crate::middle::analysis::{Narrowed, narrow};
use crate::middle::optimise::optimise;
use crate::middle::ssa;
use crate::middle::target::{Goal, TargetInfo};
use crate::object::map::Build;
use crate::support::choice::Choices;
use crate::support::stage::{Recorder, Stage};

/// With more operations than this, a program cannot be made to fit the bare machine.
const MOST_OPERATIONS_THAT_MAY_FIT: usize = 500;
const MOST_ROUNDS: usize = 8;

/// Whoever looks at the program after each pass.
#[derive(Clone, Default)]
pub struct Watch {
    pub recorder: Recorder,
    pub audit: Option<Audit>,
    /// The bare attempt, if that does not fit.
    pub miss: Option<Build>,
}

impl Watch {
    pub fn is_on(&self) -> bool {
        self.recorder.is_on() || self.audit.is_some()
    }

    pub fn keep<F: Form + 'static>(&mut self, pass: &'static str, output: impl FnOnce() -> F) {
        if let Some(audit) = &mut self.audit {
            audit.keep(pass, output());
        }
    }
}

pub struct Stages<'a> {
    pub tree: &'a tree::Program,
    pub program: &'a ssa::Program,
    pub goal: Goal,
    pub target: TargetInfo,
    pub steering: Steering,
}

pub struct Optimised {
    pub narrowed: Narrowed,
    sharing: Sharing,
}

pub struct Selected {
    pub program: lir::Selected,
    slots: Slots,
    /// Before it was cleaned, when each value still had variables of its own.
    uncleaned: lir::Selected,
}

impl Selected {
    pub fn values(&self, stages: &Stages, optimised: &Optimised) -> Values {
        let values = Values::of(stages.tree, &optimised.narrowed, &self.slots);
        values.followed_through(self.uncleaned.clone(), stages.goal)
    }
}

pub fn may_fit<P: Phase>(program: &lir::Program<P>) -> bool {
    program.operation_count() <= MOST_OPERATIONS_THAT_MAY_FIT
}

impl Stages<'_> {
    pub fn optimise(&self, choices: &Choices, watch: &mut Watch) -> Optimised {
        let mut program = self.program.clone();
        let mut observe = |pass, program: &ssa::Program| {
            watch.recorder.record(Stage::Optimise, pass, || program.dump(self.tree));
            watch.keep(pass, || (program.clone(), self.target));
        };
        if self.goal.optimises() {
            optimise(&mut program, self.target, choices, observe);
        } else {
            observe("as built", &program);
        }
        let narrowed = narrow(program, self.target);
        watch.recorder.record(Stage::Narrow, "narrow", || narrowed.dump(self.tree));
        let can_share = self.goal.optimises()
            && self.target.arrays_in_ram
            && narrowed.program.instruction_count() <= 2 * MOST_OPERATIONS_THAT_MAY_FIT;
        let sharing = if can_share { Sharing::of(&narrowed, choices) } else { Sharing::default() };
        Optimised { narrowed, sharing }
    }

    pub fn select(&self, optimised: &Optimised, choices: &Choices, watch: &mut Watch) -> Selected {
        let (mut program, slots) = select(self.tree, &optimised.narrowed, self.goal, choices);
        self.observe(watch, Stage::Select, "select", &program);
        let (uncleaned, none) = (program.clone(), SlotSet::default());
        let fixed = if self.goal.optimises() { &none } else { &slots.named };
        for pass in passes::of_stage(Stage::Select) {
            if let Work::Clean(run) = pass.work
                && self.allows(pass, &program)
            {
                run(&mut program, &Context { choices, fixed });
                self.observe(watch, Stage::Select, pass.name, &program);
            }
        }
        Selected { program, slots, uncleaned }
    }

    pub fn allocate(
        &self,
        selected: &Selected,
        choices: &Choices,
        watch: &mut Watch,
    ) -> lir::Allocated {
        let program = allocate(selected.program.clone(), self.goal, choices);
        watch.recorder.record(Stage::Allocate, "allocate", || program.dump(self.tree));
        watch.keep("allocate", || (selected.program.clone(), program.clone()));
        program
    }

    pub fn tighten(&self, program: &mut lir::Allocated, choices: &Choices, watch: &mut Watch) {
        // A bare program that cannot fit is laid out only to report its size.
        let is_worth_it = if program.conventions.code_is_resident {
            may_fit(program)
        } else {
            !program.is_large()
        };
        let settled = (is_worth_it && self.goal.optimises()).then(|| settle(program));
        self.observe(watch, Stage::Tighten, "settle", program);
        let Some(mut settled) = settled else { return };
        let context = Context { choices, fixed: &SlotSet::default() };
        for pass in passes::of_stage(Stage::Tighten) {
            self.tighten_with(pass, (program, &mut settled), &context, watch);
        }
    }

    /// Says whether the pass changed the program.
    fn tighten_with(
        &self,
        pass: &Pass,
        (program, settled): (&mut lir::Allocated, &mut Settled),
        context: &Context,
        watch: &mut Watch,
    ) -> bool {
        match pass.work {
            _ if !self.allows(pass, program) => false,
            Work::Tighten(run) if run(program, settled, context) => {
                *settled = settle(program);
                self.observe(watch, Stage::Tighten, pass.name, program);
                true
            }
            Work::Rounds(passes) => {
                let mut round = || {
                    passes.iter().any(|p| self.tighten_with(p, (program, settled), context, watch))
                };
                (0..MOST_ROUNDS).take_while(|_| round()).count() > 0
            }
            _ => false,
        }
    }

    /// The last part for the bare target.
    pub fn lay_out(
        &self,
        optimised: &Optimised,
        mut program: lir::Allocated,
        choices: &Choices,
        watch: &mut Watch,
    ) -> Layout {
        let may_fit = may_fit(&program);
        self.tighten(&mut program, choices, watch);
        let mut stack = StackPlan::default();
        if may_fit {
            stack = guard_stack(&mut program);
            self.observe(watch, Stage::Tighten, "guard the stack", &program);
        }
        let order = if may_fit && self.goal.optimises() { Order::Shortest } else { Order::Source };
        lay_out(program, &stack, &optimised.sharing, order)
    }

    fn allows<P: Phase>(&self, pass: &Pass, program: &lir::Program<P>) -> bool {
        let is_small = self.goal.optimises() && may_fit(program);
        match pass.needs {
            Needs::Nothing => true,
            Needs::Optimisation => self.goal.optimises(),
            Needs::SmallProgram => is_small,
            Needs::ResidentCode => is_small && program.conventions.code_is_resident,
        }
    }

    fn observe<P: Phase>(
        &self,
        watch: &mut Watch,
        stage: Stage,
        pass: &'static str,
        program: &lir::Program<P>,
    ) {
        watch.recorder.record(stage, pass, || program.dump(self.tree));
        watch.keep(pass, || program.clone());
    }
}
