//! Explains why a name is unknown.

use super::Resolver;
use super::foreign::{advice_on_function, advice_on_variable};
use crate::front::lisp::builtins::is_private;
use crate::front::lisp::expand::Operator;
use crate::front::lisp::syntax::{Form, Mark, Name};
use crate::support::diagnostic::{Diagnostic, nearest};

const DASHES: [char; 3] = ['−', '–', '—'];

impl Resolver<'_> {
    pub(super) fn unknown_variable(&self, form: &Form, name: &Name) -> Diagnostic {
        let text = &*name.text;
        let error =
            self.names.error(form, format!("unknown variable `{text}`"), "not defined here");
        if self.report.is_full() {
            return error;
        }
        if let Some(advice) = advice_on_variable(text) {
            return error.help(advice);
        }
        let mut visible = self.scopes.visible().iter();
        if let Some(span) = self.scopes.ended(name) {
            error
                .label(span, "the scope of this definition has ended")
                .help("define it before the form that holds this definition, and use `set!` there")
        } else if let Some((_, later)) = self.scopes.find_later(name) {
            error
                .label(later.span, "it is defined only here")
                .help("move the definition before this use")
        } else if let Some(binding) = visible.rfind(|binding| binding.name.text == name.text) {
            error
                .label(binding.span, "this is another variable of the same name")
                .note("a template and its caller do not see each other's variables")
                .help("pass the name to the macro as an argument")
        } else if self.names.operator(name).is_some() {
            error
                .note(format!("`{text}` is a form or a macro, and only functions are values"))
                .help(format!("write `({text} …)`, inside a `lambda` if a function is needed"))
        } else {
            error.help(self.variable_help(text))
        }
    }

    fn variable_help(&self, text: &str) -> String {
        let frames = self.enclosing.iter().chain([&self.scopes, &self.top_level]);
        let locals = frames.flat_map(|frame| frame.visible()).map(|binding| &binding.name);
        let functions =
            self.functions.keys().filter(|name| name.mark == Mark::User || text.len() > 4);
        let known = locals.chain(self.globals.keys()).chain(functions).map(|name| &*name.text);
        let known = known.filter(|name| !is_private(name));
        let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
        if let Some(rest) = text.strip_prefix(DASHES) {
            format!("this dash is not the minus sign; write `-{rest}`")
        } else if starts_with_digit(text.trim_start_matches(['+', '-', '.'])) {
            "this is not a number: numbers are whole, and look like `12`, `0x1F` or `0b101`".into()
        } else if let Some(rest) = text.strip_prefix('-') {
            format!("to negate, write `(- {rest})`")
        } else if text.starts_with(['‘', '’']) {
            "this is not the quote sign; write `'`".into()
        } else if text.contains(['{', '}']) {
            "only parentheses and square brackets make a list".into()
        } else if let Some(word) = text.strip_prefix(':') {
            format!("there are no keywords; write the symbol `'{word}`")
        } else if let Some(near) = nearest(text, known) {
            let is_function = self.functions.keys().any(|name| &*name.text == near);
            let symbol = is_function.then(|| format!(" Or write `'{text}` for the symbol"));
            did_you_mean(text, near) + &symbol.filter(|_| text.is_ascii()).unwrap_or_default()
        } else {
            format!("define it before this use, or write `'{text}` for the symbol")
        }
    }

    pub(super) fn cannot_assign(&self, form: &Form, name: &Name) -> Diagnostic {
        if !matches!(self.names.operator(name), Some(Operator::Function(_))) {
            return self.unknown_variable(form, name);
        }
        let text = &name.text;
        self.names
            .error(
                form,
                format!("`{text}` is a function of the library, and not a variable"),
                "assigned here",
            )
            .help(format!("make a variable first, with `(define {text} value)`"))
    }

    /// The arguments of an unknown function may be anything, so only other dialects' functions are
    /// reported among them.
    pub(super) fn report_foreign_calls(&mut self, forms: &[Form], outer: &Name) {
        for form in
            forms.iter().filter(|form| form.call().is_none_or(|call| &*call.0.text != "quote"))
        {
            if let Some((name, _)) = form.call()
                && self.names.operator(&name).is_none()
                && self.find_variable(&name).is_none()
                && advice_on_function(&name.text)
                    .is_some_and(|advice| Some(advice) != advice_on_function(&outer.text))
            {
                let error = self.unknown_function(&form.list().unwrap_or_default()[0], &name);
                self.report.add(error);
            }
            self.report_foreign_calls(form.list().unwrap_or_default(), outer);
        }
    }

    pub(super) fn unknown_function(&self, form: &Form, name: &Name) -> Diagnostic {
        let text = &*name.text;
        let error = self.names.error(
            form,
            format!("unknown function `{text}`"),
            if self.scopes.find_later(name).is_some() {
                "not defined yet"
            } else {
                "not defined anywhere"
            },
        );
        if self.report.is_full() {
            return error;
        }
        if let Some((_, later)) = self.scopes.find_later(name) {
            return error
                .label(later.span, "it is defined only here")
                .help("move the definition before this call");
        }
        let frames = || self.enclosing.iter().chain([&self.scopes, &self.top_level]);
        let variables = || frames().flat_map(|frame| frame.visible()).map(|binding| &binding.name);
        let known =
            || self.names.operators.keys().map(|name| &*name.text).filter(|n| !is_private(n));
        let (operator, operand) =
            text.split_at(text.find(|c| !"+-*/%=!<>".contains(c)).unwrap_or(0));
        error.help(if let Some(advice) = advice_on_function(text) {
            advice
        } else if known().any(|known| known == operator) {
            format!("a space is missing after `{operator}`; write `({operator} {operand} …)`")
        } else if known().any(|known| known == text) {
            "a template's own definitions are private to it; pass the name to the macro".into()
        } else if text.starts_with(DASHES) {
            "this dash is not the minus sign; write `-`".into()
        } else if let Some(near) = nearest(text, known().chain(variables().map(|name| &*name.text)))
        {
            did_you_mean(text, near)
        } else {
            format!("define it with `(defun {text} (…) …)`")
        })
    }
}

fn did_you_mean(text: &str, near: &str) -> String {
    if text.to_lowercase() == near.to_lowercase() {
        format!("names are case-sensitive; write `{near}`")
    } else if text.is_ascii() != near.is_ascii() {
        format!("did you mean `{near}`? One of the two has a letter from another alphabet")
    } else {
        format!("did you mean `{near}`?")
    }
}
