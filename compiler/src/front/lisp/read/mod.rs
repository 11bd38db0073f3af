//! The reader: text to s-expressions.

mod balance;
mod literal;
mod token;

use super::syntax::{Form, FormKind, List, Mark};
use crate::support::diagnostic::Report;
use crate::support::source::{FileId, Sources, Span};
use chumsky::prelude::*;
use token::{Lexeme, Token};

/// Reads every form of a file, or reports why it cannot.
pub fn read(sources: &Sources, file: FileId, report: &mut Report) -> Option<Vec<Form>> {
    let source = sources.file(file);
    let mut errors = Report::default();
    let lexemes = token::lex(sources, file, &mut errors);
    // A bad quote or character swallows parentheses, so their count would mislead.
    if !errors.has_errors() {
        balance::check(&lexemes, source, &mut errors);
    }
    if errors.has_errors() {
        report.absorb(errors);
        return None;
    }
    let mark = if source.in_library { Mark::Library } else { Mark::User };
    Some(forms(mark).parse(&lexemes).into_output().expect("balanced tokens always parse"))
}

/// ```text
/// program = form*
/// form    = atom | "(" form* ")" | ("`" | "," | ",@") form
/// ```
fn forms<'a>(mark: Mark) -> impl Parser<'a, &'a [Lexeme], Vec<Form>> {
    let form = recursive(move |form| {
        let atom = select_ref! {
            Lexeme { token: Token::Atom(kind), span } => Form { kind: kind.clone(), span: *span, mark }
        };
        let list = select_ref! { Lexeme { token: Token::Open, span } => *span }
            .then(form.clone().repeated().collect())
            .then(select_ref! { Lexeme { token: Token::Close, span } => span.end })
            .map(move |((open, items), end)| Form {
                kind: FormKind::List(List::new(items)),
                span: Span { end, ..open },
                mark,
            });
        let prefixed =
            select_ref! { Lexeme { token: Token::Prefix(prefix), span } => (*prefix, *span) }
                .then(form)
                .map(move |((prefix, span), inner): (_, Form)| Form {
                    span: Span { end: inner.span.end, ..span },
                    kind: FormKind::Prefixed(prefix, List::new(vec![inner])),
                    mark,
                });
        choice((atom, list, prefixed))
    });
    form.repeated().collect()
}
