//! The disassembler: recovers a map from an image alone. `map::listing` then prints it.

mod flow;

use crate::object::map::{Build, Content, Item, Map, Owner, OwnerKind, Place, RAM_BYTES};
use flow::{Flow, Use};
use tiny_lemon_vm::Ram;
use tiny_lemon_vm::devices::image::{BankedImage, ImageError};
use tiny_lemon_vm::isa::Instruction;

/// So many zeros in a row are padding, even where control runs through them.
const MIN_PADDING: usize = 3;

pub fn disassemble(image: Vec<u8>) -> Result<Build, ImageError> {
    let banked = (image.len() > RAM_BYTES).then(|| BankedImage::decode(&image)).transpose()?;
    let views: Vec<Ram> = match &banked {
        Some(banked) => banked.banks.iter().map(|bank| bank.ram).collect(),
        None => vec![std::array::from_fn(|address| image.get(address).copied().unwrap_or(0))],
    };
    let flows = flow::follow(&views, banked.is_some());
    let mut items = vec![];
    for (bank, (ram, flow)) in views.iter().zip(&flows).enumerate() {
        view_items(banked.as_ref().map(|_| bank as u16), ram, flow, &mut items);
    }
    for segment in banked.iter().flat_map(|banked| &banked.segments) {
        items.push(data_item(Place::Far(segment.address), &segment.bytes, None));
    }
    Ok(Build { image, data: None, map: Map { items, ..Map::default() } })
}

fn view_items(bank: Option<u16>, ram: &Ram, flow: &Flow, items: &mut Vec<Item>) {
    let label = |address: usize| {
        let stem = match flow.uses[address]? {
            Use::Called => "sub",
            Use::JumpedTo => "at",
            Use::Accessed => "var",
        };
        let bank = bank.map_or(String::new(), |bank| format!("{bank}_"));
        Some(format!("{stem}_{bank}{address:02X}"))
    };
    let is_padding = |address: usize| {
        let zeros =
            |bytes: &mut dyn Iterator<Item = &u8>| bytes.take_while(|&&byte| byte == 0).count();
        let after = zeros(&mut ram[address..].iter());
        after > 0 && after + zeros(&mut ram[..address].iter().rev()) >= MIN_PADDING
    };
    let mut routine = bank.map_or("main".to_owned(), |bank| format!("bank_{bank}"));
    let mut covered = 0;
    for address in 0..RAM_BYTES {
        let (place, label) = (Place::in_view(bank, address as u8), label(address));
        if flow.reached[address] && !is_padding(address) {
            if flow.uses[address] == Some(Use::Called) {
                routine.clone_from(label.as_ref().expect("what is used has a label"));
            }
            let size = Instruction::decode(ram[address]).map_or(1, Instruction::size);
            let bytes = &ram[address..RAM_BYTES.min(address + size)];
            let owner = Owner { kind: OwnerKind::Function, name: routine.clone() };
            items.push(item(place, Content::Instruction(bytes.to_vec()), owner, label));
            covered = covered.max(address + size);
        } else if address >= covered && ram[address] != 0 {
            let continues =
                |&next: &usize| !flow.reached[next] && flow.uses[next].is_none() && ram[next] != 0;
            covered = address + 1 + (address + 1..RAM_BYTES).take_while(continues).count();
            items.push(data_item(place, &ram[address..covered], label));
        } else if let Some(name) = label.clone() {
            let owner = Owner { kind: OwnerKind::Variable, name };
            items.push(item(place, Content::Reserved(1), owner, label));
        }
    }
}

fn data_item(place: Place, bytes: &[u8], label: Option<String>) -> Item {
    let readable = bytes.iter().filter(|byte| matches!(byte, b' '..=b'~' | b'\n')).count();
    let is_text = readable >= 2 && 4 * readable >= 3 * bytes.len();
    let kind = if is_text { OwnerKind::String } else { OwnerKind::Array };
    item(place, Content::Data(bytes.to_vec()), Owner { kind, name: format!("at {place}") }, label)
}

fn item(place: Place, content: Content, owner: Owner, label: Option<String>) -> Item {
    Item { place, content, owner, span: None, label, viewpoint: Default::default() }
}
