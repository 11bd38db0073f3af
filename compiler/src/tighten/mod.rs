//! Tightens allocated code: uses what the machine starts with, and shares what is repeated.

mod bias;
mod breaks;
mod depths;
mod hoist;
mod initial;
mod outline;
mod stack;
mod tails;

pub use stack::{StackPlan, guard_stack};

use crate::choice::Choices;
use crate::clean::settle;
use crate::lir::Program;

const MOST_BIASES: usize = 8;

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
    for _ in 0..MOST_BIASES {
        if !bias::bias_a(program, &settled) {
            break;
        }
        settled = settle(program);
        observe("bias A", program);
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
