//! The command line's grammar and help.

use super::files;
use super::messages::MessageFormat;
use super::outcome::Outcome;
use crate::driver::options::{Cpu, OptLevel, Options, Target};
use crate::driver::session::{Language, Printed};
use crate::object::assemble::unescape;
use crate::object::host::{DeviceRequest, Setup};
use crate::support::diagnostic::Diagnostic;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use std::path::PathBuf;
use tiny_lemon_vm::Revision;

/// A size-optimising Lisp compiler and workbench for the tiny-lemon CPU.
#[derive(Debug, Parser)]
#[command(name = "tlc", bin_name = "tlc", version, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(after_help = "\
Examples:
  tlc run hello.lsp            compile and run
  tlc hello.lsp                write hello.bin
  tlc hello.lsp --size         ... and show where the bytes went
  tlc hello.lsp --emit asm     print the assembly
  tlc help debug               more about one command

Exit status: 0 fine, 1 errors in the program or failed tests, 2 bad usage or a file that
cannot be read or written, 3 a run-time fault, 4 the step limit.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// The source to compile: .lsp, .tls (assembly), .ms (Milan) or .mycpu; - is standard input
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,
    /// Where to write the image; - is standard output [default: FILE with .bin]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// How to write the image
    #[arg(long, default_value = "bin")]
    pub format: ImageFormat,
    /// How to print errors and warnings; short and json give one a line
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    #[command(flatten)]
    pub build: BuildArgs,
    #[command(flatten)]
    pub reports: ReportArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum ImageFormat {
    /// Its bytes
    Bin,
    /// Intel HEX, in FILE with .hex
    Hex,
    /// A C array, in FILE with .h
    C,
    /// A MyCpu program as its own machine's binary
    Mycpu,
    /// The same, in packed form
    MycpuPacked,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Run an image or a source on standard input and output
    #[command(after_help = "\
Examples:
  echo 12 18 | tlc run gcd.lsp --stats
  tlc run hello.bin --trace --max-steps 20
  tlc run snake.lsp --device screen --device random")]
    Run(RunArgs),
    /// Run a program on the reference evaluator, without compiling it
    #[command(after_help = "\
Examples:
  echo 12 18 | tlc eval gcd.lsp
  tlc eval -e '(map abs (list -1 2))'")]
    Eval(EvalArgs),
    /// Read Lisp, evaluate it and print each value
    #[command(after_help = "\
Type `:help` for the commands. The options for compiling apply to `:asm` and `:emit`.

Examples:
  tlc repl
  tlc repl gcd.lsp
  echo '(* 6 7)' | tlc repl")]
    Repl(ReplArgs),
    /// Print assembly that reassembles to the same bytes
    #[command(after_help = "\
Examples:
  tlc disasm hello.bin > hello.tls
  tlc disasm hello.bin --listing")]
    Disasm(DisasmArgs),
    /// Run golden tests
    #[command(after_help = "\
A golden test is a file named NAME.test.toml:

  path = \"gcd.lsp\"

  [[case]]
  input = \"12 18\"
  output = \"6\"

Examples:
  tlc test golden
  tlc test gcd.test.toml --update")]
    Test(TestArgs),
    /// Step through a program, forward and backward
    #[command(after_help = "\
A source is built with -O0 unless -Os is given. Commands come from standard input: type `help`.

Examples:
  tlc debug gcd.lsp --input '12 18'
  printf 'break gcd\\ncontinue\\nvars\\n' | tlc debug gcd.lsp --input '12 18'")]
    Debug(DebugArgs),
    /// Show every stage, the RAM and a recorded run in a web page, saved or live
    #[command(after_help = "\
Examples:
  tlc explore gcd.lsp --input '12 18' -o gcd.html
  tlc explore gcd.lsp --serve")]
    Explore(ExploreArgs),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp {
        /// Some editors pass this; there is no other way to connect
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    #[command(after_help = "\
Examples:
  source <(tlc completions bash)
  tlc completions fish > ~/.config/fish/completions/tlc.fish")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Compiling")]
pub struct BuildArgs {
    /// -Os makes the smallest code, and is the usual default; -O2 the fastest; -O0 follows the source
    #[arg(
        short = 'O',
        value_name = "LEVEL",
        hide_possible_values = true,
        overrides_with = "level"
    )]
    #[arg(value_parser = one_of(&[("s", OptLevel::Size), ("2", OptLevel::Speed), ("0", OptLevel::Plain)]))]
    pub level: Option<OptLevel>,
    /// Bare is 256 bytes; banked uses the memory device; auto is bare when that fits; acc is the accumulator CPU
    #[arg(long, default_value = "auto", overrides_with = "target")]
    #[arg(value_parser = one_of(&TargetArg::NAMES))]
    target: TargetArg,
    /// Check array indexes at run time
    #[arg(long, overrides_with = "checked")]
    pub checked: bool,
    /// The size of the heap on the banked target; half of it can be in use at once
    #[arg(long, value_name = "BYTES", overrides_with = "heap")]
    heap: Option<u32>,
    /// Check the output of every pass, and name the first that is wrong
    #[arg(long, overrides_with = "verify")]
    pub verify: bool,
    /// tiny-lemon 1.1; 1.0, on which compiled images do not run; or the accumulator CPU
    #[arg(long, default_value = "1.1", value_parser = one_of(&MachineArg::NAMES))]
    pub machine: MachineArg,
    /// The accumulator CPU's data file [default: its code file with .dat]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub data: Option<PathBuf>,
    #[command(flatten)]
    pub source: SourceArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TargetArg {
    TinyLemon(Target),
    Acc,
}

impl TargetArg {
    const NAMES: [(&str, Self); 4] = [
        ("auto", Self::TinyLemon(Target::Auto)),
        ("bare", Self::TinyLemon(Target::Bare)),
        ("banked", Self::TinyLemon(Target::Banked)),
        ("acc", Self::Acc),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MachineArg {
    TinyLemon(Revision),
    Acc,
}

impl MachineArg {
    const NAMES: [(&str, Self); 3] = [
        ("1.0", Self::TinyLemon(Revision::V1_0)),
        ("1.1", Self::TinyLemon(Revision::V1_1)),
        ("acc", Self::Acc),
    ];
}

/// How a source is read.
#[derive(Clone, Debug, Default, Args)]
pub struct SourceArgs {
    /// The language of the source, whatever its name
    #[arg(long, overrides_with = "language")]
    #[arg(value_parser = one_of(&[("lisp", Language::Lisp), ("asm", Language::Assembly), ("milan", Language::Milan), ("mycpu", Language::MyCpu)]))]
    pub language: Option<Language>,
    /// Define a constant, or override the program's; NAME alone is 1
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    pub definitions: Vec<(String, String)>,
    /// Take every warning for an error
    #[arg(long, overrides_with = "deny_warnings")]
    pub deny_warnings: bool,
}

fn definition(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    let is_name =
        !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || "();:\"".contains(c));
    if !is_name || value.trim().is_empty() || value.contains('\n') {
        return Err("write a name, `=` and a value, as in `-D size=10`");
    }
    Ok((name.into(), value.into()))
}

impl BuildArgs {
    /// Either flag implies the other.
    pub fn is_acc(&self) -> bool {
        self.target == TargetArg::Acc || self.machine == MachineArg::Acc
    }

    /// Whether the compiler chooses between tiny-lemon's targets.
    pub fn is_auto(&self) -> bool {
        self.target == TargetArg::TinyLemon(Target::Auto) && !self.is_acc()
    }

    pub fn check(&self) -> Outcome {
        match (self.target, self.machine) {
            (TargetArg::TinyLemon(Target::Bare | Target::Banked), MachineArg::Acc)
            | (TargetArg::Acc, MachineArg::TinyLemon(Revision::V1_0)) => {
                Err(Diagnostic::error("`--target` and `--machine` name different CPUs").into())
            }
            _ => Ok(()),
        }
    }

    pub fn options(&self) -> Options {
        Options {
            level: self.level.unwrap_or_default(),
            target: if let TargetArg::TinyLemon(target) = self.target {
                target
            } else {
                Target::Auto
            },
            cpu: if self.is_acc() { Cpu::Accumulator } else { Cpu::TinyLemon },
            checked: self.checked,
            heap: self.heap,
            verify: self.verify,
        }
    }
}

#[derive(Clone, Debug, Default, Args)]
#[command(next_help_heading = "Compiling")]
pub struct ReportArgs {
    /// Show where the bytes went
    #[arg(long)]
    pub size: bool,
    /// Print one stage; no image is written without -o
    #[arg(long, value_name = "STAGE", value_parser = printed_form())]
    pub emit: Option<Printed>,
}

/// How to build a program, and the machine to run it on.
#[derive(Clone, Debug, Args)]
pub struct MachineArgs {
    /// Attach random[=SEED], timer[=STEPS] or screen (with raw keys); may be repeated
    #[arg(long = "device", value_name = "DEVICE", value_delimiter = ',')]
    pub devices: Vec<DeviceRequest>,
    #[command(flatten)]
    pub build: BuildArgs,
}

impl MachineArgs {
    pub fn setup(&self) -> Setup {
        let revision = match self.build.machine {
            MachineArg::TinyLemon(revision) => revision,
            MachineArg::Acc => Revision::default(),
        };
        Setup { revision, devices: self.devices.clone() }
    }
}

#[derive(Debug, Args)]
pub struct RunArgs {
    /// A source or an image
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// Print `steps: N` on standard error at the end
    #[arg(long)]
    pub stats: bool,
    /// Stop after N steps, with exit status 4
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
    /// Print each step on standard error; --trace=io prints only input and output
    #[arg(long, value_name = "LEVEL", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "all")]
    pub trace: Option<TraceLevel>,
    /// Print the steps by function and line on standard error at the end
    #[arg(long)]
    pub profile: bool,
    #[command(flatten)]
    pub machine: MachineArgs,
    #[command(flatten)]
    pub reports: ReportArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum TraceLevel {
    All,
    /// On the accumulator CPU, without the registers
    Instructions,
    Io,
}

#[derive(Debug, Args)]
pub struct EvalArgs {
    /// A source in any language but assembly
    #[arg(required_unless_present = "text", value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,
    /// Run this text instead, and display its last value
    #[arg(short = 'e', value_name = "TEXT", conflicts_with = "file", allow_hyphen_values = true)]
    pub text: Option<String>,
    /// Print `steps: N` on standard error at the end; a step is one expression
    #[arg(long)]
    pub stats: bool,
    /// Stop after N steps, with exit status 4
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
    #[command(flatten)]
    pub source: SourceArgs,
}

#[derive(Debug, Args)]
pub struct ReplArgs {
    /// Lisp files to run first
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub build: BuildArgs,
}

#[derive(Debug, Args)]
pub struct DisasmArgs {
    /// An image, or a source to compile first
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// Show addresses and bytes too
    #[arg(long)]
    pub listing: bool,
    #[command(flatten)]
    pub build: BuildArgs,
}

#[derive(Debug, Args)]
pub struct TestArgs {
    /// Test files, and folders to search for *.test.toml
    #[arg(required = true, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// Rewrite each test to expect what happens now
    #[arg(long)]
    pub update: bool,
    /// Rewrite only bytes, steps, stages and messages; a wrong output still fails
    #[arg(long, conflicts_with = "update")]
    pub update_pins: bool,
    /// The step limit of a case whose file sets none
    #[arg(long, value_name = "N", default_value_t = 100_000_000)]
    pub max_steps: u64,
}

#[derive(Debug, Args)]
pub struct InputArgs {
    /// The program's whole input, with escapes such as \n and \xFF
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| unescape(text).map(Vec::into_boxed_slice))]
    pub input: Option<Box<[u8]>>,
    /// The same, from a file
    #[arg(long, value_name = "FILE", conflicts_with = "input", value_hint = ValueHint::FilePath)]
    pub input_file: Option<PathBuf>,
}

impl InputArgs {
    pub fn read(&self) -> Outcome<Option<Vec<u8>>> {
        let from_file = self.input_file.as_deref().map(files::read).transpose()?;
        Ok(from_file.or_else(|| self.input.as_deref().map(Vec::from)))
    }
}

#[derive(Debug, Args)]
pub struct DebugArgs {
    /// A source or an image
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    #[command(flatten)]
    pub input: InputArgs,
    /// The most steps that one command runs before it comes back
    #[arg(long, value_name = "N", default_value_t = 50_000_000)]
    pub max_steps: u64,
    #[command(flatten)]
    pub machine: MachineArgs,
}

#[derive(Debug, Args)]
pub struct ExploreArgs {
    /// A source or an image
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// Where to write the page; - is standard output [default: FILE with .html]
    #[arg(short, long, value_name = "PAGE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Serve a page that follows your typing and your saves, and print its address
    #[arg(long, conflicts_with = "output")]
    pub serve: bool,
    /// The port to serve on [default: any free one]
    #[arg(long, value_name = "N", requires = "serve")]
    pub port: Option<u16>,
    /// Do one build for the server, which sends it on standard input
    #[arg(long, hide = true)]
    pub worker: bool,
    #[command(flatten)]
    pub input: InputArgs,
    /// The most steps to record, up to 1000000
    #[arg(long, value_name = "N", default_value_t = 20_000)]
    #[arg(value_parser = clap::value_parser!(u64).range(..=1_000_000))]
    pub max_steps: u64,
    #[command(flatten)]
    pub machine: MachineArgs,
}

/// Public types get their command-line names here, so that clap stays out of the interface.
fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).map(|name| {
        choices.iter().find(|choice| choice.0 == name).expect("clap has checked the name").1
    })
}

fn printed_form() -> impl TypedValueParser<Value = Printed> {
    let value = |(_, name, help)| {
        PossibleValue::new(name).help(help).aliases((name == "optimise").then_some("optimize"))
    };
    PossibleValuesParser::new(Printed::ALL.map(value))
        .map(|name| Printed::named(&name).expect("clap has checked the name"))
}
