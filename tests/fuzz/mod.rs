//! The quick, seeded batch of the differential fuzzer. `main.rs` is the long run.

mod campaign;
pub mod compare;
mod generate;
mod node;
mod shrink;
mod style;

use crate::sandbox::Sandbox;
use campaign::Tally;
use compare::Build;
use generate::generate;

fn batch(seeds: std::ops::Range<u64>, builds: &[Build]) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        tally.try_seed(seed, builds).unwrap_or_else(|failure| panic!("\n{failure}"));
    }
    tally
}

impl Build {
    /// `None` if the program does not fit.
    pub fn try_image(self, source: &str) -> Option<Vec<u8>> {
        let compiled = tlc::compile("test.lsp", source, &self.options());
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
    let tally = batch(0..300, &Build::ALL);
    let [small_bare, plain_bare, small_banked, plain_banked] = tally.agreed;
    // A target on which few programs run is not being tested.
    assert!(small_bare > 200 && plain_bare > 60 && small_banked.min(plain_banked) > 280, "{tally}");
}

#[test]
fn the_same_source_gives_the_same_bytes() {
    for (seed, build) in (0..40).zip(Build::ALL.into_iter().cycle()) {
        let source = generate(seed).source();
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
    assert_eq!(batch(0..500, &[]).programs, 500);
}

#[test]
fn shrinking_keeps_only_what_matters() {
    let divides_by_zero = |case: &node::Case| {
        let fault = tlc::End::Fault(tlc::Fault::DivisionByZero);
        compare::meanings(case).is_ok_and(|runs| runs.iter().any(|run| run.end == fault))
    };
    let large = |case: &node::Case| case.source().len() > 500;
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
    for seed in 0..20 {
        let case = generate(seed);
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
    assert!(compared > 100);
}
