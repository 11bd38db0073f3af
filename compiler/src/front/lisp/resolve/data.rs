//! Resolves quoted data, backquotes and tables.

use super::{Resolved, Resolver};
use crate::front::lisp::syntax::{Form, FormKind, Prefix, VECTOR, number_named, split_dotted};
use crate::front::tree::{
    Array, ArrayId, Constant, DataOp, Datum, Expr, ExprKind, Kind, Primitive,
};
use crate::support::source::Span;
use std::rc::Rc;

pub(super) fn cons(car: Expr, cdr: Expr, span: Span) -> Expr {
    Expr::primitive(Primitive::Data(DataOp::Cons), [car, cdr], span)
}

impl Resolver<'_> {
    /// A function may be resolved twice, for a constant and for the run. Each of its quote forms
    /// and arrays must still be one object.
    pub(super) fn once(
        &mut self,
        form: &Form,
        make: impl FnOnce(&mut Self) -> Resolved<Constant>,
    ) -> Resolved {
        let known = self.objects.get(&std::ptr::from_ref(form)).copied();
        let errors = self.report.count();
        let constant = known.map_or_else(|| make(self), Ok)?;
        if self.report.count() == errors {
            self.objects.insert(form, constant);
        }
        Ok(Expr::constant(constant, self.names.place(form)))
    }

    pub(super) fn literal(&mut self, bytes: &Rc<[u8]>, form: &Form) -> ArrayId {
        let known = self.literals.get(bytes).copied();
        let array = known.unwrap_or_else(|| self.text_array(bytes.to_vec(), form));
        self.literals.insert(bytes.clone(), array);
        array
    }

    fn symbol(&mut self, name: &Rc<str>, form: &Form) -> Constant {
        let known = self.symbols.get(name).copied();
        let array = known.unwrap_or_else(|| self.text_array(name.as_bytes().to_vec(), form));
        self.symbols.insert(name.clone(), array);
        Constant::Symbol(array)
    }

    fn text_array(&mut self, text: Vec<u8>, form: &Form) -> ArrayId {
        let (length, span) = (text.len() as u32 + 1, self.names.place(form));
        self.program.arrays.push(Array {
            text: Some(text),
            length,
            name: None,
            span,
            is_trusted: false,
        })
    }

    pub(super) fn datum(&mut self, form: &Form) -> Resolved<Constant> {
        match &form.kind {
            FormKind::Int(value) => Ok(Constant::Int(*value)),
            FormKind::Text(bytes) => Ok(Constant::Array(self.literal(bytes, form))),
            FormKind::Symbol(name) => {
                Ok(number_named(name).map_or_else(|| self.symbol(name, form), Constant::Int))
            }
            FormKind::Prefixed(prefix, inner) => {
                self.quoted_list(&[form.keyword(prefix.word()), inner[0].clone()])
            }
            FormKind::List(items) => match &items[..] {
                [head, items] if head.symbol() == Some(VECTOR) => {
                    let fields =
                        items.list().unwrap_or_default().iter().map(|item| self.datum(item));
                    let fields = fields.collect::<Resolved<_>>()?;
                    Ok(Constant::Datum(
                        self.program.data.push(Datum { kind: Kind::Vector, fields }),
                    ))
                }
                items => self.quoted_list(items),
            },
        }
    }

    fn quoted_list(&mut self, items: &[Form]) -> Resolved<Constant> {
        let (items, tail) = self.items_and_tail(items)?;
        let tail = tail.map_or(Ok(Constant::Empty), |tail| self.datum(tail))?;
        items.iter().try_rfold(tail, |rest, item| {
            let fields = vec![self.datum(item)?, rest];
            Ok(Constant::Datum(self.program.data.push(Datum { kind: Kind::Pair, fields })))
        })
    }

    fn items_and_tail<'f>(&self, all: &'f [Form]) -> Resolved<(&'f [Form], Option<&'f Form>)> {
        let (items, tail) = split_dotted(all);
        let first = all.first().filter(|_| items.is_empty());
        match first.or(items.iter().find(|item| item.symbol() == Some("."))) {
            None => Ok((items, tail)),
            Some(dot) => Err(self
                .names
                .error(dot, "a dot is out of place", "this must stand between the last two items")
                .help("write a pair as `(a . b)`, and a list with a tail as `(a b . c)`")),
        }
    }

    /// Builds the data of a form that is inside so many backquotes.
    pub(super) fn quasiquote(&mut self, form: &Form, depth: usize) -> Resolved {
        let span = self.names.place(form);
        let items = match &form.kind {
            FormKind::Prefixed(Prefix::CommaAt, _) if depth == 1 => {
                let error =
                    self.names.error(form, "`,@` must stand in a list", "no list takes its items");
                return Err(error.help("write `,` to insert one value"));
            }
            FormKind::Prefixed(prefix, inner) => {
                let depth = prefix.depth_inside(depth);
                if depth == 0 {
                    return Ok(self.expr(&inner[0]));
                }
                let word = Expr::constant(self.datum(&form.keyword(prefix.word()))?, span);
                return Ok(cons(word, self.built_list(inner, form, depth), span));
            }
            FormKind::List(items) => items,
            _ => return Ok(Expr::constant(self.datum(form)?, span)),
        };
        Ok(match &items[..] {
            [head, items] if head.symbol() == Some(VECTOR) => {
                let to_vector = self.library_function("list->vector").expect("the library has it");
                Expr::new(ExprKind::Call(to_vector, vec![self.quasiquote(items, depth)?]), span)
            }
            items => self.built_list(items, form, depth),
        })
    }

    fn built_list(&mut self, items: &[Form], form: &Form, depth: usize) -> Expr {
        let span = self.names.place(form);
        let append = self.library_function("%splice").expect("the library has it");
        self.nested(items.len(), form, |resolver| {
            let (items, tail) = resolver.items_and_tail(items)?;
            let mut parts = vec![];
            for item in items {
                parts.push(match &item.kind {
                    FormKind::Prefixed(Prefix::CommaAt, inner) if depth == 1 => {
                        (true, resolver.expr(&inner[0]))
                    }
                    _ => (false, resolver.quasiquote(item, depth)?),
                });
            }
            let empty = Expr::constant(Constant::Empty, span);
            let tail = tail.map_or(Ok(empty), |tail| resolver.quasiquote(tail, depth))?;
            Ok(parts.into_iter().rfold(tail, |rest, (is_spliced, part)| match is_spliced {
                true => Expr::new(ExprKind::Call(append, vec![part, rest]), span),
                false => cons(part, rest, span),
            }))
        })
    }

    /// `bytes`, `words16` or `words32`, whose entries take `size` bytes.
    pub(super) fn table(&mut self, size: u8, entries: &[Form], form: &Form) -> Resolved<Constant> {
        let (mut text, bits) = (vec![], 8 * u32::from(size));
        for entry in entries {
            let value = match self.constant(entry, None) {
                Some(Constant::Int(value))
                    if (-1 << (bits - 1)..1_i64 << bits).contains(&value.into()) =>
                {
                    value
                }
                None => 0,
                Some(other) => {
                    let title = format!("an entry of this table must be a number of {bits} bits");
                    let error = self.names.error(entry, title, &describe(other));
                    return Err(
                        error.help("`bytes`, `words16` and `words32` hold 8, 16 and 32 bits")
                    );
                }
            };
            text.extend(&value.to_le_bytes()[..size.into()]);
        }
        Ok(Constant::Array(self.text_array(text, form)))
    }
}

/// The label of a constant that does not suit.
pub(super) fn describe(constant: Constant) -> String {
    match constant {
        Constant::Int(number) => format!("this is {number}"),
        Constant::Array(_) => "this is a string".into(),
        _ => "this is no number".into(),
    }
}
