//! A console in memory.

use super::{Console, Screen};
use crate::{Device, Ram};
use alloc::collections::VecDeque;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::ops::ControlFlow;
use core::time::Duration;

/// A terminal whose input is given beforehand and whose output is kept.
///
/// At the end of the input one read gives 0, and the next ends the run. Keys come from the same
/// input, and each frame of the screen is written to the output as text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Buffers {
    /// What is still to be read.
    pub input: VecDeque<u8>,
    /// What has been written.
    pub output: Vec<u8>,
    ended: bool,
}

impl Buffers {
    /// A terminal with this input.
    pub fn new(input: &[u8]) -> Self {
        Self { input: input.to_vec().into(), ..Self::default() }
    }

    #[inline]
    fn read(&mut self) -> Option<u8> {
        self.input.pop_front().or_else(|| (!core::mem::replace(&mut self.ended, true)).then_some(0))
    }
}

impl Device for Buffers {
    #[inline]
    fn input(&mut self, _port: u8, _ram: &mut Ram) -> Option<u8> {
        self.read()
    }

    #[inline]
    fn output(&mut self, _port: u8, byte: u8, _ram: &mut Ram) -> ControlFlow<()> {
        self.output.push(byte);
        ControlFlow::Continue(())
    }
}

impl Console for Buffers {
    fn key(&mut self) -> Option<u8> {
        self.read()
    }

    fn show(&mut self, screen: &Screen, _pause: Duration) -> ControlFlow<()> {
        self.output.extend(screen.to_string().bytes());
        ControlFlow::Continue(())
    }
}
