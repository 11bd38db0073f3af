//! Shorthands for making and walking expressions.

use super::{Constant, Expr, ExprKind, Local, LocalId, Primitive};
use crate::support::source::Span;

impl Local {
    /// The parameter at this place of a function's list.
    pub fn parameter(name: String, index: usize) -> Self {
        Self { name, private_name: None, outer: index.checked_sub(1).map(LocalId::new) }
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, span, scope: None }
    }

    pub fn int(value: i32, span: Span) -> Self {
        Self::new(ExprKind::Constant(Constant::Int(value)), span)
    }

    pub fn constant(constant: Constant, span: Span) -> Self {
        Self::new(ExprKind::Constant(constant), span)
    }

    pub fn local(id: LocalId, span: Span) -> Self {
        Self::new(ExprKind::Local(id), span)
    }

    pub fn set_local(id: LocalId, value: Self, span: Span) -> Self {
        Self::new(ExprKind::SetLocal(id, Box::new(value)), span)
    }

    pub fn branch(test: Self, then: Self, otherwise: Self, span: Span) -> Self {
        Self::new(ExprKind::If(Box::new([test, then, otherwise])), span)
    }

    pub fn primitive(primitive: Primitive, arguments: impl Into<Vec<Self>>, span: Span) -> Self {
        Self::new(ExprKind::Primitive(primitive, arguments.into()), span)
    }

    /// A sequence without its bare literals, so that a string used as a comment takes no room.
    pub fn sequence(mut parts: Vec<Self>, span: Span) -> Self {
        let Some(last) = parts.pop() else { return Self::int(0, span) };
        parts.retain(|part| !matches!(part.kind, ExprKind::Constant(_)));
        if parts.is_empty() {
            return last;
        }
        parts.push(last);
        Self::new(ExprKind::Sequence(parts), span)
    }

    /// The direct subexpressions, in source order.
    pub fn children(&self) -> &[Self] {
        use ExprKind::*;
        match &self.kind {
            Constant(_) | Local(_) | Global(_) | Break | Declare(_) => &[],
            SetLocal(_, value) | SetGlobal(_, value) | Return(value) => std::slice::from_ref(value),
            If(parts) => &parts[..],
            While(parts) => &parts[..],
            Sequence(parts) | Call(_, parts) | Primitive(_, parts) => parts,
            Apply(parts) | Lambda(_, parts) => parts,
        }
    }

    /// This expression and all within it, each before its parts.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|expr| pending.extend(expr.children().iter().rev()))
        })
    }

    /// Changes this expression and all within it, each after its parts.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Self)) {
        self.children_mut().iter_mut().for_each(|child| child.rewrite(change));
        change(self);
    }

    pub fn children_mut(&mut self) -> &mut [Self] {
        use ExprKind::*;
        match &mut self.kind {
            Constant(_) | Local(_) | Global(_) | Break | Declare(_) => &mut [],
            SetLocal(_, value) | SetGlobal(_, value) | Return(value) => std::slice::from_mut(value),
            If(parts) => &mut parts[..],
            While(parts) => &mut parts[..],
            Sequence(parts) | Call(_, parts) | Primitive(_, parts) => parts,
            Apply(parts) | Lambda(_, parts) => parts,
        }
    }
}
