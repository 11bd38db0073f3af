//! Cuts text into tokens.

use super::literal;
use crate::front::lisp::syntax::{FormKind, Prefix};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::{FileId, Sources, Span};
use chumsky::prelude::*;

const CURLY_QUOTES: &str = "“”„‟«»";

pub struct Lexeme {
    pub token: Token,
    pub span: Span,
}

pub enum Token {
    Open,
    Close,
    Prefix(Prefix),
    Atom(FormKind),
}

/// A token's shape, before its text is looked into.
#[derive(Clone, Copy)]
enum Shape {
    Open,
    Close,
    Prefix(Prefix),
    String,
    UnclosedString,
    CurlyString,
    Character,
    Word,
}

pub fn lex(sources: &Sources, file: FileId, report: &mut Report) -> Vec<Lexeme> {
    let shapes = shapes(file).parse(&sources.file(file).text).into_output();
    let mut lexemes = vec![];
    let mut first_long_string = None;
    for (shape, span) in shapes.expect("every character starts a token") {
        let text = sources.text(span);
        let token = sources.check_encoding(span).and_then(|()| match shape {
            Shape::Open => Ok(Token::Open),
            Shape::Close => Ok(Token::Close),
            Shape::Prefix(prefix) => Ok(Token::Prefix(prefix)),
            Shape::String => {
                first_long_string = first_long_string.or(text.contains('\n').then_some(span));
                Ok(Token::Atom(FormKind::Text(literal::string(text).into())))
            }
            Shape::UnclosedString => Err(unclosed_string(span, first_long_string)),
            Shape::CurlyString => Err(Diagnostic::error("curly quotes do not make a string")
                .label(span, "a word processor may have changed these quotes")
                .help("use the straight quote `\"` at both ends")),
            Shape::Character => literal::character(text, span).map(FormKind::Int).map(Token::Atom),
            Shape::Word => literal::word(text, span).map(Token::Atom),
        });
        match token {
            Ok(token) => lexemes.push(Lexeme { token, span }),
            Err(error) => report.add(error),
        }
    }
    lexemes
}

/// ```text
/// string    = '"' ("\" any | not '"')* '"'
/// character = "#\" any word-character*
/// word      = word-character+
/// ```
fn shapes<'a>(file: FileId) -> impl Parser<'a, &'a str, Vec<(Shape, Span)>> {
    let word_character = any().filter(|&c| is_word_character(c));
    let string = just('"')
        .then(just('\\').then(any()).ignored().or(none_of('"').ignored()).repeated())
        .ignore_then(just('"').to(Shape::String).or(end().to(Shape::UnclosedString)));
    let curly_text = any().filter(|&c| !CURLY_QUOTES.contains(c) && c != '"' && c != '\n');
    let curly_string = one_of(CURLY_QUOTES)
        .then(curly_text.repeated())
        .then(one_of(CURLY_QUOTES).or(just('"')).or_not());
    let token = choice((
        just('(').to(Shape::Open),
        just(')').to(Shape::Close),
        just("#\\").then(any()).then(word_character.repeated()).to(Shape::Character),
        word_character.repeated().at_least(1).to(Shape::Word),
        string,
        just('`').to(Shape::Prefix(Prefix::Backquote)),
        just(",@").to(Shape::Prefix(Prefix::CommaAt)),
        just(',').to(Shape::Prefix(Prefix::Comma)),
        curly_string.to(Shape::CurlyString),
    ))
    .map_with(move |shape, extra| (shape, Span::new(file, SimpleSpan::into_range(extra.span()))));
    let comment = just(';').then(none_of('\n').repeated()).ignored();
    let gap = any().filter(|&c| is_space(c)).ignored().or(comment).repeated();
    gap.ignore_then(token.then_ignore(gap).repeated().collect())
}

/// Text pasted from the web brings spaces of no width, and joined files bring byte-order marks.
fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200B}' | '\u{2060}' | '\u{FEFF}')
}

fn is_word_character(c: char) -> bool {
    match c {
        '(' | ')' | '"' | ';' | '`' | ',' => false,
        _ => !is_space(c) && (c.is_ascii() || !CURLY_QUOTES.contains(c)),
    }
}

fn unclosed_string(string: Span, first_long_string: Option<Span>) -> Diagnostic {
    let quote = |span: Span| Span { end: span.start + 1, ..span };
    let error = Diagnostic::error("a string is never closed");
    match first_long_string {
        Some(long) => error
            .label(quote(long), "this string runs past its line, so it may lack its closing quote")
            .label(quote(string), "which leaves this quote without a partner"),
        None => error.label(quote(string), "it starts here"),
    }
    .help(
        "add the closing `\"`; inside a string, write a quote as `\\\"` and a backslash as `\\\\`",
    )
}
