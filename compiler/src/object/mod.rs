//! Images and their maps, the assembler and disassembler, and the machine that runs them.

pub mod acc;
pub mod assemble;
pub mod disassemble;
pub mod formats;
pub mod host;
pub mod map;
