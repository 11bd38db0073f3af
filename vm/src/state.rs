//! The machine's memories and registers.

use crate::Device;
use crate::cpu;
use crate::isa::{Flag, Instruction, Register};
use core::ops::{Index, IndexMut};

/// The 256 bytes that hold code and data.
pub type Ram = [u8; 256];

/// A release of the CPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Revision {
    /// 1.0, which differs in its interrupts and in the flags of `INA`, `OUT`, `CMP` and `SLC`.
    V1_0,
    /// 1.1.
    #[default]
    V1_1,
}

/// Everything that a program can see, laid out as the C interface's `TL` begins.
///
/// Index it with a [`Register`]. Most hosts want a [`Machine`](crate::Machine), which holds one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct State {
    /// Code and data. The last byte is the interrupt vector.
    pub ram: Ram,
    /// The stack, which grows upward from 0.
    pub stack: [u8; 256],
    /// A D F I K O P S.
    pub registers: [u8; 8],
}

/// What the last step of [`State::advance`] did, if it was out of the ordinary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// It executed `HLT`, and P is back on it.
    Halted,
    /// The device asked to stop.
    DeviceStopped,
    /// It ran this unassigned opcode as a `NOP`.
    Unassigned(u8),
    /// A push found the stack full, and interrupted.
    StackOverflow,
    /// A pop found the stack empty, and interrupted.
    StackUnderflow,
}

impl Default for State {
    fn default() -> Self {
        Self { ram: [0; 256], stack: [0; 256], registers: [0; 8] }
    }
}

impl Index<Register> for State {
    type Output = u8;

    #[inline]
    fn index(&self, register: Register) -> &u8 {
        &self.registers[register as usize]
    }
}

impl IndexMut<Register> for State {
    #[inline]
    fn index_mut(&mut self, register: Register) -> &mut u8 {
        &mut self.registers[register as usize]
    }
}

impl State {
    /// Whether the flag is set.
    #[inline]
    pub fn flag(&self, flag: Flag) -> bool {
        self[Register::F] & flag.mask() != 0
    }

    /// The instruction at P, or `None` if its opcode is unassigned.
    #[inline]
    pub fn instruction(&self) -> Option<Instruction> {
        Instruction::decode(self.ram[usize::from(self[Register::P])])
    }

    /// The address that the instruction at P will resolve, if it has a mode.
    #[inline]
    pub fn address(&self) -> Option<u8> {
        let mode = self.instruction()?.mode()?;
        let base = self[mode.base()].wrapping_add(u8::from(mode.base() == Register::P));
        Some(if mode.is_indirect() { self.ram[usize::from(base)] } else { base })
    }

    /// Executes `limit` steps, or fewer if one of them is an [`Event`]. Returns how many it took.
    /// It takes no interrupts from the device.
    #[inline(never)]
    pub fn advance(
        &mut self,
        revision: Revision,
        device: &mut dyn Device,
        limit: u64,
    ) -> (u64, Option<Event>) {
        match revision {
            Revision::V1_0 => cpu::run::<true>(self, device, limit),
            Revision::V1_1 => cpu::run::<false>(self, device, limit),
        }
    }

    /// Takes an external interrupt, whatever flag I says. Revision 1.0 drops the byte.
    pub fn interrupt(&mut self, revision: Revision, byte: u8) {
        use Register::*;
        let (saved, changed) = match revision {
            Revision::V1_0 => ([A, D, I, K, O, F, P], (F, 0)),
            Revision::V1_1 => ([P, A, D, I, K, O, F], (A, byte)),
        };
        for register in saved {
            self.stack[usize::from(self[S])] = self[register];
            self[S] = self[S].wrapping_add(1);
        }
        self[P] = self.ram[255];
        self[changed.0] = changed.1;
    }
}
