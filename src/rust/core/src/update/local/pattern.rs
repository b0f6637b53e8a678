//! One pattern's working state while the local exchange update moves the kernels: its survivors,
//! the proposed kernel, and summaries of its shadows that make a proposal cheap to weigh.
//!
//! A survivor's *shadow* is the region in which it may delete younger events. A *block* is a set of
//! pairs of an older and a younger type. The *surrogate* is a cheap approximation to the
//! likelihood. A point's *record* is its entry in the data, which may differ from its true
//! location.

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

/// The most pairs of an older survivor and a younger type that stand for a block in the surrogate,
/// and the points of the block to each of those pairs.
const MOST_SAMPLED: usize = 24;
const POINTS_PER_SAMPLE: usize = 4;

/// An older survivor, and the younger type on which it casts a shadow.
pub type Cast<'a> = (Survivor<'a>, usize);

pub struct LocalPattern<'a, 'b, const D: usize> {
    pub survivors: Survivors<'a, D>,
    pub states: &'b mut [TypeState],
    /// The kernel of a proposal. Between moves it equals the survivors' kernel.
    pub trial: Kernel,
    /// If true locations differ from their records, a box for each survivor. Given its box, which
    /// no move changes, a location is uniform but for the likelihood.
    pub boxes: Vec<Cuboid<D>>,
    /// By how much the distance of two survivors can exceed the gap between their boxes.
    pub slack: f64,
    /// Where the survivors of each type start, and where those of the last type end.
    starts: Vec<usize>,
    /// The survivors, without those that cast the same shadows as the one before.
    casters: Vec<Survivor<'a>>,
    /// For each survivor, the index among the `casters` of the one that stands for it.
    pub caster_indices: Vec<u32>,
    /// The terms of the `casters`, without those that repeat the row before.
    rows_of_terms: Vec<&'a [f64]>,
}

/// A few pairs that stand for all the pairs of a block, where the surrogate needs their shadows'
/// volumes.
pub struct PairSample<'a> {
    pub casts: Vec<Cast<'a>>,
    /// For each cast, the number of older survivors that it stands for, times the density of later
    /// births.
    pub weight: f64,
    scale: VolumeScale,
}

/// One block of a change, with the surrogate's estimate of how far it lowers the expected count.
pub struct BlockChange<'p, 'a> {
    pub block: &'p PairBlock,
    pub sample: &'p PairSample<'a>,
    pub extremes: &'p [Cast<'a>],
    pub effect: f64,
}

impl PairSample<'_> {
    /// The features of the regression for the effect of the block's shadows on the exposures.
    pub fn features<const D: usize>(&self, kernel: &Kernel) -> Features {
        let of_cast = |(older, younger): &Cast| {
            self.scale.features_of::<D>(kernel, &kernel.shadow(older, *younger), self.weight)
        };
        self.casts.iter().map(of_cast).sum()
    }
}

impl<'a, 'b, const D: usize> LocalPattern<'a, 'b, D> {
    pub fn new(model: &'a PatternModel<D>, states: &'b mut [TypeState]) -> Result<Self> {
        let survivors = Survivors::new(model, states, false);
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

    /// The indices of the survivors of one type, or else of all the survivors.
    #[inline]
    pub fn members_of(&self, types: TypeSet) -> Range<usize> {
        match types {
            TypeSet::One(type_index) => self.starts[type_index]..self.starts[type_index + 1],
            _ => 0..self.survivors.members.len(),
        }
    }

    /// The peak intensity of one type, or else the sum of all types' peaks.
    pub fn peak_of(&self, types: TypeSet) -> f64 {
        match types {
            TypeSet::One(type_index) => self.survivors.rates.peak(type_index),
            _ => self.survivors.rates.sum_of_peaks(),
        }
    }

    /// The one type, or else any type in proportion to its peak.
    #[inline]
    pub fn draw_type(&self, types: TypeSet, rng: &mut Rng) -> usize {
        match types {
            TypeSet::One(type_index) => type_index,
            _ => self.survivors.rates.draw_type(rng),
        }
    }

    /// Whether the pairs within a radius are few enough, among one type or else among all.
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

    /// Evenly spaced older survivors of a block, each with the type of some younger survivor.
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
        // A field gathers the points into clusters, which fill only a fraction of the region.
        let field = self.survivors.models[0].intensity.field();
        let shrinkage = field.map_or(1.0, |field| (field.spacing / all_records.spacing).min(1.0));
        let occupied = region.volume() * shrinkage.powi(D as i32);
        let later_births = 0.5 * (younger.len() + 1) as f64 / occupied;
        let spacing = match block.younger {
            TypeSet::One(type_index) if block.older == block.younger => {
                self.survivors.models[type_index].pattern.spacing
            }
            _ => all_records.spacing,
        };
        PairSample {
            casts: (0..count).filter_map(cast).collect(),
            weight: later_births * older.len() as f64 / count as f64,
            scale: VolumeScale::new(region, shrinkage * spacing, false).within(occupied),
        }
    }

    /// Casts among which are the widest shadow of a block, and the shadow that changes most, at any
    /// step along a direction. Under additive pairs, both grow with the radii of the two types.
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
            (_, Some(type_indices)) => self.rows_of_terms.iter().for_each(|&terms| {
                type_indices
                    .into_iter()
                    .for_each(|type_index| add(Survivor { type_index, radius: 0.0, terms }));
            }),
            _ => self.casters.iter().copied().for_each(add),
        }
        casts
    }

    /// Under additive pairs, any type whose radius a block is for, and the widest other type.
    fn additive_extremes(&self, block: &PairBlock) -> Option<[usize; 2]> {
        let kernel = &self.survivors.kernel;
        let (widest, locations) =
            (kernel.widest_type()?, kernel.table().kernels[0].type_radii.clone()?);
        let (TypeSet::One(type_index) | TypeSet::AllBut(type_index)) = block.younger else {
            return Some([widest; 2]);
        };
        let (radii, others) =
            (&kernel.values()[locations], (0..kernel.types()).filter(|&other| other != type_index));
        let widest_other =
            || others.max_by(|&a, &b| radii[a].total_cmp(&radii[b])).unwrap_or(type_index);
        Some([type_index, if widest == type_index { widest_other() } else { widest }])
    }

    /// Makes the survivors the present state. The counts of thinned events are stale afterwards.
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

/// Draws a box round each survivor's true location, if records are displaced. The box of a survivor
/// without a record is just its location.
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
