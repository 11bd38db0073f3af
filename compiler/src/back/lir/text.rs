//! Texts that follow their call.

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
}
