//! Warns where a string is certainly used as a number, or a number as a string.
//!
//! Each variable and result gets the set of kinds that may ever reach it. A library function is
//! followed anew for each combination of arguments, so that one call does not blur another.

use crate::diagnostic::{Diagnostic, Report};
use crate::source::Span;
use crate::tree::{Constant, Expr, ExprKind, FunctionId, GlobalId, LocalId, Primitive, Program};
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
    string: bool,
}

const NUMBER: Kinds = Kinds { number: true, string: false };
const STRING: Kinds = Kinds { number: false, string: true };

impl Kinds {
    fn of(constant: Constant) -> Self {
        match constant {
            Constant::Int(_) => NUMBER,
            Constant::Array(_) => STRING,
        }
    }

    /// Says whether the set grew.
    fn include(&mut self, more: Self) -> bool {
        std::mem::replace(self, *self | more) != *self
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { number: self.number | other.number, string: self.string | other.string }
    }
}

#[derive(Clone, Copy)]
struct Confusion {
    found: Kinds,
    span: Span,
}

impl Confusion {
    fn warning(self) -> Diagnostic {
        if self.found == STRING {
            Diagnostic::warning("a string is used as a number")
                .label(self.span, "the numeric value of a string is unspecified")
                .help("write `#\\a` for a character, or use `getchar` or `printstring`")
        } else {
            Diagnostic::warning("a number is used as a string")
                .label(self.span, "a string is needed here")
                .help("make one with `makestring`, or print with `printnumber` or `printchar`")
        }
    }
}

/// What is known of one function, or of one use of a library function.
#[derive(Default)]
struct Frame {
    locals: IndexVec<LocalId, Kinds>,
    confusions: Vec<Confusion>,
    grew: bool,
}

struct Inference<'a> {
    program: &'a Program,
    parameters: IndexVec<FunctionId, Vec<Kinds>>,
    results: IndexVec<FunctionId, Kinds>,
    globals: IndexVec<GlobalId, Kinds>,
    frames: IndexVec<FunctionId, Frame>,
    /// The result of a library call, and the kind that it misuses, if any.
    library: FxHashMap<(FunctionId, Vec<Kinds>), (Kinds, Option<Kinds>)>,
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
            globals: program.globals.iter().map(|global| Kinds::of(global.initial)).collect(),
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
        self.expr(&function.body, frame)
    }

    fn expr(&mut self, expr: &Expr, frame: &mut Frame) -> Kinds {
        let parts: Vec<_> = expr.children().iter().map(|part| self.expr(part, frame)).collect();
        match expr.kind {
            ExprKind::Constant(constant) => Kinds::of(constant),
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
            ExprKind::Call(id, _) if self.program.functions[id].in_library => {
                let (result, misused) = self.library_call(id, parts);
                frame.confusions.extend(misused.map(|found| Confusion { found, span: expr.span }));
                result
            }
            ExprKind::Call(id, _) => {
                for (parameter, argument) in self.parameters[id].iter_mut().zip(parts) {
                    frame.grew |= parameter.include(argument);
                }
                self.results[id]
            }
            ExprKind::Primitive(primitive, ref operands) => {
                apply(primitive, operands, &parts, frame)
            }
        }
    }

    fn library_call(&mut self, id: FunctionId, arguments: Vec<Kinds>) -> (Kinds, Option<Kinds>) {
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
        let known = (result, frame.confusions.first().map(|confusion| confusion.found));
        self.library.insert(key, known);
        known
    }
}

/// The kinds of a primitive's result. Notes each operand that is certainly of the wrong kind.
fn apply(primitive: Primitive, operands: &[Expr], kinds: &[Kinds], frame: &mut Frame) -> Kinds {
    use Primitive::*;
    let mut forbid = |index: usize, found: Kinds| {
        if kinds[index] == found {
            frame.confusions.push(Confusion { found, span: operands[index].span });
        }
    };
    let is_zero = |at: usize| matches!(operands[at].kind, ExprKind::Constant(Constant::Int(0)));
    match (primitive, kinds) {
        (Add, &[a, b]) => {
            if a == STRING {
                forbid(1, STRING);
            }
            Kinds { number: a.number && b.number, string: a.string || b.string }
        }
        (Sub, &[a, b]) => {
            if a == NUMBER {
                forbid(1, STRING);
            }
            Kinds { number: b.string || a.number && b.number, string: a.string && b.number }
        }
        // Comparing with 0 asks whether there is a string at all.
        (Eq | Ne, _) if is_zero(0) || is_zero(1) => NUMBER,
        (Eq | Ne | Lt | Gt | Le | Ge, _) => {
            (0..2).filter(|&at| kinds[1 - at] == NUMBER).for_each(|at| forbid(at, STRING));
            NUMBER
        }
        (GetChar | SetChar | LastCell, _) => {
            forbid(0, NUMBER);
            (1..kinds.len()).for_each(|at| forbid(at, STRING));
            if primitive == LastCell { STRING } else { NUMBER }
        }
        // Inline code may want a string's address.
        (Asm(_), _) => NUMBER,
        (Halt | Fault(_), _) => Kinds::default(),
        _ => {
            (0..kinds.len()).for_each(|at| forbid(at, STRING));
            NUMBER
        }
    }
}
