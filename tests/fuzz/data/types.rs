//! The types that keep a program with closures and data meaningful, and patterns for them.
//!
//! A pattern is in prefix notation: `N` number, `S` symbol, `X` string, `A` any value, `l` list of,
//! `v` vector of, `p` pair of, a digit for a function of so many parameters, and `T` and `U` for
//! any type. So `1NlT` is a function from a number to a list.

use std::str::Chars;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ty {
    pub sign: char,
    /// A function's result comes last.
    pub parts: Vec<Ty>,
}

/// What `T` and `U` stand for.
pub type Bindings = [Option<Ty>; 2];

impl Ty {
    pub fn parse(text: &str) -> Self {
        Self::read(&mut text.chars())
    }

    fn read(text: &mut Chars) -> Self {
        let sign = text.next().expect("the pattern is whole");
        Self { sign, parts: (0..Self::count_of_parts(sign)).map(|_| Self::read(text)).collect() }
    }

    pub fn count_of_parts(sign: char) -> u32 {
        match sign {
            'l' | 'v' => 1,
            'p' => 2,
            _ => sign.to_digit(10).map_or(0, |parameters| parameters + 1),
        }
    }

    pub fn is_function(&self) -> bool {
        self.sign.is_ascii_digit()
    }

    /// Then `equal?` on it is unspecified.
    pub fn may_hold_function(&self) -> bool {
        self.is_function() || self.sign == 'A' || self.parts.iter().any(Self::may_hold_function)
    }

    fn variable(&self) -> Option<usize> {
        "TU".find(self.sign)
    }

    pub fn matches(&self, ty: &Self, bindings: &mut Bindings) -> bool {
        match self.variable() {
            Some(index) => bindings[index].get_or_insert_with(|| ty.clone()) == ty,
            None => {
                let mut parts = self.parts.iter().zip(&ty.parts);
                self.sign == ty.sign && parts.all(|(part, ty)| part.matches(ty, bindings))
            }
        }
    }

    pub fn filled(&self, types: &[Ty; 2]) -> Self {
        let parts = self.parts.iter().map(|part| part.filled(types)).collect();
        self.variable().map_or(Self { sign: self.sign, parts }, |index| types[index].clone())
    }
}
