//! Gives every operand its value, and writes the image and its map.

use super::Source;
use super::bank::{Layout, Plan, VECTOR};
use super::partition::Partition;
use super::piece::{Argument, Code, Label, WhichBank};
use super::store::{Store, blank_item};
use crate::front::tree::InlineAsm;
use crate::object::map::{Content, Item, Labels, Owner, Place};
use crate::support::origin::Origin;
use rustc_hash::{FxHashMap, FxHashSet};
use tiny_lemon_vm::devices::image::{Bank, BankedImage, Cell, Segment};
use tiny_lemon_vm::isa::Instruction;

pub fn link(
    source: &Source,
    plan: &Plan,
    partition: &Partition,
    store: &mut Store,
) -> (BankedImage, Vec<Item>) {
    // Laying a bank out twice costs less than keeping every layout.
    let layouts = || partition.banks.iter().map(|bank| plan.lay_out(bank)).enumerate();
    let (segments, far_items) = store.contents(source);
    let mut linker = Linker {
        source,
        partition,
        store,
        addresses: FxHashMap::default(),
        targets: FxHashSet::default(),
        labels: Labels::default(),
        segments,
        items: vec![],
    };
    layouts().for_each(|(bank, layout)| linker.survey(bank, &layout));
    let banks = layouts().map(|(bank, layout)| linker.bank(bank, &layout, plan.vector));
    let banks = banks.collect();
    let Linker { segments, mut items, store, .. } = linker;
    items.extend(far_items);
    (BankedImage { banks, store_size: store.size, segments }, items)
}

struct Linker<'a> {
    source: &'a Source<'a>,
    partition: &'a Partition,
    store: &'a mut Store,
    addresses: FxHashMap<(usize, Label), u8>,
    /// The labels that some operand names. The map shows only those.
    targets: FxHashSet<(usize, Label)>,
    labels: Labels,
    segments: Vec<Segment>,
    items: Vec<Item>,
}

impl Linker<'_> {
    fn survey(&mut self, bank: usize, layout: &Layout) {
        for &(address, line) in &layout.lines {
            match line.code {
                Code::Label(label) => _ = self.addresses.insert((bank, label), address as u8),
                Code::Instruction(_, argument) => self.targets.extend(self.target(bank, argument)),
                _ => {}
            }
        }
    }

    fn number(&self, this: usize, which: WhichBank) -> usize {
        match which {
            WhichBank::This => this,
            WhichBank::HomeOf(piece) => self.partition.home[piece],
        }
    }

    fn target(&self, bank: usize, argument: Argument) -> Option<(usize, Label)> {
        match argument {
            Argument::Label(label) => Some((bank, label)),
            Argument::HomeAddress(piece) => Some((self.partition.home[piece], Label::Piece(piece))),
            Argument::Gate(which) => {
                Some((bank, Label::Gate((self.number(bank, which) >> 8) as u8)))
            }
            _ => None,
        }
    }

    fn bank(&mut self, number: usize, layout: &Layout, vector: Label) -> Bank {
        let mut bank = Bank { ram: [0; 256], cells: vec![] };
        let place = |address: usize| Place::Bank { bank: number as u16, address: address as u8 };
        let (first_item, mut label) = (self.items.len(), None);
        for &(address, line) in &layout.lines {
            let owner = || line.origin.author.owner(self.source.tree);
            let instructions = match line.code {
                Code::Label(this) => {
                    if label.is_none() && self.targets.contains(&(number, this)) {
                        label = Some(self.labels.fresh(&label_stem(this, owner())));
                    }
                    continue;
                }
                Code::Marker(fault) => vec![vec![fault.marker()]],
                Code::Instruction(instruction, argument) => {
                    let operand = self.operand(number, layout, address, instruction, argument);
                    vec![[instruction.opcode(), operand][..instruction.size()].to_vec()]
                }
                Code::Asm { id, .. } => {
                    self.inline_asm(&self.source.program.asms[id], address, &mut bank)
                }
            };
            let mut address = address;
            for bytes in instructions {
                bank.ram[address..][..bytes.len()].copy_from_slice(&bytes);
                let (place, span, label) = (place(address), line.origin.span, label.take());
                address += bytes.len();
                let (content, owner) =
                    (Content::Instruction(bytes), line.origin.author.owner(self.source.tree));
                let viewpoint = line.origin.viewpoint;
                self.items.push(Item { place, content, owner, span, label, viewpoint });
            }
        }
        for (&variable, &address) in &layout.variables {
            let store = self.store.address(variable);
            bank.cells.push(Cell { ram: address as u8, store });
            let owner = self.source.owner(variable);
            let (content, label) = (Content::Reserved(1), Some(self.labels.fresh(&owner.name)));
            self.items.push(Item { place: place(address), content, label, ..blank_item(owner) });
        }
        bank.ram[VECTOR] = self.addresses[&(number, vector)];
        let owner = Origin::routine("interrupt vector").author.owner(self.source.tree);
        let content = Content::Data(vec![bank.ram[VECTOR]]);
        self.items.push(Item { place: place(VECTOR), content, ..blank_item(owner) });
        self.items[first_item..].sort_by_key(|item| item.place);
        bank
    }

    fn operand(
        &self,
        bank: usize,
        layout: &Layout,
        address: usize,
        instruction: Instruction,
        argument: Argument,
    ) -> u8 {
        match argument {
            Argument::Imm(imm) => self.store.resolve(imm),
            Argument::Variable(variable)
                if instruction.mode().is_some_and(|mode| mode.is_indirect()) =>
            {
                layout.variables[&variable] as u8
            }
            Argument::Relative(distance) => (address as u8).wrapping_add_signed(distance),
            Argument::BankNumber(which) => self.number(bank, which) as u8,
            _ => self.target(bank, argument).map_or(0, |target| self.addresses[&target]),
        }
    }

    /// Its instructions. It may write to itself, so each of its bytes is a cell.
    fn inline_asm(&mut self, asm: &InlineAsm, address: usize, bank: &mut Bank) -> Vec<Vec<u8>> {
        let mut bytes = asm.code.clone();
        for &offset in &asm.relocations {
            bytes[offset] = bytes[offset].wrapping_add(address as u8);
        }
        let start = self.store.reserve(bytes.len() as u32);
        let cell =
            |offset: usize| Cell { ram: (address + offset) as u8, store: start + offset as u32 };
        bank.cells.extend((0..bytes.len()).map(cell));

        let (mut instructions, mut rest) = (vec![], &bytes[..]);
        while let Some(&opcode) = rest.first() {
            let size = Instruction::decode(opcode).map_or(1, Instruction::size).min(rest.len());
            instructions.push(rest[..size].to_vec());
            rest = &rest[size..];
        }
        self.segments.extend((!bytes.is_empty()).then_some(Segment { address: start, bytes }));
        instructions
    }
}

fn label_stem(label: Label, owner: Owner) -> String {
    match label {
        Label::Piece(_) => owner.name,
        Label::FarJump(_) => "far jump".into(),
        Label::FarCall(_) => "far call".into(),
        Label::Gate(_) => "gate".into(),
        _ => format!("{label:?}").to_lowercase(),
    }
}
