//! The survivors of one pattern as a set that can change, and the likelihood ratio of a change.

use smallvec::SmallVec;

use crate::base::random::{between, poisson, uniform, Rng};
use crate::geometry::{
    distance_squared, resize, Buckets, Cuboid, Pattern, Point, Region, Weights, Window,
};
use crate::mcmc::auxiliary_points::{log_ratio_at, rate_at, TOTAL_WEIGHT};
use crate::model::{Intensity, Kernel, PatternModel, PixelShape, Shadow, Survivor, TypeModel};
use crate::state::{Source, TruePoint, TypeState};

#[derive(Clone)]
pub struct TrueSurvivor<const D: usize> {
    pub place: Point<D>,
    /// In a train, its place.
    pub time: f64,
    pub kind: usize,
    /// Its own, where the kernel has a law of radii.
    pub radius: f64,
    /// None beyond an open edge.
    pub source: Option<Source>,
    /// On each type.
    pub shadows: SmallVec<[Shadow; 1]>,
    pub is_alive: bool,
}

/// The primary intensity of one type, on the window and any band.
pub struct Rate {
    level: f64,
    weights: Option<Weights>,
}

pub struct Survivors<'a, const D: usize> {
    pub models: &'a [TypeModel<D>],
    /// The recorded points of all types.
    pub all_records: &'a Pattern<D>,
    pub kernel: Kernel,
    pub in_order: bool,
    /// A survivor that goes keeps its index.
    pub members: Vec<TrueSurvivor<D>>,
    pub region: &'a Region<D>,
    pub rates: Vec<Rate>,
    buckets: Buckets<D>,
    /// The largest radius of any member.
    pub reach: f64,
}

impl Rate {
    fn new<const D: usize>(model: &TypeModel<D>, state: &TypeState) -> Self {
        let (intensity, mut weights) =
            (model.band.as_ref().map_or(&model.intensity, |band| &band.intensity), None);
        if let Intensity::Gridded(gridded) = intensity {
            PixelShape::default().weigh(gridded, &state.field, &mut weights);
        }
        Self { level: state.lambda, weights }
    }

    #[inline]
    pub fn at<const D: usize>(&self, place: &Point<D>) -> f64 {
        self.level * self.weights.as_ref().map_or(1.0, |weights| weights.at(place))
    }

    pub fn peak(&self) -> f64 {
        self.level * self.weights.as_ref().map_or(1.0, |weights| weights.largest)
    }
}

impl<'a, const D: usize> Survivors<'a, D> {
    /// From the model of a pattern, and the states of its types.
    pub fn new(model: &'a PatternModel<D>, states: &[TypeState], in_order: bool) -> Self {
        let (models, records, kernel) = (&model.types, model.all_types(), states[0].kernel.clone());
        let mut all = Self {
            models,
            all_records: records,
            buckets: Buckets::new(&records.points, kernel.reach().max(0.7 * records.spacing)),
            kernel,
            in_order,
            members: Vec::with_capacity(3 * records.len()),
            region: models[0].region(),
            rates: models
                .iter()
                .zip(states)
                .map(|(model, state)| Rate::new(model, state))
                .collect(),
            reach: 0.0,
        };
        for (kind, (model, state)) in models.iter().zip(states).enumerate() {
            let points = state.truth.iter().flat_map(|truth| &truth.survivors);
            for ((point, &time), &radius) in points.zip(&state.times).zip(&state.radii) {
                all.add(all.member(kind, point, time, radius));
            }
            for (unseen, band) in state.unseen.iter().zip(model.band.iter().cycle()) {
                let (place, time, radius) = (resize(&unseen.place), unseen.time, unseen.radius);
                let shadows = all.shadows(kind, radius, band.terms.at(&place, unseen.share));
                all.add(TrueSurvivor {
                    place,
                    time,
                    kind,
                    radius,
                    source: None,
                    shadows,
                    is_alive: true,
                });
            }
        }
        all
    }

    fn shadows(&self, kind: usize, radius: f64, terms: &[f64]) -> SmallVec<[Shadow; 1]> {
        let survivor = Survivor { kind, radius, terms };
        (0..self.models.len()).map(|younger| self.kernel.shadow(&survivor, younger)).collect()
    }

    /// One in the window, which is not yet in the set.
    pub fn member(
        &self,
        kind: usize,
        point: &TruePoint,
        time: f64,
        radius: f64,
    ) -> TrueSurvivor<D> {
        let shadows = self.shadows(kind, radius, point.terms(&self.models[kind]));
        let time = if self.in_order { point.place[0] } else { time };
        let source = Some(point.source);
        TrueSurvivor {
            place: resize(&point.place),
            time,
            kind,
            radius,
            source,
            shadows,
            is_alive: true,
        }
    }

    /// The same survivor at another place. It must have a record, whose terms it keeps.
    pub fn moved(&self, id: usize, place: Point<D>) -> TrueSurvivor<D> {
        let time = if self.in_order { place[0] } else { self.members[id].time };
        TrueSurvivor { place, time, is_alive: true, ..self.members[id].clone() }
    }

    /// Returns its index.
    pub fn add(&mut self, member: TrueSurvivor<D>) -> usize {
        self.reach = self.reach.max(member.reach());
        self.buckets.insert(self.members.len(), &member.place);
        self.members.push(member);
        self.members.len() - 1
    }

    /// The mean number of primary events, at most.
    pub fn candidates(&self) -> f64 {
        self.rates.iter().map(Rate::peak).sum::<f64>() * self.region.volume()
    }

    /// Visits each living member within a distance, but one, for as long as `visit` returns true.
    #[inline]
    pub fn near<'b>(
        &'b self,
        place: &Point<D>,
        reach: f64,
        but: Option<usize>,
        mut visit: impl FnMut(&'b TrueSurvivor<D>, f64) -> bool,
    ) {
        self.buckets.search(place, reach, |id| {
            let other = &self.members[id];
            let square = distance_squared(&other.place, place);
            !other.is_alive
                || square >= reach * reach
                || Some(id) == but
                || visit(other, square.sqrt())
        });
    }

    /// The intensity at a survivor, times the probability that it and each other spare one another.
    fn density(&self, member: &TrueSurvivor<D>, but: Option<usize>) -> f64 {
        let mut product = self.rates[member.kind].at(&member.place);
        self.near(&member.place, self.reach.max(member.reach()), but, |other, distance| {
            // Of two events of a train at one place, either may be taken as the older.
            let age = member.time - other.time;
            product *= if age >= 0.0 {
                self.kernel.spares(
                    &other.shadows[member.kind],
                    distance,
                    age.max(f64::MIN_POSITIVE),
                )
            } else {
                self.kernel.spares(&member.shadows[other.kind], distance, -age)
            };
            product > 0.0
        });
        product
    }

    /// The log likelihood ratio if a member goes, or a new survivor comes, or both. It has the
    /// noise of auxiliary points.
    pub fn log_ratio(
        &self,
        goes: Option<usize>,
        comes: Option<&TrueSurvivor<D>>,
        rng: &mut Rng,
    ) -> f64 {
        let both = [goes.map(|id| &self.members[id]), comes];
        let density =
            |member: Option<&TrueSurvivor<D>>| member.map_or(1.0, |own| self.density(own, goes));
        let after = density(both[1]);
        if after == 0.0 {
            return f64::NEG_INFINITY;
        }
        let volumes = (0..self.models.len()).map(|kind| self.weigh_volume(kind, both, goes, rng));
        (after / density(both[0])).ln() + volumes.sum::<f64>()
    }

    /// That for the volume that is free to one type, by auxiliary points in a box round both
    /// shadows.
    fn weigh_volume(
        &self,
        kind: usize,
        both: [Option<&TrueSurvivor<D>>; 2],
        goes: Option<usize>,
        rng: &mut Rng,
    ) -> f64 {
        let (frame, members) = (self.region.frame(), both.iter().flatten());
        let corners = |own: &&TrueSurvivor<D>| {
            let Cuboid { low, high } = frame.near(&own.place, own.shadows[kind].radius);
            [if self.in_order { own.place } else { low }, high]
        };
        let corners: SmallVec<[Point<D>; 4]> = members.clone().flat_map(corners).collect();
        let part = Cuboid::around(corners.iter());
        let first =
            if self.in_order { 0.0 } else { members.map(|own| own.time).fold(1.0, f64::min) };
        let rate = &self.rates[kind];
        let mut log_ratio = 0.0;
        for _ in
            0..poisson(TOTAL_WEIGHT * rate.peak() * part.volume() * (1.0 - first), rng) as usize
        {
            let place = part.draw(rng);
            let time = if self.in_order { place[0] } else { between(first, 1.0, rng) };
            let spares = |own: &TrueSurvivor<D>, distance: f64| {
                self.kernel.spares(&own.shadows[kind], distance, time - own.time)
            };
            let by = |own: Option<&TrueSurvivor<D>>| {
                own.map_or(1.0, |own| spares(own, distance_squared(&own.place, &place).sqrt()))
            };
            let spared = [by(both[0]), by(both[1])];
            if spared[0] == spared[1] || !self.region.contains(&place) {
                continue;
            }
            let wanted = rate.at(&place) * rate_at(spared);
            let (threshold, mut escape) = (uniform(rng) * TOTAL_WEIGHT * rate.peak() / wanted, 1.0);
            if escape > threshold {
                self.near(&place, self.reach, goes, |other, distance| {
                    escape *= spares(other, distance);
                    escape > threshold
                });
            }
            if escape > threshold {
                log_ratio += log_ratio_at(spared, 0.0);
            }
        }
        log_ratio
    }
}

impl<const D: usize> TrueSurvivor<D> {
    #[inline]
    pub fn reach(&self) -> f64 {
        self.shadows.iter().map(|shadow| shadow.radius).fold(0.0, f64::max)
    }
}
