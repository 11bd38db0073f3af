//! Golden tests: runs one, and says how it fails or brings it up to date.

mod check;
mod diff;
mod format;
mod update;

pub use diff::{GREEN, RED};

use crate::driver::session::Session;
use crate::object::acc;
use crate::object::host::{Computer, End};
use crate::object::map::Build;
use crate::support::source::{Decoded, decode};
use crate::support::stage::Recorder;
use check::{Difference, Key, Trial, Value};
use diff::diff;
use format::Golden;
use std::path::Path;
use tiny_lemon_vm::devices::Buffers;
use update::updated;

/// What a test needs from outside. An error is a line for its report.
pub trait Environment {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String>;
    fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), String>;
    /// Builds a source, or takes an image, under the flags of `tlc run`.
    fn build(
        &self,
        name: String,
        bytes: Vec<u8>,
        flags: &str,
        recorder: Recorder,
    ) -> Result<Built, String>;
}

pub struct Built {
    pub session: Session,
    /// With the machine at its start. A source with errors has none.
    pub program: Option<(Build, Booted)>,
}

#[derive(Clone)]
pub enum Booted {
    TinyLemon(Box<Computer>),
    Acc(acc::Computer),
}

impl Booted {
    fn run(&mut self, console: &mut Buffers, limit: u64) -> End {
        match self {
            Self::TinyLemon(computer) => computer.run(console, limit),
            Self::Acc(computer) => computer.run(console, limit),
        }
    }

    fn steps(&self) -> u64 {
        match self {
            Self::TinyLemon(computer) => computer.steps(),
            Self::Acc(computer) => computer.machine.steps,
        }
    }
}

/// What may be rewritten to expect what happens now.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Update {
    Nothing,
    Pins,
    Everything,
}

pub enum Verdict {
    Passed,
    Updated,
}

pub struct Runner<'a> {
    pub environment: &'a dyn Environment,
    pub update: Update,
    /// For a test that sets no limit.
    pub max_steps: u64,
}

impl Runner<'_> {
    /// The error is the report of a failed test.
    pub fn judge(&self, path: &Path) -> Result<Verdict, String> {
        let Decoded { text, format } = read(path, &self.environment.read(path)?)?;
        let mut golden = parse(&text)?;
        let trial = |golden: &Golden, also: Option<&str>| {
            Trial {
                environment: self.environment,
                golden,
                test_path: path,
                also,
                max_steps: self.max_steps,
            }
            .differences()
        };
        let mut differences = trial(&golden, None)?;
        let mut verdict = Verdict::Passed;
        if !differences.is_empty()
            && differences.iter().all(|found| may_update(found, &golden, self.update))
        {
            let text = updated(&text, &format, &differences)?;
            self.environment.write(path, &format.encode(&text))?;
            (golden, verdict) = (parse(&text)?, Verdict::Updated);
            differences.clear();
        }
        let mut report = describe(&differences, &golden, "");
        for also in golden.also.iter().filter(|_| differences.is_empty()) {
            let context = format!("with {also}: ");
            report += &match trial(&golden, Some(also)) {
                Ok(differences) => describe(&differences, &golden, &context),
                Err(problem) => format!("{context}{}\n", problem.trim_end()),
            };
        }
        if report.is_empty() { Ok(verdict) } else { Err(report) }
    }
}

/// A test is read as a source is, so a legacy encoding may touch only its comments.
fn read(path: &Path, bytes: &[u8]) -> Result<Decoded, String> {
    let decoded = decode(&path.to_string_lossy(), bytes)
        .map_err(|error| [vec![error.title], error.notes].concat().join(": "))?;
    if decoded.format.is_guessed() {
        let values = |text: &str| toml_edit::de::from_str::<serde_json::Value>(text).ok();
        if values(&decoded.text) != values(&decoded.text.replace(|c: char| !c.is_ascii(), "?")) {
            return Err("a string in this test is not UTF-8: save the file as UTF-8".to_owned());
        }
    }
    Ok(decoded)
}

fn parse(text: &str) -> Result<Golden, String> {
    let golden: Golden = toml_edit::de::from_str(text).map_err(|error| error.to_string())?;
    let has_pins = golden.bytes.is_some() || golden.messages.is_some() || !golden.stages.is_empty();
    if golden.cases.is_empty() && !has_pins {
        return Err("the test expects nothing: add a `[[case]]`".to_owned());
    }
    if golden.cases.iter().any(|case| case.fault.as_deref() == Some("")) {
        return Err("`fault` is a phrase of the message, such as \"division by zero\"".to_owned());
    }
    if golden
        .cases
        .iter()
        .any(|case| case.endless && (case.output.0.is_empty() || case.steps.is_some()))
    {
        return Err("an `endless` case needs an `output`, and cannot pin `steps`".to_owned());
    }
    Ok(golden)
}

fn may_update(difference: &Difference, golden: &Golden, update: Update) -> bool {
    match difference.key {
        // A runaway, or an endless case that ends, is never taken as the new truth.
        Key::Fault(case) => {
            let ran_away = difference.actual == Value::Text(End::StepLimit.to_string().into());
            update == Update::Everything && !ran_away && !golden.cases[case].endless
        }
        Key::Output(_) => update == Update::Everything,
        _ => update >= Update::Pins,
    }
}

fn describe(differences: &[Difference], golden: &Golden, context: &str) -> String {
    let case = |index: usize| match &golden.cases[index].name {
        Some(name) => format!("case {} ({name})", index + 1),
        None => format!("case {}", index + 1),
    };
    let one = |Difference { key, expected, actual }: &Difference| {
        let what = match key {
            Key::Output(index) => format!("{}: output", case(*index)),
            Key::Fault(index) => format!("{}: fault", case(*index)),
            Key::Steps(index) => format!("{}: steps", case(*index)),
            Key::Bytes => "bytes".to_owned(),
            Key::Messages => "messages".to_owned(),
            Key::Stage(name) => format!("stage {name}"),
        };
        format!("{context}{what} (- expected, + actual)\n{}", diff(expected, actual))
    };
    differences.iter().map(one).collect()
}
