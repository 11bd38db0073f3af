//! Expressions, kept in postfix order so that no depth of parentheses needs recursion.
//!
//! `2 * (n + 1)` is `2 n 1 + *`. The operators and their precedence are those of C.

use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct Expression {
    pub terms: Vec<Term>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Term {
    Number(i64),
    Name(Name),
    /// `$`, the address of the statement.
    Here,
    Operator(Operator),
}

#[derive(Clone, Debug)]
pub struct Name {
    /// In full: `.loop` after the label `main` is `main.loop`.
    pub text: Rc<str>,
    pub is_local: bool,
    pub span: Span,
    /// As a token has it.
    pub written: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Operator {
    mark: &'static str,
    /// The higher binds tighter.
    pub precedence: u8,
    /// `None` if there is no answer in 64 bits. A prefix operator ignores its left side.
    apply: fn(i64, i64) -> Option<i64>,
}

const PREFIX: u8 = 11;

const fn operator(
    mark: &'static str,
    precedence: u8,
    apply: fn(i64, i64) -> Option<i64>,
) -> Operator {
    Operator { mark, precedence, apply }
}

const OPERATORS: [Operator; 24] = [
    operator("+", PREFIX, |_, b| Some(b)),
    operator("-", PREFIX, |_, b| b.checked_neg()),
    operator("~", PREFIX, |_, b| Some(!b)),
    operator("!", PREFIX, |_, b| Some((b == 0).into())),
    operator("<", PREFIX, |_, b| Some(b & 0xFF)),
    operator(">", PREFIX, |_, b| Some(b >> 8 & 0xFF)),
    operator("*", 10, i64::checked_mul),
    operator("/", 10, i64::checked_div),
    operator("%", 10, i64::checked_rem),
    operator("+", 9, i64::checked_add),
    operator("-", 9, i64::checked_sub),
    operator("<<", 8, |a, b| a.checked_mul(2i64.checked_pow(b.try_into().ok()?)?)),
    operator(">>", 8, |a, b| a.checked_shr(b.try_into().ok()?)),
    operator("<", 7, |a, b| Some((a < b).into())),
    operator("<=", 7, |a, b| Some((a <= b).into())),
    operator(">", 7, |a, b| Some((a > b).into())),
    operator(">=", 7, |a, b| Some((a >= b).into())),
    operator("==", 6, |a, b| Some((a == b).into())),
    operator("!=", 6, |a, b| Some((a != b).into())),
    operator("&", 5, |a, b| Some(a & b)),
    operator("^", 4, |a, b| Some(a ^ b)),
    operator("|", 3, |a, b| Some(a | b)),
    operator("&&", 2, |a, b| Some((a != 0 && b != 0).into())),
    operator("||", 1, |a, b| Some((a != 0 || b != 0).into())),
];

impl Operator {
    pub fn prefix(mark: &str) -> Option<Self> {
        OPERATORS.into_iter().find(|found| found.mark == mark && found.precedence == PREFIX)
    }

    pub fn infix(mark: &str) -> Option<Self> {
        OPERATORS.into_iter().find(|found| found.mark == mark && found.precedence != PREFIX)
    }

    fn failure(self, left: i64, right: i64, span: Span) -> Diagnostic {
        let title = match self.mark {
            "/" | "%" if right == 0 => "division by zero",
            "<<" | ">>" if !(0..64).contains(&right) => "a shift must be by 0 to 63 bits",
            _ => "this does not fit 64 bits",
        };
        Diagnostic::error(title).label(span, format!("this needs {left} {} {right}", self.mark))
    }
}

impl Expression {
    pub fn number(value: i64, span: Span) -> Self {
        Self { terms: vec![Term::Number(value)], span }
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.terms
            .iter()
            .filter_map(|term| if let Term::Name(name) = term { Some(name) } else { None })
    }

    /// Whether it only adds and subtracts.
    pub fn is_sum(&self) -> bool {
        let is_other =
            |term: &Term| matches!(term, Term::Operator(op) if !matches!(op.mark, "+" | "-"));
        !self.terms.iter().any(is_other)
    }

    /// `look_up` gives the value of a name, or with `None` that of `$`.
    pub fn evaluate(
        &self,
        look_up: impl Fn(Option<&Name>) -> Result<i64, Box<Diagnostic>>,
    ) -> Result<i64, Box<Diagnostic>> {
        let mut stack = smallvec::SmallVec::<[i64; 8]>::new();
        for term in &self.terms {
            let mut pop = || stack.pop().expect("the parser gave each operator its operands");
            let value = match term {
                Term::Number(number) => *number,
                Term::Name(name) => look_up(Some(name))?,
                Term::Here => look_up(None)?,
                Term::Operator(op) => {
                    let (right, left) = (pop(), if op.precedence == PREFIX { 0 } else { pop() });
                    (op.apply)(left, right).ok_or_else(|| op.failure(left, right, self.span))?
                }
            };
            stack.push(value);
        }
        Ok(stack[0])
    }
}
