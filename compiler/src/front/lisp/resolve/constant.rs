//! Computes constants, for `defconst`, `defvar`, `makestring` and tables, on the evaluator.
//!
//! They all run in one memory, and what that holds at the end is how the program starts. So a
//! function may fill a table, or build a list, while the program is compiled.

use super::scope::Width;
use super::variables::wrapped;
use super::{Resolver, empty_function};
use crate::front::evaluate::{Computer, Memory, ObjectId, Refusal, Value};
use crate::front::lisp::syntax::Form;
use crate::front::tree::{
    Constant, Datum, DatumId, Expr, ExprKind, FunctionId, Global, GlobalId, LocalId, Primitive,
};
use crate::support::diagnostic::Diagnostic;
use crate::support::fault::Fault;
use crate::support::source::Span;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;

/// Stands in for what only the run can know. No Lisp program has this fault of its own.
const NOT_KNOWN: Fault = Fault::BadAddress;

#[derive(Default)]
pub(super) struct CompileTime {
    computer: Computer,
    memory: Memory,
    /// Whether any code that has run could change an array.
    writes_arrays: bool,
    /// The functions whose bodies, and whose callees' bodies, are fit to run.
    ready: FxHashSet<FunctionId>,
    data: FxHashMap<ObjectId, DatumId>,
    /// How many of the memory's data are in that map.
    data_noted: usize,
    closures: FxHashMap<ObjectId, FunctionId>,
    cells: FxHashMap<ObjectId, GlobalId>,
}

pub(super) fn not_known(span: Span) -> Expr {
    Expr::primitive(Primitive::Fault(NOT_KNOWN), [], span)
}

impl Resolver<'_> {
    /// `None` means that an error was reported. The form is a scope of its own.
    pub(super) fn constant(&mut self, form: &Form, width: Width) -> Option<Constant> {
        let (errors, first_own) = (self.report.count(), self.scopes.locals.next_idx());
        let loops = mem::take(&mut self.scopes.loops);
        let mut body = wrapped(self.part(form), width);
        self.scopes.loops = loops;
        if self.report.count() > errors {
            return None;
        }
        if let ExprKind::Constant(constant) = body.kind {
            return Some(constant);
        }
        self.hide_surroundings(&mut body, first_own);
        let mut function = empty_function("constant".into(), 0, false, form.span);
        function.locals.resize(self.scopes.locals.len(), None);
        function.body = body;
        let id = self.program.functions.push(function);
        let result = self.prepare(id).and_then(|()| {
            let CompileTime { computer, memory, .. } = &mut self.compile_time;
            computer.call(&self.program, memory, id, vec![])
        });
        self.program.functions[id].locals = Default::default();
        self.program.functions[id].body = Expr::int(0, form.span);
        let error = match result.map(|value| self.freeze(value)) {
            Ok(Some(constant)) => return Some(constant),
            Ok(None) => self.points_inside(form.span),
            Err(Refusal::Fault(NOT_KNOWN, span)) => {
                let culprit = Form { span, ..form.clone() };
                let culprit =
                    if self.names.expansion(form.mark).is_some() { form } else { &culprit };
                let label = "this is not known until the program runs";
                let error = self.names.error(culprit, "a constant is needed here", label);
                error.help("use numbers, functions and earlier `defconst` names; `make-vector` takes any length")
            }
            Err(refusal) => {
                refusal.explain("a constant", |title, label| self.names.error(form, title, label))
            }
        };
        self.report.add(error);
        None
    }

    /// A constant inside a function or the top level has no use of the variables around it.
    fn hide_surroundings(&self, body: &mut Expr, first_own: LocalId) {
        let is_outer =
            |id: &LocalId| *id < first_own || self.scopes.captures.values().any(|own| own == id);
        body.rewrite(&mut |expr| {
            let is_hidden = match &expr.kind {
                ExprKind::Local(id) | ExprKind::SetLocal(id, _) => is_outer(id),
                ExprKind::Global(_) | ExprKind::SetGlobal(..) => self.scopes.function.is_some(),
                ExprKind::Lambda(_, captured) => {
                    captured.iter().any(|local| !matches!(local.kind, ExprKind::Local(_)))
                }
                _ => false,
            };
            if is_hidden {
                *expr = not_known(expr.span);
            }
        });
    }

    /// Gives a body to every function that a call of `entry` may reach.
    fn prepare(&mut self, entry: FunctionId) -> Result<(), Refusal> {
        let mut reached = IndexSet::from([entry]);
        for index in 0.. {
            let Some(&id) = reached.get_index(index) else { break };
            self.define_early(id);
            let function = &self.program.functions[id];
            reached.extend(function.linkage.general);
            for expr in function.body.descendants() {
                match expr.kind {
                    ExprKind::Call(id, _)
                    | ExprKind::Lambda(id, _)
                    | ExprKind::Constant(Constant::Function(id))
                        if !self.compile_time.ready.contains(&id) =>
                    {
                        _ = reached.insert(id)
                    }
                    ExprKind::Global(id) | ExprKind::SetGlobal(id, _)
                        if self.shared.values().any(|&shared| shared == id) =>
                    {
                        return Err(Refusal::Fault(NOT_KNOWN, expr.span));
                    }
                    ExprKind::Primitive(Primitive::SetChar, _) => {
                        self.compile_time.writes_arrays = true
                    }
                    _ => {}
                }
            }
        }
        self.compile_time
            .ready
            .extend(reached.into_iter().filter(|&id| self.program.functions[id].in_library));
        Ok(())
    }

    /// The constant that stands for a value. The fields of its data are filled in at the end.
    fn freeze(&mut self, value: Value) -> Option<Constant> {
        let CompileTime { memory, data, data_noted, .. } = &mut self.compile_time;
        memory.load(&self.program);
        let unnoted =
            memory.data.iter_enumerated().skip(mem::replace(data_noted, memory.data.len()));
        data.extend(unnoted.filter_map(|(id, datum)| Some((datum.object()?, id))));
        Some(match memory.contents(value) {
            Value::Number(number) => Constant::Int(number),
            Value::Reference { array, offset } => {
                (offset == 0).then_some(Constant::Array(array))?
            }
            Value::Empty => Constant::Empty,
            Value::Symbol(name, _) => Constant::Symbol(name),
            Value::Function(id) => Constant::Function(id),
            Value::Closure(id, cells) => Constant::Function(self.freeze_closure(id, cells)),
            value => Constant::Datum(*data.entry(value.object()?).or_insert_with(|| {
                memory.data.push(value);
                self.program.data.push(Datum { kind: value.kind(), fields: vec![] })
            })),
        })
    }

    /// A closure that exists from the start is a function whose captured variables are globals.
    fn freeze_closure(&mut self, id: FunctionId, object: ObjectId) -> FunctionId {
        let CompileTime { memory, cells, closures, .. } = &mut self.compile_time;
        if let Some(&known) = closures.get(&object) {
            return known;
        }
        let (function, mut globals) = (&self.program.functions[id], FxHashMap::default());
        for (index, &local) in function.linkage.captures.iter().enumerate() {
            let cell = memory.heap[object][index];
            let global = cells.entry(cell.object().expect("it is a cell")).or_insert_with(|| {
                let name = function.locals[local].as_ref().map(|local| local.name.clone());
                let (name, span) = (name.unwrap_or_default(), function.body.span);
                memory.globals.push(cell);
                self.program.globals.push(Global { name, initial: Constant::Int(0), span })
            });
            globals.insert(local, *global);
        }
        let copy = self.program.functions.push(function.clone());
        closures.insert(object, copy);
        self.program.make_global(copy, &globals);
        copy
    }

    /// Makes the memory's present contents the program's initial ones.
    pub(super) fn keep_computed_state(&mut self) {
        let (mut globals, mut data, mut is_sound) = (0, 0, true);
        let mut freeze = |resolver: &mut Self, value| {
            resolver.freeze(value).unwrap_or_else(|| {
                is_sound = false;
                Constant::Int(0)
            })
        };
        loop {
            let memory = &self.compile_time.memory;
            if let Some(&value) = memory.globals.get(globals) {
                self.program.globals[globals].initial = freeze(self, value);
                globals += 1;
            } else if let Some(object) = memory.data.get(data).and_then(|datum| datum.object()) {
                let fields = memory.heap[object].to_vec();
                self.program.data[data].fields =
                    fields.into_iter().map(|field| freeze(self, field)).collect();
                data += 1;
            } else {
                break;
            }
        }
        if !is_sound {
            self.report.add(self.points_inside(Span { end: self.whole.start, ..self.whole }));
        }
        let arrays = self.program.arrays.iter_mut().zip(&self.compile_time.memory.arrays);
        for (array, cells) in arrays.filter(|_| self.compile_time.writes_arrays) {
            let used = cells.iter().rposition(|&cell| cell != 0).map_or(0, |last| last + 1);
            let length = array.text.as_ref().map(Vec::len).max((used > 0).then_some(used));
            array.text = length.map(|length| cells[..length].to_vec());
        }
    }

    fn points_inside(&self, span: Span) -> Diagnostic {
        Diagnostic::error("a constant cannot point into the middle of a string")
            .label(span, "a reference that has been moved is kept from here")
            .help("keep the string and the distance apart, and add them when the program runs")
    }
}
