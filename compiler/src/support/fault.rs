//! Run-time faults, and how compiled code tells a host about them.
//!
//! A faulting program executes its fault's marker, an unassigned opcode that every host runs as a
//! NOP, and then HLT. A hardware stack overflow needs no marker: the interrupt vector points
//! straight at a HLT, so the machine halts at RAM\[255\] with flag S set and S wrapped to 6.

use std::fmt;

/// Why a program was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Fault {
    /// The divisor of `/` or `%` was 0.
    DivisionByZero,
    /// Recursion went too deep.
    StackOverflow,
    /// A checked index lay outside its array.
    IndexOutOfBounds,
    /// A Milan or MyCpu program popped its empty stack.
    EmptyStack,
    /// A Milan or MyCpu program used an address outside its memory.
    BadAddress,
    /// A Milan or MyCpu program read something other than a number.
    BadInput,
    /// An operation was given a kind of value that it cannot take.
    WrongType,
    /// A function value was called with too few or too many arguments.
    WrongArgumentCount,
    /// The live data outgrew the heap.
    OutOfMemory,
    /// The program called `error`.
    ErrorRaised,
    /// The accumulator CPU met an unknown instruction, or left its code.
    BadInstruction,
    /// The accumulator CPU printed a number that is no character.
    BadCharacter,
}

impl Fault {
    pub(crate) const ALL: [Self; 10] = [
        Self::DivisionByZero,
        Self::StackOverflow,
        Self::IndexOutOfBounds,
        Self::EmptyStack,
        Self::BadAddress,
        Self::BadInput,
        Self::WrongType,
        Self::WrongArgumentCount,
        Self::OutOfMemory,
        Self::ErrorRaised,
    ];

    /// The opcode executed just before the HLT. Stored images depend on these values.
    pub(crate) fn marker(self) -> u8 {
        match self {
            Self::DivisionByZero => 0xE1,
            Self::StackOverflow => 0xE2,
            Self::IndexOutOfBounds => 0xE3,
            Self::EmptyStack => 0xE4,
            Self::BadAddress => 0xE5,
            Self::BadInput => 0xE6,
            Self::WrongType => 0xE7,
            Self::WrongArgumentCount => 0xE8,
            Self::OutOfMemory => 0xE9,
            Self::ErrorRaised => 0xEA,
            Self::BadInstruction | Self::BadCharacter => unreachable!("no code raises this"),
        }
    }

    /// Whether it says only that the machine was too small for the run.
    pub(crate) fn is_lack_of_room(self) -> bool {
        matches!(self, Self::StackOverflow | Self::OutOfMemory)
    }

    pub(crate) fn from_marker(opcode: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|fault| fault.marker() == opcode)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::DivisionByZero => "division by zero",
            Self::StackOverflow => "stack overflow",
            Self::IndexOutOfBounds => "index out of bounds",
            Self::EmptyStack => "empty stack",
            Self::BadAddress => "bad address",
            Self::BadInput => "input is missing or not a number",
            Self::WrongType => "wrong type",
            Self::WrongArgumentCount => "wrong number of arguments",
            Self::OutOfMemory => "out of memory",
            Self::ErrorRaised => "error raised",
            Self::BadInstruction => "bad instruction",
            Self::BadCharacter => "bad character",
        })
    }
}
