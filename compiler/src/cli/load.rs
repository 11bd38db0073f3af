//! Turns the file that a command names, source or image, into a program.

use super::args::{BuildArgs, MachineArg, ReportArgs, SourceArgs};
use super::input::Input;
use super::outcome::{Exit, Outcome, Status, report};
use super::{files, progress};
use crate::disk::Disk;
use crate::driver::advice::{advise, describe};
use crate::driver::options::{Options, Target};
use crate::driver::session::{Language, Printed, Session};
use crate::object::acc;
use crate::object::disassemble::disassemble;
use crate::object::host::{Computer, Setup};
use crate::object::map::report::{miss_report, size_report};
use crate::object::map::{Build, Map, RAM_BYTES};
use crate::support::diagnostic::{Diagnostic, Severity};
use crate::support::source::Sources;
use crate::support::stage::Recorder;
use crate::tools::view::View;
use std::path::{Path, PathBuf};
use tiny_lemon_vm::Revision;
use tiny_lemon_vm::devices::image::ImageError;

/// A program that is ready to run. An image has no sources, and the disassembler's map.
pub struct Loaded {
    pub input: Input,
    pub build: Build,
    pub session: Session,
}

impl Loaded {
    pub fn has_source(&self) -> bool {
        self.session.sources.files().next().is_some()
    }

    pub fn view(&self) -> View<'_> {
        View::new(&self.build, &self.session.sources, self.input.language)
    }

    pub fn boot(&self, setup: &Setup) -> Outcome<Computer> {
        if self.build.data.is_some() {
            return Err(for_tiny_lemon());
        }
        if self.build.image.len() > RAM_BYTES && setup.revision != Revision::V1_1 {
            return Err(Diagnostic::error("a banked image runs on machine 1.1 only").into());
        }
        Computer::boot(&self.build.image, setup).map_err(|error| bad_image(&self.input.name, error))
    }

    /// The accumulator CPU, if the program is for it.
    pub fn boot_acc(&self, setup: &Setup) -> Outcome<Option<acc::Computer>> {
        let Some(data) = &self.build.data else { return Ok(None) };
        if !setup.devices.is_empty() {
            return Err(Diagnostic::error("the accumulator CPU takes no `--device`").into());
        }
        Ok(Some(acc::Computer::boot(&self.build.image, data)))
    }

    /// The same sources for the banked target, if that takes them. It says nothing.
    pub fn rebuild_banked(&self, args: &BuildArgs) -> Option<Self> {
        let mut session = self.input.session(&args.source, Recorder::off()).ok()?;
        let options = Options { target: Target::Banked, ..args.options() };
        let build = session.build(&self.input.name, &self.input.bytes, &options)?;
        Some(Self { input: self.input.clone(), build, session })
    }

    /// The files that it was made from.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let sources = self.session.sources.files().filter(|(_, file)| !file.in_library);
        sources.map(|(_, file)| &file.name).chain([&self.input.name]).map(Path::new)
    }
}

/// Where the text of `--emit` and `--size` goes.
pub type Sink = fn(String) -> Outcome;

/// Loads a source or an image, and reports its diagnostics.
pub fn load(path: &Path, args: &BuildArgs, recorder: Recorder) -> Outcome<Loaded> {
    let input = Input::read(path, &args.source)?;
    let (mut session, build) = attempt(&input, args, recorder)?;
    let build = conclude(&mut session, &args.source, build)?;
    Ok(Loaded { input, build, session })
}

/// The same, and prints what was asked for. A stage is printed even if a later one fails.
pub fn build_reporting(
    input: Input,
    args: &BuildArgs,
    reports: &ReportArgs,
    sink: Sink,
) -> Outcome<Loaded> {
    let records = matches!(reports.emit, Some(Printed::Stage(_)));
    let (mut session, build) =
        attempt(&input, args, if records { Recorder::on() } else { Recorder::off() })?;
    if let Some(form) = reports.emit {
        match session.print(form, build.as_ref()) {
            Some(dump) => sink(dump.to_string())?,
            None if build.is_some() => {
                return Err(no_such_stage(&input.name, form, &session).into());
            }
            None => {}
        }
    }
    let has_failed = build.is_none() && session.miss.is_some();
    let advice =
        (reports.size || has_failed).then(|| advise(&session, build.as_ref(), &args.options()));
    let advice = describe(&advice.unwrap_or_default(), &session.sources);
    let size = reports.size.then(|| sizes(&session, build.as_ref(), &advice)).flatten();
    if let Some(error) = session.diagnostics.last_mut().filter(|_| has_failed && size.is_none()) {
        error.notes.extend(Some(advice).filter(|advice| !advice.is_empty()));
        error.notes.push("`--size` and `--emit listing` show the bytes of each line".into());
    }
    let build = conclude(&mut session, &args.source, build);
    size.map_or(Ok(()), sink)?;
    Ok(Loaded { input, build: build?, session })
}

/// The text of `--size`. Of a program that does not fit, it is the bare attempt that matters.
fn sizes(session: &Session, build: Option<&Build>, advice: &str) -> Option<String> {
    let sources = &session.sources;
    let mut sections = vec![match &session.miss {
        Some(miss) => miss_report(&miss.map, sources),
        None => size_report(build?, sources),
    }];
    sections.extend((!advice.is_empty()).then(|| advice.to_owned()));
    if let Some(banked) = build.filter(|_| session.miss.is_some()) {
        let length = banked.image.len();
        sections.push(format!(
            "built:  a banked image of {length} bytes, which `--size --target banked` describes\n"
        ));
    }
    Some(sections.join("\n"))
}

/// Compiles a source, or takes an image. A source with errors gives no build.
pub fn attempt(
    input: &Input,
    args: &BuildArgs,
    recorder: Recorder,
) -> Outcome<(Session, Option<Build>)> {
    let mut session = Session::new(Disk, recorder);
    session.steering.listener = progress::listener();
    attempt_in(session, input, args)
}

/// The same, in a session that may read from elsewhere than the disk.
pub fn attempt_in(
    session: Session,
    input: &Input,
    args: &BuildArgs,
) -> Outcome<(Session, Option<Build>)> {
    args.check()?;
    let Input { name, bytes, language } = input;
    let mut session = input.prepare(session, &args.source)?;
    let build = if let Some(language) = *language {
        if args.machine == MachineArg::TinyLemon(Revision::V1_0) && language != Language::Assembly {
            let error = Diagnostic::error("the compiler targets machine 1.1 only");
            let help = "`--machine 1.0` is for assembly, and for bare images made from it";
            return Err(error.help(help).into());
        }
        session.build(name, bytes, &args.options())
    } else if is_acc(input, args) {
        let data = files::read(&data_path(Path::new(name), args)?)?;
        Some(Build { image: bytes.clone(), data: Some(data), map: Map::default() })
    } else {
        input.check_is_program()?;
        warn_of_header(input)?;
        Some(disassemble(bytes.clone()).map_err(|error| bad_image(name, error))?)
    };
    Ok((session, build))
}

/// Reports what a compilation has to say, and gives its result unless that was an error.
pub fn conclude<T>(session: &mut Session, args: &SourceArgs, result: Option<T>) -> Outcome<T> {
    let result = result.filter(|_| !deny_warnings(&mut session.diagnostics, args));
    report(&session.diagnostics, &session.sources);
    Ok(result.ok_or(Status::Errors)?)
}

/// Makes errors of warnings if that was asked for, and says whether there were any.
pub fn deny_warnings(diagnostics: &mut [Diagnostic], args: &SourceArgs) -> bool {
    let denied = diagnostics.iter_mut().filter(|found| args.deny_warnings && !found.is_error());
    let deny = |warning: &mut Diagnostic| {
        warning.severity = Severity::Error;
        warning.notes.push("`--deny-warnings` makes this an error".into());
    };
    denied.map(deny).count() > 0
}

/// Whether an image is code for the accumulator CPU.
pub fn is_acc(image: &Input, args: &BuildArgs) -> bool {
    args.is_acc() || acc::is_compiled(&image.bytes)
}

/// The data file that goes with a code file.
pub fn data_path(code: &Path, args: &BuildArgs) -> Outcome<PathBuf> {
    let is_stream = code == Path::new("-") || code == Path::new(Input::STANDARD);
    let path = args.data.clone().or((!is_stream).then(|| code.with_extension("dat")));
    let error = Diagnostic::error("the accumulator CPU's data needs a file of its own");
    Ok(path.filter(|path| path != code).ok_or(error.help("name one with `--data`"))?)
}

/// A few bytes that start as a MyCpu binary does are still a bare image, and may be meant as one.
pub fn warn_of_header(image: &Input) -> Outcome {
    let Some(mut error) = image.damaged_header() else { return Ok(()) };
    if image.bytes.len() > RAM_BYTES {
        return Err(error.into());
    }
    error.severity = Severity::Warning;
    report(&[error.note("so it is taken for a tiny-lemon image")], &Sources::default());
    Ok(())
}

pub fn for_tiny_lemon() -> Exit {
    let error = Diagnostic::error("this command is for tiny-lemon");
    error.help("`tlc run --trace` follows the accumulator CPU").into()
}

pub fn bad_image(name: &str, error: ImageError) -> Exit {
    Diagnostic::error(format!("cannot load `{name}`: {error}")).into()
}

fn no_such_stage(name: &str, form: Printed, session: &Session) -> Diagnostic {
    let recorded = |form: Printed| match form {
        Printed::Stage(stage) => session.recorder.snapshots().iter().any(|s| s.stage == stage),
        Printed::Assembly | Printed::Listing => true,
    };
    let names: Vec<&str> = Printed::ALL.iter().filter(|e| recorded(e.0)).map(|e| e.1).collect();
    Diagnostic::error(format!("`{name}` does not go through the stage `{}`", form.name()))
        .help(format!("this build has: {}", names.join(", ")))
}
