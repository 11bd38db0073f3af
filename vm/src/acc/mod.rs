//! The accumulator CPU: a 32-bit Harvard machine, and the first target of the compiler's Lisp.
//!
//! ```
//! use tiny_lemon_vm::acc::{Instruction, Machine, Mode, Operation, Stop};
//!
//! let program = [(Operation::Ld, 2), (Operation::St, 1), (Operation::Hlt, 0)];
//! let code = program.map(|(operation, operand)| {
//!     Instruction { operation, mode: Mode::Direct, operand }.encode()
//! });
//! let mut machine = Machine::new(code.as_flattened(), &[0, 0, b'H']);
//! # struct Screen(Vec<u32>);
//! # impl tiny_lemon_vm::acc::Ports for Screen {
//! #     fn read(&mut self) -> Option<u32> { None }
//! #     fn write(&mut self, character: u32) -> Option<()> { Some(self.0.push(character)) }
//! # }
//! let mut screen = Screen(vec![]);
//! assert_eq!(machine.run(&mut screen, 100), Stop::Halted(0));
//! assert_eq!((screen.0, machine.steps), (vec![72], 3));
//! ```

mod isa;

pub use isa::{Instruction, Mode, Operation};

use alloc::vec::Vec;
use core::cmp::Ordering::{self, Equal, Greater, Less};

/// Reading this word takes a character of input.
pub const INPUT: i32 = 0;
/// Writing this word prints a character.
pub const OUTPUT: i32 = 1;
/// The words of memory beyond those of the data file. The stack starts at their top.
pub const STACK_WORDS: usize = 256;

/// What is behind the two ports. A character is a code point, and `None` ends the run.
pub trait Ports {
    /// The next character of input.
    fn read(&mut self) -> Option<u32>;
    /// Takes a character of output.
    fn write(&mut self, character: u32) -> Option<()>;
}

/// The machine with its program. A host may read and change any field between steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Machine {
    /// The instructions, which are decoded only when reached.
    pub code: Vec<[u8; Instruction::BYTES]>,
    /// The data, and above it the stack.
    pub memory: Vec<i32>,
    /// The accumulator.
    pub acc: i32,
    /// NF, ZF or PF: how the last arithmetic result compared with 0, before it wrapped.
    pub flags: Option<Ordering>,
    /// The index of the next instruction.
    pub pc: i32,
    /// The address of the top of the stack, which grows downward.
    pub sp: i64,
    /// The data address used last.
    pub da: i64,
    /// The instructions finished.
    pub steps: u64,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It executed `HLT` with this operand, which the machine itself ignores.
    Halted(i32),
    /// A port ended the run. That instruction is not counted.
    Port,
    /// It took as many steps as it was allowed.
    StepLimit,
    /// The instruction at PC cannot be carried out.
    Error(Error),
}

/// What a program must not do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// `DIV` or `REM` by 0.
    DivisionByZero,
    /// An address outside memory, a read of the output port or a write to the input port.
    BadAddress,
    /// A push has come down to the input port.
    StackOverflow,
    /// `RET` found nothing on the stack.
    EmptyStack,
    /// An unknown operation or mode, or a PC outside the code.
    BadInstruction,
    /// Output that is not a code point.
    BadCharacter,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Machine {
    /// A machine about to run a code file, with one word of memory for each byte of a data file.
    pub fn new(code: &[u8], data: &[u8]) -> Self {
        let memory: Vec<_> = data.iter().map(|&byte| byte.into()).chain([0; STACK_WORDS]).collect();
        let (code, sp) = (code.as_chunks().0.to_vec(), memory.len() as i64);
        Self { code, memory, acc: 0, flags: None, pc: 0, sp, da: 0, steps: 0 }
    }

    /// The index in `code` of the instruction at PC. As in the original simulator, a negative PC
    /// counts from the end.
    pub fn index(&self) -> Option<usize> {
        let from = if self.pc < 0 { self.code.len() } else { 0 };
        from.checked_add_signed(self.pc as isize).filter(|&index| index < self.code.len())
    }

    /// Executes at most `limit` more instructions.
    pub fn run(&mut self, ports: &mut impl Ports, limit: u64) -> Stop {
        (0..limit).try_for_each(|_| self.step(ports)).err().unwrap_or(Stop::StepLimit)
    }

    fn step(&mut self, ports: &mut impl Ports) -> Result<(), Stop> {
        use Operation::*;
        let bytes = self.code[self.index().ok_or(Error::BadInstruction)?];
        let Instruction { operation, mode, operand } = Instruction::decode(bytes)?;
        let next = self.pc.wrapping_add(1);
        let jump_if = |holds: bool| if holds { operand } else { next };
        self.pc = match operation {
            Ld | St | Add | Sub | Mul | Div | Rem => {
                self.operate(operation, mode, operand, ports)?;
                next
            }
            Jmp => operand,
            Je => jump_if(self.flags == Some(Equal)),
            Jne => jump_if(self.flags != Some(Equal)),
            Jg => jump_if(self.flags == Some(Greater)),
            Jl => jump_if(self.flags == Some(Less)),
            Jge => jump_if(self.flags.is_some_and(Ordering::is_ge)),
            Jle => jump_if(self.flags.is_some_and(Ordering::is_le)),
            Push => self.push(self.acc, ports).map(|()| next)?,
            Call => self.push(next, ports).map(|()| operand)?,
            Pop => {
                self.sp += 1;
                next
            }
            Ret if self.sp >= self.memory.len() as i64 => return Err(Error::EmptyStack.into()),
            Ret => self.read(self.sp, ports).inspect(|_| self.sp += 1)?,
            Hlt => {
                self.steps += 1;
                return Err(Stop::Halted(operand));
            }
        };
        self.steps += 1;
        Ok(())
    }

    fn operate(
        &mut self,
        operation: Operation,
        mode: Mode,
        operand: i32,
        ports: &mut impl Ports,
    ) -> Result<(), Stop> {
        let address = match mode {
            Mode::None => return Ok(()),
            Mode::Immediate => None,
            Mode::Direct => Some(operand.into()),
            Mode::Stack => Some(self.sp + i64::from(operand)),
            Mode::Indirect => Some(self.read(self.sp + i64::from(operand), ports)?.into()),
        };
        if operation == Operation::St {
            return address.map_or(Ok(()), |address| self.write(address, self.acc, ports));
        }
        let value = address.map_or(Ok(operand), |address| self.read(address, ports))?;
        let (left, right) = (i64::from(self.acc), i64::from(value));
        let quotient = || (left * right.signum()).div_euclid(right.abs());
        let exact = match operation {
            Operation::Add => left + right,
            Operation::Sub => left - right,
            Operation::Mul => left * right,
            Operation::Div | Operation::Rem if right == 0 => Err(Error::DivisionByZero)?,
            Operation::Div => quotient(),
            Operation::Rem => left - quotient() * right,
            _ => {
                self.acc = value;
                return Ok(());
            }
        };
        (self.acc, self.flags) = (exact as i32, Some(exact.cmp(&0)));
        Ok(())
    }

    fn push(&mut self, value: i32, ports: &mut impl Ports) -> Result<(), Stop> {
        self.sp -= 1;
        if self.sp == INPUT.into() {
            return Err(Error::StackOverflow.into());
        }
        self.write(self.sp, value, ports)
    }

    fn read(&mut self, address: i64, ports: &mut impl Ports) -> Result<i32, Stop> {
        self.da = address;
        if address == INPUT.into() {
            return ports.read().map(u32::cast_signed).ok_or(Stop::Port);
        }
        Ok(*self.word(address)?)
    }

    fn write(&mut self, address: i64, value: i32, ports: &mut impl Ports) -> Result<(), Stop> {
        self.da = address;
        if address == OUTPUT.into() {
            let character = u32::try_from(value).ok().filter(|&point| point <= char::MAX.into());
            return ports.write(character.ok_or(Error::BadCharacter)?).ok_or(Stop::Port);
        }
        *self.word(address)? = value;
        Ok(())
    }

    fn word(&mut self, address: i64) -> Result<&mut i32, Error> {
        let index = usize::try_from(address).ok().filter(|_| address > OUTPUT.into());
        index.and_then(|index| self.memory.get_mut(index)).ok_or(Error::BadAddress)
    }
}
