//! The verifier: checks the rules of the IR that every pass needs and must keep.

use crate::middle::ssa::{BlockId, Cfg, Exit, Function, FunctionId, Op, Operand, Program};
use crate::middle::ssa::{Value, Variable};
use index_vec::{IndexVec, index_vec};
use std::fmt;

/// A broken rule, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flaw {
    function: FunctionId,
    block: BlockId,
    rule: Rule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    Dangling,
    EntryIsATarget,
    OutOfOrder,
    DefinedTwice(Value),
    Undominated(Value),
    ArgumentCount,
    Unlowered,
    CallsARoot,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "b{} of function {} ", self.block.raw(), self.function.raw())?;
        match self.rule {
            Rule::Dangling => write!(f, "names something that does not exist"),
            Rule::EntryIsATarget => write!(f, "is the entry, and has a predecessor"),
            Rule::OutOfOrder => write!(f, "is unreachable or out of order"),
            Rule::DefinedTwice(value) => write!(f, "defines v{} again", value.raw()),
            Rule::Undominated(v) => write!(f, "uses v{}, which is not made on every path", v.raw()),
            Rule::ArgumentCount => write!(f, "passes a wrong number of arguments"),
            Rule::Unlowered => write!(f, "has an operation that building the IR removes"),
            Rule::CallsARoot => write!(f, "calls the main function or the interrupt handler"),
        }
    }
}

pub fn verify(program: &Program) -> Result<(), Flaw> {
    program.functions.iter_enumerated().try_for_each(|(id, function)| {
        let each_block = |check: &mut dyn FnMut(BlockId) -> Result<(), Rule>| {
            let mut blocks = function.blocks.indices();
            blocks.try_for_each(|block| {
                check(block).map_err(|rule| Flaw { function: id, block, rule })
            })
        };
        // Each check may rely on those before it.
        each_block(&mut |at| check_operations(program, function, at))?;
        let predecessors = function.predecessors();
        each_block(&mut |at| match at == Function::ENTRY {
            true => require(predecessors[at].is_empty(), Rule::EntryIsATarget),
            false => require(predecessors[at].iter().any(|&from| from < at), Rule::OutOfOrder),
        })?;
        let (cfg, mut homes) = (Cfg::of(function), index_vec![None; function.values.len()]);
        each_block(&mut |at| check_definitions(function, &cfg, at, &mut homes))
    })
}

fn require(holds: bool, rule: Rule) -> Result<(), Rule> {
    if holds { Ok(()) } else { Err(rule) }
}

fn check_operations(program: &Program, function: &Function, at: BlockId) -> Result<(), Rule> {
    let block = &function.blocks[at];
    let mut named = block.operands().chain(block.defined_values().map(Operand::Value));
    let exists = |operand| match operand {
        Operand::Value(value) => value < function.values.len_idx(),
        Operand::Address(array, _) => array < program.arrays.len_idx(),
        Operand::Int(_) => true,
    };
    require(named.all(exists), Rule::Dangling)?;
    let arity_of = |callee: FunctionId| {
        require(program.roots().all(|root| root != callee), Rule::CallsARoot)?;
        Ok(program.functions.get(callee).ok_or(Rule::Dangling)?.params().len())
    };
    for instr in &block.instrs {
        let arity = match instr.op {
            Op::LastCell | Op::Get(Variable::Local(..)) | Op::Set(Variable::Local(..)) => {
                return Err(Rule::Unlowered);
            }
            Op::Get(_) | Op::ReadChar | Op::ReadNumber | Op::MaskInterrupts(_) => 0,
            Op::PrintText(id) => program.texts.get(id).map(|_| 0).ok_or(Rule::Dangling)?,
            Op::Copy | Op::SignExtend(_) | Op::Load | Op::Set(_) => 1,
            Op::PrintChar | Op::PrintNumber | Op::PortIn => 1,
            Op::Binary(_) | Op::Store | Op::PortOut => 2,
            Op::Call(callee) => arity_of(callee)?,
            Op::Asm(_) => instr.args.len(),
        };
        require(instr.args.len() == arity, Rule::ArgumentCount)?;
    }
    if let Exit::TailCall(callee, args) = &block.exit {
        require(args.len() == arity_of(*callee)?, Rule::ArgumentCount)?;
    }
    block.exit.edges().iter().try_for_each(|edge| {
        let target = function.blocks.get(edge.target).ok_or(Rule::Dangling)?;
        require(edge.args.len() == target.params.len(), Rule::ArgumentCount)
    })
}

/// The block of each definition so far. Blocks are in order, so a definition comes before its uses.
type Homes = IndexVec<Value, Option<BlockId>>;

fn check_definitions(
    function: &Function,
    cfg: &Cfg,
    at: BlockId,
    homes: &mut Homes,
) -> Result<(), Rule> {
    let define = |homes: &mut Homes, value: Value| {
        require(homes[value].replace(at).is_none(), Rule::DefinedTwice(value))
    };
    let check = |homes: &Homes, operand: Operand| {
        let Some(value) = operand.value() else { return Ok(()) };
        require(homes[value].is_some_and(|home| cfg.dominates(home, at)), Rule::Undominated(value))
    };
    let block = &function.blocks[at];
    block.params.iter().try_for_each(|&param| define(homes, param))?;
    for instr in &block.instrs {
        instr.args.iter().try_for_each(|&arg| check(homes, arg))?;
        define(homes, instr.result)?;
    }
    block.exit.operands().try_for_each(|operand| check(homes, operand))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::middle::check::parse::parse;

    /// Reads a byte in one arm of a branch, and has `end` where the arms meet.
    fn diamond(end: &str) -> Result<(), Rule> {
        let text = format!(
            "function main\nb0:\nif 1 < 2 then b1 else b2(0)\nb1:\nv0 = readchar\njump b2(v0)\nb2(v1):\n{end}"
        );
        verify(&parse(&text).0).map_err(|flaw| flaw.rule)
    }

    #[test]
    fn each_broken_rule_is_named() {
        assert_eq!(diamond("return v1"), Ok(()));
        for (end, rule) in [
            ("return v0", Rule::Undominated(0.into())),
            ("v1 = readchar\nhalt", Rule::DefinedTwice(1.into())),
            ("jump b2", Rule::ArgumentCount),
            ("v2 = add v1\nhalt", Rule::ArgumentCount),
            ("jump b0", Rule::EntryIsATarget),
            ("jump b9", Rule::Dangling),
            ("return a0", Rule::Dangling),
            ("halt\nb3:\njump b1", Rule::OutOfOrder),
            ("v2 = get x\nhalt", Rule::Unlowered),
            ("tail-call main()", Rule::CallsARoot),
        ] {
            assert_eq!(diamond(end), Err(rule), "{end}");
        }
    }
}
