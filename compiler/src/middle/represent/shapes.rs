//! Describes the layout for the tools, which know nothing of types.

use super::escape::Storage;
use super::flow::Cell;
use super::layout::{Layout, code};
use super::types::Type;
use crate::front::tree::{ArrayId, Kind};
use crate::object::map::shapes::{Capacity, Closure, Shape, ShapeId, Shapes, Tag, Tagging};
use index_vec::IndexVec;
use indexmap::IndexSet;

/// Numbers the shapes as they are asked for: each is a type, and whether it lies in a box.
#[derive(Default)]
pub struct Catalogue(IndexSet<(Type, bool)>);

impl Catalogue {
    pub fn shape(&mut self, ty: Type, is_boxed: bool) -> ShapeId {
        self.0.insert_full((ty, is_boxed)).0.into()
    }

    /// `room` is the bytes of the heap that can be in use at once.
    pub fn finish(
        mut self,
        layout: &Layout,
        [heap, names]: [ArrayId; 2],
        room: u32,
    ) -> Shapes<ArrayId> {
        let flow = layout.flow;
        let closures = (0..flow.closures.len()).map(|id| {
            let variable = |&cell: &Cell| {
                (flow.type_of_cell(cell), layout.escape.storage(cell) == Storage::Boxed)
            };
            let record = layout.escape.records[id].iter().zip(layout.record(id.into())).map(
                |(cell, field)| {
                    let (ty, is_boxed) = variable(cell);
                    (flow.name_of_cell(*cell), (field, self.shape(ty, is_boxed)))
                },
            );
            Closure {
                record: record.collect(),
                name: flow.program.functions[flow.closure(id.into()).0].name.clone(),
            }
        });
        let (closures, mut all) = (closures.collect(), IndexVec::new());
        while let Some(&(ty, is_boxed)) = self.0.get_index(all.len()) {
            all.push(self.describe(layout, ty, is_boxed));
        }
        let pair_sites = flow.pair_sites.iter();
        let pair_bytes = pair_sites.map(|&site| layout.object(site, Kind::Pair, 2).1).max();
        let strings = layout.strings.iter().map(|(array, &first)| (first, array.or(Some(names))));
        Shapes {
            all,
            closures,
            code: layout.code_field(),
            names: layout.names.clone(),
            capacity: Capacity { bytes: room, pair_bytes, is_collected: layout.is_collected },
            heap: Some(heap),
            strings: strings.collect(),
        }
    }

    fn describe(&mut self, layout: &Layout, ty: Type, is_boxed: bool) -> Shape {
        let (flow, escape) = (layout.flow, layout.escape);
        if is_boxed {
            let boxed = Some((layout.field(ty, 0), self.shape(ty, false)));
            return Shape {
                tagging: Tagging::Known(Tag::Box),
                sole: None,
                pair: None,
                vector: None,
                boxed,
            };
        }
        let site = |kind| flow.types.sites(ty, kind).next();
        let pair = site(Kind::Pair).map(|site| {
            [0, 1].map(|side| {
                (layout.pair(site)[side], self.shape(layout.classes[site][side], false))
            })
        });
        let vector = site(Kind::Vector).map(|site| {
            let [length, first] = layout.vector(site);
            (length, (first, self.shape(layout.classes[site][0], false)))
        });
        let sole =
            escape.is_constant(flow, ty).then(|| flow.types.closures(ty).next().map_or(0, code));
        Shape { tagging: escape.tagging(flow, ty), sole, pair, vector, boxed: None }
    }
}
