//! The instruction set: the one table behind the CPU, the encoder, the printer and the optimiser.
//!
//! ```
//! use tiny_lemon_vm::isa::{Flag, Instruction, Mode};
//!
//! let load = Instruction::Lda(Mode::LP);
//! assert_eq!(load.opcode(), 0x17);
//! assert_eq!(load.to_string(), "LDA_LP");
//! assert_eq!(Instruction::from_mnemonic("lda_lp"), Some(load));
//! assert_eq!(load.size(), 2);
//! assert!(load.flags_written().contains(Flag::Z));
//! ```

mod effects;
mod mnemonic;

pub use effects::{Flags, Registers};

/// A register, in encoding order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Register {
    /// The accumulator.
    A,
    /// General.
    D,
    /// The flags.
    F,
    /// The input port.
    I,
    /// General.
    K,
    /// The output port.
    O,
    /// The program counter.
    P,
    /// The next free stack cell.
    S,
}

impl Register {
    /// Every register, in encoding order.
    pub const ALL: [Self; 8] =
        [Self::A, Self::D, Self::F, Self::I, Self::K, Self::O, Self::P, Self::S];
}

/// A bit of register F, from bit 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Flag {
    /// Zero.
    Z,
    /// Carry, or borrow after a subtraction.
    C,
    /// Negative.
    N,
    /// Signed overflow.
    O,
    /// External interrupts are masked.
    I,
    /// Break.
    B,
    /// Stack fault.
    S,
    /// Free for the program.
    U,
}

impl Flag {
    /// Every flag, from bit 0.
    pub const ALL: [Self; 8] =
        [Self::Z, Self::C, Self::N, Self::O, Self::I, Self::B, Self::S, Self::U];

    /// This flag's bit of register F.
    pub const fn mask(self) -> u8 {
        1 << self as u8
    }
}

/// How an instruction finds its address `a`. Its value is `RAM[a]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Mode {
    /// `a = A`
    A,
    /// `a = RAM[A]`
    LA,
    /// `a = D`
    D,
    /// `a = RAM[D]`
    LD,
    /// `a = K`
    K,
    /// `a = RAM[K]`
    LK,
    /// Immediate: `a` is the address of the operand byte.
    P,
    /// Absolute: `a` is the operand byte.
    LP,
}

impl Mode {
    /// Every mode, in encoding order.
    pub const ALL: [Self; 8] =
        [Self::A, Self::LA, Self::D, Self::LD, Self::K, Self::LK, Self::P, Self::LP];

    /// The register that the address starts from.
    pub const fn base(self) -> Register {
        match self {
            Self::A | Self::LA => Register::A,
            Self::D | Self::LD => Register::D,
            Self::K | Self::LK => Register::K,
            Self::P | Self::LP => Register::P,
        }
    }

    /// Whether the address is the byte that the base register points at.
    pub const fn is_indirect(self) -> bool {
        matches!(self, Self::LA | Self::LD | Self::LK | Self::LP)
    }
}

/// An operation that combines A with a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AluOp {
    /// `A += v`
    Add,
    /// `A += v + C`
    Adc,
    /// `A -= v`
    Sub,
    /// `A -= v + C`
    Sbc,
    /// `A &= v`
    And,
    /// `A |= v`
    Ora,
    /// `A = !(A | v)`
    Nor,
    /// `A ^= v`
    Xor,
}

impl AluOp {
    /// Every operation, in encoding order.
    pub const ALL: [Self; 8] =
        [Self::Add, Self::Adc, Self::Sub, Self::Sbc, Self::And, Self::Ora, Self::Nor, Self::Xor];
}

/// The two modes that an [`AluOp`] has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AluMode {
    /// Immediate.
    P,
    /// Absolute.
    LP,
}

/// One of the 223 instructions, without its operand byte. `a` and `v` come from the [`Mode`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Instruction {
    /// Nothing.
    Nop,
    /// `A = r`. There is no `Mv(A)`: its opcode is that of `Nop`.
    Mv(Register),
    /// `r = A`
    Ld(Register),
    /// `A = v`
    Lda(Mode),
    /// `RAM[a] = A`
    Sta(Mode),
    /// Swap A and `r`.
    Xc(Register),
    /// Swap A and `RAM[a]`.
    Xcb(Mode),
    /// `r = 0`
    Zr(Register),
    /// `RAM[a] = 0`
    Zrb(Mode),
    /// Clear the flag.
    Ff(Flag),
    /// Set the flag.
    Ft(Flag),
    /// Jump to the operand if the flag is clear.
    Jf(Flag),
    /// Jump to the operand if the flag is set.
    Jt(Flag),
    /// `P = a`
    Jmp(Mode),
    /// Push P, unchecked, then `P = a`.
    Jsr(Mode),
    /// `A -= 1`, then `P = a` unless A is 0.
    Lup(Mode),
    /// Push A D I K O F.
    Psr,
    /// Pop F O K I D A.
    Ppr,
    /// Return from an interrupt.
    Rti,
    /// Interrupt, then set flag B.
    Brk,
    /// `A =` a byte from port I.
    Ina,
    /// Send A to port O.
    Out,
    /// Stop, with P on this instruction.
    Hlt,
    /// Push `r`.
    Ps(Register),
    /// Push `v`.
    Psh(Mode),
    /// Pop into `r`. `Pp(P)` is return.
    Pp(Register),
    /// Pop into `RAM[a]`.
    Pop(Mode),
    /// Copy the top of the stack into `r`.
    Pk(Register),
    /// Copy the top of the stack into `RAM[a]`.
    Pik(Mode),
    /// The flags of `A - v`.
    Cmp(Mode),
    /// The flags of `A & v`.
    Tst(Mode),
    /// Combine A with `v`.
    Alu(AluOp, AluMode),
    /// `A += 1`
    Ica,
    /// `A -= 1`
    Dca,
    /// `A = !A`
    Nta,
    /// `A = -A`
    Nga,
    /// Shift A left into C.
    Shl,
    /// Rotate A left through C.
    Slc,
    /// Shift A right into C.
    Shr,
    /// Rotate A right through C.
    Src,
    /// `RAM[a] += 1`, absolute.
    Inc,
    /// `RAM[a] -= 1`, absolute.
    Dec,
    /// `RAM[a] = !v`, absolute.
    Not,
    /// `RAM[a] = -v`, absolute.
    Neg,
    /// `D += 1`, with no flags.
    Icd,
    /// `D -= 1`, with no flags.
    Dcd,
    /// `K += 1`, with no flags.
    Ick,
    /// `K -= 1`, with no flags.
    Dck,
}

/// The instructions of opcodes 78 to 7E.
const CONTROL: [Instruction; 7] = {
    use Instruction::*;
    [Psr, Ppr, Rti, Brk, Ina, Out, Hlt]
};

/// The instructions of opcodes D0 to DF.
const UNARY: [Instruction; 16] = {
    use Instruction::*;
    [Ica, Dca, Nta, Nga, Shl, Slc, Shr, Src, Inc, Dec, Not, Neg, Icd, Dcd, Ick, Dck]
};

impl Instruction {
    /// Every instruction, in opcode order.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..=u8::MAX).filter_map(Self::decode)
    }

    /// The instruction with this opcode. 7F and E0 to FF have none, and run as `Nop`.
    pub const fn decode(opcode: u8) -> Option<Self> {
        let low = opcode as usize & 7;
        let (register, flag, mode) = (Register::ALL[low], Flag::ALL[low], Mode::ALL[low]);
        Some(match opcode {
            0x00 => Self::Nop,
            0x01..=0x07 => Self::Mv(register),
            0x08..=0x0F => Self::Ld(register),
            0x10..=0x17 => Self::Lda(mode),
            0x18..=0x1F => Self::Sta(mode),
            0x20..=0x27 => Self::Xc(register),
            0x28..=0x2F => Self::Xcb(mode),
            0x30..=0x37 => Self::Zr(register),
            0x38..=0x3F => Self::Zrb(mode),
            0x40..=0x47 => Self::Ff(flag),
            0x48..=0x4F => Self::Ft(flag),
            0x50..=0x57 => Self::Jf(flag),
            0x58..=0x5F => Self::Jt(flag),
            0x60..=0x67 => Self::Jmp(mode),
            0x68..=0x6F => Self::Jsr(mode),
            0x70..=0x77 => Self::Lup(mode),
            0x78..=0x7E => CONTROL[low],
            0x80..=0x87 => Self::Ps(register),
            0x88..=0x8F => Self::Psh(mode),
            0x90..=0x97 => Self::Pp(register),
            0x98..=0x9F => Self::Pop(mode),
            0xA0..=0xA7 => Self::Pk(register),
            0xA8..=0xAF => Self::Pik(mode),
            0xB0..=0xB7 => Self::Cmp(mode),
            0xB8..=0xBF => Self::Tst(mode),
            0xC0..=0xC7 => Self::Alu(AluOp::ALL[low], AluMode::P),
            0xC8..=0xCF => Self::Alu(AluOp::ALL[low], AluMode::LP),
            0xD0..=0xDF => UNARY[opcode as usize & 15],
            0x7F | 0xE0..=0xFF => return None,
        })
    }

    /// The first byte of the encoding.
    pub const fn opcode(self) -> u8 {
        match self {
            Self::Nop => 0x00,
            Self::Mv(register) => register as u8,
            Self::Ld(register) => 0x08 + register as u8,
            Self::Lda(mode) => 0x10 + mode as u8,
            Self::Sta(mode) => 0x18 + mode as u8,
            Self::Xc(register) => 0x20 + register as u8,
            Self::Xcb(mode) => 0x28 + mode as u8,
            Self::Zr(register) => 0x30 + register as u8,
            Self::Zrb(mode) => 0x38 + mode as u8,
            Self::Ff(flag) => 0x40 + flag as u8,
            Self::Ft(flag) => 0x48 + flag as u8,
            Self::Jf(flag) => 0x50 + flag as u8,
            Self::Jt(flag) => 0x58 + flag as u8,
            Self::Jmp(mode) => 0x60 + mode as u8,
            Self::Jsr(mode) => 0x68 + mode as u8,
            Self::Lup(mode) => 0x70 + mode as u8,
            Self::Psr => 0x78,
            Self::Ppr => 0x79,
            Self::Rti => 0x7A,
            Self::Brk => 0x7B,
            Self::Ina => 0x7C,
            Self::Out => 0x7D,
            Self::Hlt => 0x7E,
            Self::Ps(register) => 0x80 + register as u8,
            Self::Psh(mode) => 0x88 + mode as u8,
            Self::Pp(register) => 0x90 + register as u8,
            Self::Pop(mode) => 0x98 + mode as u8,
            Self::Pk(register) => 0xA0 + register as u8,
            Self::Pik(mode) => 0xA8 + mode as u8,
            Self::Cmp(mode) => 0xB0 + mode as u8,
            Self::Tst(mode) => 0xB8 + mode as u8,
            Self::Alu(op, AluMode::P) => 0xC0 + op as u8,
            Self::Alu(op, AluMode::LP) => 0xC8 + op as u8,
            Self::Ica => 0xD0,
            Self::Dca => 0xD1,
            Self::Nta => 0xD2,
            Self::Nga => 0xD3,
            Self::Shl => 0xD4,
            Self::Slc => 0xD5,
            Self::Shr => 0xD6,
            Self::Src => 0xD7,
            Self::Inc => 0xD8,
            Self::Dec => 0xD9,
            Self::Not => 0xDA,
            Self::Neg => 0xDB,
            Self::Icd => 0xDC,
            Self::Dcd => 0xDD,
            Self::Ick => 0xDE,
            Self::Dck => 0xDF,
        }
    }

    /// The mode through which it finds an address, if it has one.
    pub const fn mode(self) -> Option<Mode> {
        use Instruction::*;
        match self {
            Lda(mode) | Sta(mode) | Xcb(mode) | Zrb(mode) | Jmp(mode) | Jsr(mode) | Lup(mode)
            | Psh(mode) | Pop(mode) | Pik(mode) | Cmp(mode) | Tst(mode) => Some(mode),
            Alu(_, AluMode::P) => Some(Mode::P),
            Alu(_, AluMode::LP) | Jf(_) | Jt(_) | Inc | Dec | Not | Neg => Some(Mode::LP),
            _ => None,
        }
    }

    /// The same operation in another mode, if the machine has it.
    pub const fn with_mode(self, mode: Mode) -> Option<Self> {
        use Instruction::*;
        Some(match (self, mode) {
            (Lda(_), _) => Lda(mode),
            (Sta(_), _) => Sta(mode),
            (Xcb(_), _) => Xcb(mode),
            (Zrb(_), _) => Zrb(mode),
            (Jmp(_), _) => Jmp(mode),
            (Jsr(_), _) => Jsr(mode),
            (Lup(_), _) => Lup(mode),
            (Psh(_), _) => Psh(mode),
            (Pop(_), _) => Pop(mode),
            (Pik(_), _) => Pik(mode),
            (Cmp(_), _) => Cmp(mode),
            (Tst(_), _) => Tst(mode),
            (Alu(op, _), Mode::P) => Alu(op, AluMode::P),
            (Alu(op, _), Mode::LP) => Alu(op, AluMode::LP),
            (Jf(_) | Jt(_) | Inc | Dec | Not | Neg, Mode::LP) => self,
            _ => return None,
        })
    }

    /// Whether an operand byte follows the opcode.
    pub const fn has_operand(self) -> bool {
        matches!(self.mode(), Some(Mode::P | Mode::LP))
    }

    /// The length of the encoding in bytes: 1 or 2.
    pub const fn size(self) -> usize {
        1 + self.has_operand() as usize
    }
}
