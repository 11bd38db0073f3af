//! Hover, inlay hints and code actions: what values and lines cost, and how to make it less.

use super::builder::Built;
use super::names::Names;
use super::positions::{cursor, range};
use crate::driver::advice::{Advice, Change, Width};
use crate::driver::options::{OptLevel, Options};
use crate::object::map::usage::bytes;
use crate::object::map::{Extension, RAM_BYTES, ValueInfo, report};
use crate::support::outline::{Definition, Kind};
use crate::support::source::{Sources, Span};
use crate::tools::glossary::{Notation, glossary};
use crate::tools::view::View;
use indexmap::IndexSet;
use lsp_types::*;

/// Plain text, so that nothing in a comment or a name is taken for markup.
pub fn hover(built: &Built, position: Position) -> Option<Hover> {
    let names = Names::of(&built.snapshot)?;
    let mention = names.at(position).map(|(span, id)| (span, &names.outline.definitions[id]));
    let mut lines = mention.map_or(vec![], |(_, definition)| {
        vec![definition.summary.clone(), names.comment(definition)]
    });
    let variable = mention.filter(|(_, found)| matches!(found.kind, Kind::Local | Kind::Global));
    // On an operator or an opening parenthesis, it is the form that starts there.
    let here = cursor(&names.sources, names.file, position).start;
    let start = mention.map_or(here, |(operator, _)| operator.start.saturating_sub(1));
    let describe = |built: &Built| {
        let values = built.build.as_ref()?.map.values.iter();
        if let Some((span, variable)) = variable {
            return Some((span, proven(values.filter(|value| holds(value, variable, &names)))?));
        }
        let is_form = |span: &Span| Built::is_own(span) && span.start == start;
        let form = values.clone().filter_map(|value| value.span).find(is_form)?;
        Some((form, proven(values.filter(|value| value.span == Some(form)))?))
    };
    // The optimiser may have merged a variable into another, and plain code keeps each.
    let in_plain_code = || {
        let options = Options { level: OptLevel::Plain, ..Options::default() };
        built
            .build
            .as_ref()
            .and(variable)
            .and_then(|_| describe(&Built::of(built.snapshot.clone(), &options)))
    };
    let (form, facts) = describe(built).or_else(in_plain_code).unzip();
    let shown = mention.map(|(span, _)| span).or(form);
    let has_data = built.build.as_ref().is_some_and(|build| build.map.symbols.shapes.is_some());
    let caveat = "of data or a function, these describe the number that stands for it";
    lines.extend(facts.map(|facts| if has_data { format!("{facts}\n({caveat})") } else { facts }));
    let keyword = mention.filter(|(_, found)| found.kind == Kind::Keyword);
    lines.extend(
        keyword.and_then(|(_, found)| glossary()[&Notation::Assembly].get(&*found.name).cloned()),
    );
    lines.retain(|line| !line.is_empty());
    let contents = MarkupContent { kind: MarkupKind::PlainText, value: lines.join("\n") };
    Some(Hover {
        contents: HoverContents::Markup(contents),
        range: Some(range(&names.sources, shown?)),
    })
}

/// Whether an SSA value is one of those that a variable holds.
fn holds(value: &ValueInfo, variable: &Definition, names: &Names) -> bool {
    let scope = variable.span.and_then(|span| names.scope(span));
    let is_inside = |span: Span| scope.is_some() && names.scope(span) == scope;
    let is_owner = |function: &Definition| {
        function.kind == Kind::Function
            && value.function.split('/').next() == Some(&function.name)
            && function.span.is_some_and(is_inside)
    };
    let is_at_top_level = matches!(&*value.function, "main" | "");
    value.name.as_ref() == Some(&variable.name)
        && match variable.kind {
            Kind::Global => is_at_top_level,
            _ if is_at_top_level => value.span.is_some_and(is_inside),
            _ => {
                value.span.is_some_and(is_inside) || names.outline.definitions.iter().any(is_owner)
            }
        }
}

fn proven<'a>(values: impl Iterator<Item = &'a ValueInfo> + Clone) -> Option<String> {
    let (low, high) =
        values.clone().map(|value| value.range).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    let widest =
        values.max_by_key(|value| (value.bytes.len(), value.extension == Extension::Unknown))?;
    let range = match (low, high) {
        (i32::MIN, i32::MAX) => "any number".to_owned(),
        _ if low == high => format!("always {low}"),
        _ => format!("{low} to {high}"),
    };
    let reason =
        if widest.extension == Extension::Unknown { ", since no use needs more" } else { "" };
    Some(format!("range: {range}\nwidth: {}{reason}", bytes(widest.bytes.len() as u32)))
}

/// The bytes of each line after it, and those of the whole program after the first.
pub fn inlay_hints(built: &Built, wanted: Range) -> Option<Vec<InlayHint>> {
    let Built { session, build, snapshot, .. } = built;
    // Of a program that does not fit, it is the bare attempt that matters.
    let (build, (own, file)) =
        (session.miss.as_ref().or(build.as_ref())?, session.sources.files().next()?);
    let total = if session.miss.is_some() || build.image.len() <= RAM_BYTES {
        format!("program: {} of {RAM_BYTES} bytes", report::bytes_needed(&build.map))
    } else {
        format!("program: banked, an image of {}", bytes(build.image.len() as u32))
    };
    let lines = View::new(build, &session.sources, Some(snapshot.language)).bytes_by_line();
    let lines = lines.into_iter().filter(|(line, _)| line.file == own);
    let labels = lines.map(|(line, count)| (line.number, bytes(count))).chain([(1, total)]);
    let hints = labels.map(|(line, label)| InlayHint {
        position: Position::new(line as u32 - 1, file.line(line).encode_utf16().count() as u32),
        label: label.into(),
        kind: None,
        text_edits: None,
        tooltip: None,
        padding_left: Some(true),
        padding_right: None,
        data: None,
    });
    Some(
        hints
            .filter(|hint| (wanted.start.line..=wanted.end.line).contains(&hint.position.line))
            .collect(),
    )
}

/// Each piece of advice that changes a wanted line. The first line, which shows the size, has all.
pub fn code_actions(built: &Built, wanted: Range) -> Vec<CodeAction> {
    let sources = &built.session.sources;
    let is_wanted = |change: &Change| {
        let Range { start, end } = range(sources, change.form());
        wanted.start.line == 0 || start.line <= wanted.end.line && wanted.start.line <= end.line
    };
    let action = |advice: &Advice| {
        let mut insertions: Vec<_> = advice.changes.iter().flat_map(Change::insertions).collect();
        // Edits at one place are made in the order given, and a form must end first.
        insertions.sort_by_key(|(offset, text)| (*offset, text != ")"));
        let form = advice.changes.first()?.form();
        let edit =
            |(at, text)| TextEdit::new(range(sources, Span { start: at, end: at, ..form }), text);
        let edits = (built.snapshot.uri.parse().ok()?, insertions.into_iter().map(edit).collect());
        Some(CodeAction {
            title: title(advice, sources),
            kind: Some(CodeActionKind::REFACTOR_REWRITE),
            edit: Some(WorkspaceEdit::new([edits].into())),
            ..CodeAction::default()
        })
    };
    built
        .advice()
        .iter()
        .filter(|advice| advice.changes.iter().any(is_wanted))
        .filter_map(action)
        .collect()
}

/// A width changes what the program means outside its range, so the title gives the range.
fn title(advice: &Advice, sources: &Sources) -> String {
    let describe = |change: &Change| {
        let (Width { name, range }, form) = (&change.width, change.form());
        let line = sources.file(form.file).line_number(form.start);
        format!("{name} ({} to {}) on line {line}", range.start(), range.end())
    };
    let changes: IndexSet<_> = advice.changes.iter().map(describe).collect();
    format!(
        "Save {}, leaving {}: {}",
        bytes(advice.saved),
        advice.bytes,
        Vec::from_iter(changes).join(", ")
    )
}
