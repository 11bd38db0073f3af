//! From the core tree to blocks. Variables that change stay as `get` and `set` for `mem2reg`.

use super::{
    Args, Binary, BlockId, Builder, Exit, Function, FunctionId, Global, Op, Operand, Program, Test,
    Variable,
};
use crate::front::tree::{self, Constant, Expr, ExprKind, GlobalId, LocalId, Primitive};
use crate::support::fault::Fault;
use crate::support::origin::{Author, Origin, Scope, Viewpoint};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;

/// A function is lowered once for the main program and once for the interrupt handler, so that an
/// interrupt never finds its variables in use.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Thread {
    Main,
    Handler,
}

struct Shared<'a> {
    tree: &'a tree::Program,
    wanted: IndexSet<(tree::FunctionId, Thread)>,
    globals: IndexVec<GlobalId, Global>,
}

pub fn lower(tree: &tree::Program) -> Program {
    let global = |global: &tree::Global| Global { initial: global.initial.into(), shared: false };
    let globals = tree.globals.iter().map(global).collect();
    let mut shared = Shared { tree, wanted: IndexSet::new(), globals };
    let main = shared.want(tree.main, Thread::Main);
    let handler = tree.handler.map(|id| (id, shared.want(id, Thread::Handler)));
    let mut functions = IndexVec::new();
    while let Some(&(id, thread)) = shared.wanted.get_index(functions.len()) {
        functions.push(lower_function(&mut shared, id, thread));
    }
    let handler = handler.map(|(source, id)| functions.push(interrupt_entry(tree, source, id)));
    let (arrays, texts) = (tree.arrays.clone(), IndexVec::new());
    Program { functions, main, handler, globals: shared.globals, arrays, texts }
}

impl Shared<'_> {
    fn want(&mut self, id: tree::FunctionId, thread: Thread) -> FunctionId {
        self.wanted.insert_full((id, thread)).0.into()
    }
}

impl From<Constant> for Operand {
    fn from(constant: Constant) -> Self {
        match constant {
            Constant::Int(number) => Self::Int(number),
            Constant::Array(array) => Self::Address(array, 0),
            _ => unreachable!("the tree is first-order"),
        }
    }
}

fn origin_of(tree: &tree::Program, id: tree::FunctionId, expr: &Expr) -> Origin {
    let function = &tree.functions[id];
    let span = Some(expr.span).filter(|_| !function.in_library);
    let last_parameter = function.arity.checked_sub(1).map(LocalId::new);
    Origin {
        author: Author::Function(id),
        span,
        viewpoint: seeing(id, expr.scope.or(last_parameter)),
    }
}

fn seeing(function: tree::FunctionId, newest: Option<LocalId>) -> Viewpoint {
    Viewpoint { scope: newest.map(|newest| Scope { function, newest }), point: None }
}

/// The root that an interrupt enters. The user's function may call itself, and this one does not.
fn interrupt_entry(tree: &tree::Program, source: tree::FunctionId, id: FunctionId) -> Function {
    let origin = origin_of(tree, source, &tree.functions[source].body);
    let mut function = Function::new(origin, 1);
    let byte = function.params()[0];
    let mut builder = function.builder(Function::ENTRY, origin);
    builder.emit(Op::Call(id), &[byte.into()]);
    builder.finish(Exit::Return(0.into()));
    function
}

fn lower_function(shared: &mut Shared, id: tree::FunctionId, thread: Thread) -> Function {
    let tree = shared.tree;
    let source = &tree.functions[id];
    let origin = origin_of(tree, id, &source.body);
    let mut function = Function::new(origin, source.arity);
    function.in_library = source.in_library;
    let params = function.params().to_vec();
    let mut assignments = index_vec![0; source.locals.len()];
    assignments.iter_mut().take(source.arity).for_each(|count| *count = 1);
    for expr in source.body.descendants() {
        if let ExprKind::SetLocal(local, _) = expr.kind {
            assignments[local] += 1;
        }
    }
    let builder = function.builder(Function::ENTRY, origin);
    let fixed = index_vec![None; source.locals.len()];
    let mut lowering =
        Lowering { shared, id, thread, builder, assignments, fixed, loop_exit: None };
    for (index, &param) in params.iter().enumerate() {
        lowering.assign(index.into(), param.into());
    }
    if id == tree.main {
        lowering.value(&source.body);
        let end = origin.span.map(|span| crate::support::source::Span { start: span.end, ..span });
        lowering.builder.origin.span = end;
        lowering.builder.origin.viewpoint = seeing(id, tree.last_scope);
        lowering.builder.finish(Exit::Halt);
    } else {
        lowering.tail(&source.body);
    }
    function.order_blocks();
    function
}

struct Lowering<'a, 't> {
    shared: &'a mut Shared<'t>,
    id: tree::FunctionId,
    thread: Thread,
    builder: Builder<'a>,
    assignments: IndexVec<LocalId, u32>,
    /// The value of each local that is assigned only once. Those are in SSA form already.
    fixed: IndexVec<LocalId, Option<Operand>>,
    /// Where a `break` goes: `None` until the innermost loop has one.
    loop_exit: Option<BlockId>,
}

impl Lowering<'_, '_> {
    fn within<T>(&mut self, expr: &Expr, lower: impl FnOnce(&mut Self) -> T) -> T {
        let mut inner = origin_of(self.shared.tree, self.id, expr);
        if expr.scope.is_none() {
            inner.viewpoint = self.builder.origin.viewpoint;
        }
        let outer = std::mem::replace(&mut self.builder.origin, inner);
        let result = lower(self);
        self.builder.origin = outer;
        result
    }

    /// Lowers an expression whose value the function returns.
    fn tail(&mut self, expr: &Expr) {
        self.within(expr, |this| match &expr.kind {
            ExprKind::Sequence(parts) if !parts.is_empty() => {
                this.effects(&parts[..parts.len() - 1]);
                this.tail(&parts[parts.len() - 1]);
            }
            ExprKind::If(parts) => {
                for (block, arm) in this.condition(&parts[0]).into_iter().zip(&parts[1..]) {
                    this.builder.block = block;
                    this.tail(arm);
                }
            }
            ExprKind::Call(callee, args) => {
                let args = this.values(args);
                let callee = this.shared.want(*callee, this.thread);
                this.builder.finish(Exit::TailCall(callee, args));
            }
            _ => {
                let result = this.value(expr);
                this.builder.finish(Exit::Return(result));
            }
        });
    }

    /// Lowers a condition, and gives the blocks where it is true and false.
    fn condition(&mut self, expr: &Expr) -> [BlockId; 2] {
        self.within(expr, |this| {
            let (test, sides, holds) = match &expr.kind {
                ExprKind::Primitive(primitive, args) if comparison(*primitive).is_some() => {
                    let (test, swapped, holds) = comparison(*primitive).expect("just tested");
                    let args = this.values(args);
                    (test, if swapped { [args[1], args[0]] } else { [args[0], args[1]] }, holds)
                }
                _ => (Test::Equal, [this.value(expr), 0.into()], false),
            };
            let (yes, no) = (this.builder.new_block(), this.builder.new_block());
            this.builder.branch(test, sides, yes, no);
            if holds { [yes, no] } else { [no, yes] }
        })
    }

    fn effects(&mut self, exprs: &[Expr]) -> Operand {
        exprs.iter().fold(0.into(), |_, expr| self.value(expr))
    }

    fn values(&mut self, exprs: &[Expr]) -> Args {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    fn value(&mut self, expr: &Expr) -> Operand {
        self.within(expr, |this| match &expr.kind {
            ExprKind::Constant(constant) => (*constant).into(),
            ExprKind::Local(local) => this.fixed[*local].unwrap_or_else(|| {
                this.builder.emit(Op::Get(Variable::Local(this.id, *local)), &[])
            }),
            ExprKind::SetLocal(local, value) => {
                let value = this.value(value);
                this.assign(*local, value)
            }
            ExprKind::Global(global) => {
                let variable = this.global(*global);
                this.builder.emit(Op::Get(variable), &[])
            }
            ExprKind::SetGlobal(global, value) => {
                let (value, variable) = (this.value(value), this.global(*global));
                this.builder.emit(Op::Set(variable), &[value]);
                value
            }
            ExprKind::Sequence(parts) => this.effects(parts),
            ExprKind::If(parts) => {
                let arms = this.condition(&parts[0]);
                this.choose(arms, |this, arm| this.value(&parts[1 + arm]))
            }
            ExprKind::While(parts) => this.repeat(&parts[0], &parts[1]),
            ExprKind::Break => {
                let exit = *this.loop_exit.get_or_insert_with(|| this.builder.new_block());
                stop(&mut this.builder, Exit::Jump(exit.into()))
            }
            ExprKind::Return(value) => {
                this.tail(value);
                this.builder.block = this.builder.new_block();
                0.into()
            }
            ExprKind::Apply(_) | ExprKind::Lambda(..) | ExprKind::Declare(_) => {
                unreachable!("the tree is first-order")
            }
            ExprKind::Call(callee, args) => {
                let args = this.values(args);
                let callee = this.shared.want(*callee, this.thread);
                this.builder.emit(Op::Call(callee), &args)
            }
            ExprKind::Primitive(primitive, _) if comparison(*primitive).is_some() => {
                let arms = this.condition(expr);
                this.choose(arms, |_, arm| i32::from(arm == 0).into())
            }
            // The handler's variables are static, so it must never be interrupted itself.
            ExprKind::Primitive(Primitive::MaskInterrupts(_), _)
                if this.thread == Thread::Handler =>
            {
                0.into()
            }
            ExprKind::Primitive(primitive, args) => {
                let args = this.values(args);
                primitive_value(&mut this.builder, *primitive, &args)
            }
        })
    }

    fn choose(
        &mut self,
        arms: [BlockId; 2],
        mut value_of: impl FnMut(&mut Self, usize) -> Operand,
    ) -> Operand {
        let (join, result) = self.builder.new_join();
        for (arm, block) in arms.into_iter().enumerate() {
            self.builder.block = block;
            let value = value_of(self, arm);
            self.builder.jump(join, &[value]);
        }
        self.builder.block = join;
        result.into()
    }

    fn repeat(&mut self, condition: &Expr, body: &Expr) -> Operand {
        let (header, outer_exit) = (self.builder.new_block(), self.loop_exit.take());
        self.builder.jump(header, &[]);
        self.builder.block = header;
        let [inside, after] = self.condition(condition);
        self.builder.block = inside;
        self.value(body);
        self.builder.jump(header, &[]);
        self.builder.block = after;
        if let Some(exit) = std::mem::replace(&mut self.loop_exit, outer_exit) {
            self.builder.jump(exit, &[]);
            self.builder.block = exit;
        }
        0.into()
    }

    fn global(&mut self, id: GlobalId) -> Variable {
        self.shared.globals[id].shared |= self.thread == Thread::Handler;
        Variable::Global(id)
    }

    fn assign(&mut self, local: LocalId, mut operand: Operand) -> Operand {
        let variable = Variable::Local(self.id, local);
        if self.shared.tree.functions[self.id].locals[local].is_some() {
            operand = self.name(operand, variable);
        }
        if self.assignments[local] == 1 {
            self.fixed[local] = Some(operand);
        } else {
            self.builder.emit(Op::Set(variable), &[operand]);
        }
        operand
    }

    /// A value that bears the variable's name, so that a debugger can show it.
    fn name(&mut self, operand: Operand, variable: Variable) -> Operand {
        let function = &self.builder.function;
        let last = function.blocks[self.builder.block].instrs.last();
        let is_read = matches!(last.map(|instr| instr.op), Some(Op::Get(Variable::Local(..))));
        let unnamed =
            operand.value().filter(|&v| !is_read && function.values[v].variable.is_none());
        let value = unnamed.or_else(|| self.builder.emit(Op::Copy, &[operand]).value());
        let value = value.expect("an instruction has a result");
        self.builder.function.values[value].variable = Some(variable);
        value.into()
    }
}

/// A comparison as a test, whether its sides are swapped, and the outcome that makes it true.
fn comparison(primitive: Primitive) -> Option<(Test, bool, bool)> {
    Some(match primitive {
        Primitive::Eq => (Test::Equal, false, true),
        Primitive::Ne => (Test::Equal, false, false),
        Primitive::Lt => (Test::Less, false, true),
        Primitive::Ge => (Test::Less, false, false),
        Primitive::Gt => (Test::Less, true, true),
        Primitive::Le => (Test::Less, true, false),
        _ => return None,
    })
}

fn primitive_value(builder: &mut Builder, primitive: Primitive, args: &[Operand]) -> Operand {
    use Primitive as P;
    let op = match primitive {
        P::Add => Op::Binary(Binary::Add),
        P::Sub => Op::Binary(Binary::Sub),
        P::Mul => Op::Binary(Binary::Mul),
        P::BitAnd => Op::Binary(Binary::And),
        P::BitOr => Op::Binary(Binary::Or),
        P::BitXor => Op::Binary(Binary::Xor),
        P::Shl => Op::Binary(Binary::Shl),
        P::Shr => Op::Binary(Binary::Shr),
        P::Signed(bytes) => Op::SignExtend(bytes),
        P::LastCell => Op::LastCell,
        P::ReadChar => Op::ReadChar,
        P::ReadNumber => Op::ReadNumber,
        P::PrintNumber => Op::PrintNumber,
        P::PortIn => Op::PortIn,
        P::Asm(id) => Op::Asm(id),
        P::Div | P::Rem => {
            if !matches!(args[1], Operand::Int(divisor) if divisor != 0) {
                let fault = builder.block_with(Exit::Fault(Fault::DivisionByZero));
                builder.require(Test::Equal, [args[1], 0.into()], false, fault);
            }
            Op::Binary(if primitive == P::Div { Binary::Div } else { Binary::Rem })
        }
        P::Unsigned(bytes) => {
            let mask = (u32::MAX >> (32 - 8 * bytes)).cast_signed();
            return builder.binary(Binary::And, args[0], mask);
        }
        P::GetChar => {
            let address = builder.binary(Binary::Add, args[0], args[1]);
            return builder.emit(Op::Load, &[address]);
        }
        P::SetChar => {
            let address = builder.binary(Binary::Add, args[0], args[1]);
            builder.emit(Op::Store, &[address, args[2]]);
            return args[2];
        }
        P::PrintChar => {
            builder.emit(Op::PrintChar, args);
            return args[0];
        }
        P::PortOut => {
            builder.emit(Op::PortOut, args);
            return args[1];
        }
        P::MaskInterrupts(masked) => {
            builder.emit(Op::MaskInterrupts(masked), &[]);
            return 0.into();
        }
        P::Halt => return stop(builder, Exit::Halt),
        P::Fault(fault) => return stop(builder, Exit::Fault(fault)),
        P::Eq | P::Ne | P::Lt | P::Gt | P::Le | P::Ge => unreachable!("a comparison is a branch"),
        P::Data(_) => unreachable!("the tree is first-order"),
    };
    builder.emit(op, args)
}

/// What follows goes into a block that nothing reaches.
fn stop(builder: &mut Builder, exit: Exit) -> Operand {
    builder.finish(exit);
    builder.block = builder.new_block();
    0.into()
}
