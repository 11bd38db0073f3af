//! Sets a byte of the memory device's address only where it may have changed. The high byte of an
//! array's address then leaves the loop that goes through the array.
//!
//! ```text
//! selected for speed, keep addresses
//! L0:         | L0:
//!   jump L1   |   jump L2
//! L1:         | L1:
//!   read-char |   read-char
//!   out 240   |   out 240
//!   load 1    |   load 1
//!   out 241   |   out 243
//!   out 243   |   jump L1
//!   jump L1   | L2:
//!             |   load 1
//!             |   out 241
//!             |   jump L1
//! ```
//!
//! It needs code in which each setting follows a load or a store of its value, as selection leaves
//! it. It assumes that the program's own port accesses leave the memory device alone, unless they
//! name its ports. `settings.rs` decides where the settings go.

use super::settings::{First, Node, assumptions};
use crate::back::lir::{Block, BlockId, Exit, Instr, Kind, Op, Operand, Selected, Slot};
use index_vec::IndexVec;
use tiny_lemon_vm::devices::port;

pub fn keep_addresses(program: &mut Selected) {
    for port in port::ADDRESS..port::DATA {
        if program.ops().any(|op| op == Op::new(Kind::Out, port)) {
            keep(program, port);
        }
    }
}

/// What an operation does to one byte of the address.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Event {
    /// To a constant or to what a variable holds, if that is known.
    Sets(Option<Operand>),
    Uses,
    /// A callee may set it, and may be the routine that steps it.
    Calls,
    Changes(Operand),
    Nothing,
}

fn events(block: &Block, port: u8) -> Vec<Event> {
    use Kind::*;
    let is_named = |operand: &Operand| {
        let is_variable = operand.variable().is_some() && !matches!(operand, Operand::At(_));
        is_variable || matches!(operand, Operand::Const(_))
    };
    let mut in_a = None;
    let event = |&Instr { op: Op { kind, operand }, .. }: &Instr| {
        in_a = match kind {
            Load | Store => Some(operand).filter(is_named),
            Zero if operand == Operand::A => Some(Operand::ZERO),
            Out => in_a,
            _ => None,
        };
        match kind {
            Out if operand == port.into() => Event::Sets(in_a),
            In | Out if operand == port::DATA.into() || operand == port.into() => Event::Uses,
            Out if operand.variable().is_some() => Event::Calls,
            Call(_) | Asm { .. } => Event::Calls,
            Load | Alu(_) | Compare | Push | PushDigit | In | Out => Event::Nothing,
            _ => Event::Changes(operand),
        }
    };
    block.instrs.iter().map(event).collect()
}

fn step(held: Option<Operand>, &event: &Event) -> Option<Operand> {
    match event {
        Event::Sets(value) => value,
        Event::Calls => None,
        Event::Changes(variable) => held.filter(|&held| held != variable),
        Event::Uses | Event::Nothing => held,
    }
}

fn first(events: &[Event]) -> First<Operand> {
    let at = events.iter().position(|event| !matches!(event, Event::Changes(_) | Event::Nothing));
    match at.map(|at| (events[at], &events[..at])) {
        None => First::Nothing,
        Some((Event::Sets(Some(value)), before)) if !before.contains(&Event::Changes(value)) => {
            First::Sets(value)
        }
        Some(_) => First::Refuses,
    }
}

/// The blocks at whose start the byte is still needed as it is.
fn live_at_start(program: &Selected, events: &IndexVec<BlockId, Vec<Event>>) -> IndexVec<BlockId, bool> {
    let decisive = |id: BlockId| events[id].iter().find(|e| matches!(e, Event::Sets(_) | Event::Uses));
    let (predecessors, mut is_live) = (program.predecessors(), index_vec::index_vec![false; events.len()]);
    let mut pending: Vec<_> = events.indices().filter(|&id| decisive(id) == Some(&Event::Uses)).collect();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_live[id], true) {
            pending.extend(predecessors[id].iter().filter(|&&from| decisive(from).is_none()));
        }
    }
    is_live
}

fn keep(program: &mut Selected, port: u8) {
    let liveness = program.remove_dead_code();
    let events: IndexVec<BlockId, _> = program.blocks.iter().map(|b| events(b, port)).collect();
    let mut refuses = live_at_start(program, &events);
    let callees = program.ops().filter_map(Op::callee);
    callees.chain(program.roots()).for_each(|entry| refuses[entry] = true);
    let node = |(id, block): (BlockId, &Block)| Node {
        runs: block.runs,
        ways: block.exit.successors().map(|to| (to, program.edge_runs(id, to))).collect(),
        first: match refuses[id] || liveness.at_start(id).contains(Slot::ZN) {
            true => First::Refuses,
            false => first(&events[id]),
        },
    };
    let nodes: IndexVec<BlockId, _> = program.blocks.iter_enumerated().map(node).collect();
    let assumed = assumptions(&nodes, |id, held| events[id].iter().fold(held, step));
    for (id, node) in nodes.iter_enumerated() {
        let (mut held, mut events) = (assumed[id], events[id].iter());
        program.blocks[id].instrs.retain(|_| {
            let event = events.next().expect("one for each");
            let is_needless = held.is_some() && *event == Event::Sets(held);
            held = step(held, event);
            !is_needless
        });
        for &(to, runs) in &node.ways {
            let Some(value) = assumed[to].filter(|&value| held != Some(value)) else { continue };
            let mut ops = vec![Op::new(Kind::Load, value), Op::new(Kind::Out, port)];
            if liveness.at_start(to).contains(Slot::A) {
                let spare = program.new_variable();
                ops.insert(0, Op::new(Kind::Store, spare));
                ops.push(Op::new(Kind::Load, spare));
            }
            let origin = program.blocks[id].origin;
            let instrs = ops.into_iter().map(|op| Instr { op, origin }).collect();
            let middle = program.blocks.push(Block { instrs, exit: Exit::Jump(to), origin, runs });
            program.blocks[id].exit.retarget(|old| if old == to { middle } else { old });
        }
    }
}
