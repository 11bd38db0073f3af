//! Gives out registers so as to save most: greedily, and then by exchanges that gain.

use crate::back::lir::{Interference, Slot};
use std::cmp::Reverse;

/// More than a program that fits has. It bounds the time spent on one that does not.
const MOST_CANDIDATES: usize = 96;

/// What a variable saves by being in D or K, and by being in I or O.
#[derive(Clone, Copy, Debug)]
pub struct Saving {
    pub general: i32,
    pub port: i32,
}

impl Saving {
    pub const NONE: Self = Self { general: 0, port: 0 };
}

impl std::ops::Add for Saving {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { general: self.general + other.general, port: self.port + other.port }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub slot: Slot,
    pub saving: Saving,
}

impl Candidate {
    fn saving(self, register: Option<Slot>) -> i32 {
        match register {
            None => 0,
            Some(Slot::D | Slot::K) => self.saving.general,
            Some(_) => self.saving.port,
        }
    }
}

#[derive(Clone)]
pub struct Colouring<'a> {
    interference: &'a Interference,
    candidates: Vec<Candidate>,
    registers: Vec<Option<Slot>>,
    available: Vec<Slot>,
}

impl<'a> Colouring<'a> {
    pub fn new(mut candidates: Vec<Candidate>, interference: &'a Interference) -> Self {
        candidates.sort_by_key(|candidate| Reverse(candidate.saving.general));
        candidates.truncate(MOST_CANDIDATES);
        Self {
            interference,
            registers: vec![None; candidates.len()],
            candidates,
            available: vec![],
        }
    }

    pub fn savings(&self) -> i32 {
        self.candidates.iter().zip(&self.registers).map(|(c, &register)| c.saving(register)).sum()
    }

    pub fn assignments(&self) -> impl Iterator<Item = (Candidate, Option<Slot>)> {
        self.candidates.iter().copied().zip(self.registers.iter().copied())
    }

    /// Makes more registers available, and improves the assignment for as long as it can.
    pub fn fill(&mut self, more: &[Slot]) {
        self.available.extend(more);
        (0..self.candidates.len()).for_each(|index| self.place_if_free(index));
        while (0..self.candidates.len()).any(|index| self.displace_others(index)) {}
    }

    fn may_have(&self, index: usize, register: Slot) -> bool {
        let candidate = self.candidates[index];
        candidate.saving(Some(register)) > 0 && !self.interference.between(candidate.slot, register)
    }

    fn rivals(&self, index: usize, register: Slot) -> impl Iterator<Item = usize> {
        let neighbours = self.interference.neighbours(self.candidates[index].slot);
        let is_rival = move |&other: &usize| {
            self.registers[other] == Some(register)
                && neighbours.contains(self.candidates[other].slot)
        };
        (0..self.candidates.len()).filter(is_rival)
    }

    fn place_if_free(&mut self, index: usize) {
        if self.registers[index].is_none() {
            let is_free = |&register: &Slot| {
                self.may_have(index, register) && self.rivals(index, register).next().is_none()
            };
            self.registers[index] = self.available.iter().copied().find(is_free);
        }
    }

    /// Tries a variable in each register, with its rivals moved wherever they fit. Keeps a gain.
    fn displace_others(&mut self, index: usize) -> bool {
        let (candidate, before) = (self.candidates[index], self.savings());
        for position in 0..self.available.len() {
            let register = self.available[position];
            if self.may_have(index, register)
                && candidate.saving(Some(register)) > candidate.saving(self.registers[index])
            {
                let (old, rivals): (_, Vec<_>) =
                    (self.registers.clone(), self.rivals(index, register).collect());
                rivals.iter().for_each(|&rival| self.registers[rival] = None);
                self.registers[index] = Some(register);
                rivals.iter().for_each(|&rival| self.place_if_free(rival));
                if self.savings() > before {
                    (0..self.candidates.len()).for_each(|other| self.place_if_free(other));
                    return true;
                }
                self.registers = old;
            }
        }
        false
    }
}
