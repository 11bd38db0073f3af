//! Tries a range of seeds, and counts what ran.

use super::compare::{Build, EVALUATOR_STEPS, Failure, Verdict, compare, evaluate, meanings};
use super::data;
use super::generate::generate;
use super::mutate::{mutant, specified::is_specified};
use super::node::Case;
use super::shrink::shrink;
use std::fmt;
use tlc::{End, Fault, OptLevel, Target};

/// One program in this many gets the real search. The others get random choices, which is many
/// times as quick, and also runs the code that the search would have thrown away.
const SEARCH_EVERY: u64 = 16;
/// The same for the search of `-O2`, which takes longer.
const SPEND_EVERY: u64 = 64;
const BAD_INDEX: End = End::Fault(Fault::IndexOutOfBounds);

/// A program with data is slow to compile, so it gets one of `Build::FUZZED`, by turns. The flag
/// says that it is to be small.
const DATA_TURNS: [(Build, bool); 8] = {
    let [bare, _, banked, plain, _, fast] = Build::ALL;
    [
        (bare, true),
        (banked, false),
        (plain, false),
        (fast, false),
        (bare, true),
        (banked, true),
        (Build::ACC[0], false),
        (banked, false),
    ]
};
/// The heaps that it gets, by turns. One that runs out is tried again with more.
const HEAPS: [Option<u32>; 5] = [Some(100), Some(400), None, Some(200), Some(800)];

/// Where a program comes from.
#[derive(Clone, Copy, Debug)]
pub enum Seed {
    Generated(u64),
    Mutant(u64),
    /// A program with closures and data.
    Data(u64),
}

impl Seed {
    pub fn case(self) -> Case {
        let mut case = match self {
            Self::Generated(number) => generate(number),
            Self::Mutant(number) => mutant(number),
            Self::Data(number) => return data::generate(number, turn(&DATA_TURNS, number).1),
        };
        let near_miss = near_miss(&case).filter(|input| self.may_run(&case, input));
        case.inputs.extend(near_miss);
        case
    }

    /// A generated program stays specified by its types, also as it shrinks. A mutant has none.
    fn may_run(self, case: &Case, input: &[u8]) -> bool {
        !matches!(self, Self::Mutant(_)) || is_specified(case, input)
    }

    fn number(self) -> u64 {
        let (Self::Generated(number) | Self::Mutant(number) | Self::Data(number)) = self;
        number
    }
}

impl fmt::Display for Seed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Generated(number) => write!(f, "seed-{number}"),
            Self::Mutant(number) => write!(f, "mutant-{number}"),
            Self::Data(number) => write!(f, "data-{number}"),
        }
    }
}

fn turn<T: Copy>(choices: &[T], number: u64) -> T {
    choices[number as usize % choices.len()]
}

/// The build of a program with data, if this one has its turn. Where the usual one is not among
/// `builds`, those take turns, so that a narrowed run skips no program.
fn with_data(build: Build, builds: &[Build], number: u64) -> Option<Build> {
    let usual = turn(&DATA_TURNS, number).0;
    let chosen = if builds.contains(&usual) { usual } else { turn(builds, number) };
    let heap = turn(&HEAPS, number).filter(|_| build.target != Target::Bare);
    (build == chosen).then_some(Build {
        has_data: true,
        heap,
        checked: number.is_multiple_of(7),
        replayed: number.is_multiple_of(11),
        choices: (!number.is_multiple_of(3)).then_some(number),
        ..build
    })
}

/// An input that leads to a bad index, cut so that it ends just too soon for that.
fn near_miss(case: &Case) -> Option<Vec<u8>> {
    let source = case.twin_source();
    let is_bad = |input: &[u8]| {
        evaluate(&source, input, EVALUATOR_STEPS).is_ok_and(|run| run.end == BAD_INDEX)
    };
    let input = case.inputs.iter().find(|input| is_bad(input))?;
    let lengths: Vec<_> = (0..input.len()).collect();
    let shortest_bad = lengths.partition_point(|&length| !is_bad(&input[..length]));
    Some(input[..shortest_bad.checked_sub(1)?].to_vec())
}

/// A case on which the compiler is wrong. It displays as a file that `tlc` accepts.
pub struct Finding {
    seed: Seed,
    case: Case,
    build: Build,
    failure: Failure,
    details: String,
}

impl Finding {
    pub fn shrunk(self) -> Self {
        let details = |case: &Case| match compare(case, &meanings(case).ok()?, self.build) {
            Verdict::Failed(failure, details) if failure == self.failure => Some(details),
            _ => None,
        };
        let case = shrink(self.case, |case| {
            details(case).is_some()
                && case.inputs.iter().all(|input| self.seed.may_run(case, input))
        });
        Self { details: details(&case).unwrap_or(self.details), case, ..self }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "; {}: {:?} with {}", self.seed, self.failure, self.build)?;
        self.details.lines().try_for_each(|line| writeln!(f, "; {line}"))?;
        self.case.twins().try_for_each(|twins| writeln!(f, "; evaluated with {}", twins.lisp))?;
        f.write_str(&self.case.source())
    }
}

#[derive(Default)]
pub struct Tally {
    pub programs: u64,
    /// For each of `Build::FUZZED`, the programs that ran and agreed.
    pub agreed: [u64; Build::FUZZED.len()],
    pub checked: u64,
    pub failures: u64,
}

impl Tally {
    /// Tries one seed in each of `builds`, up to the first that fails.
    pub fn try_seed(&mut self, seed: Seed, builds: &[Build]) -> Option<Finding> {
        let (case, number) = (seed.case(), seed.number());
        let source = case.source();
        let expected =
            meanings(&case).unwrap_or_else(|error| panic!("{seed} is invalid:\n{source}{error}"));
        let has_arrays = ["getchar", "setchar", "string"].iter().any(|word| source.contains(word));
        // Checks take away what the optimiser may assume, so the good runs are also tried without.
        let checked = match expected.iter().filter(|run| run.end == BAD_INDEX).count() {
            0 => has_arrays && number.is_multiple_of(5),
            bad_runs => bad_runs == expected.len() || number.is_multiple_of(3),
        };
        self.programs += 1;
        let mut was_checked = false;
        for (agreed, build) in
            self.agreed.iter_mut().zip(Build::FUZZED).filter(|(_, b)| builds.contains(b))
        {
            let is_random = match (build.level, build.target) {
                (OptLevel::Speed, Target::Bare) => !number.is_multiple_of(SPEND_EVERY),
                (OptLevel::Speed, _) => number.is_multiple_of(3),
                _ => build == Build::FUZZED[0] && !number.is_multiple_of(SEARCH_EVERY),
            };
            // Those runs cost more than the build, so the builds take turns.
            let replayed = build == turn(builds, number);
            let build = match seed {
                Seed::Data(_) => with_data(build, builds, number),
                _ => {
                    Some(Build { checked, replayed, choices: is_random.then_some(number), ..build })
                }
            };
            let Some(build) = build else { continue };
            was_checked |= build.checked;
            match compare(&case, &expected, build) {
                Verdict::Agrees => *agreed += 1,
                Verdict::NotRun => {}
                Verdict::Failed(failure, details) => {
                    self.failures += 1;
                    return Some(Finding { seed, case, build, failure, details });
                }
            }
        }
        self.checked += u64::from(was_checked);
        None
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "{} programs ({} checked), {} failed; agreed:",
            self.programs, self.checked, self.failures
        )?;
        let mut counts = Build::FUZZED.iter().zip(self.agreed);
        counts.try_for_each(|(build, count)| write!(f, " {count} ({build})"))
    }
}
