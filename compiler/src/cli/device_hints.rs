//! Says so when a run uses the port of a device that is not attached.
//!
//! Such a port leads to the terminal, so the run goes on, and prints rubbish or waits for input.

use super::outcome::remark;
use crate::object::map::Map;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::time::Duration;
use tiny_lemon_vm::devices::{Console, Screen, port};
use tiny_lemon_vm::isa::{Instruction, Register};
use tiny_lemon_vm::{Device, Ram};

/// Compiled code sets a port register at most this many instructions before it uses the port.
const MOST_STEPS_TO_USE: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Absent {
    Random,
    Screen,
}

pub struct DeviceHints {
    chooses_input_port: bool,
    chooses_output_port: bool,
    given: Vec<Absent>,
}

impl DeviceHints {
    pub fn new(map: &Map) -> Self {
        let instructions = map.items.iter().filter(|item| item.is_instruction());
        let code: Vec<_> =
            instructions.filter_map(|item| Instruction::decode(item.content.stored()[0])).collect();
        Self {
            chooses_input_port: chooses_port(&code, Register::I, Instruction::Ina),
            chooses_output_port: chooses_port(&code, Register::O, Instruction::Out),
            given: vec![],
        }
    }

    /// The same console, with its ports watched. An attached device's traffic never comes to it.
    pub fn over<'a>(&'a mut self, console: &'a mut impl Console) -> impl Console + 'a {
        Watched { hints: self, console }
    }

    #[cold]
    fn give(&mut self, device: Absent, port: u8) {
        if self.given.contains(&device) {
            return;
        }
        self.given.push(device);
        let (title, name) = match device {
            Absent::Random => ("the random source", "random"),
            Absent::Screen => ("the screen", "screen"),
        };
        // The terminal may be raw, and then it does not return the carriage by itself.
        let end = if io::stderr().is_terminal() { "\r\n" } else { "\n" };
        remark(&format!(
            "hint: port {port} belongs to {title}, which is not attached: add `--device {name}`{end}"
        ));
    }
}

/// Assembly that is short of registers keeps a variable in a port register, and so reaches the
/// terminal through any port. That shows as reading the register, and never setting it for a use.
fn chooses_port(code: &[Instruction], register: Register, usage: Instruction) -> bool {
    use Instruction::{Ld, Mv, Pp, Ps, Xc};
    let is_read = code.iter().any(|i| [Mv(register), Xc(register), Ps(register)].contains(i));
    let is_set_for_use = |(at, instruction)| {
        [Ld(register), Pp(register)].contains(instruction)
            && code.iter().skip(at + 1).take(MOST_STEPS_TO_USE).any(|&next| next == usage)
    };
    !is_read || code.iter().enumerate().any(is_set_for_use)
}

struct Watched<'a, C> {
    hints: &'a mut DeviceHints,
    console: &'a mut C,
}

impl<C: Console> Device for Watched<'_, C> {
    #[inline]
    fn input(&mut self, port: u8, ram: &mut Ram) -> Option<u8> {
        match port {
            port::RANDOM if self.hints.chooses_input_port => self.hints.give(Absent::Random, port),
            port::KEY | port::CURSOR | port::CELL if self.hints.chooses_input_port => {
                self.hints.give(Absent::Screen, port)
            }
            _ => {}
        }
        self.console.input(port, ram)
    }

    #[inline]
    fn output(&mut self, port: u8, byte: u8, ram: &mut Ram) -> ControlFlow<()> {
        if matches!(port, port::CURSOR | port::CELL | port::FRAME) && self.hints.chooses_output_port
        {
            self.hints.give(Absent::Screen, port);
        }
        self.console.output(port, byte, ram)
    }

    fn next_interrupt(&self) -> Option<u64> {
        self.console.next_interrupt()
    }

    fn acknowledge(&mut self, steps: u64) -> u8 {
        self.console.acknowledge(steps)
    }
}

impl<C: Console> Console for Watched<'_, C> {
    fn key(&mut self) -> Option<u8> {
        self.console.key()
    }

    fn show(&mut self, screen: &Screen, pause: Duration) -> ControlFlow<()> {
        self.console.show(screen, pause)
    }
}
