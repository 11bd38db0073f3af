//! Standard input, which the REPL and the program that it runs take turns to read.

use super::typing::Typing;
use crate::cli::editor::{self, Interrupt};
use crate::cli::outcome::{Exit, Outcome};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::MAX_FILE_BYTES;
use crate::tools::parentheses::Nesting;
use rustyline::Editor;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, BufRead, Read, Write};
use std::path::PathBuf;

const PROMPT: &str = "> ";
/// Of an unfinished line of output, no more than this is drawn again as a prompt.
const LONGEST_PROMPT: usize = 200;

pub struct Lines<'a> {
    /// `None` for a pipe.
    editor: Option<Editor<Typing, DefaultHistory>>,
    count: usize,
    /// The rest of a line that a program has begun to read.
    unread: VecDeque<u8>,
    open_line: &'a RefCell<Vec<u8>>,
}

/// Standard output, and the end of it since the last newline.
pub struct Output<'a>(pub &'a RefCell<Vec<u8>>);

/// `TLC_HISTORY` names another file, or if it is empty, none.
fn history_file() -> Option<PathBuf> {
    let usual = || Some(std::env::home_dir()?.join(".tlc_history"));
    std::env::var_os("TLC_HISTORY")
        .map(PathBuf::from)
        .or_else(usual)
        .filter(|path| path.file_name().is_some())
}

impl<'a> Lines<'a> {
    pub fn new(is_terminal: bool, open_line: &'a RefCell<Vec<u8>>) -> Outcome<Self> {
        let mut editor = is_terminal.then(|| editor::open(Interrupt::IsCaught)).transpose()?;
        if let Some((editor, file)) = editor.as_mut().zip(history_file()) {
            // The first session has none, and any session can do without.
            _ = editor.load_history(&file);
        }
        Ok(Self { editor, count: 0, unread: VecDeque::new(), open_line })
    }

    /// The next lines that hold only whole forms, and the number of the first.
    pub fn forms(&mut self, names: impl Fn() -> Vec<String>) -> Outcome<Option<(usize, Vec<u8>)>> {
        let first = self.count + 1;
        let Some(editor) = &mut self.editor else {
            return Ok(self.piped_forms()?.map(|text| (first, text)));
        };
        editor.set_helper(Some(Typing::of(names())));
        let text = match editor.readline(PROMPT) {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => String::new(),
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                String::new()
            }
            Err(ReadlineError::Eof) => return Ok(None),
            Err(error) => return Err(editor::failure(error)),
        };
        if let (Ok(true), Some(file)) = (editor.add_history_entry(&text), history_file()) {
            _ = editor.append_history(&file);
        }
        self.count += text.lines().count();
        Ok(Some((first, text.into_bytes())))
    }

    fn piped_forms(&mut self) -> Outcome<Option<Vec<u8>>> {
        let (mut bytes, mut text, mut nesting) = (vec![], String::new(), Nesting::default());
        loop {
            let line =
                self.piped_line().map_err(|error| Exit::cannot("read standard input", &error))?;
            text += &String::from_utf8_lossy(&line);
            bytes.extend(&line);
            if bytes.len() > MAX_FILE_BYTES {
                let error = Diagnostic::error(format!(
                    "the form that reaches line {} is too large",
                    self.count
                ));
                return Err(error
                    .note(format!("one may have at most {MAX_FILE_BYTES} bytes"))
                    .into());
            }
            if line.is_empty() || !nesting.is_open(&text) {
                return Ok(Some(bytes).filter(|bytes| !bytes.is_empty()));
            }
        }
    }

    fn piped_line(&mut self) -> io::Result<Vec<u8>> {
        let mut line = vec![];
        io::stdin().lock().take(MAX_FILE_BYTES as u64 + 1).read_until(b'\n', &mut line)?;
        self.count += 1;
        Ok(line)
    }

    fn line_for_program(&mut self) -> io::Result<Vec<u8>> {
        let Some(editor) = &mut self.editor else { return self.piped_line() };
        editor.set_helper(None);
        // The editor clears its line, so the program's own prompt must be drawn again.
        match editor.readline(&*String::from_utf8_lossy(&self.open_line.take())) {
            Ok(line) => Ok((line + "\n").into()),
            Err(ReadlineError::Eof) => Ok(vec![]),
            // A reader would only try again after `Interrupted`.
            Err(ReadlineError::Interrupted) => Err(io::ErrorKind::ConnectionAborted.into()),
            Err(error) => Err(io::Error::other(error)),
        }
    }
}

/// A byte at a time, so that the evaluator's buffer never takes what a later form should read.
impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() {
            self.unread = self.line_for_program()?.into();
        }
        (&mut self.unread).take(1).read(buffer)
    }
}

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write_all(bytes)?;
        let mut line = self.0.borrow_mut();
        line.extend(bytes);
        let start = line.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        let start = start.max(line.len().saturating_sub(LONGEST_PROMPT));
        line.drain(..start);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}
