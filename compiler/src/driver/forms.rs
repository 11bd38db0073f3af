//! The forms that a program takes on its way, and how each is printed, checked and run.

use crate::back::check as low;
use crate::back::lir::{self, Phase};
use crate::front::evaluate::{self, evaluate};
use crate::front::tree;
use crate::middle::check::{self as ssa_check, End, Run};
use crate::middle::ssa;
use crate::middle::target::TargetInfo;
use crate::object::host::{self, Computer, Setup};
use crate::support::fault::Fault;
use tiny_lemon_vm::devices::Buffers;

/// A run of the IR counts blocks. These are about as many steps of each other form.
const EXPRESSIONS_A_BLOCK: u64 = 8;
const OPERATIONS_A_BLOCK: u64 = 50;

pub trait Form {
    /// What must hold whatever the input.
    fn check(&self) -> Result<(), String> {
        Ok(())
    }

    fn run(&self, input: &[u8], max_blocks: u64) -> Run;

    /// The analysis whose claims a run tests, if they are not those of the pass that made this.
    fn analysis(&self) -> Option<&'static str> {
        None
    }
}

impl Form for tree::Program {
    fn run(&self, mut input: &[u8], max_blocks: u64) -> Run {
        let mut output = vec![];
        let limit = Some(max_blocks * EXPRESSIONS_A_BLOCK);
        let end = match evaluate(self, &mut input, &mut output, limit).end {
            evaluate::End::Finished => End::Halted,
            evaluate::End::Fault(Fault::IndexOutOfBounds, _) => End::Undefined("an index"),
            evaluate::End::Fault(fault, _) => End::Fault(fault),
            _ => End::Unfinished,
        };
        Run { output, end }
    }
}

/// SSA, with the target for which its ranges and widths are claimed.
impl Form for (ssa::Program, TargetInfo) {
    fn check(&self) -> Result<(), String> {
        ssa_check::verify(&self.0).map_err(|flaw| flaw.to_string())
    }

    fn run(&self, input: &[u8], max_blocks: u64) -> Run {
        ssa_check::run(&self.0, self.1, input, max_blocks)
    }

    fn analysis(&self) -> Option<&'static str> {
        Some("narrow")
    }
}

impl<P: Phase> Form for lir::Program<P> {
    fn check(&self) -> Result<(), String> {
        low::verify(self)
    }

    fn run(&self, input: &[u8], max_blocks: u64) -> Run {
        low::run(self, input, max_blocks * OPERATIONS_A_BLOCK)
    }
}

/// The code before register allocation, and after it.
impl Form for (lir::Selected, lir::Allocated) {
    fn check(&self) -> Result<(), String> {
        low::verify(&self.1)?;
        // A large program gets no registers.
        if self.0.is_large() {
            return Ok(());
        }
        // Dropping a branch can leave its test dead, and allocation ignores that too.
        let mut before = self.0.clone();
        before.remove_dead_code();
        low::check_allocation(&before, &self.1)
    }

    fn run(&self, input: &[u8], max_blocks: u64) -> Run {
        self.1.run(input, max_blocks)
    }
}

pub struct Image(pub Vec<u8>);

impl Form for Image {
    fn check(&self) -> Result<(), String> {
        Computer::boot(&self.0, &Setup::default()).map(drop).map_err(|error| error.to_string())
    }

    fn run(&self, input: &[u8], max_blocks: u64) -> Run {
        let mut computer = Computer::boot(&self.0, &Setup::default()).expect("it was checked");
        let mut console = Buffers::new(input);
        let end = match computer.run(&mut console, max_blocks * OPERATIONS_A_BLOCK) {
            host::End::Halted | host::End::InputEnded => End::Halted,
            host::End::Fault(fault) => End::Fault(fault),
            host::End::StepLimit => End::Unfinished,
        };
        Run { output: console.output, end }
    }
}
