//! Finds and reads the files of `.include` and `.incbin`, each once.

use super::lex::{self, Line};
use super::parse::{Parsed, Parser};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::{MAX_FILE_BYTES, Sources, Span, reason};
use rustc_hash::FxHashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub struct Files<'a> {
    pub sources: &'a mut Sources,
    /// By their true paths.
    texts: FxHashMap<PathBuf, Rc<[Line]>>,
    binaries: FxHashMap<PathBuf, Rc<[u8]>>,
}

struct Found {
    /// The path as messages give it.
    name: String,
    identity: PathBuf,
    span: Span,
}

impl<'a> Files<'a> {
    pub fn new(sources: &'a mut Sources) -> Self {
        Self { sources, texts: FxHashMap::default(), binaries: FxHashMap::default() }
    }

    /// The lines of the file whose name comes next.
    pub fn text(&mut self, parser: &mut Parser) -> Parsed<Rc<[Line]>> {
        let found = self.find(parser)?;
        if !self.texts.contains_key(&found.identity) {
            let file = self.sources.load(&found.name, &self.read(&found)?);
            let file = file.map_err(|error| error.label(found.span, "included here"))?;
            self.texts.insert(found.identity.clone(), lex::file(self.sources, file).into());
        }
        Ok(self.texts[&found.identity].clone())
    }

    /// The bytes of the file whose name comes next.
    pub fn binary(&mut self, parser: &mut Parser) -> Parsed<Rc<[u8]>> {
        let found = self.find(parser)?;
        if !self.binaries.contains_key(&found.identity) {
            self.binaries.insert(found.identity.clone(), self.read(&found)?.into());
            // It has no text, but it is an input that no output may replace.
            self.sources.add(found.name, "");
        }
        Ok(self.binaries[&found.identity].clone())
    }

    fn find(&self, parser: &mut Parser) -> Parsed<Found> {
        let Some(relative) = parser.string()? else {
            return parser.fail("expected a file name in quotes", "after this");
        };
        let span = parser.last;
        let including = Path::new(&self.sources.file(span.file).name);
        let path = including.with_file_name(&*String::from_utf8_lossy(&relative));
        let name = path.display().to_string();
        let identity = self.sources.file_system().identify(&path);
        Ok(Found {
            identity: identity.map_err(|error| unreadable(&name, span, &error))?,
            name,
            span,
        })
    }

    fn read(&self, Found { name, identity, span }: &Found) -> Parsed<Vec<u8>> {
        let bytes = self.sources.file_system().read(identity).and_then(|bytes| {
            let too_large = || io::Error::other(format!("it has more than {MAX_FILE_BYTES} bytes"));
            (bytes.len() <= MAX_FILE_BYTES).then_some(bytes).ok_or_else(too_large)
        });
        Ok(bytes.map_err(|error| unreadable(name, *span, &error))?)
    }
}

fn unreadable(name: &str, span: Span, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot include `{name}`"))
        .label(span, reason(error))
        .help("the path is relative to the file that names it")
}
