//! Runs images: the machine, its devices, and what its stopping means. It does no I/O.

mod device;
mod replay;

pub use device::DeviceRequest;
pub use replay::Replay;

use crate::object::map::Place;
use crate::support::fault::Fault;
use std::fmt;
use tiny_lemon_vm::devices::image::ImageError;
use tiny_lemon_vm::devices::{self, Console, Peripherals};
use tiny_lemon_vm::isa::Register;
use tiny_lemon_vm::{Halt, Machine, Revision, State, Stop};

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// The program halted.
    Halted,
    /// The program read a second time past the end of its input, which is a normal end too.
    InputEnded,
    /// The program stopped itself with a fault.
    Fault(Fault),
    /// The program took as many steps as it was allowed.
    StepLimit,
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Halted => f.write_str("halted"),
            Self::InputEnded => f.write_str("input ended"),
            Self::Fault(fault) => fault.fmt(f),
            Self::StepLimit => f.write_str("step limit"),
        }
    }
}

/// The machine that an image is to run on.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    pub revision: Revision,
    pub devices: Vec<DeviceRequest>,
}

/// A machine with its devices. A clone is a point in time.
#[derive(Clone, Debug)]
pub struct Computer {
    pub machine: Machine,
    pub devices: Peripherals,
}

impl Computer {
    pub fn boot(image: &[u8], setup: &Setup) -> Result<Self, ImageError> {
        let (mut machine, mut devices) = devices::load(image)?;
        machine.revision = setup.revision;
        setup.devices.iter().for_each(|request| request.plug_into(&mut devices));
        Ok(Self { machine, devices })
    }

    /// Takes at most `limit` more steps.
    pub fn run(&mut self, console: &mut impl Console, limit: u64) -> End {
        match self.machine.run(&mut self.devices.attach(console), limit) {
            Stop::Halted(Halt::Marker(opcode)) => {
                Fault::from_marker(opcode).map_or(End::Halted, End::Fault)
            }
            Stop::Halted(Halt::StackOverflow) => End::Fault(Fault::StackOverflow),
            // Popping until the stack is empty is a way to end, and compiled code never does it.
            Stop::Halted(Halt::Plain | Halt::StackUnderflow) => End::Halted,
            Stop::Device => End::InputEnded,
            Stop::StepLimit => End::StepLimit,
        }
    }

    /// Takes one step, and says if it was the last.
    pub fn step(&mut self, console: &mut impl Console) -> Option<End> {
        Some(self.run(console, 1)).filter(|&end| end != End::StepLimit)
    }

    pub fn state(&self) -> &State {
        &self.machine.state
    }

    pub fn steps(&self) -> u64 {
        self.machine.steps()
    }

    /// The bank that is mapped, if the program has banks.
    pub fn bank(&self) -> Option<u16> {
        self.devices.memory.as_ref().map(|memory| memory.bank())
    }

    /// Where the next instruction is.
    pub fn place(&self) -> Place {
        Place::in_view(self.bank(), self.state()[Register::P])
    }

    /// The byte at a place, unless that is in a bank which is not mapped.
    pub fn read(&self, place: Place) -> Option<u8> {
        let ram = &self.state().ram;
        match place {
            Place::Far(address) => self.devices.memory.as_ref()?.peek(address, ram),
            Place::Bank { bank, .. } if self.bank() != Some(bank) => None,
            _ => ram.get(place.address() as usize).copied(),
        }
    }

    /// The byte that `read` gives, to change.
    pub fn byte_mut(&mut self, place: Place) -> Option<&mut u8> {
        self.read(place)?;
        let ram = &mut self.machine.state.ram;
        match place {
            Place::Far(address) => self.devices.memory.as_mut()?.byte_mut(address, ram),
            _ => ram.get_mut(place.address() as usize),
        }
    }
}
