//! Which arrays may overlap without the program being able to tell.

use super::buffer::{Buffer, find_buffer};
use crate::front::tree::ArrayId;
use crate::middle::analysis::Narrowed;
use crate::middle::ssa::PointsTo;
use index_vec::IndexVec;

#[derive(Clone, Debug, Default)]
pub struct Sharing {
    /// It is never written, and never tested for being another array.
    constant: IndexVec<ArrayId, bool>,
    buffer: Option<Buffer>,
}

impl Sharing {
    pub fn of(narrowed: &Narrowed) -> Self {
        let PointsTo { is_compared: compared, is_written, .. } = &narrowed.facts.points_to;
        let constant = compared.iter().zip(is_written).map(|(c, w)| !c && !w).collect();
        Self { constant, buffer: find_buffer(narrowed).filter(|buffer| !compared[buffer.array]) }
    }

    pub fn is_constant(&self, array: ArrayId) -> bool {
        self.constant.get(array) == Some(&true)
    }

    /// Whether it is the array that may lie over dead strings.
    pub fn is_buffer(&self, array: ArrayId) -> bool {
        self.buffer.as_ref().is_some_and(|buffer| buffer.array == array)
    }

    pub fn is_dead_before_buffer(&self, array: ArrayId) -> bool {
        self.buffer.as_ref().is_some_and(|buffer| buffer.dead_before.contains(&array))
    }
}
