//! The code and the layout of one bank, given its pieces.

use super::flow::Flow;
use super::gate;
use super::piece::{Argument, Code, Label, Line, PieceId, Pieces, Variable};
use super::writer::Writer;
use crate::back::lir::Exit;
use crate::driver::options::OptLevel;
use crate::support::origin::Origin;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use tiny_lemon_vm::isa::Instruction::*;
use tiny_lemon_vm::isa::{Mode, Register};

/// The address of the interrupt vector.
pub const VECTOR: usize = 255;

/// What all banks have in common.
pub struct Plan<'a> {
    pub pieces: &'a Pieces,
    pub flow: &'a Flow,
    level: OptLevel,
    resident: Writer,
    pub vector: Label,
}

/// A bank in which everything has its address.
pub struct Layout {
    pub lines: Vec<(usize, Line)>,
    /// Where it shows each variable that it uses: in an operand byte, or after the code.
    pub variables: IndexMap<Variable, usize, FxBuildHasher>,
    /// The bytes from address 0 that it takes, the resident code aside.
    pub size: usize,
}

impl<'a> Plan<'a> {
    /// `gates` is the count of gates, each of which serves 256 banks.
    pub fn new(pieces: &'a Pieces, flow: &'a Flow, level: OptLevel, gates: u8) -> Self {
        let (resident, vector) = gate::resident(gates, pieces.handler);
        Self { pieces, flow, level, resident, vector }
    }

    /// The bytes below the resident code.
    pub fn capacity(&self) -> usize {
        VECTOR - self.resident.size()
    }

    /// Whether a bank can hold these pieces. A bank's pieces are always sorted.
    pub fn fits(&self, bank: &[PieceId]) -> bool {
        let lines = bank.iter().flat_map(|&id| &self.pieces.all[id].lines);
        let least: usize = lines.map(|line| line.code.size()).sum();
        least <= self.capacity() && self.lay_out(bank).size <= self.capacity()
    }

    /// Whether a plain JSR will do: the callee must still be in this bank when it returns.
    pub fn is_near(&self, callee: PieceId, bank: &[PieceId]) -> bool {
        self.flow.body(callee).is_some_and(|body| body.iter().all(|&id| holds(bank, id)))
    }

    pub fn lay_out(&self, bank: &[PieceId]) -> Layout {
        let mut layout = Layout { lines: vec![], variables: IndexMap::default(), size: 0 };
        let mut homeless = vec![];
        for mut line in self.code(bank) {
            if let Code::Instruction(instruction, Argument::Variable(variable)) = &mut line.code
                && !layout.variables.contains_key(variable)
            {
                match instruction.with_mode(Mode::P).filter(|_| self.level == OptLevel::Size) {
                    Some(immediate) => {
                        *instruction = immediate;
                        layout.variables.insert(*variable, layout.size + 1);
                    }
                    None => homeless.push(*variable),
                }
            }
            layout.lines.push((layout.size, line));
            layout.size += line.code.size();
        }
        for variable in homeless {
            layout.variables.entry(variable).or_insert_with(|| {
                layout.size += 1;
                layout.size - 1
            });
        }
        let mut address = self.capacity();
        for &line in &self.resident.lines {
            layout.lines.push((address, line));
            address += line.code.size();
        }
        layout
    }

    fn code(&self, bank: &[PieceId]) -> Vec<Line> {
        let mut writer = Writer::new(Origin::routine("bank switch"));
        let mut stubs = IndexMap::<Label, Origin, FxBuildHasher>::default();
        for (index, &id) in bank.iter().enumerate() {
            let piece = &self.pieces.all[id];
            writer.origin = piece.lines.first().map_or(piece.origin, |line| line.origin);
            writer.label(Label::Piece(id));
            writer.lines.extend(&piece.lines);
            let start = writer.lines.len();
            self.call(id, bank, &mut writer);
            writer.origin = piece.origin;
            exit(piece.exit, bank, bank.get(index + 1).copied(), &mut writer);
            for line in &writer.lines[start..] {
                if let Code::Instruction(_, Argument::Label(label)) = line.code {
                    stubs.entry(label).or_insert(line.origin);
                }
            }
        }
        for (label, origin) in stubs {
            let (write, target): (fn(PieceId, &mut Writer), _) = match label {
                Label::FarJump(target) => (gate::far_jump, target),
                Label::FarCall(callee) => (gate::far_call, callee),
                _ => continue,
            };
            // Several lines may share a stub, so it belongs to none of them.
            writer.origin = Origin { span: None, viewpoint: Default::default(), ..origin };
            writer.label(label);
            write(target, &mut writer);
        }
        writer.lines
    }

    fn call(&self, caller: PieceId, bank: &[PieceId], writer: &mut Writer) {
        let Some(call) = self.pieces.all[caller].call else { return };
        let (target, frame) = match self.is_near(call.callee, bank) {
            true => (Label::Piece(call.callee), gate::NEAR_FRAME),
            false => (Label::FarCall(call.callee), gate::FAR_FRAME),
        };
        writer.origin = call.origin;
        if self.flow.calls_deep(caller) {
            gate::deep_call(call, target, frame, writer);
        } else {
            writer.with(Jsr(Mode::LP), Argument::Label(target));
        }
    }
}

pub fn holds(bank: &[PieceId], id: PieceId) -> bool {
    bank.binary_search(&id).is_ok()
}

fn exit(exit: Exit, bank: &[PieceId], next: Option<PieceId>, writer: &mut Writer) {
    let label =
        |id| Argument::Label(if holds(bank, id) { Label::Piece(id) } else { Label::FarJump(id) });
    let otherwise = match exit {
        Exit::Jump(target) => target,
        Exit::Branch { flag, set, clear }
            if Some(set) == next || !holds(bank, set) && Some(clear) != next =>
        {
            writer.with(Jf(flag), label(clear));
            set
        }
        Exit::Branch { flag, set, clear } => {
            writer.with(Jt(flag), label(set));
            clear
        }
        Exit::Loop { again, done } => {
            writer.with(Lup(Mode::LP), label(again));
            done
        }
        Exit::Return | Exit::Resume => return writer.plain(&[Pp(Register::P)]),
        Exit::Halt => return writer.plain(&[Hlt]),
    };
    if !holds(bank, otherwise) {
        gate::far_jump(otherwise, writer);
    } else if Some(otherwise) != next {
        writer.with(Jmp(Mode::LP), label(otherwise));
    }
}
