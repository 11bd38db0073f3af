//! Gives loop variables the form that the machine likes: an index becomes an address, and a
//! counter that only counts goes down to 0.

use crate::front::tree::{Array, ArrayId};
use crate::middle::analysis::{Facts, FunctionFacts, Range};
use crate::middle::ssa::{
    Args, Binary, BlockId, Cfg, Definitions, Exit, Function, Instr, Op, Operand, Program, Test,
    Value,
};
use crate::support::choice::{Choice, Choices};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

/// Numbers that can take an address, or each other, without overflow.
const MODEST: Range = Range { low: -(1 << 28), high: 1 << 28 };

/// Says whether anything changed. The algebra then removes the arithmetic that this leaves.
pub fn reshape_loops(program: &mut Program, facts: &Facts, choices: &Choices) -> bool {
    let mut changed = false;
    for (function, known) in program.functions.iter_mut().zip(&facts.functions) {
        changed |= count_down(function, known, choices);
        let bases = choose_bases(function, known, &program.arrays, choices);
        if !bases.is_empty() {
            make_addresses(function, known, &bases);
            changed = true;
        }
    }
    changed
}

/// The range of a number that existed when the facts were found.
fn range_of(known: &FunctionFacts, operand: Operand) -> Option<Range> {
    match operand {
        Operand::Int(number) => Some(Range::exactly(number)),
        Operand::Value(value) => {
            known.values.get(value).filter(|fact| fact.base.is_none()).map(|fact| fact.range)
        }
        Operand::Address(..) => None,
    }
}

fn is_modest(known: &FunctionFacts, operand: Operand) -> bool {
    range_of(known, operand).is_some_and(|range| range.is_within(MODEST))
}

fn count_down(function: &mut Function, known: &FunctionFacts, choices: &Choices) -> bool {
    let (cfg, uses, definitions) =
        (Cfg::of(function), function.use_counts(), function.binary_definitions());
    let homes: IndexVec<Value, _> = {
        let definitions = Definitions::of(function);
        function.values.indices().map(|value| definitions.block(value)).collect()
    };
    let mut changed = false;
    for id in function.blocks.indices() {
        let header = &function.blocks[id];
        // Turning one loop round swaps its edges, so these are found afresh for each.
        let side_of = |&from: &BlockId| {
            Some((from, function.blocks[from].exit.edges().iter().position(|e| e.target == id)?))
        };
        let edges: Vec<_> = cfg.predecessors[id].iter().filter_map(side_of).collect();
        let (&[way_in, way_back], Exit::Branch(Test::Less, [counter, limit], [body, _])) =
            (&edges[..], &header.exit)
        else {
            continue;
        };
        let Some(index) = header.params.iter().position(|&param| *counter == param.into()) else {
            continue;
        };
        let [start, next] = [way_in, way_back]
            .map(|(from, side)| function.blocks[from].exit.edges()[side].args[index]);
        let (counter, limit, body) = (header.params[index], *limit, body.target);
        let Some(next) = next.value().filter(|&next| uses.get(next) == Some(&1)) else { continue };
        let only_counts = uses[counter] == 2
            && definitions[next] == Some((Binary::Add, [counter.into(), 1.into()]))
            && way_in.0 < id
            && cfg.predecessors[body].len() == 1
            && cfg.dominates(body, way_back.0)
            && limit.value().is_none_or(|limit| homes[limit] != id)
            && (start == 0.into() || is_modest(known, start) && is_modest(known, limit));
        if !only_counts || choices.wants(Choice::CountUp(header.origin.span)) {
            continue;
        }
        let origin = header.origin;
        let rounds = function.builder(way_in.0, origin).binary(Binary::Sub, limit, start);
        function.blocks[way_in.0].exit.edges_mut()[way_in.1].args[index] = rounds;
        let steps =
            function.blocks[homes[next]].instrs.iter_mut().filter(|instr| instr.result == next);
        steps.for_each(|step| step.args[1] = Operand::Int(-1));
        if let Exit::Branch(_, sides, edges) = &mut function.blocks[id].exit {
            sides[1] = 1.into();
            edges.reverse();
        }
        // They no longer hold what the source's variable does.
        [counter, next].into_iter().for_each(|value| function.values[value].variable = None);
        changed = true;
    }
    if changed {
        function.order_blocks();
    }
    changed
}

/// The address to add to each block parameter that is chosen to become one.
type Bases = FxHashMap<Value, Operand>;

/// Parameters that pass their values to each other form a web, which is chosen as a whole.
fn choose_bases(
    function: &Function,
    known: &FunctionFacts,
    arrays: &IndexVec<ArrayId, Array>,
    choices: &Choices,
) -> Bases {
    let mut roots: IndexVec<Value, Option<Value>> = index_vec![None; function.values.len()];
    let params = || function.blocks.iter().skip(1).flat_map(|block| block.params.iter().copied());
    params().for_each(|param| roots[param] = Some(param));
    let mut indexed = vec![];
    for instr in function.instrs().filter(|instr| instr.op == Op::Binary(Binary::Add)) {
        match (instr.args[0].value().and_then(|value| roots[value]), instr.args[1]) {
            (root, Operand::Int(_)) => roots[instr.result] = root,
            (Some(root), Operand::Address(array, _)) => {
                indexed.push((root, array, instr.origin.span))
            }
            _ => {}
        }
    }
    let root = |operand: &Operand| roots[operand.value()?];
    let mut webs = UnionFind::new(function.values.len());
    for edge in function.blocks.iter().flat_map(|block| block.exit.edges()) {
        for (arg, param) in edge.args.iter().zip(&function.blocks[edge.target].params) {
            root(arg).inspect(|root| _ = webs.union(root.index(), param.index()));
        }
    }
    let mut gains: IndexMap<usize, (ArrayId, _, i32)> = IndexMap::new();
    for (root, array, span) in indexed {
        let web = gains.entry(webs.find(root.index())).or_insert((array, span, 0));
        web.2 += i32::from(web.0 == array);
    }
    // Any other use must take the address off again.
    let is_step =
        |instr: &&Instr| instr.op == Op::Binary(Binary::Add) && instr.args[1].is_constant();
    for used in function
        .instrs()
        .filter(|instr| !is_step(instr))
        .flat_map(|instr| &instr.args)
        .filter_map(root)
    {
        gains.entry(webs.find(used.index())).and_modify(|web| web.2 -= 1);
    }
    let mut members = FxHashMap::<usize, Vec<Value>>::default();
    params().for_each(|param| members.entry(webs.find(param.index())).or_default().push(param));
    let mut bases = Bases::default();
    for (web, (array, span, gain)) in gains {
        let near_cells = Range::new(-1, arrays[array].length.cast_signed());
        let stays_near =
            |&m: &Value| range_of(known, m.into()).is_some_and(|r| r.is_within(near_cells));
        if members[&web].iter().all(stays_near) && (gain > 0) != choices.wants(Choice::Rebase(span))
        {
            bases.extend(members[&web].iter().map(|&member| (member, Operand::Address(array, 0))));
        }
    }
    bases
}

fn make_addresses(function: &mut Function, known: &FunctionFacts, bases: &Bases) {
    let definitions = function.binary_definitions();
    let base_of = |operand: Operand| {
        let root = match definitions[operand.value()?] {
            Some((Binary::Add, [root, Operand::Int(_)])) => root,
            _ => operand,
        };
        bases.get(&root.value()?).copied()
    };
    for id in function.blocks.indices() {
        let (mut exit, origin) = (function.blocks[id].exit.clone(), function.blocks[id].origin);
        for edge in exit.edges_mut() {
            for (index, arg) in edge.args.iter_mut().enumerate() {
                if let Some(&base) = bases.get(&function.blocks[edge.target].params[index]) {
                    *arg = function.builder(id, origin).binary(Binary::Add, *arg, base);
                }
            }
        }
        if let Exit::Branch(_, sides, _) = &mut exit
            && let Some(base) = sides.iter().find_map(|&side| base_of(side))
            && sides.iter().all(|&side| is_modest(known, side))
        {
            *sides = sides.map(|side| function.builder(id, origin).binary(Binary::Add, side, base));
        }
        function.blocks[id].exit = exit;
    }
    for id in function.blocks.indices() {
        for index in 0..function.blocks[id].params.len() {
            rebase_param(function, (id, index), bases);
        }
    }
}

/// The old parameter becomes the difference between the new one and the array's address.
fn rebase_param(function: &mut Function, (id, index): (BlockId, usize), bases: &Bases) {
    let (result, origin) = (function.blocks[id].params[index], function.blocks[id].origin);
    if let Some(&base) = bases.get(&result) {
        let address = function.new_value(function.values[result].span);
        let block = &mut function.blocks[id];
        block.params[index] = address;
        let args = Args::from_slice(&[address.into(), base]);
        block.instrs.insert(0, Instr { result, op: Op::Binary(Binary::Sub), args, origin });
    }
}
