//! Draws a diagnostic over its source with ariadne.

use crate::support::diagnostic::{Diagnostic, Severity};
use crate::support::source::{FileId, Sources, Span};
use ariadne::{Cache, Color, Config, IndexType, Label, Report, ReportKind, Source};
use rustc_hash::FxHashMap;
use std::fmt::{Debug, Display, Write};
use std::ops::Range;

/// A longer line would fill the screen, so a label on it is given as a position.
const MAX_DRAWN_LINE: usize = 1000;

/// Whether rendered text carries terminal colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    Off,
    On,
}

/// Renders diagnostics one after another. Each ends with a newline.
pub fn render(diagnostics: &[Diagnostic], sources: &Sources, colour: Colour) -> String {
    let mut files = Files { sources, indexed: FxHashMap::default() };
    diagnostics.iter().map(|diagnostic| render_one(diagnostic, &mut files, colour)).collect()
}

fn render_one(diagnostic: &Diagnostic, files: &mut Files, colour: Colour) -> String {
    let sources = files.sources;
    let drawable = diagnostic.labels.iter().all(|&(span, _)| can_draw(span, sources));
    let Some(&(primary, _)) = diagnostic.labels.first().filter(|_| drawable) else {
        return render_without_source(diagnostic, sources, colour);
    };
    let (kind, tint) = match diagnostic.severity {
        Severity::Error => (ReportKind::Error, Color::Red),
        Severity::Warning => (ReportKind::Warning, Color::Yellow),
    };
    let config = Config::new().with_index_type(IndexType::Byte).with_color(colour == Colour::On);
    let mut report =
        Report::build(kind, located(primary)).with_config(config).with_message(&diagnostic.title);
    // Ariadne starts a new excerpt whenever a label lies above the one before it.
    let mut labels: Vec<_> = diagnostic.labels.iter().collect();
    labels.sort_by_key(|(span, _)| (span.file != primary.file, span.file, span.start));
    for (span, text) in labels {
        let tint = if *span == primary { tint } else { Color::Blue };
        report.add_label(Label::new(located(*span)).with_message(text).with_color(tint));
    }
    report.with_notes(&diagnostic.notes);
    report.with_helps(&diagnostic.help);
    let mut drawn = vec![];
    report.finish().write(files, &mut drawn).expect("writing to memory cannot fail");
    String::from_utf8_lossy(&drawn).lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
}

fn can_draw(span: Span, sources: &Sources) -> bool {
    let file = sources.file(span.file);
    let is_short = |offset| file.line(file.line_number(offset)).len() <= MAX_DRAWN_LINE;
    !file.text.is_empty() && is_short(span.start) && is_short(span.end)
}

/// Ariadne drops the notes of a report that has no labels, so this form is our own.
fn render_without_source(diagnostic: &Diagnostic, sources: &Sources, colour: Colour) -> String {
    let heading = match (diagnostic.severity, colour) {
        (Severity::Error, Colour::Off) => "Error:",
        (Severity::Error, Colour::On) => "\x1B[31mError:\x1B[0m",
        (Severity::Warning, Colour::Off) => "Warning:",
        (Severity::Warning, Colour::On) => "\x1B[33mWarning:\x1B[0m",
    };
    let mut text = format!("{heading} {}\n", diagnostic.title);
    for (span, label) in &diagnostic.labels {
        let column = sources.file(span.file).column(span.start);
        _ = writeln!(text, "  {}:{column}: {label}", sources.position(*span));
    }
    for line in diagnostic.notes.iter().flat_map(|note| note.lines()) {
        _ = writeln!(text, "  {line}");
    }
    if let Some(help) = &diagnostic.help {
        _ = writeln!(text, "  Help: {help}");
    }
    text
}

fn located(span: Span) -> (FileId, Range<usize>) {
    (span.file, span.range())
}

/// Gives ariadne each file, indexed when it is first needed.
struct Files<'a> {
    sources: &'a Sources,
    indexed: FxHashMap<FileId, Source<&'a str>>,
}

impl<'a> Cache<FileId> for Files<'a> {
    type Storage = &'a str;

    fn fetch(&mut self, id: &FileId) -> Result<&Source<&'a str>, impl Debug> {
        let text = self.sources.file(*id).text.as_str();
        Ok::<_, ()>(self.indexed.entry(*id).or_insert_with(|| Source::from(text)))
    }

    fn display<'b>(&self, id: &'b FileId) -> Option<impl Display + 'b> {
        Some(self.sources.file(*id).name.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(text: &str, word: &str) -> String {
        let mut sources = Sources::default();
        let file = sources.add("a.lsp", text);
        let start = text.find(word).unwrap();
        let error =
            Diagnostic::error("bad").label(Span::new(file, start..start + word.len()), "here");
        render(&[error.help("mend it")], &sources, Colour::Off)
    }

    #[test]
    fn carets_line_up_under_cyrillic_text() {
        let text = rendered("(печать \"лимон\" oops)\n", "oops");
        let column = |mark: &str| {
            text.lines().find_map(|line| Some(line[..line.find(mark)?].chars().count())).unwrap()
        };
        assert_eq!(column("oops"), column("──┬─"), "{text}");
        assert!(text.contains("a.lsp:1:17"), "{text}");
    }

    #[test]
    fn a_very_long_line_is_not_drawn() {
        let text = rendered(&format!("{}oops", " ".repeat(5000)), "oops");
        assert_eq!(text, "Error: bad\n  a.lsp:1:5001: here\n  Help: mend it\n");
    }
}
