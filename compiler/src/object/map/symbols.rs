//! The source's variables and constants: what each name means where, and where its value is.

use super::{Home, Place};
use crate::front::tree::{self, ArrayId, Constant, ExprKind, Variable};
use crate::support::origin::{Point, Scope};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::ops::Range;

index_vec::define_index_type! { pub struct SymbolId = u32; }

#[derive(Clone, Debug, Default)]
pub struct Symbols {
    pub all: IndexVec<SymbolId, Symbol>,
    variables: FxHashMap<Variable, SymbolId>,
}

#[derive(Clone, Debug, Default)]
pub struct Symbol {
    /// No name that the user wrote is the same as one that is private to a macro.
    pub name: String,
    pub is_global: bool,
    pub in_library: bool,
    /// The next variable outward in its scope.
    outer: Option<SymbolId>,
    /// The value of a `defconst`.
    pub number: Option<i32>,
    /// The array that it starts with, and the count of its cells.
    pub array: Option<(Place, u32)>,
    pub is_reassigned: bool,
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
    /// With no values yet. `home` says where an array's first cell is.
    pub fn of(tree: &tree::Program, home: impl Fn(ArrayId) -> Home) -> Self {
        let array = |constant| {
            let Constant::Array(id) = constant else { return None };
            let Home::Memory(place) = home(id) else { return None };
            tree.arrays[id].text.is_none().then_some((place, tree.arrays[id].length))
        };
        let global = |name: &String, initial| Symbol {
            name: name.clone(),
            is_global: true,
            array: array(initial),
            ..Symbol::default()
        };
        let mut symbols = Self::default();
        for (name, constant) in &tree.constants {
            let number = if let Constant::Int(number) = *constant { Some(number) } else { None };
            symbols.all.push(Symbol { number, ..global(name, *constant) });
        }
        for (id, tree::Global { name, initial, .. }) in tree.globals.iter_enumerated() {
            symbols.add(Variable::Global(id), global(name, *initial));
        }
        for (id, function) in tree.functions.iter_enumerated() {
            for (index, local) in function.locals.iter_enumerated() {
                let Some(local) = local else { continue };
                let symbol = Symbol {
                    name: local.private_name.as_ref().unwrap_or(&local.name).clone(),
                    in_library: function.in_library,
                    outer: local.outer.map(|outer| symbols.variables[&Variable::Local(id, outer)]),
                    ..Symbol::default()
                };
                symbols.add(Variable::Local(id, index), symbol);
            }
            let mut is_set: Vec<_> =
                function.locals.indices().map(|at| at < function.arity).collect();
            for expr in function.body.descendants() {
                let (variable, value, is_again) = match &expr.kind {
                    ExprKind::SetLocal(local, value) => {
                        let is_again = std::mem::replace(&mut is_set[local.index()], true);
                        (Variable::Local(id, *local), value, is_again)
                    }
                    ExprKind::SetGlobal(global, value) => (Variable::Global(*global), value, true),
                    _ => continue,
                };
                let Some(symbol) = symbols.of_variable(variable) else { continue };
                symbol.is_reassigned |= is_again;
                if let (ExprKind::Constant(constant), false) = (&value.kind, is_again) {
                    symbol.array = array(*constant);
                }
            }
        }
        symbols
    }

    fn add(&mut self, variable: Variable, symbol: Symbol) {
        self.variables.insert(variable, self.all.push(symbol));
    }

    /// A temporary has none.
    pub fn of_variable(&mut self, variable: Variable) -> Option<&mut Symbol> {
        Some(&mut self.all[*self.variables.get(&variable)?])
    }

    /// The local variables of a scope, newest first. The first of each name hides the rest.
    pub fn in_scope(&self, scope: Option<Scope>) -> impl Iterator<Item = &Symbol> {
        let variable = scope.map(|scope| Variable::Local(scope.function, scope.newest));
        self.outward(variable.map(|variable| self.variables[&variable]))
    }

    /// Whether a local variable is made in the scope of another of its name.
    pub fn hides_a_local(&self, symbol: &Symbol) -> bool {
        self.outward(symbol.outer).any(|outer| outer.name == symbol.name)
    }

    fn outward(&self, first: Option<SymbolId>) -> impl Iterator<Item = &Symbol> {
        std::iter::successors(first, |&id| self.all[id].outer).map(|id| &self.all[id])
    }
}
