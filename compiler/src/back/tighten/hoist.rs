//! Code hoisting: moves code from the arms of a branch to before it, if it keeps the tested flag.
//!
//! ```text
//! allocated, hoist
//! L0:                      | L0:
//!   read-char              |   read-char
//!   compare 10             |   compare 10
//!   if C then L1 else L2   |   print-char
//! L1:                      |   if C then L1 else L2
//!   print-char             | L1:
//!   halt                   |   halt
//! L2:                      | L2:
//!   print-char             |   jump L0
//!   jump L0                |
//! ```

use crate::back::lir::{
    Allocated, BlockId, Exit, Instr, Kind, Liveness, Op, Operand, Physical, Slot,
};
use tiny_lemon_vm::isa::Flag;

/// Says whether anything moved.
pub fn hoist(program: &mut Allocated, liveness: &Liveness) -> bool {
    let arrivals = program.arrivals();
    let mut changed = false;
    for id in program.blocks.indices() {
        let Exit::Branch { flag, set, clear } = program.blocks[id].exit else { continue };
        let Some(tested) = Slot::of_flag(flag) else { continue };
        if arrivals[set] > 1 || arrivals[clear] > 1 || set == id || clear == id {
            continue;
        }
        // Liveness still holds for the arms only while nothing has left them.
        let moved = hoist_shift(program, liveness, id, flag, [set, clear])
            || hoist_common(program, id, tested, [set, clear])
            || [[set, clear], [clear, set]]
                .into_iter()
                .any(|arms| hoist_arm(program, liveness, id, tested, arms));
        changed |= moved;
    }
    changed
}

fn keeps(instr: &Instr, flag: Slot) -> bool {
    instr.op.callee().is_none() && !instr.op.effects::<Physical>().writes.contains(flag)
}

/// If both arms start by shifting out the very bit that was tested, the shift can be the test.
fn hoist_shift(
    program: &mut Allocated,
    liveness: &Liveness,
    id: BlockId,
    flag: Flag,
    [set, clear]: [BlockId; 2],
) -> bool {
    let ops =
        |id: BlockId| program.blocks[id].instrs.iter().map(|instr| instr.op).collect::<Vec<_>>();
    let (test, one, other) = (ops(id), ops(set), ops(clear));
    let sets_flags = |op: &Op| op.effects::<Physical>().writes.contains(Slot::ZN);
    let (moved, shifts) = match (flag, &test[..]) {
        (Flag::N, [.., moved]) if sets_flags(moved) => (*moved, [Kind::Shl, Kind::Slc]),
        (Flag::C, [.., moved, Op { kind: Kind::Shr, .. }]) => (*moved, [Kind::Shr, Kind::Src]),
        _ => return false,
    };
    let (Kind::Load | Kind::Store, Operand::Slot(tested)) = (moved.kind, moved.operand) else {
        return false;
    };
    let load = Op::new(Kind::Load, tested);
    let common = &one[..one.iter().zip(&other).take_while(|(a, b)| a == b).count()];
    let Some(at) =
        common.windows(2).position(|pair| pair[0] == load && shifts.contains(&pair[1].kind))
    else {
        return false;
    };
    let spoils =
        |op: &Op| op.callee().is_some() || op.effects::<Physical>().writes.contains(tested);
    if common[..at].iter().any(spoils) || liveness.at_start(set).contains(Slot::ZN) {
        return false;
    }
    program.blocks[clear].instrs.drain(..at + 2);
    let shift: Vec<_> = program.blocks[set].instrs.drain(..at + 2).collect();
    program.blocks[id].instrs.extend(shift);
    program.blocks[id].exit = Exit::Branch { flag: Flag::C, set, clear };
    hoist_common(program, id, Slot::C, [set, clear]);
    true
}

/// What both arms start with is done once.
fn hoist_common(
    program: &mut Allocated,
    id: BlockId,
    flag: Slot,
    [one, other]: [BlockId; 2],
) -> bool {
    let pairs = program.blocks[one].instrs.iter().zip(&program.blocks[other].instrs);
    let is_movable =
        |instr: &Instr| keeps(instr, flag) && !matches!(instr.op.kind, Kind::Marker(_));
    let count = pairs.take_while(|(a, b)| a.op == b.op && is_movable(a)).count();
    program.blocks[other].instrs.drain(..count);
    let common: Vec<_> = program.blocks[one].instrs.drain(..count).collect();
    program.blocks[id].instrs.extend(common);
    count > 0
}

/// Where two arms meet again, one that does no harm to the other runs first, and saves a jump.
fn hoist_arm(
    program: &mut Allocated,
    liveness: &Liveness,
    id: BlockId,
    flag: Slot,
    [arm, other]: [BlockId; 2],
) -> bool {
    let block = &program.blocks[arm];
    let is_harmless = |instr: &Instr| {
        let effects = instr.op.effects::<Physical>();
        keeps(instr, flag) && !effects.visible && !effects.writes.meets(liveness.at_start(other))
    };
    let can_move = matches!(block.exit, Exit::Jump(_))
        && block.exit == program.blocks[other].exit
        && block.instrs.iter().all(is_harmless);
    if can_move {
        let instrs = std::mem::take(&mut program.blocks[arm].instrs);
        program.blocks[id].instrs.extend(instrs);
    }
    can_move
}
