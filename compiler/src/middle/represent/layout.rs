//! Data layout: the bytes of each pair, vector, closure and box.
//!
//! With a collector every field is a *slot* of five bytes, a tag and a payload, so that the collector
//! needs no types. Without one, a field takes only what its type needs: a list of bytes in a small
//! heap takes two bytes a pair. Sites that meet in one value are unified, and share a layout.

use super::anf::{Atom, Op, StepId};
use super::escape::{Escape, Storage};
use super::flow::{Cell, Flow, InstanceId};
use super::types::{ARRAYS_TOLD_APART, ClosureId, Object, SiteId, Type};
use crate::front::tree::{ArrayId, Constant, DataOp, DatumId, Kind, Primitive};
use crate::object::map::shapes::{Field, Tag, Tagging};
use index_vec::IndexVec;
use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

const SLOT_BYTES: u32 = 5;
/// Address 0 is false, so nothing lies there.
pub const FIRST_ADDRESS: u32 = 1;

pub struct Layout<'a> {
    pub flow: &'a Flow<'a>,
    pub escape: &'a Escape,
    pub is_collected: bool,
    pub address_bytes: u8,
    /// The types that the fields of each site must be able to hold.
    pub classes: IndexVec<SiteId, [Type; 2]>,
    /// Each symbol's name, with a zero after it.
    pub names: Vec<u8>,
    symbols: FxHashMap<ArrayId, i32>,
    /// A reference on the heap is a number, counted through all the arrays that may get there. These
    /// are their first numbers, in order. `None` is the symbols' names.
    pub strings: IndexMap<Option<ArrayId>, i32>,
    string_bytes: u8,
    pub addresses: FxHashMap<DatumId, u32>,
    /// The address after the data that exists from the start.
    pub data_end: u32,
}

fn bytes_for(largest: usize) -> u8 {
    (usize::BITS - largest.leading_zeros()).div_ceil(8) as u8
}

impl<'a> Layout<'a> {
    pub fn new(flow: &'a Flow, escape: &'a Escape, is_collected: bool, address_bytes: u8) -> Self {
        let (names, symbols, strings, addresses) = Default::default();
        let classes = unify_sites(flow);
        let mut layout = Self {
            flow,
            escape,
            is_collected,
            address_bytes,
            classes,
            names,
            symbols,
            strings,
            string_bytes: 0,
            addresses,
            data_end: FIRST_ADDRESS,
        };
        layout.number_symbols();
        layout.number_strings();
        for (&id, &site) in &flow.site_of_datum {
            layout.addresses.insert(id, layout.data_end);
            layout.data_end += layout
                .object(site, flow.program.data[id].kind, flow.program.data[id].fields.len())
                .1;
        }
        layout
    }

    fn number_symbols(&mut self) {
        let program = self.flow.program;
        let operands =
            self.flow.bodies.iter().flat_map(|body| &body.steps).flat_map(|step| &step.operands);
        let in_code = operands.filter_map(|atom| {
            if let Atom::Constant(constant) = atom { Some(constant) } else { None }
        });
        let in_data = program.data.iter().flat_map(|datum| &datum.fields);
        for constant in
            in_code.chain(in_data).chain(program.globals.iter().map(|global| &global.initial))
        {
            let &Constant::Symbol(name) = constant else { continue };
            self.symbols.entry(name).or_insert_with(|| {
                let start = self.names.len() as i32;
                self.names.extend(program.arrays[name].text.iter().flatten().chain(&[0]));
                start + 1
            });
        }
    }

    fn number_strings(&mut self) {
        let (flow, arrays) = (self.flow, &self.flow.program.arrays);
        let captured = self.escape.on_heap().map(|cell| flow.type_of_cell(cell));
        let stored = flow.types.union_of(flow.sites.iter().flatten().copied().chain(captured));
        let mut next = 1;
        for object in flow.types.objects(stored) {
            let meant: Vec<_> = match object {
                Object::String(None) => arrays
                    .indices()
                    .skip(ARRAYS_TOLD_APART)
                    .filter(|id| !self.symbols.contains_key(id))
                    .map(Some)
                    .collect(),
                Object::String(array) => vec![array],
                Object::Name => vec![None],
                _ => continue,
            };
            for array in meant {
                self.strings.insert(array, next as i32);
                next += array.map_or(self.names.len(), |id| arrays[id].length as usize);
            }
        }
        self.string_bytes = bytes_for(next);
    }

    /// The payload of a constant, as it is on the heap.
    pub fn payload(&self, constant: Constant) -> i32 {
        match constant {
            Constant::Int(number) => number,
            Constant::Array(array) => self.strings[&Some(array)],
            Constant::Empty => 0,
            Constant::Symbol(name) => self.symbols[&name],
            Constant::Function(id) => code(self.flow.closure_made(id, None)),
            Constant::Datum(id) => self.addresses[&id] as i32,
        }
    }

    fn code_bytes(&self) -> u8 {
        bytes_for(self.flow.closures.len())
    }

    pub fn field(&self, ty: Type, offset: u32) -> Field {
        let width = |tag| match tag {
            Tag::Number => ty.number_bytes(),
            Tag::String => self.string_bytes,
            Tag::Empty => 0,
            Tag::Symbol => bytes_for(self.names.len()),
            Tag::Function => self.code_bytes(),
            Tag::Closure | Tag::Vector | Tag::Pair | Tag::Box => self.address_bytes,
        };
        let width = self.escape.tags(self.flow, ty).into_iter().map(width).max().unwrap_or(0);
        self.sized(offset, self.escape.tagging(self.flow, ty) == Tagging::Stored, width)
    }

    fn sized(&self, offset: u32, has_tag: bool, width: u8) -> Field {
        let size =
            if self.is_collected { SLOT_BYTES } else { u32::from(has_tag) + u32::from(width) };
        Field { offset, has_tag: has_tag || self.is_collected, width, size }
    }

    pub fn pair(&self, site: SiteId) -> [Field; 2] {
        let car = self.field(self.classes[site][0], 0);
        [car, self.field(self.classes[site][1], car.end())]
    }

    /// A vector's length, and its first item.
    pub fn vector(&self, site: SiteId) -> [Field; 2] {
        let length = self.sized(0, false, self.address_bytes);
        let item = self.field(self.classes[site][0], length.end());
        [length, Field { size: item.size.max(1), ..item }]
    }

    /// The fields of a pair or of a vector with so many items, and its size.
    pub fn object(&self, site: SiteId, kind: Kind, items: usize) -> (Vec<Field>, u32) {
        let fields: Vec<_> = if kind == Kind::Pair {
            self.pair(site).into()
        } else {
            let [length, first] = self.vector(site);
            let item = |index| Field { offset: first.offset + index * first.size, ..first };
            [length].into_iter().chain((0..items as u32).map(item)).collect()
        };
        let size = size_of(&fields);
        (fields, size)
    }

    /// Where a record says which closure it is.
    pub fn code_field(&self) -> Field {
        if self.is_collected {
            Field { offset: 3, has_tag: false, width: 2, size: 2 }
        } else {
            self.sized(0, false, self.code_bytes())
        }
    }

    /// The field of each variable in a closure's record.
    pub fn record(&self, closure: ClosureId) -> Vec<Field> {
        let mut offset = self.code_field().end();
        let field = |&cell: &Cell| {
            let field = match self.escape.storage(cell) {
                Storage::Boxed => self.sized(offset, false, self.address_bytes),
                _ => self.field(self.flow.type_of_cell(cell), offset),
            };
            offset = field.end();
            field
        };
        self.escape.records[closure].iter().map(field).collect()
    }

    pub fn box_of(&self, cell: Cell) -> Field {
        self.field(self.flow.type_of_cell(cell), 0)
    }

    /// The bytes that a step takes from the heap. `None` if only the run can tell.
    pub fn allocation(&self, at: InstanceId, id: StepId) -> Option<u32> {
        let (flow, step) = (self.flow, &self.flow.body(at).steps[id]);
        let site = flow.site_of_step.get(&(at, id)).copied();
        let object = |kind, items| site.map_or(0, |site| self.object(site, kind, items).1);
        let rest_list = |arguments: usize| {
            let callees =
                flow.instances[at].steps[id].targets.iter().filter_map(|target| target.instance);
            let extra = callees
                .map(|callee| arguments - flow.program.functions[flow.function(callee)].required());
            extra.max().unwrap_or(0) as u32 * object(Kind::Pair, 2)
        };
        Some(match (&step.op, &step.operands[..]) {
            (Op::Primitive(Primitive::Data(DataOp::Cons)), _) => object(Kind::Pair, 2),
            (Op::Primitive(Primitive::Data(DataOp::Vector)), items) => {
                object(Kind::Vector, items.len())
            }
            (Op::Primitive(Primitive::Data(DataOp::MakeVector)), [length, _]) => match *length {
                Atom::Constant(Constant::Int(length @ 0..=0xFFFF)) => {
                    object(Kind::Vector, length as usize)
                }
                _ => return None,
            },
            (&Op::Lambda(function), _) => {
                let record = self.record(flow.closure_made(function, Some(at)));
                record.last().map_or(0, |last| last.end())
            }
            (Op::Declare(locals), _) => {
                let boxed = locals
                    .iter()
                    .filter(|&&local| self.escape.storage((at, local)) == Storage::Boxed);
                boxed.map(|&local| size_of(&[self.box_of((at, local))])).sum()
            }
            (Op::Call(_), arguments) | (Op::Apply, [_, arguments @ ..]) => {
                rest_list(arguments.len())
            }
            _ => 0,
        })
    }

    /// The most that a whole run takes from the heap, if that has a bound.
    pub fn total_allocation(&self) -> Option<u32> {
        self.flow.reached_steps().try_fold(0_u32, |total, (at, step, _)| {
            match self.allocation(at, step)? {
                0 => Some(total),
                bytes => total.checked_add(
                    bytes.checked_mul(self.escape.runs_of_step(self.flow, at, step)?)?,
                ),
            }
        })
    }

    /// The heap's bytes up to `data_end`.
    pub fn initial_data(&self) -> Vec<u8> {
        let (flow, mut bytes) = (self.flow, vec![0; self.data_end as usize]);
        for (id, &site) in &flow.site_of_datum {
            let datum = &flow.program.data[*id];
            let length =
                (datum.kind == Kind::Vector).then_some(Constant::Int(datum.fields.len() as i32));
            let values = length.iter().chain(&datum.fields);
            for (field, &value) in
                self.object(site, datum.kind, datum.fields.len()).0.into_iter().zip(values)
            {
                let tag =
                    self.escape.tags(flow, flow.type_of(flow.reached[0], Atom::Constant(value)))[0];
                let payload =
                    self.payload(value).to_le_bytes().into_iter().take(field.width.into());
                let start = (self.addresses[id] + field.offset) as usize;
                let stored = field.has_tag.then_some(tag as u8).into_iter().chain(payload);
                bytes[start..].iter_mut().zip(stored).for_each(|(cell, byte)| *cell = byte);
            }
        }
        bytes
    }
}

/// An object takes at least a byte, so that no two have one address.
pub fn size_of(fields: &[Field]) -> u32 {
    fields.last().map_or(0, |last| last.end()).max(1)
}

/// The number by which compiled code knows a closure.
pub fn code(closure: ClosureId) -> i32 {
    closure.index() as i32 + 1
}

/// Union-find over the sites that meet in any value, as in Steensgaard's analysis. When two sites
/// become one, the sites in their fields meet too.
fn unify_sites(flow: &Flow) -> IndexVec<SiteId, [Type; 2]> {
    let mut classes = UnionFind::<usize>::new(flow.sites.len());
    let locals = flow.instances.iter().flat_map(|instance| &instance.locals);
    let mut meetings: FxHashSet<Type> = locals.chain(&flow.globals).copied().collect();
    for (at, id, _) in flow.reached_steps() {
        let step = &flow.body(at).steps[id];
        if let Op::Primitive(Primitive::Data(DataOp::Spread)) = step.op {
            meetings.insert(flow.tails(flow.type_of(at, step.operands[1])));
        }
    }
    meetings.extend(flow.sites.iter().flatten());
    loop {
        let mut has_merged = false;
        for (ty, kind) in meetings.iter().flat_map(|&ty| [(ty, Kind::Pair), (ty, Kind::Vector)]) {
            flow.types.sites(ty, kind).reduce(|first, other| {
                has_merged |= classes.union(first.index(), other.index());
                first
            });
        }
        let mut types = vec![[Type::NEVER; 2]; flow.sites.len()];
        for (site, fields) in flow.sites.iter().enumerate() {
            let class = &mut types[classes.find_mut(site)];
            *class = [0, 1].map(|index| flow.types.union(class[index], fields[index]));
        }
        if !has_merged {
            return (0..flow.sites.len()).map(|site| types[classes.find_mut(site)]).collect();
        }
        meetings = types.into_iter().flatten().collect();
    }
}
