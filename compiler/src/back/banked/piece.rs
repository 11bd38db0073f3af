//! Machine code that has no bank and no address yet.

use crate::back::lir::{BlockId, Exit, Imm, Slot};
use crate::front::tree::{ArrayId, AsmId};
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use index_vec::IndexVec;
use tiny_lemon_vm::isa::Instruction;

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
    /// How many bytes were pushed on the deep stack for it.
    pub saved: u32,
    pub origin: Origin,
}

#[derive(Clone, Copy)]
pub struct Line {
    pub code: Code,
    pub origin: Origin,
}

#[derive(Clone, Copy)]
pub enum Code {
    Instruction(Instruction, Argument),
    Marker(Fault),
    Asm { id: AsmId, size: usize },
    Label(Label),
}

impl Code {
    pub fn size(self) -> usize {
        match self {
            Self::Instruction(instruction, _) => instruction.size(),
            Self::Marker(_) => 1,
            Self::Asm { size, .. } => size,
            Self::Label(_) => 0,
        }
    }
}

/// What an operand byte holds.
#[derive(Clone, Copy)]
pub enum Argument {
    None,
    Imm(Imm),
    /// The address in RAM at which this bank shows the variable.
    Variable(Variable),
    /// An address in this bank.
    Label(Label),
    /// An address counted from this instruction.
    Relative(i8),
    /// A piece's address in its home bank.
    HomeAddress(PieceId),
    /// The low byte of a bank's number.
    BankNumber(WhichBank),
    /// The address of the gate that knows the high byte.
    Gate(WhichBank),
}

#[derive(Clone, Copy)]
pub enum WhichBank {
    This,
    HomeOf(PieceId),
}

/// A byte of the store that code names directly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Variable {
    Slot(Slot),
    Cell(ArrayId, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Label {
    Piece(PieceId),
    /// A stub that jumps to a piece in another bank.
    FarJump(PieceId),
    /// A stub that calls one.
    FarCall(PieceId),
    /// The way into the gate for each 256 banks.
    Gate(u8),
    Switch,
    Overflow,
    Halt,
    Interrupt,
    Resume,
}
