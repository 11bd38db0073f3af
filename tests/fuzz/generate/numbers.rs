//! Expressions that yield numbers.

use super::{Generator, Node, Type, fixed, int, op};

const COMPARISONS: [&str; 6] = ["=", "!=", "<", ">", "<=", ">="];
const LIBRARY: [&str; 8] =
    ["abs", "abs", "digit?", "alpha?", "space?", "upcase", "downcase", "upper?"];

impl Generator {
    pub(super) fn number(&mut self, size: usize) -> Node {
        if size <= 1 {
            return self.leaf();
        }
        let size = size - 1;
        match self.rng.u8(..24) {
            0..3 => op(self.style.narrowing(&mut self.rng), [self.expr(Type::Number, size)]),
            3..5 => self.condition(size + 1),
            5 => op(self.pick(&["-", "bit-not", "not"]), [self.part(Type::Number, size)]),
            6 => {
                let value = self.expr(Type::Number, size);
                self.observe(value)
            }
            7 => {
                let operands: Vec<_> = (0..3).map(|_| self.expr(Type::Number, size / 3)).collect();
                op(self.pick(&["+", "-"]), operands)
            }
            8..13 if self.style.strings => self.number_from_string(size),
            13..16 if self.style.library => self.library_call(size),
            _ => self.arithmetic(size),
        }
    }

    pub(super) fn operator(&mut self) -> &'static str {
        self.style.operators[self.rng.usize(..self.style.operators.len())]
    }

    fn arithmetic(&mut self, size: usize) -> Node {
        let operator = self.operator();
        let (left, right) = self.split(size);
        let left = self.expr(Type::Number, left);
        let right = match operator {
            "shl" | "shr" if self.rng.u8(..4) > 0 => {
                int(self.rng.i32(0..=8 * self.style.width as i32 + 1))
            }
            "/" | "%" | "*" if self.rng.bool() => self.constant(),
            _ => self.expr(Type::Number, right),
        };
        op(operator, [left, right])
    }

    fn library_call(&mut self, size: usize) -> Node {
        let (first, second) = self.split(size);
        let first = self.expr(Type::Number, first);
        match self.rng.u8(..8) {
            0..3 => op(self.pick(&["min", "max"]), [first, self.expr(Type::Number, second)]),
            3 => op("printhex", [first, int(self.rng.i32(1..=8))]),
            4 if self.style.prints_numbers => op("printunsigned", [first]),
            _ => op(self.pick(&LIBRARY), [first]),
        }
    }

    pub(super) fn condition(&mut self, size: usize) -> Node {
        let (left, right) = self.split(size.saturating_sub(1));
        match self.rng.u8(..10) {
            0 => self.leaf(),
            1 => op("bit-and", [self.expr(Type::Number, size), self.constant()]),
            2 | 3 if size > 2 => {
                let parts = [left, right].map(|size| self.scoped(|this| this.condition(size)));
                op(self.pick(&["and", "or"]), parts)
            }
            _ => {
                let left = if left > 1 { self.expr(Type::Number, left) } else { self.unknown() };
                op(self.comparison(), [left, self.expr(Type::Number, right)])
            }
        }
    }

    pub(super) fn comparison(&mut self) -> &'static str {
        self.pick(&COMPARISONS)
    }

    pub(super) fn leaf(&mut self) -> Node {
        if self.rng.u8(..10) < 3 { self.constant() } else { self.unknown() }
    }

    /// A variable or an input, which folding is unlikely to see through.
    fn unknown(&mut self) -> Node {
        match self.variable(|variable| variable.ty == Type::Number) {
            Some(variable) if self.rng.u8(..6) > 0 => Node::word(Type::Number, variable.name),
            _ => self.input(),
        }
    }

    pub(super) fn constant(&mut self) -> Node {
        int(self.style.number(&mut self.rng))
    }

    pub(super) fn input(&mut self) -> Node {
        let byte = || op("readchar", []);
        let whole = match self.rng.usize(1..=self.style.width) {
            _ if self.style.reads_numbers => op("readnumber", []),
            1 if self.style.library && self.rng.u8(..4) == 0 => {
                op("port-in", [fixed(self.pick(&[0, 9]))])
            }
            bytes => (1..bytes as i32)
                .fold(byte(), |low, at| op("bit-or", [low, op("shl", [byte(), int(8 * at)])])),
        };
        if self.rng.u8(..3) == 0 { op(self.style.narrowing(&mut self.rng), [whole]) } else { whole }
    }

    /// From 0 to 7, for the rounds of a loop or the depth of a recursion.
    pub(super) fn count(&mut self) -> Node {
        match self.rng.bool() {
            true => int(self.rng.i32(0..6)),
            false => op("bit-and", [self.unknown(), fixed(self.pick(&[3, 3, 7]))]),
        }
    }
}
