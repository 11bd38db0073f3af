//! The parser of Milan programs.
//!
//! ```text
//! program = (address ":" opcode number? | "SET" address number)*
//! ```

use super::code::{Capacity, Cell, Code, Instruction, Op, Position, When};
use super::words::{Word, Words, look_up};
use crate::front::tree::Primitive;
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::{FileId, Sources, Span};
use std::collections::BTreeMap;

pub const CAPACITY: Capacity = Capacity { memory: 65_536, stack: 8192 };

const SET: &str = "SET";

#[derive(Clone, Copy)]
enum Opcode {
    Plain(Op),
    WithNumber(fn(i32) -> Op),
    Compare,
    Jump(When),
}

const OPCODES: &[(&str, Opcode)] = &[
    ("NOP", Opcode::Plain(Op::Nothing)),
    ("STOP", Opcode::Plain(Op::Stop)),
    ("LOAD", Opcode::WithNumber(|address| Op::Load(Cell::Memory(address)))),
    ("STORE", Opcode::WithNumber(|address| Op::Store(Cell::Memory(address)))),
    ("BLOAD", Opcode::WithNumber(Op::LoadIndexed)),
    ("BSTORE", Opcode::WithNumber(Op::StoreIndexed)),
    ("PUSH", Opcode::WithNumber(Op::Push)),
    ("POP", Opcode::Plain(Op::Drop)),
    ("DUP", Opcode::Plain(Op::Duplicate)),
    ("ADD", Opcode::Plain(Op::Binary(Primitive::Add))),
    ("SUB", Opcode::Plain(Op::Binary(Primitive::Sub))),
    ("MULT", Opcode::Plain(Op::Binary(Primitive::Mul))),
    ("DIV", Opcode::Plain(Op::Divide)),
    ("INVERT", Opcode::Plain(Op::Negate)),
    ("COMPARE", Opcode::Compare),
    ("JUMP", Opcode::Jump(When::Always)),
    ("JUMP_YES", Opcode::Jump(When::NotZero)),
    ("JUMP_NO", Opcode::Jump(When::Zero)),
    ("INPUT", Opcode::Plain(Op::Input)),
    ("PRINT", Opcode::Plain(Op::Print)),
];

/// By the code that `COMPARE` takes.
const COMPARISONS: [Primitive; 6] =
    [Primitive::Eq, Primitive::Ne, Primitive::Lt, Primitive::Gt, Primitive::Le, Primitive::Ge];

/// An instruction whose jump still goes to an address.
enum Parsed {
    Op(Op),
    Jump(When, i32),
}

pub fn parse(sources: &Sources, file: FileId, report: &mut Report) -> Code {
    let mut words = Words::new(sources, file, word_length, report);
    let mut code = Code::new(CAPACITY);
    let mut by_address = BTreeMap::new();
    while let Some(first) = words.take() {
        let parsed = if first.text.eq_ignore_ascii_case(SET) {
            set(first, &mut words).map(|(address, value)| _ = code.initial.insert(address, value))
        } else {
            instruction(first, &mut words).map(|(address, parsed)| {
                by_address.insert(address, (parsed, words.since(first).span));
            })
        };
        parsed.unwrap_or_else(|error| words.recover(error));
    }
    link(by_address, code)
}

/// Names, numbers and colons need no space between them: `0:PUSH-2SET0 7` is seven words.
fn word_length(text: &str) -> usize {
    if text.starts_with(':') {
        return 1;
    }
    let is_number = text.starts_with(|c: char| c.is_ascii_digit() || c == '+' || c == '-');
    let starts_next = |&(at, c): &(usize, char)| match c {
        ':' | '+' | '-' => true,
        '0'..='9' => !is_number,
        _ => {
            text.get(at..at + SET.len()).is_some_and(|next| next.eq_ignore_ascii_case(SET))
                && (is_number || look_up(&text[..at], OPCODES).is_some())
        }
    };
    text.char_indices().skip(1).find(starts_next).map_or(text.len(), |(at, _)| at)
}

fn set(keyword: Word, words: &mut Words) -> Result<(i32, (i32, Span)), Diagnostic> {
    let mut next = || operand(words).ok_or_else(|| keyword.lacks("an address and a value", "0 15"));
    let (place, value) = (next()?, next()?);
    let address = words.number(place)?;
    if !CAPACITY.has_address(address) {
        let error = Diagnostic::error("bad address").label(place.span, "this is outside memory");
        return Err(error.help(CAPACITY.address_range()));
    }
    let initial = (words.number(value)?, words.since(keyword).span);
    expect_end(keyword, "only an address and a value", words)?;
    Ok((address, initial))
}

fn instruction(first: Word, words: &mut Words) -> Result<(i32, Parsed), Diagnostic> {
    let address = words.take_if(|next| next == ":").and_then(|_| first.text.parse().ok());
    let Some(address @ 0..) = address else {
        return Err(Diagnostic::error("an instruction starts with its address")
            .label(first.span, "this is not a number from 0 and a colon")
            .help("write, for example, `0: PUSH 1`; only `SET` has no address"));
    };
    let name = operand(words).ok_or_else(|| words.since(first).lacks("an instruction", "NOP"))?;
    let mut number = || {
        let word = operand(words).ok_or_else(|| name.lacks("a number", "1"))?;
        Ok((words.number(word)?, word.span))
    };
    let opcode = name.mnemonic(OPCODES)?;
    let parsed = match opcode {
        Opcode::Plain(op) => Parsed::Op(op),
        Opcode::WithNumber(op) => Parsed::Op(op(number()?.0)),
        Opcode::Jump(when) => Parsed::Jump(when, number()?.0),
        Opcode::Compare => Parsed::Op(Op::Binary(number().and_then(comparison)?)),
    };
    let takes = if let Opcode::Plain(_) = opcode { "no operand" } else { "only one operand" };
    expect_end(name, takes, words)?;
    Ok((address, parsed))
}

/// Whether `SET`, or a word and a colon, comes next.
fn starts_statement(words: &Words) -> bool {
    let mut ahead = words.ahead();
    ahead.next().is_some_and(|next| next.eq_ignore_ascii_case(SET)) || ahead.next() == Some(":")
}

fn operand<'a>(words: &mut Words<'a>) -> Option<Word<'a>> {
    if starts_statement(words) { None } else { words.take() }
}

fn expect_end(name: Word, takes: &str, words: &mut Words) -> Result<(), Diagnostic> {
    let is_stray = !starts_statement(words);
    let Some(extra) = words.take_on_line_if(|_| is_stray) else { return Ok(()) };
    Err(Diagnostic::error(format!("`{}` takes {takes}", name.text))
        .label(extra.span, "this is one too many")
        .help("an instruction starts with its address and a colon, and a comment with `;`"))
}

fn comparison((code, span): (i32, Span)) -> Result<Primitive, Diagnostic> {
    let found = usize::try_from(code).ok().and_then(|code| COMPARISONS.get(code));
    found.copied().ok_or_else(|| {
        Diagnostic::error("unknown comparison")
            .label(span, "this is not from 0 to 5")
            .help("the codes are 0 `=`, 1 `!=`, 2 `<`, 3 `>`, 4 `<=` and 5 `>=`")
    })
}

/// A jump into a gap slides to the next instruction, and one just past the last ends the program.
fn link(by_address: BTreeMap<i32, (Parsed, Span)>, mut code: Code) -> Code {
    let addresses: Vec<i32> = by_address.keys().copied().collect();
    let end = addresses.last().map_or(0, |last| last.saturating_add(1));
    for (parsed, span) in by_address.into_values() {
        let op = match parsed {
            Parsed::Op(op) => op,
            Parsed::Jump(when, address) if (0..=end).contains(&address) => {
                let target = Position::new(addresses.partition_point(|&other| other < address));
                code.labels.entry(target).or_insert_with(|| format!("at{address}"));
                Op::Jump(when, Some(target))
            }
            Parsed::Jump(when, _) => Op::Jump(when, None),
        };
        code.instructions.push(Instruction { op, span });
    }
    code
}
