//! Escape analysis: where each variable that closures capture must live.
//!
//! Most need no heap. A variable can be one static cell if no closure still holds an earlier run of
//! it whenever it is declared again. It also can if only unfinished calls do, since they can save it
//! and put it back (*shallow binding*). A closure with only such variables is just a number.
//!
//! ```text
//! (define (scale k xs) (map (lambda (x) (* k x)) xs))     k is static
//! (define (walk k) (define (say) k) (walk 0) (say))       k is static, and saved around the call
//! (map (lambda (k) (lambda (x) (* k x))) ks)              k is copied into each closure
//! ```

use super::anf::{Destination, Op, StepId};
use super::flow::{Cell, Flow, InstanceId, spread};
use super::types::{ClosureId, Object, Type};
use crate::front::tree::LocalId;
use crate::middle::ssa::components;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    /// In a global.
    Static,
    /// It never changes, so each closure's record has a copy.
    Copied,
    /// In a box on the heap, to which the records point.
    Boxed,
}

/// The most times that something happens in a run. `None` is without bound.
pub type Count = Option<u32>;

pub struct Escape {
    pub runs: IndexVec<InstanceId, Count>,
    on_heap: FxHashMap<Cell, Storage>,
    /// For each closure, the variables in its record. With none it has no record.
    pub records: IndexVec<ClosureId, Vec<Cell>>,
    /// The static variables that each call must save and put back.
    pub saved: FxHashMap<(InstanceId, StepId), Vec<Cell>>,
}

type Cells = FxHashSet<Cell>;

impl Escape {
    pub fn of(flow: &Flow) -> Self {
        let runs = count_runs(flow);
        let mut escape = Self {
            runs,
            on_heap: FxHashMap::default(),
            records: index_vec![vec![]; flow.closures.len()],
            saved: FxHashMap::default(),
        };
        let changed = changed_by_closures(flow);
        let is_fixed = |cell @ (owner, local): Cell| {
            flow.body(owner).locals[local].is_settled() && !changed.contains(&cell)
        };
        let overlapping = escape.overlapping(flow, is_fixed);
        // A variable that can only hold one plain function needs no place. That is assumed until a
        // record disproves it, so that a local function which calls itself gets none.
        loop {
            let needs_heap = |cell: &&Cell| {
                !escape.on_heap.contains_key(cell)
                    && !escape.is_constant(flow, flow.type_of_cell(**cell))
            };
            let more: Vec<Cell> = overlapping.iter().filter(needs_heap).copied().collect();
            if more.is_empty() {
                return escape;
            }
            for cell in more {
                escape
                    .on_heap
                    .insert(cell, if is_fixed(cell) { Storage::Copied } else { Storage::Boxed });
            }
            let record = |cells: &Vec<Cell>| {
                cells.iter().copied().filter(|cell| escape.on_heap.contains_key(cell)).collect()
            };
            escape.records = flow.closures.values().map(record).collect();
        }
    }

    pub fn storage(&self, cell: Cell) -> Storage {
        self.on_heap.get(&cell).copied().unwrap_or(Storage::Static)
    }

    /// The variables that lie on the heap.
    pub fn on_heap(&self) -> impl Iterator<Item = Cell> {
        self.on_heap.keys().copied()
    }

    pub fn has_record(&self, closure: ClosureId) -> bool {
        !self.records[closure].is_empty()
    }

    /// Whether the type has at most one value.
    pub fn is_constant(&self, flow: &Flow, ty: Type) -> bool {
        let is_whole = |id| !self.has_record(id) && flow.types.of(Object::Closure(id)) == ty;
        [Type::NEVER, Type::ZERO, Type::EMPTY].contains(&ty)
            || flow.types.closures(ty).take(1).any(is_whole)
    }

    pub fn runs_of_step(&self, flow: &Flow, at: InstanceId, step: StepId) -> Count {
        self.runs[at].filter(|_| !flow.body(at).steps[step].is_in_loop)
    }

    /// The variables of which two runs may be needed at once. Notes the calls that save the others.
    fn overlapping(&mut self, flow: &Flow, is_fixed: impl Fn(Cell) -> bool) -> Cells {
        let mut holdings = Holdings { flow, by_type: FxHashMap::default() };
        let mut stored = Cells::default();
        for &ty in flow.globals.iter().chain(flow.sites.iter().flatten()) {
            stored.extend(holdings.of_type(ty).iter());
        }
        // The calls across which each variable is held.
        let mut holders: FxHashMap<Cell, Vec<_>> = FxHashMap::default();
        let (mut overlapping, mut repeated) = (Cells::default(), vec![]);
        for (at, step, outcome) in flow.reached_steps() {
            if !outcome.targets.is_empty() {
                let held = holdings.across(at, step).into_iter();
                held.for_each(|cell| holders.entry(cell).or_default().push((at, step, outcome)));
            } else if let Op::Declare(locals) = &flow.body(at).steps[step].op
                && self.runs_of_step(flow, at, step) != Some(1)
            {
                let here = holdings.across(at, step);
                for cell in locals.iter().map(|&local| (at, local)) {
                    if stored.contains(&cell) || here.contains(&cell) {
                        overlapping.insert(cell);
                    } else {
                        repeated.push(cell);
                    }
                }
            }
        }
        let callers = flow.callers();
        for cell in repeated {
            let Some(mut calls) = holders.remove(&cell) else { continue };
            let declares_it = spread([cell.0], &callers);
            calls.retain(|(.., outcome)| {
                outcome.callees().any(|callee| declares_it.contains(&callee))
            });
            // Putting it back must neither hide a later run nor undo an assignment.
            let mut holds = |ty| holdings.of_type(ty).contains(&cell);
            let is_spoiled = calls.iter().any(|&(at, step, outcome)| {
                let mut passed = flow.body(at).steps[step].operands.iter();
                holds(outcome.ty)
                    || !is_fixed(cell) && passed.any(|&atom| holds(flow.type_of(at, atom)))
            });
            if is_spoiled {
                overlapping.insert(cell);
            } else {
                calls.iter().for_each(|&(at, step, _)| {
                    self.saved.entry((at, step)).or_default().push(cell)
                });
            }
        }
        overlapping
    }
}

/// Finds the variables that a value keeps in use, through closures that hold closures.
struct Holdings<'a> {
    flow: &'a Flow<'a>,
    by_type: FxHashMap<Type, Rc<Cells>>,
}

impl Holdings<'_> {
    fn of_type(&mut self, ty: Type) -> Rc<Cells> {
        let flow = self.flow;
        let search = || {
            let (mut held, mut pending, mut seen) =
                (Cells::default(), vec![ty], FxHashSet::default());
            while let Some(ty) = pending.pop() {
                for closure in flow.types.closures(ty).filter(|&closure| seen.insert(closure)) {
                    let new = flow.closure(closure).1.iter().filter(|&&cell| held.insert(cell));
                    pending.extend(new.map(|&cell| flow.type_of_cell(cell)));
                }
            }
            Rc::new(held)
        };
        self.by_type.entry(ty).or_insert_with(search).clone()
    }

    fn across(&mut self, at: InstanceId, step: StepId) -> Cells {
        let (flow, mut held) = (self.flow, Cells::default());
        for &local in &flow.live[flow.function(at)][step] {
            let cell = flow.cell(at, local);
            held.extend(flow.body(at).locals[local].is_shared.then_some(cell));
            held.extend(self.of_type(flow.type_of_cell(cell)).iter());
        }
        held
    }
}

fn changed_by_closures(flow: &Flow) -> Cells {
    let assigned =
        |(at, step, _): (InstanceId, StepId, _)| match flow.body(at).steps[step].destination {
            Destination::Local(local) => Some((at, local)),
            _ => None,
        };
    let captured = |(at, local): (InstanceId, LocalId)| {
        Some(flow.cell(at, local)).filter(|&cell| cell != (at, local))
    };
    flow.reached_steps().filter_map(assigned).filter_map(captured).collect()
}

/// Counts the calls of each instance, callers first. A loop or a recursion has no bound.
fn count_runs(flow: &Flow) -> IndexVec<InstanceId, Count> {
    let mut calls = index_vec![vec![]; flow.instances.len()];
    for (at, step, outcome) in flow.reached_steps() {
        let callees = outcome.callees();
        calls[at].extend(callees.map(|callee| (callee, flow.body(at).steps[step].is_in_loop)));
    }
    let edges =
        calls.iter_enumerated().flat_map(|(at, calls)| calls.iter().map(move |call| (at, call.0)));
    let mut runs: IndexVec<InstanceId, Count> = index_vec![Some(0); flow.instances.len()];
    runs[flow.reached[0]] = Some(1);
    flow.handler.into_iter().for_each(|handler| runs[handler] = None);
    for group in components(flow.instances.len(), edges) {
        let is_recursive = group.len() > 1 || calls[group[0]].iter().any(|call| call.0 == group[0]);
        for caller in group {
            runs[caller] = runs[caller].filter(|_| !is_recursive);
            for &(callee, is_in_loop) in &calls[caller] {
                let more = runs[caller].filter(|_| !is_in_loop);
                runs[callee] = runs[callee].zip(more).and_then(|(a, b)| a.checked_add(b));
            }
        }
    }
    runs
}
