//! The files that the editor has open. Their text wins over the disk's, for `include` too.

use super::positions::{offset, range};
use crate::disk::Disk;
use crate::driver::session::{Language, Session};
use crate::support::source::{FileSystem, Sources, Span};
use crate::support::stage::Recorder;
use lsp_types::*;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const ESCAPED_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// By their URIs. A clone is a point in time.
#[derive(Clone, Debug, Default)]
pub struct Documents(BTreeMap<String, Document>);

#[derive(Clone, Debug)]
struct Document {
    /// The one path that all its names share, or its only name while it is not on disk.
    identity: PathBuf,
    language: Option<Language>,
    version: i32,
    text: Arc<str>,
}

/// One document, among the others as they were at that moment.
#[derive(Clone)]
pub struct Snapshot {
    pub uri: String,
    pub name: String,
    pub language: Language,
    pub version: i32,
    pub text: Arc<str>,
    documents: Arc<Documents>,
}

impl Documents {
    pub fn open(
        &mut self,
        DidOpenTextDocumentParams { text_document: opened }: DidOpenTextDocumentParams,
    ) -> String {
        let uri = opened.uri.to_string();
        let path = PathBuf::from(name(&uri));
        let language = Language::of(&path).or(match &*opened.language_id {
            "lisp" | "commonlisp" | "scheme" => Some(Language::Lisp),
            "asm" | "tls" => Some(Language::Assembly),
            _ => None,
        });
        let identity = Disk.identify(&path).unwrap_or(path);
        self.0.insert(
            uri.clone(),
            Document { identity, language, version: opened.version, text: opened.text.into() },
        );
        uri
    }

    pub fn change(&mut self, params: DidChangeTextDocumentParams) -> String {
        let uri = params.text_document.uri.to_string();
        if let Some(document) = self.0.get_mut(&uri) {
            let mut text = document.text.to_string();
            for change in params.content_changes {
                let ends = change
                    .range
                    .map(|range| [range.start, range.end].map(|end| offset(&text, end)));
                let [start, end] = ends.unwrap_or([0, text.len()]);
                text.replace_range(start..end.max(start), &change.text);
            }
            (document.text, document.version) = (text.into(), params.text_document.version);
        }
        uri
    }

    pub fn close(&mut self, params: DidCloseTextDocumentParams) -> String {
        let uri = params.text_document.uri.to_string();
        self.0.remove(&uri);
        uri
    }

    /// `None` unless it is open, and in a language that the compiler knows.
    pub fn snapshot(&self, uri: &str) -> Option<Snapshot> {
        Self::pick(&Arc::new(self.clone()), uri)
    }

    pub fn snapshots(&self) -> Vec<Snapshot> {
        let now = Arc::new(self.clone());
        self.0.keys().filter_map(|uri| Self::pick(&now, uri)).collect()
    }

    fn pick(all: &Arc<Self>, uri: &str) -> Option<Snapshot> {
        let Document { language, version, text, .. } = all.0.get(uri)?.clone();
        Some(Snapshot {
            uri: uri.into(),
            name: name(uri),
            language: language?,
            version,
            text,
            documents: all.clone(),
        })
    }

    fn find(&self, identity: &Path) -> Option<(&String, &Document)> {
        self.0.iter().find(|(_, document)| document.identity == identity)
    }
}

impl FileSystem for Arc<Documents> {
    fn identify(&self, path: &Path) -> io::Result<PathBuf> {
        if self.find(path).is_some() { Ok(path.into()) } else { Disk.identify(path) }
    }

    fn read(&self, identity: &Path) -> io::Result<Vec<u8>> {
        self.find(identity)
            .map_or_else(|| Disk.read(identity), |(_, open)| Ok(open.text.as_bytes().into()))
    }
}

impl Snapshot {
    pub fn session(&self) -> Session {
        let mut session = Session::new(self.documents.clone(), Recorder::off());
        session.language = Some(self.language);
        session
    }

    /// What a file of a compilation holds now, if it can still be read.
    pub fn current(&self, name: &str) -> Option<Vec<u8>> {
        self.documents.read(&self.documents.identify(Path::new(name)).ok()?).ok()
    }

    /// `None` in the library, which is no file.
    pub fn location(&self, sources: &Sources, span: Span) -> Option<Location> {
        let file = Some(sources.file(span.file)).filter(|file| !file.in_library)?;
        let uri = if file.name == self.name {
            self.uri.clone()
        } else {
            let identity = self.documents.identify(Path::new(&file.name)).ok()?;
            self.documents
                .find(&identity)
                .map_or_else(|| file_uri(&identity), |(uri, _)| uri.clone())
        };
        Some(Location::new(uri.parse().ok()?, range(sources, span)))
    }
}

/// The path of a `file:` URI. Any other is its own name.
fn name(uri: &str) -> String {
    let Some(path) = uri.strip_prefix("file://localhost").or(uri.strip_prefix("file://")) else {
        return uri.into();
    };
    let path = percent_decode_str(path).decode_utf8_lossy();
    // On Windows a drive letter follows the first slash.
    path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path).into()
}

fn file_uri(path: &Path) -> String {
    let path = path.to_string_lossy();
    let path = if cfg!(windows) {
        path.trim_start_matches(r"\\?\").replace('\\', "/").into()
    } else {
        path
    };
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED_IN_PATHS))
}
