//! One line of text for one step.

use super::view::View;
use crate::object::host::{Computer, End};
use crate::object::map::Place;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::{Flag, Instruction, Register};
use tiny_lemon_vm::{Revision, State};

/// An instruction that is about to run, as RAM holds it now: code may change itself.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub place: Place,
    pub bytes: [u8; 2],
    registers: [u8; 8],
}

impl Step {
    pub fn next(computer: &Computer) -> Self {
        let state = computer.state();
        let bytes =
            [0, 1].map(|offset| state.ram[usize::from(state[Register::P].wrapping_add(offset))]);
        Self { place: computer.place(), bytes, registers: state.registers }
    }

    pub fn instruction(&self) -> Option<Instruction> {
        Instruction::decode(self.bytes[0])
    }

    fn before(&self, register: Register) -> u8 {
        self.registers[register as usize]
    }

    /// The step's number, place and instruction, the registers that it left, and its source line.
    pub fn line(&self, after: &Computer, view: &View) -> String {
        let (instruction, origin) =
            (view.instruction(self.place, self.bytes), view.origin(self.place));
        let (place, registers) = (self.padded_place(), registers(after.state()));
        let line = format!("{:6}  {place}  {instruction:20} {registers}  {origin}", after.steps());
        line.trim_end().to_owned()
    }

    /// A line for a byte that came in or went out. Traffic with the memory device is not shown.
    pub fn traffic_line(&self, after: &Computer, end: Option<End>, view: &View) -> Option<String> {
        let (direction, port, byte) = match self.instruction()? {
            Instruction::Ina => ("in ", self.before(Register::I), self.byte_read(after)),
            Instruction::Out => ("out", self.before(Register::O), self.before(Register::A)),
            _ => return None,
        };
        if after.bank().is_some() && (port::BANK..=port::STATUS).contains(&port) {
            return None;
        }
        let byte = match end {
            Some(End::InputEnded) => "end".to_owned(),
            _ => format!("{byte:02X} '{}'", [byte].escape_ascii()),
        };
        let (place, origin) = (self.padded_place(), view.origin(self.place));
        let line =
            format!("{:6}  {place}  {direction} port {port}  {byte:9}  {origin}", after.steps());
        Some(line.trim_end().to_owned())
    }

    /// An interrupt right after the read has replaced A, and left the byte on the stack.
    fn byte_read(&self, after: &Computer) -> u8 {
        let (state, top) = (after.state(), self.before(Register::S));
        if state[Register::S] != top && after.machine.revision == Revision::V1_1 {
            return state.stack[usize::from(top.wrapping_add(1))];
        }
        state[Register::A]
    }

    fn padded_place(&self) -> String {
        format!("{:>1$}", self.place, if matches!(self.place, Place::Bank { .. }) { 5 } else { 2 })
    }
}

/// `A=00 D=00 K=00 I=00 O=00 S=00 F=Z.N.....`
pub fn registers(state: &State) -> String {
    let [a, d, _, i, k, o, _, s] = state.registers;
    let letter = |(flag, letter): (Flag, char)| if state.flag(flag) { letter } else { '.' };
    let flags: String = Flag::ALL.into_iter().zip("ZCNOIBSU".chars()).map(letter).collect();
    format!("A={a:02X} D={d:02X} K={k:02X} I={i:02X} O={o:02X} S={s:02X} F={flags}")
}
