//! Places strings and arrays after the code, overlapping where nothing can tell. In a program with
//! wide values in cells, the empty ones come before it.

use super::Sharing;
use crate::back::lir::{Allocated, Array, Imm};
use crate::front::tree::ArrayId;
use crate::object::map::OwnerKind;
use indexmap::IndexMap;

/// The address of each array that is used, and the address after the last. `place_code` is given
/// the code's address, and gives the address after it.
pub fn place_arrays(
    program: &Allocated,
    sharing: &Sharing,
    place_code: impl FnOnce(u32) -> u32,
) -> (IndexMap<ArrayId, u32>, u32) {
    let (mut used, mut addresses) = (program.used_arrays(), IndexMap::new());
    let mut next = u32::from(program.cells.is_some());
    let is_low = |&mut id: &mut ArrayId| {
        let is_empty =
            program.arrays[id].kind != OwnerKind::String && program.arrays[id].contents.is_empty();
        program.cells.is_some() && is_empty && !sharing.is_buffer(id)
    };
    for id in used.extract_if(.., is_low) {
        addresses.insert(id, next);
        next += program.arrays[id].length;
    }
    next = place_code(next);
    // Zeros at the end cost nothing, so they go last.
    used.sort_by_key(|&id| {
        let array = &program.arrays[id];
        (
            array.contents.is_empty(),
            sharing.is_buffer(id),
            array.length - array.contents.len() as u32,
        )
    });
    let hosts: Vec<_> = used.iter().map(|&id| suffix_host(program, sharing, &used, id)).collect();
    let is_covered = |id: ArrayId| {
        let mut guests = used.iter().zip(&hosts).filter(|&(_, &host)| host == id);
        guests.all(|(&guest, _)| sharing.is_dead_before_buffer(guest))
    };
    let own_place = used.iter().zip(&hosts).filter(|(id, host)| id == host).map(|(&id, _)| id);
    let buffer = used.iter().copied().find(|&id| sharing.is_buffer(id));
    let (covered, apart): (Vec<_>, Vec<_>) =
        own_place.partition(|&id| buffer.is_some() && is_covered(id));
    let (filled, empty): (Vec<_>, Vec<_>) =
        apart.into_iter().partition(|&id| !program.arrays[id].contents.is_empty());
    let mut put = |id: ArrayId, next: &mut u32| {
        addresses.insert(id, *next);
        *next += program.arrays[id].length;
    };
    filled.into_iter().for_each(|id| put(id, &mut next));
    if let Some(buffer) = buffer {
        let mut under = next + sharing.overlay.as_ref().map_or(0, |overlay| overlay.exposed_cells);
        covered.into_iter().for_each(|id| put(id, &mut under));
        put(buffer, &mut next);
        next = next.max(under);
    }
    empty.into_iter().filter(|&id| Some(id) != buffer).for_each(|id| put(id, &mut next));
    for (&id, &host) in used.iter().zip(&hosts).filter(|(id, host)| id != host) {
        addresses
            .insert(id, addresses[&host] + program.arrays[host].length - program.arrays[id].length);
    }
    (addresses, next)
}

/// The longest string that ends with this one, which may be itself.
fn suffix_host(program: &Allocated, sharing: &Sharing, used: &[ArrayId], id: ArrayId) -> ArrayId {
    fn text(array: &Array) -> Option<&[Imm]> {
        (array.length as usize == array.contents.len() + 1).then_some(&array.contents)
    }
    let Some(own) = text(&program.arrays[id]).filter(|_| sharing.is_constant(id)) else {
        return id;
    };
    let holds = |other: &ArrayId| {
        sharing.is_constant(*other)
            && text(&program.arrays[*other]).is_some_and(|t| t.ends_with(own))
    };
    used.iter()
        .copied()
        .filter(holds)
        .max_by_key(|&other| program.arrays[other].length)
        .unwrap_or(id)
}
