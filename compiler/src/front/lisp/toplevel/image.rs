//! The program that all entries are linked into, and its memory.
//!
//! Nothing is ever renumbered here, so a closure that an earlier entry made stays good. As in most
//! Lisps, the user's functions are called through a *function cell*, which a redefinition sets.

use super::environment::Step;
use crate::front::evaluate::Memory;
use crate::front::lisp::resolve::GlobalName;
use crate::front::lisp::syntax::{Mark, Name};
use crate::front::tree::{
    ArrayId, Constant, Expr, ExprKind, FunctionId, Global, GlobalId, Kind, Program,
};
use rustc_hash::FxHashMap;

pub struct Image {
    pub program: Program,
    pub memory: Memory,
    cells: FxHashMap<Name, GlobalId>,
    variables: FxHashMap<Name, GlobalId>,
    /// The values of `defconst`, and the library's functions.
    constants: FxHashMap<Name, Constant>,
    library: FxHashMap<Name, FunctionId>,
    symbols: FxHashMap<Vec<u8>, ArrayId>,
}

/// Copies what one entry can reach into the image.
struct Linker<'a> {
    image: &'a mut Image,
    from: &'a Program,
    cells: FxHashMap<FunctionId, GlobalId>,
    globals: FxHashMap<GlobalId, GlobalId>,
    copies: FxHashMap<Constant, Constant>,
    /// The copies whose insides still have the entry's numbers.
    unfinished: Vec<Constant>,
}

impl Image {
    pub(super) fn new(program: Program) -> Self {
        let (memory, cells, variables, constants, library, symbols) = Default::default();
        Self { program, memory, cells, variables, constants, library, symbols }
    }

    pub(super) fn holds_function(&self, variable: &Name) -> bool {
        self.variables
            .get(variable)
            .is_some_and(|&id| self.memory.globals[id].kind() == Kind::Function)
    }

    /// Carries out an entry's definitions, and gives the function that runs the rest of it.
    pub(super) fn link(&mut self, step: &Step) -> FunctionId {
        let (cells, globals, copies, unfinished) = Default::default();
        let mut linker =
            Linker { image: self, from: &step.program, cells, globals, copies, unfinished };
        linker.find_known(step);
        let mut assignments = vec![];
        for (name, &(id, _)) in &step.resolution.functions {
            if name.mark == Mark::Library {
                let copy = linker.function(id);
                linker.image.library.insert(name.clone(), copy);
            } else if step.redefines || step.defined.contains(name) {
                assignments.push((linker.cells[&id], linker.constant(Constant::Function(id))));
            }
        }
        for (name, &(global, ..)) in &step.resolution.globals {
            match global {
                GlobalName::Constant(value) => {
                    let copy = linker.constant(value);
                    linker.image.constants.insert(name.clone(), copy);
                }
                GlobalName::Variable(id) => {
                    let copy = linker.global(id);
                    linker.image.variables.insert(name.clone(), copy);
                    if step.initialised.contains(name) {
                        assignments.push((copy, linker.constant(step.program.globals[id].initial)));
                    }
                }
            }
        }
        let main = linker.function(step.program.main);
        linker.finish();
        self.memory.load(&self.program);
        for (global, value) in assignments {
            self.memory.globals[global] = self.memory.constant(value);
        }
        main
    }
}

impl Linker<'_> {
    /// Finds by its name each thing that the image has already.
    fn find_known(&mut self, step: &Step) {
        let Image { program, cells, variables, constants, library, .. } = &mut *self.image;
        for (name, &(id, span)) in &step.resolution.functions {
            if let Some(&copy) = library.get(name) {
                self.copies.insert(Constant::Function(id), Constant::Function(copy));
            } else if name.mark != Mark::Library {
                let cell = || Global { name: name.to_string(), initial: Constant::Int(0), span };
                self.cells.insert(
                    id,
                    *cells.entry(name.clone()).or_insert_with(|| program.globals.push(cell())),
                );
            }
        }
        for (name, &(global, ..)) in &step.resolution.globals {
            let known = constants.get(name).filter(|_| !step.initialised.contains(name));
            match (global, known) {
                (GlobalName::Variable(id), _) => {
                    self.globals.extend(variables.get(name).map(|&copy| (id, copy)))
                }
                // Its length may have been computed from a constant that has changed since.
                (GlobalName::Constant(Constant::Array(id)), Some(&Constant::Array(copy)))
                    if self.from.arrays[id].length != program.arrays[copy].length => {}
                (
                    GlobalName::Constant(value @ Constant::Array(_)),
                    Some(&copy @ Constant::Array(_)),
                )
                | (
                    GlobalName::Constant(value @ Constant::Datum(_)),
                    Some(&copy @ Constant::Datum(_)),
                ) => {
                    self.copies.insert(value, copy);
                }
                (
                    GlobalName::Constant(value @ Constant::Function(id)),
                    Some(&copy @ Constant::Function(_)),
                ) if !self.cells.contains_key(&id) => _ = self.copies.insert(value, copy),
                _ => {}
            }
        }
    }

    fn constant(&mut self, constant: Constant) -> Constant {
        if let Some(&copy) = self.copies.get(&constant) {
            return copy;
        }
        let (from, Image { program, symbols, .. }) = (self.from, &mut *self.image);
        let mut array = |id: ArrayId| program.arrays.push(from.arrays[id].clone());
        let copy = match constant {
            Constant::Int(_) | Constant::Empty => return constant,
            Constant::Array(id) => Constant::Array(array(id)),
            Constant::Symbol(id) => {
                let name = from.arrays[id].text.clone().unwrap_or_default();
                Constant::Symbol(*symbols.entry(name).or_insert_with(|| array(id)))
            }
            Constant::Function(id) => {
                Constant::Function(program.functions.push(from.functions[id].clone()))
            }
            Constant::Datum(id) => Constant::Datum(program.data.push(from.data[id].clone())),
        };
        self.copies.insert(constant, copy);
        self.unfinished.push(copy);
        copy
    }

    fn function(&mut self, id: FunctionId) -> FunctionId {
        let Constant::Function(copy) = self.constant(Constant::Function(id)) else {
            unreachable!("a copy is of the same kind")
        };
        copy
    }

    fn global(&mut self, id: GlobalId) -> GlobalId {
        if let Some(&copy) = self.globals.get(&id) {
            return copy;
        }
        let global = &self.from.globals[id];
        let global = Global { initial: self.constant(global.initial), ..global.clone() };
        *self.globals.entry(id).or_insert(self.image.program.globals.push(global))
    }

    fn finish(&mut self) {
        while let Some(copy) = self.unfinished.pop() {
            match copy {
                Constant::Function(id) => {
                    let function = &mut self.image.program.functions[id];
                    let (general, hole) =
                        (function.linkage.general, Expr::int(0, function.body.span));
                    let mut body = std::mem::replace(&mut function.body, hole);
                    body.rewrite(&mut |expr| self.renumber(expr));
                    let general = general.map(|general| self.function(general));
                    let function = &mut self.image.program.functions[id];
                    (function.body, function.linkage.general) = (body, general);
                }
                Constant::Datum(id) => {
                    let fields = std::mem::take(&mut self.image.program.data[id].fields);
                    self.image.program.data[id].fields =
                        fields.into_iter().map(|field| self.constant(field)).collect();
                }
                _ => {}
            }
        }
    }

    fn renumber(&mut self, expr: &mut Expr) {
        use ExprKind::*;
        expr.kind = match std::mem::replace(&mut expr.kind, Break) {
            Constant(self::Constant::Function(id)) if self.cells.contains_key(&id) => {
                Global(self.cells[&id])
            }
            Call(id, mut parts) if self.cells.contains_key(&id) => {
                parts.insert(0, Expr::new(Global(self.cells[&id]), expr.span));
                Apply(parts)
            }
            Constant(constant) => Constant(self.constant(constant)),
            Call(id, arguments) => Call(self.function(id), arguments),
            Lambda(id, captured) => Lambda(self.function(id), captured),
            Global(id) => Global(self.global(id)),
            SetGlobal(id, value) => SetGlobal(self.global(id), value),
            other => other,
        };
    }
}
