//! Texts that follow their call, and the routine that prints them.

use super::Argument;
use tiny_lemon_vm::isa::{Flag, Instruction, Mode, Register};

index_vec::define_index_type! { pub struct TextId = u32; }

/// How a text shows where it ends. A program uses one form throughout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum TextForm {
    /// For ASCII: each byte is twice its character, plus 1 on the last.
    Packed,
    /// The characters and a 0, which then runs as a NOP.
    Terminated,
}

impl TextForm {
    pub fn size(self, text: &[u8]) -> usize {
        text.len() + usize::from(self == Self::Terminated)
    }

    pub fn encode(self, text: &[u8]) -> Vec<u8> {
        match self {
            Self::Packed => (1..)
                .zip(text)
                .map(|(count, byte)| byte << 1 | u8::from(count == text.len()))
                .collect(),
            Self::Terminated => text.iter().copied().chain([0]).collect(),
        }
    }

    /// It takes the text's address from the stack, and goes on after the text.
    pub fn routine(self) -> [(Instruction, Argument); 7] {
        use Instruction::*;
        let (start, end) = (Pp(Register::D), Jmp(Mode::D));
        let (instructions, again) = match self {
            Self::Packed => ([start, Lda(Mode::D), Shr, Out, Icd, Jf(Flag::C), end], 1),
            Self::Terminated => {
                ([start, Lda(Mode::D), Out, Icd, Lda(Mode::D), Jf(Flag::Z), end], 2)
            }
        };
        instructions
            .map(|i| (i, if i.has_operand() { Argument::Within(again) } else { Argument::None }))
    }
}
