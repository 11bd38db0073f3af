//! Lowers stack code to the core tree.
//!
//! Each basic block becomes a function that ends by tail-calling the next, and the slots of the
//! stack are its parameters. The optimiser makes blocks and SSA values of them again. Where depths
//! are not static, a block takes what it lacks from a real stack and leaves the rest there.

use super::code::{Cell, Code, Instruction, Op, Position, When};
use super::depth::{Depths, Signature};
use crate::front::tree::{
    Constant, Expr, ExprKind, Function, FunctionId, Global, GlobalId, Local, LocalId, Primitive,
    Program,
};
use crate::support::fault::Fault;
use crate::support::source::Span;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::ops::ControlFlow::{self, Break, Continue};

/// Adds the code to `library`, as its top level.
pub fn lower(code: &Code, depths: Depths, library: Program, whole: Span) -> Program {
    let support = library.functions.iter_enumerated().map(|(id, f)| (f.name.clone(), id)).collect();
    let mut lowering = Lowering {
        code,
        depths,
        real_memory: code.has_computed_addresses(),
        program: library,
        support,
        blocks: FxHashMap::default(),
        copies: FxHashMap::default(),
        pending: vec![],
        globals: FxHashMap::default(),
    };
    let mut start = vec![];
    for (&address, &(value, span)) in code.initial.iter().filter(|_| code.has_computed_addresses())
    {
        start.push(lowering.support("store", [address, value].map(|n| Expr::int(n, span)), span));
    }
    let entry =
        lowering.block(Block { start: Position::new(0), slots: 0, in_subroutine: false }, whole);
    start.push(Expr::new(ExprKind::Call(entry, vec![]), whole));
    while let Some((block, id)) = lowering.pending.pop() {
        lowering.define(block, id);
    }
    let mut program = lowering.program;
    program.functions[program.main].body = Expr::sequence(start, whole);
    program
}

/// One copy of a basic block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Block {
    start: Position,
    slots: usize,
    in_subroutine: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Variable {
    Cell(Cell),
    /// A subroutine's result in this slot. The top one is returned instead.
    Result(usize),
}

struct Lowering<'a> {
    code: &'a Code,
    depths: Depths,
    real_memory: bool,
    program: Program,
    support: FxHashMap<String, FunctionId>,
    blocks: FxHashMap<Block, FunctionId>,
    /// How many functions have each name.
    copies: FxHashMap<String, usize>,
    pending: Vec<(Block, FunctionId)>,
    globals: FxHashMap<Variable, GlobalId>,
}

impl Lowering<'_> {
    fn block(&mut self, block: Block, span: Span) -> FunctionId {
        *self.blocks.entry(block).or_insert_with(|| {
            let label = self.code.labels.get(&block.start).cloned();
            let mut name = label.unwrap_or_else(|| format!("block{}", block.start.index()));
            let copies =
                self.copies.entry(name.clone()).or_insert(self.support.contains_key(&name).into());
            if *copies > 0 {
                name += &format!("#{copies}");
            }
            *copies += 1;
            let (locals, body) = (IndexVec::new(), Expr::int(0, span));
            let (arity, linkage) = (block.slots, Default::default());
            let function = Function { name, arity, locals, body, in_library: false, linkage };
            let id = self.program.functions.push(function);
            self.pending.push((block, id));
            id
        })
    }

    fn define(&mut self, block: Block, id: FunctionId) {
        let span = self.program.functions[id].body.span;
        let locals: IndexVec<LocalId, _> =
            (0..block.slots).map(|slot| Some(Local::parameter(format!("s{slot}"), slot))).collect();
        let stack = locals.indices().map(|id| Expr::local(id, span)).collect();
        let mut body = Body { lowering: self, block, locals, stack, statements: vec![], span };
        let Break(end) = body.instructions();
        let Body { locals, mut statements, .. } = body;
        statements.push(end);
        let function = &mut self.program.functions[id];
        let span = self.code.instructions.get(block.start).map_or(span, |first| first.span);
        (function.locals, function.body) = (locals, Expr::sequence(statements, span));
    }

    /// A call of a function of stdlib/stack-machine.lsp.
    fn support(&self, name: &str, arguments: impl Into<Vec<Expr>>, span: Span) -> Expr {
        Expr::new(ExprKind::Call(self.support[name], arguments.into()), span)
    }

    fn global(&mut self, variable: Variable, span: Span) -> GlobalId {
        *self.globals.entry(variable).or_insert_with(|| {
            let (name, initial) = match variable {
                Variable::Cell(cell @ Cell::Memory(at)) => {
                    (cell.to_string(), self.code.initial.get(&at))
                }
                Variable::Cell(cell) => (cell.to_string(), None),
                Variable::Result(slot) => (format!("result{slot}"), None),
            };
            let initial = Constant::Int(initial.map_or(0, |&(value, _)| value));
            self.program.globals.push(Global { name, initial, span })
        })
    }
}

/// Breaks with the expression that ends the block.
type Step<T = ()> = ControlFlow<Expr, T>;

/// The function of one block, as it is built.
struct Body<'a, 'b> {
    lowering: &'a mut Lowering<'b>,
    block: Block,
    locals: IndexVec<LocalId, Option<Local>>,
    /// Locals and constants, which may be read in any order and any number of times.
    stack: Vec<Expr>,
    statements: Vec<Expr>,
    /// The instruction in hand.
    span: Span,
}

impl Body<'_, '_> {
    fn instructions(&mut self) -> Step<std::convert::Infallible> {
        let code = self.lowering.code;
        let mut position = self.block.start;
        while let Some(&Instruction { op, span }) = code.instructions.get(position) {
            self.span = span;
            position += 1;
            self.instruction(op, position)?;
            if code.labels.contains_key(&position) {
                self.spill();
                return Break(self.jump(Some(position)));
            }
        }
        Break(self.stop())
    }

    fn instruction(&mut self, op: Op, next: Position) -> Step {
        let span = self.span;
        let int = |value| Expr::int(value, span);
        let operands = self.pop(op.effect().0 as usize)?;
        let operand = |at: usize| Expr { span, ..operands[at].clone() };
        let address = |at, base| Expr::primitive(Primitive::Add, [operand(at), int(base)], span);
        match op {
            Op::Nothing | Op::Drop => {}
            Op::Push(value) => self.stack.push(int(value)),
            Op::Duplicate => self.stack.extend([operand(0), operand(0)]),
            Op::Negate => self.push(Expr::primitive(Primitive::Sub, [int(0), operand(0)], span)),
            Op::Binary(primitive) => {
                self.push(Expr::primitive(primitive, [operand(0), operand(1)], span))
            }
            Op::Divide => self.push(self.support("quotient", [operand(0), operand(1)])),
            Op::Load(Cell::Memory(at)) | Op::Store(Cell::Memory(at))
                if !self.lowering.code.capacity.has_address(at) =>
            {
                return Break(self.fault(Fault::BadAddress));
            }
            Op::Load(Cell::Memory(at)) if self.lowering.real_memory => {
                self.push(self.support("load", [int(at)]))
            }
            Op::Store(Cell::Memory(at)) if self.lowering.real_memory => {
                self.statements.push(self.support("store", [int(at), operand(0)]));
            }
            Op::Load(cell) => self.load(Variable::Cell(cell)),
            Op::Store(cell) => self.store(Variable::Cell(cell), operand(0)),
            Op::LoadIndexed(base) => self.push(self.support("load", [address(0, base)])),
            Op::StoreIndexed(base) => {
                self.statements.push(self.support("store", [address(1, base), operand(0)]))
            }
            Op::Input => self.push(self.support("read-integer", [])),
            Op::Print => self.statements.push(self.support("print-line", [operand(0)])),
            Op::Jump(when, target) => {
                self.spill();
                let taken = self.jump(target);
                return Break(match when {
                    When::Always => taken,
                    When::NotZero => Expr::branch(operand(0), taken, self.jump(Some(next)), span),
                    When::Zero => Expr::branch(operand(0), self.jump(Some(next)), taken, span),
                });
            }
            Op::Call(target) => self.call(target)?,
            Op::Return => return Break(self.leave()),
            Op::Stop => return Break(self.stop()),
            Op::Fault(fault) => return Break(self.fault(fault)),
        }
        Continue(())
    }

    /// The top `count` words, deepest first.
    fn pop(&mut self, count: usize) -> Step<Vec<Expr>> {
        while self.stack.len() < count {
            let Depths::Dynamic = self.lowering.depths else {
                return Break(self.fault(Fault::EmptyStack));
            };
            self.push(self.support("pop", []));
            self.stack.rotate_right(1);
        }
        Continue(self.stack.split_off(self.stack.len() - count))
    }

    fn push(&mut self, value: Expr) {
        let local = self.locals.push(None);
        self.statements.push(Expr::set_local(local, value, self.span));
        self.stack.push(Expr::local(local, self.span));
    }

    /// With a real stack, puts there what the block has kept in variables.
    fn spill(&mut self) {
        if let Depths::Dynamic = self.lowering.depths {
            for word in std::mem::take(&mut self.stack) {
                self.statements.push(self.support("push", [word]));
            }
        }
    }

    fn load(&mut self, variable: Variable) {
        let id = self.lowering.global(variable, self.span);
        self.push(Expr::new(ExprKind::Global(id), self.span));
    }

    fn store(&mut self, variable: Variable, value: Expr) {
        let id = self.lowering.global(variable, self.span);
        self.statements.push(Expr::new(ExprKind::SetGlobal(id, Box::new(value)), self.span));
    }

    fn jump(&mut self, target: Option<Position>) -> Expr {
        let Some(start) = target else { return self.fault(Fault::BadAddress) };
        self.enter(start, self.stack.clone(), self.block.in_subroutine)
    }

    fn enter(&mut self, start: Position, words: Vec<Expr>, in_subroutine: bool) -> Expr {
        let id = self.lowering.block(Block { start, slots: words.len(), in_subroutine }, self.span);
        Expr::new(ExprKind::Call(id, words), self.span)
    }

    fn call(&mut self, target: Position) -> Step {
        self.spill();
        let Signature { takes, gives } = match &self.lowering.depths {
            Depths::Static(signatures) => signatures[&target],
            Depths::Dynamic => Signature { takes: 0, gives: Some(0) },
        };
        let arguments = self.pop(takes)?;
        let call = self.enter(target, arguments, true);
        match gives {
            None => return Break(call),
            Some(0) => self.statements.push(call),
            Some(count) => {
                self.push(call);
                let top = self.stack.pop();
                (0..count - 1).for_each(|slot| self.load(Variable::Result(slot)));
                self.stack.extend(top);
            }
        }
        Continue(())
    }

    fn leave(&mut self) -> Expr {
        if !self.block.in_subroutine {
            return self.fault(Fault::EmptyStack);
        }
        self.spill();
        let top = self.stack.pop().unwrap_or(Expr::int(0, self.span));
        for (slot, word) in std::mem::take(&mut self.stack).into_iter().enumerate() {
            self.store(Variable::Result(slot), word);
        }
        top
    }

    fn stop(&self) -> Expr {
        Expr::primitive(Primitive::Halt, [], self.span)
    }

    fn fault(&self, fault: Fault) -> Expr {
        Expr::primitive(Primitive::Fault(fault), [], self.span)
    }

    fn support(&self, name: &str, arguments: impl Into<Vec<Expr>>) -> Expr {
        self.lowering.support(name, arguments, self.span)
    }
}
