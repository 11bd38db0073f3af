//! Computes constant expressions, for `defconst`, `defvar` and `makestring`.

use super::Resolver;
use crate::front::evaluate::arithmetic;
use crate::front::lisp::syntax::Form;
use crate::front::tree::{Constant, Expr, ExprKind, LocalId, Program};
use crate::support::fault::Fault;
use crate::support::source::Span;
use rustc_hash::FxHashMap;

enum Refusal {
    NotConstant(Span),
    Fault(Fault, Span),
}

impl Resolver<'_> {
    /// `None` means that an error was reported. The form is a scope of its own.
    pub(super) fn constant(&mut self, form: &Form) -> Option<Constant> {
        let (errors, first_own) = (self.report.count(), self.scopes.locals.next_idx());
        self.scopes.enter();
        let expr = self.expr(form);
        self.scopes.leave();
        if self.report.count() > errors {
            return None;
        }
        let mut folder = Folder { program: &self.program, locals: FxHashMap::default(), first_own };
        let (title, span, label) = match folder.fold(&expr) {
            Ok(constant) => return Some(constant),
            Err(Refusal::NotConstant(span)) => (
                "a constant is needed here".into(),
                span,
                "this is not known until the program runs",
            ),
            Err(Refusal::Fault(fault, span)) => {
                (format!("{fault} in a constant"), span, "it happens here")
            }
        };
        let culprit = if self.names.expansion(form.mark).is_some() { form.span } else { span };
        let error = self.names.error(&Form { span: culprit, ..form.clone() }, title, label);
        self.report.add(error.help("use numbers, earlier `defconst` names and arithmetic on them"));
        None
    }
}

struct Folder<'a> {
    program: &'a Program,
    locals: FxHashMap<LocalId, Constant>,
    /// Earlier variables belong to the code around the expression, and may not be assigned.
    first_own: LocalId,
}

impl Folder<'_> {
    fn fold(&mut self, expr: &Expr) -> Result<Constant, Refusal> {
        let not_constant = Refusal::NotConstant(expr.span);
        match &expr.kind {
            ExprKind::Constant(constant) => Ok(*constant),
            ExprKind::Local(id) => self.locals.get(id).copied().ok_or(not_constant),
            ExprKind::SetLocal(id, value) if *id >= self.first_own => {
                let value = self.fold(value)?;
                self.locals.insert(*id, value);
                Ok(value)
            }
            ExprKind::Sequence(parts) => {
                parts.iter().try_fold(Constant::Int(0), |_, part| self.fold(part))
            }
            ExprKind::If(parts) => match self.fold(&parts[0])? {
                Constant::Int(0) => self.fold(&parts[2]),
                _ => self.fold(&parts[1]),
            },
            ExprKind::Primitive(primitive, operands) => {
                let operands = operands.iter().map(|operand| match self.fold(operand)? {
                    Constant::Int(value) => Ok(value),
                    _ => Err(Refusal::NotConstant(expr.span)),
                });
                let operands = operands.collect::<Result<Vec<_>, _>>()?;
                let value = arithmetic(*primitive, &operands).ok_or(not_constant)?;
                value.map(Constant::Int).map_err(|fault| Refusal::Fault(fault, expr.span))
            }
            // Only the library's pure functions fold, and none of those recurses.
            ExprKind::Call(id, arguments) if self.program.functions[*id].in_library => {
                let values = arguments.iter().enumerate();
                let locals = values.map(|(at, value)| Ok((LocalId::new(at), self.fold(value)?)));
                let locals = locals.collect::<Result<_, _>>()?;
                let mut callee = Self { program: self.program, locals, first_own: LocalId::new(0) };
                callee.fold(&self.program.functions[*id].body).map_err(|_| not_constant)
            }
            _ => Err(not_constant),
        }
    }
}
