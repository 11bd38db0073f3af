//! The accumulator CPU's disassembler, and its listing in the original translator's form.

use crate::object::map::Build;
use crate::support::source::{Sources, Span};
use crate::support::stage::Dump;
use tiny_lemon_vm::acc::Instruction;

/// A source line is repeated for each of its instructions, so a very long one is cut.
const MAX_SOURCE_CHARACTERS: usize = 200;

type Bytes = [u8; Instruction::BYTES];

/// Each instruction after its index, under the name of its function.
pub fn assembly(build: &Build) -> Dump {
    let (mut dump, mut owner) = (Dump::default(), None);
    for (index, &bytes) in build.image.as_chunks().0.iter().enumerate() {
        if let Some(item) = build.map.items.get(index).filter(|item| owner != Some(&item.owner)) {
            owner = Some(&item.owner);
            dump.line(format!("; {}", item.owner.name), item.span);
        }
        dump.line(format!("{index:04}: {}", text(bytes)), span(build, index));
    }
    dump
}

pub fn listing(build: &Build, sources: &Sources) -> Dump {
    let mut dump = Dump::default();
    dump.line("CODE:", None);
    for index in 0..build.image.len() / Instruction::BYTES {
        let line =
            format!("{}  ; {}", instruction(build, index), source_line(build, index, sources));
        dump.line(line, span(build, index));
    }
    dump.line("DATA:", None);
    for (address, word) in build.data.iter().flatten().enumerate() {
        dump.line(format!("{address:04}: {word:08x}"), None);
    }
    dump
}

/// The index, the bytes and the padded text of one instruction.
pub fn instruction(build: &Build, index: usize) -> String {
    let bytes: Bytes = build.image.as_chunks().0[index];
    let hex = bytes.map(|byte| format!("{byte:02x}")).concat();
    format!("{index:04}: {hex} {:17}", text(bytes))
}

/// Empty for an instruction that has no source.
pub fn source_line(build: &Build, index: usize, sources: &Sources) -> String {
    let Some(span) = span(build, index) else { return String::new() };
    let file = sources.file(span.file);
    file.line(file.line_number(span.start)).chars().take(MAX_SOURCE_CHARACTERS).collect()
}

pub fn span(build: &Build, index: usize) -> Option<Span> {
    build.map.items.get(index)?.span
}

fn text(bytes: Bytes) -> String {
    Instruction::decode(bytes).map_or("(not an instruction)".into(), |found| found.to_string())
}
