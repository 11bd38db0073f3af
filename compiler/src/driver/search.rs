//! Builds a bare program several times with different choices, and keeps the smallest.
//!
//! It changes one answer at a time and keeps each change that gains. It stops after a fixed amount
//! of counted work, never by the clock, so the same source always gives the same bytes.

use super::attempt::Attempt;
use super::stages::{Stages, Watch, may_fit};
use crate::back::bare::Size;
use crate::support::choice::{Answer, Choice, Choices};

/// In the units of `Attempt::vary`.
const BUDGET: usize = 4_000;
/// Fitting at all is worth more patience than a byte or two.
const BUDGET_TO_FIT: usize = 20_000;
/// The search seldom brings a larger program down to 256 bytes.
const MOST_BYTES_WORTH_TRYING: u32 = 320;
/// A detour starts no further than this from the best.
const MOST_BYTES_LOST: u32 = 4;

pub fn search(stages: &Stages) -> Attempt {
    let first = Attempt::new(stages, Choices::searching(), &mut Watch::default());
    let is_hopeless =
        !may_fit(&first.allocated) || first.layout.size > Size::TooLarge(MOST_BYTES_WORTH_TRYING);
    if !stages.goal.optimises() || is_hopeless {
        return first;
    }
    let mut search = Search { stages, work: 0, near_misses: vec![] };
    let mut best = search.climb(first, None);
    // A change that loses a little may open the way to one that gains more.
    let mut detours = std::mem::take(&mut search.near_misses);
    detours.sort_by_key(|&(size, (choice, _))| (choice.part(), size));
    for (_, detour) in detours {
        if !search.is_spent(&best)
            && let Some(start) = best.vary(stages, detour, &mut search.work)
            && let end = search.climb(start, Some(detour.0))
            && end.layout.size < best.layout.size
        {
            best = end;
        }
    }
    best
}

struct Search<'a> {
    stages: &'a Stages<'a>,
    work: usize,
    /// The answers that lost little in the last round of a climb.
    near_misses: Vec<(Size, Answer)>,
}

impl Search<'_> {
    fn is_spent(&self, best: &Attempt) -> bool {
        self.work >= if matches!(best.layout.size, Size::Fits(_)) { BUDGET } else { BUDGET_TO_FIT }
    }

    /// Takes every offer that gains, until none does. The `fixed` choice stays as it is.
    fn climb(&mut self, mut best: Attempt, fixed: Option<Choice>) -> Attempt {
        let mut tried: Vec<Answer> = vec![];
        let mut has_gained = false;
        while !self.is_spent(&best) {
            let is_open = |offer: &&Answer| !tried.contains(offer) && Some(offer.0) != fixed;
            let Some(&offer) = best
                .offers
                .iter()
                .filter(is_open)
                .min_by_key(|offer| (offer.0.turn(), offer.1 == 0))
            else {
                // A gain can make an earlier offer worth another try.
                if !std::mem::take(&mut has_gained) {
                    break;
                }
                tried.clear();
                self.near_misses.clear();
                continue;
            };
            tried.push(offer);
            let Some(next) = best.vary(self.stages, offer, &mut self.work) else { continue };
            let (old, new) = (best.layout.size, next.layout.size);
            if new < old {
                (best, has_gained) = (next, true);
            } else if new.bytes() <= old.bytes() + MOST_BYTES_LOST {
                self.near_misses.push((new, offer));
            }
        }
        best
    }
}
