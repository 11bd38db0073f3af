//! `tlc test`: finds golden tests, gives them files and builds, and reports on them.

use super::args::{MachineArgs, TestArgs};
use super::files;
use super::input::Input;
use super::load::{Loaded, attempt, deny_warnings, is_acc};
use super::outcome::{Exit, Outcome, Status, print_styled};
use crate::driver::session::Language;
use crate::object::host::DeviceRequest;
use crate::object::map::{Build, Map};
use crate::support::diagnostic::Diagnostic;
use crate::support::stage::Recorder;
use crate::tools::golden::{Booted, Built, Environment, GREEN, RED, Runner, Update, Verdict};
use clap::Parser;
use std::path::{Path, PathBuf};

const SUFFIX: &str = ".test.toml";

pub fn test(args: &TestArgs) -> Outcome {
    let mut tests = vec![];
    for path in &args.paths {
        tests.extend(find(path)?);
    }
    let update = match (args.update, args.update_pins) {
        (true, _) => Update::Everything,
        (_, true) => Update::Pins,
        _ => Update::Nothing,
    };
    let runner = Runner { environment: &CommandLine, update, max_steps: args.max_steps };
    let (mut passed, mut updated, mut failed) = (0, 0, 0);
    for path in &tests {
        let (count, word, details) = match runner.judge(path) {
            Ok(Verdict::Passed) => (&mut passed, format!("{GREEN}ok{GREEN:#}     "), String::new()),
            Ok(Verdict::Updated) => (&mut updated, "updated".to_owned(), String::new()),
            Err(details) => (&mut failed, format!("{RED}FAILED{RED:#} "), details),
        };
        *count += 1;
        let details: String = details.lines().map(|line| format!("    {line}\n")).collect();
        print_styled(&format!("{word} {}\n{details}", path.display()))?;
    }
    let updated = if updated > 0 { format!(", {updated} updated") } else { String::new() };
    print_styled(&format!("{passed} passed{updated}, {failed} failed\n"))?;
    if failed == 0 { Ok(()) } else { Err(Status::Errors.into()) }
}

fn find(path: &Path) -> Outcome<Vec<PathBuf>> {
    let unreadable = |error| Exit::cannot(&format!("read `{}`", path.display()), &error);
    if Language::of(path).is_some() && path.is_file() {
        let error = Diagnostic::error(format!("`{}` is a program, not a test", path.display()));
        return Err(error.help("`tlc help test` shows how to write one").into());
    }
    if !path.metadata().map_err(unreadable)?.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let (mut tests, mut folders) = (vec![], vec![path.to_owned()]);
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir().map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            // A link to a folder is not followed, so the search always ends.
            if entry.file_type().map_err(unreadable)?.is_dir() {
                folders.push(entry.path());
            } else if entry.file_name().to_string_lossy().ends_with(SUFFIX) {
                tests.push(entry.path());
            }
        }
    }
    if tests.is_empty() {
        let error = Diagnostic::error(format!("`{}` holds no tests", path.display()));
        return Err(error.help(format!("the name of a test ends in `{SUFFIX}`")).into());
    }
    tests.sort();
    Ok(tests)
}

/// Files on disk, and builds as `tlc run` makes them.
struct CommandLine;

impl Environment for CommandLine {
    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        files::read(path).map_err(Exit::reason)
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), String> {
        files::write(path, bytes).map_err(Exit::reason)
    }

    fn build(
        &self,
        name: String,
        bytes: Vec<u8>,
        flags: &str,
        recorder: Recorder,
    ) -> Result<Built, String> {
        let args = parse_flags(flags)?;
        let (source, setup) = (&args.build.source, args.setup());
        let input = Input::new(name, bytes, source);
        let (mut session, build) = if input.language.is_some() || is_acc(&input, &args.build) {
            attempt(&input, &args.build, recorder).map_err(Exit::reason)?
        } else {
            let build = Build { image: input.bytes.clone(), data: None, map: Map::default() };
            (input.session(source, recorder).map_err(Exit::reason)?, Some(build))
        };
        let Some(build) = build.filter(|_| !deny_warnings(&mut session.diagnostics, source)) else {
            return Ok(Built { session, program: None });
        };
        let loaded = Loaded { input, build, session };
        let computer = match loaded.boot_acc(&setup).map_err(Exit::reason)? {
            Some(computer) => Booted::Acc(computer),
            None => Booted::TinyLemon(loaded.boot(&setup).map_err(Exit::reason)?.into()),
        };
        Ok(Built { session: loaded.session, program: Some((loaded.build, computer)) })
    }
}

/// The options of `tlc run` that choose a build and a machine.
fn parse_flags(flags: &str) -> Result<MachineArgs, String> {
    #[derive(Parser)]
    #[command(no_binary_name = true, disable_help_flag = true)]
    struct Flags {
        #[command(flatten)]
        machine: MachineArgs,
    }
    let parsed = Flags::try_parse_from(flags.split_whitespace()).map_err(|error| {
        let text = error.to_string();
        let first = text.lines().next().unwrap_or_default();
        format!("in the flags `{flags}`: {}", first.trim_start_matches("error: "))
    })?;
    if parsed.machine.devices.contains(&DeviceRequest::Random(None)) {
        return Err("a test needs a seed, as in `--device random=1`".to_owned());
    }
    Ok(parsed.machine)
}
