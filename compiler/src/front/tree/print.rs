//! The printed form of the core tree.

use super::{
    ArrayId, Constant, DataOp, Expr, ExprKind, Function, Kind, LocalId, Primitive, Program, Side,
};
use crate::support::pretty::{Doc, quote};
use crate::support::source::Span;
use crate::support::stage::Dump;
use std::fmt;

impl Program {
    /// A local is printed with its number, so that two of one name can be told apart. The
    /// collector is left out until something calls it.
    pub fn dump(&self) -> Dump {
        if !self.runtime.is_empty() {
            return Self { runtime: vec![], ..self.clone() }.pruned().dump();
        }
        let mut dump = Dump::default();
        for (id, array) in self.arrays.iter_enumerated() {
            let content = array.text.as_deref().map_or(array.length.to_string(), quote);
            dump.line(format!("(array {} {content})", array_name(id)), Some(array.span));
        }
        for (id, datum) in self.data.iter_enumerated() {
            let fields: String =
                datum.fields.iter().map(|&field| format!(" {}", self.spell(field))).collect();
            dump.line(format!("({} ${}{fields})", datum.kind, id.index()), None);
        }
        for global in &self.globals {
            let text = format!("(global {} {})", global.name, self.spell(global.initial));
            dump.line(text, Some(global.span));
        }
        if let Some(handler) = self.handler {
            dump.line(format!("(handler {})", self.functions[handler].name), None);
        }
        for function in &self.functions {
            Printer { program: self, function }.definition().print(function.body.span, &mut dump);
        }
        dump
    }

    fn spell(&self, constant: Constant) -> String {
        match constant {
            Constant::Int(value) => value.to_string(),
            Constant::Array(id) => array_name(id),
            Constant::Empty => "()".into(),
            Constant::Symbol(id) => format!("'{}", self.symbol_name(id)),
            Constant::Function(id) => format!("#'{}", self.functions[id].name),
            Constant::Datum(id) => format!("${}", id.index()),
        }
    }

    pub fn symbol_name(&self, id: ArrayId) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.arrays[id].text.as_deref().unwrap_or_default())
    }
}

fn array_name(id: ArrayId) -> String {
    format!("@{}", id.index())
}

struct Printer<'a> {
    program: &'a Program,
    function: &'a Function,
}

impl Printer<'_> {
    fn definition(&self) -> Doc {
        let body = &self.function.body;
        let word = |text: String| (Doc::Word(text), body.span);
        let parameters = self.function.locals.indices().take(self.function.arity);
        let mut parameters: Vec<_> = parameters.map(|id| self.local(id)).collect();
        let linkage = &self.function.linkage;
        if linkage.has_rest {
            parameters.insert(self.function.required(), "&rest".into());
        }
        if !linkage.captures.is_empty() {
            parameters.push(format!("&captured {}", self.locals(&linkage.captures)));
        }
        let items = vec![
            word("function".into()),
            word(self.function.name.clone()),
            word(format!("({})", parameters.join(" "))),
            self.expr(body),
        ];
        Doc::List { items, header: 3 }
    }

    fn local(&self, id: LocalId) -> String {
        let name = self.function.locals[id].as_ref().map_or("tmp", |local| &local.name);
        format!("{name}.{}", id.index())
    }

    fn locals(&self, ids: &[LocalId]) -> String {
        ids.iter().map(|&id| self.local(id)).collect::<Vec<_>>().join(" ")
    }

    fn expr(&self, expr: &Expr) -> (Doc, Span) {
        let form = |head: String, header: usize, parts: &[Expr]| {
            let parts = parts.iter().map(|part| self.expr(part));
            let items = std::iter::once((Doc::Word(head), expr.span)).chain(parts).collect();
            Doc::List { items, header }
        };
        let Program { globals, functions, .. } = self.program;
        let parts = expr.children();
        let doc = match &expr.kind {
            ExprKind::Constant(constant) => Doc::Word(self.program.spell(*constant)),
            ExprKind::Local(id) => Doc::Word(self.local(*id)),
            ExprKind::Global(id) => Doc::Word(globals[*id].name.clone()),
            ExprKind::SetLocal(id, _) => form(format!("set! {}", self.local(*id)), 1, parts),
            ExprKind::SetGlobal(id, _) => form(format!("set! {}", globals[*id].name), 1, parts),
            ExprKind::Sequence(_) => form("do".into(), 1, parts),
            ExprKind::If(_) => form("if".into(), 2, parts),
            ExprKind::While(_) => form("while".into(), 2, parts),
            ExprKind::Break => form("break".into(), 1, parts),
            ExprKind::Return(_) => form("return".into(), 2, parts),
            ExprKind::Apply(_) => form("call-value".into(), 2, parts),
            ExprKind::Lambda(id, _) => form(format!("closure {}", functions[*id].name), 1, parts),
            ExprKind::Declare(ids) => form(format!("fresh {}", self.locals(ids)), 1, parts),
            ExprKind::Call(id, _) => form(format!("call {}", functions[*id].name), 1, parts),
            ExprKind::Primitive(primitive, _) => form(primitive.to_string(), 1, parts),
        };
        (doc, expr.span)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Number => "number",
            Self::String => "string",
            Self::Empty => "null",
            Self::Symbol => "symbol",
            Self::Function => "procedure",
            Self::Pair => "pair",
            Self::Vector => "vector",
        })
    }
}

impl fmt::Display for DataOp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Is(kind) => return write!(f, "{kind}?"),
            Self::Cons => "cons",
            Self::Get(Side::Car) => "car",
            Self::Get(Side::Cdr) => "cdr",
            Self::Set(Side::Car) => "set-car!",
            Self::Set(Side::Cdr) => "set-cdr!",
            Self::MakeVector => "make-vector",
            Self::Vector => "vector",
            Self::VectorLength => "vector-length",
            Self::VectorRef => "vector-ref",
            Self::VectorSet => "vector-set!",
            Self::SymbolName => "symbol->string",
            Self::Spread => "apply",
        })
    }
}

impl fmt::Display for Primitive {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Rem => "%",
            Self::BitAnd => "bit-and",
            Self::BitOr => "bit-or",
            Self::BitXor => "bit-xor",
            Self::Shl => "shl",
            Self::Shr => "shr",
            Self::Eq => "=",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Gt => ">",
            Self::Le => "<=",
            Self::Ge => ">=",
            Self::Unsigned(bytes) => return write!(f, "u{}", bytes * 8),
            Self::Signed(bytes) => return write!(f, "i{}", bytes * 8),
            Self::GetChar => "getchar",
            Self::SetChar => "setchar",
            Self::LastCell => "%last-cell",
            Self::ReadChar => "readchar",
            Self::PrintChar => "printchar",
            Self::ReadNumber => "readnumber",
            Self::PrintNumber => "printnumber",
            Self::PortIn => "port-in",
            Self::PortOut => "port-out",
            Self::MaskInterrupts(true) => "mask-interrupts",
            Self::MaskInterrupts(false) => "unmask-interrupts",
            Self::Halt => "halt",
            Self::Fault(fault) => return write!(f, "fault \"{fault}\""),
            Self::Data(op) => return op.fmt(f),
            Self::Asm(id) => return write!(f, "asm {}", id.index()),
        })
    }
}
