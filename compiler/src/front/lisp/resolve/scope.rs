//! The local variables of one function, and which of them can be seen.

use super::spelling::Referent;
use crate::front::lisp::syntax::{Mark, Name};
use crate::front::tree::{FunctionId, Local, LocalId, Primitive};
use crate::support::source::Span;
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// The operator that wraps every value stored in a variable, if it was declared with one.
pub type Width = Option<Primitive>;

#[derive(Default)]
pub struct Scopes {
    /// `None` for the constant of a global.
    pub function: Option<FunctionId>,
    pub locals: IndexVec<LocalId, Option<Local>>,
    pub is_top_level: bool,
    /// For each variable of the enclosing function that this one uses, its own local.
    pub captures: IndexMap<LocalId, LocalId>,
    /// The locals that a function inside this one uses.
    pub captured: FxHashSet<LocalId>,
    /// How many loops are around the form in hand.
    pub loops: usize,
    /// Counts the calls and jumps so far. Only after one can a closure have run.
    pub transfers: usize,
    /// The bindings in sight, oldest first.
    visible: Vec<Binding>,
    /// For each name, its places in `visible`.
    places: FxHashMap<Name, Vec<usize>>,
    open: Vec<Open>,
    /// The length of `visible` at each `defmacro` and `defun`, by the place of its name.
    sites: FxHashMap<(Span, Mark), usize>,
    /// The last binding of each name whose scope has ended, to explain errors.
    ended: FxHashMap<Name, Span>,
}

#[derive(Clone)]
pub struct Binding {
    pub name: Name,
    pub local: LocalId,
    pub span: Span,
    pub width: Width,
}

/// A scope that has not ended.
struct Open {
    /// The length of `visible` at its start.
    start: usize,
    loops: usize,
    /// The first `define` of each name that is still to come.
    later: FxHashMap<Name, Later>,
    /// The variables that a closure may read before their `define`.
    read_early: Vec<LocalId>,
}

pub struct Later {
    pub span: Span,
    pub width: Width,
    /// Once a function has used it: its local, and `transfers` at that time unless it was in a loop.
    used: Option<(LocalId, Option<usize>)>,
}

impl Later {
    pub fn new(span: Span, width: Width) -> Self {
        Self { span, width, used: None }
    }
}

/// What must happen at the start of a scope.
pub struct Prologue {
    pub fresh: Vec<LocalId>,
    pub zeroed: Vec<LocalId>,
}

impl Scopes {
    pub fn of(function: Option<FunctionId>, is_top_level: bool) -> Self {
        Self { function, is_top_level, ..Self::default() }
    }

    pub fn enter(&mut self, later: FxHashMap<Name, Later>) {
        let (start, loops) = (self.visible.len(), self.loops);
        self.open.push(Open { start, loops, later, read_early: vec![] });
    }

    pub fn leave(&mut self) -> Prologue {
        let Open { start, read_early, .. } = self.open.pop().expect("a scope is open");
        let mut fresh = vec![];
        for binding in self.visible.drain(start..) {
            fresh.extend(self.captured.get(&binding.local));
            self.places.get_mut(&binding.name).and_then(Vec::pop);
            self.ended.insert(binding.name, binding.span);
        }
        Prologue { fresh, zeroed: read_early }
    }

    pub fn bind(&mut self, name: Name, span: Span, width: Width) -> LocalId {
        let local = self.temporary();
        self.bind_to(Binding { name, local, span, width })
    }

    /// Binds a name for `define`, which an earlier function may be waiting for.
    pub fn define(&mut self, name: Name, span: Span, width: Width) -> LocalId {
        let scope = self.open.last_mut().expect("a scope is open");
        let Some((local, transfers)) = scope.later.remove(&name).and_then(|later| later.used)
        else {
            return self.bind(name, span, width);
        };
        scope.read_early.extend((transfers != Some(self.transfers)).then_some(local));
        self.bind_to(Binding { name, local, span, width })
    }

    fn bind_to(&mut self, binding: Binding) -> LocalId {
        let Binding { ref name, local, .. } = binding;
        let private_name = matches!(name.mark, Mark::Template(_)).then(|| name.to_string());
        let outer = self.newest();
        self.locals[local] = Some(Local { name: name.text.to_string(), private_name, outer });
        self.places.entry(name.clone()).or_default().push(self.visible.len());
        self.visible.push(binding);
        local
    }

    /// The first `define` of a name that an open scope has still to reach, and that scope's depth.
    pub fn find_later(&self, name: &Name) -> Option<(usize, &Later)> {
        let scopes = self.open.iter().enumerate().rev();
        scopes.filter_map(|(depth, scope)| Some((depth, scope.later.get(name)?))).next()
    }

    /// The local that such a `define` will bind.
    pub fn reserve(&mut self, depth: usize, name: &Name) -> LocalId {
        let scope = &mut self.open[depth];
        let transfers = (scope.loops == self.loops).then_some(self.transfers);
        let later = scope.later.get_mut(name).expect("it has been found");
        later.used.get_or_insert_with(|| (self.locals.push(None), transfers)).0
    }

    /// This function's own local for a variable of the one around it.
    pub fn capture(&mut self, outer: LocalId, name: &Name) -> LocalId {
        let local = || Local { name: name.text.to_string(), private_name: None, outer: None };
        *self.captures.entry(outer).or_insert_with(|| self.locals.push(Some(local())))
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

    pub fn note_site(&mut self, site: Span, mark: Mark) {
        self.sites.insert((site, mark), self.outermost_count());
    }

    pub fn has_site(&self, site: (Span, Mark)) -> bool {
        self.sites.contains_key(&site)
    }

    /// The variable of the top level that was in sight where a macro or a function was defined.
    pub fn find_at(&self, name: &Name, site: Span, mark: Mark) -> Option<&Binding> {
        self.find_among(name, *self.sites.get(&(site, mark))?)
    }

    /// The newest `define` so far of the top level itself, not of a scope within it.
    pub fn find_outermost(&self, name: &Name) -> Option<&Binding> {
        self.find_among(name, self.outermost_count())
    }

    pub fn find_first(&self, name: &Name) -> Option<&Binding> {
        Some(&self.visible[*self.places.get(name)?.first()?])
    }

    pub fn is_outermost(&self, binding: &Binding) -> bool {
        let outermost = &self.places[&binding.name];
        let count = self.outermost_count();
        outermost
            .iter()
            .rev()
            .any(|&place| place < count && self.visible[place].local == binding.local)
    }

    fn outermost_count(&self) -> usize {
        let count = self.open.get(1).map_or(self.visible.len(), |scope| scope.start);
        if self.is_top_level { count } else { 0 }
    }
}
