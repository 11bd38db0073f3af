//! Finds and reads included files, each once.

use super::names::Names;
use crate::front::lisp::read::{Notation, read};
use crate::front::lisp::syntax::{Form, FormKind};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::limits::MAX_PROGRAM_BYTES;
use crate::support::source::{FileId, Sources, reason};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub struct Includes<'a> {
    sources: &'a mut Sources,
    notation: &'a Notation,
    /// Every file read so far, by its true path. These outlive a pass of the expander.
    files: FxHashMap<PathBuf, (FileId, Rc<[Form]>)>,
    bytes: usize,
    /// The files being expanded, outermost first.
    open: Vec<FileId>,
    seen: FxHashSet<FileId>,
}

impl<'a> Includes<'a> {
    pub fn new(sources: &'a mut Sources, root: FileId, notation: &'a Notation) -> Self {
        let file = sources.file(root);
        let path = sources.file_system().identify(Path::new(&file.name)).ok();
        let files = path.map(|path| (path, (root, Rc::default()))).into_iter().collect();
        Self {
            bytes: file.text.len(),
            sources,
            notation,
            files,
            open: vec![root],
            seen: FxHashSet::default(),
        }
    }

    pub fn start_pass(&mut self) {
        self.open.truncate(1);
        self.seen.clear();
    }

    /// The forms of the file that `argument` names, or none if it was included before.
    /// `None` means that an error was reported. Otherwise `leave` must follow.
    pub fn enter(
        &mut self,
        argument: &Form,
        names: &Names,
        report: &mut Report,
    ) -> Option<Rc<[Form]>> {
        let found = self.locate(argument, names).map_err(|error| report.add(error)).ok()?;
        let (file, forms) = match self.files.get(&found.identity) {
            Some(known) => known.clone(),
            None => {
                let file = self.load(&found, argument, names).map_err(|e| report.add(e)).ok()?;
                let loaded = (file, read(self.sources, file, self.notation, report)?.into());
                self.files.entry(found.identity).or_insert(loaded).clone()
            }
        };
        if let Some(start) = self.open.iter().position(|&open| open == file) {
            let cycle = self.open[start..].iter().chain([&file]);
            let cycle: Vec<_> = cycle.map(|&id| self.sources.file(id).name.as_str()).collect();
            let error = names.error(argument, "include cycle", "this file is still being included");
            let help = "move what the files share into another file";
            report.add(error.note(cycle.join(" includes ")).help(help));
            return None;
        }
        self.open.push(file);
        Some(if self.seen.insert(file) { forms } else { Rc::default() })
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    fn locate(&self, argument: &Form, names: &Names) -> Result<Found, Diagnostic> {
        let FormKind::Text(relative) = &argument.kind else {
            let label = format!("this is {}", argument.description());
            let error = names.error(argument, "`include` needs a file name in quotes", &label);
            return Err(error.help("write `(include \"file.lsp\")`"));
        };
        let including = Path::new(&self.sources.file(argument.span.file).name);
        let path = including.with_file_name(&*String::from_utf8_lossy(relative));
        match self.sources.file_system().identify(&path) {
            Ok(identity) => Ok(Found { path, identity }),
            Err(error) => Err(unreadable(&path, &error, argument, names)),
        }
    }

    fn load(
        &mut self,
        found: &Found,
        argument: &Form,
        names: &Names,
    ) -> Result<FileId, Diagnostic> {
        let bytes = self
            .sources
            .file_system()
            .read(&found.identity)
            .map_err(|error| unreadable(&found.path, &error, argument, names))?;
        self.bytes += bytes.len();
        if self.bytes > MAX_PROGRAM_BYTES {
            let label = format!("this takes it past {MAX_PROGRAM_BYTES} bytes of source");
            return Err(names.error(argument, "the program is too large", &label));
        }
        let loaded = self.sources.load(found.path.display().to_string(), &bytes);
        loaded.map_err(|error| error.label(argument.span, "included here"))
    }
}

struct Found {
    /// The path as messages give it.
    path: PathBuf,
    identity: PathBuf,
}

fn unreadable(path: &Path, error: &io::Error, argument: &Form, names: &Names) -> Diagnostic {
    names
        .error(argument, format!("cannot include `{}`", path.display()), &reason(error))
        .help("the path is relative to the file that holds the `include`")
}
