//! A whole machine: its state, its step count, and why it stops.

use crate::isa::{Flag, Instruction};
use crate::{Device, Event, Revision, State};
use core::fmt;

/// A tiny-lemon. Clone it to keep a point in time.
///
/// ```
/// use tiny_lemon_vm::{Machine, devices::Buffers, isa::Register};
///
/// // ICA; ZRP
/// let mut machine = Machine::with_image(&[0xD0, 0x36]).unwrap();
/// let start = machine.clone();
/// assert_eq!(machine.step(&mut Buffers::default()), None);
/// assert_eq!((start.state[Register::A], machine.state[Register::A]), (0, 1));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Machine {
    /// RAM, stack and registers, which a host may change between steps.
    pub state: State,
    /// The release of the CPU that it behaves as.
    pub revision: Revision,
    steps: u64,
    /// What a `HLT` would mean as the very next step.
    pending: Halt,
}

/// Why [`Machine::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It executed `HLT`, and P is still on it.
    Halted(Halt),
    /// The device asked to stop, as the terminal does after the end of its input.
    Device,
    /// It took as many steps as it was allowed.
    StepLimit,
}

/// What the step just before a `HLT` did. This is how a host tells a fault from a normal end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Halt {
    /// Nothing special.
    #[default]
    Plain,
    /// It executed this unassigned opcode. The same byte as an operand or as data does not count.
    Marker(u8),
    /// A push found the stack full, and the interrupt vector led straight to the `HLT`.
    StackOverflow,
    /// A pop found the stack empty, and the interrupt vector led straight to the `HLT`.
    StackUnderflow,
}

/// A bare image was longer than RAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageTooLong;

impl fmt::Display for ImageTooLong {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a bare image holds at most 256 bytes")
    }
}

impl core::error::Error for ImageTooLong {}

impl Machine {
    /// A machine of revision 1.1 with a bare image at address 0, and all else zero.
    pub fn with_image(image: &[u8]) -> Result<Self, ImageTooLong> {
        let mut machine = Self::default();
        machine.state.ram.get_mut(..image.len()).ok_or(ImageTooLong)?.copy_from_slice(image);
        Ok(machine)
    }

    /// How many instructions it has executed.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Executes one instruction, then takes the device's interrupt if one is due.
    /// Never returns [`Stop::StepLimit`].
    pub fn step(&mut self, device: &mut dyn Device) -> Option<Stop> {
        Some(self.run(device, 1)).filter(|stop| *stop != Stop::StepLimit)
    }

    /// Executes at most `limit` more instructions, exactly as repeated [`step`](Self::step)s would.
    pub fn run(&mut self, device: &mut dyn Device, limit: u64) -> Stop {
        let end = self.steps.saturating_add(limit);
        while self.steps < end {
            // The step on which a request falls due is taken alone, to see flag I on both sides.
            let quiet = device.next_interrupt().map_or(end, |due| due.saturating_sub(1));
            let pause = quiet.clamp(self.steps + 1, end);
            let was_masked = self.state.flag(Flag::I);
            let (taken, event) = self.state.advance(self.revision, device, pause - self.steps);
            self.steps += taken;
            let before = core::mem::take(&mut self.pending);
            match event {
                Some(Event::Halted) if taken == 1 => return Stop::Halted(before),
                Some(Event::Halted) => return Stop::Halted(Halt::Plain),
                Some(Event::DeviceStopped) => return Stop::Device,
                Some(Event::Unassigned(opcode)) => self.pending = Halt::Marker(opcode),
                Some(Event::StackOverflow) => self.pending = Halt::StackOverflow,
                Some(Event::StackUnderflow) => self.pending = Halt::StackUnderflow,
                None => {}
            }
            let due = device.next_interrupt().is_some_and(|at| at <= self.steps);
            let masked = was_masked || self.state.flag(Flag::I);
            if due && !masked && !self.is_reporting_fault() {
                self.force_interrupt(device.acknowledge(self.steps));
            }
        }
        Stop::StepLimit
    }

    /// Takes an external interrupt unless flag I masks it, and says whether it did.
    pub fn try_interrupt(&mut self, byte: u8) -> bool {
        let allowed = !self.state.flag(Flag::I);
        if allowed {
            self.force_interrupt(byte);
        }
        allowed
    }

    /// Takes an external interrupt, whatever flag I says.
    pub fn force_interrupt(&mut self, byte: u8) {
        self.pending = Halt::Plain;
        self.state.interrupt(self.revision, byte);
    }

    /// An interrupt between a fault and its `HLT` would hide the fault.
    fn is_reporting_fault(&self) -> bool {
        self.pending != Halt::Plain && self.state.instruction() == Some(Instruction::Hlt)
    }
}
