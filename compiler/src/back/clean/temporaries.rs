//! Coalescing for a large program, which looks at one stretch of code at a time.
//!
//! A stretch is part of a block, with no call in it. A temporary is a variable that no stretch
//! reads before it writes it, so its value never leaves the stretch.

use crate::back::lir::{Instr, Kind, Op, Operand, Selected, Slot, SlotSet, Virtual};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The most operations between a copy and the other end of its temporary's life.
const MOST_DISTANCE: usize = 200;

/// Merges temporaries into what they are copied to or from, and moves the rest into a few new
/// variables, which it returns. It leaves the `fixed` variables alone.
pub fn merge_and_share(program: &mut Selected, fixed: &SlotSet) -> Range<Slot> {
    let is_temporary = find_temporaries(program, fixed);
    let in_handler = program.reachable(program.handler);
    let first_new = Slot(program.variables.len() as u32);
    // An interrupt may come in the middle of a stretch, so the handler has a pool of its own.
    let mut pools = [vec![], vec![]];
    for id in program.blocks.indices() {
        let mut instrs = std::mem::take(&mut program.blocks[id].instrs);
        for stretch in instrs.split_mut(|instr| instr.op.callee().is_some()) {
            let lives = lives(stretch, &is_temporary);
            merge_copies(stretch, &lives, fixed);
            share(stretch, &lives, &mut pools[usize::from(in_handler[id])], program);
        }
        program.blocks[id].instrs = instrs;
    }
    first_new..Slot(program.variables.len() as u32)
}

fn writes(instr: &Instr, slot: Slot) -> bool {
    instr.op.effects::<Virtual>().writes.contains(slot)
}

fn rename(instrs: &mut [Instr], old: Slot, new: Slot) {
    for instr in instrs {
        if let Operand::Slot(slot) | Operand::At(slot) = &mut instr.op.operand
            && *slot == old
        {
            *slot = new;
        }
    }
}

fn find_temporaries(program: &Selected, fixed: &SlotSet) -> Vec<bool> {
    let mut is_temporary = vec![true; program.variables.len()];
    fixed.iter().for_each(|slot| is_temporary[slot.index()] = false);
    let mut last_stretch = vec![usize::MAX; program.variables.len()];
    let blocks = program.blocks.iter();
    let stretches =
        blocks.flat_map(|block| block.instrs.split(|instr| instr.op.callee().is_some()));
    for (number, stretch) in stretches.enumerate() {
        for (op, slot) in
            stretch.iter().filter_map(|instr| Some((instr.op, instr.op.operand.variable()?)))
        {
            let is_first = std::mem::replace(&mut last_stretch[slot.index()], number) != number;
            if is_first && op.effects::<Virtual>().reads.contains(slot) {
                is_temporary[slot.index()] = false;
            }
        }
    }
    is_temporary
}

/// The first and the last operation that name each temporary.
type Lives = FxHashMap<Slot, (usize, usize)>;

fn lives(stretch: &[Instr], is_temporary: &[bool]) -> Lives {
    let mut lives = Lives::default();
    for (index, instr) in stretch.iter().enumerate() {
        if let Some(slot) = instr.op.operand.variable().filter(|slot| is_temporary[slot.index()]) {
            lives.entry(slot).or_insert((index, index)).1 = index;
        }
    }
    lives
}

fn merge_copies(stretch: &mut [Instr], lives: &Lives, fixed: &SlotSet) {
    let is_lasting =
        |slot: Slot| slot.is_variable() && !lives.contains_key(&slot) && !fixed.contains(slot);
    let life = |slot| lives.get(&slot).filter(|(first, last)| last - first <= MOST_DISTANCE);
    for store in 1..stretch.len() {
        let load = store - 1;
        let (
            Op { kind: Kind::Load, operand: Operand::Slot(source) },
            Op { kind: Kind::Store, operand: Operand::Slot(target) },
        ) = (stretch[load].op, stretch[store].op)
        else {
            continue;
        };
        match (life(source), life(target)) {
            // The value may as well be made where it is going.
            (Some(&(first, last)), None) if last == load && is_lasting(target) => {
                let earlier = &stretch[first..load];
                if earlier.iter().all(|instr| instr.op.operand.variable() != Some(target)) {
                    rename(&mut stretch[first..=last], source, target);
                }
            }
            // The original may as well be read, while neither changes.
            (None, Some(&(first, last))) if first == store && is_lasting(source) => {
                let later = &stretch[store + 1..=last];
                if !later.iter().any(|instr| writes(instr, source) || writes(instr, target)) {
                    rename(&mut stretch[first..=last], target, source);
                }
            }
            _ => {}
        }
    }
}

fn share(stretch: &mut [Instr], lives: &Lives, free: &mut Vec<Slot>, program: &mut Selected) {
    let mut taken = FxHashMap::default();
    for index in 0..stretch.len() {
        let Some(slot) = stretch[index].op.operand.variable() else { continue };
        let Some(&(_, last)) = lives.get(&slot) else { continue };
        let fresh = || free.pop().unwrap_or_else(|| program.new_variable());
        let shared = *taken.entry(slot).or_insert_with(fresh);
        rename(&mut stretch[index..=index], slot, shared);
        if index == last {
            free.push(shared);
        }
    }
}
