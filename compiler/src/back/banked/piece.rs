//! Machine code that has no bank and no address yet.

use crate::back::lir::{BlockId, Exit};
use crate::back::machine::{Code, Line};
use crate::support::origin::Origin;
use index_vec::IndexVec;

/// Pieces are numbered afresh, and end as blocks do.
pub type PieceId = BlockId;

/// The whole program, cut so that any piece fits a bank. It starts at the first piece.
pub struct Pieces {
    pub all: IndexVec<PieceId, Piece>,
    pub handler: Option<PieceId>,
}

impl Pieces {
    pub const ENTRY: PieceId = PieceId::from_usize_unchecked(0);
}

/// Straight-line code, then perhaps a call, then an exit.
/// Registers I and O mean nothing from one piece to the next: the gate uses them.
pub struct Piece {
    pub lines: Vec<Line>,
    pub call: Option<Call>,
    pub exit: Exit,
    pub origin: Origin,
}

impl Piece {
    /// Inline assembly may keep state in its own bytes, so it must exist only once.
    pub fn can_be_copied(&self) -> bool {
        !self.lines.iter().any(|line| matches!(line.code, Code::Asm { .. }))
    }
}

#[derive(Clone, Copy)]
pub struct Call {
    pub callee: PieceId,
    /// Whether A holds an argument, and whether it holds a result.
    pub passes_a: bool,
    pub returns_a: bool,
    pub origin: Origin,
}
