//! The accumulator CPU's instructions: their bytes and their text.

use super::Error;
use alloc::format;
use core::fmt;

/// What an instruction does. The order is that of the opcodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each is named by its mnemonic")]
#[rustfmt::skip]
pub enum Operation {
    Ld, St, Add, Sub, Mul, Div, Rem,
    Jmp, Je, Jg, Jge, Jl, Jle, Jne,
    Push, Pop, Call, Ret, Hlt,
}

/// What an instruction's operand `n` stands for. The order is that of the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Nothing.
    None,
    /// `n`.
    Immediate,
    /// `[n]`, or the target of a jump.
    Direct,
    /// `[SP + n]`.
    Stack,
    /// `[[SP + n]]`.
    Indirect,
}

/// One instruction. It displays as in a listing: `LD [SP + 1]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    /// What it does.
    pub operation: Operation,
    /// How it takes its operand. Only loads, stores and arithmetic heed this.
    pub mode: Mode,
    /// The number `n`.
    pub operand: i32,
}

impl Operation {
    const ALL: [Self; 19] = {
        use Operation::*;
        [Ld, St, Add, Sub, Mul, Div, Rem, Jmp, Je, Jg, Jge, Jl, Jle, Jne, Push, Pop, Call, Ret, Hlt]
    };

    /// Whether its operand is the index of an instruction.
    pub fn has_target(self) -> bool {
        use Operation::*;
        matches!(self, Jmp | Je | Jg | Jge | Jl | Jle | Jne | Call)
    }
}

impl Instruction {
    /// The length of every instruction.
    pub const BYTES: usize = 6;

    /// The instruction with these bytes.
    ///
    /// # Errors
    ///
    /// If the operation or the mode is not one of the machine's.
    pub fn decode([operation, mode, operand @ ..]: [u8; Self::BYTES]) -> Result<Self, Error> {
        let modes = [Mode::None, Mode::Immediate, Mode::Direct, Mode::Stack, Mode::Indirect];
        Ok(Self {
            operation: *Operation::ALL.get(usize::from(operation)).ok_or(Error::BadInstruction)?,
            mode: *modes.get(usize::from(mode)).ok_or(Error::BadInstruction)?,
            operand: i32::from_le_bytes(operand),
        })
    }

    /// Its bytes in a code file.
    pub const fn encode(self) -> [u8; Self::BYTES] {
        let [a, b, c, d] = self.operand.to_le_bytes();
        [self.operation as u8, self.mode as u8, a, b, c, d]
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_uppercase())
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { operation, mode, operand: n } = *self;
        f.pad(&match mode {
            _ if operation.has_target() => format!("{operation} {n}"),
            Mode::None => format!("{operation}"),
            Mode::Immediate => format!("{operation} {n}"),
            Mode::Direct => format!("{operation} [{n}]"),
            Mode::Stack => format!("{operation} [SP + {n}]"),
            Mode::Indirect => format!("{operation} [[SP + {n}]]"),
        })
    }
}
