//! Generates programs with closures, lists, symbols and vectors, whose meaning is fully specified.

mod binders;
mod rules;
mod types;

use super::node::{Case, Node, Type, fixed, int};
use super::style::Style;
use fastrand::Rng;
use rules::{BASIC, HANDLER, OTHERS, PRELUDE, RISKY, Rule};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use types::{Bindings, Ty};

const INPUTS: usize = 2;

/// A `small` program has a fair chance to fit the bare machine.
pub fn generate(seed: u64, small: bool) -> Case {
    let mut rng = Rng::with_seed(seed);
    let mut style = Style::new(&mut rng);
    (style.size, style.reads_numbers) =
        (if small { rng.usize(3..12) } else { rng.usize(8..70) }, false);
    style.width = if small { 1 } else { style.width };
    let mut input = || (0..60).map(|_| if rng.bool() { rng.u8(..4) } else { rng.u8(..) }).collect();
    let inputs = (0..INPUTS).map(|_| input()).collect();
    let share = if small { 12 } else { rng.usize(2..8) };
    let mut rules = BASIC.to_vec();
    rules.extend(OTHERS.iter().filter(|_| rng.usize(..share) == 0));
    rules.extend(RISKY.iter().filter(|_| rng.usize(..30) == 0));
    let (pool, variables, names) = (vec![Ty::parse("N")], vec![], 0);
    let mut generator =
        Generator { rng, style, small, rules, pool, variables, names, within: Within::default() };
    let body = generator.program();
    let text: String = body.iter().map(Node::to_string).collect();
    let mut forms: Vec<_> =
        PRELUDE.iter().filter(|entry| text.contains(entry.0)).map(|entry| fixed(entry.1)).collect();
    forms.extend((generator.style.handler && !small).then(|| fixed(HANDLER)));
    Case { forms: [forms, body].concat(), inputs }
}

#[derive(Clone)]
struct Variable {
    /// What reads it: a name or, in a recursion, a call with less fuel.
    form: Node,
    ty: Ty,
    assignable: bool,
}

/// What `return` and `break` may leave.
#[derive(Clone, Default)]
struct Within {
    function: Option<Ty>,
    a_loop: bool,
}

struct Generator {
    rng: Rng,
    style: Style,
    small: bool,
    rules: Vec<Rule>,
    /// The types that variables have. They are few, so that values meet.
    pool: Vec<Ty>,
    variables: Vec<Variable>,
    within: Within,
    names: usize,
}

/// The form as one of this type, so that the shrinker may put another such in its place.
fn typed(ty: &Ty, node: Node) -> Node {
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(ty);
    Node { ty: if ty.sign == 'N' { Type::Number } else { Type::Datum(hash) }, ..node }
}

fn form(head: &str, items: impl IntoIterator<Item = Node>) -> Node {
    Node::form(Type::Fixed, head, items)
}

/// Reads a form, and asks `hole` for each word that starts with `$`.
fn template(text: &str, mut hole: impl FnMut(&str) -> Node) -> Node {
    let mut open = vec![vec![]];
    for word in text.replace('(', "( ").replace(')', " )").split_whitespace() {
        let node = match word {
            "(" => {
                open.push(vec![]);
                continue;
            }
            ")" => Node::list(open.pop().unwrap()),
            _ => word.strip_prefix('$').map_or_else(|| fixed(word), &mut hole),
        };
        open.last_mut().unwrap().push(node);
    }
    open.remove(0).remove(0)
}

/// A form whose holes are numbered.
fn fill<const N: usize>(text: &str, parts: [Node; N]) -> Node {
    template(text, |index| parts[index.parse::<usize>().unwrap()].clone())
}

impl Generator {
    fn program(&mut self) -> Vec<Node> {
        for _ in 0..self.rng.usize(1..if self.small { 4 } else { 9 }) {
            let sign = char::from(self.rng.choice(*b"llllllvvppp01112SXXAAA").unwrap());
            let parts = (0..Ty::count_of_parts(sign)).map(|_| self.any_type()).collect();
            self.pool.push(Ty { sign, parts });
        }
        let mut forms = vec![self.define(Ty::parse("N"), fixed("(readchar)"))];
        let count = 1 + self.style.size / 8;
        for _ in 0..count {
            let size = self.rng.usize(..=2 * self.style.size / count);
            let is_function = self.rng.u8(..4) == 0;
            forms.push(if is_function { self.recursion(size) } else { self.statement(size) });
        }
        let shown = if self.small { 1 } else { 4 };
        for Variable { form, ty, .. } in self.variables.clone().into_iter().rev().take(shown) {
            forms.push(self.observe(&ty, form));
        }
        forms
    }

    fn any_type(&mut self) -> Ty {
        self.rng.choice(&self.pool).unwrap().clone()
    }

    fn expr(&mut self, ty: &Ty, size: usize) -> Node {
        let node = match self.rng.u8(..10) {
            0..5 if ty.sign == 'A' => {
                let kinds = ["N", "S", "X", "lA"].map(Ty::parse);
                let kind = self.rng.choice([&kinds[..], &self.pool].concat()).unwrap();
                self.expr(&kind, size)
            }
            _ if size == 0 => self.leaf(ty),
            0..2 => self.binder(ty, size - 1),
            2..5 if !ty.parts.is_empty() => self.construct(ty, size - 1),
            _ => self.by_rule(ty, size - 1),
        };
        typed(ty, node)
    }

    fn leaf(&mut self, ty: &Ty) -> Node {
        let known: Vec<_> = self.variables.iter().filter(|variable| variable.ty == *ty).collect();
        match self.rng.choice(known) {
            Some(variable) if self.rng.u8(..5) > 0 => variable.form.clone(),
            _ => self.construct(ty, 0),
        }
    }

    fn construct(&mut self, ty: &Ty, size: usize) -> Node {
        let is_empty = self.rng.u8(..3) == 0;
        let mut parts =
            |head| form(head, ty.parts.iter().map(|part| self.expr(part, size / ty.parts.len())));
        let words = match ty.sign {
            'l' | 'v' | 'p' => match (ty.sign, size) {
                ('l', 0) if is_empty => return fixed("()"),
                ('l', _) => return parts("list"),
                ('v', _) => return parts("vector"),
                _ => return parts("cons"),
            },
            'N' => return int(self.style.number(&mut self.rng)),
            'S' => ["'a", "'b", "'long-name"],
            'X' => ["\"ab\"", "\"c\"", "\"xyz\""],
            'A' => ["0", "()", "'a"],
            _ => return self.lambda(ty, size),
        };
        fixed(self.rng.choice(words).unwrap())
    }

    /// Prefers a rule whose first hole a variable could fill.
    fn by_rule(&mut self, ty: &Ty, size: usize) -> Node {
        loop {
            let (pattern, text) = self.rules[self.rng.usize(..self.rules.len())];
            let mut bindings = Bindings::default();
            if !Ty::parse(pattern).matches(ty, &mut bindings) {
                continue;
            }
            let first = text.split('$').nth(1).map(Ty::parse);
            let fits = |variable: &Variable| {
                let mut more = bindings.clone();
                first
                    .as_ref()
                    .is_none_or(|first| first.matches(&variable.ty, &mut more))
                    .then_some(more)
            };
            let fitting: Vec<_> = self.variables.iter().filter_map(fits).collect();
            let Some(bindings) =
                self.rng.choice(fitting).or((self.rng.u8(..6) == 0).then_some(bindings))
            else {
                continue;
            };
            let types = bindings.map(|bound| bound.unwrap_or_else(|| self.any_type()));
            if text.contains("equal?") && types[1].may_hold_function() {
                continue;
            }
            let share = 2 * size / text.matches('$').count().max(2);
            let within =
                if text.contains("delay") { Within::default() } else { self.within.clone() };
            return template(text, |hole| {
                let size = self.rng.usize(..=share);
                self.scoped(within.clone(), |this| this.expr(&Ty::parse(hole).filled(&types), size))
            });
        }
    }

    /// Prints enough of a value for a wrong one to show.
    fn observe(&mut self, ty: &Ty, value: Node) -> Node {
        if !self.small && (ty.sign == 'A' || !ty.may_hold_function()) {
            return form("display", [value]);
        }
        let name = self.fresh();
        let mut part =
            |index: usize, text| self.observe(&ty.parts[index], fill(text, [name.clone()]));
        match ty.sign {
            'N' => form("printchar", [value]),
            'S' => fill("(printchar (eq? $0 'a))", [value]),
            'X' => form("display", [value]),
            'A' => fill("(printchar (let ((t $0)) (if (number? t) t (null? t))))", [value]),
            'l' => fill("(for-each (lambda ($0) $1) $2)", [name.clone(), part(0, "$0"), value]),
            'v' => fill("(let (($0 $1)) $2)", [name.clone(), value, part(0, "(vector-ref $0 0)")]),
            'p' => fill(
                "(let (($0 $1)) $2 $3)",
                [name.clone(), value, part(0, "(car $0)"), part(1, "(cdr $0)")],
            ),
            _ => {
                let (result, parameters) = ty.parts.split_last().unwrap();
                let arguments: Vec<_> = parameters.iter().map(|ty| self.expr(ty, 1)).collect();
                self.observe(result, Node::list([vec![value], arguments].concat()))
            }
        }
    }
}
