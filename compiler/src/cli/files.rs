//! Reads and writes files, with a clear message for each way that can fail.

use super::outcome::{Exit, Outcome, print};
use crate::support::diagnostic::Diagnostic;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

/// More than the largest banked image.
pub const MAX_DATA_BYTES: usize = 32 << 20;

/// Reads only just past `limit`, so that an endless file is refused too.
pub fn read_up_to(path: &Path, limit: usize) -> Outcome<Vec<u8>> {
    let mut bytes = vec![];
    let read =
        File::open(path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| Exit::cannot(&format!("read `{}`", path.display()), &error))?;
    Ok(bytes)
}

/// Reads an image, a test or a program's input.
pub fn read(path: &Path) -> Outcome<Vec<u8>> {
    let bytes = read_up_to(path, MAX_DATA_BYTES)?;
    if bytes.len() > MAX_DATA_BYTES {
        let error = Diagnostic::error(format!("`{}` is too large", path.display()));
        return Err(error.note(format!("the limit is {MAX_DATA_BYTES} bytes")).into());
    }
    Ok(bytes)
}

/// Refuses to write over a file that the output was made from.
pub fn check_distinct<'a>(output: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> Outcome {
    let Ok(target) = output.canonicalize() else { return Ok(()) };
    if target.is_file()
        && inputs.any(|input| input.canonicalize().is_ok_and(|input| input == target))
    {
        let error =
            Diagnostic::error(format!("the output `{}` is also an input", output.display()));
        return Err(error.help("name another file with `-o`").into());
    }
    Ok(())
}

/// Writes a whole file or leaves it as it was, and adds to a stream. `-` is standard output.
pub fn write(path: &Path, bytes: &[u8]) -> Outcome {
    if path == Path::new("-") {
        return print(bytes);
    }
    write_through_links(path, bytes)
        .map_err(|error| Exit::cannot(&format!("write `{}`", path.display()), &error))
}

/// Writes two files that are of no use apart. If the second cannot be written, the first is put back.
pub fn write_pair([(first, new), (second, bytes)]: [(&Path, &[u8]); 2]) -> Outcome {
    let existed = first.symlink_metadata().is_ok();
    let old = first.is_file().then(|| read(first)).transpose()?;
    write(first, new)?;
    let outcome = check_distinct(second, [first].into_iter()).and_then(|()| write(second, bytes));
    outcome.inspect_err(|_| match old {
        Some(old) => _ = write(first, &old),
        None if !existed => _ = fs::remove_file(first),
        None => {}
    })
}

/// Follows links one at a time, because the last may dangle, or stand for an open stream.
fn write_through_links(path: &Path, bytes: &[u8]) -> io::Result<()> {
    /// As many as Linux follows.
    const MAX_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MAX_LINKS {
        let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?.canonicalize()?;
        if folder.ends_with("fd") && (folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
        {
            return add_to_stream(&path, &folder, bytes);
        }
        match path.read_link() {
            Ok(target) => path = folder.join(target),
            Err(_) => return replace(&path, &folder, bytes),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// `path` names a descriptor, as `/dev/fd/1` does. Whoever opened it has chosen what to keep.
fn add_to_stream(path: &Path, folder: &Path, bytes: &[u8]) -> io::Result<()> {
    let is_ours = Path::new("/dev/fd").canonicalize().is_ok_and(|ours| ours == folder);
    let mut stream: Box<dyn Write> = match path.file_name().and_then(|name| name.to_str()) {
        Some("1") if is_ours => Box::new(io::stdout()),
        Some("2") if is_ours => Box::new(io::stderr()),
        _ if path.symlink_metadata()?.permissions().readonly() => {
            return Err(io::Error::other("it is open for reading only"));
        }
        _ => Box::new(File::options().append(true).open(path)?),
    };
    stream.write_all(bytes)?;
    stream.flush()
}

fn replace(path: &Path, folder: &Path, bytes: &[u8]) -> io::Result<()> {
    let permissions = match File::options().write(true).open(path) {
        // A device or a pipe must be written to, not replaced.
        Ok(mut file) if !file.metadata()?.is_file() => return file.write_all(bytes),
        Ok(file) => Some(file.metadata()?.permissions()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let mut draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    draft.as_file_mut().write_all(bytes)?;
    if let Some(permissions) = permissions {
        fs::set_permissions(draft.path(), permissions)?;
    }
    draft.persist(path)?;
    Ok(())
}
