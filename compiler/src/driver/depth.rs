//! Whether the bare machine's stack will do for a program that may overflow it.

use crate::object::host::{Computer, End, Setup};
use crate::object::map::{Map, Recursion};
use crate::support::diagnostic::Diagnostic;
use crate::support::fault::Fault;
use tiny_lemon_vm::devices::Buffers;

/// Some tens of milliseconds. A program that is still running then gets the benefit of the doubt.
const MOST_STEPS: u64 = 10_000_000;
/// Each is repeated, and then the input ends. A depth that follows the input is small for one.
const TRIAL_INPUTS: [&[u8]; 7] = [b"\0", b"\x01", b"\xFF", b"1\n", b"2\n", b"6 3\n", b"a\n"];
const REPEATS: usize = 8;

/// Whether an image overflows its stack whatever it reads, as far as a few trial runs show. A
/// mistake either way changes only the target, never the answer.
pub fn always_overflows(image: &[u8]) -> bool {
    TRIAL_INPUTS.iter().all(|input| {
        let mut computer = Computer::boot(image, &Setup::default()).expect("the image is bare");
        let end = computer.run(&mut Buffers::new(&input.repeat(REPEATS)), MOST_STEPS);
        end == End::Fault(Fault::StackOverflow)
    })
}

/// Says how deep each recursion can go, if any can run out of the bare stack.
pub fn depth_warning(map: &Map) -> Option<Diagnostic> {
    let limit = |Recursion { function, most_levels, .. }: &Recursion| {
        Some(format!("`{function}` can go about {} calls deep", (*most_levels)?))
    };
    let limits: Vec<_> = map.stack.recursions().iter().filter_map(limit).collect();
    let warning = Diagnostic::warning("deep recursion will overflow the bare machine's stack")
        .help("`--target banked` has a much deeper stack, and `--target bare` silences this");
    (!limits.is_empty()).then(|| limits.into_iter().fold(warning, Diagnostic::note))
}
