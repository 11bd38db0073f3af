//! The long run of the differential fuzzer: `cargo run --profile fuzz --example fuzz -- 0 200000`.

mod campaign;
mod compare;
mod generate;
mod node;
mod shrink;
mod style;

use campaign::Tally;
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
    /// Leave out the other target or level; may be given twice
    #[arg(long)]
    only: Vec<Only>,
    /// The folder for failures
    #[arg(long, default_value = "target/fuzz-failures")]
    out: PathBuf,
    /// Stop after this many failures
    #[arg(long, default_value_t = 10)]
    max_failures: u64,
    /// Print the programs and run nothing
    #[arg(long)]
    print: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Only {
    Bare,
    Banked,
    Os,
    O0,
}

impl Only {
    fn allows(self, build: Build) -> bool {
        match self {
            Self::Bare => build.target == Target::Bare,
            Self::Banked => build.target == Target::Banked,
            Self::Os => build.level == OptLevel::Size,
            Self::O0 => build.level == OptLevel::Plain,
        }
    }
}

static CURRENT_SEED: AtomicU64 = AtomicU64::new(0);

fn main() -> io::Result<ExitCode> {
    let arguments = Arguments::parse();
    if arguments.print {
        for seed in arguments.from..arguments.to {
            println!("; seed {seed}\n{}", generate::generate(seed).source());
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
    let tally = worker.join().map_err(|_| stopped("panics outside the compiler"))??;
    println!("{tally}");
    Ok(if tally.failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn stopped(reason: &str) -> io::Error {
    io::Error::other(format!("seed {} {reason}", CURRENT_SEED.load(Ordering::Relaxed)))
}

fn run(arguments: &Arguments, alive: &mpsc::Sender<()>) -> io::Result<Tally> {
    let allowed = |&build: &Build| arguments.only.iter().all(|only| only.allows(build));
    let builds: Vec<_> = Build::ALL.into_iter().filter(allowed).collect();
    let mut tally = Tally::default();
    for seed in arguments.from..arguments.to {
        CURRENT_SEED.store(seed, Ordering::Relaxed);
        _ = alive.send(());
        if let Err(failure) = tally.try_seed(seed, &builds) {
            fs::create_dir_all(&arguments.out)?;
            fs::write(arguments.out.join(format!("{seed}.lsp")), &failure)?;
            println!("{failure}");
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
