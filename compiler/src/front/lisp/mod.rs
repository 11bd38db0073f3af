//! The Lisp front end: text to s-expressions, to expanded s-expressions, to the core tree.

mod builtins;
mod definitions;
mod expand;
mod read;
mod resolve;
mod syntax;
mod warnings;

use crate::front::tree::Program;
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::limits::with_deep_stack;
use crate::support::source::{FileId, Sources};
use crate::support::stage::{Recorder, Stage};

use syntax::{AsWritten, View};

/// Gives `None` exactly when it has added an error to `diagnostics`. The file's name is its path:
/// `include` looks beside it.
pub fn front_end(
    sources: &mut Sources,
    file: FileId,
    definitions: Option<FileId>,
    recorder: &mut Recorder,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Program> {
    let mut report = Report::default();
    let program = with_deep_stack(|| run_stages(sources, file, definitions, recorder, &mut report));
    diagnostics.extend(report.finish());
    program
}

/// The standard library and one more file of it, for another front end to build its program on.
pub fn library_with(sources: &mut Sources, (name, text): (&str, &str)) -> Program {
    let (file, mut report) = (sources.add_library(name, text), Report::default());
    let program = read::read(sources, file, &mut report)
        .and_then(|forms| expand::expand(sources, file, &forms, &mut report))
        .and_then(|expanded| resolve::resolve(sources, file, &expanded, &mut report).program);
    program.expect("the library has no errors")
}

fn run_stages(
    sources: &mut Sources,
    file: FileId,
    definitions: Option<FileId>,
    recorder: &mut Recorder,
    report: &mut Report,
) -> Option<Program> {
    let forms = read::read(sources, file, report)?;
    recorder.record(Stage::Read, "read", || AsWritten.dump(&forms));

    let given = definitions.map_or(Some(vec![]), |file| read::read(sources, file, report))?;
    let mut expanded = expand::expand(sources, file, &[&given[..], &forms].concat(), report)?;
    definitions::drop_overridden(&mut expanded.forms, given.len());
    let resolved = resolve::resolve(sources, file, &expanded, report);
    recorder.record(Stage::Expand, "expand", || resolved.referents.dump(&expanded));

    let program = resolved.program?;
    warnings::warn_of_hidden_counters(&program, &resolved.shadowings, report);
    let program = program.pruned();
    recorder.record(Stage::Resolve, "resolve", || program.dump());

    warnings::warn_of_confusions(&program, report);
    warnings::warn_of_silence(&program, resolved.users_main, report);
    Some(program)
}

#[cfg(test)]
mod tests;
