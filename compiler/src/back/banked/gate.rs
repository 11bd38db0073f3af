//! The code that crosses banks and the code that moves the stack to the memory device.

use super::piece::{Argument, Call, Code, Label, PieceId, WhichBank};
use super::writer::Writer;
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::Instruction::*;
use tiny_lemon_vm::isa::Register::{A, I, O, P};
use tiny_lemon_vm::isa::{Flag, Mode};

/// The bytes that a call leaves on the hardware stack. A far one adds its bank and a gate.
pub const NEAR_FRAME: usize = 1;
pub const FAR_FRAME: usize = 3;

/// What every bank has at the same addresses, just below the interrupt vector, and where that
/// vector leads. The gate pops a bank and an address and goes there, changing only I and O.
pub fn resident(gates: u8, handler: Option<PieceId>) -> (Writer, Label) {
    let mut writer = Writer::new(Origin::routine("bank switch"));
    for gate in (0..gates).rev() {
        writer.label(Label::Gate(gate));
        writer.push_byte(port::BANK + gate);
        if gate > 0 {
            writer.with(Jmp(Mode::LP), Argument::Label(Label::Switch));
        }
    }
    writer.label(Label::Switch);
    writer.plain(&[Pp(O), Pp(I), Ps(A), Ps(I), Pp(A), Out, Pp(A), Pp(P)]);

    writer.origin = Origin::routine("stack overflow");
    writer.label(Label::Overflow);
    writer.code(Code::Marker(Fault::StackOverflow));
    writer.label(Label::Halt);
    writer.plain(&[Hlt]);
    let Some(handler) = handler else { return (writer, Label::Halt) };

    writer.origin = Origin::routine("interrupt");
    writer.label(Label::Interrupt);
    writer.plain(&[Ft(Flag::I)]);
    writer.with(Psh(Mode::P), Argument::Label(Label::Resume));
    far_call(handler, &mut writer);
    writer.label(Label::Resume);
    writer.plain(&[Rti]);
    (writer, Label::Interrupt)
}

pub fn far_jump(target: PieceId, writer: &mut Writer) {
    let bank = WhichBank::HomeOf(target);
    writer.with(Psh(Mode::P), Argument::HomeAddress(target));
    writer.with(Psh(Mode::P), Argument::BankNumber(bank));
    writer.with(Jmp(Mode::LP), Argument::Gate(bank));
}

/// With a return address on the stack, makes the callee return through the gate.
pub fn far_call(callee: PieceId, writer: &mut Writer) {
    writer.with(Psh(Mode::P), Argument::BankNumber(WhichBank::This));
    writer.with(Psh(Mode::P), Argument::Gate(WhichBank::This));
    far_jump(callee, writer);
}

/// A call that first moves as many bytes to the deep stack as its frame takes, whatever they are,
/// and moves them back afterwards. However deep such calls nest, the hardware stack stays level.
pub fn deep_call(call: Call, target: Label, frame: usize, writer: &mut Writer) {
    let when = |needed: bool, writer: &mut Writer, instructions: &[_]| {
        if needed {
            writer.plain(instructions);
        }
    };
    when(call.passes_a, writer, &[Ps(A), Pp(I)]);
    for _ in 0..frame {
        writer.plain(&[Pp(A)]);
        writer.write(port::STACK);
    }
    when(call.passes_a, writer, &[Ps(I)]);
    writer.read(port::STATUS);
    writer.with(Lup(Mode::LP), Argument::Label(Label::Overflow));
    when(call.passes_a, writer, &[Pp(A)]);

    writer.with(Jsr(Mode::LP), Argument::Label(target));

    when(call.returns_a, writer, &[Ps(A), Pp(O)]);
    for _ in 0..frame {
        writer.read(port::STACK);
        writer.plain(&[Ps(A)]);
    }
    when(call.returns_a, writer, &[Ps(O), Pp(A)]);
}
