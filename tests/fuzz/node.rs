//! Programs under test, as s-expressions that know what may stand in their place.

use std::fmt;
use tlc::Target;

/// What an expression yields. Keeping to it keeps a program's meaning specified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Number,
    /// The start of an array.
    Array,
    /// A place near enough to the start of an array for a small index to be safe.
    Reference,
    /// A value of a program with closures and data, by the hash of its type.
    Datum(u64),
    /// An expression of a real program. Only a run tells what it yields.
    Unknown,
    /// Syntax, or an expression that must stay as it is.
    Fixed,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub shape: Shape,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    Word(String),
    List(Vec<Node>),
    /// Stands only at the top level.
    Twins(Twins),
}

/// A definition in inline assembly for the compiler, and one that means the same for the evaluator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Twins {
    pub assembly: String,
    pub lisp: String,
    pub needs: Needs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    AnyTarget,
    Bare,
}

impl Node {
    pub fn word(ty: Type, text: impl ToString) -> Self {
        Self { shape: Shape::Word(text.to_string()), ty }
    }

    pub fn list(items: impl IntoIterator<Item = Self>) -> Self {
        Self { shape: Shape::List(items.into_iter().collect()), ty: Type::Fixed }
    }

    pub fn form(ty: Type, head: &str, items: impl IntoIterator<Item = Self>) -> Self {
        Self { ty, ..Self::list([fixed(head)].into_iter().chain(items)) }
    }

    pub fn items(&self) -> &[Self] {
        match &self.shape {
            Shape::List(items) => items,
            _ => &[],
        }
    }

    pub fn items_mut(&mut self) -> &mut [Self] {
        match &mut self.shape {
            Shape::List(items) => items,
            _ => &mut [],
        }
    }

    /// The word that a list starts with.
    pub fn head(&self) -> Option<&str> {
        match &self.items().first()?.shape {
            Shape::Word(word) => Some(word),
            _ => None,
        }
    }

    /// The way to each node below this one, outermost first.
    pub fn paths(&self) -> Vec<Vec<usize>> {
        let below = self.items().iter().enumerate().flat_map(|(at, item)| {
            let inner = item.paths().into_iter().map(move |path| [vec![at], path].concat());
            std::iter::once(vec![at]).chain(inner)
        });
        below.collect()
    }

    pub fn at(&self, path: &[usize]) -> &Self {
        path.iter().fold(self, |node, &step| &node.items()[step])
    }

    /// The items of the list at `path`.
    pub fn siblings_mut(&mut self, path: &[usize]) -> &mut Vec<Self> {
        match &mut path.iter().fold(self, |node, &step| &mut node.items_mut()[step]).shape {
            Shape::List(items) => items,
            _ => unreachable!("a path leads through lists"),
        }
    }

    fn mentions(&self, word: &Self) -> bool {
        self == word || self.items().iter().any(|item| item.mentions(word))
    }

    pub fn fits(&self, ty: Type) -> bool {
        ty != Type::Fixed && (self.ty == ty || (self.ty, ty) == (Type::Array, Type::Reference))
    }
}

pub fn fixed(text: impl ToString) -> Node {
    Node::word(Type::Fixed, text)
}

pub fn int(value: i32) -> Node {
    Node::word(Type::Number, value)
}

/// A form that yields a number.
pub fn op(head: &str, items: impl IntoIterator<Item = Node>) -> Node {
    Node::form(Type::Number, head, items)
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.shape {
            Shape::Word(text) => f.write_str(text),
            Shape::Twins(twins) => f.write_str(&twins.assembly),
            Shape::List(items) => {
                write!(f, "({})", items.iter().map(Node::to_string).collect::<Vec<_>>().join(" "))
            }
        }
    }
}

/// A program, and the inputs to try it on.
#[derive(Clone, Debug)]
pub struct Case {
    pub forms: Vec<Node>,
    pub inputs: Vec<Vec<u8>>,
}

impl Case {
    /// Recursion needs a function that calls itself or one defined after it.
    pub fn is_recursive(&self) -> bool {
        let definitions = self.forms.iter().map(Node::items);
        let functions: Vec<_> =
            definitions.filter(|items| items.first() == Some(&fixed("defun"))).collect();
        functions.iter().enumerate().any(|(at, caller)| {
            let mut later = functions[at..].iter().map(|callee| &callee[1]);
            later.any(|name| caller[3..].iter().any(|form| form.mentions(name)))
        })
    }

    pub fn twins(&self) -> impl Iterator<Item = &Twins> {
        self.forms.iter().filter_map(|form| match &form.shape {
            Shape::Twins(twins) => Some(twins),
            _ => None,
        })
    }

    pub fn suits(&self, target: Target) -> bool {
        target == Target::Bare || self.twins().all(|twins| twins.needs == Needs::AnyTarget)
    }

    /// What the evaluator runs.
    pub fn twin_source(&self) -> String {
        let line = |form: &Node| match &form.shape {
            Shape::Twins(twins) => format!("{}\n", twins.lisp),
            _ => format!("{form}\n"),
        };
        self.forms.iter().map(line).collect()
    }

    /// What the compiler is given.
    pub fn source(&self) -> String {
        self.forms.iter().map(|form| format!("{form}\n")).collect()
    }
}
