//! Macros: a use becomes a copy of the body, with its arguments and with local names of its own.
//!
//! ```text
//! .macro wait n               wait 2 + 3   =>         LDA_P (2 + 3)
//!        LDA_P n                              wait.1.l: LUP_LP wait.1.l
//! .l:    LUP_LP .l
//! .endm
//! ```

use super::lex::{Class, Line, Token, size};
use super::mnemonic;
use super::parse::{MAX_SCOPE, Parsed, Parser, is_local};
use crate::support::diagnostic::Diagnostic;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use std::rc::Rc;

pub struct Macro {
    pub name: Token,
    parameters: IndexSet<Rc<str>>,
    /// The local names that the body defines.
    locals: FxHashSet<Rc<str>>,
    body: Vec<Line>,
}

impl Macro {
    /// `header` stands just after `.macro`.
    pub fn define(header: &mut Parser, body: Vec<Line>) -> Parsed<Self> {
        let name = plain_name(header)?;
        if mnemonic::find(&name.text).is_some() {
            return header.fail("a macro cannot have an instruction's name", "this is a mnemonic");
        }
        let mut parameters = IndexSet::new();
        while !header.rest.is_empty() {
            header.eat(",");
            if !parameters.insert(plain_name(header)?.text) {
                return header.fail("two parameters have one name", "this is the second");
            }
        }
        let defines =
            |pair: &&[Token]| is_local(&pair[0].text) && (pair[1].is(":") || pair[1].is("="));
        let definitions = body.iter().flat_map(|line| line.windows(2)).filter(defines);
        let locals = definitions.map(|pair| pair[0].text.clone()).collect();
        Ok(Self { name, parameters, locals, body })
    }

    /// `put char, count`.
    pub fn usage(&self) -> String {
        let parameters: Vec<&str> = self.parameters.iter().map(|name| &**name).collect();
        format!("{} {}", self.name.text, parameters.join(", ")).trim_end().into()
    }

    /// The arguments of a use. `call` stands just after the macro's name.
    pub fn arguments<'a>(&self, call: &mut Parser<'a>) -> Parsed<Vec<&'a [Token]>> {
        let (start, tokens) = (call.last, call.rest);
        while call.take().is_some() {}
        let arguments: Vec<_> =
            tokens.split(|token| token.is(",")).filter(|_| !tokens.is_empty()).collect();
        let (name, wanted) = (&self.name.text, self.parameters.len());
        let label = match arguments.len() {
            _ if arguments.iter().any(|tokens| tokens.is_empty()) => "one of these is empty".into(),
            given if given != wanted => format!("this gives {given}"),
            _ => return Ok(arguments),
        };
        let plural = if wanted == 1 { "" } else { "s" };
        let error = Diagnostic::error(format!("`{name}` takes {wanted} argument{plural}"));
        Err(error.label(call.since(start), label).label(self.name.span, "defined here").into())
    }

    /// About how many bytes of text `instantiate` would make.
    pub fn size(&self, arguments: &[&[Token]]) -> usize {
        let sizes: Vec<_> = arguments.iter().map(|tokens| size(*tokens)).collect();
        let one = |token: &Token| self.position(token).map_or(size([token]), |at| sizes[at]);
        self.body.iter().flatten().map(one).sum()
    }

    /// The body for the use numbered `serial`. Every token keeps a place in the body.
    pub fn instantiate(&self, arguments: &[&[Token]], serial: usize) -> Vec<Line> {
        let replace = |token: &Token| {
            let span = token.span;
            let mark =
                |text: &str| Token { class: Class::Mark, text: text.into(), span, written: span };
            let moved = |given: &Token| Token { span, ..given.clone() };
            match self.position(token).map(|at| arguments[at]) {
                Some([one]) => vec![moved(one)],
                Some(many) => [mark("(")]
                    .into_iter()
                    .chain(many.iter().map(moved))
                    .chain([mark(")")])
                    .collect(),
                None if token.class == Class::Word && self.locals.contains(&token.text) => {
                    let text = format!("{}.{serial}{}", self.name.text, token.text).into();
                    vec![Token { class: Class::Private, text, ..*token }]
                }
                None => vec![token.clone()],
            }
        };
        self.body.iter().map(|line| line.iter().flat_map(replace).collect()).collect()
    }

    /// Which parameter a token of the body is.
    fn position(&self, token: &Token) -> Option<usize> {
        self.parameters.get_index_of(&token.text).filter(|_| token.class == Class::Word)
    }
}

fn plain_name(header: &mut Parser) -> Parsed<Token> {
    match header.take() {
        Some(token) if token.text.len() > MAX_SCOPE => {
            header.fail("this name is too long", "shorten it")
        }
        Some(token) if !header.name(token)?.is_local => Ok(token.clone()),
        _ => header.fail("expected a name", "write `.macro NAME PARAMETER, PARAMETER`"),
    }
}
