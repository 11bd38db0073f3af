//! Builds a bare program several times with different choices, and keeps the smallest.
//!
//! It is hill climbing: it changes one answer at a time and keeps each change that gains. It stops
//! after a fixed amount of counted work, never by the clock, so the same source always gives the
//! same bytes.

use super::attempt::Attempt;
use super::stages::{Stages, Watch, may_fit};
use crate::back::bare::Size;
use crate::object::map::RAM_BYTES;
use crate::support::choice::{Answer, Choice, Choices};

/// For a program that fits, in the units of `Attempt::vary`. Its first climb may take more.
const BUDGET: usize = 4_000;
const BUDGET_TO_CLIMB: usize = 16_000;
/// For one that just misses. It falls to nothing for one that misses by `MOST_BYTES_OVER`.
const BUDGET_TO_FIT: usize = 100_000;
const MOST_BYTES_OVER: usize = 200;
/// A detour starts no further than this from the best.
const MOST_BYTES_LOST: u32 = 4;

/// How the back end's choices are made.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steering {
    /// For the fuzzer: at random, from this seed.
    pub seed: Option<u64>,
    /// With no climb, which will do to compare two programs.
    pub is_hasty: bool,
    /// It is told how a search for a way to fit is going, and `None` at its end.
    pub listener: Option<fn(Option<Progress>)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub best_bytes: u32,
    pub percent_done: usize,
}

impl Steering {
    fn tell(self, progress: Option<Progress>) {
        self.listener.into_iter().for_each(|listener| listener(progress));
    }
}

pub fn search(stages: &Stages) -> Attempt {
    let unrolled = Attempt::new(stages, Choices::searching(), &mut Watch::default());
    if !stages.goal.optimises() {
        return unrolled;
    }
    let mut search = Search { stages, work: 0, near_misses: vec![] };
    // Cells change so much that they are a second start, and not one step.
    let has_choice = unrolled.offers.contains(&(Choice::Cells, 1));
    let in_cells = has_choice.then(|| unrolled.vary(stages, (Choice::Cells, 1), &mut 0)).flatten();
    let (first, second) = match in_cells {
        Some(in_cells) if in_cells.layout.size < unrolled.layout.size => (in_cells, Some(unrolled)),
        in_cells => (unrolled, in_cells),
    };
    let mut best = search.climb(first, None);
    let detours = std::mem::take(&mut search.near_misses);
    // A climb seldom gains an eighth.
    if let Some(second) =
        second.filter(|s| 7 * s.layout.size.bytes() <= 8 * best.layout.size.bytes())
    {
        best = smaller(best, search.climb(second, None));
    }
    best = search.take_detours(best, detours);
    stages.steering.tell(None);
    best
}

fn smaller(old: Attempt, new: Attempt) -> Attempt {
    if new.layout.size < old.layout.size { new } else { old }
}

struct Search<'a> {
    stages: &'a Stages<'a>,
    work: usize,
    /// The answers that lost little in the last round of a climb.
    near_misses: Vec<(Size, Answer)>,
}

impl Search<'_> {
    fn is_spent(&self, best: &Attempt, is_detour: bool) -> bool {
        let budget = match best.layout.size {
            _ if self.stages.steering.is_hasty || !may_fit(&best.allocated) => 0,
            Size::Fits(_) if is_detour => BUDGET,
            Size::Fits(_) => BUDGET_TO_CLIMB,
            Size::TooLarge(best_bytes) => {
                let over = (best_bytes as usize).saturating_sub(RAM_BYTES);
                let budget = BUDGET_TO_FIT * MOST_BYTES_OVER.saturating_sub(over) / MOST_BYTES_OVER;
                let percent_done = (100 * self.work / budget.max(1)).min(100);
                self.stages.steering.tell(Some(Progress { best_bytes, percent_done }));
                budget
            }
        };
        self.work >= budget
    }

    /// A change that loses a little may open the way to one that gains more.
    fn take_detours(&mut self, mut best: Attempt, mut detours: Vec<(Size, Answer)>) -> Attempt {
        detours.sort_by_key(|&(size, (choice, _))| (choice.part(), size));
        for (_, detour) in detours {
            if !self.is_spent(&best, true)
                && let Some(start) = best.vary(self.stages, detour, &mut self.work)
            {
                best = smaller(best, self.climb(start, Some(detour.0)));
            }
        }
        best
    }

    /// Takes every offer that gains, until none does. A `detour` stays as it is.
    fn climb(&mut self, mut best: Attempt, detour: Option<Choice>) -> Attempt {
        let mut tried: Vec<Answer> = vec![];
        let mut has_gained = false;
        while !self.is_spent(&best, detour.is_some()) {
            let is_open = |offer: &&Answer| {
                !tried.contains(offer) && Some(offer.0) != detour && offer.0 != Choice::Cells
            };
            let open = best.offers.iter().filter(is_open);
            let Some(&offer) = open.min_by_key(|offer| (offer.0.turn(), offer.1 == 0)) else {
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
