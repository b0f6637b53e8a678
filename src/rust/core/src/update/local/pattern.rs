//! One pattern's working state during the local exchange update, which moves the kernels'
//! parameters along one *direction* at a time: the pattern's survivors, the proposed kernel, and
//! summaries of its shadows that make a proposal cheap to evaluate.
//!
//! A survivor's *shadow* is the region in which it may delete younger events. It depends on the
//! survivor's type and its *terms*, the covariates and marks in the kernel's formula. A *block* is
//! a set of pairs of an older and a younger type. In an *additive* kernel each type has a radius,
//! and a pair of types has the mean of their two. A type's *peak* is the maximum of its intensity.
//! A point's *record* is its entry in the data, which may differ from its true location.
//!
//! Proposals come from the *surrogate*, a cheap approximation to the likelihood. There a regression
//! on the shadows' volumes predicts the change in the expected number of survivors.

use std::ops::Range;

use super::blocks::{PairBlock, TypeSet};
use crate::base::error::Result;
use crate::base::random::Rng;
use crate::geometry::{distance_squared, resize, Cuboid, Window};
use crate::mcmc::Features;
use crate::model::{Kernel, PatternModel, Survivor};
use crate::scan::VolumeScale;
use crate::state::TypeState;
use crate::update::record::{Survivors, TrueSurvivor};
use crate::update::thinned::check_candidates;

/// A [`PairSample`] has one cast for each `POINTS_PER_SAMPLE` survivors of the block's older or
/// younger types, whichever are fewer, from one up to `MOST_SAMPLED` casts. One cast is enough if
/// all the block's shadows are alike. Any cast that falls outside the block is then dropped.
const MOST_SAMPLED: usize = 24;
const POINTS_PER_SAMPLE: usize = 4;

/// An older survivor, and the younger type on which it casts a shadow.
pub type Cast<'a> = (Survivor<'a>, usize);

pub struct LocalPattern<'a, 'b, const D: usize> {
    pub survivors: Survivors<'a, D>,
    /// The chain's state for each type. [`Self::store`] writes the result of the update there.
    pub states: &'b mut [TypeState],
    /// The kernel of a proposal. Between moves it equals the survivors' kernel.
    pub trial: Kernel,
    /// A box for each survivor if the data have errors of location, and otherwise none. The box is
    /// an auxiliary variable: a random box round the true location, throughout which the density of
    /// the record is the same. The location may move within its box, which stays fixed during the
    /// update.
    pub boxes: Vec<Cuboid<D>>,
    /// A bound on how far the distance between two survivors can exceed the gap between their
    /// boxes: just over twice the longest diagonal of a box.
    pub slack: f64,
    /// The index of the first survivor of each type, and last the number of survivors. The
    /// survivors are in order of type.
    starts: Vec<usize>,
    /// What determines each survivor's shadows (its type, its terms and any radius of its own),
    /// with consecutive repeats listed only once.
    casters: Vec<Survivor<'a>>,
    /// For each survivor, the index among the `casters` of the one that stands for it.
    pub caster_indices: Vec<u32>,
    /// The terms of the `casters`, with consecutive repeats listed only once.
    rows_of_terms: Vec<&'a [f64]>,
}

/// A few casts that stand for all the shadows of a block in the surrogate's regression.
pub struct PairSample<'a> {
    pub casts: Vec<Cast<'a>>,
    /// The weight of each cast: the number of older survivors that it stands for, times the number
    /// of younger survivors per unit of volume that are born after a typical one of them.
    pub weight: f64,
    /// The constants that turn a shadow's radius into the regression's features.
    scale: VolumeScale,
}

/// How a proposed kernel changes one block.
pub struct BlockChange<'p, 'a> {
    pub block: &'p PairBlock,
    pub sample: &'p PairSample<'a>,
    /// The block's [`LocalPattern::extremes`].
    pub extremes: &'p [Cast<'a>],
    /// The surrogate's estimate of how far the change lowers the expected number of survivors.
    pub effect: f64,
}

impl PairSample<'_> {
    /// The predictors of the surrogate's regression under a kernel, summed over the block's
    /// shadows.
    pub fn features<const D: usize>(&self, kernel: &Kernel) -> Features {
        let cast_features = |(older, younger): &Cast| {
            self.scale.features_of::<D>(kernel, &kernel.shadow(older, *younger), self.weight)
        };
        self.casts.iter().map(cast_features).sum()
    }
}

impl<'a, 'b, const D: usize> LocalPattern<'a, 'b, D> {
    pub fn new(model: &'a PatternModel<D>, states: &'b mut [TypeState]) -> Result<Self> {
        // `false` says that this is not a spike train, whose locations are its birth times.
        let survivors = Survivors::new(model, states, false);
        // Fails if the expected number of primary events is too large to simulate.
        check_candidates(survivors.candidates())?;
        let members = &survivors.members;
        let start =
            |type_index: usize| members.partition_point(|member| member.type_index < type_index);
        let (mut casters, mut caster_indices) = (Vec::<Survivor>::new(), Vec::new());
        for caster in members.iter().map(|member| member.as_survivor()) {
            casters.extend((casters.last() != Some(&caster)).then_some(caster));
            caster_indices.push(casters.len() as u32 - 1);
        }
        let mut rows_of_terms: Vec<&[f64]> = casters.iter().map(|caster| caster.terms).collect();
        rows_of_terms.dedup();
        let (starts, trial) = ((0..=states.len()).map(start).collect(), survivors.kernel.clone());
        let boxes = draw_boxes(&survivors, &mut states[0]);
        let diagonals = boxes.iter().map(|cuboid| distance_squared(&cuboid.low, &cuboid.high));
        let slack = 2.000_001 * diagonals.fold(0.0, f64::max).sqrt();
        Ok(Self {
            survivors,
            states,
            trial,
            boxes,
            slack,
            starts,
            casters,
            caster_indices,
            rows_of_terms,
        })
    }

    /// The indices of the survivors of a set of one type. Any other set gets all the survivors, so
    /// the caller must filter them.
    #[inline]
    pub fn members_of(&self, types: TypeSet) -> Range<usize> {
        match types {
            TypeSet::One(type_index) => self.starts[type_index]..self.starts[type_index + 1],
            _ => 0..self.survivors.members.len(),
        }
    }

    /// The peak of a set of one type. Any other set gets the sum of all types' peaks.
    pub fn peak_of(&self, types: TypeSet) -> f64 {
        match types {
            TypeSet::One(type_index) => self.survivors.rates.peak(type_index),
            _ => self.survivors.rates.sum_of_peaks(),
        }
    }

    /// Returns the type of a set of one type. For any other set, draws from all types in proportion
    /// to their peaks, so the result may lie outside the set.
    #[inline]
    pub fn draw_type(&self, types: TypeSet, rng: &mut Rng) -> usize {
        match types {
            TypeSet::One(type_index) => type_index,
            _ => self.survivors.rates.draw_type(rng),
        }
    }

    /// Whether the pairs of records within a radius are few enough to list. Only one type's records
    /// are counted if `type_index` is given and every record has a type.
    pub fn can_afford(&self, type_index: Option<usize>, radius: f64) -> bool {
        let Survivors { models, all_records, .. } = &self.survivors;
        let type_index = type_index.filter(|_| models[0].untyped().is_empty());
        type_index
            .map_or(*all_records, |type_index| &models[type_index].pattern)
            .check_pairs(radius)
            .is_ok()
    }

    /// Whether the boxes of two survivors come within a radius of each other.
    #[inline]
    pub fn could_touch(&self, [first, second]: [usize; 2], radius: f64) -> bool {
        self.boxes[first].gap_squared(&self.boxes[second]) < radius * radius
    }

    /// Samples a block without random numbers: takes older survivors at even intervals through
    /// their list, each with the type of some younger survivor.
    pub fn sample(&self, block: &PairBlock) -> PairSample<'a> {
        let Survivors { members, kernel, region, all_records, .. } = &self.survivors;
        let (older, younger) = (self.members_of(block.older), self.members_of(block.younger));
        let is_one_shadow =
            matches!((block.older, block.younger), (TypeSet::One(_), TypeSet::One(_)))
                && self.rows_of_terms.len() <= 1;
        let most = if is_one_shadow { 1 } else { MOST_SAMPLED };
        let count = (older.len().min(younger.len()) / POINTS_PER_SAMPLE).clamp(1, most);
        let member_at = |range: &Range<usize>, fraction: f64| {
            members[range.clone()].get((fraction * range.len() as f64) as usize)
        };
        let cast = |index: usize| {
            let caster = member_at(&older, (index as f64 + 0.5) / count as f64)?.as_survivor();
            let type_index = match block.younger {
                TypeSet::One(type_index) => type_index,
                // The golden ratio spreads the pairs evenly over the block.
                _ => member_at(&younger, (0.3 + index as f64 * 0.618_034).fract())?.type_index,
            };
            block
                .holds(kernel.table(), caster.type_index, type_index)
                .then_some((caster, type_index))
        };
        // A Gaussian field in the intensity gathers the points into clusters, which fill only a
        // fraction of the region. `shrinkage` is the points' spacing within clusters over their
        // overall spacing.
        let field = self.survivors.models[0].intensity.field();
        let shrinkage = field.map_or(1.0, |field| (field.spacing / all_records.spacing).min(1.0));
        let occupied = region.volume() * shrinkage.powi(D as i32);
        // On average, half the survivors of the younger types are born after a given survivor.
        let later_births = 0.5 * (younger.len() + 1) as f64 / occupied;
        let spacing = match block.younger {
            TypeSet::One(type_index) if block.older == block.younger => {
                self.survivors.models[type_index].pattern.spacing
            }
            _ => all_records.spacing,
        };
        // The scale discounts the part of a shadow beyond the window's edge (`false` says that the
        // edge is not open), and caps a shadow's volume at the `occupied` volume.
        PairSample {
            casts: (0..count).filter_map(cast).collect(),
            weight: later_births * older.len() as f64 / count as f64,
            scale: VolumeScale::new(region, shrinkage * spacing, false).within(occupied),
        }
    }

    /// A short list of a block's casts that is sure to include its widest shadow, and the shadow
    /// that changes most, at any step along a direction. In an additive kernel both grow with the
    /// radii of the two types, so only the types of [`Self::additive_extremes`] are needed.
    pub fn extremes(&self, block: &PairBlock) -> Vec<Cast<'a>> {
        let (kernel, mut casts) = (&self.survivors.kernel, Vec::new());
        let (table, additive) = (kernel.table(), self.additive_extremes(block));
        let mut add = |older: Survivor<'a>| {
            let mut cast = |type_index: usize| {
                casts.extend(
                    block.holds(table, older.type_index, type_index).then_some((older, type_index)),
                )
            };
            match (block.younger, additive) {
                (TypeSet::One(type_index), _) => cast(type_index),
                (_, Some(type_indices)) => type_indices.into_iter().for_each(cast),
                // One younger type is enough for each different kernel by which the survivor
                // deletes.
                _ => table.unlike_types(older.type_index).chain([older.type_index]).for_each(cast),
            }
        };
        match (block.older, additive) {
            (TypeSet::One(type_index), _) => {
                let first = self.casters.partition_point(|caster| caster.type_index < type_index);
                self.casters[first..]
                    .iter()
                    .copied()
                    .take_while(|caster| caster.type_index == type_index)
                    .for_each(add);
            }
            // An additive kernel does not read a survivor's own `radius`.
            (_, Some(type_indices)) => self.rows_of_terms.iter().for_each(|&terms| {
                type_indices
                    .into_iter()
                    .for_each(|type_index| add(Survivor { type_index, radius: 0.0, terms }));
            }),
            _ => self.casters.iter().copied().for_each(add),
        }
        casts
    }

    /// The two types whose pairs have a block's extreme shadows, or None unless the kernel is
    /// additive. If the block changes one type's radius, they are that type and the widest of the
    /// others. If it changes every radius, both are the widest type.
    fn additive_extremes(&self, block: &PairBlock) -> Option<[usize; 2]> {
        let kernel = &self.survivors.kernel;
        let (widest, radius_indices) =
            (kernel.widest_type()?, kernel.table().kernels[0].type_radii.clone()?);
        let (TypeSet::One(type_index) | TypeSet::AllBut(type_index)) = block.younger else {
            return Some([widest; 2]);
        };
        let (radii, others) = (
            &kernel.values()[radius_indices],
            (0..kernel.types()).filter(|&other| other != type_index),
        );
        let widest_other =
            || others.max_by(|&a, &b| radii[a].total_cmp(&radii[b])).unwrap_or(type_index);
        Some([type_index, if widest == type_index { widest_other() } else { widest }])
    }

    /// Writes the kernel, the baseline intensities and any true locations back to the states. The
    /// states' counts of thinned events are out of date afterwards.
    pub fn store(self) {
        let Survivors { members, kernel, rates, .. } = &self.survivors;
        for (type_index, state) in self.states.iter_mut().enumerate() {
            state.lambda = rates.baseline(type_index);
            state.set_kernel(kernel.clone());
            let points = state.truth.iter_mut().flat_map(|truth| &mut truth.survivors);
            for (point, member) in points.zip(&members[self.starts[type_index]..]) {
                point.location = resize(&member.location);
            }
        }
    }
}

/// Draws a box round each survivor's true location, or returns none if the data have no errors of
/// location. The box of a survivor without a record is just its location.
fn draw_boxes<const D: usize>(survivors: &Survivors<D>, state: &mut TypeState) -> Vec<Cuboid<D>> {
    let recording =
        survivors.models[0].recording.as_ref().filter(|recording| recording.displaces());
    let (Some(recording), Some(truth)) = (recording, &state.truth) else { return Vec::new() };
    let frame = survivors.all_records.window.frame();
    let box_of = |member @ &TrueSurvivor { location, .. }: &TrueSurvivor<D>| match survivors
        .recorded_location(member)
    {
        Some(record) => {
            recording.draw_box(&record, &location, truth.errors.sd, &mut state.rng).within(&frame)
        }
        None => Cuboid { low: location, high: location },
    };
    survivors.members.iter().map(box_of).collect()
}
