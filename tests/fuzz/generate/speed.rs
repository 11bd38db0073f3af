//! The shapes that `-O2` looks for, which chance alone seldom makes.

use super::{Generator, Node, Type, fixed, int, op};

impl Generator {
    pub(super) fn shape_for_speed(&mut self, size: usize) -> Node {
        self.scoped(|this| match this.rng.u8(..7) {
            0 => this.many_cases(),
            1 | 2 => this.derived_counters(size),
            3 => this.neighbouring_cells(),
            4 => this.repeated_tests(),
            5 => this.shift_register(),
            _ => this.long_recursion(),
        })
    }

    fn many_cases(&mut self) -> Node {
        let (value, name) = (op(self.pick(&["u8", "i8", "i16"]), [self.input()]), self.fresh("v"));
        let first = self.pick(&[-4, 0, 45, 250]);
        let clause = |_| {
            let test = op("=", [fixed(&name), int(first + self.rng.i32(0..16))]);
            Node::list([test, int(self.rng.i32(0..256))])
        };
        let choice = op("cond", Vec::from_iter((0..13).map(clause)));
        let binding = Node::list([fixed(&name), op("+", [op("%", [value, int(17)]), int(first)])]);
        op("let", [Node::list([binding]), op("printchar", [choice])])
    }

    /// Products and remainders of a counter, which may wrap.
    fn derived_counters(&mut self, size: usize) -> Node {
        let (start, rounds) = (self.leaf(), op("+", [self.count(), int(self.rng.i32(0..20))]));
        let start = if self.rng.bool() { op(self.pick(&["u8", "i16"]), [start]) } else { start };
        let other = if self.rng.bool() { self.leaf() } else { int(self.rng.i32(3..12)) };
        let (name, factor) = (self.declare(Type::Number, false), self.declare(Type::Number, false));
        let term = op("+", [name.clone(), int(self.pick(&[0, 0, 1, -5, 300]))]);
        let derived = match self.rng.bool() {
            true => op("%", [term, int(self.pick(&[3, 5, 7, 10, 300]))]),
            false => op("*", [term, factor.clone()]),
        };
        let mut body = vec![self.observe(Node { ty: Type::Number, ..derived })];
        body.extend(self.scoped(|this| this.statements(size / 2)));
        let next = op("+", [name.clone(), int(self.pick(&[1, 1, 2, 9, -1]))]);
        body.push(Node::form(Type::Fixed, "set!", [name.clone(), next]));
        let header = Node::list([fixed(self.fresh("v")), rounds]);
        let bindings = Node::list([Node::list([name, start]), Node::list([factor, other])]);
        op("let", [bindings, op("dotimes", [header].into_iter().chain(body))])
    }

    /// Cells a few apart, in a loop that crosses a page of the memory device.
    fn neighbouring_cells(&mut self) -> Node {
        let (array, at) = (self.fresh("s"), self.fresh("v"));
        let edge = self.pick(&[256, 512, 65280, 65536]);
        let mut cell = || format!("{array} (+ {at} {})", edge - 8 + self.rng.i32(0..6));
        fixed(format!(
            "(let (({array} (makestring {}))) (dotimes ({at} (+ 9 (bit-and (readchar) 3))) \
             (setchar {} (u8 (+ {at} 1 (getchar {})))) (printchar (getchar {}))))",
            edge + 20,
            cell(),
            cell(),
            cell(),
        ))
    }

    /// Tests of one value that are often the same, with and without an assignment between them.
    fn repeated_tests(&mut self) -> Node {
        let (name, limit) = (self.fresh("v"), self.rng.i32(1..4));
        let mut clause = |index| {
            let (test, bound) = (self.pick(&["<", "<", ">=", "="]), self.pick(&[limit, limit, 2]));
            let work = match self.rng.u8(..4) {
                0 => format!("(set! {name} {})", self.rng.i32(0..4)),
                1 => format!("(when (bit-and (readchar) 1) (printchar {index}))"),
                _ => format!("(printchar {index})"),
            };
            format!("(when ({test} {name} {bound}) {work}) (printchar 9)")
        };
        let clauses: String = (0..3).map(&mut clause).collect();
        fixed(format!("(let (({name} (bit-and (readchar) 3))) {clauses})"))
    }

    /// Both arms shift out the bit that chose between them, as in a checksum.
    fn shift_register(&mut self) -> Node {
        let (name, round, bits) = (self.fresh("v"), self.fresh("v"), self.pick(&[8, 16, 16, 24]));
        let (shift, tested) = self.pick(&[("shl", bits - 1), ("shr", 0), ("shl", bits - 2)]);
        let (mix, taps) = (self.pick(&["bit-xor", "+"]), self.rng.i32(1..1 << bits));
        let (mask, rounds) = (1 << tested, self.rng.i32(2..6));
        fixed(format!(
            "(let (({name} (u{bits} (* (readchar) 40503)))) (dotimes ({round} {rounds}) \
             (set! {name} (u{bits} (if (bit-and {name} {mask}) ({mix} ({shift} {name} 1) {taps}) \
             ({shift} {name} 1))))) (printchar {name}) (printchar (shr {name} 8)))"
        ))
    }

    /// Deep enough to fill the CPU's stack on the banked target, with a base case to inline.
    fn long_recursion(&mut self) -> Node {
        let (name, depth) = (self.fresh("f"), self.pick(&[3, 9, 30, 70]));
        let (operator, leaf) = (self.pick(&["+", "-", "bit-xor"]), self.pick(&["0", "1", "2"]));
        let call = |arguments: String| op(&name, [fixed(arguments)]);
        let shallow = op("+", [fixed("x"), call(format!("(min (- n 1) {leaf}) n"))]);
        let onward = op(operator, [call("(- n 1) (+ x n)".into()), shallow]);
        self.hoist(&name, fixed("(n x)"), op("if", [fixed("(< n 1)"), fixed("x"), onward]));
        let call =
            Node::form(Type::Number, &name, [op("+", [self.count(), int(depth)]), self.leaf()]);
        self.observe(call)
    }
}
