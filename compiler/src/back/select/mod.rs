//! Instruction selection, by macro expansion: each 32-bit operation becomes accumulator code for
//! just the bytes that it needs. For a sum of which two bytes are needed:
//!
//! ```text
//! v3 = add v1, v2        load s0; add s2; store s4
//!                        load s1; adc s3; store s5
//! ```
//!
//! It needs the range and the width of every value. The code is plain: each result goes to a new
//! variable and each operand is loaded afresh, and cleaning removes what that wastes.

mod arithmetic;
mod binary;
mod branch;
mod control;
mod decimal;
mod divide;
mod emit;
mod in_cells;
mod instruction;
mod live;
mod multiply;
mod parallel_copy;
mod quick;
mod readable;
mod runtime;
mod text;
mod values;
mod wide;

pub use emit::Bytes;
pub use values::Values;

use crate::back::conventions::Conventions;
use crate::back::lir::{self, Imm, Operand, Selected};
use crate::front::tree::{self, ArrayId, AsmId, GlobalId};
use crate::middle::analysis::{Fact, Narrowed, Profile, Range, most_recursive_calls, profile};
use crate::middle::ssa::{self, FunctionId, Value};
use crate::middle::target::Goal;
use crate::object::map::OwnerKind;
use crate::support::choice::{Choices, Spending};
use crate::support::origin::Origin;
use control::Passing;
use emit::{Emitter, constant_byte};
use index_vec::{IndexVec, index_vec};
use runtime::Runtime;
use rustc_hash::{FxHashMap, FxHashSet};

/// Keeps a reference that is one cell past an array from equalling one that is one before the next.
const GAP_AFTER_COMPARED: u32 = 2;

/// The slots in which selection put the program's values.
#[derive(Clone, Debug)]
pub struct Slots {
    pub values: IndexVec<FunctionId, IndexVec<Value, Bytes>>,
    pub globals: IndexVec<GlobalId, Bytes>,
    /// The variables that hold a named Lisp variable.
    pub named: lir::SlotSet,
    /// In plain code, where each call's result is as the call returns.
    results: Vec<values::Returned>,
}

/// A number's bytes, and the range that says how to extend them.
type Ranged = (Bytes, Range);

struct Selector<'a> {
    tree: &'a tree::Program,
    narrowed: &'a Narrowed,
    choices: &'a Choices,
    goal: Goal,
    out: Emitter,
    slots: Slots,
    runtime: Runtime,
    shared_assembly: FxHashMap<AsmId, lir::BlockId>,
    /// How each block is entered. A function is entered by its first.
    entries: IndexVec<FunctionId, IndexVec<ssa::BlockId, (lir::BlockId, Passing)>>,
    /// Indexed by the function that names a family of tail calls.
    results: IndexVec<FunctionId, Passing>,
    in_handler: IndexVec<FunctionId, bool>,
    /// The function and block being selected.
    function: FunctionId,
    block: ssa::BlockId,
    /// What each recursive call of the function must save.
    saved: FxHashMap<Value, Vec<Value>>,
    /// The divisions of the block so far, each with its quotient and remainder.
    divisions: FxHashMap<[ssa::Operand; 2], [Ranged; 2]>,
    /// The operands of each `div` of the block.
    quotients: FxHashSet<&'a [ssa::Operand]>,
    /// The cells to which a narrow operand is copied, by its bytes and its place among the operands.
    staging: FxHashMap<(usize, usize), ArrayId>,
    /// How often the function uses each value.
    uses: IndexVec<Value, u32>,
    /// Empty unless steps count.
    profile: Profile,
    thresholds: quick::Thresholds,
    /// The memory device's address, as the only way here has left it.
    cursor: Option<quick::Cursor>,
    /// The routines that carry down and up into its upper bytes, once they are written.
    page_turns: [Option<lir::BlockId>; 2],
    /// The operation that makes each value of the function.
    sums: IndexVec<Value, Option<(ssa::Binary, [ssa::Operand; 2])>>,
}

pub fn select(
    tree: &tree::Program,
    narrowed: &Narrowed,
    goal: Goal,
    choices: &Choices,
) -> (Selected, Slots) {
    let program = &narrowed.program;
    let (out, globals) = (Emitter::new(tree, narrowed, goal), IndexVec::new());
    let values =
        program.functions.iter().map(|f| index_vec![Bytes::new(); f.values.len()]).collect();
    let mut selector = Selector {
        tree,
        narrowed,
        choices,
        goal,
        out,
        slots: Slots { values, globals, named: lir::SlotSet::default(), results: vec![] },
        runtime: Runtime::default(),
        shared_assembly: FxHashMap::default(),
        entries: IndexVec::new(),
        results: IndexVec::new(),
        in_handler: program.reachable(program.handler),
        function: program.main,
        block: ssa::Function::ENTRY,
        saved: FxHashMap::default(),
        divisions: FxHashMap::default(),
        quotients: FxHashSet::default(),
        staging: FxHashMap::default(),
        uses: IndexVec::new(),
        profile: if choices.spending == Spending::Never {
            Profile::new()
        } else {
            profile(program)
        },
        thresholds: Default::default(),
        cursor: None,
        page_turns: [None; 2],
        sums: IndexVec::new(),
    };
    selector.find_thresholds();
    if choices.spends_freely() && !narrowed.facts.target.arrays_in_ram {
        selector.place_hot_arrays();
    }
    selector.plan_routines();
    selector.plan_cells();
    let global = |id| selector.out.global(tree, narrowed, id);
    selector.slots.globals = program.globals.indices().map(global).collect();
    selector.slots.named =
        selector.slots.globals.iter().flatten().filter_map(|b| b.slot()).collect();
    selector.plan_passing();
    selector.plan_assembly();
    program.functions.indices().for_each(|id| selector.select_function(id));
    if !selector.profile.is_empty() {
        selector.estimate_frequencies();
    }
    if goal.optimises() && selector.out.program.conventions.code_is_resident {
        text::gather_texts(&mut selector.out.program, choices);
    }
    let entry_of = |id: FunctionId| selector.entries[id][ssa::Function::ENTRY].0;
    let (entry, handler) = (entry_of(program.main), program.handler.map(entry_of));
    let mut program = selector.out.program;
    (program.entry, program.handler) = (entry, handler);
    readable::number_points(&mut program);
    (program, selector.slots)
}

impl Emitter {
    fn new(tree: &tree::Program, narrowed: &Narrowed, goal: Goal) -> Self {
        let array = |(array, &is_compared): (&tree::Array, &bool)| lir::Array {
            contents: array.text.iter().flatten().map(|&byte| Imm::Byte(byte)).collect(),
            length: array.length + if is_compared { GAP_AFTER_COMPARED } else { 0 },
            address: None,
            kind: if array.text.is_some() { OwnerKind::String } else { OwnerKind::Array },
            name: array.name.clone().unwrap_or_else(|| array.describe()),
            span: Some(array.span),
        };
        let mut program = Selected::new(Conventions::of(narrowed.facts.target));
        let arrays = narrowed.program.arrays.iter().zip(&narrowed.facts.points_to.is_compared);
        program.arrays = arrays.map(array).collect();
        program.asms = tree.asms.clone();
        program.most_recursive_calls = most_recursive_calls(narrowed);
        let (origin, (pace, odds, wide_routines)) = (Origin::routine("start"), Default::default());
        Self { block: program.entry, program, origin, goal, pace, odds, wide_routines }
    }

    /// Notes which variable of the source these bytes hold.
    fn name(&mut self, tree: &tree::Program, bytes: &[Operand], source: ssa::Variable) {
        if let Some((value, name)) = self.as_wide(bytes).zip(source.name(tree)) {
            let array = &mut self.program.arrays[value];
            (array.name, array.span) = (name.into(), self.origin.span);
        }
        for (number, slot) in (0..).zip(bytes).filter_map(|(n, byte)| Some((n, byte.slot()?))) {
            self.program.variables[slot.index()].source.get_or_insert((source, number));
        }
    }

    /// Variables for a global, or cells if it must always be read and written for real.
    fn global(&mut self, tree: &tree::Program, narrowed: &Narrowed, id: GlobalId) -> Bytes {
        let (global, width) = (narrowed.program.globals[id], narrowed.widths.globals[id]);
        let initial = (0..width).filter_map(|byte| constant_byte(global.initial, byte));
        if global.shared {
            let tree::Global { name, span, .. } = tree.globals[id].clone();
            let (contents, length) = (initial.collect(), width.into());
            let kind = OwnerKind::Variable;
            let cells: ArrayId = self.program.arrays.push(lir::Array {
                contents,
                length,
                address: None,
                kind,
                name,
                span: Some(span),
            });
            return (0..length).map(|offset| Operand::Cell(cells, offset)).collect();
        }
        if let Some(cells) = self.program.cells.filter(|cells| cells.width == width) {
            let value = self.wide_constant(&initial.collect::<Vec<_>>());
            self.program.arrays[value].name = tree.globals[id].name.clone();
            return cells.bytes(value).collect();
        }
        let variable = |initial| {
            let slot = self.program.new_variable();
            self.program.variables[slot.index()].initial = initial;
            Operand::Slot(slot)
        };
        let bytes: Bytes = initial.map(variable).collect();
        self.name(tree, &bytes, ssa::Variable::Global(id));
        bytes
    }
}

impl<'a> Selector<'a> {
    fn current(&self) -> &'a ssa::Function {
        &self.narrowed.program.functions[self.function]
    }

    fn enter(&mut self, function: FunctionId, block: ssa::BlockId) {
        (self.function, self.block) = (function, block);
        let instrs = self.current().blocks[block].instrs.iter();
        let divisions = instrs.filter(|instr| instr.op == ssa::Op::Binary(ssa::Binary::Div));
        self.quotients = divisions.map(|instr| &instr.args[..]).collect();
        self.divisions = FxHashMap::default();
    }

    fn fact(&self, operand: ssa::Operand) -> Fact {
        self.narrowed.facts.at(&self.narrowed.program, self.function, self.block, operand)
    }

    /// Code that never runs has empty ranges, and any other serves it as well.
    fn range(&self, operand: ssa::Operand) -> Range {
        Some(self.fact(operand).numbers())
            .filter(|range| !range.is_empty())
            .unwrap_or(Range::exactly(1))
    }

    fn width(&self, value: Value) -> u8 {
        self.narrowed.widths.values[self.function][value]
    }

    /// The low `count` bytes of an operand. They must be among those that narrowing demanded.
    fn bytes(&mut self, operand: ssa::Operand, count: u8) -> Bytes {
        let range = self.range(operand);
        let held = match operand.value() {
            Some(value) => self.slots.values[self.function][value].clone(),
            None => {
                let operand = self.placed(operand);
                (0..4).filter_map(|byte| constant_byte(operand, byte)).map(Operand::Const).collect()
            }
        };
        self.out.resize(&held, range, count)
    }

    fn byte(&mut self, operand: ssa::Operand) -> Operand {
        self.bytes(operand, 1)[0]
    }

    /// Whether `bytes` can give so many, whatever was demanded.
    fn has_bytes(&self, operand: ssa::Operand, count: u8) -> bool {
        operand
            .value()
            .is_none_or(|value| self.width(value) >= count.min(self.range(operand).width()))
    }

    fn define(&mut self, value: Value, mut bytes: Bytes) {
        if self.out.as_wide(&bytes).is_none() {
            bytes.truncate(self.width(value).into());
        }
        if !self.goal.optimises() && self.current().values[value].variable.is_some() {
            bytes = self.out.copy(&bytes);
        }
        self.settle(self.function, value, bytes);
    }

    fn settle(&mut self, function: FunctionId, value: Value, bytes: Bytes) {
        if let Some(source) = self.narrowed.program.functions[function].values[value].variable {
            self.out.name(self.tree, &bytes, source);
            bytes
                .iter()
                .filter_map(|byte| byte.slot())
                .for_each(|slot| self.slots.named.insert(slot));
        }
        self.slots.values[function][value] = bytes;
    }
}
