//! Prints a build as assembly. The bytes come from the image and the map only explains them, so
//! the text always assembles to the same image.

use super::report::excerpt;
use super::{Build, Content, Index, Item, OwnerKind, Place, RAM_BYTES};
use crate::support::source::{Sources, Span};
use crate::support::stage::Dump;
use rustc_hash::FxHashSet;
use tiny_lemon_vm::devices::image::BankedImage;
use tiny_lemon_vm::isa::{Instruction, Mode};

const BYTES_PER_LINE: usize = 8;
const CHARACTERS_PER_LINE: usize = 48;
const COMMENT_COLUMN: usize = 32;

/// One line of assembly.
#[derive(Clone, Debug, Default)]
pub struct Line {
    pub text: String,
    pub place: Option<Place>,
    pub bytes: Vec<u8>,
    pub span: Option<Span>,
}

/// The lines of a build, without comments.
pub fn lines(build: &Build) -> Vec<Line> {
    let index = Index::new(&build.map);
    let mut printer = Printer { index: &index, lines: vec![], defined: FxHashSet::default() };
    match BankedImage::decode(&build.image).ok().filter(|_| build.image.len() > RAM_BYTES) {
        Some(image) => printer.banked(&image),
        None => {
            let mut ram = build.image.clone();
            // A program that does not fit has more, and its last operand may be a 0.
            ram.resize(if ram.len() > RAM_BYTES { ram.len() + 1 } else { RAM_BYTES }, 0);
            printer.section(Place::Ram(0), &ram);
        }
    }
    // The labels that are left lie in memory that the image does not hold.
    let Printer { lines, mut defined, .. } = printer;
    build.map.items.iter().filter_map(|item| constant(item, &mut defined)).chain(lines).collect()
}

/// Defines an item's label as a number, unless it is defined already.
fn constant(item: &Item, defined: &mut FxHashSet<String>) -> Option<Line> {
    let label = item.label.as_ref().filter(|&label| defined.insert(label.clone()))?;
    let text = format!("{label} = 0x{:02X}", item.place.address());
    Some(Line { text, place: None, bytes: vec![], span: item.span })
}

/// `--emit asm`: assembly, with each new source line as a comment.
pub fn assembly(build: &Build, sources: &Sources) -> Dump {
    annotated(build, sources, |line| line.text.clone(), COMMENT_COLUMN)
}

/// `--emit listing`: the same, with addresses and bytes in front.
pub fn listing(build: &Build, sources: &Sources) -> Dump {
    let width = if build.image.len() > RAM_BYTES { 6 } else { 2 };
    let text = |line: &Line| {
        let place = line.place.map_or(String::new(), |place| place.to_string());
        let bytes = match line.bytes[..] {
            [] => String::new(),
            [only] => format!("{only:02X}"),
            [first, second] => format!("{first:02X} {second:02X}"),
            [first, second, ..] => format!("{first:02X} {second:02X} …"),
        };
        format!("{place:>width$}  {bytes:8} {}", line.text)
    };
    annotated(build, sources, text, COMMENT_COLUMN + width + 11)
}

fn annotated(
    build: &Build,
    sources: &Sources,
    text: impl Fn(&Line) -> String,
    column: usize,
) -> Dump {
    let mut dump = Dump::default();
    let mut shown = None;
    for line in lines(build) {
        let mut text = text(&line);
        if let Some(span) = line.span.filter(|_| !line.bytes.is_empty()) {
            let file = sources.file(span.file);
            let number = file.line_number(span.start);
            if shown.replace((span.file, number)) != Some((span.file, number)) {
                let is_root = span.file.index() == 0;
                let at = if is_root { number.to_string() } else { sources.position(span) };
                text = format!("{text:0$} ; {at}: {1}", column - 1, excerpt(file.line(number)));
            }
        }
        dump.line(text, line.span);
    }
    dump
}

/// The instruction with these bytes at `place`, such as `JMP_LP loop`.
pub fn instruction_text(index: &Index, place: Place, opcode: u8, operand: u8) -> String {
    text_with_tenant(index, place, [opcode, operand], tenant(index, place, opcode))
}

/// The label of the variable that lives in an instruction's operand.
fn tenant<'a>(index: &Index<'a>, place: Place, opcode: u8) -> Option<&'a String> {
    Instruction::decode(opcode).filter(|instruction| instruction.has_operand())?;
    let inside = index.starting_at(place.with_address(place.address() + 1));
    inside
        .filter(|item| item.owner.kind == OwnerKind::Variable)
        .find_map(|item| item.label.as_ref())
}

fn text_with_tenant(
    index: &Index,
    place: Place,
    [opcode, operand]: [u8; 2],
    tenant: Option<&String>,
) -> String {
    let Some(instruction) = Instruction::decode(opcode) else {
        return format!(".byte 0x{opcode:02X}");
    };
    let target = index.target(place, operand);
    let operand = match instruction.mode() {
        Some(Mode::LP) => {
            let is_access = instruction.reads_memory() || instruction.writes_memory();
            let name = index.name(target, |item| item.is_instruction() != is_access);
            name.unwrap_or_else(|| format!("0x{:02X}", target.address()))
        }
        Some(Mode::P) => {
            let next = index.instruction_at(place.with_address(place.address() + 2));
            let is_printed =
                next.is_some_and(|next| next.content.stored() == [Instruction::Out.opcode()]);
            let in_bank = matches!(place, Place::Bank { .. });
            match operand {
                b'\n' | b' '..=b'~' if is_printed && !in_bank => {
                    format!("'{}'", [operand].escape_ascii())
                }
                _ => operand.to_string(),
            }
        }
        _ => return instruction.to_string(),
    };
    match tenant {
        Some(name) => format!("{instruction} {name}: {operand}"),
        None => format!("{instruction} {operand}"),
    }
}

struct Printer<'a> {
    index: &'a Index<'a>,
    lines: Vec<Line>,
    defined: FxHashSet<String>,
}

impl Printer<'_> {
    fn banked(&mut self, image: &BankedImage) {
        self.directive(format!(".store {}", image.store_size));
        for (number, bank) in image.banks.iter().enumerate() {
            self.directive(format!(".bank {number}"));
            for cell in &bank.cells {
                self.directive(format!(".cell 0x{:02X}, 0x{:04X}", cell.ram, cell.store));
            }
            self.section(Place::Bank { bank: number as u16, address: 0 }, &bank.ram);
        }
        for segment in &image.segments {
            self.directive(format!(".far 0x{:04X}", segment.address));
            self.section(Place::Far(segment.address), &segment.bytes);
        }
    }

    fn section(&mut self, start: Place, bytes: &[u8]) {
        let place_at = |offset: usize| start.with_address(start.address() + offset as u32);
        let (mut offset, mut printed) = (0, 0);
        let mut data: Option<(&Item, usize)> = None;
        while offset < bytes.len() {
            let place = place_at(offset);
            let is_data = |item: &&Item| matches!(item.content, Content::Data(_));
            let begun = self.index.starting_at(place).filter(is_data);
            let begun = begun.map(|item| (item, offset + item.content.len() as usize));
            data = begun.chain(data).filter(|&(_, end)| end > offset).max_by_key(|&(_, end)| end);
            let code = self.index.instruction_at(place);
            if code.is_none()
                && data.is_none()
                && bytes[offset] == 0
                && !matches!(start, Place::Far(_))
            {
                offset += 1;
                continue;
            }
            if printed < offset {
                self.directive(format!(".org 0x{:02X}", place.address()));
            }
            let rest = &bytes[offset..];
            let size = Instruction::decode(rest[0]).map_or(1, Instruction::size);
            let (text, length, item) = if code.is_some() && size <= rest.len() {
                let tenant = tenant(self.index, place, rest[0]);
                let tenant = tenant.filter(|&label| self.defined.insert(label.clone()));
                (text_with_tenant(self.index, place, [rest[0], rest[size - 1]], tenant), size, code)
            } else {
                let continues = |&next: &usize| {
                    let is_inside = data.map_or(bytes[next] != 0, |(_, end)| next < end);
                    let is_boundary = |item: &Item| !matches!(item.content, Content::Reserved(_));
                    is_inside && !self.index.starting_at(place_at(next)).any(is_boundary)
                };
                let more =
                    (offset + 1..bytes.len()).take(CHARACTERS_PER_LINE).take_while(continues);
                let is_string = data.is_some_and(|(item, _)| item.owner.kind == OwnerKind::String);
                let (text, length) = data_text(&rest[..1 + more.count()], is_string);
                (text, length, data.map(|(item, _)| item))
            };
            self.push(place, text, &rest[..length], item.and_then(|item| item.span));
            offset += length;
            printed = offset;
        }
    }

    /// Adds a line under the labels of its place. A short label shares the line.
    fn push(&mut self, place: Place, text: String, bytes: &[u8], span: Option<Span>) {
        // What else starts inside the line, such as a string's shared end, is named just above its bytes.
        let index = self.index;
        let inner =
            (1..bytes.len() as u32).map(|offset| place.with_address(place.address() + offset));
        let inner = inner.flat_map(|place| index.starting_at(place));
        self.lines.extend(inner.filter_map(|item| constant(item, &mut self.defined)));
        let labels = self.index.starting_at(place).filter_map(|item| item.label.as_ref());
        let labels = labels.filter(|&label| self.defined.insert(label.clone()));
        let mut labels: Vec<String> = labels.map(|label| format!("{label}:")).collect();
        let beside = labels.pop_if(|label| label.chars().count() < 8).unwrap_or_default();
        self.lines.extend(labels.into_iter().map(|text| Line { text, ..Line::default() }));
        let text = format!("{beside:8}{text}");
        self.lines.push(Line { text, place: Some(place), bytes: bytes.to_vec(), span });
    }

    fn directive(&mut self, text: String) {
        self.lines.push(Line { text: format!("{:8}{text}", ""), ..Line::default() });
    }
}

/// A `.byte` line for the first of these bytes, and how many it took.
fn data_text(bytes: &[u8], is_string: bool) -> (String, usize) {
    let is_text = |byte: &u8| is_string && matches!(byte, b' '..=b'~' | b'\n' | b'\t');
    let (mut parts, mut taken) = (vec![], 0);
    while taken < bytes.len() && parts.len() < BYTES_PER_LINE {
        let run = bytes[taken..].iter().take_while(|byte| is_text(byte)).count();
        parts.push(match (run, bytes[taken]) {
            (0, 0) => "0".to_owned(),
            (0, byte) => format!("0x{byte:02X}"),
            _ => format!("\"{}\"", bytes[taken..][..run].escape_ascii()),
        });
        taken += run.max(1);
    }
    (format!(".byte {}", parts.join(", ")), taken)
}
