//! `tlc repl`: feeds the REPL from a line editor or from a pipe.

mod lines;
mod typing;

use super::args::ReplArgs;
use super::files;
use super::load::deny_warnings;
use super::outcome::{Exit, Outcome, Status, print, remark, report};
use crate::disk::Disk;
use crate::driver::session::{Language, Session};
use crate::front::lisp::toplevel::World;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::{MAX_FILE_BYTES, Sources};
use crate::support::stage::Recorder;
use crate::tools::repl::{Console, Repl};
use lines::{Lines, Output};
use signal_hook::consts::SIGINT;
use std::cell::RefCell;
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

struct User<'a> {
    args: &'a ReplArgs,
    lines: Lines<'a>,
    output: Output<'a>,
    interrupt: Arc<AtomicBool>,
    /// While it is set, SIGINT ends the process, as it would any other in a pipeline.
    is_reading_pipe: Arc<AtomicBool>,
    has_failed: bool,
    /// Standard output has gone.
    trouble: Option<Exit>,
}

pub fn repl(args: &ReplArgs) -> Outcome {
    args.build.check()?;
    if args.build.source.language.is_some_and(|language| language != Language::Lisp) {
        return Err(Diagnostic::error("the REPL reads only Lisp").into());
    }
    if !args.build.source.definitions.is_empty() {
        return Err(Diagnostic::error("the REPL takes no `-D`")
            .help("type a `defconst`, which may be a redefinition")
            .into());
    }
    let (is_terminal, open_line) = (io::stdin().is_terminal(), RefCell::default());
    let mut user = User {
        args,
        lines: Lines::new(is_terminal, &open_line)?,
        output: Output(&open_line),
        interrupt: Arc::default(),
        is_reading_pipe: Arc::default(),
        has_failed: false,
        trouble: None,
    };
    signal_hook::flag::register_conditional_default(SIGINT, user.is_reading_pipe.clone())
        .and_then(|_| signal_hook::flag::register(SIGINT, user.interrupt.clone()))
        .map_err(|error| Exit::cannot("catch Ctrl-C", &error))?;

    let mut repl = Repl::new(Session::new(Disk, Recorder::off()), args.build.options());
    for path in &args.files {
        repl.load(&path.to_string_lossy(), &files::read_up_to(path, MAX_FILE_BYTES)?, &mut user);
    }
    if is_terminal {
        remark("Type Lisp, or `:help`. Ctrl-C stops what is running, and Ctrl-D leaves.\n");
    }
    loop {
        user.trouble.take().map_or(Ok(()), Err)?;
        user.is_reading_pipe.store(!is_terminal, Ordering::Relaxed);
        let Some((line, text)) = user.lines.forms(|| repl.names())? else { break };
        user.is_reading_pipe.store(false, Ordering::Relaxed);
        if repl.take(&format!("<line {line}>"), &text, &mut user).is_break() {
            break;
        }
    }
    if is_terminal {
        return Ok(());
    }
    repl.finish(&mut user);
    if user.has_failed { Err(Status::Errors.into()) } else { Ok(()) }
}

impl User<'_> {
    fn write(&mut self, text: &[u8]) {
        self.trouble = self.trouble.take().or(print(text).err());
    }
}

impl Console for User<'_> {
    fn with_world(&mut self, work: &mut dyn FnMut(&mut World)) {
        self.interrupt.store(false, Ordering::Relaxed);
        work(&mut World {
            input: &mut self.lines,
            output: &mut self.output,
            interrupt: &self.interrupt,
        });
        // A terminal shows `^C` on the line too.
        let shows_key = self.interrupt.load(Ordering::Relaxed) && io::stdout().is_terminal();
        if !self.output.0.take().is_empty() || shows_key {
            self.write(b"\n");
        }
    }

    fn show(&mut self, text: &[u8]) {
        self.write(text);
    }

    fn report(&mut self, mut diagnostics: Vec<Diagnostic>, sources: &Sources) {
        deny_warnings(&mut diagnostics, &self.args.build.source);
        self.has_failed |= diagnostics.iter().any(Diagnostic::is_error);
        report(&diagnostics, sources);
    }
}
