//! Cuts text into tokens.

use super::{Notation, literal};
use crate::front::lisp::syntax::{Dialect, FormKind, Prefix, VECTOR};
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
    /// A sign that is short for a list: `'x` is `(quote x)`.
    Shorthand(&'static str),
    /// `#;`, which makes a comment of the next form.
    Skip,
    Atom(FormKind),
}

impl Token {
    /// Whether it belongs to the form after it.
    pub fn is_sign(&self) -> bool {
        matches!(self, Self::Prefix(_) | Self::Shorthand(_) | Self::Skip)
    }
}

/// A token's shape, before its text is looked into.
#[derive(Clone, Copy)]
enum Shape {
    Open,
    Close,
    Prefix(Prefix),
    Shorthand(&'static str),
    Skip,
    Comment,
    UnclosedComment,
    String,
    UnclosedString,
    CurlyString,
    Character,
    Word,
}

/// A bad literal is reported and stands as 0. There is no result if a bad token may have swallowed
/// parentheses, since their count would then mislead.
pub fn lex(
    sources: &Sources,
    file: FileId,
    notation: &Notation,
    report: &mut Report,
) -> Option<Vec<Lexeme>> {
    let shapes = shapes(file, notation).parse(&sources.file(file).text).into_output();
    let (mut lexemes, mut is_sound) = (vec![], true);
    let mut first_long_string = None;
    for (shape, span) in shapes.expect("every character starts a token") {
        let text = sources.text(span);
        if matches!(shape, Shape::Comment) {
            continue;
        }
        let token = sources.check_encoding(span).and_then(|()| match shape {
            Shape::Open => Ok(Token::Open),
            Shape::Close => Ok(Token::Close),
            Shape::Prefix(prefix) => Ok(Token::Prefix(prefix)),
            Shape::Shorthand(name) => Ok(Token::Shorthand(name)),
            Shape::Skip => Ok(Token::Skip),
            Shape::Comment | Shape::UnclosedComment => {
                Err(Diagnostic::error("a comment is never closed")
                    .label(Span { end: span.start + 2, ..span }, "it starts here")
                    .help("end it with `|#`"))
            }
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
            Err(error) => {
                report.add(error);
                is_sound &= matches!(shape, Shape::Character | Shape::Word)
                    && sources.check_encoding(span).is_ok()
                    && !text.contains(char::is_control);
                lexemes.push(Lexeme { token: Token::Atom(FormKind::Int(0)), span });
            }
        }
    }
    is_sound.then_some(lexemes)
}

/// ```text
/// string    = '"' ("\" any | not '"')* '"'
/// character = "#\" any word-character*
/// word      = word-character+
/// ```
fn shapes<'a>(
    file: FileId,
    notation: &'a Notation,
) -> impl Parser<'a, &'a str, Vec<(Shape, Span)>> {
    let is_scheme = notation.dialect == Dialect::Full;
    let word_character =
        any().filter(move |&c| is_word_character(c) && !(is_scheme && matches!(c, '[' | ']')));
    let kept_name = any()
        .filter(|&c| is_word_character(c))
        .repeated()
        .to_slice()
        .filter(|word: &&str| notation.kept_names.contains(*word));
    let schemes = empty().filter(move |()| is_scheme).ignore_then(choice((
        kept_name.to(Shape::Word),
        just('[').to(Shape::Open),
        just(']').to(Shape::Close),
        just('\'').to(Shape::Shorthand("quote")),
        just("#'").to(Shape::Shorthand("function")),
        just('#').then(just('(').rewind()).to(Shape::Shorthand(VECTOR)),
        just("#;").to(Shape::Skip),
        just("#lang ").then(none_of('\n').repeated()).to(Shape::Comment),
        block_comment(),
    )));
    let string = just('"')
        .then(just('\\').then(any()).ignored().or(none_of('"').ignored()).repeated())
        .ignore_then(just('"').to(Shape::String).or(end().to(Shape::UnclosedString)));
    let curly_text = any().filter(|&c| !CURLY_QUOTES.contains(c) && c != '"' && c != '\n');
    let curly_string = one_of(CURLY_QUOTES)
        .then(curly_text.repeated())
        .then(one_of(CURLY_QUOTES).or(just('"')).or_not());
    let token = choice((
        schemes,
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

/// `#| … |#`, which may nest.
fn block_comment<'a>() -> impl Parser<'a, &'a str, Shape> + Clone {
    just("#|").ignore_then(custom(|input| {
        let mut depth = 1_usize;
        while depth > 0 {
            match (input.next(), input.peek()) {
                (None, _) => return Ok(Shape::UnclosedComment),
                (Some('#'), Some('|')) => depth += 1,
                (Some('|'), Some('#')) => depth -= 1,
                _ => continue,
            }
            input.skip();
        }
        Ok(Shape::Comment)
    }))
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
