//! Run-time values. A reference remembers its array, which is how bad indexes are caught.

use crate::front::tree::{ArrayId, Constant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Number(i32),
    Reference { array: ArrayId, offset: i32 },
}

impl Value {
    pub fn is_true(self) -> bool {
        self != Self::Number(0)
    }

    /// A reference's numeric value is unspecified. Its offset orders it within its array.
    pub fn number(self) -> i32 {
        match self {
            Self::Number(number) | Self::Reference { offset: number, .. } => number,
        }
    }
}

impl From<Constant> for Value {
    fn from(constant: Constant) -> Self {
        match constant {
            Constant::Int(number) => Self::Number(number),
            Constant::Array(array) => Self::Reference { array, offset: 0 },
            _ => unreachable!("no front end makes data"),
        }
    }
}
