//! Cuts assembly into lines of tokens.

use crate::support::source::{FileId, Sources, Span};
use chumsky::prelude::*;
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct Token {
    pub class: Class,
    /// As written, but without its quotes.
    pub text: Rc<str>,
    pub span: Span,
    /// Where the user typed it. For a macro's argument, `span` is that of the parameter.
    pub written: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// A name, mnemonic, directive or number.
    Word,
    /// A macro's local name, made unique to one use of the macro.
    Private,
    /// The text between two like quotes, with its escapes still in it.
    Quoted { quote: char, closed: bool },
    /// An operator or punctuation.
    Mark,
}

/// The tokens of a line, before its comment.
pub type Line = Vec<Token>;

impl Token {
    pub fn is(&self, mark: &str) -> bool {
        self.class == Class::Mark && *self.text == *mark
    }
}

/// The bytes that tokens take when written with a space after each.
pub fn size<'a>(tokens: impl IntoIterator<Item = &'a Token>) -> usize {
    tokens.into_iter().map(|token| token.text.len() + 1).sum()
}

pub fn file(sources: &Sources, file: FileId) -> Vec<Line> {
    let text = &sources.file(file).text;
    lines(text, Span::new(file, 0..text.len()))
}

/// The lines of `text` that hold a token. `place` is that of the text, or of the literal around it.
pub fn lines(text: &str, place: Span) -> Vec<Line> {
    // Text from a Lisp string lies just inside its quotes, unless escapes have shifted it.
    let margin = match place.range().len().checked_sub(text.len()) {
        Some(0) => Some(0),
        Some(2) => Some(1),
        _ => None,
    };
    let (lexer, mut offset, mut lines) = (lexer(), place.start as usize, vec![]);
    for line in text.split('\n') {
        let token = |((class, text), range): ((Class, &str), Range<usize>)| {
            let shifted = |by: usize| Span::new(place.file, by + range.start..by + range.end);
            let span = margin.map_or(place, |margin| shifted(offset + margin));
            Token { class, text: text.into(), span, written: span }
        };
        let tokens = lexer.parse(line).into_output().expect("every character starts a token");
        if !tokens.is_empty() {
            lines.push(tokens.into_iter().map(token).collect());
        }
        offset += line.len() + 1;
    }
    lines
}

fn lexer<'a>() -> impl Parser<'a, &'a str, Vec<((Class, &'a str), Range<usize>)>> {
    let letter = any().filter(|&c: &char| c.is_alphanumeric() || c == '_' || c == '.');
    let word = letter.or(just('$')).then(letter.repeated()).to_slice();
    let quoted = |quote: char| {
        let escape = just('\\').then(any()).ignored();
        let body = escape.or(none_of(quote).ignored()).repeated().to_slice();
        just(quote)
            .ignore_then(body)
            .then(just(quote).or_not())
            .map(move |(body, end)| (Class::Quoted { quote, closed: end.is_some() }, body))
    };
    let pair = choice(["<<", ">>", "<=", ">=", "==", "!=", "&&", "||"].map(just));
    let mark = pair.or(none_of(';').to_slice()).map(|text| (Class::Mark, text));
    let token = choice((word.map(|text| (Class::Word, text)), quoted('"'), quoted('\''), mark))
        .map_with(|token, extra| (token, SimpleSpan::into_range(extra.span())));
    let comment = just(';').then(any().repeated());
    text::whitespace()
        .ignore_then(token.then_ignore(text::whitespace()).repeated().collect())
        .then_ignore(comment.or_not())
}

/// The bytes that the text between quotes stands for.
pub fn unescape(body: &str) -> Result<Vec<u8>, &'static str> {
    let digit = |byte: u8| char::from(byte).to_digit(16).unwrap_or(0) as u8;
    let (mut bytes, mut rest) = (vec![], body.as_bytes());
    loop {
        let (byte, length) = match *rest {
            [] => return Ok(bytes),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b'0', ..] => (0, 2),
            [b'\\', byte @ (b'\\' | b'"' | b'\''), ..] => (byte, 2),
            [b'\\', b'x', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                (digit(high) << 4 | digit(low), 4)
            }
            [b'\\', ..] => return Err(r#"the escapes are \n \t \r \0 \\ \" \' \xHH"#),
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}
