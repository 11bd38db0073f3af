//! Turns the file that a command names, source or image, into a program.

use super::args::{BuildArgs, ReportArgs};
use super::files;
use super::outcome::{Exit, Outcome, Status, report};
use crate::disk::Disk;
use crate::driver::options::{Options, Target};
use crate::driver::session::{Language, Printed, Session};
use crate::object::disassemble::disassemble;
use crate::object::host::{Computer, Setup};
use crate::object::map::report::size_report;
use crate::object::map::{Build, RAM_BYTES};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::MAX_FILE_BYTES;
use crate::support::stage::Recorder;
use std::path::Path;
use tiny_lemon_vm::Revision;
use tiny_lemon_vm::devices::image::ImageError;
use tiny_lemon_vm::isa::Instruction;

/// A program that is ready to run. An image has no sources, and the disassembler's map.
pub struct Loaded {
    pub name: String,
    /// The file as it was read, unless it is an image.
    pub source: Vec<u8>,
    pub build: Build,
    pub session: Session,
}

impl Loaded {
    pub fn has_source(&self) -> bool {
        self.session.sources.files().next().is_some()
    }

    pub fn boot(&self, setup: &Setup) -> Outcome<Computer> {
        if self.build.image.len() > RAM_BYTES && setup.revision != Revision::V1_1 {
            return Err(Diagnostic::error("a banked image runs on machine 1.1 only").into());
        }
        Computer::boot(&self.build.image, setup).map_err(|error| bad_image(&self.name, error))
    }

    /// The same sources for the banked target, if that takes them. It says nothing.
    pub fn rebuild_banked(&self, args: &BuildArgs) -> Option<Self> {
        let mut session = Session::new(Disk, Recorder::off());
        let options = Options { target: Target::Banked, ..args.options() };
        let build = session.build(&self.name, &self.source, &options)?;
        Some(Self { name: self.name.clone(), source: vec![], build, session })
    }

    /// The files that it was made from.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let sources = self.session.sources.files().filter(|(_, file)| !file.in_library);
        sources.map(|(_, file)| &file.name).chain([&self.name]).map(Path::new)
    }
}

/// Where the text of `--emit` and `--size` goes.
pub type Sink = fn(String) -> Outcome;

/// Loads a source or an image, and reports its diagnostics.
pub fn load(path: &Path, args: &BuildArgs, recorder: Recorder) -> Outcome<Loaded> {
    finish(path, attempt(path, args, recorder)?)
}

/// The same, and prints what was asked for. A stage is printed even if a later one fails.
pub fn load_reporting(
    path: &Path,
    args: &BuildArgs,
    reports: &ReportArgs,
    sink: Sink,
) -> Outcome<Loaded> {
    let records = matches!(reports.emit, Some(Printed::Stage(_)));
    let (session, source, build) =
        attempt(path, args, if records { Recorder::on() } else { Recorder::off() })?;
    if let Some(form) = reports.emit {
        match session.print(form, build.as_ref()) {
            Some(dump) => sink(dump.to_string())?,
            None if build.is_some() => return Err(no_such_stage(path, form, &session).into()),
            None => {}
        }
    }
    let loaded = finish(path, (session, source, build))?;
    if reports.size {
        sink(size_report(&loaded.build, &loaded.session.sources))?;
    }
    Ok(loaded)
}

type Attempt = (Session, Vec<u8>, Option<Build>);

fn attempt(path: &Path, args: &BuildArgs, recorder: Recorder) -> Outcome<Attempt> {
    let (name, mut session) = (path.to_string_lossy(), Session::new(Disk, recorder));
    let mut source = vec![];
    let build = if Language::of(path).is_some() {
        check_revision(&name, args)?;
        source = read_source(path)?;
        session.build(&name, &source, &args.options())
    } else {
        let image = files::read(path)?;
        check_is_program(&name, &image)?;
        Some(disassemble(image).map_err(|error| bad_image(&name, error))?)
    };
    Ok((session, source, build))
}

fn finish(path: &Path, (session, source, build): Attempt) -> Outcome<Loaded> {
    report(&session.diagnostics, &session.sources);
    Ok(Loaded {
        name: path.to_string_lossy().into(),
        source,
        build: build.ok_or(Status::Errors)?,
        session,
    })
}

/// Reads a file that must be a source.
pub fn read_source(path: &Path) -> Outcome<Vec<u8>> {
    let bytes = files::read_up_to(path, MAX_FILE_BYTES)?;
    if Language::of(path).is_some() {
        return Ok(bytes);
    }
    let name = path.display();
    let error = Diagnostic::error(format!("`{name}` is not a source"))
        .note(format!("the name of a source ends in {}", Language::EXTENSIONS));
    let help = format!("if it is an image, use `tlc run {name}` or `tlc disasm {name}`");
    Err(if is_source_text(&bytes) { error } else { error.help(help) }.into())
}

pub fn check_revision(name: &str, args: &BuildArgs) -> Outcome {
    if args.machine == Revision::V1_1 || Language::of(name) == Some(Language::Assembly) {
        return Ok(());
    }
    let error = Diagnostic::error("the compiler targets machine 1.1 only");
    Err(error.help("`--machine 1.0` is for assembly, and for bare images made from it").into())
}

pub fn bad_image(name: &str, error: ImageError) -> Exit {
    Diagnostic::error(format!("cannot load `{name}`: {error}")).into()
}

/// Any 256 bytes are a bare image, but these would only run for ever.
fn check_is_program(name: &str, image: &[u8]) -> Outcome {
    let error = if image.is_empty() {
        Diagnostic::error(format!("`{name}` is empty"))
    } else if is_source_text(image) {
        Diagnostic::error(format!("`{name}` is text, not an image"))
            .help(format!("the name of a source ends in {}", Language::EXTENSIONS))
    } else {
        return Ok(());
    };
    Err(error.into())
}

/// Many opcodes are printable: `|}6` is cat. So short text is source only if it looks like Lisp, or
/// if it has words and could neither print nor halt.
fn is_source_text(bytes: &[u8]) -> bool {
    let decoded = encoding_rs::WINDOWS_1251.decode(bytes).0;
    let is_text = decoded.chars().all(|c| !c.is_ascii_control() || matches!(c, '\t' | '\n' | '\r'));
    let is_lisp = decoded.trim().starts_with(['(', ';']) && decoded.trim().ends_with(')');
    let acts = [Instruction::Out, Instruction::Hlt].iter().any(|i| bytes.contains(&i.opcode()));
    let has_words =
        str::from_utf8(bytes).is_ok() && bytes.len() > 3 && decoded.contains([' ', '\n']);
    is_text && (bytes.len() > RAM_BYTES || is_lisp || (has_words && !acts))
}

fn no_such_stage(path: &Path, form: Printed, session: &Session) -> Diagnostic {
    let recorded = |form: Printed| match form {
        Printed::Stage(stage) => session.recorder.snapshots().iter().any(|s| s.stage == stage),
        Printed::Assembly | Printed::Listing => true,
    };
    let names: Vec<&str> = Printed::ALL.iter().filter(|e| recorded(e.0)).map(|e| e.1).collect();
    Diagnostic::error(format!(
        "`{}` does not go through the stage `{}`",
        path.display(),
        form.name()
    ))
    .help(format!("this build has: {}", names.join(", ")))
}
