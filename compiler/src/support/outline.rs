//! The names of a program, and where each is mentioned: what an editor asks about.

use crate::support::source::Span;
use index_vec::{IndexVec, define_index_type};
use std::collections::BTreeMap;

define_index_type! { pub struct DefinitionId = u32; }

#[derive(Debug, Default)]
pub struct Outline {
    pub definitions: IndexVec<DefinitionId, Definition>,
    /// The defining mentions too.
    pub mentions: BTreeMap<Span, DefinitionId>,
}

#[derive(Debug)]
pub struct Definition {
    pub name: String,
    pub kind: Kind,
    /// Where its name is defined. What the language itself provides has no place.
    pub span: Option<Span>,
    /// How it is used, as `(abs x)`, or what it is, as `limit = 10`.
    pub summary: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Keyword,
    Function,
    Macro,
    /// A variable of a function or a scope, or a name that is private to a label.
    Local,
    Global,
    Label,
}

impl Outline {
    pub fn define(&mut self, definition: Definition) -> DefinitionId {
        self.mentions.extend(definition.span.map(|span| (span, self.definitions.next_idx())));
        self.definitions.push(definition)
    }

    /// The mention that a cursor is in, or just after.
    pub fn at(&self, cursor: Span) -> Option<(Span, DefinitionId)> {
        let (&span, &id) = self.mentions.range(..=Span { end: u32::MAX, ..cursor }).next_back()?;
        (span.file == cursor.file && cursor.start <= span.end).then_some((span, id))
    }
}
