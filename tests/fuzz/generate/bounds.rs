//! Code in which only an array access limits a number.
//!
//! A compiler may assume that an index is inside its array, but only once the access is made, and
//! whether or not the array stays in the image. These shapes show a number on both sides of that.

use super::{Generator, Node, Type, Variable, fixed, int, op};

/// The names in a scan: a cursor that moves through an array, and a total that grows beside it.
struct Scan {
    array: Node,
    cursor: Node,
    total: Node,
    /// Whether the cursor is a reference, and not an index.
    by_reference: bool,
}

impl Scan {
    fn cell(&self) -> [Node; 2] {
        match self.by_reference {
            true => [self.cursor.clone(), fixed(0)],
            false => [self.array.clone(), self.cursor.clone()],
        }
    }
}

impl Generator {
    /// A loop or a recursion that would run off its array, if the run did not end first.
    pub(super) fn scan(&mut self, size: usize) -> Node {
        let length = match self.rng.u8(..6) {
            0 => self.pick(&[100, 126, 127, 128, 254, 255, 256]),
            _ => self.rng.i32(1..9),
        };
        let arrays = self.one_of_several_arrays(length);
        let (first, stride) = self.pick(&[(0, 1), (0, 1), (0, 1), (1, 1), (0, 2), (length, -1)]);
        let rounds = if stride > 0 { (length - first) / stride + 1 } else { length + 1 };
        // The total crosses the edge of a width in about the last round.
        let edge = self.pick(&[128, 256, 256, 256, 32768, 65536, -129, -32769]);
        let gain = edge / (rounds + self.pick(&[0, 0, 0, -1, 1])).max(1) + edge.signum();

        let is_recursion = self.rng.u8(..3) == 0;
        let outer = (self.variables.clone(), self.functions.clone());
        if is_recursion {
            (self.variables, self.functions) = (vec![], vec![]);
        }
        let by_reference = self.rng.u8(..4) == 0;
        let scan = Scan {
            array: fixed(self.fresh("s")),
            cursor: match by_reference {
                true => fixed(self.fresh("s")),
                false => self.declare(Type::Number, false),
            },
            total: self.declare(Type::Number, false),
            by_reference,
        };
        let test = match self.rng.u8(..6) {
            0 => op("getchar", scan.cell()),
            1 => op("readchar", []),
            _ => int(1),
        };
        let mut body = self.round(&scan, size);
        (self.variables, self.functions) = outer;

        let Scan { array, cursor, total, .. } = scan;
        let start =
            fixed(if by_reference { format!("(+ {array} {first})") } else { first.to_string() });
        let next =
            [(&cursor, stride), (&total, gain)].map(|(name, by)| fixed(format!("(+ {name} {by})")));
        let repeated = if is_recursion {
            let name = self.fresh("f");
            body.push(op(&name, [array.clone()].into_iter().chain(next)));
            body.extend(self.rng.bool().then(|| self.reveal(total.clone())));
            let parameters = Node::list([array.clone(), cursor, total]);
            self.hoist(&name, parameters, op("when", [test].into_iter().chain(body)));
            op(&name, [array.clone(), start, int(0)])
        } else {
            let names = [cursor.clone(), total.clone()];
            body.extend(
                names.iter().zip(next).map(|(name, next)| fixed(format!("(set! {name} {next})"))),
            );
            let bindings = bindings([(cursor, start), (total.clone(), int(0))]);
            op("let", [bindings, op("while", [test].into_iter().chain(body)), self.reveal(total)])
        };
        op("let", [bindings([(array, arrays)]), repeated])
    }

    /// Mostly in this order: show the total, perhaps end the run, and touch the array.
    fn round(&mut self, scan: &Scan, size: usize) -> Vec<Node> {
        let Scan { array, cursor, total, by_reference } = scan;
        let position = match by_reference {
            // A reference means something only inside its array, which the access proves.
            true => fixed(format!("(do (getchar {cursor} 0) (- {cursor} {array}))")),
            false => cursor.clone(),
        };
        let mut parts = vec![self.reveal(total.clone()), self.way_out(), self.access(scan.cell())];
        if self.rng.u8(..3) == 0 {
            parts.insert(self.rng.usize(..=parts.len()), self.reveal(position));
        }
        if self.rng.u8(..4) == 0 {
            self.rng.shuffle(&mut parts);
        }
        parts.extend(self.scoped(|this| this.statements(size)));
        parts
    }

    /// A statement at which the input can end the run: by its own end, by a halt or by a fault.
    fn way_out(&mut self) -> Node {
        let byte = op("readchar", []);
        match self.rng.u8(..6) {
            0 => op("unless", [byte, op("halt", [])]),
            1 => op(self.pick(&["/", "%"]), [self.constant(), byte]),
            2 => self.input(),
            _ => byte,
        }
    }

    /// Indexes one of several arrays, which may be far larger than RAM, and then uses the index.
    pub(super) fn lookup(&mut self, size: usize) -> Node {
        let length = if self.style.vast { self.vast_length() } else { self.rng.i32(8..40) };
        let arrays = self.one_of_several_arrays(length);
        let scale = (length / 256 + self.rng.i32(0..2)).max(1);
        let value = match self.rng.u8(..4) {
            0 => op("%", [self.input(), int(length + 1)]),
            1 => op("+", [op("readchar", []), int((length - 255).max(0))]),
            _ => op("*", [op("readchar", []), int(scale)]),
        };
        self.scoped(|this| {
            let (array, index) = (this.declare_array(length), this.declare(Type::Number, false));
            let mut body = vec![this.access([array.clone(), index.clone()])];
            let shown = match this.rng.u8(..4) {
                0 => {
                    fixed(format!("(do (getchar {array} {index}) (- (+ {array} {index}) {array}))"))
                }
                _ => index.clone(),
            };
            body.push(this.reveal(shown));
            body.extend(this.statements(size));
            op("let", [bindings([(array, arrays), (index, value)])].into_iter().chain(body))
        })
    }

    pub(super) fn vast_length(&mut self) -> i32 {
        self.pick(&[255, 256, 257, 300, 511, 1000, 5000, 65535, 65536, 70000])
    }

    /// Declares a variable for an array whose `makestring` has at least this `n`.
    pub(super) fn declare_array(&mut self, length: i32) -> Node {
        let name = self.fresh("s");
        let length = Some(length);
        self.variables.push(Variable {
            name: name.clone(),
            ty: Type::Array,
            assignable: false,
            length,
        });
        fixed(name)
    }

    /// The start of an array of at least this length. The input may choose which.
    fn one_of_several_arrays(&mut self, length: i32) -> Node {
        let array = |this: &mut Self, length: i32| match length < 12 && this.rng.bool() {
            true => fixed(this.literal(length)),
            false => fixed(format!("(makestring {length})")),
        };
        let shortest = array(self, length);
        (0..self.pick(&[0, 0, 1, 1, 2])).fold(shortest, |others, _| {
            let longer = length + self.pick(&[0, 1, 1, 5]);
            let mut arms = [array(self, longer), others];
            self.rng.shuffle(&mut arms);
            let test = op("bit-and", [op("readchar", []), int(self.pick(&[1, 2, 255]))]);
            Node::form(Type::Fixed, "if", [test].into_iter().chain(arms))
        })
    }

    /// A load that is shown, a load that is dead, or a store.
    fn access(&mut self, [string, index]: [Node; 2]) -> Node {
        match self.rng.u8(..4) {
            0 => op("getchar", [string, index]),
            1 => op("setchar", [string, index, self.leaf()]),
            _ => op("printchar", [op("getchar", [string, index])]),
        }
    }

    /// Prints something that changes if a number is given too few bytes or too small a range.
    fn reveal(&mut self, number: Node) -> Node {
        let shown = match self.rng.u8(..6) {
            0 => return op("printnumber", [number]),
            1 => op(self.comparison(), [number, int(self.pick(&[0, 128, 256, 300, 65536]))]),
            2 => op("shr", [number, int(16)]),
            _ => op("shr", [number, int(8)]),
        };
        op("printchar", [shown])
    }
}

fn bindings<const N: usize>(pairs: [(Node, Node); N]) -> Node {
    Node::list(pairs.map(|(name, value)| Node::list([name, value])))
}
