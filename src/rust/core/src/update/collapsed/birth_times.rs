//! Each birth time without the thinned events.
//!
//! Delaying a birth at time t frees the area `g(t) = prob * sum area * q^(others born by t)`, over
//! the cells of the point's disc. So its density is `exp(-lambda * integral of g)`: piecewise
//! exponential, with a knot at the birth of each neighbour.

use crate::area::FreeArea;
use crate::base::error::Result;
use crate::geometry::{Arrangement, Lists};
use crate::mcmc::Piecewise;
use crate::state::{constraints, View};

#[derive(Clone, Copy)]
struct Knot {
    time: f64,
    point: u32,
    /// The value of g / prob just before this time.
    area: f64,
}

#[derive(Default)]
pub struct BirthTimes {
    cells_of_point: Lists<u32>,
    /// How far each other point's birth lowers g / prob. All zero between uses.
    falls: Vec<f64>,
    knots: Vec<Knot>,
    law: Piecewise,
}

impl BirthTimes {
    pub fn update(&mut self, view: &mut View, area: &mut FreeArea) -> Result<()> {
        area.lay(view, None)?;
        let (View { pattern, state, neighbours, .. }, cells) = (view, &mut area.cells);
        neighbours.find_points(pattern, state.kernel.reach())?;
        self.index(cells, pattern.len());

        let prob = state.kernel.prob();
        for point in 0..pattern.len() {
            let range = constraints::birth_times(state, neighbours, point);
            let last_area = self.find_knots(cells, point, &state.times, prob);
            self.lay_pieces(range, last_area, state.lambda * prob);
            state.times[point] = self.law.draw(&mut state.rng).unwrap_or(state.times[point]);
            for &cell in &self.cells_of_point[point] {
                resort(&mut cells.members[cell as usize], &state.times);
            }
        }
        Ok(())
    }

    fn index(&mut self, cells: &Arrangement, count: usize) {
        let memberships =
            cells.members.iter().zip(0..).flat_map(|(members, cell)| {
                members.iter().map(move |&point| (point as usize, cell))
            });
        self.cells_of_point.group(count, memberships);
        self.falls.resize(count, 0.0);
    }

    /// Lists the knots in order, and returns the value of g / prob after the last.
    #[inline]
    fn find_knots(&mut self, cells: &Arrangement, point: usize, times: &[f64], prob: f64) -> f64 {
        self.knots.clear();
        let mut last_area = 0.0;
        for &cell in &self.cells_of_point[point] {
            let mut area = cells.areas[cell as usize];
            for &other in cells.members[cell as usize].iter().filter(|&&id| id as usize != point) {
                if area == 0.0 {
                    break;
                }
                let fall = &mut self.falls[other as usize];
                if *fall == 0.0 {
                    self.knots.push(Knot { time: times[other as usize], point: other, area: 0.0 });
                }
                *fall += prob * area;
                area *= 1.0 - prob;
            }
            last_area += area;
        }
        self.knots.sort_unstable_by_key(|knot| knot.time.to_bits());
        let mut area = last_area;
        for knot in self.knots.iter_mut().rev() {
            area += std::mem::take(&mut self.falls[knot.point as usize]);
            knot.area = area;
        }
        last_area
    }

    #[inline]
    fn lay_pieces(&mut self, range: [f64; 2], last_area: f64, rate: f64) {
        let ([mut from, latest], mut height) = (range, 1.0);
        let ends = self.knots.iter().map(|knot| (knot.time, knot.area)).chain([(1.0, last_area)]);
        self.law.clear();
        for (time, area) in ends {
            let to = time.min(latest);
            if to > from {
                height = self.law.falling(from, to, height, rate * area);
                from = to;
            }
        }
    }
}

/// Restores the order of birth in a cell after one member's time has changed.
#[inline]
fn resort(members: &mut [u32], times: &[f64]) {
    for next in 1..members.len() {
        let mut at = next;
        while at > 0 && times[members[at] as usize] < times[members[at - 1] as usize] {
            members.swap(at, at - 1);
            at -= 1;
        }
    }
}
