//! Intervals of 32-bit values, and what each operation makes of them.

use crate::middle::ssa::Binary;
use std::fmt;

/// The values from `low` to `high`. It is empty for code that never runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i32,
    pub high: i32,
}

impl Range {
    pub const EMPTY: Self = Self { low: i32::MAX, high: i32::MIN };
    pub const FULL: Self = Self { low: i32::MIN, high: i32::MAX };
    pub const BYTE: Self = Self { low: 0, high: 255 };

    pub fn new(low: i32, high: i32) -> Self {
        if low <= high { Self { low, high } } else { Self::EMPTY }
    }

    pub fn exactly(value: i32) -> Self {
        Self { low: value, high: value }
    }

    /// The exact results from `low` to `high`, wrapped to 32 bits.
    fn wrapped(low: i64, high: i64) -> Self {
        let (low_bits, high_bits) = (low as i32, high as i32);
        let wraps_whole = high.checked_sub(low) == Some(i64::from(high_bits) - i64::from(low_bits));
        if wraps_whole { Self::new(low_bits, high_bits) } else { Self::FULL }
    }

    pub fn signed(bytes: u8) -> Self {
        Self::new(i32::MIN >> (32 - 8 * bytes), i32::MAX >> (32 - 8 * bytes))
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn single(self) -> Option<i32> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: i32) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub fn is_within(self, outer: Self) -> bool {
        self.join(outer) == outer
    }

    pub fn may_be_negative(self) -> bool {
        self.low < 0
    }

    pub fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// Leaves a value out, which only shows at either end.
    pub fn without(self, value: i32) -> Self {
        match self {
            _ if self.single() == Some(value) => Self::EMPTY,
            Self { low, high } if low == value && low < high => Self { low: low + 1, high },
            Self { low, high } if high == value && low < high => Self { low, high: high - 1 },
            _ => self,
        }
    }

    /// The bytes that hold it: unsigned if it is never negative, and signed otherwise.
    pub fn width(self) -> u8 {
        if self.may_be_negative() {
            self.signed_width()
        } else {
            (32 - self.high.max(1).leading_zeros()).div_ceil(8) as u8
        }
    }

    pub fn signed_width(self) -> u8 {
        (1..4).find(|&bytes| self.is_within(Self::signed(bytes))).unwrap_or(4)
    }

    /// The least range of all the values with so many significant bits.
    fn all_bits(self) -> Self {
        let magnitude = self.high.max(!self.low).max(0);
        let mask = u32::MAX.unbounded_shr(magnitude.leading_zeros()).cast_signed();
        Self::new(if self.may_be_negative() { !mask } else { 0 }, mask)
    }

    /// For an operation that is monotone in each operand.
    fn corners(self, other: Self, operation: impl Fn(i64, i64) -> i64) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let at = |left: i32, right: i32| operation(left.into(), right.into());
        let (a, b) = (at(self.low, other.low), at(self.low, other.high));
        let (c, d) = (at(self.high, other.low), at(self.high, other.high));
        Self::wrapped(a.min(b).min(c).min(d), a.max(b).max(c).max(d))
    }

    pub fn positive(self) -> Self {
        self.meet(Self::new(1, i32::MAX))
    }

    pub fn negative(self) -> Self {
        self.meet(Self::new(i32::MIN, -1))
    }

    /// The counts that a shift by it uses.
    pub fn shift_counts(self) -> Self {
        if self.low >> 5 == self.high >> 5 {
            Self::new(self.low & 31, self.high & 31)
        } else {
            Self::new(0, 31)
        }
    }

    pub fn apply(self, op: Binary, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        if let (Some(left), Some(right)) = (self.single(), other.single()) {
            return op.evaluate(left, right).map_or(Self::EMPTY, Self::exactly);
        }
        match op {
            Binary::Add => self.corners(other, |left, right| left + right),
            Binary::Sub => self.corners(other, |left, right| left - right),
            Binary::Mul => self.corners(other, |left, right| left * right),
            Binary::Div => self
                .corners(other.positive(), floor_quotient)
                .join(self.corners(other.negative(), floor_quotient)),
            Binary::Rem => self.remainder(other),
            Binary::Shl => self.corners(other.shift_counts(), |value, count| value << count),
            Binary::Shr => self.corners(other.shift_counts(), |value, count| value >> count),
            Binary::And => match (self.may_be_negative(), other.may_be_negative()) {
                (false, false) => Self::new(0, self.high.min(other.high)),
                (false, true) => Self::new(0, self.high),
                (true, false) => Self::new(0, other.high),
                (true, true) => self.join(other).all_bits(),
            },
            Binary::Or if self.low >= 0 && other.low >= 0 => {
                Self::new(self.low.max(other.low), self.join(other).all_bits().high)
            }
            Binary::Or | Binary::Xor => self.join(other).all_bits(),
        }
    }

    fn remainder(self, divisor: Self) -> Self {
        let mut result = Self::EMPTY;
        if divisor.high > 0 {
            let most = if self.may_be_negative() { i32::MAX } else { self.high };
            result = Self::new(0, most.min(divisor.high - 1));
        }
        if divisor.low < 0 {
            result = result.join(Self::new(divisor.low + 1, 0));
        }
        result
    }
}

fn floor_quotient(dividend: i64, divisor: i64) -> i64 {
    (dividend * divisor.signum()).div_euclid(divisor.abs())
}

impl Binary {
    /// The result for constants, or `None` for a division by zero.
    pub fn evaluate(self, left: i32, right: i32) -> Option<i32> {
        let quotient = || (right != 0).then(|| floor_quotient(left.into(), right.into()) as i32);
        Some(match self {
            Self::Add => left.wrapping_add(right),
            Self::Sub => left.wrapping_sub(right),
            Self::Mul => left.wrapping_mul(right),
            Self::Div => quotient()?,
            Self::Rem => left.wrapping_sub(quotient()?.wrapping_mul(right)),
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::Shl => left.wrapping_shl(right.cast_unsigned()),
            Self::Shr => left.wrapping_shr(right.cast_unsigned()),
        })
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::EMPTY => f.write_str("never"),
            Self::FULL => f.write_str("any"),
            Self { low, high } if low == high => write!(f, "{low}"),
            Self { low, high } => write!(f, "{low}..{high}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A range and a value in it, near the edges of the widths more often than not.
    fn sample(random: &mut fastrand::Rng) -> (Range, i32) {
        let mut values = [(); 3].map(|()| {
            let edge = 1i32.wrapping_shl(random.u32(..32)).wrapping_mul(random.i32(-1..=1));
            edge.wrapping_add(random.i32(-3..=3))
        });
        values.sort_unstable();
        let value = values[1];
        (
            if random.u8(..4) == 0 {
                Range::exactly(value)
            } else {
                Range::new(values[0], values[2])
            },
            value,
        )
    }

    #[test]
    fn every_result_lies_in_the_computed_range() {
        use Binary::*;
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let ((lefts, left), (rights, right)) = (sample(&mut random), sample(&mut random));
            for op in [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr] {
                let range = lefts.apply(op, rights);
                let inside = op.evaluate(left, right).is_none_or(|result| range.contains(result));
                assert!(
                    inside,
                    "{op:?} of {left} in {lefts} and {right} in {rights} is not in {range}"
                );
            }
        }
    }

    #[test]
    fn widths_are_unsigned_unless_negative() {
        let widths = [(0, 0), (0, 255), (0, 256), (-1, 127), (-1, 128), (-129, 0), (0, i32::MAX)];
        assert_eq!(widths.map(|(low, high)| Range::new(low, high).width()), [1, 1, 2, 1, 2, 2, 4]);
    }
}
