//! Statements, branches, loops, bindings and calls.

use super::{Generator, Node, Type, fixed, int, op};

impl Generator {
    /// An expression in a scope of its own.
    pub(super) fn part(&mut self, ty: Type, size: usize) -> Node {
        self.scoped(|this| this.expr(ty, size))
    }

    pub(super) fn body(&mut self, ty: Type, size: usize) -> Vec<Node> {
        let (before, last) = self.split(size);
        let mut parts = self.statements(before);
        parts.push(self.expr(ty, last));
        parts
    }

    /// A form that can yield any type.
    pub(super) fn compound(&mut self, ty: Type, size: usize) -> Node {
        let (first, rest) = self.split(size);
        let callees: Vec<_> = self.functions.iter().filter(|f| f.result == ty).cloned().collect();
        match self.rng.u8(..14) {
            0..5 if !callees.is_empty() => {
                let callee = self.pick(&callees);
                self.call(&callee, size)
            }
            5 => Node::form(ty, "do", self.body(ty, size)),
            6 => self.scoped(|this| {
                let types: Vec<_> = (0..this.rng.usize(1..3)).map(|_| this.any_type()).collect();
                let values: Vec<_> =
                    types.iter().map(|&ty| this.part(ty, first / types.len())).collect();
                let bindings = types
                    .iter()
                    .zip(values)
                    .map(|(&ty, e)| Node::list([this.declare(ty, true), e]));
                let bindings = Node::list(bindings);
                Node::form(ty, "let", [bindings].into_iter().chain(this.body(ty, rest)))
            }),
            7 | 8 => self.assignment(ty, size),
            9 => {
                let mut clauses: Vec<_> = (0..2)
                    .map(|_| {
                        Node::list([
                            self.scoped(|this| this.condition(first / 2)),
                            self.part(ty, rest / 3),
                        ])
                    })
                    .collect();
                if ty != Type::Number || self.rng.bool() {
                    clauses.push(Node::list([fixed("else"), self.part(ty, rest / 3)]));
                }
                Node::form(ty, "cond", clauses)
            }
            10 if ty == Type::Number => {
                op(self.pick(&["and", "or"]), [self.part(ty, first), self.part(ty, rest)])
            }
            _ => {
                let test = self.scoped(|this| this.condition(first));
                Node::form(ty, "if", [test, self.part(ty, rest / 2), self.part(ty, rest / 2)])
            }
        }
    }

    fn assignment(&mut self, ty: Type, size: usize) -> Node {
        let Some(target) = self.variable(|variable| variable.assignable && variable.ty == ty)
        else {
            return self.expr(ty, size);
        };
        let mut value = self.expr(ty, size);
        if ty == Type::Number && self.rng.bool() {
            value = op(self.operator(), [Node::word(ty, &target.name), value]);
        }
        if ty == Type::Number && self.rng.u8(..3) == 0 {
            value = op(self.style.narrowing(&mut self.rng), [value]);
        }
        Node::form(ty, "set!", [fixed(target.name), value])
    }

    pub(super) fn statements(&mut self, mut size: usize) -> Vec<Node> {
        let mut statements = vec![];
        while size > 1 {
            let share = self.rng.usize(2..=size.min(8 + size / 3));
            statements.push(self.statement(share - 1));
            size -= share;
        }
        statements
    }

    fn statement(&mut self, size: usize) -> Node {
        let ty = self.any_type();
        match self.rng.u8(..20) {
            0..6 if self.style.loops => self.scoped(|this| this.repetition(size)),
            6..9 => self.assignment(ty, size),
            9 | 10 => {
                let value = self.expr(ty, size);
                self.define(ty, value)
            }
            11 | 12 => {
                let test = self.scoped(|this| this.condition(size / 2));
                let mut body = self.scoped(|this| this.statements(size / 2 + 2));
                body.extend((self.rng.u8(..12) == 0).then(|| op("halt", [])));
                op(self.pick(&["when", "unless"]), [test].into_iter().chain(body))
            }
            13..16 if self.style.strings => self.store(size),
            16 | 17 if self.style.macros => self.macro_call(size),
            18 if self.style.unbounded => match self.rng.bool() {
                true => self.scan(size / 2),
                false => self.lookup(size / 2),
            },
            18 => self.expr(ty, size + 1),
            19 if self.style.loops && self.rng.u8(..3) == 0 => self.shape_for_speed(size),
            _ => {
                let value = self.expr(ty, size);
                self.observe(value)
            }
        }
    }

    fn macro_call(&mut self, size: usize) -> Node {
        let mut number =
            || self.variable(|variable| variable.assignable && variable.ty == Type::Number);
        match (number(), number()) {
            (Some(a), Some(b)) if a.name != b.name => op("swap", [fixed(a.name), fixed(b.name)]),
            _ => op("twice", self.scoped(|this| this.statements(size / 2 + 2))),
        }
    }

    fn repetition(&mut self, size: usize) -> Node {
        match self.rng.u8(..10) {
            0..3 => {
                let count =
                    if self.rng.u8(..10) == 0 { int(self.rng.i32(254..259)) } else { self.count() };
                let header = Node::list([self.declare(Type::Number, false), count]);
                op("dotimes", [header].into_iter().chain(self.statements(size + 2)))
            }
            3 if self.style.strings => self.walk(size),
            4 if self.style.strings => self.fill(size),
            7 => self.accumulation(size),
            5 => {
                let source = op("readchar", []);
                let byte = self.declare(Type::Number, true);
                let test = op("set!", [byte.clone(), source]);
                self.loop_over(byte, int(0), test, size, None)
            }
            6 => {
                let start = op(self.pick(&["u8", "u16"]), [self.leaf()]);
                let name = self.declare(Type::Number, false);
                let (operator, by) = self.pick(&[("shr", 1), ("shr", 4), ("/", 2), ("/", 10)]);
                let next = op(operator, [name.clone(), fixed(by)]);
                self.loop_over(name.clone(), start, name, size, Some(next))
            }
            _ => self.counting_loop(size),
        }
    }

    /// A variable that changes by the same rule many times, so that its range is hard to bound.
    fn accumulation(&mut self, size: usize) -> Node {
        let rounds = match self.rng.u8(..3) {
            0 => int(self.pick(&[15, 16, 100, 127, 128, 129, 255, 256, 257, 1000])),
            _ => op(self.pick(&["u8", "i8"]), [self.leaf()]),
        };
        let start = self.leaf();
        let total = self.declare(Type::Number, true);
        let header = Node::list([self.declare(Type::Number, false), rounds]);
        let value = op(self.operator(), [total.clone(), self.part(Type::Number, size)]);
        let mut step = op("set!", [total.clone(), value]);
        if self.rng.bool() {
            let guard = op(self.comparison(), [total.clone(), self.constant()]);
            step = op("if", [guard, step, op("set!", [total.clone(), self.leaf()])]);
        }
        let result = self.observe(Node { ty: Type::Number, ..total.clone() });
        op("let", [Node::list([Node::list([total, start])]), op("dotimes", [header, step]), result])
    }

    /// A counter that runs up or down, often across the edge of a width.
    fn counting_loop(&mut self, size: usize) -> Node {
        let (step, rounds) = (self.pick(&[1, 1, 1, -1, -1, 2, 3, -7, 100]), self.rng.i32(0..7));
        let end = self.style.number(&mut self.rng).clamp(i32::MIN + 1000, i32::MAX - 1000);
        let start = match self.rng.bool() {
            true => int(end - step * rounds),
            false => op("-", [fixed(end), op("*", [fixed(step), self.count()])]),
        };
        let name = self.declare(Type::Number, false);
        let comparison = self.pick(if step > 0 { &["<", "<=", "!="] } else { &[">", ">=", "!="] });
        let mut test = op(comparison, [name.clone(), int(end)]);
        if self.rng.u8(..5) == 0 {
            test = op("and", [test, self.scoped(|this| this.condition(2))]);
        }
        let next = op("+", [name.clone(), int(step)]);
        self.loop_over(name, start, test, size, Some(next))
    }

    pub(super) fn loop_over(
        &mut self,
        name: Node,
        start: Node,
        test: Node,
        size: usize,
        next: Option<Node>,
    ) -> Node {
        let mut body = self.scoped(|this| this.statements(size + 2));
        if let Some(next) = next {
            let place = if self.rng.u8(..4) == 0 { 0 } else { body.len() };
            body.insert(place, Node::form(Type::Fixed, "set!", [name.clone(), next]));
        }
        let repeated = op("while", [test].into_iter().chain(body));
        op("let", [Node::list([Node::list([name, start])]), repeated])
    }
}
