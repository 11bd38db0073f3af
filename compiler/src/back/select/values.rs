//! Describes the program's values for the size report, the debugger and the page of stages.

use super::readable::live_stretches;
use super::{Bytes, Slots};
use crate::back::lir::{BlockId, Op, Operand, Selected, Slot, Virtual};
use crate::front::tree::{self, GlobalId};
use crate::middle::analysis::{Narrowed, Range};
use crate::middle::ssa::{self, Variable};
use crate::middle::target::Goal;
use crate::object::map::{Extension, Home, Stretches, Symbols, ValueInfo};
use crate::support::ids::AsmRegister;
use crate::support::origin::{Author, Point};
use rustc_hash::{FxHashMap, FxHashSet};

/// Liveness costs the length of the code for each byte that it follows. In a large program with
/// more bytes of local variables than this, the debugger shows only globals and arrays.
const MOST_BYTES_TO_FOLLOW: usize = 1200;

#[derive(Clone, Debug, Default)]
pub struct Values {
    all: Vec<Value>,
    /// Each slot that the code uses, with the global whose value is all that it ever holds.
    tenants: FxHashMap<Slot, Option<GlobalId>>,
    results: Vec<Returned>,
    /// The point of each of those calls.
    calls: Vec<Option<Point>>,
}

/// The result of one call, at the moment that it returns.
#[derive(Clone, Debug)]
pub struct Returned {
    /// Its block, and its index there.
    pub call: (BlockId, usize),
    pub callee: Author,
    pub range: Range,
    pub bytes: Bytes,
}

#[derive(Clone, Debug)]
struct Value {
    /// It has no homes yet.
    info: ValueInfo,
    bytes: Bytes,
    role: Role,
    readable: Vec<std::ops::Range<Point>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    /// It is the variable, for good or for a while.
    Holds(Variable),
    /// It is on its way to or from a global.
    Carries(GlobalId),
    Other,
}

fn info(range: Range, width: usize) -> ValueInfo {
    let extension = match () {
        () if width < usize::from(range.width()) => Extension::Unknown,
        () if range.may_be_negative() => Extension::Sign,
        () => Extension::Zero,
    };
    let (function, id, range) = (String::new(), String::new(), (range.low, range.high));
    ValueInfo { function, id, name: None, span: None, range, bytes: vec![], extension }
}

impl Values {
    pub fn of(tree: &tree::Program, narrowed: &Narrowed, slots: &Slots) -> Self {
        let mut all = vec![];
        let mut global_ranges = index_vec::index_vec![Range::EMPTY; tree.globals.len()];
        for (id, function) in narrowed.program.functions.iter_enumerated() {
            let range_of = |value: ssa::Value| narrowed.facts.functions[id].values[value].numbers();
            let mut carried = FxHashMap::default();
            for instr in function.instrs() {
                match instr.op {
                    ssa::Op::Get(Variable::Global(global)) => {
                        global_ranges[global] = global_ranges[global].join(range_of(instr.result));
                        carried.insert(instr.result, global);
                    }
                    ssa::Op::Set(Variable::Global(global)) => {
                        carried.extend(instr.args[0].value().map(|value| (value, global)))
                    }
                    _ => {}
                }
            }
            for block in &function.blocks {
                let params = block.params.iter().map(|&param| (param, block.origin.author));
                for (value, author) in
                    params.chain(block.instrs.iter().map(|i| (i.result, i.origin.author)))
                {
                    let (bytes, source) = (&slots.values[id][value], function.values[value]);
                    if bytes.is_empty() || range_of(value).is_empty() {
                        continue;
                    }
                    let author = match source.variable {
                        Some(Variable::Local(function, _)) => Author::Function(function),
                        _ => author,
                    };
                    let (function, id) = (author.owner(tree).name, format!("v{}", value.index()));
                    let name =
                        source.variable.and_then(|variable| variable.name(tree)).map(String::from);
                    let info = ValueInfo {
                        function,
                        id,
                        name,
                        span: source.span,
                        ..info(range_of(value), bytes.len())
                    };
                    let role = match source.variable {
                        Some(local @ Variable::Local(..)) => Role::Holds(local),
                        _ => carried.get(&value).map_or(Role::Other, |&id| Role::Carries(id)),
                    };
                    all.push(Value { info, bytes: bytes.clone(), role, readable: vec![] });
                }
            }
        }
        for (index, global) in tree.globals.iter_enumerated() {
            let (bytes, range) = (slots.globals[index].clone(), global_ranges[index]);
            if !bytes.is_empty() && !range.is_empty() {
                let (id, name) = (global.name.clone(), Some(global.name.clone()));
                let info =
                    ValueInfo { id, name, span: Some(global.span), ..info(range, bytes.len()) };
                all.push(Value {
                    info,
                    bytes,
                    role: Role::Holds(Variable::Global(index)),
                    readable: vec![],
                });
            }
        }
        Self { all, results: slots.results.clone(), ..Self::default() }
    }

    /// Works out where each variable can be read. `program` is numbered, and not yet cleaned.
    pub fn followed_through(mut self, mut program: Selected, goal: Goal) -> Self {
        // In a large program every variable keeps its place, so a global can always be read.
        let is_large = program.is_large();
        let is_local = |value: &Value| matches!(value.role, Role::Holds(Variable::Local(..)));
        let local_bytes: usize =
            self.all.iter().filter(|v| is_local(v)).map(|v| v.bytes.len()).sum();
        let has_locals = !goal.optimises() && (!is_large || local_bytes <= MOST_BYTES_TO_FOLLOW);
        let is_followed = |value: &Value| match value.role {
            Role::Holds(Variable::Local(..)) => has_locals,
            Role::Holds(Variable::Global(_)) => !is_large,
            Role::Carries(_) | Role::Other => false,
        };
        let followed = self.all.iter().enumerate().filter(|(_, value)| is_followed(value));
        let followed: FxHashMap<_, _> =
            followed.map(|(index, value)| (index, &value.bytes)).collect();
        let writes = count_writes(&program);
        let point = |&Returned { call: (block, index), .. }| {
            program.blocks[block].instrs[index].origin.viewpoint.point
        };
        self.calls = self.results.iter().map(point).collect();
        if !followed.is_empty() {
            for (index, readable) in live_stretches(&mut program, &followed) {
                self.all[index].readable = readable;
            }
        }
        self.find_tenants(&program, &writes);
        self
    }

    /// `writes` is from before dead code was removed: a global that has lost a write is stale.
    fn find_tenants(&mut self, program: &Selected, writes: &FxHashMap<Slot, usize>) {
        let kept = count_writes(program);
        let used = program
            .ops()
            .filter_map(|op| op.operand.variable().or(op.operand.slot()))
            .chain(kept.keys().copied());
        self.tenants = used.map(|slot| (slot, None)).collect();
        for value in &self.all {
            for slot in value.bytes.iter().filter_map(|byte| byte.slot()) {
                let tenant = match value.role {
                    Role::Holds(Variable::Global(id)) => {
                        Some(id).filter(|_| kept.get(&slot) == writes.get(&slot))
                    }
                    Role::Carries(id) => Some(id),
                    Role::Holds(Variable::Local(..)) | Role::Other => continue,
                };
                self.tenants.entry(slot).and_modify(|old| *old = tenant);
            }
        }
    }

    /// For `Map::values` and `Map::symbols`.
    pub fn locate(
        &self,
        tree: &tree::Program,
        home: impl Fn(Operand) -> Home,
    ) -> (Vec<ValueInfo>, Symbols) {
        let located = |Value { info, bytes, .. }: &Value| ValueInfo {
            bytes: bytes.iter().copied().map(&home).collect(),
            ..info.clone()
        };
        let values: Vec<_> = self.all.iter().map(located).collect();
        let mut tenants: FxHashMap<Home, FxHashSet<Option<GlobalId>>> = FxHashMap::default();
        for (&slot, &tenant) in &self.tenants {
            tenants.entry(home(slot.into())).or_default().insert(tenant);
        }
        let has_alone = |global, home| {
            tenants.get(home).is_none_or(|all| all.iter().all(|&tenant| tenant == Some(global)))
        };

        let mut symbols = Symbols::of(tree, |array| home(Operand::Cell(array, 0)));
        let mut stretches: FxHashMap<Variable, Vec<_>> = FxHashMap::default();
        for (index, value) in self.all.iter().enumerate() {
            let Role::Holds(variable) = value.role else { continue };
            let readable = value.readable.iter().map(|points| (points.clone(), index));
            stretches.entry(variable).or_default().extend(readable);
            if let (Variable::Global(id), Some(symbol)) = (variable, symbols.of_variable(variable))
            {
                symbol.always =
                    values[index].bytes.iter().all(|home| has_alone(id, home)).then_some(index);
            }
        }
        for (variable, readable) in stretches {
            if let Some(symbol) = symbols.of_variable(variable) {
                symbol.stretches = Stretches::new(readable);
            }
        }
        for (call, Returned { callee, range, bytes, .. }) in self.calls.iter().zip(&self.results) {
            let home = |&byte| {
                if byte == Operand::A { Home::Register(AsmRegister::A) } else { home(byte) }
            };
            let homes = bytes.iter().map(home).collect();
            let result = ValueInfo { bytes: homes, ..info(*range, bytes.len()) };
            let shape = if let Author::Function(id) = *callee {
                tree.functions[id].linkage.result
            } else {
                None
            };
            symbols.results.extend(call.map(|call| (call, (result, shape))));
        }
        (values, symbols)
    }
}

fn count_writes(program: &Selected) -> FxHashMap<Slot, usize> {
    let mut counts = FxHashMap::default();
    let tracked =
        |op: Op| Op { operand: op.operand.variable().map_or(op.operand, Slot::into), ..op };
    let writes = |op: Op| {
        let is_pointer = matches!(op.operand, Operand::At(_));
        if is_pointer { op } else { tracked(op) }.effects::<Virtual>().writes.iter()
    };
    for slot in program.ops().flat_map(writes) {
        *counts.entry(slot).or_default() += 1;
    }
    counts
}
