//! The forms of a file that bind a variable, and could declare its width.

use super::read::{Notation, read};
use super::syntax::{Dialect, Form};
use crate::support::diagnostic::Report;
use crate::support::source::{FileId, Sources, Span};

/// Each `(define x e)`, `(defvar x k)` and `(x e)` of a `let`, with the variable's name.
pub fn bindings(sources: &Sources, file: FileId) -> Vec<(String, Span)> {
    let forms = read(sources, file, &Notation::of(Dialect::Full), &mut Report::default());
    let (forms, mut found) = (forms.unwrap_or_default(), vec![]);
    let mut pending: Vec<&Form> = forms.iter().collect();
    while let Some(form) = pending.pop() {
        let Some(items @ [head, rest @ ..]) = form.list() else { continue };
        let mut bind = |parts: &[Form], span| {
            if let [name, _] = parts {
                found.extend(name.symbol().map(|name| (name.to_owned(), span)));
            }
        };
        match head.symbol() {
            Some("define" | "defvar") => bind(rest, form.span),
            Some("let" | "let*") => {
                for binding in rest.first().and_then(Form::list).unwrap_or_default() {
                    bind(binding.list().unwrap_or_default(), binding.span);
                }
            }
            _ => {}
        }
        pending.extend(items);
    }
    found
}
