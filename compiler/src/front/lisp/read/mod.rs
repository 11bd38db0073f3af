//! The reader: text to s-expressions.

mod balance;
mod literal;
mod notation;
mod token;

pub use notation::Notation;

use super::syntax::{Form, FormKind, List, Mark};
use crate::support::diagnostic::Report;
use crate::support::source::{FileId, Sources, Span};
use chumsky::prelude::*;
use token::{Lexeme, Token};

/// Reads every form of a file. After a bad literal it goes on, so that later stages can add their
/// errors. There is no result if the shape of the forms is in doubt.
pub fn read(
    sources: &Sources,
    file: FileId,
    notation: &Notation,
    report: &mut Report,
) -> Option<Vec<Form>> {
    let source = sources.file(file);
    let lexemes = token::lex(sources, file, notation, report)?;
    let mut errors = Report::default();
    balance::check(&lexemes, source, &mut errors);
    if errors.has_errors() {
        report.absorb(errors);
        return None;
    }
    let mark = if source.in_library { Mark::Library } else { Mark::User };
    Some(forms(mark).parse(&lexemes).into_output().expect("balanced tokens always parse"))
}

/// ```text
/// program = forms
/// forms   = (form | "#;" form)*
/// form    = atom | "(" forms ")" | ("`" | "," | ",@" | "'" | "#") form
/// ```
fn forms<'a>(mark: Mark) -> impl Parser<'a, &'a [Lexeme], Vec<Form>> {
    several(recursive(move |form| {
        let atom = select_ref! {
            Lexeme { token: Token::Atom(kind), span } => Form { kind: kind.clone(), span: *span, mark }
        };
        let list = select_ref! { Lexeme { token: Token::Open, span } => *span }
            .then(several(form.clone()))
            .then(select_ref! { Lexeme { token: Token::Close, span } => span.end })
            .map(move |((open, items), end)| Form {
                kind: FormKind::List(List::new(items)),
                span: Span { end, ..open },
                mark,
            });
        let prefixed =
            select_ref! { Lexeme { token: Token::Prefix(prefix), span } => (*prefix, *span) }
                .then(form.clone())
                .map(move |((prefix, span), inner): (_, Form)| Form {
                    span: Span { end: inner.span.end, ..span },
                    kind: FormKind::Prefixed(prefix, List::new(vec![inner])),
                    mark,
                });
        let shorthand =
            select_ref! { Lexeme { token: Token::Shorthand(name), span } => (*name, *span) }
                .then(form)
                .map(move |((name, span), inner): (_, Form)| {
                    let whole =
                        Form { span: Span { end: inner.span.end, ..span }, ..inner.clone() };
                    whole.with_items(vec![Form { span, ..inner.keyword(name) }, inner])
                });
        choice((atom, list, prefixed, shorthand))
    }))
}

fn several<'a>(
    form: impl Parser<'a, &'a [Lexeme], Form> + Clone,
) -> impl Parser<'a, &'a [Lexeme], Vec<Form>> + Clone {
    let skip = select_ref! { Lexeme { token: Token::Skip, .. } => () };
    let skipped = skip.then(form.clone()).repeated();
    skipped.clone().ignore_then(form.then_ignore(skipped).repeated().collect())
}
