//! Checks the rules of the IR. Debug builds run it after every stage that changes the IR.

use super::{BlockId, Cfg, Exit, Function, FunctionId, Op, Operand, Program, Value, Variable};
use index_vec::{IndexVec, index_vec};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    EntryIsATarget,
    OutOfOrder(BlockId),
    DefinedTwice(Value),
    Undominated(Value),
    ArgumentCount(BlockId),
    Unlowered(BlockId),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::EntryIsATarget => write!(f, "the entry has a predecessor"),
            Self::OutOfOrder(block) => write!(f, "block {block:?} is unreachable or out of order"),
            Self::DefinedTwice(value) => write!(f, "value {value:?} is defined twice"),
            Self::Undominated(value) => {
                write!(f, "the definition of {value:?} does not dominate a use")
            }
            Self::ArgumentCount(block) => {
                write!(f, "block {block:?} passes a wrong number of arguments")
            }
            Self::Unlowered(block) => {
                write!(f, "block {block:?} has an operation that building the IR removes")
            }
        }
    }
}

impl Program {
    pub fn verify(&self) -> Result<(), (FunctionId, Flaw)> {
        self.functions.iter_enumerated().try_for_each(|(id, function)| {
            check_order(function)
                .and_then(|()| check_definitions(function))
                .and_then(|()| self.check_operations(function))
                .map_err(|flaw| (id, flaw))
        })
    }

    fn check_operations(&self, function: &Function) -> Result<(), Flaw> {
        let arity_of = |callee: FunctionId| self.functions[callee].params().len();
        for (id, block) in function.blocks.iter_enumerated() {
            let expect = |given: &[Operand], arity: usize| {
                if given.len() == arity { Ok(()) } else { Err(Flaw::ArgumentCount(id)) }
            };
            for instr in &block.instrs {
                let arity = match instr.op {
                    Op::LastCell | Op::Get(Variable::Local(..)) | Op::Set(Variable::Local(..)) => {
                        return Err(Flaw::Unlowered(id));
                    }
                    Op::PrintText(_) => 0,
                    Op::Get(_) | Op::ReadChar | Op::ReadNumber | Op::MaskInterrupts(_) => 0,
                    Op::Copy | Op::SignExtend(_) | Op::Load | Op::Set(_) => 1,
                    Op::PrintChar | Op::PrintNumber | Op::PortIn => 1,
                    Op::Binary(_) | Op::Store | Op::PortOut => 2,
                    Op::Call(callee) => arity_of(callee),
                    Op::Asm(_) => instr.args.len(),
                };
                expect(&instr.args, arity)?;
            }
            if let Exit::TailCall(callee, args) = &block.exit {
                expect(args, arity_of(*callee))?;
            }
            for edge in block.exit.edges() {
                expect(&edge.args, function.blocks[edge.target].params.len())?;
            }
        }
        Ok(())
    }
}

fn check_order(function: &Function) -> Result<(), Flaw> {
    for (id, predecessors) in function.predecessors().iter_enumerated() {
        if id == Function::ENTRY && !predecessors.is_empty() {
            return Err(Flaw::EntryIsATarget);
        }
        if id != Function::ENTRY && !predecessors.iter().any(|&from| from < id) {
            return Err(Flaw::OutOfOrder(id));
        }
    }
    Ok(())
}

fn check_definitions(function: &Function) -> Result<(), Flaw> {
    let cfg = Cfg::of(function);
    let mut home: IndexVec<Value, Option<BlockId>> = index_vec![None; function.values.len()];
    for (id, block) in function.blocks.iter_enumerated() {
        let define = |home: &mut IndexVec<_, Option<_>>, value: Value| {
            home[value].replace(id).map_or(Ok(()), |_| Err(Flaw::DefinedTwice(value)))
        };
        let check = |home: &IndexVec<_, Option<_>>, operand: Operand| match operand.value() {
            Some(value) if !home[value].is_some_and(|at| cfg.dominates(at, id)) => {
                Err(Flaw::Undominated(value))
            }
            _ => Ok(()),
        };
        block.params.iter().try_for_each(|&param| define(&mut home, param))?;
        for instr in &block.instrs {
            instr.args.iter().try_for_each(|&arg| check(&home, arg))?;
            define(&mut home, instr.result)?;
        }
        block.exit.operands().try_for_each(|operand| check(&home, operand))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::middle::ssa::Test;
    use crate::support::origin::Origin;

    /// Reads a byte in one arm of a branch, and lets `end` finish the block where the arms meet.
    fn diamond(end: impl FnOnce(Operand, Value) -> Exit) -> Result<(), Flaw> {
        let origin = Origin::routine("test");
        let mut function = Function::new(origin, 0);
        let mut builder = function.builder(Function::ENTRY, origin);
        let (join, param) = builder.new_join();
        let other = builder.new_block();
        builder.require(Test::Less, [1.into(), 2.into()], true, other);
        let read = builder.emit(Op::ReadChar, &[]);
        builder.jump(join, &[read]);
        builder.block = other;
        builder.jump(join, &[0.into()]);
        builder.block = join;
        builder.finish(end(read, param));
        function.order_blocks();
        let (globals, arrays, texts) = Default::default();
        let functions = index_vec![function];
        let program =
            Program { functions, main: FunctionId::new(0), handler: None, globals, arrays, texts };
        program.verify().map_err(|(_, flaw)| flaw)
    }

    #[test]
    fn a_value_leaves_an_arm_only_as_a_parameter() {
        assert_eq!(diamond(|_, param| Exit::Return(param.into())), Ok(()));
        assert!(matches!(diamond(|read, _| Exit::Return(read)), Err(Flaw::Undominated(_))));
    }

    #[test]
    fn edges_and_calls_must_suit_their_targets() {
        let surplus =
            |_, param: Value| Exit::TailCall(0.into(), [param.into()].into_iter().collect());
        assert!(matches!(diamond(surplus), Err(Flaw::ArgumentCount(_))));
        let to_join = |_, _| Exit::Jump(BlockId::new(1).into());
        assert!(matches!(diamond(to_join), Err(Flaw::ArgumentCount(_))));
    }
}
