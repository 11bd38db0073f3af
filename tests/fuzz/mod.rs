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
