//! The forms and operators that the compiler itself provides.

use super::syntax::Dialect;
use crate::front::tree::{DataOp, Kind, Primitive, Side};
use crate::support::fault::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Do,
    If,
    Define,
    Defun,
    MakeString,
    Cond,
    And,
    Or,
    While,
    Let,
    Set,
    Defconst,
    Defvar,
    Defmacro,
    Include,
    Asm,
    OnInterrupt,
    Lambda,
    LetStar,
    Letrec,
    Case,
    For,
    Break,
    Return,
    Quote,
    VectorLiteral,
    /// A static array of constants that each take so many bytes.
    Table(u8),
    BitNot,
    List,
    Print,
    Error,
    /// A comparison of each argument with the next.
    Compare(Primitive),
    /// An operator applied from the left across any number of arguments.
    Chain(Primitive),
    Primitive(Primitive),
}

impl Builtin {
    /// Whether it evaluates each argument once and in order, as a function would.
    pub fn is_function(self) -> bool {
        use Builtin::*;
        matches!(self, BitNot | List | Print | Error | Compare(_) | Chain(_) | Primitive(_))
    }
}

pub struct Entry {
    pub builtin: Builtin,
    /// How the form is written, which starts with its name.
    pub usage: &'static str,
    pub least_arguments: usize,
    pub most_arguments: usize,
}

impl Entry {
    pub fn accepts(&self, arguments: usize) -> bool {
        (self.least_arguments..=self.most_arguments).contains(&arguments)
    }

    /// A variable hides a form that the core dialect lacks.
    pub fn gives_way(&self) -> bool {
        FULL_ENTRIES.iter().any(|entry| std::ptr::eq(entry, self))
    }

    pub fn name(&self) -> &'static str {
        let usage = &self.usage[1..];
        &usage[..usage.find([' ', ')']).expect("a usage is a list")]
    }
}

/// The names of the original language, which a program may not define again.
const CORE: &str = "do if define defun + - * / % = != < > <= >= makestring getchar setchar \
                    readchar printchar readstring printstring printnumber";

pub fn is_core(name: &str) -> bool {
    CORE.split(' ').any(|core| core == name)
}

/// Whether a macro of the library belongs to the core dialect, so that no variable hides it.
pub fn is_core_macro(name: &str) -> bool {
    matches!(name, "when" | "unless" | "not" | "dotimes" | "makearray16" | "makearray32")
}

/// Names such as `%last-cell` are for the library alone.
pub fn is_private(name: &str) -> bool {
    name.len() > 1 && name.starts_with('%')
}

pub const MANY: usize = usize::MAX;

const fn form(usage: &'static str, builtin: Builtin, least: usize, most: usize) -> Entry {
    Entry { builtin, usage, least_arguments: least, most_arguments: most }
}

const fn primitive(usage: &'static str, primitive: Primitive, arity: usize) -> Entry {
    form(usage, Builtin::Primitive(primitive), arity, arity)
}

const fn data(usage: &'static str, op: DataOp, arity: usize) -> Entry {
    primitive(usage, Primitive::Data(op), arity)
}

const fn comparison(usage: &'static str, primitive: Primitive) -> Entry {
    form(usage, Builtin::Compare(primitive), 2, MANY)
}

pub fn entries(dialect: Dialect) -> impl Iterator<Item = &'static Entry> {
    CORE_ENTRIES.iter().chain(if dialect == Dialect::Full { FULL_ENTRIES } else { &[] })
}

static CORE_ENTRIES: &[Entry] = &[
    form("(do form…)", Builtin::Do, 0, MANY),
    form("(if condition then otherwise)", Builtin::If, 2, 3),
    form("(define name value)", Builtin::Define, 2, 3),
    form("(defun name (parameter…) form…)", Builtin::Defun, 3, MANY),
    form("(makestring length)", Builtin::MakeString, 1, 1),
    form("(cond (condition form…)… (else form…))", Builtin::Cond, 0, MANY),
    form("(and form…)", Builtin::And, 0, MANY),
    form("(or form…)", Builtin::Or, 0, MANY),
    form("(while condition form…)", Builtin::While, 1, MANY),
    form("(let ((name value)…) form…)", Builtin::Let, 1, MANY),
    form("(set! name value)", Builtin::Set, 2, 2),
    form("(defconst name constant)", Builtin::Defconst, 2, 2),
    form("(defvar name constant)", Builtin::Defvar, 2, 3),
    form("(defmacro name (parameter… &rest rest) form…)", Builtin::Defmacro, 3, MANY),
    form("(include \"file.lsp\")", Builtin::Include, 1, 1),
    form(
        "(asm (in (register value)…) (out register) (changes register…) \"line\"…)",
        Builtin::Asm,
        0,
        MANY,
    ),
    form("(on-interrupt function)", Builtin::OnInterrupt, 1, 1),
    form("(bit-not x)", Builtin::BitNot, 1, 1),
    form("(+ x…)", Builtin::Chain(Primitive::Add), 0, MANY),
    form("(- x…)", Builtin::Chain(Primitive::Sub), 0, MANY),
    form("(* x…)", Builtin::Chain(Primitive::Mul), 0, MANY),
    form("(bit-and x y…)", Builtin::Chain(Primitive::BitAnd), 2, MANY),
    form("(bit-or x y…)", Builtin::Chain(Primitive::BitOr), 2, MANY),
    form("(bit-xor x y…)", Builtin::Chain(Primitive::BitXor), 2, MANY),
    primitive("(/ x y)", Primitive::Div, 2),
    primitive("(% x y)", Primitive::Rem, 2),
    primitive("(shl x count)", Primitive::Shl, 2),
    primitive("(shr x count)", Primitive::Shr, 2),
    comparison("(= x y…)", Primitive::Eq),
    primitive("(!= x y)", Primitive::Ne, 2),
    comparison("(< x y…)", Primitive::Lt),
    comparison("(> x y…)", Primitive::Gt),
    comparison("(<= x y…)", Primitive::Le),
    comparison("(>= x y…)", Primitive::Ge),
    primitive("(u8 x)", Primitive::Unsigned(1), 1),
    primitive("(u16 x)", Primitive::Unsigned(2), 1),
    primitive("(u24 x)", Primitive::Unsigned(3), 1),
    primitive("(i8 x)", Primitive::Signed(1), 1),
    primitive("(i16 x)", Primitive::Signed(2), 1),
    primitive("(getchar string index)", Primitive::GetChar, 2),
    primitive("(setchar string index byte)", Primitive::SetChar, 3),
    primitive("(%last-cell string)", Primitive::LastCell, 1),
    primitive("(readchar)", Primitive::ReadChar, 0),
    primitive("(printchar byte)", Primitive::PrintChar, 1),
    primitive("(readnumber)", Primitive::ReadNumber, 0),
    primitive("(printnumber x)", Primitive::PrintNumber, 1),
    primitive("(port-in port)", Primitive::PortIn, 1),
    primitive("(port-out port byte)", Primitive::PortOut, 2),
    primitive("(mask-interrupts)", Primitive::MaskInterrupts(true), 0),
    primitive("(unmask-interrupts)", Primitive::MaskInterrupts(false), 0),
    primitive("(halt)", Primitive::Halt, 0),
    primitive("(%bad-input)", Primitive::Fault(Fault::BadInput), 0),
    primitive("(%bad-address)", Primitive::Fault(Fault::BadAddress), 0),
    primitive("(%empty-stack)", Primitive::Fault(Fault::EmptyStack), 0),
    primitive("(%stack-overflow)", Primitive::Fault(Fault::StackOverflow), 0),
];

static FULL_ENTRIES: &[Entry] = &[
    form("(begin form…)", Builtin::Do, 0, MANY),
    form("(lambda (parameter…) form…)", Builtin::Lambda, 2, MANY),
    form("(let* ((name value)…) form…)", Builtin::LetStar, 1, MANY),
    form("(letrec ((name value)…) form…)", Builtin::Letrec, 1, MANY),
    form("(letrec* ((name value)…) form…)", Builtin::Letrec, 1, MANY),
    form("(case value ((key…) form…)… (else form…))", Builtin::Case, 1, MANY),
    form("(for (name from to step) form…)", Builtin::For, 1, MANY),
    form("(break)", Builtin::Break, 0, 0),
    form("(return value)", Builtin::Return, 0, 1),
    form("(quote datum)", Builtin::Quote, 1, 1),
    form("(%vector-literal (datum…))", Builtin::VectorLiteral, 1, 1),
    form("(bytes constant…)", Builtin::Table(1), 0, MANY),
    form("(words16 constant…)", Builtin::Table(2), 0, MANY),
    form("(words32 constant…)", Builtin::Table(4), 0, MANY),
    form("(list x…)", Builtin::List, 0, MANY),
    form("(print x…)", Builtin::Print, 0, MANY),
    form("(error x…)", Builtin::Error, 0, MANY),
    form("(vector x…)", Builtin::Primitive(Primitive::Data(DataOp::Vector)), 0, MANY),
    comparison("(char=? x y…)", Primitive::Eq),
    comparison("(char<? x y…)", Primitive::Lt),
    comparison("(char>? x y…)", Primitive::Gt),
    comparison("(char<=? x y…)", Primitive::Le),
    comparison("(char>=? x y…)", Primitive::Ge),
    primitive("(eq? x y)", Primitive::Eq, 2),
    primitive("(eqv? x y)", Primitive::Eq, 2),
    primitive("(modulo x y)", Primitive::Rem, 2),
    data("(number? x)", DataOp::Is(Kind::Number), 1),
    data("(integer? x)", DataOp::Is(Kind::Number), 1),
    data("(string? x)", DataOp::Is(Kind::String), 1),
    data("(null? x)", DataOp::Is(Kind::Empty), 1),
    data("(symbol? x)", DataOp::Is(Kind::Symbol), 1),
    data("(procedure? x)", DataOp::Is(Kind::Function), 1),
    data("(pair? x)", DataOp::Is(Kind::Pair), 1),
    data("(vector? x)", DataOp::Is(Kind::Vector), 1),
    data("(cons first rest)", DataOp::Cons, 2),
    data("(car pair)", DataOp::Get(Side::Car), 1),
    data("(cdr pair)", DataOp::Get(Side::Cdr), 1),
    data("(set-car! pair x)", DataOp::Set(Side::Car), 2),
    data("(set-cdr! pair x)", DataOp::Set(Side::Cdr), 2),
    data("(vector-length vector)", DataOp::VectorLength, 1),
    data("(vector-ref vector index)", DataOp::VectorRef, 2),
    data("(vector-set! vector index x)", DataOp::VectorSet, 3),
    data("(symbol->string symbol)", DataOp::SymbolName, 1),
    data("(%allocate-vector length fill)", DataOp::MakeVector, 2),
    data("(%spread function list)", DataOp::Spread, 2),
    primitive("(%wrong-type)", Primitive::Fault(Fault::WrongType), 0),
    primitive("(%wrong-count)", Primitive::Fault(Fault::WrongArgumentCount), 0),
    primitive("(%bad-index)", Primitive::Fault(Fault::IndexOutOfBounds), 0),
    primitive("(%out-of-memory)", Primitive::Fault(Fault::OutOfMemory), 0),
    primitive("(%raise)", Primitive::Fault(Fault::ErrorRaised), 0),
];

/// Says how many arguments were expected and how many came, as in "takes 2 arguments, not 3".
pub fn arity_mismatch(least: usize, most: usize, given: usize) -> String {
    let noun = if least == 1 { "argument" } else { "arguments" };
    match most {
        0 => format!("takes no arguments, not {given}"),
        MANY => format!("takes at least {least} {noun}, not {given}"),
        _ if most == least => format!("takes {least} {noun}, not {given}"),
        _ => format!("takes {least} or {most} arguments, not {given}"),
    }
}
