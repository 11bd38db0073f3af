//! Transfer functions: what each instruction makes of the facts of its operands.

use super::refinement::Point;
use super::relations::difference;
use super::solver::Solver;
use super::summaries::Key;
use super::{Fact, Range};
use crate::middle::ssa::{Binary, Exit, FunctionId, Instr, Op, Operand, Variable};

pub struct Transfer<'s, 'a> {
    pub solver: &'s mut Solver<'a>,
    pub id: FunctionId,
    pub point: Point<'s>,
    /// Whether the summaries learn what the code does.
    pub publishes: bool,
}

impl Transfer<'_, '_> {
    /// The fact of an instruction's result. It is `NEVER` only if execution stops there.
    pub fn instruction(&mut self, instr: &Instr) -> Fact {
        let arg = |index: usize| self.point.fact(instr.args[index]);
        let nothing = Range::exactly(0).into();
        match instr.op {
            Op::Copy => arg(0),
            Op::Binary(Binary::Sub) => self.subtraction(instr),
            Op::Binary(op) => arg(0).apply(op, arg(1)),
            Op::SignExtend(bytes) => wrap(arg(0), Range::signed(bytes)),
            Op::Load => {
                let contents = self.load(instr.args[0]);
                self.access(instr.args[0]);
                contents
            }
            Op::Store => {
                self.store(instr.args[0], wrap(arg(1), Range::BYTE));
                self.access(instr.args[0]);
                nothing
            }
            Op::Get(Variable::Global(global)) => self.solver.read(Key::Global(global), self.id),
            Op::Set(Variable::Global(global)) => {
                self.publish(Key::Global(global), arg(0));
                nothing
            }
            Op::Call(callee) => self.call(callee, &instr.args),
            Op::Asm(_) => {
                instr.args.iter().for_each(|&arg| self.store(arg, Range::BYTE.into()));
                Range::BYTE.into()
            }
            Op::ReadChar | Op::PortIn => Range::BYTE.into(),
            Op::ReadNumber => Range::FULL.into(),
            Op::PrintNumber => Range::new(1, 11).into(),
            Op::PrintChar | Op::PrintText(_) | Op::PortOut | Op::MaskInterrupts(_) => nothing,
            Op::LastCell | Op::Get(_) | Op::Set(_) => unreachable!("building the IR removes these"),
        }
    }

    pub fn exit(&mut self, exit: &Exit) {
        let result = match exit {
            Exit::Return(operand) => self.point.fact(*operand),
            Exit::TailCall(callee, args) => self.call(*callee, args),
            _ => return,
        };
        self.publish(Key::Result(self.id), result);
    }

    fn publish(&mut self, key: Key, fact: Fact) {
        if self.publishes {
            self.solver.publish(key, fact, self.id);
        }
    }

    fn call(&mut self, callee: FunctionId, args: &[Operand]) -> Fact {
        if self.publishes {
            self.solver.call(callee, args.iter().map(|&arg| self.point.fact(arg)));
        }
        self.solver.read(Key::Result(callee), self.id)
    }

    fn subtraction(&self, instr: &Instr) -> Fact {
        let [mut left, right] = [0, 1].map(|index| self.point.fact(instr.args[index]));
        // A reference less another is a number, even if the other's array is unknown.
        let may_be_reference =
            !self.solver.points_to.of_operand(self.id, &instr.args[1]).is_empty();
        if may_be_reference && right.base.is_none() {
            left = left.numbers().into();
        }
        match self.solver.shapes[self.id].signs.get(&instr.result) {
            Some(&signs) => difference(left, right, signs),
            None => left.apply(Binary::Sub, right),
        }
    }

    fn load(&mut self, address: Operand) -> Fact {
        let Solver { program, points_to, .. } = *self.solver;
        if let Fact { base: Some(base), range } = self.point.fact(address)
            && let Some(text) = &program.arrays[base.array].text
            && !points_to.is_written[base.array]
            && let Some(offset) = range.single()
        {
            let byte = usize::try_from(offset).ok().and_then(|offset| text.get(offset));
            return Range::exactly(byte.map_or(0, |&byte| byte.into())).into();
        }
        let arrays = points_to.few(self.id, &address).unwrap_or_default();
        let contents = arrays.iter().map(|&array| self.solver.read(Key::Contents(array), self.id));
        wrap(contents.reduce(Fact::join).unwrap_or(Range::BYTE.into()), Range::BYTE)
    }

    fn store(&mut self, address: Operand, byte: Fact) {
        for &array in self.solver.points_to.few(self.id, &address).unwrap_or_default() {
            self.publish(Key::Contents(array), byte);
        }
    }

    /// From an access on, its address is known to lie inside one of the arrays that it may point to.
    fn access(&mut self, address: Operand) {
        let Solver { program, points_to, longest_array, .. } = *self.solver;
        let arrays = points_to.few(self.id, &address).unwrap_or_default();
        let longest = arrays.iter().map(|&array| program.arrays[array].length).max();
        self.point.assume_inside(address, longest.unwrap_or(longest_array));
    }
}

/// The result of wrapping a value into `bounds`.
fn wrap(fact: Fact, bounds: Range) -> Fact {
    let numbers = fact.numbers();
    if numbers.is_within(bounds) { numbers } else { bounds }.into()
}
