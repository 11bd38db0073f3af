//! A program once its macros, conditions and includes are gone.

use super::expression::{Expression, Name};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use std::slice::from_ref;

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: Kind,
    pub span: Span,
    /// The outermost use of a macro that it came from.
    pub call: Option<Span>,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Label(Name),
    Constant(Name, Expression),
    Instruction(u8, Option<Expression>),
    Bytes(Vec<Expression>),
    /// The bytes of a file.
    Binary(Vec<u8>),
    Zero(Expression),
    Org(Expression),
    /// What follows lies in this bank, from address 0.
    Bank(Expression),
    /// A byte of the bank, and the byte of the store that it stands for.
    Cell([Expression; 2]),
    /// What follows lies in the store, from this address.
    Far(Expression),
    /// The size of the store.
    Store(Expression),
}

impl Kind {
    pub fn operands(&self) -> &[Expression] {
        match self {
            Self::Label(_) | Self::Binary(_) => &[],
            Self::Instruction(_, operand) => operand.as_slice(),
            Self::Bytes(data) => data,
            Self::Cell(pair) => pair,
            Self::Constant(_, one) | Self::Zero(one) | Self::Org(one) => from_ref(one),
            Self::Bank(one) | Self::Far(one) | Self::Store(one) => from_ref(one),
        }
    }

    /// The name that it gives a value.
    pub fn defined(&self) -> Option<&Name> {
        if let Self::Label(name) | Self::Constant(name, _) = self { Some(name) } else { None }
    }

    /// Whether only a banked image can hold it.
    pub fn is_banked(&self) -> bool {
        matches!(self, Self::Bank(_) | Self::Cell(_) | Self::Far(_) | Self::Store(_))
    }
}

/// An error in a macro's body says which use of the macro went wrong.
pub fn blame(error: Diagnostic, call: Option<Span>) -> Diagnostic {
    call.into_iter().fold(error, |error, call| error.label(call, "in this use of a macro"))
}
