//! Makes globals: of variables that exist only once, and of functions that are assigned.

use super::{Constant, Expr, ExprKind, FunctionId, GlobalId, LocalId, Program};
use rustc_hash::FxHashMap;

impl Program {
    /// Has every use of these functions read a global instead.
    pub fn call_through(&mut self, globals: &FxHashMap<FunctionId, GlobalId>) {
        let mut redirect = |expr: &mut Expr| match &mut expr.kind {
            ExprKind::Constant(Constant::Function(id)) if globals.contains_key(id) => {
                expr.kind = ExprKind::Global(globals[id]);
            }
            ExprKind::Call(id, arguments) if globals.contains_key(id) => {
                let head = Expr::new(ExprKind::Global(globals[id]), expr.span);
                expr.kind =
                    ExprKind::Apply([head].into_iter().chain(arguments.drain(..)).collect());
            }
            _ => {}
        };
        self.functions.iter_mut().for_each(|function| function.body.rewrite(&mut redirect));
    }

    /// Replaces some locals of a function. Its closures get copies that use the globals too.
    pub fn make_global(&mut self, id: FunctionId, globals: &FxHashMap<LocalId, GlobalId>) {
        let function = &mut self.functions[id];
        function.linkage.captures.retain(|local| !globals.contains_key(local));
        let outers: Vec<_> = function.locals.iter().map(|local| local.as_ref()?.outer).collect();
        let in_sight = |newest: Option<LocalId>| {
            std::iter::successors(newest, |local| outers[local.index()])
                .find(|local| !globals.contains_key(local))
        };
        let kept: Vec<_> = function.locals.indices().map(|local| in_sight(Some(local))).collect();
        let in_sight = |newest: Option<LocalId>| kept[newest?.index()];
        function.locals.iter_mut().flatten().for_each(|local| local.outer = in_sight(local.outer));
        globals.keys().for_each(|&local| function.locals[local] = None);
        if id == self.main {
            self.last_scope = in_sight(self.last_scope);
        }
        let span = function.body.span;
        let mut body = std::mem::replace(&mut function.body, Expr::int(0, span));
        body.rewrite(&mut |expr| {
            expr.scope = in_sight(expr.scope);
            expr.kind = match std::mem::replace(&mut expr.kind, ExprKind::Break) {
                ExprKind::Local(local) if globals.contains_key(&local) => {
                    ExprKind::Global(globals[&local])
                }
                ExprKind::SetLocal(local, value) if globals.contains_key(&local) => {
                    ExprKind::SetGlobal(globals[&local], value)
                }
                ExprKind::Lambda(inner, captured) => self.capture_less(inner, captured),
                other => other,
            };
        });
        self.functions[id].body = body;
    }

    /// A closure, some of whose captured variables may have become globals.
    fn capture_less(&mut self, id: FunctionId, mut captured: Vec<Expr>) -> ExprKind {
        let global = |(&local, variable): (&LocalId, &Expr)| match variable.kind {
            ExprKind::Global(global) => Some((local, global)),
            _ => None,
        };
        let pairs = self.functions[id].linkage.captures.iter().zip(&captured);
        let globals: FxHashMap<_, _> = pairs.filter_map(global).collect();
        if globals.is_empty() {
            return ExprKind::Lambda(id, captured);
        }
        let copy = self.functions.push(self.functions[id].clone());
        self.make_global(copy, &globals);
        captured.retain(|variable| matches!(variable.kind, ExprKind::Local(_)));
        if captured.is_empty() {
            ExprKind::Constant(Constant::Function(copy))
        } else {
            ExprKind::Lambda(copy, captured)
        }
    }
}
