//! Sets a byte of the memory device's address only where it may have changed. The high byte of an
//! array's address then leaves the loop that goes through the array.
//!
//! ```text
//! for speed, keep addresses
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
//! It runs after carries have been moved out of line, where a counter's high byte seldom changes.
//! It assumes that the program's own port accesses leave the memory device alone, unless they
//! name its ports. `settings.rs` decides where the settings go.

use super::settings::{First, Node, assumptions};
use crate::back::clean::addend;
use crate::back::lir::{Allocated, Block, BlockId, Exit, Imm, Instr, Kind, Op, Operand, Slot};
use index_vec::IndexVec;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::AluOp;

const MOST_COPIES: usize = 16;

/// Says whether it removed any setting.
pub fn keep_addresses(program: &mut Allocated) -> bool {
    let is_set = |&port: &u8| program.ops().any(|op| op == Op::new(Kind::Out, port));
    let ports: Vec<_> = (port::ADDRESS..port::DATA).filter(is_set).collect();
    ports.into_iter().fold(false, |changed, port| keep(program, port) | changed)
}

/// A constant or what a variable holds, plus a constant.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Sum(Operand, u8);

/// What an operation does to one byte of the address.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Event {
    Sets(Option<Sum>),
    Uses,
    /// A callee may set it, and may be the routine that steps it.
    Calls,
    Changes(Operand),
    Nothing,
}

fn events(block: &Block, port: u8) -> Vec<Event> {
    use Kind::*;
    let mut in_a: Option<Sum> = None;
    // The variables that the block has set to a sum of another.
    let mut copies: Vec<(Operand, Sum)> = vec![];
    let event = |&Instr { op, .. }: &Instr| {
        let Op { kind, operand } = op;
        let event = match kind {
            Out if operand == port.into() => Event::Sets(in_a),
            In | Out if operand == port::DATA.into() || operand == port.into() => Event::Uses,
            Out if !matches!(operand, Operand::Const(_)) => Event::Calls,
            Call(_) | Asm { .. } => Event::Calls,
            Load | Alu(_) | Compare | Push | PushDigit | In | Out => Event::Nothing,
            _ => Event::Changes(operand),
        };
        copies.retain(|&(copy, sum)| [Sum(copy, 0), sum].iter().all(|&s| !spoils(event, s)));
        let own = match operand {
            Operand::Slot(Slot::A | Slot::I | Slot::O) | Operand::At(_) | Operand::Cell(..) => None,
            _ => Some(Sum(operand, 0)),
        };
        in_a = match (kind, addend(op), in_a.filter(|&sum| !spoils(event, sum))) {
            (Load, ..) => copies.iter().find(|copy| copy.0 == operand).map(|copy| copy.1).or(own),
            (Store, _, Some(sum)) => {
                copies.extend(own.filter(|_| copies.len() < MOST_COPIES).map(|_| (operand, sum)));
                Some(sum)
            }
            (Store, ..) => own,
            (Zero, ..) if operand == Operand::A => Some(Sum(Operand::ZERO, 0)),
            (Out, _, sum) => sum,
            (_, Some(Imm::Byte(more)), Some(Sum(base, less))) => {
                Some(Sum(base, less.wrapping_add(more)))
            }
            _ => None,
        };
        event
    };
    block.instrs.iter().map(event).collect()
}

/// Whether a sum may have another value after the event.
fn spoils(event: Event, sum: Sum) -> bool {
    event == Event::Calls || event == Event::Changes(sum.0)
}

fn step(held: Option<Sum>, &event: &Event) -> Option<Sum> {
    if let Event::Sets(value) = event { value } else { held.filter(|&sum| !spoils(event, sum)) }
}

fn first(events: &[Event]) -> First<Sum> {
    let at = events.iter().position(|event| !matches!(event, Event::Changes(_) | Event::Nothing));
    match at.map(|at| (events[at], &events[..at])) {
        None => First::Nothing,
        Some((Event::Sets(Some(value)), before)) if !before.contains(&Event::Changes(value.0)) => {
            First::Sets(value)
        }
        Some(_) => First::Refuses,
    }
}

/// The blocks at whose start the byte is still needed as it is.
fn live_at_start(
    program: &Allocated,
    events: &IndexVec<BlockId, Vec<Event>>,
) -> IndexVec<BlockId, bool> {
    let decisive =
        |id: BlockId| events[id].iter().find(|e| matches!(e, Event::Sets(_) | Event::Uses));
    let (predecessors, mut is_live) =
        (program.predecessors(), index_vec::index_vec![false; events.len()]);
    let mut pending: Vec<_> =
        events.indices().filter(|&id| decisive(id) == Some(&Event::Uses)).collect();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_live[id], true) {
            pending.extend(predecessors[id].iter().filter(|&&from| decisive(from).is_none()));
        }
    }
    is_live
}

fn keep(program: &mut Allocated, port: u8) -> bool {
    let liveness = program.remove_dead_code();
    let events: IndexVec<BlockId, _> = program.blocks.iter().map(|b| events(b, port)).collect();
    let mut refuses = live_at_start(program, &events);
    let callees = program.ops().filter_map(Op::callee);
    callees.chain(program.roots()).for_each(|entry| refuses[entry] = true);
    let node = |(id, block): (BlockId, &Block)| Node {
        runs: block.runs,
        ways: block.exit.successors().map(|to| (to, program.edge_runs(id, to))).collect(),
        first: match refuses[id]
            || liveness.at_start(id).cpu() & (Slot::ZN.bit() | Slot::C.bit()) != 0
        {
            true => First::Refuses,
            false => first(&events[id]),
        },
    };
    let nodes: IndexVec<BlockId, _> = program.blocks.iter_enumerated().map(node).collect();
    let assumed = assumptions(&nodes, |id, held| events[id].iter().fold(held, step));
    let mut changed = false;
    for (id, node) in nodes.iter_enumerated() {
        let (mut held, mut events) = (assumed[id], events[id].iter());
        program.blocks[id].instrs.retain(|_| {
            let event = events.next().expect("one for each");
            let is_needless = held.is_some() && *event == Event::Sets(held);
            held = step(held, event);
            changed |= is_needless;
            !is_needless
        });
        for &(to, runs) in &node.ways {
            let Some(value) = assumed[to].filter(|&value| held != Some(value)) else { continue };
            let add = (value.1 != 0).then(|| Op::new(Kind::Alu(AluOp::Add), value.1));
            let mut ops = vec![Op::new(Kind::Load, value.0)];
            ops.extend(add.into_iter().chain([Op::new(Kind::Out, port)]));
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
    changed
}
