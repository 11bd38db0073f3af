//! The `tlc` command: everything that touches files and the terminal.

mod args;
mod compile;
mod debug;
mod device_hints;
mod editor;
mod eval;
mod explore;
mod files;
mod input;
mod keyboard;
mod load;
mod lsp;
mod messages;
mod outcome;
mod progress;
mod repl;
#[cfg(unix)]
mod restore;
mod run;
mod run_acc;
mod serve;
mod terminal;
mod test;

use crate::object::assemble::nearest;
use crate::support::diagnostic::Diagnostic;
use args::{Cli, Command};
use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser};
use outcome::{Outcome, print};
use std::process::ExitCode;

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    outcome::exit_code(parse().and_then(dispatch))
}

/// Clap takes any second word for a misplaced command, which explains nothing.
fn parse() -> Outcome<Cli> {
    Cli::try_parse().map_err(|error| {
        let is_stray = error.kind() == ErrorKind::ArgumentConflict
            && error.get(ContextKind::InvalidSubcommand).is_some();
        if is_stray { stray_word().into() } else { error.exit() }
    })
}

fn stray_word() -> Diagnostic {
    let words: Vec<String> =
        std::env::args_os().skip(1).map(|word| word.to_string_lossy().into()).collect();
    let cli = Cli::command();
    let commands = || cli.get_subcommands().map(clap::Command::get_name);
    if let Some(command) = commands().find(|command| words.iter().any(|word| word == command)) {
        return Diagnostic::error(format!("the command comes first: `tlc {command} FILE OPTIONS`"));
    }
    match nearest(&words[0], commands()) {
        Some(near) => Diagnostic::error(format!("unknown command `{}`", words[0]))
            .help(format!("did you mean `{near}`?")),
        None => Diagnostic::error("expected one file, or a command and then a file")
            .help("name the output with `-o`; `tlc --help` lists the commands"),
    }
}

fn dispatch(cli: Cli) -> Outcome {
    outcome::set_message_format(cli.message_format);
    match cli.command {
        None => compile::compile(&cli),
        Some(Command::Run(args)) => run::run(&args),
        Some(Command::Eval(args)) => eval::eval(&args),
        Some(Command::Repl(args)) => repl::repl(&args),
        Some(Command::Disasm(args)) => compile::disassemble(&args),
        Some(Command::Test(args)) => test::test(&args),
        Some(Command::Debug(args)) => debug::debug(args),
        Some(Command::Explore(args)) if args.worker => serve::work(args),
        Some(Command::Explore(args)) if args.serve => serve::serve(&args),
        Some(Command::Explore(args)) => explore::explore(&args),
        Some(Command::Lsp { .. }) => lsp::lsp(),
        Some(Command::Completions { shell }) => {
            let mut script = vec![];
            clap_complete::generate(shell, &mut Cli::command(), "tlc", &mut script);
            print(script)
        }
    }
}
