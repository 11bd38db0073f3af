//! The real file system, which the library and the command give to the compiler.

use crate::support::source::{FileSystem, MAX_FILE_BYTES};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

#[derive(Debug)]
pub struct Disk;

impl FileSystem for Disk {
    fn identify(&self, path: &Path) -> io::Result<PathBuf> {
        let identity = path.canonicalize()?;
        // A pipe or a device could keep the compiler waiting for ever.
        if identity.is_file() { Ok(identity) } else { Err(io::Error::other("this is not a file")) }
    }

    fn read(&self, identity: &Path) -> io::Result<Vec<u8>> {
        let mut bytes = vec![];
        File::open(identity)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
