//! Which signs the reader knows.
//!
//! In the core dialect `'a`, `a[0]` and `#|` are plain names. The full one reads them as Scheme
//! does, unless the program binds such a name.

use crate::front::lisp::syntax::{Dialect, Form};
use rustc_hash::FxHashSet;
use std::rc::Rc;

#[derive(Clone)]
pub struct Notation {
    pub dialect: Dialect,
    pub(super) kept_names: FxHashSet<Rc<str>>,
}

impl Notation {
    pub fn of(dialect: Dialect) -> Self {
        Self { dialect, kept_names: FxHashSet::default() }
    }

    /// Keeps the odd names that these forms bind. They were read in the core dialect.
    pub fn keep_names_bound_in(&mut self, forms: &[Form]) {
        for form in forms {
            let items = form.list().unwrap_or_default();
            let firsts = |list: &[Form]| -> Vec<Form> {
                list.iter().filter_map(|binding| binding.list()?.first().cloned()).collect()
            };
            match (items.first().and_then(Form::symbol), items) {
                (Some("define" | "defvar" | "defconst"), [_, name, ..]) => {
                    self.keep(name.list().unwrap_or(&items[1..2]));
                }
                (Some("defun" | "defmacro"), [_, _, parameters, ..]) => {
                    self.keep(&items[1..2]);
                    self.keep(parameters.list().unwrap_or_default());
                }
                (Some("lambda"), [_, parameters, ..]) => {
                    self.keep(parameters.list().unwrap_or_default())
                }
                (Some("dotimes" | "for"), [_, _, ..]) => self.keep(&firsts(&items[1..2])),
                (Some("let" | "let*"), [_, bindings, ..]) => {
                    self.keep(&firsts(bindings.list().unwrap_or_default()));
                }
                _ => {}
            }
            self.keep_names_bound_in(items);
        }
    }

    fn keep(&mut self, names: &[Form]) {
        for name in names.iter().filter_map(Form::symbol) {
            let is_balanced = name.matches('[').count() == name.matches(']').count();
            let is_odd = name.len() > 1 && name.starts_with('\'') || name.contains('[');
            if is_odd && is_balanced {
                self.kept_names.insert(name.into());
            }
        }
    }
}
