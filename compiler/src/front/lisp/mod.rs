//! The Lisp front end: text to s-expressions, to expanded s-expressions, to the core tree.

mod bindings;
mod builtins;
mod definitions;
mod expand;
mod outline;
mod read;
mod resolve;
mod syntax;
pub mod toplevel;
mod warnings;

pub use bindings::bindings;
pub use outline::outline;
pub use warnings::PRINTS_NOTHING;

use crate::front::tree::Program;
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::limits::with_deep_stack;
use crate::support::source::{FileId, Sources};
use crate::support::stage::{Recorder, Stage};

use read::Notation;
use syntax::{AsWritten, Dialect, View};

/// Gives `None` exactly when it has added an error to `diagnostics`. The file's name is its path:
/// `include` looks beside it.
pub fn front_end(
    sources: &mut Sources,
    file: FileId,
    definitions: Option<FileId>,
    recorder: &mut Recorder,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Program> {
    with_deep_stack(|| {
        let (mut report, mut notation) = (Report::default(), Notation::of(Dialect::Core));
        let untouched = (sources.clone(), recorder.clone());
        let mut program = run_stages(sources, file, definitions, &notation, recorder, &mut report);
        if program.is_none() {
            let users_files =
                sources.files().filter(|(id, source)| *id >= file && !source.in_library);
            let read = |(id, _)| read::read(sources, id, &notation, &mut Report::default());
            let forms: Vec<_> = users_files.filter_map(read).flatten().collect();
            notation = Notation::of(Dialect::Full);
            notation.keep_names_bound_in(&forms);
            ((*sources, *recorder), report) = (untouched, Report::default());
            program = run_stages(sources, file, definitions, &notation, recorder, &mut report);
        }
        diagnostics.extend(report.finish());
        program
    })
}

/// The core library and one more file of it, for another front end to build its program on.
pub fn library_with(sources: &mut Sources, (name, text): (&str, &str)) -> Program {
    let (file, report) = (sources.add_library(name, text), &mut Report::default());
    let notation = &Notation::of(Dialect::Core);
    let program = read::read(sources, file, notation, report)
        .and_then(|forms| {
            expand::expand(sources, file, &forms, notation, resolve::macro_body, report)
        })
        .and_then(|expanded| resolve::resolve(sources, file, &expanded, report).program);
    program.expect("the library has no errors")
}

/// In the core dialect, it also gives `None` for a program that needs the full one.
fn run_stages(
    sources: &mut Sources,
    file: FileId,
    definitions: Option<FileId>,
    notation: &Notation,
    recorder: &mut Recorder,
    report: &mut Report,
) -> Option<Program> {
    let forms = read::read(sources, file, notation, report)?;
    recorder.record(Stage::Read, "read", || AsWritten.dump(&forms));

    let read_given = |file| read::read(sources, file, notation, report);
    let given = definitions.map_or(Some(vec![]), read_given)?;
    let forms = [&given[..], &forms].concat();
    let mut expanded =
        expand::expand(sources, file, &forms, notation, resolve::macro_body, report)?;
    definitions::drop_overridden(&mut expanded.forms, given.len());
    let resolved = resolve::resolve(sources, file, &expanded, report);
    recorder.record(Stage::Expand, "expand", || resolved.referents.dump(&expanded));

    let mut program = resolved.program?;
    warnings::warn_of_hidden_counters(&program, &resolved.shadowings, report);
    program = program.pruned();
    if program.is_first_order() {
        if !std::mem::take(&mut program.runtime).is_empty() {
            program = program.pruned();
        }
        warnings::warn_of_confusions(&program, report);
    } else if notation.dialect == Dialect::Core {
        return None;
    }
    recorder.record(Stage::Resolve, "resolve", || program.dump());
    warnings::warn_of_displayed_characters(&program, sources, report);
    warnings::warn_of_silence(&program, resolved.users_main, report);
    Some(program)
}

#[cfg(test)]
mod tests;
