//! The core tree: a whole program with its names resolved. Every front end ends here.
//!
//! Closures and data (see `data.rs`) exist only up to `middle::represent`, which rewrites them in
//! terms of numbers and arrays. The stages after it see a *first-order* tree.

mod build;
mod data;
mod print;
mod promote;
mod prune;

pub use data::{DataOp, Datum, DatumId, Kind, Linkage, Represented, Side};
mod symbols;

pub use crate::support::ids::{AsmRegister, FunctionId, GlobalId, LocalId, Variable};

use crate::support::fault::Fault;
use crate::support::source::Span;
use index_vec::{IndexVec, define_index_type};

define_index_type! { pub struct ArrayId = u32; }
define_index_type! { pub struct AsmId = u32; }

#[derive(Clone, Debug)]
pub struct Program {
    pub functions: IndexVec<FunctionId, Function>,
    /// The top level. It has no parameters and nothing calls it.
    pub main: FunctionId,
    /// The newest variable in sight when the top level has run to its end.
    pub last_scope: Option<LocalId>,
    /// The handler of external interrupts. Its one parameter is the device's byte.
    pub handler: Option<FunctionId>,
    pub globals: IndexVec<GlobalId, Global>,
    /// What `defconst` has named. Each use has been replaced by the value.
    pub constants: Vec<(String, Constant)>,
    pub arrays: IndexVec<ArrayId, Array>,
    pub asms: IndexVec<AsmId, InlineAsm>,
    /// The pairs and vectors that exist when the run starts.
    pub data: IndexVec<DatumId, Datum>,
    /// The allocator and the collector, which nothing calls until data is represented.
    pub runtime: Vec<FunctionId>,
    pub represented: Option<Represented>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// The first `arity` locals are the parameters.
    pub arity: usize,
    /// A local is assigned on every path before it is read. A temporary is `None`.
    pub locals: IndexVec<LocalId, Option<Local>>,
    pub body: Expr,
    pub in_library: bool,
    pub linkage: Linkage,
}

/// A local variable that the source names.
#[derive(Clone, Debug)]
pub struct Local {
    pub name: String,
    /// If it is private to one call of a macro, a name that says so, such as `t#0`.
    pub private_name: Option<String>,
    /// The newest variable in sight where this one is made. Such links lead through a whole scope.
    pub outer: Option<LocalId>,
}

#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub initial: Constant,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Int(i32),
    Array(ArrayId),
    /// The empty list.
    Empty,
    /// The array holds its name.
    Symbol(ArrayId),
    /// A function that captures nothing, as a value.
    Function(FunctionId),
    Datum(DatumId),
}

#[derive(Clone, Debug)]
pub struct Array {
    /// A literal's text, without its terminator. `None` for `makestring`.
    pub text: Option<Vec<u8>>,
    /// The count of cells, the terminator's included.
    pub length: u32,
    /// The first name that a `makestring` was given, for reports and the debugger.
    pub name: Option<String>,
    pub span: Span,
    /// Only the compiler's own code uses it, so `--checked` leaves it alone.
    pub is_trusted: bool,
}

/// Assembled inline code. It may always change A and flags Z, C, N and O, and ends by falling out.
#[derive(Clone, Debug)]
pub struct InlineAsm {
    /// Where the low byte of each argument goes.
    pub inputs: Vec<AsmRegister>,
    /// The form yields this register, from 0 to 255, or else 0.
    pub output: Option<AsmRegister>,
    pub changes: Vec<AsmRegister>,
    /// The bytes as if placed at address 0.
    pub code: Vec<u8>,
    /// The offsets of bytes to which the real address must be added.
    pub relocations: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// The newest variable in sight where it starts. `None` is as in the expression around it.
    pub scope: Option<LocalId>,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Constant),
    Local(LocalId),
    /// Yields the value, as `SetGlobal` does.
    SetLocal(LocalId, Box<Expr>),
    Global(GlobalId),
    SetGlobal(GlobalId, Box<Expr>),
    /// Yields the last value, or 0.
    Sequence(Vec<Expr>),
    If(Box<[Expr; 3]>),
    /// A condition and a body. Yields 0.
    While(Box<[Expr; 2]>),
    /// Leaves the innermost loop.
    Break,
    /// Leaves the function. The value is in tail position, and has no `Break` for a loop outside it.
    Return(Box<Expr>),
    Call(FunctionId, Vec<Expr>),
    /// Calls the first value with the others.
    Apply(Vec<Expr>),
    /// A closure. Each part is a `Local` that it shares, in the order of the function's `captures`.
    Lambda(FunctionId, Vec<Expr>),
    /// Makes fresh variables of locals that closures capture. Each is assigned before it is read.
    Declare(Vec<LocalId>),
    /// The arguments are evaluated left to right.
    Primitive(Primitive, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Add,
    Sub,
    Mul,
    /// Rounds toward minus infinity.
    Div,
    /// Takes the divisor's sign.
    Rem,
    BitAnd,
    BitOr,
    BitXor,
    Shl,
    Shr,
    Eq,
    Ne,
    Lt,
    Gt,
    Le,
    Ge,
    /// `(u8 x)` and its kin: wrap to this many bytes.
    Unsigned(u8),
    Signed(u8),
    GetChar,
    SetChar,
    /// A reference to the last cell of the array that its argument points into.
    LastCell,
    ReadChar,
    PrintChar,
    ReadNumber,
    PrintNumber,
    PortIn,
    /// A port and a value. Yields the value.
    PortOut,
    /// Sets flag I (`true`) or clears it. Yields 0.
    MaskInterrupts(bool),
    Halt,
    Fault(Fault),
    Asm(AsmId),
    Data(DataOp),
}
