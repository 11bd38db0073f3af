//! Drops what a program never refers to, and numbers the rest in order of first use.

use super::{ArrayId, AsmId, Constant, Expr, ExprKind, FunctionId, GlobalId, Primitive, Program};
use index_vec::{Idx, IndexVec};
use indexmap::IndexSet;

impl Program {
    /// Keeps only what the top level and the interrupt handler can reach.
    pub fn pruned(self) -> Self {
        let mut used = Used::default();
        let main = used.functions.renumber(self.main);
        let handler = self.handler.map(|id| used.functions.renumber(id));
        let mut old: IndexVec<FunctionId, _> = self.functions.into_iter().map(Some).collect();
        let mut functions = IndexVec::new();
        while let Some(&id) = used.functions.0.get_index(functions.len()) {
            let mut function = old[id].take().expect("each function is numbered once");
            used.visit(&mut function.body);
            functions.push(function);
        }
        let mut globals = used.globals.keep(&self.globals);
        globals.iter_mut().for_each(|global| used.visit_constant(&mut global.initial));
        let (arrays, asms) = (used.arrays.keep(&self.arrays), used.asms.keep(&self.asms));
        let mut constants = self.constants;
        constants.retain_mut(|(_, constant)| match constant {
            Constant::Int(_) => true,
            Constant::Array(id) => {
                used.arrays.0.get_index_of(id).map(|new| *id = new.into()).is_some()
            }
        });
        Self { functions, main, handler, globals, constants, arrays, asms, ..self }
    }
}

#[derive(Default)]
struct Used {
    functions: Numbering<FunctionId>,
    globals: Numbering<GlobalId>,
    arrays: Numbering<ArrayId>,
    asms: Numbering<AsmId>,
}

impl Used {
    fn visit(&mut self, expr: &mut Expr) {
        expr.children_mut().iter_mut().for_each(|child| self.visit(child));
        match &mut expr.kind {
            ExprKind::Constant(constant) => self.visit_constant(constant),
            ExprKind::Global(id) | ExprKind::SetGlobal(id, _) => *id = self.globals.renumber(*id),
            ExprKind::Call(id, _) => *id = self.functions.renumber(*id),
            ExprKind::Primitive(Primitive::Asm(id), _) => *id = self.asms.renumber(*id),
            _ => {}
        }
    }

    fn visit_constant(&mut self, constant: &mut Constant) {
        if let Constant::Array(id) = constant {
            *id = self.arrays.renumber(*id);
        }
    }
}

/// Old indices, each at the place that is its new one.
struct Numbering<I>(IndexSet<I>);

impl<I> Default for Numbering<I> {
    fn default() -> Self {
        Self(IndexSet::new())
    }
}

impl<I: Idx> Numbering<I> {
    fn renumber(&mut self, old: I) -> I {
        I::from_usize(self.0.insert_full(old).0)
    }

    fn keep<T: Clone>(&self, all: &IndexVec<I, T>) -> IndexVec<I, T> {
        self.0.iter().map(|&id| all[id].clone()).collect()
    }
}
