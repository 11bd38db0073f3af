//! Turns selected blocks into pieces of machine code.
//!
//! Every variable stays in memory, and so do the program's own ideas of I and O: the real ones
//! are busy with the memory device. `Push` and `Pop` use the device's deep stack.

use super::piece::{Argument, Call, Code, Piece, PieceId, Pieces, Variable};
use super::writer::Writer;
use crate::back::lir::{self, BlockId, DigitsEnd, Exit, Instr, Kind, Liveness, Op, Operand, Slot};
use crate::front::tree::AsmId;
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use index_vec::IndexVec;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::Instruction::*;
use tiny_lemon_vm::isa::{Mode, Register, Register::A};

/// A piece ends once it has this many bytes. Smaller ones pack better and take longer to place.
const PIECE_BYTES: usize = 32;
/// The bytes of the hardware stack that are free however deep calls nest.
const ROOM_FOR_ASSEMBLY: u8 = 64;

/// Lowers the program, after dropping its dead operations.
pub fn lower(program: &mut lir::Program) -> Pieces {
    let live = program.hiding(|_| true, live_registers);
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
fn live_registers(program: &mut lir::Program) -> IndexVec<BlockId, Vec<Live>> {
    let liveness = Liveness::prune(program);
    let trace = |(id, block): (BlockId, &lir::Block)| {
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
    program: &'a lir::Program,
    /// What the hardware does not save on an interrupt, and the program uses.
    address_ports: Vec<u8>,
    port_slots: Vec<Slot>,
}

impl<'a> Context<'a> {
    fn of(program: &'a lir::Program) -> Self {
        let is_set = |&byte: &u8| program.ops().any(|op| op.kind == Kind::FarAddress(byte));
        let is_named = |&slot: &Slot| program.ops().any(|op| op.operand == slot.into());
        Self {
            program,
            address_ports: (0..3).filter(is_set).map(|byte| port::ADDRESS + byte).collect(),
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
        let mut saved = 0_u32;
        let mut cut = |writer: &mut Writer, call, exit| {
            let writer = std::mem::replace(writer, Writer::new(writer.origin));
            cuts.push(Cut { writer, call, exit });
        };
        for (&Instr { op, origin }, live) in block.instrs.iter().zip(live.windows(2)) {
            if writer.size() >= PIECE_BYTES || matches!(op.kind, Kind::Asm { .. }) {
                cut(&mut writer, None, None);
            }
            writer.origin = origin;
            saved += u32::from(op.kind == Kind::Push);
            saved = saved.saturating_sub((op.kind == Kind::Pop).into());
            match op.kind {
                Kind::Call(callee) => {
                    let (passes_a, returns_a) = (live[0].has(Slot::A), live[1].has(Slot::A));
                    cut(
                        &mut writer,
                        Some(Call { callee, passes_a, returns_a, saved, origin }),
                        None,
                    );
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
        let as_kind = |kind| Op { kind, ..op };
        match op.kind {
            Kind::Up if in_memory(op.operand).is_some() => direct(as_kind(Kind::Inc), writer),
            Kind::Down if in_memory(op.operand).is_some() => direct(as_kind(Kind::Dec), writer),
            Kind::Push => push_deep(op.operand, after, writer),
            Kind::Pop => pop_deep(op.operand, after, writer),
            Kind::Peek => {
                pop_deep(op.operand, after, writer);
                push_deep(op.operand, after, writer);
            }
            Kind::ReadChar => {
                writer.select_terminal(Register::I);
                writer.plain(&[Ina]);
            }
            Kind::PrintChar => {
                writer.select_terminal(Register::O);
                writer.plain(&[Out]);
            }
            Kind::PortIn => {
                writer.with(Psh(Mode::LP), variable(Slot::I));
                writer.plain(&[Pp(Register::I), Ina]);
            }
            Kind::PortOut => {
                writer.with(Psh(Mode::LP), variable(Slot::O));
                writer.plain(&[Pp(Register::O), Out]);
            }
            // The stack's depth is not known here, so digits always end in a sentinel.
            Kind::BeginDigits { most, .. } => {
                direct(as_kind(Kind::BeginDigits { most, end: DigitsEnd::Sentinel }), writer);
            }
            Kind::PrintDigits { raw, .. } => {
                writer.select_terminal(Register::O);
                direct(as_kind(Kind::PrintDigits { raw, end: DigitsEnd::Sentinel }), writer);
            }
            Kind::FarAddress(byte) => writer.write(port::ADDRESS + byte),
            Kind::FarLoad => writer.read(port::DATA),
            Kind::FarStore => writer.write(port::DATA),
            Kind::Asm { id, pushes, .. } => {
                if pushes.may_wrap && pushes.most > ROOM_FOR_ASSEMBLY {
                    direct(as_kind(Kind::CheckStack(pushes.limit())), writer);
                }
                self.inline_asm(id, writer);
            }
            _ => direct(op, writer),
        }
    }

    fn inline_asm(&self, id: AsmId, writer: &mut Writer) {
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
        writer.code(Code::Asm { id, size: asm.code.len() });
        for (slot, register) in ports {
            if asm.output.map(Slot::from) == Some(slot) {
                writer.plain(&[Ps(register)]);
                writer.with(Pop(Mode::LP), variable(slot));
            }
        }
    }
}

fn variable(slot: Slot) -> Argument {
    Argument::Variable(Variable::Slot(slot))
}

fn in_memory(operand: Operand) -> Option<Variable> {
    match operand {
        Operand::Slot(Slot::A | Slot::D | Slot::K) | Operand::Const(_) | Operand::At(_) => None,
        Operand::Slot(slot) => Some(Variable::Slot(slot)),
        Operand::Cell(array, offset) => Some(Variable::Cell(array, offset)),
    }
}

/// Writes an operation as the bare target would.
fn direct(op: Op, writer: &mut Writer) {
    let memory = in_memory(op.operand);
    // Any variable will do to choose the instruction.
    let stand_in = Op { operand: memory.map_or(op.operand, |_| Slot::FIRST_VARIABLE.into()), ..op };
    let mut offset = 0;
    let encoded = stand_in.encode(|code| {
        let lir::Code::Instruction(instruction, argument) = code else {
            // Only a stack check has anything else.
            offset += 1;
            return writer.code(Code::Marker(Fault::StackOverflow));
        };
        let argument = match (argument, memory) {
            (lir::Argument::None, _) => Argument::None,
            (lir::Argument::Imm(imm), _) => Argument::Imm(imm),
            (lir::Argument::Within(target), _) => Argument::Relative(target as i8 - offset),
            (lir::Argument::Variable(_), Some(variable)) => Argument::Variable(variable),
            _ => unreachable!("a banked program has no pointers into RAM: {op}"),
        };
        writer.with(instruction, argument);
        offset += instruction.size() as i8;
    });
    assert!(encoded.is_some(), "the machine has no `{op}`");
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
    if in_memory(operand).is_some() {
        direct(Op { kind: Kind::Store, operand }, writer);
    } else {
        writer.plain(&[Ps(A)]);
        direct(Op { kind: Kind::Pop, operand }, writer);
    }
    if keeps_a {
        writer.plain(&[Pp(A)]);
    }
}
