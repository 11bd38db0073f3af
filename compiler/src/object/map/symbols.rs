//! The source's variables and constants: what each name means where, and where its value is.

use super::shapes::{ShapeId, Shapes};
use super::{Place, ValueInfo};
use crate::support::ids::Variable;
use crate::support::origin::{Point, Scope};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::ops::Range;

index_vec::define_index_type! { pub struct SymbolId = u32; }

#[derive(Clone, Debug, Default)]
pub struct Symbols {
    pub all: IndexVec<SymbolId, Symbol>,
    variables: FxHashMap<Variable, SymbolId>,
    /// In plain code, by the point of each call: its result, as it returns.
    pub results: FxHashMap<Point, (ValueInfo, Option<ShapeId>)>,
    /// For a program that has closures or data.
    pub shapes: Option<Shapes>,
}

#[derive(Clone, Debug, Default)]
pub struct Symbol {
    /// No name that the user wrote is the same as one that is private to a macro.
    pub name: String,
    pub is_global: bool,
    pub is_parameter: bool,
    pub in_library: bool,
    /// The next variable outward in its scope.
    pub outer: Option<SymbolId>,
    /// The value of a `defconst`.
    pub number: Option<i32>,
    /// The array that it starts with, and the count of its cells.
    pub array: Option<(Place, u32)>,
    pub is_reassigned: bool,
    /// With one, its value is only a payload: see `shapes.rs`.
    pub shape: Option<ShapeId>,
    /// The variable that holds its tag, which is in no scope.
    pub tag: Option<SymbolId>,
    /// The index in `Map::values` of what can be read at any moment.
    pub always: Option<usize>,
    /// What can be read only in parts of the code.
    pub stretches: Stretches<usize>,
}

/// Things that each hold over some points of the code.
#[derive(Clone, Debug, Default)]
pub struct Stretches<T>(Vec<(Range<Point>, T)>);

impl<T: Copy> Stretches<T> {
    /// Where two overlap, the one that starts later has replaced the other.
    pub fn new(mut all: Vec<(Range<Point>, T)>) -> Self {
        all.sort_by_key(|(points, _)| (points.start, points.end));
        Self(all)
    }

    pub fn at(&self, point: Point) -> Option<T> {
        let started = &self.0[..self.0.partition_point(|(points, _)| points.start <= point)];
        started.last().filter(|(points, _)| points.contains(&point)).map(|&(_, thing)| thing)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Range<Point>, T)> {
        self.0.iter().cloned()
    }
}

impl Symbols {
    pub fn id(&self, variable: Variable) -> SymbolId {
        self.variables[&variable]
    }

    pub fn add(&mut self, variable: Variable, symbol: Symbol) {
        self.variables.insert(variable, self.all.push(symbol));
    }

    /// A temporary has none.
    pub fn of_variable(&mut self, variable: Variable) -> Option<&mut Symbol> {
        Some(&mut self.all[*self.variables.get(&variable)?])
    }

    /// The local variables of a scope, newest first. The first of each name hides the rest.
    pub fn in_scope(&self, scope: Option<Scope>) -> impl Iterator<Item = &Symbol> {
        let variable = scope.map(|scope| Variable::Local(scope.function, scope.newest));
        // A parameter that the compiler has added, such as a closure's record, has no symbol.
        self.outward(variable.and_then(|variable| self.variables.get(&variable).copied()))
    }

    /// Whether a local variable is made in the scope of another of its name.
    pub fn hides_a_local(&self, symbol: &Symbol) -> bool {
        self.outward(symbol.outer).any(|outer| outer.name == symbol.name)
    }

    fn outward(&self, first: Option<SymbolId>) -> impl Iterator<Item = &Symbol> {
        std::iter::successors(first, |&id| self.all[id].outer).map(|id| &self.all[id])
    }
}
