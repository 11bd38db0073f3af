//! What a name at the head of a list means, and where a template's forms came from.
//!
//! Hygiene rests on marks. Each macro call gives the names of its template a fresh mark, so what
//! the template binds is invisible to the caller and the reverse. A marked name that the template
//! did not bind is looked up again as the macro's author wrote it.

use crate::front::lisp::builtins::{self, Entry};
use crate::front::lisp::syntax::{Dialect, ExpansionId, Form, Mark, Name};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::rc::Rc;

#[derive(Clone)]
pub enum Operator {
    Builtin(&'static Entry),
    Macro(Rc<Macro>),
    /// A function, by the name that its `defun` has.
    Function(Name),
}

pub struct Macro {
    pub name: Rc<str>,
    /// Where the name stands in the definition.
    pub span: Span,
    pub in_library: bool,
    /// The mark of the `defmacro` form: whose names the macro's own names fall back on.
    pub home: Mark,
    pub pattern: Form,
    pub parameters: Parameters,
    pub body: Body,
}

pub enum Body {
    /// The form after a backquote, in which each comma stands before a parameter.
    Template(Form),
    /// Expressions to run.
    Code(Vec<Form>),
}

/// In order of appearance, which is also the order in which a call's arguments are collected.
pub type Parameters = IndexMap<Name, (Takes, Span)>;

#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    One,
    Rest,
}

/// One call of a macro.
#[derive(Clone)]
pub struct Expansion {
    pub definition: Rc<Macro>,
    pub call: Span,
    /// The call, as written in a file, that led to this one.
    pub first_call: Span,
    pub first_macro: Rc<str>,
}

#[derive(Clone)]
pub struct Names {
    pub dialect: Dialect,
    pub operators: IndexMap<Name, Operator, FxBuildHasher>,
    /// The functions that a later `(define (name …) …)` replaces.
    pub redefined: FxHashSet<Name>,
    pub expansions: IndexVec<ExpansionId, Expansion>,
}

impl Names {
    pub fn with_builtins(dialect: Dialect) -> Self {
        let name = |entry: &Entry| Name { text: entry.name().into(), mark: Mark::Library };
        let entries =
            builtins::entries(dialect).map(|entry| (name(entry), Operator::Builtin(entry)));
        Self {
            dialect,
            operators: entries.collect(),
            redefined: FxHashSet::default(),
            expansions: IndexVec::new(),
        }
    }

    /// The global names that `name` may stand for, nearest first.
    pub fn candidates<'a>(&'a self, name: &'a Name) -> impl Iterator<Item = Name> + 'a {
        let outer = |&mark: &Mark| match mark {
            // A macro that is used before its definition may have marks from an earlier pass.
            Mark::Template(id) => {
                Some(match self.expansions.get(id).map(|call| call.definition.home) {
                    Some(Mark::Template(home)) if home >= id => Mark::User,
                    home => home.unwrap_or(Mark::User),
                })
            }
            Mark::User if !builtins::is_private(&name.text) => Some(Mark::Library),
            Mark::User | Mark::Library => None,
        };
        std::iter::successors(Some(name.mark), outer).map(|mark| Name { mark, ..name.clone() })
    }

    pub fn operator(&self, name: &Name) -> Option<&Operator> {
        self.definition(name).map(|(_, operator)| operator)
    }

    /// An operator, with the name that its definition has.
    pub fn definition(&self, name: &Name) -> Option<(&Name, &Operator)> {
        self.candidates(name).find_map(|name| self.operators.get_key_value(&name))
    }

    pub fn expansion(&self, mark: Mark) -> Option<&Expansion> {
        let Mark::Template(id) = mark else { return None };
        self.expansions.get(id)
    }

    /// An error about `form`. If a template made the form, it points at the call as well.
    pub fn error(&self, form: &Form, title: impl Into<String>, label: &str) -> Diagnostic {
        let error = Diagnostic::error(title);
        let Some(expansion) = self.expansion(form.mark) else {
            return error.label(form.span, label);
        };
        let called = |name: &str| format!("in this call of the macro `{name}`");
        let mut error = error
            .label(expansion.first_call, called(&expansion.first_macro))
            .label(form.span, label);
        if expansion.call != expansion.first_call && expansion.call != form.span {
            error = error.label(expansion.call, called(&expansion.definition.name));
        }
        error
    }

    /// Code from a template is charged to the line that called the macro.
    pub fn place(&self, form: &Form) -> Span {
        self.expansion(form.mark).map_or(form.span, |expansion| expansion.first_call)
    }
}
