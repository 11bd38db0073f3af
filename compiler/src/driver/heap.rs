//! Chooses the heap of a program that has closures or data, and builds it with that heap.
//!
//! | the program's allocation | heap | target |
//! |---|---|---|
//! | has a small bound | just enough, and no collector | as asked |
//! | has none, under `--target bare` | the free RAM, and no collector | bare |
//! | has none | collected | banked |

use super::options::{Cpu, Options, Target};
use crate::front::tree::Program;
use crate::middle::represent::{self, Analysis, Heap};
use crate::object::map::{Build, RAM_BYTES, report};
use crate::support::diagnostic::Diagnostic;
use crate::support::limits::MAX_ARRAY_CELLS;

/// Each half then holds 520,000 pairs.
const DEFAULT_BYTES: u32 = 10_400_000;
const SHADOW_STACK_BYTES: u32 = 2 << 20;
/// What the heap leaves in the store for variables.
const SPARE_BYTES: u64 = 1 << 19;
/// Its slot on the heap, and the copy that this starts from.
const BYTES_A_QUOTED_FIELD: u64 = 10;
/// The first build for the bare machine has this heap, and shows how much more would fit.
const TRIAL_BYTES: u32 = 16;
/// A larger heap can make the code a little larger. These are the bytes left for that, in turn.
const MARGINS: [u32; 5] = [0, 1, 3, 7, 15];

/// Under the fuzzer, a heap of at most this size is collected before every allocation.
const MOST_BYTES_STRESSED: u32 = 2000;

pub type Built = Result<Build, Diagnostic>;

/// `build` takes a first-order program. Its last call is the one that counts.
pub fn with_heap(
    tree: &Program,
    (options, is_fuzzed): (&Options, bool),
    warnings: &mut Vec<Diagnostic>,
    mut build: impl FnMut(&Program, &Options) -> Built,
) -> Built {
    represent::analyse(tree, |analysis| {
        warnings.extend(analysis.warnings());
        let is_stressed =
            is_fuzzed && options.heap.is_some_and(|bytes| bytes <= MOST_BYTES_STRESSED);
        if !is_stressed
            && analysis
                .exact_heap()
                .is_some_and(|bytes| options.heap.is_none_or(|most| bytes <= most))
        {
            return build(&analysis.represent(Heap::Exact), options);
        }
        let room = room_in_store(tree);
        if options.target != Target::Bare && options.heap.is_some_and(|bytes| bytes > room) {
            return Err(Diagnostic::error("the heap does not fit the memory device")
                .help(format!("beside this program's arrays, `--heap` can be at most {room}")));
        }
        match (options.cpu, options.target) {
            (Cpu::TinyLemon, Target::Bare) => {
                return fill_ram(analysis, |program| build(program, options));
            }
            (Cpu::TinyLemon, Target::Auto) => warnings.push(needs_collector()),
            _ => {}
        }
        let bytes = options.heap.unwrap_or(DEFAULT_BYTES.min(room));
        let heap = Heap::Collected { bytes, root_bytes: SHADOW_STACK_BYTES, is_stressed };
        build(&analysis.represent(heap), &Options { target: Target::Banked, ..*options })
    })
}

fn room_in_store(tree: &Program) -> u32 {
    let arrays = tree.arrays.iter().map(|array| u64::from(array.length) + 2);
    let data = tree.data.iter().map(|datum| BYTES_A_QUOTED_FIELD * (datum.fields.len() as u64 + 1));
    let taken = arrays.chain(data).sum::<u64>() + u64::from(SHADOW_STACK_BYTES) + SPARE_BYTES;
    MAX_ARRAY_CELLS.saturating_sub(taken) as u32
}

fn fill_ram(analysis: &Analysis, mut build: impl FnMut(&Program) -> Built) -> Built {
    let mut with = |bytes| build(&analysis.represent(Heap::Small(bytes)));
    let free = RAM_BYTES as u32 - report::bytes_needed(&with(TRIAL_BYTES)?.map);
    let mut larger = MARGINS.into_iter().filter(|&margin| margin < free);
    let fitting = larger.find_map(|margin| with(TRIAL_BYTES + free - margin).ok());
    fitting.map_or_else(|| with(TRIAL_BYTES), Ok)
}

fn needs_collector() -> Diagnostic {
    Diagnostic::warning("the program needs a collector, so it is built for the banked target").help(
        "`--target banked` silences this, and `--target bare` makes the free RAM a heap that is never collected",
    )
}
