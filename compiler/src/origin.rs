//! Where an instruction came from. It travels from the IR to the bytes.

use crate::map::{Owner, OwnerKind};
use crate::source::Span;
use crate::tree::{self, FunctionId};

index_vec::define_index_type! { pub struct ScopeId = u32; }

/// Whose code an instruction is, wherever it was inlined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Author {
    Function(FunctionId),
    /// Code that the compiler supplies.
    Routine(&'static str),
}

impl Author {
    pub fn owner(self, tree: &tree::Program) -> Owner {
        match self {
            Self::Function(id) => {
                let function = &tree.functions[id];
                let kind =
                    if function.in_library { OwnerKind::Routine } else { OwnerKind::Function };
                Owner { kind, name: function.name.clone() }
            }
            Self::Routine(name) => Owner { kind: OwnerKind::Routine, name: name.into() },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub author: Author,
    /// The user's form. Library code has none until it is inlined into one.
    pub span: Option<Span>,
    /// At `-O0`, which set of variables can be read just before it.
    pub scope: Option<ScopeId>,
}

impl Origin {
    pub const fn routine(name: &'static str) -> Self {
        Self { author: Author::Routine(name), span: None, scope: None }
    }
}
