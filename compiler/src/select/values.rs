//! Describes the program's values for the size report, the debugger and the page of stages.

use super::{Bytes, Homes};
use crate::ir::{self, Variable};
use crate::lir::{Liveness, Operand, Program, Slot, SlotSet};
use crate::map::{Extension, Home, ValueInfo};
use crate::narrow::{Narrowed, Range};
use crate::origin::{Author, Origin, ScopeId};
use crate::tree;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

#[derive(Clone, Debug, Default)]
pub struct Values {
    /// Each has the bytes that selection gave it, and no homes yet.
    all: Vec<(ValueInfo, Bytes)>,
    scopes: IndexVec<ScopeId, Vec<usize>>,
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
    pub fn of(tree: &tree::Program, narrowed: &Narrowed, homes: &Homes) -> Self {
        let mut all = vec![];
        let mut global_ranges = index_vec::index_vec![Range::EMPTY; tree.globals.len()];
        for (id, function) in narrowed.program.functions.iter_enumerated() {
            let range_of = |value: ir::Value| narrowed.facts.functions[id].values[value].numbers();
            for block in &function.blocks {
                let params = block.params.iter().map(|&param| (param, block.origin.author));
                for (value, author) in
                    params.chain(block.instrs.iter().map(|i| (i.result, i.origin.author)))
                {
                    let (bytes, source) = (&homes.values[id][value], function.values[value]);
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
                    all.push((info, bytes.clone()));
                }
            }
            for instr in function.instrs() {
                if let ir::Op::Get(Variable::Global(global)) = instr.op {
                    global_ranges[global] = global_ranges[global].join(range_of(instr.result));
                }
            }
        }
        for ((global, bytes), range) in tree.globals.iter().zip(&homes.globals).zip(global_ranges) {
            if !bytes.is_empty() && !range.is_empty() {
                let (id, name) = (global.name.clone(), Some(global.name.clone()));
                all.push((
                    ValueInfo { id, name, span: Some(global.span), ..info(range, bytes.len()) },
                    bytes.clone(),
                ));
            }
        }
        Self { all, scopes: IndexVec::new() }
    }

    /// Notes in each origin which named values can be read there. This is only right for `-O0`,
    /// before allocation, where each has variables of its own.
    pub fn mark_scopes(&mut self, program: &mut Program) {
        let liveness = Liveness::prune(program);
        let used = program.used_variables();
        let mut by_slot: FxHashMap<Slot, usize> = FxHashMap::default();
        for (index, (info, bytes)) in self.all.iter().enumerate() {
            let is_whole =
                bytes.iter().all(|byte| byte.slot().is_none_or(|slot| used.contains(slot)));
            if info.name.is_some() && !info.function.is_empty() && is_whole {
                by_slot.extend(bytes.iter().filter_map(|byte| Some((byte.slot()?, index))));
            }
        }
        for (id, block) in program.blocks.iter_mut_enumerated() {
            let mut live = liveness.before_exit(id, block.exit);
            block.origin.scope = Some(self.scope(&live, &by_slot));
            for instr in block.instrs.iter_mut().rev() {
                liveness.step_back(instr.op, &mut live);
                instr.origin.scope = Some(self.scope(&live, &by_slot));
            }
        }
    }

    fn scope(&mut self, live: &SlotSet, by_slot: &FxHashMap<Slot, usize>) -> ScopeId {
        let is_whole = |index: &usize| {
            self.all[*index].1.iter().all(|byte| byte.slot().is_none_or(|slot| live.contains(slot)))
        };
        let mut readable: Vec<_> =
            live.iter().filter_map(|slot| by_slot.get(&slot).copied()).filter(is_whole).collect();
        readable.sort_unstable();
        readable.dedup();
        if self.scopes.last() != Some(&readable) {
            self.scopes.push(readable);
        }
        self.scopes.last_idx()
    }

    /// For `Item::live`.
    pub fn live(&self, origin: Origin) -> Vec<usize> {
        origin.scope.map(|scope| self.scopes[scope].clone()).unwrap_or_default()
    }

    /// For `Map::values`.
    pub fn locate(&self, home: impl Fn(Operand) -> Home) -> Vec<ValueInfo> {
        let located = |(info, bytes): &(ValueInfo, Bytes)| ValueInfo {
            bytes: bytes.iter().copied().map(&home).collect(),
            ..info.clone()
        };
        self.all.iter().map(located).collect()
    }

    /// A Lisp name for each variable of `program` that holds a named value.
    pub fn names(&self, program: &Program) -> FxHashMap<Slot, String> {
        let mut names = FxHashMap::default();
        for (info, bytes) in &self.all {
            let Some(name) = &info.name else { continue };
            for slot in bytes.iter().filter_map(|byte| byte.slot()) {
                names.entry(program.fate(slot)).or_insert_with(|| name.clone());
            }
        }
        names
    }
}
