//! Finds the range of every value in the program, by abstract interpretation.
//!
//! Functions meet through summaries: the facts of parameters, results, globals and array contents.
//! Loops and summaries both grow by widening until they hold, and are then computed again from
//! that safe guess, which takes most of the slack back.

use super::refinement::{Point, look_up};
use super::relations::difference;
use super::shape::Shape;
use super::trip_count::TripCounts;
use super::{Fact, Facts, FunctionFacts, Range, Refinements};
use crate::front::tree::{ArrayId, GlobalId};
use crate::middle::ssa::{
    Binary, BlockId, Exit, Function, FunctionId, Instr, Op, Operand, PointsTo, Program, Value,
    Variable,
};
use crate::middle::target::TargetInfo;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// How often a fact may grow exactly, and then by the program's constants, before only by widths.
const EXACT_GROWTHS: u32 = 2;
const GUIDED_GROWTHS: u32 = 6;
const SHRINKING_ROUNDS: u32 = 2;
/// Callees are analysed as they are met, to this depth. Deeper ones wait their turn.
const DEEPEST_CALL: usize = 32;
/// A fact can creep along a chain of variables, one link in each sweep. So a function has fuel for
/// this many sweeps, and a share of `SPARE_FUEL`, counted in instructions. Once that is spent, it
/// takes all that it is given, and all that goes round its loops, to be any value.
const SWEEPS_OF_FUEL: usize = 60;
const SPARE_FUEL: usize = 1_000_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Summary {
    Param(FunctionId, usize),
    Result(FunctionId),
    Global(GlobalId),
    Contents(ArrayId),
}

/// A fact that only grows.
#[derive(Clone, Copy)]
struct Growing {
    fact: Fact,
    growths: u32,
}

impl Growing {
    const NEW: Self = Self { fact: Fact::NEVER, growths: 0 };

    fn include(&mut self, fact: Fact, exact_growths: u32, stops: &[i32]) -> bool {
        let grown = self.fact.join(fact);
        if grown == self.fact {
            return false;
        }
        self.fact = match self.growths {
            growths if growths < exact_growths => grown,
            growths if growths < GUIDED_GROWTHS => self.fact.widen(grown, stops),
            _ => self.fact.widen(grown, &[]),
        };
        self.growths += 1;
        true
    }
}

/// A function's facts while they are being found.
struct Work {
    facts: FunctionFacts,
    at_end: IndexVec<BlockId, Refinements>,
    /// What each edge passes to its target.
    passed: IndexVec<BlockId, [Vec<Fact>; 2]>,
    growths: FxHashMap<Value, u32>,
    /// How far a loop's parameter can be from the value that it entered with.
    drifts: FxHashMap<Value, Range>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Loop parameters may only grow.
    Grow,
    Shrink,
    /// As `Shrink`, and the summaries learn what the block does.
    Publish,
}

struct Solver<'a> {
    program: &'a Program,
    target: TargetInfo,
    points_to: &'a PointsTo,
    shapes: Rc<IndexVec<FunctionId, Shape<'a>>>,
    facts: IndexVec<FunctionId, FunctionFacts>,
    summaries: FxHashMap<Summary, (Growing, BTreeSet<FunctionId>)>,
    /// While the summaries shrink, their next values.
    recomputed: Option<FxHashMap<Summary, Fact>>,
    called: IndexVec<FunctionId, bool>,
    pending: BTreeSet<FunctionId>,
    active: Vec<FunctionId>,
    /// Counts the growths of results, globals and contents.
    version: u64,
    fuel: IndexVec<FunctionId, usize>,
    /// The most cells that any array has.
    longest_array: u32,
}

pub fn solve(program: &Program, target: TargetInfo) -> Facts {
    let points_to = PointsTo::of(program);
    let mut solver = Solver {
        program,
        target,
        points_to: &points_to,
        shapes: Rc::new(program.functions.iter().map(Shape::of).collect()),
        facts: program.functions.iter().map(FunctionFacts::never).collect(),
        summaries: FxHashMap::default(),
        recomputed: None,
        called: index_vec![false; program.functions.len()],
        pending: program.roots().collect(),
        active: vec![],
        version: 0,
        fuel: fuel(program),
        longest_array: program.arrays.iter().map(|array| array.length).max().unwrap_or(0),
    };
    program.roots().for_each(|root| solver.called[root] = true);
    solver.publish_initial_state();
    while let Some(id) = solver.pending.pop_last() {
        solver.analyse(id);
    }
    for _ in 0..SHRINKING_ROUNDS {
        if !solver.shrink_summaries() {
            break;
        }
    }
    let functions = solver.facts;
    Facts { target, points_to, functions }
}

fn fuel(program: &Program) -> IndexVec<FunctionId, usize> {
    let sweeps = SWEEPS_OF_FUEL + SPARE_FUEL / program.instruction_count();
    program.functions.iter().map(|function| sweeps * function.instruction_count()).collect()
}

impl FunctionFacts {
    fn never(function: &Function) -> Self {
        Self {
            values: index_vec![Fact::NEVER; function.values.len()],
            feasible: index_vec![[false; 2]; function.blocks.len()],
            at_start: index_vec![None; function.blocks.len()],
        }
    }
}

impl Solver<'_> {
    fn publish_initial_state(&mut self) {
        let program = self.program;
        for (id, global) in program.globals.iter_enumerated() {
            let values = IndexVec::new();
            let fact = look_up(program, self.target, &values, &[], global.initial);
            self.publish(Summary::Global(id), fact, program.main);
        }
        for (id, array) in program.arrays.iter_enumerated() {
            let highest = array.text.iter().flatten().copied().max().unwrap_or(0);
            self.publish(Summary::Contents(id), Range::new(0, highest.into()).into(), program.main);
        }
        for &array in
            self.points_to.crowd().iter().filter(|&&array| self.points_to.is_written[array])
        {
            self.publish(Summary::Contents(array), Range::BYTE.into(), program.main);
        }
        if let Some(handler) = program.handler {
            self.publish(Summary::Param(handler, 0), Range::BYTE.into(), handler);
        }
    }

    /// Computes every summary again from the others. Says whether any became smaller.
    fn shrink_summaries(&mut self) -> bool {
        if self.summaries.values().all(|(summary, _)| summary.growths <= EXACT_GROWTHS) {
            return false;
        }
        let refills = self.fuel.iter_mut().zip(fuel(self.program));
        refills.filter(|(left, _)| **left > 0).for_each(|(left, full)| *left = full);
        self.recomputed = Some(FxHashMap::default());
        self.publish_initial_state();
        self.analyse_all();
        let recomputed = self.recomputed.replace(FxHashMap::default()).unwrap_or_default();
        let mut shrank = false;
        for (key, (summary, _)) in &mut self.summaries {
            let fact = recomputed.get(key).map_or(Fact::NEVER, |fact| fact.meet(summary.fact));
            shrank |= std::mem::replace(&mut summary.fact, fact) != fact;
        }
        if shrank {
            self.analyse_all();
        }
        shrank
    }

    fn analyse_all(&mut self) {
        for id in self.program.functions.indices() {
            if self.called[id] {
                self.analyse(id);
            }
        }
    }

    fn read(&mut self, key: Summary, reader: FunctionId) -> Fact {
        if self.fuel[reader] == 0 {
            return Range::FULL.into();
        }
        let (summary, readers) =
            self.summaries.entry(key).or_insert((Growing::NEW, BTreeSet::new()));
        readers.insert(reader);
        summary.fact
    }

    /// Widening stops at the constants of the function `guide`.
    fn publish(&mut self, key: Summary, fact: Fact, guide: FunctionId) {
        if let Some(recomputed) = &mut self.recomputed {
            let entry = recomputed.entry(key).or_insert(Fact::NEVER);
            *entry = entry.join(fact);
            return;
        }
        let (summary, readers) =
            self.summaries.entry(key).or_insert((Growing::NEW, BTreeSet::new()));
        if summary.include(fact, EXACT_GROWTHS, &self.shapes[guide].stops) {
            self.pending.extend(std::mem::take(readers));
            self.version += u64::from(!matches!(key, Summary::Param(..)));
        }
    }

    fn analyse(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let mut work = Work {
            facts: FunctionFacts::never(function),
            at_end: index_vec![vec![]; function.blocks.len()],
            passed: index_vec![Default::default(); function.blocks.len()],
            growths: FxHashMap::default(),
            drifts: FxHashMap::default(),
        };
        self.active.push(id);
        let shapes = Rc::clone(&self.shapes);
        for region in &shapes[id].regions {
            if shapes[id].cfg.is_loop_header(region[0]) {
                self.analyse_loop(id, region, &mut work);
            } else {
                self.visit(id, region[0], &mut work, Pass::Publish);
            }
        }
        self.active.pop();
        self.facts[id] = work.facts;
    }

    fn analyse_loop(&mut self, id: FunctionId, region: &[BlockId], work: &mut Work) {
        loop {
            for &block in region {
                work.facts.feasible[block] = [false; 2];
                for &param in &self.program.functions[id].blocks[block].params {
                    work.facts.values[param] = Fact::NEVER;
                }
            }
            work.growths.clear();
            work.drifts.clear();
            let sweep = |this: &mut Self, work: &mut Work, pass| {
                region
                    .iter()
                    .fold(false, |changed, &block| this.visit(id, block, work, pass) | changed)
            };
            while sweep(self, work, Pass::Grow) {}
            sweep(self, work, Pass::Shrink);
            work.drifts = self.find_drifts(id, region, work);
            let version = self.version;
            sweep(self, work, Pass::Publish);
            // Settling the loop here and now spares a long function many rounds.
            if self.version == version || self.fuel[id] == 0 {
                return;
            }
        }
    }

    fn find_drifts(
        &self,
        id: FunctionId,
        region: &[BlockId],
        work: &Work,
    ) -> FxHashMap<Value, Range> {
        let (function, shape, values) =
            (&self.program.functions[id], &self.shapes[id], &work.facts.values);
        let at_end = |at: BlockId, operand| {
            look_up(self.program, self.target, values, &work.at_end[at], operand)
        };
        let mut drift = TripCounts::new(function, &shape.cfg, &shape.definitions, values, &at_end);
        let headers = region.iter().filter(|&&at| shape.cfg.is_loop_header(at));
        let params = headers.flat_map(|&at| &function.blocks[at].params).copied();
        let wide = params.filter(|&param| values[param].numbers().width() > 1);
        wide.filter_map(|param| Some((param, drift.total(param)?))).collect()
    }

    /// Computes one block. Says whether a loop must go round again for it.
    fn visit(&mut self, id: FunctionId, at: BlockId, work: &mut Work, pass: Pass) -> bool {
        let (program, shapes) = (self.program, Rc::clone(&self.shapes));
        let (block, shape) = (&program.functions[id].blocks[at], &shapes[id]);
        self.fuel[id] = self.fuel[id].saturating_sub(1 + block.instrs.len());
        // A block may be its own predecessor, so its edges are reset only once it is entered.
        let entered = self.enter(id, at, work, pass);
        let was_feasible = std::mem::take(&mut work.facts.feasible[at]);
        let Some((refinements, grew)) = entered else {
            work.facts.at_start[at] = None;
            block.defined_values().for_each(|value| work.facts.values[value] = Fact::NEVER);
            return false;
        };
        if pass == Pass::Publish {
            work.facts.at_start[at] = Some(refinements.clone());
        }
        let (target, sums) = (self.target, &shape.sums);
        let values = &mut work.facts.values;
        let mut point = Point { program, target, sums, values, refinements, finished: None };
        let mut runs = true;
        for instr in &block.instrs {
            let fact = if runs { self.evaluate(id, instr, &mut point, pass) } else { Fact::NEVER };
            point.values[instr.result] = fact;
            runs = !fact.is_never();
        }
        point.finished = Some((&shape.cfg, at));
        work.at_end[at].clone_from(&point.refinements);
        for (side, edge) in block.exit.edges().iter().enumerate().filter(|_| runs) {
            if let Exit::Branch(test, sides, _) = block.exit {
                point.refinements.clone_from(&work.at_end[at]);
                if !point.assume(test, side == 0, sides) {
                    continue;
                }
            }
            work.facts.feasible[at][side] = true;
            work.passed[at][side].clear();
            work.passed[at][side].extend(edge.args.iter().map(|&arg| point.fact(arg)));
            if shape.cfg.predecessors[edge.target].len() == 1 {
                work.facts.at_start[edge.target]
                    .get_or_insert_default()
                    .clone_from(&point.refinements);
            }
        }
        if runs && pass == Pass::Publish {
            let result = match &block.exit {
                Exit::Return(operand) => point.fact(*operand),
                Exit::TailCall(callee, args) => self.call(id, *callee, args, &point, pass),
                _ => Fact::NEVER,
            };
            self.publish(Summary::Result(id), result, id);
        }
        if pass == Pass::Grow {
            // Widening is not monotone, so an edge that was once taken must stay so.
            let now = &mut work.facts.feasible[at];
            *now = [now[0] | was_feasible[0], now[1] | was_feasible[1]];
        }
        let backward = block.exit.edges().iter().any(|edge| edge.target <= at);
        grew || backward && was_feasible != work.facts.feasible[at]
    }

    /// Sets a block's parameters. Gives what is known on entry and whether a loop parameter grew,
    /// or `None` if nothing leads here.
    fn enter(
        &mut self,
        id: FunctionId,
        at: BlockId,
        work: &mut Work,
        pass: Pass,
    ) -> Option<(Refinements, bool)> {
        let function = &self.program.functions[id];
        let params = &function.blocks[at].params;
        if at == Function::ENTRY {
            for (index, &param) in params.iter().enumerate() {
                work.facts.values[param] = self.read(Summary::Param(id, index), id);
            }
            return Some((vec![], false));
        }
        let Shape { cfg, stops, .. } = &self.shapes[id];
        let taken = |&(from, side): &(BlockId, usize)| {
            work.facts.feasible[from][side] && function.blocks[from].exit.edges()[side].target == at
        };
        let edges = cfg.predecessors[at].iter().flat_map(|&from| [(from, 0), (from, 1)]);
        let edges: smallvec::SmallVec<[_; 4]> = edges.filter(taken).collect();
        if edges.is_empty() {
            return None;
        }
        let (mut grew, is_header) = (false, cfg.is_loop_header(at));
        for (index, &param) in params.iter().enumerate() {
            let passed = edges.iter().map(|&(from, side)| work.passed[from][side][index]);
            let (incoming, fact) =
                (passed.fold(Fact::NEVER, Fact::join), &mut work.facts.values[param]);
            if pass == Pass::Grow && is_header {
                let incoming = if self.fuel[id] == 0 { Range::FULL.into() } else { incoming };
                let growths = work.growths.entry(param).or_default();
                let mut growing = Growing { fact: *fact, growths: *growths };
                grew |= growing.include(incoming, 1, stops);
                (*fact, *growths) = (growing.fact, growing.growths);
            } else if let Some(&drift) = work.drifts.get(&param) {
                let entering = edges.iter().filter(|&&(from, _)| !cfg.dominates(at, from));
                let entered = entering.fold(Fact::NEVER, |all, &(from, side)| {
                    all.join(work.passed[from][side][index])
                });
                *fact = incoming.meet(entered.apply(Binary::Add, drift.into()));
            } else {
                *fact = incoming;
            }
        }
        let refinements = match cfg.predecessors[at].len() {
            1 => work.facts.at_start[at].clone().unwrap_or_default(),
            _ => work.at_end[cfg.immediate_dominator[at]].clone(),
        };
        Some((refinements, grew))
    }

    fn call(
        &mut self,
        caller: FunctionId,
        callee: FunctionId,
        args: &[Operand],
        point: &Point,
        pass: Pass,
    ) -> Fact {
        if pass == Pass::Publish {
            for (index, &arg) in args.iter().enumerate() {
                self.publish(Summary::Param(callee, index), point.fact(arg), callee);
            }
            if !std::mem::replace(&mut self.called[callee], true) {
                self.pending.insert(callee);
            }
            let can_start = self.active.len() < DEEPEST_CALL && !self.active.contains(&callee);
            while can_start && self.recomputed.is_none() && self.pending.remove(&callee) {
                self.analyse(callee);
            }
        }
        self.read(Summary::Result(callee), caller)
    }

    /// The fact of an instruction's result. It is `NEVER` only if execution stops there.
    fn evaluate(&mut self, id: FunctionId, instr: &Instr, point: &mut Point, pass: Pass) -> Fact {
        let points_to = self.points_to;
        let arg = |index: usize| point.fact(instr.args[index]);
        let mut publish = |key, fact| {
            if pass == Pass::Publish {
                self.publish(key, fact, id);
            }
        };
        let nothing = Range::exactly(0).into();
        match instr.op {
            Op::Copy => arg(0),
            Op::Binary(Binary::Sub) => {
                // A reference less another is a number, even if the other's array is unknown.
                let may_be_reference = !points_to.of_operand(id, &instr.args[1]).is_empty();
                let is_vague = may_be_reference && arg(1).base.is_none();
                let left = if is_vague { arg(0).numbers().into() } else { arg(0) };
                match self.shapes[id].signs.get(&instr.result) {
                    Some(&signs) => difference(left, arg(1), signs),
                    None => left.apply(Binary::Sub, arg(1)),
                }
            }
            Op::Binary(op) => arg(0).apply(op, arg(1)),
            Op::SignExtend(bytes) => wrap(arg(0), Range::signed(bytes)),
            Op::Load => {
                let contents = self.load(id, &instr.args[0], arg(0));
                point.assume_inside(instr.args[0], self.longest(id, &instr.args[0]));
                contents
            }
            Op::Store => {
                for &array in points_to.few(id, &instr.args[0]).unwrap_or_default() {
                    publish(Summary::Contents(array), wrap(arg(1), Range::BYTE));
                }
                point.assume_inside(instr.args[0], self.longest(id, &instr.args[0]));
                nothing
            }
            Op::Get(Variable::Global(global)) => self.read(Summary::Global(global), id),
            Op::Set(Variable::Global(global)) => {
                publish(Summary::Global(global), arg(0));
                nothing
            }
            Op::Call(callee) => self.call(id, callee, &instr.args, point, pass),
            Op::Asm(_) => {
                for &array in instr.args.iter().filter_map(|arg| points_to.few(id, arg)).flatten() {
                    publish(Summary::Contents(array), Range::BYTE.into());
                }
                Range::BYTE.into()
            }
            Op::ReadChar | Op::PortIn => Range::BYTE.into(),
            Op::ReadNumber => Range::FULL.into(),
            Op::PrintNumber => Range::new(1, 11).into(),
            Op::PrintChar | Op::PrintText(_) | Op::PortOut | Op::MaskInterrupts(_) => nothing,
            Op::LastCell | Op::Get(_) | Op::Set(_) => unreachable!("building the IR removes these"),
        }
    }

    /// The most cells that an array which the address may point into has.
    fn longest(&self, id: FunctionId, address: &Operand) -> u32 {
        let lengths = self.points_to.few(id, address).into_iter().flatten();
        lengths.map(|&array| self.program.arrays[array].length).max().unwrap_or(self.longest_array)
    }

    fn load(&mut self, id: FunctionId, address: &Operand, fact: Fact) -> Fact {
        if let Some(base) = fact.base
            && let (Some(text), false) =
                (&self.program.arrays[base.array].text, self.points_to.is_written[base.array])
            && let Some(offset) = fact.range.single()
        {
            let byte = usize::try_from(offset).ok().and_then(|offset| text.get(offset));
            return Range::exactly(byte.map_or(0, |&byte| byte.into())).into();
        }
        let arrays = self.points_to.few(id, address).unwrap_or_default();
        let contents = arrays.iter().map(|&array| self.read(Summary::Contents(array), id));
        wrap(contents.reduce(Fact::join).unwrap_or(Range::BYTE.into()), Range::BYTE)
    }
}

/// The result of wrapping a value into `bounds`.
fn wrap(fact: Fact, bounds: Range) -> Fact {
    let numbers = fact.numbers();
    if numbers.is_within(bounds) { numbers } else { bounds }.into()
}
