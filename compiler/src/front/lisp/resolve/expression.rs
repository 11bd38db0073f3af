//! Resolves one expression: literals, variables, calls and operators.

use super::scope::Binding;
use super::spelling::Referent;
use super::{GlobalName, Resolved, Resolver};
use crate::front::lisp::builtins::{Builtin, Entry, arity_mismatch};
use crate::front::lisp::expand::Operator;
use crate::front::lisp::syntax::{Form, FormKind, Mark, Name};
use crate::front::tree::{
    Array, ArrayId, Constant, Expr, ExprKind, FunctionId, LocalId, Primitive, Variable,
};
use crate::support::diagnostic::Diagnostic;
use crate::support::limits::{MAX_ARRAY_CELLS, MAX_ARRAY_LENGTH, MAX_DEPTH};
use crate::support::source::Span;
use std::rc::Rc;

/// What a variable's name has been found to mean.
pub(super) struct Found {
    meaning: Meaning,
    referent: Referent,
    /// Where it is defined.
    pub span: Span,
}

enum Meaning {
    Local(LocalId),
    Global(GlobalName),
}

impl Found {
    /// As a variable that `function` can assign, which a constant is not.
    pub(super) fn variable(&self, function: FunctionId) -> Option<Variable> {
        match self.meaning {
            Meaning::Local(id) => Some(Variable::Local(function, id)),
            Meaning::Global(GlobalName::Variable(id)) => Some(Variable::Global(id)),
            Meaning::Global(GlobalName::Constant(_)) => None,
        }
    }
}

impl<'a> Resolver<'a> {
    /// A form with an error is reported and stands as 0, so that later errors are found too.
    pub(super) fn expr(&mut self, form: &Form) -> Expr {
        let scope = self.scopes.newest();
        let expr = self.nested(1, form, |resolver| resolver.try_expr(form));
        Expr { scope: expr.scope.or(scope), ..expr }
    }

    /// Runs `resolve` on a part of the tree that lies `levels` further down.
    pub(super) fn nested(
        &mut self,
        levels: usize,
        form: &Form,
        resolve: impl FnOnce(&mut Self) -> Resolved,
    ) -> Expr {
        self.depth += levels;
        let resolved =
            if self.depth > MAX_DEPTH { Err(self.too_deep(form)) } else { resolve(self) };
        self.depth -= levels;
        resolved.unwrap_or_else(|error| {
            self.report.add(error);
            Expr::int(0, form.span)
        })
    }

    fn too_deep(&self, form: &Form) -> Diagnostic {
        let label = format!("this is past the limit of {MAX_DEPTH} levels");
        self.names
            .error(form, "forms are nested too deeply", &label)
            .note("each clause of `cond` and each argument of `and`, `or` or `+` is one level")
            .help("move a part into a function")
    }

    pub(super) fn exprs(&mut self, forms: &[Form]) -> Vec<Expr> {
        forms.iter().map(|form| self.expr(form)).collect()
    }

    pub(super) fn sequence(&mut self, forms: &[Form], span: Span) -> Expr {
        Expr::sequence(self.exprs(forms), span)
    }

    fn try_expr(&mut self, form: &Form) -> Resolved {
        let kind = match &form.kind {
            FormKind::Int(value) => ExprKind::Constant(Constant::Int(*value)),
            FormKind::Text(bytes) => ExprKind::Constant(Constant::Array(self.literal(bytes, form))),
            FormKind::Symbol(_) => match self.variable(form)?.meaning {
                Meaning::Local(id) => ExprKind::Local(id),
                Meaning::Global(GlobalName::Variable(id)) => ExprKind::Global(id),
                Meaning::Global(GlobalName::Constant(value)) => ExprKind::Constant(value),
            },
            FormKind::List(items) => return self.list(form, items),
            FormKind::Prefixed(prefix, _) => {
                let title =
                    format!("{} has no meaning outside a macro's template", prefix.description());
                let error = self.names.error(form, title, "this is not in a `defmacro`");
                return Err(error.help("remove it; arguments are separated by spaces alone"));
            }
        };
        Ok(Expr::new(kind, self.names.place(form)))
    }

    fn variable(&mut self, form: &Form) -> Resolved<Found> {
        let name = self.name(form, "a variable")?;
        let Some(found) = self.find_variable(&name) else {
            self.referents.note(form, Referent::Local(name.clone()));
            return Err(self.unknown_variable(form, &name));
        };
        if name.mark != Mark::User {
            let as_written = self.find_variable(found.referent.name());
            if as_written.is_some_and(|other| other.referent != found.referent) {
                self.referents.note_hidden(found.referent.clone());
            }
        }
        self.referents.note(form, found.referent.clone());
        Ok(found)
    }

    fn operator(&mut self, form: &Form, name: &Name) -> Option<&'a Operator> {
        let definition = self.names.definition(name);
        let defined = definition.map_or(name, |(defined, _)| defined);
        self.referents.note(form, Referent::Operator(defined.clone()));
        definition.map(|(_, operator)| operator)
    }

    /// What a template does not bind, it takes from the place of its definition.
    pub(super) fn find_variable(&self, name: &Name) -> Option<Found> {
        let definition = self.names.expansion(name.mark).map(|expansion| &expansion.definition);
        let site = definition.filter(|found| !found.in_library).map(|found| found.span);
        let as_written = Name { mark: Mark::User, ..name.clone() };
        let local = |&Binding { ref name, local, span }: &Binding| {
            let referent = self.scopes.referent(name.clone(), local);
            Found { meaning: Meaning::Local(local), referent, span }
        };
        let global = |name: &Name| {
            let &(global, span) = self.globals.get(name)?;
            Some(Found {
                meaning: Meaning::Global(global),
                referent: Referent::Global(name.clone()),
                span,
            })
        };
        (self.scopes.find(name).map(local))
            .or_else(|| global(name))
            .or_else(|| self.scopes.find_at_macro(&as_written, site?).map(local))
            .or_else(|| self.names.candidates(name).find_map(|name| global(&name)))
            .or_else(|| site.and(self.scopes.find_outermost(&as_written)).map(local))
    }

    fn list(&mut self, form: &Form, items: &[Form]) -> Resolved {
        let Some((head, arguments)) = items.split_first() else {
            let error =
                self.names.error(form, "an empty list has no value", "nothing is called here");
            return Err(error.help("write `0` or `(do)` to do nothing"));
        };
        let Some(name) = head.name() else {
            let label = format!("this is {}, which cannot be called", head.description());
            let error = self.names.error(head, "a list must start with a name", &label);
            return Err(
                error.help("remove the parentheses, or write `(do …)` to run several forms")
            );
        };
        match self.operator(head, &name) {
            Some(Operator::Builtin(entry)) => self.builtin(entry, form, arguments),
            Some(Operator::Function(defined)) => self.call(defined, form, arguments),
            Some(Operator::Macro(_)) | None => Err(self.unknown_function(head, &name)),
        }
    }

    fn call(&mut self, name: &Name, form: &Form, arguments: &[Form]) -> Resolved {
        let values = self.exprs(arguments);
        let Some(&(id, definition)) = self.functions.get(name) else {
            let title = format!("`{}` has no valid definition", name.text);
            let error = self.names.error(form, title, "called here");
            return Err(error.help("write (defun name (parameter…) form…)"));
        };
        let function = &self.program.functions[id];
        if values.len() != function.arity {
            let error = self.wrong_arity(form, &name.text, function.arity, function.arity);
            if !function.in_library {
                return Err(error
                    .label(definition, "defined here")
                    .help("pass one value for each parameter"));
            }
            let parameters = function.locals.iter().take(function.arity).flatten();
            let usage =
                parameters.fold(function.name.clone(), |text, local| text + " " + &local.name);
            return Err(error.help(format!("write ({usage})")));
        }
        Ok(Expr::new(ExprKind::Call(id, values), self.names.place(form)))
    }

    fn wrong_arity(&self, form: &Form, name: &str, least: usize, most: usize) -> Diagnostic {
        let given = form.list().unwrap_or_default().len() - 1;
        let title = format!("`{name}` {}", arity_mismatch(least, most, given));
        let label = if given < least { "too few arguments" } else { "too many arguments" };
        self.names.error(form, title, label)
    }

    fn builtin(&mut self, entry: &Entry, form: &Form, arguments: &[Form]) -> Resolved {
        if !(entry.least_arguments..=entry.most_arguments).contains(&arguments.len()) {
            return Err(self.misused(entry, form, arguments));
        }
        let span = self.names.place(form);
        let nothing = Expr::int(0, span);
        Ok(match entry.builtin {
            Builtin::Do => self.sequence(arguments, span),
            Builtin::If => self.branch(arguments, span),
            Builtin::Cond => self.cond(form, arguments),
            Builtin::And => self.and(form, arguments),
            Builtin::Or => self.or(form, arguments),
            Builtin::While => self.repeat(arguments, span),
            Builtin::Let => self.bind_all(&arguments[0], &arguments[1..], span)?,
            Builtin::Define => {
                let name = self.name(&arguments[0], "what is defined");
                let name = name.map_err(|error| error.note("a function is made with `defun`"))?;
                let value = self.expr(&arguments[1]);
                self.bind_local(name, &arguments[0], value, span)
            }
            Builtin::Set => self.assign(&arguments[0], &arguments[1], span)?,
            Builtin::MakeString => self.make_string(&arguments[0], form)?,
            Builtin::BitNot => {
                let operands = [self.expr(&arguments[0]), Expr::int(-1, span)];
                Expr::primitive(Primitive::BitXor, operands, span)
            }
            Builtin::Chain(primitive) => self.chain(primitive, form, arguments),
            Builtin::Primitive(primitive) => {
                Expr::primitive(primitive, self.exprs(arguments), span)
            }
            Builtin::Asm => self.asm(form, arguments)?,
            Builtin::OnInterrupt => self.set_handler(&arguments[0]).map(|()| nothing)?,
            Builtin::Defun => self.check_defun(entry, arguments).map(|()| nothing)?,
            Builtin::Defmacro => {
                let name = self.name(&arguments[0], "what is defined")?;
                self.referents.note(&arguments[0], Referent::Operator(name));
                self.referents.note_pattern(&arguments[1]);
                self.scopes.note_macro(arguments[0].span);
                nothing
            }
            Builtin::Defconst | Builtin::Defvar | Builtin::Include => nothing,
        })
    }

    fn misused(&mut self, entry: &Entry, form: &Form, arguments: &[Form]) -> Diagnostic {
        let error =
            self.wrong_arity(form, entry.name(), entry.least_arguments, entry.most_arguments);
        let error = error.help(format!("write {}", entry.usage));
        match (entry.builtin, arguments.first().and_then(Form::name)) {
            (Builtin::If, _) if arguments.len() > 3 => {
                error.note("`(do …)` makes one form of several")
            }
            // Its uses would otherwise be errors too.
            (Builtin::Define, Some(name)) => {
                self.bind(name, &arguments[0]);
                error
            }
            _ => error,
        }
    }

    fn check_defun(&self, entry: &Entry, arguments: &[Form]) -> Resolved<()> {
        let usage = |error: Diagnostic| error.help(format!("write {}", entry.usage));
        self.name(&arguments[0], "what is defined").map_err(usage)?;
        if arguments[1].list().is_none() {
            let label = format!("this is {}", arguments[1].description());
            return Err(usage(self.names.error(
                &arguments[1],
                "parameters must be a list",
                &label,
            )));
        }
        Ok(())
    }

    fn assign(&mut self, target: &Form, value: &Form, span: Span) -> Resolved {
        let value = self.expr(value);
        let Found { meaning, span: definition, .. } = self.variable(target)?;
        match meaning {
            Meaning::Local(id) => Ok(Expr::set_local(id, value, span)),
            Meaning::Global(GlobalName::Variable(id)) => {
                Ok(Expr::new(ExprKind::SetGlobal(id, Box::new(value)), span))
            }
            Meaning::Global(GlobalName::Constant(_)) => Err(self
                .names
                .error(target, "a constant cannot be changed", "assigned here")
                .label(definition, "defined as a constant here")
                .help("define it with `defvar`")),
        }
    }

    fn chain(&mut self, primitive: Primitive, form: &Form, arguments: &[Form]) -> Expr {
        let span = self.names.place(form);
        self.nested(arguments.len().saturating_sub(2), form, |resolver| {
            let mut operands = resolver.exprs(arguments);
            if primitive == Primitive::Sub && operands.len() == 1 {
                operands.insert(0, Expr::int(0, span));
            }
            let applied =
                operands.into_iter().reduce(|a, b| Expr::primitive(primitive, [a, b], span));
            Ok(applied.unwrap_or(Expr::int((primitive == Primitive::Mul).into(), span)))
        })
    }

    fn literal(&mut self, bytes: &Rc<[u8]>, form: &Form) -> ArrayId {
        *self.literals.entry(bytes.clone()).or_insert_with(|| {
            let (length, span) = (bytes.len() as u32 + 1, self.names.place(form));
            self.program.arrays.push(Array { text: Some(bytes.to_vec()), length, name: None, span })
        })
    }

    fn make_string(&mut self, length: &Form, form: &Form) -> Resolved {
        let cells = match self.constant(length) {
            Some(Constant::Int(n @ 0..=MAX_ARRAY_LENGTH)) => n as u32 + 1,
            None => 1,
            Some(other) => {
                let label = match other {
                    Constant::Int(n) => format!("this is {n}"),
                    _ => "this is a string".into(),
                };
                let error = self.names.error(length, "array length out of range", &label);
                return Err(error.help(format!("give a number from 0 to {MAX_ARRAY_LENGTH}")));
            }
        };
        let before = self.array_cells;
        self.array_cells += u64::from(cells);
        if before <= MAX_ARRAY_CELLS && self.array_cells > MAX_ARRAY_CELLS {
            let label = format!("this takes them past {MAX_ARRAY_CELLS} bytes");
            return Err(self.names.error(form, "the arrays are too large", &label));
        }
        let span = self.names.place(form);
        let id = self.program.arrays.push(Array { text: None, length: cells, name: None, span });
        Ok(Expr::new(ExprKind::Constant(Constant::Array(id)), span))
    }

    fn set_handler(&mut self, form: &Form) -> Resolved<()> {
        let name = self.name(form, "the handler")?;
        let function = match self.operator(form, &name) {
            Some(Operator::Function(defined)) => self.functions.get(defined),
            Some(_) => None,
            None => return Err(self.unknown_function(form, &name)),
        };
        let Some(&(id, _)) = function.filter(|(id, _)| self.program.functions[*id].arity == 1)
        else {
            let title = "the handler must be a function of one parameter";
            let error = self.names.error(form, title, "this is not one");
            return Err(error.help("write (defun name (byte) form…); it gets the device's byte"));
        };
        if let Some(first) = self.handler_form.replace(form.span) {
            let error =
                self.names.error(form, "a program has one interrupt handler", "a second one");
            return Err(error
                .label(first, "the first")
                .help("tell the devices apart inside one handler"));
        }
        self.program.handler = Some(id);
        Ok(())
    }
}
