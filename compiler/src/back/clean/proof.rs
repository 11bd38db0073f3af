//! Holds every peephole rule to the VM: both sides must leave the machine alike, whatever its
//! names stand for.

use super::peephole::Bindings;
use super::rules::{Holds, M, RULES, Rule, V};
use crate::back::allocate::expand;
use crate::back::lir::{Op, Operand, Slot};
use crate::back::machine::test_rig::{self, POINTED_AT, VARIABLES, cell, execute};
use crate::front::tree::ArrayId;
use tiny_lemon_vm::State;
use tiny_lemon_vm::isa::{Flag, Register};

const EDGES: [u8; 7] = [0, 1, 2, 0x7F, 0x80, 0xFE, 0xFF];
const SAMPLES: usize = 200;

fn names(rule: &Rule) -> Vec<Slot> {
    let mut names: Vec<_> =
        rule.find.iter().filter_map(|op| op.operand.slot()).filter(|s| s.is_variable()).collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// Every kind of place for every name, as far as the matcher allows them together.
fn all_bindings(rule: &Rule) -> Vec<Bindings> {
    names(rule).into_iter().fold(vec![Bindings::default()], |so_far, name| {
        let mut places = Vec::from([name, Slot::D, Slot::K, Slot::I].map(Operand::Slot));
        if name == V || name == M {
            places.extend([Operand::At(Slot::D), Operand::Cell(ArrayId::new(0), 0)]);
            places.extend(EDGES.map(Operand::byte));
        }
        let extend = |(mut bindings, place): (Bindings, Operand)| {
            bindings.bind(name.into(), place).then_some(bindings)
        };
        so_far
            .iter()
            .flat_map(|&bindings| places.iter().map(move |&place| (bindings, place)))
            .filter_map(extend)
            .collect()
    })
}

/// `None` if the machine lacks one of the operations.
fn assemble(ops: &[Op], is_allocated: bool) -> Option<Vec<u8>> {
    if is_allocated {
        return test_rig::assemble(ops);
    }
    let expansions: Option<Vec<_>> = ops.iter().map(|&op| expand(op, || Slot(31))).collect();
    test_rig::assemble(&expansions?.concat())
}

/// The state after some code, without what a program may not rely on.
fn outcome(code: &[u8], start: &State, dead: &[Operand]) -> State {
    let mut state = execute(code, start);
    let top = usize::from(state[Register::S]);
    state.ram[..VARIABLES].fill(0);
    state.stack[top..].fill(0);
    state[Register::P] = 0;
    state[Register::F] &= !Flag::O.mask();
    for &place in dead {
        match place.slot() {
            Some(Slot::ZN) => state[Register::F] &= !(Flag::Z.mask() | Flag::N.mask()),
            Some(Slot::C) => state[Register::F] &= !Flag::C.mask(),
            _ => cell(&mut state, place).into_iter().for_each(|cell| *cell = 0),
        }
    }
    state
}

/// Tries every pair of A and one operand in one binding, and edges and random values in all.
/// Gives the count of bindings for which the machine has both sides.
fn prove(rule: &Rule) -> Result<usize, String> {
    let (mut random, mut proven) = (fastrand::Rng::with_seed(1), 0);
    let phases = if rule.holds == Holds::Always { &[false, true][..] } else { &[true] };
    for (bindings, &phase) in
        all_bindings(rule).into_iter().flat_map(|b| phases.iter().map(move |phase| (b, phase)))
    {
        let [find, put] = [rule.find, rule.put].map(|side| bindings.fill_all(side));
        let (Some(old), Some(new)) = (assemble(&find, phase), assemble(&put, phase)) else {
            continue;
        };
        let dead: Vec<_> = rule.dead.iter().map(|&name| bindings.fill(name.into())).collect();
        let mut places: Vec<_> =
            names(rule).into_iter().rev().map(|name| bindings.fill(name.into())).collect();
        places.insert(0, Operand::A);
        let pairs = if proven == 0 { 1 << (8 * places.len().min(2)) } else { 0 };
        let mut start = State::default();
        for round in 0..pairs + SAMPLES {
            random.fill(&mut start.registers);
            random.fill(&mut start.stack[..4]);
            (start[Register::P], start[Register::S]) = (0, 2);
            start[Register::D] = POINTED_AT | random.u8(..2);
            for (index, &place) in places.iter().enumerate() {
                let sample =
                    if random.bool() { EDGES[random.usize(..EDGES.len())] } else { random.u8(..) };
                let value =
                    if round < pairs && index < 2 { (round >> (8 * index)) as u8 } else { sample };
                cell(&mut start, place).into_iter().for_each(|cell| *cell = value);
            }
            if outcome(&old, &start, &dead) != outcome(&new, &start, &dead) {
                return Err(format!(
                    "{find:?} is not {put:?} from registers {:?}",
                    start.registers
                ));
            }
        }
        proven += 1;
    }
    Ok(proven)
}

#[test]
fn every_rule_holds_on_the_machine() {
    for rule in RULES {
        let proven = prove(rule).unwrap_or_else(|flaw| panic!("{flaw}"));
        assert!(proven > 0, "the machine has no form of {:?}", rule.put);
    }
}

#[test]
fn a_rule_without_its_conditions_is_refuted() {
    let conditional = RULES.iter().filter(|rule| !rule.dead.is_empty());
    for rule in conditional {
        assert!(prove(&Rule { dead: &[], ..*rule }).is_err(), "{:?} needs nothing dead", rule.find);
    }
}
