//! Writes each step: control, variables, and the primitives on numbers and strings.

use super::values::{Place, Value};
use super::{Emitter, Static};
use crate::front::tree::{DataOp, Expr, ExprKind, Primitive};
use crate::middle::represent::anf::{Block, Destination, Op, Step, StepId};
use crate::middle::represent::types::Type;
use crate::object::map::shapes::Tag;
use crate::support::fault::Fault;

impl Emitter<'_> {
    /// Says whether control can reach the block's end.
    pub(super) fn block(&mut self, block: &Block) -> bool {
        let flow = self.flow;
        let reaches_end = block.iter().all(|&id| {
            let (step, outcome) =
                (&flow.body(self.at).steps[id], &flow.instances[self.at].steps[id]);
            (self.draft.span, self.draft.scope) = (step.span, self.in_sight(step.scope));
            self.arrange_roots(id, step);
            match outcome.fault {
                Some(fault) => self.fault(fault),
                None => self.step(id, step, outcome.ty),
            }
            let has_left = matches!(
                self.draft.code.last().map(|last| &last.kind),
                Some(
                    ExprKind::Return(_)
                        | ExprKind::Break
                        | ExprKind::Primitive(Primitive::Halt | Primitive::Fault(_), _)
                )
            );
            // What follows is left out, so the tree must show that control never gets there.
            if outcome.ty.is_never() && !has_left {
                self.run(self.apply(Primitive::Halt, []));
            }
            !outcome.ty.is_never() && step.destination != Destination::Return
        });
        if reaches_end {
            self.unpark_from(0);
        }
        self.draft.parked.clear();
        reaches_end
    }

    fn step(&mut self, id: StepId, step: &Step, ty: Type) {
        let value = match &step.op {
            Op::While([condition, body]) => return self.repeat(step, condition, body),
            Op::Lambda(function) => self.closure(id, *function, ty),
            _ if step.locals().any(|local| self.home(local).ty.is_never()) => return,
            Op::If(arms) => return self.branch(step, arms),
            Op::Break => return self.run(self.expr(ExprKind::Break)),
            Op::Declare(locals) => return self.declare(id, locals),
            Op::Call(_) | Op::Apply | Op::Primitive(Primitive::Data(DataOp::Spread)) => {
                return self.call(id, step, ty);
            }
            Op::Copy | Op::Tested(_) => self.atom(step.operands[0]).as_only(ty),
            &Op::Global(global) => {
                let home = self.static_home(Static::Global(global));
                self.read(home)
            }
            &Op::SetGlobal(global) => {
                let (home, value) =
                    (self.static_home(Static::Global(global)), self.atom(step.operands[0]));
                self.write(home, &value);
                value
            }
            &Op::Primitive(primitive) => {
                let operands: Vec<_> = step.operands.iter().map(|&atom| self.atom(atom)).collect();
                match primitive {
                    Primitive::Data(op) => self.data(id, op, &operands, ty),
                    Primitive::Halt | Primitive::Fault(_) => {
                        return self.run(self.apply(primitive, []));
                    }
                    _ => self.primitive(primitive, &operands, ty),
                }
            }
        };
        self.deliver(step.destination, &value);
    }

    pub(super) fn deliver(&mut self, destination: Destination, value: &Value) {
        match destination {
            _ if value.ty.is_never() => {}
            Destination::Nowhere => {}
            Destination::Local(local) => self.assign(local, value),
            Destination::Return => {
                if self.returns_tag.contains(&self.at) {
                    let place = self.result_tag();
                    self.set(place, self.tag(value));
                }
                self.leave_with(value.payload.clone());
            }
        }
    }

    fn branch(&mut self, step: &Step, [yes, no]: &[Block; 2]) {
        let test = self.atom(step.operands[0]);
        if !test.ty.may_be(true) || !test.ty.may_be(false) {
            self.block(if test.ty.may_be(true) { yes } else { no });
            return;
        }
        let [yes, no] = [yes, no].map(|arm| self.nested(|this| _ = this.block(arm)));
        self.run(self.choose(test.payload, yes, no));
    }

    fn repeat(&mut self, step: &Step, condition: &Block, body: &Block) {
        let mut may_enter = false;
        let condition = self.nested(|this| {
            if this.block(condition) {
                let test = this.atom(step.operands[0]);
                may_enter = test.ty.may_be(true);
                this.run(if test.ty.may_be(false) { test.payload } else { this.int(1) });
            }
        });
        let body = self.nested(|this| _ = may_enter && this.block(body));
        self.run(self.expr(ExprKind::While(Box::new([condition, body]))));
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Value], ty: Type) -> Value {
        if let (Primitive::Eq | Primitive::Ne, [a, b]) = (primitive, operands) {
            let result = self.save(self.compare(primitive, a, b, ty));
            return Value::plain(ty, result);
        }
        let mut numeric = vec![];
        for operand in operands {
            self.check(operand, |tag| tag <= Tag::String, Fault::WrongType);
            numeric.push(operand.as_only(self.flow.types.numeric(operand.ty)));
        }
        if let Primitive::MaskInterrupts(is_masked) = primitive
            && !self.flow.instances[self.at].context.in_handler
            && self.layout.is_collected
        {
            self.set(Place::Global(self.runtime_global("%is-masked")), self.int(is_masked.into()));
        }
        // A number's tag is 0 and a string's is 1.
        let tag = self.needs_tag(ty).then(|| match (primitive, &numeric[..]) {
            (Primitive::Add, [a, b]) => self.apply(Primitive::BitXor, [&self.tag(a), &self.tag(b)]),
            (Primitive::Sub, [a, b]) => self.apply(Primitive::Gt, [&self.tag(a), &self.tag(b)]),
            (_, all) => self.tag(all.last().expect("it yields an operand")),
        });
        let payloads = numeric.into_iter().map(|operand| operand.payload).collect();
        let tag = tag.map(|tag| self.save(tag));
        Value { ty, tag, payload: self.save(self.expr(ExprKind::Primitive(primitive, payloads))) }
    }

    /// Payloads say it all, unless values of two kinds could have the same one.
    fn compare(&self, primitive: Primitive, a: &Value, b: &Value, ty: Type) -> Expr {
        let payloads = self.apply(primitive, [&a.payload, &b.payload]);
        if ty != Type::BYTE {
            self.int(ty.may_be(true).into())
        } else if self.needs_tag(self.flow.types.union(a.ty, b.ty)) {
            let same_kind = self.apply(Primitive::Eq, [&self.tag(a), &self.tag(b)]);
            self.choose(same_kind, payloads, self.int((primitive == Primitive::Ne).into()))
        } else {
            payloads
        }
    }
}
