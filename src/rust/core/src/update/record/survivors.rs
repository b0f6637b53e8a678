//! The survivors of one pattern as a set that can change, and the likelihood ratio of a change.
//!
//! The cost of a change grows with the total intensity, and not with the number of types.
//!
//! The survivors are the events that were not deleted, whether recorded, missed or beyond the
//! window. A *member* is an entry in their list, which has no spurious points. A point's *record*
//! is its entry in the data, which may differ from its true location. A survivor's *shadow* is the
//! region in which it may delete younger events. An *escape* is the probability that older
//! survivors do not delete a point. The *exposure* is the integral, over locations and times, of
//! the probability that an event would survive, weighted by the relative intensity. *Auxiliary
//! points* are the simulated data of the exchange algorithm, which cancel an intractable factor of
//! the acceptance ratio.
//!
//! A shadow is *like* if it is cast on the survivor's own type, and otherwise *unlike*. A *reach*
//! is a bound on the radii of shadows, within which neighbours are sought. To *spare* a point is
//! not to delete it. A type's *peak* is the maximum of its intensity. Birth times lie between 0 and
//! 1, except in a *train*: a sequence of events on a line, each born at the time that is its
//! location.

use smallvec::SmallVec;

use super::rates::Intensities;
use crate::base::random::{between, poisson, Rng};
use crate::geometry::{distance_squared, resize, Buckets, Cuboid, Pattern, Point, Region, Window};
use crate::mcmc::auxiliary_points::{Candidates, USUAL_RATE};
use crate::model::{Kernel, PatternModel, Shadow, Survivor, TypeModel};
use crate::state::{Source, TruePoint, TypeState};

#[derive(Clone, Copy)]
pub struct TrueSurvivor<'a, const D: usize> {
    pub location: Point<D>,
    /// The birth time.
    pub time: f64,
    pub type_index: usize,
    /// The survivor's own radius, which matters only if the kernel gives each survivor a random
    /// one.
    pub radius: f64,
    /// Which record the survivor has, or that it was missed. None for a survivor in the margin that
    /// is simulated round the window.
    pub source: Option<Source>,
    /// The survivor's values of the covariates and marks on which the kernel depends.
    pub terms: &'a [f64],
    /// Whether the member is in the set at present. A member that is removed stays in the list.
    pub is_alive: bool,
}

/// Bounds on the radii of the members' shadows. A rare type's like shadows may be far wider than
/// all others, so each type has a like reach of its own.
pub struct Reaches {
    /// For each type, the reach of its like shadows.
    pub like: Vec<f64>,
    /// The reach of all unlike shadows.
    pub unlike: f64,
}

pub struct Survivors<'a, const D: usize> {
    /// The model and the data of each type.
    pub models: &'a [TypeModel<D>],
    /// The recorded points of all types, including those whose type is unknown.
    pub all_records: &'a Pattern<D>,
    pub kernel: Kernel,
    /// Whether the pattern is a train.
    pub in_order: bool,
    /// All members, living or not, so that an index stays valid. Those that [`Self::new`] adds are
    /// in order of type, and later ones follow them.
    pub members: Vec<TrueSurvivor<'a, D>>,
    /// The window, with any margin that is simulated round it.
    pub region: &'a Region<D>,
    /// The intensity of each type before thinning.
    pub rates: Intensities,
    pub reaches: Reaches,
    /// A spatial index of all the members.
    buckets: Buckets<D>,
    /// A spatial index of each type's members. There are none if there is only one type.
    buckets_of_types: Vec<TypeBuckets<D>>,
}

/// A spatial index of the members of one type. The buckets hold indices into `ids`, which has the
/// members' indices in increasing order.
struct TypeBuckets<const D: usize> {
    buckets: Buckets<D>,
    ids: Vec<u32>,
}

impl<'a, const D: usize> Survivors<'a, D> {
    /// Collects the survivors from the states of a pattern's types. If the data have no errors, the
    /// states have no `truth`, and the survivors in the window are the observed points.
    pub fn new(model: &'a PatternModel<D>, states: &[TypeState], in_order: bool) -> Self {
        let (models, records, kernel) = (&model.types, model.all_types(), states[0].kernel.clone());
        let type_buckets = |(model, state): (&TypeModel<D>, &TypeState)| {
            // The buckets are laid out to suit the type's true points, since its records are no
            // guide to them if the types of many points were not recorded.
            let survivors = state.truth.iter().flat_map(|truth| &truth.survivors);
            let locations: Vec<Point<D>> = survivors.map(|point| resize(&point.location)).collect();
            let locations = if state.truth.is_some() { &locations } else { &model.pattern.points };
            let ratio = (records.len() + 1) as f64 / (locations.len() + 1) as f64;
            let spacing = records.spacing * ratio.powf(1.0 / D as f64);
            TypeBuckets { buckets: Buckets::new(locations, spacing), ids: Vec::new() }
        };
        let mut survivors = Self {
            models,
            all_records: records,
            buckets: Buckets::new(&records.points, records.spacing),
            buckets_of_types: models
                .iter()
                .zip(states)
                .filter(|_| models.len() > 1)
                .map(type_buckets)
                .collect(),
            kernel,
            in_order,
            members: Vec::with_capacity(2 * records.len()),
            region: models[0].region(),
            rates: Intensities::new(models, states),
            reaches: Reaches { like: vec![0.0; models.len()], unlike: 0.0 },
        };
        for (type_index, (model, state)) in models.iter().zip(states).enumerate() {
            for (index, (&time, &radius)) in state.times.iter().zip(&state.radii).enumerate() {
                let point = state.truth.as_ref().map_or_else(
                    || TruePoint {
                        location: resize(&model.pattern.points[index]),
                        source: Source::Record(index),
                    },
                    |truth| truth.survivors[index],
                );
                survivors.add(survivors.member(type_index, &point, time, radius));
            }
            for (unseen, band) in state.unseen.iter().zip(model.band.iter().cycle()) {
                let (location, time, radius) =
                    (resize(&unseen.location), unseen.time, unseen.radius);
                let (source, terms) = (None, band.terms.at(&location, unseen.mark_uniform));
                survivors.add(TrueSurvivor {
                    location,
                    time,
                    type_index,
                    radius,
                    source,
                    terms,
                    is_alive: true,
                });
            }
        }
        survivors
    }

    /// Builds a survivor at a point in the window, without adding it to the set. In a train, `time`
    /// is ignored.
    pub fn member(
        &self,
        type_index: usize,
        point: &TruePoint,
        time: f64,
        radius: f64,
    ) -> TrueSurvivor<'a, D> {
        let (location, terms) = (resize(&point.location), point.terms(self.models, type_index));
        let (time, source) = (if self.in_order { location[0] } else { time }, Some(point.source));
        TrueSurvivor { location, time, type_index, radius, source, terms, is_alive: true }
    }

    /// Where a member was recorded, or None if it was missed or lies outside the window.
    pub fn recorded_location(&self, member: &TrueSurvivor<D>) -> Option<Point<D>> {
        let (holder, index) = member.source?.record(member.type_index)?;
        Some(self.models[holder].pattern.points[index])
    }

    /// A copy of a member at another location. The member must have a record, whose terms the copy
    /// keeps.
    pub fn moved(&self, id: usize, location: Point<D>) -> TrueSurvivor<'a, D> {
        let time = if self.in_order { location[0] } else { self.members[id].time };
        TrueSurvivor { location, time, is_alive: true, ..self.members[id] }
    }

    /// Adds a member, raises the reaches to cover its shadows, and returns its index.
    pub fn add(&mut self, member: TrueSurvivor<'a, D>) -> usize {
        let id = self.members.len();
        // If the last member has the same shadows, the reaches cover them already.
        if self.members.last().map(TrueSurvivor::as_survivor) != Some(member.as_survivor()) {
            let like = &mut self.reaches.like[member.type_index];
            *like = like.max(self.kernel.shadow(&member.as_survivor(), member.type_index).radius);
            self.reaches.unlike =
                self.reaches.unlike.max(self.kernel.unlike_reach(&member.as_survivor()));
        }
        self.buckets.insert(id, &member.location);
        if let Some(TypeBuckets { buckets, ids }) = self.buckets_of_types.get_mut(member.type_index)
        {
            buckets.insert(ids.len(), &member.location);
            ids.push(id as u32);
        }
        self.members.push(member);
        id
    }

    /// Puts a member at another location, and keeps its index. The pattern must not be a train.
    pub fn relocate(&mut self, id: usize, location: Point<D>) {
        let before = std::mem::replace(&mut self.members[id].location, location);
        self.buckets.remove(id, &before);
        self.buckets.insert(id, &location);
        if let Some(TypeBuckets { buckets, ids }) =
            self.buckets_of_types.get_mut(self.members[id].type_index)
        {
            let position = ids.partition_point(|&other| (other as usize) < id);
            buckets.remove(position, &before);
            buckets.insert(position, &location);
        }
    }

    /// An upper bound on the mean number of events in the region before thinning.
    pub fn candidates(&self) -> f64 {
        self.rates.sum_of_peaks() * self.region.volume()
    }

    /// The largest radius of any member's shadows, or more.
    pub fn reach(&self) -> f64 {
        self.reaches.like.iter().copied().fold(self.reaches.unlike, f64::max)
    }

    /// The shadow of a survivor on one type.
    #[inline]
    pub fn shadow(&self, older: &TrueSurvivor<D>, younger: usize) -> Shadow {
        self.kernel.shadow(&older.as_survivor(), younger)
    }

    /// Visits each living member within `reach` of a location, with its distance, for as long as
    /// `visit` returns true. The member with the index `excluded` is skipped.
    #[inline]
    pub fn near<'b>(
        &'b self,
        location: &Point<D>,
        reach: f64,
        excluded: Option<usize>,
        mut visit: impl FnMut(&'b TrueSurvivor<'a, D>, f64) -> bool,
    ) {
        self.search(location, (0, [reach; 2]), |id, distance| {
            Some(id) == excluded || visit(&self.members[id], distance)
        });
    }

    /// Visits the index and the distance of each living member that is near a location, for as long
    /// as `visit` returns true. The members of the type `type_index` are sought within `like`, and
    /// the others within `unlike`. Members out to the greater of the two distances may be visited
    /// too.
    #[inline]
    pub fn search(
        &self,
        location: &Point<D>,
        (type_index, [like, unlike]): (usize, [f64; 2]),
        mut visit: impl FnMut(usize, f64) -> bool,
    ) {
        // The one type gets a pass of its own only if its reach is enough longer to repay that.
        let apart = self.buckets_of_types.get(type_index).filter(|_| like > 1.3 * unlike);
        let mut is_wanted = true;
        // The first pass takes all types, unless the like members have a pass to themselves.
        let passes =
            [(None, &self.buckets, if apart.is_some() { unlike } else { like.max(unlike) })];
        let of_type = apart.map(|TypeBuckets { buckets, ids }| (Some(ids), buckets, like));
        for (ids, buckets, reach) in passes.into_iter().chain(of_type) {
            if !is_wanted || reach == 0.0 {
                continue;
            }
            let skips_like = apart.is_some() && ids.is_none();
            buckets.search(location, reach, |position| {
                let id = ids.map_or(position, |ids| ids[position] as usize);
                let other = &self.members[id];
                let square = distance_squared(&other.location, location);
                if square < reach * reach
                    && other.is_alive
                    && !(skips_like && other.type_index == type_index)
                {
                    is_wanted = visit(id, square.sqrt());
                }
                is_wanted
            });
        }
    }

    /// Whether the probability that an event of some type escapes the members is above a threshold.
    /// `kernel_of` gives the kernel by which each member deletes, or none to leave that member out.
    #[inline]
    pub fn escape_exceeds<'k>(
        &self,
        (type_index, location, time): (usize, &Point<D>, f64),
        threshold: f64,
        kernel_of: impl Fn(usize) -> Option<&'k Kernel>,
    ) -> bool {
        let (reaches, mut escape) = ([self.reaches.like[type_index], self.reaches.unlike], 1.0);
        self.search(location, (type_index, reaches), |id, distance| {
            let other = &self.members[id];
            if let Some(kernel) = kernel_of(id).filter(|_| other.time < time) {
                let shadow = kernel.shadow(&other.as_survivor(), type_index);
                escape *= kernel.spares(&shadow, distance, time - other.time);
            }
            escape > threshold
        });
        escape > threshold
    }

    /// The probability that the older of two survivors spares the younger, at some distance.
    #[inline]
    pub(super) fn pair_escape(
        &self,
        a: &TrueSurvivor<D>,
        b: &TrueSurvivor<D>,
        distance: f64,
    ) -> f64 {
        // Of two events of a train at one location, either may be taken as the older.
        let (older, younger) = if a.time >= b.time { (b, a) } else { (a, b) };
        let age = (younger.time - older.time).max(f64::MIN_POSITIVE);
        self.kernel.spares(&self.shadow(older, younger.type_index), distance, age)
    }

    /// The factors of the likelihood, but for the exposures, that involve one survivor: the
    /// intensity at it, times [`Self::pair_escape`] with each living member. The member with the
    /// index `excluded` is left out.
    pub(super) fn density(&self, member: &TrueSurvivor<D>, excluded: Option<usize>) -> f64 {
        let mut product = self.rates.at(member.type_index, &member.location);
        let reaches = [
            self.reaches.like[member.type_index].max(self.shadow(member, member.type_index).radius),
            self.reaches.unlike.max(self.kernel.unlike_reach(&member.as_survivor())),
        ];
        self.search(&member.location, (member.type_index, reaches), |id, distance| {
            if Some(id) != excluded {
                product *= self.pair_escape(member, &self.members[id], distance);
            }
            product > 0.0
        });
        product
    }

    /// The log likelihood ratio if the member with the index `goes` is removed, or the survivor
    /// `comes` is added, or both. The set is not changed. The ratio has the noise of auxiliary
    /// points.
    pub fn log_ratio(
        &self,
        goes: Option<usize>,
        comes: Option<&TrueSurvivor<D>>,
        rng: &mut Rng,
    ) -> f64 {
        let after = comes.map_or(1.0, |member| self.density(member, goes));
        if after == 0.0 {
            return f64::NEG_INFINITY;
        }
        let before = goes.map_or(1.0, |id| self.density(&self.members[id], goes));
        (after / before).ln() + self.log_ratio_of_exposures(goes, comes, USUAL_RATE, rng)
    }

    /// The part of [`Self::log_ratio`] that comes from the exposures, by auxiliary points. A higher
    /// `rate` draws more of them, and gives less noise.
    pub fn log_ratio_of_exposures(
        &self,
        goes: Option<usize>,
        comes: Option<&TrueSurvivor<D>>,
        rate: f64,
        rng: &mut Rng,
    ) -> f64 {
        let mut candidates = Candidates::at_rate(rate);
        self.offer_candidates((goes, comes), &mut candidates, rng, |_, [old, new]| new - old);
        candidates.log_ratio()
    }

    /// Draws uniform candidates for auxiliary points round a member that goes and a survivor that
    /// comes, and offers them to `candidates`, which thins them and accumulates their ratio.
    ///
    /// `change_at` takes a candidate's type, location and time, and the probabilities that the one
    /// that goes and the one that comes spare it. It returns the change in the probability that the
    /// changed survivors spare the candidate. Candidates of the two survivors' own types are drawn
    /// type by type, and those of all other types together.
    #[inline]
    pub(super) fn offer_candidates(
        &self,
        (goes, comes): (Option<usize>, Option<&TrueSurvivor<D>>),
        candidates: &mut Candidates,
        rng: &mut Rng,
        change_at: impl Fn((usize, &Point<D>, f64), [f64; 2]) -> f64,
    ) {
        let changed = [goes.map(|id| &self.members[id]), comes];
        let mut type_indices: SmallVec<[usize; 2]> =
            changed.iter().flatten().map(|survivor| survivor.type_index).collect();
        type_indices.dedup();
        let others = (self.models.len() > type_indices.len()).then_some(None);
        for younger in type_indices.iter().copied().map(Some).chain(others) {
            let (extent, first) = self.extent_of_shadows(changed, younger);
            let peak =
                younger.map_or(self.rates.sum_of_peaks(), |type_index| self.rates.peak(type_index));
            let shadows_on = |type_index: usize| {
                changed.map(|survivor| Some((survivor?, self.shadow(survivor?, type_index))))
            };
            let known_shadows = younger.map(shadows_on);
            for _ in
                0..poisson(candidates.mean(peak * extent.volume() * (1.0 - first)), rng) as usize
            {
                let type_index = younger.unwrap_or_else(|| self.rates.draw_type(rng));
                if younger.is_none() && type_indices.contains(&type_index) {
                    continue;
                }
                let location = extent.draw(rng);
                let time = if self.in_order { location[0] } else { between(first, 1.0, rng) };
                let spares = |(older, shadow): &(&TrueSurvivor<D>, Shadow)| {
                    let distance = distance_squared(&older.location, &location).sqrt();
                    self.kernel.spares(shadow, distance, time - older.time)
                };
                let [old, new] = &known_shadows.unwrap_or_else(|| shadows_on(type_index));
                let spared = [old.as_ref().map_or(1.0, spares), new.as_ref().map_or(1.0, spares)];
                let change = change_at((type_index, &location, time), spared);
                if change != 0.0 && self.region.contains(&location) {
                    let fraction = self.rates.fraction_of_peak(type_index, &location);
                    let kernel_of = |id: usize| (Some(id) != goes).then_some(&self.kernel);
                    candidates.offer(change, fraction, rng, |threshold| {
                        self.escape_exceeds((type_index, &location, time), threshold, kernel_of)
                    });
                }
            }
        }
    }

    /// Returns a box round the shadows that the `changed` survivors cast on the type `younger`, or
    /// with None round all their unlike shadows. Also returns the earlier of their birth times,
    /// before which nothing changes. In a train the box starts at the survivors and itself limits
    /// the times, so the time returned is 0.
    fn extent_of_shadows(
        &self,
        changed: [Option<&TrueSurvivor<D>>; 2],
        younger: Option<usize>,
    ) -> (Cuboid<D>, f64) {
        let (frame, members) = (self.region.frame(), changed.iter().flatten());
        let corners = |older: &&TrueSurvivor<D>| {
            let radius = younger.map_or_else(
                || self.kernel.unlike_reach(&older.as_survivor()),
                |type_index| self.shadow(older, type_index).radius,
            );
            let Cuboid { low, high } = frame.near(&older.location, radius);
            [if self.in_order { older.location } else { low }, high]
        };
        let corners: SmallVec<[Point<D>; 4]> = members.clone().flat_map(corners).collect();
        let first = members.map(|older| older.time).fold(1.0, f64::min);
        (Cuboid::around(corners.iter()), if self.in_order { 0.0 } else { first })
    }
}

impl<'a, const D: usize> TrueSurvivor<'a, D> {
    /// What the shadows of this survivor depend on.
    #[inline]
    pub fn as_survivor(&self) -> Survivor<'a> {
        Survivor { type_index: self.type_index, radius: self.radius, terms: self.terms }
    }
}
