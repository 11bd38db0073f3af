//! A run with live keys, taken a frame at a time.

use super::recording::phrase;
use crate::object::host::{Computer, End};
use serde::Serialize;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::time::Duration;
use tiny_lemon_vm::devices::{Console, Screen};
use tiny_lemon_vm::isa::Instruction;
use tiny_lemon_vm::{Device, Ram};

/// Some milliseconds, after which a program that shows no frame gives control back.
const MOST_STEPS_A_TURN: usize = 500_000;
const MOST_OUTPUT_A_TURN: usize = 4096;
const MOST_WAITING_KEYS: usize = 4096;

pub struct Game {
    computer: Computer,
    keys: VecDeque<u8>,
    end: Option<End>,
}

/// What has happened since the last turn.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Turn {
    /// The rows of a new frame.
    screen: Option<Vec<String>>,
    pause_milliseconds: u128,
    output: Vec<u8>,
    needs_key: bool,
    end: Option<String>,
}

impl Game {
    pub fn new(computer: Computer) -> Self {
        Self { computer, keys: VecDeque::new(), end: None }
    }

    /// Runs until the program shows a frame, waits for a key or ends.
    pub fn turn(&mut self, keys: &[u8]) -> Turn {
        self.keys.extend(keys.iter().take(MOST_WAITING_KEYS - self.keys.len()));
        let mut player = Player { keys: &mut self.keys, turn: Turn::default() };
        for _ in 0..MOST_STEPS_A_TURN {
            let Turn { screen, output, .. } = &player.turn;
            if self.end.is_some() || screen.is_some() || output.len() == MOST_OUTPUT_A_TURN {
                break;
            }
            let reads = self.computer.state().instruction() == Some(Instruction::Ina);
            let before_read = reads.then(|| self.computer.machine.clone());
            let end = self.computer.step(&mut player);
            if let Some(machine) = before_read.filter(|_| player.turn.needs_key) {
                self.computer.machine = machine;
                break;
            }
            self.end = end;
        }
        Turn { end: self.end.map(phrase), ..player.turn }
    }
}

struct Player<'a> {
    keys: &'a mut VecDeque<u8>,
    turn: Turn,
}

impl Device for Player<'_> {
    fn input(&mut self, _port: u8, _ram: &mut Ram) -> Option<u8> {
        self.turn.needs_key = self.keys.is_empty();
        self.keys.pop_front()
    }

    fn output(&mut self, _port: u8, byte: u8, _ram: &mut Ram) -> ControlFlow<()> {
        self.turn.output.push(byte);
        ControlFlow::Continue(())
    }
}

impl Console for Player<'_> {
    fn key(&mut self) -> Option<u8> {
        Some(self.keys.pop_front().unwrap_or(0))
    }

    fn show(&mut self, screen: &Screen, pause: Duration) -> ControlFlow<()> {
        self.turn.screen = Some(screen.rows().map(String::from_iter).collect());
        self.turn.pause_milliseconds = pause.as_millis();
        ControlFlow::Continue(())
    }
}
