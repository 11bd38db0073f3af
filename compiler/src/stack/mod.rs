//! The front ends for Milan and MyCpu: two parsers before one lowering of stack code.

mod code;
mod depth;
mod lower;
mod milan;
mod mycpu;
mod words;

use crate::diagnostic::{Diagnostic, Report};
use crate::lisp;
use crate::source::{FileId, Sources, Span};
use crate::stage::{Recorder, Stage};
use crate::tree::Program;
use words::Words;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Machine {
    Milan,
    MyCpu,
}

/// Gives `None` exactly when it has added an error to `diagnostics`.
pub fn front_end(
    machine: Machine,
    sources: &mut Sources,
    file: FileId,
    recorder: &mut Recorder,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Program> {
    let mut report = Report::default();
    let words = Words::new(sources, file, &mut report);
    let mut code = match machine {
        Machine::Milan => milan::parse(words, &mut report),
        Machine::MyCpu => mycpu::parse(words, &mut report),
    };
    if report.has_errors() {
        diagnostics.extend(report.finish());
        return None;
    }
    recorder.record(Stage::Read, "read", || code.dump());

    code.fix_addresses();
    code.warn_of_bad_addresses(&mut report);
    diagnostics.extend(report.finish());
    recorder.record(Stage::Expand, "fix addresses", || code.dump());

    let whole = Span::new(file, 0..sources.file(file).text.trim_end().len());
    let library = lisp::library_with(sources, tlc_stdlib::STACK_MACHINE);
    let program = lower::lower(&code, depth::analyse(&code), library, whole).pruned();
    recorder.record(Stage::Resolve, "lower", || program.dump());
    Some(program)
}

#[cfg(test)]
mod tests;
