//! The stages of a compilation, in order.

use super::Steering;
use super::audit::Audit;
use super::stages::Watch;
use crate::driver::options::{Cpu, Options};
use crate::front::lisp;
use crate::front::stack_machines::{self, Machine, mycpu_binary};
use crate::front::tree::Program;
use crate::object::acc;
use crate::object::assemble::assemble;
use crate::object::map::{Build, listing};
use crate::support::diagnostic::Diagnostic;
use crate::support::limits::with_deep_stack;
use crate::support::source::{FileId, FileSystem, Sources};
use crate::support::stage::{Dump, Recorder, Stage};
use indexmap::IndexMap;
use std::path::Path;

/// What a source file is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Lisp,
    Assembly,
    Milan,
    MyCpu,
}

impl Language {
    pub const EXTENSIONS: &str = "`.lsp`, `.lisp`, `.scm`, `.tls`, `.ms` or `.mycpu`";

    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "lsp" | "lisp" | "scm" => Some(Self::Lisp),
            "tls" => Some(Self::Assembly),
            "ms" => Some(Self::Milan),
            "mycpu" => Some(Self::MyCpu),
            _ => None,
        }
    }

    /// As `of`, but a MyCpu binary is known by its header under any other name.
    pub fn of_file(path: impl AsRef<Path>, bytes: &[u8]) -> Option<Self> {
        Self::of(path).or(matches!(mycpu_binary::header(bytes), Some(Ok(_))).then_some(Self::MyCpu))
    }
}

/// What messages call the text that `-D` stands for.
const DEFINITIONS: &str = "<command line>";

/// One compilation: what it has read, and what it has to say.
#[derive(Clone, Debug)]
pub struct Session {
    pub sources: Sources,
    pub recorder: Recorder,
    /// After a build with `Options::verify`, the output of every pass.
    pub audit: Option<Audit>,
    pub steering: Steering,
    /// After a build whose bare attempt does not fit, that attempt. It can be shown, but not run.
    pub miss: Option<Build>,
    pub diagnostics: Vec<Diagnostic>,
    /// The language of the source, whatever its name.
    pub language: Option<Language>,
    /// Constants that win over the program's own: each name with the text of its value.
    pub definitions: IndexMap<String, String>,
}

impl Session {
    pub fn new(file_system: impl FileSystem + 'static, recorder: Recorder) -> Self {
        Self::on(Sources::on(file_system), recorder)
    }

    fn on(sources: Sources, recorder: Recorder) -> Self {
        let (audit, steering, miss, diagnostics, language, definitions) = Default::default();
        Self { sources, recorder, audit, steering, miss, diagnostics, language, definitions }
    }

    /// A new compilation that would read its sources as this one does.
    pub fn another(&self) -> Self {
        let (language, definitions) = (self.language, self.definitions.clone());
        Self { language, definitions, ..Self::on(self.sources.without_files(), Recorder::off()) }
    }

    /// Compiles a file. It yields nothing exactly when it has reported an error.
    pub fn build(&mut self, name: &str, source: &[u8], options: &Options) -> Option<Build> {
        let (language, file) = self.load(name, source)?;
        if language == Language::Assembly {
            if options.cpu != Cpu::TinyLemon {
                return self.fail(Diagnostic::error("this assembly is for tiny-lemon alone"));
            }
            let defined = self.defined(|name, value| format!("{name} = {value}\n"));
            return assemble(
                &mut self.sources,
                file,
                defined,
                options.target,
                &mut self.diagnostics,
            );
        }
        with_deep_stack(|| {
            let program = self.front_end(language, file)?;
            self.compile(&program, options).map_err(|error| self.diagnostics.push(error)).ok()
        })
    }

    /// A MyCpu program as the real assembler writes it.
    pub fn mycpu_binary(
        &mut self,
        name: &str,
        source: &[u8],
        form: mycpu_binary::Form,
    ) -> Option<Vec<u8>> {
        let (_, file) = self.load(name, source)?;
        stack_machines::assemble_mycpu(&self.sources, file, form, &mut self.diagnostics)
    }

    /// The definitions as a file of their own, so that a mistake in one is shown as any other.
    fn defined(&mut self, line: fn(&str, &str) -> String) -> Option<FileId> {
        let text: String = self.definitions.iter().map(|(name, value)| line(name, value)).collect();
        (!text.is_empty()).then(|| self.sources.add(DEFINITIONS, text))
    }

    /// Builds a tree whose sources this session holds.
    pub fn compile(&mut self, program: &Program, options: &Options) -> Result<Build, Diagnostic> {
        let (recorder, audit) =
            (std::mem::take(&mut self.recorder), options.verify.then(Audit::default));
        let mut watch = Watch { recorder, audit, miss: None };
        let build =
            super::build(program, (options, self.steering), &mut watch, &mut self.diagnostics);
        (self.recorder, self.audit, self.miss) = (watch.recorder, watch.audit, watch.miss);
        self.audit.as_ref().map_or(Ok(()), Audit::check).and(build)
    }

    /// Runs a file's front end alone, and hands the tree to `work`.
    pub fn with_tree<T>(
        &mut self,
        name: &str,
        source: &[u8],
        work: impl FnOnce(&Self, &Program) -> T,
    ) -> Option<T> {
        let (language, file) = self.load(name, source)?;
        with_deep_stack(|| self.front_end(language, file).map(|program| work(self, &program)))
    }

    fn front_end(&mut self, language: Language, file: FileId) -> Option<Program> {
        let defined = self.defined(|name, value| format!("(defconst {name} {value})\n"));
        let Self { sources, recorder, diagnostics, .. } = self;
        match language {
            Language::Lisp => lisp::front_end(sources, file, defined, recorder, diagnostics),
            Language::Milan => {
                stack_machines::front_end(Machine::Milan, sources, file, recorder, diagnostics)
            }
            Language::MyCpu => {
                stack_machines::front_end(Machine::MyCpu, sources, file, recorder, diagnostics)
            }
            Language::Assembly => self.fail(
                Diagnostic::error("assembly cannot be evaluated").help("run it with `tlc run`"),
            ),
        }
    }

    fn load(&mut self, name: &str, source: &[u8]) -> Option<(Language, FileId)> {
        let Some(language) = self.language.or(Language::of_file(name, source)) else {
            let error = Diagnostic::error(format!("cannot tell the language of `{name}`"));
            return self.fail(error.help(format!("a source ends in {}", Language::EXTENSIONS)));
        };
        if language == Language::MyCpu && mycpu_binary::is_binary(source) {
            return match mycpu_binary::disassemble(source) {
                Ok(text) => Some((language, self.sources.add(name, text))),
                Err(why) => self.fail(damaged_mycpu_binary(name, &why)),
            };
        }
        match self.sources.load(name, source) {
            Ok(file) => Some((language, file)),
            Err(error) => self.fail(error),
        }
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.diagnostics.push(error);
        None
    }

    /// A printed form, if the compilation went through its stage and the recorder was on.
    pub fn print(&self, form: Printed, build: Option<&Build>) -> Option<Dump> {
        let build = build.or(self.miss.as_ref().filter(|_| form == Printed::Listing));
        match form {
            Printed::Stage(stage) => {
                let last =
                    self.recorder.snapshots().iter().rfind(|snapshot| snapshot.stage == stage);
                last.map(|snapshot| snapshot.dump.clone())
            }
            Printed::Assembly if build?.data.is_some() => Some(acc::listing::assembly(build?)),
            Printed::Listing if build?.data.is_some() => {
                Some(acc::listing::listing(build?, &self.sources))
            }
            Printed::Assembly => Some(listing::assembly(build?, &self.sources)),
            Printed::Listing => Some(listing::listing(build?, &self.sources)),
        }
    }
}

pub fn damaged_mycpu_binary(name: &str, why: &str) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is a damaged MyCpu binary: {why}"))
}

/// What `--emit` can print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Printed {
    Stage(Stage),
    Assembly,
    Listing,
}

impl Printed {
    /// Each with its name and a line about it, in pipeline order.
    pub const ALL: [(Self, &str, &str); 12] = [
        (Self::Stage(Stage::Read), "read", "The forms as written"),
        (Self::Stage(Stage::Expand), "expand", "After macros and includes"),
        (Self::Stage(Stage::Resolve), "resolve", "The core tree, with names resolved"),
        (Self::Stage(Stage::Represent), "represent", "The tree with closures and data as numbers"),
        (Self::Stage(Stage::Ir), "ir", "SSA, as first built"),
        (Self::Stage(Stage::Optimise), "optimise", "SSA after optimisation"),
        (Self::Stage(Stage::Narrow), "narrow", "SSA with each value's range and width"),
        (Self::Stage(Stage::Select), "select", "Byte-wide operations"),
        (Self::Stage(Stage::Allocate), "allocate", "With registers and cells"),
        (Self::Stage(Stage::Tighten), "tighten", "Machine code before layout"),
        (Self::Assembly, "asm", "Assembly that assembles to the same image"),
        (Self::Listing, "listing", "Address, bytes, instruction and source line"),
    ];

    pub fn named(name: &str) -> Option<Self> {
        let name = if name == "optimize" { "optimise" } else { name };
        Self::ALL.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }

    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|entry| entry.0 == self).expect("every form is listed").1
    }
}
