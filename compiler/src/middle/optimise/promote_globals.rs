//! Register promotion of globals. The main function runs once, so a global that only it uses is one
//! of its locals, and `mem2reg` can make values of it.
//!
//! ```text
//! before             | after promotion of globals
//! global n = 5       | function main
//! function main      |   b0:
//!   b0:              |     v1 = add 5, 1
//!     v0 = get n     |     printchar v1
//!     v1 = add v0, 1 |     halt
//!     set n, v1      |
//!     v2 = get n     |
//!     printchar v2   |
//!     halt           |
//! ```
//!
//! It gains most after inlining. It promises to leave alone a global that any other function uses,
//! the interrupt handler among them. See Cooper and Lu, *Register Promotion in C Programs*.

use super::Context;
use crate::middle::ssa::{Program, Variable, mem2reg};

/// Promotion is optional, so it may not make the function much larger.
const MOST_ARGUMENTS_AN_INSTRUCTION: usize = 16;

pub fn promote_globals(program: &mut Program, _: &Context) -> bool {
    let users = program.global_users();
    let initial = |variable| match variable {
        Variable::Global(id) if users[id] == [program.main] => Some(program.globals[id].initial),
        _ => None,
    };
    let any = program.globals.indices().any(|id| initial(Variable::Global(id)).is_some());
    let main = &mut program.functions[program.main];
    let most_arguments = MOST_ARGUMENTS_AN_INSTRUCTION * main.instruction_count();
    any && mem2reg(main, most_arguments, initial).is_ok()
}
