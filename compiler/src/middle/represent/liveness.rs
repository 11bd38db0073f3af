//! Liveness: which locals must survive each step that may call or allocate.
//!
//! It is a backward dataflow analysis, repeated until the sets at the loops' heads stop growing.
//! The collector needs it for its roots, and escape analysis to see which closures are still held.

use super::anf::{Block, Body, Destination, Op, StepId};
use crate::front::tree::{LocalId, Primitive};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

type Locals = BTreeSet<LocalId>;

/// For each such step, what is live after it, apart from what it defines.
pub fn live_across(body: &Body) -> IndexVec<StepId, Vec<LocalId>> {
    let across = index_vec![vec![]; body.steps.len()];
    let mut walk = Walk { body, across, heads: FxHashMap::default(), has_grown: true };
    while std::mem::take(&mut walk.has_grown) {
        walk.block(&body.block, &mut Locals::new(), &Locals::new());
    }
    walk.across
}

struct Walk<'a> {
    body: &'a Body,
    across: IndexVec<StepId, Vec<LocalId>>,
    heads: FxHashMap<StepId, Locals>,
    has_grown: bool,
}

impl Walk<'_> {
    /// Turns what is live after a block into what is live before it.
    fn block(&mut self, block: &Block, live: &mut Locals, after_loop: &Locals) {
        for &id in block.iter().rev() {
            let step = &self.body.steps[id];
            match step.destination {
                Destination::Return => live.clear(),
                // A shared variable lives from its `Declare`, and an assignment only changes it.
                Destination::Local(local) if self.body.locals[local].is_shared => {
                    _ = live.insert(local)
                }
                Destination::Local(local) => _ = live.remove(&local),
                Destination::Nowhere => {}
            }
            match &step.op {
                Op::Break => live.clone_from(after_loop),
                Op::If([yes, no]) => {
                    let mut other = live.clone();
                    self.block(yes, live, after_loop);
                    self.block(no, &mut other, after_loop);
                    live.extend(other);
                }
                Op::While([condition, body]) => {
                    let (after, mut inside) =
                        (live.clone(), self.heads.get(&id).cloned().unwrap_or_default());
                    let known = inside.len();
                    self.block(body, &mut inside, &after);
                    live.extend(inside.into_iter().chain(step.locals()));
                    self.block(condition, live, &after);
                    self.has_grown |= live.len() > known;
                    self.heads.insert(id, live.clone());
                    continue;
                }
                Op::Declare(locals) => {
                    locals.iter().for_each(|local| _ = live.remove(local));
                    self.across[id] = live.iter().copied().collect();
                }
                Op::Call(_) | Op::Apply | Op::Lambda(_) | Op::Primitive(Primitive::Data(_)) => {
                    self.across[id] = live.iter().copied().collect();
                }
                _ => {}
            }
            live.extend(step.locals());
        }
    }
}
