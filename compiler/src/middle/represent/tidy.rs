//! Puts a temporary that is used once back into the expression that uses it, which undoes ANF.
//!
//! ```text
//! (set! t (< a b)) (if t …)   =>   (if (< a b) …)
//! ```
//!
//! It moves a computation only past constants and reads of locals, and none that it moves assigns one.

use crate::front::tree::{Expr, ExprKind, Function, LocalId};
use index_vec::{IndexVec, index_vec};

pub fn tidy(function: &mut Function) {
    let mut mentions: IndexVec<LocalId, u32> = index_vec![0; function.locals.len()];
    for expr in function.body.descendants() {
        if let ExprKind::Local(local) | ExprKind::SetLocal(local, _) = expr.kind {
            mentions[local] += 1;
        }
    }
    let is_temporary = |local: LocalId| local >= function.arity && function.locals[local].is_none();
    let is_used_once = |local: LocalId| mentions[local] == 2 && is_temporary(local);
    function.body.rewrite(&mut |expr| {
        if let ExprKind::SetLocal(local, value) = &mut expr.kind
            && mentions[*local] == 1
            && is_temporary(*local)
        {
            *expr = std::mem::replace(value, Expr::int(0, expr.span));
        }
        let ExprKind::Sequence(parts) = &mut expr.kind else { return };
        let mut kept: Vec<Expr> = vec![];
        for mut part in std::mem::take(parts) {
            while let Some(Expr { kind: ExprKind::SetLocal(local, value), .. }) = kept.last_mut()
                && is_used_once(*local)
                && !matches!(value.kind, ExprKind::If(_) | ExprKind::Sequence(_))
                && let Some(place) = first_action(&mut part, *local)
            {
                std::mem::swap(place, value);
                kept.pop();
            }
            kept.push(part);
        }
        *expr = Expr::sequence(kept, expr.span);
    });
}

/// The read of `local` in `expr`, if nothing happens before it.
fn first_action(expr: &mut Expr, local: LocalId) -> Option<&mut Expr> {
    let always_run = match expr.kind {
        ExprKind::Local(read) => return (read == local).then_some(expr),
        ExprKind::While(_) => 0,
        ExprKind::If(_) | ExprKind::Sequence(_) => 1,
        _ => usize::MAX,
    };
    let is_idle = |part: &&mut Expr| match part.kind {
        ExprKind::Local(read) => read != local,
        ref other => matches!(other, ExprKind::Constant(_)),
    };
    first_action(
        expr.children_mut().iter_mut().take(always_run).find(|part| !is_idle(part))?,
        local,
    )
}
