//! How values lie in memory once they are represented, for the tools that show them.

use super::Kind;

/// The kind of a value, as compiled code tells it. `stdlib/heap.lsp` knows these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Tag {
    Number,
    String,
    Empty,
    /// The payload is where its name starts among all the names, counted from 1.
    Symbol,
    /// A function that needs no record. The payload is its number.
    Function,
    /// From here on, the payload is an address on the heap.
    Closure,
    Vector,
    Pair,
    Box,
}

impl Tag {
    pub const ALL: [Self; 9] = {
        use Tag::*;
        [Number, String, Empty, Symbol, Function, Closure, Vector, Pair, Box]
    };

    pub fn is_address(self) -> bool {
        self >= Self::Closure
    }

    pub fn is(self, kind: Kind) -> bool {
        use Kind::*;
        [Number, String, Empty, Symbol, Function, Function, Vector, Pair].get(self as usize) == Some(&kind)
    }
}

/// How the tag of a variable or a field is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tagging {
    Known(Tag),
    /// By whether the payload is 0, as for a list.
    ByZero { zero: Tag, other: Tag },
    Stored,
}
