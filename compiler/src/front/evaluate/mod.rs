//! The reference evaluator: says what a program means by running its core tree directly.
//!
//! It shares nothing with the later stages, so that it can judge them. Its stacks are on the heap:
//! the depth of a program's recursion never touches the native stack.

mod arithmetic;
mod primitives;
mod terminal;
mod value;

pub use arithmetic::arithmetic;

use crate::front::tree::{Expr, ExprKind, FunctionId, GlobalId, Program};
use crate::support::fault::Fault;
use crate::support::source::Span;
use index_vec::IndexVec;
use primitives::World;
use std::io::{self, Read, Write};
use value::Value;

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

/// Output is buffered, and flushed before waiting for input and at the end.
pub fn evaluate(
    program: &Program,
    input: &mut dyn Read,
    output: &mut dyn Write,
    max_steps: Option<u64>,
) -> Evaluation {
    let mut evaluator = Evaluator {
        program,
        world: World::new(program, terminal::Terminal::new(input, output)),
        globals: program.globals.iter().map(|global| Value::from(global.initial)).collect(),
        tasks: vec![],
        values: vec![],
        frame: 0,
        in_library: false,
        place: program.functions[program.main].body.span,
        steps: 0,
    };
    let end = evaluator.run(max_steps.unwrap_or(u64::MAX)).err().unwrap_or(End::Finished);
    let end = evaluator.world.terminal.flush().err().unwrap_or(end);
    Evaluation { end, steps: evaluator.steps }
}

enum Task<'a> {
    /// Push the expression's value.
    Evaluate(&'a Expr),
    /// Evaluate these in turn, and leave the last value in place of the one on top.
    Continue(&'a [Expr]),
    /// Complete an expression whose operands, or whose condition, are on top.
    Finish(&'a Expr),
    /// Drop the value of a loop's body and test its condition again.
    Repeat(&'a Expr),
    Return {
        frame: usize,
        in_library: bool,
    },
}

struct Evaluator<'a> {
    program: &'a Program,
    world: World<'a>,
    globals: IndexVec<GlobalId, Value>,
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
    fn run(&mut self, max_steps: u64) -> Result<(), End> {
        self.call(self.program.main)?;
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Evaluate(_) if self.steps == max_steps => return Err(End::StepLimit),
                Task::Evaluate(expr) => self.begin(expr),
                Task::Continue(rest) => {
                    self.pop();
                    self.begin_sequence(rest);
                }
                Task::Finish(expr) => self.finish(expr)?,
                Task::Repeat(expr) => {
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
        Ok(())
    }

    fn begin(&mut self, expr: &'a Expr) {
        self.steps += 1;
        let operands = match &expr.kind {
            ExprKind::Constant(constant) => return self.values.push(Value::from(*constant)),
            ExprKind::Local(id) => return self.values.push(self.values[self.frame + id.index()]),
            ExprKind::Global(id) => return self.values.push(self.globals[*id]),
            ExprKind::Sequence(parts) => return self.begin_sequence(parts),
            ExprKind::If(_) | ExprKind::While(_) => &expr.children()[..1],
            _ => expr.children(),
        };
        self.tasks.push(Task::Finish(expr));
        self.tasks.extend(operands.iter().rev().map(Task::Evaluate));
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
        match &expr.kind {
            ExprKind::SetLocal(id, _) => self.values[self.frame + id.index()] = self.top(),
            ExprKind::SetGlobal(id, _) => self.globals[*id] = self.top(),
            ExprKind::If(parts) => {
                let taken = if self.pop().is_true() { 1 } else { 2 };
                self.tasks.push(Task::Evaluate(&parts[taken]));
            }
            // A false condition is 0, which is also the value of the loop.
            ExprKind::While(_) if !self.top().is_true() => {}
            ExprKind::While(parts) => {
                self.pop();
                self.tasks.extend([Task::Repeat(expr), Task::Evaluate(&parts[1])]);
            }
            ExprKind::Call(id, _) => self.call(*id)?,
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

    /// The arguments on top of the stack become the first locals.
    fn call(&mut self, id: FunctionId) -> Result<(), End> {
        let function = &self.program.functions[id];
        let arguments = self.values.len() - function.arity;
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

    fn top(&self) -> Value {
        *self.values.last().expect("an operand is on the stack")
    }

    fn pop(&mut self) -> Value {
        self.values.pop().expect("an operand is on the stack")
    }
}
