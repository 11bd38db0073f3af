//! Gives each selected block its frequency. The IR's profile has those of the IR's own blocks, and
//! the odds of their branches give those of the blocks within one operation.

use crate::back::lir::{BlockId, Exit, Kind, Op, Operand};
use crate::back::select::Selector;
use crate::back::select::emit::known_byte;
use crate::middle::ssa::{self, Binary, Instr};
use crate::support::frequency::{Frequency, Probability, Ways, frequencies};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

/// For a block that branches, one of its targets and how likely that is.
pub type Odds = FxHashMap<BlockId, (BlockId, Probability)>;

/// The odds of a branch back to an earlier block, if the routine does not give them.
const BACKWARD: Probability = 0.75;
/// The rounds of a counted loop whose count is no constant.
const COUNTED_ROUNDS: Frequency = 24.0;

impl Selector<'_> {
    /// A division that only subtracts goes round once for each unit of its quotient. `first` is the
    /// first block that was made for `instr`.
    pub(in crate::back::select) fn note_subtractions(&mut self, instr: &Instr, first: BlockId) {
        if !self.profile.is_empty()
            && matches!(instr.op, ssa::Op::Binary(Binary::Div | Binary::Rem))
        {
            let largest = self.range(instr.args[0]).high.clamp(1, 255) as Frequency;
            let divisor = self.range(instr.args[1]).single().unwrap_or(4).max(1) as Frequency;
            let odds = 1.0 - 1.0 / (1.0 + largest / divisor / 2.0);
            for (id, block) in self.out.program.blocks.iter_enumerated().skip(first.index()) {
                if matches!(block.exit, Exit::Branch { clear, .. } if clear == id) {
                    self.out.odds.entry(id).or_insert((id, odds));
                }
            }
        }
    }

    pub(in crate::back::select) fn estimate_frequencies(&mut self) {
        let blocks = &self.out.program.blocks;
        let mut given: IndexVec<BlockId, Option<Frequency>> = index_vec![None; blocks.len()];
        for (entries, profile) in self.entries.iter().zip(&self.profile) {
            entries.iter().zip(profile).for_each(|(entry, &runs)| given[entry.0] = Some(runs));
        }
        let mut counts = FxHashMap::default();
        for block in blocks {
            if let (Exit::Jump(header), Some(last)) = (block.exit, block.instrs.last())
                && let Op { kind: Kind::Load, operand: count @ Operand::Const(_) } = last.op
            {
                counts.extend(known_byte(count).map(|count| (header, count.max(1).into())));
            }
        }
        let ways = |id: BlockId| -> Ways<BlockId> {
            let exit = blocks[id].exit;
            let (likely, odds) = match (self.out.odds.get(&id), exit) {
                (Some(&stated), _) => stated,
                (_, Exit::Loop { again, .. }) => {
                    (again, 1.0 - 1.0 / counts.get(&again).copied().unwrap_or(COUNTED_ROUNDS))
                }
                (_, Exit::Branch { set, clear, .. }) if set.min(clear) <= id => {
                    let earlier = set.min(clear);
                    // A block that was made early and filled late is no loop's header.
                    let is_filled = given[earlier].is_none() && !blocks[earlier].instrs.is_empty();
                    (earlier, if is_filled { BACKWARD } else { 0.5 })
                }
                (_, Exit::Branch { set, .. }) => (set, 0.5),
                _ => (id, 0.0),
            };
            let is_jump = matches!(exit, Exit::Jump(_));
            let odds_of = |to| if to == likely && !is_jump { odds } else { 1.0 - odds };
            let calls =
                blocks[id].instrs.iter().filter_map(|instr| Some((instr.op.callee()?, 1.0)));
            let all = exit.successors().map(|to| (to, odds_of(to))).chain(calls);
            let mut ways: Ways<_> = all.filter(|way| given[way.0].is_none()).collect();
            // A loop with two ways in is counted from the one that is followed first.
            ways.sort_by(|one, other| other.1.total_cmp(&one.1));
            ways
        };
        let entered = given.iter().map(|runs| runs.unwrap_or(0.0)).collect();
        let runs = frequencies(&blocks.indices().map(ways).collect(), &entered);
        self.out.program.blocks.iter_mut().zip(runs).for_each(|(block, runs)| block.runs = runs);
    }
}
