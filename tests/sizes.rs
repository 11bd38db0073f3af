//! Pins the size of each program in `tests/sizes/`, as the tables of docs/size.md.

use crate::sandbox::{is_refreshing, repository};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use tlc::{Options, Target};

const MOST_STEPS: u64 = 50_000_000;

#[derive(Deserialize)]
struct Entry {
    #[serde(default)]
    input: String,
    /// The bytes of its twin in assembly.
    assembly: Option<u32>,
}

/// All of RAM but its longest run of zeros.
fn size_of(image: &[u8]) -> u32 {
    let mut ram = image.to_vec();
    ram.resize(256, 0);
    256 - ram.split(|&byte| byte != 0).map(<[u8]>::len).max().unwrap() as u32
}

fn compile_bare(source: &str) -> Vec<u8> {
    let mut options = Options::default();
    options.target = Target::Bare;
    tlc::compile("program.lsp", source, &options).image.expect("it fits")
}

/// Builds a program, holds it to the evaluator, and gives its bytes and steps.
fn measure(folder: &str, name: &str, input: &str) -> (u32, u64) {
    let source =
        fs::read_to_string(repository().join(format!("tests/sizes/{folder}/{name}.lsp"))).unwrap();
    let image = compile_bare(&source);
    let expected = tlc::evaluate("program.lsp", &source, input.as_bytes(), MOST_STEPS).unwrap();
    let actual = tlc::run(&image, input.as_bytes(), MOST_STEPS).unwrap();
    assert!(!expected.output.is_empty(), "{name} prints nothing");
    assert_eq!((actual.output, actual.end), (expected.output, expected.end), "{name}");
    (size_of(&image), actual.steps)
}

fn geometric_mean(numbers: impl ExactSizeIterator<Item = u32>) -> f64 {
    let count = numbers.len() as f64;
    (numbers.map(|number| f64::from(number).ln()).sum::<f64>() / count).exp()
}

fn table(folder: &str, entries: &BTreeMap<String, Entry>) -> String {
    let files = repository().join("tests/sizes").join(folder).read_dir().unwrap();
    assert_eq!(files.count(), entries.len(), "every program in {folder} needs an entry");
    let rows: Vec<_> = entries
        .iter()
        .map(|(name, entry)| (name, measure(folder, name, &entry.input), entry.assembly))
        .collect();
    let twins: Option<Vec<u32>> = rows.iter().map(|row| row.2).collect();
    let beside = |bytes: f64, twin: Option<f64>| {
        twin.map(|twin| format!(" {twin:.0} | {:.2} |", bytes / twin)).unwrap_or_default()
    };
    let mut text = match twins {
        Some(_) => {
            String::from("| program | steps | bytes | assembly | ratio |\n|---|--:|--:|--:|--:|\n")
        }
        None => String::from("| program | steps | bytes |\n|---|--:|--:|\n"),
    };
    for &(name, (bytes, steps), twin) in &rows {
        let (link, twin) = (
            format!("../tests/sizes/{folder}/{name}.lsp"),
            beside(bytes.into(), twin.map(f64::from)),
        );
        writeln!(text, "| [{name}]({link}) | {steps} | {bytes} |{twin}").unwrap();
    }
    let mean = geometric_mean(rows.iter().map(|row| row.1.0));
    let twin = beside(mean, twins.map(|twins| geometric_mean(twins.into_iter())));
    text + &format!("| **geometric mean** | | **{mean:.0}** |{twin}\n")
}

#[test]
fn the_size_tables_are_up_to_date() {
    let list = fs::read_to_string(repository().join("tests/sizes/programs.toml")).unwrap();
    let folders: BTreeMap<String, BTreeMap<String, Entry>> =
        toml_edit::de::from_str(&list).unwrap();
    let path = repository().join("docs/size.md");
    let page = fs::read_to_string(&path).unwrap();
    let fresh = folders.iter().fold(page.clone(), |page, (folder, entries)| {
        let marker = format!("<!-- table: {folder} -->\n");
        let (before, rest) = page.split_once(&marker).expect("the page has a place for each table");
        let after = rest.split_inclusive('\n').skip_while(|line| line.starts_with('|'));
        [before, &marker, &table(folder, entries)].into_iter().chain(after).collect()
    });
    if is_refreshing() {
        return fs::write(path, fresh).unwrap();
    }
    let diff = similar::TextDiff::from_lines(&page, &fresh);
    assert!(
        page == fresh,
        "{}\nIf that is right, run `INSTA_UPDATE=always cargo test`.",
        diff.unified_diff()
    );
}

#[test]
fn the_machine_manuals_examples_are_no_longer_than_its_listings() {
    assert!(compile_bare(r#"(printstring "Hello, World!")"#).len() <= 23);
    assert_eq!(compile_bare("(while 1 (printchar (readchar)))").len(), 3);
    assert_eq!(compile_bare("(defun cat () (printchar (readchar)) (cat)) (cat)").len(), 3);
}
