//! Finds an array whose first contents nothing can see, and the strings that it may lie over.
//!
//! That is an array that the main function fills from its start, one cell after another, and ends
//! with a 0, and that is afterwards only scanned from its start up to a 0.

use crate::front::tree::ArrayId;
use crate::middle::analysis::Narrowed;
use crate::middle::ssa::{
    Binary, BlockId, Cfg, Edge, Exit, Function, FunctionId, Op, Operand, Program, Test, Value,
};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

#[derive(Clone, Debug)]
pub struct Buffer {
    pub array: ArrayId,
    /// The arrays that are never used again once it is first written.
    pub dead_before: Vec<ArrayId>,
}

/// An instruction of the main function, or with the index past the last, a block's exit.
type Position = (BlockId, usize);

/// The longest such array.
pub fn find_buffer(narrowed: &Narrowed) -> Option<Buffer> {
    let program = &narrowed.program;
    let has_assembly =
        program.functions.iter().flat_map(Function::instrs).any(|i| matches!(i.op, Op::Asm(_)));
    if program.handler.is_some() || has_assembly {
        return None;
    }
    let empty = program.arrays.iter_enumerated().filter(|(_, array)| array.text.is_none());
    let (array, _) = empty.max_by_key(|(_, array)| array.length)?;
    let fill = Fill::of(narrowed, array)?;
    let is_dead = |&string: &ArrayId| {
        program.arrays[string].text.is_some()
            && uses_in_main(narrowed, string)
                .is_some_and(|uses| uses.iter().all(|at| !fill.may_have_begun[at.0]))
    };
    let dead_before: Vec<_> = program.arrays.indices().filter(is_dead).collect();
    (!dead_before.is_empty() && is_only_scanned(narrowed, array))
        .then_some(Buffer { array, dead_before })
}

/// Where the main function reads an array, writes it or passes it to a call. `None` if anything
/// else could reach it.
fn uses_in_main(narrowed: &Narrowed, array: ArrayId) -> Option<Vec<Position>> {
    let (program, points_to) = (&narrowed.program, &narrowed.facts.points_to);
    let is_named = |function: &Function| {
        let mut operands = function.blocks.iter().flat_map(|block| block.operands());
        operands.any(|operand| matches!(operand, Operand::Address(named, _) if named == array))
    };
    let mut others = program.functions.iter_enumerated().filter(|(id, _)| *id != program.main);
    if others.any(|(_, function)| is_named(function))
        || program.globals.indices().any(|g| points_to.of_global(g).contains(&array))
    {
        return None;
    }
    let mut uses = vec![];
    for (id, block) in program.functions[program.main].blocks.iter_enumerated() {
        for (index, instr) in block.instrs.iter().enumerate() {
            let points_into = |arg| points_to.of_operand(program.main, arg).contains(&array);
            if matches!(instr.op, Op::Load | Op::Store | Op::Call(_))
                && instr.args.iter().any(points_into)
            {
                uses.push((id, index));
            }
        }
    }
    Some(uses)
}

/// The loop of the main function that fills an array before anything reads it.
struct Fill {
    /// The blocks that can run after its first store, or that hold a store.
    may_have_begun: IndexVec<BlockId, bool>,
}

impl Fill {
    fn of(narrowed: &Narrowed, array: ArrayId) -> Option<Self> {
        let (program, points_to) = (&narrowed.program, &narrowed.facts.points_to);
        let main = &program.functions[program.main];
        let mut stores = vec![];
        for (id, function) in program.functions.iter_enumerated() {
            for (at, block) in function.blocks.iter_enumerated() {
                for (index, instr) in
                    block.instrs.iter().enumerate().filter(|(_, i)| i.op == Op::Store)
                {
                    if points_to.of_operand(id, &instr.args[0]).contains(&array) {
                        (id == program.main).then(|| stores.push(((at, index), &instr.args)))?;
                    }
                }
            }
        }
        let (&(end, last), _) = stores.split_last()?;
        let pointer = last[0].value().filter(|_| last[1] == 0.into())?;
        let (cfg, definitions) = (Cfg::of(main), main.binary_definitions());
        let steps_after_store = |(from, arg): (BlockId, Operand)| {
            let is_step = arg
                .value()
                .is_some_and(|v| definitions[v] == Some((Binary::Add, [pointer.into(), 1.into()])));
            arg == Operand::Address(array, 0)
                || is_step && stores.iter().any(|store| cfg.dominates(store.0.0, from))
        };
        let is_store = |at: &Position| stores.iter().any(|store| store.0 == *at);
        let is_after_end = |at: &Position| cfg.dominates(end.0, at.0) && *at > end;
        let after_end =
            reachable_from(main, main.blocks[end.0].exit.edges().iter().map(|edge| edge.target));
        let is_filled =
            stores.iter().all(|store| store.1[0] == pointer.into() && !after_end[store.0.0])
                && incoming(main, pointer)?.all(steps_after_store)
                && uses_in_main(narrowed, array)?.iter().all(|at| is_store(at) || is_after_end(at));
        is_filled.then(|| Self {
            may_have_begun: reachable_from(main, stores.iter().map(|store| store.0.0)),
        })
    }
}

fn reachable_from(
    function: &Function,
    starts: impl Iterator<Item = BlockId>,
) -> IndexVec<BlockId, bool> {
    let (mut seen, mut pending) =
        (index_vec![false; function.blocks.len()], Vec::from_iter(starts));
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut seen[id], true) {
            pending.extend(function.blocks[id].exit.edges().iter().map(|edge| edge.target));
        }
    }
    seen
}

/// What each edge passes to a block parameter, and from where. `None` for any other value.
fn incoming(function: &Function, param: Value) -> Option<impl Iterator<Item = (BlockId, Operand)>> {
    let mut blocks = function.blocks.iter_enumerated().skip(1);
    let (home, index) = blocks
        .find_map(|(id, block)| Some((id, block.params.iter().position(|&p| p == param)?)))?;
    Some(function.blocks.iter_enumerated().flat_map(move |(from, block)| {
        let arriving = block.exit.edges().iter().filter(move |edge| edge.target == home);
        arriving.map(move |edge: &Edge| (from, edge.args[index]))
    }))
}

fn is_only_scanned(narrowed: &Narrowed, array: ArrayId) -> bool {
    let mut scan = Scan { narrowed, array, assumed: FxHashSet::default() };
    narrowed.program.functions.iter_enumerated().all(|(id, function)| {
        function.blocks.iter_enumerated().all(|(at, block)| {
            block
                .instrs
                .iter()
                .filter(|instr| instr.op == Op::Load)
                .all(|load| scan.stays_in_text(id, at, load.args[0]))
        })
    })
}

struct Scan<'a> {
    narrowed: &'a Narrowed,
    array: ArrayId,
    /// The parameters under examination. A loop is proved by induction.
    assumed: FxHashSet<(FunctionId, Value)>,
}

impl Scan<'_> {
    /// Whether a reference, as block `at` sees it, has passed no 0 of the array.
    fn stays_in_text(&mut self, id: FunctionId, at: BlockId, reference: Operand) -> bool {
        let program: &Program = &self.narrowed.program;
        if !self.narrowed.facts.points_to.of_operand(id, &reference).contains(&self.array) {
            return true;
        }
        let Some(value) = reference.value() else {
            return reference == Operand::Address(self.array, 0);
        };
        let function = &program.functions[id];
        if let Some((Binary::Add, [before, Operand::Int(1)])) = function.binary_definitions()[value]
        {
            return is_known_nonzero(function, at, before) && self.stays_in_text(id, at, before);
        }
        if !self.assumed.insert((id, value)) {
            return true;
        }
        if let Some(index) = function.params().iter().position(|&param| param == value) {
            return arguments(program, id, index)
                .into_iter()
                .all(|(caller, at, arg)| self.stays_in_text(caller, at, arg));
        }
        incoming(function, value)
            .is_some_and(|mut edges| edges.all(|(from, arg)| self.stays_in_text(id, from, arg)))
    }
}

/// What each call passes for one parameter, and from where.
fn arguments(
    program: &Program,
    callee: FunctionId,
    index: usize,
) -> Vec<(FunctionId, BlockId, Operand)> {
    let mut arguments = vec![];
    for (id, function) in program.functions.iter_enumerated() {
        for (at, block) in function.blocks.iter_enumerated() {
            let calls = block.instrs.iter().filter(|instr| instr.op == Op::Call(callee));
            arguments.extend(calls.map(|call| (id, at, call.args[index])));
            match &block.exit {
                Exit::TailCall(target, args) if *target == callee => {
                    arguments.push((id, at, args[index]))
                }
                _ => {}
            }
        }
    }
    arguments
}

/// Whether a block runs only after the cell at `address` was read and found not to be 0.
fn is_known_nonzero(function: &Function, at: BlockId, address: Operand) -> bool {
    let cfg = Cfg::of(function);
    let is_the_cell = |value: Operand| {
        function
            .instrs()
            .any(|i| value == i.result.into() && i.op == Op::Load && i.args[0] == address)
    };
    function.blocks.iter().any(|block| match &block.exit {
        Exit::Branch(Test::Equal, [cell, Operand::Int(0)], [_, nonzero]) => {
            is_the_cell(*cell)
                && cfg.predecessors[nonzero.target].len() == 1
                && cfg.dominates(nonzero.target, at)
        }
        _ => false,
    })
}
