//! Arrays and references into them.

use super::{Generator, Node, Type, Variable, fixed, int, op};

/// Filling more of an array would use up the evaluator's steps.
const MOST_FILLED: i32 = 700;

impl Generator {
    pub(super) fn string(&mut self, ty: Type, size: usize) -> Node {
        if size > 1 {
            match self.rng.u8(..8) {
                0..4 if ty == Type::Reference => {
                    let (array, offset) = (self.expr(Type::Array, size - 1), self.small_index(1));
                    return Node::form(ty, "+", [array, offset]);
                }
                4 => return Node::form(ty, "readstring", [self.expr(ty, size - 1)]),
                5 if self.style.library => {
                    return Node::form(
                        ty,
                        "strcpy",
                        [self.expr(ty, size - 1), fixed(self.literal(1))],
                    );
                }
                _ => {}
            }
        }
        match self.variable(|variable| variable.ty == ty || variable.ty == Type::Array) {
            Some(variable) if self.rng.u8(..5) > 0 => Node::word(ty, variable.name),
            _ => Node { ty, ..self.new_array() },
        }
    }

    /// Long enough that a small index from any reference stays before the terminator.
    pub(super) fn new_array(&mut self) -> Node {
        let length = 2 * self.style.reach - 1 + self.rng.i32(0..3);
        if self.rng.bool() {
            let length =
                if self.style.vast && self.rng.bool() { self.vast_length() } else { length };
            return Node::form(Type::Array, "makestring", [fixed(length)]);
        }
        Node::word(Type::Array, self.literal(length))
    }

    /// Drawn from few letters, so that literals are often equal or share an ending.
    pub(super) fn literal(&mut self, length: i32) -> String {
        let letters =
            (0..length).map(|_| self.pick(&["a", "a", "a", "a", "b", "b", "\\n", "\\xFF", "\\0"]));
        format!("\"{}\"", letters.collect::<String>())
    }

    pub(super) fn known_array(&mut self) -> Node {
        let least = 2 * self.style.reach;
        let length = match self.style.crowded {
            true if self.style.size > 30 => self.rng.i32(200..700),
            true => self.rng.i32(130..230),
            false => self.rng.i32(least..least + 24),
        };
        Node::form(
            Type::Fixed,
            "defvar",
            [self.declare_array(length), Node::form(Type::Fixed, "makestring", [fixed(length)])],
        )
    }

    /// Prints every cell, which shows a stray store or a cell that did not start as 0.
    pub(super) fn dump(&mut self, array: &str, length: i32) -> Node {
        let index = self.fresh("v");
        let cell = op("getchar", [fixed(array), fixed(&index)]);
        op("dotimes", [Node::list([fixed(index), int(length + 1)]), op("printchar", [cell])])
    }

    /// Stores into a run of an array's cells, and perhaps reads the one before.
    pub(super) fn fill(&mut self, size: usize) -> Node {
        let Some(Variable { name, length: Some(length), .. }) =
            self.variable(|v| v.length.is_some())
        else {
            return self.walk(size);
        };
        let index = self.declare(Type::Number, false);
        let mut value = self.expr(Type::Number, size);
        let place = if self.rng.bool() {
            value = op(self.operator(), [op("getchar", [fixed(&name), index.clone()]), value]);
            op("+", [index.clone(), int(1)])
        } else {
            index.clone()
        };
        let header = Node::list([index, int(length.min(MOST_FILLED) - self.rng.i32(0..3))]);
        op("dotimes", [header, op("setchar", [fixed(name), place, value])])
    }

    fn small_index(&mut self, size: usize) -> Node {
        match self.rng.u8(..12) {
            0 => {
                let offset = self.rng.i32(0..self.style.reach);
                let array = self.string(Type::Array, 1);
                fixed(format!("(let ((start {array})) (- (+ start {offset}) start))"))
            }
            1..6 => int(self.rng.i32(0..self.style.reach)),
            _ => Node::form(
                Type::Fixed,
                "bit-and",
                [self.expr(Type::Number, size), fixed(self.style.reach - 1)],
            ),
        }
    }

    /// A string and an index. Only a wild index may lie outside the array.
    fn cell(&mut self, size: usize) -> [Node; 2] {
        let (first, second) = self.split(size);
        match self.variable(|variable| variable.length.is_some()) {
            _ if self.style.wild_indexes && self.rng.u8(..8) == 0 => {
                let moved = [self.expr(Type::Array, first), self.expr(Type::Number, second)];
                [Node::form(Type::Fixed, "+", moved), self.small_index(1)]
            }
            _ if self.style.wild_indexes && self.rng.bool() => {
                [self.expr(Type::Reference, first), self.expr(Type::Number, second)]
            }
            Some(Variable { name, length: Some(length), .. }) if self.rng.bool() => {
                let index = self.expr(Type::Number, size);
                let index = match self.rng.u8(..4) {
                    0 => op("%", [index, fixed(length)]),
                    1 => op("do", [index, int(length - 1)]),
                    _ => op("bit-and", [index, fixed((1 << length.ilog2()) - 1)]),
                };
                [fixed(name), index]
            }
            _ => [self.expr(Type::Reference, first), self.small_index(second)],
        }
    }

    pub(super) fn store(&mut self, size: usize) -> Node {
        let (first, second) = self.split(size);
        let [string, index] = self.cell(first);
        op("setchar", [string, index, self.expr(Type::Number, second)])
    }

    pub(super) fn number_from_string(&mut self, size: usize) -> Node {
        let (first, second) = self.split(size);
        match self.rng.u8(..14) {
            0 | 9 => self.distance(size),
            1 => {
                let length = self.rng.i32(0..5);
                op("printstring", [fixed(self.literal(length))])
            }
            2 => {
                let operands = [first, second].map(|size| self.expr(Type::Reference, size));
                op(self.pick(&["=", "!="]), operands)
            }
            3 => {
                let comparison = self.comparison();
                self.relate_references(comparison, size)
            }
            4 | 5 => self.store(size),
            6 if self.style.library => {
                op("strcmp", [first, second].map(|size| self.expr(Type::Reference, size)))
            }
            7 if self.style.library && self.style.reach == 4 => {
                let (array, index) = (self.expr(Type::Array, first), int(self.rng.i32(0..3)));
                match self.rng.bool() {
                    true => op("get16", [array, index]),
                    false => op("set16", [array, index, self.expr(Type::Number, second)]),
                }
            }
            8 => op(
                "if",
                [self.part(Type::Reference, first), self.part(Type::Number, second), int(0)],
            ),
            _ => op("getchar", self.cell(size)),
        }
    }

    /// A number that is the difference of two references, here or in the library.
    pub(super) fn distance(&mut self, size: usize) -> Node {
        match self.rng.bool() {
            true => op("strlen", [self.expr(Type::Reference, size)]),
            false => self.relate_references("-", size),
        }
    }

    /// Orders or subtracts two references into the same array.
    fn relate_references(&mut self, operator: &str, size: usize) -> Node {
        let name = self.fresh("s");
        let binding = Node::list([Node::list([fixed(&name), self.part(Type::Array, size)])]);
        let operands = [(); 2].map(|()| {
            Node::form(Type::Fixed, "+", [fixed(&name), self.scoped(|this| this.small_index(1))])
        });
        op("let", [binding, op(operator, operands)])
    }

    /// Moves a reference along a string, with the byte under it in a variable.
    pub(super) fn walk(&mut self, size: usize) -> Node {
        let (start, pointer) = (self.part(Type::Reference, 2), fixed(self.fresh("s")));
        let byte = self.declare(Type::Number, true);
        let test = op("set!", [byte.clone(), op("getchar", [pointer.clone(), fixed(0)])]);
        let next = Node::form(Type::Fixed, "+", [pointer.clone(), fixed(1)]);
        let repeated = self.loop_over(pointer, start, test, size, Some(next));
        op("let", [Node::list([Node::list([byte, int(0)])]), repeated])
    }

    pub(super) fn observe_string(&mut self, string: Node) -> Node {
        match self.rng.bool() {
            true => op("printstring", [string]),
            false => {
                op("printchar", [op("getchar", [string, int(self.rng.i32(0..self.style.reach))])])
            }
        }
    }
}
