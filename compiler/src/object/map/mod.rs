//! What every byte of an image is, for the size report, listings, the debugger and the page.

mod index;
mod labels;
pub mod listing;
mod place;
pub mod report;
pub mod shapes;
mod symbols;
pub mod usage;

use crate::support::ids::AsmRegister;
use crate::support::origin::Viewpoint;
use crate::support::source::Span;
pub use index::Index;
pub use labels::Labels;
pub use place::Space;
use rustc_hash::FxHashMap;
pub use symbols::{Stretches, Symbol, Symbols};

pub const RAM_BYTES: usize = 256;

/// A finished program.
#[derive(Clone, Debug)]
pub struct Build {
    /// The bytes of the output file.
    pub image: Vec<u8>,
    /// The data file, exactly when the image is code for the accumulator CPU.
    pub data: Option<Vec<u8>>,
    pub map: Map,
}

#[derive(Clone, Debug, Default)]
pub struct Map {
    /// In order of place. Items overlap where an array lies over dead bytes, where strings share
    /// a suffix and where a variable lives in an operand.
    pub items: Vec<Item>,
    pub values: Vec<ValueInfo>,
    pub symbols: Symbols,
    pub stack: StackUse,
    /// In a program that does not fit: for an instruction's address, the address past 255 that it names.
    pub overflowing_operands: FxHashMap<u32, u32>,
}

/// Where an item is. In a program that does not fit, RAM addresses run past 255.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Place {
    /// Always at this address of RAM.
    Ram(u32),
    /// At this address of RAM while the memory device shows this bank.
    Bank { bank: u16, address: u8 },
    /// At this address of the memory device's store.
    Far(u32),
}

/// One instruction, or one run of data.
#[derive(Clone, Debug)]
pub struct Item {
    pub place: Place,
    pub content: Content,
    pub owner: Owner,
    /// The user's form that this came from. Library code has its call's span or none.
    pub span: Option<Span>,
    /// A name for this place that is valid in assembly and unique in the map.
    pub label: Option<String>,
    pub viewpoint: Viewpoint,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    /// An opcode and its operand, if it has one.
    Instruction(Vec<u8>),
    Data(Vec<u8>),
    /// So many bytes that the image need not hold: variables and empty arrays.
    Reserved(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Owner {
    pub kind: OwnerKind,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum OwnerKind {
    /// The user's function, even where it was inlined.
    Function,
    /// Library and run-time code.
    Routine,
    String,
    Array,
    Variable,
}

/// One SSA value or global variable.
#[derive(Clone, Debug)]
pub struct ValueInfo {
    pub function: String,
    /// What the IR dumps call it, such as `v12`.
    pub id: String,
    /// The Lisp variable that holds it, if any.
    pub name: Option<String>,
    pub span: Option<Span>,
    /// The least and greatest value, as proven.
    pub range: (i32, i32),
    /// Its bytes, lowest first. Their count is its width.
    pub bytes: Vec<Home>,
    /// How the bytes beyond its width follow from those.
    pub extension: Extension,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    Zero,
    Sign,
    /// The program never needs them, so they are not computed.
    Unknown,
}

/// Where one byte of a value is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Home {
    Register(AsmRegister),
    Memory(Place),
    Constant(u8),
    /// It only passes through A, or was optimised away.
    Transient,
}

/// The worst case of the stack.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum StackUse {
    /// Not analysed, as for assembly source.
    #[default]
    Unknown,
    Bounded(u32),
    Recursive(Vec<Recursion>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recursion {
    pub function: String,
    /// The most that one level takes.
    pub bytes: u32,
    /// About how many levels the bare machine's stack holds.
    pub most_levels: Option<u32>,
}

impl StackUse {
    pub fn recursions(&self) -> &[Recursion] {
        if let Self::Recursive(recursions) = self { recursions } else { &[] }
    }
}
