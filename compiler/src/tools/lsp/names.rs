//! Definition, references and completion, which need the outline alone.

use super::documents::Snapshot;
use super::positions::{cursor, range};
use crate::driver::session::Language;
use crate::front::lisp;
use crate::object::assemble;
use crate::support::outline::{Definition, DefinitionId, Kind, Outline};
use crate::support::source::{FileId, Sources, Span};
use crate::tools::parentheses::{balance, is_in_name};
use lsp_types::*;
use std::collections::BTreeMap;

pub struct Names {
    snapshot: Snapshot,
    pub sources: Sources,
    pub file: FileId,
    pub outline: Outline,
    /// The parts of the file that each have local names: forms of the top level, or the stretches
    /// from one label to the next.
    scopes: Vec<std::ops::Range<usize>>,
}

impl Names {
    pub fn of(snapshot: &Snapshot) -> Option<Self> {
        let mut as_typed = snapshot.session().sources;
        let file = as_typed.load(&snapshot.name, snapshot.text.as_bytes()).ok()?;
        let (sources, outline, scopes) = match snapshot.language {
            Language::Lisp => {
                let (balanced, mut sources) =
                    (balance(&as_typed.file(file).text), snapshot.session().sources);
                sources.add(&snapshot.name, balanced.text);
                let outline = lisp::outline(&mut sources, file);
                (sources, outline, balanced.forms)
            }
            Language::Assembly => {
                let outline = assemble::outline(&mut as_typed, file);
                let labels = outline.definitions.iter().filter(|found| found.kind == Kind::Label);
                let starts = labels.filter_map(|label| label.span).filter(|span| span.file == file);
                let mut ends: Vec<_> =
                    starts.map(|span| span.start as usize).chain([0, usize::MAX]).collect();
                ends.sort_unstable();
                (as_typed, outline, ends.windows(2).map(|pair| pair[0]..pair[1]).collect())
            }
            Language::Milan | Language::MyCpu => return None,
        };
        Some(Self { snapshot: snapshot.clone(), sources, file, outline, scopes })
    }

    pub fn at(&self, position: Position) -> Option<(Span, DefinitionId)> {
        self.outline.at(cursor(&self.sources, self.file, position))
    }

    /// The form of the top level, or the stretch after a label, that holds a place.
    pub fn scope(&self, place: Span) -> Option<Span> {
        let started = self.scopes.partition_point(|scope| scope.start <= place.start as usize);
        let scope =
            self.scopes[..started].last().filter(|scope| place.start as usize <= scope.end)?;
        (place.file == self.file).then(|| Span::new(self.file, scope.clone()))
    }

    pub fn definition(&self, position: Position) -> Option<Location> {
        self.location(self.outline.definitions[self.at(position)?.1].span?)
    }

    /// In this program, and in the `others` that include the file with the definition.
    pub fn references(
        &self,
        position: Position,
        with_definition: bool,
        others: impl Iterator<Item = Self>,
    ) -> Option<Vec<Location>> {
        let (id, defined) = (self.at(position)?.1, self.definition(position));
        let mut found = self.mentions(id);
        for other in
            others.filter(|other| defined.is_some() && other.snapshot.uri != self.snapshot.uri)
        {
            let is_same = |theirs: &Definition| {
                theirs.name == self.outline.definitions[id].name
                    && theirs.span.and_then(|span| other.location(span)) == defined
            };
            found.extend(
                other.outline.definitions.position(is_same).map_or(vec![], |id| other.mentions(id)),
            );
        }
        found.retain(|location| with_definition || Some(location) != defined.as_ref());
        found.sort_by_key(|location| (location.uri.to_string(), location.range.start));
        found.dedup();
        Some(found)
    }

    fn mentions(&self, id: DefinitionId) -> Vec<Location> {
        let spans = self.outline.mentions.iter().filter(|&(_, &meant)| meant == id);
        spans.filter_map(|(&span, _)| self.location(span)).collect()
    }

    fn location(&self, span: Span) -> Option<Location> {
        self.snapshot.location(&self.sources, span)
    }

    /// Editors take `-`, `?` and `.` for the ends of a word, so each item says what it replaces.
    pub fn completions(&self, position: Position) -> Vec<CompletionItem> {
        let here = cursor(&self.sources, self.file, position);
        let is_assembly = self.snapshot.language == Language::Assembly;
        let is_letter = |c: char| match is_assembly {
            true => c.is_alphanumeric() || "_.".contains(c),
            false => is_in_name(c),
        };
        let before = &self.sources.file(self.file).text[..here.start as usize];
        let typed = Span { start: before.trim_end_matches(is_letter).len() as u32, ..here };
        let (replaced, scope) = (range(&self.sources, typed), self.scope(here));

        let mut items = BTreeMap::new();
        for definition in &self.outline.definitions {
            let mut label = definition.name.clone();
            if let Some(span) = definition.span.filter(|_| definition.kind == Kind::Local) {
                if scope.is_none()
                    || self.scope(span) != scope
                    || (!is_assembly && span.end >= here.start)
                {
                    continue;
                }
                label = self.sources.text(span).into();
            }
            let (rank, kind) = match definition.kind {
                Kind::Local => (0, CompletionItemKind::VARIABLE),
                Kind::Global => (1, CompletionItemKind::VARIABLE),
                Kind::Function | Kind::Label => (1, CompletionItemKind::FUNCTION),
                Kind::Macro => (1, CompletionItemKind::OPERATOR),
                Kind::Keyword => (2, CompletionItemKind::KEYWORD),
            };
            let in_library =
                definition.span.is_some_and(|span| self.sources.file(span.file).in_library);
            let item = CompletionItem {
                kind: Some(kind),
                detail: Some(definition.summary.clone()),
                sort_text: Some(format!("{}{label}", if in_library { 2 } else { rank })),
                text_edit: Some(TextEdit::new(replaced, label.clone()).into()),
                label: label.clone(),
                ..Default::default()
            };
            // The user's own comes later than the library's that it hides.
            items.insert((label, matches!(definition.kind, Kind::Local | Kind::Global)), item);
        }
        items.into_values().collect()
    }

    /// The comment on the lines just above a definition that starts its own line.
    pub fn comment(&self, definition: &Definition) -> String {
        let Some(span) = definition.span.filter(|_| definition.kind != Kind::Local) else {
            return String::new();
        };
        let file = self.sources.file(span.file);
        let above = (1..file.line_number(span.start)).rev().map(|number| file.line(number).trim());
        let mut lines: Vec<_> = above
            .map_while(|line| Some(line.strip_prefix(';')?.trim_start_matches([';', ' '])))
            .collect();
        lines.reverse();
        lines.join("\n")
    }
}
