//! What the line editor knows of Lisp: the names to complete, and when a form goes on.

use crate::tools::parentheses::{Nesting, is_in_name};
use crate::tools::repl::COMMANDS;
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Helper, Result};
use std::collections::BTreeSet;

pub struct Typing(BTreeSet<String>);

impl Typing {
    pub fn of(names: Vec<String>) -> Self {
        Self(names.into_iter().chain(COMMANDS.map(|command| format!(":{}", command.0))).collect())
    }
}

impl Completer for Typing {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> Result<(usize, Vec<String>)> {
        let start = line[..cursor].trim_end_matches(is_in_name).len();
        Ok(match &line[start..cursor] {
            // Where no name has begun, Tab indents.
            "" => (start, vec!["  ".into()]),
            typed => {
                (start, self.0.iter().filter(|name| name.starts_with(typed)).cloned().collect())
            }
        })
    }
}

impl Validator for Typing {
    fn validate(&self, context: &mut ValidationContext) -> Result<ValidationResult> {
        let is_open = Nesting::default().is_open(context.input());
        Ok(if is_open { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Hinter for Typing {
    type Hint = String;
}

impl Highlighter for Typing {}

impl Helper for Typing {}
