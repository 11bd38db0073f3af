//! Turns each operation into those that the machine has for the place that its operand got.

use crate::back::lir::{Allocated, BlockId, Instr, Kind, Op, Operand, Selected, Slot};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// `None` if the operand cannot be where it is. `spare` gives a new variable.
pub fn expand(op: Op, spare: impl FnOnce() -> Slot) -> Option<SmallVec<[Op; 4]>> {
    let modify = if op.kind == Kind::Up { Kind::Inc } else { Kind::Dec };
    let swap = |slot: Slot| Op::new(Kind::Swap, slot);
    Some(match (op.kind, op.operand) {
        (kind, Operand::At(slot)) if !matches!(slot, Slot::A | Slot::D | Slot::K) => {
            if kind == Kind::Load {
                return Some(smallvec![
                    Op::new(Kind::Load, slot),
                    Op::new(kind, Operand::At(Slot::A))
                ]);
            }
            // The address goes into the instruction itself.
            let address = spare();
            smallvec![
                swap(slot),
                Op::new(Kind::Store, address),
                swap(slot),
                Op::new(kind, Operand::At(address))
            ]
        }
        (Kind::Up | Kind::Down, operand) if operand.variable().is_some() => {
            smallvec![Op::new(modify, operand)]
        }
        (Kind::Up | Kind::Down, Operand::Slot(slot @ (Slot::I | Slot::O))) => {
            smallvec![swap(slot), Op::on_a(modify), swap(slot)]
        }
        _ => op.size().map(|_| smallvec![op])?,
    })
}

/// The port registers that an operation expects to be 0.
pub fn port_of(op: Op) -> SmallVec<[Slot; 2]> {
    match op.kind {
        Kind::ReadChar => smallvec![Slot::I],
        Kind::PrintChar | Kind::PrintDigits { .. } | Kind::Text { .. } => smallvec![Slot::O],
        Kind::Asm { reads, .. } => {
            [Slot::I, Slot::O].into_iter().filter(|port| reads & port.bit() == 0).collect()
        }
        _ => smallvec![],
    }
}

pub fn make_machine_code(mut program: Selected) -> Allocated {
    // A port register that nothing writes is 0 already.
    let mut in_use = 0;
    for op in program.ops().filter(|_| program.conventions.owns_port_registers()) {
        in_use |= op.operand.slot().map_or(0, Slot::bit);
        if let Kind::Asm { writes, .. } = op.kind {
            in_use |= writes;
        }
    }
    let homes = pointer_homes(&program);
    for id in program.blocks.indices() {
        let mut instrs = Vec::with_capacity(program.blocks[id].instrs.len());
        for (index, instr) in std::mem::take(&mut program.blocks[id].instrs).into_iter().enumerate()
        {
            let ports = port_of(instr.op).into_iter().filter(|port| in_use & port.bit() != 0);
            instrs.extend(ports.map(|port| Instr { op: Op::new(Kind::Zero, port), ..instr }));
            if instr.op.operand.slot().is_some_and(|slot| homes.get(&slot) == Some(&(id, index))) {
                instrs.push(instr);
            } else {
                let expansion =
                    expand(instr.op, || program.new_variable()).expect("its saving was known");
                instrs.extend(expansion.into_iter().map(|op| Instr { op, ..instr }));
            }
        }
        program.blocks[id].instrs = instrs;
    }
    program.into_phase()
}

/// For each pointer in memory, the access whose operand byte it is. A store gains most by that,
/// since a load can go through A.
fn pointer_homes(program: &Selected) -> FxHashMap<Slot, (BlockId, usize)> {
    let mut homes = FxHashMap::default();
    for (id, block) in program.blocks.iter_enumerated() {
        for (index, Instr { op, .. }) in block.instrs.iter().enumerate() {
            if let Operand::At(slot) = op.operand
                && slot.is_variable()
                && (op.kind != Kind::Load || !homes.contains_key(&slot))
            {
                homes.insert(slot, (id, index));
            }
        }
    }
    homes
}
