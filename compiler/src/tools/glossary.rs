//! A sentence for each operation of the two IRs, and for each of the machine's instructions.
//! They are read from the manual's tables, so that the two cannot differ.

use crate::support::stage::Stage;
use serde::Serialize;
use std::collections::BTreeMap;

const LEGEND: &str = include_str!("../../../docs/stages.md");

/// What a pane's text is written in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Notation {
    Lisp,
    Ssa,
    Lir,
    Assembly,
}

impl Notation {
    pub fn of(stage: Stage) -> Self {
        match stage {
            _ if stage < Stage::Ir => Self::Lisp,
            _ if stage < Stage::Select => Self::Ssa,
            _ => Self::Lir,
        }
    }
}

pub fn glossary() -> BTreeMap<Notation, BTreeMap<&'static str, String>> {
    let entries = |heading| {
        let entry = |row: Vec<&'static str>| match row[..] {
            [word, _, bytes, "", does] => {
                (word, format!("{does} ({bytes}-byte, changes no flags)"))
            }
            [word, _, bytes, flags, does] => {
                (word, format!("{does} ({bytes}-byte, changes flags {flags})"))
            }
            _ => (row[0], row[1].replace('`', "")),
        };
        rows(heading).map(entry).collect()
    };
    let sections = [
        (Notation::Ssa, "SSA"),
        (Notation::Lir, "Low-level code"),
        (Notation::Assembly, "Instructions"),
    ];
    sections.map(|(notation, heading)| (notation, entries(heading))).into()
}

/// The cells of each row in a section's last table.
fn rows(heading: &str) -> impl Iterator<Item = Vec<&'static str>> {
    let section = LEGEND.split("\n## ").find(|section| section.starts_with(heading));
    let table = section.and_then(|section| section.rsplit("--|").next()).unwrap_or_default();
    let cells = |row: &'static str| {
        row.split_terminator('|').map(|cell| cell.trim_matches([' ', '`'])).collect()
    };
    table.lines().filter_map(|line| line.strip_prefix('|')).map(cells)
}

#[cfg(test)]
mod tests {
    use super::*;
    use tiny_lemon_vm::isa::{Flag, Instruction};

    #[test]
    fn the_manual_lists_every_instruction_as_the_machine_has_it() {
        let row = |known: Instruction| {
            let flags = Flag::ALL.into_iter().filter(|&flag| known.flags_written().contains(flag));
            let flags: Vec<_> = flags.map(|flag| flag.to_string()).collect();
            format!("{known}|{:02X}|{}|{}", known.opcode(), known.size(), flags.join(" "))
        };
        let listed: Vec<_> = rows("Instructions").map(|row| row[..4].join("|")).collect();
        assert_eq!(listed, Instruction::all().map(row).collect::<Vec<_>>());
    }
}
