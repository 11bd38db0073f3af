//! `tlc eval`.

use super::args::EvalArgs;
use super::input::Input;
use super::load::deny_warnings;
use super::outcome::{Exit, Outcome, Status, end_line, remark, report};
use super::run::{explain, status};
use crate::api::needs_machine;
use crate::driver::session::Language;
use crate::front::evaluate::{self, Evaluation};
use crate::object::host::End;
use crate::support::diagnostic::Diagnostic;
use crate::support::stage::Recorder;
use std::io::{self, Write};

pub fn eval(args: &EvalArgs) -> Outcome {
    let input = Input::read(&args.file, &args.source)?.into_source()?;
    if input.language == Some(Language::Assembly) {
        return Err(Diagnostic::error("assembly cannot be evaluated").help("use `tlc run`").into());
    }
    let (mut session, mut output) =
        (input.session(&args.source, Recorder::off())?, Output { line_is_open: false });
    let evaluation = session.with_tree(&input.name, &input.bytes, |session, program| {
        let mut warnings = session.diagnostics.clone();
        let is_denied = deny_warnings(&mut warnings, &args.source);
        report(&warnings, &session.sources);
        (!is_denied).then(|| {
            evaluate::evaluate(program, &mut io::stdin().lock(), &mut output, args.max_steps)
        })
    });
    if evaluation.is_none() {
        report(&session.diagnostics, &session.sources);
    }
    let Evaluation { end, steps } = evaluation.flatten().ok_or(Status::Errors)?;
    if output.line_is_open {
        end_line();
    }
    let (end, form) = match end {
        evaluate::End::Finished => (End::Halted, None),
        evaluate::End::Fault(fault, span) => (End::Fault(fault), Some(span)),
        evaluate::End::StepLimit => (End::StepLimit, None),
        evaluate::End::Io(error) => {
            return Err(Exit::cannot("read the input or write the output", &error));
        }
        evaluate::End::NeedsMachine(span) => {
            report(&[needs_machine(span)], &session.sources);
            return Err(Status::Errors.into());
        }
    };
    report(explain(end, form, steps).as_slice(), &session.sources);
    if args.stats {
        remark(&format!("steps: {steps}\n"));
    }
    status(end)
}

/// Standard output, and whether it has been left in the middle of a line.
struct Output {
    line_is_open: bool,
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = io::stdout().write(bytes)?;
        if let Some(&last) = bytes[..count].last() {
            self.line_is_open = last != b'\n';
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}
