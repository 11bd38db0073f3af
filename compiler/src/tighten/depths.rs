//! Finds every depth that the stack can have at each operation that uses it.

use crate::lir::{BlockId, DigitsEnd, Kind, Op, Program, Routines};
use crate::origin::Author;
use index_vec::index_vec;

pub const FULL: usize = 255;
/// What BRK or an external interrupt pushes.
const INTERRUPT_BYTES: usize = 7;

/// An operation that uses the stack, and how much its routine has pushed before it.
#[derive(Clone, Copy)]
pub struct Event {
    block: BlockId,
    index: usize,
    pub kind: Kind,
    /// While digits wait on the stack, the depth is anywhere between the two.
    pub depth: (usize, usize),
}

impl Event {
    /// The most that it adds to the stack.
    fn pushed(&self) -> usize {
        match self.kind {
            Kind::Push
            | Kind::SaveFlags
            | Kind::CheckStack(_)
            | Kind::Call(_)
            | Kind::Text { .. } => 1,
            Kind::Break(_) => INTERRUPT_BYTES,
            Kind::BeginDigits { most, end } => {
                usize::from(most) + usize::from(end == DigitsEnd::Sentinel)
            }
            _ => 0,
        }
    }

    /// Whether it is a call that can lead back to the routine that starts at `entry`.
    fn recurs(&self, program: &Program, entry: BlockId) -> bool {
        Op::on_a(self.kind).callee().is_some_and(|callee| program.reachable([callee])[entry])
    }
}

/// The depths at which each routine can start.
pub struct Depths {
    routines: Routines,
    pub events: Vec<Vec<Event>>,
    pub starts: Vec<Vec<usize>>,
    pub deepest: usize,
    /// The calls that can run at full depth.
    pub unsafe_calls: Vec<(BlockId, usize)>,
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
    pub fn of(program: &Program) -> Self {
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
        if depths.deepest > FULL
            && program.handler.is_none()
            && let Some(bound) = depths.bound_by_levels(program).filter(|&bound| bound <= FULL)
        {
            (depths.deepest, depths.unsafe_calls) = (bound, vec![]);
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
                let pushed = event.pushed();
                match event.kind {
                    Kind::CheckStack(limit) => {
                        checked = Some((event.block, least < usize::from(limit)))
                    }
                    Kind::Call(callee) | Kind::Break(callee) => {
                        let callee = self.routines.index(callee);
                        pending.extend((least..=most).map(|depth| (callee, depth + pushed)));
                    }
                    _ => {}
                }
                if matches!(event.kind, Kind::Call(_) | Kind::Text { .. })
                    && (least..=most).contains(&FULL)
                {
                    self.unsafe_calls.push((event.block, event.index));
                }
                self.deepest = self.deepest.max(most + pushed);
            }
        }
    }

    /// A path of calls is one that visits each routine once, and a cycle for each recursive call.
    fn bound_by_levels(&self, program: &Program) -> Option<usize> {
        let (mut path, mut cycle) = (0, 0);
        for (routine, events) in self.routines.all.iter().zip(&self.events) {
            let height = |event: &Event| event.depth.1 + event.pushed();
            path += events.iter().map(height).max().unwrap_or(0);
            cycle += events
                .iter()
                .filter(|event| event.recurs(program, routine.entry))
                .map(height)
                .max()
                .unwrap_or(0);
        }
        Some(path + cycle * program.most_recursive_calls? as usize)
    }

    pub fn recursion_levels(&self, program: &Program) -> Vec<(Author, u32)> {
        let mut levels: Vec<(Author, u32)> = vec![];
        for (routine, events) in self.routines.all.iter().zip(&self.events) {
            for event in events {
                if event.recurs(program, routine.entry) {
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
