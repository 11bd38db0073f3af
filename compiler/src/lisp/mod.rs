//! The Lisp front end: text to s-expressions, to expanded s-expressions, to the core tree.

mod builtins;
mod expand;
mod kinds;
mod read;
mod report;
mod resolve;
mod syntax;

use crate::diagnostic::Diagnostic;
use crate::limits::with_deep_stack;
use crate::source::{FileId, Sources};
use crate::stage::{Recorder, Stage};
use crate::tree::Program;
use report::Report;
use syntax::{AsWritten, View};

/// Gives `None` exactly when it has added an error to `diagnostics`. The file's name is its path:
/// `include` looks beside it.
pub fn front_end(
    sources: &mut Sources,
    file: FileId,
    recorder: &mut Recorder,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Program> {
    let mut report = Report::default();
    let program = with_deep_stack(|| run_stages(sources, file, recorder, &mut report));
    diagnostics.extend(report.finish());
    program
}

fn run_stages(
    sources: &mut Sources,
    file: FileId,
    recorder: &mut Recorder,
    report: &mut Report,
) -> Option<Program> {
    let forms = read::read(sources, file, report)?;
    recorder.record(Stage::Read, "read", || AsWritten.dump(&forms));

    let expanded = expand::expand(sources, file, &forms, report)?;
    recorder.record(Stage::Expand, "expand", || expanded.dump());

    let program = resolve::resolve(sources, file, &expanded, report)?;
    recorder.record(Stage::Resolve, "resolve", || program.dump());

    kinds::warn_of_confusions(&program, report);
    Some(program)
}

#[cfg(test)]
mod tests;
