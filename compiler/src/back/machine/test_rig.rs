//! Runs a few operations on the VM, for the tests that hold our tables to it.

use super::{Argument, Code, Variable};
use crate::back::lir::{Imm, Op, Operand};
use tiny_lemon_vm::devices::Buffers;
use tiny_lemon_vm::isa::{Instruction, Register};
use tiny_lemon_vm::{Machine, State};

/// Code lies below this, and each variable at this plus its number.
pub const VARIABLES: usize = 0x40;
/// The address of every `Operand::Cell`.
pub const POINTED_AT: u8 = 0x80;

/// `None` if the machine lacks one of the operations.
pub fn assemble(ops: &[Op]) -> Option<Vec<u8>> {
    let mut bytes = vec![];
    for op in ops {
        op.encode(|code| {
            let here = bytes.len() as u8;
            let Code::Instruction(instruction, argument) = code else { return bytes.push(0) };
            bytes.push(instruction.opcode());
            bytes.extend(match argument {
                Argument::Imm(Imm::Byte(value)) => Some(value),
                Argument::Address(Variable::Slot(slot)) => Some((VARIABLES + slot.index()) as u8),
                Argument::Address(Variable::Cell(..)) => Some(POINTED_AT),
                Argument::Relative(distance) => Some(here.wrapping_add_signed(distance)),
                _ => None,
            });
        })?;
    }
    bytes.push(Instruction::Hlt.opcode());
    Some(bytes)
}

/// The byte that an operand names. A pointer is taken to be D.
pub fn cell(state: &mut State, place: Operand) -> Option<&mut u8> {
    Some(match place {
        Operand::Slot(slot) | Operand::Untracked(slot) => match slot.register() {
            Some(register) => &mut state[register],
            None => &mut state.ram[VARIABLES + slot.index()],
        },
        Operand::At(_) => &mut state.ram[usize::from(state.registers[Register::D as usize])],
        Operand::Cell(..) => &mut state.ram[usize::from(POINTED_AT)],
        Operand::Const(_) => return None,
    })
}

pub fn execute(code: &[u8], start: &State) -> State {
    let mut machine = Machine::default();
    machine.state = start.clone();
    machine.state.ram[..code.len()].copy_from_slice(code);
    machine.run(&mut Buffers::new(b"x"), 100);
    machine.state
}
