//! Converts the states of chains to and from plain R data. Saved fits hold this layout, which is
//! format version 1.
//!
//! A state has its `iteration`, the `population` (the mean and the standard deviation of the
//! patterns' log radii), and `sites`. That list has an element for each *subpattern*, the points of
//! one type in one pattern, in order of pattern and then of type. A subpattern has these elements:
//!
//! - `values`: the *baseline* `lambda`, which multiplies the intensity; the kernel's parameters,
//!   padded with zeros to at least three; and the number of deleted events. A pattern's later types
//!   leave the kernel's parameters out, though older states repeat them.
//! - `field`: the parameters of the intensity's variation in space, whether or not it has a
//!   Gaussian field. See also [`unpack_exact`].
//! - `times` and `radii`: each point's birth time and own radius. Without own radii, `radii` is
//!   empty.
//! - `unseen`: the location, time and radius of each latent survivor beyond the window in turn.
//! - `shares` (optional): each such survivor's *mark uniform*, the uniform number that picks its
//!   mark.
//! - `truth` (optional): the latent true points, if the data have errors.
//! - `rng`: the bytes of the random number generator.
//!
//! The other elements hold what warm-up learns:
//!
//! - `tuning`: [`Adaptation::correction`], and the log step size of the intensity's Hamiltonian
//!   update. Depending on the sampler, the first is a slope that corrects an approximate log
//!   posterior of the radius, or the mean squared error of log acceptance ratios from a raster.
//! - `walk`: the mean and the covariance of the kernel's transformed parameters and the log
//!   baseline, for a random-walk proposal, or nothing.
//! - `surrogates` and `local_surrogates` (optional): regressions that approximate the log
//!   likelihood of the kernels. The first serve the update that integrates the deleted events out,
//!   and the second the local exchange update.
//! - `joint_steps` (optional): the tuning of the Hamiltonian update of several intensities at once.
//!   It has a log step size for the standard normal coefficients, one for the other parameters, and
//!   then a log curvature for each of those that is free.
//! - `log_widths` (optional): the logs of the factors by which warm-up has scaled the slice
//!   intervals of the local exchange update.

use extendr_api::prelude::*;
use matern3_core::base::error::Result;
use matern3_core::base::interrupt::poll_now;
use matern3_core::base::random::{restore, save};
use matern3_core::chain::Chain;
use matern3_core::geometry::resize;
use matern3_core::mcmc::{Features, Moments, Regression, FEATURES};
use matern3_core::model::{Kernel, KnownValue, LogRadii};
use matern3_core::state::{Adaptation, PatternState, State, TypeState, UnseenSurvivor};

use crate::draw::DrawLayout;
use crate::read::{malformed, rows, NamedList};
use crate::truth;

/// The format has room for at least this many of a kernel's parameters.
const FEWEST_PARAMETERS: usize = 3;
/// The length of a packed regression: its mean squared error, its coefficients, and their
/// covariance matrix.
const REGRESSION_LENGTH: usize = 1 + FEATURES + FEATURES * FEATURES;

/// The facts about a model on which the layout of its states depends.
pub struct Format {
    /// A kernel of the model's family, whose values are ignored.
    pub kernel: Kernel,
    /// The number of coordinates in a location: 1, 2 or 3, or 8 for any higher dimension.
    pub axes: usize,
    /// For each subpattern, whether it has an exact Gaussian process.
    pub is_exact: Vec<bool>,
    pub draw_layout: DrawLayout,
}

/// Splits a state's element `field` into the parameters and the known values of an exact Gaussian
/// process. The element holds the logs of the standard deviation and the lengthscale, and then the
/// location and the value of each point at which the process is known.
pub fn unpack_exact(packed: &[f64], axes: usize) -> Result<(Vec<f64>, Vec<KnownValue>)> {
    let known = rows(packed.get(2..).ok_or_else(|| malformed("field"))?, axes + 1, "field")?;
    Ok((packed[..2].to_vec(), known.map(|row| KnownValue::new(&row[..axes], row[axes])).collect()))
}

fn unpack_regression(packed: &[f64]) -> Regression {
    let (coefficients, covariance) = packed[1..].split_at(FEATURES);
    let mut regression = Regression::new(Features::from_row_slice(coefficients), Features::zeros());
    regression.covariance.copy_from_slice(covariance);
    Regression { error: packed[0], ..regression }
}

fn pack_regressions(regressions: &[Regression]) -> Vec<f64> {
    let mut packed = Vec::new();
    for Regression { error, coefficients, covariance } in regressions {
        packed.extend([error].into_iter().chain(coefficients).chain(covariance));
    }
    packed
}

impl Format {
    /// The number of entries that the format gives to a kernel's parameters, with any padding.
    fn width(&self) -> usize {
        self.kernel.values().len().max(FEWEST_PARAMETERS)
    }

    /// For each coordinate of the random walk, its index in the packed mean. The walk moves the
    /// kernel's parameters and then the baseline, which is packed after any padding.
    fn walk_indices(&self) -> Vec<usize> {
        (0..self.kernel.values().len()).chain([self.width()]).collect()
    }

    /// Unpacks the moments of the random walk: the mean, and then the covariance column by column,
    /// both with padding. Returns None if the length does not fit, as when no moments were saved.
    fn unpack_walk(&self, packed: &[f64]) -> Option<Moments> {
        let (indices, size) = (self.walk_indices(), self.width() + 1);
        (packed.len() == size * (size + 1)).then(|| {
            let mean = indices.iter().map(|&index| packed[index]).collect();
            Moments::new(mean, &|i, j| packed[size * (1 + indices[j]) + indices[i]])
        })
    }

    fn pack_walk(&self, moments: &Moments) -> Vec<f64> {
        let (indices, size) = (self.walk_indices(), self.width() + 1);
        let mut packed = vec![0.0; size * (size + 1)];
        for (j, &column) in indices.iter().enumerate() {
            packed[column] = moments.mean[j];
            for (i, &row) in indices.iter().enumerate() {
                packed[size * (1 + column) + row] = moments.covariance[(i, j)];
            }
        }
        packed
    }

    pub fn read(&self, state: &NamedList) -> Result<State> {
        let ([mean, sd], subpatterns) = (state.array("population")?, state.list("sites")?);
        let types = self.kernel.types();
        let patterns = subpatterns.chunks(types).enumerate();
        let patterns =
            patterns.map(|(pattern, subpatterns)| self.read_pattern(pattern * types, subpatterns));
        Ok(State {
            patterns: patterns.collect::<Result<_>>()?,
            log_radii: LogRadii { mean, sd },
            iteration: state.count("iteration")?,
        })
    }

    /// One pattern's state from its `subpatterns`, of which the first has the index `first`.
    pub fn read_pattern(&self, first: usize, subpatterns: &[Robj]) -> Result<PatternState> {
        // Lets the user interrupt.
        poll_now();
        let mut types: Vec<TypeState> = Vec::new();
        for (subpattern, index) in subpatterns.iter().zip(first..) {
            let kernel = types.first().map(|state| &state.kernel);
            types.push(self.read_subpattern(index, &NamedList::new(subpattern)?, kernel)?);
        }
        Ok(PatternState { types })
    }

    /// Reads the state of the subpattern with this `index`. For a later type of a pattern, `shared`
    /// is the first type's kernel, which is used unless the `values` have their own.
    fn read_subpattern(
        &self,
        index: usize,
        state: &NamedList,
        shared: Option<&Kernel>,
    ) -> Result<TypeState> {
        let (values, times, axes) = (state.numbers("values")?, state.numbers("times")?, self.axes);
        let kernel = match shared {
            Some(kernel) if values.len() == 2 => kernel.clone(),
            _ if values.len() == self.width() + 2 => {
                self.kernel.with(&values[1..=self.kernel.values().len()])
            }
            _ => return Err(malformed("values")),
        };
        let (trend_parameters, known) = match (state.numbers("field")?, self.is_exact.get(index)) {
            (packed, Some(true)) => unpack_exact(&packed, axes)?,
            (parameters, _) => (parameters, Vec::new()),
        };
        let optional = |name| if state.has(name) { state.numbers(name) } else { Ok(Vec::new()) };
        let (unseen, mark_uniforms) = (optional("unseen")?, optional("shares")?);
        let regressions = |name| -> Result<Vec<Regression>> {
            Ok(rows(&optional(name)?, REGRESSION_LENGTH, name)?.map(unpack_regression).collect())
        };
        let survivor = |(index, row): (usize, &[f64])| UnseenSurvivor {
            location: resize(&row[..axes]),
            time: row[axes],
            radius: row[axes + 1],
            mark_uniform: mark_uniforms.get(index).copied().unwrap_or(1.0),
        };
        let [correction, log_step] = state.array("tuning")?;
        Ok(TypeState {
            lambda: values[0],
            trend_parameters,
            known,
            radii: if kernel.has_own_radii() {
                state.numbers("radii")?
            } else {
                vec![kernel.reach(); times.len()]
            },
            times,
            kernel,
            unseen: rows(&unseen, axes + 2, "unseen")?.enumerate().map(survivor).collect(),
            truth: state
                .named_list("truth")
                .ok()
                .map(|packed| truth::read(&packed, axes))
                .transpose()?,
            n_thinned: values[values.len() - 1],
            adaptation: Adaptation {
                correction,
                log_step,
                joint_steps: optional("joint_steps")?,
                walk: self.unpack_walk(&state.numbers("walk")?),
                surrogates: regressions("surrogates")?,
                local_surrogates: regressions("local_surrogates")?,
                log_widths: optional("log_widths")?,
            },
            rng: restore(&state.bytes("rng")?).ok_or_else(|| malformed("rng"))?,
        })
    }

    pub fn write(&self, State { patterns, log_radii, iteration }: State) -> List {
        let subpatterns: Vec<_> = patterns
            .into_iter()
            .flat_map(|pattern| pattern.types.into_iter().enumerate())
            .collect();
        list!(
            iteration = iteration as f64,
            population = vec![log_radii.mean, log_radii.sd],
            sites = List::from_values(
                subpatterns
                    .into_iter()
                    .map(|(type_index, state)| self.write_subpattern(type_index, state))
            )
        )
    }

    /// The `sites` of one pattern's state.
    pub fn write_pattern(&self, state: PatternState) -> List {
        let subpatterns = state.types.into_iter().enumerate();
        List::from_values(
            subpatterns.map(|(type_index, state)| self.write_subpattern(type_index, state)),
        )
    }

    /// Packs the state of one type. The `values` are the baseline, the kernel's parameters if the
    /// type is a pattern's first, and the number of thinned events.
    fn write_subpattern(&self, type_index: usize, mut state: TypeState) -> List {
        let (mut values, mut unseen) = (vec![state.lambda], Vec::<f64>::new());
        if type_index == 0 {
            poll_now();
            values.extend((0..self.width()).map(|k| state.kernel.values().get(k).unwrap_or(&0.0)));
        }
        values.push(state.n_thinned);
        for KnownValue { location, value } in &state.known {
            state.trend_parameters.extend(location[..self.axes].iter().chain([value]));
        }
        for UnseenSurvivor { location, time, radius, .. } in &state.unseen {
            unseen.extend(location[..self.axes].iter().chain([time, radius]));
        }
        let Adaptation {
            correction,
            log_step,
            joint_steps,
            walk,
            surrogates,
            local_surrogates,
            log_widths,
        } = state.adaptation;
        let common = list!(
            values = values,
            field = state.trend_parameters,
            times = state.times,
            radii = if state.kernel.has_own_radii() { state.radii } else { Vec::new() },
            tuning = vec![correction, log_step],
            walk = walk.map_or(Vec::new(), |walk| self.pack_walk(&walk)),
            unseen = unseen,
            rng = Raw::from_bytes(&save(&state.rng))
        );
        let mut elements: Vec<(&str, Robj)> = common.iter().collect();
        // Marks matter only to a kernel that varies with types or covariates. `has_factor` tells
        // such a kernel by its first value, which multiplies every radius.
        if state.kernel.table().has_factor() || !surrogates.is_empty() {
            let mark_uniforms: Vec<f64> =
                state.unseen.iter().map(|survivor| survivor.mark_uniform).collect();
            let surrogates = pack_regressions(&surrogates);
            elements.extend([("shares", mark_uniforms.into()), ("surrogates", surrogates.into())]);
        }
        let adaptation = [
            ("joint_steps", joint_steps),
            ("local_surrogates", pack_regressions(&local_surrogates)),
            ("log_widths", log_widths),
        ];
        let present = adaptation.into_iter().filter(|(_, numbers)| !numbers.is_empty());
        elements.extend(present.map(|(name, numbers)| (name, numbers.into())));
        elements.extend(state.truth.map(|truth| ("truth", truth::write(&truth, self.axes).into())));
        List::from_pairs(elements)
    }

    /// A chain's last `state`, its `draws` of the parameters end to end, and its `snapshots`, which
    /// are the whole states that it kept on the way.
    pub fn write_chain(&self, chain: Chain) -> Result<List> {
        let draws = self.draw_layout.pack(&chain.draws)?;
        let snapshots =
            List::from_values(chain.snapshots.into_iter().map(|state| self.write(state)));
        Ok(list!(state = self.write(chain.state), draws = draws, snapshots = snapshots))
    }
}
