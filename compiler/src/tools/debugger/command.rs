//! The debugger's commands, their help and their parser.

use crate::object::assemble::{nearest, unescape};
use crate::object::map::Place;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Move(Direction, Stride, u64),
    Goto(u64),
    Restart,
    Break(Location),
    Watch(Cell),
    Stops,
    Delete(Option<u64>),
    Registers,
    Memory(Option<Cell>, Option<u64>),
    Stack,
    Calls,
    Variables,
    Print(Cell),
    Output,
    List,
    Code,
    Input(Vec<u8>),
    EndInput,
    Interrupt(u8),
    Help,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// How far one move goes, unless a breakpoint or a watch comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stride {
    Instruction,
    Line,
    /// A line of this call, or of its caller.
    LineOver,
    OutOfCall,
    Unbounded,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Line { file: Option<String>, number: usize },
    Name(String),
    Address(Place),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell {
    Name(String),
    Address(Place),
}

/// Each command's names, its arguments and what it does.
const COMMANDS: [(&str, &str, &str); 27] = [
    ("step s", "[N]", "run to the next source line, into calls"),
    ("next n", "[N]", "run to the next source line, over calls"),
    ("stepi si", "[N]", "run one instruction"),
    ("finish f", "", "run until this call returns"),
    ("continue c run", "[N]", "run to a breakpoint, a watch or the end"),
    ("back rs reverse-step", "[N]", "go back to the previous source line"),
    ("backi rsi reverse-stepi", "[N]", "go back one instruction"),
    ("rewind rc reverse-continue", "[N]", "go back to a breakpoint, a watch or the start"),
    ("goto", "STEP", "go to a step by its number"),
    ("restart", "", "go back to the start"),
    (
        "break b",
        "[WHERE]",
        "stop at 12, lib.lsp:12, a function, a label or an address; alone, list",
    ),
    ("watch w", "CELL", "stop when a variable, a label or an address changes"),
    ("delete d", "[N]", "remove one breakpoint or watch, or all"),
    ("registers r regs", "", "show the registers and flags"),
    ("memory m x", "[CELL [N]]", "show all of RAM, or N bytes from a name or an address"),
    ("stack", "", "show the bytes on the stack"),
    ("calls bt backtrace where", "", "show the calls in progress"),
    ("vars v", "", "show the variables"),
    ("print p", "CELL", "show a variable, a label or an address"),
    ("output o", "", "show the output so far"),
    ("list l", "", "show the source around this line"),
    ("code disasm", "", "show the next instructions"),
    ("input i", "TEXT", "supply a line of input; in double quotes, exact bytes with escapes"),
    ("eof", "", "end the input"),
    ("interrupt", "[BYTE]", "raise an external interrupt"),
    ("help h ?", "", "show this list"),
    ("quit q exit", "", "leave"),
];

pub fn help() -> String {
    let row = |&(names, arguments, text): &(&str, &str, &str)| {
        let mut names = names.split(' ');
        let usage = format!("{} {arguments}", names.next().unwrap_or_default());
        format!(
            "{usage:18} {:4} {text}\n",
            names.next().filter(|short| short.len() < 4).unwrap_or("")
        )
    };
    COMMANDS.iter().map(row).collect::<String>()
        + "An address is hexadecimal: 0x2A in RAM, 3:2A in bank 3, @01F0 in the store.\n"
}

pub fn parse(line: &str) -> Result<Command, String> {
    use Direction::*;
    let line = line.trim();
    let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let Some((names, usage, _)) =
        COMMANDS.iter().find(|row| row.0.split(' ').any(|name| name == word))
    else {
        let names = COMMANDS.iter().flat_map(|row| row.0.split(' ')).filter(|name| name.len() > 2);
        let hint = nearest(word, names)
            .map_or("try `help`".into(), |near| format!("did you mean `{near}`?"));
        return Err(format!("unknown command `{word}`: {hint}"));
    };
    let name = names.split(' ').next().unwrap_or_default();
    let arguments: Vec<&str> = rest.split_whitespace().collect();
    let go = |direction, stride| match arguments[..] {
        [] => Ok(Command::Move(direction, stride, 1)),
        _ => match number(rest.trim())? {
            0 => Err("a count is 1 or more".to_owned()),
            count => Ok(Command::Move(direction, stride, count)),
        },
    };
    Ok(match (name, &arguments[..]) {
        ("step", _) => go(Forward, Stride::Line)?,
        ("next", _) => go(Forward, Stride::LineOver)?,
        ("stepi", _) => go(Forward, Stride::Instruction)?,
        ("finish", []) => go(Forward, Stride::OutOfCall)?,
        ("continue", _) => go(Forward, Stride::Unbounded)?,
        ("back", _) => go(Backward, Stride::Line)?,
        ("backi", _) => go(Backward, Stride::Instruction)?,
        ("rewind", _) => go(Backward, Stride::Unbounded)?,
        ("goto", [step]) => Command::Goto(number(step)?),
        ("restart", []) => Command::Restart,
        ("break", []) => Command::Stops,
        ("break", [place]) => Command::Break(location(place)?),
        ("watch", [what]) => Command::Watch(cell(what)?),
        ("delete", []) => Command::Delete(None),
        ("delete", [which]) => Command::Delete(Some(number(which)?)),
        ("registers", []) => Command::Registers,
        ("memory", []) => Command::Memory(None, None),
        ("memory", [from]) => Command::Memory(Some(cell(from)?), None),
        ("memory", [from, count]) => Command::Memory(Some(cell(from)?), Some(number(count)?)),
        ("stack", []) => Command::Stack,
        ("calls", []) => Command::Calls,
        ("vars", []) => Command::Variables,
        ("print", [what]) => Command::Print(cell(what)?),
        ("output", []) => Command::Output,
        ("list", []) => Command::List,
        ("code", []) => Command::Code,
        ("input", _) => Command::Input(input(rest.trim())?),
        ("eof", []) => Command::EndInput,
        ("interrupt", []) => Command::Interrupt(0),
        ("interrupt", [byte]) => {
            Command::Interrupt(number(byte)?.try_into().or(Err("a byte is from 0 to 255"))?)
        }
        ("help", _) => Command::Help,
        ("quit", []) => Command::Quit,
        _ => return Err(format!("usage: {name} {usage}").trim_end().to_owned()),
    })
}

fn number(text: &str) -> Result<u64, String> {
    let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |digits| (digits, 16));
    u64::from_str_radix(digits, radix).map_err(|_| format!("`{text}` is not a number"))
}

/// `None` if the text does not look like an address.
fn address(text: &str) -> Option<Result<Place, String>> {
    let byte = |digits: &str| u8::from_str_radix(digits.trim_start_matches("0x"), 16).ok();
    let place = if let Some(digits) = text.strip_prefix('@') {
        u32::from_str_radix(digits, 16).ok().map(Place::Far)
    } else if text.starts_with("0x") {
        byte(text).map(|address| Place::Ram(address.into()))
    } else {
        let (bank, address) = text.split_once(':')?;
        let bank = bank.parse().ok()?;
        byte(address).map(|address| Place::Bank { bank, address })
    };
    Some(place.ok_or_else(|| format!("`{text}` is not an address")))
}

fn location(text: &str) -> Result<Location, String> {
    if let Some(place) = address(text) {
        return place.map(Location::Address);
    }
    let (file, line) =
        text.rsplit_once(':').map_or((None, text), |(file, line)| (Some(file), line));
    Ok(match line.parse() {
        Ok(number) => Location::Line { file: file.map(str::to_owned), number },
        Err(_) => Location::Name(text.to_owned()),
    })
}

fn cell(text: &str) -> Result<Cell, String> {
    match (address(text), text.parse::<u8>()) {
        (Some(place), _) => place.map(Cell::Address),
        (None, Ok(address)) => Ok(Cell::Address(Place::Ram(address.into()))),
        (None, Err(_)) => Ok(Cell::Name(text.to_owned())),
    }
}

fn input(text: &str) -> Result<Vec<u8>, String> {
    match text.strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
        Some(body) => unescape(body).map_err(str::to_owned),
        None => Ok(format!("{text}\n").into()),
    }
}
