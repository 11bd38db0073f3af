//! Warns where a loop makes a new variable, and was surely meant to assign the old one.
//!
//! Hiding a variable is often right. It is certainly wrong if the loop never assigns the hidden
//! one, and either its condition can then never change or nothing reads the new one.

use crate::front::lisp::resolve::{Shadowing, Shadowings};
use crate::front::tree::{Expr, ExprKind, FunctionId, Primitive, Program, Variable};
use crate::support::diagnostic::{Diagnostic, Report};
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::BitOr;

pub fn warn_of_hidden_counters(program: &Program, shadowings: &Shadowings, report: &mut Report) {
    let callees = effects_of_functions(program);
    let handler = program.handler.map_or(Effects::NONE, |id| callees[id]);
    for (function, source) in program.functions.iter_enumerated().filter(|(_, f)| !f.in_library) {
        let history = History::default();
        Walk { function, shadowings, callees: &callees, handler, report, history }
            .expr(&source.body);
    }
}

/// How code can change a condition, or be changed, other than by the variables that it names.
#[derive(Clone, Copy, PartialEq)]
struct Effects {
    reads_input: bool,
    /// An array, or a global from within a call.
    reads_memory: bool,
    writes_memory: bool,
}

impl Effects {
    const NONE: Self = Self { reads_input: false, reads_memory: false, writes_memory: false };

    fn of(kind: &ExprKind) -> Self {
        use Primitive::{Asm, GetChar, PortIn, ReadChar, ReadNumber, SetChar};
        match kind {
            ExprKind::Primitive(ReadChar | ReadNumber | PortIn, _) => {
                Self { reads_input: true, ..Self::NONE }
            }
            ExprKind::Primitive(GetChar, _) | ExprKind::Global(_) => {
                Self { reads_memory: true, ..Self::NONE }
            }
            ExprKind::Primitive(SetChar, _) | ExprKind::SetGlobal(..) => {
                Self { writes_memory: true, ..Self::NONE }
            }
            ExprKind::Primitive(Asm(_) | Primitive::Data(_), _) | ExprKind::Apply(_) => {
                Self { reads_input: true, reads_memory: true, writes_memory: true }
            }
            _ => Self::NONE,
        }
    }
}

impl BitOr for Effects {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            reads_input: self.reads_input | other.reads_input,
            reads_memory: self.reads_memory | other.reads_memory,
            writes_memory: self.writes_memory | other.writes_memory,
        }
    }
}

/// What a call of each function may do.
fn effects_of_functions(program: &Program) -> IndexVec<FunctionId, Effects> {
    let mut effects = index_vec![Effects::NONE; program.functions.len()];
    let mut callers = index_vec![vec![]; program.functions.len()];
    for (id, function) in program.functions.iter_enumerated() {
        for expr in function.body.descendants() {
            effects[id] = effects[id] | Effects::of(&expr.kind);
            if let ExprKind::Call(callee, _) = expr.kind {
                callers[callee].push(id);
            }
        }
    }
    let mut pending: Vec<FunctionId> = effects.indices().collect();
    while let Some(callee) = pending.pop() {
        for &caller in &callers[callee] {
            let both = effects[caller] | effects[callee];
            if std::mem::replace(&mut effects[caller], both) != both {
                pending.push(caller);
            }
        }
    }
    effects
}

/// Counts the expressions of a function in the order of its text.
type Time = usize;

/// The making of a variable that hides another.
#[derive(Clone, Copy)]
struct Hider<'a> {
    variable: Variable,
    shadowing: &'a Shadowing,
    time: Time,
    /// Its value is computed from the hidden one.
    is_update: bool,
}

#[derive(Default)]
struct History<'a> {
    now: Time,
    reads: Vec<Variable>,
    last_read: FxHashMap<Variable, Time>,
    last_write: FxHashMap<Variable, Time>,
    last_global_write: Time,
    last_hider: FxHashMap<Variable, Hider<'a>>,
    /// Those whose innermost loop has not ended yet.
    open_hiders: Vec<Hider<'a>>,
}

struct Walk<'a> {
    function: FunctionId,
    shadowings: &'a Shadowings,
    callees: &'a IndexVec<FunctionId, Effects>,
    handler: Effects,
    report: &'a mut Report,
    history: History<'a>,
}

impl Walk<'_> {
    fn expr(&mut self, expr: &Expr) -> Effects {
        self.history.now += 1;
        let start = self.history.now;
        if let ExprKind::While(parts) = &expr.kind {
            return self.repeat(&parts[0], &parts[1], start);
        }
        let parts = expr.children().iter().fold(Effects::NONE, |all, part| all | self.expr(part));
        match expr.kind {
            ExprKind::Local(id) => self.read(Variable::Local(self.function, id)),
            ExprKind::Global(id) => self.read(Variable::Global(id)),
            ExprKind::SetLocal(id, _) => self.write(Variable::Local(self.function, id), start),
            ExprKind::SetGlobal(id, _) => self.write(Variable::Global(id), start),
            ExprKind::Call(id, _) => return parts | self.callees[id],
            _ => return parts | Effects::of(&expr.kind),
        }
        parts
    }

    fn read(&mut self, variable: Variable) {
        self.history.reads.push(variable);
        self.history.last_read.insert(variable, self.history.now);
    }

    fn write(&mut self, variable: Variable, time: Time) {
        let history = &mut self.history;
        if let Variable::Global(_) = variable {
            history.last_global_write = time;
        }
        let is_first = history.last_write.insert(variable, history.now).is_none();
        if let Some(shadowing) = self.shadowings.get(&variable).filter(|_| is_first) {
            let is_update = history.last_read.get(&shadowing.hidden) >= Some(&time);
            let hider = Hider { variable, shadowing, time, is_update };
            history.last_hider.insert(shadowing.hidden, hider);
            history.open_hiders.push(hider);
        }
    }

    fn repeat(&mut self, condition: &Expr, body: &Expr, start: Time) -> Effects {
        let (first_read, first_hider) = (self.history.reads.len(), self.history.open_hiders.len());
        let test = self.expr(condition);
        let tested: FxHashSet<Variable> =
            self.history.reads[first_read..].iter().copied().collect();
        let whole = test | self.expr(body);
        let inside = self.history.open_hiders.split_off(first_hider);

        let history = &self.history;
        let memory_changes = (whole | self.handler).writes_memory;
        let changes = |variable: &Variable| {
            history.last_write.get(variable) >= Some(&start)
                || (memory_changes && matches!(variable, Variable::Global(_)))
        };
        // A call in the condition may read a global that the loop assigns by name.
        let sets_global = history.last_global_write >= start;
        let reads_news = test.reads_input || (test.reads_memory && (memory_changes || sets_global));
        let leaves = |expr: &Expr| {
            matches!(expr.kind, ExprKind::Break | ExprKind::Return(_) | ExprKind::Apply(_))
        };
        let is_stuck = !reads_news && !tested.iter().any(changes);
        let of_condition = tested.iter().filter_map(|variable| history.last_hider.get(variable));
        let stalling = of_condition
            .filter(|hider| is_stuck && hider.time >= start && !body.descendants().any(leaves));
        let useless = inside.iter().filter(|hider| {
            let hidden = &hider.shadowing.hidden;
            let looks_meant = hider.is_update || tested.contains(hidden);
            looks_meant && !changes(hidden) && !history.last_read.contains_key(&hider.variable)
        });
        stalling.chain(useless).for_each(|hider| self.report.add(warning(hider.shadowing)));
        whole
    }
}

fn warning(Shadowing { name, span, hidden_span, .. }: &Shadowing) -> Diagnostic {
    Diagnostic::warning(format!("the loop makes a new `{name}`, and never changes the old one"))
        .label(*span, "this variable is gone when the round ends")
        .label(*hidden_span, "it hides this one")
        .help(format!("to change the old one, write `(set! {name} …)`"))
}
