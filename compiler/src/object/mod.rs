//! Images and their maps, and the assembler and disassembler.

pub mod assemble;
pub mod disassemble;
pub mod map;
