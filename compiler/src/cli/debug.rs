//! `tlc debug`: feeds the debugger from a line editor or from a script.

use super::args::DebugArgs;
use super::editor::{self, Interrupt, failure};
use super::load::load;
use super::outcome::{Exit, Outcome, Status, print, remark};
use crate::driver::options::OptLevel;
use crate::support::stage::Recorder;
use crate::tools::debugger::{Debugger, Reply};
use rustyline::error::ReadlineError;
use std::io::{self, BufRead, IsTerminal, Read};

const PROMPT: &str = "(tlc) ";
const MAX_LINE_BYTES: u64 = 1 << 20;

pub fn debug(mut args: DebugArgs) -> Outcome {
    // Only plain code keeps each variable where the debugger can find it.
    let level = *args.machine.build.level.get_or_insert(OptLevel::Plain);
    let loaded = load(&args.file, &args.machine.build, Recorder::off())?;
    let view = loaded.view();
    let computer = loaded.boot(&args.machine.setup())?;
    let mut debugger = Debugger::new(&view, computer, args.input.read()?, args.max_steps, level);
    if io::stdin().is_terminal() { converse(&mut debugger) } else { follow_script(&mut debugger) }
}

fn converse(debugger: &mut Debugger) -> Outcome {
    let mut editor = editor::open::<()>(Interrupt::Ends)?;
    print(format!("Type `help` for the commands. Enter repeats a move.\n{}", debugger.position()))?;
    let mut last_move = String::new();
    loop {
        let line = match editor.readline(PROMPT) {
            Ok(line) if line.trim().is_empty() => last_move.clone(),
            Ok(line) => {
                _ = editor.add_history_entry(&line);
                line
            }
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(failure(error)),
        };
        match debugger.execute(&line) {
            Reply::Moved(text) => {
                last_move = line;
                print(text)?;
            }
            Reply::Shown(text) => print(text)?,
            Reply::Refused(reason) => remark(&format!("Error: {reason}\n")),
            Reply::Quit => return Ok(()),
        }
    }
}

/// Each command is echoed, so that the output reads like a session. A refused one fails the script.
fn follow_script(debugger: &mut Debugger) -> Outcome {
    print(debugger.position())?;
    let mut outcome = Ok(());
    loop {
        let mut line = vec![];
        let read = io::stdin().lock().take(MAX_LINE_BYTES).read_until(b'\n', &mut line);
        if read.map_err(|error| Exit::cannot("read a command", &error))? == 0 {
            return outcome;
        }
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{FEFF}').trim();
        if line.is_empty() || line.starts_with(['#', ';']) {
            continue;
        }
        print(format!("{PROMPT}{line}\n"))?;
        match debugger.execute(line) {
            Reply::Moved(text) | Reply::Shown(text) => print(text)?,
            Reply::Refused(reason) => {
                remark(&format!("Error: {reason}\n"));
                outcome = Err(Status::Errors.into());
            }
            Reply::Quit => return outcome,
        }
    }
}
