//! Spells the expanded program so that, read again, it means the same.
//!
//! Text has no marks. So the resolver notes what each name stands for, and things that only marks
//! kept apart are given different names.

use crate::front::lisp::expand::Expanded;
use crate::front::lisp::syntax::{Form, FormKind, Mark, Name, View};
use crate::front::tree::LocalId;
use crate::support::source::Span;
use crate::support::stage::Dump;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What a name stands for, by the name that its definition has.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Referent {
    Operator(Name),
    Global(Name),
    /// A template can refer to one of these, so two of one name must be told apart.
    TopLevel(Name, LocalId),
    Local(Name),
}

impl Referent {
    pub fn name(&self) -> &Name {
        let (Self::Operator(name)
        | Self::Global(name)
        | Self::TopLevel(name, _)
        | Self::Local(name)) = self;
        name
    }
}

#[derive(Default)]
pub struct Referents {
    /// By the address of the form, since the copies that a macro makes share a span and a mark.
    by_form: FxHashMap<*const Form, Referent>,
    /// Variables that a template uses where their name means another.
    hidden: FxHashSet<Referent>,
    /// Where each local variable is bound, and whether that is by the top level itself.
    pub bindings: Vec<(Span, bool)>,
    /// Each mention of a variable, and the place of its definition.
    pub uses: Vec<(Span, Span)>,
}

impl Referents {
    pub fn note(&mut self, form: &Form, referent: Referent) {
        self.by_form.insert(form, referent);
    }

    /// Gives a form the meaning that was noted for a copy of it.
    pub fn transfer(&mut self, copy: &Form, form: &Form) {
        if let Some(referent) = self.by_form.remove(&std::ptr::from_ref(copy)) {
            self.note(form, referent);
        }
    }

    /// Each mention of a function or a built-in form among these, with the name of its definition.
    pub fn operators_in<'a>(&'a self, forms: &'a [Form]) -> impl Iterator<Item = (Span, &'a Name)> {
        let mut symbols = vec![];
        forms.iter().for_each(|form| collect_symbols(form, &mut symbols));
        symbols.into_iter().filter_map(|form| {
            match self.by_form.get(&std::ptr::from_ref(form))? {
                Referent::Operator(name) => Some((form.span, name)),
                _ => None,
            }
        })
    }

    pub fn note_hidden(&mut self, referent: Referent) {
        self.hidden.insert(referent);
    }

    /// A template may have supplied a macro's parameters. `&rest` is known by its text alone.
    pub fn note_pattern(&mut self, pattern: &Form) {
        let is_marked = |name: &Name| name.mark != Mark::User && !name.text.starts_with('&');
        if let Some(name) = pattern.name().filter(is_marked) {
            self.note(pattern, Referent::Local(name));
        }
        pattern.list().unwrap_or_default().iter().for_each(|item| self.note_pattern(item));
    }

    /// The text of `--emit expand`.
    pub fn dump(&self, expanded: &Expanded) -> Dump {
        let mut symbols = vec![];
        expanded.forms.iter().for_each(|form| collect_symbols(form, &mut symbols));
        let used =
            || symbols.iter().filter_map(|&form| self.by_form.get(&std::ptr::from_ref(form)));
        let from_library: FxHashSet<&str> = used()
            .filter(|used| matches!(used, Referent::Operator(name) if name.mark == Mark::Library))
            .map(|used| &*used.name().text)
            .collect();
        let must_give_way = |referent: &Referent| match referent {
            Referent::Operator(name) => from_library.contains(&*name.text),
            // A variable called `else` would hide the keyword from a template's `cond`.
            variable => self.hidden.contains(variable) || &*variable.name().text == "else",
        };

        let mut suffixes = Suffixes::avoiding(symbols.iter().filter_map(|form| form.name()));
        let mut renamed = FxHashMap::default();
        for referent in used() {
            let name = referent.name();
            match name.mark {
                Mark::Template(_) => renamed.insert(referent, suffixes.private(name)),
                Mark::User if must_give_way(referent) && !renamed.contains_key(referent) => {
                    renamed.insert(referent, suffixes.fresh(format!("{}#user", name.text)))
                }
                Mark::User | Mark::Library => None,
            };
        }
        Spelling { expanded, referents: self, renamed }.dump(&expanded.forms)
    }
}

fn collect_symbols<'a>(form: &'a Form, symbols: &mut Vec<&'a Form>) {
    match &form.kind {
        FormKind::Symbol(_) => symbols.push(form),
        FormKind::List(items) => items.iter().for_each(|item| collect_symbols(item, symbols)),
        FormKind::Int(_) | FormKind::Text(_) | FormKind::Prefixed(..) => {}
    }
}

/// Makes names that the program does not have already.
struct Suffixes {
    /// Each name in use, with how often it has been wished for again.
    taken: FxHashMap<Rc<str>, u32>,
    private: FxHashMap<Name, Rc<str>>,
}

impl Suffixes {
    fn avoiding(names: impl Iterator<Item = Name>) -> Self {
        Self { taken: names.map(|name| (name.text, 0)).collect(), private: FxHashMap::default() }
    }

    fn private(&mut self, name: &Name) -> Rc<str> {
        if !self.private.contains_key(name) {
            let fresh = self.fresh(name.to_string());
            self.private.insert(name.clone(), fresh);
        }
        self.private[name].clone()
    }

    fn fresh(&mut self, wish: String) -> Rc<str> {
        let mut text: Rc<str> = wish.into();
        while let Some(count) = self.taken.get_mut(&text) {
            *count += 1;
            text = format!("{text}.{count}").into();
        }
        self.taken.insert(text.clone(), 0);
        text
    }
}

struct Spelling<'a> {
    expanded: &'a Expanded,
    referents: &'a Referents,
    renamed: FxHashMap<&'a Referent, Rc<str>>,
}

impl View for Spelling<'_> {
    fn place(&self, form: &Form) -> Span {
        self.expanded.names.place(form)
    }

    fn new_name(&self, form: &Form) -> Option<&str> {
        let referent = self.referents.by_form.get(&std::ptr::from_ref(form))?;
        self.renamed.get(referent).map(|text| &**text)
    }
}
