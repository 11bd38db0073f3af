//! Points registers I and O at a port only where they may point elsewhere.
//!
//! Lowering sets a port register in every piece that uses it. Here a loop that only reads arrays
//! gets both set before it, and `settings.rs` decides where. Afterwards a piece may rely on them, so
//! a far jump must keep them.

use super::piece::{Piece, PieceId, Pieces};
use super::settings::{First, Node, assumptions};
use crate::back::lir::{Exit, Imm};
use crate::back::machine::{Argument, Code, Line, Writer};
use index_vec::IndexVec;
use std::ops::Range;
use tiny_lemon_vm::isa::Instruction::*;
use tiny_lemon_vm::isa::{Mode, Register};

pub fn keep_ports(pieces: &mut Pieces) {
    keep(pieces, Register::I);
    keep(pieces, Register::O);
}

/// The lines that write the register, each with the port that it then names, if that is known.
fn settings(lines: &[Line], register: Register) -> Vec<(Range<usize>, Option<u8>)> {
    let pushed = |at: usize| match lines[at.checked_sub(1)?].code {
        Code::Instruction(Psh(Mode::P), Argument::Imm(Imm::Byte(port))) => Some(port),
        _ => None,
    };
    let setting = |(at, line): (usize, &Line)| match line.code {
        Code::Instruction(Pp(to), _) if to == register => {
            Some((at - usize::from(pushed(at).is_some())..at + 1, pushed(at)))
        }
        Code::Instruction(Zr(to), _) if to == register => Some((at..at + 1, Some(0))),
        Code::Instruction(Ld(to) | Xc(to) | Pk(to), _) if to == register => {
            Some((at..at + 1, None))
        }
        Code::Asm { .. } => Some((at..at + 1, None)),
        _ => None,
    };
    lines.iter().enumerate().filter_map(setting).collect()
}

fn keep(pieces: &mut Pieces, register: Register) {
    let settings: IndexVec<PieceId, _> =
        pieces.all.iter().map(|p| settings(&p.lines, register)).collect();
    let node = |(id, piece): (PieceId, &Piece)| Node {
        runs: piece.runs,
        ways: piece.exit.successors().map(|to| (to, pieces.edge_runs(id, to))).collect(),
        first: match settings[id].first() {
            Some(&(_, Some(port))) => First::Sets(port),
            None => First::Nothing,
            Some(_) => First::Refuses,
        },
    };
    let mut nodes: IndexVec<PieceId, _> = pieces.all.iter_enumerated().map(node).collect();
    let callees = pieces.all.iter().filter_map(|piece| Some(piece.call?.callee));
    callees
        .chain([Pieces::ENTRY])
        .chain(pieces.handler)
        .for_each(|id| nodes[id].first = First::Refuses);
    let calls: IndexVec<PieceId, _> = pieces.all.iter().map(|piece| piece.call.is_some()).collect();
    let after = |id: PieceId, held: Option<u8>| {
        settings[id].last().map_or(held, |last| last.1).filter(|_| !calls[id])
    };
    let assumed = assumptions(&nodes, after);
    for (id, piece) in pieces.all.iter_mut_enumerated() {
        piece.needs.o = register == Register::O && assumed[id].is_some();
        if let Some((lines, _)) = settings[id].first().filter(|_| assumed[id].is_some()) {
            piece.lines.drain(lines.clone());
        }
    }
    for (id, node) in nodes.iter_enumerated() {
        for &(to, runs) in &node.ways {
            let held = after(id, assumed[id]);
            let Some(port) = assumed[to].filter(|&port| held != Some(port)) else { continue };
            let (origin, mut needs) = (pieces.all[id].origin, pieces.all[to].needs);
            let mut writer = Writer::new(origin);
            writer.select(register, port);
            needs.o = false;
            let (lines, exit) = (writer.lines, Exit::Jump(to));
            let middle = pieces.all.push(Piece { lines, call: None, exit, origin, runs, needs });
            pieces.all[id].exit.retarget(|old| if old == to { middle } else { old });
        }
    }
}
