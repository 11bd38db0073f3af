//! The machine's tests, as one binary.

mod devices;
mod image;
mod isa;
mod programs;
mod recorded;
mod run;

use tiny_lemon_vm::Machine;
use tiny_lemon_vm::isa::Instruction;

/// The bytes of a list of mnemonics and decimal numbers.
fn assemble(text: &str) -> Vec<u8> {
    let byte = |word: &str| match Instruction::from_mnemonic(word) {
        Some(instruction) => instruction.opcode(),
        None => word.parse().unwrap_or_else(|_| panic!("{word} is no mnemonic and no byte")),
    };
    text.split_whitespace().map(byte).collect()
}

fn machine(text: &str) -> Machine {
    Machine::with_image(&assemble(text)).unwrap()
}

/// The same cases on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..<_>::default() }
}
