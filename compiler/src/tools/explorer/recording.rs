//! A run, recorded so that the page can play it in both directions.

use super::forms::file_number;
use super::{hex, hex_digit};
use crate::object::host::{Computer, End};
use crate::tools::debugger::{Timeline, in_hand};
use crate::tools::view::View;
use serde::Serialize;
use tiny_lemon_vm::State;

/// Reading the variables takes time for each in the program, and data may be long.
const MOST_LINES_WITH_VARIABLES: usize = 5000;

#[derive(Serialize)]
pub struct Recording {
    limit: u64,
    /// How the run ended, as a phrase.
    end: String,
    input: Vec<u8>,
    output: Vec<u8>,
    /// The first frame is the machine as loaded.
    frames: Vec<Frame>,
    /// The variables at the start of a line, by its step, wherever they have changed.
    variables: Vec<(u64, String)>,
}

/// As a list: the registers in hexadecimal, the bank, the counts of bytes read and written, the
/// changes, the depth of calls, and the file and line that have just been reached, if any have.
#[derive(Serialize)]
struct Frame(String, Option<u16>, usize, usize, String, usize, Option<(usize, usize)>);

impl Recording {
    pub fn of<'a>(view: &'a View<'a>, computer: Computer, input: Vec<u8>, limit: u64) -> Self {
        let mut timeline = Timeline::new(view, computer, Some(input.clone()));
        let (mut frames, mut before) = (vec![], State::default());
        let (mut variables, mut lines) = (Vec::<(u64, String)>::new(), 0);
        loop {
            let (now, after) = (&timeline.now, timeline.now.computer.state());
            let line = now.calls.line().filter(|_| now.starts_line);
            frames.push(Frame(
                hex(after.registers),
                now.computer.bank(),
                now.reads.min(input.len()),
                timeline.output().len(),
                changes(&before, after),
                now.calls.depth,
                line.map(|line| (file_number(view.sources, line.file), line.number)),
            ));
            lines += usize::from(line.is_some());
            if line.is_some() && lines <= MOST_LINES_WITH_VARIABLES {
                let is_last = lines == MOST_LINES_WITH_VARIABLES;
                let text =
                    if is_last { "not recorded this far".into() } else { in_hand(view, now) };
                if variables.last().map_or("", |last| &last.1) != text {
                    variables.push((timeline.steps(), text));
                }
            }
            before = after.clone();
            if timeline.steps() == limit || timeline.step().is_err() {
                break;
            }
        }
        let end = timeline
            .now
            .end
            .map_or("the recording stops here, and the program goes on".into(), phrase);
        Self { limit, end, input, output: timeline.output().to_vec(), frames, variables }
    }
}

pub fn phrase(end: End) -> String {
    if let End::Fault(fault) = end { format!("fault: {fault}") } else { end.to_string() }
}

/// Five hexadecimal digits a byte: its address, with the stack from 100, and the bits that flipped.
fn changes(before: &State, after: &State) -> String {
    let mut text = String::new();
    for (old, new, page) in [(&before.ram, &after.ram, 0), (&before.stack, &after.stack, 1)] {
        if old != new {
            for at in (0..=u8::MAX).filter(|&at| old[usize::from(at)] != new[usize::from(at)]) {
                text.push(hex_digit(page));
                text += &hex([at, old[usize::from(at)] ^ new[usize::from(at)]]);
            }
        }
    }
    text
}
