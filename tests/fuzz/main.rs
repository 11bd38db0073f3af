//! The long run of the differential fuzzer: `cargo run --profile fuzz --example fuzz -- 0 200000`.

mod campaign;
mod compare;
mod data;
mod generate;
mod mutate;
mod node;
mod shrink;
mod style;

use campaign::{Seed, Tally};
use clap::{Parser, ValueEnum};
use compare::Build;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, io, thread};
use tlc::{OptLevel, Target};

/// A seed that takes this long, shrinking included, has most likely hung the compiler.
const PATIENCE: Duration = Duration::from_secs(120);
const PROGRESS_EVERY: u64 = 5000;

/// Compares compiled programs with the reference evaluator, and writes each failure shrunk.
#[derive(Parser)]
struct Arguments {
    /// The first seed
    from: u64,
    /// The seed after the last
    to: u64,
    /// Change real programs, in place of generating new ones
    #[arg(long)]
    mutants: bool,
    /// Generate programs with closures, lists and vectors, and give them tiny heaps
    #[arg(long, conflicts_with = "mutants")]
    data: bool,
    /// Leave out the other target or level; may be given twice
    #[arg(long)]
    only: Vec<Only>,
    /// The folder for failures
    #[arg(long, default_value = "target/fuzz-failures")]
    out: PathBuf,
    /// Stop after this many failures
    #[arg(long, default_value_t = 10)]
    max_failures: u64,
    /// Write failures as they are found, which is much quicker
    #[arg(long)]
    no_shrink: bool,
    /// Print the programs and run nothing
    #[arg(long)]
    print: bool,
}

impl Arguments {
    fn seed(&self, number: u64) -> Seed {
        match (self.mutants, self.data) {
            (true, _) => Seed::Mutant(number),
            (_, true) => Seed::Data(number),
            _ => Seed::Generated(number),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Only {
    Bare,
    Banked,
    Os,
    O0,
    O2,
}

impl Only {
    fn allows(self, build: Build) -> bool {
        match self {
            Self::Bare => build.target == Target::Bare,
            Self::Banked => build.target == Target::Banked,
            Self::Os => build.level == OptLevel::Size,
            Self::O2 => build.level == OptLevel::Speed,
            Self::O0 => build.level == OptLevel::Plain,
        }
    }
}

static CURRENT_SEED: AtomicU64 = AtomicU64::new(0);

fn main() -> io::Result<ExitCode> {
    let arguments = Arguments::parse();
    if arguments.print {
        for seed in (arguments.from..arguments.to).map(|number| arguments.seed(number)) {
            println!("; {seed}\n{}", seed.case().source());
        }
        return Ok(ExitCode::SUCCESS);
    }
    // A panic's message goes into the failure's file, and not to the screen at each shrinking step.
    std::panic::set_hook(Box::new(|_| {}));
    let (alive, heartbeat) = mpsc::channel();
    let worker = thread::spawn(move || run(&arguments, &alive));
    loop {
        match heartbeat.recv_timeout(PATIENCE) {
            Ok(()) => {}
            Err(RecvTimeoutError::Disconnected) => break,
            Err(RecvTimeoutError::Timeout) => {
                return Err(stopped("does not finish"));
            }
        }
    }
    let tally = worker.join().map_err(|panic| {
        stopped(&format!("panics outside the compiler: {}", compare::panic_message(&*panic)))
    })??;
    println!("{tally}");
    Ok(if tally.failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn stopped(reason: &str) -> io::Error {
    io::Error::other(format!("seed {} {reason}", CURRENT_SEED.load(Ordering::Relaxed)))
}

fn run(arguments: &Arguments, alive: &mpsc::Sender<()>) -> io::Result<Tally> {
    let allowed = |&build: &Build| arguments.only.iter().all(|only| only.allows(build));
    let builds: Vec<_> = Build::FUZZED.into_iter().filter(allowed).collect();
    let mut tally = Tally::default();
    for number in arguments.from..arguments.to {
        CURRENT_SEED.store(number, Ordering::Relaxed);
        _ = alive.send(());
        let seed = arguments.seed(number);
        if let Some(finding) = tally.try_seed(seed, &builds) {
            let finding = if arguments.no_shrink { finding } else { finding.shrunk() };
            fs::create_dir_all(&arguments.out)?;
            fs::write(arguments.out.join(format!("{seed}.lsp")), finding.to_string())?;
            println!("{finding}");
        }
        if tally.failures >= arguments.max_failures {
            break;
        }
        if tally.programs.is_multiple_of(PROGRESS_EVERY) {
            println!("{tally}");
        }
    }
    Ok(tally)
}
