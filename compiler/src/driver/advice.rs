//! Advice on size: which widths are worth declaring, found by declaring them and building again.
//!
//! A width goes on a variable, as in `(define x 3 u8)`, or around a form, as in `(u8 (readnumber))`.
//! It is dropped if it changes what the program does with a few small numbers. One width often gains
//! nothing until another has been declared too, so the advice is a set of changes.

use super::options::{Options, Target};
use super::session::{Language, Session};
use crate::front::evaluate::{End, evaluate};
use crate::front::lisp;
use crate::object::map::usage::bytes;
use crate::object::map::{Build, Home, Map, RAM_BYTES, ValueInfo, report};
use crate::support::source::{FileId, Sources, Span};
use std::cmp::Reverse;
use std::fmt::Write;
use std::ops::RangeInclusive;

/// Each trial is a build. A larger program is far from fitting, and gets no advice.
const MOST_BYTES: u32 = 1024;
const MOST_PLACES: usize = 16;
const MOST_SINGLE_CHANGES: usize = 2;
/// A smaller gain of a build with no search may be chance.
const LEAST_GAIN: u32 = 3;
const TRIAL_INPUTS: [&[u8]; 2] = [b"3 2 1 0\n", b"5 4 2 7 0\n"];
const TRIAL_STEPS: u64 = 20_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Width {
    pub name: &'static str,
    pub range: RangeInclusive<i32>,
}

/// For each count of bytes, the likelier first.
const WIDTHS: [(usize, &[Width]); 3] = [
    (3, &[Width { name: "u24", range: 0..=0xFF_FFFF }]),
    (
        2,
        &[Width { name: "u16", range: 0..=0xFFFF }, Width { name: "i16", range: -0x8000..=0x7FFF }],
    ),
    (1, &[Width { name: "u8", range: 0..=0xFF }, Width { name: "i8", range: -0x80..=0x7F }]),
];

/// A form that can be given a width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Place {
    form: Span,
    /// It binds a variable.
    is_binding: bool,
    bytes: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    place: Place,
    pub width: Width,
}

#[derive(Clone, Debug)]
pub struct Advice {
    pub changes: Vec<Change>,
    /// The RAM that the bare program then needs, and how much less that is.
    pub bytes: u32,
    pub saved: u32,
}

impl Change {
    pub fn form(&self) -> Span {
        self.place.form
    }

    /// The text to insert at each offset of the file. Forms may nest, so nothing is replaced.
    pub fn insertions(&self) -> Vec<(u32, String)> {
        let (Span { start, end, .. }, name) = (self.place.form, self.width.name);
        if self.place.is_binding {
            return vec![(end - 1, format!(" {name}"))];
        }
        vec![(start, format!("({name} ")), (end, ")".into())]
    }
}

/// A stretch of the file with the changes made.
fn changed(sources: &Sources, stretch: Span, changes: &[Change]) -> String {
    let mut insertions: Vec<_> = changes.iter().flat_map(Change::insertions).collect();
    // Where two meet, a form ends before a declaration follows it.
    insertions.sort_by_key(|(offset, text)| (*offset, text != ")"));
    let mut text = sources.text(stretch).to_owned();
    for (offset, inserted) in insertions.iter().rev() {
        text.insert_str((offset - stretch.start) as usize, inserted);
    }
    text
}

/// For the Lisp program that `session` has built, or failed to fit.
pub fn advise(session: &Session, build: Option<&Build>, options: &Options) -> Vec<Advice> {
    let is_bare = |build: &&Build| build.image.len() <= RAM_BYTES && build.data.is_none();
    let (Some(bare), Some((file, source))) =
        (session.miss.as_ref().or(build.filter(is_bare)), session.sources.files().next())
    else {
        return vec![];
    };
    let before = report::bytes_needed(&bare.map);
    let is_lisp = session.language.or(Language::of(&source.name)) == Some(Language::Lisp);
    // A heap takes whatever a width would save.
    if !is_lisp || before > MOST_BYTES || bare.map.symbols.shapes.is_some() {
        return vec![];
    }
    let whole = Span { file, start: 0, end: source.text.len() as u32 };
    let options = Options { target: Target::Bare, verify: false, ..*options };
    let trials = Trials { session, whole, options };
    let measure = |changes: Vec<Change>| {
        let bytes = trials.size(&changes, false).filter(|&bytes| bytes < before)?;
        Some(Advice { changes, bytes, saved: before - bytes })
    };
    let sets = trials.promising_sets(&places(&bare.map, &session.sources, file));
    let mut advice: Vec<_> = sets.into_iter().filter_map(measure).collect();
    // Of those that make it fit, the one that saves least assumes least.
    let does_it =
        |advice: &Advice| before as usize > RAM_BYTES && advice.bytes as usize <= RAM_BYTES;
    advice
        .sort_by_key(|advice| if does_it(advice) { (0, advice.saved) } else { (1, advice.bytes) });
    advice.dedup_by_key(|advice| advice.bytes);
    advice
}

/// The variables and forms of more than one byte. A width does most good where a value starts.
fn places(map: &Map, sources: &Sources, file: FileId) -> Vec<Place> {
    let is_computed =
        |value: &&ValueInfo| value.bytes.iter().any(|home| !matches!(home, Home::Constant(_)));
    let values = || map.values.iter().filter(is_computed);
    let variable = |(name, form): (String, Span)| {
        let bytes = values()
            .filter(|value| value.name.as_ref() == Some(&name))
            .map(|value| value.bytes.len());
        Some(Place { form, is_binding: true, bytes: bytes.max()? })
    };
    let form = |value: &ValueInfo| {
        let form =
            value.span.filter(|&span| span.file == file && sources.text(span).starts_with('('))?;
        Some(Place { form, is_binding: false, bytes: value.bytes.len() })
    };
    let mut forms: Vec<_> = values().filter_map(form).collect();
    forms
        .sort_by_key(|place| (place.form.end - place.form.start, place.form, Reverse(place.bytes)));
    forms.dedup_by_key(|place| place.form);
    forms.sort_by_key(|place| !sources.text(place.form).contains("readnumber"));
    let variables = lisp::bindings(sources, file).into_iter().filter_map(variable);
    variables.chain(forms).filter(|place| place.bytes > 1).take(MOST_PLACES).collect()
}

struct Trials<'a> {
    session: &'a Session,
    whole: Span,
    options: Options,
}

impl Trials<'_> {
    /// For each width, all the changes that help together, and the best of those that help alone.
    fn promising_sets(&self, places: &[Place]) -> Vec<Vec<Change>> {
        let (Some(before), Some(meaning)) = (self.size(&[], true), self.behaviour(&[])) else {
            return vec![];
        };
        let gain =
            |changes: &[Change]| before.saturating_sub(self.size(changes, true).unwrap_or(before));
        let (mut sets, mut singles) = (vec![], vec![]);
        for (bytes, widths) in WIDTHS {
            let mut set = vec![];
            for &place in places.iter().filter(|place| place.bytes > bytes) {
                let with =
                    |width: &Width| [&set[..], &[Change { place, width: width.clone() }]].concat();
                let harmless = widths
                    .iter()
                    .map(with)
                    .find(|more| self.behaviour(more).as_ref() == Some(&meaning));
                set = harmless.unwrap_or(set);
            }
            singles.extend(set.chunks(1).map(|change| (gain(change), change.to_vec())));
            let mut best = gain(&set);
            for index in (0..set.len()).rev() {
                let fewer = [&set[..index], &set[index + 1..]].concat();
                let left = gain(&fewer);
                if left + LEAST_GAIN > best {
                    (set, best) = (fewer, left);
                }
            }
            sets.extend((best >= LEAST_GAIN).then_some(set));
        }
        singles.retain(|(gain, single)| *gain >= LEAST_GAIN && !sets.contains(single));
        singles.sort_by_key(|&(gain, _)| Reverse(gain));
        sets.into_iter()
            .chain(singles.into_iter().take(MOST_SINGLE_CHANGES).map(|single| single.1))
            .collect()
    }

    fn source(&self, changes: &[Change]) -> (&str, String) {
        let sources = &self.session.sources;
        (&sources.file(self.whole.file).name, changed(sources, self.whole, changes))
    }

    /// `None` if it does not compile.
    fn size(&self, changes: &[Change], is_hasty: bool) -> Option<u32> {
        let (mut session, (name, text)) = (self.session.another(), self.source(changes));
        session.steering.is_hasty = is_hasty;
        let build = session.build(name, text.as_bytes(), &self.options).or(session.miss)?;
        Some(report::bytes_needed(&build.map))
    }

    /// What it prints for each trial input, and whether it then ends well. A width takes steps of
    /// its own, so of a run that does not end only the start counts.
    fn behaviour(&self, changes: &[Change]) -> Option<Vec<(Vec<u8>, bool)>> {
        const START: usize = 16;
        let (name, text) = self.source(changes);
        self.session.another().with_tree(name, text.as_bytes(), |_, program| {
            let run = |mut input: &[u8]| {
                let mut output = vec![];
                let end = evaluate(program, &mut input, &mut output, Some(TRIAL_STEPS)).end;
                output.truncate(if matches!(end, End::StepLimit) { START } else { output.len() });
                (output, matches!(end, End::Finished))
            };
            TRIAL_INPUTS.into_iter().map(run).collect()
        })
    }
}

/// Each piece of advice as a heading and a line for each change.
pub fn describe(advice: &[Advice], sources: &Sources) -> String {
    let mut text = String::new();
    for Advice { changes, bytes: needed, saved } in advice {
        let outcome = if *needed as usize <= RAM_BYTES { "fits in" } else { "still needs" };
        _ = writeln!(text, "saves {}, and {outcome} {needed}:", bytes(*saved));
        let mut changes: Vec<_> = changes.iter().collect();
        changes.sort_by_key(|change| change.form());
        for change in changes {
            let (form, range) = (change.form(), &change.width.range);
            let new = changed(sources, form, std::slice::from_ref(change));
            let new =
                new.split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, "?");
            let (low, high) = (range.start(), range.end());
            _ = writeln!(
                text,
                "  {}: write {new}, if it stays from {low} to {high}",
                sources.position(form)
            );
        }
    }
    text
}
