//! The source keeps to its layers, and the core does no I/O. docs/architecture.md draws them.

use crate::sandbox::repository;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// Each may use only those before it.
const LAYERS: [&str; 10] =
    ["support", "object", "front", "middle", "back", "driver", "disk", "api", "tools", "cli"];
/// The only layers that touch the world.
const WITH_IO: [&str; 2] = ["disk", "cli"];
const IO: [&str; 12] = [
    "std::fs",
    "std::net",
    "std::env",
    "std::process",
    "stdin()",
    "stdout()",
    "stderr()",
    "println!",
    "eprint!",
    ".canonicalize()",
    ".exists()",
    ".is_file()",
];

/// The path under `compiler/src` and the code of every file, without comments and tests.
fn sources() -> Vec<(String, String)> {
    let root = repository().join("compiler/src");
    let (mut found, mut pending) = (vec![], vec![root.clone()]);
    while let Some(path) = pending.pop() {
        if path.file_stem().is_some_and(|stem| stem == "tests") {
            continue;
        }
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
            found.push((name, code(&path)));
        }
    }
    found.retain(|(name, _)| name != "lib.rs" && name != "main.rs");
    found
}

fn code(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

/// The layers that a file uses and may not. A path that names no layer could hide any.
fn offences<'a>(name: &str, code: &'a str) -> BTreeSet<&'a str> {
    let rank = |layer| LAYERS.iter().position(|&known| known == layer);
    let own = rank(first_word(name)).unwrap_or_else(|| panic!("{name} is in no layer"));
    let depth = name.matches('/').count() + usize::from(!name.ends_with("/mod.rs"));
    let used = ["crate::".to_owned(), "super::".repeat(depth)]
        .map(|root| code.split(&*root).skip(1).map(first_word).collect::<Vec<_>>());
    used.concat().into_iter().filter(|&layer| rank(layer).is_none_or(|rank| rank > own)).collect()
}

#[test]
fn a_layer_uses_only_those_before_it() {
    let mut found = vec![];
    for (name, code) in sources() {
        found.extend(offences(&name, &code).iter().map(|layer| format!("{name} uses {layer}")));
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn an_import_against_the_layers_is_noticed() {
    let code =
        "use crate::support::x; use crate::back::y; super::super::cli::z(); super::tree::w();";
    assert_eq!(offences("front/lisp.rs", code), ["back", "cli"].into());
}

#[test]
fn only_the_outermost_layers_do_io() {
    for (name, code) in sources().iter().filter(|(name, _)| !WITH_IO.contains(&first_word(name))) {
        assert_eq!(IO.iter().find(|word| code.contains(*word)), None, "in {name}");
    }
}
