//! The parts of the tree that concern closures, pairs, symbols and vectors.

use super::{
    ArrayId, Constant, Expr, ExprKind, Function, FunctionId, LocalId, Primitive, Program, Variable,
};
use crate::object::map::shapes::{ShapeId, Shapes, Tag};

index_vec::define_index_type! { pub struct DatumId = u32; }

/// A pair or a vector that was quoted, or was computed while compiling.
#[derive(Clone, Debug)]
pub struct Datum {
    /// `Pair` or `Vector`.
    pub kind: Kind,
    pub fields: Vec<Constant>,
}

/// How a function differs from one that takes a fixed number of arguments and captures nothing.
#[derive(Clone, Debug, Default)]
pub struct Linkage {
    /// The last parameter is a list of the remaining arguments.
    pub has_rest: bool,
    /// The locals that are another function's variables.
    pub captures: Vec<LocalId>,
    /// The function with a rest parameter that a call through a value runs when it has another
    /// count of arguments. So `+` makes no list to add two numbers.
    pub general: Option<FunctionId>,
    /// Once data is represented, how the tools show a result that may be more than a number.
    pub result: Option<ShapeId>,
}

/// What the tools need to know of a program whose closures and data have become numbers.
#[derive(Clone, Debug)]
pub struct Represented {
    pub shapes: Shapes<ArrayId>,
    /// Each variable that holds a payload, with its shape and the variable that holds its tag.
    pub variables: Vec<(Variable, ShapeId, Option<Variable>)>,
}

/// What a program can tell about a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Number,
    String,
    Empty,
    Symbol,
    Function,
    Pair,
    Vector,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Car,
    Cdr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataOp {
    /// Yields 1 or 0.
    Is(Kind),
    Cons,
    Get(Side),
    /// Yields the value, as `VectorSet` does.
    Set(Side),
    /// A length and a fill.
    MakeVector,
    /// A vector of its operands.
    Vector,
    VectorLength,
    VectorRef,
    VectorSet,
    SymbolName,
    /// Calls a function with the items of a list. A rest parameter shares the list's tail.
    Spread,
}

impl Tag {
    pub fn is(self, kind: Kind) -> bool {
        use Kind::*;
        let kinds = [Number, String, Empty, Symbol, Function, Function, Vector, Pair];
        kinds.get(self as usize) == Some(&kind)
    }
}

impl Function {
    /// The count of parameters that each take one argument.
    pub fn required(&self) -> usize {
        self.arity - usize::from(self.linkage.has_rest)
    }

    pub fn accepts(&self, arguments: usize) -> bool {
        arguments == self.required() || self.linkage.has_rest && arguments > self.required()
    }
}

impl Constant {
    pub fn is_first_order(self) -> bool {
        matches!(self, Self::Int(_) | Self::Array(_))
    }
}

impl Program {
    /// The function that runs when the value `id` is called with so many arguments, if any does.
    pub fn callee(&self, id: FunctionId, arguments: usize) -> Option<FunctionId> {
        let mut forms = std::iter::once(id).chain(self.functions[id].linkage.general);
        forms.find(|&form| self.functions[form].accepts(arguments))
    }

    /// Whether it uses only numbers and strings, and only calls functions by name.
    pub fn is_first_order(&self) -> bool {
        let is_plain = |expr: &Expr| match expr.kind {
            ExprKind::Constant(constant) => constant.is_first_order(),
            ExprKind::Apply(_) | ExprKind::Lambda(..) | ExprKind::Declare(_) => false,
            ExprKind::Primitive(primitive, _) => !matches!(primitive, Primitive::Data(_)),
            _ => true,
        };
        self.globals.iter().all(|global| global.initial.is_first_order())
            && self
                .functions
                .iter()
                .all(|f| !f.linkage.has_rest && f.body.descendants().all(is_plain))
    }
}
