//! An interactive top level over a whole-program front end.
//!
//! Each entry is resolved as a program of its own, together with the definitions so far
//! (`environment`). What it needs is then linked into one growing program, whose memory outlives
//! the entries (`image`), and is run on the reference evaluator.
//!
//! A function that cannot be compiled yet, as the first of two that call each other, waits. Until
//! it can be, any earlier definition of its name stays in force. So no broken code is ever linked.

mod environment;
mod image;

pub use image::Image;

use super::read::{Notation, read};
use super::syntax::{AsWritten, Dialect, Form, Name, View};
use crate::front::evaluate::{Call, End, Value};
use crate::front::tree::Program;
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::{FileId, Sources, Span};
use crate::support::stage::Dump;
use environment::{Environment, Step};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use std::io::{Read, Write};
use std::sync::atomic::AtomicBool;

pub struct TopLevel {
    environment: Environment,
    waiting: IndexMap<Name, Form>,
    pub image: Image,
}

/// Forms that take effect together. Their functions see each other, as in a file.
pub struct Entry(Vec<Form>);

/// What running code can reach.
pub struct World<'a> {
    pub input: &'a mut dyn Read,
    pub output: &'a mut dyn Write,
    pub interrupt: &'a AtomicBool,
}

pub enum Outcome {
    Defined,
    Value(Value),
    /// It began to run, and gave no value.
    Stopped(End),
    /// A function that is not defined yet, and why.
    Waits(String, Vec<Diagnostic>),
    Refused(Vec<Diagnostic>),
}

impl Entry {
    pub fn read(sources: &Sources, file: FileId) -> Result<Self, Vec<Diagnostic>> {
        let mut report = Report::default();
        let forms = read(sources, file, &Notation::of(Dialect::Full), &mut report);
        forms.filter(|_| !report.has_errors()).map(Self).ok_or_else(|| report.finish())
    }

    /// An entry for each form.
    pub fn split(self) -> Vec<Self> {
        self.0.into_iter().map(|form| Self(vec![form])).collect()
    }

    /// The name, if all that it does is to define a function.
    fn function(&self) -> Option<Name> {
        let [form] = &self.0[..] else { return None };
        let is_lambda =
            |value: &Form| value.call().is_some_and(|(head, _)| &*head.text == "lambda");
        let (head, arguments) = form.call()?;
        match (&*head.text, arguments) {
            ("defun", [name, ..]) => name.name(),
            ("define", [name, value]) if name.symbol().is_some() && is_lambda(value) => name.name(),
            ("define", [signature, ..]) => Some(signature.call()?.0),
            _ => None,
        }
    }
}

impl TopLevel {
    pub fn new(sources: &mut Sources) -> Self {
        let file = sources.add("<top level>", "");
        let environment = Environment::new(sources, file);
        let image = Image::new(environment.empty_program(sources));
        Self { environment, waiting: IndexMap::new(), image }
    }

    pub fn enter(&mut self, sources: &mut Sources, entry: &Entry, world: &mut World) -> Outcome {
        if entry.0.is_empty() {
            return Outcome::Defined;
        }
        let function = entry.function();
        function.iter().for_each(|name| _ = self.waiting.shift_remove(name));
        match (self.compile(sources, &entry.0), function) {
            (Ok(step), _) => {
                let defines = !step.defined.is_empty();
                let outcome = self.carry_out(step, world);
                if defines && matches!(outcome, Outcome::Defined) {
                    self.settle(sources, world);
                }
                outcome
            }
            (Err(errors), Some(name)) => {
                self.waiting.insert(name.clone(), entry.0[0].clone());
                self.settle(sources, world);
                match self.waiting.contains_key(&name) {
                    true => Outcome::Waits(name.to_string(), errors),
                    false => Outcome::Defined,
                }
            }
            (Err(mut errors), None) => {
                let is_meant =
                    |name: &&Name| entry.0.iter().any(|form| mentions(form, &|it| it == *name));
                if let Some((error, name)) =
                    errors.first_mut().zip(self.waiting.keys().find(is_meant))
                {
                    error.notes.push(format!("the last definition of `{name}` is still waiting"));
                }
                Outcome::Refused(errors)
            }
        }
    }

    fn compile(&self, sources: &mut Sources, forms: &[Form]) -> Result<Step, Vec<Diagnostic>> {
        self.environment.step(sources, forms, |name| self.image.holds_function(name))
    }

    fn carry_out(&mut self, step: Step, world: &mut World) -> Outcome {
        step.defined.iter().for_each(|name| _ = self.waiting.shift_remove(name));
        let function = self.image.link(&step);
        let call =
            Call { function, arguments: vec![], max_steps: None, interrupt: Some(world.interrupt) };
        let Image { program, memory, .. } = &mut self.image;
        let (value, evaluation) = call.run(program, memory, world.input, world.output);
        let value = value.filter(|_| matches!(evaluation.end, End::Finished));
        // A variable whose value never came is not defined. Any other definition is kept.
        if !step.defined.is_empty() && (value.is_some() || !step.is_one_define) {
            self.environment = step.environment;
        }
        match value {
            Some(_) if step.ends_in_definition => Outcome::Defined,
            Some(value) => Outcome::Value(value),
            None => Outcome::Stopped(evaluation.end),
        }
    }

    /// Defines as many of the waiting functions as can be compiled together.
    fn settle(&mut self, sources: &mut Sources, world: &mut World) {
        let mut hopeful = self.waiting.clone();
        while !hopeful.is_empty() {
            let errors = match self.compile(sources, &hopeful.values().cloned().collect::<Vec<_>>())
            {
                Ok(step) => {
                    self.carry_out(step, world);
                    return;
                }
                Err(errors) => errors,
            };
            let places = || errors.iter().filter_map(|error| Some(error.labels.first()?.0));
            let count = hopeful.len();
            hopeful.retain(|_, form| !places().any(|place| form.span.contains(place)));
            if hopeful.len() == count {
                // The errors are in older code, so it is a redefinition that does not suit them.
                hopeful.retain(|name, _| !self.environment.defines(name));
            }
            if hopeful.len() == count {
                return;
            }
            self.drop_dependants(&mut hopeful);
        }
    }

    /// Finding these by compiling would take a round for each link of a chain of calls.
    fn drop_dependants(&self, hopeful: &mut IndexMap<Name, Form>) {
        let is_missing =
            |name: &&Name| !hopeful.contains_key(*name) && !self.environment.defines(name);
        let mut missing: FxHashSet<Name> =
            self.waiting.keys().filter(is_missing).cloned().collect();
        for (name, form) in self.waiting.iter().rev() {
            if calls(form, &missing)
                && hopeful.shift_remove(name).is_some()
                && !self.environment.defines(name)
            {
                missing.insert(name.clone());
            }
        }
    }

    pub fn waiting(&self) -> impl Iterator<Item = (String, Span)> {
        self.waiting.iter().map(|(name, form)| (name.to_string(), form.span))
    }

    /// Every name that can be typed.
    pub fn names(&self) -> Vec<String> {
        self.environment.names()
    }

    /// Each function that the user has defined, with the count of its fixed parameters and its place.
    pub fn functions(&self) -> Vec<(String, usize, Span)> {
        self.environment.functions()
    }

    /// The places of the definitions in force.
    pub fn definitions(&self) -> Vec<Span> {
        self.environment.definitions()
    }

    /// The entry after macros and includes.
    pub fn expansion(&self, sources: &mut Sources, entry: &Entry) -> Result<Dump, Vec<Diagnostic>> {
        Ok(AsWritten.dump(&self.environment.expand(sources, &entry.0)?.forms))
    }

    /// A program that runs the entry, after the definitions of the variables that it uses.
    pub fn program(
        &self,
        sources: &mut Sources,
        entry: &Entry,
    ) -> Result<Program, Vec<Diagnostic>> {
        self.environment.program(sources, &entry.0)
    }
}

fn mentions(form: &Form, is_wanted: &impl Fn(&Name) -> bool) -> bool {
    form.name().is_some_and(|name| is_wanted(&name))
        || form.list().unwrap_or_default().iter().any(|item| mentions(item, is_wanted))
}

fn calls(form: &Form, functions: &FxHashSet<Name>) -> bool {
    form.call().is_some_and(|(head, _)| functions.contains(&head))
        || form.list().unwrap_or_default().iter().any(|item| calls(item, functions))
}
