//! Writes the operations on pairs, vectors and symbols.

use super::Emitter;
use super::heap::Helper;
use super::values::{Place, Value};
use crate::front::tree::{Constant, DataOp, Expr, ExprKind, Kind, Primitive};
use crate::middle::represent::anf::StepId;
use crate::middle::represent::transfer::needs;
use crate::middle::represent::types::{SiteId, Type};
use crate::object::map::shapes::Field;
use crate::support::fault::Fault;

/// No heap holds a longer vector, and the size of this one does not overflow.
const LONGEST_VECTOR: i32 = 1 << 24;

impl Emitter<'_> {
    pub(super) fn data(&mut self, id: StepId, op: DataOp, operands: &[Value], ty: Type) -> Value {
        for (operand, &kind) in operands.iter().zip(needs(op)) {
            self.require(operand, kind);
        }
        let (flow, layout) = (self.flow, self.layout);
        let site =
            |object: &Value, kind| flow.types.sites(object.ty, kind).next().expect("it may be one");
        let locals: Vec<_> = flow.body(self.at).steps[id].locals().collect();
        match (op, operands) {
            (DataOp::Is(kind), [value]) => {
                Value::plain(ty, self.save(self.test(value, |tag| tag.is(kind))))
            }
            (DataOp::Cons, [car, cdr]) => {
                self.reserve(id, &locals);
                self.cons(id, car, cdr)
            }
            (DataOp::Get(side), [pair]) => {
                self.load(&pair.payload, layout.pair(site(pair, Kind::Pair))[side as usize], ty)
            }
            (DataOp::Set(side), [pair, value]) => {
                self.store(
                    &pair.payload,
                    layout.pair(site(pair, Kind::Pair))[side as usize],
                    value,
                );
                value.clone()
            }
            (DataOp::Vector, items) => {
                self.reserve(id, &locals);
                let [length, first] = layout.vector(self.site(id));
                let size = self.int((first.offset + first.size * items.len() as u32) as i32);
                let vector = self.save(self.runtime_call("%allocate", [size]));
                self.store(
                    &vector,
                    length,
                    &Value::plain(Type::NUMBER, self.int(items.len() as i32)),
                );
                for (index, item) in items.iter().enumerate() {
                    self.store(
                        &self.with(Primitive::Add, &vector, index as i32 * first.size as i32),
                        first,
                        item,
                    );
                }
                Value::plain(ty, vector)
            }
            (DataOp::MakeVector, [length, fill]) => {
                Value::plain(ty, self.make_vector(id, &length.payload, fill))
            }
            (DataOp::VectorLength, [vector]) => {
                self.load(&vector.payload, layout.vector(site(vector, Kind::Vector))[0], ty)
            }
            (DataOp::VectorRef, [vector, index]) => {
                let (address, field) = self.item(site(vector, Kind::Vector), vector, index);
                self.load(&address, field, ty)
            }
            (DataOp::VectorSet, [vector, index, value]) => {
                let (address, field) = self.item(site(vector, Kind::Vector), vector, index);
                self.store(&address, field, value);
                value.clone()
            }
            (DataOp::SymbolName, [symbol]) => {
                let offset = self.with(
                    Primitive::Add,
                    &self.apply(Primitive::Unsigned(3), [&symbol.payload]),
                    -1,
                );
                let names = self.expr(ExprKind::Constant(Constant::Array(self.names)));
                Value::plain(ty, self.save(self.apply(Primitive::Add, [&names, &offset])))
            }
            _ => unreachable!("the operands have been counted, and `apply` is a call"),
        }
    }

    fn site(&self, id: StepId) -> SiteId {
        self.flow.site_of_step[&(self.at, id)]
    }

    /// The room has been reserved.
    pub(super) fn cons(&mut self, id: StepId, car: &Value, cdr: &Value) -> Value {
        let fields = self.layout.pair(self.site(id));
        let words = [self.stored_words(fields[0], car), self.stored_words(fields[1], cdr)].concat();
        Value::plain(
            self.flow.type_of_site(self.site(id), Kind::Pair),
            self.construct("new pair", fields.into(), words),
        )
    }

    fn make_vector(&mut self, id: StepId, length: &Expr, fill: &Value) -> Expr {
        use Primitive::{Add, Gt, Lt, Mul};
        let [length_field, first] = self.layout.vector(self.site(id));
        self.when(self.with(Lt, length, 0), |this| this.fault(Fault::IndexOutOfBounds));
        self.when(self.with(Gt, length, LONGEST_VECTOR), |this| this.fault(Fault::OutOfMemory));
        let length = self.save(length.clone());
        let bytes = self.save(self.with(Mul, &length, first.size as i32));
        let size = self.save(self.with(Add, &bytes, first.offset as i32));
        self.reserve_exactly(id, &size);
        let vector = self.save(self.runtime_call("%allocate", [size]));
        self.store(&vector, length_field, &Value::plain(Type::NUMBER, length));

        let end = self.save(self.address(&self.apply(Add, [&vector, &bytes])));
        let words: Vec<_> =
            self.stored_words(first, fill).into_iter().map(|word| self.save(word)).collect();
        let place = Place::Local(self.temporary());
        let cursor = self.get(place);
        self.set(place, vector.clone());
        let body = self.nested(|this| {
            let store = this.helper(Helper::Store(first), [vec![cursor.clone()], words].concat());
            this.run(store);
            this.set(place, this.address(&this.with(Add, &cursor, first.size as i32)));
        });
        self.run(self.expr(ExprKind::While(Box::new([self.apply(Lt, [&cursor, &end]), body]))));
        vector
    }

    /// Checks an index. The field is that item, in an object at the address.
    fn item(&mut self, site: SiteId, vector: &Value, index: &Value) -> (Expr, Field) {
        let [length, first] = self.layout.vector(site);
        let words = vec![self.address(&vector.payload), index.payload.clone()];
        let address = self.helper(Helper::Index { length, stride: first.size }, words);
        (self.save(address), first)
    }
}
