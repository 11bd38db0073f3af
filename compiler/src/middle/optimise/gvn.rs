//! Folds each instruction, and reuses a value that is already computed or read.

use super::algebra::{self, Operation, Simplified};
use crate::middle::ssa::{
    BlockId, Cfg, Exit, Function, Instr, Op, Operand, Substitution, Value, Variable,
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

/// In an `interruptible` program memory may change at any time. Says whether anything changed.
pub fn number_values(function: &mut Function, interruptible: bool, choices: &Choices) -> bool {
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
                if interruptible { None } else { recall(instr, &mut contents, choices) }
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
            (Op::SignExtend(bytes), &[Operand::Int(number)]) => {
                let spare_bits = 32 - 8 * bytes;
                return Some(Operand::Int(number << spare_bits >> spare_bits));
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
