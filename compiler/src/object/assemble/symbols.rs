//! Gives every name its value and every statement its address.

use super::parse::{Kind, Statement, Sum};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use indexmap::IndexMap;

/// A `.org` may use labels that it moves itself, so layout is repeated until nothing moves.
const MAX_PASSES: usize = 32;

/// The names of a program, every one defined once and none in terms of itself.
pub struct Symbols<'a> {
    statements: &'a [Statement<'a>],
    /// The index of each name's statement.
    definitions: IndexMap<&'a str, usize>,
    /// The constants, each after those that it uses.
    constants: Vec<usize>,
}

/// Where a program lies.
pub struct Layout<'a> {
    symbols: &'a Symbols<'a>,
    /// The address of each statement, and last the end of the program.
    pub addresses: Vec<i64>,
    /// For each statement that defines a name, its value.
    values: Vec<i64>,
}

impl<'a> Symbols<'a> {
    pub fn collect(statements: &'a [Statement<'a>], errors: &mut Vec<Diagnostic>) -> Option<Self> {
        let mut symbols = Self { statements, definitions: IndexMap::new(), constants: vec![] };
        for (index, statement) in statements.iter().enumerate() {
            if let Kind::Label(name) | Kind::Constant(name, _) = statement.kind {
                let first = *symbols.definitions.entry(name).or_insert(index);
                if first != index && errors.len() < super::MAX_ERRORS {
                    let error = Diagnostic::error(format!("`{name}` is defined twice"))
                        .label(statement.span, "defined again here")
                        .label(statements[first].span, "first defined here");
                    errors.push(error.help("rename one of them"));
                }
            }
        }
        let uses = statements.iter().flat_map(|s| s.kind.sums()).flat_map(|sum| &sum.names);
        let unknown = uses.filter(|name| !symbols.definitions.contains_key(name.text));
        errors.extend(unknown.take(super::MAX_ERRORS).map(|n| symbols.unknown(n.text, n.span)));
        if errors.is_empty() {
            symbols.order_constants(errors);
        }
        errors.is_empty().then_some(symbols)
    }

    fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        let error =
            Diagnostic::error(format!("unknown name `{name}`")).label(span, "never defined");
        match super::nearest(name, self.definitions.keys().copied()) {
            Some(near) => error.help(format!("did you mean `{near}`?")),
            None => {
                error.help(format!("define it as a label, `{name}:`, or a constant, `{name} = 1`"))
            }
        }
    }

    fn order_constants(&mut self, errors: &mut Vec<Diagnostic>) {
        let is_constant =
            |index: &usize| matches!(self.statements[*index].kind, Kind::Constant(..));
        let all = || (0..self.statements.len()).filter(is_constant);
        let mut waiting = vec![0; self.statements.len()];
        let mut users = vec![vec![]; self.statements.len()];
        for user in all() {
            let names = self.statements[user].kind.sums().iter().flat_map(|sum| &sum.names);
            for used in names.map(|name| self.definitions[name.text]).filter(is_constant) {
                waiting[user] += 1;
                users[used].push(user);
            }
        }
        let mut ready: Vec<usize> = all().filter(|&index| waiting[index] == 0).collect();
        while let Some(index) = ready.pop() {
            self.constants.push(index);
            for &user in &users[index] {
                waiting[user] -= 1;
                if waiting[user] == 0 {
                    ready.push(user);
                }
            }
        }
        if let Some(index) = all().find(|&index| waiting[index] > 0) {
            let error = Diagnostic::error("a constant is defined in terms of itself");
            errors.push(error.label(self.statements[index].span, "this never gets a value"));
        }
    }

    /// Lays the program out from address `origin`.
    pub fn lay_out(&'a self, origin: i64) -> Result<Layout<'a>, Box<Diagnostic>> {
        let count = self.statements.len();
        let mut layout =
            Layout { symbols: self, addresses: vec![0; count + 1], values: vec![0; count] };
        let mut moved = None;
        for pass in 0..MAX_PASSES {
            let addresses = layout.next_addresses(origin);
            moved = addresses.iter().zip(&layout.addresses).position(|(new, old)| new != old);
            if moved.is_none() && pass > 0 {
                return Ok(layout);
            }
            layout.values.copy_from_slice(&addresses[..count]);
            layout.addresses = addresses;
            for &index in &self.constants {
                layout.values[index] = layout.value(&self.statements[index].kind.sums()[0]);
            }
        }
        let culprit = &self.statements[moved.unwrap_or(0).saturating_sub(1)];
        Err(Diagnostic::error("the layout never settles")
            .label(culprit.span, "this moves the labels that it depends on")
            .help("use the distance between two later labels, as in `.org 256 - end + start`")
            .into())
    }
}

impl Layout<'_> {
    pub fn value(&self, sum: &Sum) -> i64 {
        sum.names.iter().fold(sum.number, |total, name| {
            let value = self.values[self.symbols.definitions[name.text]];
            total.saturating_add(value.saturating_mul(name.sign))
        })
    }

    fn next_addresses(&self, origin: i64) -> Vec<i64> {
        let mut address = origin;
        let mut addresses = vec![address];
        for statement in self.symbols.statements {
            address = match &statement.kind {
                Kind::Label(_) | Kind::Constant(..) | Kind::Cell(_) | Kind::Store(_) => address,
                Kind::Bank(_) => 0,
                Kind::Instruction(_, operand) => {
                    address.saturating_add(1 + i64::from(operand.is_some()))
                }
                Kind::Bytes(data) => address.saturating_add(data.len() as i64),
                Kind::Zero(count) => address.saturating_add(self.value(count)),
                Kind::Org(target) | Kind::Far(target) => self.value(target),
            };
            addresses.push(address);
        }
        addresses
    }
}
