//! Errors and warnings for a program to read: one line each, on standard error.

use crate::support::diagnostic::Diagnostic;
use crate::support::source::{Sources, Span};
use clap::ValueEnum;
use serde::Serialize;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    #[default]
    Human,
    Short,
    Json,
}

#[derive(Serialize)]
struct Message<'a> {
    severity: &'a str,
    message: &'a str,
    #[serde(flatten)]
    place: Option<Place<'a>>,
    labels: Vec<Label<'a>>,
    notes: &'a [String],
    help: Option<&'a str>,
}

#[derive(Serialize)]
struct Label<'a> {
    #[serde(flatten)]
    place: Place<'a>,
    message: &'a str,
}

/// Lines and characters count from 1, and the end is just past the last character.
#[derive(Serialize)]
struct Place<'a> {
    file: &'a str,
    line: usize,
    column: usize,
    end_line: usize,
    end_column: usize,
}

pub fn short(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let Message { severity, message, place, .. } = message(diagnostic, sources);
    let place = place.map_or("tlc".into(), |at| format!("{}:{}:{}", at.file, at.line, at.column));
    format!("{place}: {severity}: {message}").replace(char::is_control, " ") + "\n"
}

pub fn json(diagnostic: &Diagnostic, sources: &Sources) -> String {
    serde_json::to_string(&message(diagnostic, sources)).expect("every key is a string") + "\n"
}

fn message<'a>(diagnostic: &'a Diagnostic, sources: &'a Sources) -> Message<'a> {
    let place = |Span { file, start, end }| {
        let file = sources.file(file);
        let (line, end_line) = (file.line_number(start), file.line_number(end));
        Place {
            file: &file.name,
            line,
            column: file.column(start),
            end_line,
            end_column: file.column(end),
        }
    };
    // An editor can only show what has a place, so the whole program's is its start.
    let start = sources.files().next().map(|(file, _)| Span::new(file, 0..0));
    let labels = diagnostic.labels.iter();
    Message {
        severity: if diagnostic.is_error() { "error" } else { "warning" },
        message: &diagnostic.title,
        place: diagnostic.labels.first().map(|label| label.0).or(start).map(place),
        labels: labels.map(|(span, message)| Label { place: place(*span), message }).collect(),
        notes: &diagnostic.notes,
        help: diagnostic.help.as_deref(),
    }
}
