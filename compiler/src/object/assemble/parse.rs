//! Parses the tokens of one line.
//!
//! ```text
//! line       = { name ":" } [ name "=" expression | mnemonic [ [ name ":" ] expression ] | directive ]
//! expression = operand { infix operand }
//! operand    = { prefix } ( number | character | name | "$" | "(" expression ")" )
//! ```

use super::expression::{Expression, Name, Operator, Term};
use super::lex::{Class, Token, unescape};
use super::statement::Kind;
use super::{DIRECTIVES, mnemonic, nearest};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use std::num::IntErrorKind;
use std::rc::Rc;

pub type Parsed<T> = Result<T, Box<Diagnostic>>;

/// Each local name holds a copy of its label's or its macro's, which may have this many bytes.
pub const MAX_SCOPE: usize = 255;

pub struct Parser<'a> {
    pub rest: &'a [Token],
    /// The span of the token taken last.
    pub last: Span,
    /// The label that local names belong to.
    pub scope: Rc<str>,
}

impl<'a> Parser<'a> {
    pub fn label(&mut self) -> Parsed<Option<Name>> {
        let [word, colon, rest @ ..] = self.rest else { return Ok(None) };
        if !colon.is(":") {
            return Ok(None);
        }
        let name = self.name(word)?;
        if !name.is_local {
            self.scope = name.text.clone();
        }
        self.rest = rest;
        Ok(Some(name))
    }

    /// `LDA_P count: 0` names its own operand byte, as `count = $ + 1` before it would.
    pub fn operand_label(&mut self) -> Parsed<Option<Kind>> {
        let [word, colon, rest @ ..] = self.rest else { return Ok(None) };
        if !colon.is(":") || rest.is_empty() {
            return Ok(None);
        }
        self.rest = rest;
        let plus = Operator::infix("+").expect("it is in the table");
        let terms = vec![Term::Here, Term::Number(1), Term::Operator(plus)];
        Ok(Some(Kind::Constant(self.name(word)?, Expression { terms, span: word.span })))
    }

    /// The statement that begins with `first`, which has been taken.
    pub fn statement(&mut self, first: &Token) -> Parsed<Kind> {
        if self.eat("=") {
            return Ok(Kind::Constant(self.name(first)?, self.expression()?));
        }
        if first.class != Class::Word {
            return self.fail("expected an instruction, a directive or a label", "found this");
        }
        if first.text.starts_with('.') {
            return self.directive(&first.text);
        }
        let given = !self.rest.is_empty();
        let opcode = mnemonic::opcode(&first.text, first.span, given)?;
        Ok(Kind::Instruction(opcode, given.then(|| self.expression()).transpose()?))
    }

    pub fn end(&mut self) -> Parsed<()> {
        let Some(token) = self.take() else { return Ok(()) };
        let error =
            Diagnostic::error("expected the end of the line").label(token.span, "found this");
        Err(error.help("a line holds one statement, and a comment starts with `;`").into())
    }

    fn directive(&mut self, word: &str) -> Parsed<Kind> {
        match word.to_ascii_lowercase().as_str() {
            ".byte" => self.data().map(Kind::Bytes),
            ".zero" => self.expression().map(Kind::Zero),
            ".org" => self.expression().map(Kind::Org),
            ".bank" => self.expression().map(Kind::Bank),
            ".far" => self.expression().map(Kind::Far),
            ".store" => self.expression().map(Kind::Store),
            ".cell" => match (self.expression()?, self.eat(",")) {
                (in_ram, true) => Ok(Kind::Cell([in_ram, self.expression()?])),
                _ => self.fail("`.cell` takes two addresses", "write `, STORE_ADDRESS` after this"),
            },
            _ => {
                let help = match nearest(word, DIRECTIVES.iter().map(|entry| entry.0)) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => {
                        format!("data is `.byte`, and a local label ends with a colon: `{word}:`")
                    }
                };
                let error = Diagnostic::error(format!("unknown directive `{word}`"));
                Err(error.label(self.last, "not a directive").help(help).into())
            }
        }
    }

    fn data(&mut self) -> Parsed<Vec<Expression>> {
        let mut data = vec![];
        loop {
            match self.string()? {
                Some(bytes) => data
                    .extend(bytes.iter().map(|&byte| Expression::number(byte.into(), self.last))),
                None => data.push(self.expression()?),
            }
            if !self.eat(",") {
                return Ok(data);
            }
        }
    }

    /// The bytes of a string, if one comes next.
    pub fn string(&mut self) -> Parsed<Option<Vec<u8>>> {
        let token = self.take_if(|token| matches!(token.class, Class::Quoted { quote: '"', .. }));
        token.map(|token| self.unquote(token)).transpose()
    }

    /// Dijkstra's shunting yard: an operator waits until one that binds no tighter comes.
    pub fn expression(&mut self) -> Parsed<Expression> {
        let start = self.rest.first().map_or(self.last, |token| token.span);
        let (mut terms, mut waiting) = (vec![], Vec::<Operator>::new());
        // Each open parenthesis, and how many operators were waiting outside it.
        let mut open: Vec<(Span, usize)> = vec![];
        loop {
            loop {
                match self.operator(Operator::prefix) {
                    Some(prefix) => waiting.push(prefix),
                    None if self.eat("(") => open.push((self.last, waiting.len())),
                    None => break,
                }
            }
            terms.push(self.term()?);
            while let Some((_, outside)) = open.pop_if(|_| self.eat(")")) {
                terms.extend(waiting.drain(outside..).rev().map(Term::Operator));
            }
            let Some(infix) = self.operator(Operator::infix) else { break };
            let outside = open.last().map_or(0, |&(_, outside)| outside);
            let inside = waiting[outside..].iter().rev();
            let ready = inside.take_while(|op| op.precedence >= infix.precedence).count();
            terms.extend(waiting.drain(waiting.len() - ready..).rev().map(Term::Operator));
            waiting.push(infix);
        }
        if let Some((span, _)) = open.pop() {
            let error = Diagnostic::error("this parenthesis is never closed");
            return Err(error.label(span, "it must end on its line").into());
        }
        terms.extend(waiting.into_iter().rev().map(Term::Operator));
        Ok(Expression { terms, span: self.since(start) })
    }

    fn operator(&mut self, find: fn(&str) -> Option<Operator>) -> Option<Operator> {
        let token = self.take_if(|token| token.class == Class::Mark && find(&token.text).is_some());
        find(&token?.text)
    }

    fn term(&mut self) -> Parsed<Term> {
        const EXPECTED: &str = "expected a number, a character or a name";
        let Some(token) = self.take() else { return self.fail(EXPECTED, "after this") };
        match token.class {
            Class::Word if &*token.text == "$" => Ok(Term::Here),
            Class::Word if token.text.starts_with(|c: char| c.is_ascii_digit() || c == '$') => {
                self.number(&token.text)
            }
            Class::Word | Class::Private => self.name(token).map(Term::Name),
            Class::Quoted { quote: '\'', .. } => match self.unquote(token)?[..] {
                [byte] => Ok(Term::Number(byte.into())),
                _ => self.fail("a character must be one byte", "write text as `.byte \"…\"`"),
            },
            Class::Quoted { .. } => {
                self.fail("a string is not an operand", "write a character as `'a'`")
            }
            Class::Mark => match self.take_if(|next| token.is("%") && next.class == Class::Word) {
                Some(digits) => self.number(&format!("%{}", digits.text)),
                None => self.fail(EXPECTED, "found this"),
            },
        }
    }

    fn number(&self, word: &str) -> Parsed<Term> {
        let lower = word.to_ascii_lowercase();
        let prefixed = [("$", 16), ("0x", 16), ("%", 2), ("0b", 2)]
            .into_iter()
            .find_map(|(prefix, radix)| Some((lower.strip_prefix(prefix)?, radix)));
        let suffixed = lower.strip_suffix('h').map(|digits| (digits, 16));
        let (digits, radix) = suffixed.or(prefixed).unwrap_or((word, 10));
        match u32::from_str_radix(digits, radix) {
            Ok(number) => Ok(Term::Number(number.into())),
            Err(error) if *error.kind() == IntErrorKind::PosOverflow => {
                self.fail("number out of range", "a number has at most 32 bits")
            }
            Err(_) => self.fail(
                &format!("`{word}` is not a number"),
                "write 12, 0x0C, $0C, 0Ch, 0b1100 or %1100",
            ),
        }
    }

    pub fn name(&self, token: &Token) -> Parsed<Name> {
        let &Token { text: ref word, span, written, .. } = token;
        let name = |text, is_local| Ok(Name { text, is_local, span, written });
        let rule = match token.class {
            Class::Private => return name(word.clone(), true),
            Class::Word if word.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                return name(word.clone(), false);
            }
            Class::Word if is_local(word) && self.scope.len() > MAX_SCOPE => {
                "the label before it is too long"
            }
            Class::Word if is_local(word) => {
                return name(format!("{}{word}", self.scope).into(), true);
            }
            Class::Word if word.len() > 1 && word.starts_with('.') => "this is a directive",
            _ => "a name starts with a letter or `_`, or with `.` if it is local",
        };
        Err(Diagnostic::error(format!("`{word}` cannot be a name")).label(span, rule).into())
    }

    fn unquote(&self, token: &Token) -> Parsed<Vec<u8>> {
        if matches!(token.class, Class::Quoted { closed: false, .. }) {
            return self.fail("this quote is never closed", "it must end on its line");
        }
        unescape(&token.text).or_else(|hint| self.fail("unknown escape", hint))
    }

    /// From `start` to the token taken last.
    pub fn since(&self, start: Span) -> Span {
        Span { end: self.last.end, ..start }
    }

    pub fn eat(&mut self, mark: &str) -> bool {
        self.take_if(|token| token.is(mark)).is_some()
    }

    pub fn take(&mut self) -> Option<&'a Token> {
        self.take_if(|_| true)
    }

    pub fn take_if(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<&'a Token> {
        let (token, rest) = self.rest.split_first().filter(|(token, _)| wanted(token))?;
        (self.last, self.rest) = (token.span, rest);
        Some(token)
    }

    pub fn fail<T>(&self, title: &str, label: &str) -> Parsed<T> {
        Err(Diagnostic::error(title).label(self.last, label).into())
    }
}

/// Whether a word is such a name as `.loop`.
pub fn is_local(word: &str) -> bool {
    let is_directive = || DIRECTIVES.iter().any(|entry| entry.0.eq_ignore_ascii_case(word));
    word.len() > 1 && word.starts_with('.') && !is_directive()
}
