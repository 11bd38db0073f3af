//! The timer interrupt.

use core::num::NonZeroU64;

/// Interrupts a fixed number of steps after its last interrupt was taken, so that runs repeat
/// exactly. The byte that it passes counts the interrupts, from 1 and modulo 256.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Timer {
    period: NonZeroU64,
    due: u64,
    ticks: u8,
}

impl Timer {
    /// A timer with this period, in steps.
    pub fn new(period: NonZeroU64) -> Self {
        Self { period, due: period.get(), ticks: 0 }
    }

    pub(super) fn due(&self) -> u64 {
        self.due
    }

    pub(super) fn tick(&mut self, steps: u64) -> u8 {
        self.due = steps.saturating_add(self.period.get());
        self.ticks = self.ticks.wrapping_add(1);
        self.ticks
    }
}
