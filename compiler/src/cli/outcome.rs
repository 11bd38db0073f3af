//! How a command speaks and how it ends.

use super::messages::{self, MessageFormat};
use crate::support::diagnostic::Diagnostic;
use crate::support::render::{Colour, render};
use crate::support::source::Sources;
use anstream::{AutoStream, ColorChoice};
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::OnceLock;

static MESSAGE_FORMAT: OnceLock<MessageFormat> = OnceLock::new();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Fine = 0,
    /// Errors in the program, or failed tests.
    Errors = 1,
    /// Bad usage, or a file that cannot be read or written.
    Usage = 2,
    Fault = 3,
    StepLimit = 4,
    /// Ctrl-C while keys are raw: what a shell reports for the signal.
    Interrupted = 130,
}

/// An early end, and what remains to be said about it.
#[derive(Debug)]
pub struct Exit {
    status: Status,
    pub message: Option<Box<Diagnostic>>,
}

pub type Outcome<T = ()> = Result<T, Exit>;

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        Self { status, message: None }
    }
}

/// A diagnostic about the command itself is bad usage.
impl From<Diagnostic> for Exit {
    fn from(message: Diagnostic) -> Self {
        Self { status: Status::Usage, message: Some(message.into()) }
    }
}

impl Exit {
    /// The message's title, for a report that goes elsewhere.
    pub fn reason(self) -> String {
        self.message.map(|message| message.title).unwrap_or_default()
    }

    /// `action` is such as "read `a.lsp`". A reader that has gone away is no error.
    pub fn cannot(action: &str, error: &io::Error) -> Self {
        let reason = match error.kind() {
            io::ErrorKind::BrokenPipe => return Status::Fine.into(),
            io::ErrorKind::NotFound => "no such file or folder".to_owned(),
            io::ErrorKind::IsADirectory => "it is a folder".to_owned(),
            io::ErrorKind::StorageFull => "the disk is full".to_owned(),
            _ => error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase(),
        };
        Diagnostic::error(format!("cannot {action}: {reason}")).into()
    }
}

pub fn exit_code(outcome: Outcome) -> ExitCode {
    let Err(Exit { status, message }) = outcome else { return ExitCode::SUCCESS };
    if let Some(message) = message {
        report(&[*message], &Sources::default());
    }
    ExitCode::from(status as u8)
}

/// Writes to standard output.
pub fn print(bytes: impl AsRef<[u8]>) -> Outcome {
    let mut stdout = io::stdout().lock();
    written(stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()))
}

/// Writes to standard output, and drops the colours where they are not wanted.
pub fn print_styled(text: &str) -> Outcome {
    let mut stdout = anstream::stdout().lock();
    written(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
}

fn written(result: io::Result<()>) -> Outcome {
    result.map_err(|error| Exit::cannot("write the output", &error))
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn remark(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}

/// Ends the program's last line on a terminal, so that what follows is legible.
pub fn end_line() {
    if io::stdout().is_terminal() && io::stderr().is_terminal() {
        remark("\n");
    }
}

/// Holds for the rest of the process.
pub fn set_message_format(format: MessageFormat) {
    _ = MESSAGE_FORMAT.set(format);
}

pub fn report(diagnostics: &[Diagnostic], sources: &Sources) {
    let plain = AutoStream::choice(&io::stderr()) == ColorChoice::Never;
    remark(&match MESSAGE_FORMAT.get().copied().unwrap_or_default() {
        MessageFormat::Human => {
            render(diagnostics, sources, if plain { Colour::Off } else { Colour::On })
        }
        MessageFormat::Short => {
            diagnostics.iter().map(|one| messages::short(one, sources)).collect()
        }
        MessageFormat::Json => diagnostics.iter().map(|one| messages::json(one, sources)).collect(),
    });
}
