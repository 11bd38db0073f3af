//! A symbolic checker of register allocation, after the one in Cranelift's regalloc2.
//!
//! It runs the code from before allocation, not on numbers but on names. The state gives each
//! register the set of slots whose current value it holds, and where paths meet the sets are
//! intersected. Each read of a slot that was given a register must find the slot in that register:
//!
//! ```text
//!              with s0 and s1 both in D
//! store s0     D = {s0}
//! store s1     D = {s0, s1}      A equals s0, so D still does
//! up s1        D = {s1}
//! load s0      wrong: D does not hold s0
//! ```
//!
//! It uses neither liveness nor the interference graph, so it does not share their mistakes.

use crate::back::lir::{
    Allocated, BlockId, Exit, Kind, Op, Operand, Routines, Selected, Slot, SlotSet, Virtual,
};
use index_vec::{IndexVec, index_vec};

const REGISTERS: [Slot; 5] = [Slot::A, Slot::D, Slot::K, Slot::I, Slot::O];

/// For each of `REGISTERS`, the slots whose value it holds.
#[derive(Clone, Default)]
struct Holdings([SlotSet; REGISTERS.len()]);

/// `before` must have no dead code, since allocation may give a dead result any register.
pub fn check_allocation(before: &Selected, after: &Allocated) -> Result<(), String> {
    let nothing_yet = index_vec![None; before.blocks.len()];
    let routines = Routines::of(before);
    let returning = vec![None; routines.all.len()];
    let mut checker =
        Checker { before, after, routines, starts: nothing_yet, returning, has_changed: false };
    checker.arrive(before.entry, &checker.at_start());
    before.handler.into_iter().for_each(|handler| checker.arrive(handler, &Holdings::default()));
    // Sets only shrink, so a read that fails on the way would fail at the fixpoint too.
    while std::mem::take(&mut checker.has_changed) {
        before.blocks.indices().try_for_each(|id| checker.block(id))?;
    }
    Ok(())
}

struct Checker<'a> {
    before: &'a Selected,
    after: &'a Allocated,
    routines: Routines,
    /// `None` until a path is found that leads there.
    starts: IndexVec<BlockId, Option<Holdings>>,
    /// For each routine, what holds at all its returns.
    returning: Vec<Option<Holdings>>,
    has_changed: bool,
}

impl Checker<'_> {
    /// The index of the register that a slot is, or was given.
    fn register(&self, slot: Slot) -> Option<usize> {
        REGISTERS.iter().position(|&register| register == self.after.fate(slot))
    }

    /// Every register starts as 0, which is right for the variables that do too.
    fn at_start(&self) -> Holdings {
        let mut holdings = Holdings::default();
        for slot in self.before.used_variables().iter().chain(REGISTERS) {
            let is_zero =
                Operand::Const(self.before.variables[slot.index()].initial) == Operand::ZERO;
            if let Some(register) = self.register(slot).filter(|_| is_zero) {
                holdings.0[register].insert(slot);
            }
        }
        holdings
    }

    fn arrive(&mut self, id: BlockId, holdings: &Holdings) {
        self.has_changed |= meet(&mut self.starts[id], holdings);
    }

    fn block(&mut self, id: BlockId) -> Result<(), String> {
        let (block, Some(mut holdings)) = (&self.before.blocks[id], self.starts[id].clone()) else {
            return Ok(());
        };
        for op in block.instrs.iter().map(|instr| instr.op) {
            let Some(callee) = op.callee() else {
                self.step(op, &mut holdings)
                    .map_err(|flaw| format!("in L{}, `{op}` {flaw}", id.index()))?;
                continue;
            };
            self.arrive(callee, &holdings);
            let Some(returned) = self.after_call(callee, holdings) else { return Ok(()) };
            holdings = returned;
        }
        if block.exit.writes() != 0 {
            holdings.0[0].clear();
        }
        block.exit.successors().for_each(|next| self.arrive(next, &holdings));
        if block.exit == Exit::Return {
            for (routine, returning) in self.routines.all.iter().zip(&mut self.returning) {
                self.has_changed |= routine.blocks.contains(&id) && meet(returning, &holdings);
            }
        }
        Ok(())
    }

    fn step(&self, op: Op, holdings: &mut Holdings) -> Result<(), String> {
        let effects = op.effects::<Virtual>();
        for slot in effects.reads.iter().filter(|&slot| slot != Slot::A) {
            if let Some(register) = self.register(slot)
                && !holdings.0[register].contains(slot)
            {
                return Err(format!(
                    "reads {slot} from {}, which no longer holds it",
                    REGISTERS[register]
                ));
            }
        }
        let written = effects.writes.iter().filter(|&slot| slot != Slot::A);
        for slot in written {
            holdings.0.iter_mut().for_each(|held| held.remove(slot));
            if let Some(register) = self.register(slot) {
                let is_copy = op == Op::new(Kind::Store, slot);
                holdings.0[register] =
                    if is_copy { holdings.0[0].clone() } else { SlotSet::default() };
                holdings.0[register].insert(slot);
            }
        }
        if effects.writes.contains(Slot::A) {
            holdings.0[0].clear();
        }
        if let (Kind::Load | Kind::Store, Operand::Slot(slot)) = (op.kind, op.operand) {
            holdings.0[0].insert(slot);
        }
        Ok(())
    }

    /// A register that the callee leaves alone keeps what it held, less what the callee changes.
    /// `None` if the callee is not yet known to return.
    fn after_call(&self, callee: BlockId, mut holdings: Holdings) -> Option<Holdings> {
        let returned = self.returning[self.routines.index(callee)].as_ref()?;
        let writes = self.routines.writes(callee);
        for (register, held) in holdings.0.iter_mut().enumerate() {
            if writes.iter().any(|slot| self.register(slot) == Some(register)) {
                held.clear();
            }
            held.remove_all(writes);
            held.add_all(&returned.0[register]);
        }
        Some(holdings)
    }
}

/// Keeps what both hold, and says whether `known` changed.
fn meet(known: &mut Option<Holdings>, other: &Holdings) -> bool {
    let Some(known) = known else { return known.replace(other.clone()).is_none() };
    known
        .0
        .iter_mut()
        .zip(&other.0)
        .fold(false, |lost, (mine, theirs)| mine.keep_common(theirs) | lost)
}
