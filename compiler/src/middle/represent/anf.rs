//! A-normal form (ANF): every operand is a local or a constant, so every value has a name.
//!
//! ```text
//! (cons (f x) (g y))   =>   t1 = call f x;  t2 = call g y;  return cons t1 t2
//! ```
//!
//! The analyses can then give a type to each value, and say that `t1` is live while `g` runs. A
//! variable that closures share is touched only by `Copy`, `Declare` and `Lambda`.
//! See Flanagan, Sabry, Duba and Felleisen, "The Essence of Compiling with Continuations".

use crate::front::tree::{
    Constant, Expr, ExprKind, Function, FunctionId, GlobalId, LocalId, Primitive,
};
use crate::support::source::Span;
use index_vec::{IndexVec, index_vec};

index_vec::define_index_type! { pub struct StepId = u32; }

pub type Block = Vec<StepId>;

pub struct Body {
    pub parameters: Vec<LocalId>,
    /// In the order of the source, but each `If` and `While` comes after its blocks.
    pub steps: IndexVec<StepId, Step>,
    pub block: Block,
    /// The function's own locals, and then the new temporaries.
    pub locals: IndexVec<LocalId, Usage>,
    /// Whether it yields a closure that it has made.
    pub makes_closure: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// It captures this variable, or a closure that it makes does.
    pub is_shared: bool,
    assignments: u32,
    holds_lambda: bool,
    has_value: bool,
    is_captured_early: bool,
}

impl Usage {
    /// Whether the function gives it one value, before any closure captures it.
    pub fn is_settled(self) -> bool {
        self.assignments == 1 && !self.is_captured_early
    }
}

pub struct Step {
    pub op: Op,
    pub operands: Vec<Atom>,
    pub destination: Destination,
    pub span: Span,
    pub scope: Option<LocalId>,
    pub is_in_loop: bool,
}

#[derive(Clone, Copy)]
pub enum Atom {
    Local(LocalId),
    Constant(Constant),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    Nowhere,
    Local(LocalId),
    Return,
}

pub enum Op {
    Copy,
    /// A copy of a value that a test has just found true, or false.
    Tested(bool),
    Global(GlobalId),
    SetGlobal(GlobalId),
    Declare(Vec<LocalId>),
    Lambda(FunctionId),
    Call(FunctionId),
    Apply,
    Primitive(Primitive),
    If([Block; 2]),
    /// A condition, which computes the operand, and a body.
    While([Block; 2]),
    Break,
}

impl Step {
    pub fn locals(&self) -> impl Iterator<Item = LocalId> {
        self.operands.iter().filter_map(|atom| match *atom {
            Atom::Local(local) => Some(local),
            Atom::Constant(_) => None,
        })
    }
}

const ZERO: Atom = Atom::Constant(Constant::Int(0));

impl Body {
    pub fn of(function: &Function, is_main: bool) -> Self {
        let mut locals = index_vec![Usage::default(); function.locals.len()];
        locals.iter_mut().take(function.arity).for_each(|usage| usage.assignments = 1);
        function.linkage.captures.iter().for_each(|&local| locals[local].is_shared = true);
        for expr in function.body.descendants() {
            match &expr.kind {
                ExprKind::SetLocal(local, value) => {
                    locals[*local].assignments += 1;
                    locals[*local].holds_lambda |= matches!(value.kind, ExprKind::Lambda(..));
                }
                ExprKind::Lambda(_, captured) => {
                    for variable in captured {
                        let ExprKind::Local(local) = variable.kind else { continue };
                        locals[local].is_shared = true;
                    }
                }
                _ => {}
            }
        }
        let (parameters, steps, block) = Default::default();
        let mut flattener = Flattener {
            body: Self { parameters, steps, block, locals, makes_closure: false },
            span: function.body.span,
            scope: function.arity.checked_sub(1).map(LocalId::new),
            is_in_loop: false,
        };
        flattener.receive_parameters(function.arity);
        flattener
            .expr(&function.body, if is_main { Destination::Nowhere } else { Destination::Return });
        flattener.body
    }
}

struct Flattener {
    /// Its `block` is the one that is being filled.
    body: Body,
    span: Span,
    scope: Option<LocalId>,
    is_in_loop: bool,
}

impl Flattener {
    /// A parameter that a closure captures arrives in a temporary.
    fn receive_parameters(&mut self, arity: usize) {
        let all = (0..arity).map(LocalId::new);
        let shared: Vec<_> =
            all.clone().filter(|&local| self.body.locals[local].is_shared).collect();
        if !shared.is_empty() {
            self.push(Op::Declare(shared), vec![], Destination::Nowhere);
        }
        for local in all {
            let arrival = if self.body.locals[local].is_shared { self.temporary() } else { local };
            self.body.parameters.push(arrival);
            if arrival != local {
                self.push(Op::Copy, vec![Atom::Local(arrival)], Destination::Local(local));
            }
        }
    }

    fn temporary(&mut self) -> LocalId {
        self.body.locals.push(Usage { assignments: 1, ..Usage::default() })
    }

    fn push(&mut self, op: Op, operands: Vec<Atom>, destination: Destination) {
        if let Destination::Local(local) = destination {
            self.body.locals[local].has_value = true;
        }
        let (span, scope, is_in_loop) = (self.span, self.scope, self.is_in_loop);
        let step =
            self.body.steps.push(Step { op, operands, destination, span, scope, is_in_loop });
        self.body.block.push(step);
    }

    fn copy(&mut self, atom: Atom, destination: Destination) {
        if destination != Destination::Nowhere {
            self.push(Op::Copy, vec![atom], destination);
        }
    }

    fn block<T>(&mut self, fill: impl FnOnce(&mut Self) -> T) -> (Block, T) {
        let outer = std::mem::take(&mut self.body.block);
        let result = fill(self);
        (std::mem::replace(&mut self.body.block, outer), result)
    }

    fn saved(&mut self, expr: &Expr) -> Atom {
        let temporary = self.temporary();
        self.expr(expr, Destination::Local(temporary));
        Atom::Local(temporary)
    }

    fn atom(&mut self, expr: &Expr) -> Atom {
        match expr.kind {
            ExprKind::Constant(constant) => Atom::Constant(constant),
            ExprKind::Local(local) if !self.body.locals[local].is_shared => Atom::Local(local),
            ExprKind::SetLocal(local, _) if !self.body.locals[local].is_shared => {
                self.expr(expr, Destination::Nowhere);
                Atom::Local(local)
            }
            _ => self.saved(expr),
        }
    }

    /// A variable is copied if a later operand could assign it.
    fn atoms(&mut self, exprs: &[Expr]) -> Vec<Atom> {
        let last_action = exprs.iter().rposition(|expr| !expr.children().is_empty());
        let atom = |(index, expr): (usize, &Expr)| match expr.kind {
            ExprKind::Local(local) | ExprKind::SetLocal(local, _)
                if Some(index) < last_action && self.body.locals[local].assignments > 1 =>
            {
                self.saved(expr)
            }
            _ => self.atom(expr),
        };
        exprs.iter().enumerate().map(atom).collect()
    }

    fn expr(&mut self, expr: &Expr, destination: Destination) {
        let outer = (self.span, self.scope);
        (self.span, self.scope) = (expr.span, expr.scope.or(self.scope));
        self.flatten(expr, destination);
        (self.span, self.scope) = outer;
    }

    fn flatten(&mut self, expr: &Expr, destination: Destination) {
        let op = match &expr.kind {
            ExprKind::Constant(constant) => {
                return self.copy(Atom::Constant(*constant), destination);
            }
            ExprKind::Local(local) => {
                let is_result = destination == Destination::Return;
                self.body.makes_closure |= is_result && self.body.locals[*local].holds_lambda;
                return self.copy(Atom::Local(*local), destination);
            }
            ExprKind::SetLocal(local, value) if self.body.locals[*local].is_shared => {
                let value = self.atom(value);
                self.copy(value, Destination::Local(*local));
                return self.copy(value, destination);
            }
            ExprKind::SetLocal(local, value) => {
                self.expr(value, Destination::Local(*local));
                return self.copy(Atom::Local(*local), destination);
            }
            ExprKind::Sequence(parts) => {
                let Some((last, others)) = parts.split_last() else {
                    return self.copy(ZERO, destination);
                };
                others.iter().for_each(|part| self.expr(part, Destination::Nowhere));
                return self.expr(last, destination);
            }
            ExprKind::If(parts) => return self.branch(parts, destination),
            ExprKind::While(parts) => {
                let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
                let (condition, test) = self.block(|this| this.atom(&parts[0]));
                let (body, ()) = self.block(|this| this.expr(&parts[1], Destination::Nowhere));
                self.is_in_loop = was_in_loop;
                self.push(Op::While([condition, body]), vec![test], Destination::Nowhere);
                return self.copy(ZERO, destination);
            }
            ExprKind::Break => return self.push(Op::Break, vec![], Destination::Nowhere),
            ExprKind::Return(value) => return self.expr(value, Destination::Return),
            ExprKind::Lambda(id, captured) => return self.lambda(*id, captured, destination),
            ExprKind::Declare(locals) => Op::Declare(locals.clone()),
            ExprKind::Global(id) => Op::Global(*id),
            ExprKind::SetGlobal(id, _) => Op::SetGlobal(*id),
            ExprKind::Call(id, _) => Op::Call(*id),
            ExprKind::Apply(_) => Op::Apply,
            ExprKind::Primitive(primitive, _) => Op::Primitive(*primitive),
        };
        let operands = self.atoms(expr.children());
        self.push(op, operands, destination);
    }

    fn branch(&mut self, [test, arms @ ..]: &[Expr; 3], destination: Destination) {
        let test = self.atom(test);
        let arms = [true, false].map(|truth| {
            let arm = &arms[usize::from(!truth)];
            let fill = |this: &mut Self| match (test, &arm.kind) {
                (Atom::Local(tested), ExprKind::Local(local)) if tested == *local => {
                    this.push(Op::Tested(truth), vec![test], destination);
                }
                _ => this.expr(arm, destination),
            };
            self.block(fill).0
        });
        self.push(Op::If(arms), vec![test], Destination::Nowhere);
    }

    fn lambda(&mut self, id: FunctionId, captured: &[Expr], destination: Destination) {
        let variable = |expr: &Expr| {
            let ExprKind::Local(local) = expr.kind else { unreachable!("a local is captured") };
            let usage = &mut self.body.locals[local];
            usage.is_captured_early |= !usage.has_value;
            Atom::Local(local)
        };
        let operands = captured.iter().map(variable).collect();
        self.body.makes_closure |= destination == Destination::Return;
        self.push(Op::Lambda(id), operands, destination);
    }
}
