//! The window divided into cells, each being all that is covered by one particular set of discs.

use super::outline::{Cover, Discs, Outline, Tally};
use super::traced::Boundaries;
use super::{Lists, Window};

/// The sum of the areas under 0, 1, 2, ... discs, when each disc lets `1 - prob` through.
#[inline]
pub fn open_area(by_depth: &[f64], prob: f64) -> f64 {
    by_depth.iter().rfold(0.0, |sum, area| sum * (1.0 - prob) + area)
}

/// The area covered by exactly 0, 1, 2, ... discs.
#[derive(Clone, Debug, Default)]
pub struct Depths(pub Vec<f64>);

impl Depths {
    /// Stores no cells, so it suits radii for which an [`Arrangement`] would be too large.
    pub fn new(discs: &impl Discs, outline: &mut Outline) -> Self {
        let mut depths = Self(vec![0.0]);
        outline.sweep(discs, &mut depths);
        depths.complete(discs.window().volume());
        depths
    }

    #[inline]
    fn add(&mut self, depth: usize, area: f64) {
        if depth >= self.0.len() {
            self.0.resize(depth + 1, 0.0);
        }
        self.0[depth] += area;
    }

    /// Gives the uncovered region what the others leave, and takes rounding errors as no area.
    fn complete(&mut self, window_area: f64) {
        self.0[0] = window_area - self.0[1..].iter().sum::<f64>();
        for area in self.0.iter_mut().filter(|area| **area < 1e-13 * window_area) {
            *area = 0.0;
        }
    }
}

impl Tally for Depths {
    #[inline]
    fn credit(&mut self, cover: &Cover, sign: f64, integral: f64) {
        self.add(cover.depth, sign * integral);
    }
}

#[derive(Default)]
pub struct Arrangement {
    /// The discs that cover each cell. The first cell is the uncovered one.
    pub members: Lists<u32>,
    pub areas: Vec<f64>,
    pub depths: Depths,
    pub(super) boundaries: Boundaries,
    keys: Vec<u64>,
    /// A hash table with linear probing: one more than the index of a cell, or 0 for none.
    slots: Vec<u32>,
}

impl Arrangement {
    pub fn rebuild(&mut self, discs: &impl Discs, outline: &mut Outline) {
        self.reset(discs.count());
        outline.sweep(discs, self);
        self.complete(discs.window().volume());
    }

    pub(super) fn reset(&mut self, discs: usize) {
        let expected = self.keys.len().max(discs);
        self.members.clear();
        self.areas.clear();
        self.keys.clear();
        self.resize_table(expected);
        self.cell(&Cover::default());
    }

    pub(super) fn complete(&mut self, window_area: f64) {
        self.depths.0.clear();
        for (members, area) in self.members.iter().zip(&mut self.areas) {
            *area = area.max(0.0);
            self.depths.add(members.len(), *area);
        }
        self.depths.complete(window_area);
        self.areas[0] = self.depths.0[0];
    }

    /// The index of the cell with this cover, which is added if it is new.
    #[inline]
    pub(super) fn cell(&mut self, cover: &Cover) -> usize {
        let slot = self.find(cover.key);
        if self.slots[slot] != 0 {
            return self.slots[slot] as usize - 1;
        }
        cover.for_each(|disc| self.members.push(disc));
        self.members.close();
        self.areas.push(0.0);
        self.keys.push(cover.key);
        self.slots[slot] = self.keys.len() as u32;
        if 2 * self.keys.len() > self.slots.len() {
            self.resize_table(self.keys.len());
        }
        self.keys.len() - 1
    }

    #[cold]
    fn resize_table(&mut self, cells: usize) {
        self.slots.clear();
        self.slots.resize((4 * cells + 4).next_power_of_two(), 0);
        for cell in 0..self.keys.len() {
            let slot = self.find(self.keys[cell]);
            self.slots[slot] = cell as u32 + 1;
        }
    }

    /// The slot that holds this key, or else the empty one where it belongs.
    #[inline]
    fn find(&self, key: u64) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = key as usize & mask;
        while self.slots[slot] != 0 && self.keys[self.slots[slot] as usize - 1] != key {
            slot = (slot + 1) & mask;
        }
        slot
    }
}

impl Tally for Arrangement {
    #[inline]
    fn credit(&mut self, cover: &Cover, sign: f64, integral: f64) {
        let cell = self.cell(cover);
        self.areas[cell] += sign * integral;
    }
}

#[cfg(test)]
mod tests;
