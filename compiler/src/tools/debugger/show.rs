//! What the debugger shows of the machine at one moment.

use super::command::Cell;
use super::frame::arguments;
use super::timeline::{Moment, Timeline};
use super::variables;
use crate::object::map::usage::bytes;
use crate::object::map::{Owner, Place, RAM_BYTES};
use crate::tools::trace::{Step, registers};
use crate::tools::view::{SourceLine, View};
use std::fmt::Write;
use tiny_lemon_vm::isa::{Instruction, Register};

const ROW: u32 = 16;
const MAX_MEMORY: u64 = 4096;
const CONTEXT_LINES: usize = 4;
const CODE_LINES: usize = 8;
const MAX_CALLS: usize = 20;
const MAX_DEEP_BYTES: usize = 64;

pub struct Show<'m, 'a> {
    pub view: &'a View<'a>,
    pub timeline: &'m Timeline<'a>,
    pub now: &'m Moment<'a>,
}

impl Show<'_, '_> {
    /// The source line in hand, and the next instruction.
    pub fn position(&self) -> String {
        let Step { place, bytes, .. } = Step::next(&self.now.computer);
        let (steps, instruction) = (self.now.computer.steps(), self.view.instruction(place, bytes));
        let owner =
            self.view.owner_at(place).map_or(String::new(), |owner| format!(" in {}", owner.name));
        let source = self.line(0).map(|line| self.quoted(line));
        format!("{}  step {steps}, at {place}{owner}: {instruction}\n", source.unwrap_or_default())
    }

    pub fn registers(&self) -> String {
        let state = self.now.computer.state();
        let bank = self.now.computer.bank().map_or(String::new(), |bank| format!(" bank={bank}"));
        format!("P={:02X} {}{bank}\n", state[Register::P], registers(state))
    }

    pub fn memory(&self, from: Option<&Cell>, count: Option<u64>) -> Result<String, String> {
        let (start, length) = match from {
            None => (Place::Ram(0), RAM_BYTES as u32),
            Some(cell) => variables::extent(cell, self.view, self.now)?,
        };
        let count = count.unwrap_or(length.max(ROW).into()).min(MAX_MEMORY) as u32;
        let end = if matches!(start, Place::Far(_)) { u32::MAX } else { RAM_BYTES as u32 };
        let addresses = (start.address()..end).take(count as usize);
        let bytes: Vec<u8> =
            addresses.map_while(|at| self.now.computer.read(start.with_address(at))).collect();
        Ok(rows(&bytes, |offset| start.with_address(start.address() + offset).to_string()))
    }

    pub fn stack(&self) -> String {
        let state = self.now.computer.state();
        let used = &state.stack[..usize::from(state[Register::S])];
        let mut text = format!("{} on the stack, oldest first\n", bytes(used.len() as u32));
        text += &rows(used, |offset| format!("{offset:02X}"));
        if let Some(deep) = self.now.computer.devices.memory.as_ref().map(|memory| memory.stack()) {
            let hidden = deep.len().saturating_sub(MAX_DEEP_BYTES);
            _ = writeln!(text, "{} on the deep stack", bytes(deep.len() as u32));
            text += &rows(&deep[hidden..], |offset| format!("{:05X}", hidden + offset as usize));
        }
        text
    }

    /// The calls around the chosen one.
    pub fn calls(&self, chosen: usize) -> String {
        let (first, count) = (chosen.saturating_sub(MAX_CALLS / 2), self.now.calls.depth + 1);
        let rows = (first..count).take(MAX_CALLS).map(|number| self.call(number));
        let mut text: String = rows.collect();
        if count > first + MAX_CALLS {
            _ = writeln!(text, "and {} more", count - first - MAX_CALLS);
        }
        text
    }

    fn call(&self, number: usize) -> String {
        let mut frames = self.now.calls.frames(self.now.place());
        let (place, progress) = frames.nth(number).expect("the call is in progress");
        let name = progress.function.map_or("?", |Owner { name, .. }| name);
        let line =
            progress.line.map_or(String::new(), |line| format!(", {}", self.view.position(line)));
        format!(
            "#{number} {name}{} at {place}{line}\n",
            arguments(self.view, self.timeline, &progress)
        )
    }

    /// One call, and the line at which it waits.
    pub fn frame(&self, number: usize) -> String {
        self.call(number) + &self.line(number).map_or(String::new(), |line| self.quoted(line))
    }

    fn line(&self, call: usize) -> Option<SourceLine> {
        self.now.calls.frames(self.now.place()).skip(call).find_map(|(_, progress)| progress.line)
    }

    fn quoted(&self, line: SourceLine) -> String {
        format!("{}  {}\n", self.view.position(line), self.view.text(line).trim())
    }

    pub fn source(&self, call: usize) -> Result<String, String> {
        let here = self.line(call).ok_or("there is no source line here: try `code`")?;
        let last = self.view.sources.file(here.file).text.lines().count();
        let first = here.number.saturating_sub(CONTEXT_LINES).max(1);
        let row = |number| {
            let mark = if number == here.number { '>' } else { ' ' };
            let row =
                format!("{mark}{number:4}  {}", self.view.text(SourceLine { number, ..here }));
            row.trim_end().to_owned() + "\n"
        };
        Ok((first..=last.min(here.number + CONTEXT_LINES)).map(row).collect())
    }

    pub fn code(&self) -> String {
        let (state, here) = (self.now.computer.state(), self.now.place());
        let (mut text, mut address) = (String::new(), state[Register::P]);
        for row in 0..CODE_LINES {
            let bytes = [address, address.wrapping_add(1)].map(|at| state.ram[usize::from(at)]);
            let place = here.with_address(address.into());
            if row > 0 && self.view.index.instruction_at(place).is_none() {
                break;
            }
            let (instruction, origin) =
                (self.view.instruction(place, bytes), self.view.origin(place));
            let line =
                format!("{} {place}  {instruction:20} {origin}", if row == 0 { '>' } else { ' ' });
            _ = writeln!(text, "{}", line.trim_end());
            address = address
                .wrapping_add(Instruction::decode(bytes[0]).map_or(1, Instruction::size) as u8);
        }
        text
    }
}

/// A hex dump. `address` names the row that begins at an offset.
fn rows(bytes: &[u8], address: impl Fn(u32) -> String) -> String {
    let row = |(row, number): (&[u8], u32)| {
        let hex: String = row.iter().map(|byte| format!("{byte:02X} ")).collect();
        let look = |&byte: &u8| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' };
        format!(
            "{}  {hex:48} {}\n",
            address(number * ROW),
            row.iter().map(look).collect::<String>()
        )
    };
    bytes.chunks(ROW as usize).zip(0..).map(row).collect()
}
