//! Holds the table of effects, and the interpreter, to the VM.

use super::interpret::Interpreter;
use crate::back::allocate::expand;
use crate::back::lir::parse::{PLAIN_KINDS, parse};
use crate::back::lir::{Allocated, Kind, Op, Operand, Phase, Physical, Slot, Virtual};
use crate::back::machine::test_rig::{POINTED_AT, assemble, cell, execute};
use crate::front::tree::ArrayId;
use tiny_lemon_vm::State;
use tiny_lemon_vm::isa::{Flag, Register};

const VARIABLE: Slot = Slot::FIRST_VARIABLE;
const SLOTS: [Slot; 9] =
    [Slot::A, Slot::D, Slot::K, Slot::I, Slot::O, Slot::ZN, Slot::C, Slot::U, VARIABLE];
const SAMPLES: usize = 60;

fn operations() -> impl Iterator<Item = Op> {
    let slots = [Slot::A, Slot::D, Slot::K, Slot::I, Slot::O, VARIABLE].map(Operand::Slot);
    let others = [Operand::At(Slot::D), Operand::Cell(ArrayId::new(0), 0), 0.into(), 200.into()];
    let has_operand = |kind: &Kind| Op::new(*kind, 0).to_string().contains(' ');
    let (with, without): (Vec<_>, Vec<_>) = PLAIN_KINDS.into_iter().partition(has_operand);
    let flags =
        [Flag::C, Flag::U].into_iter().flat_map(|f| [true, false].map(|on| Kind::SetFlag(f, on)));
    let with = with
        .into_iter()
        .flat_map(move |kind| slots.into_iter().chain(others).map(move |o| Op::new(kind, o)));
    with.chain(without.into_iter().chain(flags).chain([Kind::CheckStack(100)]).map(Op::on_a))
}

/// As the interpreter keeps it.
fn value(state: &State, slot: Slot) -> u8 {
    let is_set = |flag: Flag| state[Register::F] & flag.mask() != 0;
    match slot {
        Slot::ZN if is_set(Flag::Z) => 0,
        Slot::ZN if is_set(Flag::N) => 0x80,
        Slot::ZN => 1,
        Slot::C => is_set(Flag::C).into(),
        Slot::U => is_set(Flag::U).into(),
        _ => *cell(&mut state.clone(), slot.into()).unwrap(),
    }
}

fn random_state(random: &mut fastrand::Rng, op: Op) -> State {
    let mut state = State::default();
    random.fill(&mut state.registers);
    random.fill(&mut state.ram);
    random.fill(&mut state.stack);
    if random.bool() {
        state[Register::A] = [0, 1, 0x7F, 0x80, 0xFF][random.usize(..5)];
    }
    (state[Register::P], state[Register::S]) = (0, 2);
    // Z and N are never both set by a result.
    state[Register::F] &= ![Flag::Z, Flag::N][random.usize(..2)].mask();
    state.stack[1] &= !Flag::N.mask();
    if op.operand == Operand::At(Slot::D) {
        state[Register::D] = POINTED_AT;
    }
    state
}

/// `code` is what the machine runs for `op`, with `op`'s variable in `place`.
fn check_effects<P: Phase>(op: Op, place: Slot, code: &[u8], random: &mut fastrand::Rng) {
    let effects = op.effects::<P>();
    let moved = |slot: Slot| if slot == VARIABLE { place } else { slot };
    let [reads, writes] =
        [effects.reads, effects.writes].map(|set| set.iter().map(moved).collect::<Vec<_>>());
    for _ in 0..SAMPLES {
        let (before, mut other) = (random_state(random, op), random_state(random, op));
        let after = execute(code, &before);
        for slot in SLOTS.into_iter().filter(|slot| !writes.contains(slot)) {
            assert_eq!(value(&before, slot), value(&after, slot), "`{op}` writes {slot}");
        }
        let hidden = |state: &State| (state.ram[usize::from(POINTED_AT)], state[Register::S]);
        assert!(
            effects.visible || hidden(&before) == hidden(&after),
            "`{op}` does more than it says"
        );

        // A second run, alike only in what it says that it reads, must give the same results.
        (other.stack, other.ram[usize::from(POINTED_AT)]) = (before.stack, hidden(&before).0);
        for &slot in &reads {
            let mask = if slot == Slot::C { Flag::C.mask() } else { 0 };
            other[Register::F] = other[Register::F] & !mask | before[Register::F] & mask;
            if mask == 0 {
                *cell(&mut other, slot.into()).unwrap() = value(&before, slot);
            }
        }
        let results = op.result_slot().map(moved).into_iter();
        for slot in results.chain(op.sets_flags_from_result::<P>().then_some(Slot::ZN)) {
            assert_eq!(
                value(&after, slot),
                value(&execute(code, &other), slot),
                "`{op}` reads more"
            );
        }
    }
}

#[test]
fn allocated_operations_do_what_the_table_says() {
    let (mut random, mut count) = (fastrand::Rng::with_seed(1), 0);
    for (op, code) in operations().filter_map(|op| Some((op, assemble(&[op])?))) {
        check_effects::<Physical>(op, VARIABLE, &code, &mut random);
        count += 1;
    }
    assert!(count > 120, "only {count} operations have machine code");
}

#[test]
fn selected_operations_keep_their_promise_wherever_the_variable_goes() {
    let mut random = fastrand::Rng::with_seed(2);
    let is_selected = |op: &Op| {
        op.operand == VARIABLE.into() && !matches!(op.kind, Kind::UpIfCarry | Kind::DownIfCarry)
    };
    for op in operations().filter(is_selected) {
        for place in [VARIABLE, Slot::D, Slot::K, Slot::I, Slot::O] {
            if let Some(code) =
                expand(Op::new(op.kind, place), || Slot(31)).and_then(|ops| assemble(&ops))
            {
                check_effects::<Virtual>(op, place, &code, &mut random);
            }
        }
    }
}

#[test]
fn the_interpreter_computes_what_the_machine_does() {
    let mut random = fastrand::Rng::with_seed(3);
    let program: Allocated = parse("L0:\nload s0\nhalt");
    let computes = |op: &Op| {
        !matches!(op.operand, Operand::At(_) | Operand::Cell(..))
            && (op.destination().is_some() || op.kind == Kind::Compare)
    };
    for (op, code) in operations().filter(computes).filter_map(|op| Some((op, assemble(&[op])?))) {
        for _ in 0..SAMPLES {
            let before = random_state(&mut random, op);
            let (after, mut interpreter) =
                (execute(&code, &before), Interpreter::new(&program, &[]));
            SLOTS
                .iter()
                .for_each(|&slot| interpreter.slots[slot.index()] = Some(value(&before, slot)));
            interpreter.step(op).unwrap();
            for slot in SLOTS {
                let flags_of = |byte: u8| if byte >= 0x80 { 0x80 } else { byte.min(1) };
                let found = interpreter.slots[slot.index()]
                    .map(|b| if slot == Slot::ZN { flags_of(b) } else { b });
                let may_spoil = matches!(op.kind, Kind::UpIfCarry | Kind::DownIfCarry);
                assert!(
                    found == Some(value(&after, slot)) || may_spoil && found.is_none(),
                    "`{op}`, {slot}"
                );
            }
        }
    }
}
