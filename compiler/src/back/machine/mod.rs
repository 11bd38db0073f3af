//! Machine code with symbolic operands, and the linker that turns it into bytes. Both targets end
//! here: a bare image is one [`Section`], and a banked image has one for each bank.

mod encode;
mod exits;
mod items;
mod link;
#[cfg(test)]
pub mod test_rig;
mod writer;

pub use encode::{WIDENER, text_printer, widener};
pub use exits::Routes;
pub use link::{Section, Symbols};
pub use writer::Writer;

use crate::back::lir::{BlockId, Imm, Operand, Slot, TextForm, TextId};
use crate::front::tree::{ArrayId, AsmId};
use crate::object::map::{Content, Item, Owner, Place};
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use tiny_lemon_vm::isa::Instruction;

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub code: Code,
    pub origin: Origin,
}

pub fn size_of_lines(lines: &[Line]) -> u32 {
    lines.iter().map(|line| line.code.size()).sum()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Instruction(Instruction, Argument),
    /// The unassigned opcode that names a fault.
    Marker(Fault),
    Asm {
        id: AsmId,
        size: u16,
    },
    Text {
        id: TextId,
        form: TextForm,
        size: u16,
    },
    Label(Label),
}

impl Code {
    pub fn size(self) -> u32 {
        match self {
            Self::Instruction(instruction, _) => instruction.size() as u32,
            Self::Marker(_) => 1,
            Self::Asm { size, .. } | Self::Text { size, .. } => size.into(),
            Self::Label(_) => 0,
        }
    }
}

/// What an instruction's operand byte holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    None,
    Imm(Imm),
    /// A variable's address in RAM.
    Address(Variable),
    /// The variable itself, which lives in this byte.
    Home(Variable),
    /// An address in this section.
    Label(Label),
    /// An address counted from this instruction.
    Relative(i8),
    Far(Far),
}

/// A byte that code names directly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Variable {
    Slot(Slot),
    Cell(ArrayId, u32),
}

impl Variable {
    /// The one that an operand names, unless that is a register, a constant or behind a pointer.
    pub fn of(operand: Operand) -> Option<Self> {
        match operand {
            Operand::Cell(array, offset) => Some(Self::Cell(array, offset)),
            Operand::At(_) => None,
            _ => operand.variable().map(Self::Slot),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Label {
    Block(BlockId),
    /// Code that the target adds once to a section.
    Named(&'static str),
    /// A stub that jumps to a block in another bank.
    FarJump(BlockId),
    /// A stub that calls one.
    FarCall(BlockId),
    /// The way into the bank switch, for each 256 banks.
    Gate(u8),
}

/// A byte that only the linker of all banks knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Far {
    /// A block's address in its home bank.
    Address(BlockId),
    /// The low byte of a bank's number.
    Bank(WhichBank),
    /// The port that maps the bank.
    Port(WhichBank),
    /// The address of the gate that knows the high byte.
    Gate(WhichBank),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WhichBank {
    This,
    HomeOf(BlockId),
}

/// An item of the map that is no code.
pub fn data_item(place: Place, content: Content, owner: Owner) -> Item {
    Item { place, content, owner, span: None, label: None, viewpoint: Default::default() }
}
