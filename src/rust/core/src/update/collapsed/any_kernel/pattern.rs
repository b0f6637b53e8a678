//! Computes the approximate likelihood of a proposed change to one pattern, with the deleted events
//! integrated out.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. The *free area* is the
//! integral over the window of the probability that a new event would survive, weighted by the
//! intensity relative to its baseline. The *exposure* is that area's integral over time. Both are
//! approximated on a *raster* of pixels, or found exactly from the *cells* into which discs cut the
//! window. To *spare* a point is not to delete it.
//!
//! While the kernel moves, some coordinates are *held* fixed: the order of birth, the gaps between
//! births in units of their means, and roughly each baseline times its exposure. The free areas
//! under a new kernel turn these into new birth times and baselines. The order is held either among
//! all the points or within each type, and each such set of points is a *sequence*.
//!
//! With an *open* edge, the window was cut from a larger pattern, and the *band* is the margin
//! round it. The band's events are latent, and all are held, deleted ones too. One of them counts
//! as a survivor only if it also spares every younger observed point, which is the rule
//! `Thinning::ByAll`. So the density of those events already accounts for every deletion that
//! involves a latent survivor. The likelihood keeps two effects of the band. Its survivors take
//! free area, and the exposure also covers the band, where an event counts only if it would both
//! survive and delete an observed point.

use std::sync::Arc;

use super::buffers::{births, has_cells, weights_of, Buffers};
use super::exact::{self, Side};
use crate::area::History;
use crate::base::error::Result;
use crate::base::random::{between, uniform, Rng};
use crate::geometry::{Cuboid, Window};
use crate::model::{Kernel, Model, Quantile, Values};
use crate::scan::rim_fraction;
use crate::state::{constraints, Configuration, View};
use crate::update::band::{decide_fates, store_unseen, BandKernel, Event, Thinning};
use crate::update::collapsed::order::{HeldOrder, Holding, ImpliedValues};
use crate::update::thinned::check_candidates;

/// The range of half the side of a box of the band that is redrawn, in units of the typical spacing
/// between points.
const PART: [f64; 2] = [1.0, 3.0];

/// What a move changes, besides the times and the baselines that follow.
#[derive(Default)]
pub struct Change {
    /// The new kernel, or None to keep the present one.
    pub kernel: Option<Kernel>,
    /// New birth times, whose order is held from then on. They must come with a new `kernel`, or
    /// the free areas would not be recomputed.
    pub order: Option<Vec<f64>>,
    /// Whether to propose new gaps between births.
    pub moves_gaps: bool,
    /// Whether to redraw the events of one type in a random box of the band.
    pub redraws_band: bool,
}

/// The held coordinates, and the state and the density that follow from them.
#[derive(Clone)]
pub struct Outcome<'a, const D: usize> {
    /// The observed points, with their birth times and the kernel.
    pub survivors: Configuration<'a, D>,
    pub held: HeldOrder,
    /// For each type, its free area before any birth and after each birth in the held order.
    areas: Vec<Arc<[f64]>>,
    baselines: Values,
    /// All the events of any band.
    events: Vec<Event<D>>,
    /// The sum over the types of the baseline times the exposure.
    expected: f64,
    /// The log probability that the observed points spare each other. If they have their own radii,
    /// this is the log probability that no radius reaches a younger point.
    log_escapes: f64,
    /// The whole log density, but for the kernel's prior and that of the band's events.
    pub log_density: f64,
}

/// A working copy of one pattern, on which moves are tried. The chain's state, in `types`, takes
/// the result only when [`Self::store`] is called.
pub struct HeldPattern<'a, 'b, const D: usize> {
    pub model: &'a Model<D>,
    pub types: &'b mut [View<'a, D>],
    pub buffers: &'b mut Buffers<D>,
    /// Whether exact cells replace the raster.
    by_cells: bool,
    /// If the points have their own radii, each radius as a quantile of the distribution of radii,
    /// truncated at the distance to the nearest younger point. These are held too.
    quantiles: Vec<Quantile>,
    /// The state before any move. None until a move has been accepted.
    first: Option<Outcome<'a, D>>,
    /// The state as the moves so far have left it.
    pub present: Outcome<'a, D>,
}

impl<'a, 'b, const D: usize> HeldPattern<'a, 'b, D> {
    /// Holds the present state of a pattern, and finds its density. `holding` says which points
    /// form a sequence. The band's deleted events are drawn afresh.
    pub fn new(
        model: &'a Model<D>,
        (types, buffers): (&'b mut [View<'a, D>], &'b mut Buffers<D>),
        (holding, by_cells): (Holding, bool),
        rng: &mut Rng,
    ) -> Result<Self> {
        let (survivors, mut held) = (Configuration::from_state(types), HeldOrder::default());
        held.sort(types, &survivors.times, holding);
        // Under a wide log-normal prior, a baseline's held coordinate involves an auxiliary gamma
        // variable, called its rate. Under other priors nothing is drawn.
        for (baseline, view) in held.baselines.iter_mut().zip(&*types) {
            baseline.draw_rate(view.state.lambda, rng);
        }
        buffers.band.draw(types, &survivors, Thinning::ByAll)?;
        // Give each type's raster the relative intensity on the window and the band together.
        for (area, [_, with_band]) in buffers.areas.iter_mut().zip(weights_of(&buffers.band, types))
        {
            area.raster.weigh(with_band);
        }

        let (quantiles, log_masses) = constraints::quantiles(&survivors);
        // Prepare the cheaper approximate likelihood from which kernels are proposed.
        buffers.surrogate.hold(types, &held.order, &quantiles);
        let present = Outcome {
            baselines: types.iter().map(|view| view.state.lambda).collect(),
            events: std::mem::take(&mut buffers.band.events),
            log_escapes: log_masses + survivors.log_survival(),
            areas: Vec::new(),
            expected: 0.0,
            log_density: 0.0,
            survivors,
            held,
        };
        let mut first = present.clone();
        let mut pattern = Self { model, types, buffers, by_cells, quantiles, first: None, present };
        first.areas = (0..pattern.types.len())
            .map(|type_index| pattern.areas(&first, type_index))
            .collect::<Result<_>>()?;
        let implied = first.held.take(pattern.types, &slices(&first.areas));
        pattern.weigh(&mut first, &implied)?;
        pattern.present = first;
        Ok(pattern)
    }

    /// Makes an accepted outcome the present one.
    pub fn adopt(&mut self, outcome: Outcome<'a, D>) {
        if outcome.held.order != self.present.held.order {
            self.buffers.surrogate.reorder(&outcome.held.order);
        }
        let previous = std::mem::replace(&mut self.present, outcome);
        self.first.get_or_insert(previous);
    }

    /// The outcome of a change, and the log of the reverse over the forward density of any proposal
    /// for the gaps. None if the change is impossible, or would cost too much.
    pub fn propose(
        &mut self,
        change: Change,
        rng: &mut Rng,
    ) -> Result<Option<(Outcome<'a, D>, f64)>> {
        let Outcome { survivors, held, areas, log_escapes, .. } = &self.present;
        let has_new_kernel = change.kernel.is_some();
        let (mut survivors, log_masses) = match change.kernel {
            Some(kernel) => {
                let (radii, log_masses) = Quantile::all_under(&self.quantiles, kernel.radii());
                let mut changed = Configuration::under(self.types, kernel, &radii);
                changed.times.copy_from_slice(&survivors.times);
                (changed, log_masses)
            }
            None => (survivors.clone(), 0.0),
        };
        let is_sound = survivors.kernel.is_valid() && survivors.reach().is_finite();
        if !is_sound
            || survivors.check_reach().is_err()
            || (self.by_cells && !has_cells(self.model, &survivors))
        {
            return Ok(None);
        }

        let (mut held, mut log_proposal) = (held.clone(), 0.0);
        if let Some(times) = &change.order {
            held.reorder(times);
            survivors.times.clone_from(times);
        }
        if change.moves_gaps {
            let sequence = (uniform(rng) * held.sequences() as f64) as usize;
            log_proposal = held.propose_gaps(sequence, self.model.is_open(), rng);
        }
        let (areas, (baselines, events)) = (areas.clone(), Default::default());
        let mut to = Outcome {
            survivors,
            held,
            areas,
            baselines,
            events,
            log_escapes: *log_escapes,
            expected: 0.0,
            log_density: 0.0,
        };
        // Only a new order, or a change in how a type is deleted, changes that type's free areas.
        for type_index in (0..self.types.len()).filter(|_| has_new_kernel) {
            if change.order.is_some()
                || !to.survivors.shades_as(&self.present.survivors, type_index)
            {
                to.areas[type_index] = self.areas(&to, type_index)?;
            }
        }

        let implied = to.held.follow(&slices(&to.areas), Some(&mut to.survivors.times));
        to.baselines = implied.baselines.iter().map(|baseline| baseline.lambda).collect();
        let kernel = &to.survivors.kernel;
        if has_new_kernel || (to.held.sequences() > 1 && !kernel.ignores_order()) {
            to.log_escapes = log_masses + to.survivors.log_survival();
        }
        if !((implied.log_density + to.log_escapes).is_finite()
            && self.carry_band(&mut to, change.redraws_band, rng))
        {
            return Ok(None);
        }
        self.weigh(&mut to, &implied)?;
        Ok(Some((to, log_proposal)))
    }

    /// The chain that proposes a kernel may also change the order of birth, in `buffers.surrogate`.
    /// Returns the present birth times, reassigned to the points in that order, and resets the
    /// surrogate to the present order.
    pub fn take_surrogates_order(&mut self) -> Vec<f64> {
        let (Outcome { survivors, held, .. }, surrogate) =
            (&self.present, &mut self.buffers.surrogate);
        let times = surrogate
            .ranks()
            .iter()
            .map(|&rank| survivors.times[held.order[rank as usize] as usize])
            .collect();
        surrogate.reorder(&held.order);
        times
    }

    /// The free areas of one type as the observed points are born in the held order. The band's
    /// events play no part.
    fn areas(&mut self, outcome: &Outcome<D>, type_index: usize) -> Result<Arc<[f64]>> {
        let (area, view) = (&mut self.buffers.areas[type_index], &self.types[type_index]);
        let (survival, order) = (outcome.survivors.survival(type_index), &outcome.held.order);
        if self.by_cells {
            let cells = area.lay_cells(&survival, order.len(), view.weights())?;
            return Ok(cells.areas_under(survival.shadows, order).into());
        }
        let mut areas = area.raster.along(&survival, order);
        if self.model.is_open() {
            // Allow roughly for the band's survivors, which take free area near the edge about as
            // fast as the observed points take it elsewhere. `excess` is about the area that they
            // cover in the window, relative to what the observed points cover.
            let whole = areas[0];
            let excess = rim_fraction(&view.pattern.window, view.pattern.spacing);
            areas.iter_mut().for_each(|area| *area *= (*area / whole).powf(excess.min(1.0)));
        }
        Ok(areas.into())
    }

    /// Gives an outcome the band's present events, adjusted to its baselines: each event keeps its
    /// time multiplied by the baseline. If `redraws`, the events of one type in a random box are
    /// drawn afresh. Then finds which events survive. Returns false if the events would be too
    /// many.
    fn carry_band(&self, to: &mut Outcome<D>, redraws: bool, rng: &mut Rng) -> bool {
        let (band, types) = (&self.buffers.band, &*self.types);
        let candidates = |(type_index, view): (usize, &View<D>)| {
            band.candidates(view, type_index) * to.baselines[type_index] / view.state.lambda
        };
        if !self.model.is_open() {
            return true;
        } else if types
            .iter()
            .enumerate()
            .any(|of_type| check_candidates(candidates(of_type)).is_err())
        {
            return false;
        }
        // The empty slice says that the relative intensities have not changed.
        to.events = band.carry(
            types,
            &self.present.events,
            ([&self.present.baselines, &to.baselines], &[]),
            rng,
        );
        if redraws {
            let type_index = (uniform(rng) * types.len() as f64) as usize;
            let part = (&part_of_band(&types[type_index], rng), to.baselines[type_index]);
            band.redraw_part((&types[type_index], type_index), part, &mut to.events, rng);
        }
        let kernel = BandKernel::new(types, &to.survivors.kernel, Thinning::ByAll);
        decide_fates(&mut to.events, &kernel, &to.survivors);
        true
    }

    /// Sets an outcome's `expected` and `log_density`. The exposures in `implied` come from the
    /// outcome's `areas`, which leave out the band and how the sequences really interleave. Where
    /// either matters, those exposures are replaced by the ones at the outcome's birth times.
    fn weigh(&mut self, outcome: &mut Outcome<D>, implied: &ImpliedValues) -> Result<()> {
        let rough =
            implied.baselines.iter().map(|baseline| baseline.lambda * baseline.exposure).sum();
        let is_rough = self.model.is_open() || outcome.held.sequences() > 1;
        outcome.expected = if is_rough { self.expected_count(outcome)? } else { rough };
        outcome.log_density = outcome.log_escapes + implied.log_density + rough - outcome.expected;
        Ok(())
    }

    /// The sum over the types of the baseline times the exposure, at an outcome's birth times and
    /// with its band.
    fn expected_count(
        &mut self,
        Outcome { survivors, events, baselines, .. }: &Outcome<D>,
    ) -> Result<f64> {
        let kernel = BandKernel::new(self.types, &survivors.kernel, Thinning::ByAll);
        let (births, mut sum) = (births(self.types, survivors, (events, &kernel)), 0.0);
        for (type_index, (area, view)) in
            self.buffers.areas.iter_mut().zip(&*self.types).enumerate()
        {
            let survival = survivors.survival(type_index);
            let exposure = if self.by_cells {
                area.lay_cells(&survival, births.len(), view.weights())?.exposure(&survival)
            } else {
                area.raster.exposure(&History::new(survivors, type_index, &births))
            };
            sum += baselines[type_index] * exposure;
        }
        Ok(sum)
    }

    /// The log acceptance ratio of the step that corrects all the moves so far for the raster's
    /// error. It is the log ratio of `exp(-expected)` between the present outcome and the first,
    /// made exact by cells or by the exchange algorithm, less the ratio that the moves used.
    pub fn log_error_ratio(&mut self, rng: &mut Rng) -> Result<f64> {
        let Buffers { areas, band, .. } = &mut *self.buffers;
        let weights = weights_of(band, self.types);
        let first = self.first.as_ref().unwrap_or(&self.present);
        let sides =
            [first, &self.present].map(|Outcome { survivors, events, baselines, .. }| Side {
                survivors,
                events,
                baselines,
                weights: &weights,
            });
        let exact = exact::log_ratio(self.model, self.types, areas, &sides, rng)?;
        Ok(exact + self.present.expected - first.expected)
    }

    /// Makes the present outcome the state. The counts of thinned events are stale afterwards.
    pub fn store(&mut self) {
        let Outcome { survivors, held, baselines, events, .. } = &self.present;
        survivors.store(self.types);
        for ((view, baseline), &lambda) in self.types.iter_mut().zip(&held.baselines).zip(baselines)
        {
            view.state.lambda = baseline.within_prior(lambda);
        }
        let kernel = BandKernel::new(self.types, &survivors.kernel, Thinning::ByAll);
        store_unseen(self.types, events, &kernel);
    }
}

fn slices(areas: &[Arc<[f64]>]) -> Vec<&[f64]> {
    areas.iter().map(|areas| &**areas).collect()
}

/// A random box whose centre is in the band. If 1,000 uniform locations all miss the band, the
/// centre is a corner of its bounding box.
fn part_of_band<const D: usize>(View { model, pattern, .. }: &View<D>, rng: &mut Rng) -> Cuboid<D> {
    let (region, locations) = (model.region(), std::iter::repeat_with(|| model.region().draw(rng)));
    let centre = locations.take(1000).find(|location| !pattern.window.contains(location));
    let half = pattern.spacing * between(PART[0], PART[1], rng);
    region.frame().near(&centre.unwrap_or(region.frame().low), half)
}
