//! Puts bytes where they belong, in RAM, a bank or the store, and refuses what lies outside.

use super::expression::Expression;
use super::statement::{Kind, Statement};
use super::symbols::Layout;
use crate::object::Target;
use crate::object::map::{Place, RAM_BYTES, Space};
use crate::support::diagnostic::Diagnostic;
use tiny_lemon_vm::devices::image::{Bank, BankedImage, Cell, MAX_BANKS, MAX_STORE, Segment};

type Checked<T> = Result<T, Box<Diagnostic>>;

/// The image so far. A bare program is kept as its only bank.
pub struct Sections<'a> {
    statements: &'a [Statement],
    layout: &'a Layout<'a>,
    image: BankedImage,
    is_banked: bool,
    banks_begun: u32,
    /// Where the next bytes go. `Ram` in a banked program means that no section has begun.
    space: Space,
}

impl<'a> Sections<'a> {
    pub fn new(statements: &'a [Statement], layout: &'a Layout<'a>, target: Target) -> Self {
        let has_banks = statements.iter().any(|statement| statement.kind.is_banked());
        let is_banked = has_banks || target == Target::Banked;
        // On the banked target, a program that names no bank is bank 0.
        let space = if is_banked && !has_banks { Space::Bank(0) } else { Space::Ram };
        let image = BankedImage { banks: vec![empty_bank()], ..BankedImage::default() };
        Self { statements, layout, image, is_banked, banks_begun: 0, space }
    }

    /// Carries out one statement, whose encoding is `bytes`, and says where it began.
    pub fn put(&mut self, index: usize, bytes: &[u8]) -> Checked<Place> {
        let start = self.layout.addresses[index] as u32;
        let place = match self.space {
            Space::Ram => Place::Ram(start),
            Space::Bank(bank) => Place::Bank { bank, address: start as u8 },
            Space::Far => Place::Far(start),
        };
        match &self.statements[index].kind {
            Kind::Constant(..) => {}
            Kind::Bank(number) => self.begin_bank(index, number)?,
            Kind::Cell(addresses) => self.add_cell(index, addresses)?,
            Kind::Store(size) => self.grow_store(self.at_most(index, size, MAX_STORE)?),
            Kind::Far(address) => {
                let address = self.at_most(index, address, MAX_STORE)?;
                self.grow_store(address);
                self.space = Space::Far;
                self.begin_segment(address);
            }
            _ => {
                let end = self.checked_end(index)?;
                self.write(start, end, bytes);
            }
        }
        Ok(place)
    }

    pub fn into_image(self) -> Vec<u8> {
        if self.is_banked {
            return self.image.encode();
        }
        let ram = &self.image.banks[0].ram;
        ram[..ram.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)].to_vec()
    }

    fn write(&mut self, start: u32, end: u32, bytes: &[u8]) {
        if self.space != Space::Far {
            self.bank().ram[start as usize..][..bytes.len()].copy_from_slice(bytes);
            return;
        }
        self.grow_store(end);
        match self.image.segments.last_mut() {
            _ if bytes.is_empty() => {}
            Some(last) if last.address + last.bytes.len() as u32 == start => {
                last.bytes.extend(bytes)
            }
            _ => self.image.segments.push(Segment { address: start, bytes: bytes.to_vec() }),
        }
    }

    fn begin_segment(&mut self, address: u32) {
        self.image.segments.push(Segment { address, bytes: vec![] });
    }

    fn begin_bank(&mut self, index: usize, number: &Expression) -> Checked<()> {
        let expected = self.banks_begun;
        if self.at_most(index, number, MAX_BANKS as u32 - 1)? != expected {
            let error = Diagnostic::error("banks must be numbered in order, from 0");
            return Err(error.label(number.span, format!("expected {expected}")).into());
        }
        self.image.banks.resize_with(expected as usize + 1, empty_bank);
        self.space = Space::Bank(expected as u16);
        self.banks_begun += 1;
        Ok(())
    }

    fn add_cell(&mut self, index: usize, [in_ram, in_store]: &[Expression; 2]) -> Checked<()> {
        let ram = self.at_most(index, in_ram, u8::MAX.into())? as u8;
        let store = self.at_most(index, in_store, MAX_STORE - 1)?;
        if !matches!(self.space, Space::Bank(_)) || self.bank().cells.len() == RAM_BYTES {
            let error = Diagnostic::error("a cell belongs to a bank, which has at most 256");
            return Err(error.label(in_ram.span, "there is no place for this one").into());
        }
        self.grow_store(store + 1);
        self.bank().cells.push(Cell { ram, store });
        Ok(())
    }

    /// Addresses must never go back, nor run past the end of their space.
    fn checked_end(&self, index: usize) -> Checked<u32> {
        let Statement { kind, span, .. } = &self.statements[index];
        let (start, end) = (self.layout.addresses[index], self.layout.addresses[index + 1]);
        let (what, holder, room) = match self.space {
            Space::Ram => ("program", "RAM", RAM_BYTES as i64),
            Space::Bank(_) => ("bank", "RAM", RAM_BYTES as i64),
            Space::Far => ("data", "the store", MAX_STORE.into()),
        };
        let error = if self.is_banked && self.space == Space::Ram {
            Diagnostic::error("this lies in no bank")
                .label(*span, "the program is banked")
                .help("write `.bank 0` before it")
        } else if end < start && matches!(kind, Kind::Org(_)) {
            Diagnostic::error("`.org` cannot go back")
                .label(*span, format!("this is address {end}, and the {what} has reached {start}"))
                .help("put the parts in order of address, or shorten what comes before")
        } else if end < start {
            Diagnostic::error("a count of bytes cannot be negative")
                .label(*span, format!("this is {}", end.saturating_sub(start)))
        } else if end > room {
            let starts_section = |s: &Statement| matches!(s.kind, Kind::Bank(_) | Kind::Far(_));
            let rest = self.statements[index..].iter().take_while(|s| !starts_section(s)).count();
            let needed = self.layout.addresses[index + rest].max(end);
            Diagnostic::error(format!(
                "the {what} does not fit: it needs {needed} bytes, and {holder} has {room}"
            ))
            .label(*span, format!("{holder} ends here"))
        } else {
            return Ok(end as u32);
        };
        Err(error.into())
    }

    fn at_most(&self, index: usize, operand: &Expression, most: u32) -> Checked<u32> {
        let value = self.layout.value(index, operand);
        u32::try_from(value).ok().filter(|&value| value <= most).ok_or_else(|| {
            let label = format!("this is {value}, and must be from 0 to {most}");
            Diagnostic::error("number out of range").label(operand.span, label).into()
        })
    }

    fn grow_store(&mut self, size: u32) {
        self.image.store_size = self.image.store_size.max(size);
    }

    fn bank(&mut self) -> &mut Bank {
        self.image.banks.last_mut().expect("there is always a bank 0")
    }
}

fn empty_bank() -> Bank {
    Bank { ram: [0; RAM_BYTES], cells: vec![] }
}
