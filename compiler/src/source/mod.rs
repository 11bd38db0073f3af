//! Source files and positions in them.

index_vec::define_index_type! {
    /// One file of a compilation.
    pub struct FileId = u32;
}

/// A run of bytes in a file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

/// A decoded file.
#[derive(Clone, Debug)]
pub struct SourceFile {
    pub name: String,
    pub text: String,
}

/// Every file that a compilation has read.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: index_vec::IndexVec<FileId, SourceFile>,
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        self.files.push(SourceFile { name: name.into(), text: text.into() })
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id]
    }
}
