//! The printed form of the low-level IR.

use super::{BlockId, Exit, Imm, Kind, Op, Operand, Program, Slot};
use crate::front::tree;
use crate::support::origin::Author;
use crate::support::stage::Dump;
use std::fmt::{self, Display, Formatter};

impl Program {
    pub fn dump(&self, tree: &tree::Program) -> Dump {
        let mut dump = Dump::default();
        for id in self.used_arrays() {
            let array = &self.arrays[id];
            dump.line(format!("; a{} is {}", id.index(), array.name), Some(array.span));
        }
        for slot in self.used_variables().iter() {
            let initial = self.variables[slot.index()].initial;
            if initial != Imm::Byte(0) {
                dump.line(format!("; {slot} starts as {initial}"), None);
            }
        }
        let mut last_author: Option<Author> = None;
        for (id, block) in self.blocks.iter_enumerated() {
            let author = block.instrs.first().map_or(block.origin, |instr| instr.origin).author;
            let mut heading = format!("{}:", Label(id));
            if last_author.replace(author) != Some(author) {
                heading = format!("{heading:24}; {}", author.owner(tree).name);
            }
            if id == self.entry && id.index() != 0 {
                dump.line("; the program starts here", None);
            }
            dump.line(heading, None);
            for instr in &block.instrs {
                let text = match instr.op.kind {
                    Kind::Text { id, .. } => {
                        format!("print {:?}", String::from_utf8_lossy(&self.texts[id.index()]))
                    }
                    _ => instr.op.to_string(),
                };
                dump.line(format!("    {text}"), instr.origin.span);
            }
            dump.line(format!("    {}", block.exit), block.origin.span);
        }
        dump
    }
}

struct Label(BlockId);

impl Display for Label {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "L{}", self.0.index())
    }
}

impl Display for Slot {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match ["A", "D", "K", "I", "O", "ZN", "C", "U"].get(self.index()) {
            Some(name) => f.write_str(name),
            None => write!(f, "s{}", self.0 - Self::FIRST_VARIABLE.0),
        }
    }
}

impl Display for Imm {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match *self {
            Self::Byte(value) => write!(f, "{value}"),
            Self::Address { array, offset, byte } => {
                write!(f, "a{}", array.index())?;
                if offset != 0 {
                    write!(f, "{offset:+}")?;
                }
                if byte != 0 {
                    write!(f, ".{byte}")?;
                }
                Ok(())
            }
        }
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Const(imm) => imm.fmt(f),
            Self::Slot(slot) => slot.fmt(f),
            Self::At(slot) => write!(f, "[{slot}]"),
            Self::Cell(array, offset) => write!(f, "[a{}+{offset}]", array.index()),
        }
    }
}

impl Display for Op {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let name = match self.kind {
            _ if *self == Self::TEST => return f.write_str("test A"),
            Kind::SetFlag(flag, true) => return write!(f, "set {flag:?}"),
            Kind::SetFlag(flag, false) => return write!(f, "clear {flag:?}"),
            Kind::Call(callee) => return write!(f, "call {}", Label(callee)),
            Kind::Break(callee) => return write!(f, "call {} by BRK", Label(callee)),
            Kind::Marker(fault) => return write!(f, "fault \"{fault}\""),
            Kind::Asm { id, .. } => return write!(f, "asm {}", id.index()),
            Kind::FarAddress(byte) => return write!(f, "far-address.{byte} A"),
            Kind::BeginDigits { .. } => return f.write_str("begin-digits"),
            Kind::PrintDigits { .. } => return f.write_str("print-digits"),
            Kind::Alu(op) => format!("{op:?}").to_lowercase(),
            kind => hyphenate(&format!("{kind:?}")),
        };
        write!(f, "{name} {}", self.operand)
    }
}

/// `PushDigit` becomes `push-digit`.
fn hyphenate(name: &str) -> String {
    let mut words = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !words.is_empty() {
            words.push('-');
        }
        words.push(letter.to_ascii_lowercase());
    }
    words
}

impl Display for Exit {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match *self {
            Self::Jump(target) => write!(f, "jump {}", Label(target)),
            Self::Branch { flag, set, clear } => {
                write!(f, "if {flag:?} then {} else {}", Label(set), Label(clear))
            }
            Self::Loop { again, done } => {
                write!(f, "if --A then {} else {}", Label(again), Label(done))
            }
            Self::Return => f.write_str("return"),
            Self::Resume => f.write_str("resume"),
            Self::Halt => f.write_str("halt"),
        }
    }
}
