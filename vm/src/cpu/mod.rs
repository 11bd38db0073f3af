//! The interpreter's dispatch.
//!
//! Each opcode has a handler of its own: [`Cpu::execute`] inlined for one constant instruction, so
//! that decoding, modes and register choices fold away. A handler ends by calling the next one,
//! which an optimised build turns into a jump, and the busiest registers travel as its arguments.

mod execute;
mod registers;

use crate::isa::{Instruction, Register};
use crate::{Device, Event, State};

/// The longest chain of handlers. It bounds the host's stack in a build that keeps the calls.
const CHAIN: u64 = if cfg!(debug_assertions) { 64 } else { 1024 };

/// The CPU in the middle of a run. The state's A, P and flags Z, C, N and O are stale.
/// `OLD` selects revision 1.0.
struct Cpu<'a, 'b, const OLD: bool> {
    state: &'a mut State,
    run: &'a mut Run<'b>,
    a: u8,
    p: u8,
    /// The last result. Z is set when the low byte is 0, and N when either byte is negative.
    result: u16,
}

/// What a run keeps in memory, beside the state.
struct Run<'a> {
    device: &'a mut dyn Device,
    carry: bool,
    overflow: bool,
    /// What ended the chain early, and how many of its steps were left.
    event: Option<(Event, u32)>,
}

/// Takes A, P, the last result and the count of steps left, this one included.
type Handler = fn(&mut State, &mut Run, u8, u8, u16, u32);

/// Runs `limit` steps, or up to and including the first event.
pub fn run<const OLD: bool>(
    state: &mut State,
    device: &mut dyn Device,
    limit: u64,
) -> (u64, Option<Event>) {
    let mut run = Run { device, carry: false, overflow: false, event: None };
    let mut taken = 0;
    while taken < limit {
        let steps = CHAIN.min(limit - taken);
        let mut cpu = Cpu::<OLD> { state, run: &mut run, a: 0, p: 0, result: 0 };
        cpu.load();
        cpu.dispatch(steps as u32);
        taken += steps;
        if let Some((event, left)) = run.event {
            return (taken - u64::from(left), Some(event));
        }
    }
    (taken, None)
}

fn handler<const OLD: bool, const OPCODE: u8>(
    state: &mut State,
    run: &mut Run,
    a: u8,
    p: u8,
    result: u16,
    left: u32,
) {
    let mut cpu = Cpu::<OLD> { state, run, a, p: p.wrapping_add(1), result };
    let outcome = match const { Instruction::decode(OPCODE) } {
        Some(instruction) => cpu.execute(instruction),
        None => Err(Event::Unassigned(OPCODE)),
    };
    let left = left - 1;
    match outcome {
        Ok(()) if left > 0 => return cpu.dispatch(left),
        Ok(()) => {}
        Err(event) => cpu.run.event = Some((event, left)),
    }
    end_chain(cpu.state, cpu.run, cpu.a, cpu.p, cpu.result);
}

#[cold]
#[inline(never)]
fn end_chain(state: &mut State, run: &mut Run, a: u8, p: u8, result: u16) {
    Cpu::<false> { state, run, a, p, result }.store();
}

/// The handlers of the 16 opcodes with each of these high digits.
macro_rules! handlers {
    ($($high:literal)*) => {
        [$(handlers!(@row $high: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*]
    };
    (@row $high:literal: $($low:literal)*) => {
        [$(handler::<OLD, { 16 * $high + $low }>),*]
    };
}

impl<const OLD: bool> Cpu<'_, '_, OLD> {
    const HANDLERS: &'static [[Handler; 16]; 16] =
        &handlers!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);

    #[inline(always)]
    fn dispatch(self, left: u32) {
        let handler = Self::HANDLERS.as_flattened()[usize::from(self.read(self.p))];
        handler(self.state, self.run, self.a, self.p, self.result, left);
    }

    #[inline(always)]
    fn load(&mut self) {
        for register in [Register::A, Register::P, Register::F] {
            self.set(register, self.state[register]);
        }
    }

    #[inline(always)]
    fn store(&mut self) {
        for register in [Register::A, Register::P, Register::F] {
            self.state[register] = self.get(register);
        }
    }
}
