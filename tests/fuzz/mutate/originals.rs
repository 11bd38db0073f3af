//! The real programs that mutants come from: those of the golden tests, which run every example,
//! and those of the size tables.

use super::read::read;
use super::{Case, meanings};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// With these, what a program does depends on devices or on other files.
const NOT_SELF_CONTAINED: [&str; 4] = ["(asm", "(port-", "(on-interrupt", "(include"];

/// Each with its own inputs, of which it has at least one.
pub static ORIGINALS: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let golden =
        files(&repository.join("golden")).into_iter().filter_map(|path| golden_test(&path));
    let programs = golden.chain(size_programs(&repository.join("tests/sizes")));
    programs
        .filter(|(source, _)| !NOT_SELF_CONTAINED.iter().any(|form| source.contains(form)))
        .filter(|(_, inputs)| !inputs.is_empty())
        .map(|(source, inputs)| Case { forms: read(&source), inputs })
        .filter(|case| meanings(case).is_ok())
        .collect()
});

/// A source and its inputs.
type Program = (String, Vec<Vec<u8>>);

/// In order, so that a seed means the same on every machine.
fn files(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = path.read_dir() else { return vec![path.into()] };
    let mut paths: Vec<_> = entries.flat_map(|entry| files(&entry.unwrap().path())).collect();
    paths.sort();
    paths
}

fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn table(path: &Path) -> Value {
    toml_edit::de::from_str(&text(path)).unwrap()
}

/// `None` unless the file is a test of a Lisp program.
fn golden_test(path: &Path) -> Option<Program> {
    path.to_str()?.strip_suffix(".test.toml")?;
    let test = table(path);
    let key = |name: &str| test.get(name).and_then(Value::as_str);
    let source = match (key("path"), key("language")) {
        (Some(file), _) if file.ends_with(".lsp") => text(&path.with_file_name(file)),
        (None, None | Some("lsp")) => key("source")?.into(),
        _ => return None,
    };
    Some((source, test.get("case")?.as_array()?.iter().map(input_of).collect()))
}

fn size_programs(folder: &Path) -> Vec<Program> {
    let groups = table(&folder.join("programs.toml"));
    let programs = groups.as_object().unwrap().iter().flat_map(|(group, entries)| {
        entries.as_object().unwrap().iter().map(move |(name, entry)| {
            (text(&folder.join(format!("{group}/{name}.lsp"))), vec![input_of(entry)])
        })
    });
    programs.collect()
}

fn input_of(entry: &Value) -> Vec<u8> {
    entry.get("input").map(bytes).unwrap_or_default()
}

fn bytes(value: &Value) -> Vec<u8> {
    match value {
        Value::String(text) => text.clone().into_bytes(),
        Value::Number(byte) => vec![u8::try_from(byte.as_u64().unwrap()).unwrap()],
        _ => value.as_array().unwrap().iter().flat_map(bytes).collect(),
    }
}
