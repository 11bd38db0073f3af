//! Finds every depth that the stack can have, and makes running out of it a fault.
//!
//! A push at depth 255 interrupts, so one byte, a vector that points at a halt, catches it. A call
//! at that depth wraps silently. Where one could, the program either starts with a push that
//! shifts every frame, or probes the stack with a push and a pop before the call.

use crate::choice::{Choice, Choices};
use crate::lir::{Block, BlockId, DigitsEnd, Exit, Instr, Kind, Op, Program, Routines};
use crate::origin::{Author, Origin};
use index_vec::index_vec;

const FULL: usize = 255;
/// What BRK or an external interrupt pushes.
const INTERRUPT_BYTES: usize = 7;

/// What the stack needs from layout, and what the size report says of it.
#[derive(Clone, Debug, Default)]
pub struct StackPlan {
    /// The vector must point at a halt.
    pub needs_vector: bool,
    /// Nothing can make it safe: an interrupt handler has the vector, and no check helps.
    pub is_too_deep: bool,
    pub deepest: u32,
    /// Each function that calls itself, with the most bytes that one level takes.
    pub levels: Vec<(Author, u32)>,
}

/// An operation that uses the stack, and how much its routine has pushed before it.
#[derive(Clone, Copy)]
struct Event {
    block: BlockId,
    index: usize,
    kind: Kind,
    /// While digits wait on the stack, the depth is anywhere between the two.
    depth: (usize, usize),
}

/// The depths at which each routine can start.
struct Depths {
    routines: Routines,
    events: Vec<Vec<Event>>,
    starts: Vec<Vec<usize>>,
    deepest: usize,
    /// The calls that can run at full depth.
    unsafe_calls: Vec<(BlockId, usize)>,
}

pub fn may_overflow(program: &Program) -> bool {
    Depths::of(program).deepest > FULL
}

pub fn guard_stack(program: &mut Program, choices: &Choices) -> StackPlan {
    let mut depths = Depths::of(program);
    if program.handler.is_some() {
        depths = set_check_limits(program);
    } else if !depths.unsafe_calls.is_empty() {
        let shifted = with_extra_push(program);
        if Depths::of(&shifted).unsafe_calls.is_empty() && !choices.wants(Choice::Probe) {
            *program = shifted;
        } else {
            add_probes(program, &depths.unsafe_calls);
        }
        depths = Depths::of(program);
    }
    // A handler runs at any depth, on top of any digits.
    if program.handler.is_none() {
        end_digits_by_depth(program, &depths);
    }
    let overflows = depths.deepest > FULL;
    StackPlan {
        needs_vector: overflows && program.handler.is_none(),
        is_too_deep: overflows && program.handler.is_some(),
        deepest: depths.deepest as u32,
        levels: depths.recursion_levels(program),
    }
}

/// Gives every check the highest limit that leaves room for all that can follow it.
fn set_check_limits(program: &mut Program) -> Depths {
    let mut with_limit = |limit: u8| {
        for instr in program.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
            if let Kind::CheckStack(old) = &mut instr.op.kind {
                *old = limit;
            }
        }
        Depths::of(program)
    };
    let limits: Vec<u8> = (1..u8::MAX).collect();
    let highest = limits.partition_point(|&limit| with_limit(limit).deepest <= FULL);
    with_limit(highest as u8)
}

fn with_extra_push(program: &Program) -> Program {
    let mut shifted = program.clone();
    let origin = Origin::routine("stack guard");
    let instrs = vec![Instr { op: Op::on_a(Kind::Push), origin }];
    shifted.entry = shifted.blocks.push(Block { instrs, exit: Exit::Jump(program.entry), origin });
    shifted
}

fn add_probes(program: &mut Program, calls: &[(BlockId, usize)]) {
    for &(id, index) in calls.iter().rev() {
        let instrs = &mut program.blocks[id].instrs;
        let probe =
            [Kind::Push, Kind::Pop].map(|kind| Instr { op: Op::on_a(kind), ..instrs[index] });
        instrs.splice(index..index, probe);
    }
}

/// Where the depth under the digits is always the same, it tells when they end.
fn end_digits_by_depth(program: &mut Program, depths: &Depths) {
    let is_start = |event: &&Event| matches!(event.kind, Kind::BeginDigits { .. });
    let all = depths.events.iter().zip(&depths.starts);
    let mut found = all.flat_map(|(events, starts)| {
        events
            .iter()
            .filter(is_start)
            .flat_map(move |event| starts.iter().map(|start| start + event.depth.0))
    });
    // Tails may be shared, so all numbers end in the same way.
    let Some(depth) = found.next().and_then(|depth| u8::try_from(depth).ok()) else { return };
    if found.all(|other| other == usize::from(depth)) {
        for instr in program.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
            if let Kind::BeginDigits { end, .. } | Kind::PrintDigits { end, .. } =
                &mut instr.op.kind
            {
                *end = DigitsEnd::Depth(depth);
            }
        }
    }
}

fn events_of(program: &Program, entry: BlockId) -> Vec<Event> {
    let mut events = vec![];
    let mut seen = index_vec![None; program.blocks.len()];
    let mut pending = vec![(entry, (0, 0))];
    while let Some((id, mut depth)) = pending.pop() {
        // Numbers of different lengths may share a tail.
        if seen[id].is_some_and(|earlier| earlier >= depth) {
            continue;
        }
        seen[id] = Some(depth);
        for (index, instr) in program.blocks[id].instrs.iter().enumerate() {
            let kind = instr.op.kind;
            if instr.op.uses_stack()
                || instr.op.callee().is_some()
                || matches!(kind, Kind::Text { .. })
            {
                events.push(Event { block: id, index, kind, depth });
            }
            let (least, most) = depth;
            depth = match kind {
                Kind::Push | Kind::SaveFlags => (least + 1, most + 1),
                Kind::Pop | Kind::RestoreFlags => (least - 1, most - 1),
                Kind::BeginDigits { most: digits, .. } => (least, least + 1 + usize::from(digits)),
                Kind::PrintDigits { .. } => (least, least),
                _ => depth,
            };
        }
        pending.extend(program.blocks[id].exit.successors().map(|next| (next, depth)));
    }
    events
}

impl Depths {
    fn of(program: &Program) -> Self {
        let routines = Routines::of(program);
        let events = routines.all.iter().map(|routine| events_of(program, routine.entry)).collect();
        let starts = vec![vec![]; routines.all.len()];
        let mut depths = Self { routines, events, starts, deepest: 0, unsafe_calls: vec![] };
        depths.explore(0, 0);
        if program.handler.is_some() {
            // A second interrupt can come before the first one's handler has masked them.
            let (start, in_main) = (depths.deepest + INTERRUPT_BYTES, depths.deepest);
            depths.deepest = start + INTERRUPT_BYTES;
            (INTERRUPT_BYTES..=in_main + INTERRUPT_BYTES)
                .for_each(|start| depths.explore(1, start));
        }
        depths.unsafe_calls.sort_unstable();
        depths.unsafe_calls.dedup();
        depths
    }

    fn explore(&mut self, root: usize, start: usize) {
        let mut pending = vec![(root, start)];
        while let Some((routine, start)) = pending.pop() {
            self.deepest = self.deepest.max(start);
            let Err(position) = self.starts[routine].binary_search(&start) else { continue };
            if start > FULL {
                continue;
            }
            self.starts[routine].insert(position, start);
            let mut checked: Option<(BlockId, bool)> = None;
            for event in &self.events[routine] {
                let (least, most) = (start + event.depth.0, start + event.depth.1);
                // A failed check stops the pushes and the call that follow it.
                if checked == Some((event.block, false)) {
                    checked = checked.filter(|_| !matches!(event.kind, Kind::Call(_)));
                    continue;
                }
                let pushed = match event.kind {
                    Kind::CheckStack(limit) => {
                        checked = Some((event.block, least < usize::from(limit)));
                        1
                    }
                    Kind::Push | Kind::SaveFlags => 1,
                    Kind::Text { .. } => 1,
                    Kind::BeginDigits { most, end } => {
                        usize::from(most) + usize::from(end == DigitsEnd::Sentinel)
                    }
                    Kind::Call(callee) | Kind::Break(callee) => {
                        let frame =
                            if matches!(event.kind, Kind::Call(_)) { 1 } else { INTERRUPT_BYTES };
                        let callee = self.routines.index(callee);
                        pending.extend((least..=most).map(|depth| (callee, depth + frame)));
                        frame
                    }
                    _ => 0,
                };
                if matches!(event.kind, Kind::Call(_) | Kind::Text { .. })
                    && (least..=most).contains(&FULL)
                {
                    self.unsafe_calls.push((event.block, event.index));
                }
                self.deepest = self.deepest.max(most + pushed);
            }
        }
    }

    fn recursion_levels(&self, program: &Program) -> Vec<(Author, u32)> {
        let mut levels: Vec<(Author, u32)> = vec![];
        for (routine, events) in self.routines.all.iter().zip(&self.events) {
            for event in events {
                let Kind::Call(callee) = event.kind else { continue };
                if program.reachable([callee])[routine.entry] {
                    let author = program.blocks[event.block].instrs[event.index].origin.author;
                    let bytes = event.depth.1 as u32 + 1;
                    match levels.iter_mut().find(|level| level.0 == author) {
                        Some(level) => level.1 = level.1.max(bytes),
                        None => levels.push((author, bytes)),
                    }
                }
            }
        }
        levels
    }
}
