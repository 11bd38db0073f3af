//! The linker: gives code and variables their addresses in RAM, and then every operand its value.

use super::{Argument, Code, Far, Label, Line, Variable};
use crate::back::lir::{Allocated, Imm};
use crate::front::tree::ArrayId;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use tiny_lemon_vm::isa::Mode;

/// What lies outside a section.
pub trait Symbols {
    fn array(&self, array: ArrayId) -> u32;

    fn far(&self, _far: Far) -> u8 {
        unreachable!("only a program with banks names them")
    }

    fn resolve(&self, imm: Imm) -> u8 {
        imm.resolve(|array| self.array(array))
    }
}

/// Code and variables that are in RAM together. Addresses run past 255 if they do not fit.
#[derive(Clone, Debug, Default)]
pub struct Section {
    pub lines: Vec<(u32, Line)>,
    pub variables: IndexMap<Variable, u32, FxBuildHasher>,
}

impl Section {
    /// Puts lines in a row from `address`, and gives the address after them.
    pub fn place(&mut self, lines: &[Line], mut address: u32) -> u32 {
        self.lines.reserve(lines.len());
        for &line in lines {
            self.lines.push((address, line));
            address += line.code.size();
        }
        address
    }

    /// Gives a byte to each variable that `needs_byte`, and the address after the last.
    ///
    /// One that `may_live_in_code` is the operand of an instruction that uses it, whose absolute
    /// mode becomes the immediate one. The others get cells from `end` on.
    pub fn place_variables(
        &mut self,
        end: u32,
        needs_byte: impl Fn(Variable) -> bool,
        may_live_in_code: impl Fn(Variable) -> bool,
    ) -> u32 {
        for &(address, line) in &self.lines {
            if let Code::Instruction(_, Argument::Home(pointer)) = line.code {
                self.variables.insert(pointer, address + 1);
            }
        }
        let mut homeless = vec![];
        for (address, line) in &mut self.lines {
            if let Code::Instruction(instruction, Argument::Address(variable)) = line.code
                && needs_byte(variable)
                && !self.variables.contains_key(&variable)
            {
                match instruction.with_mode(Mode::P).filter(|_| may_live_in_code(variable)) {
                    Some(immediate) => {
                        line.code = Code::Instruction(immediate, Argument::Home(variable));
                        self.variables.insert(variable, *address + 1);
                    }
                    None => homeless.push(variable),
                }
            }
        }
        homeless.retain(|variable| !self.variables.contains_key(variable));
        homeless.sort_unstable();
        homeless.dedup();
        self.variables.extend(homeless.iter().copied().zip(end..));
        end + homeless.len() as u32
    }

    pub fn labels(&self) -> FxHashMap<Label, u32> {
        let label = |&(address, line): &(u32, Line)| match line.code {
            Code::Label(label) => Some((label, address)),
            _ => None,
        };
        self.lines.iter().filter_map(label).collect()
    }

    /// The addresses past the end of RAM that instructions name, by where each instruction is.
    pub fn overflowing_operands(&self, symbols: &impl Symbols) -> FxHashMap<u32, u32> {
        let labels = self.labels();
        let overflowing = |&(address, line): &(u32, Line)| {
            let Code::Instruction(_, argument) = line.code else { return None };
            let value = self.operand(address, argument, &labels, symbols);
            (value > u8::MAX.into()).then_some((address, value))
        };
        self.lines.iter().filter_map(overflowing).collect()
    }

    fn operand(
        &self,
        address: u32,
        argument: Argument,
        labels: &FxHashMap<Label, u32>,
        symbols: &impl Symbols,
    ) -> u32 {
        match argument {
            Argument::None | Argument::Home(_) => 0,
            Argument::Imm(imm) => symbols.resolve(imm).into(),
            Argument::Address(variable) => match (self.variables.get(&variable), variable) {
                (None, Variable::Cell(array, offset)) => symbols.array(array).wrapping_add(offset),
                _ => self.variables[&variable],
            },
            Argument::Label(label) => labels[&label],
            Argument::Relative(distance) => address.wrapping_add_signed(distance.into()),
            Argument::Far(far) => symbols.far(far).into(),
        }
    }

    /// Writes the code into `ram`. Every variable is left as 0.
    pub fn link(&self, program: &Allocated, symbols: &impl Symbols, ram: &mut [u8]) {
        let labels = self.labels();
        for &(address, Line { code, .. }) in &self.lines {
            let bytes = &mut ram[address as usize..][..code.size() as usize];
            match code {
                Code::Instruction(instruction, argument) => {
                    bytes[0] = instruction.opcode();
                    bytes[1..].fill(self.operand(address, argument, &labels, symbols) as u8);
                }
                Code::Marker(fault) => bytes[0] = fault.marker(),
                Code::Text { id, form, .. } => {
                    bytes.copy_from_slice(&form.encode(&program.texts[id.index()]));
                }
                Code::Asm { id, .. } => {
                    let asm = &program.asms[id];
                    bytes.copy_from_slice(&asm.code[..bytes.len()]);
                    for &offset in asm.relocations.iter().filter(|&&at| at < code.size() as usize) {
                        bytes[offset] = bytes[offset].wrapping_add(address as u8);
                    }
                }
                Code::Label(_) => {}
            }
        }
    }
}
