//! What the page is told about a build. `page/types.d.ts` describes the same records to the script.

use super::forms::{File, Form, FormId, Forms};
use super::hex;
use super::passes::{Pass, passes};
use super::recording::Recording;
use crate::driver::session::Printed;
use crate::object::map::usage::{Totals, charges};
use crate::object::map::{
    Extension, Home, Owner, OwnerKind, Place, RAM_BYTES, Space, ValueInfo, listing,
};
use crate::support::stage::{Recorder, Stage};
use crate::tools::glossary::Notation;
use crate::tools::view::View;
use indexmap::IndexMap;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
pub struct Page {
    title: String,
    summary: String,
    /// In hexadecimal.
    image: String,
    files: Vec<File>,
    forms: Vec<Form>,
    stages: Vec<StageText>,
    assembly: Vec<AssemblyLine>,
    passes: Vec<Pass>,
    values: Vec<Value>,
    owners: Vec<OwnerBytes>,
    /// What is always in RAM.
    regions: Vec<Region>,
    /// What each bank adds to that.
    banks: BTreeMap<u16, Vec<Region>>,
    run: Recording,
}

#[derive(Serialize)]
struct StageText {
    name: &'static str,
    about: &'static str,
    notation: Notation,
    lines: Vec<(String, FormId)>,
}

#[derive(Serialize)]
struct AssemblyLine {
    text: String,
    form: FormId,
    /// Empty for a line that holds no bytes.
    place: String,
    /// The library routine that an instruction belongs to.
    routine: Option<String>,
}

#[derive(Serialize)]
struct Value {
    name: String,
    function: String,
    range: String,
    width: String,
    homes: String,
    form: FormId,
}

#[derive(Serialize)]
struct OwnerBytes {
    name: String,
    bytes: u32,
}

/// Where regions overlap, the one that is charged for the bytes comes first.
#[derive(Serialize)]
struct Region {
    start: u32,
    length: u32,
    owner: usize,
    form: FormId,
}

impl Page {
    pub fn new(title: &str, view: &View, recorder: &Recorder, run: Recording) -> Self {
        let mut forms = Forms::new(view.sources);
        let charges = charges(&view.build.map);
        let mut owners: IndexMap<&Owner, u32> = IndexMap::new();
        let (mut regions, mut banks) = (vec![], BTreeMap::<_, Vec<_>>::new());
        for charge in &charges {
            let (item, entry) = (charge.item, owners.entry(&charge.item.owner));
            let (start, length) = (item.place.address(), item.content.len());
            let region = Region { start, length, owner: entry.index(), form: forms.id(item.span) };
            *entry.or_default() += charge.own;
            match item.place.space() {
                Space::Ram => regions.push(region),
                Space::Bank(bank) => banks.entry(bank).or_default().push(region),
                Space::Far => {}
            }
        }
        let owner = |(owner, bytes): (&Owner, u32)| OwnerBytes { name: owner.to_string(), bytes };
        let line = |line: listing::Line| {
            let place =
                line.place.filter(|_| !line.bytes.is_empty()).map(|place| place.to_string());
            let owner = line.place.and_then(|place| view.owner_at(place));
            let routine =
                owner.filter(|owner| owner.kind == OwnerKind::Routine && view.is_compiled());
            AssemblyLine {
                routine: routine.map(|owner| owner.name.clone()),
                text: line.text,
                form: forms.id(line.span),
                place: place.unwrap_or_default(),
            }
        };
        let assembly = listing::lines(view.build).into_iter().map(line).collect();
        let values =
            view.build.map.values.iter().map(|info| Value::new(info, &mut forms)).collect();
        let (stages, passes) = (stages(recorder, &mut forms), passes(recorder, &mut forms));
        let (files, forms) = forms.finish();
        let target = if view.build.image.len() > RAM_BYTES { "banked" } else { "bare" };
        let summary = format!("{target}, {}", Totals::of(&charges));
        let (title, owners) = (title.to_owned(), owners.into_iter().map(owner).collect());
        Self {
            title,
            summary,
            image: hex(view.build.image.iter().copied()),
            files,
            forms,
            stages,
            assembly,
            passes,
            values,
            owners,
            regions,
            banks,
            run,
        }
    }
}

fn stages(recorder: &Recorder, forms: &mut Forms) -> Vec<StageText> {
    let last = |stage: Stage| recorder.snapshots().iter().rfind(|snapshot| snapshot.stage == stage);
    let text = |(form, name, about)| {
        let Printed::Stage(stage) = form else { return None };
        let lines =
            last(stage)?.dump.lines.iter().map(|(text, span)| (text.clone(), forms.id(*span)));
        Some(StageText { name, about, notation: Notation::of(stage), lines: lines.collect() })
    };
    Printed::ALL.into_iter().filter_map(text).collect()
}

impl Value {
    fn new(info: &ValueInfo, forms: &mut Forms) -> Self {
        let name = match &info.name {
            Some(name) if *name != info.id => format!("{} {name}", info.id),
            _ => info.id.clone(),
        };
        let range = match info.range {
            (i32::MIN, i32::MAX) => "any".to_owned(),
            (least, most) if least == most => least.to_string(),
            (least, i32::MAX) => format!("≥ {least}"),
            (i32::MIN, most) => format!("≤ {most}"),
            (least, most) => format!("{least}…{most}"),
        };
        let width = match (info.bytes.len() * 8, info.extension) {
            (0, _) => "none".to_owned(),
            (32, _) => "32".to_owned(),
            (bits, Extension::Zero) => format!("u{bits}"),
            (bits, Extension::Sign) => format!("i{bits}"),
            (bits, Extension::Unknown) => format!("low {bits}"),
        };
        let home = |home: &Home| match home {
            Home::Register(register) => format!("{register:?}"),
            Home::Memory(place @ Place::Far(_)) => place.to_string(),
            Home::Memory(place) => format!("[{place}]"),
            Home::Constant(byte) => format!("#{byte}"),
            Home::Transient => "(A)".to_owned(),
        };
        let is_next = |a: &Home, b: &Home| matches!((a, b), (Home::Memory(Place::Far(a)), Home::Memory(Place::Far(b))) if a + 1 == *b);
        let run = |run: &[Home]| home(&run[0]) + if run.len() > 1 { "…" } else { "" };
        let homes = info.bytes.chunk_by(is_next).map(run).collect::<Vec<_>>().join(" ");
        Self {
            name,
            function: info.function.clone(),
            range,
            width,
            homes,
            form: forms.id(info.span),
        }
    }
}
