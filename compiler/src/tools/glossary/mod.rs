//! A sentence for each operation of the two IRs, and for each of the machine's instructions.
//! The tables stand in docs/stages.md too, which is no part of the crate, and a test compares them.

use crate::support::stage::Stage;
use serde::Serialize;
use std::collections::BTreeMap;

const TABLES: [(Notation, &str); 3] = [
    (Notation::Ssa, include_str!("ssa.md")),
    (Notation::Lir, include_str!("lir.md")),
    (Notation::Assembly, include_str!("instructions.md")),
];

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
    let entries = |table| {
        let entry = |row: Vec<&'static str>| match row[..] {
            [word, _, bytes, "", does] => {
                (word, format!("{does} ({bytes}-byte, changes no flags)"))
            }
            [word, _, bytes, flags, does] => {
                (word, format!("{does} ({bytes}-byte, changes flags {flags})"))
            }
            _ => (row[0], row[1].replace('`', "")),
        };
        rows(table).map(entry).collect()
    };
    TABLES.map(|(notation, table)| (notation, entries(table))).into()
}

/// The cells of each row.
fn rows(table: &'static str) -> impl Iterator<Item = Vec<&'static str>> {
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
    fn the_manual_has_the_same_tables() {
        let manual = include_str!("../../../../docs/stages.md").replace('\r', "");
        for (_, table) in TABLES {
            assert!(
                manual.contains(&format!("-|\n{}", table.replace('\r', ""))),
                "docs/stages.md lacks:\n{table}"
            );
        }
    }

    #[test]
    fn the_table_lists_every_instruction_as_the_machine_has_it() {
        let row = |known: Instruction| {
            let flags = Flag::ALL.into_iter().filter(|&flag| known.flags_written().contains(flag));
            let flags: Vec<_> = flags.map(|flag| flag.to_string()).collect();
            format!("{known}|{:02X}|{}|{}", known.opcode(), known.size(), flags.join(" "))
        };
        let listed: Vec<_> = rows(TABLES[2].1).map(|row| row[..4].join("|")).collect();
        assert_eq!(listed, Instruction::all().map(row).collect::<Vec<_>>());
    }
}
