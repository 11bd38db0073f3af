//! `tlc eval`.

use super::args::EvalArgs;
use super::input::Input;
use super::load::deny_warnings;
use super::outcome::{Exit, Outcome, Status, end_line, print, remark, report};
use super::run::{explain, status};
use crate::api::needs_machine;
use crate::driver::session::Language;
use crate::front::evaluate::{self, Call, Evaluation, Memory};
use crate::front::lisp::PRINTS_NOTHING;
use crate::object::host::End;
use crate::support::diagnostic::Diagnostic;
use crate::support::stage::Recorder;
use crate::tools::datum::{Style, printed};
use std::io::{self, Write};

/// A circular list would have no end.
const MOST_DISPLAYED_BYTES: usize = 16 << 20;

pub fn eval(args: &EvalArgs) -> Outcome {
    let input = match (&args.file, &args.text) {
        (Some(file), _) => Input::read(file, &args.source)?.into_source()?,
        (None, text) => {
            let language = args.source.language.or(Some(Language::Lisp));
            Input {
                name: "<text>".into(),
                bytes: text.clone().unwrap_or_default().into(),
                language,
            }
        }
    };
    // Stack code has no value.
    let shows_value = args.text.is_some() && input.language == Some(Language::Lisp);
    if input.language == Some(Language::Assembly) {
        return Err(Diagnostic::error("assembly cannot be evaluated").help("use `tlc run`").into());
    }
    let (mut session, mut output) =
        (input.session(&args.source, Recorder::off())?, Output { line_is_open: false });
    let evaluation = session.with_tree(&input.name, &input.bytes, |session, program| {
        let mut warnings = session.diagnostics.clone();
        warnings.retain(|warning| !shows_value || warning.title != PRINTS_NOTHING);
        let is_denied = deny_warnings(&mut warnings, &args.source);
        report(&warnings, &session.sources);
        (!is_denied).then(|| {
            let (function, memory) = (program.main, &mut Memory::default());
            let call =
                Call { function, arguments: vec![], max_steps: args.max_steps, interrupt: None };
            let (value, evaluation) =
                call.run(program, memory, &mut io::stdin().lock(), &mut output);
            let display =
                |value| printed(value, program, memory, Style::Display, MOST_DISPLAYED_BYTES);
            (value.filter(|_| shows_value).map(display), evaluation)
        })
    });
    if evaluation.is_none() {
        report(&session.diagnostics, &session.sources);
    }
    let (value, Evaluation { end, steps }) = evaluation.flatten().ok_or(Status::Errors)?;
    if output.line_is_open {
        end_line();
    }
    value.map_or(Ok(()), |value| print([value, b"\n".into()].concat()))?;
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
