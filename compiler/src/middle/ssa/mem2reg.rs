//! SSA construction, or mem2reg: turns variables into values and phis, which here are block
//! parameters. A variable gets a phi on the iterated dominance frontier of the blocks that set it,
//! if some read can see that phi.
//!
//! ```text
//! before              | after mem2reg
//! function main       | function main
//!   b0:               |   b0:
//!     set n, 1        |     jump b1(1)
//!     jump b1         |   b1(v5.n):
//!   b1:               |     printchar v5.n
//!     v0 = get n      |     v1 = add v5.n, v5.n
//!     printchar v0    |     jump b1(v1)
//!     v1 = add v0, v0 |
//!     set n, v1       |
//!     jump b1         |
//! ```
//!
//! It needs blocks in reverse postorder, and promises pruned SSA with no `get` or `set` of those
//! variables. See Cytron et al., *Efficiently Computing Static Single Assignment Form and the
//! Control Dependence Graph*.

use super::{BlockId, Cfg, Function, Op, Operand, Substitution, Value, ValueSource, Variable};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// A function may need this many block arguments. Only paths that each set variables of their own,
/// by the thousand, come near it.
pub const MAX_BLOCK_ARGUMENTS: usize = 1_000_000;

/// The function would need more block arguments than it was allowed. It has not been changed.
#[derive(Clone, Copy, Debug)]
pub struct TooTangled;

struct Usage {
    initial: Operand,
    setters: Vec<BlockId>,
    /// Whether some block reads it before setting it. If none does, it needs no parameter.
    crosses_blocks: bool,
}

type Usages = IndexMap<Variable, Usage, FxBuildHasher>;
/// For each block, the variables that get a parameter, by their index in the `Usages`.
type Phis = IndexVec<BlockId, Vec<usize>>;

/// Promotes each variable for which `initial` gives a value at the function's entry.
pub fn mem2reg(
    function: &mut Function,
    most_arguments: usize,
    initial: impl Fn(Variable) -> Option<Operand>,
) -> Result<(), TooTangled> {
    let usages = find_usages(function, initial);
    if usages.is_empty() {
        return Ok(());
    }
    let cfg = Cfg::of(function);
    let phis = place_phis(&cfg, &usages, most_arguments)?;
    let first_phi = function.values.next_idx();
    for (block, variables) in function.blocks.iter_mut().zip(&phis) {
        for &index in variables {
            let variable = usages.get_index(index).map(|(&variable, _)| variable);
            block
                .params
                .push(function.values.push(ValueSource { variable, span: block.origin.span }));
        }
    }
    let read = rename(function, &cfg, &usages, &phis);
    drop_unread_phis(function, first_phi, read);
    function.remove_trivial_phis();
    Ok(())
}

fn find_usages(function: &Function, initial: impl Fn(Variable) -> Option<Operand>) -> Usages {
    let mut usages = Usages::default();
    for (id, block) in function.blocks.iter_enumerated() {
        for instr in &block.instrs {
            let (Op::Get(variable) | Op::Set(variable)) = instr.op else { continue };
            let Some(initial) = initial(variable) else { continue };
            let unused = || Usage { initial, setters: vec![], crosses_blocks: false };
            let usage = usages.entry(variable).or_insert_with(unused);
            match instr.op {
                _ if usage.setters.last() == Some(&id) => {}
                Op::Get(_) => usage.crosses_blocks = true,
                _ => usage.setters.push(id),
            }
        }
    }
    usages
}

fn place_phis(cfg: &Cfg, usages: &Usages, most_arguments: usize) -> Result<Phis, TooTangled> {
    let frontiers = cfg.dominance_frontiers();
    let (mut phis, mut arguments): (Phis, _) = (index_vec![vec![]; frontiers.len()], 0);
    for (index, usage) in usages.values().enumerate().filter(|(_, usage)| usage.crosses_blocks) {
        let mut pending = usage.setters.clone();
        while let Some(id) = pending.pop() {
            for &join in &frontiers[id] {
                if phis[join].last() != Some(&index) {
                    phis[join].push(index);
                    pending.push(join);
                    arguments += cfg.predecessors[join].len();
                }
            }
        }
        if arguments > most_arguments {
            return Err(TooTangled);
        }
    }
    Ok(phis)
}

/// Replaces each `get` by what the variable holds there, and gives those values. It walks the
/// dominator tree, with a stack of assignments for each variable.
fn rename(function: &mut Function, cfg: &Cfg, usages: &Usages, phis: &Phis) -> Vec<Value> {
    let mut stacks: Vec<_> =
        usages.values().map(|usage| vec![(Function::ENTRY, usage.initial)]).collect();
    let current = |stack: &mut Vec<(BlockId, Operand)>, at: BlockId| {
        while stack.pop_if(|(home, _)| !cfg.dominates(*home, at)).is_some() {}
        stack.last().expect("the entry dominates all").1
    };
    let (mut substitution, mut read) = (Substitution::new(function), vec![]);
    for id in cfg.dominator_preorder() {
        let block = &mut function.blocks[id];
        let new_params = &block.params[block.params.len() - phis[id].len()..];
        for (&index, &param) in phis[id].iter().zip(new_params) {
            stacks[index].push((id, param.into()));
        }
        block.instrs.retain(|instr| {
            let (Op::Get(variable) | Op::Set(variable)) = instr.op else { return true };
            let Some(index) = usages.get_index_of(&variable) else { return true };
            if let Some(&value) = instr.args.first() {
                stacks[index].push((id, substitution.resolve(value)));
            } else {
                let value = current(&mut stacks[index], id);
                substitution.replace(instr.result, value);
                read.extend(value.value());
            }
            false
        });
        for edge in block.exit.edges_mut() {
            edge.args
                .extend(phis[edge.target].iter().map(|&index| current(&mut stacks[index], id)));
        }
    }
    substitution.apply(function);
    read
}

fn drop_unread_phis(function: &mut Function, first_phi: Value, mut pending: Vec<Value>) {
    let definitions = super::Definitions::of(function);
    let mut is_kept: IndexVec<Value, _> =
        function.values.indices().map(|v| v < first_phi).collect();
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut is_kept[value], true) {
            pending.extend(definitions.incoming(value).filter_map(|(_, arg)| arg.value()));
        }
    }
    drop(definitions);
    function.retain_params(|param| is_kept[param]);
}
