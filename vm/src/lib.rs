//! The tiny-lemon machine.

#![no_std]
#![warn(missing_docs)]

pub mod isa;
