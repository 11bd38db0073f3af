//! Checks of the IR that name what is wrong: a static verifier, and a run that tests every claim.

mod claims;
#[cfg(test)]
mod examples;
#[cfg(test)]
mod parse;
mod verify;

pub use crate::middle::ssa::End;
pub use verify::verify;

use crate::middle::analysis::{Narrowed, narrow};
use crate::middle::ssa::{Interpreter, Program};
use crate::middle::target::TargetInfo;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub output: Vec<u8>,
    pub end: End,
}

/// Interprets a program that `verify` accepts, for at most `max_steps` blocks. On the way it tests
/// every range, width and points-to set that the analyses claim for this program on `target`.
pub fn run(program: &Program, target: TargetInfo, input: &[u8], max_steps: u64) -> Run {
    run_narrowed(&narrow(program.clone(), target), input, max_steps)
}

/// The same, for a program whose claims are at hand.
pub fn run_narrowed(narrowed: &Narrowed, input: &[u8], max_steps: u64) -> Run {
    let mut interpreter = Interpreter::new(&narrowed.program, input);
    let end = interpreter.run((narrowed.program.main, &[]), max_steps, |frame, event| {
        claims::test(narrowed, frame, event).map_err(End::BrokenClaim)
    });
    Run { output: interpreter.output, end }
}

impl Run {
    /// What is wrong with this run, given that of the program as it was built on the same input.
    pub fn flaw(&self, original: &Self) -> Option<String> {
        let common = self.output.len().min(original.output.len());
        let show = |Self { output, end }: &Self| {
            let tail = &output[common.saturating_sub(60)..output.len().min(common + 20)];
            format!("{} bytes, \"{}\", and ends as {end:?}", output.len(), tail.escape_ascii())
        };
        // Each form of a program has its own amount of stack and heap, so running out proves nothing.
        let [original_end, end] = [&original.end, &self.end].map(|end| match end {
            End::Fault(fault) if fault.is_lack_of_room() => &End::Unfinished,
            other => other,
        });
        let agrees = match (original_end, end) {
            // The passes may assume that this never happens.
            (End::Undefined(_), _) => true,
            // A run that gets further than the original did may meet something undefined.
            (End::Unfinished, _) => self.output[..common] == original.output[..common],
            (_, End::BrokenClaim(claim)) => return Some(claim.clone()),
            (_, End::Unfinished) => original.output.starts_with(&self.output),
            _ => self == original,
        };
        (!agrees).then(|| format!("it prints {}, not {}", show(self), show(original)))
    }
}
