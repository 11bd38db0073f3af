//! The accumulator CPU on the terminal that tiny-lemon has.

use super::is_compiled;
use crate::object::host::End;
use crate::object::map::RAM_BYTES;
use crate::support::fault::Fault;
use std::collections::VecDeque;
use tiny_lemon_vm::Device;
use tiny_lemon_vm::acc::{Error, INPUT, Machine, OUTPUT, Ports, Stop};
use tiny_lemon_vm::devices::port::TERMINAL;

#[derive(Clone, Debug)]
pub struct Computer {
    pub machine: Machine,
    characters: Characters,
}

#[derive(Clone, Debug)]
enum Characters {
    Bytes,
    /// Code points, as the original simulator has them. The input is read whole at its first use.
    Text(Option<VecDeque<char>>),
}

impl Computer {
    pub fn boot(code: &[u8], data: &[u8]) -> Self {
        let characters = if is_compiled(code) { Characters::Bytes } else { Characters::Text(None) };
        Self { machine: Machine::new(code, data), characters }
    }

    /// Takes at most `limit` more steps.
    pub fn run(&mut self, terminal: &mut impl Device, limit: u64) -> End {
        self.run_watched(terminal, limit, |_, _| {})
    }

    /// The same, and `watch` sees each character that passes, after its port.
    pub fn run_watched(
        &mut self,
        terminal: &mut impl Device,
        limit: u64,
        watch: impl FnMut(i32, u32),
    ) -> End {
        let mut ports = Wires { terminal, characters: &mut self.characters, watch };
        match (self.machine.run(&mut ports, limit), &self.characters) {
            (Stop::Halted(operand), Characters::Bytes) => {
                let fault = u8::try_from(operand).ok().and_then(Fault::from_marker);
                fault.map_or(End::Halted, End::Fault)
            }
            (Stop::Halted(_), _) => End::Halted,
            (Stop::Port, _) => End::InputEnded,
            (Stop::StepLimit, _) => End::StepLimit,
            (Stop::Error(error), _) => End::Fault(match error {
                Error::DivisionByZero => Fault::DivisionByZero,
                Error::BadAddress => Fault::BadAddress,
                Error::StackOverflow => Fault::StackOverflow,
                Error::EmptyStack => Fault::EmptyStack,
                Error::BadInstruction => Fault::BadInstruction,
                Error::BadCharacter => Fault::BadCharacter,
            }),
        }
    }
}

struct Wires<'a, D, W> {
    watch: W,
    terminal: &'a mut D,
    characters: &'a mut Characters,
}

impl<D: Device, W: FnMut(i32, u32)> Ports for Wires<'_, D, W> {
    fn read(&mut self) -> Option<u32> {
        let mut byte = || self.terminal.input(TERMINAL, &mut [0; RAM_BYTES]);
        let character = match self.characters {
            Characters::Bytes => byte()?.into(),
            Characters::Text(text) => {
                let all = || trimmed(&std::iter::from_fn(byte).collect::<Vec<_>>());
                text.get_or_insert_with(all).pop_front()?.into()
            }
        };
        (self.watch)(INPUT, character);
        Some(character)
    }

    fn write(&mut self, character: u32) -> Option<()> {
        (self.watch)(OUTPUT, character);
        let mut send =
            |byte| self.terminal.output(TERMINAL, byte, &mut [0; RAM_BYTES]).continue_value();
        if let Characters::Bytes = self.characters {
            return send(character as u8);
        }
        let character = char::from_u32(character).unwrap_or(char::REPLACEMENT_CHARACTER);
        character.encode_utf8(&mut [0; 4]).bytes().try_for_each(send)
    }
}

/// The text without the white space at its ends, and then the terminal's closing 0.
fn trimmed(input: &[u8]) -> VecDeque<char> {
    let text = String::from_utf8_lossy(input.strip_suffix(&[0]).unwrap_or(input));
    // The original is Python, for which the four separators are white space too.
    let text = text.trim_matches(|c: char| c.is_whitespace() || ('\x1C'..='\x1F').contains(&c));
    text.replace("\r\n", "\n").replace('\r', "\n").chars().chain(['\0']).collect()
}
