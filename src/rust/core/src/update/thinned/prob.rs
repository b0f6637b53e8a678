//! Updates the probability of deletion given the *thinned events*, the latent events that older
//! survivors deleted.
//!
//! An event within the discs of k older points has the *depth* k, which it stores as `shadows`. It
//! has likelihood `1 - (1 - prob)^k`, which is not conjugate to any prior. Each *close pair* of
//! observed points, of which the younger is in the older's disc, adds a factor `1 - prob`. The
//! slice updates in [`prob`] add that factor themselves.

use super::events::ThinnedEvents;
use super::primary::PrimaryUpdate;
use crate::base::error::Result;
use crate::base::parallel::{map_patterns_with, WORK_PER_POINT};
use crate::model::{Disc, Kernel, Prior};
use crate::state::{Configuration, View};
use crate::update::common::{prob, Iteration};

/// The number of thinned events at each depth, indexed by the depth.
#[derive(Default)]
struct Depths(Vec<f64>);

impl Depths {
    fn add(&mut self, depth: usize, count: f64) {
        self.0.resize(self.0.len().max(depth + 1), 0.0);
        self.0[depth] += count;
    }

    fn log_likelihood(&self, prob: f64) -> f64 {
        let disc = Disc { radius: 0.0, prob };
        let seen = self.0.iter().enumerate().filter(|(_, count)| **count > 0.0);
        seen.map(|(depth, count)| count * disc.deletion(depth).ln()).sum()
    }

    /// A guess at the posterior standard deviation of the logit of `prob`.
    fn spread(&self, close_pairs: usize) -> f64 {
        (1.0 / (1.0 + self.0.iter().sum::<f64>()) + 1.0 / (1 + close_pairs) as f64).sqrt()
    }
}

/// Updates `prob` when all points have one radius, given the thinned events that `primary` already
/// holds for each pattern.
pub fn update_prob(views: &mut [View], primary: &[PrimaryUpdate<2>], prior: &Prior) -> Result<()> {
    let mut depths = Depths::default();
    let events = primary.iter().flat_map(|primary| &primary.thinned.events);
    events.for_each(|event| depths.add(event.shadows, 1.0));
    prob::update(views, prior, |prob| depths.log_likelihood(prob), |pairs| depths.spread(pairs))
        .map(drop)
}

/// Draws fresh thinned events, and updates `prob` given them. Does nothing unless `prob` is free
/// and is the model's [`crate::model::Model::sole_prob`]: one probability that holds throughout
/// every disc, though the radii may differ, with no events modelled outside the window.
pub fn update_sole_prob<const D: usize>(
    Iteration { model, patterns, .. }: &mut Iteration<D>,
) -> Result<()> {
    let Some(value_index) =
        model.sole_prob().filter(|&value_index| model.prior.is_free(value_index))
    else {
        return Ok(());
    };
    let with_prob = |kernel: &Kernel, prob: f64| {
        let mut kernel = kernel.clone();
        kernel.set(value_index, prob);
        kernel
    };
    // Draws one pattern's thinned events, and returns their depths and the number of close pairs.
    let count = |thinned: &mut ThinnedEvents<D>, types: &mut Vec<View<D>>| -> Result<_> {
        let (survivors, mut depths) = (Configuration::from_state(types), Depths::default());
        for (type_index, view) in types.iter_mut().enumerate() {
            thinned.draw(view, &survivors.survival(type_index))?;
            thinned.events.iter().for_each(|event| depths.add(event.shadows, 1.0));
        }
        // Count the close pairs by setting `prob` to a half. Each pair then halves the probability
        // that all the observed points survive. The list of latent radii is empty, as a model with
        // a sole `prob` has none.
        let at_even_odds = Configuration::under(types, with_prob(&survivors.kernel, 0.5), &[]);
        Ok((depths, (at_even_odds.log_survival() / 0.5_f64.ln()).round() as usize))
    };
    let (mut depths, mut close_pairs) = (Depths::default(), 0);
    let work = WORK_PER_POINT * model.count_points();
    for outcome in map_patterns_with(&mut Vec::new(), patterns.iter_mut(), work, count) {
        let (Depths(counts), pairs) = outcome?;
        counts.into_iter().enumerate().for_each(|(depth, count)| depths.add(depth, count));
        close_pairs += pairs;
    }

    let first = &mut *patterns[0][0].state;
    let from = (first.kernel.values()[value_index], &model.prior.parameters[value_index]);
    let log_likelihood = |prob: f64| depths.log_likelihood(prob);
    let prob =
        prob::next(from, close_pairs, log_likelihood, depths.spread(close_pairs), &mut first.rng);
    for types in patterns {
        let kernel = with_prob(&types[0].state.kernel, prob);
        types.iter_mut().for_each(|view| view.state.set_kernel(kernel.clone()));
    }
    Ok(())
}
