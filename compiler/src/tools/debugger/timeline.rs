//! A run that can go backward: it keeps some points in time, and runs forward from the nearest.

use super::calls::Calls;
use crate::object::host::{Computer, End};
use crate::object::map::{Item, Owner, OwnerKind, Place};
use crate::tools::view::View;
use std::borrow::Cow;
use std::ops::ControlFlow;
use std::time::Duration;
use tiny_lemon_vm::devices::{Console, Screen};
use tiny_lemon_vm::isa::{Instruction, Register};
use tiny_lemon_vm::{Device, Ram};

/// Past this many, every other point is dropped and they are kept half as often.
const MAX_KEPT: usize = 64;
const FIRST_SPACING: u64 = 1024;
/// An interrupt pushes P and six registers.
const INTERRUPT_FRAME: u8 = 7;

/// A point in time, between two instructions.
#[derive(Clone, Debug)]
pub struct Moment<'a> {
    pub computer: Computer,
    pub calls: Calls<'a>,
    /// Control has just come to another source line, and not by returning to it.
    pub starts_line: bool,
    pub starts_function: bool,
    pub end: Option<End>,
    /// The count of reads, which takes in the 0 at the end of the input.
    pub reads: usize,
    written: usize,
}

/// Why a step was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blocked {
    Ended,
    NeedsInput,
}

/// What the user can do to a run from outside.
#[derive(Clone, Copy, Debug)]
pub enum Intervention {
    Interrupt(u8),
    SetRegister(Register, u8),
    SetByte(Place, u8),
}

pub struct Timeline<'a> {
    view: &'a View<'a>,
    pub now: Moment<'a>,
    /// Each with its step, in order.
    interventions: Vec<(u64, Intervention)>,
    /// Points before now or at it, in order, each as it was before any intervention.
    kept: Vec<Moment<'a>>,
    spacing: u64,
    tape: Tape,
}

impl<'a> Timeline<'a> {
    /// Input that is given here is all there is, as from a pipe.
    pub fn new(view: &'a View<'a>, computer: Computer, input: Option<Vec<u8>>) -> Self {
        let mut start = Moment {
            computer,
            calls: Calls::default(),
            starts_line: false,
            starts_function: false,
            end: None,
            reads: 0,
            written: 0,
        };
        start.arrive(view, false);
        let tape = Tape {
            is_closed: input.is_some(),
            input: input.unwrap_or_default(),
            ..Tape::default()
        };
        Self {
            view,
            now: start.clone(),
            interventions: vec![],
            kept: vec![start],
            spacing: FIRST_SPACING,
            tape,
        }
    }

    pub fn steps(&self) -> u64 {
        self.now.computer.steps()
    }

    /// The run as it was at an earlier step.
    pub fn recall(&self, step: u64) -> Cow<'_, Moment<'a>> {
        if step >= self.steps() {
            return Cow::Borrowed(&self.now);
        }
        let nearest = self.kept.iter().rfind(|moment| moment.computer.steps() <= step);
        let mut moment = nearest.expect("step 0 is always kept").clone();
        let mut tape = Tape { input: self.tape.input.clone(), is_closed: true, ..Tape::default() };
        moment.repeat(&self.interventions, self.view);
        while moment.computer.steps() < step && moment.step(&mut tape, self.view).is_ok() {
            moment.repeat(&self.interventions, self.view);
        }
        Cow::Owned(moment)
    }

    pub fn output(&self) -> &[u8] {
        &self.tape.output
    }

    pub fn supply(&mut self, bytes: &[u8]) -> Result<(), &'static str> {
        if self.now.reads > self.tape.input.len() {
            return Err("the program has seen the end of its input: go back first");
        }
        self.tape.input.extend(bytes);
        self.tape.is_closed = false;
        Ok(())
    }

    pub fn close_input(&mut self) {
        self.tape.is_closed = true;
    }

    pub fn intervene(&mut self, intervention: Intervention) -> Result<(), &'static str> {
        if self.now.end.is_some() {
            return Err("the program has ended: go back first");
        }
        self.now.undergo(intervention, self.view)?;
        self.interventions.push((self.steps(), intervention));
        Ok(())
    }

    pub fn step(&mut self) -> Result<(), Blocked> {
        if self.now.end.is_some() {
            return Err(Blocked::Ended);
        }
        self.now.step(&mut self.tape, self.view)?;
        if self.steps().is_multiple_of(self.spacing) {
            self.kept.push(self.now.clone());
            if self.kept.len() > MAX_KEPT {
                self.spacing *= 2;
                self.kept.retain(|moment| moment.computer.steps().is_multiple_of(self.spacing));
            }
        }
        self.now.repeat(&self.interventions, self.view);
        Ok(())
    }

    /// Goes back to the last point kept at or before a step. History then repeats itself.
    pub fn back_near(&mut self, step: u64) {
        self.kept.retain(|moment| moment.computer.steps() <= step);
        self.now = self.kept.last().expect("step 0 is always kept").clone();
        self.tape.output.truncate(self.now.written);
        self.now.repeat(&self.interventions, self.view);
    }

    /// Goes back to a step, and forgets the interventions after it.
    pub fn back_to(&mut self, step: u64) {
        self.interventions.retain(|&(at, _)| at <= step);
        self.back_near(step);
        while self.steps() < step && self.step().is_ok() {}
    }

    pub fn restart(&mut self) {
        self.interventions.clear();
        self.back_to(0);
    }
}

impl<'a> Moment<'a> {
    /// Undergoes those that belong to this step.
    fn repeat(&mut self, interventions: &[(u64, Intervention)], view: &View<'a>) {
        let now = self.computer.steps();
        for &(_, intervention) in interventions.iter().filter(|&&(at, _)| at == now) {
            _ = self.undergo(intervention, view);
        }
    }

    fn undergo(&mut self, intervention: Intervention, view: &View<'a>) -> Result<(), &'static str> {
        let (place, height) = (self.place(), self.height());
        match intervention {
            Intervention::Interrupt(byte) => {
                if !self.computer.machine.try_interrupt(byte) {
                    return Err("flag I is set, so the machine refuses the interrupt");
                }
                self.calls.enter(place, height);
                self.arrive(view, false);
            }
            Intervention::SetRegister(register, byte) => {
                self.computer.machine.state[register] = byte;
                if self.place() != place {
                    self.arrive(view, false);
                }
            }
            Intervention::SetByte(place, byte) => {
                *self.computer.byte_mut(place).ok_or("that cell is not in memory now")? = byte;
            }
        }
        Ok(())
    }

    fn step(&mut self, tape: &mut Tape, view: &View<'a>) -> Result<(), Blocked> {
        use Instruction::*;
        let (place, height) = (self.computer.place(), self.height());
        let (instruction, top) =
            (self.computer.state().instruction(), self.computer.state()[Register::S]);
        let before_read = (instruction == Some(Ina)).then(|| self.computer.machine.clone());
        tape.reads = self.reads;
        let end = self.computer.step(tape);
        if let Some(machine) = before_read.filter(|_| end.is_some() && !tape.is_closed) {
            self.computer.machine = machine;
            return Err(Blocked::NeedsInput);
        }
        (self.end, self.reads, self.written) = (end, tape.reads, tape.output.len());

        let own_growth: i8 = match instruction {
            Some(Jsr(_) | Ps(_) | Psh(_)) => 1,
            Some(Pp(_) | Pop(_)) => -1,
            Some(Psr) => 6,
            Some(Ppr) => -6,
            Some(Brk) => 7,
            Some(Rti) => -7,
            _ => 0,
        };
        let growth = self.computer.state()[Register::S].wrapping_sub(top);
        let is_interrupted = growth == INTERRUPT_FRAME.wrapping_add_signed(own_growth);
        let settled =
            self.height().saturating_sub(if is_interrupted { INTERRUPT_FRAME.into() } else { 0 });
        let depth = self.calls.depth;
        match instruction {
            Some(Jsr(_) | Brk) => self.calls.enter(place, height),
            Some(Pp(Register::P) | Rti) => self.calls.unwind(settled),
            _ => {}
        }
        if is_interrupted {
            self.calls.enter(place, settled);
        }
        self.arrive(view, self.calls.depth < depth);
        Ok(())
    }

    fn arrive(&mut self, view: &View<'a>, by_return: bool) {
        let item = view.index.instruction_at(self.computer.place());
        let current = &mut self.calls.current;
        let is_prologue = |item: &Item| item.span.is_some_and(|span| span.range().is_empty());
        let own_line = item.filter(|item| !is_prologue(item)).and_then(|item| view.line_of(item));
        if let Some(item) = item.filter(|_| own_line.is_some()) {
            current.scope = item.viewpoint.scope;
            if by_return || current.form.0 != item.span {
                current.form = (item.span, self.computer.steps());
            }
        }
        let line = own_line.or(current.line);
        let is_users = |owner: &&Owner| owner.kind == OwnerKind::Function;
        // The library code inside a function does not leave it.
        let owner = item.map(|item| &item.owner);
        let function = owner.filter(is_users).or(current.function.filter(is_users)).or(owner);
        let place = Some(self.computer.place());
        let is_new_round = place == current.entry && !by_return;
        self.starts_function = function != current.function || is_new_round;
        self.starts_line = line != current.line || (is_new_round && line.is_some());
        (current.line, current.function) = (line, function);
        if self.starts_function {
            (current.entry, current.entered) = (place, self.computer.steps());
        }
    }

    /// The bytes on the hardware stack and the deep stack together.
    fn height(&self) -> usize {
        let deep = self.computer.devices.memory.as_ref().map_or(0, |memory| memory.stack().len());
        usize::from(self.computer.state()[Register::S]) + deep
    }

    pub fn place(&self) -> Place {
        self.computer.place()
    }
}

/// A console that can be read again from any point.
#[derive(Default)]
struct Tape {
    input: Vec<u8>,
    is_closed: bool,
    reads: usize,
    output: Vec<u8>,
}

impl Device for Tape {
    fn input(&mut self, _port: u8, _ram: &mut Ram) -> Option<u8> {
        self.key()
    }

    fn output(&mut self, _port: u8, byte: u8, _ram: &mut Ram) -> ControlFlow<()> {
        self.output.push(byte);
        ControlFlow::Continue(())
    }
}

impl Console for Tape {
    fn key(&mut self) -> Option<u8> {
        let end = (self.is_closed && self.reads == self.input.len()).then_some(0);
        let byte = self.input.get(self.reads).copied().or(end)?;
        self.reads += 1;
        Some(byte)
    }

    fn show(&mut self, screen: &Screen, _pause: Duration) -> ControlFlow<()> {
        self.output.extend(screen.to_string().bytes());
        ControlFlow::Continue(())
    }
}
