//! Parses assembly into statements, a line at a time.
//!
//! ```text
//! line      = { name ":" } [ name "=" sum | mnemonic [ sum ] | directive ]
//! directive = ".byte" datum { "," datum } | ".zero" sum | ".org" sum
//!           | ".bank" sum | ".cell" sum "," sum | ".far" sum | ".store" sum
//! datum     = string | sum
//! sum       = [ "+" | "-" ] term { ( "+" | "-" ) term }
//! term      = number | character | name
//! ```

use super::lex::{Token, tokens, unescape};
use super::mnemonic;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use std::iter::Peekable;

#[derive(Clone, Debug)]
pub struct Statement<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Kind<'a> {
    Label(&'a str),
    Constant(&'a str, Sum<'a>),
    Instruction(u8, Option<Sum<'a>>),
    Bytes(Vec<Sum<'a>>),
    Zero(Sum<'a>),
    Org(Sum<'a>),
    /// What follows lies in this bank, from address 0.
    Bank(Sum<'a>),
    /// A byte of the bank, and the byte of the store that it stands for.
    Cell([Sum<'a>; 2]),
    /// What follows lies in the store, from this address.
    Far(Sum<'a>),
    /// The size of the store.
    Store(Sum<'a>),
}

/// A number plus or minus any count of names.
#[derive(Clone, Debug)]
pub struct Sum<'a> {
    pub number: i64,
    pub names: Vec<Name<'a>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    /// 1 or -1.
    pub sign: i64,
    pub text: &'a str,
    pub span: Span,
}

impl<'a> Kind<'a> {
    pub fn sums(&self) -> &[Sum<'a>] {
        match self {
            Self::Label(_) => &[],
            Self::Instruction(_, operand) => operand.as_slice(),
            Self::Bytes(data) => data,
            Self::Cell(pair) => pair,
            Self::Constant(_, sum) | Self::Zero(sum) | Self::Org(sum) => std::slice::from_ref(sum),
            Self::Bank(sum) | Self::Far(sum) | Self::Store(sum) => std::slice::from_ref(sum),
        }
    }

    /// Whether only a banked image can hold it.
    pub fn is_banked(&self) -> bool {
        matches!(self, Self::Bank(_) | Self::Cell(_) | Self::Far(_) | Self::Store(_))
    }
}

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// Appends the statements of `text`, which stands at `place`. A bad line gives one error.
pub fn parse<'a>(
    text: &'a str,
    place: Span,
    statements: &mut Vec<Statement<'a>>,
    errors: &mut Vec<Diagnostic>,
) {
    // Text from a Lisp string lies just inside its quotes, unless escapes have shifted it.
    let margin = match ((place.end - place.start) as usize).checked_sub(text.len()) {
        Some(0) => Some(0),
        Some(2) => Some(1),
        _ => None,
    };
    let mut offset = 0;
    for line in text.split('\n') {
        let at = |margin: u32, index: usize| place.start + margin + (offset + index) as u32;
        let spanned: Vec<_> = tokens(line)
            .into_iter()
            .map(|(token, range)| match margin {
                Some(m) => {
                    (token, Span { start: at(m, range.start), end: at(m, range.end), ..place })
                }
                None => (token, place),
            })
            .collect();
        let mut parser = Line { tokens: spanned.into_iter().peekable(), last: place };
        if let Err(error) = parser.line(statements) {
            errors.push(*error);
            if errors.len() >= super::MAX_ERRORS {
                return;
            }
        }
        offset += line.len() + 1;
    }
}

struct Line<'a> {
    tokens: Peekable<std::vec::IntoIter<(Token<'a>, Span)>>,
    /// The span of the token taken last.
    last: Span,
}

impl<'a> Line<'a> {
    fn line(&mut self, statements: &mut Vec<Statement<'a>>) -> Parsed<()> {
        while let Some(token) = self.next() {
            let start = self.last;
            let Token::Word(word) = token else {
                return self.fail("expected an instruction, a directive or a label", "found this");
            };
            if self.eat(':') {
                statements.push(Statement { kind: Kind::Label(name(word, start)?), span: start });
                continue;
            }
            let kind = if self.eat('=') {
                Kind::Constant(name(word, start)?, self.sum()?)
            } else if word.starts_with('.') {
                self.directive(word)?
            } else {
                self.instruction(word)?
            };
            statements.push(Statement { kind, span: Span { end: self.last.end, ..start } });
            if self.next().is_some() {
                let error = Diagnostic::error("expected the end of the line")
                    .label(self.last, "found this")
                    .help("an operand can only add and subtract, and a comment starts with `;`");
                return Err(error.into());
            }
        }
        Ok(())
    }

    fn instruction(&mut self, word: &str) -> Parsed<Kind<'a>> {
        let (span, given) = (self.last, self.tokens.peek().is_some());
        let opcode = mnemonic::opcode(word, span, given)?;
        Ok(Kind::Instruction(opcode, if given { Some(self.sum()?) } else { None }))
    }

    fn directive(&mut self, word: &str) -> Parsed<Kind<'a>> {
        match word.to_ascii_lowercase().as_str() {
            ".byte" => self.data().map(Kind::Bytes),
            ".zero" => self.sum().map(Kind::Zero),
            ".org" => self.sum().map(Kind::Org),
            ".bank" => self.sum().map(Kind::Bank),
            ".far" => self.sum().map(Kind::Far),
            ".store" => self.sum().map(Kind::Store),
            ".cell" => match (self.sum()?, self.eat(',')) {
                (in_ram, true) => Ok(Kind::Cell([in_ram, self.sum()?])),
                _ => self.fail("`.cell` takes two addresses", "write `, STORE_ADDRESS` after this"),
            },
            _ => Err(Diagnostic::error(format!("unknown directive `{word}`"))
                .label(self.last, "not a directive")
                .help("the directives are `.byte`, `.zero`, `.org`, `.bank`, `.cell`, `.far` and `.store`")
                .into()),
        }
    }

    fn data(&mut self) -> Parsed<Vec<Sum<'a>>> {
        let mut data = vec![];
        loop {
            if let Some(&(Token::Quoted { quote: '"', body, closed }, span)) = self.tokens.peek() {
                self.next();
                let constant = |byte: u8| Sum { number: byte.into(), names: vec![], span };
                data.extend(self.unquote(body, closed)?.into_iter().map(constant));
            } else {
                data.push(self.sum()?);
            }
            if !self.eat(',') {
                return Ok(data);
            }
        }
    }

    fn sum(&mut self) -> Parsed<Sum<'a>> {
        let start = self.tokens.peek().map_or(self.last, |&(_, span)| span);
        let mut sum = Sum { number: 0, names: vec![], span: start };
        let mut next_sign = self.sign().or(Some(1));
        while let Some(mut sign) = next_sign {
            sign *= self.sign().unwrap_or(1);
            match self.next() {
                Some(Token::Word(word)) if word.starts_with(|c: char| c.is_ascii_digit()) => {
                    sum.number += sign * self.number(word)?;
                }
                Some(Token::Word(word)) => {
                    sum.names.push(Name { sign, text: name(word, self.last)?, span: self.last });
                }
                Some(Token::Quoted { quote: '\'', body, closed }) => {
                    let [byte] = self.unquote(body, closed)?[..] else {
                        return self
                            .fail("a character must be one byte", "write text as `.byte \"…\"`");
                    };
                    sum.number += sign * i64::from(byte);
                }
                Some(Token::Quoted { .. }) => {
                    return self.fail("a string is not an operand", "write a character as `'a'`");
                }
                Some(Token::Mark(_)) => {
                    return self.fail("expected a number, a character or a name", "found this");
                }
                None => return self.fail("expected a number, a character or a name", "after this"),
            }
            next_sign = self.sign();
        }
        sum.span.end = self.last.end;
        Ok(sum)
    }

    fn number(&self, word: &str) -> Parsed<i64> {
        let (digits, radix) = match word.get(..2) {
            Some("0x" | "0X") => (&word[2..], 16),
            Some("0b" | "0B") => (&word[2..], 2),
            _ => (word, 10),
        };
        match u32::from_str_radix(digits, radix) {
            Ok(number) => Ok(number.into()),
            Err(error) if *error.kind() == std::num::IntErrorKind::PosOverflow => {
                self.fail("number out of range", "an operand is from -128 to 255")
            }
            Err(_) => self.fail(&format!("`{word}` is not a number"), "write 12, 0x0C or 0b1100"),
        }
    }

    fn unquote(&self, body: &str, closed: bool) -> Parsed<Vec<u8>> {
        if !closed {
            return self.fail("this quote is never closed", "it must end on its line");
        }
        unescape(body).or_else(|hint| self.fail("unknown escape", hint))
    }

    fn sign(&mut self) -> Option<i64> {
        if self.eat('+') { Some(1) } else { self.eat('-').then_some(-1) }
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = matches!(self.tokens.peek(), Some((token, _)) if *token == Token::Mark(mark));
        found && self.next().is_some()
    }

    fn next(&mut self) -> Option<Token<'a>> {
        let (token, span) = self.tokens.next()?;
        self.last = span;
        Some(token)
    }

    fn fail<T>(&self, title: &str, label: &str) -> Parsed<T> {
        Err(Diagnostic::error(title).label(self.last, label).into())
    }
}

fn name(word: &str, span: Span) -> Parsed<&str> {
    if word.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        return Ok(word);
    }
    let error = Diagnostic::error(format!("`{word}` cannot be a name"));
    Err(error.label(span, "a name starts with a letter or `_`").into())
}
