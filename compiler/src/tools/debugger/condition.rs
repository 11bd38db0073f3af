//! The condition of a breakpoint or a watch: one comparison.

use super::command::{Cell, Comparison, Term};
use super::lookup::{Lookup, look_up};
use super::timeline::Moment;
use super::variables::{Reading, Watched};
use crate::tools::view::View;
use std::fmt;

/// Refuses a name that the program does not have, or that is no number.
pub fn check(comparison: &Comparison, view: &View, now: &Moment) -> Result<(), String> {
    for term in &comparison.terms {
        let Term::Cell(cell) = term else { continue };
        if !matches!(look_up(cell, view, now)?, Lookup::OutOfScope(_))
            && Watched::find(cell, view, now)?.is_array()
        {
            return Err(format!("`{term}` is an array, and a condition compares numbers"));
        }
    }
    Ok(())
}

/// Each name means what it does at this moment. Fails with the term that has no value.
pub fn holds<'c>(comparison: &'c Comparison, view: &View, now: &Moment) -> Result<bool, &'c Term> {
    let value = |term: &'c Term| match term {
        Term::Number(number) => Ok(i64::from(*number)),
        Term::Cell(cell) => {
            let watched = Watched::find(cell, view, now).ok().filter(|found| !found.is_array());
            match watched.and_then(|watched| watched.value(view, now)) {
                Some(Reading::Number(_, number)) => Ok(number),
                _ => Err(term),
            }
        }
    };
    let [left, right] = &comparison.terms;
    Ok((comparison.relation.1)(value(left)?.cmp(&value(right)?)))
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Cell(Cell::Name(name)) => name.fmt(f),
            Self::Cell(Cell::Address(place)) => write!(f, "[{place}]"),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {} {}", self.terms[0], self.relation.0, self.terms[1])
    }
}
