//! What an `include` typed in the page can reach.

use crate::disk::Disk;
use crate::support::source::FileSystem;
use std::io;
use std::path::{Component, Path, PathBuf};

/// One folder of the disk and those inside it. A link may not lead out.
#[derive(Debug)]
pub struct Confined {
    /// As it was named, and with its links resolved.
    root: [PathBuf; 2],
}

impl Confined {
    pub fn beside(file: &Path) -> io::Result<Self> {
        let folder = std::path::absolute(file)?.with_file_name("");
        Ok(Self { root: [without_dots(&folder), folder.canonicalize()?] })
    }
}

impl FileSystem for Confined {
    fn identify(&self, path: &Path) -> io::Result<PathBuf> {
        let check = |path: PathBuf| match self.root.iter().any(|root| path.starts_with(root)) {
            true => Ok(path),
            false => Err(io::Error::other("the live page includes only from its file's folder")),
        };
        // The name is checked first, so that the answer does not tell which files exist outside.
        check(without_dots(&std::path::absolute(path)?))?;
        check(Disk.identify(path)?)
    }

    fn read(&self, identity: &Path) -> io::Result<Vec<u8>> {
        Disk.read(identity)
    }
}

/// The examples that are built into the command.
#[derive(Debug)]
pub struct Examples;

impl FileSystem for Examples {
    fn identify(&self, path: &Path) -> io::Result<PathBuf> {
        let identity = without_dots(path);
        self.read(&identity).map(|_| identity)
    }

    fn read(&self, identity: &Path) -> io::Result<Vec<u8>> {
        let found = tlc_examples::FILES.iter().find(|(name, _)| Path::new(name) == identity);
        found.map(|(_, text)| text.as_bytes().to_vec()).ok_or(io::ErrorKind::NotFound.into())
    }
}

fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components().filter(|&part| part != Component::CurDir) {
        if part != Component::ParentDir || !plain.pop() {
            plain.push(part);
        }
    }
    plain
}
