//! What an image's map takes from the tree: the names of functions and variables.

use super::{ArrayId, Constant, ExprKind, Global, Program, Represented, Variable};
use crate::object::map::{Home, Owner, OwnerKind, Symbol, Symbols};
use crate::support::origin::Author;

impl Author {
    pub fn owner(self, tree: &Program) -> Owner {
        match self {
            Self::Function(id) => {
                let function = &tree.functions[id];
                let kind =
                    if function.in_library { OwnerKind::Routine } else { OwnerKind::Function };
                Owner { kind, name: function.name.clone() }
            }
            Self::Routine(name) => Owner { kind: OwnerKind::Routine, name: name.into() },
        }
    }
}

impl Symbols {
    /// With no values yet. `home` says where an array's first cell is.
    pub fn of(tree: &Program, home: impl Fn(ArrayId) -> Home) -> Self {
        let array = |constant| {
            let Constant::Array(id) = constant else { return None };
            let Home::Memory(place) = home(id) else { return None };
            tree.arrays[id].text.is_none().then_some((place, tree.arrays[id].length))
        };
        let global = |name: &String, initial| Symbol {
            name: name.clone(),
            is_global: true,
            in_library: tree.represented.is_some() && name.starts_with('%'),
            array: array(initial),
            ..Symbol::default()
        };
        let mut symbols = Self::default();
        for (name, constant) in &tree.constants {
            let number = if let Constant::Int(number) = *constant { Some(number) } else { None };
            symbols.all.push(Symbol { number, ..global(name, *constant) });
        }
        for (id, Global { name, initial, .. }) in tree.globals.iter_enumerated() {
            symbols.add(Variable::Global(id), global(name, *initial));
        }
        for (id, function) in tree.functions.iter_enumerated() {
            for (index, local) in function.locals.iter_enumerated() {
                let Some(local) = local else { continue };
                let symbol = Symbol {
                    name: local.private_name.as_ref().unwrap_or(&local.name).clone(),
                    is_parameter: index < function.arity,
                    in_library: function.in_library,
                    ..Symbol::default()
                };
                symbols.add(Variable::Local(id, index), symbol);
            }
            for (index, local) in function.locals.iter_enumerated() {
                let Some(outer) = local.as_ref().and_then(|local| local.outer) else { continue };
                let [inner, outer] =
                    [index, outer].map(|local| symbols.id(Variable::Local(id, local)));
                symbols.all[inner].outer = Some(outer);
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
        if let Some(represented) = &tree.represented {
            symbols.add_shapes(represented, home);
        }
        symbols
    }

    fn add_shapes(&mut self, represented: &Represented, home: impl Fn(ArrayId) -> Home) {
        let address =
            |id| if let Home::Memory(place) = home(id) { Some(place.address()) } else { None };
        self.shapes = Some(represented.shapes.clone().with_arrays(address));
        for &(payload, shape, tag) in &represented.variables {
            let (id, tag) = (self.id(payload), tag.map(|tag| self.id(tag)));
            (self.all[id].shape, self.all[id].tag) = (Some(shape), tag);
        }
    }
}
