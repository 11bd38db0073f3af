//! Small questions about places, contents and owners.

use super::{Content, Item, Owner, OwnerKind, Place};
use std::fmt;

/// A range of addresses in which each names one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    Ram,
    Bank(u16),
    Far,
}

impl Place {
    pub fn space(self) -> Space {
        match self {
            Self::Ram(_) => Space::Ram,
            Self::Bank { bank, .. } => Space::Bank(bank),
            Self::Far(_) => Space::Far,
        }
    }

    /// The address within its space.
    pub fn address(self) -> u32 {
        match self {
            Self::Ram(address) | Self::Far(address) => address,
            Self::Bank { address, .. } => address.into(),
        }
    }

    /// Another address of the same space.
    pub fn with_address(self, address: u32) -> Self {
        match self {
            Self::Ram(_) => Self::Ram(address),
            Self::Far(_) => Self::Far(address),
            Self::Bank { bank, .. } => Self::Bank { bank, address: address as u8 },
        }
    }

    /// An address as the CPU sees it, with this bank mapped if the program has any.
    pub fn in_view(bank: Option<u16>, address: u8) -> Self {
        bank.map_or(Self::Ram(address.into()), |bank| Self::Bank { bank, address })
    }
}

/// In hexadecimal: `2A` in RAM, `3:2A` in bank 3, `@01F0` in the store.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&match self {
            Self::Ram(address) => format!("{address:02X}"),
            Self::Bank { bank, address } => format!("{bank}:{address:02X}"),
            Self::Far(address) => format!("@{address:04X}"),
        })
    }
}

impl Content {
    /// The bytes that the image holds.
    pub fn stored(&self) -> &[u8] {
        match self {
            Self::Instruction(bytes) | Self::Data(bytes) => bytes,
            Self::Reserved(_) => &[],
        }
    }

    pub fn len(&self) -> u32 {
        match self {
            Self::Reserved(count) => *count,
            _ => self.stored().len() as u32,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl Item {
    pub fn is_instruction(&self) -> bool {
        matches!(self.content, Content::Instruction(_))
    }
}

impl fmt::Display for OwnerKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Function => "function",
            Self::Routine => "routine",
            Self::String => "string",
            Self::Array => "array",
            Self::Variable => "variable",
        })
    }
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.kind, self.name)
    }
}
