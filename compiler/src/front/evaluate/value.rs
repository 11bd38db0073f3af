//! Run-time values. A reference remembers its array, which is how bad indexes are caught.

use crate::front::tree::{ArrayId, FunctionId, Kind};
use std::num::NonZeroU32;

index_vec::define_index_type! { pub struct ObjectId = u32; }

/// A note that a macro's caller pins on a symbol or a pair, to know it again in the result. The
/// program cannot see it.
pub type Provenance = Option<NonZeroU32>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Number(i32),
    Reference {
        array: ArrayId,
        offset: i32,
    },
    Empty,
    /// The array holds its name.
    Symbol(ArrayId, Provenance),
    Function(FunctionId),
    Pair(ObjectId, Provenance),
    Vector(ObjectId),
    /// The object's fields are the cells that the function captures.
    Closure(FunctionId, ObjectId),
    /// No expression yields this. A variable that closures share holds it in place of its value.
    Cell(ObjectId),
}

impl Value {
    pub fn is_true(self) -> bool {
        !matches!(self, Self::Number(0) | Self::Empty)
    }

    /// What `eq?` asks.
    pub fn is(self, other: Self) -> bool {
        match (self, other) {
            (Self::Symbol(one, _), Self::Symbol(other, _)) => one == other,
            _ => self == other,
        }
    }

    /// A reference's numeric value is unspecified. Its offset orders it within its array.
    pub fn number(self) -> Option<i32> {
        match self {
            Self::Number(number) | Self::Reference { offset: number, .. } => Some(number),
            _ => None,
        }
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Number(_) => Kind::Number,
            Self::Reference { .. } => Kind::String,
            Self::Empty => Kind::Empty,
            Self::Symbol(..) => Kind::Symbol,
            Self::Function(_) | Self::Closure(..) => Kind::Function,
            Self::Pair(..) => Kind::Pair,
            Self::Vector(_) => Kind::Vector,
            Self::Cell(_) => unreachable!("a cell is no expression's value"),
        }
    }

    pub fn object(self) -> Option<ObjectId> {
        match self {
            Self::Pair(id, _) | Self::Vector(id) | Self::Closure(_, id) | Self::Cell(id) => {
                Some(id)
            }
            _ => None,
        }
    }
}
