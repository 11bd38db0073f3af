//! The low-level IR: the whole program as accumulator code over one-byte slots.
//!
//! One type serves from selection to layout. Before allocation a slot other than a register may
//! still become anything, so an operation promises only what all its forms do. After it, each such
//! slot is a byte of memory and each operation is machine code.

mod assembly;
mod effects;
mod encode;
mod flow;
mod interference;
mod large;
mod liveness;
mod print;
mod set;
mod text;

pub use assembly::Pushes;
pub use encode::{Argument, Code};
pub use flow::Routines;
pub use interference::Interference;
pub use liveness::Liveness;
pub use set::SlotSet;
pub use text::{TextForm, TextId};

use crate::front::tree::{ArrayId, AsmId, AsmRegister, InlineAsm};
use crate::object::map::OwnerKind;
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use crate::support::source::Span;
use index_vec::{IndexVec, define_index_type};
use indexmap::IndexSet;
use tiny_lemon_vm::isa::{AluOp, Flag};

define_index_type! { pub struct BlockId = u32; }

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
}

impl Operand {
    pub const A: Self = Self::Slot(Slot::A);
    pub const ZERO: Self = Self::byte(0);

    pub const fn byte(value: u8) -> Self {
        Self::Const(Imm::Byte(value))
    }

    /// The slot that it is or that it points through.
    pub fn slot(self) -> Option<Slot> {
        match self {
            Self::Slot(slot) | Self::At(slot) => Some(slot),
            Self::Const(_) | Self::Cell(..) => None,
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
    /// `v += 1` and `v -= 1`, keeping A. After allocation, only on D and K, keeping the flags.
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
    /// Prints a text of `size` bytes that follows its call. It uses A and D. Bare target only.
    Text {
        id: TextId,
        form: TextForm,
        size: u16,
    },
    /// The ports that I and O name.
    PortIn,
    PortOut,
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
    /// Sets this byte of the far address from A, and keeps A. Banked target only, as the next two.
    FarAddress(u8),
    /// `A =` the cell at the far address. These three change ZN, and keep D, K, C and U.
    FarLoad,
    FarStore,
    Call(BlockId),
    /// A call by BRK, which keeps every register and flag.
    Break(BlockId),
    /// Says why the program is about to halt.
    Marker(Fault),
    /// Inline assembly, with a bit for each CPU slot that it reads and writes.
    Asm {
        id: AsmId,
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

#[derive(Clone, Debug)]
pub struct Block {
    pub instrs: Vec<Instr>,
    pub exit: Exit,
    /// The exit's origin.
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// Its value when the program starts.
    pub initial: Imm,
    /// The register or other variable that has taken its place.
    pub became: Option<Slot>,
}

/// A string, an array, or a global variable that an interrupt handler shares.
#[derive(Clone, Debug)]
pub struct Array {
    /// The first cells. The rest start as 0.
    pub contents: Vec<Imm>,
    pub length: u32,
    pub kind: OwnerKind,
    pub name: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Variables may still become registers. ZN is never live across a store.
    Selected,
    Allocated,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub phase: Phase,
    pub blocks: IndexVec<BlockId, Block>,
    pub entry: BlockId,
    /// The handler of external interrupts. It takes the device's byte in A, masks interrupts
    /// first, and ends with `Exit::Resume`. It shares no variable with the interrupted code.
    pub handler: Option<BlockId>,
    /// Indexed by slot. The CPU's slots have entries too.
    pub variables: Vec<Variable>,
    /// A reference is an array's address. No array starts at address 0 or holds the last address,
    /// so a reference one cell outside an array is still in order. Arrays may be unused.
    pub arrays: IndexVec<ArrayId, Array>,
    pub asms: IndexVec<AsmId, InlineAsm>,
    /// How many recursive calls can be under way at once, if that is known.
    pub most_recursive_calls: Option<u32>,
    /// Indexed by `TextId`.
    pub texts: IndexSet<Vec<u8>>,
}

impl Program {
    pub fn new_variable(&mut self) -> Slot {
        self.variables.push(Variable { initial: Imm::Byte(0), became: None });
        Slot(self.variables.len() as u32 - 1)
    }

    /// The slot that now holds what selection put in `slot`.
    pub fn fate(&self, mut slot: Slot) -> Slot {
        while let Some(next) = self.variables[slot.index()].became {
            slot = next;
        }
        slot
    }

    /// Makes every operand name the slot that its variable became.
    pub fn apply_fates(&mut self) {
        let fates: Vec<_> = (0..self.variables.len() as u32).map(|n| self.fate(Slot(n))).collect();
        for instr in self.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
            if let Operand::Slot(slot) | Operand::At(slot) = &mut instr.op.operand {
                *slot = fates[slot.index()];
            }
        }
    }

    pub fn ops(&self) -> impl Iterator<Item = Op> {
        self.blocks.iter().flat_map(|block| &block.instrs).map(|instr| instr.op)
    }

    /// Whether the two have the same code, wherever it came from.
    pub fn is_like(&self, other: &Self) -> bool {
        let shapes = |program: &Self| {
            program.blocks.iter().map(|b| (b.instrs.len(), b.exit)).collect::<Vec<_>>()
        };
        self.ops().eq(other.ops()) && shapes(self) == shapes(other)
    }

    /// Exits count too.
    pub fn operation_count(&self) -> usize {
        self.blocks.iter().map(|block| block.instrs.len() + 1).sum()
    }

    /// The variables that some operation names.
    pub fn used_variables(&self) -> SlotSet {
        self.ops().filter_map(|op| op.operand.slot()).filter(|slot| slot.is_variable()).collect()
    }

    /// The arrays that need a place, in order.
    pub fn used_arrays(&self) -> Vec<ArrayId> {
        let named = |operand| match operand {
            Operand::Const(Imm::Address { array, .. }) | Operand::Cell(array, _) => Some(array),
            _ => None,
        };
        let variables = self.used_variables();
        let initials = variables.iter().map(|slot| self.variables[slot.index()].initial);
        let operands = self.ops().map(|op| op.operand).chain(initials.map(Operand::Const));
        let mut used: Vec<_> = operands.filter_map(named).collect();
        // A shared global may start as a reference.
        let globals = used.iter().map(|&id| &self.arrays[id]);
        let contents = globals.filter(|a| a.kind == OwnerKind::Variable).flat_map(|a| &a.contents);
        used.extend(contents.filter_map(|&imm| named(Operand::Const(imm))).collect::<Vec<_>>());
        used.sort_unstable();
        used.dedup();
        used
    }
}
