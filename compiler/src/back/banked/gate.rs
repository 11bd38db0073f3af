//! The code that crosses banks and the code that moves the stack to the memory device.

use super::piece::{Call, Needs, PieceId, Pieces, Room};
use crate::back::machine::{Argument, Code, Far, Label, WhichBank, Writer};
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::Instruction::*;
use tiny_lemon_vm::isa::Register::{A, I, O, P};
use tiny_lemon_vm::isa::{Flag, Mode};

/// The bytes that a call leaves on the hardware stack. A far one adds its bank and a gate.
pub const NEAR_FRAME: u32 = 1;
pub const FAR_FRAME: u32 = 3;

const SWITCH: Label = Label::Named("switch");
const OVERFLOW: Label = Label::Named("overflow");
const HALT: Label = Label::Named("halt");
const INTERRUPT: Label = Label::Named("interrupt");
const RESUME: Label = Label::Named("resume");

/// The ways out of a quick gate, by what they take back from the stack after the switch.
const CROSS: Label = Label::Named("cross");
const CROSS_WITH_O: Label = Label::Named("cross with O");
const CROSS_WITH_ALL: Label = Label::Named("cross with all");
const COME_BACK: Label = Label::Named("come back");

/// The ways between banks.
#[derive(Clone, Copy)]
pub struct Gates<'a> {
    pub pieces: &'a Pieces,
    /// One for each 256 banks.
    pub count: u8,
    /// Whether a far jump is longer and quicker. It then saves only the registers that its target
    /// needs, and always keeps I.
    pub are_quick: bool,
}

impl Gates<'_> {
    /// What every bank has at the same addresses, just below the interrupt vector, and where that
    /// vector leads. The gate pops a bank and an address and goes there, changing only I and O.
    pub fn resident(self) -> (Writer, Label) {
        let mut writer = Writer::new(Origin::routine("bank switch"));
        for gate in (0..self.count).rev() {
            writer.label(Label::Gate(gate));
            writer.push_byte(port::BANK + gate);
            if gate > 0 {
                writer.with(Jmp(Mode::LP), Argument::Label(SWITCH));
            }
        }
        writer.label(SWITCH);
        writer.plain(&[Pp(O), Pp(I), Ps(A), Ps(I), Pp(A), Out, Pp(A), Pp(P)]);
        if self.are_quick {
            writer.label(COME_BACK);
            writer.select(O, port::BANK);
            writer.plain(&[Pp(A)]);
            for (label, kept) in
                [(CROSS, &[][..]), (CROSS_WITH_O, &[Pp(O)]), (CROSS_WITH_ALL, &[Pp(A), Pp(O)])]
            {
                writer.label(label);
                writer.plain(&[&[Out], kept, &[Pp(P)]].concat());
            }
        }

        writer.origin = Origin::routine("stack overflow");
        writer.label(OVERFLOW);
        writer.code(Code::Marker(Fault::StackOverflow));
        writer.label(HALT);
        writer.plain(&[Hlt]);
        let Some(handler) = self.pieces.handler else { return (writer, HALT) };

        writer.origin = Origin::routine("interrupt");
        writer.label(INTERRUPT);
        writer.plain(&[Ft(Flag::I)]);
        writer.with(Psh(Mode::P), Argument::Label(RESUME));
        Self { are_quick: false, ..self }.far_call(handler, &mut writer);
        writer.label(RESUME);
        writer.plain(&[Rti]);
        (writer, INTERRUPT)
    }

    pub fn far_jump(self, target: PieceId, writer: &mut Writer) {
        let (bank, needs) = (WhichBank::HomeOf(target), self.pieces.all[target].needs);
        writer.with(Psh(Mode::P), Argument::Far(Far::Address(target)));
        if !self.are_quick {
            writer.with(Psh(Mode::P), Argument::Far(Far::Bank(bank)));
            return writer.with(Jmp(Mode::LP), Argument::Far(Far::Gate(bank)));
        }
        let (kept, gate): (&[_], _) = match needs {
            Needs { a: true, .. } => (&[Ps(O), Ps(A)], CROSS_WITH_ALL),
            Needs { o: true, .. } => (&[Ps(O)], CROSS_WITH_O),
            _ => (&[], CROSS),
        };
        writer.plain(kept);
        writer.with(Psh(Mode::P), Argument::Far(Far::Port(bank)));
        writer.plain(&[Pp(O)]);
        writer.with(
            if needs.a { Psh(Mode::P) } else { Lda(Mode::P) },
            Argument::Far(Far::Bank(bank)),
        );
        writer.plain(if needs.a { &[Pp(A)] } else { &[] });
        writer.with(Jmp(Mode::LP), Argument::Label(gate));
    }

    /// With a return address on the stack, makes the callee return through the gate.
    pub fn far_call(self, callee: PieceId, writer: &mut Writer) {
        let is_quick = self.are_quick && self.count == 1 && !self.pieces.all[callee].needs.a_back;
        let gate = if is_quick {
            Argument::Label(COME_BACK)
        } else {
            Argument::Far(Far::Gate(WhichBank::This))
        };
        writer.with(Psh(Mode::P), Argument::Far(Far::Bank(WhichBank::This)));
        writer.with(Psh(Mode::P), gate);
        self.far_jump(callee, writer);
    }
}

/// A call that first moves as many bytes to the deep stack as its frame takes, whatever they are,
/// and moves them back afterwards. However deep such calls nest, the hardware stack stays level.
pub fn deep_call(call: Call, target: Label, frame: u32, writer: &mut Writer) {
    let frame = frame + if let Room::Short(saved) = call.room { saved } else { 0 };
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
    writer.with(Lup(Mode::LP), Argument::Label(OVERFLOW));
    when(call.passes_a, writer, &[Pp(A)]);

    writer.with(Jsr(Mode::LP), Argument::Label(target));

    when(call.returns_a, writer, &[Ps(A), Pp(O)]);
    for _ in 0..frame {
        writer.read(port::STACK);
        writer.plain(&[Ps(A)]);
    }
    when(call.returns_a, writer, &[Ps(O), Pp(A)]);
}
