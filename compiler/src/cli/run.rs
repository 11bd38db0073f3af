//! `tlc run`.

use super::args::{RunArgs, TraceLevel};
use super::device_hints::DeviceHints;
use super::input::Input;
use super::load::{Loaded, build_reporting};
use super::outcome::{Exit, Outcome, Status, remark, report};
use super::terminal::Terminal;
use crate::object::host::{Computer, DeviceRequest, End, Replay};
use crate::support::diagnostic::Diagnostic;
use crate::support::fault::Fault;
use crate::support::source::Span;
use crate::tools::profile::Profile;
use crate::tools::trace::Step;
use crate::tools::view::View;
use std::io::{self, BufWriter, Stderr, Write};
use tiny_lemon_vm::devices::Console;
use tiny_lemon_vm::isa::Instruction;

/// Between slices of this many steps the output is flushed: every few milliseconds.
const SLICE: u64 = 1 << 21;

/// How far `--verify` follows each stage of a run, in blocks of the IR.
const VERIFIED_BLOCKS: u64 = 200_000;

pub fn run(args: &RunArgs) -> Outcome {
    // Standard output is the program's.
    let aside = |text: String| {
        remark(&text);
        Ok(())
    };
    let input = Input::read(&args.file, &args.machine.build.source)?;
    let loaded = build_reporting(input, &args.machine.build, &args.reports, aside)?;
    if loaded.build.image.is_empty() {
        return Err(Diagnostic::error(format!("`{}` is empty", loaded.input.name)).into());
    }
    if let Some(computer) = loaded.boot_acc(&args.machine.setup())? {
        return super::run_acc::run(&loaded, computer, args);
    }
    let has_screen = args.machine.devices.contains(&DeviceRequest::Screen);
    let computer = loaded.boot(&args.machine.setup())?;
    let mut terminal = if has_screen { Terminal::with_raw_keys()? } else { Terminal::default() };
    let may_move = args.machine.build.is_auto()
        && args.machine.devices.is_empty()
        && loaded.build.map.stack.recursions().iter().any(|r| r.most_levels.is_some());
    // The interpreters have only the terminal.
    let audit = loaded.session.audit.as_ref().filter(|_| args.machine.devices.is_empty());
    if may_move || audit.is_some() {
        terminal.keep_history();
    }
    let mut run = Run::new(&loaded, computer, args, 0);
    let mut end = run.finish(&mut terminal)?;

    let verdict = audit.map_or(Ok(()), |audit| audit.replay(terminal.history(), VERIFIED_BLOCKS));
    let overflowed = may_move && end == End::Fault(Fault::StackOverflow);
    let banked = overflowed.then(|| loaded.rebuild_banked(&args.machine.build)).flatten();
    if let Some(banked) = &banked {
        terminal.start_again();
        remark(
            "note: the bare machine's stack ran out, so the run goes on in the banked build; \
             `--target banked` starts there\n",
        );
        run = Run::new(banked, banked.boot(&args.machine.setup())?, args, run.steps());
        end = run.finish(&mut terminal)?;
    }
    terminal.close();
    run.report(end);
    verdict?;
    status(end)
}

/// One build of the program, on its machine.
struct Run<'a> {
    loaded: &'a Loaded,
    args: &'a RunArgs,
    computer: Computer,
    watcher: Option<Watcher<'a>>,
    replay: Option<Replay>,
    /// What it has read since the replay's last point in time.
    last_read: Vec<u8>,
    /// The steps of the build that ran before it.
    earlier_steps: u64,
}

impl<'a> Run<'a> {
    fn new(loaded: &'a Loaded, computer: Computer, args: &'a RunArgs, earlier_steps: u64) -> Self {
        let watcher = (args.trace.is_some() || args.profile).then(|| Watcher::new(loaded, args));
        let replay = loaded.has_source().then(|| Replay::new(&computer));
        Self { loaded, args, computer, watcher, replay, last_read: vec![], earlier_steps }
    }

    fn steps(&self) -> u64 {
        self.earlier_steps + self.computer.steps()
    }

    fn finish(&mut self, terminal: &mut Terminal) -> Outcome<End> {
        let limit = self.args.max_steps.unwrap_or(u64::MAX);
        let mut hints = DeviceHints::new(&self.loaded.build.map);
        loop {
            let steps = SLICE.min(limit - self.steps());
            let end = match &mut self.watcher {
                None => self.computer.run(&mut hints.over(terminal), steps),
                Some(watcher) => {
                    watcher.run(&mut self.computer, &mut hints.over(terminal), steps)?
                }
            };
            terminal.settle()?;
            let read = terminal.take_read();
            if end != End::StepLimit || self.steps() == limit {
                self.last_read = read;
                return Ok(end);
            }
            if let Some(replay) = &mut self.replay {
                replay.advance(&self.computer, read);
            }
        }
    }

    fn report(mut self, end: End) {
        let (map, sources) = (&self.loaded.build.map, &self.loaded.session.sources);
        let replay = self.replay.take().filter(|_| status(end).is_err());
        let form = replay.and_then(|replay| {
            replay.last_form(&self.last_read, &self.computer, end, map, sources)
        });
        let mut error = explain(end, form, self.steps());
        let help = match (end, self.computer.bank()) {
            (End::Fault(Fault::StackOverflow), None) => {
                Some("the machine's stack holds 256 bytes; `--target banked` has a much deeper one")
            }
            (End::Fault(Fault::OutOfMemory), None) => {
                Some("on the bare machine nothing is freed; `--target banked` has a collector")
            }
            (End::Fault(Fault::OutOfMemory), Some(_)) => {
                Some("the data in use must fit half of the heap, whose size `--heap` sets")
            }
            _ => None,
        };
        if let Some(help) = help {
            error = error.map(|error| error.help(help));
        }
        report(error.as_slice(), sources);
        if let Some(Watcher { profile: Some(profile), view, .. }) = &self.watcher {
            remark(&profile.report(view));
        }
        if self.args.stats {
            remark(&format!("steps: {}\n", self.steps()));
        }
    }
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
                TraceLevel::All | TraceLevel::Instructions => Some(step.line(computer, &self.view)),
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
