//! The transfer functions of the flow analysis: what each call and each primitive yields.
//! An error is a fault that the types make certain.

use super::anf::StepId;
use super::flow::{Context, Flow, InstanceId, Shape, Target};
use super::types::{ClosureId, Object, Type};
use crate::front::tree::{DataOp, FunctionId, Kind, Primitive, Side};
use crate::support::fault::Fault;

/// Past these limits, further uses of a function share one copy of it.
const MOST_COPIES: usize = 48;
const MOST_COPIES_BY_CALL: usize = 8;
const MOST_STEPS_COPIED: usize = 20_000;

const KINDS: [Kind; 7] = [
    Kind::Number,
    Kind::String,
    Kind::Empty,
    Kind::Symbol,
    Kind::Function,
    Kind::Pair,
    Kind::Vector,
];

impl Flow<'_> {
    pub(super) fn call_by_name(
        &mut self,
        at: InstanceId,
        step: StepId,
        function: FunctionId,
        arguments: &[Type],
    ) -> Type {
        let arguments = self.with_rest_list(at, step, function, arguments);
        self.call(at, step, None, function, &arguments)
    }

    pub(super) fn call_value(
        &mut self,
        at: InstanceId,
        step: StepId,
        operands: &[Type],
    ) -> Result<Type, Fault> {
        self.dispatch(at, step, operands[0], |flow, function| {
            let callee = flow.program.callee(function, operands.len() - 1)?;
            Some((callee, flow.with_rest_list(at, step, callee, &operands[1..])))
        })
    }

    fn spread(
        &mut self,
        at: InstanceId,
        step: StepId,
        head: Type,
        list: Type,
    ) -> Result<Type, Fault> {
        let tails = self.tails(list);
        let item = self.field(tails, Kind::Pair, Side::Car as usize);
        self.dispatch(at, step, head, |flow, function| {
            let callee = flow.program.functions[function].linkage.general.unwrap_or(function);
            let mut arguments = vec![item; flow.program.functions[callee].required()];
            arguments.resize(flow.program.functions[callee].arity, tails);
            (!arguments.contains(&Type::NEVER)).then_some((callee, arguments))
        })
    }

    /// A list, and all that a chain of `cdr`s can reach from it.
    pub fn tails(&self, mut list: Type) -> Type {
        loop {
            let more = self.types.union(list, self.field(list, Kind::Pair, Side::Cdr as usize));
            if std::mem::replace(&mut list, more) == more {
                return list;
            }
        }
    }

    /// Calls each function that `head` may be. `pass` gives the form of it that runs, and its parameters.
    fn dispatch(
        &mut self,
        at: InstanceId,
        step: StepId,
        head: Type,
        pass: impl Fn(&mut Self, FunctionId) -> Option<(FunctionId, Vec<Type>)>,
    ) -> Result<Type, Fault> {
        let mut result = Err(Fault::WrongType);
        for closure in self.types.closures(head) {
            let Some((callee, arguments)) = pass(self, self.closure(closure).0) else {
                self.instances[at].steps[step]
                    .targets
                    .push(Target { closure: Some(closure), instance: None });
                result = result.or(Err(Fault::WrongArgumentCount));
                continue;
            };
            let ty = self.call(at, step, Some(closure), callee, &arguments);
            result = Ok(self.types.union(result.unwrap_or(Type::NEVER), ty));
        }
        // If it may also be no function, only the run can tell which of the two faults it is.
        if result == Err(Fault::WrongArgumentCount) && self.types.only(head, Kind::Function) != head
        {
            return Ok(Type::NEVER);
        }
        result
    }

    fn with_rest_list(
        &mut self,
        at: InstanceId,
        step: StepId,
        callee: FunctionId,
        arguments: &[Type],
    ) -> Vec<Type> {
        let function = &self.program.functions[callee];
        let (fixed, others) = arguments.split_at(function.required());
        let cons = |list, &item| self.make(at, step, Kind::Pair, [item, list]);
        let rest = function.linkage.has_rest.then(|| others.iter().rfold(Type::EMPTY, cons));
        fixed.iter().copied().chain(rest).collect()
    }

    fn call(
        &mut self,
        at: InstanceId,
        step: StepId,
        closure: Option<ClosureId>,
        function: FunctionId,
        arguments: &[Type],
    ) -> Type {
        let context = self.context(at, step, closure, function, arguments);
        let is_copy = context.call.is_some()
            || context.arguments.iter().any(|shape| matches!(shape, Shape::Closure(_)));
        let instance = self.instance(context, Some(at));
        self.copying_calls.extend(is_copy.then_some((at, step, instance)));
        self.instances[at].steps[step].targets.push(Target { closure, instance: Some(instance) });
        self.enter(instance, arguments)
    }

    /// Chooses the copy of a function that a call runs.
    fn context(
        &self,
        at: InstanceId,
        step: StepId,
        closure: Option<ClosureId>,
        function: FunctionId,
        arguments: &[Type],
    ) -> Context {
        let callers = std::iter::successors(Some(at), |&caller| self.instances[caller].parent);
        let recursion = callers
            .map(|caller| &self.instances[caller])
            .filter(|caller| caller.context.function == function)
            .last();
        let in_library = self.program.functions[function].in_library;
        let is_plain = self.plain_calls.contains(&(self.function(at), step));
        let shape = |&argument: &Type| {
            let truth = argument.without(Type::ZERO);
            let is_only = |kind: &Kind| in_library && self.types.only(truth, *kind) == truth;
            match self.types.closures(argument).next() {
                Some(_) if is_plain => Shape::Any,
                // A recursion that makes a new closure each time would need copies without end.
                Some(id) if recursion.is_some_and(|outer| id >= outer.first_closure) => Shape::Any,
                Some(id) if self.types.of(Object::Closure(id)) == truth => Shape::Closure(id),
                _ => [Kind::Number, Kind::String, Kind::Symbol]
                    .into_iter()
                    .find(is_only)
                    .map_or(Shape::Any, Shape::Only),
            }
        };
        let mut context = Context {
            function,
            closure: closure.filter(|&id| !self.closure(id).1.is_empty()),
            in_handler: self.instances[at].context.in_handler,
            arguments: arguments.iter().map(shape).collect(),
            call: match recursion {
                _ if is_plain => None,
                Some(outer) => outer.context.call,
                None => self.bodies[function].makes_closure.then_some((at, step)),
            },
        };
        let copies =
            if self.steps_copied > MOST_STEPS_COPIED { usize::MAX } else { self.copies[function] };
        if copies >= MOST_COPIES_BY_CALL && !self.by_context.contains_key(&context) {
            context.call = None;
        }
        if copies >= MOST_COPIES && !self.by_context.contains_key(&context) {
            context.arguments.fill(Shape::Any);
        }
        context
    }

    fn make(&mut self, at: InstanceId, step: StepId, kind: Kind, fields: [Type; 2]) -> Type {
        let site = self.site(at, step);
        self.pair_sites.extend((kind == Kind::Pair).then_some(site));
        fields.into_iter().enumerate().for_each(|(index, ty)| self.grow_field(site, index, ty));
        self.type_of_site(site, kind)
    }

    pub(super) fn primitive(
        &mut self,
        at: InstanceId,
        step: StepId,
        primitive: Primitive,
        operands: &[Type],
    ) -> Result<Type, Fault> {
        use Primitive::*;
        let types = &self.types;
        if let (Eq | Ne, &[a, b]) = (primitive, operands) {
            let may_be_same = KINDS.iter().any(|&kind| types.has(a, kind) && types.has(b, kind));
            return Ok(if may_be_same {
                Type::BYTE
            } else {
                Type::of_truths(primitive == Ne, primitive == Eq)
            });
        } else if let Data(op) = primitive {
            return self.data(at, step, op, operands);
        }
        let operands: Vec<_> = operands.iter().map(|&ty| types.numeric(ty)).collect();
        let is_within = |ty: Type, bound: Type| ty.without(bound).is_never();
        let least_of = |bounded: &dyn std::ops::Fn(Type) -> bool| {
            [Type::BYTE, Type::SHORT]
                .into_iter()
                .find(|&bound| bounded(bound))
                .unwrap_or(Type::NUMBER)
        };
        Ok(match (primitive, &operands[..]) {
            _ if operands.contains(&Type::NEVER) => return Err(self::Fault::WrongType),
            (Add | Sub, &[a, b]) => {
                let [(a_number, a_text), (b_number, b_text)] =
                    [a, b].map(|ty| (ty.has(Type::NUMBER), ty.without(Type::NUMBER)));
                let is_distance = !b_text.is_never() && (primitive == Sub || !a_text.is_never());
                let parts = [
                    (a_number && b_number || is_distance, Type::NUMBER),
                    (b_number, a_text),
                    (a_number && primitive == Add, b_text),
                ];
                types.union_of(parts.into_iter().filter_map(|(can, ty)| can.then_some(ty)))
            }
            (BitAnd, &[a, b]) => least_of(&|bound| is_within(a, bound) || is_within(b, bound)),
            (BitOr | BitXor | Div, &[a, b]) => {
                least_of(&|bound| is_within(a, bound) && is_within(b, bound))
            }
            (Rem, &[_, bounding]) | (Shr, &[bounding, _]) => {
                least_of(&|bound| is_within(bounding, bound))
            }
            (Lt | Gt | Le | Ge | Unsigned(1) | GetChar | ReadChar | PortIn | Asm(_), _) => {
                Type::BYTE
            }
            (Unsigned(2), _) => Type::SHORT,
            (SetChar | PrintChar | PortOut | LastCell, &[.., value]) => value,
            (Halt | Primitive::Fault(_), _) => Type::NEVER,
            _ => Type::NUMBER,
        })
    }

    fn data(
        &mut self,
        at: InstanceId,
        step: StepId,
        op: DataOp,
        operands: &[Type],
    ) -> Result<Type, Fault> {
        if needs(op).iter().zip(operands).any(|(&kind, &ty)| !self.types.has(ty, kind)) {
            return Err(Fault::WrongType);
        }
        let mut store = |object, kind, index, value| {
            self.types.sites(object, kind).for_each(|site| self.grow_field(site, index, value));
            value
        };
        Ok(match (op, operands) {
            (DataOp::Set(side), &[pair, value]) => store(pair, Kind::Pair, side as usize, value),
            (DataOp::VectorSet, &[vector, _, value]) => store(vector, Kind::Vector, 0, value),
            (DataOp::Is(kind), &[ty]) => {
                Type::of_truths(self.types.has(ty, kind), self.types.only(ty, kind) != ty)
            }
            (DataOp::Cons, &[car, cdr]) => self.make(at, step, Kind::Pair, [car, cdr]),
            (DataOp::Get(side), &[pair]) => self.field(pair, Kind::Pair, side as usize),
            (DataOp::MakeVector, &[_, fill]) => {
                self.make(at, step, Kind::Vector, [fill, Type::NEVER])
            }
            (DataOp::Vector, items) => {
                let item = self.types.union_of(items.iter().copied());
                self.make(at, step, Kind::Vector, [item, Type::NEVER])
            }
            (DataOp::VectorRef, &[vector, _]) => self.field(vector, Kind::Vector, 0),
            (DataOp::SymbolName, _) => self.types.of(Object::Name),
            (DataOp::Spread, &[head, list]) => self.spread(at, step, head, list)?,
            _ => Type::NUMBER,
        })
    }
}

/// The kinds that an operation's first operands must have.
pub fn needs(op: DataOp) -> &'static [Kind] {
    match op {
        DataOp::Get(_) | DataOp::Set(_) => &[Kind::Pair],
        DataOp::MakeVector => &[Kind::Number],
        DataOp::VectorLength => &[Kind::Vector],
        DataOp::VectorRef | DataOp::VectorSet => &[Kind::Vector, Kind::Number],
        DataOp::SymbolName => &[Kind::Symbol],
        DataOp::Is(_) | DataOp::Cons | DataOp::Vector | DataOp::Spread => &[],
    }
}
