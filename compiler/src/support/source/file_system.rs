//! The compiler's one way to files: it does no I/O of its own.

use std::fmt::Debug;
use std::io;
use std::path::{Path, PathBuf};

/// Where `include` finds its files.
pub trait FileSystem: Debug + Send + Sync {
    /// The one path that all names of a file share. It fails for anything but a plain file.
    fn identify(&self, path: &Path) -> io::Result<PathBuf>;

    /// The bytes of an identified file. It may stop once they are more than `MAX_FILE_BYTES`.
    fn read(&self, identity: &Path) -> io::Result<Vec<u8>>;
}

/// Why a file cannot be included, in a few words.
pub fn reason(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "no such file".to_owned(),
        io::ErrorKind::Other => error.to_string(),
        kind => kind.to_string(),
    }
}

/// For a source that stands alone.
#[derive(Debug)]
pub struct NoFiles;

impl FileSystem for NoFiles {
    fn identify(&self, _: &Path) -> io::Result<PathBuf> {
        Err(io::ErrorKind::NotFound.into())
    }

    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}
