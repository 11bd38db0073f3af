//! The `tlc` command: everything that touches files and the terminal.

mod args;
mod compile;
mod debug;
mod eval;
mod explore;
mod files;
mod golden;
mod keyboard;
mod load;
mod outcome;
mod run;
mod terminal;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use outcome::{Outcome, print};
use std::process::ExitCode;

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    outcome::exit_code(dispatch(Cli::parse()))
}

fn dispatch(cli: Cli) -> Outcome {
    match cli.command {
        None => compile::compile(&cli),
        Some(Command::Run(args)) => run::run(&args),
        Some(Command::Eval(args)) => eval::eval(&args),
        Some(Command::Disasm(args)) => compile::disassemble(&args),
        Some(Command::Test(args)) => golden::test(&args),
        Some(Command::Debug(args)) => debug::debug(args),
        Some(Command::Explore(args)) => explore::explore(&args),
        Some(Command::Completions { shell }) => {
            let mut script = vec![];
            clap_complete::generate(shell, &mut Cli::command(), "tlc", &mut script);
            print(script)
        }
    }
}
