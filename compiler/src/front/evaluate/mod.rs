//! The reference evaluator: says what a program means by running its core tree directly.
//!
//! It shares nothing with the later stages, so that it can judge them. Its stacks are on the heap:
//! the depth of a program's recursion never touches the native stack.

mod arithmetic;
mod compile_time;
mod heap;
mod memory;
mod primitives;
mod terminal;
mod value;

pub use arithmetic::arithmetic;
pub use compile_time::{Computer, Refusal};
pub use memory::Memory;
pub use value::{ObjectId, Provenance, Value};

use crate::front::tree::{DataOp, Expr, ExprKind, FunctionId, LocalId, Primitive, Program};
use crate::support::fault::Fault;
use crate::support::source::Span;
use primitives::World;
use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use terminal::Terminal;

/// The values and unfinished forms that may be pending at once: about 100 MB.
const MAX_PENDING: usize = 4_000_000;

/// How a run went.
#[derive(Debug)]
pub struct Evaluation {
    pub end: End,
    /// The count of expressions begun.
    pub steps: u64,
}

#[derive(Debug)]
pub enum End {
    /// The program finished, halted, or read on after the end of its input.
    Finished,
    /// The span is in the user's program, also for a fault inside the library.
    Fault(Fault, Span),
    StepLimit,
    /// Inline assembly was reached, which only the machine can run.
    NeedsMachine(Span),
    Io(io::Error),
}

/// Runs a program from its start.
pub fn evaluate(
    program: &Program,
    input: &mut dyn Read,
    output: &mut dyn Write,
    max_steps: Option<u64>,
) -> Evaluation {
    let call = Call { function: program.main, arguments: vec![], max_steps, interrupt: None };
    call.run(program, &mut Memory::default(), input, output).1
}

/// One call of a function, in a memory that earlier calls may have changed.
pub struct Call<'a> {
    pub function: FunctionId,
    pub arguments: Vec<Value>,
    pub max_steps: Option<u64>,
    /// Once this is set, the run ends as at its step limit.
    pub interrupt: Option<&'a AtomicBool>,
}

impl Call<'_> {
    /// There is a value if the function returned. It is good until the next call, which may collect
    /// it. Output is buffered, and flushed before waiting for input and at the end.
    pub fn run(
        self,
        program: &Program,
        memory: &mut Memory,
        input: &mut dyn Read,
        output: &mut dyn Write,
    ) -> (Option<Value>, Evaluation) {
        memory.load(program);
        let mut evaluator = Evaluator {
            program,
            world: World { memory, terminal: Terminal::new(input, output) },
            tasks: vec![],
            values: self.arguments,
            frame: 0,
            in_library: false,
            place: program.functions[self.function].body.span,
            steps: 0,
        };
        let must_stop = |steps| {
            self.max_steps == Some(steps)
                || self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed))
        };
        let result = evaluator.run(self.function, must_stop);
        let value = result.as_ref().ok().copied();
        let end = evaluator.world.terminal.flush().and(result).err().unwrap_or(End::Finished);
        (value, Evaluation { end, steps: evaluator.steps })
    }
}

enum Task<'a> {
    /// Push the expression's value.
    Evaluate(&'a Expr),
    /// Evaluate these in turn, and leave the last value in place of the one on top.
    Continue(&'a [Expr]),
    /// Complete an expression whose operands, or whose condition, are on top.
    Finish(&'a Expr),
    /// Act on a loop's condition, which is on top of so many other values.
    Test(&'a Expr, usize),
    /// Drop the value of a loop's body, and test its condition again.
    Repeat(&'a Expr, usize),
    Return {
        frame: usize,
        in_library: bool,
    },
}

struct Evaluator<'a> {
    program: &'a Program,
    world: World<'a>,
    tasks: Vec<Task<'a>>,
    /// The locals of each active call, each followed by its operands so far.
    values: Vec<Value>,
    /// Where the current call's locals start.
    frame: usize,
    in_library: bool,
    /// The user's form in hand.
    place: Span,
    steps: u64,
}

impl<'a> Evaluator<'a> {
    fn run(&mut self, function: FunctionId, must_stop: impl Fn(u64) -> bool) -> Result<Value, End> {
        self.call(function, self.values.len())?;
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Evaluate(_) if must_stop(self.steps) => return Err(End::StepLimit),
                Task::Evaluate(expr) => self.begin(expr),
                Task::Continue(rest) => {
                    self.pop();
                    self.begin_sequence(rest);
                }
                Task::Finish(expr) => self.finish(expr)?,
                Task::Test(expr, height) => {
                    if self.pop().is_true() {
                        let body = Task::Evaluate(&expr.children()[1]);
                        self.tasks.extend([Task::Repeat(expr, height), body]);
                    } else {
                        self.values.push(Value::Number(0));
                    }
                }
                Task::Repeat(expr, _) => {
                    self.pop();
                    self.tasks.push(Task::Evaluate(expr));
                }
                Task::Return { frame, in_library } => {
                    let result = self.pop();
                    self.values.truncate(self.frame);
                    self.values.push(result);
                    (self.frame, self.in_library) = (frame, in_library);
                }
            }
        }
        Ok(self.pop())
    }

    fn begin(&mut self, expr: &'a Expr) {
        self.steps += 1;
        let memory = &*self.world.memory;
        let value = match &expr.kind {
            ExprKind::Constant(constant) => memory.constant(*constant),
            ExprKind::Local(id) => memory.contents(self.values[self.frame + id.index()]),
            ExprKind::Global(id) => memory.contents(memory.globals[*id]),
            ExprKind::Lambda(id, captured) => self.closure(*id, captured),
            ExprKind::Declare(locals) => {
                locals.iter().for_each(|&id| *self.slot(id) = Value::Number(0));
                Value::Number(0)
            }
            ExprKind::Break => self.leave_loop(),
            ExprKind::Sequence(parts) => return self.begin_sequence(parts),
            ExprKind::Return(value) => {
                while self.tasks.pop_if(|task| !matches!(task, Task::Return { .. })).is_some() {}
                return self.tasks.push(Task::Evaluate(value));
            }
            ExprKind::While(parts) => {
                let test = Task::Test(expr, self.values.len());
                return self.tasks.extend([test, Task::Evaluate(&parts[0])]);
            }
            ExprKind::If(parts) => {
                return self.tasks.extend([Task::Finish(expr), Task::Evaluate(&parts[0])]);
            }
            _ => {
                self.tasks.push(Task::Finish(expr));
                return self.tasks.extend(expr.children().iter().rev().map(Task::Evaluate));
            }
        };
        self.values.push(value);
    }

    fn leave_loop(&mut self) -> Value {
        loop {
            let task = self.tasks.pop().expect("a break is inside a loop");
            if let Task::Test(_, height) | Task::Repeat(_, height) = task {
                self.values.truncate(height);
                return Value::Number(0);
            }
        }
    }

    /// A variable moves into a cell when the first closure captures it.
    fn closure(&mut self, function: FunctionId, captured: &[Expr]) -> Value {
        let heap = &mut self.world.memory.heap;
        let mut cell = |variable: &Expr| {
            let ExprKind::Local(id) = variable.kind else { unreachable!("a local is captured") };
            let slot = &mut self.values[self.frame + id.index()];
            if !matches!(slot, Value::Cell(_)) {
                *slot = Value::Cell(heap.allocate([*slot]));
            }
            *slot
        };
        let cells: Vec<_> = captured.iter().map(&mut cell).collect();
        Value::Closure(function, heap.allocate(cells))
    }

    fn begin_sequence(&mut self, parts: &'a [Expr]) {
        match parts {
            [] => self.values.push(Value::Number(0)),
            [last] => self.tasks.push(Task::Evaluate(last)),
            [first, rest @ ..] => self.tasks.extend([Task::Continue(rest), Task::Evaluate(first)]),
        }
    }

    fn finish(&mut self, expr: &'a Expr) -> Result<(), End> {
        if !self.in_library {
            self.place = expr.span;
        }
        let memory = &mut *self.world.memory;
        if memory.heap.wants_collection(self.values.len()) {
            memory.collect(&self.values).map_err(|fault| End::Fault(fault, self.place))?;
        }
        let top = self.values.last().copied();
        let mut assign = |slot: &mut Value| {
            let place =
                if let Value::Cell(cell) = *slot { &mut memory.heap[cell][0] } else { slot };
            *place = top.expect("the value is on the stack");
        };
        match &expr.kind {
            ExprKind::SetLocal(id, _) => assign(&mut self.values[self.frame + id.index()]),
            ExprKind::SetGlobal(id, _) => assign(&mut memory.globals[*id]),
            ExprKind::If(parts) => {
                let taken = if self.pop().is_true() { 1 } else { 2 };
                self.tasks.push(Task::Evaluate(&parts[taken]));
            }
            ExprKind::Call(id, arguments) => self.call(*id, arguments.len())?,
            ExprKind::Apply(parts) => self.call_value(parts.len() - 1)?,
            ExprKind::Primitive(Primitive::Data(DataOp::Spread), _) => {
                let (mut list, first) = (self.pop(), self.values.len());
                while let Value::Pair(pair, _) = list {
                    self.values.push(self.world.memory.heap[pair][0]);
                    list = self.world.memory.heap[pair][1];
                }
                self.call_value(self.values.len() - first)?;
            }
            ExprKind::Primitive(primitive, operands) => {
                let start = self.values.len() - operands.len();
                let result = self.world.apply(*primitive, &self.values[start..], self.place)?;
                self.values.truncate(start);
                self.values.push(result);
            }
            _ => unreachable!("other expressions need no finishing"),
        }
        Ok(())
    }

    /// Calls the value that lies under so many arguments.
    fn call_value(&mut self, count: usize) -> Result<(), End> {
        let head = self.values.remove(self.values.len() - count - 1);
        let (Value::Function(id) | Value::Closure(id, _)) = head else {
            return Err(End::Fault(Fault::WrongType, self.place));
        };
        let callee = self.program.callee(id, count);
        self.call(callee.ok_or(End::Fault(Fault::WrongArgumentCount, self.place))?, count)?;
        if let Value::Closure(_, cells) = head {
            for (index, &local) in self.program.functions[id].linkage.captures.iter().enumerate() {
                *self.slot(local) = self.world.memory.heap[cells][index];
            }
        }
        Ok(())
    }

    /// So many arguments on top of the stack become the first locals.
    fn call(&mut self, id: FunctionId, count: usize) -> Result<(), End> {
        let function = &self.program.functions[id];
        let arguments = self.values.len() - count;
        if function.linkage.has_rest {
            let others = self.values.split_off(arguments + function.required());
            self.values.push(self.world.memory.list(&others));
        }
        if let Some(Task::Return { .. }) = self.tasks.last() {
            // The caller has nothing left to do, so the callee takes over its frame.
            self.values.drain(self.frame..arguments);
        } else {
            self.tasks.push(Task::Return { frame: self.frame, in_library: self.in_library });
            self.frame = arguments;
        }
        self.values.resize(self.frame + function.locals.len(), Value::Number(0));
        if self.values.len() + self.tasks.len() > MAX_PENDING {
            return Err(End::Fault(Fault::StackOverflow, self.place));
        }
        self.in_library = function.in_library;
        self.tasks.push(Task::Evaluate(&function.body));
        Ok(())
    }

    fn slot(&mut self, id: LocalId) -> &mut Value {
        &mut self.values[self.frame + id.index()]
    }

    fn pop(&mut self) -> Value {
        self.values.pop().expect("an operand is on the stack")
    }
}
