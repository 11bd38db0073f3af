//! The IR: SSA with block parameters, in which every value is 32 bits wide.

mod bounds_checks;
mod builder;
mod call_graph;
mod cfg;
mod interpret;
mod last_cell;
mod lower;
mod mem2reg;
mod points_to;
mod print;
mod use_def;

pub use crate::front::tree::Variable;
pub use builder::Builder;
pub use call_graph::CallGraph;
pub use cfg::{Cfg, Substitution, components};
pub use interpret::{End, Event, Frame, Interpreter, compute};
pub use mem2reg::{MAX_BLOCK_ARGUMENTS, mem2reg};
pub use points_to::PointsTo;
pub use print::{Names, quote};
pub use use_def::{Definition, Definitions, EdgeId};
#[cfg(test)]
pub use {bounds_checks::check_indexes, last_cell::find_last_cells};

use crate::front::tree::{self, Array, ArrayId, AsmId, GlobalId};
use crate::support::diagnostic::Diagnostic;
use crate::support::fault::Fault;
use crate::support::frequency::Frequency;
use crate::support::origin::{Author, Origin};
use crate::support::source::Span;
use crate::support::stage::{Recorder, Stage};
use index_vec::{IndexVec, define_index_type};
use smallvec::SmallVec;

define_index_type! { pub struct FunctionId = u32; }
define_index_type! { pub struct BlockId = u32; }
define_index_type! { pub struct Value = u32; }
define_index_type! { pub struct TextId = u32; }

/// Turns the core tree into SSA form, with index checks if they are asked for.
pub fn build(
    tree: &tree::Program,
    checked: bool,
    recorder: &mut Recorder,
) -> Result<Program, Diagnostic> {
    let mut program = lower::lower(tree);
    recorder.record(Stage::Ir, "lower", || program.dump(tree));
    for function in &mut program.functions {
        let initial = |variable| matches!(variable, Variable::Local(..)).then_some(0.into());
        mem2reg(function, MAX_BLOCK_ARGUMENTS, initial).map_err(|_| too_tangled(tree, function))?;
    }
    recorder.record(Stage::Ir, "promote", || program.dump(tree));
    if checked {
        bounds_checks::check_indexes(&mut program);
        recorder.record(Stage::Ir, "check indexes", || program.dump(tree));
    } else if last_cell::find_last_cells(&mut program) {
        recorder.record(Stage::Ir, "find last cells", || program.dump(tree));
    }
    Ok(program)
}

fn too_tangled(tree: &tree::Program, function: &Function) -> Diagnostic {
    let name = function.author.owner(tree).name;
    Diagnostic::error(format!("`{name}` sets too many variables on too many paths"))
        .note(format!("where its paths meet, they would pass on over {MAX_BLOCK_ARGUMENTS} values"))
        .help("split it into smaller functions, or keep the values in an array")
}

#[derive(Clone, Debug)]
pub struct Program {
    pub functions: IndexVec<FunctionId, Function>,
    /// Nothing calls it, and it never returns.
    pub main: FunctionId,
    /// Nothing calls it either. It has its own copy of each function that it calls.
    pub handler: Option<FunctionId>,
    pub globals: IndexVec<GlobalId, Global>,
    pub arrays: IndexVec<ArrayId, Array>,
    pub texts: IndexVec<TextId, Vec<u8>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Global {
    pub initial: Operand,
    /// The interrupt handler uses it, so it may change at any time.
    pub shared: bool,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub author: Author,
    pub in_library: bool,
    /// How many calls one run of it stands for. That is 1 until its base case is inlined.
    pub levels: Frequency,
    /// The first block is the entry. It has the function's parameters and no predecessor.
    pub blocks: IndexVec<BlockId, Block>,
    pub values: IndexVec<Value, ValueSource>,
}

/// What a value is in the source.
#[derive(Clone, Copy, Debug, Default)]
pub struct ValueSource {
    pub variable: Option<Variable>,
    pub span: Option<Span>,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub params: Vec<Value>,
    pub instrs: Vec<Instr>,
    pub exit: Exit,
    /// The exit's origin.
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub struct Instr {
    /// Every instruction has one, though some never give it a meaning.
    pub result: Value,
    pub op: Op,
    pub args: Args,
    pub origin: Origin,
}

pub type Args = SmallVec<[Operand; 2]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Value(Value),
    Int(i32),
    /// An array's address plus an offset.
    Address(ArrayId, i32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Copy,
    Binary(Binary),
    /// Wraps to so many bytes, as a signed number.
    SignExtend(u8),
    /// Reads the byte at an address.
    Load,
    /// An address and a value.
    Store,
    /// Gone once the IR is built.
    LastCell,
    /// Locals are gone once the IR is built.
    Get(Variable),
    Set(Variable),
    Call(FunctionId),
    ReadChar,
    PrintChar,
    ReadNumber,
    PrintNumber,
    /// Prints constant characters.
    PrintText(TextId),
    PortIn,
    PortOut,
    MaskInterrupts(bool),
    Asm(AsmId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    /// A branch before it has ruled out a divisor of 0, as for `Rem`.
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Equal,
    Less,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub target: BlockId,
    pub args: Args,
}

#[derive(Clone, Debug)]
pub enum Exit {
    Jump(Edge),
    /// Takes the first edge if the test holds.
    Branch(Test, [Operand; 2], [Edge; 2]),
    Return(Operand),
    TailCall(FunctionId, Args),
    Halt,
    Fault(Fault),
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self::Value(value)
    }
}

impl From<i32> for Operand {
    fn from(number: i32) -> Self {
        Self::Int(number)
    }
}

impl From<BlockId> for Edge {
    fn from(target: BlockId) -> Self {
        Self { target, args: Args::new() }
    }
}

impl Operand {
    pub fn value(self) -> Option<Value> {
        match self {
            Self::Value(value) => Some(value),
            Self::Int(_) | Self::Address(..) => None,
        }
    }

    pub fn is_constant(self) -> bool {
        self.value().is_none()
    }
}

impl Op {
    /// Whether it can go when its result is unused.
    pub fn is_removable(self) -> bool {
        use Op::*;
        matches!(self, Copy | Binary(_) | SignExtend(_) | Load | LastCell | Get(_))
    }
}

impl Instr {
    /// The references through which it may change an array.
    pub fn written_addresses(&self) -> &[Operand] {
        match self.op {
            Op::Store => &self.args[..1],
            Op::Asm(_) => &self.args,
            _ => &[],
        }
    }
}

impl Binary {
    pub fn is_commutative(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor)
    }

    /// The result for two constants, where it is known before layout.
    pub fn fold(self, left: Operand, right: Operand) -> Option<Operand> {
        use Operand::{Address, Int};
        match (self, left, right) {
            (_, Int(left), Int(right)) => self.evaluate(left, right).map(Int),
            (Self::Add | Self::Sub, Address(array, offset), Int(number))
            | (Self::Add, Int(number), Address(array, offset)) => {
                Some(Address(array, self.evaluate(offset, number)?))
            }
            (Self::Sub, Address(one, left), Address(other, right)) if one == other => {
                Some(Int(left.wrapping_sub(right)))
            }
            _ => None,
        }
    }
}

impl Exit {
    pub fn edges(&self) -> &[Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_ref(edge),
            Self::Branch(_, _, edges) => edges,
            _ => &[],
        }
    }

    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_mut(edge),
            Self::Branch(_, _, edges) => edges,
            _ => &mut [],
        }
    }

    /// The operands that it uses itself, without those of its edges.
    pub fn own_operands(&self) -> &[Operand] {
        match self {
            Self::Branch(_, sides, _) => sides,
            Self::Return(operand) => std::slice::from_ref(operand),
            Self::TailCall(_, args) => args,
            Self::Jump(_) | Self::Halt | Self::Fault(_) => &[],
        }
    }

    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        self.own_operands().iter().chain(self.edges().iter().flat_map(|edge| &edge.args)).copied()
    }
}

impl Block {
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        self.instrs.iter().flat_map(|instr| &instr.args).copied().chain(self.exit.operands())
    }

    pub fn change_operands(&mut self, mut change: impl FnMut(&mut Operand)) {
        self.instrs.iter_mut().flat_map(|instr| &mut instr.args).for_each(&mut change);
        match &mut self.exit {
            Exit::Branch(_, sides, _) => sides.iter_mut().for_each(&mut change),
            Exit::Return(operand) => change(operand),
            Exit::TailCall(_, args) => args.iter_mut().for_each(&mut change),
            Exit::Jump(_) | Exit::Halt | Exit::Fault(_) => {}
        }
        self.exit.edges_mut().iter_mut().flat_map(|edge| &mut edge.args).for_each(change);
    }

    /// Operands of this block, as they are on an edge into it.
    pub fn on_edge(&self, edge: &Edge) -> impl Fn(Operand) -> Operand {
        let passed = self.params.iter().copied().zip(edge.args.iter().copied());
        let mut passed: SmallVec<[_; 8]> = passed.collect();
        passed.sort_unstable_by_key(|&(param, _)| param);
        move |operand| {
            let found =
                operand.value().map(|value| passed.binary_search_by_key(&value, |entry| entry.0));
            found.and_then(Result::ok).map_or(operand, |index| passed[index].1)
        }
    }

    pub fn defined_values(&self) -> impl Iterator<Item = Value> {
        self.params.iter().copied().chain(self.instrs.iter().map(|instr| instr.result))
    }

    /// Roughly, what a copy of it costs. An operation with a loop of its own gains little from one.
    pub fn weight(&self) -> u32 {
        /// More than any pass spends on one copy, since assembly may keep state in its own bytes.
        const NEVER_COPIED: u32 = 1000;
        let of = |op| match op {
            Op::Asm(_) => NEVER_COPIED,
            Op::Binary(Binary::Mul | Binary::Div | Binary::Rem) => 8,
            Op::Call(_) | Op::ReadNumber | Op::PrintNumber | Op::PrintText(_) => 16,
            _ => 1,
        };
        1 + self.instrs.iter().map(|instr| of(instr.op)).sum::<u32>()
    }

    /// Whether no other block uses a value that it defines.
    pub fn is_sole_user(&self, uses: &IndexVec<Value, u32>) -> bool {
        let mut values: Vec<_> = self.defined_values().collect();
        values.sort_unstable();
        let all_uses: usize = values.iter().map(|&value| uses[value] as usize).sum();
        let own_uses = self.operands().filter_map(Operand::value);
        own_uses.filter(|value| values.binary_search(value).is_ok()).count() == all_uses
    }
}

impl Function {
    pub const ENTRY: BlockId = BlockId::from_raw_unchecked(0);

    pub fn params(&self) -> &[Value] {
        &self.blocks[Self::ENTRY].params
    }

    pub fn instrs(&self) -> impl Iterator<Item = &Instr> {
        self.blocks.iter().flat_map(|block| &block.instrs)
    }

    /// Exits count too.
    pub fn instruction_count(&self) -> usize {
        self.blocks.iter().map(|block| 1 + block.instrs.len()).sum()
    }

    /// A block that halts, until it is given another exit.
    pub fn new_block(&mut self, origin: Origin) -> BlockId {
        self.blocks.push(Block { params: vec![], instrs: vec![], exit: Exit::Halt, origin })
    }

    pub fn new_value(&mut self, span: Option<Span>) -> Value {
        self.values.push(ValueSource { variable: None, span })
    }

    /// Moves the instructions from `index` on, and the exit, to a new block.
    pub fn split_block(&mut self, id: BlockId, index: usize) -> BlockId {
        let block = &mut self.blocks[id];
        let (instrs, origin) = (block.instrs.split_off(index), block.origin);
        let exit = std::mem::replace(&mut block.exit, Exit::Halt);
        self.blocks.push(Block { params: vec![], instrs, exit, origin })
    }

    pub fn use_counts(&self) -> IndexVec<Value, u32> {
        let mut counts = index_vec::index_vec![0; self.values.len()];
        let operands = self.blocks.iter().flat_map(Block::operands);
        operands.filter_map(Operand::value).for_each(|value| counts[value] += 1);
        counts
    }

    /// The operands of each value that a binary operation defines.
    pub fn binary_definitions(&self) -> IndexVec<Value, Option<(Binary, [Operand; 2])>> {
        let mut definitions = index_vec::index_vec![None; self.values.len()];
        for instr in self.instrs() {
            if let Op::Binary(op) = instr.op {
                definitions[instr.result] = Some((op, [instr.args[0], instr.args[1]]));
            }
        }
        definitions
    }
}

impl Program {
    pub fn roots(&self) -> impl Iterator<Item = FunctionId> + use<> {
        std::iter::once(self.main).chain(self.handler)
    }

    /// The functions that read or write each global, in order.
    pub fn global_users(&self) -> IndexVec<GlobalId, Vec<FunctionId>> {
        let mut users = index_vec::index_vec![vec![]; self.globals.len()];
        for (id, function) in self.functions.iter_enumerated() {
            for instr in function.instrs() {
                if let Op::Get(Variable::Global(global)) | Op::Set(Variable::Global(global)) =
                    instr.op
                    && users[global].last() != Some(&id)
                {
                    users[global].push(id);
                }
            }
        }
        users
    }

    pub fn instruction_count(&self) -> usize {
        self.functions.iter().map(Function::instruction_count).sum()
    }
}
