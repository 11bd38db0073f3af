//! The interpreter. `execute` is written once over [`Instruction`], and the dispatch inlines it for
//! each opcode, so that decoding, modes and register choices all fold away.

use crate::isa::{AluOp, Flag, Instruction, Mode, Register};
use crate::{Device, Event, Revision, State};

/// Runs `limit` steps, or up to and including the first event. `OLD` selects revision 1.0.
pub fn run<const OLD: bool>(
    state: &mut State,
    device: &mut dyn Device,
    limit: u64,
) -> (u64, Option<Event>) {
    let mut cpu = Cpu::<OLD>::load(state);
    let mut left = limit;
    let event = loop {
        if left == 0 {
            break None;
        }
        left -= 1;
        if let Err(event) = cpu.step(device) {
            break Some(event);
        }
    };
    cpu.store();
    (limit - left, event)
}

/// The busy registers and flags, held apart from the state so that they stay in host registers.
struct Cpu<'a, const OLD: bool> {
    state: &'a mut State,
    a: u8,
    d: u8,
    k: u8,
    p: u8,
    s: u8,
    /// The last result. Z is set when the low byte is 0, and N when either byte is negative.
    result: u16,
    carry: bool,
    overflow: bool,
}

/// Flags Z, C, N and O, whose bits in the state's F are stale during a run.
const ARITHMETIC_FLAGS: u8 = 0x0F;

/// What `PSR` pushes, in order.
const SAVED: [Register; 6] =
    [Register::A, Register::D, Register::I, Register::K, Register::O, Register::F];

/// A `match` with one arm for each opcode below E0, in which `$constant` is that opcode.
macro_rules! for_each_opcode {
    ($opcode:expr, $constant:ident => $body:expr) => {
        for_each_opcode!(@arms $opcode, $constant, $body,
            0x00 0x01 0x02 0x03 0x04 0x05 0x06 0x07 0x08 0x09 0x0A 0x0B 0x0C 0x0D 0x0E 0x0F
            0x10 0x11 0x12 0x13 0x14 0x15 0x16 0x17 0x18 0x19 0x1A 0x1B 0x1C 0x1D 0x1E 0x1F
            0x20 0x21 0x22 0x23 0x24 0x25 0x26 0x27 0x28 0x29 0x2A 0x2B 0x2C 0x2D 0x2E 0x2F
            0x30 0x31 0x32 0x33 0x34 0x35 0x36 0x37 0x38 0x39 0x3A 0x3B 0x3C 0x3D 0x3E 0x3F
            0x40 0x41 0x42 0x43 0x44 0x45 0x46 0x47 0x48 0x49 0x4A 0x4B 0x4C 0x4D 0x4E 0x4F
            0x50 0x51 0x52 0x53 0x54 0x55 0x56 0x57 0x58 0x59 0x5A 0x5B 0x5C 0x5D 0x5E 0x5F
            0x60 0x61 0x62 0x63 0x64 0x65 0x66 0x67 0x68 0x69 0x6A 0x6B 0x6C 0x6D 0x6E 0x6F
            0x70 0x71 0x72 0x73 0x74 0x75 0x76 0x77 0x78 0x79 0x7A 0x7B 0x7C 0x7D 0x7E 0x7F
            0x80 0x81 0x82 0x83 0x84 0x85 0x86 0x87 0x88 0x89 0x8A 0x8B 0x8C 0x8D 0x8E 0x8F
            0x90 0x91 0x92 0x93 0x94 0x95 0x96 0x97 0x98 0x99 0x9A 0x9B 0x9C 0x9D 0x9E 0x9F
            0xA0 0xA1 0xA2 0xA3 0xA4 0xA5 0xA6 0xA7 0xA8 0xA9 0xAA 0xAB 0xAC 0xAD 0xAE 0xAF
            0xB0 0xB1 0xB2 0xB3 0xB4 0xB5 0xB6 0xB7 0xB8 0xB9 0xBA 0xBB 0xBC 0xBD 0xBE 0xBF
            0xC0 0xC1 0xC2 0xC3 0xC4 0xC5 0xC6 0xC7 0xC8 0xC9 0xCA 0xCB 0xCC 0xCD 0xCE 0xCF
            0xD0 0xD1 0xD2 0xD3 0xD4 0xD5 0xD6 0xD7 0xD8 0xD9 0xDA 0xDB 0xDC 0xDD 0xDE 0xDF)
    };
    (@arms $opcode:expr, $constant:ident, $body:expr, $($value:literal)*) => {
        match $opcode {
            $($value => { const $constant: u8 = $value; $body })*
            unassigned => Err(Event::Unassigned(unassigned)),
        }
    };
}

impl<'a, const OLD: bool> Cpu<'a, OLD> {
    #[inline(always)]
    fn load(state: &'a mut State) -> Self {
        let mut cpu =
            Self { state, a: 0, d: 0, k: 0, p: 0, s: 0, result: 0, carry: false, overflow: false };
        cpu.reload();
        cpu
    }

    #[inline(always)]
    fn reload(&mut self) {
        let flags;
        [self.a, self.d, flags, _, self.k, _, self.p, self.s] = self.state.registers;
        self.set(Register::F, flags);
    }

    #[inline(always)]
    fn store(&mut self) {
        use Register::*;
        self.state[A] = self.a;
        self.state[D] = self.d;
        self.state[F] = self.get(F);
        self.state[K] = self.k;
        self.state[P] = self.p;
        self.state[S] = self.s;
    }

    #[inline(always)]
    fn step(&mut self, device: &mut dyn Device) -> Result<(), Event> {
        let opcode = self.read(self.p);
        self.p = self.p.wrapping_add(1);
        for_each_opcode!(opcode, OPCODE => match const { Instruction::decode(OPCODE) } {
            Some(instruction) => self.execute(instruction, device),
            None => Err(Event::Unassigned(OPCODE)),
        })
    }

    #[inline(always)]
    fn execute(&mut self, instruction: Instruction, device: &mut dyn Device) -> Result<(), Event> {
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
                let byte = device.input(self.state[Register::I], &mut self.state.ram);
                self.a = byte.ok_or(Event::DeviceStopped)?;
                if OLD {
                    self.test(self.a);
                }
            }
            Out => {
                if OLD {
                    self.test(self.a);
                }
                if device.output(self.state[Register::O], self.a, &mut self.state.ram).is_break() {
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
                    self.carry = self.a.overflowing_add(value.wrapping_neg()).1;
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
            Icd => self.d = self.d.wrapping_add(1),
            Dcd => self.d = self.d.wrapping_sub(1),
            Ick => self.k = self.k.wrapping_add(1),
            Dck => self.k = self.k.wrapping_sub(1),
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
            self.p = address;
        }
    }

    #[inline(always)]
    fn combine(&mut self, op: AluOp, value: u8) -> u8 {
        match op {
            AluOp::Add => self.add(self.a, value, false),
            AluOp::Adc => self.add(self.a, value, self.carry),
            AluOp::Sub => self.subtract(self.a, value, false),
            AluOp::Sbc => self.subtract(self.a, value, self.carry),
            AluOp::And => self.test(self.a & value),
            AluOp::Ora => self.test(self.a | value),
            AluOp::Nor => self.test(!(self.a | value)),
            AluOp::Xor => self.test(self.a ^ value),
        }
    }

    #[inline(always)]
    fn unary(&mut self, instruction: Instruction, value: u8) -> u8 {
        use Instruction::*;
        let carry_in = u8::from(self.carry && matches!(instruction, Slc | Src));
        match instruction {
            Ica | Inc => self.add(value, 1, false),
            Dca | Dec => self.subtract(value, 1, false),
            Nta | Not => {
                self.overflow = true;
                self.test(!value)
            }
            Nga | Neg => {
                self.overflow = value != 0;
                self.test(value.wrapping_neg())
            }
            Shl | Slc => {
                self.carry = value > 127;
                let shifted = value << 1;
                self.test(if OLD { shifted } else { shifted | carry_in });
                shifted | carry_in
            }
            _ => {
                self.carry = value & 1 != 0;
                self.test(value >> 1 | carry_in << 7)
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, left: u8, right: u8, carry: bool) -> u8 {
        let addend = u32::from(right) + u32::from(carry);
        self.carry = u32::from(left) + addend > 255;
        self.sum(left, addend as u8)
    }

    #[inline(always)]
    fn subtract(&mut self, left: u8, right: u8, borrow: bool) -> u8 {
        let subtrahend = u32::from(right) + u32::from(borrow);
        self.carry = u32::from(left) < subtrahend;
        self.sum(left, (subtrahend as u8).wrapping_neg())
    }

    /// Flag O comes from one addend byte, which is not quite the textbook overflow.
    #[inline(always)]
    fn sum(&mut self, left: u8, addend: u8) -> u8 {
        let (sum, overflow) = (left as i8).overflowing_add(addend as i8);
        self.overflow = overflow;
        self.test(sum as u8)
    }

    /// Sets Z and N from a value, and passes it on.
    #[inline(always)]
    fn test(&mut self, value: u8) -> u8 {
        self.result = value.into();
        value
    }

    #[inline(always)]
    fn flag(&self, flag: Flag) -> bool {
        match flag {
            Flag::Z => self.result as u8 == 0,
            Flag::N => self.result & 0x8080 != 0,
            Flag::C => self.carry,
            Flag::O => self.overflow,
            _ => self.state.flag(flag),
        }
    }

    #[inline(always)]
    fn set_flag(&mut self, flag: Flag, on: bool) {
        match flag {
            Flag::Z => self.set_zero_and_negative(on, self.flag(Flag::N)),
            Flag::N => self.set_zero_and_negative(self.flag(Flag::Z), on),
            Flag::C => self.carry = on,
            Flag::O => self.overflow = on,
            _ if on => self.state[Register::F] |= flag.mask(),
            _ => self.state[Register::F] &= !flag.mask(),
        }
    }

    #[inline(always)]
    fn set_zero_and_negative(&mut self, zero: bool, negative: bool) {
        self.result = u16::from(!zero) | u16::from(negative) << 15;
    }

    #[inline(always)]
    fn get(&self, register: Register) -> u8 {
        match register {
            Register::A => self.a,
            Register::D => self.d,
            Register::K => self.k,
            Register::P => self.p,
            Register::S => self.s,
            Register::I | Register::O => self.state[register],
            Register::F => {
                let bit = |flag: Flag| u8::from(self.flag(flag)) << flag as u8;
                let others = self.state[register] & !ARITHMETIC_FLAGS;
                others | bit(Flag::Z) | bit(Flag::C) | bit(Flag::N) | bit(Flag::O)
            }
        }
    }

    #[inline(always)]
    fn set(&mut self, register: Register, value: u8) {
        match register {
            Register::A => self.a = value,
            Register::D => self.d = value,
            Register::K => self.k = value,
            Register::P => self.p = value,
            Register::S => self.s = value,
            Register::I | Register::O => self.state[register] = value,
            Register::F => {
                let bit = |flag: Flag| value & flag.mask() != 0;
                self.state[register] = value;
                self.set_zero_and_negative(bit(Flag::Z), bit(Flag::N));
                (self.carry, self.overflow) = (bit(Flag::C), bit(Flag::O));
            }
        }
    }

    #[inline(always)]
    fn read(&self, address: u8) -> u8 {
        self.state.ram[usize::from(address)]
    }

    #[inline(always)]
    fn write(&mut self, address: u8, value: u8) {
        self.state.ram[usize::from(address)] = value;
    }

    #[inline(always)]
    fn top(&self) -> u8 {
        self.state.stack[usize::from(self.s.wrapping_sub(1))]
    }

    /// An unchecked push.
    #[inline(always)]
    fn put(&mut self, value: u8) {
        self.state.stack[usize::from(self.s)] = value;
        self.s = self.s.wrapping_add(1);
    }

    /// An unchecked pop.
    #[inline(always)]
    fn take(&mut self) -> u8 {
        let value = self.top();
        self.s = self.s.wrapping_sub(1);
        value
    }

    #[inline(always)]
    fn push(&mut self, value: u8) -> Result<(), Event> {
        if self.s == u8::MAX {
            self.interrupt(Flag::S);
            return Err(Event::StackOverflow);
        }
        self.put(value);
        Ok(())
    }

    #[inline(always)]
    fn pop(&mut self) -> Result<u8, Event> {
        if self.s == 0 {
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
        self.reload();
    }
}
