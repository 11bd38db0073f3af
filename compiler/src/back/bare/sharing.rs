//! Which arrays may overlap without the program being able to tell.

use crate::front::tree::ArrayId;
use crate::middle::analysis::{Narrowed, Overlay};
use crate::middle::ssa::PointsTo;
use crate::support::choice::{Choice, Choices};
use index_vec::IndexVec;

#[derive(Clone, Debug, Default)]
pub struct Sharing {
    /// It is never written, and never tested for being another array.
    constant: IndexVec<ArrayId, bool>,
    pub overlay: Option<Overlay>,
}

impl Sharing {
    pub fn of(narrowed: &Narrowed, choices: &Choices) -> Self {
        let PointsTo { is_compared, is_written, .. } = &narrowed.facts.points_to;
        let constant = is_compared.iter().zip(is_written).map(|(c, w)| !c && !w).collect();
        // Exposed cells are zeros in the middle of the image, which pay only if RAM is short.
        let pays = |overlay: &Overlay| {
            !overlay.dead_before.is_empty()
                && (overlay.exposed_cells == 0 || !choices.wants(Choice::NoOverlay))
        };
        Self { constant, overlay: Overlay::of(narrowed).filter(pays) }
    }

    pub fn is_constant(&self, array: ArrayId) -> bool {
        self.constant.get(array) == Some(&true)
    }

    /// Whether it is the array that may lie over dead ones.
    pub fn is_buffer(&self, array: ArrayId) -> bool {
        self.overlay.as_ref().is_some_and(|overlay| overlay.buffer == array)
    }

    pub fn is_dead_before_buffer(&self, array: ArrayId) -> bool {
        self.overlay.as_ref().is_some_and(|overlay| overlay.dead_before.contains(&array))
    }
}
