//! The standard devices. None does I/O: a host supplies a [`Console`] for that.
//!
//! ```
//! use tiny_lemon_vm::Machine;
//! use tiny_lemon_vm::devices::{Buffers, Peripherals, Random, port};
//!
//! // LDA_P RANDOM; LDI; INA; OUT; HLT
//! let mut machine = Machine::with_image(&[0x16, port::RANDOM, 0x0B, 0x7C, 0x7D, 0x7E]).unwrap();
//! let mut peripherals = Peripherals::default();
//! peripherals.random = Some(Random::new(7));
//! let mut console = Buffers::default();
//! machine.run(&mut peripherals.attach(&mut console), 100);
//! assert_eq!(console.output, [Random::new(7).next_byte()]);
//! ```

mod buffers;
pub mod image;
mod memory;
mod random;
mod screen;
mod timer;

pub use buffers::Buffers;
pub use memory::Memory;
pub use random::Random;
pub use screen::Screen;
pub use timer::Timer;

use crate::{Device, Machine, Ram};
use core::ops::ControlFlow;
use core::time::Duration;
use image::{BankedImage, ImageError};

/// The ports of the standard devices. The port of a device that is absent leads to the terminal.
pub mod port {
    /// The terminal.
    pub const TERMINAL: u8 = 0;
    /// Read: a random byte.
    pub const RANDOM: u8 = 1;
    /// Read: the next key, or 0 if none is waiting.
    pub const KEY: u8 = 2;
    /// Read or write: the screen's cursor, as 16 × row + column.
    pub const CURSOR: u8 = 3;
    /// Read or write: the character under the cursor, which stays where it is.
    pub const CELL: u8 = 4;
    /// Write: show the screen, then wait so many hundredths of a second.
    pub const FRAME: u8 = 5;
    /// Write to `BANK + n / 256` the byte `n % 256`: map bank `n`. There are 16 such ports.
    pub const BANK: u8 = 0xE0;
    /// Read or write `ADDRESS + n`: byte `n` of the 24-bit address, lowest first.
    pub const ADDRESS: u8 = 0xF0;
    /// Read or write: the byte of the store at that address.
    pub const DATA: u8 = 0xF3;
    /// Write: push on the deep stack. Read: pop.
    pub const STACK: u8 = 0xF4;
    /// Read: 1 while the deep stack is below its limit, and else 0.
    pub const STATUS: u8 = 0xF5;
}

/// The host's side of the devices. As a [`Device`] it is the terminal, and gets every free port.
pub trait Console: Device {
    /// The next key without waiting, or 0 if there is none. `None` ends the run.
    fn key(&mut self) -> Option<u8>;

    /// Shows the screen, then lets this much time pass. `Break` ends the run.
    fn show(&mut self, screen: &Screen, pause: Duration) -> ControlFlow<()>;
}

/// The devices that are plugged in. By default there are none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Peripherals {
    /// The random source.
    pub random: Option<Random>,
    /// The timer interrupt.
    pub timer: Option<Timer>,
    /// The screen, which brings the raw keys with it.
    pub screen: Option<Screen>,
    /// The memory device of a banked image.
    pub memory: Option<Memory>,
}

/// A machine that is ready to run an image of either kind, with the memory device if it is banked.
pub fn load(image: &[u8]) -> Result<(Machine, Peripherals), ImageError> {
    if let Ok(machine) = Machine::with_image(image) {
        return Ok((machine, Peripherals::default()));
    }
    let mut machine = Machine::default();
    let memory = Memory::boot(BankedImage::decode(image)?, &mut machine.state.ram);
    Ok((machine, Peripherals { memory: Some(memory), ..Peripherals::default() }))
}

impl Peripherals {
    /// These devices and the console together, to run a machine against.
    pub fn attach<'a, C: Console + ?Sized>(&'a mut self, console: &'a mut C) -> impl Device + 'a {
        Bus { devices: self, console }
    }
}

struct Bus<'a, C: ?Sized> {
    devices: &'a mut Peripherals,
    console: &'a mut C,
}

impl<C: Console + ?Sized> Device for Bus<'_, C> {
    #[inline]
    fn input(&mut self, port: u8, ram: &mut Ram) -> Option<u8> {
        match (port, &mut *self.devices) {
            (port::RANDOM, Peripherals { random: Some(random), .. }) => Some(random.next_byte()),
            (port::KEY, Peripherals { screen: Some(_), .. }) => self.console.key(),
            (port::CURSOR, Peripherals { screen: Some(screen), .. }) => Some(screen.cursor),
            (port::CELL, Peripherals { screen: Some(screen), .. }) => Some(*screen.cell()),
            (port::BANK..=port::STATUS, Peripherals { memory: Some(memory), .. }) => {
                Some(memory.read(port))
            }
            _ => self.console.input(port, ram),
        }
    }

    #[inline]
    fn output(&mut self, port: u8, byte: u8, ram: &mut Ram) -> ControlFlow<()> {
        match (port, &mut *self.devices) {
            (port::CURSOR, Peripherals { screen: Some(screen), .. }) => screen.cursor = byte,
            (port::CELL, Peripherals { screen: Some(screen), .. }) => *screen.cell() = byte,
            (port::FRAME, Peripherals { screen: Some(screen), .. }) => {
                self.console.show(screen, Duration::from_millis(10 * u64::from(byte)))?;
            }
            (port::BANK..=port::STATUS, Peripherals { memory: Some(memory), .. }) => {
                memory.write(port, byte, ram);
            }
            _ => self.console.output(port, byte, ram)?,
        }
        ControlFlow::Continue(())
    }

    fn next_interrupt(&self) -> Option<u64> {
        let timer = self.devices.timer.as_ref().map(Timer::due);
        timer.into_iter().chain(self.console.next_interrupt()).min()
    }

    fn acknowledge(&mut self, steps: u64) -> u8 {
        match &mut self.devices.timer {
            Some(timer) if timer.due() <= steps => timer.tick(steps),
            _ => self.console.acknowledge(steps),
        }
    }
}
