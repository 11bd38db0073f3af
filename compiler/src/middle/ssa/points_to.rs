//! Points-to analysis: which arrays each value may point into. It is inclusion-based, as in
//! Andersen's thesis, and blind to the order of statements and to the context of calls. In `(if c
//! "yes" "no")` the result may point into both strings, and so may that plus 1.
//!
//! Cells hold only bytes, so a reference flows along copies, sums, calls and globals alone. A first
//! pass finds which values may be numbers and which references, since a reference less a reference
//! is a number. A second spreads each array along the flows that carry references.

use super::{
    Binary, Definition, Definitions, Exit, FunctionId, Op, Operand, Program, Test, Value, Variable,
};
use crate::front::tree::ArrayId;
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;
use std::cell::LazyCell;

/// The values that may point into more arrays than this share one set, so that the time stays in
/// step with the program.
const MOST_TOLD_APART: usize = 64;
/// How many phis and additions may lie between two references that are seen to share an array.
const LONGEST_DERIVATION: usize = 8;

/// A place that holds values: a constant, a global, a function's result or an SSA value.
type Node = usize;
/// It stands for every integer constant, and for every operation that can only give a number.
const NUMBER: Node = 0;

#[derive(Clone, Debug)]
pub struct PointsTo {
    /// After `NUMBER` come a node for each array's address and a node for each global.
    first_global: Node,
    /// A function's nodes are its result and then its values.
    first_node: IndexVec<FunctionId, Node>,
    /// `None` for a node that has the `crowd`.
    arrays: Vec<Option<SmallVec<[ArrayId; 2]>>>,
    crowd: Vec<ArrayId>,
    /// Whether a store or inline assembly may change it.
    pub is_written: IndexVec<ArrayId, bool>,
    /// Whether a reference into it may be tested for being one into another array.
    pub is_compared: IndexVec<ArrayId, bool>,
}

/// What node `from` gives to node `to`.
#[derive(Clone, Copy)]
struct Flow {
    from: Node,
    to: Node,
    role: Role,
}

/// What `from` is in the operation that makes `to`, with the node of the other operand.
#[derive(Clone, Copy)]
enum Role {
    Copied,
    Term(Node),
    Minuend(Node),
    Subtrahend(Node),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Kinds {
    number: bool,
    reference: bool,
}

impl Flow {
    fn kinds(self, kinds: &[Kinds]) -> Kinds {
        let difference = |left: Kinds, right: Kinds| Kinds {
            number: left.number || right.reference,
            reference: left.reference && right.number,
        };
        let own = kinds[self.from];
        match self.role {
            Role::Copied => own,
            Role::Term(other) => Kinds { number: own.number && kinds[other].number, ..own },
            Role::Minuend(right) => difference(own, kinds[right]),
            Role::Subtrahend(left) => difference(kinds[left], own),
        }
    }

    /// A reference less a reference is a number.
    fn carries_references(self, kinds: &[Kinds]) -> bool {
        !matches!(self.role, Role::Subtrahend(_)) && self.kinds(kinds).reference
    }
}

/// `flows` are sorted by where they come from.
fn leaving(flows: &[Flow], node: Node) -> impl Iterator<Item = Flow> {
    let rest = &flows[flows.partition_point(|flow| flow.from < node)..];
    rest.iter().copied().take_while(move |flow| flow.from == node)
}

impl PointsTo {
    pub fn of(program: &Program) -> Self {
        let first_global = 1 + program.arrays.len();
        let mut first_node = IndexVec::new();
        let mut count = first_global + program.globals.len();
        for function in &program.functions {
            first_node.push(count);
            count += 1 + function.values.len();
        }
        let mut points_to = Self {
            first_global,
            first_node,
            arrays: vec![Some(SmallVec::new()); count],
            crowd: vec![],
            is_written: IndexVec::new(),
            is_compared: IndexVec::new(),
        };
        if !program.arrays.is_empty() {
            let mut flows = points_to.flows(program);
            flows.sort_unstable_by_key(|flow| flow.from);
            let kinds = points_to.kinds(&flows);
            flows.retain(|flow| flow.carries_references(&kinds));
            program.arrays.indices().for_each(|array| points_to.spread(array, &flows));
            points_to.crowd.sort_unstable();
            points_to.crowd.dedup();
            points_to.is_written = points_to.union(program, points_to.written(program));
            points_to.is_compared = points_to.union(program, points_to.compared(program));
        }
        points_to
    }

    /// The arrays that an operand may point into, in order.
    pub fn of_operand(&self, function: FunctionId, operand: &Operand) -> &[ArrayId] {
        self.of_node(self.node(function, *operand))
    }

    /// The same, unless they are too many to go through at every use.
    pub fn few(&self, function: FunctionId, operand: &Operand) -> Option<&[ArrayId]> {
        self.arrays[self.node(function, *operand)].as_deref()
    }

    /// The arrays of every operand that has too many for `few`.
    pub fn crowd(&self) -> &[ArrayId] {
        &self.crowd
    }

    fn of_node(&self, node: Node) -> &[ArrayId] {
        self.arrays[node].as_deref().unwrap_or(&self.crowd)
    }

    fn node(&self, function: FunctionId, operand: Operand) -> Node {
        match operand {
            Operand::Int(_) => NUMBER,
            Operand::Address(array, _) => 1 + array.index(),
            Operand::Value(value) => self.first_node[function] + 1 + value.index(),
        }
    }

    fn flows(&self, program: &Program) -> Vec<Flow> {
        let initial = |(global, to): (&super::Global, Node)| Flow {
            from: self.node(program.main, global.initial),
            to,
            role: Role::Copied,
        };
        let mut flows: Vec<_> =
            program.globals.iter().zip(self.first_global..).map(initial).collect();
        for id in program.functions.indices() {
            self.add_flows(program, id, &mut |from, to, role| flows.push(Flow { from, to, role }));
        }
        flows
    }

    fn add_flows(
        &self,
        program: &Program,
        id: FunctionId,
        flow: &mut impl FnMut(Node, Node, Role),
    ) {
        let function = &program.functions[id];
        let definitions = LazyCell::new(|| Definitions::of(function));
        let node = |operand: Operand| self.node(id, operand);
        let mut calls = vec![];
        for instr in function.instrs() {
            let result = node(instr.result.into());
            match (instr.op, &instr.args[..]) {
                (Op::Copy | Op::LastCell, &[source]) => flow(node(source), result, Role::Copied),
                (Op::Binary(Binary::Add), &[left, right]) => {
                    flow(node(left), result, Role::Term(node(right)));
                    flow(node(right), result, Role::Term(node(left)));
                }
                (Op::Binary(Binary::Sub), &[left, right])
                    if right.is_constant()
                        || !is_derived(&definitions, left, right, &mut vec![]) =>
                {
                    flow(node(left), result, Role::Minuend(node(right)));
                    flow(node(right), result, Role::Subtrahend(node(left)));
                }
                (Op::Get(Variable::Global(global)), _) => {
                    flow(self.first_global + global.index(), result, Role::Copied);
                }
                (Op::Set(Variable::Global(global)), &[value]) => {
                    flow(node(value), self.first_global + global.index(), Role::Copied);
                }
                (Op::Call(callee), args) => calls.push((callee, args, result)),
                _ => flow(NUMBER, result, Role::Copied),
            }
        }
        for block in &function.blocks {
            match &block.exit {
                Exit::Return(operand) => flow(node(*operand), self.first_node[id], Role::Copied),
                Exit::TailCall(callee, args) => calls.push((*callee, args, self.first_node[id])),
                _ => {}
            }
            for edge in block.exit.edges() {
                for (&arg, &param) in edge.args.iter().zip(&function.blocks[edge.target].params) {
                    flow(node(arg), node(param.into()), Role::Copied);
                }
            }
        }
        for (callee, args, result) in calls {
            for (&arg, &param) in args.iter().zip(program.functions[callee].params()) {
                flow(node(arg), self.node(callee, param.into()), Role::Copied);
            }
            flow(self.first_node[callee], result, Role::Copied);
        }
        if program.handler == Some(id) {
            flow(NUMBER, node(function.params()[0].into()), Role::Copied);
        }
    }

    /// Whether each node may hold a number, and whether it may hold a reference.
    fn kinds(&self, flows: &[Flow]) -> Vec<Kinds> {
        let mut kinds = vec![Kinds::default(); self.arrays.len()];
        kinds[NUMBER].number = true;
        kinds[1..self.first_global].iter_mut().for_each(|kinds| kinds.reference = true);
        let mut pending: Vec<Node> = (0..self.first_global).collect();
        while let Some(node) = pending.pop() {
            for flow in leaving(flows, node) {
                let (old, more) = (kinds[flow.to], flow.kinds(&kinds));
                kinds[flow.to].number |= more.number;
                kinds[flow.to].reference |= more.reference;
                if kinds[flow.to] != old {
                    pending.push(flow.to);
                }
            }
        }
        kinds
    }

    /// Adds an array wherever its address flows. Taking them in order keeps each set sorted.
    fn spread(&mut self, array: ArrayId, flows: &[Flow]) {
        let mut pending = vec![1 + array.index()];
        while let Some(node) = pending.pop() {
            match &mut self.arrays[node] {
                None => self.crowd.push(array),
                Some(arrays) if arrays.last() == Some(&array) => {}
                Some(arrays) => {
                    arrays.push(array);
                    if arrays.len() > MOST_TOLD_APART {
                        self.join_crowd(node, flows);
                    } else {
                        pending.extend(leaving(flows, node).map(|flow| flow.to));
                    }
                }
            }
        }
    }

    fn join_crowd(&mut self, first: Node, flows: &[Flow]) {
        let mut pending = vec![first];
        while let Some(node) = pending.pop() {
            if let Some(arrays) = self.arrays[node].take() {
                self.crowd.extend(arrays);
                pending.extend(leaving(flows, node).map(|flow| flow.to));
            }
        }
    }

    /// Marks the arrays that any of these nodes may point into.
    fn union(&self, program: &Program, nodes: Vec<Node>) -> IndexVec<ArrayId, bool> {
        let mut marks = index_vec![false; program.arrays.len()];
        let few = nodes.iter().filter_map(|&node| self.arrays[node].as_deref());
        let crowd =
            nodes.iter().any(|&node| self.arrays[node].is_none()).then_some(&self.crowd[..]);
        few.chain(crowd).flatten().for_each(|&array| marks[array] = true);
        marks
    }

    fn compared(&self, program: &Program) -> Vec<Node> {
        let mut nodes = vec![];
        for (id, function) in program.functions.iter_enumerated() {
            for block in &function.blocks {
                let Exit::Branch(Test::Equal, sides, _) = &block.exit else { continue };
                let sides = sides.map(|side| self.node(id, side));
                let [left, right] = sides.map(|side| self.of_node(side));
                if !left.is_empty() && !right.is_empty() && (left.len() > 1 || left != right) {
                    nodes.extend(sides);
                }
            }
        }
        nodes
    }

    fn written(&self, program: &Program) -> Vec<Node> {
        let mut nodes = vec![];
        for (id, function) in program.functions.iter_enumerated() {
            for instr in function.instrs() {
                nodes.extend(instr.written_addresses().iter().map(|&to| self.node(id, to)));
            }
        }
        nodes
    }
}

/// Whether `operand` is always `root` plus a number, so that their difference is a number.
fn is_derived(
    definitions: &Definitions,
    operand: Operand,
    root: Operand,
    assumed: &mut Vec<Value>,
) -> bool {
    let Some(value) = operand.value() else { return false };
    if operand == root || assumed.contains(&value) {
        return true;
    }
    assumed.push(value);
    assumed.len() <= LONGEST_DERIVATION
        && match (definitions.get(value), definitions.operation(operand)) {
            (_, Some((Binary::Add, [source, Operand::Int(_)]))) => {
                is_derived(definitions, source, root, assumed)
            }
            (Definition::Phi, _) => definitions
                .incoming(value)
                .all(|(_, arg)| is_derived(definitions, arg, root, assumed)),
            _ => false,
        }
}
