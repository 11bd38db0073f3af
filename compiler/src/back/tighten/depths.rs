//! Finds every depth that the stack can have at each operation that uses it.

use crate::back::lir::{BlockId, DigitsEnd, Kind, Op, Program, Routines};
use crate::support::origin::Author;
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
            Kind::Asm { pushes, .. } => pushes.most.into(),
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
    /// The calls and the assembly that can wrap around a full stack.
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
        let is_unbounded =
            |op: Op| matches!(op.kind, Kind::Asm { pushes, .. } if pushes.is_unbounded);
        if program.handler.is_none() && program.ops().any(is_unbounded) {
            depths.deepest = depths.deepest.max(FULL + 1);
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
                    checked =
                        checked.filter(|_| !matches!(event.kind, Kind::Call(_) | Kind::Asm { .. }));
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
                let may_wrap = match event.kind {
                    Kind::Call(_) | Kind::Text { .. } => (least..=most).contains(&FULL),
                    Kind::Asm { pushes, .. } => pushes.may_wrap && most + pushed > FULL,
                    _ => false,
                };
                if may_wrap {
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

    pub fn recursion_levels(&self, program: &Program) -> Vec<Level> {
        let mut heights = vec![None; self.events.len()];
        let mut levels: Vec<Level> = vec![];
        for (index, routine) in self.routines.all.iter().enumerate() {
            for event in
                self.events[index].iter().filter(|event| event.recurs(program, routine.entry))
            {
                let check = self.events[index].iter().find_map(|event| match event.kind {
                    Kind::CheckStack(limit) if program.handler.is_some() => Some(limit.into()),
                    _ => None,
                });
                let top = check.unwrap_or_else(|| {
                    FULL.saturating_sub(self.height(program, index, &mut heights))
                });
                let room =
                    top.saturating_sub(self.starts[index].first().copied().unwrap_or(0)) as u32;
                let author = program.blocks[event.block].instrs[event.index].origin.author;
                let bytes = event.depth.1 as u32 + 1;
                match levels.iter_mut().find(|level| level.author == author) {
                    Some(level) => {
                        (level.bytes, level.room) = (level.bytes.max(bytes), level.room.min(room))
                    }
                    None => levels.push(Level { author, bytes, room }),
                }
            }
        }
        levels
    }

    /// The most that a routine adds to the stack for its calls that do not lead back to it.
    fn height(&self, program: &Program, routine: usize, heights: &mut [Option<usize>]) -> usize {
        if let Some(height) = heights[routine] {
            return height;
        }
        let entry = self.routines.all[routine].entry;
        let is_frame = |event: &&Event| {
            matches!(event.kind, Kind::Push | Kind::Pop | Kind::Peek)
                || event.recurs(program, entry)
        };
        let height = |event: &Event| {
            let callee = Op::on_a(event.kind).callee().map(|callee| self.routines.index(callee));
            event.depth.1
                + event.pushed()
                + callee.map_or(0, |callee| self.height(program, callee, heights))
        };
        let most = self.events[routine].iter().filter(|event| !is_frame(event)).map(height).max();
        *heights[routine].insert(most.unwrap_or(0))
    }
}

/// A function that calls itself.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub author: Author,
    /// The most bytes that one level takes, and about how many there are for all levels.
    pub bytes: u32,
    pub room: u32,
}
