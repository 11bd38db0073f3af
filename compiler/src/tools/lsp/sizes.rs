//! Hover, inlay hints and code actions: what values and lines cost, and how to make it less.

use super::builder::Built;
use super::names::Names;
use super::positions::{cursor, range};
use crate::driver::options::{OptLevel, Options};
use crate::object::map::usage::{Totals, bytes, charges};
use crate::object::map::{Extension, RAM_BYTES, ValueInfo, report};
use crate::support::outline::{Definition, Kind};
use crate::support::source::Span;
use crate::tools::glossary::{Notation, glossary};
use lsp_types::*;
use std::collections::BTreeMap;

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
    lines.extend(facts);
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
            && function.name == value.function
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
    let (build, (_, file)) = (built.build.as_ref()?, built.session.sources.files().next()?);
    let (charges, mut lines) = (charges(&build.map), BTreeMap::<usize, u32>::new());
    for charge in charges.iter().filter(|charge| charge.own > 0) {
        if let Some(span) = charge.item.span.filter(Built::is_own) {
            *lines.entry(file.line_number(span.start)).or_default() += charge.own;
        }
    }
    let total = match build.image.len() {
        ..=RAM_BYTES => {
            format!("program: {} of {RAM_BYTES} bytes", report::bytes_needed(&build.map))
        }
        _ => format!("program: banked, {} against {RAM_BYTES}", bytes(Totals::of(&charges).all())),
    };
    let labels = lines.into_iter().map(|(line, count)| (line, bytes(count))).chain([(1, total)]);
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

pub fn code_actions(_built: &Built, _wanted: Range) -> Vec<CodeAction> {
    vec![]
}
