//! Global value numbering (GVN), with constant folding and redundant load elimination. It
//! simplifies each instruction by `algebra`, and reuses a value that a dominator has computed. It
//! also reuses a cell or global that is already held, along a chain of blocks with one way in.
//!
//! ```text
//! before              | after global value numbering
//! array a0 = "ab"     | array a0 = "ab"
//! function main       | function main
//!   b0:               |   b0:
//!     v0 = readchar   |     v0 = readchar
//!     v1 = mul v0, 2  |     v1 = shl v0, 1
//!     v2 = add v0, v0 |     v3 = load a0
//!     v3 = load a0    |     port-out v1, v3
//!     v4 = load a0    |     halt
//!     port-out v2, v4 |
//!     halt            |
//! ```
//!
//! It needs blocks in reverse postorder, so that it meets each operand before its uses. It promises
//! that no `copy` is left. With an interrupt handler it assumes nothing of memory. See Cooper and
//! Torczon, *Engineering a Compiler*, on dominator-based value numbering.

use super::Context;
use super::algebra::{self, Operation, Simplified};
use crate::middle::ssa::{
    BlockId, Cfg, Exit, Function, Instr, Op, Operand, Substitution, Value, Variable, compute,
};
use crate::support::choice::{Choice, Choices};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

/// Memory whose contents are held in an operand. Only the most recent are remembered.
type Contents = Vec<(Location, Operand)>;
const MOST_REMEMBERED: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Location {
    Cell(Operand),
    Variable(Variable),
}

struct Numbering<'a> {
    cfg: Cfg,
    choices: &'a Choices,
    definitions: IndexVec<Value, Option<Operation>>,
    computed: FxHashMap<Operation, Vec<(Value, BlockId)>>,
    changed: bool,
}

pub fn number_values(function: &mut Function, context: &Context) -> bool {
    let Context { choices, is_interruptible, .. } = *context;
    let definitions = index_vec![None; function.values.len()];
    let (cfg, computed) = (Cfg::of(function), FxHashMap::default());
    let mut numbering = Numbering { cfg, choices, definitions, computed, changed: false };
    let mut substitution = Substitution::new(function);
    let uses = function.use_counts();
    let mut at_end: IndexVec<BlockId, Contents> = IndexVec::new();
    for (id, block) in function.blocks.iter_mut_enumerated() {
        let mut contents = match numbering.cfg.predecessors[id][..] {
            [only] => at_end[only].clone(),
            _ => vec![],
        };
        block.instrs.retain_mut(|instr| {
            instr.args.iter_mut().for_each(|arg| *arg = substitution.resolve(*arg));
            let known = numbering.fold(instr, id).or_else(|| {
                if is_interruptible { None } else { recall(instr, &mut contents, choices) }
            });
            known.inspect(|&known| substitution.replace(instr.result, known));
            numbering.changed |= known.is_some();
            known.is_none()
        });
        if let Exit::Branch(test, sides, edges) = &mut block.exit {
            *sides = sides.map(|side| substitution.resolve(side));
            let only_definition =
                |side: Operand| numbering.definitions[side.value().filter(|&v| uses[v] == 1)?];
            if let Some((simpler, is_opposite)) =
                algebra::simplify_test(*test, *sides, only_definition)
            {
                *sides = simpler;
                edges.rotate_left(is_opposite.into());
                numbering.changed = true;
            }
        }
        at_end.push(contents);
    }
    substitution.apply(function);
    numbering.changed
}

impl Numbering<'_> {
    /// Simplifies an instruction in place, or gives the operand that replaces it.
    fn fold(&mut self, instr: &mut Instr, block: BlockId) -> Option<Operand> {
        let operation = match (instr.op, &instr.args[..]) {
            (Op::Copy, &[source]) => return Some(source),
            (Op::SignExtend(_), &[number @ Operand::Int(_)]) => {
                return compute(instr.op, &[Some(number)]);
            }
            (Op::Binary(op), &[left, right]) => (op, [left, right]),
            _ => return None,
        };
        let simpler = match algebra::simplify(operation, |side| self.definitions[side.value()?]) {
            Simplified::Operand(operand) => return Some(operand),
            Simplified::Operation(simpler) => simpler,
        };
        self.changed |= simpler != operation;
        instr.op = Op::Binary(simpler.0);
        instr.args.copy_from_slice(&simpler.1);
        self.definitions[instr.result] = Some(simpler);
        let earlier = self.computed.entry(simpler).or_default();
        if let Some(&(value, home)) = earlier
            .iter()
            .rev()
            .take(MOST_REMEMBERED)
            .find(|(_, home)| self.cfg.dominates(*home, block))
            && (home == block || !self.choices.wants(Choice::Recompute))
        {
            return Some(value.into());
        }
        earlier.push((instr.result, block));
        None
    }
}

/// Follows what an instruction does to memory, and gives its result if that is already held.
fn recall(instr: &Instr, contents: &mut Contents, choices: &Choices) -> Option<Operand> {
    let (location, held) = match instr.op {
        Op::Load => (Location::Cell(instr.args[0]), instr.result.into()),
        Op::Get(variable) => (Location::Variable(variable), instr.result.into()),
        Op::Set(variable) => {
            contents.retain(|&(location, _)| location != Location::Variable(variable));
            (Location::Variable(variable), instr.args[0])
        }
        Op::Store | Op::Asm(_) => {
            contents.retain(|(location, _)| matches!(location, Location::Variable(_)));
            return None;
        }
        Op::Call(_) => {
            contents.clear();
            return None;
        }
        _ => return None,
    };
    if let Some(&(_, held)) = contents.iter().find(|entry| entry.0 == location)
        && !choices.wants(Choice::Reload)
    {
        return Some(held);
    }
    if contents.len() == MOST_REMEMBERED {
        contents.remove(0);
    }
    contents.push((location, held));
    None
}
