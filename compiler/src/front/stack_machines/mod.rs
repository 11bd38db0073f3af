//! The front ends for Milan and MyCpu: two parsers before one lowering of stack code.

mod code;
mod depth;
mod lower;
mod milan;
mod mycpu;
pub mod mycpu_binary;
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
        Machine::MyCpu => mycpu::parse(sources, file, &mut report).0,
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

/// MyCpu text as a binary. Gives `None` exactly when it has added an error to `diagnostics`.
pub fn assemble_mycpu(
    sources: &Sources,
    file: FileId,
    form: mycpu_binary::Form,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Vec<u8>> {
    let mut report = Report::default();
    let binary = mycpu_binary::encode(&mycpu::parse(sources, file, &mut report).1, form);
    let too_large = |why| Diagnostic::error(format!("the program does not fit: {why}"));
    let binary =
        binary.map_err(|why| report.add(too_large(why))).ok().filter(|_| !report.has_errors());
    diagnostics.extend(report.finish());
    binary
}

/// The run-time support, for a machine of this size.
fn library(sources: &mut Sources, Capacity { memory, stack }: Capacity) -> Program {
    let (name, text) = tlc_stdlib::STACK_MACHINE;
    let sizes = format!("(defconst memory-words {memory}) (defconst stack-words {stack})");
    lisp::library_with(sources, (name, &format!("{sizes} {text}")))
}

#[cfg(test)]
mod tests;
