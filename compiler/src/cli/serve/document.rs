//! The file that the page edits: reads it, saves it, and notices when it or an include changes.

use super::http::{Code, Response};
use crate::cli::files;
use crate::cli::outcome::Exit;
use crate::support::source::{Decoded, MAX_FILE_BYTES, decode};
use serde::Serialize;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub struct Document {
    path: PathBuf,
    watched: BTreeMap<PathBuf, Stamp>,
    /// Counts the changes that have been noticed.
    generation: u64,
}

/// A missing file has none.
type Stamp = Option<(SystemTime, u64)>;

#[derive(Serialize)]
pub struct Contents {
    text: String,
    /// The same only for the same bytes.
    version: String,
}

impl Document {
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), watched: [(path.into(), stamp(path))].into(), generation: 0 }
    }

    pub fn watch(&mut self, path: PathBuf) {
        self.watched.entry(path).or_insert_with_key(|path| stamp(path));
    }

    pub fn generation(&mut self) -> u64 {
        for (path, last) in &mut self.watched {
            let now = stamp(path);
            self.generation += u64::from(std::mem::replace(last, now) != now);
        }
        self.generation
    }

    pub fn contents(&self) -> Result<Contents, String> {
        self.read().map(|(decoded, version)| Contents { text: decoded.text, version })
    }

    /// Keeps the file's encoding and line ends. `base` is the version that `text` was made from.
    pub fn save(&mut self, text: String, base: &str) -> Result<Contents, Response> {
        let conflict = |reason: String| Response::refusal(Code::Conflict, reason);
        let (Decoded { format, .. }, current) = self.read().map_err(conflict)?;
        if current != base {
            return Err(conflict("the file has changed on disk since these edits began".into()));
        }
        let bytes = format.encode(&text);
        if bytes.len() > MAX_FILE_BYTES {
            return Err(Response::refusal(Code::TooLarge, too_large()));
        }
        if !decode("", &bytes).is_ok_and(|decoded| decoded.text == text) {
            let reason = "the text has characters that the file's encoding cannot hold";
            return Err(Response::refusal(Code::BadRequest, reason));
        }
        files::write(&self.path, &bytes)
            .map_err(|exit| Response::refusal(Code::Failed, exit.reason()))?;
        Ok(Contents { text, version: version(&bytes) })
    }

    fn read(&self) -> Result<(Decoded, String), String> {
        let bytes = files::read_up_to(&self.path, MAX_FILE_BYTES).map_err(Exit::reason)?;
        if bytes.len() > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let decoded = decode(&self.path.to_string_lossy(), &bytes).map_err(|error| error.title)?;
        Ok((decoded, version(&bytes)))
    }
}

fn too_large() -> String {
    format!("a source file may have at most {MAX_FILE_BYTES} bytes")
}

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

fn version(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    format!("{:016x}", hasher.finish())
}
