//! The parser of MyCpu programs.
//!
//! ```text
//! program = (label ":" | mnemonic | mnemonic label | mnemonic operand)*
//! operand = sum | "[" sum "]"
//! sum     = number | register (("+" | "-") number)?
//! ```

use super::code::{Cell, Code, Instruction, Op, Position, When};
use super::words::{Word, Words};
use crate::diagnostic::{Diagnostic, Report, nearest};
use crate::tree::Primitive;
use indexmap::IndexMap;

const REGISTERS: [&str; 4] = ["ax", "bx", "cx", "dx"];

#[derive(Clone, Copy)]
enum Mnemonic {
    Plain(Op),
    Push,
    Pop,
    Jump(Option<Primitive>),
    Call,
}

const MNEMONICS: &[(&str, Mnemonic)] = &[
    ("HLT", Mnemonic::Plain(Op::Stop)),
    ("PUSH", Mnemonic::Push),
    ("POP", Mnemonic::Pop),
    ("IN", Mnemonic::Plain(Op::Input)),
    ("ADD", Mnemonic::Plain(Op::Binary(Primitive::Add))),
    ("SUB", Mnemonic::Plain(Op::Binary(Primitive::Sub))),
    ("MUL", Mnemonic::Plain(Op::Binary(Primitive::Mul))),
    ("DEL", Mnemonic::Plain(Op::Divide)),
    ("DUPE", Mnemonic::Plain(Op::Duplicate)),
    ("OUT", Mnemonic::Plain(Op::Print)),
    ("JMP", Mnemonic::Jump(None)),
    ("JE", Mnemonic::Jump(Some(Primitive::Eq))),
    ("JNE", Mnemonic::Jump(Some(Primitive::Ne))),
    ("JL", Mnemonic::Jump(Some(Primitive::Lt))),
    ("JLE", Mnemonic::Jump(Some(Primitive::Le))),
    ("JG", Mnemonic::Jump(Some(Primitive::Gt))),
    ("JGE", Mnemonic::Jump(Some(Primitive::Ge))),
    ("CALL", Mnemonic::Call),
    ("RET", Mnemonic::Plain(Op::Return)),
];

struct Operand {
    register: Option<Cell>,
    offset: i32,
    in_memory: bool,
}

/// A jump or a call that waits for its label's position.
struct Reference<'a> {
    from: Position,
    label: Word<'a>,
}

struct Parser<'a> {
    words: Words<'a>,
    code: Code,
    labels: IndexMap<&'a str, (Position, Word<'a>)>,
    references: Vec<Reference<'a>>,
}

pub fn parse(words: Words, report: &mut Report) -> Code {
    let mut parser =
        Parser { words, code: Code::default(), labels: IndexMap::new(), references: vec![] };
    while let Some(first) = parser.words.take() {
        let parsed = match first.text.strip_suffix(':') {
            Some(name) => parser.label(name, first),
            None => parser.instruction(first),
        };
        if let Err(error) = parsed {
            report.add(error);
            parser.words.skip_line();
        }
    }
    parser.link(report)
}

impl<'a> Parser<'a> {
    fn label(&mut self, name: &'a str, word: Word<'a>) -> Result<(), Diagnostic> {
        let Some((_, first)) = self.labels.insert(name, (self.code.instructions.next_idx(), word))
        else {
            return Ok(());
        };
        let error = Diagnostic::error(format!("`{name}` is defined twice"))
            .label(word.span, "defined again here");
        Err(error.label(first.span, "first defined here").help("rename one of them"))
    }

    fn instruction(&mut self, name: Word<'a>) -> Result<(), Diagnostic> {
        let unlinked = Position::new(0);
        let (ops, takes_label) = match name.mnemonic(MNEMONICS)? {
            Mnemonic::Plain(op) => (vec![op], false),
            Mnemonic::Push => (push(self.operand(name)?.0), false),
            Mnemonic::Pop => (self.operand(name).and_then(pop)?, false),
            Mnemonic::Jump(None) => (vec![Op::Jump(When::Always, None)], true),
            Mnemonic::Jump(Some(test)) => {
                (vec![Op::Binary(test), Op::Jump(When::NotZero, None)], true)
            }
            Mnemonic::Call => (vec![Op::Call(unlinked)], true),
        };
        if takes_label {
            let label = self.words.take_on_line_if(|text| !text.ends_with(':'));
            let label = label.ok_or_else(|| name.lacks("a label, without its colon", "loop"))?;
            self.references
                .push(Reference { from: self.code.instructions.next_idx() + ops.len() - 1, label });
        }
        let span = self.words.since(name).span;
        self.code.instructions.extend(ops.into_iter().map(|op| Instruction { op, span }));
        Ok(())
    }

    /// An operand may have spaces in it, so it can be several words.
    fn operand(&mut self, name: Word) -> Result<(Operand, Word<'a>), Diagnostic> {
        let first =
            self.words.take_on_line_if(|_| true).ok_or_else(|| name.lacks("an operand", "ax"))?;
        let mut text = first.text.to_owned();
        while let Some(next) = self.words.take_on_line_if(|next| {
            text.ends_with(['[', '+', '-']) || next.starts_with([']', '+', '-'])
        }) {
            text += next.text;
        }
        let whole = self.words.since(first);
        Ok((operand(&text, whole)?, whole))
    }

    fn link(mut self, report: &mut Report) -> Code {
        for Reference { from, label } in self.references {
            let Some(&(target, _)) = self.labels.get(label.text) else {
                let near =
                    (!report.is_full()).then(|| nearest(label.text, self.labels.keys().copied()));
                let help = match near.flatten() {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("define it with `{}:`", label.text),
                };
                let error = Diagnostic::error(format!("unknown label `{}`", label.text));
                report.add(error.label(label.span, "never defined").help(help));
                continue;
            };
            self.code.labels.entry(target).or_insert_with(|| label.text.into());
            let op = &mut self.code.instructions[from].op;
            *op = if let Op::Jump(when, _) = *op {
                Op::Jump(when, Some(target))
            } else {
                Op::Call(target)
            };
        }
        self.code
    }
}

/// `text` is the operand without its spaces.
fn operand(text: &str, whole: Word) -> Result<Operand, Diagnostic> {
    let bracketed = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let sum = bracketed.unwrap_or(text);
    let register = REGISTERS
        .into_iter()
        .find(|name| sum.get(..2).is_some_and(|r| r.eq_ignore_ascii_case(name)));
    let number = match register.map(|_| &sum[2..]) {
        None => Some(sum),
        Some("") => Some("0"),
        Some(rest) => rest.strip_prefix('+').or(rest.starts_with('-').then_some(rest)),
    };
    let is_number =
        |text: &&str| text.trim_start_matches(['+', '-']).starts_with(|c: char| c.is_ascii_digit());
    let Some(number) = number.filter(is_number) else {
        return Err(Diagnostic::error("malformed operand")
            .label(whole.span, "this is not a number, a register or a cell of memory")
            .help("write `5`, `ax`, `ax+5` or `ax-5`, or one of these in brackets; the registers are ax, bx, cx and dx"));
    };
    let offset = Word { text: number, span: whole.span }.number()?;
    Ok(Operand { register: register.map(Cell::Register), offset, in_memory: bracketed.is_some() })
}

fn push(Operand { register, offset, in_memory }: Operand) -> Vec<Op> {
    match (register, in_memory) {
        (None, false) => vec![Op::Push(offset)],
        (None, true) => vec![Op::Load(Cell::Memory(offset))],
        (Some(register), false) if offset == 0 => vec![Op::Load(register)],
        (Some(register), false) => {
            vec![Op::Load(register), Op::Push(offset), Op::Binary(Primitive::Add)]
        }
        (Some(register), true) => vec![Op::Load(register), Op::LoadIndexed(offset)],
    }
}

fn pop(
    (Operand { register, offset, in_memory }, whole): (Operand, Word),
) -> Result<Vec<Op>, Diagnostic> {
    match (register, in_memory) {
        (None, true) => Ok(vec![Op::Store(Cell::Memory(offset))]),
        (Some(register), true) => Ok(vec![Op::Load(register), Op::StoreIndexed(offset)]),
        (Some(register), false) if offset == 0 => Ok(vec![Op::Store(register)]),
        (_, false) => Err(Diagnostic::error("`POP` needs a register or a cell of memory")
            .label(whole.span, "nothing can be stored here")
            .help(format!("for the cell at this address, write `[{}]`", whole.text))),
    }
}
