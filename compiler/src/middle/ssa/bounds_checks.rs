//! Bounds checks, for `--checked`. A real address that has strayed from its array may lie in the
//! next one. So here a reference is a number in a wide window of its own for each array, and each
//! access turns it into an address.
//!
//! ```text
//! before              | after bounds checks
//! array a0 = "abc"    | array a0 = "abc"
//! function main       | function main
//!   b0:               |   b0:
//!     v0 = readchar   |     v0 = readchar
//!     v1 = add a0, v0 |     v1 = add 536870912, v0
//!     store v1, 0     |     v3 = call index check(536870912, v1)
//!     halt            |     if v3 = 0 then b1 else b2
//!                     |   b1:
//!                     |     fault "index out of bounds"
//!                     |   b2:
//!                     |     store v3, 0
//!                     |     halt
//!                     | function index check
//!                     |   b0(v0, v1):
//!                     |     v2 = sub v1, 536870912
//!                     |     if v2 < 0 then b3 else b1
//!                     |   b1:
//!                     |     if v2 < 4 then b2 else b3
//!                     |   b2:
//!                     |     v3 = add v2, a0
//!                     |     return v3
//!                     |   b3:
//!                     |     return 0
//! ```
//!
//! It needs SSA as lowering leaves it, with each index added just before its access. It promises
//! that a bad index faults. The optimiser removes the checks that the ranges prove needless.

use super::{
    Args, Binary, BlockId, Builder, Exit, Function, FunctionId, Op, Operand, PointsTo, Program,
    Test,
};
use crate::front::tree::{Array, ArrayId};
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use index_vec::IndexVec;
use indexmap::IndexSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Service {
    /// From a reference and the same with its index added, to an address, or to 0 if it is outside.
    Locate,
    LastCell,
}

struct Checker<'a> {
    arrays: &'a IndexVec<ArrayId, Array>,
    /// Each window holds 2 to this power references, with the array's start in the middle.
    window_bits: i32,
    first_helper: FunctionId,
    /// The helper functions: for the handler or not, what each does, and among which arrays.
    helpers: IndexSet<(bool, Service, Vec<ArrayId>)>,
}

pub fn check_indexes(program: &mut Program) {
    let points_to = PointsTo::of(program);
    let in_handler = program.reachable(program.handler);
    let mut checker = Checker {
        arrays: &program.arrays,
        window_bits: (program.arrays.len() as u32 + 1).leading_zeros().cast_signed() - 1,
        first_helper: program.functions.next_idx(),
        helpers: IndexSet::new(),
    };
    for (id, function) in program.functions.iter_mut_enumerated() {
        let arrays_of = |operand: Operand| points_to.of_operand(id, &operand).to_vec();
        checker.check_function(function, in_handler[id], arrays_of);
    }
    program.globals.iter_mut().for_each(|global| checker.hide_address(&mut global.initial));
    let helpers =
        checker.helpers.iter().map(|(_, service, arrays)| checker.helper(*service, arrays));
    program.functions.extend(helpers);
}

impl Checker<'_> {
    fn start(&self, array: ArrayId) -> i32 {
        (array.raw().cast_signed() + 1) << self.window_bits
    }

    fn hide_address(&self, operand: &mut Operand) {
        if let Operand::Address(array, offset) = *operand {
            *operand = Operand::Int(self.start(array).wrapping_add(offset));
        }
    }

    fn call(&mut self, in_handler: bool, service: Service, arrays: Vec<ArrayId>) -> Op {
        Op::Call(self.first_helper + self.helpers.insert_full((in_handler, service, arrays)).0)
    }

    fn check_function(
        &mut self,
        function: &mut Function,
        in_handler: bool,
        arrays_of: impl Fn(Operand) -> Vec<ArrayId>,
    ) {
        let definitions = function.binary_definitions();
        for id in function.blocks.indices() {
            let block = &mut function.blocks[id];
            let (instrs, origin) = (std::mem::take(&mut block.instrs), block.origin);
            let exit = std::mem::replace(&mut block.exit, Exit::Halt);
            let mut builder = function.builder(id, origin);
            for mut instr in instrs {
                builder.origin = instr.origin;
                match instr.op {
                    Op::LastCell => {
                        instr.op =
                            self.call(in_handler, Service::LastCell, arrays_of(instr.args[0]));
                    }
                    Op::Load | Op::Store => {
                        let indexed = instr.args[0];
                        let sum = indexed.value().and_then(|value| definitions[value]);
                        let reference = sum.map_or(indexed, |(_, [reference, _])| reference);
                        let locate = self.call(in_handler, Service::Locate, arrays_of(reference));
                        instr.args[0] = builder.emit(locate, &[reference, indexed]);
                        let fault = builder.block_with(Exit::Fault(Fault::IndexOutOfBounds));
                        builder.require(Test::Equal, [instr.args[0], 0.into()], false, fault);
                    }
                    Op::Asm(_) => {
                        instr.args =
                            self.for_assembly(&mut builder, &instr.args, in_handler, &arrays_of)
                    }
                    _ => {}
                }
                builder.function.blocks[builder.block].instrs.push(instr);
            }
            builder.origin = origin;
            builder.finish(exit);
        }
        for block in &mut function.blocks {
            block.change_operands(|operand| self.hide_address(operand));
        }
        function.order_blocks();
    }

    /// Assembly needs real addresses. An argument that is no reference passes as it is.
    fn for_assembly(
        &mut self,
        builder: &mut Builder,
        args: &[Operand],
        in_handler: bool,
        arrays_of: impl Fn(Operand) -> Vec<ArrayId>,
    ) -> Args {
        let real = |&arg: &Operand| {
            let arrays = arrays_of(arg);
            if arrays.is_empty() {
                return arg;
            }
            let address = builder.emit(self.call(in_handler, Service::Locate, arrays), &[arg, arg]);
            let (join, result) = builder.new_join();
            let edge = |operand| super::Edge { target: join, args: Args::from_slice(&[operand]) };
            builder.finish(Exit::Branch(
                Test::Equal,
                [address, 0.into()],
                [edge(arg), edge(address)],
            ));
            builder.block = join;
            result.into()
        };
        args.iter().map(real).collect()
    }

    fn helper(&self, service: Service, arrays: &[ArrayId]) -> Function {
        let origin = Origin::routine("index check");
        let mut function = Function::new(origin, if service == Service::Locate { 2 } else { 1 });
        let params = function.params().to_vec();
        let mut builder = function.builder(Function::ENTRY, origin);
        let outside = builder.block_with(Exit::Return(0.into()));
        for (index, &array) in arrays.iter().enumerate() {
            let next = builder.new_block();
            if index + 1 < arrays.len() {
                let window_end = self.start(array) + (1 << (self.window_bits - 1));
                builder.require(Test::Less, [params[0].into(), window_end.into()], true, next);
            }
            let length = self.arrays[array].length.cast_signed();
            let result = match service {
                Service::Locate => self.address(&mut builder, array, params[1].into(), outside),
                Service::LastCell => Operand::Int(self.start(array) + length - 1),
            };
            builder.finish(Exit::Return(result));
            builder.block = next;
        }
        builder.jump(outside, &[]);
        function.order_blocks();
        function
    }

    fn address(
        &self,
        builder: &mut Builder,
        array: ArrayId,
        indexed: Operand,
        outside: BlockId,
    ) -> Operand {
        let offset = builder.binary(Binary::Sub, indexed, self.start(array));
        let length = self.arrays[array].length.cast_signed();
        builder.require(Test::Less, [offset, 0.into()], false, outside);
        builder.require(Test::Less, [offset, length.into()], true, outside);
        builder.binary(Binary::Add, offset, Operand::Address(array, 0))
    }
}
