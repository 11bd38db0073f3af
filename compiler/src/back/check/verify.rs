//! The verifier: what every pass may assume of the low-level code, and must leave true.

use crate::back::allocate::expand;
use crate::back::lir::{
    BlockId, DigitsEnd, Exit, Kind, Liveness, Op, Operand, Phase, Program, Slot, SlotSet,
};
use index_vec::index_vec;

pub fn verify<P: Phase>(program: &Program<P>) -> Result<(), String> {
    let mut pointers = SlotSet::default();
    for (id, block) in program.blocks.iter_enumerated() {
        let callees = block.instrs.iter().filter_map(|instr| instr.op.callee());
        if callees.chain(block.exit.successors()).any(|to| to >= program.blocks.next_idx()) {
            return Err(format!("L{} leads to a block that does not exist", id.index()));
        }
        for op in block.instrs.iter().map(|instr| instr.op) {
            check_operation(program, op, &mut pointers).map_err(|flaw| at(id, op, flaw))?;
        }
    }
    let mut program = program.clone();
    program.drop_unreachable();
    check_stack(&program)?;
    check_flags(&program)
}

fn at(block: BlockId, op: Op, flaw: &str) -> String {
    format!("in L{}, `{op}` {flaw}", block.index())
}

/// `pointers` are the variables that live in an operand byte so far.
fn check_operation<P: Phase>(
    program: &Program<P>,
    op: Op,
    pointers: &mut SlotSet,
) -> Result<(), &'static str> {
    if let Some(slot) = op.operand.variable() {
        match program.variables.get(slot.index()) {
            None => return Err("names a variable that does not exist"),
            Some(variable) if variable.became.is_some() => return Err("names a replaced variable"),
            Some(_) => {}
        }
    }
    let needs_resident_code =
        matches!(op.kind, Kind::Text { .. } | Kind::Break(_) | Kind::Wide { .. });
    if needs_resident_code && !program.conventions.code_is_resident {
        return Err("is not for this target");
    }
    if !P::IS_ALLOCATED {
        use Kind::*;
        return match op.kind {
            UpIfCarry | DownIfCarry | Break(_) | BeginDigits { end: DigitsEnd::Depth(_), .. } => {
                Err("comes only after allocation")
            }
            _ => expand(op, || Slot::FIRST_VARIABLE).map(drop).ok_or("has no machine code"),
        };
    }
    if let Operand::At(pointer) = op.operand
        && pointer.is_variable()
    {
        if pointers.contains(pointer) {
            return Err("is the second instruction that its pointer lives in");
        }
        pointers.insert(pointer);
    }
    op.size().map(drop).ok_or("has no machine code")
}

/// A routine pops only what it has pushed, and all of it before it returns.
fn check_stack<P: Phase>(program: &Program<P>) -> Result<(), String> {
    /// The paths to one halt may hold different amounts, but not ever more.
    const MOST_VISITS: usize = 256;
    let mut seen = index_vec![vec![]; program.blocks.len()];
    let mut pending: Vec<_> = program.roots().map(|root| (root, 0_u32)).collect();
    while let Some((id, mut held)) = pending.pop() {
        match &mut seen[id] {
            depths if depths.contains(&held) => continue,
            depths if depths.len() < MOST_VISITS => depths.push(held),
            _ => return Err(format!("the stack grows each time round L{}", id.index())),
        }
        let block = &program.blocks[id];
        for op in block.instrs.iter().map(|instr| instr.op) {
            pending.extend(op.callee().map(|callee| (callee, 0)));
            match op.kind {
                Kind::Pop | Kind::Peek | Kind::RestoreFlags if held == 0 => {
                    return Err(at(id, op, "takes from the stack what its routine did not push"));
                }
                Kind::Push | Kind::SaveFlags => held += 1,
                Kind::Pop | Kind::RestoreFlags => held -= 1,
                _ => {}
            }
        }
        // The program may start with a push that shifts every frame, and it never returns.
        if matches!(block.exit, Exit::Return | Exit::Resume) && held > 0 {
            return Err(format!("L{} returns with {held} bytes still pushed", id.index()));
        }
        pending.extend(block.exit.successors().map(|next| (next, held)));
    }
    Ok(())
}

/// Nothing reads Z or N after an operation that may or may not have changed them.
fn check_flags<P: Phase>(program: &Program<P>) -> Result<(), String> {
    let (liveness, mut after) = (Liveness::of(program), vec![]);
    for (id, block) in program.blocks.iter_enumerated() {
        liveness.trace(program, id, &mut after);
        for (op, live) in block.instrs.iter().map(|instr| instr.op).zip(&after) {
            let spoils = op.effects::<P>().writes.contains(Slot::ZN)
                && !op.sets_flags_from_result::<P>()
                && op.kind != Kind::RestoreFlags;
            if spoils && live.contains(Slot::ZN) {
                return Err(at(id, op, "spoils flags that a branch then reads"));
            }
        }
    }
    Ok(())
}
