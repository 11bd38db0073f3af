//! The read-eval-print loop: text in, values and messages out.

mod code;
mod commands;

pub use commands::COMMANDS;

use super::datum::{Style, printed};
use crate::api::needs_machine;
use crate::driver::options::Options;
use crate::driver::session::Session;
use crate::front::evaluate::End;
use crate::front::lisp::toplevel::{Entry, Image, Outcome, TopLevel, World};
use crate::support::diagnostic::{Diagnostic, Severity};
use crate::support::limits::with_deep_stack;
use crate::support::source::{FileId, Sources};
use std::io;
use std::ops::ControlFlow;

const MOST_SHOWN_BYTES: usize = 10_000;

/// Where the user is. What a program reads and prints goes through `world`.
pub trait Console {
    fn with_world(&mut self, work: &mut dyn FnMut(&mut World));
    /// Whole lines.
    fn show(&mut self, text: &[u8]);
    fn report(&mut self, diagnostics: Vec<Diagnostic>, sources: &Sources);
}

pub struct Repl {
    session: Session,
    options: Options,
    top_level: TopLevel,
}

impl Repl {
    /// `options` are for the commands that show code.
    pub fn new(mut session: Session, options: Options) -> Self {
        let top_level = with_deep_stack(|| TopLevel::new(&mut session.sources));
        Self { session, options, top_level }
    }

    pub fn names(&self) -> Vec<String> {
        self.top_level.names()
    }

    /// Takes a command, or whole forms. `name` is what messages call the text. Breaks to leave.
    pub fn take(&mut self, name: &str, text: &[u8], console: &mut dyn Console) -> ControlFlow<()> {
        with_deep_stack(|| {
            if let Some(command) = text.trim_ascii_start().strip_prefix(b":") {
                return self.obey(name, &String::from_utf8_lossy(command), console);
            }
            match self.read(name, text) {
                // The rest of the line may need what has failed.
                Ok(forms) => _ = forms.split().iter().all(|entry| self.enter(entry, true, console)),
                Err(errors) => console.report(errors, &self.session.sources),
            }
            ControlFlow::Continue(())
        })
    }

    /// Runs a file as one entry, and shows no value.
    pub fn load(&mut self, name: &str, text: &[u8], console: &mut dyn Console) {
        with_deep_stack(|| match self.read(name, text) {
            Ok(entry) => _ = self.enter(&entry, false, console),
            Err(errors) => console.report(errors, &self.session.sources),
        });
    }

    /// Reports the functions that never came to be defined.
    pub fn finish(&self, console: &mut dyn Console) {
        let error = |(name, span)| {
            Diagnostic::error(format!("this definition of `{name}` never took effect"))
                .label(span, "it could not be compiled")
        };
        console.report(self.top_level.waiting().map(error).collect(), &self.session.sources);
    }

    fn read(&mut self, name: &str, text: &[u8]) -> Result<Entry, Vec<Diagnostic>> {
        let file: FileId = self.session.sources.load(name, text).map_err(|error| vec![error])?;
        Entry::read(&self.session.sources, file)
    }

    /// Says whether all went well.
    fn enter(&mut self, entry: &Entry, shows_value: bool, console: &mut dyn Console) -> bool {
        let (sources, mut outcome) = (&mut self.session.sources, Outcome::Defined);
        console.with_world(&mut |world| outcome = self.top_level.enter(sources, entry, world));
        let diagnostics = match outcome {
            Outcome::Value(value) if shows_value => {
                let Image { program, memory, .. } = &self.top_level.image;
                let text = printed(value, program, memory, Style::Inspect, MOST_SHOWN_BYTES);
                console.show(&[&text[..], b"\n"].concat());
                vec![]
            }
            Outcome::Defined | Outcome::Value(_) => vec![],
            Outcome::Stopped(end) => Vec::from_iter(explain(end)),
            Outcome::Refused(errors) => errors,
            Outcome::Waits(name, mut reasons) => {
                reasons.iter_mut().for_each(|reason| reason.severity = Severity::Warning);
                let note = format!(
                    "this definition of `{name}` waits, and takes effect once it can be compiled"
                );
                reasons.last_mut().into_iter().for_each(|last| last.notes.push(note.clone()));
                reasons
            }
        };
        let is_fine = !diagnostics.iter().any(Diagnostic::is_error);
        console.report(diagnostics, &self.session.sources);
        is_fine
    }
}

fn explain(end: End) -> Option<Diagnostic> {
    Some(match end {
        End::Finished => return None,
        End::Fault(fault, span) => {
            Diagnostic::error(fault.to_string()).label(span, "the program stopped here")
        }
        End::NeedsMachine(span) => needs_machine(span),
        End::Io(error) if error.kind() != io::ErrorKind::ConnectionAborted => Diagnostic::error(
            format!("cannot read the input or write the output: {}", error.kind()),
        ),
        End::StepLimit | End::Io(_) => Diagnostic::error("interrupted"),
    })
}
