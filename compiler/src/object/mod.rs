//! Images and their maps, the assembler and disassembler, and the machine that runs them.

pub mod acc;
pub mod assemble;
pub mod disassemble;
pub mod formats;
pub mod host;
pub mod map;

/// The machine that an image is built for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// Bare when the program fits, and banked with a warning when it does not.
    #[default]
    Auto,
    /// The stock machine: at most 256 bytes and no header.
    Bare,
    /// The stock CPU with the memory device.
    Banked,
}
