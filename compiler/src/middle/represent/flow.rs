//! Control-flow analysis (CFA): which kinds of value, and which functions, may reach each variable.
//!
//! It interprets the program over types, from the top level down, and repeats until nothing grows:
//! a fixpoint. A branch that the types rule out is never entered. It is *polyvariant*: a function is
//! analysed, and later compiled, once for each function that it is given.
//!
//! ```text
//! (define (twice f x) (f (f x)))      twice, for f = abs:    calls abs directly
//! (twice abs 1)  (twice cdr xs)       twice, for f = cdr:    x is a pair or ()
//! ```
//!
//! See Shivers, "Control-Flow Analysis of Higher-Order Languages", and Agesen, "The Cartesian
//! Product Algorithm".

use super::anf::{Atom, Block, Body, Destination, Op, StepId};
use super::liveness::live_across;
use super::types::{ClosureId, Object, SiteId, Type, Types};
use crate::front::tree::{Constant, DatumId, FunctionId, GlobalId, Kind, LocalId, Program};
use crate::support::fault::Fault;
use crate::support::limits::with_deep_stack;
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

index_vec::define_index_type! {
    /// One copy of a function.
    pub struct InstanceId = u32;
}

/// Later sites share one, which keeps the sets small.
const MOST_SITES: usize = 400;
const MOST_RESTARTS: usize = 4;

/// A variable, by the function that declares it.
pub type Cell = (InstanceId, LocalId);

pub struct Flow<'a> {
    pub program: &'a Program,
    pub bodies: &'a IndexVec<FunctionId, Body>,
    pub live: IndexVec<FunctionId, IndexVec<StepId, Vec<LocalId>>>,
    pub types: Types,
    pub instances: IndexVec<InstanceId, Instance>,
    /// Those that can run, with the top level first.
    pub reached: Vec<InstanceId>,
    pub handler: Option<InstanceId>,
    pub globals: IndexVec<GlobalId, Type>,
    /// Whether a global may be read before it is assigned.
    pub is_read_early: IndexVec<GlobalId, bool>,
    /// The types of a pair's two fields. A vector's items are all in the first.
    pub sites: IndexVec<SiteId, [Type; 2]>,
    /// The sites that make pairs while the program runs.
    pub pair_sites: FxHashSet<SiteId>,
    pub site_of_step: FxHashMap<(InstanceId, StepId), SiteId>,
    pub site_of_datum: IndexMap<DatumId, SiteId, FxBuildHasher>,
    /// By the function and the instance that makes it, if it captures anything.
    pub closures: IndexMap<(FunctionId, Option<InstanceId>), Vec<Cell>, FxBuildHasher>,
    pub(super) by_context: FxHashMap<Context, InstanceId>,
    pub(super) copies: IndexVec<FunctionId, usize>,
    pub(super) steps_copied: usize,
    /// The calls that get no copy of their callee for the functions that they pass or make.
    pub(super) plain_calls: FxHashSet<(FunctionId, StepId)>,
    /// The calls that have had one in any round, each with that copy.
    pub(super) copying_calls: FxHashSet<(InstanceId, StepId, InstanceId)>,
    /// The globals that the top level has assigned on every path so far.
    assigned: IndexVec<GlobalId, bool>,
    round: u32,
    has_grown: bool,
}

/// What sets one copy of a function apart from the others.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Context {
    pub function: FunctionId,
    pub closure: Option<ClosureId>,
    pub in_handler: bool,
    pub arguments: Vec<Shape>,
    /// A function that makes closures has a copy for each call, so that each has its own variables.
    pub call: Option<(InstanceId, StepId)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Shape {
    Any,
    Only(Kind),
    Closure(ClosureId),
}

pub struct Instance {
    pub context: Context,
    /// The instance whose call first needed this one.
    pub parent: Option<InstanceId>,
    /// The closures from this one on were made after it.
    pub first_closure: ClosureId,
    pub locals: IndexVec<LocalId, Type>,
    pub result: Type,
    pub steps: IndexVec<StepId, Outcome>,
    round: u32,
}

/// What the last round found at a step.
#[derive(Clone, Default)]
pub struct Outcome {
    pub is_reached: bool,
    /// `NEVER` if control does not go on from it.
    pub ty: Type,
    /// The fault that the types make certain.
    pub fault: Option<Fault>,
    pub targets: Vec<Target>,
}

/// One function that a call may run.
#[derive(Clone, Copy)]
pub struct Target {
    /// `None` for a call by name.
    pub closure: Option<ClosureId>,
    /// `None` if it takes another number of arguments.
    pub instance: Option<InstanceId>,
}

impl<'a> Flow<'a> {
    /// A copy pays only at a call that always runs it. The first rounds cannot tell, and what they
    /// guess stays in the types. So the analysis starts again, with no copies for the other calls.
    pub fn of(program: &'a Program, bodies: &'a IndexVec<FunctionId, Body>) -> Self {
        let mut flow = Self::solved(program, bodies, FxHashSet::default());
        for _ in 0..MOST_RESTARTS {
            let is_wasted = |&&(at, step, copy): &&(InstanceId, StepId, InstanceId)| {
                let mut targets = flow.instances[at].steps[step].targets.iter();
                targets.any(|target| target.instance != Some(copy))
            };
            let wasted = flow.copying_calls.iter().filter(is_wasted);
            let wasted: Vec<_> = wasted.map(|&(at, step, _)| (flow.function(at), step)).collect();
            if wasted.is_empty() {
                break;
            }
            flow =
                Self::solved(program, bodies, flow.plain_calls.into_iter().chain(wasted).collect());
        }
        flow
    }

    fn solved(
        program: &'a Program,
        bodies: &'a IndexVec<FunctionId, Body>,
        plain_calls: FxHashSet<(FunctionId, StepId)>,
    ) -> Self {
        let mut flow = Self {
            program,
            bodies,
            live: bodies.iter().map(live_across).collect(),
            types: Types::default(),
            instances: IndexVec::new(),
            reached: vec![],
            handler: None,
            globals: index_vec![Type::NEVER; program.globals.len()],
            is_read_early: index_vec![false; program.globals.len()],
            sites: IndexVec::new(),
            pair_sites: FxHashSet::default(),
            site_of_step: FxHashMap::default(),
            site_of_datum: IndexMap::default(),
            closures: IndexMap::default(),
            by_context: FxHashMap::default(),
            copies: index_vec![0; bodies.len()],
            steps_copied: 0,
            plain_calls,
            copying_calls: FxHashSet::default(),
            assigned: index_vec![false; program.globals.len()],
            round: 0,
            has_grown: true,
        };
        let root = |function, in_handler| Context {
            function,
            closure: None,
            in_handler,
            arguments: vec![],
            call: None,
        };
        let main = flow.instance(root(program.main, false), None);
        flow.handler = program.handler.map(|id| flow.instance(root(id, true), None));
        while std::mem::take(&mut flow.has_grown) {
            flow.round += 1;
            flow.reached = vec![];
            flow.assigned.iter_mut().for_each(|assigned| *assigned = false);
            // The handler may run before the top level has assigned anything.
            flow.handler.map(|handler| flow.enter(handler, &[Type::BYTE]));
            flow.enter(main, &[]);
        }
        flow.reached.sort();
        flow
    }

    pub(super) fn instance(&mut self, context: Context, parent: Option<InstanceId>) -> InstanceId {
        *self.by_context.entry(context.clone()).or_insert_with(|| {
            let body = &self.bodies[context.function];
            self.copies[context.function] += 1;
            self.steps_copied +=
                if self.copies[context.function] > 1 { body.steps.len() } else { 0 };
            self.instances.push(Instance {
                context,
                parent,
                first_closure: self.closures.len().into(),
                locals: index_vec![Type::NEVER; body.locals.len()],
                result: Type::NEVER,
                steps: index_vec![Outcome::default(); body.steps.len()],
                round: 0,
            })
        })
    }

    pub fn function(&self, at: InstanceId) -> FunctionId {
        self.instances[at].context.function
    }

    pub fn body(&self, at: InstanceId) -> &'a Body {
        &self.bodies[self.function(at)]
    }

    /// A closure's function, and the variables that it captures.
    pub fn closure(&self, id: ClosureId) -> (FunctionId, &[Cell]) {
        let (&(function, _), cells) =
            self.closures.get_index(id.index()).expect("it has been made");
        (function, cells)
    }

    /// The variable that a local stands for, which is another function's if it is captured.
    pub fn cell(&self, at: InstanceId, local: LocalId) -> Cell {
        let Context { function, closure, .. } = self.instances[at].context;
        let captured =
            closure.filter(|_| self.bodies[function].locals[local].is_shared).and_then(|closure| {
                let captures = &self.program.functions[function].linkage.captures;
                Some(self.closure(closure).1[captures.iter().position(|&own| own == local)?])
            });
        captured.unwrap_or((at, local))
    }

    pub fn type_of_cell(&self, (owner, local): Cell) -> Type {
        self.instances[owner].locals[local]
    }

    pub fn name_of_cell(&self, (owner, local): Cell) -> String {
        let named = self.program.functions[self.function(owner)].locals.get(local);
        named.and_then(Option::as_ref).map_or("%temporary".into(), |local| local.name.clone())
    }

    /// Only for what the analysis has reached.
    pub fn type_of(&self, at: InstanceId, atom: Atom) -> Type {
        let constant = match atom {
            Atom::Local(local) => return self.type_of_cell(self.cell(at, local)),
            Atom::Constant(constant) => constant,
        };
        match constant {
            Constant::Int(number) => Type::of_number(number),
            Constant::Array(array) => self.types.of(Object::string(array)),
            Constant::Empty => Type::EMPTY,
            Constant::Symbol(_) => Type::SYMBOL,
            Constant::Function(id) => self.types.of(Object::Closure(self.closure_made(id, None))),
            Constant::Datum(id) => {
                self.type_of_site(self.site_of_datum[&id], self.program.data[id].kind)
            }
        }
    }

    pub fn closure_made(&self, function: FunctionId, maker: Option<InstanceId>) -> ClosureId {
        self.closures.get_index_of(&(function, maker)).expect("it has been made").into()
    }

    pub fn type_of_site(&self, site: SiteId, kind: Kind) -> Type {
        self.types.of(if kind == Kind::Pair { Object::Pair(site) } else { Object::Vector(site) })
    }

    /// What a field of any pair, or any vector, of this type may hold.
    pub fn field(&self, ty: Type, kind: Kind, index: usize) -> Type {
        self.types.union_of(self.types.sites(ty, kind).map(|site| self.sites[site][index]))
    }

    /// Each step that can run, with what is known of it.
    pub fn reached_steps(&self) -> impl Iterator<Item = (InstanceId, StepId, &Outcome)> {
        self.reached.iter().flat_map(|&at| {
            let steps = self.instances[at].steps.iter_enumerated();
            steps
                .filter(|(_, outcome)| outcome.is_reached)
                .map(move |(id, outcome)| (at, id, outcome))
        })
    }

    fn grow(&mut self, place: impl Fn(&mut Self) -> &mut Type, more: Type) {
        let old = *place(self);
        let new = self.types.union(old, more);
        *place(self) = new;
        self.has_grown |= new != old;
    }

    pub(super) fn grow_field(&mut self, site: SiteId, index: usize, more: Type) {
        self.grow(|flow| &mut flow.sites[site][index], more);
    }

    fn new_site(&mut self) -> SiteId {
        if self.sites.len() < MOST_SITES {
            self.sites.push(Default::default())
        } else {
            self.sites.last_idx()
        }
    }

    pub(super) fn site(&mut self, at: InstanceId, step: StepId) -> SiteId {
        let known = self.site_of_step.get(&(at, step)).copied();
        let site = known.unwrap_or_else(|| self.new_site());
        self.site_of_step.insert((at, step), site);
        site
    }

    /// Makes a constant known. The pairs of a quoted list at one depth of nesting share a site.
    fn meet(&mut self, at: InstanceId, atom: Atom) -> Type {
        const DEEPEST: usize = 3;
        let Atom::Constant(root) = atom else { return self.type_of(at, atom) };
        let (mut pending, mut sites, first) =
            (vec![(root, 0)], FxHashMap::default(), self.site_of_datum.len());
        while let Some((constant, depth)) = pending.pop() {
            match constant {
                Constant::Function(id) => _ = self.closures.entry((id, None)).or_default(),
                Constant::Datum(id) if !self.site_of_datum.contains_key(&id) => {
                    let datum = &self.program.data[id];
                    let site = *sites.entry((depth, datum.kind)).or_insert_with(|| self.new_site());
                    self.site_of_datum.insert(id, site);
                    for (index, &field) in datum.fields.iter().enumerate() {
                        let is_tail = datum.kind == Kind::Pair && index == 1;
                        pending.push((field, DEEPEST.min(depth + usize::from(!is_tail))));
                    }
                }
                _ => {}
            }
        }
        for new in first..self.site_of_datum.len() {
            let (&id, &site) = self.site_of_datum.get_index(new).expect("it has been added");
            let datum = &self.program.data[id];
            for (index, &field) in datum.fields.iter().enumerate() {
                let index = if datum.kind == Kind::Pair { index } else { 0 };
                self.grow_field(site, index, self.type_of(at, Atom::Constant(field)));
            }
        }
        self.type_of(at, atom)
    }

    /// Passes arguments to an instance, and interprets it if this round has not yet.
    pub(super) fn enter(&mut self, at: InstanceId, arguments: &[Type]) -> Type {
        let body = self.body(at);
        for (&parameter, &argument) in body.parameters.iter().zip(arguments) {
            self.grow(|flow| &mut flow.instances[at].locals[parameter], argument);
        }
        if std::mem::replace(&mut self.instances[at].round, self.round) != self.round {
            self.reached.push(at);
            self.instances[at].steps.iter_mut().for_each(|outcome| *outcome = Outcome::default());
            with_deep_stack(|| self.block(at, &body.block, 0, &mut false));
        }
        self.instances[at].result
    }

    /// Says whether control can reach the block's end. `depth` counts the blocks around it.
    fn block(&mut self, at: InstanceId, block: &Block, depth: usize, breaks: &mut bool) -> bool {
        block.iter().all(|&id| {
            self.instances[at].steps[id].is_reached = true;
            let ty = self.step(at, id, depth, breaks);
            self.instances[at].steps[id].ty = ty;
            match self.body(at).steps[id].destination {
                Destination::Nowhere => {}
                Destination::Local(local) => {
                    let (owner, local) = self.cell(at, local);
                    self.grow(|flow| &mut flow.instances[owner].locals[local], ty);
                }
                Destination::Return => {
                    self.grow(|flow| &mut flow.instances[at].result, ty);
                    return false;
                }
            }
            !ty.is_never()
        })
    }

    fn step(&mut self, at: InstanceId, id: StepId, depth: usize, breaks: &mut bool) -> Type {
        let step = &self.body(at).steps[id];
        let goes_on = |does: bool| Type::of_truths(false, does);
        if let Op::While([condition, body]) = &step.op {
            let mut breaks = false;
            let is_tested = self.block(at, condition, depth + 1, &mut breaks);
            let test = if is_tested { self.meet(at, step.operands[0]) } else { Type::NEVER };
            _ = test.may_be(true) && self.block(at, body, depth + 1, &mut breaks);
            return goes_on(breaks || test.may_be(false));
        }
        let operands: Vec<_> = step.operands.iter().map(|&atom| self.meet(at, atom)).collect();
        let result = match &step.op {
            Op::Lambda(function) => {
                let cells = step.locals().map(|local| self.cell(at, local)).collect();
                Ok(self.types.of(Object::Closure(
                    self.closures.insert_full((*function, Some(at)), cells).0.into(),
                )))
            }
            _ if operands.contains(&Type::NEVER) => Ok(Type::NEVER),
            Op::Copy => Ok(operands[0]),
            Op::Tested(truth) => Ok(operands[0].tested(*truth)),
            Op::Declare(_) => Ok(Type::ZERO),
            // The first read in a round is the earliest that the run can have.
            &Op::Global(global) => {
                if !self.assigned[global] {
                    self.is_read_early[global] = true;
                    let initial =
                        self.meet(at, Atom::Constant(self.program.globals[global].initial));
                    self.grow(|flow| &mut flow.globals[global], initial);
                }
                Ok(self.globals[global])
            }
            &Op::SetGlobal(global) => {
                self.assigned[global] |= depth == 0 && self.function(at) == self.program.main;
                self.grow(|flow| &mut flow.globals[global], operands[0]);
                Ok(operands[0])
            }
            Op::If(arms) => {
                let mut run = |truth, arm| {
                    operands[0].may_be(truth) && self.block(at, arm, depth + 1, breaks)
                };
                Ok(goes_on(run(true, &arms[0]) | run(false, &arms[1])))
            }
            Op::Break => {
                *breaks = true;
                Ok(Type::NEVER)
            }
            &Op::Call(function) => Ok(self.call_by_name(at, id, function, &operands)),
            Op::Apply => self.call_value(at, id, &operands),
            &Op::Primitive(primitive) => self.primitive(at, id, primitive, &operands),
            Op::While(_) => unreachable!("it has been dealt with"),
        };
        self.instances[at].steps[id].fault = result.err();
        result.unwrap_or(Type::NEVER)
    }
}
