//! `tlc run`.

use super::args::{RunArgs, TraceLevel};
use super::device_hints::DeviceHints;
use super::load::{Loaded, load_reporting};
use super::outcome::{Exit, Outcome, Status, remark, report};
use super::terminal::Terminal;
use crate::diagnostic::Diagnostic;
use crate::fault::Fault;
use crate::host::{Computer, DeviceRequest, End, Replay};
use crate::source::Span;
use crate::workbench::profile::Profile;
use crate::workbench::trace::Step;
use crate::workbench::view::View;
use std::io::{self, BufWriter, Stderr, Write};
use tiny_lemon_vm::devices::Console;
use tiny_lemon_vm::isa::Instruction;

/// Between slices of this many steps the output is flushed: every few milliseconds.
const SLICE: u64 = 1 << 21;

pub fn run(args: &RunArgs) -> Outcome {
    // Standard output is the program's.
    let aside = |text: String| {
        remark(&text);
        Ok(())
    };
    let loaded = load_reporting(&args.file, &args.machine.build, &args.reports, aside)?;
    if loaded.build.image.is_empty() {
        return Err(Diagnostic::error(format!("`{}` is empty", loaded.name)).into());
    }
    let mut computer = loaded.boot(&args.machine.setup())?;
    let has_screen = args.machine.devices.contains(&DeviceRequest::Screen);
    let mut terminal = if has_screen { Terminal::with_raw_keys()? } else { Terminal::default() };
    let mut watcher = (args.trace.is_some() || args.profile).then(|| Watcher::new(&loaded, args));
    let mut replay = loaded.has_source().then(|| Replay::new(&computer));
    let mut hints = DeviceHints::new(&loaded.build.map);

    let limit = args.max_steps.unwrap_or(u64::MAX);
    let (end, last_read) = loop {
        let steps = SLICE.min(limit - computer.steps());
        let end = match &mut watcher {
            None => computer.run(&mut hints.over(&mut terminal), steps),
            Some(watcher) => watcher.run(&mut computer, &mut hints.over(&mut terminal), steps)?,
        };
        terminal.settle()?;
        let read = terminal.take_read();
        if end != End::StepLimit || computer.steps() == limit {
            break (end, read);
        }
        if let Some(replay) = &mut replay {
            replay.advance(&computer, read);
        }
    };
    terminal.close();

    let form = replay.filter(|_| status(end).is_err()).and_then(|replay| {
        replay.last_form(&last_read, &computer, end, &loaded.build.map, &loaded.session.sources)
    });
    let mut error = explain(end, form, computer.steps());
    if end == End::Fault(Fault::StackOverflow) && computer.bank().is_none() {
        let help = "the machine's stack holds 256 bytes; `--target banked` has a much deeper one";
        error = error.map(|error| error.help(help));
    }
    report(error.as_slice(), &loaded.session.sources);
    if let Some(Watcher { profile: Some(profile), view, .. }) = &watcher {
        remark(&profile.report(view));
    }
    if args.stats {
        remark(&format!("steps: {}\n", computer.steps()));
    }
    status(end)
}

pub fn status(end: End) -> Outcome {
    match end {
        End::Halted | End::InputEnded => Ok(()),
        End::Fault(_) => Err(Status::Fault.into()),
        End::StepLimit => Err(Status::StepLimit.into()),
    }
}

/// The message for a run that did not end well.
pub fn explain(end: End, form: Option<Span>, steps: u64) -> Option<Diagnostic> {
    let (error, label) = match end {
        End::Halted | End::InputEnded => return None,
        End::Fault(fault) => (Diagnostic::error(fault.to_string()), "the program stopped here"),
        End::StepLimit => (
            Diagnostic::error(format!("the step limit of {steps} was reached")),
            "the program was here",
        ),
    };
    Some(form.into_iter().fold(error, |error, span| error.label(span, label)))
}

/// Runs a step at a time, for `--trace` and `--profile`.
struct Watcher<'a> {
    view: View<'a>,
    trace: Option<TraceLevel>,
    profile: Option<Profile>,
    log: BufWriter<Stderr>,
}

impl<'a> Watcher<'a> {
    fn new(loaded: &'a Loaded, args: &RunArgs) -> Self {
        Self {
            view: View::new(&loaded.build, &loaded.session.sources),
            trace: args.trace,
            profile: args.profile.then(Profile::default),
            log: BufWriter::new(io::stderr()),
        }
    }

    fn run(
        &mut self,
        computer: &mut Computer,
        terminal: &mut impl Console,
        steps: u64,
    ) -> Outcome<End> {
        let end =
            self.watch(computer, terminal, steps).and_then(|end| self.log.flush().map(|()| end));
        end.map_err(|error| Exit::cannot("write the trace", &error))
    }

    fn watch(
        &mut self,
        computer: &mut Computer,
        terminal: &mut impl Console,
        steps: u64,
    ) -> io::Result<End> {
        for _ in 0..steps {
            let step = Step::next(computer);
            if step.instruction() == Some(Instruction::Ina) {
                self.log.flush()?;
            }
            let end = computer.step(terminal);
            if let Some(profile) = &mut self.profile {
                profile.count(step.place, &self.view);
            }
            let line = self.trace.and_then(|level| match level {
                TraceLevel::All => Some(step.line(computer, &self.view)),
                TraceLevel::Io => step.traffic_line(computer, end, &self.view),
            });
            if let Some(line) = line {
                writeln!(self.log, "{line}")?;
            }
            if let Some(end) = end {
                return Ok(end);
            }
        }
        Ok(End::StepLimit)
    }
}
