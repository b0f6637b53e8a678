//! How much of the window the discs leave open as they are born.
//!
//! After k births the open area `A_k` is the integral of q^(discs overhead), with q = 1 - prob.
//! A birth closes `prob * sum_j c_j q^j`, where `c_j` is the area of the new disc that lies under
//! exactly j older ones. So one arrangement and one order give every `A_k` at every `prob`.

use crate::error::Result;
use crate::geometry::{
    open_area, Arrangement, Lists, Neighbours, Outline, Pattern, PatternDiscs, Weights,
};

/// The integral over time of the probability of escaping discs with these births, oldest first.
#[inline]
pub fn open_time(births: impl DoubleEndedIterator<Item = f64>, prob: f64) -> f64 {
    // From the last birth back: the integral from that birth on, had nothing come before.
    let (first, after) = births
        .rfold((1.0, 0.0), |(next, after), birth| (birth, (1.0 - prob) * (next - birth + after)));
    first + after
}

#[derive(Default)]
pub struct Shadow {
    pub arrangement: Arrangement,
    /// The radii that the arrangement was built for, if it was.
    radii: Option<Vec<f64>>,
    /// The `c_j` of each point.
    coefficients: Lists<f64>,
    depths: Vec<u32>,
    /// The area that each point closes, over `prob`.
    closed: Vec<f64>,
    open: Vec<f64>,
}

impl Shadow {
    /// Makes the arrangement that of these radii and weights.
    pub fn cover(
        &mut self,
        pattern: &Pattern,
        neighbours: &mut Neighbours,
        radii: &[f64],
        weights: Option<&Weights>,
        outline: &mut Outline,
    ) -> Result<()> {
        if self.radii.as_deref() == Some(radii) {
            weights.inspect(|weights| self.arrangement.reweigh(weights));
            return Ok(());
        }
        self.arrangement.rebuild_with(
            &PatternDiscs::new(pattern, neighbours, radii)?,
            outline,
            weights,
        );
        radii.clone_into(self.radii.get_or_insert_with(Vec::new));

        self.depths.clear();
        self.depths.resize(radii.len(), 0);
        for members in self.arrangement.members.iter() {
            for &point in members {
                let depth = &mut self.depths[point as usize];
                *depth = (*depth).max(members.len() as u32);
            }
        }
        Ok(())
    }

    /// Puts the oldest member of each cell first.
    pub fn sort_cells(&mut self, times: &[f64]) {
        for members in self.arrangement.members.iter_mut().filter(|members| members.len() > 1) {
            members.sort_unstable_by_key(|&point| (times[point as usize].to_bits(), point));
        }
    }

    /// The [`open_time`] of each cell. The cells must be sorted.
    pub fn open_times(&self, times: &[f64], prob: f64) -> Vec<f64> {
        let of_cell =
            |members: &[u32]| open_time(members.iter().map(|&point| times[point as usize]), prob);
        self.arrangement.members.iter().map(of_cell).collect()
    }

    /// The cells must be sorted.
    pub fn find_coefficients(&mut self) {
        self.coefficients.reset(self.depths.iter().copied(), 0.0);
        for (members, area) in self.arrangement.members.iter().zip(&self.arrangement.areas) {
            for (older, &point) in members.iter().enumerate() {
                self.coefficients[point as usize][older] += area;
            }
        }
    }

    /// Finds the open areas. It goes back from the last birth, so that it only ever adds.
    pub fn expose(&mut self, prob: f64, order: impl DoubleEndedIterator<Item = usize>) {
        self.closed.clear();
        self.closed.extend(self.coefficients.iter().map(|areas| open_area(areas, prob)));
        let mut area = open_area(&self.arrangement.depths.0, prob);
        self.open.clear();
        self.open.push(area);
        self.open.extend(order.rev().map(|point| {
            area += prob * self.closed[point];
            area
        }));
        self.open.reverse();
    }

    /// `A_0` to `A_n`, as last exposed.
    pub fn open(&self) -> &[f64] {
        &self.open
    }
}
