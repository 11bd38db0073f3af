//! Accumulator code before it has addresses.

use crate::support::origin::Origin;
use crate::support::stage::Dump;
use index_vec::{IndexVec, define_index_type};
use tiny_lemon_vm::acc::Operation;

define_index_type! { pub struct Label = u32; }
define_index_type! {
    /// A word that only its own name reaches, so that it needs no place if nothing reads it.
    pub struct Variable = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Argument {
    Nothing,
    Number(i32),
    Variable(Variable),
    /// A port or a cell of an array.
    Address(i32),
    /// `[SP + n]`.
    Stack(i32),
    /// `[[SP + n]]`.
    Indirect(i32),
    Label(Label),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Label(Label),
    Do(Operation, Argument),
}

#[derive(Default)]
pub struct Code {
    pub lines: Vec<(Line, Origin)>,
    /// The name of each.
    pub labels: IndexVec<Label, String>,
    /// The name of each, and the byte that the data file gives it.
    pub variables: IndexVec<Variable, (String, u8)>,
}

impl Code {
    pub fn variable(&mut self, name: impl Into<String>) -> Argument {
        Argument::Variable(self.variables.push((name.into(), 0)))
    }

    pub fn dump(&self) -> Dump {
        let mut dump = Dump::default();
        for &(line, origin) in &self.lines {
            let text = match line {
                Line::Label(label) => format!("{}:", self.labels[label]),
                Line::Do(operation, argument) => format!("    {operation} {}", self.text(argument)),
            };
            dump.line(text.trim_end(), origin.span);
        }
        dump
    }

    fn text(&self, argument: Argument) -> String {
        match argument {
            Argument::Nothing => String::new(),
            Argument::Number(n) => n.to_string(),
            Argument::Variable(variable) => format!("[{}]", self.variables[variable].0),
            Argument::Address(n) => format!("[{n}]"),
            Argument::Stack(n) => format!("[SP + {n}]"),
            Argument::Indirect(n) => format!("[[SP + {n}]]"),
            Argument::Label(label) => self.labels[label].clone(),
        }
    }
}
