//! The instruction table agrees with itself and with the CPU.

use crate::run::states;
use proptest::prelude::*;
use tiny_lemon_vm::devices::Buffers;
use tiny_lemon_vm::isa::{Flag, Instruction, Register};
use tiny_lemon_vm::{Revision, State};

#[test]
fn every_instruction_has_one_opcode_and_one_name() {
    assert_eq!(Instruction::all().count(), 223);
    for instruction in Instruction::all() {
        assert_eq!(Instruction::decode(instruction.opcode()), Some(instruction));
        let name = instruction.to_string().to_lowercase();
        assert_eq!(Instruction::from_mnemonic(&name), Some(instruction));
    }
    for wrong in ["", "L", "MVA", "ADD_D", "INC", "жж"] {
        assert_eq!(Instruction::from_mnemonic(wrong), None);
    }
}

fn after_step(mut state: State) -> State {
    state.advance(Revision::V1_1, &mut Buffers::new(&[7]), 1);
    state
}

proptest! {
    #![proptest_config(crate::seeded(100))]

    #[test]
    fn the_declared_effects_are_the_real_ones(mut before in states()) {
        use Register::{F, P, S};
        before[S] = before[S].clamp(2, 253);
        for instruction in Instruction::all() {
            before.ram[usize::from(before[P])] = instruction.opcode();
            let after = after_step(before.clone());
            let (written, flags) = (instruction.registers_written(), instruction.flags_written());

            let mut expected = before.clone();
            expected[P] = before[P].wrapping_add(instruction.size() as u8);
            expected[F] = before[F] & !flags.bits() | after[F] & flags.bits();
            for register in Register::ALL.into_iter().filter(|&register| written.contains(register)) {
                expected[register] = after[register];
            }
            if let Some(address) = before.address().filter(|_| instruction.writes_memory()) {
                expected.ram[usize::from(address)] = after.ram[usize::from(address)];
            }
            prop_assert_eq!((after.registers, after.ram), (expected.registers, expected.ram), "{}", instruction);

            // What it does not read can change nothing but itself, and that only if not written.
            let registers = Register::ALL.into_iter()
                .filter(|&register| ![F, P].contains(&register))
                .filter(|&register| !instruction.registers_read().contains(register))
                .map(|register| (register, 0x81, written.contains(register)));
            let bits = Flag::ALL.into_iter()
                .filter(|&flag| !instruction.flags_read().contains(flag))
                .map(|flag| (F, flag.mask(), flags.contains(flag)));
            for (register, mask, overwritten) in registers.chain(bits) {
                let (mut changed, mut expected) = (before.clone(), after.clone());
                changed[register] ^= mask;
                expected[register] ^= if overwritten { 0 } else { mask };
                prop_assert_eq!(after_step(changed), expected, "{} and {}", instruction, register);
            }
        }
    }
}
