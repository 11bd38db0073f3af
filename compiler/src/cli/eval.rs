//! `tlc eval`.

use super::args::EvalArgs;
use super::load::read_source;
use super::outcome::{Exit, Outcome, Status, remark, report};
use super::run::{explain, status};
use crate::api::needs_machine;
use crate::diagnostic::Diagnostic;
use crate::evaluate::{self, Evaluation};
use crate::host::End;
use crate::pipeline::{Language, Session};
use std::io;

pub fn eval(args: &EvalArgs) -> Outcome {
    let source = read_source(&args.file)?;
    if Language::of(&args.file) == Some(Language::Assembly) {
        return Err(Diagnostic::error("assembly cannot be evaluated").help("use `tlc run`").into());
    }
    let mut session = Session::default();
    let evaluation =
        session.with_tree(&args.file.to_string_lossy(), &source, |session, program| {
            report(&session.diagnostics, &session.sources);
            evaluate::evaluate(
                program,
                &mut io::stdin().lock(),
                &mut io::stdout().lock(),
                args.max_steps,
            )
        });
    let Some(Evaluation { end, steps }) = evaluation else {
        report(&session.diagnostics, &session.sources);
        return Err(Status::Errors.into());
    };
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
