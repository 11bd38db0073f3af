//! Tests of the front end, through the reference evaluator.

mod bad_input;
mod errors;
mod include;
mod language;
mod library;
mod macros;
mod stages;

use super::front_end;
use crate::disk::Disk;
use crate::front::evaluate::{End, evaluate};
use crate::front::tree::Program;
use crate::support::diagnostic::Diagnostic;
use crate::support::render::{Colour, render};
use crate::support::source::Sources;
use crate::support::stage::Recorder;

struct Checked {
    program: Option<Program>,
    diagnostics: Vec<Diagnostic>,
    rendered: String,
    sources: Sources,
    recorder: Recorder,
}

fn check_file(name: &str, bytes: &[u8]) -> Checked {
    let (mut sources, mut recorder, mut diagnostics) = (Sources::on(Disk), Recorder::on(), vec![]);
    let file = sources.load(name, bytes).map_err(|error| diagnostics.push(error)).ok();
    let program =
        file.and_then(|file| front_end(&mut sources, file, None, &mut recorder, &mut diagnostics));
    assert_eq!(program.is_none(), diagnostics.iter().any(Diagnostic::is_error));
    let rendered = render(&diagnostics, &sources, Colour::Off);
    Checked { program, diagnostics, rendered, sources, recorder }
}

fn check(source: &str) -> Checked {
    check_file("test.lsp", source.as_bytes())
}

impl Checked {
    /// The output, and after it in brackets any end but a normal one.
    fn run(&self, input: &str) -> String {
        // A test of a fault has no need to print.
        let is_expected = |title: &&str| *title == "the program prints nothing";
        assert!(self.titles().iter().all(is_expected), "{}", self.rendered);
        let (program, mut output) = (self.program.as_ref().unwrap(), vec![]);
        let end = match evaluate(program, &mut input.as_bytes(), &mut output, Some(50_000_000)).end
        {
            End::Finished => String::new(),
            End::Fault(fault, span) => format!("[{fault} at {}]", self.sources.text(span)),
            End::NeedsMachine(_) => "[needs the machine]".into(),
            other => format!("[{other:?}]"),
        };
        String::from_utf8_lossy(&output).into_owned() + &end
    }

    fn titles(&self) -> Vec<&str> {
        self.diagnostics.iter().map(|diagnostic| diagnostic.title.as_str()).collect()
    }
}

/// Each program, given no input, prints the text beside it.
#[track_caller]
fn assert_prints(cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        assert_eq!(check(source).run(""), *expected, "{source}");
    }
}

/// Each program's last form has the value beside it.
#[track_caller]
fn assert_values(cases: &[(&str, i32)]) {
    for (source, expected) in cases {
        let mut sources = Sources::default();
        let file = sources.add("test.lsp", *source);
        let forms = super::read::read(
            &sources,
            file,
            &super::Notation::of(super::Dialect::Full),
            &mut Default::default(),
        )
        .unwrap();
        let (before, last) = source.split_at(forms.last().unwrap().span.start as usize);
        let printed = check(&format!("{before}(printnumber {last})")).run("");
        assert_eq!(printed, expected.to_string(), "{source}");
    }
}
