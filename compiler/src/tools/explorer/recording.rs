//! A run, recorded so that the page can play it in both directions.

use crate::object::host::{Computer, End};
use serde::Serialize;
use tiny_lemon_vm::State;
use tiny_lemon_vm::devices::Buffers;

#[derive(Serialize)]
pub struct Recording {
    limit: u64,
    /// How the run ended, as a phrase.
    end: String,
    input: Vec<u8>,
    output: Vec<u8>,
    /// The first frame is the machine as loaded.
    frames: Vec<Frame>,
}

/// The registers in hexadecimal, the bank, the counts of bytes read and written, and the changes.
/// A change is five hexadecimal digits: an address, with the stack from 100, and the bits that flipped.
#[derive(Serialize)]
struct Frame(String, Option<u16>, usize, usize, String);

impl Recording {
    pub fn of(mut computer: Computer, input: Vec<u8>, limit: u64) -> Self {
        let mut console = Buffers::new(&input);
        let frame = |before: &State, computer: &Computer, console: &Buffers| {
            let after = computer.state();
            let registers = after.registers.iter().map(|byte| format!("{byte:02X}")).collect();
            let cells = |state: &State| state.ram.into_iter().chain(state.stack);
            let flips = cells(before).zip(cells(after)).map(|(old, new)| old ^ new).enumerate();
            let changes = flips
                .filter(|&(_, bits)| bits != 0)
                .map(|(at, bits)| format!("{at:03X}{bits:02X}"));
            let read = input.len() - console.input.len();
            Frame(registers, computer.bank(), read, console.output.len(), changes.collect())
        };
        let mut frames = vec![frame(&State::default(), &computer, &console)];
        let mut end = None;
        while end.is_none() && computer.steps() < limit {
            let before = computer.state().clone();
            end = computer.step(&mut console);
            frames.push(frame(&before, &computer, &console));
        }
        let end = match end {
            Some(End::Fault(fault)) => format!("fault: {fault}"),
            Some(end) => end.to_string(),
            None => "the recording stops here, and the program goes on".to_owned(),
        };
        Self { limit, end, input, output: console.output, frames }
    }
}
