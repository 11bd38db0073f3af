//! The quick, seeded batch of the differential fuzzer. `main.rs` is the long run.

mod campaign;
pub mod compare;
mod generate;
mod node;
mod shrink;
mod style;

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
