//! `tlc run` on the accumulator CPU.

use super::args::{RunArgs, TraceLevel};
use super::load::Loaded;
use super::outcome::{Exit, Outcome, remark, report};
use super::run::{explain, status};
use super::terminal::Terminal;
use crate::object::acc::{Computer, listing};
use crate::object::host::End;
use crate::support::diagnostic::Diagnostic;
use std::cmp::Ordering;
use std::io::{self, BufWriter, Write};
use tiny_lemon_vm::acc::{INPUT, Machine, STACK_WORDS};

/// Between slices of this many steps the output is flushed.
const SLICE: u64 = 1 << 20;

pub fn run(loaded: &Loaded, mut computer: Computer, args: &RunArgs) -> Outcome {
    if args.profile {
        let error = Diagnostic::error("`--profile` is for tiny-lemon");
        return Err(error.help("the accumulator CPU has `--stats` and `--trace`").into());
    }
    let (mut terminal, limit) = (Terminal::default(), args.max_steps.unwrap_or(u64::MAX));
    let end = loop {
        let steps = SLICE.min(limit - computer.machine.steps);
        let end = match args.trace {
            None => computer.run(&mut terminal, steps),
            Some(level) => trace(loaded, &mut computer, &mut terminal, level, steps)
                .map_err(|error| Exit::cannot("write the trace", &error))?,
        };
        terminal.settle()?;
        terminal.take_read();
        if end != End::StepLimit || computer.machine.steps == limit {
            break end;
        }
    };
    terminal.close();
    let Machine { pc, steps, .. } = computer.machine;
    let span = computer.machine.index().and_then(|index| listing::span(&loaded.build, index));
    let error = explain(end, span, steps)
        .map(|error| if span.is_some() { error } else { error.note(format!("PC is {pc}")) });
    report(error.as_slice(), &loaded.session.sources);
    if args.stats {
        remark(&format!("steps: {steps}\n"));
    }
    status(end)
}

/// The lines of instructions and registers are those of the original simulator's log.
fn trace(
    loaded: &Loaded,
    computer: &mut Computer,
    terminal: &mut Terminal,
    level: TraceLevel,
    steps: u64,
) -> io::Result<End> {
    let mut log = BufWriter::new(io::stderr());
    let mut end = End::StepLimit;
    for _ in 0..steps {
        if level == TraceLevel::All {
            log.write_all(state(&computer.machine).as_bytes())?;
        }
        if let Some(index) = computer.machine.index().filter(|_| level != TraceLevel::Io) {
            let source = listing::source_line(&loaded.build, index, &loaded.session.sources);
            let line = listing::instruction(&loaded.build, index);
            let line = if source.is_empty() { line } else { format!("{line}; {source}") };
            writeln!(log, "{}", line.trim_end())?;
        }
        // The program may be about to wait for input.
        log.flush()?;
        let mut traffic = vec![];
        end = computer.run_watched(terminal, 1, |port, character| traffic.push((port, character)));
        for (port, point) in traffic {
            let character = char::from_u32(point).unwrap_or(char::REPLACEMENT_CHARACTER);
            writeln!(log, "{} {character:?}", if port == INPUT { "in " } else { "out" })?;
        }
        if end != End::StepLimit {
            break;
        }
    }
    log.flush().map(|()| end)
}

fn state(machine: &Machine) -> String {
    let hex = |n: i64| if n < 0 { format!("-{:07x}", -n) } else { format!("{n:08x}") };
    let [nf, zf, pf] = [Ordering::Less, Ordering::Equal, Ordering::Greater]
        .map(|sign| u8::from(machine.flags == Some(sign)));
    let [acc, da, sp] = [machine.acc.into(), machine.da, machine.sp].map(hex);
    let stack = machine.memory.get(machine.sp as usize..).unwrap_or_default();
    let top = stack.iter().take(STACK_WORDS).rev().map(i32::to_string);
    let older = (stack.len() > STACK_WORDS).then(|| "…".to_owned());
    let stack = older.into_iter().chain(top).collect::<Vec<_>>().join(", ");
    format!(
        "PC={:08} ACC={acc} FLAGS=[NF={nf},ZF={zf},PF={pf}] DA={da} SP={sp}\nstack=[{stack}]\n",
        machine.pc
    )
}
