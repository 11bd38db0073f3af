//! The tiny-lemon 8-bit teaching CPU. This crate is `no_std` and does no I/O of its own.
//!
//! A [`Machine`] runs against a [`Device`], which stands for everything behind its ports.
//!
//! ```
//! use tiny_lemon_vm::{Halt, Machine, Stop, devices::Buffers};
//!
//! // INA; ICA; OUT; HLT
//! let mut machine = Machine::with_image(&[0x7C, 0xD0, 0x7D, 0x7E]).unwrap();
//! let mut terminal = Buffers::new(b"a");
//! assert_eq!(machine.run(&mut terminal, 1000), Stop::Halted(Halt::Plain));
//! assert_eq!(terminal.output, b"b");
//! assert_eq!(machine.steps(), 4);
//! ```
//!
//! The default feature `alloc` adds the [`devices`], and the accumulator CPU, [`acc`].

#![no_std]
#![warn(missing_docs)]

#[cfg(feature = "alloc")]
extern crate alloc;

#[cfg(feature = "alloc")]
pub mod acc;
mod cpu;
mod device;
#[cfg(feature = "alloc")]
pub mod devices;
pub mod isa;
mod machine;
mod state;

pub use device::Device;
pub use machine::{Halt, ImageTooLong, Machine, Stop};
pub use state::{Event, Ram, Revision, State};
