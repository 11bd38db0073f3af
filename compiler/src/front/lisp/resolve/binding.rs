//! Resolves the forms that make variables: `define`, and `let` and its kin.

use super::functions::Parameters;
use super::scope::Width;
use super::variables::wrapped;
use super::{Resolved, Resolver, Shadowing};
use crate::front::lisp::builtins::{Builtin, Entry};
use crate::front::lisp::syntax::{Form, Name};
use crate::front::tree::{Expr, ExprKind, LocalId, Variable};
use crate::support::source::Span;

/// One `(name value)` of a `let`.
struct Pair<'a> {
    name: Name,
    target: &'a Form,
    value: &'a Form,
    width: Width,
    span: Span,
}

impl Resolver<'_> {
    pub(super) fn define(
        &mut self,
        target: &Form,
        value: &Form,
        width: Option<&Form>,
        span: Span,
    ) -> Resolved {
        let name = self.name(target, "what is defined")?;
        let width = self.width(width).map_err(|error| self.report.add(error)).unwrap_or_default();
        let pair = Pair { name, target, value, width, span };
        let define =
            |resolver: &mut Self| resolver.scopes.define(pair.name.clone(), target.span, width);
        if self.is_lambda(value) {
            let local = define(self);
            self.note_binding(&pair.name, target, local);
            return Ok(Expr::set_local(local, self.value_of(&pair), span));
        }
        let value = self.value_of(&pair);
        Ok(self.initialise(&pair, value, define))
    }

    fn value_of(&mut self, pair: &Pair) -> Expr {
        self.name_of_lambda = self.is_lambda(pair.value).then(|| pair.name.clone());
        let value = self.expr(pair.value);
        self.name_of_lambda = None;
        wrapped(value, pair.width)
    }

    fn initialise(
        &mut self,
        pair: &Pair,
        value: Expr,
        bind: impl FnOnce(&mut Self) -> LocalId,
    ) -> Expr {
        if let ExprKind::Constant(constant) = value.kind {
            self.name_array(constant, &pair.name);
        }
        let old = self.assignable(&pair.name);
        let local = bind(self);
        self.note_binding(&pair.name, pair.target, local);
        if let Some((function, (hidden, hidden_span))) = self.scopes.function.zip(old) {
            let (name, span) = (pair.name.text.clone(), self.names.place(pair.target));
            let shadowing = Shadowing { name, span, hidden, hidden_span };
            self.shadowings.insert(Variable::Local(function, local), shadowing);
        }
        Expr::set_local(local, value, pair.span)
    }

    pub(super) fn bind(&mut self, name: Name, form: &Form, width: Width) -> LocalId {
        let local = self.scopes.bind(name.clone(), form.span, width);
        self.note_binding(&name, form, local);
        local
    }

    fn note_binding(&mut self, name: &Name, form: &Form, local: LocalId) {
        self.referents.note(form, self.scopes.referent(name.clone(), local));
        let is_outermost = self.scopes.find_outermost(name).is_some_and(|it| it.local == local);
        self.referents.bindings.push((form.span, is_outermost));
    }

    fn pairs<'f>(&self, keyword: &str, bindings: &'f Form) -> Resolved<Vec<Pair<'f>>> {
        let malformed = |form: &Form, label: &str| {
            let error = self.names.error(form, format!("malformed `{keyword}`"), label);
            error.help(format!("write ({keyword} ((name value)…) form…)"))
        };
        let list =
            bindings.list().ok_or_else(|| malformed(bindings, "this is not a list of bindings"))?;
        let pair = |binding: &'f Form| match binding.list() {
            Some([target, value, width @ ..]) if width.len() < 2 => {
                let name = self.name(target, &format!("what `{keyword}` binds"))?;
                Ok(Pair {
                    name,
                    target,
                    value,
                    width: self.width(width.first())?,
                    span: self.names.place(binding),
                })
            }
            _ => Err(malformed(binding, "this is not a name and a value in parentheses")),
        };
        list.iter().map(pair).collect()
    }

    /// The values of `let` see none of its names, those of `let*` see the earlier ones, and those of
    /// `letrec` see all.
    pub(super) fn bind_all(
        &mut self,
        entry: &Entry,
        bindings: &Form,
        body: &[Form],
        span: Span,
    ) -> Resolved {
        let pairs = self.pairs(entry.name(), bindings)?;
        self.enter(body);
        let bind = |resolver: &mut Self, pair: &Pair| {
            resolver.scopes.bind(pair.name.clone(), pair.target.span, pair.width)
        };
        let mut parts = vec![];
        match entry.builtin {
            Builtin::LetStar => {
                for pair in &pairs {
                    let value = self.value_of(pair);
                    parts.push(self.initialise(pair, value, |resolver| bind(resolver, pair)));
                }
            }
            Builtin::Letrec => {
                let (first, mut locals) = (self.scopes.visible().len(), vec![]);
                for pair in &pairs {
                    self.check_new(pair.target, first);
                    locals.push(self.bind(pair.name.clone(), pair.target, pair.width));
                }
                if !pairs.iter().all(|pair| self.is_lambda(pair.value)) {
                    parts.extend(
                        locals
                            .iter()
                            .map(|&local| Expr::set_local(local, Expr::int(0, span), span)),
                    );
                }
                for (pair, local) in pairs.iter().zip(locals) {
                    parts.push(Expr::set_local(local, self.value_of(pair), pair.span));
                }
            }
            _ => {
                let values: Vec<_> = pairs.iter().map(|pair| self.value_of(pair)).collect();
                let first = self.scopes.visible().len();
                for (pair, value) in pairs.iter().zip(values) {
                    self.check_new(pair.target, first);
                    parts.push(self.initialise(pair, value, |resolver| bind(resolver, pair)));
                }
            }
        }
        parts.extend(self.exprs(body));
        parts.extend(body.is_empty().then(|| Expr::int(0, span)));
        Ok(self.leave(Expr::sequence(parts, span)))
    }

    fn check_new(&mut self, target: &Form, first: usize) {
        if let Err(error) = self.new_name(target, "what is bound", first) {
            self.report.add(error);
        }
    }

    /// `(let name ((x e)…) form…)` calls a local function, which can call itself by that name.
    pub(super) fn named_let(
        &mut self,
        target: &Form,
        bindings: &Form,
        body: &[Form],
        span: Span,
    ) -> Resolved {
        let (name, pairs) = (self.name(target, "the loop")?, self.pairs("let", bindings)?);
        if let Some(pair) = pairs.iter().find(|pair| pair.width.is_some()) {
            let error = self.names.error(
                pair.target,
                "a named `let` takes no widths",
                "this is a parameter",
            );
            return Err(error.help("wrap each value that is passed, as in `(u8 x)`"));
        }
        self.enter(&[]);
        let values: Vec<_> = pairs.iter().map(|pair| self.value_of(pair)).collect();
        let local = self.bind(name.clone(), target, None);
        self.name_of_lambda = Some(name);
        let fixed: Vec<_> = pairs.iter().map(|pair| pair.target.clone()).collect();
        let function = self.closure(Parameters { fixed: &fixed, rest: None }, body, span);
        fixed
            .iter()
            .zip(&pairs)
            .for_each(|(copy, pair)| self.referents.transfer(copy, pair.target));
        let (mut parts, values) = self.save_all(values, span);
        let call = ExprKind::Apply([vec![Expr::local(local, span)], values].concat());
        let call = [Expr::set_local(local, function, span), self.transfer(call, span)];
        parts.extend(call);
        Ok(self.leave(Expr::sequence(parts, span)))
    }
}
