//! The names of a Lisp program, whatever errors it has, as the expander and the resolver see them.

use super::builtins::is_private;
use super::expand::{Expanded, Operator, expand};
use super::read::{Notation, read};
use super::resolve::{Resolution, macro_body, resolve};
use super::syntax::{AsWritten, Dialect, Form, FormKind, Mark, Name, View};
use crate::support::diagnostic::Report;
use crate::support::limits::with_deep_stack;
use crate::support::outline::{Definition, Kind, Outline};
use crate::support::source::{FileId, Sources, Span};
use rustc_hash::FxHashMap;

/// A text that cannot be read or expanded still has the library's names.
pub fn outline(sources: &mut Sources, file: FileId) -> Outline {
    with_deep_stack(|| {
        let forms = |notation: &Notation| read(sources, file, notation, &mut Report::default());
        let mut notation = Notation::of(Dialect::Full);
        notation.keep_names_bound_in(&forms(&Notation::of(Dialect::Core)).unwrap_or_default());
        let forms = forms(&notation).unwrap_or_default();
        let mut expand =
            |forms| expand(sources, file, forms, &notation, macro_body, &mut Report::default());
        let expanded = expand(&forms).or_else(|| expand(&[])).expect("the library has no errors");
        let resolution = resolve(sources, file, &expanded, &mut Report::default());
        let mut outline = Outline::default();
        add_operators(&mut outline, sources, &expanded, &resolution);
        add_variables(&mut outline, sources, &resolution);
        outline
    })
}

fn is_public(name: &Name) -> bool {
    name.mark != Mark::Library || !is_private(&name.text)
}

fn add_operators(
    outline: &mut Outline,
    sources: &Sources,
    expanded: &Expanded,
    resolution: &Resolution,
) {
    let header =
        |form: &'_ Form| Some((form.list()?.get(1)?.name()?, form.list()?.get(2)?.clone()));
    let parameters: FxHashMap<_, _> = expanded.functions.iter().filter_map(header).collect();
    let (mut by_name, mut macros) = (FxHashMap::default(), FxHashMap::default());
    for (name, operator) in expanded.names.operators.iter().filter(|(name, _)| is_public(name)) {
        let (kind, span, summary) = match operator {
            Operator::Builtin(entry) => (Kind::Keyword, None, entry.usage.into()),
            Operator::Macro(found) => (Kind::Macro, Some(found.span), usage(name, &found.pattern)),
            Operator::Function(_) => match resolution.functions.get(name).zip(parameters.get(name))
            {
                Some((&(_, span), list)) => (Kind::Function, Some(span), usage(name, list)),
                None => continue,
            },
        };
        let id = outline.define(Definition { name: name.text.to_string(), kind, span, summary });
        by_name.insert(name, id);
        macros.extend(span.filter(|_| kind == Kind::Macro).map(|span| (span, id)));
    }
    let forms = [&expanded.forms, &expanded.functions];
    let calls = forms.into_iter().flat_map(|forms| resolution.referents.operators_in(forms));
    let calls = calls.filter_map(|(span, name)| Some((span, *by_name.get(name)?)));
    // A macro's call is gone from the program, and only the place of the whole list is known.
    let macro_calls = expanded.names.expansions.iter().filter_map(|call| {
        let inside = sources.text(call.call).get(1..)?.trim_start();
        let start = call.call.end as usize - inside.len();
        let length =
            inside.starts_with(&*call.definition.name).then(|| call.definition.name.len())?;
        Some((
            Span::new(call.call.file, start..start + length),
            *macros.get(&call.definition.span)?,
        ))
    });
    // A form that the compiler has written in has the place of what it stands for.
    let mentions = calls.chain(macro_calls);
    let written: Vec<_> =
        mentions.filter(|&(span, id)| sources.text(span) == outline.definitions[id].name).collect();
    outline.mentions.extend(written);
}

/// `(name parameter…)`
fn usage(name: &Name, parameters: &Form) -> String {
    let word = |text: &str| Form { kind: FormKind::Symbol(text.into()), ..*parameters };
    let rest = parameters.list().map_or_else(|| vec![word("."), parameters.clone()], Vec::from);
    let dump = AsWritten.dump(&[parameters.with_items([vec![word(&name.text)], rest].concat())]);
    dump.lines.iter().map(|line| line.0.trim()).collect::<Vec<_>>().join(" ")
}

fn add_variables(outline: &mut Outline, sources: &Sources, resolution: &Resolution) {
    let globals = resolution.globals.iter().filter(|(name, _)| is_public(name));
    let locals = resolution.referents.bindings.iter().copied();
    let locals = locals.filter(|(span, _)| !sources.file(span.file).in_library);
    let mut by_place = FxHashMap::default();
    for (span, is_global) in globals.map(|(_, global)| (global.1, true)).chain(locals) {
        let (name, kind) = (sources.text(span), if is_global { Kind::Global } else { Kind::Local });
        // A name that a macro has computed has the place of the whole call.
        if !name.starts_with(['(', '[']) {
            let definition =
                Definition { name: name.into(), kind, span: Some(span), summary: name.into() };
            by_place.entry(span).or_insert_with(|| outline.define(definition));
        }
    }
    for &(span, definition) in &resolution.referents.uses {
        let is_written = sources.text(span) == sources.text(definition);
        outline
            .mentions
            .extend(by_place.get(&definition).filter(|_| is_written).map(|&id| (span, id)));
    }
}
