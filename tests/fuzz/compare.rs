//! Holds a compiled program to what the reference evaluator says it means.

use super::node::Case;
use std::any::Any;
use std::fmt;
use std::num::NonZeroU64;
use std::panic::catch_unwind;
use tiny_lemon_vm::devices::{self, Buffers, Timer};
use tiny_lemon_vm::{Halt, Stop};
use tlc::{Cpu, End, Fault, OptLevel, Options, Run, Target};

pub const EVALUATOR_STEPS: u64 = 30_000;
/// More than any one expression may take on the machine.
const STEPS_AN_EXPRESSION: u64 = 8000;
/// How far the output of each pass is run. The image is run to its end.
const AUDITED_BLOCKS: u64 = 3000;
/// More than `EVALUATOR_STEPS` can fill.
const LARGEST_HEAP: u32 = 1 << 20;
const NAME: &str = "fuzz.lsp";

/// One way to compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Build {
    pub level: OptLevel,
    pub target: Target,
    pub cpu: Cpu,
    pub checked: bool,
    /// The seed of the back end's choices, in place of its search for the smallest code.
    pub choices: Option<u64>,
    /// Whether the output of every pass is run, as well as checked.
    pub replayed: bool,
    /// The program has closures and data, so it may run out of heap, and its bad indexes are a vector's.
    pub has_data: bool,
    pub heap: Option<u32>,
}

impl Build {
    pub const fn new(level: OptLevel, target: Target) -> Self {
        Self {
            level,
            target,
            cpu: Cpu::TinyLemon,
            checked: false,
            choices: None,
            replayed: true,
            has_data: false,
            heap: None,
        }
    }

    pub const ALL: [Self; 6] = [
        Self::new(OptLevel::Size, Target::Bare),
        Self::new(OptLevel::Plain, Target::Bare),
        Self::new(OptLevel::Size, Target::Banked),
        Self::new(OptLevel::Plain, Target::Banked),
        Self::new(OptLevel::Speed, Target::Bare),
        Self::new(OptLevel::Speed, Target::Banked),
    ];

    pub const ACC: [Self; 2] = [
        Self { cpu: Cpu::Accumulator, ..Self::ALL[2] },
        Self { cpu: Cpu::Accumulator, ..Self::ALL[3] },
    ];

    /// `ALL`, which are for tiny-lemon, and then `ACC`.
    pub const FUZZED: [Self; 8] = {
        let ([a, b, c, d, e, f], [g, h]) = (Self::ALL, Self::ACC);
        [a, b, c, d, e, f, g, h]
    };

    pub fn options(self) -> Options {
        let mut options = Options::default();
        (options.level, options.target, options.checked) = (self.level, self.target, self.checked);
        (options.cpu, options.heap) = (self.cpu, self.heap);
        options
    }
}

impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let level = match self.level {
            OptLevel::Plain => "-O0",
            OptLevel::Size => "-Os",
            OptLevel::Speed => "-O2",
        };
        let target = format!("{:?}", self.target).to_lowercase();
        let target = if self.cpu == Cpu::Accumulator { "acc" } else { &target };
        write!(f, "{level} --target {target}{}", if self.checked { " --checked" } else { "" })?;
        self.heap.map_or(Ok(()), |bytes| write!(f, " --heap {bytes}"))?;
        self.choices.map_or(Ok(()), |seed| write!(f, " and random choices from seed {seed}"))
    }
}

#[derive(Debug)]
pub enum Verdict {
    Agrees,
    /// Not one for this target, or with no input on which its meaning is defined.
    NotRun,
    Failed(Failure, String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Panic,
    Refused,
    /// A check of the IR has named a pass.
    BadPass,
    WrongAnswer,
}

/// An error means that the program is not valid.
pub fn evaluate(source: &str, input: &[u8], max_steps: u64) -> Result<Run, String> {
    tlc::evaluate(NAME, source, input, max_steps).map_err(|errors| errors[0].to_string())
}

/// What each input should give.
pub fn meanings(case: &Case) -> Result<Vec<Run>, String> {
    let source = case.twin_source();
    case.inputs.iter().map(|input| evaluate(&source, input, EVALUATOR_STEPS)).collect()
}

pub fn compare(case: &Case, meanings: &[Run], build: Build) -> Verdict {
    let is_defined = |run: &Run| match run.end {
        End::StepLimit | End::Fault(Fault::StackOverflow) => false,
        End::Fault(Fault::IndexOutOfBounds) => build.checked || build.has_data,
        _ => true,
    };
    if !meanings.iter().any(is_defined) || !case.suits(build.target) {
        return Verdict::NotRun;
    }
    let source = case.source();
    let trials = (if build.replayed { &case.inputs[..] } else { &[] }, AUDITED_BLOCKS);
    let compile = || tlc::compile_audited(&source, &build.options(), build.choices, trials);
    let compiled = match catch_unwind(compile) {
        Ok(compiled) => compiled,
        Err(panic) => return Verdict::Failed(Failure::Panic, panic_message(&*panic).into()),
    };
    let Some(image) = compiled.image else {
        let error = compiled.diagnostics.last().expect("a refusal has its error");
        let too_large = build.target == Target::Bare && is_about_size(&error.title);
        let forms = ["(asm", "(port-", "-interrupt"].iter().any(|form| source.contains(form));
        let needs_tiny_lemon = forms && error.title.contains("accumulator CPU");
        return if too_large || needs_tiny_lemon {
            Verdict::NotRun
        } else if error.title.contains("has broken the program") {
            Verdict::Failed(Failure::BadPass, error.to_string())
        } else {
            Verdict::Failed(Failure::Refused, error.title.clone())
        };
    };
    let may_overflow = build.target == Target::Bare && (case.is_recursive() || build.has_data);
    for (input, expected) in case.inputs.iter().zip(meanings).filter(|(_, run)| is_defined(run)) {
        let limit = (expected.steps + 10)
            * (STEPS_AN_EXPRESSION + build.heap.map_or(0, steps_a_collection));
        let mut actual = match &compiled.data {
            Some(data) => tlc::run_acc(&image, data, input, limit),
            None => tlc::run(&image, input, limit).expect("the compiler's images are sound"),
        };
        if actual.end == End::Fault(Fault::OutOfMemory)
            && expected.output.starts_with(&actual.output)
        {
            match build.heap {
                Some(bytes @ ..LARGEST_HEAP) => {
                    return compare(case, meanings, Build { heap: Some(4 * bytes), ..build });
                }
                None if build.has_data && build.target == Target::Bare => continue,
                _ => {}
            }
        }
        if source.contains("on-interrupt") && agrees(expected, &actual, may_overflow) {
            (actual.output, actual.end) = run_with_timer(&image, input, &actual);
        }
        if !agrees(expected, &actual, may_overflow) {
            let show = |run: &Run| format!("\"{}\" {:?}", shortened(&run.output), run.end);
            let (input, expected, actual) = (input.escape_ascii(), show(expected), show(&actual));
            let text = format!("input \"{input}\"\nexpected {expected}\nactual   {actual}");
            return Verdict::Failed(Failure::WrongAnswer, text);
        }
    }
    Verdict::Agrees
}

fn steps_a_collection(heap_bytes: u32) -> u64 {
    100 * u64::from(heap_bytes.min(4000))
}

/// A short run is interrupted after every step at which it can be.
fn run_with_timer(image: &[u8], input: &[u8], plain: &Run) -> (Vec<u8>, End) {
    let (mut machine, mut peripherals) = devices::load(image).expect("it has run before");
    let period = if plain.steps < 2000 { 1 } else { 3001 };
    peripherals.timer = NonZeroU64::new(period).map(Timer::new);
    let mut console = Buffers::new(input);
    let limit = (plain.steps + 100) * STEPS_AN_EXPRESSION;
    let end = match machine.run(&mut peripherals.attach(&mut console), limit) {
        Stop::Halted(Halt::Marker(marker)) => end_marked_by(marker),
        Stop::Halted(Halt::StackOverflow) => End::Fault(Fault::StackOverflow),
        Stop::StepLimit => End::StepLimit,
        _ => End::Halted,
    };
    (console.output, end)
}

/// Asks the host, which knows what each marker means.
fn end_marked_by(marker: u8) -> End {
    const HLT: u8 = 0x7E;
    tlc::run(&[marker, HLT], b"", 2).expect("two bytes are a bare image").end
}

pub fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default()
}

pub fn is_about_size(title: &str) -> bool {
    title.contains("not fit")
}

fn agrees(expected: &Run, actual: &Run, may_overflow: bool) -> bool {
    // Filling the bare stack takes a long run. In a short one it is the compiler's mistake.
    if actual.end == End::Fault(Fault::StackOverflow) && may_overflow {
        return expected.steps > 150 && expected.output.starts_with(&actual.output);
    }
    let ending = |run: &Run| match run.end {
        End::Fault(_) | End::StepLimit => Some(run.end),
        _ => None,
    };
    (&expected.output, ending(expected)) == (&actual.output, ending(actual))
}

fn shortened(output: &[u8]) -> String {
    output[..output.len().min(200)].escape_ascii().to_string()
}
