//! Finds where in the code each variable of the source can be read, for the debugger.
//!
//! Later stages give a dead variable's place to others. So every operation is numbered as soon as
//! it is selected, the number travels in its origin, and liveness is worked out for those numbers.

use super::Bytes;
use crate::back::lir::{Selected, Slot, SlotSet};
use crate::support::origin::Point;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

pub fn number_points(program: &mut Selected) {
    let mut next = Point::new(0);
    for block in &mut program.blocks {
        let origins = block.instrs.iter_mut().map(|instr| &mut instr.origin);
        for origin in origins.chain([&mut block.origin]) {
            origin.viewpoint.point = Some(next);
            next += 1;
        }
    }
}

/// The points just before which every byte of a value is live, for each of `followed` by its key.
/// It removes the program's dead code.
pub fn live_stretches(
    program: &mut Selected,
    followed: &FxHashMap<usize, &Bytes>,
) -> FxHashMap<usize, Vec<Range<Point>>> {
    let mut owners = FxHashMap::default();
    for (&value, bytes) in followed {
        owners.extend(bytes.iter().filter_map(|byte| Some((byte.slot()?, value))));
    }
    let is_large = program.is_large();
    program.stop_tracking(|slot| is_large && !owners.contains_key(&slot));
    let (open, closed) = Default::default();
    let mut sweep = Sweep { followed, owners: &owners, open, closed };
    sweep.program(program);
    sweep.closed
}

/// Walks the code backward, and looks only at the values that each operation can affect.
struct Sweep<'a> {
    followed: &'a FxHashMap<usize, &'a Bytes>,
    owners: &'a FxHashMap<Slot, usize>,
    /// The values that are live at the point in hand, with the end of their stretch.
    open: FxHashMap<usize, Point>,
    closed: FxHashMap<usize, Vec<Range<Point>>>,
}

impl Sweep<'_> {
    fn program(&mut self, program: &mut Selected) {
        let liveness = program.remove_dead_code();
        let mut blocks: Vec<_> = program.blocks.iter_enumerated().collect();
        blocks.sort_by_key(|(_, block)| block.origin.viewpoint.point);
        for (id, block) in blocks.into_iter().rev() {
            let mut live = liveness.before_exit(id, block.exit);
            self.review_all(&live, block.origin.viewpoint.point);
            for instr in block.instrs.iter().rev() {
                liveness.step_back(instr.op, &mut live);
                let point = instr.origin.viewpoint.point;
                if instr.op.callee().is_some() {
                    self.review_all(&live, point);
                } else if let Some(&value) =
                    instr.op.operand.slot().and_then(|s| self.owners.get(&s))
                {
                    self.review(value, &live, point);
                }
            }
        }
        for (value, end) in self.open.drain() {
            self.closed.entry(value).or_default().push(Point::new(0)..end);
        }
    }

    fn review_all(&mut self, live: &SlotSet, point: Option<Point>) {
        let now = live.iter().filter_map(|slot| self.owners.get(&slot));
        let values: FxHashSet<usize> = now.chain(self.open.keys()).copied().collect();
        values.into_iter().for_each(|value| self.review(value, live, point));
    }

    fn review(&mut self, value: usize, live: &SlotSet, point: Option<Point>) {
        let after = point.expect("every operation has been numbered") + 1;
        let mut slots = self.followed[&value].iter().filter_map(|byte| byte.slot());
        if slots.all(|slot| live.contains(slot)) {
            self.open.entry(value).or_insert(after);
        } else if let Some(end) = self.open.remove(&value) {
            self.closed.entry(value).or_default().push(after..end);
        }
    }
}
