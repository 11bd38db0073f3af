//! Coalesces and colours the wide values, so that those which never live at once share their cells.

use super::shadow::{Ops, plain_shadow, shadow};
use crate::back::lir::{
    BlockId, Cells, Instr, Interference, Kind, Liveness, Op, Operand, Selected, SlotSet, Wide,
};
use crate::front::tree::ArrayId;
use indexmap::{IndexMap, IndexSet};
use smallvec::smallvec;

/// Values that share their cells, each group under its first.
struct Groups<'a> {
    cells: Cells,
    program: &'a Selected,
    interference: Interference,
    live_at_start: SlotSet,
    members: IndexMap<ArrayId, Vec<ArrayId>>,
}

pub fn place(program: &mut Selected, cells: Cells) {
    let exchanges = exchanges(program, cells);
    let mut groups = Groups::new(program, cells, &exchanges);
    let exchanged =
        exchanges.iter().filter_map(|&(id, at)| pair(&program.blocks[id].instrs, at, cells));
    for (one, other) in
        copies(program, cells).into_iter().chain(exchanged.map(|pair| (pair[0].1, pair[1].1)))
    {
        groups.try_merge(one, other);
    }
    let firsts: Vec<_> = groups.members.keys().copied().collect();
    for (index, &value) in firsts.iter().enumerate() {
        firsts[..index].iter().any(|&earlier| groups.try_merge(earlier, value));
    }
    let places: Vec<_> =
        groups.members.values().map(|all| (all.clone(), groups.start(all))).collect();
    let mut homes = IndexMap::new();
    for (members, start) in places {
        let home = new_home(program, cells, &members, start);
        homes.extend(members.into_iter().map(|value| (value, home)));
    }
    for op in program.ops_mut() {
        if let Operand::Cell(value, _) = &mut op.operand {
            *value = homes.get(value).copied().unwrap_or(*value);
        }
    }
    for &(id, at) in exchanges.iter().rev() {
        let instrs = &mut program.blocks[id].instrs;
        if instrs[at].op.operand == instrs[at + 1].op.operand {
            instrs.remove(at);
            instrs[at].op.kind = Wide::Swap.into();
        }
    }
}

/// The group's own cells. The map then tells of none of its members, since any may be there.
fn new_home(
    program: &mut Selected,
    cells: Cells,
    members: &[ArrayId],
    start: Option<ArrayId>,
) -> ArrayId {
    if members.contains(&cells.extension()) {
        return cells.extension();
    }
    let named = members.iter().map(|&value| &program.arrays[value]).find(|a| a.span.is_some());
    let model = named.unwrap_or(&program.arrays[start.unwrap_or(members[0])]).clone();
    let contents = start.map(|value| program.arrays[value].contents.clone()).unwrap_or_default();
    program.new_wide(&model.name, contents)
}

/// The wide operations at a place in a block and just after it, with their values.
fn pair(instrs: &[Instr], at: usize, cells: Cells) -> Option<[(Wide, ArrayId); 2]> {
    let wide = |instr: &Instr| instr.op.kind.wide().zip(cells.value_of(instr.op.operand));
    Some([wide(instrs.get(at)?)?, wide(instrs.get(at + 1)?)?])
}

/// Where a store is followed by the last load of another value. In the same cells they are a swap.
fn exchanges(program: &Selected, cells: Cells) -> IndexSet<(BlockId, usize)> {
    let shadow = plain_shadow(program, cells);
    let (liveness, mut found) = (Liveness::of(&shadow), IndexSet::new());
    for (id, block) in program.blocks.iter_enumerated() {
        let mut live = liveness.after_exit(id, block.exit);
        for (index, instr) in block.instrs.iter().enumerate().skip(1).rev() {
            if let Some([(Wide::Store, _), (Wide::Load, loaded)]) =
                pair(&block.instrs, index - 1, cells)
                && !live.contains(cells.slot(loaded))
            {
                found.insert((id, index - 1));
            }
            cells
                .shadow_of(instr.op)
                .iter()
                .rev()
                .for_each(|&op| _ = liveness.step_back(op, &mut live));
        }
    }
    found.sort_unstable();
    found
}

/// Each store, with the values that are known in its block to be what it stores.
fn copies(program: &Selected, cells: Cells) -> Vec<(ArrayId, ArrayId)> {
    let mut copies = vec![];
    for block in &program.blocks {
        let mut equal = vec![];
        for op in block.instrs.iter().map(|instr| instr.op) {
            match op.kind.wide().zip(cells.value_of(op.operand)) {
                Some((Wide::Load, value)) => equal = vec![value],
                Some((Wide::Store, value)) => {
                    copies.extend(equal.iter().map(|&other| (other, value)));
                    equal.push(value);
                }
                _ if cells.shadow_of(op).iter().all(|op| op.kind == Kind::Push) => {}
                _ => equal.clear(),
            }
        }
    }
    copies
}

impl<'a> Groups<'a> {
    fn new(program: &'a Selected, cells: Cells, exchanges: &IndexSet<(BlockId, usize)>) -> Self {
        // In an exchange the load counts as coming first, so the two do not interfere.
        let shadow = shadow(program, cells, |id, index| {
            let op = |index: usize| cells.shadow_of(program.blocks[id].instrs[index].op);
            if exchanges.contains(&(id, index)) {
                let loaded = Op { kind: Kind::Push, ..op(index + 1)[0] };
                return smallvec![loaded, op(index)[0], Op::on_a(Kind::Pop)];
            }
            let is_done = index > 0 && exchanges.contains(&(id, index - 1));
            if is_done { Ops::new() } else { op(index) }
        });
        let liveness = Liveness::of(&shadow);
        let mut values: Vec<_> = program.used_arrays();
        values.retain(|&value| value > cells.accumulator);
        Self {
            cells,
            program,
            interference: Interference::of(&shadow, &liveness),
            live_at_start: liveness.at_start(shadow.entry).clone(),
            members: values.into_iter().map(|value| (value, vec![value])).collect(),
        }
    }

    /// The member whose first value the cells must start with, unless that is 0.
    fn start(&self, members: &[ArrayId]) -> Option<ArrayId> {
        members.iter().copied().find(|&value| {
            self.live_at_start.contains(self.cells.slot(value))
                && !self.program.arrays[value].contents.is_empty()
        })
    }

    fn try_merge(&mut self, one: ArrayId, other: ArrayId) -> bool {
        let first =
            |value| self.members.iter().find(|group| group.1.contains(&value)).map(|g| *g.0);
        let (Some(one), Some(other)) = (first(one), first(other)) else { return false };
        let (kept, merged) = (one.min(other), one.max(other));
        // The pinned cells run as code at the start, so they must be zeros.
        let would_run = self.cells.pins(kept) && self.start(&self.members[&merged]).is_some();
        let [kept_slot, merged_slot] = [kept, merged].map(|value| self.cells.slot(value));
        if kept == merged || would_run || self.interference.between(kept_slot, merged_slot) {
            return kept == merged;
        }
        self.interference.merge(kept_slot, merged_slot);
        let joining = self.members.shift_remove(&merged).unwrap_or_default();
        self.members[&kept].extend(joining);
        true
    }
}
