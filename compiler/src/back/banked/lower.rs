//! Turns allocated blocks into pieces of machine code.
//!
//! Most operations are as on the bare machine. But `Push` and `Pop` use the device's deep stack,
//! unless `frames.rs` says otherwise, and registers I and O are busy with the device, so each use of a port sets its register. Where
//! inline assembly takes or gives a value in I or O, that value waits in memory.

use super::frames::Frames;
use super::piece::{Call, Needs, Piece, PieceId, Pieces, Room};
use crate::back::lir::{Allocated, Block, BlockId, Exit, Imm, Instr, Kind, Op, Operand, Slot};
use crate::back::machine::{Argument, Code, Variable, Writer};
use crate::front::tree::AsmId;
use crate::middle::target::Goal;
use crate::support::frequency::{Frequency, Probability};
use crate::support::origin::Origin;
use index_vec::IndexVec;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::Instruction::*;
use tiny_lemon_vm::isa::{Flag, Mode, Register, Register::A};

/// A piece ends once it has this many bytes. Smaller ones pack better and take longer to place.
const PIECE_BYTES: u32 = 32;
/// The bytes of the hardware stack that are free however deep calls nest.
const ROOM_FOR_ASSEMBLY: u8 = 64;
/// How often a recursive call is taken to find the stack full.
const FULL: Probability = 0.05;

/// Lowers the program, after dropping its dead operations.
pub fn lower(program: &mut Allocated, goal: Goal) -> Pieces {
    let live = live_registers(program);
    let context = Context::of(program, goal);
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
    let finish = |(index, Cut { writer, mut call, end, runs, live }): (usize, Cut)| {
        call.iter_mut().for_each(|call| call.callee = first_pieces[call.callee]);
        let ahead = |cuts: usize| PieceId::new(index + cuts);
        let exit = match end {
            End::Ahead(cuts) => Exit::Jump(ahead(cuts)),
            End::ByCarry => Exit::Branch { flag: Flag::C, set: ahead(1), clear: ahead(2) },
            End::Exit(mut exit) => {
                exit.retarget(|block| first_pieces[block]);
                exit
            }
        };
        let needs = Needs { a: live.has(Slot::A) || live.has(Slot::ZN), ..Needs::default() };
        Piece { lines: writer.lines, call, exit, origin: writer.origin, runs, needs }
    };
    let mut all: IndexVec<PieceId, _> = cuts.into_iter().enumerate().map(finish).collect();
    for call in Vec::from_iter(all.iter().filter_map(|piece| piece.call)) {
        all[call.callee].needs.a_back |= call.returns_a;
    }
    Pieces { all, handler }
}

/// A piece in the making.
struct Cut {
    writer: Writer,
    call: Option<Call>,
    end: End,
    runs: Frequency,
    /// At its start.
    live: Live,
}

enum End {
    /// It goes on so many cuts further.
    Ahead(usize),
    /// To the next cut if the carry is set, and else to the one after that.
    ByCarry,
    Exit(Exit),
}

impl Cut {
    fn new(origin: Origin, runs: Frequency, live: Live) -> Self {
        Self { writer: Writer::new(origin), call: None, end: End::Ahead(1), runs, live }
    }

    /// The way into a root of the program.
    fn before(root: BlockId, writer: Writer) -> Self {
        Self {
            writer,
            call: None,
            end: End::Exit(Exit::Jump(root)),
            runs: 0.0,
            live: Live(u8::MAX),
        }
    }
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
    let mut live: IndexVec<BlockId, Vec<Live>> =
        program.blocks.iter_enumerated().map(trace).collect();
    // A caller may keep a register across a routine that never writes it. Then nor may this code.
    let mut kept = 0;
    for (block, live) in program.blocks.iter().zip(&live) {
        for (instr, after) in block.instrs.iter().zip(&live[1..]) {
            kept |= instr.op.callee().map_or(0, |to| after.0 & !liveness.routines.writes(to).cpu());
        }
    }
    for routine in &liveness.routines.all {
        for &id in &routine.blocks {
            live[id].iter_mut().for_each(|live| live.0 |= kept & !routine.writes.cpu());
        }
    }
    live
}

struct Context<'a> {
    program: &'a Allocated,
    /// What the hardware does not save on an interrupt, and the program uses.
    address_ports: Vec<u8>,
    port_slots: Vec<Slot>,
    frames: Option<Frames>,
}

impl<'a> Context<'a> {
    fn of(program: &'a Allocated, goal: Goal) -> Self {
        let is_set = |&port: &u8| program.ops().any(|op| op == Op::new(Kind::Out, port));
        let is_named = |&slot: &Slot| program.ops().any(|op| op.operand == slot.into());
        Self {
            program,
            frames: (goal == Goal::Speed).then(|| Frames::of(program)).flatten(),
            address_ports: (port::ADDRESS..port::DATA).filter(is_set).collect(),
            port_slots: [Slot::I, Slot::O].into_iter().filter(is_named).collect(),
        }
    }

    /// A deep call moves up to three bytes off the stack, so there must be three.
    fn start(&self) -> Cut {
        let mut writer = Writer::new(Origin::routine("start"));
        writer.plain(&[Ps(A); 3]);
        Cut::before(self.program.entry, writer)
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
        Cut::before(handler, writer)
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
        let mut cut = Cut::new(block.origin, block.runs, live[0]);
        let mut saved = self.frames.as_ref().map(|frames| frames.saved[id]);
        for (&Instr { op, origin }, live) in block.instrs.iter().zip(live.windows(2)) {
            if cut.writer.size() >= PIECE_BYTES || matches!(op.kind, Kind::Asm { .. }) {
                let next = Cut::new(cut.writer.origin, block.runs, live[0]);
                cuts.push(std::mem::replace(&mut cut, next));
            }
            cut.writer.origin = origin;
            saved = saved.map(|saved| Frames::after(saved, op.kind));
            match op.kind {
                Kind::Call(callee) => {
                    let (passes_a, returns_a) = (live[0].has(Slot::A), live[1].has(Slot::A));
                    let call = Call { callee, passes_a, returns_a, room: Room::Unchecked, origin };
                    let before = std::mem::replace(&mut cut, Cut::new(origin, block.runs, live[1]));
                    match self.frames.as_ref().zip(saved) {
                        Some((frames, saved))
                            if saved > 0 || frames.component[id] == frames.component[callee] =>
                        {
                            cuts.extend(checked_call(before, call, (saved, frames.limit), live[0]));
                        }
                        _ => cuts.push(Cut { call: Some(call), ..before }),
                    }
                }
                Kind::Marker(fault) => {
                    cut.writer.code(Code::Marker(fault));
                    return cuts.push(Cut { end: End::Exit(Exit::Halt), ..cut });
                }
                _ => self.operation(op, live[1], &mut cut.writer),
            }
        }
        cut.writer.origin = block.origin;
        let mut exit = block.exit;
        if exit == Exit::Resume {
            // The handler is called like any function, from a stub that ends in RTI.
            self.leave_handler(&mut cut.writer);
            exit = Exit::Return;
        }
        cuts.push(Cut { end: End::Exit(exit), ..cut });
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
            (Kind::Push | Kind::Pop | Kind::Peek, _) if self.frames.is_some() => writer.op(op),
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

/// Ends a cut with a comparison of S, and adds the call for a stack with room and for a full one.
fn checked_call(mut check: Cut, call: Call, (saved, limit): (u32, u8), live: Live) -> [Cut; 3] {
    let keeps_flags = live.has(Slot::ZN) || live.has(Slot::C);
    let only_if = |is_needed: bool, instruction| Vec::from_iter(is_needed.then_some(instruction));
    check.writer.plain(&only_if(keeps_flags, Ps(Register::F)));
    check.writer.plain(&only_if(call.passes_a, Ps(A)));
    check.writer.plain(&[Mv(Register::S)]);
    check.writer.op(Op::new(Kind::Compare, limit));
    check.writer.plain(&only_if(call.passes_a, Pp(A)));
    let [plain, deep] = [(Room::Enough, 1.0 - FULL, 2), (Room::Short(saved), FULL, 1)].map(
        |(room, odds, ahead)| {
            let mut cut = Cut::new(call.origin, check.runs * odds, live);
            cut.writer.plain(&only_if(keeps_flags, Pp(Register::F)));
            Cut { call: Some(Call { room, ..call }), end: End::Ahead(ahead), ..cut }
        },
    );
    [Cut { end: End::ByCarry, ..check }, plain, deep]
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
