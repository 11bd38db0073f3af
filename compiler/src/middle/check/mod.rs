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
use std::cell::LazyCell;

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
        let agrees = match (&original.end, &self.end) {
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

/// What a program did on some inputs as it was built. Every pass must leave it doing the same.
pub struct Audit<'a> {
    target: TargetInfo,
    max_steps: u64,
    trials: Vec<(&'a [u8], Run)>,
}

impl<'a> Audit<'a> {
    /// Fails if the program is already ill-formed, or a claim about it is false.
    pub fn new(
        program: &Program,
        target: TargetInfo,
        inputs: &'a [Vec<u8>],
        max_steps: u64,
    ) -> Result<Self, String> {
        verify(program).map_err(|flaw| flaw.to_string())?;
        let trial = |input: &'a Vec<u8>| match run(program, target, input, max_steps) {
            Run { end: End::BrokenClaim(claim), .. } => Err(on_input(input, claim)),
            run => Ok((&input[..], run)),
        };
        Ok(Self { target, max_steps, trials: inputs.iter().map(trial).collect::<Result<_, _>>()? })
    }

    pub fn check(&self, program: &Program) -> Result<(), String> {
        verify(program).map_err(|flaw| flaw.to_string())?;
        let narrowed = LazyCell::new(|| narrow(program.clone(), self.target));
        let mut defined =
            self.trials.iter().filter(|(_, run)| !matches!(run.end, End::Undefined(_)));
        defined.try_for_each(|(input, original)| {
            let flaw = run_narrowed(&narrowed, input, self.max_steps).flaw(original);
            flaw.map_or(Ok(()), |flaw| Err(on_input(input, flaw)))
        })
    }
}

fn on_input(input: &[u8], flaw: String) -> String {
    format!("on input \"{}\", {flaw}", input[..input.len().min(60)].escape_ascii())
}
