//! The Metropolis-Hastings moves of one pattern's true points: a change of location, a change
//! between real and spurious, a swap of those roles between two records, and the birth or death of
//! a point that was missed.
//!
//! In the posterior, a survivor with a record contributes the probability of `detection` times the
//! density of that record, and a missed one `1 - detection`, besides their part in the point
//! process's likelihood. A spurious point contributes the intensity `spurious` times the density of
//! its record, and nothing else.
//!
//! A point's *record* is its entry in the data, which may differ from its true location. The
//! argument `record` is an index into [`TruePattern::records`]. A *member* is an entry in the list
//! of survivors, which are the true points, and `id` is its index there. A member is never removed,
//! but is marked as not alive. If `in_order` is set, the pattern is a *train*: events on a line,
//! each born at the time that is its location.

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
    /// A spurious point, with its location before the error of location was added.
    Spurious(Point<D>),
}

#[derive(Clone, Copy)]
pub struct Record<'a, const D: usize> {
    /// The record's present type, which is sampled if none was recorded.
    pub type_index: usize,
    /// Where the record is in the data.
    pub source: Source,
    /// The recorded location.
    pub location: &'a Point<D>,
    pub status: Status<D>,
}

/// The true points of one pattern, and how they match its records.
pub struct TruePattern<'a, const D: usize> {
    pub survivors: Survivors<'a, D>,
    /// The model of the errors in the data.
    pub recording: &'a Recording<D>,
    /// The records of all types, in the order of [`PatternModel::all_types`].
    pub records: Vec<Record<'a, D>>,
    /// The indices of the living members that have no record.
    pub missed: Vec<usize>,
    /// The proposal for the birth time of a new survivor: a map from a uniform number to a time,
    /// which favours early times in a crowded pattern. It depends on nothing that a move changes.
    warp: TimeWarp,
}

impl<'a, const D: usize> TruePattern<'a, D> {
    /// The true pattern that the types' `states` hold, or None if the model or the states have no
    /// errors of recording.
    pub fn new(model: &'a PatternModel<D>, states: &[TypeState], in_order: bool) -> Option<Self> {
        let (survivors, models) = (Survivors::new(model, states, in_order), &model.types);
        let (mut records, mut missed) = (Vec::new(), Vec::new());
        let mut add = |type_index: usize, source: Source, status| {
            // `holder` is the type whose data hold the record. The first type holds those without a
            // type.
            let (holder, index) = source.record(type_index)?;
            let location = &models[holder].pattern.points[index];
            records.push(Record { type_index, source, location, status });
            Some(())
        };
        for (id, member) in survivors.members.iter().enumerate() {
            match member.source {
                Some(Source::Missed(_)) => missed.push(id),
                Some(source) => add(member.type_index, source, Status::Survivor(id))?,
                // A survivor in the margin simulated round the window has no source.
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
        // `crowding` is about the number of events before thinning in the window, for each record,
        // if each type's intensity were everywhere at its maximum.
        let fraction = models[0].pattern.window.volume() / models[0].region().volume();
        let crowding = fraction * survivors.candidates() / (records.len() + 1) as f64;
        let warp = TimeWarp::from_crowding(if in_order { 0.0 } else { crowding });
        Some(Self { survivors, recording: models[0].recording.as_ref()?, records, missed, warp })
    }

    /// The log likelihood ratio if the member `goes` is removed and the survivor `comes` is added.
    /// The result is random, yet exact in an acceptance ratio: the exchange algorithm simulates
    /// auxiliary points that cancel the likelihood's intractable integral.
    ///
    /// The usual form is a product over pairs. A train needs another form under renewal, where each
    /// survivor ends the repulsion of the one before it, and with several types, where simultaneous
    /// events are ordered by type.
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

    /// A Metropolis-Hastings update of a record's true location, which is proposed in proportion to
    /// the density of the record. `sd` is the standard deviation of the errors of location.
    pub fn update_location(&mut self, record: usize, sd: f64, rng: &mut Rng) {
        let location = self.recording.draw_location(self.records[record].location, sd, rng);
        let (log_ratio, member) = self.weigh_location(record, location, rng);
        if accept(log_ratio, rng) {
            self.set_location(record, location, member);
        }
    }

    /// The point process's log likelihood ratio if a record's true location moved to `location`,
    /// and the survivor that would then be there. There is no survivor if the record is spurious,
    /// or if the location is outside the window.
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

    /// Makes a record stand for a new `member`, or with none for a spurious point at `location`.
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

    /// Sets what a record stands for. Its old member, if any, dies, and its new one is made alive.
    pub fn set_status(&mut self, record: usize, status: Status<D>) {
        let old = std::mem::replace(&mut self.records[record].status, status);
        for (status, is_alive) in [(old, false), (status, true)] {
            if let Status::Survivor(id) = status {
                self.survivors.members[id].is_alive = is_alive;
            }
        }
    }

    /// A Metropolis-Hastings update that proposes that a survivor's record is spurious, or the
    /// reverse. Returns the change in the number of spurious records.
    pub fn update_status(&mut self, record: usize, errors: RecordErrors, rng: &mut Rng) -> f64 {
        let Record { type_index, source, status, .. } = self.records[record];
        let log_odds = (errors.detection / errors.spurious).ln();
        match status {
            Status::Survivor(id) if self.accepts_death(id, log_odds, rng) => {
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

    /// Picks a second record at random among those recorded within about one mean spacing of this
    /// one. If just one of the two is spurious, makes a Metropolis-Hastings update in which they
    /// exchange roles. The new survivor has any random radius of the old one, and also its birth
    /// time, unless the pattern is a train or the data have one for the new survivor.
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
        let (point, old_location) =
            (TruePoint { location: resize(&location), source }, old.location);
        let member = self.survivors.member(type_index, &point, time, old.radius);
        if accept(self.log_ratio(Some(id), Some(&member), rng), rng) {
            self.set_status(real, Status::Spurious(old_location));
            self.set_location(spurious, location, Some(member));
        }
    }

    /// A birth or a death among the missed survivors (Geyer and Møller, 1994). Returns the change
    /// in their number. The uniform number in `Source::Missed` picks the new point's mark.
    pub fn update_missed(&mut self, detection: f64, rng: &mut Rng) -> f64 {
        let (types, count) = (self.survivors.models.len() as f64, self.missed.len() as f64);
        // The volume over which a birth's type and location are proposed, times the probability of
        // a miss.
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
            if self.accepts_death(self.missed[chosen], (mass / count).ln(), rng) {
                self.survivors.members[self.missed.swap_remove(chosen)].is_alive = false;
            }
        }
        self.missed.len() as f64 - count
    }

    /// The log of the prior density over the proposal density, for a new survivor's birth time. It
    /// is zero if the data have a birth time for the record, since the time is then drawn given
    /// that. Any random radius is drawn from its prior, and so needs no such term.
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

    /// Tests the death of a member as the reverse of [`Self::try_birth`], whose `log_odds` it
    /// takes. Returns whether the death is accepted, and leaves the caller to carry it out.
    fn accepts_death(&self, id: usize, log_odds: f64, rng: &mut Rng) -> bool {
        let birth_terms = log_odds + self.log_time_ratio(&self.survivors.members[id]);
        accept(self.log_ratio(Some(id), None, rng) - birth_terms, rng)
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
            let type_members = || ids.iter().map(|&id| &members[id]);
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
            let survivors = type_members().filter_map(point).collect();
            state.truth = Some(Truth { survivors, spurious, errors });
            state.times = type_members().map(time).collect();
            state.radii = type_members().map(|member| member.radius).collect();
        }
    }
}
