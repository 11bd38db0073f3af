//! `--verify`: keeps the program as each pass left it, so that a wrong result names its pass.

use super::forms::Form;
use crate::middle::check::End;
use crate::support::diagnostic::Diagnostic;
use crate::support::limits::with_deep_stack;
use std::fmt;
use std::rc::Rc;

#[derive(Clone, Default)]
pub struct Audit {
    /// Each pass, with its output.
    passes: Vec<(&'static str, Rc<dyn Form>)>,
}

impl Audit {
    pub fn keep(&mut self, pass: &'static str, output: impl Form + 'static) {
        self.passes.push((pass, Rc::new(output)));
    }

    /// Fails with the first pass whose output is ill-formed.
    pub fn check(&self) -> Result<(), Diagnostic> {
        self.passes.iter().try_for_each(|(pass, output)| output.check().map_err(|f| blame(pass, f)))
    }

    /// Fails with the first pass whose output does something else on `input` than the program did
    /// before, or of which an analysis has claimed something false. `check` must have passed.
    pub fn replay(&self, input: &[u8], max_blocks: u64) -> Result<(), Diagnostic> {
        with_deep_stack(|| self.compare_runs(input, max_blocks))
    }

    fn compare_runs(&self, input: &[u8], max_blocks: u64) -> Result<(), Diagnostic> {
        let mut runs =
            self.passes.iter().map(|(pass, output)| (*pass, output, output.run(input, max_blocks)));
        let Some((_, _, mut meaning)) = runs.next() else { return Ok(()) };
        for (index, (pass, output, run)) in runs.enumerate() {
            let breaks_claim = matches!(run.end, End::BrokenClaim(_));
            if let Some(flaw) = run.flaw(&meaning) {
                let shown = input[..input.len().min(60)].escape_ascii();
                let guilty = output.analysis().filter(|_| breaks_claim).unwrap_or(pass);
                return Err(blame(guilty, format!("on input \"{shown}\", {flaw}")));
            }
            // The IR as built knows whether a bad index is a fault, and the evaluator does not.
            // A claim may fail on the way to such an index, which leaves the run undefined.
            if index == 0 && meaning.end != End::Halted && !breaks_claim {
                meaning = run;
            }
        }
        Ok(())
    }
}

fn blame(pass: &str, flaw: String) -> Diagnostic {
    Diagnostic::error(format!("the compiler's pass `{pass}` has broken the program"))
        .note(flaw)
        .help("this is a fault of tlc, not of the program; please report it with the source")
}

impl fmt::Debug for Audit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.passes.iter().map(|(pass, _)| pass)).finish()
    }
}
