//! The random source, the timer and the screen.

use crate::machine;
use std::num::NonZeroU64;
use tiny_lemon_vm::devices::{Buffers, Peripherals, Random, Screen, Timer};
use tiny_lemon_vm::{Halt, Stop};

/// Runs a program whose interrupt handler is at address 2.
fn run(program: &str, input: &[u8], plug: impl FnOnce(&mut Peripherals)) -> (Stop, Vec<u8>) {
    let (mut devices, mut console) = (Peripherals::default(), Buffers::new(input));
    plug(&mut devices);
    let mut machine = machine(program);
    machine.state.ram[255] = 2;
    let stop = machine.run(&mut devices.attach(&mut console), 100);
    (stop, console.output)
}

fn timer(period: u64) -> impl FnOnce(&mut Peripherals) {
    move |devices| devices.timer = NonZeroU64::new(period).map(Timer::new)
}

#[test]
fn with_no_device_every_port_is_the_terminal() {
    for port in [1, 2, 3, 4, 5, 224, 242] {
        assert_eq!(run(&format!("LDA_P {port} LDI LDO INA OUT HLT"), b"x", |_| {}).1, b"x");
    }
}

#[test]
fn a_seed_fixes_the_random_bytes() {
    let program = "ICA LDI INA OUT INA OUT INA OUT HLT";
    assert_eq!(
        run(program, b"", |devices| devices.random = Some(Random::new(1))).1,
        [130, 165, 98]
    );
}

#[test]
fn the_timer_counts_its_interrupts() {
    assert_eq!(run("JMP_LP 0 OUT RTI", b"", timer(30)).1, [1, 2, 3]);
}

#[test]
fn a_masked_tick_waits() {
    let program = "JMP_LP 4 OUT HLT FTI LDA_P 20 LUP_LP 7 OUT FFI OUT OUT HLT";
    assert_eq!(run(program, b"", timer(5)).1, [0, 0, 1]);
}

#[test]
fn a_slow_handler_does_not_starve_the_program() {
    assert_eq!(
        run("JMP_LP 5 FTI NOP RTI OUT OUT HLT", b"", timer(1)),
        (Stop::Halted(Halt::Plain), vec![0, 0])
    );
}

#[test]
fn a_tick_never_hides_a_fault() {
    assert_eq!(run("JMP_LP 3 RTI 225 HLT", b"", timer(2)).0, Stop::Halted(Halt::Marker(225)));
}

#[test]
fn a_key_lands_on_the_screen_and_can_be_read_back() {
    let program = "LDA_P 3 LDO LDA_P 18 OUT  LDA_P 4 LDO LDA_P 2 LDI INA OUT
                   LDA_P 5 LDO OUT  LDA_P 4 LDI INA ZRO OUT HLT";
    let output = run(program, b"k", |devices| devices.screen = Some(Screen::default())).1;
    let text = String::from_utf8(output).unwrap();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines[..3], ["+----------------+", "|                |", "|  k             |"]);
    assert_eq!(lines[17..], ["+----------------+", "k"]);
}
