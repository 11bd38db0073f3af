//! A running program in the terms of its source.

use crate::driver::session::Language;
use crate::front::tree::AsmRegister;
use crate::object::map::listing::instruction_text;
use crate::object::map::usage::charges;
use crate::object::map::{Build, Index, Item, Owner, Place, Symbol};
use crate::support::source::{FileId, Sources};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use tiny_lemon_vm::isa::Register;

/// A line of the user's source, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SourceLine {
    pub file: FileId,
    pub number: usize,
}

pub struct View<'a> {
    pub build: &'a Build,
    pub sources: &'a Sources,
    pub index: Index<'a>,
    /// An image has none.
    pub language: Option<Language>,
}

impl<'a> View<'a> {
    pub fn new(build: &'a Build, sources: &'a Sources, language: Option<Language>) -> Self {
        Self { build, sources, index: Index::new(&build.map), language }
    }

    /// An array outlives the scope of its variable, and goes on by that name if nothing else has it.
    pub fn lone_arrays(&self) -> impl Iterator<Item = &'a Symbol> + use<'a> {
        let symbols = &self.build.map.symbols.all;
        let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
        for symbol in symbols.iter().filter(|symbol| !symbol.in_library) {
            *counts.entry(&symbol.name).or_default() += 1;
        }
        let is_array = |symbol: &&Symbol| symbol.array.is_some() && !symbol.is_reassigned;
        symbols.iter().filter(is_array).filter(move |symbol| counts.get(&*symbol.name) == Some(&1))
    }

    /// Whether the map is the compiler's, and not the assembler's or the disassembler's.
    pub fn is_compiled(&self) -> bool {
        self.language.is_some_and(|language| language != Language::Assembly)
    }

    pub fn line_of(&self, item: &Item) -> Option<SourceLine> {
        let span = item.span?;
        let file = self.sources.file(span.file);
        (!file.in_library)
            .then(|| SourceLine { file: span.file, number: file.line_number(span.start) })
    }

    /// What each of the user's lines is charged for.
    pub fn bytes_by_line(&self) -> BTreeMap<SourceLine, u32> {
        let mut lines = BTreeMap::new();
        for charge in charges(&self.build.map).iter().filter(|charge| charge.own > 0) {
            if let Some(line) = self.line_of(charge.item) {
                *lines.entry(line).or_default() += charge.own;
            }
        }
        lines
    }

    pub fn line_at(&self, place: Place) -> Option<SourceLine> {
        self.line_of(self.index.instruction_at(place)?)
    }

    pub fn owner_at(&self, place: Place) -> Option<&'a Owner> {
        self.index.instruction_at(place).map(|item| &item.owner)
    }

    /// `file:line`.
    pub fn position(&self, line: SourceLine) -> String {
        format!("{}:{}", self.sources.file(line.file).name, line.number)
    }

    pub fn text(&self, line: SourceLine) -> &'a str {
        self.sources.file(line.file).line(line.number)
    }

    /// The source line of an instruction, or else the name of the code that it lies in.
    pub fn origin(&self, place: Place) -> String {
        let owner = || self.owner_at(place).map(|owner| owner.name.clone());
        self.line_at(place).map(|line| self.position(line)).or_else(owner).unwrap_or_default()
    }

    pub fn instruction(&self, place: Place, [opcode, operand]: [u8; 2]) -> String {
        instruction_text(&self.index, place, opcode, operand)
    }
}

pub fn machine_register(register: AsmRegister) -> Register {
    match register {
        AsmRegister::A => Register::A,
        AsmRegister::D => Register::D,
        AsmRegister::I => Register::I,
        AsmRegister::K => Register::K,
        AsmRegister::O => Register::O,
    }
}
