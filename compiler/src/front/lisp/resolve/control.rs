//! Resolves the forms that branch, loop or open scopes.

use super::{Resolved, Resolver};
use crate::front::lisp::syntax::Form;
use crate::front::tree::{Expr, ExprKind, Primitive};
use crate::support::source::Span;
use std::slice;

/// A clause of `cond`. Without a body it yields its condition, as a part of `or` does.
struct Clause {
    condition: Expr,
    body: Option<Expr>,
    span: Span,
}

impl Resolver<'_> {
    fn scoped(&mut self, forms: &[Form], span: Span) -> Expr {
        self.scopes.enter();
        let expr = self.sequence(forms, span);
        self.scopes.leave();
        expr
    }

    fn part(&mut self, form: &Form) -> Expr {
        self.scoped(slice::from_ref(form), form.span)
    }

    fn parts(&mut self, forms: &[Form]) -> Vec<Expr> {
        forms.iter().map(|form| self.part(form)).collect()
    }

    pub(super) fn branch(&mut self, arguments: &[Form], span: Span) -> Expr {
        let (test, then) = (self.part(&arguments[0]), self.part(&arguments[1]));
        Expr::branch(test, then, self.scoped(&arguments[2..], span), span)
    }

    pub(super) fn repeat(&mut self, arguments: &[Form], span: Span) -> Expr {
        let parts = [self.part(&arguments[0]), self.scoped(&arguments[1..], span)];
        Expr::new(ExprKind::While(Box::new(parts)), span)
    }

    pub(super) fn and(&mut self, form: &Form, arguments: &[Form]) -> Expr {
        let span = self.names.place(form);
        self.nested(arguments.len(), form, |resolver| {
            let parts = resolver.parts(arguments).into_iter().rev();
            let chain =
                parts.reduce(|rest, part| Expr::branch(part, rest, Expr::int(0, span), span));
            Ok(chain.unwrap_or(Expr::int(1, span)))
        })
    }

    pub(super) fn or(&mut self, form: &Form, arguments: &[Form]) -> Expr {
        let span = self.names.place(form);
        self.nested(arguments.len(), form, |resolver| {
            let parts = resolver.parts(arguments).into_iter().rev();
            let chain = parts.reduce(|rest, part| resolver.either(part, rest, span));
            Ok(chain.unwrap_or(Expr::int(0, span)))
        })
    }

    /// `first` if it is true, and otherwise `second`.
    fn either(&mut self, first: Expr, second: Expr, span: Span) -> Expr {
        use Primitive::{Eq, Ge, Gt, Le, Lt, Ne};
        if let ExprKind::Primitive(Eq | Ne | Lt | Gt | Le | Ge, _) = first.kind {
            return Expr::branch(first, Expr::int(1, span), second, span);
        }
        let kept = self.scopes.temporary();
        Expr::branch(Expr::set_local(kept, first, span), Expr::local(kept, span), second, span)
    }

    pub(super) fn cond(&mut self, form: &Form, clauses: &[Form]) -> Expr {
        self.nested(clauses.len(), form, |resolver| {
            let mut otherwise = Expr::int(0, resolver.names.place(form));
            let mut tested = vec![];
            for (index, clause) in clauses.iter().enumerate() {
                let span = resolver.names.place(clause);
                let Some([condition, body @ ..]) = clause.list() else {
                    let error =
                        resolver.names.error(clause, "malformed `cond`", "this is not a clause");
                    return Err(error.help("write each clause as (condition form…)"));
                };
                if !resolver.is_else(condition) {
                    let condition = resolver.part(condition);
                    let body = (!body.is_empty()).then(|| resolver.scoped(body, span));
                    tested.push(Clause { condition, body, span });
                } else if index + 1 == clauses.len() {
                    otherwise = resolver.scoped(body, span);
                } else {
                    let label = "the clauses after this could never run";
                    let error =
                        resolver.names.error(condition, "`else` must be the last clause", label);
                    return Err(error.help("move this clause to the end"));
                }
            }
            Ok(tested.into_iter().rfold(otherwise, |rest, clause| match clause.body {
                Some(body) => Expr::branch(clause.condition, body, rest, clause.span),
                None => resolver.either(clause.condition, rest, clause.span),
            }))
        })
    }

    /// A variable called `else` shadows the keyword.
    fn is_else(&self, form: &Form) -> bool {
        form.name().is_some_and(|name| &*name.text == "else" && self.find_variable(&name).is_none())
    }

    /// `let`: the values are computed first, so none of them sees the new names.
    pub(super) fn bind_all(&mut self, bindings: &Form, body: &[Form], span: Span) -> Resolved {
        let malformed = |form: &Form, label: &str| {
            self.names
                .error(form, "malformed `let`", label)
                .help("write (let ((name value)…) form…)")
        };
        let list =
            bindings.list().ok_or_else(|| malformed(bindings, "this is not a list of bindings"))?;
        let pairs = list.iter().map(|binding| match binding.list() {
            Some([name, value]) => Ok((name, value, self.names.place(binding))),
            _ => Err(malformed(binding, "this is not a name and a value in parentheses")),
        });
        let pairs = pairs.collect::<Resolved<Vec<_>>>()?;

        self.scopes.enter();
        let values: Vec<_> = pairs.iter().map(|(_, value, _)| self.expr(value)).collect();
        let first = self.scopes.visible().len();
        let mut parts = vec![];
        for ((form, _, span), value) in pairs.into_iter().zip(values) {
            match self.new_name(form, "what `let` binds", first) {
                Ok(name) => parts.push(self.bind_local(name, form, value, span)),
                Err(error) => self.report.add(error),
            }
        }
        parts.extend(self.exprs(body));
        parts.extend(body.is_empty().then(|| Expr::int(0, span)));
        self.scopes.leave();
        Ok(Expr::sequence(parts, span))
    }
}
