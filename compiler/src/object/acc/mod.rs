//! Programs for the accumulator CPU: how they are printed, and how they are run.
//!
//! A map of one has an item for each instruction, at its offset in the code file, and then the data.

mod computer;
pub mod listing;

pub use computer::Computer;

use tiny_lemon_vm::acc::{Instruction, Mode, Operation};

/// The last instruction of compiled code, and to the machine a plain `HLT`. It tells a host that
/// characters are bytes, as in Lisp, and that the operand of any other `HLT` names a fault.
pub const SIGNATURE: Instruction = Instruction {
    operation: Operation::Hlt,
    mode: Mode::None,
    operand: i32::from_le_bytes(*b"tlc1"),
};

/// Whether a file is code that the compiler made for this CPU.
pub fn is_compiled(code: &[u8]) -> bool {
    code.len().is_multiple_of(Instruction::BYTES) && code.ends_with(&SIGNATURE.encode())
}
