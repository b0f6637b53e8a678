//! The first stage of a run: the probability that the observed points spare one another, averaged
//! over their orders of birth and their own radii.
//!
//! The probability of those escapes is raised to a power that rises from 0 to 1, while the birth
//! times get Metropolis updates. Radii that the points have of their own are integrated out: a
//! point spares all the younger ones if its radius is below the distance to the nearest.
//!
//! A *run* is one pass of annealed importance sampling. A point *spares* a younger one if it does
//! not delete it, and the younger one then *escapes* it. Under some kernels each point has its *own
//! radius*, a latent one within which it deletes for certain. The slice `types` holds the data and
//! the state of each type of one pattern.

use crate::base::error::Result;
use crate::base::numeric::sort_by_number;
use crate::base::random::{accept, uniform, Rng};
use crate::geometry::Lists;
use crate::state::{Configuration, View};

/// Stands in for the log of zero until the power is 1, so that an impossible order can be mended.
const IMPOSSIBLE: f64 = -30.0;

/// A neighbour of a point. The same neighbour may be listed twice, once with each of the two
/// `logs`, and zero for the other.
#[derive(Clone, Copy, Default)]
struct Neighbour {
    /// The neighbour's index among the points of all types.
    other: u32,
    /// The log probability that the point spares the neighbour if the point is older, and then the
    /// log probability that the neighbour spares the point if the neighbour is older.
    logs: [f64; 2],
}

/// The state of the first stage.
#[derive(Default)]
pub struct Escapes {
    /// The neighbours of each point, with the least likely to be spared first. Empty if the order
    /// cannot matter.
    close: Lists<Neighbour>,
    has_own_radii: bool,
    /// The log probability of the escapes if the order cannot matter, and otherwise zero.
    constant: f64,
    /// The birth times of the points of all types.
    times: Vec<f64>,
    /// The type of each point whose time can change, its index in that type, and its index among
    /// all types.
    moving: Vec<[usize; 3]>,
}

impl Escapes {
    /// Starts the stage with birth times from their prior. If the data give an interval for each
    /// birth (`births`), the time is drawn within it. Otherwise it keeps the uniform value that the
    /// state has. If the events are born `in_order` along a line, the times only encode that order,
    /// and never move.
    pub fn new<const D: usize>(types: &mut [View<D>], in_order: bool) -> Result<Self> {
        let (mut moving, mut first) = (Vec::new(), 0);
        for (type_index, view) in types.iter_mut().enumerate() {
            let (count, births) = (view.pattern.len(), view.model.births.as_ref());
            for point in 0..count {
                view.state.times[point] = match births {
                    _ if in_order => point as f64 / count as f64,
                    Some(births) => births.draw(point, &mut view.state.rng),
                    None => view.state.times[point],
                };
                moving.extend((!in_order).then_some([type_index, point, first + point]));
            }
            first += count;
        }
        let (survivors, mut close) = (Configuration::from_state(types), Lists::default());
        let ignores_order = survivors.kernel.ignores_order();
        let pairs = if ignores_order { Vec::new() } else { close_pairs(&survivors)? };
        close.refill(first, pairs.iter().copied());
        close.iter_mut().for_each(|neighbours| sort_by_number(neighbours, |near| near.logs[0]));
        moving.retain(|&[_, _, point]| !close[point].is_empty());
        Ok(Self {
            close,
            has_own_radii: survivors.kernel.has_own_radii(),
            constant: if ignores_order { survivors.log_survival() } else { 0.0 },
            times: survivors.times,
            moving,
        })
    }

    /// A stage with nothing to sample, because the log probability of the escapes is known.
    pub fn known(constant: f64) -> Self {
        Self { constant, ..Self::default() }
    }

    /// Whether any birth time is to be updated. If not, one step gives the exact probability.
    pub fn can_move(&self) -> bool {
        !self.moving.is_empty()
    }

    /// Takes the step with the index `step`, out of so many `steps`. Updates the times at the
    /// present power, except at the first step. Then raises the power, which is the cube of the
    /// fraction of the steps taken, and returns the log weight of that rise.
    pub fn step<const D: usize>(
        &mut self,
        types: &mut [View<D>],
        step: usize,
        steps: usize,
    ) -> f64 {
        let [from, to] = [step, step + 1].map(|step| (step as f64 / steps as f64).powi(3));
        for index in 0..if step > 0 { self.moving.len() } else { 0 } {
            let [type_index, index_in_type, point] = self.moving[index];
            let (births, rng) = (&types[type_index].model.births, &mut types[type_index].state.rng);
            let time = match births {
                Some(births) => births.draw(index_in_type, rng),
                None => propose_time(self.times[point], rng),
            };
            let (before, old_time) =
                (self.log_terms_of(point), std::mem::replace(&mut self.times[point], time));
            if !accept(from * (self.log_terms_of(point) - before), rng) {
                self.times[point] = old_time;
            }
        }
        let log_escapes = (0..self.times.len()).map(|point| self.log_spares_younger(point));
        (to - from) * (self.constant + log_escapes.sum::<f64>())
    }

    /// Puts the times in the states, and says whether their order is possible.
    pub fn finish<const D: usize>(&self, types: &mut [View<D>]) -> bool {
        for &[type_index, index_in_type, point] in &self.moving {
            types[type_index].state.times[index_in_type] = self.times[point];
        }
        let is_possible = |point| self.younger(point).all(|near| near.logs[0] != IMPOSSIBLE);
        self.constant.is_finite() && (0..self.times.len()).all(is_possible)
    }

    /// A point's younger neighbours, with the least likely to be spared first.
    #[inline]
    fn younger(&self, point: usize) -> impl Iterator<Item = &Neighbour> {
        let time = self.times[point];
        self.close[point].iter().filter(move |near| self.times[near.other as usize] > time)
    }

    /// The log probability that a point spares all the younger ones. If the point has its own
    /// radius, only the nearest of them counts.
    #[inline]
    fn log_spares_younger(&self, point: usize) -> f64 {
        let counted = if self.has_own_radii { 1 } else { usize::MAX };
        self.younger(point).take(counted).map(|near| near.logs[0]).sum()
    }

    /// The terms of the log probability that depend on one point's time.
    fn log_terms_of(&self, point: usize) -> f64 {
        let term = |near: &Neighbour| match near.other as usize {
            other if self.has_own_radii => self.log_spares_younger(other),
            other if self.times[other] < self.times[point] => near.logs[1],
            _ => 0.0,
        };
        self.log_spares_younger(point) + self.close[point].iter().map(term).sum::<f64>()
    }
}

/// A random-walk proposal that wraps round the interval from 0 to 1, and so is symmetric. Its width
/// is random, between 0.02 and 1, and most often near 1.
fn propose_time(time: f64, rng: &mut Rng) -> f64 {
    let scale = 0.02_f64.powf(uniform(rng).powi(4));
    (time + scale * (uniform(rng) - 0.5)).rem_euclid(1.0)
}

/// The pairs in which one point could delete the other, each as the index of a point and an entry
/// for that point's list of neighbours.
fn close_pairs<const D: usize>(survivors: &Configuration<D>) -> Result<Vec<(usize, Neighbour)>> {
    let (pattern, kernel, mut pairs) = (survivors.observed, &survivors.kernel, Vec::new());
    let log = |spared: f64| if spared > 0.0 { spared.ln() } else { IMPOSSIBLE };
    let close = |other: usize, logs| Neighbour { other: other as u32, logs };
    // With radii of their own, a point spares another if its radius is below their distance.
    if let Some(law) = kernel.radii() {
        pattern.check_pairs(kernel.reach())?;
        for (point, location) in pattern.points.iter().enumerate() {
            pattern.grid.near(location, kernel.reach(), |other, squared_distance| {
                let logs = [log(law.cdf(squared_distance.sqrt())); 2];
                pairs.extend((other != point).then_some((point, close(other, logs))));
            });
        }
    } else {
        // The first argument is the difference in age. Any value would do, since R refuses to
        // anneal a model whose repulsion fades with age.
        survivors.close_pairs(1.0, |deleter, point, spared| {
            pairs.push((deleter, close(point, [log(spared), 0.0])));
            pairs.push((point, close(deleter, [0.0, log(spared)])));
        });
    }
    Ok(pairs)
}
