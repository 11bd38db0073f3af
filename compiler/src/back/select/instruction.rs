//! The instructions other than arithmetic and calls: memory, globals, input and output.

use super::Selector;
use super::emit::Bytes;
use crate::back::lir::{self, Exit, Imm, Kind, Operand, Slot, Wide};
use crate::front::tree::{AsmId, GlobalId};
use crate::middle::analysis::Range;
use crate::middle::ssa::{self, Instr, Op, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::Flag;

impl Selector<'_> {
    pub(super) fn select_instructions(&mut self, instrs: &[Instr]) {
        // Each sum that a product is left to, with that product.
        let mut fused = FxHashMap::default();
        for (index, instr) in instrs.iter().enumerate() {
            self.out.origin = instr.origin;
            self.out.pace = self.pace(instr);
            if let Some(sum) =
                self.sum_to_fuse(instr, &instrs[index + 1..]).filter(|sum| !fused.contains_key(sum))
            {
                fused.insert(sum, instr);
            } else if let Some(product) = fused.remove(&instr.result) {
                self.out.pace = self.pace(product);
                let bytes = self.select_multiply_add(product, instr);
                self.define(instr.result, bytes);
            } else if self.width(instr.result) > 0 || !instr.op.is_removable() {
                let first = self.out.program.blocks.next_idx();
                let bytes = self.select_instruction(instr);
                self.note_subtractions(instr, first);
                self.define(instr.result, bytes);
            }
        }
    }

    fn select_instruction(&mut self, instr: &Instr) -> Bytes {
        let (args, width) = (&instr.args[..], self.width(instr.result));
        if matches!(instr.op, Op::Call(_) | Op::Asm(_) | Op::PortOut) {
            self.cursor = None;
        }
        match instr.op {
            Op::Copy => return self.bytes(args[0], width),
            Op::Binary(op) => return self.select_binary(instr, op),
            Op::SignExtend(count) => {
                let low = self.bytes(args[0], count.min(width));
                return self.out.resize(&low, Range::signed(count), width);
            }
            Op::Get(Variable::Global(global)) => {
                let source = self.slots.globals[global].clone();
                if let Some(value) = self.out.as_wide(&source) {
                    self.out.wide(Wide::Load, value);
                    return self.out.keep_wide();
                }
                return self
                    .atomically(global, width, |this| this.out.copy(&source[..width.into()]));
            }
            Op::Set(Variable::Global(global)) => self.set_global(global, args[0]),
            Op::Call(callee) => return self.select_call(instr, callee),
            Op::ReadNumber | Op::PrintNumber => return self.run_routine(instr).swap_remove(0),
            Op::Load => {
                let (kind, cell) = self.reach(args[0], [Kind::Load, Kind::In]);
                self.out.op(kind, cell);
            }
            Op::Store => {
                let value = self.byte(args[1]);
                let (kind, cell) = self.reach(args[0], [Kind::Store, Kind::Out]);
                self.out.load(value);
                self.out.op(kind, cell);
            }
            Op::ReadChar => self.out.on_a(Kind::ReadChar),
            Op::PrintChar => self.with_registers(&[(Slot::A, args[0])], Kind::PrintChar),
            Op::PrintText(id) => {
                for &character in &self.narrowed.program.texts[id] {
                    self.out.load(character);
                    self.out.on_a(Kind::PrintChar);
                }
            }
            Op::PortIn => {
                let port = self.port(args[0], Slot::I);
                self.out.op(Kind::In, port);
            }
            Op::PortOut => {
                let value = self.byte(args[1]);
                let port = self.port(args[0], Slot::O);
                self.out.load(value);
                self.out.op(Kind::Out, port);
            }
            Op::MaskInterrupts(masked) => self.out.on_a(Kind::SetFlag(Flag::I, masked)),
            Op::Asm(id) => self.select_asm(id, args),
            Op::LastCell | Op::Get(_) | Op::Set(_) => unreachable!("building the IR removes these"),
        }
        // The others leave their result, if they have one, in A.
        (0..width).map(|_| self.out.keep()).collect()
    }

    /// Readies an address. Gives the near or the far access, and its operand.
    fn reach(&mut self, address: ssa::Operand, [near, far]: [Kind; 2]) -> (Kind, Operand) {
        let target = self.narrowed.facts.target;
        if !target.arrays_in_ram {
            self.set_far_address(address);
            return (far, port::DATA.into());
        }
        let bytes = self.bytes(address, target.address_bytes);
        if let Operand::Const(Imm::Address { array, offset, .. }) = bytes[0]
            && let Ok(offset) = u32::try_from(offset)
        {
            return (near, Operand::Cell(array, offset));
        }
        let pointer = bytes[0].slot().or_else(|| self.out.copy(&bytes)[0].slot());
        (near, Operand::At(pointer.expect("a copy is a variable")))
    }

    /// A port's number, which is best in its register if that will keep it for the next access.
    fn port(&mut self, number: ssa::Operand, register: Slot) -> Operand {
        let number = self.byte(number);
        if !self.out.program.conventions.owns_port_registers() {
            return number;
        }
        self.out.load(number);
        self.out.store(register);
        register.into()
    }

    fn set_global(&mut self, global: GlobalId, value: ssa::Operand) {
        let targets = self.slots.globals[global].clone();
        if let Some(target) = self.out.as_wide(&targets) {
            self.load_wide(value);
            return self.out.wide(Wide::Store, target);
        }
        let width = targets.len() as u8;
        let sources = self.bytes(value, width);
        self.atomically(global, width, |this| {
            targets
                .iter()
                .zip(sources)
                .for_each(|(&target, source)| this.out.assign(target, source));
        });
    }

    /// Keeps the handler from running between the bytes of a global that it shares.
    fn atomically<T>(
        &mut self,
        global: GlobalId,
        width: u8,
        access: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if width < 2
            || !self.narrowed.program.globals[global].shared
            || self.in_handler[self.function]
        {
            return access(self);
        }
        self.out.on_a(Kind::SaveFlags);
        self.out.on_a(Kind::SetFlag(Flag::I, true));
        let result = access(self);
        self.out.on_a(Kind::RestoreFlags);
        result
    }

    fn with_registers(&mut self, inputs: &[(Slot, ssa::Operand)], kind: Kind) {
        let mut inputs: Vec<_> =
            inputs.iter().map(|&(slot, operand)| (slot, self.byte(operand))).collect();
        inputs.sort_by_key(|&(slot, _)| slot == Slot::A);
        for (slot, byte) in inputs {
            self.out.load(byte);
            if slot != Slot::A {
                self.out.store(slot);
            }
        }
        self.out.on_a(kind);
    }

    /// Assembly that may keep state in its own bytes must exist once. Where its function has been
    /// copied, as for the interrupt handler, the copies call it.
    pub(super) fn plan_assembly(&mut self) {
        let mut seen = FxHashSet::default();
        for instr in self.narrowed.program.functions.iter().flat_map(ssa::Function::instrs) {
            if let Op::Asm(id) = instr.op
                && !seen.insert(id)
                && self.out.program.asms[id].may_keep_state()
            {
                self.shared_assembly.entry(id).or_insert_with(|| self.out.new_block());
            }
        }
    }

    fn select_asm(&mut self, id: AsmId, args: &[ssa::Operand]) {
        let asm = self.out.program.asms[id].clone();
        let mask = |registers: &mut dyn Iterator<Item = Slot>| {
            registers.fold(0, |mask, slot| mask | slot.bit())
        };
        let inputs: Vec<_> =
            asm.inputs.iter().map(|&r| Slot::from(r)).zip(args.iter().copied()).collect();
        let reads = mask(&mut inputs.iter().map(|&(slot, _)| slot));
        let changed = asm.changes.iter().chain(&asm.output).map(|&register| Slot::from(register));
        let changed = changed.chain(asm.visibly_changed());
        let writes = mask(&mut changed.chain([Slot::A, Slot::ZN, Slot::C, Slot::U]));
        let size = asm.code.len().try_into().unwrap_or(u16::MAX);
        let mut run = Kind::Asm { id, size, reads, writes, pushes: asm.pushes() };
        if let Some(&entry) = self.shared_assembly.get(&id) {
            let instrs = vec![lir::Instr { op: lir::Op::on_a(run), origin: self.out.origin }];
            self.out.program.blocks[entry] = lir::Block::new(instrs, Exit::Return, self.out.origin);
            run = Kind::Call(entry);
        }
        self.with_registers(&inputs, run);
        match asm.output.map(Slot::from) {
            Some(Slot::A) => {}
            Some(register) => self.out.load(register),
            None => self.out.on_a(Kind::Zero),
        }
    }
}
