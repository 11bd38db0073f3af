//! Finds the variable that a name means, and reaches it from the function in hand.
//!
//! A variable of an enclosing function is captured by each function on the way in. A `define` of
//! the top level exists only once, so one that a function uses becomes a global instead.

use super::scope::{Binding, Later, Prologue, Scopes, Width};
use super::spelling::Referent;
use super::{GlobalName, Resolved, Resolver};
use crate::front::lisp::builtins::Builtin;
use crate::front::lisp::expand::Operator;
use crate::front::lisp::syntax::{Form, Mark, Name};
use crate::front::tree::{
    Constant, Expr, ExprKind, Global, GlobalId, LocalId, Primitive, Variable,
};
use crate::support::source::Span;
use rustc_hash::FxHashMap;

/// What a variable's name has been found to mean.
pub(super) struct Found {
    meaning: Meaning,
    referent: Referent,
    width: Width,
    /// Where it is defined.
    pub span: Span,
}

/// A level counts the functions around the one that has the variable.
#[derive(Clone, Copy)]
enum Meaning {
    Local {
        level: usize,
        local: LocalId,
    },
    /// It will be defined by the scope at this depth of its function.
    Later {
        level: usize,
        depth: usize,
    },
    /// A `define` of the top level, seen from a function.
    TopLevel(LocalId),
    Global(GlobalName),
}

impl Resolver<'_> {
    /// The functions around the form in hand, outermost first.
    fn frames(&self) -> impl DoubleEndedIterator<Item = (usize, &Scopes)> {
        self.enclosing.iter().enumerate().chain([(self.enclosing.len(), &self.scopes)])
    }

    fn frame(&mut self, level: usize) -> &mut Scopes {
        self.enclosing.get_mut(level).unwrap_or(&mut self.scopes)
    }

    /// What a template does not bind, it takes from the place of its definition.
    pub(super) fn find_variable(&self, name: &Name) -> Option<Found> {
        let definition = self.names.expansion(name.mark).map(|expansion| &expansion.definition);
        let site = definition.filter(|found| !found.in_library).map(|found| found.span);
        let root = self.enclosing.first().unwrap_or(&self.scopes);
        let top_level = if root.is_top_level { root } else { &self.top_level };
        let outer_names = || self.names.candidates(name).skip(1).filter(|_| site.is_some());

        let bound = |level: usize, frame: &Scopes, binding: &Binding| {
            let is_shared = !self.scopes.is_top_level && frame.is_outermost(binding);
            let &Binding { ref name, local, span, width } = binding;
            let meaning =
                if is_shared { Meaning::TopLevel(local) } else { Meaning::Local { level, local } };
            Found { meaning, referent: frame.referent(name.clone(), local), width, span }
        };
        let at_top = |binding: Option<&Binding>| Some(bound(0, top_level, binding?));
        let at_macro =
            || outer_names().find_map(|name| at_top(top_level.find_at(&name, site?, Mark::User)));
        let global = |name: &Name| {
            let &(global, span, width) = self.globals.get(name)?;
            let referent = Referent::Global(name.clone());
            Some(Found { meaning: Meaning::Global(global), referent, width, span })
        };
        let later = |name: &Name, levels: usize| {
            self.enclosing.iter().take(levels).enumerate().rev().find_map(|(level, frame)| {
                let (depth, &Later { span, width, .. }) = frame.find_later(name)?;
                let referent = Referent::Local(name.clone());
                Some(Found { meaning: Meaning::Later { level, depth }, referent, width, span })
            })
        };
        let nearest = (self.frames().rev())
            .find_map(|(level, frame)| Some(bound(level, frame, frame.find(name)?)))
            .or_else(|| global(name))
            .or_else(|| at_macro().filter(|_| root.is_top_level))
            .or_else(|| self.names.candidates(name).find_map(|name| global(&name)));
        if root.is_top_level {
            return nearest
                .or_else(|| later(name, usize::MAX))
                .or_else(|| outer_names().find_map(|name| at_top(root.find_outermost(&name))))
                .or_else(|| {
                    outer_names().find_map(|name| {
                        later(&name, 1).filter(|found| {
                            matches!(found.meaning, Meaning::Later { depth: 0, .. })
                        })
                    })
                });
        }
        let (place, mark) = self.defun_site.unwrap_or((self.whole, Mark::User));
        nearest
            .or_else(|| at_top(top_level.find_at(name, place, mark)))
            .or_else(|| later(name, usize::MAX))
            .or_else(|| at_top(top_level.find_first(name)))
            .or_else(at_macro)
            .or_else(|| outer_names().find_map(|name| at_top(top_level.find_first(&name))))
    }

    /// Notes what the form means, for `--emit expand`.
    fn note(&mut self, form: &Form, found: &Found) {
        if form.mark != Mark::User {
            let as_written = self.find_variable(found.referent.name());
            if as_written.is_some_and(|other| other.referent != found.referent) {
                self.referents.note_hidden(found.referent.clone());
            }
        }
        self.referents.note(form, found.referent.clone());
        self.referents.uses.push((form.span, found.span));
    }

    pub(super) fn read(&mut self, form: &Form, found: &Found) -> Expr {
        self.note(form, found);
        let name = found.referent.name();
        let kind = match found.meaning {
            Meaning::Global(GlobalName::Constant(value)) => ExprKind::Constant(value),
            Meaning::Global(GlobalName::Variable(id)) => ExprKind::Global(id),
            Meaning::TopLevel(local) => ExprKind::Global(self.share(local, name, found.span)),
            Meaning::Local { level, local } => ExprKind::Local(self.capture(level, local, name)),
            Meaning::Later { level, depth } => {
                let local = self.frame(level).reserve(depth, name);
                if depth == 0 && self.frame(level).is_top_level {
                    ExprKind::Global(self.share(local, name, found.span))
                } else {
                    ExprKind::Local(self.capture(level, local, name))
                }
            }
        };
        Expr::new(kind, self.names.place(form))
    }

    fn share(&mut self, local: LocalId, name: &Name, span: Span) -> GlobalId {
        let global = || Global { name: name.to_string(), initial: Constant::Int(0), span };
        *self.shared.entry(local).or_insert_with(|| self.program.globals.push(global()))
    }

    fn capture(&mut self, level: usize, local: LocalId, name: &Name) -> LocalId {
        (level..self.enclosing.len()).fold(local, |outer, level| {
            self.frame(level).captured.insert(outer);
            self.frame(level + 1).capture(outer, name)
        })
    }

    pub(super) fn assign(&mut self, target: &Form, value: &Form, span: Span) -> Resolved {
        self.name_of_lambda = target.name().filter(|_| self.is_lambda(value));
        let value = self.expr(value);
        self.name_of_lambda = None;
        let name = self.name(target, "a variable")?;
        let Some(found) = self.find_variable(&name) else {
            let global =
                self.replaceable(target, &name).ok_or_else(|| self.cannot_assign(target, &name))?;
            return Ok(Expr::new(ExprKind::SetGlobal(global, Box::new(value)), span));
        };
        let value = wrapped(value, found.width);
        match self.read(target, &found).kind {
            ExprKind::Local(id) => Ok(Expr::set_local(id, value, span)),
            ExprKind::Global(id) => Ok(Expr::new(ExprKind::SetGlobal(id, Box::new(value)), span)),
            _ => Err(self
                .names
                .error(target, "a constant cannot be changed", "assigned here")
                .label(found.span, "defined as a constant here")
                .help("define it with `defvar`")),
        }
    }

    /// The global that stands for a function of the program's own, once that is assigned.
    fn replaceable(&mut self, form: &Form, name: &Name) -> Option<GlobalId> {
        let Operator::Function(defined) = self.operator(form, name)? else { return None };
        let &(id, span) = self.functions.get(defined).filter(|_| defined.mark != Mark::Library)?;
        let global = || Global { name: defined.to_string(), initial: Constant::Function(id), span };
        Some(*self.replaced.entry(id).or_insert_with(|| self.program.globals.push(global())))
    }

    /// The variable of that name that the function in hand could assign, if any.
    pub(super) fn assignable(&self, name: &Name) -> Option<(Variable, Span)> {
        let found = self.find_variable(name)?;
        let variable = match found.meaning {
            Meaning::Local { level, local } if level == self.enclosing.len() => {
                Variable::Local(self.scopes.function?, local)
            }
            Meaning::Global(GlobalName::Variable(id)) => Variable::Global(id),
            _ => return None,
        };
        Some((variable, found.span))
    }

    pub(super) fn width(&self, form: Option<&Form>) -> Resolved<Width> {
        use Primitive::{Signed, Unsigned};
        let Some(form) = form else { return Ok(None) };
        Ok(Some(match form.symbol().unwrap_or_default() {
            "u8" => Unsigned(1),
            "u16" => Unsigned(2),
            "u24" => Unsigned(3),
            "i8" => Signed(1),
            "i16" => Signed(2),
            _ => {
                let error =
                    self.names.error(form, "only a width may follow the value", "this is not one");
                return Err(error.help("remove it, or write `u8`, `u16`, `u24`, `i8` or `i16`"));
            }
        }))
    }

    /// Opens a scope whose own forms are these.
    pub(super) fn enter(&mut self, forms: &[Form]) {
        let mut later = FxHashMap::default();
        forms.iter().for_each(|form| self.foresee_defines(form, &mut later));
        self.scopes.enter(later);
    }

    /// Ends the scope that `body` ran in.
    pub(super) fn leave(&mut self, body: Expr) -> Expr {
        let (Prologue { fresh, zeroed }, span) = (self.scopes.leave(), body.span);
        if fresh.is_empty() {
            return body;
        }
        let zeros =
            zeroed.into_iter().map(|local| Expr::set_local(local, Expr::int(0, span), span));
        let declaration = Expr::new(ExprKind::Declare(fresh), span);
        Expr::sequence([declaration].into_iter().chain(zeros).chain([body]).collect(), span)
    }

    /// Finds the `define`s in a form that belong to the scope around it.
    fn foresee_defines(&self, form: &Form, later: &mut FxHashMap<Name, Later>) {
        let items = form.list().unwrap_or_default();
        let builtin = match form.call().and_then(|(head, _)| self.names.operator(&head)) {
            Some(Operator::Builtin(entry)) => Some(entry.builtin),
            _ => None,
        };
        if matches!(
            builtin,
            None | Some(Builtin::Do | Builtin::Define | Builtin::Set | Builtin::Return)
        ) || builtin.is_some_and(Builtin::is_function)
        {
            items.iter().for_each(|item| self.foresee_defines(item, later));
        }
        if let (Some(Builtin::Define), [_, target, _, width @ ..]) = (builtin, items)
            && let Some(name) = target.name()
        {
            let width = self.width(width.first()).unwrap_or_default();
            later.entry(name).or_insert(Later::new(target.span, width));
        }
    }
}

pub(super) fn wrapped(value: Expr, width: Width) -> Expr {
    let span = value.span;
    width.into_iter().fold(value, |value, wrap| Expr::primitive(wrap, [value], span))
}
