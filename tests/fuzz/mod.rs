//! The quick, seeded batch of the differential fuzzer. `main.rs` is the long run.

mod campaign;
pub mod compare;
mod data;
mod generate;
mod mutate;
mod node;
mod shrink;
mod style;

use crate::sandbox::Sandbox;
use campaign::{Seed, Tally};
use compare::Build;
use generate::generate;
use mutate::{originals::ORIGINALS, read::read, specified::is_specified};
use node::Case;

fn batch(seeds: impl Iterator<Item = Seed>, builds: &[Build]) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        if let Some(finding) = tally.try_seed(seed, builds) {
            panic!("\n{}", finding.shrunk());
        }
    }
    tally
}

impl Build {
    /// `None` if the program does not fit.
    pub fn try_image(self, source: &str) -> Option<Vec<u8>> {
        let compiled = match self.choices {
            None => tlc::compile("test.lsp", source, &self.options()),
            seed => tlc::compile_audited(source, &self.options(), seed, (&[], 0)),
        };
        if let (None, Some(error)) = (&compiled.image, compiled.diagnostics.last()) {
            assert!(compare::is_about_size(&error.title), "{self}: {source}\n{error}");
        }
        compiled.image
    }

    pub fn image(self, source: &str) -> Vec<u8> {
        self.try_image(source).unwrap_or_else(|| panic!("{self}: {source} does not fit"))
    }
}

#[test]
fn compiled_programs_agree_with_the_evaluator() {
    let tally = batch((0..300).map(Seed::Generated), &Build::FUZZED);
    let [
        small_bare,
        plain_bare,
        small_banked,
        plain_banked,
        fast_bare,
        fast_banked,
        small_acc,
        plain_acc,
    ] = tally.agreed;
    // A target on which few programs run is not being tested.
    assert!(small_bare > 200 && plain_bare > 60 && small_banked.min(plain_banked) > 250, "{tally}");
    assert!(fast_bare > 120 && fast_banked > 250, "{tally}");
    assert!(small_acc.min(plain_acc) > 150, "{tally}");
}

#[test]
fn compiled_mutants_agree_with_the_evaluator() {
    let tally = batch((0..60).map(Seed::Mutant), &Build::FUZZED);
    let [
        small_bare,
        plain_bare,
        small_banked,
        plain_banked,
        fast_bare,
        fast_banked,
        small_acc,
        plain_acc,
    ] = tally.agreed;
    assert!(small_bare > 40 && plain_bare > 15 && small_banked.min(plain_banked) > 55, "{tally}");
    assert!(fast_bare > 25 && fast_banked > 55, "{tally}");
    assert!(small_acc.min(plain_acc) > 50, "{tally}");
}

#[test]
fn programs_with_closures_and_data_agree_with_the_evaluator() {
    let tally = batch((0..160).map(Seed::Data), &Build::FUZZED);
    let [bare, _, small, plain, _, fast, acc, _] = tally.agreed;
    assert!(bare > 20 && small > 50 && plain.min(fast).min(acc) > 15, "{tally}");
}

#[test]
fn programs_with_data_agree_also_in_the_builds_that_have_no_usual_turn() {
    let [_, plain_bare, _, _, fast_bare, _, _, plain_acc] = Build::FUZZED;
    let tally = batch((0..90).map(Seed::Data), &[plain_bare, fast_bare, plain_acc]);
    let [_, plain_bare, _, _, fast_bare, _, _, plain_acc] = tally.agreed;
    assert!(plain_bare > 0 && fast_bare > 5 && plain_acc > 15, "{tally}");
}

#[test]
fn a_seed_gives_one_mutant_and_no_original() {
    for seed in (0..10).map(Seed::Mutant) {
        let (case, again) = (seed.case(), seed.case());
        assert_eq!((case.source(), &case.inputs), (again.source(), &again.inputs));
        assert!(ORIGINALS.iter().all(|original| original.source() != case.source()), "{seed}");
    }
}

#[test]
fn real_programs_are_read_and_pass_the_guards() {
    let is_usable = |case: &&Case| case.inputs.iter().any(|input| is_specified(case, input));
    let usable = ORIGINALS.iter().filter(is_usable).count();
    assert!(usable >= 50, "{usable} of {}", ORIGINALS.len());
}

#[test]
fn the_guards_tell_specified_uses_of_references_from_the_rest() {
    let passes = |expression: &str| {
        let source = format!(
            "(defmacro double (x) `(* ,x 2)) (defun same (x) x)
             (define s \"abc\") (define t \"xy\") (if {expression} 1 2)"
        );
        let case = Case { forms: read(&source), inputs: vec![vec![]] };
        compare::meanings(&case).expect("it is valid");
        is_specified(&case, b"")
    };
    let specified = [
        "(- (+ s 3) s)",
        "(< s (+ 1 s 1))",
        "(= s t)",
        "(!= s 0)",
        "(same s)",
        "(double (strlen s))",
        "(getchar s 9)",
        "(let ((max s)) (strcmp max t))",
    ];
    let unspecified = [
        "(- s t)",
        "(< s t)",
        "(+ s s)",
        "(- 1 s)",
        "(- s)",
        "(= s 1)",
        "(> s 0)",
        "(+ s 4)",
        "(u8 s)",
        "(double s)",
        "(abs (same s))",
        "(printchar s)",
        "(getchar 1 0)",
        "(setchar s 0 t)",
        "(dotimes (i s))",
    ];
    specified.iter().for_each(|expression| assert!(passes(expression), "{expression}"));
    unspecified.iter().for_each(|expression| assert!(!passes(expression), "{expression}"));
}

#[test]
fn the_same_source_gives_the_same_bytes() {
    for (seed, build) in (0..40).zip(Build::ALL.into_iter().cycle()) {
        let case = generate(seed);
        if !case.suits(build.target) {
            continue;
        }
        let source = case.source();
        let sandbox = Sandbox::with("elsewhere.lsp", format!("; moved\r\n{source}"));
        let ran = sandbox.tlc(&format!("elsewhere.lsp {build} -o -"));
        assert_eq!(
            (ran.status == 0).then_some(ran.bytes),
            build.try_image(&source),
            "{build}: {source}"
        );
    }
}

#[test]
fn generated_programs_are_valid() {
    for seed in 0..500 {
        let source = generate(seed).twin_source();
        assert_eq!(compare::evaluate(&source, b"", 0).err(), None, "{source}");
    }
}

#[test]
fn shrinking_keeps_only_what_matters() {
    let divides_by_zero = |case: &Case| {
        let fault = tlc::End::Fault(tlc::Fault::DivisionByZero);
        compare::meanings(case).is_ok_and(|runs| runs.iter().any(|run| run.end == fault))
    };
    let large = |case: &Case| case.source().len() > 500;
    let case = (0..).map(generate).filter(large).find(divides_by_zero).unwrap();
    let small = shrink::shrink(case, divides_by_zero);
    assert!(divides_by_zero(&small) && small.source().len() < 150, "{}", small.source());
    assert_eq!(small.inputs.len(), 1);
}

/// A large program is cleaned by other passes, and its code is spread over banks.
#[test]
fn programs_mean_the_same_inside_a_large_one() {
    let step = "(set! pad (bit-xor (+ pad pad) (- 123456789 pad)))".repeat(140);
    let never_runs = format!(
        "(when (asm (out A) \"ZRA\") (define pad (readnumber)) {step} (printnumber pad))\n"
    );
    let mut compared = 0;
    let cases = (0..).map(|seed| (seed, generate(seed)));
    for (seed, case) in cases.filter(|(_, case)| case.suits(tlc::Target::Banked)).take(20) {
        let meanings = compare::meanings(&case).unwrap();
        let runs = || case.inputs.iter().zip(&meanings);
        for level in [tlc::OptLevel::Size, tlc::OptLevel::Plain] {
            let source = never_runs.clone() + case.source().trim_start_matches('\u{FEFF}');
            let image = Build::new(level, tlc::Target::Banked).image(&source);
            // It takes 6,000 operations to be large, and each is two bytes.
            assert!(image.len() > 12_000);
            for (input, expected) in runs().filter(|(_, run)| run.end == tlc::End::Halted) {
                let actual = tlc::run(&image, input, 300_000_000).unwrap();
                assert_eq!(actual.output, expected.output, "seed {seed}, {level:?}");
                compared += 1;
            }
        }
    }
    assert!(compared > 100, "{compared}");
}
