//! What each instruction reads and writes on revision 1.1, stack faults aside.

use super::{AluOp, Flag, Instruction, Register};

macro_rules! small_set {
    ($(#[$doc:meta])* $set:ident of $member:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $set(u8);

        impl $set {
            /// The empty set.
            pub const NONE: Self = Self(0);
            /// The full set.
            pub const ALL: Self = Self(u8::MAX);

            /// The set of these members.
            pub const fn of(members: &[$member]) -> Self {
                match members {
                    [] => Self::NONE,
                    [first, rest @ ..] => Self(1 << *first as u8 | Self::of(rest).0),
                }
            }

            /// One bit for each member, in encoding order.
            pub const fn bits(self) -> u8 {
                self.0
            }

            /// Whether this is a member.
            pub const fn contains(self, member: $member) -> bool {
                self.0 >> member as u8 & 1 != 0
            }

            /// Whether it has no member.
            pub const fn is_empty(self) -> bool {
                self.0 == 0
            }
        }

        impl core::ops::BitOr for $set {
            type Output = Self;
            fn bitor(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }
        }

        impl core::ops::BitAnd for $set {
            type Output = Self;
            fn bitand(self, other: Self) -> Self {
                Self(self.0 & other.0)
            }
        }

        impl core::ops::Sub for $set {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(self.0 & !other.0)
            }
        }
    };
}

small_set! {
    /// A set of flags.
    Flags of Flag
}

small_set! {
    /// A set of registers.
    Registers of Register
}

/// What PSR saves, and the stack pointer.
const SAVED: Registers = {
    use Register::*;
    Registers::of(&[A, D, F, I, K, O, S])
};

impl Instruction {
    /// The flags that its outcome depends on.
    pub const fn flags_read(self) -> Flags {
        use Instruction::*;
        match self {
            Mv(Register::F) | Xc(Register::F) | Ps(Register::F) | Psr | Brk => Flags::ALL,
            Jf(flag) | Jt(flag) => Flags::of(&[flag]),
            Alu(AluOp::Adc | AluOp::Sbc, _) | Slc | Src => Flags::of(&[Flag::C]),
            _ => Flags::NONE,
        }
    }

    /// The flags that it always overwrites. It leaves the others alone.
    pub const fn flags_written(self) -> Flags {
        use {Flag::*, Instruction::*};
        match self {
            Ld(Register::F) | Xc(Register::F) | Zr(Register::F) | Pp(Register::F)
            | Pk(Register::F) | Ppr | Rti => Flags::ALL,
            Ff(flag) | Ft(flag) => Flags::of(&[flag]),
            Brk => Flags::of(&[B]),
            Alu(AluOp::Add | AluOp::Adc | AluOp::Sub | AluOp::Sbc, _)
            | Cmp(_)
            | Ica
            | Dca
            | Inc
            | Dec => Flags::of(&[Z, N, C, O]),
            Nta | Nga | Not | Neg => Flags::of(&[Z, N, O]),
            Shl | Slc | Shr | Src => Flags::of(&[Z, N, C]),
            Mv(_) | Ld(_) | Lda(_) | Xc(_) | Xcb(_) | Zr(_) | Tst(_) | Alu(..) => {
                Flags::of(&[Z, N])
            }
            _ => Flags::NONE,
        }
    }

    /// The registers that it reads, its mode's included. F and P count only where they are read
    /// whole, as data.
    pub fn registers_read(self) -> Registers {
        use {Instruction::*, Register::*};
        let base = self.mode().map_or(Registers::NONE, |mode| Registers::of(&[mode.base()]));
        let own = match self {
            Mv(register) => Registers::of(&[register]),
            Xc(register) => Registers::of(&[A, register]),
            Ps(register) => Registers::of(&[S, register]),
            Ld(_) | Sta(_) | Xcb(_) | Lup(_) | Cmp(_) | Tst(_) | Alu(..) | Ica | Dca | Nta
            | Nga | Shl | Slc | Shr | Src => Registers::of(&[A]),
            Jsr(_) | Ppr | Rti | Psh(_) | Pp(_) | Pop(_) | Pk(_) | Pik(_) => Registers::of(&[S]),
            Psr | Brk => SAVED,
            Ina => Registers::of(&[I]),
            Out => Registers::of(&[A, O]),
            Icd | Dcd => Registers::of(&[D]),
            Ick | Dck => Registers::of(&[K]),
            _ => Registers::NONE,
        };
        own | (base - Registers::of(&[P]))
    }

    /// The registers that it writes. F counts only where it is written whole, and P wherever
    /// control may go elsewhere than to the next instruction.
    pub const fn registers_written(self) -> Registers {
        use {Instruction::*, Register::*};
        match self {
            Mv(_) | Lda(_) | Xcb(_) | Ina | Alu(..) | Ica | Dca | Nta | Nga | Shl | Slc | Shr
            | Src => Registers::of(&[A]),
            Ld(register) | Zr(register) | Pk(register) => Registers::of(&[register]),
            Xc(register) => Registers::of(&[A, register]),
            Pp(register) => Registers::of(&[S, register]),
            Jf(_) | Jt(_) | Jmp(_) | Hlt => Registers::of(&[P]),
            Jsr(_) | Brk => Registers::of(&[P, S]),
            Lup(_) => Registers::of(&[A, P]),
            Psr | Ps(_) | Psh(_) | Pop(_) => Registers::of(&[S]),
            Ppr => SAVED,
            Rti => Registers::ALL,
            Icd | Dcd => Registers::of(&[D]),
            Ick | Dck => Registers::of(&[K]),
            _ => Registers::NONE,
        }
    }

    /// Whether it reads `RAM[a]`, the byte at its mode's address.
    pub const fn reads_memory(self) -> bool {
        use Instruction::*;
        matches!(self, Lda(_) | Xcb(_) | Psh(_) | Cmp(_) | Tst(_) | Alu(..) | Inc | Dec | Not | Neg)
    }

    /// Whether it writes `RAM[a]`, the byte at its mode's address.
    pub const fn writes_memory(self) -> bool {
        use Instruction::*;
        matches!(self, Sta(_) | Xcb(_) | Zrb(_) | Pop(_) | Pik(_) | Inc | Dec | Not | Neg)
    }
}
