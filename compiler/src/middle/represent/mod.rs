//! Representation: rewrites closures, pairs, symbols and vectors in terms of numbers and arrays.
//!
//! It goes from tree to tree, so the back end never learns of them. It takes the whole program, as
//! MLton and Stalin do, and pays for a tag, a record or a collector only where one is needed.
//!
//! | file | what it finds or does |
//! |---|---|
//! | `anf`, `liveness` | names every value, and finds which survive each call |
//! | `flow`, `transfer`, `types` | control-flow analysis, with a copy of a function for each use |
//! | `escape` | which captured variables need the heap |
//! | `tags`, `layout` | which values need a tag, and the bytes of each object |
//! | `emit` | closure conversion, defunctionalisation, checks, and the collector's roots |
//! | `shapes` | describes the layout for the debugger |
//! | `tidy` | nests the expressions again |
//!
//! The allocator and the collector are Lisp, in `stdlib/heap.lsp`.

mod anf;
mod emit;
mod escape;
mod flow;
mod layout;
mod liveness;
mod shapes;
mod tags;
mod tidy;
mod transfer;
mod types;
mod warnings;

use crate::front::tree::Program;
use crate::support::diagnostic::Diagnostic;
use anf::Body;
use escape::Escape;
use flow::Flow;
use layout::Layout;

/// A heap that would have to be larger than this gets a collector instead.
const MOST_EXACT_BYTES: u32 = 0xFFFF;

/// What kind of heap a program gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heap {
    /// Room for all that the run can ever make. See `Analysis::exact_heap`.
    Exact,
    /// So many bytes for new objects, with one-byte addresses. Nothing is freed.
    Small(u32),
    /// Two halves and a collector, with a shadow stack for its roots. If it is stressed, it
    /// collects before every allocation, so that a test finds a missing root at once.
    Collected { bytes: u32, root_bytes: u32, is_stressed: bool },
}

/// What is known of a program, from which it can be represented with any heap.
pub struct Analysis<'a> {
    flow: &'a Flow<'a>,
    escape: &'a Escape,
}

/// Analyses a program that is not first-order, and hands the result to `work`.
pub fn analyse<T>(
    program: &Program,
    work: impl FnOnce(&Analysis) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let body = |(id, function)| Body::of(function, id == program.main);
    let bodies = program.functions.iter_enumerated().map(body).collect();
    let flow = &Flow::of(program, &bodies);
    let analysis = Analysis { flow, escape: &Escape::of(flow) };
    analysis.refuse_allocation_in_handler()?;
    work(&analysis)
}

impl Analysis<'_> {
    pub fn warnings(&self) -> Vec<Diagnostic> {
        warnings::certain_faults(self.flow)
    }

    /// The bytes that are enough for all that the program makes, if that is proven and is not much.
    pub fn exact_heap(&self) -> Option<u32> {
        self.exact_layout().map(|(_, bytes)| bytes)
    }

    fn exact_layout(&self) -> Option<(Layout<'_>, u32)> {
        [(1, 0xFF), (2, MOST_EXACT_BYTES)].into_iter().find_map(|(address_bytes, most)| {
            let layout = Layout::new(self.flow, self.escape, false, address_bytes);
            let bytes = layout.total_allocation()?;
            (layout.data_end.checked_add(bytes)? <= most).then_some((layout, bytes))
        })
    }

    /// The first-order program.
    pub fn represent(&self, heap: Heap) -> Program {
        let (layout, bytes) = match heap {
            Heap::Exact => self.exact_layout().expect("the caller has asked"),
            Heap::Small(bytes) => (Layout::new(self.flow, self.escape, false, 1), bytes),
            Heap::Collected { bytes, .. } => (Layout::new(self.flow, self.escape, true, 3), bytes),
        };
        emit::emit(&layout, heap, bytes)
    }

    fn refuse_allocation_in_handler(&self) -> Result<(), Diagnostic> {
        let (flow, Some(_)) = (self.flow, self.flow.handler) else { return Ok(()) };
        let layout = Layout::new(flow, self.escape, true, 3);
        let mut steps =
            flow.reached_steps().filter(|&(at, ..)| flow.instances[at].context.in_handler);
        let Some((mut at, mut step, _)) =
            steps.find(|&(at, step, _)| layout.allocation(at, step) != Some(0))
        else {
            return Ok(());
        };
        // The user's own form is the one to point at.
        while let Some(caller) = flow.instances[at]
            .parent
            .filter(|_| flow.program.functions[flow.function(at)].in_library)
        {
            let calls = |outcome: &flow::Outcome| {
                outcome.targets.iter().any(|target| target.instance == Some(at))
            };
            (step, at) = (flow.instances[caller].steps.position(calls).unwrap_or(0.into()), caller);
        }
        Err(Diagnostic::error("an interrupt handler may not allocate")
            .label(flow.body(at).steps[step].span, "this makes a pair, a vector or a closure")
            .note("an interrupt can come in the middle of another allocation, where the collector cannot find every value")
            .help("make the data beforehand, and let the handler change it with `set-car!` or `vector-set!`"))
    }
}
