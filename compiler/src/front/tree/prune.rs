//! Drops what a program never refers to, and numbers the rest in order of first use.

use super::{
    ArrayId, AsmId, Constant, DatumId, Expr, ExprKind, FunctionId, GlobalId, Primitive, Program,
    Represented, Variable,
};
use index_vec::{Idx, IndexVec};
use indexmap::IndexSet;

impl Program {
    /// Keeps only what the top level, the interrupt handler and the run-time support can reach.
    pub fn pruned(self) -> Self {
        let mut used = Used::default();
        let main = used.functions.renumber(self.main);
        let handler = self.handler.map(|id| used.functions.renumber(id));
        let mut runtime = None;
        let mut old: IndexVec<FunctionId, _> = self.functions.into_iter().map(Some).collect();
        let (mut functions, mut globals, mut data) =
            (IndexVec::<FunctionId, _>::new(), IndexVec::new(), IndexVec::new());
        let runtime = loop {
            if let Some(&id) = used.functions.0.get_index(functions.len()) {
                let mut function = old[id].take().expect("each function is numbered once");
                function.body.rewrite(&mut |expr| used.visit(expr));
                functions.push(function);
            } else if let Some(&id) = used.globals.0.get_index(globals.len()) {
                let mut global = self.globals[id].clone();
                used.visit_constant(&mut global.initial);
                globals.push(global);
            } else if let Some(&id) = used.data.0.get_index(data.len()) {
                let mut datum = self.data[id].clone();
                datum.fields.iter_mut().for_each(|field| used.visit_constant(field));
                data.push(datum);
            } else if let Some(value) = used.values.pop() {
                functions[value].linkage.general.map(|id| used.functions.renumber(id));
            } else if let Some(runtime) = runtime {
                break runtime;
            } else {
                runtime =
                    Some(self.runtime.iter().map(|&id| used.functions.renumber(id)).collect());
            }
        };
        for function in &mut functions {
            function.linkage.general =
                function.linkage.general.and_then(|id| used.functions.find(id));
        }
        let (arrays, asms) = (used.arrays.keep(&self.arrays), used.asms.keep(&self.asms));
        let mut constants = self.constants;
        constants.retain_mut(|(_, constant)| match constant {
            Constant::Int(_) => true,
            Constant::Array(id) => used.arrays.find(*id).map(|new| *id = new).is_some(),
            _ => false,
        });
        let represented = self.represented.map(|represented| used.renumbered(represented));
        Self {
            functions,
            main,
            handler,
            globals,
            constants,
            arrays,
            asms,
            data,
            runtime,
            represented,
            ..self
        }
    }
}

#[derive(Default)]
struct Used {
    functions: Numbering<FunctionId>,
    globals: Numbering<GlobalId>,
    arrays: Numbering<ArrayId>,
    asms: Numbering<AsmId>,
    data: Numbering<DatumId>,
    /// The functions that are values, and so need their general forms too.
    values: Vec<FunctionId>,
}

impl Used {
    fn renumbered(&self, Represented { shapes, variables, aliases }: Represented) -> Represented {
        let find = |variable| match variable {
            Variable::Local(id, local) => Some(Variable::Local(self.functions.find(id)?, local)),
            Variable::Global(id) => self.globals.find(id).map(Variable::Global),
        };
        let kept = |(payload, shape, tag): (_, _, Option<_>)| {
            Some((find(payload)?, shape, tag.and_then(find)))
        };
        let variables = variables.into_iter().filter_map(kept).collect();
        let aliases = aliases
            .into_iter()
            .filter_map(|[local, global]| Some([find(local)?, find(global)?]))
            .collect();
        Represented { shapes: shapes.with_arrays(|id| self.arrays.find(id)), variables, aliases }
    }

    fn visit(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Constant(constant) => self.visit_constant(constant),
            ExprKind::Global(id) | ExprKind::SetGlobal(id, _) => *id = self.globals.renumber(*id),
            ExprKind::Call(id, _) | ExprKind::Lambda(id, _) => *id = self.functions.renumber(*id),
            ExprKind::Primitive(Primitive::Asm(id), _) => *id = self.asms.renumber(*id),
            _ => {}
        }
    }

    fn visit_constant(&mut self, constant: &mut Constant) {
        match constant {
            Constant::Array(id) | Constant::Symbol(id) => *id = self.arrays.renumber(*id),
            Constant::Datum(id) => *id = self.data.renumber(*id),
            Constant::Function(id) => {
                *id = self.functions.renumber(*id);
                self.values.push(*id);
            }
            Constant::Int(_) | Constant::Empty => {}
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

    fn find(&self, old: I) -> Option<I> {
        self.0.get_index_of(&old).map(I::from_usize)
    }

    fn keep<T: Clone>(&self, all: &IndexVec<I, T>) -> IndexVec<I, T> {
        self.0.iter().map(|&id| all[id].clone()).collect()
    }
}
