//! The file that a command names: its bytes, and what kind of thing they are.

use super::args::SourceArgs;
use super::files::{self, MAX_DATA_BYTES};
use super::outcome::{Exit, Outcome};
use crate::disk::Disk;
use crate::driver::session::{Language, Session, damaged_mycpu_binary};
use crate::front::stack_machines::mycpu_binary;
use crate::object::map::RAM_BYTES;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::MAX_FILE_BYTES;
use crate::support::stage::Recorder;
use std::io::{self, Read};
use std::path::Path;
use tiny_lemon_vm::isa::Instruction;

#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub bytes: Vec<u8>,
    /// `None` for an image.
    pub language: Option<Language>,
}

impl Input {
    /// What messages call standard input.
    pub const STANDARD: &str = "<stdin>";

    /// `-` is standard input.
    pub fn read(path: &Path, args: &SourceArgs) -> Outcome<Self> {
        if path == Path::new("-") {
            let mut bytes = vec![];
            let read = io::stdin().take(MAX_DATA_BYTES as u64 + 1).read_to_end(&mut bytes);
            read.map_err(|error| Exit::cannot("read standard input", &error))?;
            return Ok(Self::new(Self::STANDARD.into(), bytes, args));
        }
        let bytes = match args.language.or(Language::of(path)) {
            Some(_) => files::read_up_to(path, MAX_FILE_BYTES)?,
            None => files::read(path)?,
        };
        Ok(Self::new(path.to_string_lossy().into(), bytes, args))
    }

    pub fn new(name: String, bytes: Vec<u8>, args: &SourceArgs) -> Self {
        Self { language: args.language.or(Language::of_file(&name, &bytes)), name, bytes }
    }

    /// Refuses an image.
    pub fn into_source(self) -> Outcome<Self> {
        if self.language.is_some() {
            return Ok(self);
        }
        let name = &self.name;
        let error = Diagnostic::error(format!("`{name}` is not a source"));
        Err(match self.damaged_header() {
            Some(error) => error,
            None if self.is_text() => error.help(language_hint()),
            None => error
                .note(language_hint())
                .help(format!("if it is an image, use `tlc run {name}` or `tlc disasm {name}`")),
        }
        .into())
    }

    /// A compilation that is ready for this file.
    pub fn session(&self, args: &SourceArgs, recorder: Recorder) -> Outcome<Session> {
        self.prepare(Session::new(Disk, recorder), args)
    }

    /// Tells a compilation this file's language and definitions.
    pub fn prepare(&self, mut session: Session, args: &SourceArgs) -> Outcome<Session> {
        let has_constants = matches!(self.language, Some(Language::Lisp | Language::Assembly));
        if !has_constants && !args.definitions.is_empty() {
            return Err(Diagnostic::error("`-D` is for Lisp and assembly").into());
        }
        session.language = self.language;
        session.definitions.extend(args.definitions.iter().cloned());
        Ok(session)
    }

    /// Any 256 bytes are a bare image, but these would only run for ever.
    pub fn check_is_program(&self) -> Outcome {
        let name = &self.name;
        let error = if self.bytes.is_empty() {
            Diagnostic::error(format!("`{name}` is empty"))
        } else if self.is_text() {
            Diagnostic::error(format!("`{name}` is text, not an image")).help(language_hint())
        } else {
            return Ok(());
        };
        Err(error.into())
    }

    /// The error for a file that only starts as a MyCpu binary does.
    pub fn damaged_header(&self) -> Option<Diagnostic> {
        let why = mycpu_binary::header(&self.bytes)?.err().filter(|_| !self.is_text())?;
        Some(damaged_mycpu_binary(&self.name, &why))
    }

    /// Many opcodes are printable: `|}6` is cat. So short text is source only if it looks like Lisp,
    /// or if it has words and could neither print nor halt.
    fn is_text(&self) -> bool {
        let bytes = &self.bytes;
        let decoded = encoding_rs::WINDOWS_1251.decode(bytes).0;
        let is_text =
            decoded.chars().all(|c| !c.is_ascii_control() || matches!(c, '\t' | '\n' | '\r'));
        let is_lisp = decoded.trim().starts_with(['(', ';']) && decoded.trim().ends_with(')');
        let acts = [Instruction::Out, Instruction::Hlt].iter().any(|i| bytes.contains(&i.opcode()));
        let has_words =
            str::from_utf8(bytes).is_ok() && bytes.len() > 3 && decoded.contains([' ', '\n']);
        is_text && (bytes.len() > RAM_BYTES || is_lisp || (has_words && !acts))
    }
}

fn language_hint() -> String {
    let endings = Language::EXTENSIONS;
    format!("give a source `--language lisp|asm|milan|mycpu`, or a name that ends in {endings}")
}
