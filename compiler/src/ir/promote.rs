//! SSA construction: turns variables into values and block parameters.
//!
//! A variable gets a parameter wherever paths meet while it is live, and the parameters that turn
//! out to have one source are then removed.

use super::{BlockId, Function, Op, Operand, Substitution, ValueSource, Variable};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

struct Usage {
    initial: Operand,
    /// The blocks that read it before they set it.
    readers: Vec<BlockId>,
    setters: Vec<BlockId>,
}

type Usages = IndexMap<Variable, Usage, FxBuildHasher>;

/// Promotes each variable for which `initial` gives a value at the function's entry.
pub fn promote(function: &mut Function, initial: impl Fn(Variable) -> Option<Operand>) {
    let usages = find_usages(function, initial);
    if usages.is_empty() {
        return;
    }
    let predecessors = function.predecessors();
    let live = find_live(&usages, &predecessors);
    let mut substitution = Substitution::new(function);
    let mut current: Vec<_> = usages.values().map(|usage| usage.initial).collect();
    // What the live variables hold on entry to each block that has one predecessor.
    let mut inherited = index_vec![vec![]; function.blocks.len()];
    for id in function.blocks.indices() {
        let block = &mut function.blocks[id];
        for (position, &index) in live[id].iter().enumerate() {
            if predecessors[id].len() > 1 {
                let variable = usages.get_index(index).map(|(&variable, _)| variable);
                let param = function.values.push(ValueSource { variable, span: block.origin.span });
                block.params.push(param);
                current[index] = param.into();
            } else if id != Function::ENTRY {
                current[index] = inherited[id][position];
            }
        }
        block.instrs.retain(|instr| {
            let (Op::Get(variable) | Op::Set(variable)) = instr.op else { return true };
            let Some(index) = usages.get_index_of(&variable) else { return true };
            match instr.args.first() {
                Some(&value) => current[index] = value,
                None => substitution.replace(instr.result, current[index]),
            }
            false
        });
        for edge in block.exit.edges_mut() {
            let values = live[edge.target].iter().map(|&index| current[index]);
            if predecessors[edge.target].len() > 1 {
                edge.args.extend(values);
            } else {
                inherited[edge.target] = values.collect();
            }
        }
    }
    substitution.apply(function);
    function.remove_trivial_params();
}

fn find_usages(function: &Function, initial: impl Fn(Variable) -> Option<Operand>) -> Usages {
    let mut usages = Usages::default();
    for (id, block) in function.blocks.iter_enumerated() {
        for instr in &block.instrs {
            let (Op::Get(variable) | Op::Set(variable)) = instr.op else { continue };
            let Some(initial) = initial(variable) else { continue };
            let unused = || Usage { initial, readers: vec![], setters: vec![] };
            let usage = usages.entry(variable).or_insert_with(unused);
            if usage.setters.last() != Some(&id) {
                let is_get = matches!(instr.op, Op::Get(_));
                if is_get { &mut usage.readers } else { &mut usage.setters }.push(id);
            }
        }
    }
    usages
}

/// The variables that are live on entry to each block, by their index in `usages`.
fn find_live(
    usages: &Usages,
    predecessors: &IndexVec<BlockId, SmallVec<[BlockId; 2]>>,
) -> IndexVec<BlockId, Vec<usize>> {
    let mut live = index_vec![vec![]; predecessors.len()];
    for (index, usage) in usages.values().enumerate() {
        let mut pending = usage.readers.clone();
        while let Some(id) = pending.pop() {
            if live[id].last() != Some(&index) {
                live[id].push(index);
                let passes_through = |from: &&BlockId| usage.setters.binary_search(from).is_err();
                pending.extend(predecessors[id].iter().filter(passes_through));
            }
        }
    }
    live
}
