//! Stack code: what both machines' programs are parsed into.

use crate::front::tree::Primitive;
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::fault::Fault;
use crate::support::source::Span;
use crate::support::stage::Dump;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use std::fmt;

/// How many words a machine has room for.
#[derive(Clone, Copy)]
pub struct Capacity {
    pub memory: i32,
    pub stack: i32,
}

impl Capacity {
    pub fn has_address(self, address: i32) -> bool {
        (0..self.memory).contains(&address)
    }

    pub fn address_range(self) -> String {
        format!("memory has the addresses 0 to {}", self.memory - 1)
    }
}

index_vec::define_index_type! {
    /// An instruction, or the end of the code.
    pub struct Position = u32;
}

pub struct Code {
    pub capacity: Capacity,
    pub instructions: index_vec::IndexVec<Position, Instruction>,
    /// The positions that jumps and calls lead to, each with a name for listings.
    pub labels: IndexMap<Position, String>,
    /// The words of memory that do not start as 0.
    pub initial: IndexMap<i32, (i32, Span)>,
}

#[derive(Clone, Copy)]
pub struct Instruction {
    pub op: Op,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Nothing,
    Push(i32),
    Drop,
    Duplicate,
    Negate,
    /// Pops b, then a, and pushes `a op b`.
    Binary(Primitive),
    /// As `Binary`, rounding toward zero.
    Divide,
    Load(Cell),
    Store(Cell),
    /// Pops an index, and loads the word at this address plus the index.
    LoadIndexed(i32),
    /// Pops an index, and then the word to store.
    StoreIndexed(i32),
    Input,
    Print,
    /// `None` is an address outside the code.
    Jump(When, Option<Position>),
    /// Return addresses have a stack of their own.
    Call(Position),
    Return,
    Stop,
    Fault(Fault),
}

/// A conditional jump pops the word that it tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    Always,
    Zero,
    NotZero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    Register(&'static str),
    Memory(i32),
}

impl Op {
    /// How many words it pops, and how many it then pushes. A call's are its subroutine's.
    pub fn effect(self) -> (i32, i32) {
        use Op::*;
        match self {
            Nothing | Jump(When::Always, _) | Call(_) | Return | Stop | Fault(_) => (0, 0),
            Push(_) | Load(_) | Input => (0, 1),
            Drop | Store(_) | Print | Jump(..) => (1, 0),
            Negate | LoadIndexed(_) => (1, 1),
            Duplicate => (1, 2),
            StoreIndexed(_) => (2, 0),
            Binary(_) | Divide => (2, 1),
        }
    }
}

impl Code {
    pub fn new(capacity: Capacity) -> Self {
        let (instructions, labels, initial) = Default::default();
        Self { capacity, instructions, labels, initial }
    }

    pub fn has_computed_addresses(&self) -> bool {
        self.instructions.iter().any(|at| matches!(at.op, Op::LoadIndexed(_) | Op::StoreIndexed(_)))
    }

    /// Turns an indexed access into a plain one where the index is a constant just pushed, or a
    /// register that nothing writes. Memory that is never indexed can become variables.
    pub fn fix_addresses(&mut self) {
        let stored = |at: &Instruction| if let Op::Store(cell) = at.op { Some(cell) } else { None };
        let written: FxHashSet<Cell> = self.instructions.iter().filter_map(stored).collect();
        for here in self.instructions.indices().skip(1).filter(|at| !self.labels.contains_key(at)) {
            let index = match self.instructions[here - 1].op {
                Op::Push(index) => index,
                Op::Load(cell @ Cell::Register(_)) if !written.contains(&cell) => 0,
                _ => continue,
            };
            self.instructions[here].op = match self.instructions[here].op {
                Op::LoadIndexed(base) => Op::Load(Cell::Memory(base.wrapping_add(index))),
                Op::StoreIndexed(base) => Op::Store(Cell::Memory(base.wrapping_add(index))),
                _ => continue,
            };
            self.instructions[here - 1].op = Op::Nothing;
        }
    }

    pub fn warn_of_bad_addresses(&self, report: &mut Report) {
        for &Instruction { op, span } in &self.instructions {
            let help = match op {
                Op::Load(Cell::Memory(at)) | Op::Store(Cell::Memory(at))
                    if !self.capacity.has_address(at) =>
                {
                    self.capacity.address_range()
                }
                Op::Jump(_, None) => "jump to the address of an instruction".into(),
                _ => continue,
            };
            report.add(
                Diagnostic::warning("bad address").label(span, "using it is a fault").help(help),
            );
        }
    }

    pub fn dump(&self) -> Dump {
        let mut dump = Dump::default();
        for (address, (value, span)) in &self.initial {
            dump.line(format!("{} = {value}", Cell::Memory(*address)), Some(*span));
        }
        for position in (0..=self.instructions.len()).map(Position::new) {
            let instruction = self.instructions.get(position);
            if let Some(label) = self.labels.get(&position) {
                dump.line(format!("{label}:"), instruction.map(|at| at.span));
            }
            if let Some(at) = instruction.filter(|at| at.op != Op::Nothing) {
                dump.line(format!("    {}", self.text(at.op)), Some(at.span));
            }
        }
        dump
    }

    fn text(&self, op: Op) -> String {
        match op {
            Op::Push(value) => format!("push {value}"),
            Op::Binary(primitive) => primitive.to_string(),
            Op::Load(cell) => format!("load {cell}"),
            Op::Store(cell) => format!("store {cell}"),
            Op::LoadIndexed(base) => format!("load indexed {base}"),
            Op::StoreIndexed(base) => format!("store indexed {base}"),
            Op::Fault(fault) => format!("fault: {fault}"),
            Op::Call(target) => format!("call {}", self.labels[&target]),
            Op::Jump(when, target) => {
                let target = target.map_or("outside", |target| &self.labels[&target]);
                match when {
                    When::Always => format!("jump {target}"),
                    When::Zero => format!("jump {target} if zero"),
                    When::NotZero => format!("jump {target} unless zero"),
                }
            }
            _ => format!("{op:?}").to_lowercase(),
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Register(name) => f.write_str(name),
            Self::Memory(address) => write!(f, "m{address}"),
        }
    }
}
