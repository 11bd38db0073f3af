//! Storage allocation for wide values: gives them as few cells as will do, and as few moves.
//!
//! Selection gives each wide value cells of its own, and stores and loads it at every step. Here
//! a2 and a3 never live at once, and the second sum is wanted only from the accumulator, a0:
//!
//! ```text
//! selected, share cells
//! cells of 2 from a0 | cells of 2 from a0
//! L0:                | L0:
//!   read-char        |   read-char
//!   store [a0+1]     |   store [a0+1]
//!   wide store a2    |   wide store a8
//!   wide load a2     |   clear C
//!   clear C          |   wide adc a8
//!   wide adc a2      |   wide store a8
//!   wide store a3    |   wide adc a8
//!   wide adc a3      |   load [a0+0]
//!   wide store a4    |   print-char
//!   load [a4+0]      |   halt
//!   print-char       |
//!   halt             |
//! ```
//!
//! These are copy propagation, dead store elimination, coalescing and colouring, all as for bytes,
//! and they use the same analyses by way of `shadow.rs`. They assume that only code which names a
//! wide value touches it, so a program with inline assembly or a handler has no cells.

mod inline;
mod moves;
mod place;
mod shadow;

pub use inline::inline_single_calls;

use crate::back::lir::Selected;

pub fn share_cells(program: &mut Selected) {
    let Some(cells) = program.cells else { return };
    program.drop_unreachable();
    moves::drop_needless_moves(program, cells);
    place::place(program, cells);
    moves::drop_needless_moves(program, cells);
    moves::drop_needless_tests(program);
}
