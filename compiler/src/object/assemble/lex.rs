//! Cuts one line of assembly into tokens.

use chumsky::prelude::*;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// A name, mnemonic, directive or number.
    Word(&'a str),
    /// The text between two like quotes, with its escapes still in it.
    Quoted {
        quote: char,
        body: &'a str,
        closed: bool,
    },
    Mark(char),
}

/// The tokens of `line` before its comment, each with its range of bytes.
pub fn tokens(line: &str) -> Vec<(Token<'_>, Range<usize>)> {
    lexer().parse(line).into_output().expect("every character starts a token")
}

fn lexer<'a>() -> impl Parser<'a, &'a str, Vec<(Token<'a>, Range<usize>)>> {
    let word = any()
        .filter(|&c: &char| c.is_alphanumeric() || c == '_' || c == '.')
        .repeated()
        .at_least(1)
        .to_slice()
        .map(Token::Word);
    let quoted = |quote: char| {
        let escape = just('\\').then(any()).ignored();
        let body = escape.or(none_of(quote).ignored()).repeated().to_slice();
        just(quote)
            .ignore_then(body)
            .then(just(quote).or_not())
            .map(move |(body, end)| Token::Quoted { quote, body, closed: end.is_some() })
    };
    let token = choice((word, quoted('"'), quoted('\''), none_of(';').map(Token::Mark)))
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
