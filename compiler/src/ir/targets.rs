//! Which arrays each value may point into.

use super::{Binary, Exit, FunctionId, Op, Operand, Program, Test, Value, Variable};
use crate::tree::{ArrayId, GlobalId};
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

#[derive(Clone, Debug)]
pub struct Targets {
    /// A function's nodes are its result and then its values. The globals' nodes come first.
    first_node: IndexVec<FunctionId, usize>,
    arrays: Vec<SmallVec<[ArrayId; 2]>>,
    /// Whether a store or inline assembly may change it.
    pub is_written: IndexVec<ArrayId, bool>,
    /// Whether a reference into it may be tested for being one into another array.
    pub is_compared: IndexVec<ArrayId, bool>,
}

/// Where references go: from an array's address to a node, or from node to node.
struct Flows {
    seeds: Vec<(ArrayId, usize)>,
    edges: Vec<(usize, usize)>,
}

impl Targets {
    pub fn of(program: &Program) -> Self {
        let mut first_node = IndexVec::new();
        let mut count = program.globals.len();
        for function in &program.functions {
            first_node.push(count);
            count += 1 + function.values.len();
        }
        let is_written = index_vec![false; program.arrays.len()];
        let mut targets = Self {
            first_node,
            arrays: vec![SmallVec::new(); count],
            is_compared: is_written.clone(),
            is_written,
        };
        let Flows { mut seeds, mut edges } = targets.flows(program);
        // Taking one array at a time keeps each node's list sorted.
        seeds.sort_unstable_by(|one, other| other.cmp(one));
        edges.sort_unstable();
        while let Some((array, node)) = seeds.pop() {
            if targets.arrays[node].last() != Some(&array) {
                targets.arrays[node].push(array);
                let rest = &edges[edges.partition_point(|&(from, _)| from < node)..];
                seeds.extend(rest.iter().take_while(|e| e.0 == node).map(|&(_, to)| (array, to)));
            }
        }
        targets.find_written(program);
        targets.find_compared(program);
        targets
    }

    /// The arrays that an operand may point into, in order.
    pub fn of_operand<'a>(&'a self, function: FunctionId, operand: &'a Operand) -> &'a [ArrayId] {
        match operand {
            Operand::Value(value) => &self.arrays[self.node(function, *value)],
            Operand::Int(_) => &[],
            Operand::Address(array, _) => std::slice::from_ref(array),
        }
    }

    pub fn of_global(&self, global: GlobalId) -> &[ArrayId] {
        &self.arrays[global.index()]
    }

    fn node(&self, function: FunctionId, value: Value) -> usize {
        self.first_node[function] + 1 + value.index()
    }

    fn flows(&self, program: &Program) -> Flows {
        let mut flows = Flows { seeds: vec![], edges: vec![] };
        for (node, global) in program.globals.iter().enumerate() {
            if let Operand::Address(array, _) = global.initial {
                flows.seeds.push((array, node));
            }
        }
        for id in program.functions.indices() {
            self.add_flows(program, id, &mut flows);
        }
        flows
    }

    fn add_flows(&self, program: &Program, id: FunctionId, flows: &mut Flows) {
        let function = &program.functions[id];
        let flow = |flows: &mut Flows, operand: Operand, to: usize| match operand {
            Operand::Value(value) => flows.edges.push((self.node(id, value), to)),
            Operand::Address(array, _) => flows.seeds.push((array, to)),
            Operand::Int(_) => {}
        };
        let call = |flows: &mut Flows, callee: FunctionId, args: &[Operand], result: usize| {
            for (&arg, &param) in args.iter().zip(program.functions[callee].params()) {
                flow(flows, arg, self.node(callee, param));
            }
            flows.edges.push((self.first_node[callee], result));
        };
        for instr in function.instrs() {
            let result = self.node(id, instr.result);
            match instr.op {
                Op::Copy | Op::LastCell | Op::Binary(Binary::Sub) => {
                    flow(flows, instr.args[0], result);
                }
                Op::Binary(Binary::Add) => instr.args.iter().for_each(|&a| flow(flows, a, result)),
                Op::Get(Variable::Global(global)) => flows.edges.push((global.index(), result)),
                Op::Set(Variable::Global(global)) => flow(flows, instr.args[0], global.index()),
                Op::Call(callee) => call(flows, callee, &instr.args, result),
                _ => {}
            }
        }
        for block in &function.blocks {
            match &block.exit {
                Exit::Return(operand) => flow(flows, *operand, self.first_node[id]),
                Exit::TailCall(callee, args) => call(flows, *callee, args, self.first_node[id]),
                _ => {}
            }
            for edge in block.exit.edges() {
                for (&arg, &param) in edge.args.iter().zip(&function.blocks[edge.target].params) {
                    flow(flows, arg, self.node(id, param));
                }
            }
        }
    }

    fn find_compared(&mut self, program: &Program) {
        let mut is_compared = std::mem::take(&mut self.is_compared);
        for (id, function) in program.functions.iter_enumerated() {
            for block in &function.blocks {
                let Exit::Branch(Test::Equal, sides, _) = &block.exit else { continue };
                let [left, right] = sides.each_ref().map(|side| self.of_operand(id, side));
                if !left.is_empty() && !right.is_empty() && (left.len() > 1 || left != right) {
                    left.iter().chain(right).for_each(|&array| is_compared[array] = true);
                }
            }
        }
        self.is_compared = is_compared;
    }

    fn find_written(&mut self, program: &Program) {
        let mut is_written = std::mem::take(&mut self.is_written);
        for (id, function) in program.functions.iter_enumerated() {
            for instr in function.instrs() {
                let addresses = match instr.op {
                    Op::Store => &instr.args[..1],
                    Op::Asm(_) => &instr.args[..],
                    _ => continue,
                };
                let arrays = addresses.iter().flat_map(|address| self.of_operand(id, address));
                arrays.for_each(|&array| is_written[array] = true);
            }
        }
        self.is_written = is_written;
    }
}
