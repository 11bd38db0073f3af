//! Runs the examples in README.md and docs/. docs/testing.md states the conventions.

use crate::sandbox::{Ran, Sandbox, is_refreshing, repository};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const DEBUGGER_PROMPT: &str = "(tlc) ";
/// Commands that need more than a scratch folder. CI runs them for real.
const NOT_RUN: [&str; 5] = ["cargo ", "cc ", "git ", ".ci/", "../shared"];

fn pages() -> Vec<PathBuf> {
    let docs = repository().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain([repository().join("README.md")]);
    pages.filter(|path| path.is_file() && path.extension().is_some_and(|end| end == "md")).collect()
}

#[test]
fn every_example_does_what_its_page_says() {
    let mut stale = String::new();
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let fresh = rerun(&text);
        if fresh != text && is_refreshing() {
            fs::write(&page, fresh).unwrap();
        } else if fresh != text {
            let (diff, name) =
                (similar::TextDiff::from_lines(&text, &fresh), page.to_string_lossy());
            stale += &diff.unified_diff().header(&name, "actual").to_string();
        }
    }
    assert!(stale.is_empty(), "{stale}\nIf that is right, run `INSTA_UPDATE=always cargo test`.");
}

#[test]
fn a_wrong_example_is_noticed() {
    let page = |output| {
        format!(
            "<!-- file: a.lsp -->\n```lisp\n(printchar 65) (/ 1 (readchar))\n```\n```console\n$ tlc eval a.lsp 2> /dev/null\n{output}```\n"
        )
    };
    assert_eq!(rerun(&page("B\n")), page("A\n[exit 3]\n"));
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_found = target.exists() && (heading.is_empty() || has_heading(&target, heading));
            assert!(is_found, "{} links to {link}", page.display());
        }
    }
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = fs::read_to_string(page).unwrap().to_lowercase();
    text.lines().filter(|line| line.starts_with('#')).any(|line| {
        let words = line.trim_start_matches(['#', ' ']).replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-', "") == anchor
    })
}

/// The page with the output of every command as it is now.
fn rerun(page: &str) -> String {
    let sandbox = Sandbox::new();
    for folder in ["examples", "golden"] {
        copy(&repository().join(folder), &sandbox.path(folder));
    }
    let (mut fresh, mut lines, mut previous) = (String::new(), page.split_inclusive('\n'), "");
    while let Some(line) = lines.next() {
        fresh += line;
        if let Some(kind) = line.strip_prefix("```") {
            let mut body: String =
                lines.by_ref().take_while(|line| !line.starts_with("```")).collect();
            let file =
                previous.strip_prefix("<!-- file: ").and_then(|rest| rest.strip_suffix(" -->\n"));
            match (file, kind.trim()) {
                (Some(name), _) => sandbox.write(name, &body),
                (None, "console") => body = session(&body, &sandbox),
                (None, "sh") => commands(&body, &sandbox),
                (None, "lisp") => compiles("example.lsp", &body, &sandbox),
                (None, "asm") => compiles("example.tls", &body, &sandbox),
                _ => {}
            }
            fresh += &(body + "```\n");
        }
        previous = line;
    }
    fresh
}

fn compiles(name: &str, source: &str, sandbox: &Sandbox) {
    sandbox.write(name, source);
    sandbox.tlc(name).ok();
}

/// Commands without their output must at least succeed.
fn commands(block: &str, sandbox: &Sandbox) {
    for command in block.lines().filter(|line| line.contains("tlc ") && is_runnable(line)) {
        let ran = shell(command, "", sandbox);
        assert_eq!(ran.status, 0, "{command}\n{}", ran.stdout);
    }
}

fn session(block: &str, sandbox: &Sandbox) -> String {
    let mut fresh = String::new();
    let lines: Vec<&str> = block.split_inclusive('\n').collect();
    for exchange in lines.chunk_by(|_, next| !next.starts_with("$ ")) {
        let Some(command) = exchange[0].strip_prefix("$ ").filter(|line| is_runnable(line)) else {
            fresh += &exchange.concat();
            continue;
        };
        let typed: String =
            exchange.iter().filter_map(|line| line.strip_prefix(DEBUGGER_PROMPT)).collect();
        let ran = shell(command, &typed, sandbox);
        fresh += exchange[0];
        fresh.extend(ran.stdout.lines().flat_map(|line| [line.trim_end(), "\n"]));
        if ran.status != 0 {
            fresh += &format!("[exit {}]\n", ran.status);
        }
    }
    fresh
}

/// A game wants a player, and a server never ends.
fn is_runnable(command: &str) -> bool {
    let is_game = command.starts_with("tlc run") && command.contains("screen");
    !is_game
        && !command.contains("--serve")
        && !NOT_RUN.iter().any(|word| format!(" {command}").contains(&format!(" {word}")))
}

fn shell(command: &str, input: &str, sandbox: &Sandbox) -> Ran {
    let tools = Path::new(env!("CARGO_BIN_EXE_tlc")).parent().unwrap();
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!("exec 2>&1\n{command}")).current_dir(sandbox.path(""));
    shell.env("PATH", format!("{}:{}", tools.display(), std::env::var("PATH").unwrap()));
    shell.env("NO_COLOR", "1").stdin(Stdio::piped()).stdout(Stdio::piped());
    Ran::of(&mut shell, input.as_bytes())
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        for entry in from.read_dir().unwrap().map(Result::unwrap) {
            copy(&entry.path(), &to.join(entry.file_name()));
        }
    } else if from.exists() {
        fs::copy(from, to).unwrap();
    }
}
