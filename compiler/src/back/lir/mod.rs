//! The low-level IR: the whole program as one graph of accumulator code over one-byte slots.
//!
//! A slot is a register, a flag or a variable. [`Selected`] code has not been through register
//! allocation, so a variable may still become a register, and an operation promises only what all
//! its forms do. In [`Allocated`] code each variable is a byte of memory, and each operation has
//! its machine instructions. Passes that suit both are generic in the [`Phase`].

mod assembly;
mod cells;
mod cost;
mod effects;
mod flow;
mod interference;
mod large;
mod liveness;
mod op;
#[cfg(test)]
pub mod parse;
mod print;
mod semantics;
mod set;
mod text;

pub use assembly::Pushes;
pub use cells::{Cells, Wide};
pub use cost::StepPrice;
pub use flow::Routines;
pub use interference::Interference;
pub use liveness::Liveness;
pub use op::{DigitsEnd, Exit, Imm, Instr, Kind, Op, Operand, Slot};
pub use semantics::evaluate;
pub use set::SlotSet;
pub use text::{TextForm, TextId};

use crate::back::conventions::Conventions;
use crate::front::tree::{self, ArrayId, AsmId, InlineAsm};
use crate::middle::ssa;
use crate::object::map::OwnerKind;
use crate::support::frequency::Frequency;
use crate::support::origin::Origin;
use crate::support::source::Span;
use index_vec::{IndexVec, define_index_type};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use std::marker::PhantomData;

define_index_type! { pub struct BlockId = u32; }

#[derive(Clone, Debug)]
pub struct Block {
    pub instrs: Vec<Instr>,
    pub exit: Exit,
    /// The exit's origin.
    pub origin: Origin,
    /// How often it is expected to run. See `cost.rs`.
    pub runs: Frequency,
}

impl Block {
    pub fn new(instrs: Vec<Instr>, exit: Exit, origin: Origin) -> Self {
        Self { instrs, exit, origin, runs: 0.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// Its value when the program starts.
    pub initial: Imm,
    /// The register or other variable that has taken its place.
    pub became: Option<Slot>,
    /// The variable of the source that it holds, and which byte of it.
    pub source: Option<(ssa::Variable, u8)>,
}

impl Variable {
    const FRESH: Self = Self { initial: Imm::Byte(0), became: None, source: None };
}

/// A string, an array, a wide value, or a global variable that an interrupt handler shares.
#[derive(Clone, Debug)]
pub struct Array {
    /// The first cells. The rest start as 0.
    pub contents: Vec<Imm>,
    pub length: u32,
    /// Its place in the memory device, if code has that as a number.
    pub address: Option<u32>,
    pub kind: OwnerKind,
    pub name: String,
    pub span: Option<Span>,
}

/// Whether code is from before register allocation or from after it.
pub trait Phase: Copy + 'static {
    const IS_ALLOCATED: bool;
}

/// Variables may still become registers. ZN is never live across a store.
#[derive(Clone, Copy, Debug)]
pub enum Virtual {}

/// Every variable is a byte of memory.
#[derive(Clone, Copy, Debug)]
pub enum Physical {}

impl Phase for Virtual {
    const IS_ALLOCATED: bool = false;
}

impl Phase for Physical {
    const IS_ALLOCATED: bool = true;
}

pub type Names<'a> = FxHashMap<Slot, (&'a str, u8)>;

pub type Selected = Program<Virtual>;
pub type Allocated = Program<Physical>;

#[derive(Clone, Debug)]
pub struct Program<P> {
    phase: PhantomData<P>,
    pub conventions: Conventions,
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
    pub cells: Option<Cells>,
    pub asms: IndexVec<AsmId, InlineAsm>,
    /// How many recursive calls can be under way at once, if that is known.
    pub most_recursive_calls: Option<u32>,
    /// Indexed by `TextId`.
    pub texts: IndexSet<Vec<u8>>,
}

impl Selected {
    /// A program with no code yet.
    pub fn new(conventions: Conventions) -> Self {
        Self {
            phase: PhantomData,
            conventions,
            blocks: IndexVec::new(),
            entry: BlockId::new(0),
            handler: None,
            variables: vec![Variable::FRESH; Slot::FIRST_VARIABLE.index()],
            arrays: IndexVec::new(),
            cells: None,
            asms: IndexVec::new(),
            most_recursive_calls: None,
            texts: IndexSet::new(),
        }
    }
}

impl<P: Phase> Program<P> {
    /// The same code, taken as code of another phase. That is for register allocation to say.
    pub fn into_phase<Next>(self) -> Program<Next> {
        Program {
            phase: PhantomData,
            conventions: self.conventions,
            blocks: self.blocks,
            entry: self.entry,
            handler: self.handler,
            variables: self.variables,
            arrays: self.arrays,
            cells: self.cells,
            asms: self.asms,
            most_recursive_calls: self.most_recursive_calls,
            texts: self.texts,
        }
    }

    pub fn new_variable(&mut self) -> Slot {
        self.variables.push(Variable::FRESH);
        Slot(self.variables.len() as u32 - 1)
    }

    /// Room for one more wide value, which starts as `contents`.
    pub fn new_wide(&mut self, name: &str, contents: Vec<Imm>) -> ArrayId {
        let length = self.cells.expect("the program has cells").width.into();
        let (kind, name) = (OwnerKind::Variable, name.into());
        self.arrays.push(Array { contents, length, address: None, kind, name, span: None })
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
        for op in self.ops_mut() {
            if let Operand::Slot(slot) | Operand::At(slot) = &mut op.operand {
                *slot = fates[slot.index()];
            }
        }
    }

    /// For each slot that holds a byte of a variable of the source, its name and that byte's number.
    pub fn names<'a>(&self, tree: &'a tree::Program) -> Names<'a> {
        let mut names = Names::default();
        for (slot, variable) in (0..).map(Slot).zip(&self.variables) {
            if let Some((source, byte)) = variable.source
                && let Some(name) = source.name(tree)
            {
                names.entry(self.fate(slot)).or_insert((name, byte));
            }
        }
        names
    }

    pub fn ops_mut(&mut self) -> impl Iterator<Item = &mut Op> {
        self.blocks.iter_mut().flat_map(|block| &mut block.instrs).map(|instr| &mut instr.op)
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
        let mut used: Vec<_> = self.ops().filter_map(|op| op.operand.variable()).collect();
        if self.variables.len() > SlotSet::DENSE {
            used.sort_unstable();
        }
        used.into_iter().collect()
    }

    /// The addresses of `arrays` in one memory, and its size. Those with no place yet follow the
    /// others, in order. No array starts at address 0.
    pub fn array_addresses(&self, arrays: &[ArrayId]) -> (Vec<(ArrayId, u32)>, u32) {
        let ends = self.arrays.iter().filter_map(|array| Some(array.address? + array.length));
        let mut size = ends.max().unwrap_or(1);
        let place = |&id: &ArrayId| {
            let Array { address, length, .. } = self.arrays[id];
            size += if address.is_none() { length } else { 0 };
            (id, address.unwrap_or_else(|| size - length))
        };
        (arrays.iter().map(place).collect(), size)
    }

    /// The arrays that need a place, in order, with the pinned ones first.
    pub fn used_arrays(&self) -> Vec<ArrayId> {
        let named = |operand| match operand {
            Operand::Const(Imm::Address { array, .. }) | Operand::Cell(array, _) => Some(array),
            _ => None,
        };
        let variables = self.used_variables();
        let initials = variables.iter().map(|slot| self.variables[slot.index()].initial);
        let operands = self.ops().map(|op| op.operand).chain(initials.map(Operand::Const));
        let mut used: Vec<_> = operands.filter_map(named).collect();
        used.extend(self.arrays.indices().filter(|&id| self.arrays[id].address.is_some()));
        // A shared global may start as a reference.
        let globals = used.iter().map(|&id| &self.arrays[id]);
        let contents = globals.filter(|a| a.kind == OwnerKind::Variable).flat_map(|a| &a.contents);
        used.extend(contents.filter_map(|&imm| named(Operand::Const(imm))).collect::<Vec<_>>());
        used.extend(self.cells.map(|cells| cells.accumulator));
        used.sort_unstable_by_key(|&id| (!self.cells.is_some_and(|cells| cells.pins(id)), id));
        used.dedup();
        used
    }
}
