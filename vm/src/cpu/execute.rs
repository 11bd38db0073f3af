//! What each instruction does.

use super::Cpu;
use crate::isa::{AluOp, Flag, Instruction, Mode, Register};
use crate::{Event, Revision};

/// What `PSR` pushes, in order.
const SAVED: [Register; 6] =
    [Register::A, Register::D, Register::I, Register::K, Register::O, Register::F];

impl<const OLD: bool> Cpu<'_, '_, OLD> {
    // A debug build would keep all of this in every handler, and in its stack frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn execute(&mut self, instruction: Instruction) -> Result<(), Event> {
        use Instruction::*;
        let address = match instruction.mode() {
            Some(mode) => self.resolve(mode),
            None => 0,
        };
        let value = if instruction.mode().is_some() { self.read(address) } else { self.a };
        match instruction {
            Nop => {}
            Mv(register) => self.a = self.test(self.get(register)),
            Ld(register) => {
                self.test(self.a);
                self.set(register, self.a);
            }
            Lda(_) => self.a = self.test(value),
            Sta(_) => self.write(address, self.a),
            Xc(register) => {
                let other = self.get(register);
                self.set(register, self.a);
                self.a = self.test(other);
            }
            Xcb(_) => {
                self.write(address, self.a);
                self.a = self.test(value);
            }
            Zr(register) => {
                self.test(0);
                self.set(register, 0);
            }
            Zrb(_) => self.write(address, 0),
            Ff(flag) => self.set_flag(flag, false),
            Ft(flag) => self.set_flag(flag, true),
            Jf(flag) => self.branch(!self.flag(flag), address),
            Jt(flag) => self.branch(self.flag(flag), address),
            Jmp(_) => self.p = address,
            Jsr(_) => {
                self.put(self.p);
                self.p = address;
            }
            Lup(_) => {
                self.a = self.a.wrapping_sub(1);
                self.branch(self.a != 0, address);
            }
            Psr => self.save_registers(),
            Ppr => self.restore_registers(),
            Rti if OLD => {
                self.p = self.take();
                self.restore_registers();
            }
            Rti => {
                self.restore_registers();
                self.p = self.take();
            }
            Brk => self.interrupt(Flag::B),
            Ina => {
                let byte = self.run.device.input(self.state[Register::I], &mut self.state.ram);
                self.a = byte.ok_or(Event::DeviceStopped)?;
                if OLD {
                    self.test(self.a);
                }
            }
            Out => {
                if OLD {
                    self.test(self.a);
                }
                if self
                    .run
                    .device
                    .output(self.state[Register::O], self.a, &mut self.state.ram)
                    .is_break()
                {
                    return Err(Event::DeviceStopped);
                }
            }
            Hlt => {
                self.p = self.p.wrapping_sub(1);
                return Err(Event::Halted);
            }
            Ps(register) => self.push(self.get(register))?,
            Psh(_) => self.push(value)?,
            Pp(register) => {
                let popped = self.pop()?;
                self.set(register, popped);
            }
            Pop(_) => {
                let popped = self.pop()?;
                self.write(address, popped);
            }
            Pk(register) => self.set(register, self.top()),
            Pik(_) => self.write(address, self.top()),
            Cmp(_) => {
                self.subtract(self.a, value, false);
                if OLD {
                    self.run.carry = self.a.overflowing_add(value.wrapping_neg()).1;
                }
            }
            Tst(_) => _ = self.test(self.a & value),
            Alu(op, _) => self.a = self.combine(op, value),
            Ica | Dca | Nta | Nga | Shl | Slc | Shr | Src => {
                self.a = self.unary(instruction, value)
            }
            Inc | Dec | Not | Neg => {
                let changed = self.unary(instruction, value);
                self.write(address, changed);
            }
            Icd => self.bump(Register::D, 1),
            Dcd => self.bump(Register::D, -1),
            Ick => self.bump(Register::K, 1),
            Dck => self.bump(Register::K, -1),
        }
        Ok(())
    }

    #[inline(always)]
    fn resolve(&mut self, mode: Mode) -> u8 {
        let base = self.get(mode.base());
        if matches!(mode.base(), Register::P) {
            self.p = self.p.wrapping_add(1);
        }
        if mode.is_indirect() { self.read(base) } else { base }
    }

    #[inline(always)]
    fn branch(&mut self, taken: bool, address: u8) {
        if taken {
            // Keeps this a host branch, which is predicted, where a conditional move would be waited for.
            core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::SeqCst);
            self.p = address;
        }
    }

    #[inline(always)]
    fn combine(&mut self, op: AluOp, value: u8) -> u8 {
        match op {
            AluOp::Add => self.add(self.a, value, false),
            AluOp::Adc => self.add(self.a, value, self.run.carry),
            AluOp::Sub => self.subtract(self.a, value, false),
            AluOp::Sbc => self.subtract(self.a, value, self.run.carry),
            AluOp::And => self.test(self.a & value),
            AluOp::Ora => self.test(self.a | value),
            AluOp::Nor => self.test(!(self.a | value)),
            AluOp::Xor => self.test(self.a ^ value),
        }
    }

    #[inline(always)]
    fn unary(&mut self, instruction: Instruction, value: u8) -> u8 {
        use Instruction::*;
        let carry_in = u8::from(self.run.carry && matches!(instruction, Slc | Src));
        match instruction {
            Ica | Inc => self.add(value, 1, false),
            Dca | Dec => self.subtract(value, 1, false),
            Nta | Not => {
                self.run.overflow = true;
                self.test(!value)
            }
            Nga | Neg => {
                self.run.overflow = value != 0;
                self.test(value.wrapping_neg())
            }
            Shl | Slc => {
                self.run.carry = value > 127;
                let shifted = value << 1;
                self.test(if OLD { shifted } else { shifted | carry_in });
                shifted | carry_in
            }
            _ => {
                self.run.carry = value & 1 != 0;
                self.test(value >> 1 | carry_in << 7)
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, left: u8, right: u8, carry: bool) -> u8 {
        let addend = u32::from(right) + u32::from(carry);
        self.run.carry = u32::from(left) + addend > 255;
        self.sum(left, addend as u8)
    }

    #[inline(always)]
    fn subtract(&mut self, left: u8, right: u8, borrow: bool) -> u8 {
        let subtrahend = u32::from(right) + u32::from(borrow);
        self.run.carry = u32::from(left) < subtrahend;
        self.sum(left, (subtrahend as u8).wrapping_neg())
    }

    /// Flag O comes from one addend byte, which is not quite the textbook overflow.
    #[inline(always)]
    fn sum(&mut self, left: u8, addend: u8) -> u8 {
        let (sum, overflow) = (left as i8).overflowing_add(addend as i8);
        self.run.overflow = overflow;
        self.test(sum as u8)
    }

    #[inline(always)]
    pub(super) fn read(&self, address: u8) -> u8 {
        self.state.ram[usize::from(address)]
    }

    #[inline(always)]
    fn write(&mut self, address: u8, value: u8) {
        self.state.ram[usize::from(address)] = value;
    }

    #[inline(always)]
    fn top(&self) -> u8 {
        self.state.stack[usize::from(self.state[Register::S].wrapping_sub(1))]
    }

    /// An unchecked push.
    #[inline(always)]
    fn put(&mut self, value: u8) {
        self.state.stack[usize::from(self.state[Register::S])] = value;
        self.bump(Register::S, 1);
    }

    /// An unchecked pop.
    #[inline(always)]
    fn take(&mut self) -> u8 {
        let value = self.top();
        self.bump(Register::S, -1);
        value
    }

    #[inline(always)]
    fn push(&mut self, value: u8) -> Result<(), Event> {
        if self.state[Register::S] == u8::MAX {
            self.interrupt(Flag::S);
            return Err(Event::StackOverflow);
        }
        self.put(value);
        Ok(())
    }

    #[inline(always)]
    fn pop(&mut self) -> Result<u8, Event> {
        if self.state[Register::S] == 0 {
            self.interrupt(Flag::S);
            return Err(Event::StackUnderflow);
        }
        Ok(self.take())
    }

    #[inline(always)]
    fn save_registers(&mut self) {
        for register in SAVED {
            self.put(self.get(register));
        }
    }

    #[inline(always)]
    fn restore_registers(&mut self) {
        for register in SAVED.into_iter().rev() {
            let value = self.take();
            self.set(register, value);
        }
    }

    #[inline(always)]
    fn interrupt(&mut self, cause: Flag) {
        self.store();
        self.state.interrupt(if OLD { Revision::V1_0 } else { Revision::V1_1 }, self.a);
        self.state[Register::F] |= cause.mask();
        self.load();
    }
}
