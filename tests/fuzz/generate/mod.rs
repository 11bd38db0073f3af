//! Generates valid programs whose meaning is fully specified.

mod assembly;
mod bounds;
mod control;
mod numbers;
mod speed;
mod strings;

use super::node::{Case, Node, Type, fixed, int, op};
use super::style::Style;
use assembly::Assembly;
use fastrand::Rng;

const INPUTS: usize = 6;

const MACROS: [&str; 2] = [
    "(defmacro swap (a b) `(let ((v0 ,a)) (set! ,a ,b) (set! ,b v0)))",
    "(defmacro twice (&rest body) `(do (let () ,@body) (let () ,@body)))",
];

pub fn generate(seed: u64) -> Case {
    let mut rng = Rng::with_seed(seed);
    let style = Style::new(&mut rng);
    let inputs = (0..INPUTS).map(|_| style.input(&mut rng)).collect();
    let mut generator = Generator {
        rng,
        style,
        variables: vec![],
        functions: vec![],
        hoisted: vec![],
        inside: None,
        names: 0,
    };
    let program = generator.program();
    Case { forms: [generator.hoisted, program].concat(), inputs }
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    assignable: bool,
    /// It always holds an array whose `makestring` has at least this `n`.
    length: Option<i32>,
}

#[derive(Clone)]
struct Function {
    name: String,
    /// A recursive function has one more, first, which falls with each call.
    parameters: Vec<Type>,
    result: Type,
    recursive: bool,
}

struct Generator {
    rng: Rng,
    style: Style,
    /// Those in scope.
    variables: Vec<Variable>,
    /// Those that may be called.
    functions: Vec<Function>,
    /// Definitions that were made on the way, and go to the top of the program.
    hoisted: Vec<Node>,
    /// In a recursive function, the name of its falling parameter.
    inside: Option<String>,
    names: usize,
}

impl Generator {
    fn program(&mut self) -> Vec<Node> {
        let mut forms = vec![];
        forms.extend(MACROS.map(fixed).into_iter().filter(|_| self.style.macros));
        forms.extend((0..self.style.globals).map(|_| self.global()));
        if self.style.strings && (self.style.crowded || self.rng.bool()) {
            forms.push(self.known_array());
        }
        let Assembly { functions: routines, invariants } =
            if self.style.assembly { self.assembly() } else { Assembly::default() };
        let mut shared = routines.clone();
        shared.extend(self.style.handler.then(|| self.handler(invariants)));
        let share = self.style.size / (self.style.functions + 1);
        let functions: Vec<_> = (0..self.style.functions).map(|_| self.signature()).collect();
        for (index, function) in functions.iter().enumerate() {
            // Recursive functions call each other freely. The rest call only earlier plain ones.
            let callable = |(at, other): &(usize, &Function)| {
                if other.recursive { function.recursive } else { *at < index }
            };
            self.functions =
                functions.iter().enumerate().filter(callable).map(|f| f.1.clone()).collect();
            self.functions.extend(shared.clone());
            forms.push(self.definition(function, share));
        }
        (self.functions, self.inside) = (shared.into_iter().chain(functions).collect(), None);
        if self.style.strings && self.style.crowded {
            let length = self.rng.i32(5..50);
            forms.push(op("printstring", [fixed(self.literal(length))]));
        }
        for _ in 0..self.rng.usize(..3) {
            let value = self.input();
            forms.push(self.define(Type::Number, value));
        }
        forms.extend(routines.iter().map(|routine| self.use_routine(routine)));
        forms.extend(self.style.vast.then(|| self.lookup(share / 3)));
        forms.extend(self.statements(share));
        for routine in &routines {
            forms.extend(self.rng.bool().then(|| self.use_routine(routine)));
        }
        let last = match self.functions.last().cloned() {
            Some(function) => self.call(&function, 3),
            None => self.number(share / 2 + 1),
        };
        forms.push(self.observe(last));
        for variable in self.variables.clone() {
            if let Some(length) = variable.length.filter(|_| self.rng.bool()) {
                forms.push(self.dump(&variable.name, length));
            } else if self.rng.u8(..3) == 0 {
                forms.push(self.observe(Node::word(variable.ty, variable.name)));
            }
        }
        // These come last because they often end the run.
        forms.extend((self.style.assembly && self.rng.u8(..4) == 0).then(|| self.descent()));
        forms.extend(self.style.unbounded.then(|| self.scan(share / 3)));
        forms
    }

    fn hoist(&mut self, name: &str, parameters: Node, body: Node) {
        self.hoisted.push(Node::form(Type::Fixed, "defun", [fixed(name), parameters, body]));
    }

    /// An interrupt handler that prints only if it computes wrongly, so that the program means
    /// the same with and without interrupts. Gives a function that it shares with the program.
    fn handler(&mut self, mut invariants: Vec<String>) -> Function {
        let (operator, operand) = (self.operator(), self.rng.u8(1..8));
        invariants.push(format!("(= (shared c {operand}) (u8 ({operator} c {operand})))"));
        self.hoisted.push(fixed(format!(
            "(defun shared (a b) (u8 ({operator} a b))) (on-interrupt tick) \
             (defun tick (c) (unless (and {}) (printchar 33)))",
            invariants.join(" ")
        )));
        let parameters = vec![Type::Number; 2];
        Function { name: "shared".into(), parameters, result: Type::Number, recursive: false }
    }

    fn global(&mut self) -> Node {
        let ty = self.any_type();
        let value = if ty == Type::Number { self.constant() } else { self.new_array() };
        let assignable = self.rng.u8(..5) > 0;
        let name = self.declare(ty, assignable);
        Node::form(Type::Fixed, if assignable { "defvar" } else { "defconst" }, [name, value])
    }

    fn signature(&mut self) -> Function {
        let parameters =
            (0..self.rng.usize(..=2 + self.style.size / 30)).map(|_| self.any_type()).collect();
        let result = if self.rng.bool() { Type::Number } else { self.any_type() };
        Function { name: self.fresh("f"), parameters, result, recursive: self.rng.bool() }
    }

    fn definition(&mut self, function: &Function, size: usize) -> Node {
        self.scoped(|this| {
            let fuel = function.recursive.then(|| this.declare(Type::Number, false));
            let names: Vec<_> =
                function.parameters.iter().map(|&ty| this.declare(ty, true)).collect();
            let header = [fixed(&function.name), Node::list(fuel.clone().into_iter().chain(names))];
            this.inside = fuel.as_ref().map(Node::to_string);
            let body = match fuel {
                Some(fuel) => vec![this.recursion(function, fuel, size)],
                None => this.body(function.result, size + 1),
            };
            Node::form(Type::Fixed, "defun", header.into_iter().chain(body))
        })
    }

    /// A base case that calls nothing, and a step that surely recurses.
    fn recursion(&mut self, function: &Function, fuel: Node, size: usize) -> Node {
        let ty = function.result;
        let callable = std::mem::take(&mut self.functions);
        let base = self.part(ty, 1 + size / 4);
        self.functions = callable;
        let peers: Vec<_> =
            self.functions.iter().filter(|f| f.recursive && f.result == ty).cloned().collect();
        let callee = self.pick(&peers);
        let step = self.scoped(|this| {
            let mut parts = this.statements(size / 3);
            let call = this.scoped(|this| this.call(&callee, size / 2 + 2));
            match this.rng.u8(..4) {
                0 if ty == Type::Number => {
                    let mut operands = [call, this.leaf()];
                    this.rng.shuffle(&mut operands);
                    parts.push(op(this.operator(), operands));
                }
                1 => {
                    parts.push(this.define(ty, call));
                    parts.extend(this.body(ty, size / 3 + 2));
                }
                _ => parts.push(call),
            }
            Node::form(ty, "do", parts)
        });
        match self.rng.u8(..3) {
            0 => Node::form(ty, "if", [fuel, step, base]),
            1 => Node::form(ty, "if", [op("<=", [fuel, int(0)]), base, step]),
            _ => {
                let clauses = [
                    Node::list([op("=", [fuel, int(0)]), base]),
                    Node::list([fixed("else"), step]),
                ];
                Node::form(ty, "cond", clauses)
            }
        }
    }

    fn call(&mut self, function: &Function, size: usize) -> Node {
        let fuel = function.recursive.then(|| match self.inside.clone() {
            Some(fuel) => op("-", [fixed(fuel), fixed(1)]),
            None if self.rng.u8(..12) == 0 => op("u8", [self.leaf()]),
            None => self.count(),
        });
        let share = size / function.parameters.len().max(1);
        let arguments: Vec<_> =
            function.parameters.iter().map(|&ty| self.expr(ty, share)).collect();
        Node::form(function.result, &function.name, fuel.into_iter().chain(arguments))
    }

    fn expr(&mut self, ty: Type, size: usize) -> Node {
        if size > 1 && self.rng.u8(..10) < 3 {
            return self.compound(ty, size - 1);
        }
        if ty == Type::Number { self.number(size) } else { self.string(ty, size) }
    }

    /// Prints enough of a value for a wrong one to show.
    fn observe(&mut self, value: Node) -> Node {
        if value.ty != Type::Number {
            return self.observe_string(value);
        }
        match self.rng.u8(..10) {
            0..7 if self.style.prints_numbers => op("printnumber", [value]),
            0..2 => op("printchar", [op("shr", [value, int(8 * self.rng.i32(1..4))])]),
            2..5 if self.style.width > 1 => {
                let name = self.fresh("v");
                let bytes =
                    (0..self.style.width as i32).map(|at| op("shr", [fixed(&name), int(8 * at)]));
                // A `let` would end the scope of whatever the value defines.
                let binding = Node::form(Type::Fixed, "define", [fixed(&name), value]);
                op("do", [binding].into_iter().chain(bytes.map(|byte| op("printchar", [byte]))))
            }
            5 if self.style.library => op("port-out", [fixed(self.pick(&[0, 9])), value]),
            _ => op("printchar", [value]),
        }
    }

    fn any_type(&mut self) -> Type {
        match self.rng.u8(..6) {
            0 if self.style.strings => Type::Array,
            1 if self.style.strings => Type::Reference,
            _ => Type::Number,
        }
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names - 1)
    }

    fn declare(&mut self, ty: Type, assignable: bool) -> Node {
        let name = self.fresh(if ty == Type::Number { "v" } else { "s" });
        self.variables.push(Variable { name: name.clone(), ty, assignable, length: None });
        fixed(name)
    }

    fn define(&mut self, ty: Type, value: Node) -> Node {
        Node::form(ty, "define", [self.declare(ty, true), value])
    }

    fn variable(&mut self, wanted: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let found: Vec<_> = self.variables.iter().filter(|variable| wanted(variable)).collect();
        self.rng.choice(found).cloned()
    }

    fn scoped<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.variables.len();
        let result = generate(self);
        self.variables.truncate(count);
        result
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn split(&mut self, size: usize) -> (usize, usize) {
        let first = self.rng.usize(..=size);
        (first, size - first)
    }
}
