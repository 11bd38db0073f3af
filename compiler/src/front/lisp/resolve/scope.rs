//! The local variables of one function, and which of them can be seen.

use super::spelling::Referent;
use crate::front::lisp::syntax::{Mark, Name};
use crate::front::tree::{Local, LocalId};
use crate::support::source::Span;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Scopes {
    pub locals: IndexVec<LocalId, Option<Local>>,
    pub is_top_level: bool,
    /// The bindings in sight, oldest first.
    visible: Vec<Binding>,
    /// For each name, its places in `visible`.
    places: FxHashMap<Name, Vec<usize>>,
    /// The length of `visible` at the start of each open scope.
    starts: Vec<usize>,
    /// The length of `visible` at each `defmacro`, by the place of the macro's name.
    macro_sites: FxHashMap<Span, usize>,
    /// The last binding of each name whose scope has ended, to explain errors.
    ended: FxHashMap<Name, Span>,
}

pub struct Binding {
    pub name: Name,
    pub local: LocalId,
    pub span: Span,
}

impl Scopes {
    pub fn top_level() -> Self {
        Self { is_top_level: true, ..Self::default() }
    }

    pub fn enter(&mut self) {
        self.starts.push(self.visible.len());
    }

    pub fn leave(&mut self) {
        let start = self.starts.pop().expect("a scope is open");
        for binding in self.visible.drain(start..) {
            self.places.get_mut(&binding.name).and_then(Vec::pop);
            self.ended.insert(binding.name, binding.span);
        }
    }

    pub fn bind(&mut self, name: Name, span: Span) -> LocalId {
        let private_name = matches!(name.mark, Mark::Template(_)).then(|| name.to_string());
        let local = Local { name: name.text.to_string(), private_name, outer: self.newest() };
        let local = self.locals.push(Some(local));
        self.places.entry(name.clone()).or_default().push(self.visible.len());
        self.visible.push(Binding { name, local, span });
        local
    }

    pub fn temporary(&mut self) -> LocalId {
        self.locals.push(None)
    }

    pub fn newest(&self) -> Option<LocalId> {
        self.visible.last().map(|binding| binding.local)
    }

    pub fn referent(&self, name: Name, local: LocalId) -> Referent {
        if self.is_top_level { Referent::TopLevel(name, local) } else { Referent::Local(name) }
    }

    pub fn visible(&self) -> &[Binding] {
        &self.visible
    }

    pub fn find(&self, name: &Name) -> Option<&Binding> {
        self.find_among(name, self.visible.len())
    }

    /// Looks only at the oldest `count` bindings.
    fn find_among(&self, name: &Name, count: usize) -> Option<&Binding> {
        let places = self.places.get(name)?;
        let older = &places[..places.partition_point(|&place| place < count)];
        Some(&self.visible[*older.last()?])
    }

    pub fn bound_since(&self, name: &Name, first: usize) -> Option<Span> {
        let &place = self.places.get(name)?.last()?;
        (place >= first).then(|| self.visible[place].span)
    }

    pub fn ended(&self, name: &Name) -> Option<Span> {
        self.ended.get(name).copied()
    }

    pub fn note_macro(&mut self, site: Span) {
        self.macro_sites.insert(site, self.visible.len());
    }

    /// The variable that was in sight where a macro was defined.
    pub fn find_at_macro(&self, name: &Name, site: Span) -> Option<&Binding> {
        self.find_among(name, *self.macro_sites.get(&site)?)
    }

    /// A `define` of the top level itself, not of a scope within it.
    pub fn find_outermost(&self, name: &Name) -> Option<&Binding> {
        let count = self.starts.first().copied().unwrap_or(self.visible.len());
        self.find_among(name, count).filter(|_| self.is_top_level)
    }
}
