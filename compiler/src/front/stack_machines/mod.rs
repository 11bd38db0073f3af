//! The front ends for Milan and MyCpu: two parsers before one lowering of stack code.

mod code;
mod depth;
mod lower;
mod milan;
mod mycpu;
mod words;

use crate::front::lisp;
use crate::front::tree::Program;
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::{FileId, Sources, Span};
use crate::support::stage::{Recorder, Stage};
use code::Capacity;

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
    let mut code = match machine {
        Machine::Milan => milan::parse(sources, file, &mut report),
        Machine::MyCpu => mycpu::parse(sources, file, &mut report),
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
    let library = library(sources, code.capacity);
    let program = lower::lower(&code, depth::analyse(&code), library, whole).pruned();
    recorder.record(Stage::Resolve, "lower", || program.dump());
    Some(program)
}

/// The run-time support, for a machine of this size.
fn library(sources: &mut Sources, Capacity { memory, stack }: Capacity) -> Program {
    let (name, text) = tlc_stdlib::STACK_MACHINE;
    let sizes = format!("(defconst memory-words {memory}) (defconst stack-words {stack})");
    lisp::library_with(sources, (name, &format!("{sizes} {text}")))
}

#[cfg(test)]
mod tests;
