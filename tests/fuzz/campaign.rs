//! Tries a range of seeds, and counts what ran.

use super::compare::{Build, Verdict, compare, meanings};
use super::generate::generate;
use super::node::Case;
use super::shrink::shrink;
use std::fmt;

/// One program in this many gets the real search. The others get random choices, which is many
/// times as quick, and also runs the code that the search would have thrown away.
const SEARCH_EVERY: u64 = 16;

#[derive(Default)]
pub struct Tally {
    pub programs: u64,
    /// For each of `Build::ALL`, the programs that ran and agreed.
    pub agreed: [u64; Build::ALL.len()],
    pub checked: u64,
    pub failures: u64,
}

impl Tally {
    /// Tries one seed in each of `builds`. A failure comes back shrunk, as a file that `tlc` accepts.
    pub fn try_seed(&mut self, seed: u64, builds: &[Build]) -> Result<(), String> {
        let case = generate(seed);
        self.programs += 1;
        let result = self.try_case(&case, seed, builds);
        self.failures += u64::from(result.is_err());
        result.map_err(|(case, text)| {
            let comment: String = text.lines().map(|line| format!("; {line}\n")).collect();
            format!("; seed {seed}\n{comment}{}", case.source())
        })
    }

    fn try_case(&mut self, case: &Case, seed: u64, builds: &[Build]) -> Result<(), (Case, String)> {
        let expected = meanings(case).map_err(|error| (case.clone(), error))?;
        let bad_index = tlc::End::Fault(tlc::Fault::IndexOutOfBounds);
        let has_arrays =
            ["getchar", "setchar", "string"].iter().any(|word| case.source().contains(word));
        let checked =
            expected.iter().any(|run| run.end == bad_index) || has_arrays && seed.is_multiple_of(5);
        self.checked += u64::from(checked);
        for (agreed, build) in
            self.agreed.iter_mut().zip(Build::ALL).filter(|(_, b)| builds.contains(b))
        {
            let is_random = build == Build::ALL[0] && !seed.is_multiple_of(SEARCH_EVERY);
            let build = Build { checked, choices: is_random.then_some(seed), ..build };
            match compare(case, &expected, build) {
                Verdict::Agrees => *agreed += 1,
                Verdict::NotRun => {}
                Verdict::Failed(kind, text) => {
                    let failure = |case: &Case| match compare(case, &meanings(case).ok()?, build) {
                        Verdict::Failed(found, text) if found == kind => Some(text),
                        _ => None,
                    };
                    let small = shrink(case.clone(), |case| failure(case).is_some());
                    let text =
                        format!("{kind:?} with {build}\n{}", failure(&small).unwrap_or(text));
                    return Err((small, text));
                }
            }
        }
        Ok(())
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "{} programs ({} checked), {} failed; agreed:",
            self.programs, self.checked, self.failures
        )?;
        let mut counts = Build::ALL.iter().zip(self.agreed);
        counts.try_for_each(|(build, count)| write!(f, " {count} ({build})"))
    }
}
