//! `tlc test`: finds golden tests, runs them, and reports or updates them.

mod check;
mod diff;
mod format;
mod update;

use super::args::TestArgs;
use super::files;
use super::outcome::{Exit, Outcome, Status, print_styled};
use crate::driver::session::Language;
use crate::object::host::End;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::{Decoded, decode};
use check::{Difference, Key, Trial, Value, reason};
use diff::{GREEN, RED, diff};
use format::Golden;
use std::path::{Path, PathBuf};
use update::updated;

const SUFFIX: &str = ".test.toml";

enum Verdict {
    Passed,
    Updated,
}

pub fn test(args: &TestArgs) -> Outcome {
    let mut tests = vec![];
    for path in &args.paths {
        tests.extend(find(path)?);
    }
    let (mut passed, mut updated, mut failed) = (0, 0, 0);
    for path in &tests {
        let (count, word, details) = match judge(path, args) {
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

/// The error is the report of a failed test.
fn judge(path: &Path, args: &TestArgs) -> Result<Verdict, String> {
    let Decoded { text, format } = read(path)?;
    let mut golden = parse(&text)?;
    let trial = |golden: &Golden, also: Option<&str>| {
        Trial { golden, test_path: path, also, max_steps: args.max_steps }.differences()
    };
    let mut differences = trial(&golden, None)?;
    let mut verdict = Verdict::Passed;
    if !differences.is_empty() && differences.iter().all(|found| may_update(found, &golden, args)) {
        let text = updated(&text, &format, &differences)?;
        files::write(path, &format.encode(&text)).map_err(reason)?;
        (golden, verdict) = (parse(&text)?, Verdict::Updated);
        differences.clear();
    }
    let mut report = describe(&differences, &golden, "");
    for also in golden.also.iter().filter(|_| differences.is_empty()) {
        let context = format!("with {also}: ");
        report += &match trial(&golden, Some(also)) {
            Ok(differences) => describe(&differences, &golden, &context),
            Err(problem) => format!("{context}{}\n", problem.trim_end()),
        };
    }
    if report.is_empty() { Ok(verdict) } else { Err(report) }
}

/// A test is read as a source is, so a legacy encoding may touch only its comments.
fn read(path: &Path) -> Result<Decoded, String> {
    let bytes = files::read(path).map_err(reason)?;
    let decoded = decode(&path.to_string_lossy(), &bytes)
        .map_err(|error| [vec![error.title], error.notes].concat().join(": "))?;
    if decoded.format.is_guessed() {
        let values = |text: &str| text.parse::<toml::Table>().ok();
        if values(&decoded.text) != values(&decoded.text.replace(|c: char| !c.is_ascii(), "?")) {
            return Err("a string in this test is not UTF-8: save the file as UTF-8".to_owned());
        }
    }
    Ok(decoded)
}

fn parse(text: &str) -> Result<Golden, String> {
    let golden: Golden = toml::from_str(text).map_err(|error| error.to_string())?;
    let has_pins = golden.bytes.is_some() || golden.messages.is_some() || !golden.stages.is_empty();
    if golden.cases.is_empty() && !has_pins {
        return Err("the test expects nothing: add a `[[case]]`".to_owned());
    }
    if golden.cases.iter().any(|case| case.fault.as_deref() == Some("")) {
        return Err("`fault` is a phrase of the message, such as \"division by zero\"".to_owned());
    }
    if golden
        .cases
        .iter()
        .any(|case| case.endless && (case.output.0.is_empty() || case.steps.is_some()))
    {
        return Err("an `endless` case needs an `output`, and cannot pin `steps`".to_owned());
    }
    Ok(golden)
}

fn may_update(difference: &Difference, golden: &Golden, args: &TestArgs) -> bool {
    match difference.key {
        // A runaway, or an endless case that ends, is never taken as the new truth.
        Key::Fault(case) => {
            let ran_away = difference.actual == Value::Text(End::StepLimit.to_string().into());
            args.update && !ran_away && !golden.cases[case].endless
        }
        Key::Output(_) => args.update,
        _ => args.update || args.update_pins,
    }
}

fn describe(differences: &[Difference], golden: &Golden, context: &str) -> String {
    let case = |index: usize| match &golden.cases[index].name {
        Some(name) => format!("case {} ({name})", index + 1),
        None => format!("case {}", index + 1),
    };
    let one = |Difference { key, expected, actual }: &Difference| {
        let what = match key {
            Key::Output(index) => format!("{}: output", case(*index)),
            Key::Fault(index) => format!("{}: fault", case(*index)),
            Key::Steps(index) => format!("{}: steps", case(*index)),
            Key::Bytes => "bytes".to_owned(),
            Key::Messages => "messages".to_owned(),
            Key::Stage(name) => format!("stage {name}"),
        };
        format!("{context}{what} (- expected, + actual)\n{}", diff(expected, actual))
    };
    differences.iter().map(one).collect()
}
