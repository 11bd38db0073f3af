//! Registers and flags during a run. F is put together only when something reads it whole.

use super::Cpu;
use crate::isa::{Flag, Register};

/// Flags Z, C, N and O, whose bits in the state's F are stale during a run.
const ARITHMETIC_FLAGS: u8 = 0x0F;

impl<const OLD: bool> Cpu<'_, '_, OLD> {
    /// Sets Z and N from a value, and passes it on.
    #[inline(always)]
    pub(super) fn test(&mut self, value: u8) -> u8 {
        self.result = value.into();
        value
    }

    #[inline(always)]
    pub(super) fn flag(&self, flag: Flag) -> bool {
        match flag {
            Flag::Z => self.result as u8 == 0,
            Flag::N => self.result & 0x8080 != 0,
            Flag::C => self.run.carry,
            Flag::O => self.run.overflow,
            _ => self.state.flag(flag),
        }
    }

    #[inline(always)]
    pub(super) fn set_flag(&mut self, flag: Flag, on: bool) {
        match flag {
            Flag::Z => self.set_zero_and_negative(on, self.flag(Flag::N)),
            Flag::N => self.set_zero_and_negative(self.flag(Flag::Z), on),
            Flag::C => self.run.carry = on,
            Flag::O => self.run.overflow = on,
            _ if on => self.state[Register::F] |= flag.mask(),
            _ => self.state[Register::F] &= !flag.mask(),
        }
    }

    #[inline(always)]
    fn set_zero_and_negative(&mut self, zero: bool, negative: bool) {
        self.result = u16::from(!zero) | u16::from(negative) << 15;
    }

    #[inline(always)]
    pub(super) fn get(&self, register: Register) -> u8 {
        match register {
            Register::A => self.a,
            Register::P => self.p,
            Register::F => {
                let bit = |flag: Flag| u8::from(self.flag(flag)) << flag as u8;
                let others = self.state[register] & !ARITHMETIC_FLAGS;
                others | bit(Flag::Z) | bit(Flag::C) | bit(Flag::N) | bit(Flag::O)
            }
            _ => self.state[register],
        }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, register: Register, value: u8) {
        match register {
            Register::A => self.a = value,
            Register::P => self.p = value,
            Register::F => {
                let bit = |flag: Flag| value & flag.mask() != 0;
                self.state[register] = value;
                self.set_zero_and_negative(bit(Flag::Z), bit(Flag::N));
                (self.run.carry, self.run.overflow) = (bit(Flag::C), bit(Flag::O));
            }
            _ => self.state[register] = value,
        }
    }

    #[inline(always)]
    pub(super) fn bump(&mut self, register: Register, by: i8) {
        self.set(register, self.get(register).wrapping_add_signed(by));
    }
}
