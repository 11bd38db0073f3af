//! Machine code that has no bank and no address yet.

use crate::back::lir::{BlockId, Exit};
use crate::back::machine::{Code, Line};
use crate::support::frequency::Frequency;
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

    pub fn edge_runs(&self, from: PieceId, to: PieceId) -> Frequency {
        self.all[from].exit.runs_to((from, to), |id| self.all[id].runs)
    }
}

/// Straight-line code, then perhaps a call, then an exit.
/// A call leaves nothing in registers I and O. Nor does a jump, unless `ports.rs` has run.
pub struct Piece {
    pub lines: Vec<Line>,
    pub call: Option<Call>,
    pub exit: Exit,
    pub origin: Origin,
    pub runs: Frequency,
    pub needs: Needs,
}

/// The registers that a far jump to a piece must keep, of those that its quickest form would use.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// A, or flags Z and N.
    pub a: bool,
    pub o: bool,
    /// Some caller needs A when it returns.
    pub a_back: bool,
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
    pub room: Room,
    pub origin: Origin,
}

/// What is known of the room on the CPU's stack at a call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Room {
    /// Only what the call graph shows.
    Unchecked,
    Enough,
    /// The call must also move away so many bytes that its caller has saved.
    Short(u32),
}
