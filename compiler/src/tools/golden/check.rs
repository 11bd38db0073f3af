//! Builds and runs one golden test, and lists how it differs from what its file expects.

use super::format::{Case, Golden};
use super::{Booted, Built, Environment};
use crate::driver::session::{Language, Printed, Session};
use crate::object::host::End;
use crate::object::map::report::size_report;
use crate::object::map::{Build, RAM_BYTES};
use crate::support::diagnostic::Severity;
use crate::support::render::{Colour, render};
use crate::support::stage::Recorder;
use std::path::Path;
use tiny_lemon_vm::devices::Buffers;

/// An endless case is looked at after every so many steps.
const SLICE: u64 = 1000;

/// A key of the test file. A case's keys carry its index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    Output(usize),
    Fault(usize),
    Steps(usize),
    Bytes,
    Messages,
    Stage(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Absent,
    Number(u64),
    Text(Vec<u8>),
}

#[derive(Clone, Debug)]
pub struct Difference {
    pub key: Key,
    pub expected: Value,
    pub actual: Value,
}

/// One way of building a test's program.
pub struct Trial<'a> {
    pub environment: &'a dyn Environment,
    pub golden: &'a Golden,
    pub test_path: &'a Path,
    /// One of the test's `also`, under which nothing is pinned.
    pub also: Option<&'a str>,
    pub max_steps: u64,
}

impl Trial<'_> {
    /// An error is a failure that no update could mend.
    pub fn differences(&self) -> Result<Vec<Difference>, String> {
        let golden = self.golden;
        let flags = format!("{} {}", golden.flags, self.also.unwrap_or_default());
        let records = self.also.is_none() && !golden.stages.is_empty();
        let recorder = if records { Recorder::on() } else { Recorder::off() };
        let (name, bytes) = self.program()?;
        let Built { mut session, program } =
            self.environment.build(name, bytes, flags.trim(), recorder)?;
        let expects_errors = golden.messages.is_some() && golden.cases.is_empty();
        if program.is_none() && !expects_errors {
            return Err(render(&session.diagnostics, &session.sources, Colour::On));
        }
        let mut found = vec![];
        if self.also.is_none() {
            self.pins(&mut session, program.as_ref().map(|(build, _)| build), &mut found)?;
        }
        if let Some((_, start)) = program {
            for (index, case) in golden.cases.iter().enumerate() {
                self.case(index, case, start.clone(), &mut found);
            }
        }
        found.retain(|difference| difference.expected != difference.actual);
        Ok(found)
    }

    fn program(&self) -> Result<(String, Vec<u8>), String> {
        let Golden { path, source, language, .. } = self.golden;
        match (path, source) {
            (Some(path), None) if language.is_none() => {
                let path = self.test_path.with_file_name(path);
                Ok((path.to_string_lossy().into(), self.environment.read(&path)?))
            }
            (None, Some(source)) => {
                let path = self
                    .test_path
                    .with_file_name(format!("source.{}", language.as_deref().unwrap_or("lsp")));
                Language::of(&path).ok_or("`language` is `lsp`, `tls`, `ms` or `mycpu`")?;
                Ok((path.to_string_lossy().into(), source.clone().into()))
            }
            _ => Err("give the program either as `path`, or as `source` and its `language`".into()),
        }
    }

    fn pins(
        &self,
        session: &mut Session,
        build: Option<&Build>,
        found: &mut Vec<Difference>,
    ) -> Result<(), String> {
        let text = |text: &str| Value::Text(text.into());
        // What is pinned must not depend on the folder that the tests are run from.
        session.sources.rename(|name| {
            Path::new(name).file_name().unwrap_or_default().to_string_lossy().into()
        });
        if let Some(bytes) = self.golden.bytes {
            let actual = Value::Number(size(build.ok_or("there is no image to measure")?));
            found.push(Difference { key: Key::Bytes, expected: Value::Number(bytes), actual });
        }
        if let Some(messages) = &self.golden.messages {
            found.push(Difference {
                key: Key::Messages,
                expected: text(messages),
                actual: text(&titles(session)),
            });
        }
        for (name, expected) in &self.golden.stages {
            let actual = match Printed::named(name) {
                Some(form) => session.print(form, build).map(|dump| dump.to_string()),
                None if name == "size" => build.map(|build| size_report(build, &session.sources)),
                None => return Err(format!("`{name}` is not a stage: see `tlc --help`")),
            };
            let actual = actual.ok_or_else(|| format!("this build has no stage `{name}`"))?;
            found.push(Difference {
                key: Key::Stage(name.clone()),
                expected: text(expected),
                actual: text(&actual),
            });
        }
        Ok(())
    }

    fn case(&self, index: usize, case: &Case, mut computer: Booted, found: &mut Vec<Difference>) {
        let limit = self.golden.max_steps.unwrap_or(self.max_steps);
        let (mut console, wanted) = (Buffers::new(&case.input.0), case.output.0.len());
        let fault = loop {
            let end = computer.run(&mut console, SLICE.min(limit - computer.steps()));
            match end {
                End::StepLimit if case.endless && console.output.len() >= wanted => {
                    console.output.truncate(wanted);
                    break None;
                }
                End::StepLimit if computer.steps() < limit => {}
                End::Halted | End::InputEnded if !case.endless => break None,
                _ => break Some(end.to_string()),
            }
        };
        let phrase = |fault: &Option<String>| {
            fault.clone().map_or(Value::Absent, |text| Value::Text(text.into()))
        };
        let is_named =
            fault.as_ref().zip(case.fault.as_ref()).is_some_and(|(got, want)| got.contains(want));
        if !is_named {
            found.push(Difference {
                key: Key::Fault(index),
                expected: phrase(&case.fault),
                actual: phrase(&fault),
            });
        }
        let (expected, actual) = (Value::Text(case.output.0.clone()), Value::Text(console.output));
        found.push(Difference { key: Key::Output(index), expected, actual });
        if let Some(steps) = case.steps.filter(|_| self.also.is_none()) {
            let (expected, actual) = (Value::Number(steps), Value::Number(computer.steps()));
            found.push(Difference { key: Key::Steps(index), expected, actual });
        }
    }
}

/// An interrupt vector makes any bare image 256 bytes long, so its longest gap is not counted.
fn size(Build { image, data, .. }: &Build) -> u64 {
    let Some(tail) = RAM_BYTES.checked_sub(image.len()).filter(|_| data.is_none()) else {
        return image.len() as u64;
    };
    let ram = [&image[..], &vec![0; tail]].concat();
    (RAM_BYTES - ram.split(|&byte| byte != 0).map(<[u8]>::len).max().unwrap_or(0)) as u64
}

/// `error at a.lsp:3: unknown name`, one a line.
fn titles(session: &Session) -> String {
    let lines = session.diagnostics.iter().map(|diagnostic| {
        let kind = if diagnostic.severity == Severity::Error { "error" } else { "warning" };
        let at = diagnostic
            .labels
            .first()
            .map(|&(span, _)| format!(" at {}", session.sources.position(span)));
        format!("{kind}{}: {}\n", at.unwrap_or_default(), diagnostic.title)
    });
    lines.collect()
}
