//! Standard input and output as the machine's console.
//!
//! Output is buffered, and flushed whenever the program is about to wait, so a prompt shows.

use super::keyboard::Keyboard;
use super::outcome::{Exit, Outcome, Status, end_line, print};
use std::io::{self, IsTerminal, Read};
use std::ops::ControlFlow;
use std::time::Duration;
use tiny_lemon_vm::devices::{Console, Screen};
use tiny_lemon_vm::{Device, Ram};

const BUFFER_BYTES: usize = 1 << 16;

#[derive(Default)]
pub struct Terminal {
    /// All input since the last `take_read`, of which the first `taken` bytes have been read.
    input: Vec<u8>,
    taken: usize,
    input_ended: bool,
    output: Vec<u8>,
    keyboard: Option<Keyboard>,
    /// The last thing printed is a frame, which the next can be drawn over.
    frame_showing: bool,
    line_is_open: bool,
    /// Why the run must stop, whatever the program wants.
    failure: Option<Exit>,
    /// All that `take_read` has given, if the run may have to start again.
    history: Option<Vec<u8>>,
    printed: usize,
    /// How much of the output to come has been printed already, by an earlier run.
    repeated: usize,
}

impl Terminal {
    /// Keys are raw until this is dropped, if they come from a terminal.
    pub fn with_raw_keys() -> Outcome<Self> {
        let keyboard = io::stdin().is_terminal().then(Keyboard::new).transpose();
        let keyboard = keyboard.map_err(|error| Exit::cannot("set up the terminal", &error))?;
        Ok(Self { keyboard, ..Self::default() })
    }

    /// The bytes that the program has read since the last call.
    pub fn take_read(&mut self) -> Vec<u8> {
        let read: Vec<_> = self.input.drain(..std::mem::take(&mut self.taken)).collect();
        self.history.iter_mut().for_each(|history| history.extend(&read));
        read
    }

    pub fn keep_history(&mut self) {
        self.history = Some(vec![]);
    }

    pub fn history(&self) -> &[u8] {
        self.history.as_deref().unwrap_or_default()
    }

    /// Gives the next run all the input again, and drops the output that it repeats.
    pub fn start_again(&mut self) {
        self.input.splice(..0, self.history.take().unwrap_or_default());
        self.repeated = self.printed;
        if std::mem::take(&mut self.line_is_open) {
            end_line();
        }
    }

    /// Flushes the output, and reports anything that has gone wrong.
    pub fn settle(&mut self) -> Outcome {
        _ = self.wait(Duration::ZERO);
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Gives the terminal back.
    pub fn close(self) {
        drop(self.keyboard);
        if self.line_is_open {
            end_line();
        }
    }

    fn check<T>(&mut self, outcome: Outcome<T>) -> ControlFlow<(), T> {
        match outcome {
            Ok(value) => ControlFlow::Continue(value),
            Err(exit) => {
                self.failure.get_or_insert(exit);
                ControlFlow::Break(())
            }
        }
    }

    #[cold]
    fn flush(&mut self) -> ControlFlow<()> {
        self.repeated -= self.output.drain(..self.repeated.min(self.output.len())).len();
        if self.output.is_empty() {
            return ControlFlow::Continue(());
        }
        self.printed += self.output.len();
        self.frame_showing = false;
        self.line_is_open = !self.output.ends_with(b"\n");
        // A raw terminal no longer returns the carriage by itself.
        let outcome = if self.keyboard.is_some() && io::stdout().is_terminal() {
            print(self.output.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..]))
        } else {
            print(&self.output)
        };
        self.output.clear();
        self.check(outcome)
    }

    /// Flushes, then lets time pass while watching for Ctrl-C.
    fn wait(&mut self, pause: Duration) -> ControlFlow<()> {
        self.flush()?;
        let Some(keyboard) = &mut self.keyboard else {
            std::thread::sleep(pause);
            return ControlFlow::Continue(());
        };
        let outcome = keyboard.listen(pause).map_err(input_failure);
        self.check(outcome)
    }

    /// Waits for more input. At its end there is one 0, and then the run stops.
    #[cold]
    fn fill(&mut self) -> ControlFlow<()> {
        if self.input_ended {
            return ControlFlow::Break(());
        }
        self.flush()?;
        let count = match &mut self.keyboard {
            Some(keyboard) => keyboard.next_key().map(|key| {
                self.input.extend(key);
                usize::from(key.is_some())
            }),
            None => read_some(&mut self.input),
        };
        if self.check(count.map_err(input_failure))? == 0 {
            self.input_ended = true;
            self.input.push(0);
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn read(&mut self) -> Option<u8> {
        if self.taken == self.input.len() {
            self.fill().continue_value()?;
        }
        self.taken += 1;
        self.input.get(self.taken - 1).copied()
    }
}

fn read_some(input: &mut Vec<u8>) -> io::Result<usize> {
    let mut buffer = [0; BUFFER_BYTES];
    loop {
        match io::stdin().read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.inspect(|&count| input.extend(&buffer[..count])),
        }
    }
}

fn input_failure(error: io::Error) -> Exit {
    match error.kind() {
        io::ErrorKind::Interrupted => Status::Interrupted.into(),
        _ => Exit::cannot("read the input", &error),
    }
}

impl Device for Terminal {
    #[inline]
    fn input(&mut self, _port: u8, _ram: &mut Ram) -> Option<u8> {
        self.read()
    }

    #[inline]
    fn output(&mut self, _port: u8, byte: u8, _ram: &mut Ram) -> ControlFlow<()> {
        self.output.push(byte);
        if self.output.len() < BUFFER_BYTES { ControlFlow::Continue(()) } else { self.flush() }
    }
}

impl Console for Terminal {
    fn key(&mut self) -> Option<u8> {
        if self.keyboard.is_some() {
            self.wait(Duration::ZERO).continue_value()?;
            self.input.push(self.keyboard.as_mut()?.waiting_key().unwrap_or(0));
        }
        self.read()
    }

    fn show(&mut self, screen: &Screen, pause: Duration) -> ControlFlow<()> {
        if !io::stdout().is_terminal() {
            self.output.extend(screen.to_string().bytes());
            return self.flush();
        }
        self.flush()?;
        self.output.extend(frame(screen, self.frame_showing).bytes());
        self.wait(pause)?;
        self.frame_showing = true;
        ControlFlow::Continue(())
    }
}

/// Cells are drawn two columns wide, which makes them about square.
fn frame(screen: &Screen, over_the_last: bool) -> String {
    let rule = "─".repeat(2 * Screen::SIDE + 1);
    let back = crossterm::cursor::MoveUp(Screen::SIDE as u16 + 2).to_string();
    let mut text = format!("{}┌{rule}┐\n", if over_the_last { &back } else { "\n" });
    for row in screen.rows() {
        text.extend(
            ['│', ' '].into_iter().chain(row.flat_map(|cell| [cell, ' '])).chain(['│', '\n']),
        );
    }
    text + &format!("└{rule}┘\n")
}
