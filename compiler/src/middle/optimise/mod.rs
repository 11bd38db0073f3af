//! Optimisation of the whole program's IR, library included.

mod algebra;
mod correlated_branches;
mod dce;
mod fold_phi;
mod gvn;
mod induction_variables;
mod inline;
mod partial_evaluation;
mod range_propagation;
mod schedule;
mod simplify_cfg;
mod tail_calls;
mod unsigned_division;

use crate::middle::analysis::Facts;
use crate::middle::ssa::{Op, Program, Variable, mem2reg};
use crate::middle::target::TargetInfo;
use crate::support::choice::Choices;
use index_vec::index_vec;

/// Ranges decide branches, which changes what is called and so gives better ranges.
const MOST_ROUNDS: usize = 4;
/// A chain of constants can unravel one link at a time, which would take quadratic time. The ranges
/// find the rest of it in one pass.
const MOST_REPEATS: usize = 12;

const MOST_ARGUMENTS_AN_INSTRUCTION: usize = 16;

/// Says whether it changed the program.
type Pass<'a> = &'a dyn Fn(&mut Program) -> bool;

/// `observe` sees the program after each pass.
pub fn optimise(
    program: &mut Program,
    target: TargetInfo,
    choices: &Choices,
    mut observe: impl FnMut(&'static str, &Program),
) {
    let mut after = |pass, program: &Program| {
        debug_assert_eq!(program.verify(), Ok(()), "after {pass}");
        observe(pass, program);
    };
    simplify(program, choices);
    after("simplify", program);
    let mut round = 0;
    let facts = loop {
        for _ in 0..MOST_REPEATS {
            if !restructure(program, target, choices, &mut after) {
                break;
            }
            simplify(program, choices);
            after("simplify", program);
        }
        let facts = Facts::of(program, target);
        round += 1;
        if round == MOST_ROUNDS || !range_propagation::propagate_ranges(program, &facts) {
            break facts;
        }
        after("apply ranges", program);
        simplify(program, choices);
        after("simplify", program);
    };
    if unsigned_division::raise_dividends(program, &facts)
        | induction_variables::reshape_loops(program, &facts, choices)
    {
        simplify(program, choices);
        after("reshape loops and divisions", program);
    }
    program.functions.iter_mut().for_each(schedule::delay_updates);
    after("delay updates", program);
}

/// The passes that look across functions. Says whether any changed the program.
fn restructure(
    program: &mut Program,
    target: TargetInfo,
    choices: &Choices,
    after: &mut impl FnMut(&'static str, &Program),
) -> bool {
    let passes: [(&str, Pass); 5] = [
        ("run library calls", &|program| {
            partial_evaluation::run_library_calls(program, target, choices)
        }),
        ("inline", &|program| inline::inline_chosen(program, choices)),
        ("tail calls to jumps", &tail_calls::make_jumps),
        ("inline single calls", &inline::inline_single_calls),
        ("promote globals", &promote_globals),
    ];
    let mut changed = false;
    for (name, pass) in passes {
        if pass(program) {
            after(name, program);
            changed = true;
            // A library function must not be inlined while it can still be run.
            if name == passes[0].0 {
                break;
            }
        }
    }
    changed
}

/// The passes that look at one function, for as long as they find something to do.
fn simplify(program: &mut Program, choices: &Choices) {
    let interruptible = program.handler.is_some();
    for function in &mut program.functions {
        function.order_blocks();
        for _ in 0..MOST_REPEATS {
            let changed = function.remove_trivial_phis()
                | gvn::number_values(function, interruptible, choices)
                | dce::eliminate_dead_code(function)
                | simplify_cfg::simplify_cfg(function)
                || fold_phi::fold_into_phis(function, choices)
                || correlated_branches::fold_correlated_branches(function, choices);
            if !changed {
                break;
            }
        }
    }
    program.drop_unreachable_functions();
}

/// The main function runs once, so a global that only it uses is one of its locals.
fn promote_globals(program: &mut Program) -> bool {
    let mut in_main = index_vec![false; program.globals.len()];
    let mut elsewhere = in_main.clone();
    for (id, function) in program.functions.iter_enumerated() {
        for instr in function.instrs() {
            if let Op::Get(Variable::Global(global)) | Op::Set(Variable::Global(global)) = instr.op
            {
                (if id == program.main { &mut in_main } else { &mut elsewhere })[global] = true;
            }
        }
    }
    let initial = |variable| match variable {
        Variable::Global(id) if in_main[id] && !elsewhere[id] => Some(program.globals[id].initial),
        _ => None,
    };
    let any = program.globals.indices().any(|id| initial(Variable::Global(id)).is_some());
    // Promotion is optional, so it may not make the function much larger.
    let main = &mut program.functions[program.main];
    let most_arguments = MOST_ARGUMENTS_AN_INSTRUCTION * main.instruction_count();
    any && mem2reg(main, most_arguments, initial).is_ok()
}
