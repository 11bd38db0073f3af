//! Writes calls, closures and the variables that they capture.

use super::values::{Home, Place, Value};
use super::{Emitter, Static};
use crate::front::tree::{Constant, Expr, ExprKind, FunctionId, Kind, LocalId, Primitive};
use crate::middle::represent::anf::{Destination, Op, Step, StepId};
use crate::middle::represent::escape::Storage;
use crate::middle::represent::flow::{Cell, Flow, InstanceId, Outcome, Target};
use crate::middle::represent::layout::code;
use crate::middle::represent::types::{ClosureId, Type};
use crate::object::map::shapes::{Field, RESULT_TAG, Tag};
use crate::support::fault::Fault;

/// A call with more targets than this does not search among them itself.
const MOST_TARGETS_IN_LINE: usize = 5;

/// Whether a call goes through a dispatcher. One that makes a list of arguments cannot.
pub fn shares_dispatch(flow: &Flow, step: &Step, outcome: &Outcome) -> bool {
    let has_rest = |callee| flow.program.functions[flow.function(callee)].linkage.has_rest;
    matches!(step.op, Op::Apply)
        && outcome.callees().count() > MOST_TARGETS_IN_LINE
        && !outcome.callees().any(has_rest)
}

/// A call that is being written.
struct Call<'a> {
    id: StepId,
    step: &'a Step,
    head: Option<Value>,
    arguments: &'a [Value],
    /// `None` for a tail call.
    result: Option<Home>,
}

impl Emitter<'_> {
    pub(super) fn result_tag(&mut self) -> Place {
        let thread = usize::from(self.flow.instances[self.at].context.in_handler);
        let known = self.result_tags[thread];
        let global = known.unwrap_or_else(|| self.new_global(RESULT_TAG.into(), Constant::Int(0)));
        Place::Global(*self.result_tags[thread].insert(global))
    }

    pub(super) fn call(&mut self, id: StepId, step: &Step, ty: Type) {
        let flow = self.flow;
        let operands: Vec<_> = step.operands.iter().map(|&atom| self.atom(atom)).collect();
        let (head, arguments) = match step.op {
            Op::Call(_) => (None, &operands[..]),
            _ => (Some(self.require(&operands[0], Kind::Function)), &operands[1..]),
        };
        let outcome = &flow.instances[self.at].steps[id];
        let which =
            head.as_ref().filter(|_| outcome.targets.len() > 1).map(|head| self.code_of(head));
        let saved = self.save_statics(id);
        let mut live = vec![];
        if self.step_may_collect(id) {
            live = self.survivors(id, &[]);
            live.extend(saved.iter().map(|&(_, copy)| copy));
        }
        let result = (step.destination != Destination::Return).then(|| self.local_home(ty));
        let call = Call { id, step, head, arguments, result };
        self.keeping(&live, |this| match &which {
            Some(which) if shares_dispatch(flow, step, outcome) => {
                this.call_dispatcher(&call, which)
            }
            _ => this.dispatch(&call, which.as_ref(), &outcome.targets),
        });
        saved.into_iter().for_each(|(home, copy)| self.write(home, &self.read(copy)));
        result.inspect(|&result| self.deliver(step.destination, &self.read(result)));
    }

    /// Copies the static variables that a call may declare again. Gives each with its copy.
    fn save_statics(&mut self, id: StepId) -> Vec<(Home, Home)> {
        let cells = self.escape.saved.get(&(self.at, id)).into_iter().flatten();
        let save = |&cell: &Cell| {
            let home = self.static_home(Static::Cell(cell));
            let copy = self.local_home(home.ty);
            self.write(copy, &self.read(home));
            (home, copy)
        };
        cells.map(save).collect()
    }

    /// All the calls with these targets share one search, so the code grows with their sum.
    fn call_dispatcher(&mut self, call: &Call, which: &Expr) {
        let (flow, head) = (self.flow, call.head.as_ref().expect("it calls a value"));
        let outcome = &flow.instances[self.at].steps[call.id];
        let parameter =
            |callee, index: usize| flow.type_of_cell((callee, flow.body(callee).parameters[index]));
        let of_all =
            |index| flow.types.union_of(outcome.callees().map(|callee| parameter(callee, index)));
        let types: Vec<_> = (0..call.arguments.len()).map(of_all).collect();
        let mut words = vec![which.clone(), head.payload.clone()];
        words.extend(
            types.iter().zip(call.arguments).flat_map(|(&ty, value)| self.passed(ty, value)),
        );
        let key = (&outcome.targets[..], types.len());
        let known = self.dispatchers.get(&key).copied();
        let id = known.unwrap_or_else(|| {
            self.function("dispatch", words.len(), |this, words| {
                let mut rest = words[2..].iter().cloned();
                let receive = |&ty: &Type| {
                    let tag = this.needs_tag(ty).then(|| rest.next()).flatten();
                    Value { ty, tag, payload: rest.next().expect("each has a payload") }
                };
                let arguments: &Vec<_> = &types.iter().map(receive).collect();
                let head = Some(Value::plain(head.ty, words[1].clone()));
                let call = Call { head, arguments, result: None, ..*call };
                this.dispatch(&call, Some(&words[0]), &outcome.targets);
            })
        });
        self.dispatchers.insert(key, id);
        self.take_result(call, self.expr(ExprKind::Call(id, words)), outcome.ty);
    }

    /// What a parameter of this type takes for a value.
    fn passed(&self, parameter: Type, value: &Value) -> impl Iterator<Item = Expr> + use<> {
        self.needs_tag(parameter)
            .then(|| self.tag(value))
            .into_iter()
            .chain([value.payload.clone()])
    }

    /// The number of the closure that a function value is.
    fn code_of(&mut self, head: &Value) -> Expr {
        let in_record = self.load_payload(&head.payload, self.layout.code_field());
        self.save(self.choose(self.test(head, Tag::is_address), in_record, head.payload.clone()))
    }

    /// A binary search among the targets, which are in the order of their numbers.
    fn dispatch(&mut self, call: &Call, which: Option<&Expr>, targets: &[Target]) {
        let (lower, upper) = targets.split_at(targets.len() / 2);
        match (which.zip(upper[0].closure), upper[0].instance) {
            (Some((which, middle)), _) if !lower.is_empty() => {
                let [lower, upper] = [lower, upper]
                    .map(|half| self.nested(|this| this.dispatch(call, Some(which), half)));
                self.run(self.choose(self.with(Primitive::Lt, which, code(middle)), lower, upper));
            }
            (_, Some(callee)) => self.call_instance(call, callee),
            (_, None) => self.fault(Fault::WrongArgumentCount),
        }
    }

    fn call_instance(&mut self, call: &Call, callee: InstanceId) {
        let flow = self.flow;
        let function = &flow.program.functions[flow.function(callee)];
        let arguments = match call.step.op {
            Op::Primitive(_) => {
                self.spread(&call.arguments[0], function.required(), function.linkage.has_rest)
            }
            _ if function.linkage.has_rest => {
                let (fixed, others) = call.arguments.split_at(function.required());
                [fixed, &[self.rest_list(call, others)]].concat()
            }
            _ => call.arguments.to_vec(),
        };
        let has_record =
            flow.instances[callee].context.closure.is_some_and(|id| self.escape.has_record(id));
        let mut words: Vec<_> = call
            .head
            .iter()
            .filter(|_| has_record)
            .map(|head| self.address(&head.payload))
            .collect();
        for (&parameter, argument) in flow.body(callee).parameters.iter().zip(&arguments) {
            words.extend(self.passed(flow.type_of_cell((callee, parameter)), argument));
        }
        let expr = self.expr(ExprKind::Call(self.functions[&callee], words));
        self.take_result(call, expr, flow.instances[callee].result);
    }

    fn take_result(&mut self, call: &Call, expr: Expr, ty: Type) {
        let Some(result) = call.result else { return self.leave_with(expr) };
        let payload = self.save(expr);
        if ty.is_never() {
            return self.run(self.apply(Primitive::Halt, []));
        }
        let tag = self.needs_tag(ty).then(|| self.result_tag()).map(|place| self.get(place));
        self.write(result, &Value { ty, tag, payload });
    }

    fn rest_list(&mut self, call: &Call, items: &[Value]) -> Value {
        let empty = Value::plain(Type::EMPTY, self.int(0));
        if !items.is_empty() {
            let operands: Vec<_> = call.step.locals().collect();
            self.reserve(call.id, &operands);
        }
        items.iter().rfold(empty, |list, item| self.cons(call.id, item, &list))
    }

    /// Takes a function's arguments from a list.
    fn spread(&mut self, list: &Value, required: usize, has_rest: bool) -> Vec<Value> {
        let (flow, mut list, mut arguments) = (self.flow, list.clone(), vec![]);
        for _ in 0..required {
            self.check(&list, |tag| tag == Tag::Pair, Fault::WrongArgumentCount);
            let site = flow.types.sites(list.ty, Kind::Pair).next();
            let [item, rest] = [0, 1].map(|side| match site {
                Some(site) => self.load(
                    &list.payload,
                    self.layout.pair(site)[side],
                    flow.field(list.ty, Kind::Pair, side),
                ),
                None => Value::plain(Type::NEVER, self.int(0)),
            });
            arguments.push(item);
            list = rest;
        }
        if has_rest {
            arguments.push(list);
        } else {
            self.check(&list, |tag| tag == Tag::Empty, Fault::WrongArgumentCount);
        }
        arguments
    }

    /// Starts variables that closures capture. The collector may meet one before it is assigned.
    pub(super) fn declare(&mut self, id: StepId, locals: &[LocalId]) {
        self.reserve(id, &[]);
        let zero = Value::plain(Type::ZERO, self.int(0));
        for &local in locals {
            let (cell, home) = ((self.at, local), self.home(local));
            match self.escape.storage(cell) {
                Storage::Static => {}
                Storage::Copied => self.write(home, &zero),
                Storage::Boxed => {
                    let words = self.stored_words(self.layout.box_of(cell), &zero);
                    let address = self.construct("new box", vec![self.layout.box_of(cell)], words);
                    self.set(home.payload, address);
                }
            }
        }
    }

    /// The local by which the function in hand knows each variable of a closure's record.
    fn locals_in_record(
        &self,
        closure: ClosureId,
        locals: impl Iterator<Item = LocalId>,
    ) -> Vec<(LocalId, Field)> {
        let in_record = |&local: &LocalId| {
            self.escape.storage(self.flow.cell(self.at, local)) != Storage::Static
        };
        locals.filter(in_record).zip(self.layout.record(closure)).collect()
    }

    pub(super) fn closure(&mut self, id: StepId, function: FunctionId, ty: Type) -> Value {
        let (closure, step) =
            (self.flow.closure_made(function, Some(self.at)), &self.flow.body(self.at).steps[id]);
        let captured = self.locals_in_record(closure, step.locals());
        if captured.is_empty() {
            return Value::plain(ty, self.int(code(closure)));
        }
        self.reserve(id, &step.locals().collect::<Vec<_>>());
        let (mut fields, mut words) = (vec![], vec![]);
        if self.layout.is_collected {
            fields.push(Field { offset: 0, has_tag: true, width: 2, size: 3 });
            words.extend([self.int(Tag::Number as i32), self.int(captured.len() as i32)]);
        }
        fields.push(self.layout.code_field());
        words.push(self.int(code(closure)));
        for (local, field) in captured {
            fields.push(field);
            let home = self.home(local);
            if home.is_boxed {
                words.extend(field.has_tag.then(|| self.int(Tag::Box as i32)));
                words.push(self.get(home.payload));
            } else {
                words.extend(self.stored_words(field, &self.read(home)));
            }
        }
        Value::plain(ty, self.construct("new closure", fields, words))
    }

    pub(super) fn unpack_record(&mut self, closure: ClosureId, record: LocalId) {
        let record = self.get(Place::Local(record));
        let captures = &self.flow.program.functions[self.flow.function(self.at)].linkage.captures;
        for (local, field) in self.locals_in_record(closure, captures.iter().copied()) {
            let home = self.home(local);
            if home.is_boxed {
                let address = self.load_payload(&record, field);
                self.set(home.payload, address);
            } else {
                let value = self.load(&record, field, home.ty);
                self.write(home, &value);
            }
        }
    }
}
