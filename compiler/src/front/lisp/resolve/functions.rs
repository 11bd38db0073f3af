//! Resolves functions, calls, and the names of functions where they are values.

use super::foreign::advice_on_parameters;
use super::scope::Scopes;
use super::spelling::Referent;
use super::{Resolved, Resolver, empty_function};
use crate::front::lisp::builtins::{Builtin, Entry, MANY, arity_mismatch};
use crate::front::lisp::expand::Operator;
use crate::front::lisp::syntax::{Dialect, Form, FormKind, Mark, Name, number_named, split_rest};
use crate::front::tree::{Constant, DataOp, Expr, ExprKind, FunctionId, Kind, LocalId, Primitive};
use crate::support::diagnostic::Diagnostic;
use crate::support::fault::Fault;
use crate::support::source::Span;
use std::mem;

/// A call of one of these with many arguments is a chain of calls with two, and makes no list.
const ASSOCIATIVE: [&str; 4] = ["min", "max", "gcd", "lcm"];

#[derive(Clone, Copy)]
pub(super) struct Parameters<'a> {
    pub fixed: &'a [Form],
    pub rest: Option<&'a Form>,
}

/// What the head of a call means, apart from any variable.
#[derive(Clone, Copy)]
enum Callee {
    Builtin(&'static Entry),
    Function(FunctionId),
    /// A later definition may take other arguments, so it is called as a value.
    Redefined(FunctionId),
}

impl<'a> Resolver<'a> {
    pub(super) fn parameters<'f>(&self, form: &'f Form) -> Option<Parameters<'f>> {
        let (fixed, rest) = match (form.list(), self.names.dialect) {
            (Some(all), Dialect::Core) => (all, None),
            (Some(all), Dialect::Full) => split_rest(all),
            (None, Dialect::Full) if form.symbol().is_some() => (&[][..], Some(form)),
            (None, _) => return None,
        };
        Some(Parameters { fixed, rest })
    }

    pub(super) fn new_function(
        &mut self,
        name: String,
        parameters: Parameters,
        in_library: bool,
        span: Span,
    ) -> FunctionId {
        let has_rest = parameters.rest.is_some();
        let mut function =
            empty_function(name, parameters.fixed.len() + usize::from(has_rest), in_library, span);
        function.linkage.has_rest = has_rest;
        self.program.functions.push(function)
    }

    /// Resolves the function that `self.scopes` has just been made for.
    pub(super) fn function_body(
        &mut self,
        parameters: Parameters,
        body: &[Form],
        span: Span,
    ) -> Expr {
        for parameter in parameters.fixed.iter().chain(parameters.rest) {
            match self.new_name(parameter, "a parameter", 0) {
                Ok(name) => _ = self.bind(name, parameter, None),
                Err(error) => self.report.add(error),
            }
        }
        self.scoped(body, span)
    }

    pub(super) fn is_lambda(&self, form: &Form) -> bool {
        form.call().is_some_and(|(head, _)| {
            matches!(self.names.operator(&head), Some(Operator::Builtin(entry)) if entry.builtin == Builtin::Lambda)
                && self.find_variable(&head).is_none()
        })
    }

    pub(super) fn lambda(&mut self, list: &Form, body: &[Form], span: Span) -> Resolved {
        let parameters = self.parameters(list).ok_or_else(|| {
            let label = format!("this is {}", list.description());
            let error = self.names.error(list, "parameters must be a list", &label);
            error.help("write (lambda (parameter…) form…)")
        })?;
        Ok(self.closure(parameters, body, span))
    }

    pub(super) fn closure(&mut self, parameters: Parameters, body: &[Form], span: Span) -> Expr {
        let parent = self.scopes.function.map(|id| &self.program.functions[id]);
        let in_library = parent.is_some_and(|parent| parent.in_library);
        let own_name = self.name_of_lambda.take().map_or("lambda".into(), |name| name.to_string());
        let name = match parent.filter(|_| !self.scopes.is_top_level) {
            Some(parent) => {
                format!("{}/{own_name}", parent.name.rsplit('/').next().unwrap_or_default())
            }
            None if own_name == "main" => super::USERS_MAIN.into(),
            None => own_name,
        };
        let id = self.new_function(name, parameters, in_library, span);
        self.enclosing.push(mem::replace(&mut self.scopes, Scopes::of(Some(id), false)));
        let body = self.function_body(parameters, body, span);
        let outer = self.enclosing.pop().expect("it has just been pushed");
        let Scopes { locals, captures, .. } = mem::replace(&mut self.scopes, outer);
        let function = &mut self.program.functions[id];
        (function.body, function.locals) = (body, locals);
        function.linkage.captures = captures.values().copied().collect();
        if captures.is_empty() {
            return Expr::constant(Constant::Function(id), span);
        }
        let captured = captures.keys().map(|&local| Expr::local(local, span));
        Expr::new(ExprKind::Lambda(id, captured.collect()), span)
    }

    /// A name that is no variable: a function, or one of the usual constants.
    pub(super) fn named_value(&mut self, form: &Form, name: &Name) -> Resolved<Constant> {
        let function = match self.operator(form, name) {
            Some(Operator::Function(defined)) => {
                self.warn_of_saved_original(form, defined);
                self.functions.get(defined).map(|&(id, _)| id)
            }
            Some(Operator::Builtin(entry)) if entry.builtin.is_function() => {
                Some(self.operator_as_function(entry))
            }
            Some(Operator::Macro(definition)) if definition.in_library => {
                self.general_form(&name.text)
            }
            _ => None,
        };
        let usual = || match &*name.text {
            "nil" | "null" | "the-empty-stream" | "stream-nil" => Some(Constant::Empty),
            "true" => Some(Constant::Int(1)),
            "false" => Some(Constant::Int(0)),
            other => number_named(other).map(Constant::Int),
        };
        function.map(Constant::Function).or_else(usual).ok_or_else(|| {
            self.referents.note(form, Referent::Local(name.clone()));
            self.unknown_variable(form, name)
        })
    }

    pub(super) fn library_function(&self, name: &str) -> Option<FunctionId> {
        self.functions.get(&Name { text: name.into(), mark: Mark::Library }).map(|&(id, _)| id)
    }

    /// In the library, `%f` is the form of `f` for any count of arguments.
    pub(super) fn general_form(&self, name: &str) -> Option<FunctionId> {
        self.library_function(&format!("%{name}"))
    }

    /// A function that applies an operator to its usual count of arguments.
    fn operator_as_function(&mut self, entry: &'static Entry) -> FunctionId {
        if let Some(&known) = self.operators_as_functions.get(entry.name()) {
            return known;
        }
        let arity = match entry.builtin {
            Builtin::Chain(_) => 2,
            _ => entry.least_arguments.max(1).min(entry.most_arguments),
        };
        let (span, outer) = (self.whole, mem::take(&mut self.scopes));
        let operands = (0..arity).map(|_| Expr::local(self.scopes.temporary(), span)).collect();
        let mut function = empty_function(entry.name().into(), arity, true, span);
        function.body = self.operate(entry.builtin, operands, span);
        function.locals = mem::replace(&mut self.scopes, outer).locals;
        function.linkage.general = self.general_form(entry.name());
        let id = self.program.functions.push(function);
        self.operators_as_functions.insert(entry.name(), id);
        id
    }

    pub(super) fn operator(&mut self, form: &Form, name: &Name) -> Option<&'a Operator> {
        let definition = self.names.definition(name);
        let defined = definition.map_or(name, |(defined, _)| defined);
        self.referents.note(form, Referent::Operator(defined.clone()));
        definition.map(|(_, operator)| operator)
    }

    pub(super) fn call(&mut self, form: &Form, head: &Form, arguments: &[Form]) -> Resolved {
        let span = self.names.place(form);
        let Some(name) = head.name() else {
            if matches!(head.kind, FormKind::Int(_) | FormKind::Text(_)) {
                let label = format!("this is {}, which cannot be called", head.description());
                let error = self.names.error(head, "a call must start with a function", &label);
                return Err(
                    error.help("remove the parentheses, or put `'` before them to make a list")
                );
            }
            let head = self.expr(head);
            return Ok(self.call_value(head, arguments, span));
        };
        let operator = self.operator(head, &name);
        // In the core dialect no variable holds a function.
        let may_be_variable = self.names.dialect == Dialect::Full;
        let variable = may_be_variable.then(|| self.find_variable(&name)).flatten();
        let callee = match operator {
            Some(Operator::Builtin(entry)) if entry.builtin.is_function() => {
                Some(Callee::Builtin(entry))
            }
            Some(Operator::Builtin(entry)) if variable.is_none() || !entry.gives_way() => {
                return self.special_form(entry, form, arguments);
            }
            Some(Operator::Function(defined)) if self.names.redefined.contains(defined) => {
                Some(Callee::Redefined(self.defined_function(form, defined)?))
            }
            Some(Operator::Function(defined)) => {
                Some(Callee::Function(self.defined_function(form, defined)?))
            }
            _ => None,
        };
        match (variable, callee) {
            (None, None) => {
                let error = self.unknown_function(head, &name);
                self.report.add(error);
                self.report_foreign_calls(arguments, &name);
                Ok(Expr::int(0, span))
            }
            (None, Some(callee)) => {
                Ok(self.nested(self.levels_of(callee, arguments.len()), form, |resolver| {
                    let values = resolver.exprs(arguments);
                    resolver.check_count(callee, form, values.len())?;
                    Ok(resolver.call_directly(callee, values, span))
                }))
            }
            (Some(found), None) => {
                let head = self.read(head, &found);
                Ok(self.call_value(head, arguments, span))
            }
            (Some(found), Some(callee)) => {
                let head = self.read(head, &found);
                let levels = self.levels_of(callee, arguments.len());
                Ok(self.nested(levels, form, |resolver| {
                    Ok(resolver.call_either(head, callee, form, arguments))
                }))
            }
        }
    }

    /// How much deeper the tree of a call is than its form.
    fn levels_of(&self, callee: Callee, arguments: usize) -> usize {
        let is_chain = match callee {
            Callee::Builtin(entry) => {
                matches!(entry.builtin, Builtin::Chain(_) | Builtin::Compare(_) | Builtin::List)
            }
            Callee::Function(id) => self.is_associative(id),
            Callee::Redefined(_) => false,
        };
        if is_chain { arguments.saturating_sub(2) } else { 0 }
    }

    fn is_associative(&self, id: FunctionId) -> bool {
        let function = &self.program.functions[id];
        function.in_library && ASSOCIATIVE.contains(&&*function.name)
    }

    fn defined_function(&self, form: &Form, name: &Name) -> Resolved<FunctionId> {
        self.functions.get(name).map(|&(id, _)| id).ok_or_else(|| {
            let title = format!("`{}` has no valid definition", name.text);
            let error = self.names.error(form, title, "called here");
            error.help("write (defun name (parameter…) form…)")
        })
    }

    fn call_value(&mut self, head: Expr, arguments: &[Form], span: Span) -> Expr {
        let parts = [vec![head], self.exprs(arguments)].concat();
        self.transfer(ExprKind::Apply(parts), span)
    }

    /// The variable is called if it holds a function, and otherwise the function of its name.
    fn call_either(&mut self, head: Expr, callee: Callee, form: &Form, arguments: &[Form]) -> Expr {
        let span = self.names.place(form);
        let values = std::iter::once(head).chain(self.exprs(arguments)).collect();
        let (mut parts, saved) = self.save_all(values, span);
        let by_name = match self.check_count(callee, form, arguments.len()) {
            Ok(()) => self.call_directly(callee, saved[1..].to_vec(), span),
            Err(_) => Expr::primitive(Primitive::Fault(Fault::WrongArgumentCount), [], span),
        };
        let test = Expr::primitive(Primitive::Data(DataOp::Is(Kind::Function)), &saved[..1], span);
        parts.push(Expr::branch(test, self.transfer(ExprKind::Apply(saved), span), by_name, span));
        Expr::sequence(parts, span)
    }

    fn call_directly(&mut self, callee: Callee, values: Vec<Expr>, span: Span) -> Expr {
        match callee {
            Callee::Builtin(entry) => self.operate(entry.builtin, values, span),
            Callee::Redefined(id) => {
                let head = Expr::constant(Constant::Function(id), span);
                self.transfer(ExprKind::Apply([vec![head], values].concat()), span)
            }
            Callee::Function(id) if values.len() > 2 && self.is_associative(id) => {
                let pair = |a, b| Expr::new(ExprKind::Call(id, vec![a, b]), span);
                values.into_iter().reduce(pair).expect("there are several")
            }
            Callee::Function(id) => {
                let id = self.program.callee(id, values.len()).expect("the count has been checked");
                self.transfer(ExprKind::Call(id, values), span)
            }
        }
    }

    /// An expression at which control goes elsewhere.
    pub(super) fn transfer(&mut self, kind: ExprKind, span: Span) -> Expr {
        self.scopes.transfers += 1;
        Expr::new(kind, span)
    }

    fn check_count(&self, callee: Callee, form: &Form, count: usize) -> Resolved<()> {
        let id = match callee {
            Callee::Builtin(entry) if entry.accepts(count) => return Ok(()),
            Callee::Builtin(entry) => return Err(self.wrong_usage(entry, form)),
            Callee::Function(id) if self.program.callee(id, count).is_some() => return Ok(()),
            Callee::Redefined(_) => return Ok(()),
            Callee::Function(id) => id,
        };
        let (name, function) = (form.call().map(|call| call.0.text), &self.program.functions[id]);
        let general = function.linkage.general.map_or(function, |id| &self.program.functions[id]);
        let most = if general.linkage.has_rest { MANY } else { function.arity };
        let error = self.wrong_arity(form, &name.unwrap_or_default(), general.required(), most);
        let (definition, parameters) = &self.signatures[&id];
        Err(if function.in_library {
            let names = parameters.list().unwrap_or_default().iter().filter_map(Form::symbol);
            error.help(format!(
                "write ({})",
                names.fold(function.name.clone(), |text, name| text + " " + name)
            ))
        } else {
            let advice = advice_on_parameters(parameters);
            let help = advice.as_deref().unwrap_or("pass one value for each parameter");
            error.label(*definition, "defined here").help(help)
        })
    }

    pub(super) fn wrong_usage(&self, entry: &Entry, form: &Form) -> Diagnostic {
        let error =
            self.wrong_arity(form, entry.name(), entry.least_arguments, entry.most_arguments);
        error.help(format!("write {}", entry.usage))
    }

    fn wrong_arity(&self, form: &Form, name: &str, least: usize, most: usize) -> Diagnostic {
        let given = form.list().unwrap_or_default().len() - 1;
        let title = format!("`{name}` {}", arity_mismatch(least, most, given));
        let label = if given < least { "too few arguments" } else { "too many arguments" };
        self.names.error(form, title, label)
    }

    /// Assignments that keep the values, and an expression that reads each.
    pub(super) fn save_all(&mut self, values: Vec<Expr>, span: Span) -> (Vec<Expr>, Vec<Expr>) {
        let mut assignments = vec![];
        let mut save = |value: Expr| {
            if matches!(value.kind, ExprKind::Constant(_)) {
                return value;
            }
            let local: LocalId = self.scopes.temporary();
            assignments.push(Expr::set_local(local, value, span));
            Expr::local(local, span)
        };
        let saved = values.into_iter().map(&mut save).collect();
        (assignments, saved)
    }

    /// Applies a built-in function to operands of a count that it accepts.
    fn operate(&mut self, builtin: Builtin, mut operands: Vec<Expr>, span: Span) -> Expr {
        let int = |value| Expr::int(value, span);
        match builtin {
            Builtin::Primitive(primitive) => Expr::primitive(primitive, operands, span),
            Builtin::Compare(primitive) if operands.len() == 2 => {
                Expr::primitive(primitive, operands, span)
            }
            Builtin::Compare(primitive) => {
                let (mut parts, saved) = self.save_all(operands, span);
                let tests =
                    saved.windows(2).rev().map(|pair| Expr::primitive(primitive, pair, span));
                parts.extend(tests.reduce(|rest, test| Expr::branch(test, rest, int(0), span)));
                Expr::sequence(parts, span)
            }
            Builtin::BitNot => {
                Expr::primitive(Primitive::BitXor, [operands.remove(0), int(-1)], span)
            }
            Builtin::Chain(primitive) => {
                if primitive == Primitive::Sub && operands.len() == 1 {
                    operands.insert(0, int(0));
                }
                let applied =
                    operands.into_iter().reduce(|a, b| Expr::primitive(primitive, [a, b], span));
                applied.unwrap_or(int((primitive == Primitive::Mul).into()))
            }
            Builtin::List => {
                let empty = Expr::constant(Constant::Empty, span);
                operands.into_iter().rfold(empty, |rest, item| super::data::cons(item, rest, span))
            }
            Builtin::Print | Builtin::Error => {
                self.print(builtin == Builtin::Error, operands, span)
            }
            _ => unreachable!("the others are special forms"),
        }
    }

    /// A line of `display`s, so that printing makes no list.
    fn print(&mut self, is_error: bool, operands: Vec<Expr>, span: Span) -> Expr {
        let display = self.library_function("display").expect("the library has it");
        let character =
            |byte: u8| Expr::primitive(Primitive::PrintChar, [Expr::int(byte.into(), span)], span);
        let (mut parts, saved) = self.save_all(operands, span);
        for (index, value) in saved.into_iter().enumerate() {
            parts.extend((is_error && index > 0).then(|| character(b' ')));
            parts.push(Expr::new(ExprKind::Call(display, vec![value]), span));
        }
        let raise = Expr::primitive(Primitive::Fault(Fault::ErrorRaised), [], span);
        parts.extend([character(b'\n'), if is_error { raise } else { Expr::int(0, span) }]);
        Expr::sequence(parts, span)
    }
}
