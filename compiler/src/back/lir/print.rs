//! The printed form of the low-level IR. docs/stages.md has its legend.

use super::{BlockId, Cells, Exit, Imm, Kind, Names, Op, Operand, Phase, Program, Slot, Wide};
use crate::front::tree;
use crate::object::map::{Owner, OwnerKind};
use crate::support::origin::Author;
use crate::support::stage::Dump;
use index_vec::index_vec;
use std::fmt::{self, Display, Formatter};

impl<P: Phase> Program<P> {
    pub fn dump(&self, tree: &tree::Program) -> Dump {
        self.dump_with(&self.names(tree), |author| Some(author.owner(tree)))
    }

    pub(super) fn dump_with(&self, names: &Names, owner: impl Fn(Author) -> Option<Owner>) -> Dump {
        let mut dump = Dump::default();
        for id in self.used_arrays() {
            let array = &self.arrays[id];
            dump.line(format!("; a{} is {}", id.index(), array.name), array.span);
        }
        if let Some(Cells { width, accumulator, .. }) = self.cells {
            dump.line(format!("cells of {width} from a{}", accumulator.index()), None);
        }
        for slot in self.used_variables().iter() {
            let initial = self.variables[slot.index()].initial;
            if initial != Imm::Byte(0) {
                dump.line(format!("{} starts as {initial}", slot.named(names)), None);
            }
        }
        let owner_of = |id: BlockId| {
            let block = &self.blocks[id];
            owner(block.instrs.first().map_or(block.origin, |instr| instr.origin).author)
        };
        let mut routines = self.blocks_by_routine();
        let is_library =
            |entry| owner_of(entry).is_some_and(|owner| owner.kind == OwnerKind::Routine);
        routines[1..].sort_by_key(|blocks| is_library(blocks[0]));
        for (number, blocks) in routines.into_iter().enumerate() {
            let mut last_owner = owner_of(blocks[0]);
            if let Some(Owner { kind, name }) = &last_owner {
                let what = if *kind == OwnerKind::Routine { "library routine" } else { "function" };
                dump.line(
                    if number == 0 { "; the program".into() } else { format!("; {what} {name}") },
                    None,
                );
                last_owner =
                    last_owner.filter(|owner| number > 0 || owner.kind != OwnerKind::Routine);
            }
            for id in blocks {
                let (mut heading, owner) = (format!("{}:", Label(id)), owner_of(id));
                if let Some(inlined) = owner.as_ref().filter(|_| owner != last_owner) {
                    heading = format!("{heading:24}; {}", inlined.name);
                }
                last_owner = owner;
                dump.line(heading, None);
                let block = &self.blocks[id];
                for instr in &block.instrs {
                    dump.line(format!("    {}", self.text_of(instr.op, names)), instr.origin.span);
                }
                dump.line(format!("    {}", block.exit), block.origin.span);
            }
        }
        dump
    }

    /// Each block once, with the first routine that jumps to it. A routine's entry comes first.
    fn blocks_by_routine(&self) -> Vec<Vec<BlockId>> {
        let entries: Vec<_> = self.roots().chain(self.ops().filter_map(Op::callee)).collect();
        let mut is_taken = index_vec![false; self.blocks.len()];
        let mut take = |id: BlockId| !std::mem::replace(&mut is_taken[id], true);
        let mut routines: Vec<_> =
            entries.into_iter().filter(|&id| take(id)).map(|id| vec![id]).collect();
        for blocks in &mut routines {
            let mut done = 0;
            while let Some(&id) = blocks.get(done) {
                blocks.extend(self.blocks[id].exit.successors().filter(|&next| take(next)));
                done += 1;
            }
            blocks[1..].sort_unstable();
        }
        routines
    }

    fn text_of(&self, op: Op, names: &Names) -> String {
        match (op.kind, op.operand.variable()) {
            (Kind::Text { id, .. }, _) => {
                format!("print {:?}", String::from_utf8_lossy(&self.texts[id.index()]))
            }
            (_, Some(slot)) => match op.to_string().rsplit_once(&slot.to_string()) {
                Some((before, after)) => format!("{before}{}{after}", slot.named(names)),
                None => op.to_string(),
            },
            _ => op.to_string(),
        }
    }
}

impl Slot {
    /// `s7` as `total#7` if it holds the source's `total`, or as `total.1#7` for its second byte.
    pub fn named(self, names: &Names) -> String {
        let number = self.0.wrapping_sub(Self::FIRST_VARIABLE.0);
        match names.get(&self).filter(|_| self.is_variable()) {
            Some((name, 0)) => format!("{name}#{number}"),
            Some((name, byte)) => format!("{name}.{byte}#{number}"),
            None => self.to_string(),
        }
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
            Self::Slot(slot) | Self::Untracked(slot) => slot.fmt(f),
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
            Kind::CheckStack(limit) => return write!(f, "check-stack {limit}"),
            Kind::BeginDigits { most, .. } => return write!(f, "begin-digits {most}"),
            Kind::PrintDigits { raw: true, .. } => return f.write_str("print-raw-digits"),
            Kind::PrintDigits { .. } => return f.write_str("print-digits"),
            Kind::Text { id, .. } => return write!(f, "print text {}", id.index()),
            kind @ (Kind::ReadChar | Kind::PrintChar | Kind::SaveFlags | Kind::RestoreFlags) => {
                return f.write_str(&hyphenate(&format!("{kind:?}")));
            }
            Kind::Wide { op: Wide::Test, .. } => return f.write_str("wide test"),
            Kind::Wide { op, .. } => {
                let Operand::Cell(array, _) = self.operand else { return Err(fmt::Error) };
                let whole = Operand::Const(Imm::Address { array, offset: 0, byte: 0 });
                return write!(f, "wide {}", Self::new(op.narrow(), whole));
            }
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
