//! An interpreter for the IR, which says what a program in it means.
//!
//! Arrays have no addresses here: a reference is an array and an offset, so a run holds for every
//! layout. As in the reference evaluator, every port is the terminal and no interrupt comes.

use super::Operand::{Address, Int};
use super::{BlockId, Exit, Function, FunctionId, Instr, Op, Operand, Program, Test};
use super::{Value, Variable};
use crate::front::tree::ArrayId;
use crate::support::fault::Fault;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The values of all the calls under way, which bounds the memory that a deep recursion takes.
const MOST_VALUES: usize = 1 << 23;

/// A number or an address. `None` where the language gives no value, as for a product of references.
pub type Datum = Option<Operand>;
type Data = SmallVec<[Datum; 4]>;

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    /// It halted, or read on after the end of its input.
    Halted,
    Fault(Fault),
    /// The function that the run started in gave this result.
    Returned(Datum),
    /// It did something to which the language gives no meaning.
    Undefined(&'static str),
    /// It ran out of steps or memory, or met code that only the machine can run.
    Unfinished,
    /// An analysis claimed something that this run shows to be false.
    BrokenClaim(String),
}

/// One call of a function.
pub struct Frame {
    pub function: FunctionId,
    pub block: BlockId,
    /// The index of the next instruction.
    position: usize,
    values: IndexVec<Value, Datum>,
}

impl Frame {
    pub fn get(&self, operand: Operand) -> Datum {
        operand.value().map_or(Some(operand), |value| self.values[value])
    }

    fn all(&self, operands: &[Operand]) -> Data {
        operands.iter().map(|&operand| self.get(operand)).collect()
    }
}

/// What a run has just done.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    /// It has entered the frame's block, and set the parameters.
    Entered,
    /// It is about to do this.
    Starts(&'a Instr),
    Finished(&'a Instr),
    /// It is about to take the block's exit: if that has edges, by the one with this index.
    Leaves(usize),
}

pub struct Interpreter<'a> {
    program: &'a Program,
    /// `None` once a read has found its end.
    input: Option<&'a [u8]>,
    pub output: Vec<u8>,
    /// The cells and variables that have been written.
    cells: FxHashMap<(ArrayId, u32), u8>,
    variables: FxHashMap<Variable, Datum>,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program, input: &'a [u8]) -> Self {
        let (output, cells, variables) = Default::default();
        Self { program, input: Some(input), output, cells, variables }
    }

    /// Runs a function for at most `max_steps` blocks. `watch` sees each event, and may end the run.
    pub fn run(
        &mut self,
        (function, args): (FunctionId, &[Operand]),
        max_steps: u64,
        mut watch: impl FnMut(&Frame, Event) -> Result<(), End>,
    ) -> End {
        let (mut callers, mut values_held) = (Vec::<Frame>::new(), 0);
        let mut frame = self.call(function, args.iter().copied().map(Some).collect());
        let mut step = || {
            let block = &self.program.functions[frame.function].blocks[frame.block];
            if frame.position == 0 {
                watch(&frame, Event::Entered)?;
            } else {
                watch(&frame, Event::Finished(&block.instrs[frame.position - 1]))?;
            }
            for instr in &block.instrs[frame.position..] {
                watch(&frame, Event::Starts(instr))?;
                frame.position += 1;
                let args = frame.all(&instr.args);
                if let Op::Call(callee) = instr.op {
                    values_held += frame.values.len();
                    callers.push(std::mem::replace(&mut frame, self.call(callee, args)));
                    return if values_held > MOST_VALUES { Err(End::Unfinished) } else { Ok(()) };
                }
                frame.values[instr.result] = self.execute(instr.op, &args)?;
                watch(&frame, Event::Finished(instr))?;
            }
            let operands = frame.all(block.exit.own_operands());
            let side = match block.exit {
                Exit::Branch(test, ..) => usize::from(!holds(test, &operands)?),
                _ => 0,
            };
            watch(&frame, Event::Leaves(side))?;
            match block.exit {
                Exit::Jump(_) | Exit::Branch(..) => {
                    let edge = &block.exit.edges()[side];
                    let args = frame.all(&edge.args);
                    self.enter(&mut frame, edge.target, args);
                }
                Exit::TailCall(callee, _) => frame = self.call(callee, operands),
                Exit::Return(_) => {
                    frame = callers.pop().ok_or(End::Returned(operands[0]))?;
                    values_held -= frame.values.len();
                    let block = &self.program.functions[frame.function].blocks[frame.block];
                    frame.values[block.instrs[frame.position - 1].result] = operands[0];
                }
                Exit::Halt => return Err(End::Halted),
                Exit::Fault(fault) => return Err(End::Fault(fault)),
            }
            Ok(())
        };
        (0..max_steps).find_map(|_| step().err()).unwrap_or(End::Unfinished)
    }

    fn call(&self, function: FunctionId, args: Data) -> Frame {
        let values = index_vec![None; self.program.functions[function].values.len()];
        let mut frame = Frame { function, block: Function::ENTRY, position: 0, values };
        self.enter(&mut frame, Function::ENTRY, args);
        frame
    }

    fn enter(&self, frame: &mut Frame, block: BlockId, args: Data) {
        let params = &self.program.functions[frame.function].blocks[block].params;
        params.iter().zip(args).for_each(|(&param, arg)| frame.values[param] = arg);
        (frame.block, frame.position) = (block, 0);
    }

    fn execute(&mut self, op: Op, args: &[Datum]) -> Result<Datum, End> {
        let number = |index: usize| match args[index] {
            Some(Int(number)) => Ok(number),
            _ => Err(End::Undefined("a reference is used as a number")),
        };
        let mut result = 0;
        match op {
            Op::Copy | Op::Binary(_) | Op::SignExtend(_) => return Ok(compute(op, args)),
            Op::Load => {
                let (array, offset) = self.cell(args[0])?;
                let text = self.program.arrays[array].text.as_deref().unwrap_or_default();
                let byte = self.cells.get(&(array, offset)).or(text.get(offset as usize));
                result = byte.map_or(0, |&byte| byte.into());
            }
            Op::Store => _ = self.cells.insert(self.cell(args[0])?, number(1)? as u8),
            Op::Get(variable @ Variable::Global(id)) => {
                let initial = Some(self.program.globals[id].initial);
                return Ok(self.variables.get(&variable).copied().unwrap_or(initial));
            }
            Op::Set(variable) => _ = self.variables.insert(variable, args[0]),
            Op::ReadChar | Op::PortIn => result = self.read()?.into(),
            Op::ReadNumber => result = self.read_number()?,
            Op::PrintChar | Op::PortOut => self.output.push(number(args.len() - 1)? as u8),
            Op::PrintNumber => {
                let digits = number(0)?.to_string();
                self.output.extend(digits.bytes());
                result = digits.len() as i32;
            }
            Op::PrintText(id) => self.output.extend(&self.program.texts[id]),
            Op::MaskInterrupts(_) => {}
            Op::Asm(_) | Op::Call(_) | Op::LastCell | Op::Get(_) => return Err(End::Unfinished),
        }
        Ok(Some(Int(result)))
    }

    fn cell(&self, address: Datum) -> Result<(ArrayId, u32), End> {
        match address {
            Some(Address(array, at)) if at.cast_unsigned() < self.program.arrays[array].length => {
                Ok((array, at.cast_unsigned()))
            }
            _ => Err(End::Undefined("an access lies outside its array")),
        }
    }

    /// At the end of input one read gives 0, and the next ends the run.
    fn read(&mut self) -> Result<u8, End> {
        let next = self.input.ok_or(End::Halted)?.split_first();
        self.input = next.map(|(_, rest)| rest);
        Ok(next.map_or(0, |(&byte, _)| byte))
    }

    fn read_number(&mut self) -> Result<i32, End> {
        let (mut byte, mut sign, mut number) = (b' ', 1, 0_i32);
        while (1..=b' ').contains(&byte) {
            byte = self.read()?;
        }
        if byte == b'-' {
            (byte, sign) = (self.read()?, -1);
        }
        while let Some(digit) = char::from(byte).to_digit(10) {
            number = number.wrapping_mul(10).wrapping_add(sign * digit.cast_signed());
            byte = self.read()?;
        }
        Ok(number)
    }
}

/// The result of an operation that depends on nothing but its operands.
pub fn compute(op: Op, args: &[Datum]) -> Datum {
    match (op, args) {
        (Op::Copy, &[source]) => source,
        (Op::Binary(op), &[left, right]) => op.fold(left?, right?),
        (Op::SignExtend(bytes), &[Some(Int(number))]) => {
            Some(Int(number << (32 - 8 * bytes) >> (32 - 8 * bytes)))
        }
        _ => None,
    }
}

/// Arrays are taken to lie in the order of their numbers.
fn holds(test: Test, sides: &[Datum]) -> Result<bool, End> {
    match (test, sides) {
        (Test::Equal, [Some(left), Some(right)]) => Ok(left == right),
        (Test::Less, [Some(Int(left)), Some(Int(right))]) => Ok(left < right),
        (Test::Less, [Some(Address(one, left)), Some(Address(other, right))]) => {
            Ok((one, left) < (other, right))
        }
        _ => Err(End::Undefined("a reference is used as a number")),
    }
}
