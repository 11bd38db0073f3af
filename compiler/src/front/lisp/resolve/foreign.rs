//! What to tell someone who writes Scheme or Common Lisp that this language lacks.

use super::{Resolved, Resolver};
use crate::front::lisp::expand::Operator;
use crate::front::lisp::syntax::{Form, Mark, Name};
use crate::support::diagnostic::Diagnostic;

// Each table has lines in pairs: some names, and then our way to do the same.
const FUNCTIONS: &str = include_str!("foreign_functions.txt");
const VARIABLES: &str = include_str!("foreign_variables.txt");

fn look_up(table: &str, name: &str) -> Option<String> {
    let mut lines = table.lines();
    let mut entries = std::iter::from_fn(|| Some((lines.next()?, lines.next()?.trim_start())));
    let entry = entries.find(|(names, _)| names.split(' ').any(|known| known == name));
    entry.map(|(_, advice)| advice.into())
}

pub fn advice_on_variable(name: &str) -> Option<String> {
    let is_function = name.len() > 1 && name.contains(|c: char| !c.is_alphabetic() || c == 'p');
    let as_function = || look_up(FUNCTIONS, name).filter(|_| is_function);
    look_up(VARIABLES, name).or_else(as_function)
}

pub fn advice_on_function(name: &str) -> Option<String> {
    let path = name.strip_prefix('c').and_then(|rest| rest.strip_suffix('r'));
    let path = path.filter(|path| path.len() > 4 && path.chars().all(|c| matches!(c, 'a' | 'd')));
    let nested = path.map(|path| {
        format!("write `(c{}r (c{}r x))`", &path[..path.len() - 4], &path[path.len() - 4..])
    });
    look_up(FUNCTIONS, name).or(nested)
}

/// Other dialects mark parameters with words that are plain names here.
pub fn advice_on_parameters(parameters: &Form) -> Option<String> {
    let is_mark = |name: &&str| matches!(*name, "&optional" | "&key" | "#!optional" | "#:optional");
    let mark = parameters.list()?.iter().filter_map(Form::symbol).find(is_mark)?;
    Some(format!(
        "`{mark}` is a parameter like any other; write `(x… . more)`, and look at the list"
    ))
}

impl Resolver<'_> {
    /// In Scheme, `(define old-abs abs)` keeps the library's function from a later `(define (abs …) …)`.
    pub(super) fn warn_of_saved_original(&mut self, form: &Form, name: &Name) {
        let text = &*name.text;
        if let Some(&(_, own)) = self.functions.get(name)
            && self.scopes.is_top_level
            && (own.file, name.mark) == (form.span.file, Mark::User)
            && own.start > form.span.start
            && let Some(Operator::Function(_) | Operator::Builtin(_)) =
                self.names.operator(&Name { mark: Mark::Library, ..name.clone() })
        {
            self.report.add(
                Diagnostic::warning(format!(
                    "this `{text}` is the program's own, and not the library's"
                ))
                .label(form.span, "used here")
                .label(own, "this definition holds for the whole program")
                .help("to use both, give yours another name; otherwise move it before this use"),
            );
        }
    }

    /// Refuses `(do ((name start step)…) (test result…) form…)`, unless it is a valid sequence.
    pub(super) fn refuse_schemes_loop(&self, form: &Form, arguments: &[Form]) -> Resolved<()> {
        let is_variable = |binding: &Form| {
            binding.call().is_some_and(|(name, rest)| {
                let is_form = matches!(self.names.operator(&name), Some(Operator::Builtin(_)));
                let steps_itself = |step: &Form| {
                    step.list()
                        .unwrap_or_default()
                        .iter()
                        .any(|item| item.name().as_ref() == Some(&name))
                };
                let is_new = self.find_variable(&name).is_none()
                    && (self.names.operator(&name).is_none() || rest.iter().any(steps_itself));
                matches!(rest.len(), 1 | 2)
                    && !is_form
                    && (is_new || rest.get(1).is_some_and(steps_itself))
            })
        };
        match arguments {
            [variables, end, ..] if end.list().is_some() && variables.list().is_some_and(|list| {
                list.iter().all(|binding| binding.list().is_some()) && list.iter().any(is_variable)
            }) && form.call().is_some_and(|(head, _)| &*head.text == "do") => Err(self
                .names
                .error(variables, "`do` is a sequence here, and not a loop", "these look like a loop's variables")
                .help("write `(for (i from to) form…)`, or `(let loop ((name start)…) (if test result (loop step…)))`")),
            _ => Ok(()),
        }
    }
}
