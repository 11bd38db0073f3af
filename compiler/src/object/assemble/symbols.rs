//! Gives every name its value and every statement its address.

use super::expression::{Expression, Name};
use super::parse::Parsed;
use super::statement::{Kind, Statement, blame};
use crate::support::diagnostic::Diagnostic;
use indexmap::IndexMap;

/// A `.org` may use labels that it moves itself, so layout is repeated until nothing moves.
const MAX_PASSES: usize = 32;

/// The names of a program, every one defined once and none in terms of itself.
pub struct Symbols<'a> {
    statements: &'a [Statement],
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
    pub values: Vec<i64>,
}

impl<'a> Symbols<'a> {
    pub fn collect(statements: &'a [Statement], errors: &mut Vec<Diagnostic>) -> Option<Self> {
        let mut symbols = Self { statements, definitions: IndexMap::new(), constants: vec![] };
        for (index, statement) in statements.iter().enumerate() {
            let Some(Name { text, is_local, .. }) = statement.kind.defined() else { continue };
            let first = &statements[*symbols.definitions.entry(text).or_insert(index)];
            if !std::ptr::eq(first, statement) && errors.len() < super::MAX_ERRORS {
                let error = Diagnostic::error(format!("`{text}` is defined twice"))
                    .label(statement.span, "defined again here")
                    .label(first.call.unwrap_or(first.span), "first defined here");
                let help = match statement.call {
                    Some(_) if !is_local => format!("a local name, `.{text}`, is new in each use"),
                    _ => "rename one of them".into(),
                };
                errors.push(blame(error.help(help), statement.call));
            }
        }
        let uses = statements.iter().flat_map(|s| names(s).map(|name| (name, s.call)));
        let unknown = uses.filter(|(name, _)| !symbols.definitions.contains_key(&*name.text));
        let unknown = unknown.take(super::MAX_ERRORS);
        errors.extend(unknown.map(|(name, call)| blame(symbols.unknown(name), call)));
        if errors.is_empty() {
            symbols.order_constants(errors);
        }
        errors.is_empty().then_some(symbols)
    }

    fn unknown(&self, Name { text, is_local, span, .. }: &Name) -> Diagnostic {
        let is_hex = |digits: &str| digits.len() > 1 && u32::from_str_radix(digits, 16).is_ok();
        let help = match super::nearest(text, self.definitions.keys().copied()) {
            Some(near) => format!("did you mean `{near}`?"),
            None if *is_local => "a local name is seen only as far as the next label".into(),
            None if text.strip_suffix(['h', 'H']).is_some_and(is_hex) => {
                format!("a number starts with a digit: `0{text}`")
            }
            None => format!("define it as a label, `{text}:`, or a constant, `{text} = 1`"),
        };
        Diagnostic::error(format!("unknown name `{text}`")).label(*span, "never defined").help(help)
    }

    fn order_constants(&mut self, errors: &mut Vec<Diagnostic>) {
        let is_constant =
            |index: &usize| matches!(self.statements[*index].kind, Kind::Constant(..));
        let all = || (0..self.statements.len()).filter(is_constant);
        let mut waiting = vec![0; self.statements.len()];
        let mut users = vec![vec![]; self.statements.len()];
        for user in all() {
            let used = names(&self.statements[user]).map(|name| self.definitions[&*name.text]);
            for used in used.filter(is_constant) {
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
                return layout.check().map(|()| layout);
            }
            layout.values.copy_from_slice(&addresses[..count]);
            layout.addresses = addresses;
            for &index in &self.constants {
                layout.values[index] =
                    layout.value(index, &self.statements[index].kind.operands()[0]);
            }
        }
        let culprit = &self.statements[moved.unwrap_or(0).saturating_sub(1)];
        Err(Diagnostic::error("the layout never settles")
            .label(culprit.span, "this moves the labels that it depends on")
            .help("use the distance between two later labels, as in `.org 256 - end + start`")
            .into())
    }
}

fn names(statement: &Statement) -> impl Iterator<Item = &Name> {
    statement.kind.operands().iter().flat_map(Expression::names)
}

impl Layout<'_> {
    /// The value of an operand of the statement at `index`. While labels still move, one may have
    /// no value, and counts as 0.
    pub fn value(&self, index: usize, operand: &Expression) -> i64 {
        self.evaluate(self.addresses[index], operand).unwrap_or(0)
    }

    fn evaluate(&self, here: i64, operand: &Expression) -> Parsed<i64> {
        let value = |name: &Name| self.values[self.symbols.definitions[&*name.text]];
        operand.evaluate(|name| Ok(name.map_or(here, value)))
    }

    /// Once the layout has settled, every operand must have a value.
    fn check(&self) -> Parsed<()> {
        for (statement, &here) in self.symbols.statements.iter().zip(&self.addresses) {
            for operand in statement.kind.operands() {
                self.evaluate(here, operand).map_err(|error| blame(*error, statement.call))?;
            }
        }
        Ok(())
    }

    fn next_addresses(&self, origin: i64) -> Vec<i64> {
        let mut address = origin;
        let mut addresses = vec![address];
        for statement in self.symbols.statements {
            // `$` is this pass's address, so that a row of `.org $ + 1` settles at once.
            let value = |operand| self.evaluate(address, operand).unwrap_or(0);
            address = match &statement.kind {
                Kind::Label(_) | Kind::Constant(..) | Kind::Cell(_) | Kind::Store(_) => address,
                Kind::Bank(_) => 0,
                Kind::Instruction(_, operand) => {
                    address.saturating_add(1 + i64::from(operand.is_some()))
                }
                Kind::Bytes(data) => address.saturating_add(data.len() as i64),
                Kind::Binary(bytes) => address.saturating_add(bytes.len() as i64),
                Kind::Zero(count) => address.saturating_add(value(count)),
                Kind::Org(target) | Kind::Far(target) => value(target),
            };
            addresses.push(address);
        }
        addresses
    }
}
