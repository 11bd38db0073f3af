//! The forms and operators that the compiler itself provides.

use crate::front::tree::Primitive;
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
    BitNot,
    /// An operator applied from the left across any number of arguments.
    Chain(Primitive),
    Primitive(Primitive),
}

pub struct Entry {
    pub builtin: Builtin,
    /// How the form is written, which starts with its name.
    pub usage: &'static str,
    pub least_arguments: usize,
    pub most_arguments: usize,
}

impl Entry {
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

pub static ENTRIES: &[Entry] = &[
    form("(do form…)", Builtin::Do, 0, MANY),
    form("(if condition then otherwise)", Builtin::If, 2, 3),
    form("(define name value)", Builtin::Define, 2, 2),
    form("(defun name (parameter…) form…)", Builtin::Defun, 3, MANY),
    form("(makestring length)", Builtin::MakeString, 1, 1),
    form("(cond (condition form…)… (else form…))", Builtin::Cond, 0, MANY),
    form("(and form…)", Builtin::And, 0, MANY),
    form("(or form…)", Builtin::Or, 0, MANY),
    form("(while condition form…)", Builtin::While, 1, MANY),
    form("(let ((name value)…) form…)", Builtin::Let, 1, MANY),
    form("(set! name value)", Builtin::Set, 2, 2),
    form("(defconst name constant)", Builtin::Defconst, 2, 2),
    form("(defvar name constant)", Builtin::Defvar, 2, 2),
    form("(defmacro name (parameter… &rest rest) `template)", Builtin::Defmacro, 3, 3),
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
    primitive("(= x y)", Primitive::Eq, 2),
    primitive("(!= x y)", Primitive::Ne, 2),
    primitive("(< x y)", Primitive::Lt, 2),
    primitive("(> x y)", Primitive::Gt, 2),
    primitive("(<= x y)", Primitive::Le, 2),
    primitive("(>= x y)", Primitive::Ge, 2),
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
