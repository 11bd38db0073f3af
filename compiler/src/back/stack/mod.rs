//! The stack: how deep it can go on either target, and the guard that the bare machine needs.

mod bound;
mod depths;
mod guard;

pub use bound::Bound;
pub use guard::{StackPlan, guard_stack, may_overflow, stack_use};

use crate::back::lir::{DigitsEnd, Kind};

/// The most bytes that the CPU's stack can hold.
const FULL: u32 = 255;
/// What BRK or an external interrupt pushes.
pub const INTERRUPT_BYTES: u32 = 7;

/// How much is on the stack at some point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Depth {
    bytes: u32,
    /// Up to so many more lie on those, while a number is being printed.
    digits: u32,
}

impl Depth {
    fn most(self) -> u32 {
        self.bytes + self.digits
    }

    fn after(self, kind: Kind) -> Self {
        match kind {
            Kind::Push | Kind::SaveFlags => Self { bytes: self.bytes + 1, ..self },
            Kind::Pop | Kind::RestoreFlags => Self { bytes: self.bytes - 1, ..self },
            Kind::BeginDigits { most, end } => {
                Self { digits: u32::from(most) + u32::from(end == DigitsEnd::Sentinel), ..self }
            }
            Kind::PrintDigits { .. } => Self { digits: 0, ..self },
            _ => self,
        }
    }

    /// The most during an operation, up to the start of its callee. A call pushes `call_bytes`.
    fn peak(self, kind: Kind, call_bytes: u32) -> u32 {
        let passing = match kind {
            Kind::Call(_) => call_bytes,
            Kind::Break(_) | Kind::Wide { by_break: true, .. } => INTERRUPT_BYTES,
            Kind::CheckStack(_) | Kind::Text { .. } | Kind::Wide { .. } => 1,
            Kind::Asm { pushes, .. } => pushes.most.into(),
            _ => 0,
        };
        self.after(kind).most().max(self.most() + passing)
    }
}
