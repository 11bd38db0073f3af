//! Resolves one expression: literals, variables and special forms.

use super::data::describe;
use super::spelling::Referent;
use super::{Resolved, Resolver};
use crate::front::lisp::builtins::{Builtin, Entry};
use crate::front::lisp::expand::Operator;
use crate::front::lisp::syntax::{Dialect, Form, FormKind, Mark, Prefix};
use crate::front::tree::{Array, Constant, Expr};
use crate::support::diagnostic::Diagnostic;
use crate::support::limits::{MAX_ARRAY_CELLS, MAX_ARRAY_LENGTH, MAX_DEPTH};
use crate::support::source::Span;

impl Resolver<'_> {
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
        let constant = match &form.kind {
            FormKind::Int(value) => Constant::Int(*value),
            FormKind::Text(bytes) => Constant::Array(self.literal(bytes, form)),
            FormKind::Symbol(_) => {
                let name = self.name(form, "a variable")?;
                match self.find_variable(&name) {
                    Some(found) => return Ok(self.read(form, &found)),
                    None => self.named_value(form, &name)?,
                }
            }
            FormKind::List(items) => match items.split_first() {
                Some((head, arguments)) => return self.call(form, head, arguments),
                None => Constant::Empty,
            },
            FormKind::Prefixed(Prefix::Backquote, inner) if self.names.dialect == Dialect::Full => {
                return self.quasiquote(&inner[0], 1);
            }
            FormKind::Prefixed(..) => {
                let title = "a comma has no meaning outside a backquote";
                let error = self.names.error(form, title, "no backquote is around this");
                return Err(error.help("remove it; arguments are separated by spaces alone"));
            }
        };
        Ok(Expr::constant(constant, self.names.place(form)))
    }

    pub(super) fn special_form(
        &mut self,
        entry: &Entry,
        form: &Form,
        arguments: &[Form],
    ) -> Resolved {
        if !entry.accepts(arguments.len()) {
            return Err(self.misused(entry, form, arguments));
        }
        let span = self.names.place(form);
        let nothing = Expr::int(0, span);
        Ok(match entry.builtin {
            Builtin::Do => {
                self.refuse_schemes_loop(form, arguments)?;
                self.sequence(arguments, span)
            }
            Builtin::If => self.branch(arguments, span),
            Builtin::Cond => self.cond(form, arguments),
            Builtin::Case => self.case(form, &arguments[0], &arguments[1..]),
            Builtin::And => self.and(form, arguments),
            Builtin::Or => self.or(form, arguments),
            Builtin::While => self.repeat(arguments, span),
            Builtin::For => self.count(&arguments[0], &arguments[1..], span)?,
            Builtin::Break => self.leave_loop(form)?,
            Builtin::Return => self.leave_function(form, arguments.first())?,
            Builtin::Let if arguments[0].symbol().is_some() && arguments.len() > 2 => {
                self.named_let(&arguments[0], &arguments[1], &arguments[2..], span)?
            }
            Builtin::Let | Builtin::LetStar | Builtin::Letrec => {
                self.bind_all(entry, &arguments[0], &arguments[1..], span)?
            }
            Builtin::Define => self.define(&arguments[0], &arguments[1], arguments.get(2), span)?,
            Builtin::Set => self.assign(&arguments[0], &arguments[1], span)?,
            Builtin::Lambda => self.lambda(&arguments[0], &arguments[1..], span)?,
            Builtin::Quote => self.once(form, |resolver| resolver.datum(&arguments[0]))?,
            Builtin::VectorLiteral => self.once(form, |resolver| resolver.datum(form))?,
            Builtin::Table(size) => {
                self.once(form, |resolver| resolver.table(size, arguments, form))?
            }
            Builtin::MakeString => {
                self.once(form, |resolver| resolver.make_string(&arguments[0], form))?
            }
            Builtin::Asm => self.asm(form, arguments)?,
            Builtin::OnInterrupt => self.set_handler(&arguments[0]).map(|()| nothing)?,
            Builtin::Defun => self.check_defun(entry, arguments).map(|()| nothing)?,
            Builtin::Defmacro => {
                let name = self.name(&arguments[0], "what is defined")?;
                self.referents.note(&arguments[0], Referent::Operator(name));
                self.referents.note_pattern(&arguments[1]);
                self.scopes.note_site(arguments[0].span, Mark::User);
                nothing
            }
            Builtin::Defconst | Builtin::Defvar | Builtin::Include => nothing,
            _ => unreachable!("the others are functions"),
        })
    }

    fn misused(&mut self, entry: &Entry, form: &Form, arguments: &[Form]) -> Diagnostic {
        let error = self.wrong_usage(entry, form);
        match (entry.builtin, arguments.first().and_then(Form::name)) {
            (Builtin::If, _) if arguments.len() > 3 => {
                error.note("`(do …)` makes one form of several")
            }
            // Its uses would otherwise be errors too.
            (Builtin::Define, Some(name)) => {
                self.bind(name, &arguments[0], None);
                error
            }
            _ => error,
        }
    }

    fn check_defun(&mut self, entry: &Entry, arguments: &[Form]) -> Resolved<()> {
        let usage = |error: Diagnostic| error.help(format!("write {}", entry.usage));
        self.name(&arguments[0], "what is defined").map_err(usage)?;
        if self.parameters(&arguments[1]).is_none() {
            let label = format!("this is {}", arguments[1].description());
            return Err(usage(self.names.error(
                &arguments[1],
                "parameters must be a list",
                &label,
            )));
        }
        // A `defun` inside another sees what the outer one sees.
        let (site, mark) = (arguments[0].span, arguments[0].mark);
        match self.defun_site {
            Some(outer) => _ = self.nested_defuns.insert((site, mark), outer),
            None => self.enclosing.first_mut().unwrap_or(&mut self.scopes).note_site(site, mark),
        }
        Ok(())
    }

    fn make_string(&mut self, length: &Form, form: &Form) -> Resolved<Constant> {
        let cells = match self.constant(length, None) {
            Some(Constant::Int(n @ 0..=MAX_ARRAY_LENGTH)) => n as u32 + 1,
            None => 1,
            Some(other) => {
                let error = self.names.error(length, "array length out of range", &describe(other));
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
        let id = self.program.arrays.push(Array {
            text: None,
            length: cells,
            name: None,
            span,
            is_trusted: false,
        });
        Ok(Constant::Array(id))
    }

    fn set_handler(&mut self, form: &Form) -> Resolved<()> {
        let name = self.name(form, "the handler")?;
        let function = match self.operator(form, &name) {
            Some(Operator::Function(defined)) => self.functions.get(defined),
            Some(_) => None,
            None => return Err(self.unknown_function(form, &name)),
        };
        let Some(&(id, _)) = function.filter(|(id, _)| {
            self.program.functions[*id].arity == 1 && self.program.functions[*id].required() == 1
        }) else {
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
