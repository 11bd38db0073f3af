//! How few bytes decide a test.

use super::{Fact, Range};
use crate::middle::ssa::{Binary, Test};

/// A way to decide a test from the low bytes of its sides, with the count of those bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal(u8),
    /// Less, if a subtraction borrows.
    Unsigned(u8),
    /// Less, if a subtraction that cannot overflow comes out negative.
    Difference(u8),
    /// Less, if a subtraction borrows once both sign bits are flipped.
    Signed(u8),
}

impl Comparison {
    pub fn of(test: Test, [left, right]: [Fact; 2]) -> Self {
        let both = left.numbers().join(right.numbers());
        let difference = left.apply(Binary::Sub, right).numbers();
        if test == Test::Equal {
            let distance = difference.high.max(difference.low.saturating_neg());
            return Self::Equal(Range::new(0, distance.max(0)).width().min(both.width()));
        }
        let widest = |range: Range| (i64::from(range.low), i64::from(range.high));
        let ((a_low, a_high), (b_low, b_high)) = (widest(left.numbers()), widest(right.numbers()));
        let exact = a_low - b_high >= i32::MIN.into() && a_high - b_low <= i32::MAX.into();
        match difference.signed_width() {
            bytes if exact && bytes < both.width() => Self::Difference(bytes),
            _ if !both.may_be_negative() => Self::Unsigned(both.width()),
            bytes if exact && bytes == both.width() => Self::Difference(bytes),
            _ => Self::Signed(both.width()),
        }
    }

    pub fn bytes(self) -> u8 {
        let (Self::Equal(bytes)
        | Self::Unsigned(bytes)
        | Self::Difference(bytes)
        | Self::Signed(bytes)) = self;
        bytes
    }
}
