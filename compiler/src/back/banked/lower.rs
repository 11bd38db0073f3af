//! Turns allocated blocks into pieces of machine code.
//!
//! Most operations are as on the bare machine. But `Push` and `Pop` use the device's deep stack,
//! and registers I and O are busy with the device, so each use of a port sets its register. Where
//! inline assembly takes or gives a value in I or O, that value waits in memory.

use super::piece::{Call, Piece, PieceId, Pieces};
use crate::back::lir::{Allocated, Block, BlockId, Exit, Imm, Instr, Kind, Op, Operand, Slot};
use crate::back::machine::{Argument, Code, Variable, Writer};
use crate::front::tree::AsmId;
use crate::support::origin::Origin;
use index_vec::IndexVec;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::Instruction::*;
use tiny_lemon_vm::isa::{Mode, Register, Register::A};

/// A piece ends once it has this many bytes. Smaller ones pack better and take longer to place.
const PIECE_BYTES: u32 = 32;
/// The bytes of the hardware stack that are free however deep calls nest.
const ROOM_FOR_ASSEMBLY: u8 = 64;

/// Lowers the program, after dropping its dead operations.
pub fn lower(program: &mut Allocated) -> Pieces {
    let live = live_registers(program);
    let context = Context::of(program);
    let mut cuts = vec![context.start()];
    let handler = program.handler.map(|handler| {
        cuts.push(context.enter_handler(handler));
        PieceId::new(1)
    });
    // A cut is followed by the rest of its block. Calls and last exits still name blocks.
    let mut first_pieces = IndexVec::<BlockId, PieceId>::new();
    for id in program.blocks.indices() {
        first_pieces.push(PieceId::new(cuts.len()));
        context.block(id, &live[id], &mut cuts);
    }
    let finish = |(index, Cut { writer, mut call, exit }): (usize, Cut)| {
        call.iter_mut().for_each(|call| call.callee = first_pieces[call.callee]);
        let exit = exit.map_or(Exit::Jump(PieceId::new(index + 1)), |mut exit| {
            exit.retarget(|block| first_pieces[block]);
            exit
        });
        Piece { lines: writer.lines, call, exit, origin: writer.origin }
    };
    Pieces { all: cuts.into_iter().enumerate().map(finish).collect(), handler }
}

/// A piece in the making. With no exit, it goes on to the next.
struct Cut {
    writer: Writer,
    call: Option<Call>,
    exit: Option<Exit>,
}

/// The CPU's slots that are live at some point.
#[derive(Clone, Copy)]
struct Live(u8);

impl Live {
    fn has(self, slot: Slot) -> bool {
        self.0 & slot.bit() != 0
    }
}

/// What is live before each operation of each block, and before its exit.
fn live_registers(program: &mut Allocated) -> IndexVec<BlockId, Vec<Live>> {
    let liveness = program.remove_dead_code();
    let trace = |(id, block): (BlockId, &Block)| {
        let mut slots = liveness.before_exit(id, block.exit);
        let mut live = vec![Live(slots.cpu()); block.instrs.len() + 1];
        for (index, instr) in block.instrs.iter().enumerate().rev() {
            liveness.step_back(instr.op, &mut slots);
            live[index] = Live(slots.cpu());
        }
        live
    };
    program.blocks.iter_enumerated().map(trace).collect()
}

struct Context<'a> {
    program: &'a Allocated,
    /// What the hardware does not save on an interrupt, and the program uses.
    address_ports: Vec<u8>,
    port_slots: Vec<Slot>,
}

impl<'a> Context<'a> {
    fn of(program: &'a Allocated) -> Self {
        let is_set = |&port: &u8| program.ops().any(|op| op == Op::new(Kind::Out, port));
        let is_named = |&slot: &Slot| program.ops().any(|op| op.operand == slot.into());
        Self {
            program,
            address_ports: (port::ADDRESS..port::DATA).filter(is_set).collect(),
            port_slots: [Slot::I, Slot::O].into_iter().filter(is_named).collect(),
        }
    }

    /// A deep call moves up to three bytes off the stack, so there must be three.
    fn start(&self) -> Cut {
        let mut writer = Writer::new(Origin::routine("start"));
        writer.plain(&[Ps(A); 3]);
        Cut { writer, call: None, exit: Some(Exit::Jump(self.program.entry)) }
    }

    fn enter_handler(&self, handler: BlockId) -> Cut {
        let mut writer = Writer::new(Origin::routine("interrupt"));
        writer.plain(&[Ps(A), Pp(Register::O)]);
        for &port in &self.address_ports {
            writer.read(port);
            writer.plain(&[Ps(A)]);
        }
        self.port_slots.iter().for_each(|&slot| writer.with(Psh(Mode::LP), variable(slot)));
        writer.plain(&[Ps(Register::O), Pp(A)]);
        Cut { writer, call: None, exit: Some(Exit::Jump(handler)) }
    }

    fn leave_handler(&self, writer: &mut Writer) {
        self.port_slots.iter().rev().for_each(|&slot| writer.with(Pop(Mode::LP), variable(slot)));
        for &port in self.address_ports.iter().rev() {
            writer.plain(&[Pp(A)]);
            writer.write(port);
        }
    }

    fn block(&self, id: BlockId, live: &[Live], cuts: &mut Vec<Cut>) {
        let block = &self.program.blocks[id];
        let mut writer = Writer::new(block.origin);
        let mut cut = |writer: &mut Writer, call, exit| {
            let writer = std::mem::replace(writer, Writer::new(writer.origin));
            cuts.push(Cut { writer, call, exit });
        };
        for (&Instr { op, origin }, live) in block.instrs.iter().zip(live.windows(2)) {
            if writer.size() >= PIECE_BYTES || matches!(op.kind, Kind::Asm { .. }) {
                cut(&mut writer, None, None);
            }
            writer.origin = origin;
            match op.kind {
                Kind::Call(callee) => {
                    let (passes_a, returns_a) = (live[0].has(Slot::A), live[1].has(Slot::A));
                    cut(&mut writer, Some(Call { callee, passes_a, returns_a, origin }), None);
                }
                Kind::Marker(fault) => {
                    writer.code(Code::Marker(fault));
                    return cut(&mut writer, None, Some(Exit::Halt));
                }
                _ => self.operation(op, live[1], &mut writer),
            }
        }
        writer.origin = block.origin;
        if block.exit == Exit::Resume {
            // The handler is called like any function, from a stub that ends in RTI.
            self.leave_handler(&mut writer);
            return cut(&mut writer, None, Some(Exit::Return));
        }
        cut(&mut writer, None, Some(block.exit));
    }

    fn operation(&self, op: Op, after: Live, writer: &mut Writer) {
        let terminal = |writer: &mut Writer, register| {
            if after.has(Slot::ZN) && !matches!(op.kind, Kind::PrintDigits { .. }) {
                writer.select(register, port::TERMINAL);
            } else {
                writer.select_terminal(register);
            }
        };
        match (op.kind, op.operand) {
            (Kind::Push, _) => push_deep(op.operand, after, writer),
            (Kind::Pop, _) => pop_deep(op.operand, after, writer),
            (Kind::Peek, _) => {
                pop_deep(op.operand, after, writer);
                push_deep(op.operand, after, writer);
            }
            (Kind::ReadChar, _) => {
                terminal(writer, Register::I);
                writer.op(op);
            }
            (Kind::PrintChar | Kind::PrintDigits { .. }, _) => {
                terminal(writer, Register::O);
                writer.op(op);
            }
            (Kind::In, Operand::Const(Imm::Byte(port))) => writer.read(port),
            (Kind::Out, Operand::Const(Imm::Byte(port))) => writer.write(port),
            (Kind::Asm { id, pushes, .. }, _) => {
                if pushes.may_wrap && pushes.most > ROOM_FOR_ASSEMBLY {
                    writer.op(Op::on_a(Kind::CheckStack(pushes.limit())));
                }
                self.inline_asm(op, id, writer);
            }
            _ => direct(op, writer),
        }
    }

    fn inline_asm(&self, op: Op, id: AsmId, writer: &mut Writer) {
        let asm = &self.program.asms[id];
        let ports = [(Slot::I, Register::I), (Slot::O, Register::O)];
        for (slot, register) in ports {
            if asm.inputs.iter().any(|&input| Slot::from(input) == slot) {
                writer.with(Psh(Mode::LP), variable(slot));
                writer.plain(&[Pp(register)]);
            } else {
                writer.select(register, port::TERMINAL);
            }
        }
        writer.op(op);
        for (slot, register) in ports {
            if asm.output.map(Slot::from) == Some(slot) {
                writer.plain(&[Ps(register)]);
                writer.with(Pop(Mode::LP), variable(slot));
            }
        }
    }
}

fn variable(slot: Slot) -> Argument {
    Argument::Address(Variable::Slot(slot))
}

/// Writes an operation as the bare target would. I or O comes from memory for it, and goes back.
fn direct(op: Op, writer: &mut Writer) {
    let Operand::Slot(slot @ (Slot::I | Slot::O)) = op.operand else { return writer.op(op) };
    let register = slot.register().expect("both are registers");
    writer.with(Psh(Mode::LP), variable(slot));
    writer.plain(&[Pp(register)]);
    writer.op(op);
    writer.plain(&[Ps(register)]);
    writer.with(Pop(Mode::LP), variable(slot));
}

fn push_deep(operand: Operand, after: Live, writer: &mut Writer) {
    let with = |kind| Op { kind, operand };
    if operand == Operand::A {
        writer.write(port::STACK);
    } else if !after.has(Slot::ZN) && !after.has(Slot::A) {
        direct(with(Kind::Load), writer);
        writer.write(port::STACK);
    } else {
        writer.plain(&[Ps(A)]);
        direct(with(Kind::Push), writer);
        writer.plain(&[Pp(A)]);
        writer.write(port::STACK);
        writer.plain(&[Pp(A)]);
    }
}

fn pop_deep(operand: Operand, after: Live, writer: &mut Writer) {
    if operand == Operand::A {
        return writer.read(port::STACK);
    }
    let keeps_a = after.has(Slot::A);
    if keeps_a {
        writer.plain(&[Ps(A)]);
    }
    writer.read(port::STACK);
    if Variable::of(operand).is_some() {
        direct(Op { kind: Kind::Store, operand }, writer);
    } else {
        writer.plain(&[Ps(A)]);
        direct(Op { kind: Kind::Pop, operand }, writer);
    }
    if keeps_a {
        writer.plain(&[Pp(A)]);
    }
}
