//! What the CPU sees of the world.

use crate::Ram;
use core::ops::ControlFlow;

/// Everything behind the machine's ports. A device may move bytes in and out of RAM.
///
/// ```
/// use std::ops::ControlFlow;
/// use tiny_lemon_vm::{Device, Machine, Ram, Stop};
///
/// /// Counts up on every read, and ends the run when it is sent a 3.
/// struct Counter(u8);
///
/// impl Device for Counter {
///     fn input(&mut self, _port: u8, _ram: &mut Ram) -> Option<u8> {
///         self.0 += 1;
///         Some(self.0)
///     }
///
///     fn output(&mut self, _port: u8, byte: u8, _ram: &mut Ram) -> ControlFlow<()> {
///         if byte == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
///     }
/// }
///
/// // INA; OUT; ZRP
/// let mut cat = Machine::with_image(&[0x7C, 0x7D, 0x36]).unwrap();
/// assert_eq!(cat.run(&mut Counter(0), u64::MAX), Stop::Device);
/// assert_eq!(cat.steps(), 8);
/// ```
pub trait Device {
    /// Answers `INA`. `None` ends the run: the step counts, and A keeps its value.
    fn input(&mut self, port: u8, ram: &mut Ram) -> Option<u8>;

    /// Takes the byte of `OUT`. `Break` ends the run after this step.
    fn output(&mut self, port: u8, byte: u8, ram: &mut Ram) -> ControlFlow<()>;

    /// The step count at which it wants to interrupt. The request waits for a step that both
    /// begins and ends with flag I clear, so a slow handler cannot starve the program.
    ///
    /// The machine asks when a run begins and whenever a request falls due, not after port traffic.
    fn next_interrupt(&self) -> Option<u64> {
        None
    }

    /// Called when the machine takes that interrupt, with its step count. Returns the byte for A.
    fn acknowledge(&mut self, _steps: u64) -> u8 {
        0
    }
}
