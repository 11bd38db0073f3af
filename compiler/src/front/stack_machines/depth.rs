//! Finds out whether the stack's depth is known at every step, so that its slots can be variables.
//!
//! An instruction may be reached at a few different depths: it is then compiled once for each.

use super::code::{Code, Op, Position, When};
use rustc_hash::{FxHashMap, FxHashSet};

/// On average, how many copies of each instruction are worth making to avoid a real stack.
const COPIES: usize = 4;
/// Every slot is passed from block to block, so a deeper stack is cheaper in memory.
const MAX_SLOTS: i32 = 64;
/// More calls within calls than this might not fit the bare machine's stack.
const MAX_CALL_DEPTH: usize = 32;

pub enum Depths {
    /// With the signature of each subroutine.
    Static(FxHashMap<Position, Signature>),
    Dynamic,
}

/// A subroutine replaces the top `takes` words of the stack with `gives` words.
#[derive(Clone, Copy)]
pub struct Signature {
    pub takes: usize,
    /// `None` if it never returns.
    pub gives: Option<usize>,
}

pub fn analyse(code: &Code) -> Depths {
    let budget = COPIES * code.instructions.len() + 1;
    let mut analysis = Analysis { code, signatures: FxHashMap::default(), active: vec![], budget };
    match analysis.follow(Position::new(0)) {
        Some(_) => Depths::Static(analysis.signatures),
        None => Depths::Dynamic,
    }
}

struct Analysis<'a> {
    code: &'a Code,
    signatures: FxHashMap<Position, Signature>,
    /// The subroutines being followed, outermost first.
    active: Vec<Position>,
    budget: usize,
}

impl Analysis<'_> {
    fn subroutine(&mut self, entry: Position) -> Option<Signature> {
        if let Some(&known) = self.signatures.get(&entry) {
            return Some(known);
        }
        if self.active.contains(&entry) || self.active.len() == MAX_CALL_DEPTH {
            return None;
        }
        self.active.push(entry);
        let signature = self.follow(entry)?;
        self.active.pop();
        self.signatures.insert(entry, signature);
        Some(signature)
    }

    /// Follows every path from `entry`, with depths counted from the one there.
    fn follow(&mut self, entry: Position) -> Option<Signature> {
        let in_subroutine = !self.active.is_empty();
        let (mut lowest, mut returned) = (0, None);
        let (mut pending, mut seen) = (vec![(entry, 0)], FxHashSet::default());
        while let Some((position, depth)) = pending.pop() {
            let Some(instruction) = self.code.instructions.get(position) else { continue };
            if !seen.insert((position, depth)) {
                continue;
            }
            self.budget = self.budget.checked_sub(1).filter(|_| i32::abs(depth) <= MAX_SLOTS)?;
            let (pops, pushes) = match instruction.op {
                Op::Call(target) => {
                    let Signature { takes, gives } = self.subroutine(target)?;
                    // Whether it runs out of words would depend on the path that it takes.
                    if !in_subroutine && takes as i32 > depth {
                        return None;
                    }
                    (takes as i32, gives.map(|gives| gives as i32))
                }
                op => (op.effect().0, Some(op.effect().1)),
            };
            if !in_subroutine && pops > depth {
                continue;
            }
            lowest = lowest.min(depth - pops);
            let Some(after) = pushes.map(|pushes| depth - pops + pushes) else { continue };
            match instruction.op {
                Op::Return if in_subroutine && *returned.get_or_insert(after) != after => {
                    return None;
                }
                Op::Return | Op::Stop | Op::Fault(_) => {}
                Op::Jump(when, target) => {
                    pending.extend(target.map(|target| (target, after)));
                    pending.extend((when != When::Always).then_some((position + 1, after)));
                }
                _ => pending.push((position + 1, after)),
            }
        }
        Some(Signature {
            takes: -lowest as usize,
            gives: returned.map(|depth| (depth - lowest) as usize),
        })
    }
}
