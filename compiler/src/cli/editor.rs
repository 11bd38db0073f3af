//! The line editor that the debugger and the REPL share.

use super::outcome::{Exit, Outcome};
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Editor, Helper};
use std::io;

/// What SIGINT does while the editor is not reading.
#[derive(Clone, Copy, PartialEq)]
pub enum Interrupt {
    Ends,
    IsCaught,
}

pub fn open<H: Helper>(interrupt: Interrupt) -> Outcome<Editor<H, DefaultHistory>> {
    #[cfg(unix)]
    {
        /// The line editor asks the terminal to mark pasted text.
        const BRACKETED_PASTE_OFF: &str = "\x1B[?2004l";
        let spared = (interrupt == Interrupt::IsCaught).then_some(signal_hook::consts::SIGINT);
        super::restore::on_sudden_exit(BRACKETED_PASTE_OFF, spared)
            .map_err(|error| Exit::cannot("set up the terminal", &error))?;
    }
    Editor::with_config(Config::builder().completion_type(CompletionType::List).build())
        .map_err(failure)
}

pub fn failure(error: rustyline::error::ReadlineError) -> Exit {
    Exit::cannot("read from the terminal", &io::Error::other(error))
}
