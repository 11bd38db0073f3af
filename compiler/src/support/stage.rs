//! The printed forms of the compiler's stages.

use crate::support::source::Span;
use std::fmt;

/// A point in the pipeline that can be printed, in pipeline order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Read,
    Expand,
    Resolve,
    Represent,
    Ir,
    Optimise,
    Narrow,
    Select,
    Allocate,
    Tighten,
}

/// Printed text whose lines remember the source form they came from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Dump {
    pub lines: Vec<(String, Option<Span>)>,
}

impl Dump {
    pub fn line(&mut self, text: impl Into<String>, span: Option<Span>) {
        self.lines.push((text.into(), span));
    }
}

impl fmt::Display for Dump {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.lines.iter().try_for_each(|(text, _)| writeln!(f, "{text}"))
    }
}

/// The program as one pass left it.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub stage: Stage,
    pub pass: &'static str,
    pub dump: Dump,
}

/// Collects snapshots, or nothing when it is off. A stage's result is its last snapshot.
#[derive(Clone, Debug, Default)]
pub struct Recorder {
    snapshots: Option<Vec<Snapshot>>,
}

impl Recorder {
    pub fn off() -> Self {
        Self::default()
    }

    pub fn on() -> Self {
        Self { snapshots: Some(vec![]) }
    }

    pub fn is_on(&self) -> bool {
        self.snapshots.is_some()
    }

    pub fn record(&mut self, stage: Stage, pass: &'static str, print: impl FnOnce() -> Dump) {
        if let Some(snapshots) = &mut self.snapshots {
            snapshots.push(Snapshot { stage, pass, dump: print() });
        }
    }

    pub fn snapshots(&self) -> &[Snapshot] {
        self.snapshots.as_deref().unwrap_or_default()
    }
}
