//! MyCpu's binary format. A binary is compiled by way of its disassembly, so messages and the
//! debugger have lines to show.
//!
//! ```text
//! header       "EASY", the version in 3 bytes, 1 if packed, the plain code's length in 4 bytes
//! instruction  a command, then a register if bit 6 is set, then a constant if bit 5 is
//! ```
//!
//! Each part is a little-endian cell of 4 bytes, except that a packed command is one byte.

use super::code::Op;
use super::mycpu::{MNEMONICS, Mnemonic, Operand, REGISTERS};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

const SIGNATURE: &[u8] = b"EASY";
const VERSION: u32 = 4;
const HEADER_BYTES: usize = 12;
const CELL_BYTES: usize = 4;
/// The most that the real loader takes, in plain form.
const MAX_LENGTH: usize = 16384;
/// The most that the real assembler writes, in either form.
const MAX_WRITTEN: usize = 4096;

const OPERATION: i32 = 0x1F;
const HAS_CONSTANT: i32 = 0x20;
const HAS_REGISTER: i32 = 0x40;
const IN_MEMORY: i32 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain,
    Packed,
}

/// An instruction: the index of its mnemonic, and its operand. A target is a constant in memory.
#[derive(Clone, Copy)]
pub struct Command {
    pub operation: usize,
    pub operand: Operand,
}

impl Command {
    pub fn cells(self) -> Vec<i32> {
        let Operand { register, constant, in_memory } = self.operand;
        let bit = |is_set: bool, bit: i32| if is_set { bit } else { 0 };
        let bits = bit(constant.is_some(), HAS_CONSTANT)
            | bit(register.is_some(), HAS_REGISTER)
            | bit(in_memory, IN_MEMORY);
        let rest = register.map(|register| register as i32).into_iter().chain(constant);
        [self.operation as i32 | bits].into_iter().chain(rest).collect()
    }

    fn mnemonic(self) -> Mnemonic {
        MNEMONICS[self.operation].1
    }

    fn target(self) -> Option<usize> {
        let jumps = matches!(self.mnemonic(), Mnemonic::Jump(_) | Mnemonic::Call);
        self.operand.constant.filter(|_| jumps).map(|cell| cell as usize)
    }

    fn goes_on(self) -> bool {
        !matches!(self.mnemonic(), Mnemonic::Jump(None) | Mnemonic::Plain(Op::Stop | Op::Return))
    }
}

/// The file that the real assembler writes, or why it writes none.
pub fn encode(commands: &[Command], form: Form) -> Result<Vec<u8>, String> {
    let (mut code, mut length) = (vec![], 0);
    for command in commands {
        for (index, cell) in command.cells().into_iter().enumerate() {
            let kept = if index == 0 && form == Form::Packed { 1 } else { CELL_BYTES };
            code.extend(&cell.to_le_bytes()[..kept]);
            length += CELL_BYTES as u32;
        }
    }
    if code.len() > MAX_WRITTEN {
        return Err(format!(
            "it needs {} bytes, and a MyCpu binary holds {MAX_WRITTEN}",
            code.len()
        ));
    }
    let version = VERSION | u32::from(form == Form::Packed) << 24;
    Ok([SIGNATURE, &version.to_le_bytes(), &length.to_le_bytes(), &code].concat())
}

pub struct Header {
    form: Form,
    cells: usize,
}

/// `None` without the signature, and otherwise the header or what is wrong with it.
pub fn header(file: &[u8]) -> Option<Result<Header, String>> {
    let Some(&[a, b, c, packed, ref length @ ..]) =
        file.strip_prefix(SIGNATURE)?.first_chunk::<8>()
    else {
        return Some(Err("its header is cut short".into()));
    };
    let (version, length) =
        (u32::from_le_bytes([a, b, c, 0]), u32::from_le_bytes(*length) as usize);
    Some(if version != VERSION {
        Err(format!("its version is {version}, and only {VERSION} is known"))
    } else if length > MAX_LENGTH || !length.is_multiple_of(CELL_BYTES) {
        Err(format!("its length, {length}, is not a multiple of {CELL_BYTES} up to {MAX_LENGTH}"))
    } else {
        let form = if packed == 0 { Form::Plain } else { Form::Packed };
        Ok(Header { form, cells: length / CELL_BYTES })
    })
}

/// For a file that is known to be MyCpu's. Text may start with `EASY:`, but it has no zero byte.
pub fn is_binary(file: &[u8]) -> bool {
    file.starts_with(SIGNATURE) && file.contains(&0)
}

/// The text that the real disassembler prints, or how the file is damaged.
pub fn disassemble(file: &[u8]) -> Result<String, String> {
    let header = header(file).unwrap_or_else(|| Err("it does not start with `EASY`".into()))?;
    let cells = unpack(&header, &file[HEADER_BYTES..])?;
    let reached = reached(&cells)?;
    let mut in_order = vec![];
    let mut at = 0;
    while at < cells.len() {
        in_order.push(at);
        at += decode(&cells, at).map_or(1, |(_, length)| length);
    }
    // A jump may land inside an instruction. What it finds there is written after the rest.
    let mut hidden = reached;
    let mut targets = BTreeSet::new();
    in_order.iter().for_each(|at| _ = hidden.remove(at));
    for &at in in_order.iter().chain(&hidden) {
        let Ok((command, length)) = decode(&cells, at) else { continue };
        targets.extend(command.target());
        targets.extend((hidden.contains(&at) && command.goes_on()).then_some(at + length));
    }
    let labels: BTreeMap<_, _> = targets.into_iter().zip((0..).map(label)).collect();
    let mut text = String::new();
    in_order.iter().for_each(|&at| write_cell(&mut text, &cells, at, &labels));
    // Only code that never runs can name a cell that is in neither list.
    let is_written = |at: &usize| in_order.binary_search(at).is_ok() || hidden.contains(at);
    labels
        .iter()
        .filter(|(at, _)| !is_written(at))
        .for_each(|(_, name)| _ = writeln!(text, "\n{name}:\n"));
    for (index, &at) in hidden.iter().enumerate() {
        text += if index == 0 { "HLT \n" } else { "" };
        write_cell(&mut text, &cells, at, &labels);
        if let Some((_, length)) = decode(&cells, at).ok().filter(|found| found.0.goes_on()) {
            _ = writeln!(text, "JMP {}", labels[&(at + length)]);
        }
    }
    Ok(text)
}

fn unpack(header: &Header, mut bytes: &[u8]) -> Result<Vec<i32>, String> {
    let (mut cells, mut operands) = (vec![], 0);
    while cells.len() < header.cells {
        let is_byte = header.form == Form::Packed && operands == 0;
        let Some(taken) = bytes.split_off(..if is_byte { 1 } else { CELL_BYTES }) else {
            return Err(format!("it ends after {} of its {} cells", cells.len(), header.cells));
        };
        let cell = taken.iter().rfold(0, |cell, &byte| cell << 8 | i32::from(byte));
        operands = match is_byte {
            true => (cell & (HAS_CONSTANT | HAS_REGISTER)).count_ones(),
            false => operands.saturating_sub(1),
        };
        cells.push(cell);
    }
    Ok(cells)
}

/// The instruction at a cell as the real processor reads it, and its count of cells.
fn decode(cells: &[i32], at: usize) -> Result<(Command, usize), String> {
    let (bits, mut length) = (cells[at], 1);
    let operation = (bits & OPERATION) as usize;
    let bits = match MNEMONICS.get(operation).ok_or(format!("{operation} is not an operation"))?.1 {
        Mnemonic::Plain(_) => 0,
        Mnemonic::Jump(_) | Mnemonic::Call => HAS_CONSTANT,
        Mnemonic::Push | Mnemonic::Pop => bits,
    };
    let mut take = |bit: i32| {
        length += usize::from(bits & bit != 0);
        let cell = cells.get(at + length - 1).ok_or("the code ends inside an instruction")?;
        Ok::<_, String>((bits & bit != 0).then_some(*cell))
    };
    let (register, constant) = (take(HAS_REGISTER)?, take(HAS_CONSTANT)?);
    if let Some(number) = register.filter(|&number| number as usize >= REGISTERS.len()) {
        return Err(format!("{number} is not a register"));
    }
    let register = register.map(|number| number as usize);
    let operand = Operand { register, constant, in_memory: bits & IN_MEMORY != 0 };
    let command = Command { operation, operand };
    match command.target() {
        Some(target) if target > cells.len() => {
            Err(format!("the target {} lies outside the code", target as i32))
        }
        _ => Ok((command, length)),
    }
}

/// The cells at which an instruction can run. Each must hold a sound one.
fn reached(cells: &[i32]) -> Result<BTreeSet<usize>, String> {
    let (mut reached, mut pending) = (BTreeSet::new(), vec![0]);
    while let Some(at) = pending.pop() {
        if at < cells.len() && reached.insert(at) {
            let (command, length) =
                decode(cells, at).map_err(|why| format!("at cell {at}, {why}"))?;
            pending.extend(
                command.target().into_iter().chain(command.goes_on().then_some(at + length)),
            );
        }
    }
    Ok(reached)
}

fn write_cell(text: &mut String, cells: &[i32], at: usize, labels: &BTreeMap<usize, String>) {
    if let Some(name) = labels.get(&at) {
        _ = writeln!(text, "\n{name}:\n");
    }
    let command = match decode(cells, at) {
        Ok((command, _)) => command,
        Err(why) => return text.push_str(&format!("; cell {at} never runs, and {why}\n")),
    };
    let Operand { register, constant, in_memory } = command.operand;
    let operand = match (command.target(), register.map(|index| REGISTERS[index]), constant) {
        _ if matches!(command.mnemonic(), Mnemonic::Plain(_)) => String::new(),
        (Some(target), ..) => labels[&target].clone(),
        (_, Some(register), Some(constant)) => format!("{register}+{constant}"),
        (_, Some(register), None) => register.into(),
        (_, None, constant) => constant.unwrap_or(0).to_string(),
    };
    let operand = if in_memory { format!("[{operand}]") } else { operand };
    _ = writeln!(text, "{} {operand}", MNEMONICS[command.operation].0);
}

/// In base 26, with A for zero.
fn label(number: usize) -> String {
    let higher = if number < 26 { String::new() } else { label(number / 26) };
    format!("{higher}{}", char::from(b'A' + (number % 26) as u8))
}
