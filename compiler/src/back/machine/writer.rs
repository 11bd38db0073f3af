//! Writes lines, and sets the port registers only when they must change.

use super::{Argument, Code, Label, Line, size_of_lines};
use crate::back::lir::{Imm, Op};
use crate::support::origin::Origin;
use tiny_lemon_vm::isa::Instruction::{self, *};
use tiny_lemon_vm::isa::{Mode, Register};

pub struct Writer {
    pub lines: Vec<Line>,
    /// The origin of what is written next.
    pub origin: Origin,
    /// What I and O are known to hold.
    ports: [Option<u8>; 2],
}

impl Writer {
    pub fn new(origin: Origin) -> Self {
        Self { lines: vec![], origin, ports: [None; 2] }
    }

    pub fn size(&self) -> u32 {
        size_of_lines(&self.lines)
    }

    pub fn code(&mut self, code: Code) {
        match code {
            Code::Instruction(Pp(port) | Zr(port) | Ld(port) | Xc(port) | Pk(port), _)
                if matches!(port, Register::I | Register::O) =>
            {
                *self.known(port) = None;
            }
            Code::Instruction(Jsr(_), _) | Code::Asm { .. } | Code::Label(_) => {
                self.ports = [None; 2]
            }
            _ => {}
        }
        self.lines.push(Line { code, origin: self.origin });
    }

    pub fn op(&mut self, op: Op) {
        let encoded = op.encode(|code| self.code(code));
        assert!(encoded.is_some(), "the machine has no `{op}`");
    }

    pub fn label(&mut self, label: Label) {
        self.code(Code::Label(label));
    }

    pub fn with(&mut self, instruction: Instruction, argument: Argument) {
        self.code(Code::Instruction(instruction, argument));
    }

    pub fn plain(&mut self, instructions: &[Instruction]) {
        instructions.iter().for_each(|&instruction| self.with(instruction, Argument::None));
    }

    pub fn push_byte(&mut self, byte: u8) {
        self.with(Psh(Mode::P), Argument::Imm(Imm::Byte(byte)));
    }

    /// Points I or O at a port. Going through the stack keeps A and the flags.
    pub fn select(&mut self, register: Register, port: u8) {
        if *self.known(register) != Some(port) {
            self.push_byte(port);
            self.plain(&[Pp(register)]);
            *self.known(register) = Some(port);
        }
    }

    /// Points I or O at the terminal, and may change Z and N.
    pub fn select_terminal(&mut self, register: Register) {
        if *self.known(register) != Some(0) {
            self.plain(&[Zr(register)]);
            *self.known(register) = Some(0);
        }
    }

    pub fn read(&mut self, port: u8) {
        self.select(Register::I, port);
        self.plain(&[Ina]);
    }

    pub fn write(&mut self, port: u8) {
        self.select(Register::O, port);
        self.plain(&[Out]);
    }

    fn known(&mut self, register: Register) -> &mut Option<u8> {
        &mut self.ports[usize::from(register == Register::O)]
    }
}
