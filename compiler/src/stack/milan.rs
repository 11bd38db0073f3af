//! The parser of Milan programs.
//!
//! ```text
//! program = (address ":" opcode number? | "SET" address number)*
//! ```

use super::code::{ADDRESSES, Cell, Code, Instruction, Op, Position, When, address_range};
use super::words::{Word, Words};
use crate::diagnostic::{Diagnostic, Report};
use crate::source::Span;
use crate::tree::Primitive;
use std::collections::BTreeMap;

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

pub fn parse(mut words: Words, report: &mut Report) -> Code {
    let mut code = Code::default();
    let mut by_address = BTreeMap::new();
    while let Some(first) = words.take() {
        let parsed = if first.text.eq_ignore_ascii_case("SET") {
            set(first, &mut words).map(|(address, value)| _ = code.initial.insert(address, value))
        } else {
            instruction(first, &mut words).map(|(address, parsed)| {
                by_address.insert(address, (parsed, words.since(first).span));
            })
        };
        if let Err(error) = parsed {
            report.add(error);
            words.skip_line();
        }
    }
    link(by_address, code)
}

fn set(keyword: Word, words: &mut Words) -> Result<(i32, (i32, Span)), Diagnostic> {
    let mut operand =
        || words.take_if(is_operand).ok_or_else(|| keyword.lacks("an address and a value", "0 15"));
    let (place, value) = (operand()?, operand()?);
    let address = place.number()?;
    if !ADDRESSES.contains(&address) {
        let error = Diagnostic::error("bad address").label(place.span, "this is outside memory");
        return Err(error.help(address_range()));
    }
    Ok((address, (value.number()?, words.since(keyword).span)))
}

fn instruction(first: Word, words: &mut Words) -> Result<(i32, Parsed), Diagnostic> {
    let text = first
        .text
        .strip_suffix(':')
        .or_else(|| words.take_if(|next| next == ":").map(|_| first.text));
    let Some(address @ 0..) = text.and_then(|text| text.parse().ok()) else {
        return Err(Diagnostic::error("an instruction starts with its address")
            .label(first.span, "this is not a number from 0 and a colon")
            .help("write, for example, `0: PUSH 1`; only `SET` has no address"));
    };
    let name = words.take_if(is_operand).ok_or_else(|| first.lacks("an instruction", "NOP"))?;
    let mut operand = || words.take_if(is_operand).ok_or_else(|| name.lacks("a number", "1"));
    let parsed = match name.mnemonic(OPCODES)? {
        Opcode::Plain(op) => Parsed::Op(op),
        Opcode::WithNumber(op) => Parsed::Op(op(operand()?.number()?)),
        Opcode::Jump(when) => Parsed::Jump(when, operand()?.number()?),
        Opcode::Compare => Parsed::Op(Op::Binary(comparison(operand()?)?)),
    };
    Ok((address, parsed))
}

/// A word with a colon starts the next instruction.
fn is_operand(text: &str) -> bool {
    !text.ends_with(':')
}

fn comparison(code: Word) -> Result<Primitive, Diagnostic> {
    let found = usize::try_from(code.number()?).ok().and_then(|code| COMPARISONS.get(code));
    found.copied().ok_or_else(|| {
        Diagnostic::error("unknown comparison")
            .label(code.span, "this is not from 0 to 5")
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
