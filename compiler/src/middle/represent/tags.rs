//! How a value says what kind it is.
//!
//! Every value has a *payload*: the number, the reference, or the address on the heap. It is 0 just
//! for 0 and `()`, so it alone tells truth. A *tag* goes with it only where the type needs one.

use super::escape::Escape;
use super::flow::Flow;
use super::types::{Object, Type};
use crate::object::map::shapes::{Tag, Tagging};

impl Escape {
    /// In order.
    pub fn tags(&self, flow: &Flow, ty: Type) -> Vec<Tag> {
        let atoms =
            [(Type::NUMBER, Tag::Number), (Type::EMPTY, Tag::Empty), (Type::SYMBOL, Tag::Symbol)];
        let atoms = atoms.into_iter().filter_map(|(atom, tag)| ty.has(atom).then_some(tag));
        let objects = flow.types.objects(ty).map(|object| match object {
            Object::String(_) | Object::Name => Tag::String,
            Object::Closure(id) if self.has_record(id) => Tag::Closure,
            Object::Closure(_) => Tag::Function,
            Object::Pair(_) => Tag::Pair,
            Object::Vector(_) => Tag::Vector,
        });
        let mut tags: Vec<_> = atoms.chain(objects).collect();
        tags.sort_unstable();
        tags.dedup();
        tags
    }

    pub fn tagging(&self, flow: &Flow, ty: Type) -> Tagging {
        match (&self.tags(flow, ty)[..], &self.tags(flow, ty.tested(true))[..]) {
            ([], _) => Tagging::Known(Tag::Number),
            (&[only], _) => Tagging::Known(only),
            (&[a, b], &[other]) if other != Tag::Number => {
                Tagging::ByZero { zero: if a == other { b } else { a }, other }
            }
            _ => Tagging::Stored,
        }
    }
}
