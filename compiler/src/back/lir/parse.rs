//! Reads the printed form back, so that a test can give one pass a few lines of text.
//!
//! Blocks are numbered by their labels, and the first one written is the entry. Inline assembly
//! has no text of its own here.

use super::{
    Array, Block, BlockId, Cells, DigitsEnd, Exit, Imm, Instr, Kind, Names, Op, Operand, Phase,
    Program, Selected, Slot, TextForm, Wide,
};
use crate::back::conventions::Conventions;
use crate::front::tree::ArrayId;
use crate::object::map::OwnerKind;
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use tiny_lemon_vm::isa::{AluOp, Flag};

const ORIGIN: Origin = Origin::routine("test");
const ARRAY_LENGTH: u32 = 16;
const WIDE_VALUES: usize = 8;

/// Every kind that has no field.
pub const PLAIN_KINDS: [Kind; 35] = {
    use {AluOp::*, Kind::*};
    [
        Load,
        Store,
        Swap,
        Zero,
        Compare,
        Inc,
        Dec,
        Not,
        Neg,
        Shl,
        Slc,
        Shr,
        Src,
        Up,
        Down,
        UpIfCarry,
        DownIfCarry,
        Push,
        Pop,
        Peek,
        SaveFlags,
        RestoreFlags,
        ReadChar,
        PrintChar,
        In,
        Out,
        PushDigit,
        Alu(Add),
        Alu(Adc),
        Alu(Sub),
        Alu(Sbc),
        Alu(And),
        Alu(Ora),
        Alu(Nor),
        Alu(Xor),
    ]
};

pub fn parse<P: Phase>(text: &str) -> Program<P> {
    let mut parser = Parser { program: Selected::new(Conventions::BARE), block: None };
    let lines =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(';'));
    for line in lines {
        parser.line(line).unwrap_or_else(|| panic!("cannot read `{line}`"));
    }
    parser.program.into_phase()
}

impl<P: Phase> Program<P> {
    /// Its lines, with no indentation and no comments.
    pub fn plain_text(&self) -> String {
        let dump = self.dump_with(&Names::default(), |_| None);
        let lines = dump.lines.iter().map(|(line, _)| line.trim());
        lines.filter(|line| !line.starts_with(';')).map(|line| format!("{line}\n")).collect()
    }
}

struct Parser {
    program: Selected,
    block: Option<BlockId>,
}

impl Parser {
    fn line(&mut self, line: &str) -> Option<()> {
        let words: Vec<_> = line.split_whitespace().collect();
        let exit = match words[..] {
            [label] | [label, ";", ..] if label.ends_with(':') => {
                let id = self.label(label.trim_end_matches(':'))?;
                if self.block.replace(id).is_none() {
                    self.program.entry = id;
                }
                return Some(());
            }
            [slot, "starts", "as", value] => {
                let slot = self.slot(slot)?;
                self.program.variables[slot.index()].initial = self.imm(value)?;
                return Some(());
            }
            ["cells", "of", width, "from", first] => {
                let Imm::Address { array: accumulator, .. } = self.imm(first)? else { return None };
                let cells = Cells { width: width.parse().ok()?, accumulator, tests_zero: true };
                self.program.arrays.truncate(accumulator.index());
                self.program.cells = Some(cells);
                (0..WIDE_VALUES).for_each(|_| _ = self.program.new_wide("a value", vec![]));
                return Some(());
            }
            ["jump", to] => Exit::Jump(self.label(to)?),
            ["if", "--A", "then", again, "else", done] => {
                Exit::Loop { again: self.label(again)?, done: self.label(done)? }
            }
            ["if", name, "then", set, "else", clear] => {
                Exit::Branch { flag: flag(name)?, set: self.label(set)?, clear: self.label(clear)? }
            }
            ["return"] => Exit::Return,
            ["resume"] => Exit::Resume,
            ["halt"] => Exit::Halt,
            _ => {
                let op = self.op(line, &words)?;
                self.program.blocks[self.block?].instrs.push(Instr { op, origin: ORIGIN });
                return Some(());
            }
        };
        self.program.blocks[self.block?].exit = exit;
        Some(())
    }

    fn op(&mut self, line: &str, words: &[&str]) -> Option<Op> {
        let end = DigitsEnd::Sentinel;
        let kind = match *words {
            ["test", "A"] => Kind::Store,
            ["wide", "test"] => Wide::Test.into(),
            ["wide", ref rest @ ..] => {
                let Op { kind, operand } = self.op(&rest.join(" "), rest)?;
                let Operand::Const(Imm::Address { array, .. }) = operand else { return None };
                let op = if let Kind::Alu(op) = kind {
                    Wide::Alu(op)
                } else {
                    [Wide::Load, Wide::Store, Wide::Swap]
                        .into_iter()
                        .find(|op| op.narrow() == kind)?
                };
                return Some(Op::new(op.into(), self.program.cells?.low(array)));
            }
            [verb @ ("set" | "clear"), name] => Kind::SetFlag(flag(name)?, verb == "set"),
            ["call", callee] => Kind::Call(self.label(callee)?),
            ["call", callee, "by", "BRK"] => Kind::Break(self.label(callee)?),
            ["check-stack", limit] => Kind::CheckStack(limit.parse().ok()?),
            ["begin-digits", most] => Kind::BeginDigits { most: most.parse().ok()?, end },
            ["print-digits"] => Kind::PrintDigits { raw: false, end },
            ["print-raw-digits"] => Kind::PrintDigits { raw: true, end },
            ["fault", ..] => {
                let mut markers = Fault::ALL.into_iter().map(Kind::Marker);
                markers.find(|&kind| Op::on_a(kind).to_string() == line)?
            }
            ["print", ..] => {
                let text = line.strip_prefix("print \"")?.strip_suffix('"')?.replace("\\n", "\n");
                let (form, size) = (TextForm::Packed, text.len() as u16);
                Kind::Text { id: self.program.texts.insert_full(text.into()).0.into(), form, size }
            }
            [name, ref rest @ ..] => {
                let is_named =
                    |&kind: &Kind| Op::new(kind, 0).to_string().split(' ').next() == Some(name);
                let operand = rest.first().map_or(Some(Operand::A), |text| self.operand(text))?;
                return Some(Op::new(PLAIN_KINDS.into_iter().find(is_named)?, operand));
            }
            [] => return None,
        };
        Some(Op::on_a(kind))
    }

    fn operand(&mut self, text: &str) -> Option<Operand> {
        let inside = text.strip_prefix('[').and_then(|text| text.strip_suffix(']'));
        let (name, is_indirect) = (inside.unwrap_or(text), inside.is_some());
        Some(match (self.slot(name), is_indirect) {
            (Some(slot), false) => slot.into(),
            (Some(slot), true) => Operand::At(slot),
            (None, false) => Operand::Const(self.imm(name)?),
            (None, true) => {
                let Imm::Address { array, offset, .. } = self.imm(name)? else { return None };
                Operand::Cell(array, offset.try_into().ok()?)
            }
        })
    }

    fn slot(&mut self, text: &str) -> Option<Slot> {
        let mut cpu = (0..Slot::FIRST_VARIABLE.0).map(Slot);
        if let Some(slot) = cpu.find(|slot| slot.to_string() == text) {
            return Some(slot);
        }
        let number = text.rsplit_once('#').map(|(_, number)| number).or(text.strip_prefix('s'))?;
        let slot = Slot(Slot::FIRST_VARIABLE.0 + number.parse::<u32>().ok()?);
        while self.program.variables.len() <= slot.index() {
            self.program.new_variable();
        }
        Some(slot)
    }

    /// `12`, or `a0`, `a0+3` or `a0-1.1`.
    fn imm(&mut self, text: &str) -> Option<Imm> {
        let Some(text) = text.strip_prefix('a') else { return text.parse().ok().map(Imm::Byte) };
        let (text, byte) = text.split_once('.').unwrap_or((text, "0"));
        let (number, offset) = text.find(['+', '-']).map_or((text, "0"), |at| text.split_at(at));
        let array = ArrayId::new(number.parse().ok()?);
        while self.program.arrays.len() <= array.index() {
            let (span, kind) = (None, OwnerKind::Array);
            let name = "an array".into();
            self.program.arrays.push(Array {
                address: None,
                contents: vec![],
                length: ARRAY_LENGTH,
                kind,
                name,
                span,
            });
        }
        Some(Imm::Address { array, offset: offset.parse().ok()?, byte: byte.parse().ok()? })
    }

    fn label(&mut self, text: &str) -> Option<BlockId> {
        let id = BlockId::new(text.strip_prefix('L')?.parse().ok()?);
        while self.program.blocks.len() <= id.index() {
            self.program.blocks.push(Block::new(vec![], Exit::Halt, ORIGIN));
        }
        Some(id)
    }
}

fn flag(name: &str) -> Option<Flag> {
    [Flag::Z, Flag::C, Flag::N, Flag::I, Flag::U]
        .into_iter()
        .find(|flag| format!("{flag:?}") == name)
}
