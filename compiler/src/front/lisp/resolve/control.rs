//! Resolves the forms that branch or loop.

use super::{Resolved, Resolver};
use crate::front::lisp::syntax::{Dialect, Form};
use crate::front::tree::{Constant, DataOp, Expr, ExprKind, Primitive};
use crate::support::source::Span;
use std::slice;

/// A clause of `cond`. Without a body it yields its condition, as a part of `or` does.
struct Clause {
    condition: Expr,
    body: Option<Expr>,
    span: Span,
}

impl Resolver<'_> {
    pub(super) fn scoped(&mut self, forms: &[Form], span: Span) -> Expr {
        self.enter(forms);
        let expr = self.sequence(forms, span);
        self.leave(expr)
    }

    pub(super) fn part(&mut self, form: &Form) -> Expr {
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
        self.scopes.loops += 1;
        let parts = [self.part(&arguments[0]), self.scoped(&arguments[1..], span)];
        self.scopes.loops -= 1;
        Expr::new(ExprKind::While(Box::new(parts)), span)
    }

    /// `for`. The counter never wraps, however near the end of the numbers its limit is.
    pub(super) fn count(&mut self, header: &Form, body: &[Form], span: Span) -> Resolved {
        use Primitive::{Add, Gt, Lt, Sub};
        let Some([counter, bounds @ ..]) =
            header.list().filter(|items| matches!(items.len(), 3 | 4))
        else {
            let error = self.names.error(
                header,
                "malformed `for`",
                "this is not a name and two or three numbers",
            );
            return Err(
                error.help("write (for (name from to) form…) or (for (name from to step) form…)")
            );
        };
        let name = self.name(counter, "the counter")?;
        let int = |value| Expr::int(value, span);
        let apply = |primitive, a: &Expr, b: &Expr| {
            Expr::primitive(primitive, [a.clone(), b.clone()], span)
        };
        let mut bounds = self.parts(bounds);
        bounds.resize(3, int(1));
        let (mut parts, bounds) = self.save_all(bounds, span);
        let (to, step) = (&bounds[1], &bounds[2]);
        let known_step = match step.kind {
            ExprKind::Constant(Constant::Int(step)) => Some(step),
            _ => None,
        };
        let by_direction = |down: Expr, up: Expr| match known_step {
            Some(step) => {
                if step < 0 {
                    down
                } else {
                    up
                }
            }
            None => Expr::branch(apply(Lt, step, &int(0)), down, up, span),
        };

        self.enter(&[]);
        let local = self.bind(name, counter, None);
        let i = &Expr::local(local, span);
        self.scopes.loops += 1;
        let mut round = vec![self.scoped(body, span)];
        self.scopes.loops -= 1;
        if !matches!(known_step, Some(1 | -1)) {
            let room = |end| apply(Sub, &int(end), step);
            let would_wrap =
                by_direction(apply(Lt, i, &room(i32::MIN)), apply(Gt, i, &room(i32::MAX)));
            round.push(Expr::branch(would_wrap, Expr::new(ExprKind::Break, span), int(0), span));
        }
        round.push(Expr::set_local(local, apply(Add, i, step), span));
        let repeat =
            [by_direction(apply(Gt, i, to), apply(Lt, i, to)), Expr::sequence(round, span)];
        parts.push(Expr::set_local(local, bounds[0].clone(), span));
        parts.push(Expr {
            scope: Some(local),
            ..Expr::new(ExprKind::While(Box::new(repeat)), span)
        });
        Ok(self.leave(Expr::sequence(parts, span)))
    }

    pub(super) fn leave_loop(&mut self, form: &Form) -> Resolved {
        if self.scopes.loops == 0 {
            let error = self.names.error(
                form,
                "`break` is outside any loop",
                "no loop of this function is around it",
            );
            return Err(error.help(
                "it leaves a `while`, `for` or `dotimes`, and does not reach out of a `lambda`",
            ));
        }
        Ok(self.transfer(ExprKind::Break, self.names.place(form)))
    }

    pub(super) fn leave_function(&mut self, form: &Form, value: Option<&Form>) -> Resolved {
        if self.scopes.is_top_level || self.scopes.function.is_none() {
            let error = self.names.error(
                form,
                "`return` is outside any function",
                "this is at the top level",
            );
            return Err(error.help("`(halt)` ends the program, and `(break)` leaves a loop"));
        }
        let span = self.names.place(form);
        let value = value.map_or(Expr::int(0, span), |value| self.expr(value));
        let may_break = self.scopes.loops > 0
            && value.descendants().any(|part| matches!(part.kind, ExprKind::Break));
        let (mut parts, mut value) =
            if may_break { self.save_all(vec![value], span) } else { (vec![], vec![value]) };
        parts.push(self.transfer(ExprKind::Return(Box::new(value.remove(0))), span));
        Ok(Expr::sequence(parts, span))
    }

    pub(super) fn case(&mut self, form: &Form, key: &Form, clauses: &[Form]) -> Expr {
        let span = self.names.place(form);
        self.nested(clauses.len(), form, |resolver| {
            let key = resolver.part(key);
            let (mut parts, key) = resolver.save_all(vec![key], span);
            let (mut tested, mut otherwise) = (vec![], Expr::int(0, span));
            for (index, clause) in clauses.iter().enumerate() {
                let span = resolver.names.place(clause);
                match clause.list() {
                    Some([word, body @ ..])
                        if word.symbol() == Some("else") && index + 1 == clauses.len() =>
                    {
                        otherwise = resolver.scoped(body, span);
                    }
                    Some([keys, body @ ..]) if keys.list().is_some() => {
                        let test = resolver.is_among(&key[0], keys);
                        tested.push((test, resolver.scoped(body, span), span));
                    }
                    _ => {
                        let error = resolver.names.error(
                            clause,
                            "malformed `case`",
                            "this is not a clause",
                        );
                        return Err(error
                            .help("write each clause as ((key…) form…), and (else form…) last"));
                    }
                }
            }
            let choose = |rest, (test, body, span)| Expr::branch(test, body, rest, span);
            parts.push(tested.into_iter().rfold(otherwise, choose));
            Ok(Expr::sequence(parts, span))
        })
    }

    fn is_among(&mut self, value: &Expr, keys: &Form) -> Expr {
        let (span, items) = (self.names.place(keys), keys.list().unwrap_or_default());
        self.nested(items.len(), keys, |resolver| {
            let keys = items.iter().map(|key| resolver.datum(key)).collect::<Resolved<Vec<_>>>()?;
            let test = |key| {
                Expr::primitive(Primitive::Eq, [value.clone(), Expr::constant(key, span)], span)
            };
            let any = keys
                .into_iter()
                .rev()
                .map(test)
                .reduce(|rest, test| resolver.either(test, rest, span));
            Ok(any.unwrap_or(Expr::int(0, span)))
        })
    }

    pub(super) fn and(&mut self, form: &Form, arguments: &[Form]) -> Expr {
        let span = self.names.place(form);
        self.nested(arguments.len(), form, |resolver| {
            let parts = resolver.parts(arguments).into_iter().rev();
            let chain = parts.reduce(|rest, part| resolver.both(part, rest, span));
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

    /// `first` if it is false, and otherwise `second`. A false value is 0, unless it may be `()`.
    fn both(&mut self, first: Expr, second: Expr, span: Span) -> Expr {
        let is_number = match first.kind {
            ExprKind::Primitive(Primitive::Data(op), _) => matches!(op, DataOp::Is(_)),
            ExprKind::Primitive(..) => true,
            _ => self.names.dialect == Dialect::Core,
        };
        if is_number {
            return Expr::branch(first, second, Expr::int(0, span), span);
        }
        let kept = self.scopes.temporary();
        Expr::branch(Expr::set_local(kept, first, span), second, Expr::local(kept, span), span)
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
                if let [arrow, receiver] = body
                    && resolver.is_keyword(arrow, "=>")
                {
                    let (kept, value) = (resolver.scopes.temporary(), resolver.part(condition));
                    let call =
                        ExprKind::Apply(vec![resolver.part(receiver), Expr::local(kept, span)]);
                    let body = Some(resolver.transfer(call, span));
                    tested.push(Clause {
                        condition: Expr::set_local(kept, value, span),
                        body,
                        span,
                    });
                } else if !resolver.is_keyword(condition, "else") {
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

    /// A variable of the same name hides the keyword.
    fn is_keyword(&self, form: &Form, word: &str) -> bool {
        form.name().is_some_and(|name| &*name.text == word && self.find_variable(&name).is_none())
    }
}
