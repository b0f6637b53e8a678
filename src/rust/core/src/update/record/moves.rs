//! The Metropolis-Hastings moves of one pattern's true points: a change of location, a change
//! between real and spurious, and the birth or death of a point that was missed.
//!
//! A survivor with a record contributes `detection` times the density of that record, and a missed
//! one `1 - detection`. A spurious point contributes `spurious` times that density, and nothing
//! else.
//!
//! A point's *record* is its entry in the data, which may differ from its true location. A *member*
//! is an entry in the list of survivors, which are the true points.

use rand::seq::IndexedRandom;
use smallvec::SmallVec;

use super::renewal;
use super::survivors::{Survivors, TrueSurvivor};
use crate::base::numeric::sort_by_number;
use crate::base::random::{accept, uniform, Rng};
use crate::geometry::{resize, Point, Window};
use crate::model::{PatternModel, RecordErrors, Recording};
use crate::state::{Source, TimeWarp, TruePoint, Truth, TypeState};
use crate::update::train::birth_time;

/// What a record stands for.
#[derive(Clone, Copy)]
pub enum Status<const D: usize> {
    /// The member with this index.
    Survivor(usize),
    Spurious(Point<D>),
}

#[derive(Clone, Copy)]
pub struct Record<'a, const D: usize> {
    /// The record's present type, which is sampled if none was recorded.
    pub type_index: usize,
    pub source: Source,
    pub location: &'a Point<D>,
    pub status: Status<D>,
}

pub struct TruePattern<'a, const D: usize> {
    pub survivors: Survivors<'a, D>,
    pub recording: &'a Recording<D>,
    /// The records of all types, in the order of [`PatternModel::all_types`].
    pub records: Vec<Record<'a, D>>,
    /// The members that were missed.
    pub missed: Vec<usize>,
    /// The proposal for the birth time of a new survivor, which depends on nothing that a move
    /// changes.
    warp: TimeWarp,
}

impl<'a, const D: usize> TruePattern<'a, D> {
    /// The true pattern that the states hold, or None if the record is perfect.
    pub fn new(model: &'a PatternModel<D>, states: &[TypeState], in_order: bool) -> Option<Self> {
        let (survivors, models) = (Survivors::new(model, states, in_order), &model.types);
        let (mut records, mut missed) = (Vec::new(), Vec::new());
        let mut add = |type_index: usize, source: Source, status| {
            let (holder, index) = source.record(type_index)?;
            let location = &models[holder].pattern.points[index];
            records.push(Record { type_index, source, location, status });
            Some(())
        };
        for (id, member) in survivors.members.iter().enumerate() {
            match member.source {
                Some(Source::Missed(_)) => missed.push(id),
                Some(source) => add(member.type_index, source, Status::Survivor(id))?,
                None => {}
            }
        }
        for (type_index, state) in states.iter().enumerate() {
            for point in &state.truth.as_ref()?.spurious {
                add(type_index, point.source, Status::Spurious(resize(&point.location)))?;
            }
        }
        // The order of a sweep must not depend on the state.
        records.sort_by_cached_key(|record| record.source.record(record.type_index));
        let fraction = models[0].pattern.window.volume() / models[0].region().volume();
        let crowding = fraction * survivors.candidates() / (records.len() + 1) as f64;
        let warp = TimeWarp::from_crowding(if in_order { 0.0 } else { crowding });
        Some(Self { survivors, recording: models[0].recording.as_ref()?, records, missed, warp })
    }

    /// The log likelihood ratio of a change, as in [`Survivors::log_ratio`]. With `in_order` the
    /// pattern is a *train*: events on a line, each born at its own position. A train's likelihood
    /// is no product over pairs under renewal, where each survivor ends the repulsion of the one
    /// before it, nor with several types, where simultaneous events are ordered by type.
    fn log_ratio(
        &self,
        goes: Option<usize>,
        comes: Option<&TrueSurvivor<D>>,
        rng: &mut Rng,
    ) -> f64 {
        let Survivors { kernel, in_order, .. } = &self.survivors;
        if *in_order && (kernel.has_renewal() || kernel.types() > 1) {
            renewal::log_ratio(&self.survivors, goes.as_slice(), comes.copied().as_slice(), rng)
        } else {
            self.survivors.log_ratio(goes, comes, rng)
        }
    }

    pub fn window(&self) -> &'a impl Window<D> {
        &self.survivors.models[0].pattern.window
    }

    pub fn true_location(&self, record: &Record<D>) -> Point<D> {
        match record.status {
            Status::Survivor(id) => self.survivors.members[id].location,
            Status::Spurious(location) => location,
        }
    }

    /// Proposes a record's true location afresh, from the density of the record.
    pub fn update_location(&mut self, record: usize, sd: f64, rng: &mut Rng) {
        let location = self.recording.draw_location(self.records[record].location, sd, rng);
        let (log_ratio, member) = self.weigh_location(record, location, rng);
        if accept(log_ratio, rng) {
            self.set_location(record, location, member);
        }
    }

    /// The log likelihood ratio of another true location, and the survivor that would be there.
    pub fn weigh_location(
        &self,
        record: usize,
        location: Point<D>,
        rng: &mut Rng,
    ) -> (f64, Option<TrueSurvivor<'a, D>>) {
        match self.records[record].status {
            _ if !self.window().contains(&location) => (f64::NEG_INFINITY, None),
            Status::Spurious(_) => (0.0, None),
            Status::Survivor(id) => {
                let member = self.survivors.moved(id, location);
                (self.log_ratio(Some(id), Some(&member), rng), Some(member))
            }
        }
    }

    pub fn set_location(
        &mut self,
        record: usize,
        location: Point<D>,
        member: Option<TrueSurvivor<'a, D>>,
    ) {
        let status = member.map_or(Status::Spurious(location), |member| {
            Status::Survivor(self.survivors.add(member))
        });
        self.set_status(record, status);
    }

    pub fn set_status(&mut self, record: usize, status: Status<D>) {
        let old = std::mem::replace(&mut self.records[record].status, status);
        for (status, is_alive) in [(old, false), (status, true)] {
            if let Status::Survivor(id) = status {
                self.survivors.members[id].is_alive = is_alive;
            }
        }
    }

    /// Proposes that a survivor's record is spurious, or the reverse. Returns the change in the
    /// number of spurious ones.
    pub fn update_status(&mut self, record: usize, errors: RecordErrors, rng: &mut Rng) -> f64 {
        let Record { type_index, source, status, .. } = self.records[record];
        let log_odds = (errors.detection / errors.spurious).ln();
        match status {
            Status::Survivor(id) if self.tries_death(id, log_odds, rng) => {
                self.set_status(record, Status::Spurious(self.survivors.members[id].location));
                1.0
            }
            Status::Spurious(location) => {
                let point = TruePoint { location: resize(&location), source };
                let Some(id) = self.try_birth(type_index, &point, log_odds, rng) else {
                    return 0.0;
                };
                self.set_status(record, Status::Survivor(id));
                -1.0
            }
            Status::Survivor(_) => 0.0,
        }
    }

    /// Picks a record nearby, by their recorded locations alone. If just one of the two is
    /// spurious, it proposes that the other is instead. The new survivor has the radius of the old,
    /// and its time unless that was observed.
    pub fn swap_status(&mut self, record: usize, rng: &mut Rng) {
        let (all_records, mut near) = (self.survivors.all_records, SmallVec::<[usize; 16]>::new());
        all_records.grid.near(self.records[record].location, all_records.spacing, |other, _| {
            near.extend((other != record).then_some(other))
        });
        let Some(&other) = near.choose(rng) else { return };
        let (real, id, spurious, location) = match [record, other].map(|k| self.records[k].status) {
            [Status::Survivor(id), Status::Spurious(location)] => (record, id, other, location),
            [Status::Spurious(location), Status::Survivor(id)] => (other, id, record, location),
            _ => return,
        };
        let (Record { type_index, source, .. }, old) =
            (self.records[spurious], &self.survivors.members[id]);
        let birth = source.birth(self.survivors.models, type_index);
        let time = birth.map_or(old.time, |(births, index)| births.draw(index, rng));
        let (point, left) = (TruePoint { location: resize(&location), source }, old.location);
        let member = self.survivors.member(type_index, &point, time, old.radius);
        if accept(self.log_ratio(Some(id), Some(&member), rng), rng) {
            self.set_status(real, Status::Spurious(left));
            self.set_location(spurious, location, Some(member));
        }
    }

    /// A birth or a death among the missed survivors (Geyer and Møller, 1994). Returns the change
    /// in their number. The uniform number in `Source::Missed` picks the new point's mark.
    pub fn update_missed(&mut self, detection: f64, rng: &mut Rng) -> f64 {
        let (types, count) = (self.survivors.models.len() as f64, self.missed.len() as f64);
        let mass = (1.0 - detection) * types * self.window().volume();
        if uniform(rng) < 0.5 {
            let point = TruePoint {
                location: resize(&self.window().draw(rng)),
                source: Source::Missed(uniform(rng)),
            };
            let type_index = (types * uniform(rng)) as usize;
            let born = self.try_birth(type_index, &point, (mass / (count + 1.0)).ln(), rng);
            self.missed.extend(born);
        } else if count > 0.0 {
            let chosen = (count * uniform(rng)) as usize;
            if self.tries_death(self.missed[chosen], (mass / count).ln(), rng) {
                self.survivors.members[self.missed.swap_remove(chosen)].is_alive = false;
            }
        }
        self.missed.len() as f64 - count
    }

    /// The log of the prior over the proposal, for a new survivor's time. Its radius comes from its
    /// law.
    fn log_time_ratio(&self, member: &TrueSurvivor<D>) -> f64 {
        let birth =
            member.source.and_then(|from| from.birth(self.survivors.models, member.type_index));
        birth.map_or_else(|| self.warp.dt_dz(member.time).ln(), |_| 0.0)
    }

    /// Proposes a new survivor, and returns its index if it is accepted. `log_odds` has the terms
    /// of the log ratio other than the likelihood and the birth time.
    fn try_birth(
        &mut self,
        type_index: usize,
        point: &TruePoint,
        log_odds: f64,
        rng: &mut Rng,
    ) -> Option<usize> {
        let births = point.source.birth(self.survivors.models, type_index);
        let time =
            births.map_or(self.warp.time(uniform(rng)), |(births, index)| births.draw(index, rng));
        let member = self.survivors.member(
            type_index,
            point,
            time,
            self.survivors.kernel.radius_at(uniform(rng)),
        );
        let log_ratio =
            log_odds + self.log_time_ratio(&member) + self.log_ratio(None, Some(&member), rng);
        accept(log_ratio, rng).then(|| self.survivors.add(member))
    }

    /// Whether the death of a member is accepted, as the reverse of [`Self::try_birth`].
    fn tries_death(&self, id: usize, log_odds: f64, rng: &mut Rng) -> bool {
        let of_birth = log_odds + self.log_time_ratio(&self.survivors.members[id]);
        accept(self.log_ratio(Some(id), None, rng) - of_birth, rng)
    }

    /// Writes the true pattern and its `errors` to the state of each type.
    pub fn store(&self, states: &mut [TypeState], errors: RecordErrors) {
        let Survivors { members, models, in_order, .. } = &self.survivors;
        let mut by_type = vec![(Vec::new(), Vec::new()); states.len()];
        for &Record { type_index, source, status, .. } in &self.records {
            let (ids, spurious) = &mut by_type[type_index];
            match status {
                Status::Survivor(id) => ids.push(id),
                Status::Spurious(at) => spurious.push(TruePoint { location: resize(&at), source }),
            }
        }
        self.missed.iter().for_each(|&id| by_type[members[id].type_index].0.push(id));
        for (state, (mut ids, spurious)) in states.iter_mut().zip(by_type) {
            if *in_order {
                sort_by_number(&mut ids, |&id| members[id].time);
            }
            let of_type = || ids.iter().map(|&id| &members[id]);
            let point = |member: &TrueSurvivor<D>| {
                Some(TruePoint { location: resize(&member.location), source: member.source? })
            };
            let time = |member: &TrueSurvivor<D>| {
                if *in_order {
                    birth_time(&models[0].pattern, member.location)
                } else {
                    member.time
                }
            };
            let survivors = of_type().filter_map(point).collect();
            state.truth = Some(Truth { survivors, spurious, errors });
            state.times = of_type().map(time).collect();
            state.radii = of_type().map(|member| member.radius).collect();
        }
    }
}
