//! Breakpoints and watches.

use super::command::{Cell, Comparison, Location};
use super::condition;
use super::timeline::Moment;
use super::variables::{Reading, Watched};
use crate::object::assemble::nearest;
use crate::object::map::{Item, Owner, Place};
use crate::tools::view::{SourceLine, View};
use std::path::Path;

enum Trigger<'a> {
    Line(SourceLine),
    Function(&'a Owner),
    Address(Place),
    /// With the value that it last had.
    Watch(Watched<'a>, Option<Reading>),
}

struct Stop<'a> {
    number: u64,
    name: String,
    trigger: Trigger<'a>,
    condition: Option<Comparison>,
}

pub struct Stops<'a> {
    view: &'a View<'a>,
    all: Vec<Stop<'a>>,
    numbers_used: u64,
}

impl<'a> Stops<'a> {
    pub fn new(view: &'a View<'a>) -> Self {
        Self { view, all: vec![], numbers_used: 0 }
    }

    pub fn add_breakpoint(
        &mut self,
        location: &Location,
        condition: Option<Comparison>,
        now: &Moment,
    ) -> Result<String, String> {
        let (name, trigger) = match location {
            Location::Line { file, number } => {
                let line = self.line_with_code(file.as_deref(), *number)?;
                (self.view.position(line), Trigger::Line(line))
            }
            Location::Name(name) => (name.clone(), self.named(name)?),
            Location::Address(Place::Far(_)) => return Err("code does not run in the store".into()),
            Location::Address(place) => (format!("address {place}"), Trigger::Address(*place)),
        };
        self.add(name, trigger, condition, now)
    }

    pub fn add_watch(
        &mut self,
        cell: &Cell,
        condition: Option<Comparison>,
        now: &Moment,
    ) -> Result<String, String> {
        let watched = Watched::find(cell, self.view, now)?;
        self.add(watched.name.clone(), Trigger::Watch(watched, None), condition, now)
    }

    fn add(
        &mut self,
        name: String,
        trigger: Trigger<'a>,
        condition: Option<Comparison>,
        now: &Moment,
    ) -> Result<String, String> {
        condition.iter().try_for_each(|condition| condition::check(condition, self.view, now))?;
        self.numbers_used += 1;
        let stop = Stop { number: self.numbers_used, name, trigger, condition };
        let text = stop.title("") + "\n";
        self.all.push(stop);
        Ok(text)
    }

    pub fn delete(&mut self, number: Option<u64>) -> Result<(), String> {
        if let Some(number) =
            number.filter(|&number| self.all.iter().all(|stop| stop.number != number))
        {
            return Err(format!("there is no breakpoint or watch {number}"));
        }
        self.all.retain(|stop| number.is_some_and(|number| stop.number != number));
        Ok(())
    }

    pub fn list(&self) -> String {
        if self.all.is_empty() {
            return "no breakpoints or watches\n".to_owned();
        }
        self.all.iter().map(|stop| stop.title("") + "\n").collect()
    }

    /// Makes every watch start from its value at this moment.
    pub fn forget_values(&mut self, now: &Moment) {
        for stop in &mut self.all {
            if let Trigger::Watch(watched, last) = &mut stop.trigger {
                *last = watched.value(self.view, now);
            }
        }
    }

    /// What to say if the run should stop here. It must see each moment in turn.
    pub fn check(&mut self, now: &Moment) -> Option<String> {
        let mut text = String::new();
        for stop in self.all.iter_mut().filter(|_| now.end.is_none()) {
            let mut change = String::new();
            let is_hit = match &mut stop.trigger {
                Trigger::Line(line) => now.starts_line && now.calls.current.line == Some(*line),
                Trigger::Function(owner) => {
                    now.starts_function && now.calls.current.function == Some(*owner)
                }
                Trigger::Address(place @ Place::Ram(_)) => place.address() == now.place().address(),
                Trigger::Address(place) => *place == now.place(),
                Trigger::Watch(watched, last) => {
                    let value =
                        watched.is_settled(now).then(|| watched.value(self.view, now)).flatten();
                    if let Some(new) = value.filter(|new| last.as_ref() != Some(new)) {
                        change = watched.describe_change(last.take(), &new, now);
                        *last = Some(new);
                    }
                    !change.is_empty()
                }
            };
            let holds = |condition| condition::holds(condition, self.view, now);
            match is_hit.then(|| stop.condition.as_ref().map_or(Ok(true), holds)) {
                None | Some(Ok(false)) => {}
                Some(Ok(true)) => text += &format!("{}\n", stop.title(&change)),
                Some(Err(term)) => {
                    text += &format!("{}: `{term}` has no number here\n", stop.title(&change))
                }
            }
        }
        Some(text).filter(|text| !text.is_empty())
    }

    /// The first line from `number` on that became code.
    fn line_with_code(&self, name: Option<&str>, number: usize) -> Result<SourceLine, String> {
        let mut files = self.view.sources.files().filter(|(_, file)| !file.in_library);
        let found =
            files.find(|(_, file)| name.is_none_or(|name| Path::new(&file.name).ends_with(name)));
        let (file, _) = found.ok_or_else(|| match name {
            Some(name) => format!("the program has no file `{name}`"),
            None => "an image has no source lines: write an address as 0x2A".to_owned(),
        })?;
        let lines = self.instructions().filter_map(|item| self.view.line_of(item));
        let first = lines.filter(|line| line.file == file && line.number >= number).min();
        first.ok_or_else(|| format!("there is no code at line {number} or after it"))
    }

    fn named(&self, name: &str) -> Result<Trigger<'a>, String> {
        let labelled = self.instructions().find(|item| item.label.as_deref() == Some(name));
        let label = labelled.map(|item| Trigger::Address(item.place));
        let owners = || self.instructions().map(|item| &item.owner);
        let named = owners().filter(|owner| owner.name == name);
        let function = named.min_by_key(|owner| owner.kind).map(Trigger::Function);
        // A compiled function's label need not be its entry, and assembly has only labels.
        let found = if self.view.is_compiled() { function.or(label) } else { label.or(function) };
        found.ok_or_else(|| {
            let near = nearest(name, owners().map(|owner| owner.name.as_str()));
            let hint = near.map_or(String::new(), |near| format!(": did you mean `{near}`?"));
            format!("no code is named `{name}`{hint}")
        })
    }

    fn instructions(&self) -> impl Iterator<Item = &'a Item> + use<'a> {
        self.view.build.map.items.iter().filter(|item| item.is_instruction())
    }
}

impl Stop<'_> {
    fn title(&self, change: &str) -> String {
        let Self { number, name, .. } = self;
        let condition = self.condition.as_ref().map_or(String::new(), |it| format!(" if {it}"));
        match self.trigger {
            Trigger::Watch(..) if !change.is_empty() => format!("watch {number}: {name}{change}"),
            Trigger::Watch(..) => format!("watch {number}: {name}{condition}"),
            _ => format!("breakpoint {number} at {name}{condition}"),
        }
    }
}
