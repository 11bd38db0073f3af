//! The evaluator's objects, with a mark-and-sweep collector.

use super::value::{ObjectId, Value};
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;
use std::ops::{Index, IndexMut};

/// The fields that may be live at once: four million pairs, in about 150 MB.
pub const MAX_FIELDS: usize = 8_000_000;
const FIELDS_BEFORE_COLLECTING: usize = 1 << 16;

#[derive(Clone, Default)]
pub struct Heap {
    objects: IndexVec<ObjectId, SmallVec<[Value; 2]>>,
    free: Vec<ObjectId>,
    live_fields: usize,
    fields_since_collection: usize,
}

impl Heap {
    pub fn allocate(&mut self, fields: impl IntoIterator<Item = Value>) -> ObjectId {
        let fields: SmallVec<_> = fields.into_iter().collect();
        self.fields_since_collection += fields.len().max(2);
        let Some(id) = self.free.pop() else { return self.objects.push(fields) };
        self.objects[id] = fields;
        id
    }

    /// Waiting until the heap has doubled keeps the time in step with what is allocated.
    pub fn wants_collection(&self, roots: usize) -> bool {
        self.fields_since_collection > FIELDS_BEFORE_COLLECTING + self.live_fields + roots
    }

    /// Frees all that the roots cannot reach, and says whether the rest is within the limit.
    pub fn collect(&mut self, roots: impl Iterator<Item = Value>) -> bool {
        let mut is_live = index_vec![false; self.objects.len()];
        let mut pending: Vec<ObjectId> = roots.filter_map(Value::object).collect();
        (self.live_fields, self.fields_since_collection) = (0, 0);
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut is_live[id], true) {
                self.live_fields += self.objects[id].len().max(2);
                pending.extend(self.objects[id].iter().filter_map(|field| field.object()));
            }
        }
        self.free = self.objects.indices().filter(|&id| !is_live[id]).collect();
        self.free.iter().for_each(|&id| self.objects[id] = SmallVec::new());
        self.live_fields <= MAX_FIELDS
    }
}

impl Index<ObjectId> for Heap {
    type Output = [Value];

    fn index(&self, id: ObjectId) -> &[Value] {
        &self.objects[id]
    }
}

impl IndexMut<ObjectId> for Heap {
    fn index_mut(&mut self, id: ObjectId) -> &mut [Value] {
        &mut self.objects[id]
    }
}
