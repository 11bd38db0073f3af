//! The tasks of the machine's manual, and what a halt means.

use crate::machine;
use tiny_lemon_vm::devices::Buffers;
use tiny_lemon_vm::{Halt, ImageTooLong, Machine, Stop};

const HALTED: Stop = Stop::Halted(Halt::Plain);

fn run(machine: &mut Machine, input: &[u8], limit: u64) -> (Stop, Vec<u8>) {
    let mut terminal = Buffers::new(input);
    (machine.run(&mut terminal, limit), terminal.output)
}

#[test]
fn cat_ends_on_the_second_read_past_its_input() {
    let mut cat = machine("INA OUT ZRP");
    assert_eq!(run(&mut cat, b"hi", 100), (Stop::Device, b"hi\0".into()));
    assert_eq!(cat.steps(), 10);
}

#[test]
fn hello() {
    let mut hello = machine("LDA_P 11 LDK LDA_K JTZ_LP 10 OUT ICK JMP_LP 3 HLT");
    hello.state.ram[11..24].copy_from_slice(b"Hello, World!");
    assert_eq!(run(&mut hello, b"", 100), (HALTED, b"Hello, World!".into()));
}

#[test]
fn quine() {
    let mut quine = machine("LDA_K OUT ICK MVK XOR_P 9 JFZ_LP 0 HLT");
    let image = quine.state.ram[..9].to_vec();
    assert_eq!(run(&mut quine, b"", 100), (HALTED, image));
}

#[test]
fn fibonacci_in_an_operand_byte() {
    let mut fibonacci = machine("OUT XCB_P 1 ADD_LP 2 JFC_LP 0 HLT");
    let numbers = vec![0, 1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233];
    assert_eq!(run(&mut fibonacci, b"", 100), (HALTED, numbers));
}

#[test]
fn truth_machine() {
    let truth = machine("INA OUT TST_P 1 JFZ_LP 1 HLT");
    assert_eq!(run(&mut truth.clone(), b"0", 31), (HALTED, b"0".into()));
    assert_eq!(run(&mut truth.clone(), b"1", 31), (Stop::StepLimit, b"1111111111".into()));
}

#[test]
fn sum_of_64_bits() {
    let mut sum = machine(
        "LDA_P 128 LDD LDA_P 144 LDK LDA_P 8
         PSH_K POP_LP 13 XCB_D ADC_P 0 XCB_D ICD ICK LUP_LP 8 HLT",
    );
    sum.state.ram[128..136].copy_from_slice(&1020304050607080900_u64.to_le_bytes());
    sum.state.ram[144..152].copy_from_slice(&1010101010101010101_u64.to_le_bytes());
    assert_eq!(run(&mut sum, b"", 100).0, HALTED);
    assert_eq!(sum.state.ram[128..136], 2030405060708091001_u64.to_le_bytes());
}

#[test]
fn a_halt_says_what_ran_just_before_it() {
    for (program, halt) in [
        ("225 HLT", Halt::Marker(225)),
        ("225 NOP HLT", Halt::Plain),
        ("LDA_P 225 HLT", Halt::Plain),
        ("JMP_LP 3 225 HLT", Halt::Plain),
        ("LDA_P 7 STA_LP 255 PSA JMP_LP 4 HLT", Halt::StackOverflow),
        ("LDA_P 6 STA_LP 255 PPA NOP HLT", Halt::StackUnderflow),
        ("LDA_P 6 STA_LP 255 LDS FTS HLT", Halt::Plain),
    ] {
        assert_eq!(run(&mut machine(program), b"", 1000).0, Stop::Halted(halt), "{program}");
    }
}

#[test]
fn a_bare_image_fills_ram_and_no_more() {
    assert_eq!(Machine::with_image(&[1; 256]).unwrap().state.ram, [1; 256]);
    assert_eq!(Machine::with_image(&[1; 257]), Err(ImageTooLong));
}
