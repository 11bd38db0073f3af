//! The code and the layout of one bank, given its pieces.

use super::flow::{Flow, heat_of};
use super::gate::{self, Gates};
use super::piece::{PieceId, Pieces};
use crate::back::lir::Exit;
use crate::back::machine::{Argument, Code, Label, Line, Routes, Section, Writer, size_of_lines};
use crate::middle::target::Goal;
use crate::support::origin::Origin;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use tiny_lemon_vm::isa::Instruction::*;
use tiny_lemon_vm::isa::Mode;

/// The address of the interrupt vector.
pub const VECTOR: u32 = 255;

/// What all banks have in common.
pub struct Plan<'a> {
    pub pieces: &'a Pieces,
    pub flow: &'a Flow,
    pub goal: Goal,
    gates: Gates<'a>,
    resident: Writer,
    pub vector: Label,
    /// Whether each piece is in one bank only. It is empty until all pieces have their banks.
    pub is_uncopied: Vec<bool>,
}

impl<'a> Plan<'a> {
    /// `gates` is the count of gates, each of which serves 256 banks.
    pub fn new(pieces: &'a Pieces, flow: &'a Flow, goal: Goal, gates: u8) -> Self {
        let gates = Gates { pieces, count: gates, are_quick: goal == Goal::Speed };
        let (resident, vector) = gates.resident();
        Self { pieces, flow, goal, gates, resident, vector, is_uncopied: vec![] }
    }

    /// The bytes below the resident code.
    pub fn capacity(&self) -> u32 {
        VECTOR - self.resident.size()
    }

    /// Whether a bank can hold these pieces. A bank's pieces are always sorted.
    pub fn fits(&self, bank: &[PieceId]) -> bool {
        let least: u32 = bank.iter().map(|&id| size_of_lines(&self.pieces.all[id].lines)).sum();
        least <= self.capacity() && self.lay_out_own(bank).1 <= self.capacity()
    }

    /// Whether a plain JSR will do: the callee must still be in this bank when it returns.
    pub fn is_near(&self, callee: PieceId, bank: &[PieceId]) -> bool {
        let Some(body) = self.flow.body(callee) else { return false };
        let comes_home = |&id: &PieceId| {
            self.pieces.all[id].exit != Exit::Return
                || holds(bank, id) && self.is_uncopied.get(id.index()) == Some(&true)
        };
        body.iter().all(|&id| holds(bank, id))
            || !self.is_uncopied.is_empty() && holds(bank, callee) && body.iter().all(comes_home)
    }

    pub fn lay_out(&self, bank: &[PieceId]) -> Section {
        let (mut section, _) = self.lay_out_own(bank);
        section.place(&self.resident.lines, self.capacity());
        section
    }

    /// All but the resident code, and its size. The bank shows each variable that it uses.
    fn lay_out_own(&self, bank: &[PieceId]) -> (Section, u32) {
        let mut section = Section::default();
        let end = section.place(&self.code(bank), 0);
        let size = section.place_variables(end, |_| true, |_| self.goal.optimises());
        (section, size)
    }

    fn code(&self, bank: &[PieceId]) -> Vec<Line> {
        let mut writer = Writer::new(Origin::routine("bank switch"));
        let mut stubs = IndexMap::<Label, Origin, FxBuildHasher>::default();
        for (index, &id) in bank.iter().enumerate() {
            let piece = &self.pieces.all[id];
            writer.origin = piece.lines.first().map_or(piece.origin, |line| line.origin);
            writer.label(Label::Block(id));
            writer.lines.extend(&piece.lines);
            let start = writer.lines.len();
            self.call(id, bank, &mut writer);
            writer.origin = piece.origin;
            writer.exit(
                piece.exit,
                bank.get(index + 1).copied(),
                &WithinBank { plan: self, bank, from: id },
            );
            for line in &writer.lines[start..] {
                if let Code::Instruction(_, Argument::Label(label)) = line.code {
                    stubs.entry(label).or_insert(line.origin);
                }
            }
        }
        for (label, origin) in stubs {
            let (write, target): (fn(Gates<'a>, PieceId, &mut Writer), _) = match label {
                Label::FarJump(target) => (Gates::far_jump, target),
                Label::FarCall(callee) => (Gates::far_call, callee),
                _ => continue,
            };
            // Several lines may share a stub, so it belongs to none of them.
            writer.origin = Origin { span: None, viewpoint: Default::default(), ..origin };
            writer.label(label);
            write(self.gates, target, &mut writer);
        }
        writer.lines
    }

    fn call(&self, caller: PieceId, bank: &[PieceId], writer: &mut Writer) {
        let Some(call) = self.pieces.all[caller].call else { return };
        let (target, frame) = match self.is_near(call.callee, bank) {
            true => (Label::Block(call.callee), gate::NEAR_FRAME),
            false => (Label::FarCall(call.callee), gate::FAR_FRAME),
        };
        writer.origin = call.origin;
        if self.flow.calls_deep(caller, call.room) {
            gate::deep_call(call, target, frame, writer);
        } else {
            writer.with(Jsr(Mode::LP), Argument::Label(target));
        }
    }
}

pub fn holds(bank: &[PieceId], id: PieceId) -> bool {
    bank.binary_search(&id).is_ok()
}

/// The ways from a piece to the others, given the pieces of its bank.
struct WithinBank<'a> {
    plan: &'a Plan<'a>,
    bank: &'a [PieceId],
    from: PieceId,
}

impl Routes for WithinBank<'_> {
    fn label(&self, target: PieceId) -> Label {
        if holds(self.bank, target) { Label::Block(target) } else { Label::FarJump(target) }
    }

    fn jump(&self, target: PieceId, writer: &mut Writer) {
        match self.label(target) {
            label @ Label::Block(_) => writer.with(Jmp(Mode::LP), Argument::Label(label)),
            _ => self.plan.gates.far_jump(target, writer),
        }
    }

    /// A far jump in line is as long as the stub that a conditional one would need. A near one
    /// costs a step besides.
    fn jump_cost(&self, target: PieceId) -> u32 {
        let runs = self.plan.pieces.edge_runs(self.from, target);
        if holds(self.bank, target) { 2 + heat_of(runs) } else { 1 }
    }
}
