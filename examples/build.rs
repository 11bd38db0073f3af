//! Lists the examples for `lib.rs`, so that a new one needs only its file.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=.");
    let root = env::current_dir()?;
    let (mut rows, mut pending) = (vec![], vec![root.clone()]);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            for entry in path.read_dir()? {
                pending.push(entry?.path());
            }
        } else if path.extension().is_some_and(|extension| extension == "lsp") {
            let name = path.strip_prefix(&root).map(Path::to_string_lossy).expect("it is inside");
            let name = name.replace('\\', "/");
            // The path is found at each build, so the checkout may move.
            let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/", {name:?})"#);
            rows.push(format!("({name:?}, include_str!({path})),"));
        }
    }
    rows.sort();
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    fs::write(folder.join("files.rs"), format!("&[{}]", rows.concat()))
}
