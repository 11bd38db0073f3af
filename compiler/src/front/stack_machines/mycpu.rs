//! The parser of MyCpu programs.
//!
//! ```text
//! program = (label ":" | mnemonic | mnemonic label | mnemonic operand)*
//! operand = sum | "[" sum "]"
//! sum     = number | register (("+" | "-") number)?
//! ```

use super::code::{Capacity, Cell, Code, Instruction, Op, Position, When};
use super::mycpu_binary::Command;
use super::words::{Word, Words, look_up};
use crate::front::tree::Primitive;
use crate::support::diagnostic::{Diagnostic, Report, nearest};
use crate::support::fault::Fault;
use crate::support::source::{FileId, Sources};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// Memory is four times the real machine's. Its stack has no limit, so ours is the largest array.
pub const CAPACITY: Capacity = Capacity { memory: 4096, stack: 1 << 18 };

pub const REGISTERS: [&str; 4] = ["ax", "bx", "cx", "dx"];

#[derive(Clone, Copy)]
pub enum Mnemonic {
    Plain(Op),
    Push,
    Pop,
    Jump(Option<Primitive>),
    Call,
}

/// In the order of their numbers in a binary.
pub const MNEMONICS: &[(&str, Mnemonic)] = &[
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

#[derive(Clone, Copy, Default)]
pub struct Operand {
    /// An index of `REGISTERS`.
    pub register: Option<usize>,
    pub constant: Option<i32>,
    pub in_memory: bool,
}

impl Operand {
    fn register(self) -> Option<Cell> {
        self.register.map(|index| Cell::Register(REGISTERS[index]))
    }
}

/// A jump or a call that waits for its label's position.
struct Reference<'a> {
    from: Position,
    /// Its index among the commands.
    command: usize,
    label: Word<'a>,
}

struct Parser<'a> {
    words: Words<'a>,
    code: Code,
    /// The instructions as they are written, each with the position of its stack code.
    commands: Vec<(Position, Command)>,
    labels: IndexMap<&'a str, (Position, Word<'a>)>,
    /// `a:b:` is the label `a:b`. It also stands for `a` and `b`, unless those are labels too.
    label_parts: FxHashMap<&'a str, Position>,
    /// Known in advance, because a jump may name a label that reads like a statement.
    label_names: FxHashSet<&'a str>,
    references: Vec<Reference<'a>>,
}

/// The program as stack code, and as the commands of a binary.
pub fn parse(sources: &Sources, file: FileId, report: &mut Report) -> (Code, Vec<Command>) {
    let words = Words::new(sources, file, str::len, report);
    let mut parser = Parser {
        label_names: words.ahead().filter_map(|word| word.strip_suffix(':')).collect(),
        words,
        code: Code::new(CAPACITY),
        commands: vec![],
        labels: IndexMap::new(),
        label_parts: FxHashMap::default(),
        references: vec![],
    };
    while let Some(first) = parser.words.take() {
        parser.statement(first).unwrap_or_else(|error| parser.words.recover(error));
    }
    parser.link()
}

fn starts_statement(text: &str) -> bool {
    text.contains(':') || look_up(text, MNEMONICS).is_some()
}

impl<'a> Parser<'a> {
    /// A label, an instruction, or both with no space between them.
    fn statement(&mut self, first: Word<'a>) -> Result<(), Diagnostic> {
        let (label, name) = first.split_at(first.text.rfind(':').map_or(0, |colon| colon + 1));
        if let Some(text) = label.text.strip_suffix(':') {
            self.label(text, label)?;
        }
        if name.text.is_empty() { Ok(()) } else { self.instruction(name) }
    }

    fn label(&mut self, name: &'a str, word: Word<'a>) -> Result<(), Diagnostic> {
        let here = self.code.instructions.next_idx();
        self.label_parts.extend(name.split(':').map(|part| (part, here)));
        let Some((_, first)) = self.labels.insert(name, (here, word)) else { return Ok(()) };
        let error = Diagnostic::error(format!("`{name}` is defined twice"))
            .label(word.span, "defined again here");
        Err(error.label(first.span, "first defined here").help("rename one of them"))
    }

    fn instruction(&mut self, name: Word<'a>) -> Result<(), Diagnostic> {
        let unlinked = Position::new(0);
        let mut operand = Operand::default();
        let (ops, takes_label) = match name.mnemonic(MNEMONICS)? {
            Mnemonic::Plain(op) => (vec![op], false),
            Mnemonic::Push => {
                operand = self.operand(name)?.0;
                (push(operand), false)
            }
            Mnemonic::Pop => {
                let whole;
                (operand, whole) = self.operand(name)?;
                (self.pop(operand, whole), false)
            }
            Mnemonic::Jump(None) => (vec![Op::Jump(When::Always, None)], true),
            Mnemonic::Jump(Some(test)) => {
                (vec![Op::Binary(test), Op::Jump(When::NotZero, None)], true)
            }
            Mnemonic::Call => (vec![Op::Call(unlinked)], true),
        };
        if takes_label {
            let is_label = |text: &str| self.label_names.contains(text) || !starts_statement(text);
            let label = self.words.take_if(is_label);
            let label = label.or_else(|| self.words.take_on_line_if(|text| !text.ends_with(':')));
            let label = label.ok_or_else(|| name.lacks("a label, without its colon", "loop"))?;
            let from = self.code.instructions.next_idx() + ops.len() - 1;
            self.references.push(Reference { from, command: self.commands.len(), label });
            operand = Operand { register: None, constant: Some(0), in_memory: true };
        }
        let operation = MNEMONICS.iter().position(|known| known.0.eq_ignore_ascii_case(name.text));
        let command = Command { operation: operation.expect("it has been looked up"), operand };
        self.commands.push((self.code.instructions.next_idx(), command));
        let span = self.words.since(name).span;
        self.code.instructions.extend(ops.into_iter().map(|op| Instruction { op, span }));
        Ok(())
    }

    /// An operand may have spaces in it, so it can be several words.
    fn operand(&mut self, name: Word) -> Result<(Operand, Word<'a>), Diagnostic> {
        let first = self.words.take_if(|text| !starts_statement(text));
        let first = first.ok_or_else(|| name.lacks("an operand", "ax"))?;
        let mut text = first.text.to_owned();
        while let Some(next) = self.words.take_if(|next| {
            let is_joined = text.ends_with(['[', '+', '-']) || next.starts_with([']', '+', '-']);
            is_joined && !starts_statement(next)
        }) {
            text += next.text;
        }
        let whole = self.words.since(first);
        Ok((operand(Word { text: &text, ..whole }, &mut self.words)?, whole))
    }

    fn pop(&mut self, operand: Operand, whole: Word) -> Vec<Op> {
        let offset = operand.constant.unwrap_or(0);
        match (operand.register(), operand.in_memory) {
            (None, true) => vec![Op::Store(Cell::Memory(offset))],
            (Some(register), true) => vec![Op::Load(register), Op::StoreIndexed(offset)],
            (Some(register), false) if operand.constant.is_none() => vec![Op::Store(register)],
            // The real assembler takes this, and only running it fails.
            (_, false) => {
                self.words.report.add(
                    Diagnostic::warning("`POP` needs a register or a cell of memory")
                        .label(whole.span, "storing here is a fault")
                        .help(format!("for the cell at this address, write `[{}]`", whole.text)),
                );
                vec![Op::Fault(Fault::BadAddress)]
            }
        }
    }

    fn link(mut self) -> (Code, Vec<Command>) {
        let mut cells = vec![0];
        for (_, command) in &self.commands {
            cells.push(cells[cells.len() - 1] + command.cells().len() as i32);
        }
        let report = self.words.report;
        for Reference { from, command, label } in self.references {
            let whole = self.labels.get(label.text).map(|(target, _)| target);
            let Some(&target) = whole.or(self.label_parts.get(label.text)) else {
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
            let before = self.commands.partition_point(|&(position, _)| position < target);
            self.commands[command].1.operand.constant = Some(cells[before]);
            let op = &mut self.code.instructions[from].op;
            *op = if let Op::Jump(when, _) = *op {
                Op::Jump(when, Some(target))
            } else {
                Op::Call(target)
            };
        }
        (self.code, self.commands.into_iter().map(|(_, command)| command).collect())
    }
}

/// The word's text is the operand without its spaces.
fn operand(Word { text, span }: Word, words: &mut Words) -> Result<Operand, Diagnostic> {
    let bracketed = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let sum = bracketed.unwrap_or(text);
    let register = REGISTERS
        .into_iter()
        .position(|name| sum.get(..2).is_some_and(|r| r.eq_ignore_ascii_case(name)));
    let (sign, number) = match register.map(|_| &sum[2..]) {
        None => (1, Some(sum)),
        Some("") => (1, Some("0")),
        Some(rest) => (if rest.starts_with('-') { -1 } else { 1 }, rest.strip_prefix(['+', '-'])),
    };
    let is_number =
        |text: &&str| text.trim_start_matches(['+', '-']).starts_with(|c: char| c.is_ascii_digit());
    let Some(number) = number.filter(is_number) else {
        return Err(Diagnostic::error("malformed operand")
            .label(span, "this is not a number, a register or a cell of memory")
            .help("write `5`, `ax`, `ax+5` or `ax-5`, or one of these in brackets; the registers are ax, bx, cx and dx"));
    };
    let offset = words.number(Word { text: number, span })?.wrapping_mul(sign);
    let constant = (register.is_none() || sum.len() > 2).then_some(offset);
    Ok(Operand { register, constant, in_memory: bracketed.is_some() })
}

fn push(operand: Operand) -> Vec<Op> {
    let offset = operand.constant.unwrap_or(0);
    match (operand.register(), operand.in_memory) {
        (None, false) => vec![Op::Push(offset)],
        (None, true) => vec![Op::Load(Cell::Memory(offset))],
        (Some(register), false) if offset == 0 => vec![Op::Load(register)],
        (Some(register), false) => {
            vec![Op::Load(register), Op::Push(offset), Op::Binary(Primitive::Add)]
        }
        (Some(register), true) => vec![Op::Load(register), Op::LoadIndexed(offset)],
    }
}
