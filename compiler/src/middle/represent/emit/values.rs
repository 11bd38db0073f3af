//! Values as tags and payloads, and the variables that hold them.

use super::{Emitter, Static};
use crate::front::tree::{Constant, Expr, ExprKind, Global, GlobalId, Kind, LocalId, Primitive};
use crate::middle::represent::anf::Atom;
use crate::middle::represent::layout::code;
use crate::middle::represent::types::{Object, Type};
use crate::object::map::shapes::{Tag, Tagging};
use crate::support::fault::Fault;

/// Its expressions have no effects, and so can be used more than once.
#[derive(Clone)]
pub struct Value {
    pub ty: Type,
    /// It has one at least if its type needs one.
    pub tag: Option<Expr>,
    pub payload: Expr,
}

impl Value {
    pub fn plain(ty: Type, payload: Expr) -> Self {
        Self { ty, tag: None, payload }
    }

    /// The same value, once it is known to be of a smaller type.
    pub fn as_only(&self, ty: Type) -> Self {
        Self { ty, ..self.clone() }
    }
}

#[derive(Clone, Copy)]
pub enum Place {
    Local(LocalId),
    Global(GlobalId),
}

/// Where a variable is.
#[derive(Clone, Copy)]
pub struct Home {
    pub ty: Type,
    pub tag: Option<Place>,
    pub payload: Place,
    /// Then `payload` holds the address of a box, and the value is in there.
    pub is_boxed: bool,
}

impl Emitter<'_> {
    pub(super) fn tags(&self, ty: Type) -> Vec<Tag> {
        self.escape.tags(self.flow, ty)
    }

    pub(super) fn needs_tag(&self, ty: Type) -> bool {
        self.escape.tagging(self.flow, ty) == Tagging::Stored
    }

    pub(super) fn has_addresses(&self, ty: Type) -> bool {
        self.tags(ty).into_iter().any(Tag::is_address)
    }

    pub(super) fn tag(&self, value: &Value) -> Expr {
        let number = |tag: Tag| self.int(tag as i32);
        match self.escape.tagging(self.flow, value.ty) {
            Tagging::Known(tag) => number(tag),
            Tagging::ByZero { zero, other } => {
                self.choose(value.payload.clone(), number(other), number(zero))
            }
            Tagging::Stored => value.tag.clone().expect("its type needs a tag"),
        }
    }

    /// 1 if the value's tag is one of those wanted, and else 0.
    pub(super) fn test(&self, value: &Value, wanted: impl Fn(Tag) -> bool) -> Expr {
        use Primitive::{Eq, Ge, Le, Ne};
        let (yes, no): (Vec<_>, Vec<_>) =
            self.tags(value.ty).into_iter().partition(|&tag| wanted(tag));
        if yes.is_empty() || no.is_empty() {
            return self.int(no.is_empty().into());
        }
        if let Tagging::ByZero { zero, .. } = self.escape.tagging(self.flow, value.ty) {
            return self.with(if wanted(zero) { Eq } else { Ne }, &value.payload, 0);
        }
        let tag = self.tag(value);
        let compare = |primitive, other: Tag| self.with(primitive, &tag, other as i32);
        match (&yes[..], &no[..]) {
            (&[only], _) => compare(Eq, only),
            (_, &[only]) => compare(Ne, only),
            (&[.., last], &[first, ..]) if last < first => compare(Le, last),
            (&[first, ..], &[.., last]) if last < first => compare(Ge, first),
            _ => yes
                .iter()
                .fold(self.int(0), |rest, &tag| self.choose(compare(Eq, tag), self.int(1), rest)),
        }
    }

    /// Faults unless the value's tag is one of those wanted.
    pub(super) fn check(&mut self, value: &Value, wanted: impl Fn(Tag) -> bool, fault: Fault) {
        self.when(self.test(value, |tag| !wanted(tag)), |this| this.fault(fault));
    }

    pub(super) fn require(&mut self, value: &Value, kind: Kind) -> Value {
        self.check(value, |tag| tag.is(kind), Fault::WrongType);
        value.as_only(self.flow.types.only(value.ty, kind))
    }

    pub(super) fn get(&self, place: Place) -> Expr {
        self.expr(match place {
            Place::Local(id) => ExprKind::Local(id),
            Place::Global(id) => ExprKind::Global(id),
        })
    }

    pub(super) fn set(&mut self, place: Place, value: Expr) {
        self.run(self.expr(match place {
            Place::Local(id) => ExprKind::SetLocal(id, Box::new(value)),
            Place::Global(id) => ExprKind::SetGlobal(id, Box::new(value)),
        }));
    }

    /// The one value of a type that has no other.
    pub(super) fn sole_value(&self, ty: Type) -> Option<Value> {
        let payload = || self.int(self.flow.types.closures(ty).next().map_or(0, code));
        self.escape.is_constant(self.flow, ty).then(|| Value::plain(ty, payload()))
    }

    pub(super) fn read(&self, home: Home) -> Value {
        let stored = || Value {
            ty: home.ty,
            tag: home.tag.map(|tag| self.get(tag)),
            payload: self.get(home.payload),
        };
        self.sole_value(home.ty).unwrap_or_else(stored)
    }

    /// The tag goes first, since it may be worked out from the old payload.
    pub(super) fn write(&mut self, home: Home, value: &Value) {
        if let Some(tag) = home.tag {
            self.set(tag, self.tag(value));
        }
        if self.sole_value(home.ty).is_none() {
            self.set(home.payload, value.payload.clone());
        }
    }

    pub(super) fn atom(&mut self, atom: Atom) -> Value {
        let local = match atom {
            Atom::Local(local) => local,
            Atom::Constant(constant) => {
                let payload = self.expr(ExprKind::Constant(self.lowered(constant)));
                return Value::plain(self.flow.type_of(self.at, atom), payload);
            }
        };
        match self.home(local) {
            Home { ty, payload, is_boxed: true, .. } => self.load(
                &self.get(payload),
                self.layout.box_of(self.flow.cell(self.at, local)),
                ty,
            ),
            home => self.read(home),
        }
    }

    pub(super) fn assign(&mut self, local: LocalId, value: &Value) {
        match self.home(local) {
            Home { payload, is_boxed: true, .. } => {
                self.store(
                    &self.get(payload),
                    self.layout.box_of(self.flow.cell(self.at, local)),
                    value,
                );
            }
            home => self.write(home, value),
        }
    }

    fn lowered(&self, constant: Constant) -> Constant {
        if constant.is_first_order() {
            constant
        } else {
            Constant::Int(self.layout.payload(constant))
        }
    }

    pub(super) fn new_global(&mut self, name: String, initial: Constant) -> GlobalId {
        self.program.globals.push(Global { name, initial, span: self.draft.span })
    }

    pub(super) fn static_home(&mut self, variable: Static) -> Home {
        if let Some(&home) = self.statics.get(&variable) {
            return home;
        }
        let flow = self.flow;
        let (ty, name, initial) = match variable {
            Static::Global(id) => {
                let global = &flow.program.globals[id];
                (
                    flow.globals[id],
                    global.name.clone(),
                    flow.is_read_early[id].then_some(global.initial),
                )
            }
            Static::Cell(cell) => (flow.type_of_cell(cell), flow.name_of_cell(cell), None),
        };
        // One that is assigned before it is read may start as anything, so it keeps its range narrow.
        let typical = match flow.types.objects(ty).next() {
            Some(only @ Object::String(Some(array))) if flow.types.of(only) == ty => {
                Constant::Array(array)
            }
            _ => Constant::Int(0),
        };
        let initial = initial.unwrap_or(typical);
        let tag =
            Constant::Int(self.tags(flow.type_of(self.at, Atom::Constant(initial)))[0] as i32);
        let tag =
            self.needs_tag(ty).then(|| Place::Global(self.new_global(format!("%{name}#tag"), tag)));
        let payload = Place::Global(self.new_global(name, self.lowered(initial)));
        let home = Home { ty, tag, payload, is_boxed: false };
        self.note_shape(home);
        self.statics.insert(variable, home);
        home
    }
}
