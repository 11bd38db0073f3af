//! The public interface: source in, image and diagnostics out.

use crate::disk::Disk;
use crate::driver::options::Options;
use crate::driver::session::Session;
use crate::front::evaluate::{self, Evaluation};
use crate::object::acc;
use crate::object::host::{Computer, End, Setup};
use crate::object::map::Build;
use crate::support::diagnostic::{Diagnostic, Severity};
use crate::support::render::{Colour, render};
use crate::support::source::{Sources, Span};
use crate::support::stage::Recorder;
use std::fmt;
use tiny_lemon_vm::devices::Buffers;
use tiny_lemon_vm::devices::image::ImageError;

/// What [`compile`] made of a source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compilation {
    /// The bytes of the `.bin` file, or `None` if a diagnostic is an error.
    pub image: Option<Vec<u8>>,
    /// The bytes of the `.dat` file, if the image is code for the accumulator CPU.
    pub data: Option<Vec<u8>>,
    /// The errors and warnings.
    pub diagnostics: Vec<Message>,
}

/// An error or a warning. It displays as `tlc` prints it, with its source and without colour.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// Whether it stopped the build.
    pub severity: Severity,
    /// What is wrong, in one line.
    pub title: String,
    /// Where, unless it concerns the whole program.
    pub position: Option<Position>,
    rendered: String,
}

/// A place in a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The name given to [`compile`], or the path of an included file.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
}

/// How a [`run`] or an [`evaluate`](fn@evaluate) went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// What the program printed.
    pub output: Vec<u8>,
    /// Why it stopped.
    pub end: End,
    /// How many steps it took.
    pub steps: u64,
}

/// Compiles a source. The extension of `name` gives the language: `.lsp`, `.tls`, `.ms` or `.mycpu`.
///
/// It prints nothing and writes no file. It reads only what the source names in `include`, beside
/// the path `name`.
///
/// ```
/// let compiled = tlc::compile("cat.tls", "INA\nOUT\nZRP", &tlc::Options::default());
/// assert_eq!(compiled.image.unwrap(), [0x7C, 0x7D, 0x36]);
///
/// let refused = tlc::compile("bad.tls", "NOP\nJMP_LP nowhere", &tlc::Options::default());
/// let error = &refused.diagnostics[0];
/// assert_eq!(refused.image, None);
/// assert_eq!(error.title, "unknown name `nowhere`");
/// assert_eq!(error.position.as_ref().map(|at| (at.line, at.column)), Some((2, 8)));
/// ```
pub fn compile(name: &str, source: impl AsRef<[u8]>, options: &Options) -> Compilation {
    let mut session = Session::new(Disk, Recorder::off());
    let build = session.build(name, source.as_ref(), options);
    compilation(build, &session)
}

fn compilation(build: Option<Build>, session: &Session) -> Compilation {
    let (image, data) = build.map(|build| (build.image, build.data)).unzip();
    Compilation { image, data: data.flatten(), diagnostics: messages(session) }
}

/// Runs a bare or banked image on the given input, for at most `max_steps` steps.
///
/// For devices, or to watch each step, use the `tiny-lemon-vm` crate.
///
/// ```
/// let shout = [0x7C, 0xC2, 32, 0x7D, 0x7E]; // INA; SUB_P 32; OUT; HLT
/// let run = tlc::run(&shout, b"a", 1000)?;
/// assert_eq!((run.output, run.end, run.steps), (b"A".to_vec(), tlc::End::Halted, 4));
/// # Ok::<(), tlc::ImageError>(())
/// ```
///
/// # Errors
///
/// If the image is longer than 256 bytes and is not a sound banked image.
pub fn run(image: &[u8], input: &[u8], max_steps: u64) -> Result<Run, ImageError> {
    let mut computer = Computer::boot(image, &Setup::default())?;
    let mut console = Buffers::new(input);
    let end = computer.run(&mut console, max_steps);
    Ok(Run { output: console.output, end, steps: computer.steps() })
}

/// As [`run`], for the code and data files of the accumulator CPU.
///
/// ```
/// let mut options = tlc::Options::default();
/// options.cpu = tlc::Cpu::Accumulator;
/// let built = tlc::compile("a.lsp", "(printnumber (* 2 (readnumber)))", &options);
/// let run = tlc::run_acc(&built.image.unwrap(), &built.data.unwrap(), b"21", 1000);
/// assert_eq!(run.output, b"42");
/// ```
pub fn run_acc(code: &[u8], data: &[u8], input: &[u8], max_steps: u64) -> Run {
    let (mut computer, mut console) = (acc::Computer::boot(code, data), Buffers::new(input));
    let end = computer.run(&mut console, max_steps);
    Run { output: console.output, end, steps: computer.machine.steps }
}

/// Runs a source on the reference evaluator, which says what a program means. `max_steps` counts
/// expressions.
///
/// ```
/// let run = tlc::evaluate("a.lsp", "(printnumber (/ 84 (readnumber)))", b"2", 1000).unwrap();
/// assert_eq!(run.output, b"42");
/// ```
///
/// # Errors
///
/// The diagnostics, if the source has errors or reaches inline assembly.
pub fn evaluate(
    name: &str,
    source: impl AsRef<[u8]>,
    mut input: &[u8],
    max_steps: u64,
) -> Result<Run, Vec<Message>> {
    let (mut session, mut output) = (Session::new(Disk, Recorder::off()), vec![]);
    let evaluation = session.with_tree(name, source.as_ref(), |_, program| {
        evaluate::evaluate(program, &mut input, &mut output, Some(max_steps))
    });
    let Evaluation { end, steps } = evaluation.ok_or_else(|| messages(&session))?;
    let end = match end {
        evaluate::End::Finished => End::Halted,
        evaluate::End::Fault(fault, _) => End::Fault(fault),
        evaluate::End::StepLimit => End::StepLimit,
        evaluate::End::Io(_) => unreachable!("memory can always be read and written"),
        evaluate::End::NeedsMachine(span) => {
            return Err(vec![Message::new(&needs_machine(span), &session.sources)]);
        }
    };
    Ok(Run { output, end, steps })
}

/// For the project's fuzzer, and no part of the interface. As [`compile`] with `Options::verify`,
/// and it also runs the output of every pass on each input. A `seed` makes the back end's choices
/// at random.
pub fn compile_audited(
    source: &str,
    options: &Options,
    seed: Option<u64>,
    (inputs, max_blocks): (&[Vec<u8>], u64),
) -> Compilation {
    let mut session = Session::new(Disk, Recorder::off());
    session.steering.seed = seed;
    let options = Options { verify: true, ..*options };
    let mut build = session.build("fuzz.lsp", source.as_bytes(), &options);
    if let (Some(audit), Some(_)) = (&session.audit, &build)
        && let Err(error) = inputs.iter().try_for_each(|input| audit.replay(input, max_blocks))
    {
        session.diagnostics.push(error);
        build = None;
    }
    compilation(build, &session)
}

pub(crate) fn needs_machine(span: Span) -> Diagnostic {
    Diagnostic::error("the evaluator cannot run inline assembly")
        .label(span, "only the machine can run this")
        .help("use `tlc run`")
}

fn messages(session: &Session) -> Vec<Message> {
    session
        .diagnostics
        .iter()
        .map(|diagnostic| Message::new(diagnostic, &session.sources))
        .collect()
}

impl Message {
    fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let position = diagnostic.labels.first().map(|(span, _)| {
            let file = sources.file(span.file);
            let (line, column) = (file.line_number(span.start), file.column(span.start));
            Position { file: file.name.clone(), line, column }
        });
        let rendered = render(std::slice::from_ref(diagnostic), sources, Colour::Off);
        Self { severity: diagnostic.severity, title: diagnostic.title.clone(), position, rendered }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.rendered)
    }
}
