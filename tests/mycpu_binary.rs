//! MyCpu's binaries. The files in `mycpu/` are two programs, and what the real tools made of them.

use crate::sandbox::{Sandbox, repository, seeded};
use proptest::prelude::*;

fn recorded(name: &str) -> Vec<u8> {
    std::fs::read(repository().join("tests/mycpu").join(name)).unwrap()
}

fn plain(cells: &[i32]) -> Vec<u8> {
    let header = [i32::from_le_bytes(*b"EASY"), 4, 4 * cells.len() as i32];
    header.iter().chain(cells).flat_map(|cell| cell.to_le_bytes()).collect()
}

#[test]
fn binaries_are_written_read_and_printed_as_the_real_tools_do() {
    for (name, output) in [("countdown", "3\n2\n1\n"), ("modes", "10\n")] {
        for (format, ending) in [("mycpu", "bin"), ("mycpu-packed", "packed.bin")] {
            let sandbox = Sandbox::with("a.mycpu", recorded(&format!("{name}.mycpu")));
            sandbox.tlc(&format!("a.mycpu --format {format} -o a.out")).ok();
            assert_eq!(sandbox.read("a.out"), recorded(&format!("{name}.{ending}")));
            assert_eq!(sandbox.tlc("disasm a.out").bytes, recorded(&format!("{name}.dis.txt")));
            sandbox.tlc("a.out").ok();
            for command in ["run a.out", "eval a.out", "run a.bin"] {
                assert_eq!(sandbox.feed(command, "3").ok(), output);
            }
        }
    }
}

#[test]
fn a_jump_may_land_inside_an_instruction_or_over_rubbish() {
    // PUSH 7; JMP 6; rubbish; PUSH 9, whose constant is OUT; PUSH 1; OUT
    let sandbox = Sandbox::with("a.bin", plain(&[0x21, 7, 0xAA, 6, 31, 0x21, 9, 0x21, 1, 9]));
    assert_eq!(sandbox.tlc("run a.bin").ok(), "7\n1\n");
}

#[test]
fn a_pop_into_a_sum_is_a_fault_even_with_zero() {
    Sandbox::with("a.bin", plain(&[1, 0x62, 0, 0])).tlc("run a.bin").fails(3, "bad address");
}

#[test]
fn damage_is_named() {
    for (bytes, phrase) in [
        (recorded("modes.bin")[..50].to_vec(), "ends after 9 of its 28 cells"),
        (recorded("modes.packed.bin")[..14].to_vec(), "ends after 1 of its 28 cells"),
        (plain(&[3, 19]), "at cell 1, 19 is not an operation"),
        (plain(&[0x41, 4]), "4 is not a register"),
        (plain(&[0xAA, -1]), "the target -1 lies outside"),
        (plain(&[0x61, 0]), "ends inside an instruction"),
    ] {
        let sandbox = Sandbox::with("a.out", bytes);
        sandbox.tlc("run a.out").fails(1, phrase);
        sandbox.tlc("disasm a.out").fails(2, phrase);
    }
}

#[test]
fn only_a_whole_valid_header_makes_a_binary() {
    // As tiny-lemon code, this jumps over nothing and prints `!`.
    let image = b"EASY\x16!\x16!\x7D\x7E\0\0\0";
    let sandbox = Sandbox::with("a.out", [&image[..], &[0; 76], &image[4..]].concat());
    let ran = sandbox.tlc("run a.out");
    ran.fails(0, "taken for a tiny-lemon image");
    assert_eq!(ran.stdout, "!");
    sandbox.tlc("a.out").fails(2, "its version is");
    sandbox.tlc("run a.out --language mycpu").fails(1, "its version is");
    sandbox.write("a.out", [&plain(&[0; 100])[..8], &[1; 400]].concat());
    sandbox.tlc("run a.out").fails(2, "its length");
    sandbox.write("a.mycpu", "EASY: PUSH 1 OUT");
    assert_eq!(sandbox.tlc("run a.mycpu").ok(), "1\n");
}

#[test]
fn only_mycpu_text_that_fits_is_written() {
    let sandbox = Sandbox::with("a.mycpu", "HLT ".repeat(1025));
    sandbox.tlc("a.mycpu --format mycpu").fails(1, "needs 4100 bytes");
    sandbox.tlc("a.mycpu --format mycpu-packed").ok();
    sandbox.feed("- --language lisp --format mycpu", "1").fails(2, "only a MyCpu program");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_cells_are_a_program_or_are_called_damaged(
        cells in prop::collection::vec(prop_oneof![3 => 0..20, 1 => 0xAA..0xB2, 1 => 0..256], 0..10)
    ) {
        if let Err(errors) = tlc::evaluate("a.out", plain(&cells), b"1 2", 1000) {
            prop_assert!(errors[0].title.contains("damaged"), "{}", errors[0]);
        }
    }
}
