//! The memory device of the banked target. It stores and moves bytes, and computes nothing.

use super::image::{Bank, BankedImage};
use super::port;
use crate::Ram;
use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

/// Banks of code, a store of data and a deep stack.
///
/// Mapping a bank writes the old bank's cells back to the store, replaces all of RAM with the new
/// bank, and fills its cells from the store.
#[derive(Clone, Debug)]
pub struct Memory {
    banks: Arc<[Bank]>,
    bank: u16,
    store: Vec<u8>,
    /// Little-endian. The last byte stays 0.
    address: [u8; 4],
    stack: Vec<u8>,
}

impl Memory {
    /// The depth of the deep stack, in bytes, from which the status port reads 0.
    pub const STACK_LIMIT: usize = 1 << 20;
    /// The depth from which pushes are dropped. The margin lets a program check only now and then.
    const STACK_SIZE: usize = 2 * Self::STACK_LIMIT;

    /// The device for a decoded image, with bank 0 mapped.
    pub(super) fn boot(image: BankedImage, ram: &mut Ram) -> Self {
        let mut store = vec![0; image.store_size as usize];
        for segment in &image.segments {
            store[segment.address as usize..][..segment.bytes.len()]
                .copy_from_slice(&segment.bytes);
        }
        let banks = image.banks.into();
        let memory = Self { banks, bank: 0, store, address: [0; 4], stack: vec![] };
        memory.fill(ram);
        memory
    }

    /// The bank that is mapped.
    pub fn bank(&self) -> u16 {
        self.bank
    }

    /// The deep stack, from its bottom.
    pub fn stack(&self) -> &[u8] {
        &self.stack
    }

    /// The current value of a byte of the store, which is in RAM while a cell maps it.
    pub fn peek(&self, address: u32, ram: &Ram) -> Option<u8> {
        match self.banks[usize::from(self.bank)].cells.iter().find(|cell| cell.store == address) {
            Some(cell) => Some(ram[usize::from(cell.ram)]),
            None => self.store.get(address as usize).copied(),
        }
    }

    /// The byte that [`peek`](Self::peek) reads, for a debugger to change.
    pub fn byte_mut<'a>(&'a mut self, address: u32, ram: &'a mut Ram) -> Option<&'a mut u8> {
        match self.banks[usize::from(self.bank)].cells.iter().find(|cell| cell.store == address) {
            Some(cell) => Some(&mut ram[usize::from(cell.ram)]),
            None => self.store.get_mut(address as usize),
        }
    }

    #[inline]
    pub(super) fn read(&mut self, port: u8) -> u8 {
        match port {
            port::ADDRESS..port::DATA => self.address[usize::from(port - port::ADDRESS)],
            port::DATA => self.addressed().map_or(0, |byte| *byte),
            port::STACK => self.stack.pop().unwrap_or(0),
            port::STATUS => u8::from(self.stack.len() < Self::STACK_LIMIT),
            _ => 0,
        }
    }

    #[inline]
    pub(super) fn write(&mut self, port: u8, byte: u8, ram: &mut Ram) {
        match port {
            port::BANK..port::ADDRESS => {
                self.map(u16::from_be_bytes([port - port::BANK, byte]), ram)
            }
            port::ADDRESS..port::DATA => self.address[usize::from(port - port::ADDRESS)] = byte,
            port::DATA => {
                if let Some(addressed) = self.addressed() {
                    *addressed = byte;
                }
            }
            port::STACK if self.stack.len() < Self::STACK_SIZE => self.stack.push(byte),
            _ => {}
        }
    }

    #[inline]
    fn addressed(&mut self) -> Option<&mut u8> {
        self.store.get_mut(u32::from_le_bytes(self.address) as usize)
    }

    fn map(&mut self, bank: u16, ram: &mut Ram) {
        if usize::from(bank) < self.banks.len() {
            for cell in &self.banks[usize::from(self.bank)].cells {
                self.store[cell.store as usize] = ram[usize::from(cell.ram)];
            }
            self.bank = bank;
            self.fill(ram);
        }
    }

    fn fill(&self, ram: &mut Ram) {
        let bank = &self.banks[usize::from(self.bank)];
        *ram = bank.ram;
        for cell in &bank.cells {
            ram[usize::from(cell.ram)] = self.store[cell.store as usize];
        }
    }
}
