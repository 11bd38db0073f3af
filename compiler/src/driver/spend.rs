//! Spends a bare program's free bytes where they save most steps.
//!
//! This is a knapsack, filled greedily. From a program that fits, it tries each answer alone, and
//! takes them in the order of the steps that they save for each byte. A program that would gain by
//! one but for a few bytes is squeezed to make room. As in `search.rs`, the work is counted.

use super::attempt::Attempt;
use super::search::search;
use super::stages::{Stages, Watch};
use crate::back::bare::Size;
use crate::object::map::RAM_BYTES;
use crate::support::choice::{Answer, Choices, Spending};
use crate::support::frequency::Frequency;

/// In the units of `Attempt::vary`.
const BUDGET: usize = 60_000;
/// How far over the limit a program may be squeezed back from.
const MOST_BYTES_TO_SQUEEZE: u32 = 20;
/// A change that saves less than this share of the steps is not worth a byte.
const LEAST_GAIN: Frequency = 0.0005;

struct Rated {
    attempt: Attempt,
    steps: Frequency,
}

impl Rated {
    fn new(attempt: Attempt) -> Self {
        Self { steps: attempt.layout.expected_steps(), attempt }
    }

    fn fits(&self) -> bool {
        matches!(self.attempt.layout.size, Size::Fits(_))
    }

    fn bytes(&self) -> u32 {
        self.attempt.layout.bytes_needed
    }

    fn is_quicker_than(&self, other: &Self) -> bool {
        self.steps < other.steps * (1.0 - LEAST_GAIN)
    }

    fn is_better_than(&self, other: &Self) -> bool {
        let is_smaller = self.steps <= other.steps && self.bytes() < other.bytes();
        self.fits() && (!other.fits() || self.is_quicker_than(other) || is_smaller)
    }
}

/// It fits whenever the smallest build does. With a `seed`, the answers are random instead.
pub fn fewest_steps(stages: &Stages) -> Attempt {
    if let Some(seed) = stages.steering.seed {
        let spending = if seed.is_multiple_of(2) { Spending::Freely } else { Spending::WhenTold };
        return Attempt::new(
            stages,
            Choices::random(seed).spending(spending),
            &mut Watch::default(),
        );
    }
    improve(stages, Choices::searching()).unwrap_or_else(|| {
        let smallest = search(stages);
        let fits = matches!(smallest.layout.size, Size::Fits(_));
        fits.then(|| improve(stages, smallest.choices.clone())).flatten().unwrap_or(smallest)
    })
}

/// `start` has the answers to begin with. Gives `None` if it finds nothing that fits.
fn improve(stages: &Stages, start: Choices) -> Option<Attempt> {
    let (mut spender, start) = (Spender { stages, work: 0 }, start.spending(Spending::WhenTold));
    let first = Rated::new(Attempt::new(stages, start, &mut Watch::default()));
    let mut best = Some(spender.squeeze(first)).filter(Rated::fits)?;
    loop {
        let before = (best.steps, best.bytes());
        best = spender.buy(best);
        // One trade can make others worth while, and those gain more than polish does.
        if (best.steps, best.bytes()) == before {
            best = spender.polish(best);
        }
        if (best.steps, best.bytes()) == before {
            return Some(best.attempt);
        }
    }
}

struct Spender<'a> {
    stages: &'a Stages<'a>,
    work: usize,
}

impl Spender<'_> {
    fn vary(&mut self, from: &Rated, answer: Answer) -> Option<Rated> {
        let varied =
            (self.work < BUDGET).then(|| from.attempt.vary(self.stages, answer, &mut self.work));
        varied.flatten().map(Rated::new)
    }

    /// The offers that trade bytes for steps, or else the others.
    fn offers(of: &Rated, trades: bool) -> Vec<Answer> {
        let mut offers: Vec<Answer> = vec![];
        for &offer in of.attempt.offers.iter().filter(|offer| offer.0.is_trade() == trades) {
            if !offers.contains(&offer) {
                offers.push(offer);
            }
        }
        offers.sort_by_key(|offer| offer.0.turn());
        offers
    }

    /// Takes the trades that gain, the best bargain first.
    fn buy(&mut self, mut best: Rated) -> Rated {
        let mut bargains: Vec<_> = Self::offers(&best, true)
            .into_iter()
            .filter_map(|offer| Some((self.bargain(&best, offer)?.0, offer)))
            .collect();
        bargains.sort_by(|one, other| one.0.total_cmp(&other.0));
        while let Some((_, offer)) = bargains.pop() {
            let Some((worth, next)) = self.bargain(&best, offer) else { continue };
            // What was bought since may have made it a worse bargain than the next.
            if bargains.last().is_some_and(|rival| rival.0 > worth) {
                bargains.insert(bargains.partition_point(|rival| rival.0 < worth), (worth, offer));
            } else if let next = self.squeeze(next)
                && next.is_better_than(&best)
            {
                best = next;
            }
        }
        best
    }

    /// The steps that an answer saves for each byte, if it saves any and may be made to fit.
    fn bargain(&mut self, best: &Rated, offer: Answer) -> Option<(Frequency, Rated)> {
        let next = self.vary(best, offer).filter(|next| next.is_quicker_than(best))?;
        let bytes = next.bytes().saturating_sub(best.bytes()).max(1);
        let is_in_reach = next.bytes() <= RAM_BYTES as u32 + MOST_BYTES_TO_SQUEEZE;
        is_in_reach.then(|| ((best.steps - next.steps) / bytes as Frequency, next))
    }

    /// Takes every other answer that gains.
    fn polish(&mut self, mut best: Rated) -> Rated {
        for offer in Self::offers(&best, false) {
            best =
                self.vary(&best, offer).filter(|next| next.is_better_than(&best)).unwrap_or(best);
        }
        best
    }

    /// Takes answers that save bytes, until the program fits.
    fn squeeze(&mut self, mut best: Rated) -> Rated {
        let is_hopeless = best.bytes() > RAM_BYTES as u32 + MOST_BYTES_TO_SQUEEZE;
        for offer in Self::offers(&best, false) {
            if best.fits() || is_hopeless {
                break;
            }
            best =
                self.vary(&best, offer).filter(|next| next.bytes() < best.bytes()).unwrap_or(best);
        }
        best
    }
}
