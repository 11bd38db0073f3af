//! Checks the IR after every pass, for the project's fuzzer.

use super::options::{OptLevel, Options, Target};
use crate::front::tree;
use crate::middle::check::Audit;
use crate::middle::target::TargetInfo;
use crate::middle::{optimise::optimise, ssa};
use crate::support::choice::Choices;
use crate::support::stage::Recorder;

/// Fails with the first pass after which the IR is ill-formed, or wrong on one of the inputs.
pub fn audit(
    tree: &tree::Program,
    options: &Options,
    inputs: &[Vec<u8>],
    max_steps: u64,
) -> Result<(), String> {
    let built = ssa::build(tree, options.checked, &mut Recorder::off());
    let mut program = built.map_err(|error| error.title)?;
    let is_banked = options.target == Target::Banked;
    let target = if is_banked { TargetInfo::banked(&program) } else { TargetInfo::BARE };
    let blame = |pass: &str, flaw| format!("after {pass}: {flaw}");
    let audit =
        Audit::new(&program, target, inputs, max_steps).map_err(|f| blame("lowering", f))?;
    let mut verdict = Ok(());
    if options.level != OptLevel::Plain {
        let choices = options.random_choices.map(Choices::random).unwrap_or_default();
        optimise(&mut program, target, &choices, |pass, program| {
            if verdict.is_ok() {
                verdict = audit.check(program).map_err(|flaw| blame(pass, flaw));
            }
        });
    }
    verdict
}
