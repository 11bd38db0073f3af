//! The names of an assembly program, whatever errors it has.

use super::expand::{Expanded, Expander};
use super::statement::Kind as Statement;
use super::symbols::Symbols;
use super::{DIRECTIVES, lex};
use crate::support::limits::with_deep_stack;
use crate::support::outline::{Definition, Kind, Outline};
use crate::support::source::{FileId, Sources};
use rustc_hash::FxHashMap;
use tiny_lemon_vm::isa::Instruction;

pub fn outline(sources: &mut Sources, file: FileId) -> Outline {
    let (lines, mut outline) = (lex::file(sources, file), Outline::default());
    let mut expander = Expander::reading(sources);
    with_deep_stack(|| expander.block(&lines));
    let Expanded { statements, mut errors, macros, macro_uses, decisive_names, .. } = expander.made;

    for (name, summary) in DIRECTIVES {
        let summary = format!("{name} ; {summary}");
        outline.define(Definition { name: name.into(), kind: Kind::Keyword, span: None, summary });
    }
    for instruction in Instruction::all() {
        let size = if instruction.has_operand() { "2 bytes" } else { "1 byte" };
        let summary = format!("{instruction} ; opcode 0x{:02X}, {size}", instruction.opcode());
        outline.define(Definition {
            name: instruction.to_string(),
            kind: Kind::Keyword,
            span: None,
            summary,
        });
    }
    let keywords = outline.definitions.iter_enumerated();
    let keywords: FxHashMap<_, _> =
        keywords.map(|(id, known)| (known.name.to_uppercase(), id)).collect();
    for first in lines.iter().filter_map(|line| super::expand::after_labels(line).first()) {
        let name = super::mnemonic::find(&first.text)
            .map_or(first.text.to_uppercase(), |found| found.to_string());
        outline.mentions.extend(keywords.get(&name).map(|&id| (first.span, id)));
    }

    let mut ids = FxHashMap::default();
    for defined in macros.values() {
        let (name, span) = (defined.name.text.to_string(), Some(defined.name.span));
        let id =
            outline.define(Definition { name, kind: Kind::Macro, span, summary: defined.usage() });
        ids.insert(defined.name.span, id);
    }
    outline
        .mentions
        .extend(macro_uses.iter().filter_map(|(used, defined)| Some((*used, *ids.get(defined)?))));

    // The values are shown only when the program has a layout.
    let symbols = Symbols::collect(&statements, &mut errors);
    let layout = symbols.as_ref().and_then(|symbols| symbols.lay_out(0).ok());
    let (mut by_name, mut by_place) = (FxHashMap::default(), FxHashMap::default());
    for (index, statement) in statements.iter().enumerate() {
        let Some(name) = statement.kind.defined() else { continue };
        let kind = match statement.kind {
            _ if name.is_local => Kind::Local,
            Statement::Label(_) => Kind::Label,
            _ => Kind::Global,
        };
        let value = layout.as_ref().map(|layout| layout.values[index]);
        let value =
            value.map(|value| format!(" = {value} ; 0x{:02X}", value as u32)).unwrap_or_default();
        let (summary, span) = (format!("{}{value}", name.text), Some(name.written));
        let definition = Definition { name: name.text.to_string(), kind, span, summary };
        // All uses of a macro share the one place where it defines a name.
        by_name.insert(
            &name.text,
            *by_place.entry(span).or_insert_with(|| outline.define(definition)),
        );
    }
    let operands = statements.iter().flat_map(|statement| statement.kind.operands());
    for name in operands.flat_map(|operand| operand.names()).chain(&decisive_names) {
        outline.mentions.extend(by_name.get(&name.text).map(|&id| (name.written, id)));
    }
    outline
}
