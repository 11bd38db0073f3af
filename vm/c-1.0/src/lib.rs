//! The functions of `include/tiny-lemon.h`, which documents them.
//!
//! The interface has one machine, for one thread at a time. A callback may call back in or never
//! return, so it runs only while no reference to the machine is held.

use std::cell::UnsafeCell;
use std::ffi::{c_int, c_uint};
use std::ops::ControlFlow;
use tiny_lemon_vm::isa::{Flag, Instruction, Register};
use tiny_lemon_vm::{Device, Ram, Revision, State};

type Input = extern "C" fn(u8) -> u8;
type Output = extern "C" fn(u8, u8);
type Clock = extern "C" fn(u8);

struct Machine {
    state: State,
    steps: usize,
    input: Option<Input>,
    output: Option<Output>,
    clock: Option<Clock>,
}

struct Global(UnsafeCell<Machine>);

// SAFETY: the header allows one thread at a time.
unsafe impl Sync for Global {}

static MACHINE: Global = Global(UnsafeCell::new(Machine {
    state: State { ram: [0; 256], stack: [0; 256], registers: [0; 8] },
    steps: 0,
    input: None,
    output: None,
    clock: None,
}));

/// `work` must call neither this nor a callback.
fn with<T>(work: impl FnOnce(&mut Machine) -> T) -> T {
    // SAFETY: one thread is here, and no `work` in this file comes back in.
    work(unsafe { &mut *MACHINE.0.get() })
}

/// `INA` and `OUT` never reach the interpreter: their callbacks must see the flags from before.
struct NoPorts;

impl Device for NoPorts {
    fn input(&mut self, _port: u8, _ram: &mut Ram) -> Option<u8> {
        None
    }

    fn output(&mut self, _port: u8, _byte: u8, _ram: &mut Ram) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

fn step() {
    if let Some(clock) = with(|machine| machine.clock) {
        clock(tlGetRegP());
    }
    match with(|machine| machine.state.instruction()) {
        Some(Instruction::Ina) => transfer(|| {
            tlSetRegA(with(|machine| machine.input).map_or(0, |input| input(tlGetRegI())));
            tlGetRegA()
        }),
        Some(Instruction::Out) => transfer(|| {
            let byte = tlGetRegA();
            if let Some(output) = with(|machine| machine.output) {
                output(byte, tlGetRegO());
            }
            byte
        }),
        _ => _ = with(|machine| machine.state.advance(Revision::V1_0, &mut NoPorts, 1)),
    }
    with(|machine| machine.steps = machine.steps.wrapping_add(1));
}

/// Steps over the opcode, moves a byte, and sets Z and N from that byte.
fn transfer(move_byte: impl FnOnce() -> u8) {
    tlSetRegP(tlGetRegP().wrapping_add(1));
    let byte = move_byte();
    tlSetFlag(Flag::Z.mask().into(), (byte == 0).into());
    tlSetFlag(Flag::N.mask().into(), (byte > 127).into());
}

/// Exports each function to C, as a piece of work on the machine.
macro_rules! export {
    ($machine:ident; $(fn $name:ident($($parameter:ident: $type:ty),*) $(-> $result:ty)? $body:block)*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name($($parameter: $type),*) $(-> $result)? {
            with(|$machine| $body)
        }
    )*};
}

export! { machine;
    fn tlInputFunc(input: Option<Input>) { machine.input = input.or(machine.input) }
    fn tlOutputFunc(output: Option<Output>) { machine.output = output.or(machine.output) }
    fn tlOnClockFunc(clock: Option<Clock>) { machine.clock = clock.or(machine.clock) }

    fn tlReset() { (machine.state.registers, machine.steps) = ([0; 8], 0) }
    fn tlGetClockCount() -> usize { machine.steps }

    fn tlGetByte(address: u8) -> u8 { machine.state.ram[usize::from(address)] }
    fn tlSetByte(address: u8, value: u8) { machine.state.ram[usize::from(address)] = value }
    fn tlStackGetByte(address: u8) -> u8 { machine.state.stack[usize::from(address)] }
    fn tlStackSetByte(address: u8, value: u8) { machine.state.stack[usize::from(address)] = value }

    fn tlGetRegA() -> u8 { machine.state[Register::A] }
    fn tlSetRegA(value: u8) { machine.state[Register::A] = value }
    fn tlGetRegD() -> u8 { machine.state[Register::D] }
    fn tlSetRegD(value: u8) { machine.state[Register::D] = value }
    fn tlGetRegF() -> u8 { machine.state[Register::F] }
    fn tlSetRegF(value: u8) { machine.state[Register::F] = value }
    fn tlGetRegI() -> u8 { machine.state[Register::I] }
    fn tlSetRegI(value: u8) { machine.state[Register::I] = value }
    fn tlGetRegK() -> u8 { machine.state[Register::K] }
    fn tlSetRegK(value: u8) { machine.state[Register::K] = value }
    fn tlGetRegO() -> u8 { machine.state[Register::O] }
    fn tlSetRegO(value: u8) { machine.state[Register::O] = value }
    fn tlGetRegP() -> u8 { machine.state[Register::P] }
    fn tlSetRegP(value: u8) { machine.state[Register::P] = value }
    fn tlGetRegS() -> u8 { machine.state[Register::S] }
    fn tlSetRegS(value: u8) { machine.state[Register::S] = value }

    fn tlGetFlag(mask: c_uint) -> c_int { (machine.state[Register::F] & mask as u8 != 0).into() }
    fn tlSetFlag(mask: c_uint, value: c_int) {
        let flags = &mut machine.state[Register::F];
        *flags = if value == 0 { *flags & !(mask as u8) } else { *flags | mask as u8 };
    }

    fn tlDoInterrupt() { machine.state.interrupt(Revision::V1_0, 0) }
    fn tlTryInterrupt() {
        if !machine.state.flag(Flag::I) {
            machine.state.interrupt(Revision::V1_0, 0);
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn tlRun() {
    loop {
        step();
    }
}
