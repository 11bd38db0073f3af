//! S-expressions that know where they were written and which expansion copied them.

use crate::support::pretty::{Doc, quote};
use crate::support::source::Span;
use crate::support::stage::Dump;
use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

const BYTES_A_FORM: usize = 8;
/// `#(1 2)` is read as a list of this word and `(1 2)`.
pub const VECTOR: &str = "%vector-literal";

/// How much of the language is in force. A program is first tried in the core dialect, which is
/// quicker to load and reserves fewer signs. If it is valid there, that is its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Numbers, strings and named functions.
    Core,
    /// Also closures, lists, symbols, vectors and Scheme's notation.
    Full,
}

index_vec::define_index_type! {
    /// One call of a macro.
    pub struct ExpansionId = u32;
}

/// Who put a form into the program. Names with different marks are different names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    User,
    Library,
    Template(ExpansionId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub text: Rc<str>,
    pub mark: Mark,
}

/// Each call of a macro has its own copy of what the template defines, and is known by a number.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.mark {
            Mark::Template(id) => write!(f, "{}#{}", self.text, id.index()),
            Mark::User | Mark::Library => f.write_str(&self.text),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Form {
    pub kind: FormKind,
    pub span: Span,
    pub mark: Mark,
}

#[derive(Clone, Debug)]
pub enum FormKind {
    Int(i32),
    Text(Rc<[u8]>),
    Symbol(Rc<str>),
    List(Rc<List>),
    /// A form after a backquote or a comma.
    Prefixed(Prefix, Rc<List>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Backquote,
    Comma,
    CommaAt,
}

/// Macros share their arguments rather than copy them, so a list records how large it would be.
#[derive(Debug)]
pub struct List {
    items: Box<[Form]>,
    height: u32,
    size: u32,
}

impl List {
    pub fn new(items: Vec<Form>) -> Rc<Self> {
        let height = items.iter().map(Form::height).max().unwrap_or(0) as u32 + 1;
        let size = items.iter().fold(1, |sum: u32, item| sum.saturating_add(item.size() as u32));
        Rc::new(Self { items: items.into(), height, size })
    }
}

impl Deref for List {
    type Target = [Form];

    fn deref(&self) -> &[Form] {
        &self.items
    }
}

impl Prefix {
    pub fn description(self) -> &'static str {
        match self {
            Self::Backquote => "a backquote",
            Self::Comma | Self::CommaAt => "a comma",
        }
    }

    pub fn text(self) -> &'static str {
        match self {
            Self::Backquote => "`",
            Self::Comma => ",",
            Self::CommaAt => ",@",
        }
    }

    /// As data, `,x` is the list `(unquote x)`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Backquote => "quasiquote",
            Self::Comma => "unquote",
            Self::CommaAt => "unquote-splicing",
        }
    }

    /// How many backquotes are around the form after this sign, if `depth` are around the sign.
    pub fn depth_inside(self, depth: usize) -> usize {
        if self == Self::Backquote { depth + 1 } else { depth.saturating_sub(1) }
    }
}

impl Form {
    pub fn name(&self) -> Option<Name> {
        let FormKind::Symbol(text) = &self.kind else { return None };
        Some(Name { text: text.clone(), mark: self.mark })
    }

    pub fn symbol(&self) -> Option<&str> {
        let FormKind::Symbol(text) = &self.kind else { return None };
        Some(text)
    }

    pub fn list(&self) -> Option<&[Form]> {
        let FormKind::List(list) = &self.kind else { return None };
        Some(list)
    }

    /// The name at the head of a list, and the items after it.
    pub fn call(&self) -> Option<(Name, &[Form])> {
        let (head, arguments) = self.list()?.split_first()?;
        Some((head.name()?, arguments))
    }

    /// A list in this form's place.
    pub fn with_items(&self, items: Vec<Form>) -> Self {
        Self { kind: FormKind::List(List::new(items)), ..*self }
    }

    /// A word in this form's place that means what the library means by it.
    pub fn keyword(&self, text: &str) -> Self {
        Self { kind: FormKind::Symbol(text.into()), span: self.span, mark: Mark::Library }
    }

    pub fn height(&self) -> usize {
        match &self.kind {
            FormKind::List(list) | FormKind::Prefixed(_, list) => list.height as usize,
            _ => 0,
        }
    }

    /// The count of forms in this one, itself included. A long name or string counts as several.
    pub fn size(&self) -> usize {
        match &self.kind {
            FormKind::Int(_) => 1,
            FormKind::Text(bytes) => 1 + bytes.len() / BYTES_A_FORM,
            FormKind::Symbol(text) => 1 + text.len() / BYTES_A_FORM,
            FormKind::List(list) | FormKind::Prefixed(_, list) => list.size as usize,
        }
    }

    /// What a message calls this form.
    pub fn description(&self) -> &'static str {
        match self.kind {
            FormKind::Int(_) => "a number",
            FormKind::Text(_) => "a string",
            FormKind::Symbol(_) => "a name",
            FormKind::List(_) => "a list",
            FormKind::Prefixed(..) => "part of a template",
        }
    }

    /// `view` gives each form's line in the source and each name's spelling.
    pub fn doc(&self, view: &impl View) -> (Doc, Span) {
        let doc = match &self.kind {
            FormKind::Int(value) => Doc::Word(value.to_string()),
            FormKind::Text(bytes) => Doc::Word(quote(bytes)),
            FormKind::Symbol(text) => Doc::Word(view.new_name(self).unwrap_or(text).into()),
            FormKind::Prefixed(prefix, inner) => {
                let would_join = inner[0].symbol().is_some_and(|name| name.starts_with('@'));
                let text =
                    if *prefix == Prefix::Comma && would_join { ", " } else { prefix.text() };
                Doc::Prefixed(text, Box::new(inner[0].doc(view).0))
            }
            FormKind::List(items) if items.len() == 2 && items[0].symbol() == Some("quote") => {
                Doc::Prefixed("'", Box::new(items[1].doc(view).0))
            }
            FormKind::List(items) if items.len() == 2 && items[0].symbol() == Some(VECTOR) => {
                Doc::Prefixed("#", Box::new(items[1].doc(view).0))
            }
            FormKind::List(items) => {
                let header = match items.first().and_then(Form::symbol) {
                    Some("defun" | "defmacro") => 3,
                    Some("do" | "cond" | "asm") | None => 1,
                    Some(_) => 2,
                };
                Doc::List { items: items.iter().map(|item| item.doc(view)).collect(), header }
            }
        };
        (doc, view.place(self))
    }
}

/// Splits `(a b . c)` into its items and its tail.
pub fn split_dotted(items: &[Form]) -> (&[Form], Option<&Form>) {
    match items {
        [items @ .., dot, tail] if dot.symbol() == Some(".") => (items, Some(tail)),
        _ => (items, None),
    }
}

/// Splits parameters into the fixed ones and the one after `.` or `&rest`.
pub fn split_rest(parameters: &[Form]) -> (&[Form], Option<&Form>) {
    match parameters {
        [fixed @ .., marker, rest] if marker.symbol() == Some("&rest") => (fixed, Some(rest)),
        _ => split_dotted(parameters),
    }
}

/// The number that Scheme writes as this word, where that is a legal name here: `#t`, `+5`, `#xFF`.
pub fn number_named(word: &str) -> Option<i32> {
    match (word, word.split_at_checked(2)) {
        ("#t" | "#true", _) => Some(1),
        ("#f" | "#false", _) => Some(0),
        (_, Some(("#x", digits))) => i32::from_str_radix(digits, 16).ok(),
        (_, Some(("#b", digits))) => i32::from_str_radix(digits, 2).ok(),
        _ => word.parse().ok(),
    }
}

/// How a stage shows its forms.
pub trait View {
    fn place(&self, form: &Form) -> Span;

    /// What to write for a name that must not stay as it is.
    fn new_name(&self, form: &Form) -> Option<&str>;

    fn dump(&self, forms: &[Form]) -> Dump
    where
        Self: Sized,
    {
        let mut dump = Dump::default();
        forms.iter().map(|form| form.doc(self)).for_each(|(doc, span)| doc.print(span, &mut dump));
        dump
    }
}

/// Shows forms as they were read.
pub struct AsWritten;

impl View for AsWritten {
    fn place(&self, form: &Form) -> Span {
        form.span
    }

    fn new_name(&self, _: &Form) -> Option<&str> {
        None
    }
}
