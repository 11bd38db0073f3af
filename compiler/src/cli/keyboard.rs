//! Raw keys: one at a time, with no echo and no waiting for Enter.

use crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};
use crossterm::terminal;
use std::collections::VecDeque;
use std::io;
use std::time::{Duration, Instant};

const ESCAPE: u8 = 0x1B;
const BACKSPACE: u8 = 0x08;

/// The terminal is raw while this lives. Ctrl-C is an error of the kind `Interrupted`.
pub struct Keyboard {
    keys: VecDeque<u8>,
    ended: bool,
}

impl Keyboard {
    pub fn new() -> io::Result<Self> {
        #[cfg(unix)]
        super::restore::on_sudden_exit("", None)?;
        terminal::enable_raw_mode()?;
        Ok(Self { keys: VecDeque::new(), ended: false })
    }

    /// Collects keys for so long.
    pub fn listen(&mut self, time: Duration) -> io::Result<()> {
        let deadline = Instant::now() + time;
        while event::poll(deadline.saturating_duration_since(Instant::now()))? {
            self.take_event()?;
        }
        Ok(())
    }

    pub fn waiting_key(&mut self) -> Option<u8> {
        self.keys.pop_front()
    }

    /// Waits for a key. Ctrl-D ends the input.
    pub fn next_key(&mut self) -> io::Result<Option<u8>> {
        while self.keys.is_empty() && !self.ended {
            self.take_event()?;
        }
        Ok(self.waiting_key())
    }

    fn take_event(&mut self) -> io::Result<()> {
        let Event::Key(key) = event::read()? else { return Ok(()) };
        let control = key.modifiers.contains(KeyModifiers::CONTROL);
        match key.code {
            _ if key.kind == KeyEventKind::Release => {}
            KeyCode::Char('c') if control => return Err(io::ErrorKind::Interrupted.into()),
            KeyCode::Char('d') if control => self.ended = true,
            KeyCode::Char(letter @ 'a'..='z') if control => {
                self.keys.push_back(letter as u8 - b'a' + 1)
            }
            KeyCode::Char(character) => self.keys.extend(character.to_string().bytes()),
            KeyCode::Enter => self.keys.push_back(b'\n'),
            KeyCode::Tab => self.keys.push_back(b'\t'),
            KeyCode::Backspace => self.keys.push_back(BACKSPACE),
            KeyCode::Esc => self.keys.push_back(ESCAPE),
            // A game then needs no bytes to parse escape sequences.
            KeyCode::Up => self.keys.push_back(b'w'),
            KeyCode::Left => self.keys.push_back(b'a'),
            KeyCode::Down => self.keys.push_back(b's'),
            KeyCode::Right => self.keys.push_back(b'd'),
            _ => {}
        }
        Ok(())
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        _ = terminal::disable_raw_mode();
    }
}
