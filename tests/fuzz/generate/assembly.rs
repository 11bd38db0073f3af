//! Inline assembly, put together from pieces whose meaning is known.
//!
//! The evaluator cannot run assembly, so each piece comes with Lisp that does the same to a
//! variable for each register.

use super::super::node::{Needs, Shape, Twins};
use super::{Function, Generator, Node, Type, fixed, int, op};
use tiny_lemon_vm::isa::Register::{self, A, D, I, K, O};

/// Instructions on A alone, and the new A.
const UNARY: [(&str, &str); 6] = [
    ("ICA", "(+ A 1)"),
    ("DCA", "(- A 1)"),
    ("NTA", "(bit-not A)"),
    ("NGA", "(- A)"),
    ("SHL", "(shl A 1)"),
    ("SHR", "(shr A 1)"),
];
/// Instructions with an operand, and their operators. The first two can keep a running total.
const BINARY: [(&str, &str); 5] =
    [("ADD", "+"), ("XOR", "bit-xor"), ("SUB", "-"), ("AND", "bit-and"), ("ORA", "bit-or")];

/// Lines of assembly with `;` between them, and Lisp forms that do the same.
#[derive(Default)]
struct Code {
    assembly: String,
    lisp: String,
}

impl Code {
    fn new(assembly: impl Into<String>, lisp: impl Into<String>) -> Self {
        Self { assembly: assembly.into(), lisp: lisp.into() }
    }

    fn setting(assembly: impl Into<String>, register: Register, value: &str) -> Self {
        Self::new(assembly, format!("(set! {register:?} (u8 {value}))"))
    }

    fn then(self, next: Self) -> Self {
        Self::new(self.assembly + ";" + &next.assembly, self.lisp + " " + &next.lisp)
    }
}

/// One `asm` form.
struct Routine {
    inputs: Vec<(Register, Type)>,
    /// The other registers that it uses, which start as 0.
    scratch: Vec<Register>,
    output: Register,
    code: Code,
    /// The twin's variable for a byte that the form keeps in itself, and its first value.
    state: Option<(String, u8)>,
}

/// What a program gains from its assembly.
#[derive(Default)]
pub(super) struct Assembly {
    pub functions: Vec<Function>,
    /// Conditions that hold whenever an interrupt can come.
    pub invariants: Vec<String>,
}

impl Generator {
    pub(super) fn assembly(&mut self) -> Assembly {
        let mut assembly = Assembly::default();
        for _ in 0..self.rng.usize(1..=2) {
            let function = match self.rng.u8(..6) {
                0 | 1 => self.running_total(&mut assembly.invariants),
                2 if self.style.strings => self.string_routine(),
                _ => {
                    let pushes = self.rng.u8(..3) == 0;
                    self.calculation(pushes)
                }
            };
            assembly.functions.push(function);
        }
        assembly
    }

    /// Shows the result of a routine. Its numbers often come from references, but are none.
    pub(super) fn use_routine(&mut self, routine: &Function) -> Node {
        let argument = |&ty: &Type| match self.rng.u8(..4) {
            0 if ty == Type::Number && self.style.strings => self.distance(2),
            _ => self.expr(ty, 2),
        };
        let arguments: Vec<_> = routine.parameters.iter().map(argument).collect();
        op("printchar", [op(&routine.name, arguments)])
    }

    /// A recursion that about fills the bare stack, with assembly that pushes at its bottom.
    pub(super) fn descent(&mut self) -> Node {
        let (routine, name, depth) = (self.calculation(true), self.fresh("f"), self.fresh("v"));
        let arguments = routine.parameters.iter().map(|_| Node::word(Type::Number, &depth));
        let bottom = op(&routine.name, arguments);
        let mut step = vec![op(&name, [fixed(format!("(- {depth} 1)"))])];
        // The size of a frame is not known here. Pushing at every level is sure to meet the limit.
        if self.rng.u8(..3) == 0 {
            step.insert(0, bottom.clone());
        }
        step.push(op("printchar", [if self.rng.bool() { fixed(&depth) } else { int(46) }]));
        let body = op("if", [fixed(&depth), op("do", step), op("printchar", [bottom])]);
        self.hoist(&name, Node::list([fixed(depth)]), body);
        let most = 255 / self.rng.i32(1..=3);
        let fewer = match self.rng.bool() {
            true => int(self.rng.i32(0..8)),
            false => op("bit-and", [op("readchar", []), fixed(7)]),
        };
        op(&name, [op("-", [int(most), fewer])])
    }

    /// Arithmetic in a few of the registers.
    fn calculation(&mut self, pushes: bool) -> Function {
        let mut registers = vec![D, K, I, O];
        self.rng.shuffle(&mut registers);
        registers.truncate(self.rng.usize(1..=3));
        registers.push(A);
        self.rng.shuffle(&mut registers);
        let (inputs, scratch) = registers.split_at(self.rng.usize(1..=2));
        let (first, output) = (inputs[0], self.pick(&registers));
        let mut code = copy(first, A).then(self.instructions(&registers));
        for _ in 0..if pushes { self.rng.u8(1..=2) } else { 0 } {
            let inner = self.instructions(&registers);
            code = match self.rng.bool() {
                true => self.on_the_stack(code, &registers).then(inner),
                false => code.then(self.on_the_stack(inner, &registers)),
            };
        }
        self.routine(Routine {
            inputs: inputs.iter().map(|&register| (register, Type::Number)).collect(),
            scratch: scratch.to_vec(),
            output,
            code: code.then(copy(A, output)),
            state: None,
        })
    }

    fn instructions(&mut self, registers: &[Register]) -> Code {
        (0..self.rng.u8(1..=3))
            .fold(Code::default(), |code, _| code.then(self.instruction(registers)))
    }

    fn instruction(&mut self, registers: &[Register]) -> Code {
        match (self.rng.u8(..8), self.pick(registers)) {
            (0, r) if r != A => copy(r, A),
            (1, r) if r != A => copy(A, r),
            (2, r) if r != A => Code::new(
                format!("XC{r:?}"),
                format!("(let ((old A)) (set! A {r:?}) (set! {r:?} old))"),
            ),
            (3, r @ (D | K)) => {
                let (name, operator) = self.pick(&[("IC", "+"), ("DC", "-")]);
                Code::setting(format!("{name}{r:?}"), r, &format!("({operator} {r:?} 1)"))
            }
            (4 | 5, _) => {
                let (name, value) = self.pick(&UNARY);
                Code::setting(name, A, value)
            }
            _ => {
                let ((name, operator), byte) = (self.pick(&BINARY), self.rng.u8(..));
                Code::setting(format!("{name}_P {byte}"), A, &format!("({operator} A {byte})"))
            }
        }
    }

    /// Runs `inner` with more on the stack, and takes that off again.
    fn on_the_stack(&mut self, inner: Code, registers: &[Register]) -> Code {
        let Code { assembly, lisp } = inner;
        let (first, second) = (self.fresh("l"), self.fresh("l"));
        match self.rng.u8(..5) {
            0 | 1 => {
                let copies: String = registers.iter().map(|r| format!("({r:?} {r:?})")).collect();
                Code::new(format!("PSR;{assembly};PPR"), format!("(let ({copies}) {lisp})"))
            }
            2 => {
                let (from, to) = (self.pick(registers), self.pick(registers));
                Code::new(
                    format!("PS{from:?};{assembly};PP{to:?}"),
                    format!("(let ((kept {from:?})) {lisp} (set! {to:?} kept))"),
                )
            }
            3 => Code::new(
                format!("JSR_LP {first};JMP_LP {second};{first}:;{assembly};PPP;{second}:"),
                lisp,
            ),
            _ => {
                // A counts down as it is pushed, so popping is done when the count comes back.
                let (what, count) = self.pick(&[("A", 3), ("A", 12), ("R", 2), ("R", 3)]);
                let push = format!("LDA_P {count};{first}: PS{what};LUP_LP {first}");
                let pop = format!("{second}: PP{what};CMP_P {count};JFZ_LP {second}");
                Code::new(format!("PSA;{push};{pop};PPA;{assembly}"), lisp)
            }
        }
    }

    /// A total that the form keeps in its own bytes. A handler checks that it sees the same one.
    fn running_total(&mut self, invariants: &mut Vec<String>) -> Function {
        let ((name, operator), start) = (self.pick(&BINARY[..2]), self.pick(&[0, 0, 77]));
        let state = self.fresh("v");
        let assembly = match self.rng.bool() {
            true => format!("here: {name}_P {start};STA_LP here+1"),
            false => format!("{name}_LP cell;STA_LP cell;JMP_LP end;cell: .byte {start};end:"),
        };
        let routine = self.routine(Routine {
            inputs: vec![(A, Type::Number)],
            scratch: vec![],
            output: A,
            code: Code::new(
                assembly,
                format!("(set! A (set! {state} (u8 ({operator} A {state}))))"),
            ),
            state: Some((state, start)),
        });
        if !self.style.handler {
            return routine;
        }
        let (inner, outer, mirror) = (&routine.name, self.fresh("f"), self.fresh("v"));
        self.hoisted.push(fixed(format!(
            "(defvar {mirror} {start}) (defun {outer} (x) (mask-interrupts) \
             (set! {mirror} (u8 ({operator} {mirror} x))) (set! x ({inner} x)) \
             (unmask-interrupts) x)"
        )));
        invariants.push(format!("(= ({inner} 0) {mirror})"));
        Function { name: outer, ..routine }
    }

    /// Reads and writes the first cells of a string.
    fn string_routine(&mut self) -> Function {
        let pointer = self.pick(&[D, K]);
        let mut code = Code::default();
        for at in 0..self.rng.i32(1..=self.style.reach) {
            let (load, store) =
                (format!("(getchar {pointer:?} {at})"), format!("(setchar {pointer:?} {at} A)"));
            let access = match self.rng.u8(..3) {
                0 => Code::setting(format!("LDA_{pointer:?}"), A, &load),
                1 => Code::new(format!("STA_{pointer:?}"), store),
                _ => Code::new(
                    format!("XCB_{pointer:?}"),
                    format!("(let ((old {load})) {store} (set! A old))"),
                ),
            };
            code = code.then(access).then(Code::new(format!("IC{pointer:?}"), ""));
        }
        let mut inputs = vec![(pointer, Type::Reference), (A, Type::Number)];
        self.rng.shuffle(&mut inputs);
        self.routine(Routine { inputs, scratch: vec![], output: A, code, state: None })
    }

    /// Defines a function or a macro around the form, and its twin.
    fn routine(&mut self, Routine { inputs, scratch, output, code, state }: Routine) -> Function {
        let name = self.fresh("a");
        // Each use of a macro would have a state of its own.
        let is_macro = state.is_none() && self.rng.bool();
        let (definer, quote, unquote) =
            if is_macro { ("defmacro", "`", ",") } else { ("defun", "", "") };
        let (mut header, mut given, mut variables) = (vec![], String::new(), String::new());
        for (register, ty) in &inputs {
            let parameter = format!("in{register:?}");
            let value =
                if *ty == Type::Number { format!("(u8 {parameter})") } else { parameter.clone() };
            given += &format!(" ({register:?} {unquote}{parameter})");
            variables += &format!("({register:?} {value})");
            header.push(parameter);
        }
        variables.extend(scratch.iter().map(|register| format!("({register:?} 0)")));
        // The compiler promises that I and O are zero.
        let cleared = scratch.iter().filter(|r| !matches!(r, I | O)).map(|r| format!("ZR{r:?}"));
        let written = code.assembly.split(';').filter(|line| !line.is_empty()).map(String::from);
        let lines: String = cleared.chain(written).map(|line| format!(" \"{line}\"")).collect();
        // It also finds out by itself which registers change.
        let used = inputs.iter().map(|input| input.0).chain(scratch);
        let changes: String = used.filter(|_| self.rng.bool()).map(|r| format!(" {r:?}")).collect();

        let header = format!("{name} ({})", header.join(" "));
        let parameters: Vec<_> = inputs.iter().map(|input| input.1).collect();
        let is_bare = state.is_some() || parameters.contains(&Type::Reference);
        let state =
            state.map(|(name, start)| format!("(defvar {name} {start}) ")).unwrap_or_default();
        let twins = Twins {
            assembly: format!(
                "({definer} {header} {quote}(asm (in{given}) \
                 (out {output:?}) (changes{changes}){lines}))"
            ),
            lisp: format!(
                "{state}(defun {header} (let ({variables}) {} {output:?}))",
                code.lisp.trim()
            ),
            needs: if is_bare { Needs::Bare } else { Needs::AnyTarget },
        };
        self.hoisted.push(Node { shape: Shape::Twins(twins), ty: Type::Fixed });
        Function { name, parameters, result: Type::Number, recursive: false }
    }
}

/// One of the two is A.
fn copy(from: Register, to: Register) -> Code {
    match (from, to) {
        (A, A) => Code::default(),
        (A, _) => Code::setting(format!("LD{to:?}"), to, "A"),
        _ => Code::setting(format!("MV{from:?}"), A, &format!("{from:?}")),
    }
}
