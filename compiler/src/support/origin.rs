//! Where an instruction came from. It travels from the IR to the bytes.

use crate::support::ids::{FunctionId, LocalId};
use crate::support::source::Span;

index_vec::define_index_type! {
    /// The number of an operation, in the program as it was selected.
    pub struct Point = u32;
}

/// The local variables in sight: one of a function's, and those that its `outer` leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scope {
    pub function: FunctionId,
    pub newest: LocalId,
}

/// What tells the debugger which variables an instruction sees, and which of them can be read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Viewpoint {
    pub scope: Option<Scope>,
    pub point: Option<Point>,
}

/// Whose code an instruction is, wherever it was inlined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Author {
    Function(FunctionId),
    /// Code that the compiler supplies.
    Routine(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub author: Author,
    /// The user's form. Library code has none until it is inlined into one.
    pub span: Option<Span>,
    pub viewpoint: Viewpoint,
}

impl Origin {
    pub const fn routine(name: &'static str) -> Self {
        Self {
            author: Author::Routine(name),
            span: None,
            viewpoint: Viewpoint { scope: None, point: None },
        }
    }

    /// Library code takes the place in the source of the call that it replaces.
    pub fn inline_at(&mut self, call: Self) {
        if self.span.is_none() && call.span.is_some() {
            (self.span, self.viewpoint) = (call.span, call.viewpoint);
        }
    }
}
