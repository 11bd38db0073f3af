//! Induction variable elimination, with linear function test replacement: an index that is added to
//! an array becomes an address, and its tests compare addresses. GVN then cancels the arithmetic
//! that this leaves.
//!
//! ```text
//! before                            | after induction variable elimination
//! array a0 = "abc"                  | array a0 = "abc"
//! function main                     | function main
//!   b0:                             |   b0:
//!     jump b1(0)                    |     v4 = add 0, a0
//!   b1(v0):                         |     jump b1(v4)
//!     v1 = add v0, a0               |   b1(v8):
//!     store v1, 42                  |     v0 = sub v8, a0
//!     v2 = add v0, 1                |     v1 = add v0, a0
//!     if v2 < 3 then b1(v2) else b2 |     store v1, 42
//!   b2:                             |     v2 = add v0, 1
//!     halt                          |     v5 = add v2, a0
//!                                   |     v6 = add v2, a0
//!                                   |     v7 = add 3, a0
//!                                   |     if v6 < v7 then b1(v5) else b2
//!                                   |   b2:
//!                                   |     halt
//! ```
//!
//! It needs the ranges, and promises that a new address stays within one cell of its array. See
//! Muchnick, *Advanced Compiler Design and Implementation*, on induction-variable optimisations.

use super::Context;
use crate::front::tree::{Array, ArrayId};
use crate::middle::analysis::{Facts, FunctionFacts, Range};
use crate::middle::ssa::{
    Args, Binary, BlockId, Exit, Function, Instr, Op, Operand, Program, Value,
};
use crate::support::choice::{Choice, Choices};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

/// Numbers that can take an address, or each other, without overflow.
const MODEST: Range = Range { low: -(1 << 28), high: 1 << 28 };

pub fn replace_indexes(program: &mut Program, facts: &Facts, context: &Context) -> bool {
    let mut changed = false;
    for (function, known) in program.functions.iter_mut().zip(&facts.functions) {
        let bases = choose_bases(function, known, &program.arrays, context.choices);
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

pub fn is_modest(known: &FunctionFacts, operand: Operand) -> bool {
    range_of(known, operand).is_some_and(|range| range.is_within(MODEST))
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
