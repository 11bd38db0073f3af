//! The debugger: a command in, text out.

mod assign;
mod calls;
mod command;
mod condition;
mod frame;
mod lookup;
mod show;
mod stops;
mod timeline;
mod value;
mod variables;

use super::text::legible;
use super::view::View;
use crate::driver::options::OptLevel;
use crate::driver::session::Language;
use crate::object::host::{Computer, End};
use command::{Command, Direction, Stride};
use frame::Frame;
use show::Show;
use stops::Stops;
pub use timeline::Timeline;
use timeline::{Blocked, Intervention, Moment};
pub use variables::in_hand;

/// A backward move looks at this many steps first, and then at four times as many.
const FIRST_LOOK_BACK: u64 = 1024;
/// A move shows only the end of what it printed.
const MAX_SHOWN_OUTPUT: usize = 2000;

pub enum Reply {
    Moved(String),
    Shown(String),
    Refused(String),
    Quit,
}

pub struct Debugger<'a> {
    view: &'a View<'a>,
    timeline: Timeline<'a>,
    stops: Stops<'a>,
    /// The most steps that one command takes.
    patience: u64,
    level: OptLevel,
    has_lines: bool,
    /// The depth of calls at which the user's top level runs.
    base_depth: usize,
    /// The number of the call that is being looked at. Every move makes it 0.
    chosen: usize,
}

/// How a move ended.
enum Arrival {
    Done,
    /// At a breakpoint or a watch, with what to say about it.
    Stopped(String),
    Blocked(Blocked),
    AtStart,
    OutOfPatience,
}

impl<'a> Debugger<'a> {
    pub fn new(
        view: &'a View<'a>,
        computer: Computer,
        input: Option<Vec<u8>>,
        patience: u64,
        level: OptLevel,
    ) -> Self {
        let has_lines = view.build.map.items.iter().any(|item| view.line_of(item).is_some());
        // Stack code is all one call, made by a `main` that the user never wrote.
        let base_depth = matches!(view.language(), Some(Language::Milan | Language::MyCpu)).into();
        let timeline = Timeline::new(view, computer, input);
        Self {
            view,
            timeline,
            stops: Stops::new(view),
            patience,
            level,
            has_lines,
            base_depth,
            chosen: 0,
        }
    }

    pub fn position(&self) -> String {
        self.show().position()
    }

    pub fn execute(&mut self, line: &str) -> Reply {
        if line.trim().is_empty() {
            return Reply::Shown(String::new());
        }
        command::parse(line)
            .and_then(|command| self.carry_out(command))
            .unwrap_or_else(Reply::Refused)
    }

    fn carry_out(&mut self, command: Command) -> Result<Reply, String> {
        Ok(Reply::Shown(match command {
            Command::Move(direction, stride, count) => {
                return self.travel(direction, stride, count);
            }
            Command::Goto(step) => self.goto(step),
            Command::Restart => {
                self.timeline.restart();
                self.chosen = 0;
                self.position()
            }
            Command::Break(location, condition) => {
                self.stops.add_breakpoint(&location, condition, &self.timeline.now)?
            }
            Command::Watch(cell, condition) => {
                let frame = Frame::numbered(self.view, &self.timeline, self.chosen);
                self.stops.add_watch(&cell, condition, &frame.then)?
            }
            Command::Stops => self.stops.list(),
            Command::Delete(number) => self.stops.delete(number).map(|()| String::new())?,
            Command::Registers => self.show().registers(),
            Command::Memory(from, count) => self.show().memory(from.as_ref(), count)?,
            Command::Stack => self.show().stack(),
            Command::Calls => self.show().calls(self.chosen),
            Command::Up(count) => self.choose((self.chosen as u64).checked_add(count))?,
            Command::Down(count) => self.choose((self.chosen as u64).checked_sub(count))?,
            Command::Frame(number) => self.choose(number.or(Some(self.chosen as u64)))?,
            Command::Set(cell, number) => {
                for change in assign::assignment(&cell, number, &self.frame())? {
                    self.timeline.intervene(change)?;
                }
                variables::print(&cell, &self.frame())?
            }
            Command::Variables => variables::all(&self.frame(), self.level),
            Command::Print(cell) => variables::print(&cell, &self.frame())?,
            Command::Output => indented(self.timeline.output(), ""),
            Command::List => self.show().source(self.chosen)?,
            Command::Code => self.show().code(),
            Command::Input(bytes) => self.timeline.supply(&bytes).map(|()| String::new())?,
            Command::EndInput => {
                self.timeline.close_input();
                String::new()
            }
            Command::Interrupt(byte) => {
                self.timeline.intervene(Intervention::Interrupt(byte))?;
                self.chosen = 0;
                self.position()
            }
            Command::Help => command::help(),
            Command::Quit => return Ok(Reply::Quit),
        }))
    }

    fn show(&self) -> Show<'_, 'a> {
        Show { view: self.view, timeline: &self.timeline, now: &self.timeline.now }
    }

    fn frame(&self) -> Frame<'_, 'a> {
        Frame::numbered(self.view, &self.timeline, self.chosen)
    }

    fn choose(&mut self, number: Option<u64>) -> Result<String, String> {
        let depth = self.timeline.now.calls.depth;
        let number = number.filter(|&number| number <= depth as u64);
        self.chosen =
            number.ok_or(format!("there is no such call: they go from #0 to #{depth}"))? as usize;
        Ok(self.show().frame(self.chosen))
    }

    fn travel(
        &mut self,
        direction: Direction,
        stride: Stride,
        count: u64,
    ) -> Result<Reply, String> {
        if stride == Stride::OutOfCall {
            return self.finish().map(Reply::Moved);
        }
        let depth = self.timeline.now.calls.depth;
        let (written, deadline) = (self.timeline.output().len(), self.deadline());
        let arrival = match direction {
            Direction::Forward => self.forward(stride, count, depth, deadline),
            Direction::Backward => self.backward(stride, count),
        };
        Ok(Reply::Moved(self.describe(arrival, written)))
    }

    /// Runs until the chosen call returns, and says what it yields.
    fn finish(&mut self) -> Result<String, String> {
        let now = &self.timeline.now;
        let caller = now.calls.callers().nth(self.chosen).ok_or("no call is in progress")?;
        let call = self.view.index.instruction_at(caller.place).and_then(|it| it.viewpoint.point);
        let result = call.and_then(|call| self.view.build.map.symbols.results.get(&call));
        let (written, depth) = (self.timeline.output().len(), now.calls.depth - self.chosen);
        let arrival = self.forward(Stride::OutOfCall, 1, depth, self.deadline());
        let now = &self.timeline.now;
        let returned = result.filter(|_| now.calls.depth < depth).and_then(|result| {
            let unused = || result.0.bytes.is_empty().then(|| "a result that is never used".into());
            Some(format!("returned {}\n", value::result(result, self.view, now).or_else(unused)?))
        });
        Ok(self.describe(arrival, written) + &returned.unwrap_or_default())
    }

    fn deadline(&self) -> u64 {
        self.timeline.steps().saturating_add(self.patience)
    }

    fn forward(
        &mut self,
        stride: Stride,
        mut count: u64,
        mut depth: usize,
        deadline: u64,
    ) -> Arrival {
        self.stops.forget_values(&self.timeline.now);
        while self.timeline.steps() < deadline {
            if let Err(blocked) = self.timeline.step() {
                return Arrival::Blocked(blocked);
            }
            let now = &self.timeline.now;
            let stop = self.stops.check(now);
            if self.completes(stride, depth, now) || (stop.is_some() && stride == Stride::Unbounded)
            {
                (count, depth) = (count - 1, now.calls.depth);
            }
            if count == 0 || (stop.is_some() && stride != Stride::Unbounded) {
                return stop.map_or(Arrival::Done, Arrival::Stopped);
            }
        }
        Arrival::OutOfPatience
    }

    /// Runs over a growing stretch of the past until it holds enough places to stop.
    fn backward(&mut self, stride: Stride, count: u64) -> Arrival {
        let origin = self.timeline.steps();
        let mut look_back = FIRST_LOOK_BACK;
        loop {
            self.timeline.back_near(origin.saturating_sub(look_back));
            let from = self.timeline.steps();
            self.stops.forget_values(&self.timeline.now);
            let mut found = std::collections::VecDeque::new();
            while self.timeline.steps() < origin {
                let now = &self.timeline.now;
                let stop = self.stops.check(now);
                let ends_move = stop.is_some() && stride != Stride::Unbounded;
                if stop.is_some() || self.completes(stride, 0, now) {
                    if ends_move {
                        found.clear();
                    } else if found.len() as u64 == count {
                        found.pop_front();
                    }
                    found.push_back((self.timeline.steps(), stop));
                }
                self.timeline.step().expect("the past can be run again");
            }
            let is_enough = found.len() as u64 == count;
            match found.pop_front() {
                Some((step, stop))
                    if is_enough || (stop.is_some() && stride != Stride::Unbounded) =>
                {
                    self.timeline.back_to(step);
                    return stop.map_or(Arrival::Done, Arrival::Stopped);
                }
                _ if from == 0 => {
                    self.timeline.back_to(0);
                    return Arrival::AtStart;
                }
                _ => look_back = (origin - from).saturating_mul(4),
            }
        }
    }

    /// Whether a move that began in a call of this depth has gone far enough.
    fn completes(&self, stride: Stride, depth: usize, now: &Moment) -> bool {
        let starts_line = now.starts_line || !self.has_lines;
        match stride {
            Stride::Instruction => true,
            Stride::Line => starts_line,
            Stride::LineOver => starts_line && now.calls.depth <= depth.max(self.base_depth),
            Stride::OutOfCall => now.calls.depth < depth,
            Stride::Unbounded => false,
        }
    }

    /// Breakpoints and watches do not stop it.
    fn goto(&mut self, step: u64) -> String {
        let (written, deadline) = (self.timeline.output().len(), self.deadline());
        if step < self.timeline.steps() {
            self.timeline.back_to(step);
        }
        let mut arrival = Arrival::Done;
        while self.timeline.steps() < step && matches!(arrival, Arrival::Done) {
            if self.timeline.steps() == deadline {
                arrival = Arrival::OutOfPatience;
            } else if let Err(blocked) = self.timeline.step() {
                arrival = Arrival::Blocked(blocked);
            }
        }
        self.describe(arrival, written)
    }

    /// Ends a move.
    fn describe(&mut self, arrival: Arrival, written_before: usize) -> String {
        self.chosen = 0;
        let printed = self.timeline.output().get(written_before..).unwrap_or_default();
        let skipped = printed.len().saturating_sub(MAX_SHOWN_OUTPUT);
        let mut text = if skipped > 0 {
            format!("({skipped} bytes of output come first)\n")
        } else {
            String::new()
        };
        text += &indented(&printed[skipped..], "output: ");
        match arrival {
            Arrival::Done | Arrival::Blocked(Blocked::Ended) => {}
            Arrival::Stopped(reason) => text += &reason,
            Arrival::Blocked(Blocked::NeedsInput) => {
                text += "waiting for input: use `input TEXT` or `eof`\n"
            }
            Arrival::AtStart => text += "at the start\n",
            Arrival::OutOfPatience => {
                text += &format!("still running after {} steps\n", self.patience)
            }
        }
        match self.timeline.now.end {
            Some(End::Fault(fault)) => text += &format!("fault: {fault}\n"),
            Some(end) => text += &format!("{end}\n"),
            None => {}
        }
        text + &self.position()
    }
}

fn indented(bytes: &[u8], prefix: &str) -> String {
    legible(bytes).lines().map(|line| format!("{prefix}{line}\n")).collect()
}
