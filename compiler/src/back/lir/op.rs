//! The operations of the low-level IR, and what they work on.

use super::{BlockId, Pushes, TextForm, TextId, Wide};
use crate::front::tree::{ArrayId, AsmId, AsmRegister};
use crate::object::map::Home;
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use tiny_lemon_vm::isa::{AluOp, Flag, Register};

/// One byte of state: a register, a flag or a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub u32);

impl Slot {
    pub const A: Self = Self(0);
    pub const D: Self = Self(1);
    pub const K: Self = Self(2);
    pub const I: Self = Self(3);
    pub const O: Self = Self(4);
    /// Flags Z and N, which are always written together.
    pub const ZN: Self = Self(5);
    pub const C: Self = Self(6);
    pub const U: Self = Self(7);
    /// The slots before this one are the CPU's.
    pub const FIRST_VARIABLE: Self = Self(8);

    pub const fn is_variable(self) -> bool {
        self.0 >= Self::FIRST_VARIABLE.0
    }

    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub fn register(self) -> Option<Register> {
        use Register::*;
        [A, D, K, I, O].get(self.index()).copied()
    }

    /// Where the map says that it is, if it is a register that can hold a variable.
    pub fn home(self) -> Option<Home> {
        use AsmRegister::*;
        [D, K, I, O].into_iter().find(|&register| self == register.into()).map(Home::Register)
    }

    /// The slot that holds a flag, if the compiler follows that flag.
    pub fn of_flag(flag: Flag) -> Option<Self> {
        match flag {
            Flag::Z | Flag::N => Some(Self::ZN),
            Flag::C => Some(Self::C),
            Flag::U => Some(Self::U),
            Flag::O | Flag::I | Flag::B | Flag::S => None,
        }
    }
}

impl From<AsmRegister> for Slot {
    fn from(register: AsmRegister) -> Self {
        match register {
            AsmRegister::A => Self::A,
            AsmRegister::D => Self::D,
            AsmRegister::I => Self::I,
            AsmRegister::K => Self::K,
            AsmRegister::O => Self::O,
        }
    }
}

/// A byte that is known once the program is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Imm {
    Byte(u8),
    /// Byte number `byte` of an array's address plus `offset`.
    Address {
        array: ArrayId,
        offset: i32,
        byte: u8,
    },
}

impl Imm {
    pub fn resolve(self, address_of: impl FnOnce(ArrayId) -> u32) -> u8 {
        match self {
            Self::Byte(value) => value,
            Self::Address { array, offset, byte } => {
                address_of(array).wrapping_add_signed(offset).to_le_bytes()[usize::from(byte)]
            }
        }
    }

    /// This plus `step`, modulo 256, where that can be said before layout.
    pub fn plus(self, step: i8) -> Option<Self> {
        match self {
            Self::Byte(value) => Some(Self::Byte(value.wrapping_add_signed(step))),
            Self::Address { array, offset, byte: 0 } => {
                Some(Self::Address { array, offset: offset.wrapping_add(step.into()), byte: 0 })
            }
            Self::Address { .. } => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    Const(Imm),
    Slot(Slot),
    /// The array cell whose address is in a slot. After allocation, a variable is used so in one
    /// instruction at most, and lives in that instruction's operand byte.
    At(Slot),
    /// A cell of a near array. No pass assumes anything about its contents.
    Cell(ArrayId, u32),
    /// A variable that is left in memory, and that the analyses do not follow. See `large.rs`.
    Untracked(Slot),
}

impl Operand {
    pub const A: Self = Self::Slot(Slot::A);
    pub const ZERO: Self = Self::byte(0);

    pub const fn byte(value: u8) -> Self {
        Self::Const(Imm::Byte(value))
    }

    /// The variable that it names, tracked or not.
    pub fn variable(self) -> Option<Slot> {
        match self {
            Self::Untracked(slot) => Some(slot),
            _ => self.slot().filter(|slot| slot.is_variable()),
        }
    }

    /// The tracked slot that it is or that it points through.
    pub fn slot(self) -> Option<Slot> {
        match self {
            Self::Slot(slot) | Self::At(slot) => Some(slot),
            Self::Const(_) | Self::Cell(..) | Self::Untracked(_) => None,
        }
    }
}

impl From<Slot> for Operand {
    fn from(slot: Slot) -> Self {
        Self::Slot(slot)
    }
}

impl From<u8> for Operand {
    fn from(value: u8) -> Self {
        Self::byte(value)
    }
}

/// How `PrintDigits` knows that it has popped the last digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum DigitsEnd {
    /// `BeginDigits` pushes a negative byte.
    Sentinel,
    /// The stack is known to hold this many bytes under the digits.
    Depth(u8),
}

/// What an operation does with its operand `v`. One that needs no operand has A.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// `A = v`, and ZN from it.
    Load,
    /// `v = A`. Storing into A itself sets ZN from it.
    Store,
    /// Exchanges A and `v`, and sets ZN from A.
    Swap,
    /// `v = 0`
    Zero,
    Alu(AluOp),
    /// The flags of `A - v`.
    Compare,
    /// These four work in place, with the machine's flags: on A, and after allocation on memory.
    Inc,
    Dec,
    Not,
    Neg,
    /// These four work on A.
    Shl,
    Slc,
    Shr,
    Src,
    /// `v += 1` and `v -= 1`, keeping A. After allocation only on D and K, where it keeps the flags.
    Up,
    Down,
    /// `v += C` and `v -= C`, keeping A. Only after allocation.
    UpIfCarry,
    DownIfCarry,
    SetFlag(Flag, bool),
    Push,
    Pop,
    /// Copies the top of the stack into `v`.
    Peek,
    /// Pushes and pops register F, around an access that an interrupt must not split.
    SaveFlags,
    RestoreFlags,
    /// Faults unless the stack holds fewer bytes than this. It stands in for the machine's own
    /// check, which an interrupt handler takes over. It keeps A.
    CheckStack(u8),
    /// The terminal. Allocation sees to it that the port register is 0.
    ReadChar,
    PrintChar,
    /// Prints a text of `size` bytes that follows its call. It uses A and D.
    Text {
        id: TextId,
        form: TextForm,
        size: u16,
    },
    /// Works on the wide accumulator and the value whose lowest byte is `v`. It uses K, and leaves 0 in A.
    /// The prefix that widens it is BRK, or a call if the interrupt vector has other work.
    Wide {
        op: Wide,
        by_break: bool,
    },
    /// Reads port `v` into A. Unless `v` is register I, it leaves the port's number there.
    In,
    /// Writes A to port `v`, by way of register O.
    Out,
    /// Starts a number of at most so many digits, which wait on the stack.
    BeginDigits {
        most: u8,
        end: DigitsEnd,
    },
    PushDigit,
    /// Pops and prints the digits. `raw` ones run from 0 to 9, and the others are characters.
    PrintDigits {
        raw: bool,
        end: DigitsEnd,
    },
    Call(BlockId),
    /// A call by BRK, which keeps every register and flag.
    Break(BlockId),
    /// Says why the program is about to halt.
    Marker(Fault),
    /// Inline assembly, with a bit for each CPU slot that it reads and writes.
    Asm {
        id: AsmId,
        size: u16,
        reads: u8,
        writes: u8,
        pushes: Pushes,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Op {
    pub kind: Kind,
    pub operand: Operand,
}

impl Op {
    /// Sets ZN from A.
    pub const TEST: Self = Self::on_a(Kind::Store);

    pub fn new(kind: Kind, operand: impl Into<Operand>) -> Self {
        Self { kind, operand: operand.into() }
    }

    pub const fn on_a(kind: Kind) -> Self {
        Self { kind, operand: Operand::A }
    }

    pub fn callee(self) -> Option<BlockId> {
        match self.kind {
            Kind::Call(callee) | Kind::Break(callee) => Some(callee),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instr {
    pub op: Op,
    pub origin: Origin,
}

/// How a block ends. A tail call is a plain jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Exit {
    Jump(BlockId),
    Branch {
        flag: Flag,
        set: BlockId,
        clear: BlockId,
    },
    /// LUP: `A -= 1` with no flags, and on to `done` if that makes it 0.
    Loop {
        again: BlockId,
        done: BlockId,
    },
    Return,
    /// RTI
    Resume,
    Halt,
}
