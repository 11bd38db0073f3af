//! Generates the forms that make, change or capture variables.

use super::super::node::{Node, fixed};
use super::{Generator, Ty, Variable, Within, fill, form, typed};

impl Generator {
    pub(super) fn fresh(&mut self) -> Node {
        self.names += 1;
        fixed(format!("v{}", self.names))
    }

    fn declare(&mut self, ty: Ty, assignable: bool) -> Node {
        let name = self.fresh();
        self.variables.push(Variable { form: name.clone(), ty, assignable });
        name
    }

    pub(super) fn define(&mut self, ty: Ty, value: Node) -> Node {
        let has_width = ty.sign == 'N' && self.rng.u8(..6) == 0;
        let width = has_width.then(|| fixed(self.style.narrowing(&mut self.rng)));
        form("define", [self.declare(ty, true), value].into_iter().chain(width))
    }

    pub(super) fn scoped<T>(&mut self, within: Within, generate: impl FnOnce(&mut Self) -> T) -> T {
        let (count, outer) = (self.variables.len(), std::mem::replace(&mut self.within, within));
        let result = generate(self);
        self.variables.truncate(count);
        self.within = outer;
        result
    }

    fn in_function<T>(&mut self, result: &Ty, generate: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(Within { function: Some(result.clone()), a_loop: false }, generate)
    }

    /// Some statements, and then a value.
    fn body(&mut self, ty: &Ty, mut size: usize) -> Node {
        self.scoped(self.within.clone(), |this| {
            let mut parts = vec![];
            while size > 1 && this.rng.bool() {
                let share = this.rng.usize(1..size);
                size -= share;
                parts.push(this.statement(share - 1));
            }
            let value = this.expr(ty, size);
            if parts.is_empty() {
                value
            } else {
                typed(ty, form("let", [vec![fixed("()")], parts, vec![value]].concat()))
            }
        })
    }

    pub(super) fn lambda(&mut self, ty: &Ty, size: usize) -> Node {
        let (result, parameters) = ty.parts.split_last().unwrap();
        self.in_function(result, |this| {
            let mut names: Vec<_> =
                parameters.iter().map(|ty| this.declare(ty.clone(), true)).collect();
            // The last argument may come as a list of one.
            if let Some(last) = parameters.last().filter(|_| !this.small && this.rng.u8(..8) == 0) {
                this.variables.last_mut().unwrap().ty = Ty { sign: 'l', parts: vec![last.clone()] };
                names.insert(names.len() - 1, fixed("&rest"));
            }
            form("lambda", [Node::list(names), this.body(result, size)])
        })
    }

    fn assignment(&mut self, wanted: Option<&Ty>, size: usize) -> Option<Node> {
        let suits = |variable: &&Variable| {
            variable.assignable && wanted.is_none_or(|ty| variable.ty == *ty)
        };
        let variable =
            self.rng.choice(self.variables.iter().filter(suits).collect::<Vec<_>>())?.clone();
        Some(form("set!", [variable.form, self.expr(&variable.ty, size)]))
    }

    pub(super) fn statement(&mut self, size: usize) -> Node {
        let (ty, number) = (self.any_type(), Ty::parse("N"));
        match (self.rng.u8(..12), self.within.clone()) {
            (0..2, _) => self.assignment(None, size).unwrap_or(fixed(0)),
            (2..4, _) => {
                let value = self.expr(&ty, size);
                self.observe(&ty, value)
            }
            (4, Within { a_loop: true, .. }) => {
                fill("(when $0 (break))", [self.expr(&ty, size / 2)])
            }
            (5, Within { function: Some(result), .. }) => fill(
                "(when $0 (return $1))",
                [self.expr(&ty, size / 2), self.expr(&result, size / 2)],
            ),
            (6 | 7, within) => self.scoped(Within { a_loop: true, ..within }, |this| {
                let loops =
                    ["(dotimes ($0 3) $1 $2)", "(for ($0 5 0 -2) $1 $2)", "(for ($0 0 2) $1 $2)"];
                let (text, counter) =
                    (this.rng.choice(loops).unwrap(), this.declare(number, false));
                let first = this.statement(size / 2);
                fill(text, [counter, first, this.assignment(None, size / 2).unwrap_or(fixed(0))])
            }),
            _ => {
                let value = self.expr(&ty, size);
                self.define(ty, value)
            }
        }
    }

    pub(super) fn binder(&mut self, ty: &Ty, size: usize) -> Node {
        let (other, half) = (self.any_type(), size / 2);
        match self.rng.u8(..7) {
            0 | 1 => self.assignment(Some(ty), size).unwrap_or_else(|| self.body(ty, size)),
            2 => self.scoped(self.within.clone(), |this| {
                let definition = this.recursion(half);
                fill("(let () $0 $1)", [definition, this.body(ty, half)])
            }),
            3 => {
                let (start, name) = (self.expr(ty, size / 3), self.fresh());
                self.in_function(ty, |this| {
                    let (count, total) =
                        (this.declare(Ty::parse("N"), false), this.declare(ty.clone(), true));
                    let text = "(let $0 (($1 3) ($2 $3)) (if (= $1 0) $2 ($0 (- $1 1) $4)))";
                    fill(text, [name, count, total, start, this.body(ty, size - size / 3)])
                })
            }
            // A closure is made before the variable that it captures has its value.
            4 => {
                let (early, value) = (self.fresh(), self.expr(&other, half));
                self.scoped(self.within.clone(), |this| {
                    let late = this.declare(other, true);
                    let body = this.in_function(ty, |this| this.body(ty, half));
                    fill(
                        "(let () (define ($0) $1) (define $2 $3) ($0))",
                        [early, body, late, value],
                    )
                })
            }
            _ => {
                let value = self.expr(&other, half);
                self.scoped(self.within.clone(), |this| {
                    let name = this.declare(other, true);
                    fill("(let (($0 $1)) $2)", [name, value, this.body(ty, half)])
                })
            }
        }
    }

    /// Defines a function that recurses while its fuel lasts. A call of it then serves as a variable.
    pub(super) fn recursion(&mut self, size: usize) -> Node {
        let (name, parameter, result) = (self.fresh(), self.any_type(), self.any_type());
        let call = |this: &mut Self, fuel: Node| {
            let argument = this.in_function(&result, |this| this.leaf(&parameter));
            let form = Node::list([name.clone(), fuel, argument]);
            this.variables.push(Variable {
                form: form.clone(),
                ty: result.clone(),
                assignable: false,
            });
            form
        };
        let definition = self.in_function(&result, |this| {
            let (fuel, argument) =
                (this.declare(Ty::parse("N"), false), this.declare(parameter.clone(), true));
            let base = this.body(&result, size / 3);
            let deeper = call(this, fill("(- $0 1)", [fuel.clone()]));
            let step = match this.rng.u8(..3) {
                0 => fill("(let () $0 $1)", [this.statement(size), deeper]),
                _ => {
                    let (kept, inner) =
                        (this.statement(size / 3), this.declare(result.clone(), true));
                    fill(
                        "(let () $0 (define $1 $2) $3)",
                        [kept, inner, deeper, this.body(&result, size / 2)],
                    )
                }
            };
            fill(
                "(define ($0 $1 $2) (if (< $1 1) $3 $4))",
                [name.clone(), fuel, argument, base, step],
            )
        });
        let fuel = fixed(self.rng.u8(1..4));
        call(self, fuel);
        definition
    }
}
