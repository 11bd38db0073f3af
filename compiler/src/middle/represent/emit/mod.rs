//! Writes the first-order program: one function for each instance that the flow analysis reached.
//!
//! ```text
//! (lambda (x) (+ x k))   =>   (function lambda (self x) (set! k (load self)) (return (+ x k)))
//! (f 1)                  =>   (if (= (code f) 1) (call lambda f 1) (call abs 1))
//! ```
//!
//! The first is closure conversion, and the second defunctionalisation (Reynolds, "Definitional
//! Interpreters for Higher-Order Programming Languages"). Every call stays direct.

mod calls;
mod data;
mod heap;
mod roots;
mod steps;
mod values;

use super::Heap;
use super::anf::Destination;
use super::escape::{Escape, Storage};
use super::flow::{Cell, Flow, InstanceId, Target, spread};
use super::layout::Layout;
use super::shapes::Catalogue;
use super::tidy::tidy;
use super::types::Type;
use crate::front::tree::{
    ArrayId, Constant, Expr, ExprKind, Function, FunctionId, GlobalId, Local, LocalId, Primitive,
    Program, Represented, Variable,
};
use crate::object::map::shapes::{ShapeId, Tagging};
use crate::support::fault::Fault;
use crate::support::source::Span;
use heap::Helper;
use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use values::{Home, Place};

/// `heap_bytes` is the room for new objects.
pub fn emit(layout: &Layout, heap: Heap, heap_bytes: u32) -> Program {
    let Layout { flow, escape, .. } = *layout;
    let mut program = flow.program.clone();
    let (main, span) = (flow.reached[0], program.functions[program.main].body.span);
    let placeholder =
        Function { body: Expr::int(0, span), ..Draft::new(span).finish(String::new(), true) };
    let functions =
        flow.reached.iter().map(|&at| (at, program.functions.push(placeholder.clone()))).collect();
    let mut emitter = Emitter {
        flow,
        escape,
        layout,
        names: heap::add_names(&mut program, layout),
        heap: heap::runtime_array(&program, "%heap"),
        program,
        functions,
        returns_tag: returning_tags(flow, escape),
        may_collect: FxHashSet::default(),
        dispatchers: FxHashMap::default(),
        statics: IndexMap::default(),
        result_tags: [None; 2],
        helpers: FxHashMap::default(),
        largest_reservation: 0,
        catalogue: Catalogue::default(),
        shown: vec![],
        aliases: vec![],
        at: main,
        draft: Draft::new(span),
    };
    if layout.is_collected {
        let steps =
            flow.reached_steps().filter(|&(at, id, _)| layout.allocation(at, id) != Some(0));
        emitter.may_collect = spread(steps.map(|(at, ..)| at), &flow.callers());
    }
    flow.reached.iter().for_each(|&at| emitter.instance(at));
    emitter.program.main = emitter.functions[&main];
    emitter.program.handler = flow.handler.map(|handler| emitter.functions[&handler]);
    let room = emitter.set_up_heap(heap, heap_bytes);
    let shapes = emitter.catalogue.finish(layout, [emitter.heap, emitter.names], room);
    let represented =
        Some(Represented { shapes, variables: emitter.shown, aliases: emitter.aliases });
    Program { runtime: vec![], represented, ..emitter.program }.pruned()
}

/// The instances that leave their result's tag in a global, for a caller or for the caller's caller.
fn returning_tags(flow: &Flow, escape: &Escape) -> FxHashSet<InstanceId> {
    let is_tagged = |ty| escape.tagging(flow, ty) == Tagging::Stored;
    let mut tagged = flow.reached.clone();
    tagged.retain(|&at| is_tagged(flow.instances[at].result));
    let mut tail_callees = index_vec![vec![]; flow.instances.len()];
    for (at, id, outcome) in flow.reached_steps() {
        let step = &flow.body(at).steps[id];
        if step.destination == Destination::Return {
            tail_callees[at].extend(outcome.callees());
        } else if calls::shares_dispatch(flow, step, outcome) && is_tagged(outcome.ty) {
            tagged.extend(outcome.callees());
        }
    }
    spread(tagged, &tail_callees)
}

/// A variable that exists only once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Static {
    Global(GlobalId),
    Cell(Cell),
}

struct Emitter<'a> {
    flow: &'a Flow<'a>,
    escape: &'a Escape,
    layout: &'a Layout<'a>,
    /// The source program, to which the new functions and globals are added.
    program: Program,
    heap: ArrayId,
    names: ArrayId,
    functions: FxHashMap<InstanceId, FunctionId>,
    /// A function yields its result's payload. These also leave its tag in a global.
    returns_tag: FxHashSet<InstanceId>,
    /// That global, for the main program and for the handler.
    result_tags: [Option<GlobalId>; 2],
    may_collect: FxHashSet<InstanceId>,
    dispatchers: FxHashMap<(&'a [Target], usize), FunctionId>,
    statics: IndexMap<Static, Home>,
    helpers: FxHashMap<Helper, FunctionId>,
    largest_reservation: u32,
    catalogue: Catalogue,
    shown: Vec<(Variable, ShapeId, Option<Variable>)>,
    aliases: Vec<[Variable; 2]>,
    at: InstanceId,
    draft: Draft,
}

/// The function that is being written.
struct Draft {
    arity: usize,
    locals: IndexVec<LocalId, Option<Local>>,
    /// Where each local of the source is.
    homes: FxHashMap<LocalId, Home>,
    /// The new local that shows each named one of the source, or else the next one outward.
    in_sight: FxHashMap<LocalId, Option<LocalId>>,
    /// The last of the captured variables, which are in sight around all the others.
    captured: Option<LocalId>,
    /// The temporaries of the source that are on the shadow stack, oldest first.
    parked: IndexSet<LocalId>,
    code: Vec<Expr>,
    span: Span,
    scope: Option<LocalId>,
}

impl Draft {
    fn new(span: Span) -> Self {
        let (locals, homes, in_sight, parked, code) = Default::default();
        Self { arity: 0, locals, homes, in_sight, captured: None, parked, code, span, scope: None }
    }

    fn finish(self, name: String, in_library: bool) -> Function {
        let body = Expr::new(ExprKind::Sequence(self.code), self.span);
        let mut function = Function {
            name,
            arity: self.arity,
            locals: self.locals,
            body,
            in_library,
            linkage: Default::default(),
        };
        tidy(&mut function);
        function
    }
}

impl Emitter<'_> {
    fn instance(&mut self, at: InstanceId) {
        let flow = self.flow;
        let (source, body) = (&flow.program.functions[flow.function(at)], flow.body(at));
        (self.at, self.draft) = (at, Draft::new(source.body.span));
        let closure = flow.instances[at].context.closure.filter(|&id| self.escape.has_record(id));
        let record = closure.map(|closure| (closure, self.temporary()));
        body.parameters.iter().for_each(|&parameter| _ = self.home(parameter));
        self.draft.arity = self.draft.locals.len();
        self.place_top_level_variables();
        self.name_locals(source);
        if let Some((closure, record)) = record {
            // An empty span starts no line for the debugger, which so stops after this.
            self.draft.span.end = self.draft.span.start;
            self.unpack_record(closure, record);
        }
        self.block(&body.block);
        if flow.function(at) == flow.program.main {
            self.program.last_scope = self.in_sight(flow.program.last_scope);
        }
        let draft = std::mem::replace(&mut self.draft, Draft::new(source.body.span));
        let draft = Draft { span: source.body.span, ..draft };
        self.program.functions[self.functions[&at]] =
            draft.finish(source.name.clone(), source.in_library);
        let result = flow.instances[at].result;
        self.program.functions[self.functions[&at]].linkage.result =
            (!result.without(Type::NUMBER).is_never()).then(|| self.catalogue.shape(result, false));
    }

    /// The top level's own variables live as long as the run. As globals the collector finds them
    /// by itself, and no call has to save them.
    fn place_top_level_variables(&mut self) {
        let program = self.flow.program;
        if !self.layout.is_collected || self.flow.function(self.at) != program.main {
            return;
        }
        let (locals, mut names) = (&program.functions[program.main].locals, FxHashSet::default());
        for local in
            std::iter::successors(program.last_scope, |&local| locals[local].as_ref()?.outer)
        {
            let is_newest = locals[local].as_ref().is_some_and(|local| names.insert(&local.name));
            if is_newest && self.has_addresses(self.flow.type_of_cell((self.at, local))) {
                let home = self.static_home(Static::Cell((self.at, local)));
                self.draft.homes.insert(local, home);
            }
        }
    }

    /// Gives the new locals the names and the scopes of the old, for the debugger.
    fn name_locals(&mut self, source: &Function) {
        let captures = &source.linkage.captures;
        for (index, local) in captures.iter().copied().chain(source.locals.indices()).enumerate() {
            let unnamed = |id: &LocalId| !self.draft.in_sight.contains_key(id);
            let outward =
                std::iter::successors(Some(local), |&id| source.locals[id].as_ref()?.outer);
            for id in outward.take_while(unnamed).collect::<Vec<_>>().into_iter().rev() {
                let outer = source.locals[id].as_ref().and_then(|named| self.in_sight(named.outer));
                let shown = match (&source.locals[id], self.home(id)) {
                    (Some(named), home @ Home { payload: Place::Local(new), .. }) => {
                        self.draft.locals[new] = Some(Local { outer, ..named.clone() });
                        if let Some(Place::Local(tag)) = home.tag {
                            let name = format!("{}#tag", named.name);
                            self.draft.locals[tag] =
                                Some(Local { name, private_name: None, outer: None });
                        }
                        self.note_shape(home);
                        Some(new)
                    }
                    (Some(named), Home { payload: Place::Global(global), .. }) => {
                        let new = self.draft.locals.push(Some(Local { outer, ..named.clone() }));
                        let alias = Variable::Local(self.functions[&self.at], new);
                        self.aliases.push([alias, Variable::Global(global)]);
                        Some(new)
                    }
                    _ => outer,
                };
                self.draft.in_sight.insert(id, shown);
            }
            if index < captures.len() {
                self.draft.captured = self.draft.in_sight[&local];
            }
        }
    }

    /// Tells the tools how to show a variable that holds more than numbers.
    fn note_shape(&mut self, home: Home) {
        let variable = |place| match place {
            Place::Local(id) => Variable::Local(self.functions[&self.at], id),
            Place::Global(id) => Variable::Global(id),
        };
        if home.is_boxed || !home.ty.without(Type::NUMBER).is_never() {
            let shape = self.catalogue.shape(home.ty, home.is_boxed);
            self.shown.push((variable(home.payload), shape, home.tag.map(variable)));
        }
    }

    fn in_sight(&self, newest: Option<LocalId>) -> Option<LocalId> {
        newest.map_or(self.draft.captured, |newest| self.draft.in_sight[&newest])
    }

    fn home(&mut self, local: LocalId) -> Home {
        if let Some(&home) = self.draft.homes.get(&local) {
            return home;
        }
        let cell = self.flow.cell(self.at, local);
        let ty = self.flow.type_of_cell(cell);
        let home = match self.flow.body(self.at).locals[local]
            .is_shared
            .then(|| self.escape.storage(cell))
        {
            Some(Storage::Static) => self.static_home(Static::Cell(cell)),
            Some(Storage::Boxed) => {
                Home { ty, tag: None, payload: Place::Local(self.temporary()), is_boxed: true }
            }
            Some(Storage::Copied) | None => self.local_home(ty),
        };
        self.draft.homes.insert(local, home);
        home
    }

    fn local_home(&mut self, ty: Type) -> Home {
        let tag = self.needs_tag(ty).then(|| Place::Local(self.temporary()));
        Home { ty, tag, payload: Place::Local(self.temporary()), is_boxed: false }
    }

    fn temporary(&mut self) -> LocalId {
        self.draft.locals.push(None)
    }

    /// Writes a small function of the library, apart from the one in hand.
    fn function(
        &mut self,
        name: &str,
        arity: usize,
        write: impl FnOnce(&mut Self, &[Expr]),
    ) -> FunctionId {
        let span = self.draft.span;
        let outer = std::mem::replace(&mut self.draft, Draft { arity, ..Draft::new(span) });
        let parameters: Vec<_> = (0..arity).map(|_| Expr::local(self.temporary(), span)).collect();
        write(self, &parameters);
        let draft = std::mem::replace(&mut self.draft, outer);
        self.program.functions.push(draft.finish(name.into(), true))
    }

    fn expr(&self, kind: ExprKind) -> Expr {
        Expr { kind, span: self.draft.span, scope: self.draft.scope }
    }

    fn int(&self, value: i32) -> Expr {
        self.expr(ExprKind::Constant(Constant::Int(value)))
    }

    fn apply<const N: usize>(&self, primitive: Primitive, operands: [&Expr; N]) -> Expr {
        self.expr(ExprKind::Primitive(primitive, operands.map(Expr::clone).into()))
    }

    /// An operator whose right operand is a constant.
    fn with(&self, primitive: Primitive, left: &Expr, right: i32) -> Expr {
        let is_idle =
            right == 0 && matches!(primitive, Primitive::Add | Primitive::Shl | Primitive::Shr);
        if is_idle { left.clone() } else { self.apply(primitive, [left, &self.int(right)]) }
    }

    fn choose(&self, test: Expr, yes: Expr, no: Expr) -> Expr {
        match test.kind {
            ExprKind::Constant(Constant::Int(0)) => no,
            ExprKind::Constant(_) => yes,
            _ => self.expr(ExprKind::If(Box::new([test, yes, no]))),
        }
    }

    /// Adds a statement.
    fn run(&mut self, statement: Expr) {
        self.draft.code.push(statement);
    }

    fn leave_with(&mut self, result: Expr) {
        self.run(self.expr(ExprKind::Return(Box::new(result))));
    }

    /// Computes a value now, and gives an expression that only reads it.
    fn save(&mut self, value: Expr) -> Expr {
        if matches!(value.kind, ExprKind::Constant(_)) {
            return value;
        }
        let local = self.temporary();
        self.run(self.expr(ExprKind::SetLocal(local, Box::new(value))));
        self.expr(ExprKind::Local(local))
    }

    /// The statements that `write` adds, as one expression.
    fn nested(&mut self, write: impl FnOnce(&mut Self)) -> Expr {
        let outer = (std::mem::take(&mut self.draft.code), self.draft.span, self.draft.scope);
        write(self);
        let code = std::mem::take(&mut self.draft.code);
        (self.draft.code, self.draft.span, self.draft.scope) = outer;
        self.expr(ExprKind::Sequence(code))
    }

    fn when(&mut self, test: Expr, write: impl FnOnce(&mut Self)) {
        if !matches!(test.kind, ExprKind::Constant(Constant::Int(0))) {
            let action = self.nested(write);
            self.run(self.choose(test, action, self.int(0)));
        }
    }

    fn fault(&mut self, fault: Fault) {
        self.run(self.apply(Primitive::Fault(fault), []));
    }
}
