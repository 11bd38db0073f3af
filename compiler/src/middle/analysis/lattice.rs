//! The lattice of range analysis. A fact is a range of numbers, or of offsets from one array's
//! address. `NEVER` is the bottom, the full range is the top, and `join` and `meet` go up and down.

use super::Range;
use crate::front::tree::ArrayId;
use crate::middle::ssa::{Binary, Operand, Program, Test};
use crate::middle::target::TargetInfo;

/// An array, with what is known of its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Base {
    pub array: ArrayId,
    pub length: i32,
    highest_start: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fact {
    pub base: Option<Base>,
    pub range: Range,
}

impl From<Range> for Fact {
    fn from(range: Range) -> Self {
        Self { base: None, range }
    }
}

impl std::fmt::Display for Fact {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.base.iter().try_for_each(|base| write!(f, "a{} + ", base.array.index()))?;
        self.range.fmt(f)
    }
}

impl Fact {
    pub const NEVER: Self = Self { base: None, range: Range::EMPTY };

    pub fn of_address(program: &Program, target: TargetInfo, array: ArrayId, offset: i32) -> Self {
        let length = program.arrays[array].length.cast_signed();
        let highest_start = target.last_cell(program.arrays[array].length) - length + 1;
        Self::based(Some(Base { array, length, highest_start }), Range::exactly(offset))
    }

    /// Keeps the base only while no address wraps, so that offsets are in the order of addresses.
    fn based(base: Option<Base>, range: Range) -> Self {
        match base {
            _ if range.is_empty() => Self::NEVER,
            Some(base) if range.high.checked_add(base.highest_start).is_none() => {
                Range::FULL.into()
            }
            _ => Self { base, range },
        }
    }

    pub fn is_never(self) -> bool {
        self.range.is_empty()
    }

    /// The numbers that it may be, wherever its array is placed.
    pub fn numbers(self) -> Range {
        match self.base {
            Some(base) => Range::new(self.range.low + 1, self.range.high + base.highest_start),
            None => self.range,
        }
    }

    pub fn constant(self) -> Option<Operand> {
        let value = self.range.single()?;
        Some(self.base.map_or(Operand::Int(value), |base| Operand::Address(base.array, value)))
    }

    /// A reference is neither 0 nor one into another array, however far it has strayed.
    pub fn is_apart_from(self, other: Self) -> bool {
        match (self.base, other.base) {
            (Some(one), Some(other)) => one != other,
            (Some(_), None) => other.range.single() == Some(0),
            (None, _) => false,
        }
    }

    pub fn join(self, other: Self) -> Self {
        match () {
            () if self.is_never() => other,
            () if other.is_never() => self,
            () if self.base == other.base => Self { range: self.range.join(other.range), ..self },
            () => self.numbers().join(other.numbers()).into(),
        }
    }

    /// What is known when both hold. Of facts about different things it keeps the first.
    pub fn meet(self, other: Self) -> Self {
        match () {
            () if other.is_never() => other,
            () if self.base == other.base => Self::based(self.base, self.range.meet(other.range)),
            () if self.base.is_none() => self.range.meet(other.numbers()).into(),
            () => self,
        }
    }

    /// Jumps from `self` past `grown` to the next of the sorted `thresholds`, so that loops settle.
    pub fn widen(self, grown: Self, thresholds: &[i32]) -> Self {
        const WIDTHS: [i32; 10] =
            [-0x80_0000, -0x8000, -0x80, -1, 0, 0x7F, 0xFF, 0x7FFF, 0xFFFF, 0xFF_FFFF];
        if self.is_never() || self.base != grown.base {
            return grown;
        }
        let ends = grown.base.map(|base| [-1, 0, base.length - 1, base.length]);
        let (fixed, thresholds) =
            ends.as_ref().map_or((&WIDTHS[..], thresholds), |ends| (ends, &[]));
        let thresholds = |bound: i32| {
            let at = thresholds.partition_point(|&threshold| threshold < bound);
            fixed
                .iter()
                .chain(&thresholds[at.saturating_sub(1)..thresholds.len().min(at + 1)])
                .copied()
        };
        let Range { mut low, mut high } = grown.range;
        if low < self.range.low {
            low = thresholds(low).filter(|&threshold| threshold <= low).max().unwrap_or(i32::MIN);
        }
        if high > self.range.high {
            high =
                thresholds(high).filter(|&threshold| threshold >= high).min().unwrap_or(i32::MAX);
        }
        Self::based(grown.base, Range::new(low, high))
    }

    /// A right operand with no base is taken for a number.
    pub fn apply(self, op: Binary, other: Self) -> Self {
        let offsets = || self.range.apply(op, other.range);
        match (op, self.base, other.base) {
            (Binary::Add | Binary::Sub, base, None) | (Binary::Add, None, base) => {
                Self::based(base, offsets())
            }
            (Binary::Sub, left, right) if left == right => offsets().into(),
            _ => self.numbers().apply(op, other.numbers()).into(),
        }
    }

    /// What is known of both sides once a test has come out as `holds`.
    pub fn assume(test: Test, holds: bool, [left, right]: [Self; 2]) -> [Self; 2] {
        let cannot_hold = test == Test::Equal && holds && left.is_apart_from(right);
        if left.is_never() || right.is_never() || cannot_hold {
            return [Self::NEVER; 2];
        }
        let alike = left.base == right.base;
        // Each array's addresses are known as if it were alone, which says nothing of their order.
        if test == Test::Less && !alike {
            return [left, right];
        }
        let (a, b) =
            if alike { (left.range, right.range) } else { (left.numbers(), right.numbers()) };
        let at_most = |limit: i32| Range::new(i32::MIN, limit);
        let at_least = |limit: i32| Range::new(limit, i32::MAX);
        let ranges = match (test, holds) {
            (Test::Equal, true) => [a.meet(b); 2],
            (Test::Equal, false) => {
                [b.single().map_or(a, |b| a.without(b)), a.single().map_or(b, |a| b.without(a))]
            }
            (Test::Less, true) => {
                [a.meet(at_most(b.high).without(b.high)), b.meet(at_least(a.low).without(a.low))]
            }
            (Test::Less, false) => [a.meet(at_least(b.low)), b.meet(at_most(a.high))],
        };
        if ranges.iter().any(|range| range.is_empty()) {
            return [Self::NEVER; 2];
        }
        let narrowed = |fact: Self, range| {
            if alike || fact.base.is_none() { Self { range, ..fact } } else { fact }
        };
        [narrowed(left, ranges[0]), narrowed(right, ranges[1])]
    }
}

/// A fact that only grows, and by ever larger steps, so that an iteration must end.
#[derive(Clone, Copy)]
pub struct Ascending {
    pub fact: Fact,
    pub growths: u32,
}

impl Default for Ascending {
    fn default() -> Self {
        Self { fact: Fact::NEVER, growths: 0 }
    }
}

impl Ascending {
    /// After this many growths the program's own constants are no longer tried as bounds.
    const GUIDED_GROWTHS: u32 = 6;

    /// Joins a fact in, and widens after the first `exact_growths`. Says whether it grew.
    pub fn include(&mut self, fact: Fact, exact_growths: u32, thresholds: &[i32]) -> bool {
        let grown = self.fact.join(fact);
        if grown == self.fact {
            return false;
        }
        let thresholds = if self.growths < Self::GUIDED_GROWTHS { thresholds } else { &[] };
        self.fact =
            if self.growths < exact_growths { grown } else { self.fact.widen(grown, thresholds) };
        self.growths += 1;
        true
    }
}
