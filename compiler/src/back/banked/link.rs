//! Links the banks to each other and to the store, and writes the image and its map.

use super::Source;
use super::bank::{Plan, VECTOR};
use super::partition::Partition;
use super::store::Store;
use crate::back::machine::{Argument, Code, Far, Label, Section, Symbols, WhichBank, data_item};
use crate::front::tree::ArrayId;
use crate::object::map::{Content, Item, Labels, Place};
use crate::support::origin::Origin;
use rustc_hash::FxHashMap;
use tiny_lemon_vm::devices::image::{Bank, BankedImage, Cell, Segment};
use tiny_lemon_vm::devices::port;

pub fn link(
    source: &Source,
    plan: &Plan,
    partition: &Partition,
    store: &mut Store,
) -> (BankedImage, Vec<Item>) {
    // Laying a bank out twice costs less than keeping every section.
    let sections = || partition.banks.iter().map(|bank| plan.lay_out(bank)).enumerate();
    let (segments, far_items) = store.contents(source);
    let mut linker = Linker {
        source,
        partition,
        store,
        bank: 0,
        addresses: FxHashMap::default(),
        entries: vec![vec![plan.vector]; partition.banks.len()],
        labels: Labels::default(),
        segments,
        items: vec![],
    };
    sections().for_each(|(bank, section)| linker.survey(bank, &section));
    let banks =
        sections().map(|(bank, section)| linker.link(bank, &section, plan.vector)).collect();
    let Linker { segments, mut items, store, .. } = linker;
    items.extend(far_items);
    (BankedImage { banks, store_size: store.size, segments }, items)
}

struct Linker<'a> {
    source: &'a Source<'a>,
    partition: &'a Partition,
    store: &'a mut Store,
    /// The bank in hand.
    bank: usize,
    addresses: FxHashMap<(usize, Label), u32>,
    /// For each bank, the labels that only a far operand or the vector names.
    entries: Vec<Vec<Label>>,
    labels: Labels,
    segments: Vec<Segment>,
    items: Vec<Item>,
}

impl Symbols for Linker<'_> {
    fn array(&self, array: ArrayId) -> u32 {
        self.store.array(array)
    }

    fn far(&self, far: Far) -> u8 {
        match (far, self.target(far)) {
            (Far::Bank(which), _) => self.number(which) as u8,
            (Far::Port(which), _) => port::BANK + (self.number(which) >> 8) as u8,
            (_, target) => target.map_or(0, |target| self.addresses[&target] as u8),
        }
    }
}

impl Linker<'_> {
    fn survey(&mut self, bank: usize, section: &Section) {
        self.bank = bank;
        self.addresses.extend(section.labels().into_iter().map(|(label, at)| ((bank, label), at)));
        for (_, line) in &section.lines {
            if let Code::Instruction(_, Argument::Far(far)) = line.code
                && let Some((bank, label)) = self.target(far)
            {
                self.entries[bank].push(label);
            }
        }
    }

    fn number(&self, which: WhichBank) -> usize {
        match which {
            WhichBank::This => self.bank,
            WhichBank::HomeOf(piece) => self.partition.home[piece],
        }
    }

    fn target(&self, far: Far) -> Option<(usize, Label)> {
        match far {
            Far::Address(piece) => Some((self.partition.home[piece], Label::Block(piece))),
            Far::Gate(which) => Some((self.bank, Label::Gate((self.number(which) >> 8) as u8))),
            Far::Bank(_) | Far::Port(_) => None,
        }
    }

    fn link(&mut self, number: usize, section: &Section, vector: Label) -> Bank {
        self.bank = number;
        let Source { tree, program, .. } = *self.source;
        let mut bank = Bank { ram: [0; 256], cells: vec![] };
        section.link(program, self, &mut bank.ram);
        let target = self.addresses[&(number, vector)] as u8;
        bank.ram[VECTOR as usize] = target;
        self.keep_assembly(section, &mut bank);

        let place = |address: u32| Place::Bank { bank: number as u16, address: address as u8 };
        let entries: Vec<_> =
            self.entries[number].iter().map(|&l| self.addresses[&(number, l)]).collect();
        let mut items =
            section.code_items((tree, program), (&bank.ram, place(0)), &entries, &mut self.labels);
        for (&variable, &address) in &section.variables {
            bank.cells.push(Cell { ram: address as u8, store: self.store.address(variable) });
            let owner = self.source.owner(variable);
            let label = Some(self.labels.fresh(&owner.name));
            items.push(Item { label, ..data_item(place(address), Content::Reserved(1), owner) });
        }
        let owner = Origin::routine("interrupt vector").author.owner(tree);
        items.push(data_item(place(VECTOR), Content::Data(vec![target]), owner));
        items.sort_by_key(|item| item.place);
        self.items.append(&mut items);
        bank
    }

    /// Inline assembly may write to itself, so each of its bytes is a cell of the store.
    fn keep_assembly(&mut self, section: &Section, bank: &mut Bank) {
        for &(address, line) in &section.lines {
            if let Code::Asm { size: size @ 1.., .. } = line.code {
                let start = self.store.reserve(size.into());
                let cell =
                    |offset: u32| Cell { ram: (address + offset) as u8, store: start + offset };
                bank.cells.extend((0..size.into()).map(cell));
                let bytes = bank.ram[address as usize..][..size.into()].to_vec();
                self.segments.push(Segment { address: start, bytes });
            }
        }
    }
}
