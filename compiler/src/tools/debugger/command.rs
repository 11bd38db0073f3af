//! The debugger's commands, their help and their parser.

use crate::object::assemble::{nearest, unescape};
use crate::object::map::Place;
use std::cmp::Ordering;

#[derive(Clone, Debug)]
pub enum Command {
    Move(Direction, Stride, u64),
    Goto(u64),
    Restart,
    Break(Location, Option<Comparison>),
    Watch(Cell, Option<Comparison>),
    Stops,
    Delete(Option<u64>),
    Registers,
    Memory(Option<Cell>, Option<u64>),
    Stack,
    Calls,
    Up(u64),
    Down(u64),
    Frame(Option<u64>),
    Set(Cell, i32),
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

#[derive(Clone, Debug)]
pub struct Comparison {
    pub terms: [Term; 2],
    pub relation: Relation,
}

#[derive(Clone, Debug)]
pub enum Term {
    Number(i32),
    Cell(Cell),
}

/// A sign, and the test that it stands for.
type Relation = (&'static str, fn(Ordering) -> bool);

const RELATIONS: [Relation; 7] = [
    ("=", Ordering::is_eq),
    ("==", Ordering::is_eq),
    ("!=", Ordering::is_ne),
    ("<", Ordering::is_lt),
    ("<=", Ordering::is_le),
    (">", Ordering::is_gt),
    (">=", Ordering::is_ge),
];

/// Each command's names, its arguments and what it does.
const COMMANDS: [(&str, &str, &str); 31] = [
    ("step s", "[N]", "run to the next source line, into calls"),
    ("next n", "[N]", "run to the next source line, over calls"),
    ("stepi si", "[N]", "run one instruction"),
    ("finish f", "", "run until this call returns, and show its result"),
    ("continue c run", "[N]", "run to a breakpoint, a watch or the end"),
    ("back rs reverse-step", "[N]", "go back to the previous source line"),
    ("backi rsi reverse-stepi", "[N]", "go back one instruction"),
    ("rewind rc reverse-continue", "[N]", "go back to a breakpoint, a watch or the start"),
    ("goto", "STEP", "go to a step by its number"),
    ("restart", "", "go back to the start"),
    (
        "break b",
        "[WHERE [if TEST]]",
        "stop at 12, lib.lsp:12, a function, a label or an address; alone, list",
    ),
    (
        "watch w",
        "CELL [if TEST]",
        "stop when a variable, a register, a label or an address changes",
    ),
    ("delete d", "[N]", "remove one breakpoint or watch, or all"),
    ("registers r regs", "", "show the registers and flags"),
    ("memory m x", "[CELL [N]]", "show all of RAM, or N bytes from a name or an address"),
    ("stack", "", "show the bytes on the stack"),
    ("calls bt backtrace where", "", "show the calls in progress, with their arguments"),
    ("up", "[N]", "look at the caller, for `vars`, `print` and `list`"),
    ("down", "[N]", "look at the call that this one made"),
    ("frame", "[N]", "look at a call by its number"),
    ("vars v", "", "show the variables"),
    ("print p", "CELL", "show a variable, a register, a label or an address"),
    ("set", "CELL VALUE", "change one of those"),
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
            "{usage:23} {:4} {text}\n",
            names.next().filter(|short| short.len() < 4).unwrap_or("")
        )
    };
    COMMANDS.iter().map(row).collect::<String>()
        + "An address is hexadecimal: 0x2A in RAM, 3:2A in bank 3, @01F0 in the store.\n"
        + "A test compares two of: a number, a variable, a register, [ADDRESS]. So `break 4 if n <= 2`.\n"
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
        ("break", [place]) => Command::Break(location(place)?, None),
        ("break", [place, "if", test @ ..]) => {
            Command::Break(location(place)?, Some(comparison(test)?))
        }
        ("watch", [what]) => Command::Watch(cell(what)?, None),
        ("watch", [what, "if", test @ ..]) => Command::Watch(cell(what)?, Some(comparison(test)?)),
        ("delete", []) => Command::Delete(None),
        ("delete", [which]) => Command::Delete(Some(number(which)?)),
        ("registers", []) => Command::Registers,
        ("memory", []) => Command::Memory(None, None),
        ("memory", [from]) => Command::Memory(Some(cell(from)?), None),
        ("memory", [from, count]) => Command::Memory(Some(cell(from)?), Some(number(count)?)),
        ("stack", []) => Command::Stack,
        ("calls", []) => Command::Calls,
        ("up", []) => Command::Up(1),
        ("up", [count]) => Command::Up(number(count)?),
        ("down", []) => Command::Down(1),
        ("down", [count]) => Command::Down(number(count)?),
        ("frame", []) => Command::Frame(None),
        ("frame", [which]) => Command::Frame(Some(number(which)?)),
        ("set", [what, value] | [what, "=", value]) => Command::Set(
            cell(what)?,
            integer(value).ok_or(format!("`{value}` is not a 32-bit number"))?,
        ),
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

/// A number with a sign, or a character as Lisp or assembly writes it.
fn integer(text: &str) -> Option<i32> {
    let quoted = text.strip_prefix('\'').and_then(|text| text.strip_suffix('\''));
    if let Some(&[byte]) =
        quoted.or(text.strip_prefix("#\\")).and_then(|text| unescape(text).ok()).as_deref()
    {
        return Some(byte.into());
    }
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    (sign * i128::from(number(digits).ok()?)).try_into().ok()
}

/// `n < 2`, or as in Lisp, `(< n 2)`.
fn comparison(words: &[&str]) -> Result<Comparison, String> {
    let usage =
        || "a test is such as `n < 2` or `(< n 2)`, with spaces between its parts".to_owned();
    let &[first, second, third] = words else { return Err(usage()) };
    let (sign, left, right) = match first.strip_prefix('(').zip(third.strip_suffix(')')) {
        Some((sign, right)) => (sign, second, right),
        None => (second, first, third),
    };
    let term = |text: &str| match text.strip_prefix('[').and_then(|text| text.strip_suffix(']')) {
        Some(inside) => cell(inside).map(Term::Cell),
        None => integer(text)
            .map_or_else(|| cell(text).map(Term::Cell), |number| Ok(Term::Number(number))),
    };
    let relation = RELATIONS.into_iter().find(|relation| relation.0 == sign).ok_or_else(usage)?;
    Ok(Comparison { terms: [term(left)?, term(right)?], relation })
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
