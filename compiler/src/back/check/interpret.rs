//! An interpreter of the low-level code, in either phase.
//!
//! It takes the table of effects at its word: whatever an operation may write and does not define
//! becomes undefined. Moves and arithmetic pass that on, and a branch or an output that depends on
//! it is an error. So code that works only by luck of allocation fails here.

use crate::back::lir::{
    BlockId, Exit, Imm, Kind, Op, Operand, Phase, Program, Slot, Wide, evaluate,
};
use crate::front::tree::ArrayId;
use crate::middle::check::{End, Run};
use index_vec::{IndexVec, index_vec};
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::Flag;

/// `None` is undefined.
type Byte = Option<u8>;
const CPU_SLOTS: usize = Slot::FIRST_VARIABLE.index();

/// Runs a program that `verify` accepts, for at most `max_steps` operations.
pub fn run<P: Phase>(program: &Program<P>, input: &[u8], max_steps: u64) -> Run {
    let mut interpreter = Interpreter::new(program, input);
    let end = interpreter.run(max_steps);
    Run { output: interpreter.output, end }
}

pub(super) struct Interpreter<'a, P> {
    program: &'a Program<P>,
    /// As in `known.rs`, C and U hold 0 or 1, and ZN the result that last set those flags.
    pub slots: Vec<Byte>,
    /// The arrays, one after another from address 1.
    memory: Vec<Byte>,
    addresses: IndexVec<ArrayId, u32>,
    /// The address register of the memory device.
    far_address: [u8; 4],
    pub stack: Vec<Byte>,
    digits: Vec<Byte>,
    saved_flags: Vec<Vec<Byte>>,
    /// `None` once the 0 at the end has been read.
    input: Option<&'a [u8]>,
    output: Vec<u8>,
}

/// Where a call returns to, and for BRK what it restores.
type Frame = (BlockId, usize, Option<[Byte; CPU_SLOTS]>);

impl<'a, P: Phase> Interpreter<'a, P> {
    pub fn new(program: &'a Program<P>, input: &'a [u8]) -> Self {
        let (used, mut addresses) = (program.used_arrays(), index_vec![0; program.arrays.len()]);
        let (places, size) = program.array_addresses(&used);
        places.into_iter().for_each(|(id, address)| addresses[id] = address);
        let resolve = |imm: &Imm| Some(imm.resolve(|array| addresses[array]));
        let mut memory = vec![Some(0); size as usize];
        for &id in &used {
            let cells = memory[addresses[id] as usize..].iter_mut();
            cells.zip(&program.arrays[id].contents).for_each(|(cell, imm)| *cell = resolve(imm));
        }
        let mut slots: Vec<_> = program.variables.iter().map(|v| resolve(&v.initial)).collect();
        slots[Slot::ZN.index()] = None;
        if !P::IS_ALLOCATED {
            slots[..CPU_SLOTS].fill(None);
        }
        let (far_address, stack, digits, saved_flags, output) = Default::default();
        let input = Some(input);
        Self {
            program,
            slots,
            memory,
            addresses,
            far_address,
            stack,
            digits,
            saved_flags,
            input,
            output,
        }
    }

    fn run(&mut self, max_steps: u64) -> End {
        // Layout may overlap arrays that do not fit side by side.
        if self.program.conventions.code_is_resident && self.memory.len() > usize::from(u8::MAX) {
            return End::Unfinished;
        }
        let (mut block, mut index, mut frames) = (self.program.entry, 0, Vec::<Frame>::new());
        for _ in 0..max_steps {
            let outcome = match self.program.blocks[block].instrs.get(index).map(|instr| instr.op) {
                Some(Op { kind: kind @ (Kind::Call(callee) | Kind::Break(callee)), .. }) => {
                    let saved = self.slots.first_chunk().filter(|_| matches!(kind, Kind::Break(_)));
                    frames.push((block, index + 1, saved.copied()));
                    Ok((callee, 0))
                }
                Some(op) => self.step(op).map(|()| (block, index + 1)),
                None => self.exit(self.program.blocks[block].exit, &mut frames),
            };
            match outcome {
                Ok(next) => (block, index) = next,
                Err(End::BrokenClaim(flaw)) => {
                    return End::BrokenClaim(format!("in L{}, {flaw}", block.index()));
                }
                Err(end) => return end,
            }
        }
        End::Unfinished
    }

    fn exit(&mut self, exit: Exit, frames: &mut Vec<Frame>) -> Result<(BlockId, usize), End> {
        let next = match exit {
            Exit::Jump(next) => next,
            Exit::Branch { flag, set, clear } => {
                let value = defined(
                    Slot::of_flag(flag).and_then(|slot| self.slots[slot.index()]),
                    "a branch",
                )?;
                let is_set = match flag {
                    Flag::Z => value == 0,
                    Flag::N => value.cast_signed() < 0,
                    _ => value != 0,
                };
                if is_set { set } else { clear }
            }
            Exit::Loop { again, done } => {
                let count = defined(self.slots[Slot::A.index()], "a loop")?.wrapping_sub(1);
                self.slots[Slot::A.index()] = Some(count);
                if count == 0 { done } else { again }
            }
            Exit::Return | Exit::Resume => {
                let frame =
                    frames.pop().filter(|frame| frame.2.is_some() == (exit == Exit::Resume));
                let (block, index, saved) =
                    frame.ok_or_else(|| broken("a return matches no call"))?;
                saved.into_iter().for_each(|cpu| self.slots[..CPU_SLOTS].copy_from_slice(&cpu));
                return Ok((block, index));
            }
            Exit::Halt => return Err(End::Halted),
        };
        Ok((next, 0))
    }

    pub fn step(&mut self, op: Op) -> Result<(), End> {
        if let Some(wide) = op.kind.wide() {
            return self.step_wide(wide, op);
        }
        let [a, value, carry] = [Operand::A, op.operand, Slot::C.into()].map(|o| self.read(o));
        let address = self.address(op.operand);
        let flags = matches!(op.kind, Kind::SaveFlags)
            .then(|| self.slots[Slot::ZN.index()..CPU_SLOTS].to_vec());
        let port = if let Kind::In | Kind::Out = op.kind {
            defined(value, "a port")?
        } else {
            port::TERMINAL
        };
        self.check_terminal(op)?;
        op.effects::<P>().writes.iter().for_each(|slot| self.slots[slot.index()] = None);

        let result =
            evaluate(op.kind, a.map(Imm::Byte), value.map(Imm::Byte), carry.map(|c| c != 0));
        let byte = result.map(|(imm, _)| imm.resolve(|_| 0));
        match op.destination() {
            Some(Operand::A) => self.slots[Slot::A.index()] = byte,
            Some(operand) => self.write(operand, address, byte)?,
            None => {}
        }
        if op.sets_flags_from_result::<P>() {
            self.slots[Slot::ZN.index()] = byte;
        }
        if let Some((_, Some(carry))) = result {
            self.slots[Slot::C.index()] = Some(carry.into());
        }
        match op.kind {
            Kind::Swap => self.write(op.operand, address, a)?,
            Kind::SetFlag(flag, set) => {
                Slot::of_flag(flag)
                    .into_iter()
                    .for_each(|f| self.slots[f.index()] = Some(set.into()));
            }
            Kind::Push => self.stack.push(value),
            Kind::Pop | Kind::Peek => {
                let top = self.stack.last().copied().flatten();
                self.stack.truncate(self.stack.len().saturating_sub((op.kind == Kind::Pop).into()));
                self.write(op.operand, address, top)?;
            }
            Kind::SaveFlags => self.saved_flags.extend(flags),
            Kind::RestoreFlags => {
                let flags = self.saved_flags.pop().ok_or_else(|| broken("no flags were saved"))?;
                self.slots[Slot::ZN.index()..CPU_SLOTS].copy_from_slice(&flags);
            }
            Kind::ReadChar | Kind::In => self.slots[Slot::A.index()] = self.input(port)?,
            Kind::PrintChar | Kind::Out => self.output(port, a)?,
            Kind::Text { id, .. } => self.output.extend(&self.program.texts[id.index()]),
            Kind::PushDigit => self.digits.push(value),
            Kind::PrintDigits { raw, .. } => {
                while let Some(digit) = self.digits.pop() {
                    self.output(port, digit.map(|digit| if raw { digit | b'0' } else { digit }))?;
                }
            }
            Kind::Marker(fault) => return Err(End::Fault(fault)),
            Kind::Asm { .. } => return Err(End::Unfinished),
            _ => {}
        }
        Ok(())
    }

    /// Does the operation to each pair of bytes, with the accumulator's byte in A.
    fn step_wide(&mut self, wide: Wide, op: Op) -> Result<(), End> {
        let cells = self.program.cells.ok_or_else(|| broken("there are no cells"))?;
        let value = cells.value_of(op.operand).unwrap_or(cells.accumulator);
        let mut bits = Some(0);
        for (own, other) in cells.bytes(cells.accumulator).zip(cells.bytes(value)) {
            self.step(Op::new(Kind::Load, own))?;
            self.step(Op::new(wide.narrow(), other))?;
            self.step(Op::new(Kind::Store, own))?;
            bits = bits.zip(self.read(own)).map(|(bits, byte)| bits | byte);
        }
        [Slot::K, Slot::ZN].iter().for_each(|slot| self.slots[slot.index()] = None);
        self.slots[Slot::A.index()] = Some(0);
        self.slots[Slot::U.index()] = bits.filter(|_| cells.tests_zero).map(|bits| bits.min(1));
        Ok(())
    }

    /// Allocated code must have pointed the port register at the terminal.
    fn check_terminal(&self, op: Op) -> Result<(), End> {
        let register = match op.kind {
            _ if !P::IS_ALLOCATED || !self.program.conventions.owns_port_registers() => {
                return Ok(());
            }
            Kind::ReadChar => Slot::I,
            Kind::PrintChar | Kind::PrintDigits { .. } | Kind::Text { .. } => Slot::O,
            _ => return Ok(()),
        };
        let is_terminal = self.slots[register.index()] == Some(port::TERMINAL);
        is_terminal.then_some(()).ok_or_else(|| broken(format!("`{op}` finds {register} not 0")))
    }

    fn address(&self, operand: Operand) -> Option<usize> {
        match operand {
            Operand::At(pointer) => self.slots[pointer.index()].map(usize::from),
            Operand::Cell(array, offset) => {
                Some(self.addresses[array].wrapping_add(offset) as usize)
            }
            _ => None,
        }
    }

    fn read(&self, operand: Operand) -> Byte {
        match operand {
            Operand::Const(imm) => Some(imm.resolve(|array| self.addresses[array])),
            Operand::Slot(slot) | Operand::Untracked(slot) => self.slots[slot.index()],
            Operand::At(_) | Operand::Cell(..) => *self.memory.get(self.address(operand)?)?,
        }
    }

    fn write(&mut self, operand: Operand, address: Option<usize>, byte: Byte) -> Result<(), End> {
        let place = match operand {
            Operand::Slot(slot) | Operand::Untracked(slot) => self.slots.get_mut(slot.index()),
            _ => address.and_then(|address| self.memory.get_mut(address)),
        };
        *place.ok_or_else(|| broken(format!("a store to {operand} is in no array")))? = byte;
        Ok(())
    }

    fn has_device(&self) -> bool {
        !self.program.conventions.code_is_resident
    }

    fn input(&mut self, port: u8) -> Result<Byte, End> {
        if self.has_device() && port == port::DATA {
            return Ok(self
                .memory
                .get(u32::from_le_bytes(self.far_address) as usize)
                .copied()
                .flatten());
        }
        if (port::ADDRESS..port::DATA).contains(&port) {
            return Ok(Some(self.far_address[usize::from(port - port::ADDRESS)]));
        }
        if port != port::TERMINAL {
            return Err(End::Unfinished);
        }
        let next = self.input.ok_or(End::Halted)?.split_first();
        self.input = next.map(|(_, rest)| rest);
        Ok(Some(next.map_or(0, |(&byte, _)| byte)))
    }

    fn output(&mut self, port: u8, byte: Byte) -> Result<(), End> {
        match port {
            port::TERMINAL => self.output.push(defined(byte, "the output")?),
            port::ADDRESS..port::DATA if self.has_device() => {
                self.far_address[usize::from(port - port::ADDRESS)] = defined(byte, "an address")?;
            }
            port::DATA if self.has_device() => {
                let address = u32::from_le_bytes(self.far_address) as usize;
                *self.memory.get_mut(address).ok_or_else(|| broken("a store is in no array"))? =
                    byte;
            }
            _ => return Err(End::Unfinished),
        }
        Ok(())
    }
}

fn broken(flaw: impl Into<String>) -> End {
    End::BrokenClaim(flaw.into())
}

fn defined(byte: Byte, user: &str) -> Result<u8, End> {
    byte.ok_or_else(|| broken(format!("{user} depends on an undefined value")))
}
