//! The banked image's loader, and the memory device that it starts.

use crate::assemble;
use proptest::prelude::*;
use tiny_lemon_vm::devices::image::{Bank, BankedImage, Cell, ImageError, Segment};
use tiny_lemon_vm::devices::{Buffers, Memory, load};
use tiny_lemon_vm::{Halt, Machine, Stop};

fn bank(program: &str, cells: &[(u8, u32)]) -> Bank {
    let ram = Machine::with_image(&assemble(program)).unwrap().state.ram;
    Bank { ram, cells: cells.iter().map(|&(ram, store)| Cell { ram, store }).collect() }
}

fn image(banks: Vec<Bank>) -> BankedImage {
    let segments = vec![Segment { address: 0x1_0203, bytes: b"ab".into() }];
    BankedImage { banks, store_size: 0x1_0205, segments }
}

/// Bank 0 increments a cell and maps bank 1, which has the same cell in an operand.
fn two_banks() -> BankedImage {
    image(vec![
        bank("INC_LP 99 LDA_P 224 LDO LDA_P 1 OUT HLT", &[(99, 0x1_0204)]),
        bank("0 0 0 0 0 0 0 0 ZRO LDA_P 0 OUT HLT", &[(10, 0x1_0204)]),
    ])
}

fn output(file: &[u8]) -> Vec<u8> {
    let (mut machine, mut devices) = load(file).unwrap();
    let mut console = Buffers::default();
    let stop = machine.run(&mut devices.attach(&mut console), 10_000_000);
    assert_eq!(stop, Stop::Halted(Halt::Plain));
    console.output
}

fn output_of(program: &str) -> Vec<u8> {
    output(&image(vec![bank(program, &[])]).encode())
}

#[test]
fn a_cell_follows_the_program_from_bank_to_bank() {
    assert_eq!(output(&two_banks().encode()), b"c");
}

#[test]
fn the_store_is_read_and_written_through_ports() {
    let program = "LDA_P 242 LDO LDA_P 1 OUT  LDA_P 241 LDO LDA_P 2 OUT  LDA_P 240 LDO LDA_P 3 OUT
                   LDA_P 243 LDO LDI INA DCA OUT  ZRO INA OUT HLT";
    assert_eq!(output_of(program), b"`");
}

#[test]
fn the_deep_stack_reports_its_limit_and_pops_in_reverse() {
    let program = "LDA_P 244 LDO ICA LDI  OUT INA LUP_LP 11 JMP_LP 5 HLT";
    let (mut machine, mut devices) = load(&image(vec![bank(program, &[])]).encode()).unwrap();
    machine.run(&mut devices.attach(&mut Buffers::default()), u64::MAX);
    assert_eq!(machine.steps(), 4 + 4 * Memory::STACK_LIMIT as u64);
    assert_eq!(output_of("LDA_P 244 LDO LDI OUT ICA OUT ZRO INA OUT INA OUT HLT"), [245, 244]);
}

#[test]
fn the_first_256_bytes_say_what_is_missing() {
    let said = output(&two_banks().encode()[..256]);
    assert_eq!(said, b"This program needs the tiny-lemon memory device. Try: tlc run\n");
}

#[test]
fn damage_of_any_byte_is_refused() {
    let file = two_banks().encode();
    assert_eq!(BankedImage::decode(&file), Ok(two_banks()));
    for at in 0..file.len() {
        let mut damaged = file.clone();
        damaged[at] ^= 2;
        let error = BankedImage::decode(&damaged).unwrap_err();
        match at {
            0..7 => assert_eq!(error, ImageError::NotAnImage),
            7 => assert_eq!(error, ImageError::Version(3)),
            8..12 => assert!(matches!(error, ImageError::Length { .. })),
            _ => assert_eq!(error, ImageError::Checksum),
        }
        assert!(BankedImage::decode(&file[..at]).is_err());
    }
}

#[test]
fn impossible_contents_are_refused() {
    let outside_cell = image(vec![bank("HLT", &[(0, 0x1_0205)])]);
    let outside_segment = BankedImage { store_size: 9, ..image(vec![bank("HLT", &[])]) };
    let huge_store = BankedImage { store_size: u32::MAX, ..two_banks() };
    for image in [image(vec![]), outside_cell, outside_segment, huge_store] {
        assert_eq!(load(&image.encode()).err(), Some(ImageError::Malformed));
    }
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    /// The checksum is made right again, so that the damage reaches the parser and the device.
    #[test]
    fn a_forged_image_is_refused_or_runs(edits in prop::collection::vec((16..790_usize, any::<u8>()), 1..40)) {
        let mut file = two_banks().encode();
        for (at, byte) in edits {
            file[at] = byte;
        }
        let fnv = |hash: u32, &byte: &u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        let checksum = file[16..].iter().fold(0x811C_9DC5, fnv);
        file[12..16].copy_from_slice(&checksum.to_le_bytes());
        match load(&file) {
            Ok((mut machine, mut devices)) => {
                machine.run(&mut devices.attach(&mut Buffers::default()), 500);
                prop_assert!((1..=500).contains(&machine.steps()));
            }
            Err(error) => prop_assert_eq!(error, ImageError::Malformed),
        }
    }
}
