//! The optimiser: the list of passes over the whole program's IR, and the order in which they run.
//!
//! Every pass takes IR that `check::verify` accepts, leaves it so, and says whether it changed it.

mod algebra;
mod base_cases;
mod correlated_branches;
mod dce;
mod fold_phi;
mod gvn;
mod induction_variables;
mod inline;
mod inline_hot;
mod jump_threading;
mod licm;
mod loop_reversal;
mod partial_evaluation;
mod promote_globals;
mod range_propagation;
mod schedule;
mod simplify_cfg;
mod strength_reduction;
mod switch;
mod tail_calls;
mod trivial_phis;
mod unroll;
mod unsigned_division;

use crate::middle::analysis::Facts;
use crate::middle::ssa::{Function, FunctionId, Program};
use crate::middle::target::TargetInfo;
use crate::support::choice::{Choices, Spending};

pub struct Pass {
    pub name: &'static str,
    pub summary: &'static str,
    pub needs: Needs,
    pub run: Run,
}

/// How far the program must have come for a pass to run. The passes with one need form a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    Ssa,
    /// The first group has nothing left to do in the function, so counts of uses are true.
    NoDeadCode,
    SimpleFunctions,
    /// A library function must not be inlined while it can still be run.
    LibraryCallsRun,
    /// The call graph no longer changes, so the ranges are worth finding.
    SettledCalls,
    /// The rest have done what they can, and the build may spend bytes to save steps.
    BytesForCopies,
    /// The same, once the copies have been simplified.
    BytesForLoops,
    SettledRanges,
    FinalCode,
}

#[derive(Clone, Copy)]
pub enum Run {
    Function(fn(&mut Function, &Context) -> bool),
    Program(fn(&mut Program, &Context) -> bool),
    WithRanges(fn(&mut Program, &Facts, &Context) -> bool),
}

#[rustfmt::skip]
pub const PASSES: &[Pass] = &[
    Pass { name: "trivial phi elimination", needs: Needs::Ssa, run: Run::Function(trivial_phis::remove_trivial_phis),
        summary: "Replaces a block parameter that is always one value" },
    Pass { name: "global value numbering", needs: Needs::Ssa, run: Run::Function(gvn::number_values),
        summary: "Folds constants, and reuses what is already computed or read" },
    Pass { name: "dead code elimination", needs: Needs::Ssa, run: Run::Function(dce::eliminate_dead_code),
        summary: "Removes the values that nothing needs" },
    Pass { name: "CFG simplification", needs: Needs::Ssa, run: Run::Function(simplify_cfg::simplify_cfg),
        summary: "Decides branches, threads jumps and merges blocks" },
    Pass { name: "folding into phis", needs: Needs::NoDeadCode, run: Run::Function(fold_phi::fold_into_phis),
        summary: "Moves an operation on a choice of constants to where the choice is made" },
    Pass { name: "branch correlation", needs: Needs::NoDeadCode, run: Run::Function(correlated_branches::fold_correlated_branches),
        summary: "Branches on the test that made a truth value" },
    Pass { name: "partial evaluation", needs: Needs::SimpleFunctions, run: Run::Program(partial_evaluation::run_library_calls),
        summary: "Runs library calls on constants" },
    Pass { name: "inlining", needs: Needs::LibraryCallsRun, run: Run::Program(inline::inline_chosen),
        summary: "Copies a function into its several callers" },
    Pass { name: "tail call elimination", needs: Needs::LibraryCallsRun, run: Run::Program(tail_calls::make_jumps),
        summary: "Turns tail calls into jumps" },
    Pass { name: "inlining of single calls", needs: Needs::LibraryCallsRun, run: Run::Program(inline::inline_single_calls),
        summary: "Moves a function into its only caller" },
    Pass { name: "promotion of globals", needs: Needs::LibraryCallsRun, run: Run::Program(promote_globals::promote_globals),
        summary: "Makes values of the globals that only the main function uses" },
    Pass { name: "value range propagation", needs: Needs::SettledCalls, run: Run::WithRanges(range_propagation::propagate_ranges),
        summary: "Applies what the ranges prove" },
    Pass { name: "inlining of base cases", needs: Needs::BytesForCopies, run: Run::Program(base_cases::inline_base_cases),
        summary: "Tests before a recursive call whether it would return at once" },
    Pass { name: "inlining of hot calls", needs: Needs::BytesForCopies, run: Run::Program(inline_hot::inline_hot_calls),
        summary: "Copies a function to where it is called most often" },
    Pass { name: "loop unrolling", needs: Needs::BytesForCopies, run: Run::Program(unroll::unroll_loops),
        summary: "Copies the body of a short loop for each of its rounds" },
    Pass { name: "jump threading", needs: Needs::BytesForCopies, run: Run::Function(jump_threading::thread_jumps),
        summary: "Copies a short block for the ways into it that settle its test" },
    Pass { name: "loop-invariant code motion", needs: Needs::BytesForLoops, run: Run::WithRanges(licm::hoist_invariants),
        summary: "Computes before a loop what it never changes" },
    Pass { name: "strength reduction", needs: Needs::BytesForLoops, run: Run::WithRanges(strength_reduction::reduce_strength),
        summary: "Steps a product or a remainder of a counter along with it" },
    Pass { name: "switch lowering", needs: Needs::BytesForLoops, run: Run::WithRanges(switch::lower_switches),
        summary: "Finds one of many cases by halving" },
    Pass { name: "unsigned division", needs: Needs::SettledRanges, run: Run::WithRanges(unsigned_division::raise_dividends),
        summary: "Makes a small dividend positive" },
    Pass { name: "loop reversal", needs: Needs::SettledRanges, run: Run::WithRanges(loop_reversal::reverse_loops),
        summary: "Makes a counter that only counts go down to 0" },
    Pass { name: "induction variable elimination", needs: Needs::SettledRanges, run: Run::WithRanges(induction_variables::replace_indexes),
        summary: "Steps an address in place of an index" },
    Pass { name: "scheduling", needs: Needs::FinalCode, run: Run::Function(schedule::delay_updates),
        summary: "Updates a value after the last use of the old one" },
];

/// Ranges decide branches, which changes what is called and so gives better ranges.
const MOST_ROUNDS: usize = 3;
/// A chain of constants can unravel one link at a time, which would take quadratic time. The ranges
/// find the rest of it in one pass.
const MOST_REPEATS: usize = 12;

/// What a pass may know besides the code.
pub struct Context<'a> {
    pub target: TargetInfo,
    pub choices: &'a Choices,
    /// The program has an interrupt handler, so memory may change at any time.
    pub is_interruptible: bool,
}

/// `observe` sees the program as it arrives, and after each pass that changes it.
pub fn optimise(
    program: &mut Program,
    target: TargetInfo,
    choices: &Choices,
    mut observe: impl FnMut(&'static str, &Program),
) {
    observe("as built", program);
    let context = Context { target, choices, is_interruptible: program.handler.is_some() };
    let mut manager = PassManager { program, context, facts: None, observe: &mut observe };
    manager.simplify();
    manager.settle_ranges();
    if choices.spending != Spending::Never {
        if manager.run_and_simplify(Needs::BytesForCopies) {
            manager.settle_ranges();
        }
        if manager.run_and_simplify(Needs::BytesForLoops) {
            manager.run_and_simplify(Needs::SettledCalls);
        }
    }
    manager.run_and_simplify(Needs::SettledRanges);
    manager.run(Needs::FinalCode, &manager.all_functions());
}

struct PassManager<'a> {
    program: &'a mut Program,
    context: Context<'a>,
    /// The ranges, until a pass changes the program.
    facts: Option<Facts>,
    observe: &'a mut dyn FnMut(&'static str, &Program),
}

impl PassManager<'_> {
    fn all_functions(&self) -> Vec<FunctionId> {
        self.program.functions.indices().collect()
    }

    fn settle_ranges(&mut self) {
        self.settle_calls();
        for _ in 0..MOST_ROUNDS {
            if !self.run_and_simplify(Needs::SettledCalls) {
                break;
            }
            self.settle_calls();
        }
    }

    fn settle_calls(&mut self) {
        let groups = [Needs::SimpleFunctions, Needs::LibraryCallsRun];
        for _ in 0..MOST_REPEATS {
            if !groups.into_iter().any(|group| self.run_and_simplify(group)) {
                break;
            }
        }
    }

    fn run_and_simplify(&mut self, group: Needs) -> bool {
        let changed = !self.run(group, &self.all_functions()).is_empty();
        if changed {
            self.simplify();
        }
        changed
    }

    /// Runs the first two groups on each function, for as long as they find something to do in it.
    fn simplify(&mut self) {
        self.program.functions.iter_mut().for_each(Function::order_blocks);
        let mut pending = self.all_functions();
        for _ in 0..MOST_REPEATS {
            let mut changed = self.run(Needs::Ssa, &pending);
            pending.retain(|id| changed.binary_search(id).is_err());
            changed.extend(self.run(Needs::NoDeadCode, &pending));
            pending = changed;
        }
        self.program.drop_unreachable_functions();
        self.facts = None;
    }

    /// Runs each pass of a group once. Gives the functions that may have changed, sorted.
    fn run(&mut self, group: Needs, functions: &[FunctionId]) -> Vec<FunctionId> {
        let Self { program, context, facts, observe } = self;
        let (mut functions, mut changed) = (functions.to_vec(), vec![]);
        for pass in PASSES.iter().filter(|pass| pass.needs == group) {
            let has_changed = match pass.run {
                Run::Function(run) => {
                    let count = changed.len();
                    let changes = |&&id: &&FunctionId| run(&mut program.functions[id], context);
                    changed.extend(functions.iter().filter(changes));
                    changed.len() > count
                }
                Run::Program(run) => run(program, context),
                Run::WithRanges(run) => {
                    let facts = facts.get_or_insert_with(|| Facts::of(program, context.target));
                    run(program, facts, context)
                }
            };
            if !has_changed {
                continue;
            }
            if !matches!(pass.run, Run::Function(_)) {
                // It may have dropped functions, which renumbers the rest.
                functions = program.functions.indices().collect();
                changed.clone_from(&functions);
            }
            *facts = None;
            observe(pass.name, program);
        }
        changed.sort_unstable();
        changed.dedup();
        changed
    }
}
