//! Single steps recorded from the original libraries. Each file's head explains its fields.

use std::ops::ControlFlow;
use tiny_lemon_vm::{Device, Machine, Ram, Revision, State, Stop};

struct Witness {
    byte: u8,
    event: String,
}

impl Device for Witness {
    fn input(&mut self, port: u8, _: &mut Ram) -> Option<u8> {
        self.event = format!("in:{port:02x}:{:02x}", self.byte);
        Some(self.byte)
    }

    fn output(&mut self, port: u8, byte: u8, _: &mut Ram) -> ControlFlow<()> {
        self.event = format!("out:{port:02x}:{byte:02x}");
        ControlFlow::Continue(())
    }
}

fn hex(text: &str) -> u8 {
    u8::from_str_radix(text, 16).unwrap()
}

fn apply(state: &mut State, [registers, ram, stack]: [&str; 3]) {
    state.registers = u64::from_str_radix(registers, 16).unwrap().to_be_bytes();
    for (memory, cells) in [(&mut state.ram, ram), (&mut state.stack, stack)] {
        for (address, value) in cells.split_whitespace().map(|cell| cell.split_once('=').unwrap()) {
            memory[usize::from(hex(address))] = hex(value);
        }
    }
}

/// Checks every line, and returns how many there were.
fn replay(revision: Revision, recording: &str) -> usize {
    let lines: Vec<_> = recording.lines().filter(|line| !line.starts_with('#')).collect();
    for line in &lines {
        let fields: Vec<_> = line.split('|').collect();
        let (action, event) = (fields[0], fields[7]);
        let mut machine = Machine::default();
        machine.revision = revision;
        apply(&mut machine.state, fields[1..4].try_into().unwrap());
        let mut expected = machine.state.clone();
        apply(&mut expected, fields[4..7].try_into().unwrap());

        let byte = event.rsplit_once(':').map_or(0, |(_, byte)| hex(byte));
        let mut witness = Witness { byte, event: String::new() };
        match action.split_once(':') {
            Some(("force", byte)) => machine.force_interrupt(hex(byte)),
            Some(("try", byte)) => _ = machine.try_interrupt(hex(byte)),
            _ => {
                if let Some(Stop::Halted(_)) = machine.step(&mut witness) {
                    witness.event = "halt".into();
                }
            }
        }
        assert_eq!((machine.state, witness.event.as_str()), (expected, event), "{line}");
    }
    lines.len()
}

#[test]
fn revision_1_1() {
    assert_eq!(replay(Revision::V1_1, include_str!("recorded/steps-1.1.txt")), 2903);
}

#[test]
fn revision_1_0() {
    assert_eq!(replay(Revision::V1_0, include_str!("recorded/steps-1.0.txt")), 224);
}
