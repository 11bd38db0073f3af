//! Warns where a string is certainly used as a number, or a number as a string, and where two
//! strings that are compared are certainly different arrays.
//!
//! Each variable and result gets the set of kinds that may ever reach it. A library function is
//! followed anew for each combination of arguments, so that one call does not blur another.

use crate::front::tree::{
    ArrayId, Constant, Expr, ExprKind, FunctionId, GlobalId, LocalId, Primitive, Program,
};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::Span;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use std::ops::BitOr;

/// If the sets are still growing after this many rounds, nothing is certain and nothing is said.
const MAX_ROUNDS: usize = 24;

pub fn warn_of_confusions(program: &Program, report: &mut Report) {
    let mut inference = Inference::new(program);
    for _ in 0..MAX_ROUNDS {
        if let Some(confusions) = inference.round() {
            return confusions.into_iter().for_each(|found| report.add(found.warning()));
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Kinds {
    number: bool,
    /// The arrays that a string may point into.
    literals: Arrays,
    buffers: Arrays,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Arrays {
    #[default]
    None,
    One(ArrayId),
    Several,
}

const NUMBER: Kinds = Kinds { number: true, literals: Arrays::None, buffers: Arrays::None };

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    String,
}

impl Kinds {
    fn of(constant: Constant, program: &Program) -> Self {
        match constant {
            Constant::Int(_) => NUMBER,
            Constant::Array(id) if program.arrays[id].text.is_some() => {
                Self { literals: Arrays::One(id), ..Self::default() }
            }
            Constant::Array(id) => Self { buffers: Arrays::One(id), ..Self::default() },
            _ => unreachable!("the tree is first-order"),
        }
    }

    fn may_be_string(self) -> bool {
        self.literals != Arrays::None || self.buffers != Arrays::None
    }

    fn is_certainly(self, kind: Kind) -> bool {
        (self.number, self.may_be_string()) == (kind == Kind::Number, kind == Kind::String)
    }

    /// Whether they are strings, and never point into the same array.
    fn is_apart_from(self, other: Self) -> bool {
        let are_strings =
            self.may_be_string() && other.may_be_string() && !(self.number && other.number);
        are_strings
            && !self.literals.may_meet(other.literals)
            && !self.buffers.may_meet(other.buffers)
    }

    /// Says whether the set grew.
    fn include(&mut self, more: Self) -> bool {
        std::mem::replace(self, *self | more) != *self
    }
}

impl Arrays {
    fn may_meet(self, other: Self) -> bool {
        match (self, other) {
            (Self::None, _) | (_, Self::None) => false,
            (Self::One(one), Self::One(other)) => one == other,
            _ => true,
        }
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            number: self.number | other.number,
            literals: self.literals | other.literals,
            buffers: self.buffers | other.buffers,
        }
    }
}

impl BitOr for Arrays {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, only) | (only, Self::None) => only,
            _ if self == other => self,
            _ => Self::Several,
        }
    }
}

#[derive(Clone, Copy)]
enum Mistake {
    /// A value of this kind stands where the other is needed.
    Found(Kind),
    ComparesArrays,
}

#[derive(Clone, Copy)]
struct Confusion {
    mistake: Mistake,
    span: Span,
}

impl Confusion {
    fn warning(self) -> Diagnostic {
        match self.mistake {
            Mistake::Found(Kind::String) => Diagnostic::warning("a string is used as a number")
                .label(self.span, "the numeric value of a string is unspecified")
                .help("write `#\\a` for a character, or use `getchar` or `printstring`"),
            Mistake::Found(Kind::Number) => Diagnostic::warning("a number is used as a string")
                .label(self.span, "a string is needed here")
                .help("make one with `makestring`, or print with `printnumber` or `printchar`"),
            Mistake::ComparesArrays => {
                Diagnostic::warning("this compares where two strings are, not their text")
                    .label(self.span, "these are different arrays, so they are never equal")
                    .help("use `strcmp`: `(= (strcmp a b) 0)` says that the texts are the same")
            }
        }
    }
}

/// What is known of one function, or of one use of a library function.
#[derive(Default)]
struct Frame {
    locals: IndexVec<LocalId, Kinds>,
    returned: Kinds,
    confusions: Vec<Confusion>,
    grew: bool,
}

struct Inference<'a> {
    program: &'a Program,
    parameters: IndexVec<FunctionId, Vec<Kinds>>,
    results: IndexVec<FunctionId, Kinds>,
    globals: IndexVec<GlobalId, Kinds>,
    frames: IndexVec<FunctionId, Frame>,
    /// The result of a library call, and its mistake, if any.
    library: FxHashMap<(FunctionId, Vec<Kinds>), (Kinds, Option<Mistake>)>,
}

impl<'a> Inference<'a> {
    fn new(program: &'a Program) -> Self {
        let functions = &program.functions;
        let mut parameters: IndexVec<_, _> =
            functions.iter().map(|function| vec![Kinds::default(); function.arity]).collect();
        program.handler.into_iter().for_each(|handler| parameters[handler] = vec![NUMBER]);
        Self {
            program,
            parameters,
            results: index_vec![Kinds::default(); functions.len()],
            globals: program
                .globals
                .iter()
                .map(|global| Kinds::of(global.initial, program))
                .collect(),
            frames: functions.iter().map(|_| Frame::default()).collect(),
            library: FxHashMap::default(),
        }
    }

    /// Visits each of the user's functions. Gives the confusions once nothing changes.
    fn round(&mut self) -> Option<Vec<Confusion>> {
        let (mut grew, mut confusions) = (false, vec![]);
        for (id, _) in self.program.functions.iter_enumerated().filter(|(_, f)| !f.in_library) {
            let mut frame = std::mem::take(&mut self.frames[id]);
            let result = self.visit(id, &self.parameters[id].clone(), &mut frame);
            grew |= self.results[id].include(result) | frame.grew;
            confusions.append(&mut frame.confusions);
            self.frames[id] = frame;
        }
        (!grew).then_some(confusions)
    }

    fn visit(&mut self, id: FunctionId, arguments: &[Kinds], frame: &mut Frame) -> Kinds {
        let function = &self.program.functions[id];
        frame.locals.resize(function.locals.len(), Kinds::default());
        frame.locals.iter_mut().zip(arguments).for_each(|(local, &kinds)| _ = local.include(kinds));
        frame.confusions.clear();
        frame.grew = false;
        self.expr(&function.body, frame) | frame.returned
    }

    fn expr(&mut self, expr: &Expr, frame: &mut Frame) -> Kinds {
        let parts: Vec<_> = expr.children().iter().map(|part| self.expr(part, frame)).collect();
        match expr.kind {
            ExprKind::Constant(constant) => Kinds::of(constant, self.program),
            ExprKind::Local(id) => frame.locals[id],
            ExprKind::Global(id) => self.globals[id],
            ExprKind::SetLocal(id, _) => {
                frame.grew |= frame.locals[id].include(parts[0]);
                parts[0]
            }
            ExprKind::SetGlobal(id, _) => {
                frame.grew |= self.globals[id].include(parts[0]);
                parts[0]
            }
            ExprKind::Sequence(_) => parts.last().copied().unwrap_or(NUMBER),
            ExprKind::If(_) => parts[1] | parts[2],
            ExprKind::While(_) => NUMBER,
            ExprKind::Break => Kinds::default(),
            ExprKind::Return(_) => {
                frame.grew |= frame.returned.include(parts[0]);
                Kinds::default()
            }
            ExprKind::Apply(_) | ExprKind::Lambda(..) | ExprKind::Declare(_) => {
                unreachable!("the tree is first-order")
            }
            ExprKind::Call(id, _) if self.program.functions[id].in_library => {
                let (result, mistake) = self.library_call(id, parts);
                frame
                    .confusions
                    .extend(mistake.map(|mistake| Confusion { mistake, span: expr.span }));
                result
            }
            ExprKind::Call(id, _) => {
                for (parameter, argument) in self.parameters[id].iter_mut().zip(parts) {
                    frame.grew |= parameter.include(argument);
                }
                self.results[id]
            }
            ExprKind::Primitive(primitive, _) => apply(primitive, expr, &parts, frame),
        }
    }

    fn library_call(&mut self, id: FunctionId, arguments: Vec<Kinds>) -> (Kinds, Option<Mistake>) {
        let key = (id, arguments);
        if let Some(&known) = self.library.get(&key) {
            return known;
        }
        // A recursive call adds nothing to what the outer one yields.
        self.library.insert(key.clone(), Default::default());
        let mut frame = Frame::default();
        let mut result = self.visit(id, &key.1, &mut frame);
        while frame.grew {
            result = self.visit(id, &key.1, &mut frame);
        }
        let known = (result, frame.confusions.first().map(|confusion| confusion.mistake));
        self.library.insert(key, known);
        known
    }
}

/// The kinds of a primitive's result. Notes each operand that is certainly of the wrong kind.
fn apply(primitive: Primitive, expr: &Expr, kinds: &[Kinds], frame: &mut Frame) -> Kinds {
    use Primitive::*;
    let operands = expr.children();
    let mut forbid = |index: usize, found: Kind| {
        if kinds[index].is_certainly(found) {
            frame
                .confusions
                .push(Confusion { mistake: Mistake::Found(found), span: operands[index].span });
        }
    };
    let is_zero = |at: usize| matches!(operands[at].kind, ExprKind::Constant(Constant::Int(0)));
    match (primitive, kinds) {
        (Add, &[a, b]) => {
            if a.is_certainly(Kind::String) {
                forbid(1, Kind::String);
            }
            Kinds { number: a.number && b.number, ..a | b }
        }
        (Sub, &[a, b]) => {
            if a.is_certainly(Kind::Number) {
                forbid(1, Kind::String);
            }
            let moved = if b.number { a } else { Kinds::default() };
            Kinds { number: b.may_be_string() || a.number && b.number, ..moved }
        }
        // Comparing with 0 asks whether there is a string at all.
        (Eq | Ne, _) if is_zero(0) || is_zero(1) => NUMBER,
        (Eq | Ne | Lt | Gt | Le | Ge, &[a, b]) if a.is_apart_from(b) => {
            frame.confusions.push(Confusion { mistake: Mistake::ComparesArrays, span: expr.span });
            NUMBER
        }
        (Eq | Ne | Lt | Gt | Le | Ge, _) => {
            (0..2)
                .filter(|&at| kinds[1 - at].is_certainly(Kind::Number))
                .for_each(|at| forbid(at, Kind::String));
            NUMBER
        }
        (GetChar | SetChar | LastCell, _) => {
            forbid(0, Kind::Number);
            (1..kinds.len()).for_each(|at| forbid(at, Kind::String));
            if primitive == LastCell { Kinds { number: false, ..kinds[0] } } else { NUMBER }
        }
        // Inline code may want a string's address.
        (Asm(_), _) => NUMBER,
        (Halt | Fault(_), _) => Kinds::default(),
        _ => {
            (0..kinds.len()).for_each(|at| forbid(at, Kind::String));
            NUMBER
        }
    }
}
