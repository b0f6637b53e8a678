//! Updates the kernels' parameters by surrogate transitions: several moves under an approximate
//! likelihood, and then one exact step that accepts or rejects them all.
//!
//! The birth times, the factors `lambda` that scale the intensities, and any latent events beyond
//! the window move too. A [`HeldPattern`] is a working copy of a pattern, in which those variables
//! change to suit the kernel while the order of birth is *held* fixed.
//!
//! The approximate likelihood computes the probability of survival on a *raster* of pixels. With
//! `by_cells` the moves use instead the exact areas of the *cells* into which the discs cut the
//! window, and need no correction.

use super::buffers::Buffers;
use super::moves::MovedPatterns;
use super::pattern::HeldPattern;
use super::schedule::{schedule, SurrogateTransition};
use super::scope::Scope;
use crate::base::error::Result;
use crate::base::parallel::{map_patterns_drawing, WORK_PER_POINT};
use crate::base::random::{accept, Rng};
use crate::base::subset::with_subset;
use crate::mcmc::Phase;
use crate::model::{KernelPrior, LogRadii, Model};
use crate::state::{count_points, PatternView};
use crate::update::common::Iteration;

/// The weight of the latest value in the running mean of the exact step's squared log ratio, which
/// measures the raster's error. If warm-up finds that error large, the kernels also move on exact
/// cells. Each square is capped at 10.
const ERROR_GAIN: f64 = 0.05;

pub struct KernelUpdate<const D: usize> {
    /// Sets of patterns, each with the parameters that bear on no other patterns. The first set has
    /// all the patterns.
    scopes: Vec<Scope>,
    /// The buffers of each pattern.
    pub buffers: Vec<Buffers<D>>,
}

impl<const D: usize> KernelUpdate<D> {
    pub fn new(model: &Model<D>) -> Self {
        let (kernel, points) = (&model.kernel, model.count_points());
        Self {
            scopes: Scope::list_all(model),
            buffers: model
                .patterns
                .iter()
                .map(|pattern| Buffers::new(pattern, kernel, points))
                .collect(),
        }
    }

    /// For the kernel of each pair of types, a prior in which only the parameters that all patterns
    /// share are free.
    pub fn shared_priors(&self) -> impl Iterator<Item = &KernelPrior> {
        self.scopes[0].kernels.iter().flat_map(|moving| &moving.prior)
    }

    /// Drops what is cached about the points' locations, after those have changed.
    pub fn forget_points(&mut self) {
        self.buffers.iter_mut().for_each(|buffers| buffers.surrogate = Default::default());
    }

    /// Runs one iteration's surrogate transitions.
    pub fn update(
        &mut self,
        Iteration { model, patterns, log_radii, phase }: &mut Iteration<D>,
        by_cells: bool,
        rng: &mut Rng,
    ) -> Result<()> {
        // For each kernel, warm-up fits a regression that approximates the log likelihood, and
        // whose accuracy decides how often the kernel moves. The first pattern's first type holds
        // the regressions that are read here.
        let regressions = &patterns[0][0].state.adaptation.surrogates;
        for transition in schedule(model, (&self.scopes, regressions), by_cells, rng) {
            with_subset(patterns, transition.patterns, |views| {
                with_subset(&mut self.buffers, transition.patterns, |buffers| {
                    run(model, (views, buffers, log_radii), &transition, (by_cells, *phase), rng)
                })
            })?;
        }
        Ok(())
    }
}

/// Makes one surrogate transition of some patterns, and stores the result if it is accepted.
/// `log_radii` is the distribution of the patterns' radii under hierarchical pooling. `holding`
/// says whether the order of birth is held within each type or over all types, or the times are
/// fixed. Each of the `moves` is one proposal, with the scope whose parameters it may change.
fn run<'a, const D: usize>(
    model: &'a Model<D>,
    (views, buffers, log_radii): (&mut [PatternView<'a, D>], &mut [Buffers<D>], &mut LogRadii),
    SurrogateTransition { holding, moves, .. }: &SurrogateTransition,
    (by_cells, phase): (bool, Phase),
    rng: &mut Rng,
) -> Result<()> {
    // A guess at the running time, which decides how many threads share the patterns.
    let work = WORK_PER_POINT * count_points(views.iter().flatten());
    let with_buffers = views.iter_mut().map(Vec::as_mut_slice).zip(buffers);
    let held = map_patterns_drawing(with_buffers, work, rng, |pattern, rng| {
        HeldPattern::new(model, pattern, (*holding, by_cells), rng)
    });
    let (mut held, mut moved_radii, mut has_moved) =
        (held.into_iter().collect::<Result<Vec<_>>>()?, *log_radii, false);
    for (scope, step) in moves {
        let mut attempt = |patterns: &mut [HeldPattern<D>]| {
            MovedPatterns { patterns, scope, log_radii: &mut moved_radii, phase }.attempt(step, rng)
        };
        // A transition holds either just the scope's patterns, or all the model's.
        has_moved |= if scope.patterns.len() == held.len() {
            attempt(&mut held)?
        } else {
            with_subset(&mut held, &scope.patterns, attempt)?
        };
    }

    // The log acceptance ratio of the exact step: the exact log ratio less the raster's.
    let mut error = 0.0;
    if has_moved && !by_cells {
        let errors = map_patterns_drawing(held.iter_mut(), work, rng, HeldPattern::log_error_ratio);
        error = errors.into_iter().sum::<Result<f64>>()?;
    }
    if phase.warming_up && has_moved && !by_cells {
        let mean_square = &mut held[0].types[0].state.adaptation.correction;
        *mean_square += ERROR_GAIN * ((error * error).min(10.0) - *mean_square);
    }
    if has_moved && accept(error, rng) {
        held.iter_mut().for_each(HeldPattern::store);
        *log_radii = moved_radii;
    }
    Ok(())
}
