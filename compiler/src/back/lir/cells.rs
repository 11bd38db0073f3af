//! Wide values in cells: the other way to hold a number of several bytes.
//!
//! Each such value is a small array, high byte first. One of them, the wide accumulator, is to the
//! others what A is to a byte. It lies at address 1, so the count of a loop over its bytes is also
//! their address. Its extension lies just after it, for products and quotients.

use super::{Imm, Kind, Operand};
use crate::front::tree::ArrayId;
use tiny_lemon_vm::isa::AluOp;

#[derive(Clone, Copy, Debug)]
pub struct Cells {
    /// The bytes of every wide value in the program.
    pub width: u8,
    /// The arrays from this one on are the wide values.
    pub accumulator: ArrayId,
    /// Whether any branch asks if the accumulator is 0.
    pub tests_zero: bool,
}

/// What an instruction does behind the widening prefix. Each sets flag U unless the accumulator is
/// then 0. The carry goes in and comes out, so there is `Adc` but no `Add`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Wide {
    Load,
    Store,
    Swap,
    Alu(AluOp),
    /// Only sets flag U.
    Test,
}

impl Wide {
    /// What it does to each byte.
    pub fn narrow(self) -> Kind {
        match self {
            Self::Load => Kind::Load,
            Self::Store | Self::Test => Kind::Store,
            Self::Swap => Kind::Swap,
            Self::Alu(op) => Kind::Alu(op),
        }
    }
}

impl From<Wide> for Kind {
    fn from(op: Wide) -> Self {
        Self::Wide { op, by_break: true }
    }
}

impl Kind {
    pub fn wide(self) -> Option<Wide> {
        if let Self::Wide { op, .. } = self { Some(op) } else { None }
    }
}

impl Cells {
    pub fn extension(self) -> ArrayId {
        self.accumulator + 1
    }

    /// Whether an array's address is fixed.
    pub fn pins(self, array: ArrayId) -> bool {
        array == self.accumulator || array == self.extension()
    }

    /// The wide value that an operand is a byte of.
    pub fn value_of(self, operand: Operand) -> Option<ArrayId> {
        match operand {
            Operand::Cell(array, _) if array >= self.accumulator => Some(array),
            _ => None,
        }
    }

    /// A value's lowest byte, by which a wide operation names it.
    pub fn low(self, value: ArrayId) -> Operand {
        Operand::Cell(value, u32::from(self.width) - 1)
    }

    pub fn top(self, value: ArrayId) -> Operand {
        Operand::Cell(value, 0)
    }

    /// Lowest first.
    pub fn bytes(self, value: ArrayId) -> impl Iterator<Item = Operand> {
        (0..self.width.into()).rev().map(move |offset| Operand::Cell(value, offset))
    }

    /// The address of a pinned value's lowest byte, which is also how many cells lie up to there.
    pub fn end_of(self, array: ArrayId) -> Operand {
        Operand::Const(Imm::Address { array, offset: i32::from(self.width) - 1, byte: 0 })
    }
}
