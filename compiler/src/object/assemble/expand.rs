//! Turns lines into statements, and on the way carries out macros, conditions and includes.

use super::MAX_ERRORS;
use super::conditions::Conditions;
use super::expression::Name;
use super::include::Files;
use super::lex::{Class, Line, Token, size};
use super::macros::Macro;
use super::parse::{Parsed, Parser};
use super::statement::{Kind, Statement, blame};
use crate::support::diagnostic::Diagnostic;
use crate::support::limits::{MAX_NESTING, MAX_PROGRAM_BYTES};
use crate::support::source::{Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

#[derive(Default)]
pub struct Expanded {
    pub statements: Vec<Statement>,
    pub errors: Vec<Diagnostic>,
    /// It has met a limit, and the statements are not the whole program.
    pub gave_up: bool,
    pub macros: FxHashMap<Rc<str>, Rc<Macro>>,
    /// The name of a macro where it is used, and where it is defined.
    pub macro_uses: Vec<(Span, Span)>,
    /// The names in conditions, which no statement holds.
    pub decisive_names: Vec<Name>,
}

#[derive(Default)]
pub struct Expander<'a> {
    /// Inline assembly has none.
    files: Option<Files<'a>>,
    pub made: Expanded,
    /// The names so far, with the value of each that needs no layout.
    names: FxHashMap<Rc<str>, Option<i64>>,
    /// The constants of `-D`, whose definition in the program is passed over.
    overridden: FxHashSet<Rc<str>>,
    /// The last label that is not local.
    scope: Option<Rc<str>>,
    /// The outermost use of a macro that is being expanded.
    call: Option<Span>,
    depth: usize,
    bytes_made: usize,
}

impl<'a> Expander<'a> {
    pub fn reading(sources: &'a mut Sources) -> Self {
        Self { files: Some(Files::new(sources)), ..Self::default() }
    }

    /// A file, or the body of a macro. A bad line gives one error.
    pub fn block(&mut self, mut lines: &[Line]) {
        let mut conditions = Conditions::default();
        while let Some((line, rest)) = lines.split_first() {
            if self.made.gave_up || self.made.errors.len() >= MAX_ERRORS {
                return;
            }
            lines = rest;
            let outcome = self.line(line, &mut lines, &mut conditions);
            self.report(outcome);
        }
        self.report(conditions.finish());
    }

    /// Makes the constants so far win over the program's own.
    pub fn override_with_constants(&mut self) {
        self.overridden = self.names.keys().cloned().collect();
    }

    fn report(&mut self, outcome: Parsed<()>) {
        self.made.errors.extend(outcome.err().map(|error| blame(*error, self.call)));
    }

    fn line(&mut self, line: &Line, rest: &mut &[Line], conditions: &mut Conditions) -> Parsed<()> {
        let scope = self.scope.clone().unwrap_or_else(|| "_".into());
        let mut parser = Parser { rest: line, last: line[0].span, scope };
        if conditions.is_active() {
            while let Some(name) = parser.label()? {
                self.scope = Some(parser.scope.clone());
                self.add(name.span, Kind::Label(name));
            }
        }
        parser.rest = after_labels(parser.rest);
        let Some(first) = parser.take() else { return Ok(()) };
        let span = first.span;
        match directive(line).as_deref() {
            Some(word @ (".if" | ".ifdef" | ".ifndef" | ".elif" | ".elseif")) => {
                if word.starts_with(".if") {
                    conditions.open(span);
                }
                return conditions.branch(span, || self.holds(word, &mut parser));
            }
            Some(".else") => conditions.otherwise(span)?,
            Some(".endif") => conditions.close(span)?,
            _ if !conditions.is_active() => return Ok(()),
            Some(".macro") => self.define(&mut parser, rest)?,
            Some(".endm" | ".endmacro") => {
                return parser.fail("no macro is open", "this needs one");
            }
            Some(".include") => {
                let lines = self.files(&parser)?.text(&mut parser)?;
                self.spend(size(lines.iter().flatten()), parser.last)?;
                self.nested(&lines);
            }
            Some(".incbin") => {
                let bytes = self.binary(&mut parser)?;
                self.add(parser.since(span), Kind::Binary(bytes));
            }
            Some(".error") => {
                let text =
                    parser.string()?.unwrap_or_else(|| "the program refuses to build".into());
                return parser.fail(&String::from_utf8_lossy(&text), "`.error` was reached");
            }
            _ => match self.macro_named(first, &parser) {
                Some(found) => {
                    self.made.macro_uses.push((first.written, found.name.span));
                    self.expand(&found, &mut parser)?;
                }
                None => {
                    let label =
                        if first.text.starts_with('.') { None } else { parser.operand_label()? };
                    let kind = parser.statement(first)?;
                    label.into_iter().for_each(|label| self.add(parser.since(span), label));
                    self.add(parser.since(span), kind);
                }
            },
        }
        parser.end()
    }

    fn add(&mut self, span: Span, kind: Kind) {
        match &kind {
            Kind::Constant(name, _) if self.overridden.remove(&name.text) => return,
            Kind::Constant(name, value) => {
                let known = value.evaluate(|name| self.known(name, span)).ok();
                self.names.insert(name.text.clone(), known);
            }
            Kind::Label(name) => _ = self.names.insert(name.text.clone(), None),
            _ => {}
        }
        self.made.statements.push(Statement { kind, span, call: self.call });
    }

    fn holds(&mut self, directive: &str, parser: &mut Parser) -> Parsed<bool> {
        let holds = if directive.ends_with("def") {
            let Some(token) = parser.take() else {
                return parser.fail("expected a name", "after this");
            };
            let name = parser.name(token)?;
            self.made.decisive_names.push(name.clone());
            let name = name.text;
            let is_defined = self.names.contains_key(&name) || self.made.macros.contains_key(&name);
            is_defined == (directive == ".ifdef")
        } else {
            self.constant(parser)? != 0
        };
        parser.end().map(|()| holds)
    }

    /// An expression whose value is needed before the layout.
    fn constant(&mut self, parser: &mut Parser) -> Parsed<i64> {
        let expression = parser.expression()?;
        self.made.decisive_names.extend(expression.names().cloned());
        expression.evaluate(|name| self.known(name, expression.span))
    }

    fn known(&self, name: Option<&Name>, whole: Span) -> Parsed<i64> {
        name.and_then(|name| *self.names.get(&name.text)?).ok_or_else(|| {
            let text = name.map_or("$", |name| &name.text);
            Diagnostic::error(format!("`{text}` has no value yet"))
                .label(name.map_or(whole, |name| name.span), "it is needed here, before the layout")
                .help("use numbers, and constants that are defined above from such values")
                .into()
        })
    }

    fn files(&mut self, parser: &Parser) -> Parsed<&mut Files<'a>> {
        let Some(files) = &mut self.files else {
            return parser
                .fail("inline assembly cannot read a file", "this needs a `.tls` program");
        };
        Ok(files)
    }

    /// `"file" [, offset [, length]]`
    fn binary(&mut self, parser: &mut Parser) -> Parsed<Vec<u8>> {
        let whole = self.files(parser)?.binary(parser)?;
        let mut bytes = &whole[..];
        for is_length in [false, true] {
            if parser.eat(",") {
                let count = usize::try_from(self.constant(parser)?).ok();
                let Some((head, tail)) = count.and_then(|count| bytes.split_at_checked(count))
                else {
                    let label = format!("this must be from 0 to {}", bytes.len());
                    return parser.fail("this lies outside the file", &label);
                };
                bytes = if is_length { head } else { tail };
            }
        }
        self.spend(bytes.len(), parser.last)?;
        Ok(bytes.to_vec())
    }

    fn define(&mut self, header: &mut Parser, rest: &mut &[Line]) -> Parsed<()> {
        let mut open = 1;
        let closes = |line: &Line| {
            match directive(line).as_deref() {
                Some(".macro") => open += 1,
                Some(".endm" | ".endmacro") => open -= 1,
                _ => {}
            }
            open == 0
        };
        let lines = std::mem::take(rest);
        let Some(end) = lines.iter().position(closes) else {
            return header.fail("this macro is never closed", "it needs an `.endm`");
        };
        *rest = &lines[end + 1..];
        // Labels before `.endm` belong to the body.
        let closing = after_labels(&lines[end]);
        let labels = lines[end][..lines[end].len() - closing.len()].to_vec();
        let body = lines[..end].iter().cloned().chain((!labels.is_empty()).then_some(labels));
        let defined = Rc::new(Macro::define(header, body.collect())?);
        let Token { text, span, .. } = defined.name.clone();
        let Some(first) = self.made.macros.insert(text.clone(), defined) else { return Ok(()) };
        let error = Diagnostic::error(format!("`{text}` is defined twice"));
        Err(error
            .label(span, "defined again here")
            .label(first.name.span, "first defined here")
            .into())
    }

    fn macro_named(&self, first: &Token, parser: &Parser) -> Option<Rc<Macro>> {
        let is_constant = parser.rest.first().is_some_and(|next| next.is("="));
        self.made
            .macros
            .get(&first.text)
            .filter(|_| first.class == Class::Word && !is_constant)
            .cloned()
    }

    fn expand(&mut self, used: &Macro, parser: &mut Parser) -> Parsed<()> {
        let start = parser.last;
        let arguments = used.arguments(parser)?;
        self.spend(used.size(&arguments), start)?;
        let outer = self.call;
        self.call = outer.or(Some(parser.since(start)));
        self.nested(&used.instantiate(&arguments, self.made.macro_uses.len()));
        self.call = outer;
        Ok(())
    }

    fn nested(&mut self, lines: &[Line]) {
        self.depth += 1;
        self.block(lines);
        self.depth -= 1;
    }

    /// Refuses to go deeper, or to make so many more bytes, beyond the limits.
    fn spend(&mut self, bytes: usize, span: Span) -> Parsed<()> {
        self.bytes_made += bytes;
        let label = if self.depth == MAX_NESTING {
            format!("this lies within {MAX_NESTING} others")
        } else if self.bytes_made > MAX_PROGRAM_BYTES {
            format!("this takes them past {MAX_PROGRAM_BYTES} bytes")
        } else {
            return Ok(());
        };
        self.made.gave_up = true;
        let error = Diagnostic::error("macros and includes expand too far").label(span, label);
        Err(error.help("one that uses itself needs an `.if` that ends it").into())
    }
}

pub fn after_labels(mut tokens: &[Token]) -> &[Token] {
    while tokens.get(1).is_some_and(|colon| colon.is(":")) {
        tokens = &tokens[2..];
    }
    tokens
}

/// The line's directive, in lower case.
fn directive(line: &Line) -> Option<String> {
    let first = after_labels(line).first()?;
    (first.class == Class::Word && first.text.starts_with('.'))
        .then(|| first.text.to_ascii_lowercase())
}
