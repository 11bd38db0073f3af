//! The functions of `include/tiny-lemon.h`.
//!
//! A callback may change anything in the `TL` or never return. So the CPU stops at each port access
//! and each `HLT`, and the callback runs only once no Rust reference to the `TL` is left.

use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;
use std::ptr;
use tiny_lemon_vm::isa::{Flag, Instruction, Register};
use tiny_lemon_vm::{Device, Event, Ram, Revision, State};

type Hook = unsafe extern "C" fn(*mut Tl);

/// The header's `TL`. A null callback does nothing.
#[repr(C)]
pub struct Tl {
    state: State,
    input: Option<unsafe extern "C" fn(*mut Tl, u8) -> u8>,
    output: Option<unsafe extern "C" fn(*mut Tl, u8, u8)>,
    clock: Option<Hook>,
    halt: Option<Hook>,
    clock_counter: usize,
    additional_data: *mut c_void,
    arg_address: u8,
    arg_value: u8,
}

/// The callback that the last step still has to make.
#[derive(Clone, Copy, PartialEq)]
enum Request {
    Nothing,
    Input,
    Output,
    Halt,
}

impl Device for Request {
    fn input(&mut self, _port: u8, _ram: &mut Ram) -> Option<u8> {
        *self = Self::Input;
        None
    }

    fn output(&mut self, _port: u8, _byte: u8, _ram: &mut Ram) -> ControlFlow<()> {
        *self = Self::Output;
        ControlFlow::Break(())
    }
}

impl Tl {
    /// Runs at most `limit` steps, and leaves the last one uncounted and its callback unmade.
    fn advance(&mut self, limit: u64) -> Request {
        let mut request = Request::Nothing;
        let (taken, event) = self.state.advance(Revision::V1_1, &mut request, limit);
        self.clock_counter = self.clock_counter.wrapping_add((taken - 1) as usize);
        if event == Some(Event::Halted) {
            self.state[Register::P] = self.state[Register::P].wrapping_add(1);
            request = Request::Halt;
        }
        if request != Request::Nothing {
            (self.arg_address, self.arg_value) = (self.state[Register::P], self.state[Register::A]);
        }
        request
    }

    /// As `advance(1)`, and shows the host the step's argument.
    fn step(&mut self) -> Request {
        let (state, instruction) = (&self.state, self.state.instruction());
        (self.arg_address, self.arg_value) = match state.address() {
            Some(address) => (address, state.ram[usize::from(address)]),
            None => (state[Register::P].wrapping_add(1), state[Register::A]),
        };
        let request = self.advance(1);
        // The original library works these two out in `arg_value` itself.
        if let Some(Instruction::Not | Instruction::Neg) = instruction {
            self.arg_value = self.state.ram[usize::from(self.arg_address)];
        }
        request
    }
}

/// Makes the step's callback, then counts the step.
///
/// # Safety
/// As for [`tlClock`].
unsafe fn finish_step(tl: *mut Tl, request: Request) {
    use Register::{A, I, O, P};
    // SAFETY: the caller vouches for `tl` and its callbacks, and no borrow spans a callback.
    unsafe {
        let register = |register| (&(*tl).state)[register];
        let set = |register, value| (&mut (*tl).state)[register] = value;
        match request {
            Request::Nothing => {}
            Request::Input => set(A, (*tl).input.map_or(0, |input| input(tl, register(I)))),
            Request::Output => {
                if let Some(output) = (*tl).output {
                    output(tl, register(A), register(O));
                }
            }
            Request::Halt => {
                if let Some(halt) = (*tl).halt {
                    halt(tl);
                }
                set(P, register(P).wrapping_sub(1));
            }
        }
        (*tl).clock_counter = (*tl).clock_counter.wrapping_add(1);
    }
}

extern "C" fn no_input(_tl: *mut Tl, _port: u8) -> u8 {
    0
}

extern "C" fn no_output(_tl: *mut Tl, _data: u8, _port: u8) {}

extern "C" fn no_hook(_tl: *mut Tl) {}

/// Zeroes the machine and sets callbacks that do nothing. `additional_data` stays as it is.
///
/// # Safety
/// `tl` points to writable memory for a `TL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tlInit(tl: *mut Tl) {
    // SAFETY: the caller vouches for `tl`. Nothing is read, so the memory may be uninitialised.
    unsafe {
        (*tl).state = State::default();
        (*tl).input = Some(no_input);
        (*tl).output = Some(no_output);
        (*tl).clock = Some(no_hook);
        (*tl).halt = Some(no_hook);
        (*tl).clock_counter = 0;
        (*tl).arg_address = 0;
        (*tl).arg_value = 0;
    }
}

/// Takes one step.
///
/// # Safety
/// `tl` points to an initialised `TL` with valid callbacks, which no other thread is using.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tlClock(tl: *mut Tl) {
    // SAFETY: the caller vouches for `tl` and its callbacks, and no borrow spans a callback.
    unsafe {
        if let Some(clock) = (*tl).clock {
            clock(tl);
        }
        finish_step(tl, (*tl).step());
    }
}

/// Takes steps for ever.
///
/// # Safety
/// As for [`tlClock`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tlRun(tl: *mut Tl) {
    // SAFETY: the caller vouches for `tl` and its callbacks, and no borrow spans a callback.
    unsafe {
        loop {
            // With no clock hook, nobody can see the steps between two callbacks.
            if (*tl).clock.is_none_or(|clock| ptr::fn_addr_eq(clock, no_hook as Hook)) {
                finish_step(tl, (*tl).advance(u64::MAX));
            } else {
                tlClock(tl);
            }
        }
    }
}

/// Takes an external interrupt, whatever flag I says.
///
/// # Safety
/// As for [`tlClock`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tlDoExternalInterrupt(tl: *mut Tl, value: u8) {
    // SAFETY: the caller vouches for `tl`.
    unsafe { (*tl).state.interrupt(Revision::V1_1, value) }
}

/// Takes an external interrupt unless flag I is set, and says whether it did.
///
/// # Safety
/// As for [`tlClock`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tlTryExternalInterrupt(tl: *mut Tl, value: u8) -> c_int {
    // SAFETY: the caller vouches for `tl`.
    let state = unsafe { &mut (*tl).state };
    let allowed = !state.flag(Flag::I);
    if allowed {
        state.interrupt(Revision::V1_1, value);
    }
    allowed.into()
}
