//! Shows how an actual value differs from the expected one.

use super::check::Value;
use crate::tools::diff::{Change, changes};
use crate::tools::text::legible;
use anstyle::{AnsiColor, Style};

pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();

const CONTEXT_LINES: usize = 3;
/// A runaway program prints without end, and only the start of that is worth showing.
const MAX_LINES: usize = 40;
const MAX_LINE_LENGTH: usize = 200;
const MAX_COMPARED_BYTES: usize = 1 << 14;

/// Lines marked `-` were expected, and lines marked `+` are what came.
pub fn diff(expected: &Value, actual: &Value) -> String {
    let (Value::Text(expected), Value::Text(actual)) = (expected, actual) else {
        return format!("{RED}- {}{RED:#}\n{GREEN}+ {}{GREEN:#}\n", brief(expected), brief(actual));
    };
    // Start a little before the first difference, so that it is shown however late it comes.
    let same = expected.iter().zip(actual).take_while(|(a, b)| a == b).count();
    let line_start = |&at: &usize| at == 0 || expected[at - 1] == b'\n';
    let near = same.saturating_sub(MAX_LINE_LENGTH / 2);
    let start = (near..=same).find(line_start).unwrap_or(near);
    let [expected, actual] = [expected, actual]
        .map(|bytes| legible(&bytes[start..bytes.len().min(start + MAX_COMPARED_BYTES)]));
    let ends_differ = expected.ends_with('\n') != actual.ends_with('\n');
    let [old, new] =
        [&expected, &actual].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let mut lines = vec![];
    for (number, group) in changes(&old, &new, CONTEXT_LINES).into_iter().enumerate() {
        lines.extend((number > 0 || start > 0).then(|| "  …".to_owned()));
        for change in group {
            let (sign, style, line) = match change {
                Change::Removed(at) => ('-', RED, old[at]),
                Change::Added(at) => ('+', GREEN, new[at]),
                Change::Kept(at) => (' ', Style::new(), new[at]),
            };
            let note = if ends_differ && !line.ends_with('\n') { " (no newline)" } else { "" };
            lines.push(format!("{style}{sign} {}{style:#}{note}", shown(line)));
        }
    }
    let more = (lines.len() > MAX_LINES).then(|| "  …".to_owned());
    lines.into_iter().take(MAX_LINES).chain(more).map(|line| line + "\n").collect()
}

fn brief(value: &Value) -> String {
    match value {
        Value::Absent => "none".to_owned(),
        Value::Number(number) => number.to_string(),
        Value::Text(bytes) => legible(bytes),
    }
}

/// A line cut to length, with its trailing spaces made visible.
fn shown(line: &str) -> String {
    let line = line.strip_suffix('\n').unwrap_or(line);
    let kept = line.trim_end_matches(' ');
    let visible = kept.chars().chain(line[kept.len()..].chars().map(|_| '·'));
    let cut = (line.chars().count() > MAX_LINE_LENGTH).then_some('…');
    visible.take(MAX_LINE_LENGTH).chain(cut).collect()
}
