//! Tightens allocated code: uses what the machine starts with, and shares what is repeated.

mod bias;
mod breaks;
mod depths;
mod hoist;
mod initial;
mod outline;
mod sink;
mod stack;
mod tails;

pub use depths::Level;
pub use stack::{StackPlan, guard_stack};

use crate::back::clean::settle;
use crate::back::lir::Program;
use crate::support::choice::Choices;

/// Each of these needs the analyses done again.
const MOST_SMALL_CHANGES: usize = 8;

/// `observe` sees the program after each pass.
pub fn tighten(
    program: &mut Program,
    choices: &Choices,
    mut observe: impl FnMut(&'static str, &Program),
) -> StackPlan {
    let mut settled = settle(program);
    observe("clean", program);
    if initial::start_with_constants(program, &settled) {
        settled = settle(program);
        observe("initial values", program);
    }
    if hoist::hoist(program, &settled.liveness) {
        settled = settle(program);
        observe("hoist", program);
    }
    if tails::merge_tails(program) {
        settled = settle(program);
        observe("merge tails", program);
    }
    for _ in 0..MOST_SMALL_CHANGES {
        if !sink::sink(program, &settled.liveness) && !bias::bias_a(program, &settled) {
            break;
        }
        settled = settle(program);
        observe("sink or bias", program);
    }
    if outline::outline(program) {
        observe("outline", program);
    }
    if breaks::call_by_break(program, choices) {
        settle(program);
        observe("call by BRK", program);
    }
    let stack = guard_stack(program);
    observe("guard the stack", program);
    stack
}
