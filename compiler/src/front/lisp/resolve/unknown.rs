//! Explains why a name is unknown.

use super::Resolver;
use crate::front::lisp::builtins::is_private;
use crate::front::lisp::syntax::{Form, Mark, Name};
use crate::support::diagnostic::{Diagnostic, nearest};

const DASHES: [char; 3] = ['−', '–', '—'];

/// Names from other Lisps, and ours for the same thing.
const FOREIGN_NAMES: &[(&str, &str)] = &[
    ("begin", "do"),
    ("progn", "do"),
    ("setq", "set!"),
    ("setf", "set!"),
    ("mod", "%"),
    ("modulo", "%"),
    ("==", "="),
    ("/=", "!="),
    ("print", "printstring"),
    ("display", "printstring"),
];

impl Resolver<'_> {
    pub(super) fn unknown_variable(&self, form: &Form, name: &Name) -> Diagnostic {
        let text = &*name.text;
        let error =
            self.names.error(form, format!("unknown variable `{text}`"), "not defined here");
        if self.report.is_full() {
            return error;
        }
        let as_written = Name { mark: Mark::User, ..name.clone() };
        let mut visible = self.scopes.visible().iter();
        if let Some(span) = self.scopes.ended(name) {
            error
                .label(span, "the scope of this definition has ended")
                .help("define it before the form that holds this definition, and use `set!` there")
        } else if let Some(binding) = self.top_level.find(&as_written) {
            error
                .label(binding.span, "defined at the top level here")
                .note("functions cannot see a top-level `define`")
                .help("use `defvar` or `defconst`, or pass it as an argument")
        } else if let Some(binding) = visible.rfind(|binding| binding.name.text == name.text) {
            error
                .label(binding.span, "this is another variable of the same name")
                .note("a template and its caller do not see each other's variables")
                .help("pass the name to the macro as an argument")
        } else if self.names.operator(name).is_some() {
            error.note("a function is not a value").help(format!("to call it, write `({text} …)`"))
        } else {
            error.help(self.variable_help(text))
        }
    }

    fn variable_help(&self, text: &str) -> String {
        let locals = self.scopes.visible().iter().map(|binding| &binding.name);
        let known = locals.chain(self.globals.keys()).map(|name| &*name.text);
        let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
        if let Some(rest) = text.strip_prefix(DASHES) {
            format!("this dash is not the minus sign; write `-{rest}`")
        } else if let Some(digits) = text.strip_prefix('+').filter(|rest| starts_with_digit(rest)) {
            format!("a number takes no plus sign; write `{digits}`")
        } else if starts_with_digit(text.trim_start_matches(['-', '.'])) {
            "this is not a number: numbers are whole, and look like `12`, `0x1F` or `0b101`".into()
        } else if let Some(rest) = text.strip_prefix('-') {
            format!("to negate, write `(- {rest})`")
        } else if text.starts_with(['\'', '‘', '’']) {
            "a character is written `#\\a` and a string `\"a\"`; there is no quoting".into()
        } else if text.contains(['[', ']', '{', '}']) {
            "only round parentheses make a list".into()
        } else if matches!(text, "#t" | "#f" | "true" | "false" | "nil") {
            "0 is false and any other number is true".into()
        } else if let Some(near) = nearest(text, known) {
            did_you_mean(text, near)
        } else if self.top_level.is_top_level {
            "a function sees only its own variables and those of `defvar` and `defconst`".into()
        } else {
            "define it before this use".into()
        }
    }

    pub(super) fn unknown_function(&self, form: &Form, name: &Name) -> Diagnostic {
        let text = &*name.text;
        let error =
            self.names.error(form, format!("unknown function `{text}`"), "not defined anywhere");
        if self.report.is_full() {
            return error;
        }
        let known =
            || self.names.operators.keys().map(|name| &*name.text).filter(|n| !is_private(n));
        let (operator, operand) =
            text.split_at(text.find(|c| !"+-*/%=!<>".contains(c)).unwrap_or(0));
        let foreign =
            FOREIGN_NAMES.iter().find(|(theirs, _)| *theirs == text).map(|(_, ours)| *ours);
        error.help(if self.find_variable(name).is_some() {
            format!("`{text}` is a variable; write it without parentheses")
        } else if known().any(|known| known == operator) {
            format!("a space is missing after `{operator}`; write `({operator} {operand} …)`")
        } else if known().any(|known| known == text) {
            "a template's own definitions are private to it; pass the name to the macro".into()
        } else if text.starts_with(DASHES) {
            "this dash is not the minus sign; write `-`".into()
        } else if let Some(near) = foreign.or_else(|| nearest(text, known())) {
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
