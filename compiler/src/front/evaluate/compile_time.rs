//! Runs code while the program is being compiled: the body of a macro, or the value of a constant.

use super::{Call, End, Evaluation, Memory, Value};
use crate::front::tree::{FunctionId, Program};
use crate::support::diagnostic::Diagnostic;
use crate::support::fault::Fault;
use crate::support::limits::MAX_COMPILE_TIME_STEPS;
use crate::support::source::Span;
use std::io::{self, Read};

/// Shares one budget of steps among all its calls.
#[derive(Default)]
pub struct Computer {
    steps: u64,
}

/// Why a call gave no value.
pub enum Refusal {
    /// It called `error`, which printed this.
    Raised(String),
    Fault(Fault, Span),
    NeedsTheWorld,
    TooLong,
}

impl Computer {
    pub fn call(
        &mut self,
        program: &Program,
        memory: &mut Memory,
        function: FunctionId,
        arguments: Vec<Value>,
    ) -> Result<Value, Refusal> {
        let max_steps = Some(MAX_COMPILE_TIME_STEPS - self.steps);
        let (call, mut output) = (Call { function, arguments, max_steps, interrupt: None }, vec![]);
        let (value, Evaluation { end, steps }) =
            call.run(program, memory, &mut NoInput, &mut output);
        self.steps += steps;
        match end {
            End::Fault(Fault::ErrorRaised, _) => {
                Err(Refusal::Raised(String::from_utf8_lossy(&output).trim_end().into()))
            }
            _ if !output.is_empty() => Err(Refusal::NeedsTheWorld),
            End::Fault(fault, span) => Err(Refusal::Fault(fault, span)),
            End::StepLimit => Err(Refusal::TooLong),
            _ => value.ok_or(Refusal::NeedsTheWorld),
        }
    }
}

impl Refusal {
    /// `what` names the code that ran, and `error` places a title and a label at its form.
    pub fn explain(self, what: &str, error: impl Fn(String, &str) -> Diagnostic) -> Diagnostic {
        match self {
            Self::Raised(message) => {
                let title = message.chars().map(|c| if c.is_control() { ' ' } else { c });
                error(title.take(500).collect(), &format!("{what} called `error`"))
            }
            Self::Fault(fault, span) => {
                let error = error(format!("{fault} in {what}"), "this runs while compiling");
                let is_shown = error.labels.iter().any(|&(shown, _)| shown == span);
                if is_shown { error } else { error.label(span, "it happens here") }
            }
            Self::NeedsTheWorld => error(
                format!("{what} may do no input or output"),
                "this runs while compiling",
            )
            .help("leave reading, printing, `halt` and `asm` to code that runs with the program"),
            Self::TooLong => {
                let label = format!("still running after {MAX_COMPILE_TIME_STEPS} steps in all");
                error(format!("{what} takes too long to compute"), &label)
                    .help("look for a loop that does not end, or do the work when the program runs")
            }
        }
    }
}

struct NoInput;

impl Read for NoInput {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
