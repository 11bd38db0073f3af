//! Writes calls, closures and the variables that they capture.

use super::Emitter;
use super::values::{Home, Place, Value};
use crate::front::tree::{Constant, Expr, ExprKind, FunctionId, Kind, LocalId, Primitive};
use crate::middle::represent::anf::{Destination, Op, Step, StepId};
use crate::middle::represent::escape::Storage;
use crate::middle::represent::flow::{InstanceId, Target};
use crate::middle::represent::layout::code;
use crate::middle::represent::types::{ClosureId, Type};
use crate::object::map::shapes::{Field, RESULT_TAG, Tag};
use crate::support::fault::Fault;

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
        let targets = &flow.instances[self.at].steps[id].targets;
        let which = head.as_ref().filter(|_| targets.len() > 1).map(|head| self.code_of(head));
        let may_collect = self.layout.allocation(self.at, id) != Some(0)
            || targets
                .iter()
                .any(|target| target.instance.is_some_and(|callee| self.may_collect[callee]));
        let live = if may_collect { &flow.live[flow.function(self.at)][id][..] } else { &[] };
        let result = (step.destination != Destination::Return).then(|| self.local_home(ty));
        let call = Call { id, step, head, arguments, result };
        self.keeping(live, |this| this.dispatch(&call, which.as_ref(), targets));
        result.inspect(|&result| self.deliver(step.destination, &self.read(result)));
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
            words.extend(
                self.needs_tag(flow.type_of_cell((callee, parameter))).then(|| self.tag(argument)),
            );
            words.push(argument.payload.clone());
        }
        let (expr, ty) = (
            self.expr(ExprKind::Call(self.functions[&callee], words)),
            flow.instances[callee].result,
        );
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
