//! The *surrogate* is a cheap approximation to one pattern's log likelihood, at a fixed order of
//! birth. Updates make proposals on the surrogate, and an exact step then corrects them.
//!
//! The surrogate is a sum over a *table* of kernels, each of which serves some pairs of an older
//! and a younger type. Each kernel adds two things. The *escapes* are the probability that it
//! deletes no observed point, which is rough in the radius but cheap, and so is exact. The rest is
//! smooth, and comes from a regression on `Features`. Those are sums of the shadows' volumes, each
//! weighted by the density of the later births that it could delete. [`Volumes`] holds three such
//! sums, whose further weights are the powers 0, 1 and 2 of a measure of the radius.
//!
//! A point's *shadow* is the region in which it may delete younger points, with the probability
//! `prob`. A shadow may have a *core* of certain deletion, outside which lies its *ring*. It may
//! have a *shape* (a `profile`), whose *height* multiplies `prob` at each distance. A point's
//! *terms* are the covariates with which its radius and `prob` vary. Under some kernels each point
//! has a latent radius of its *own*, within which deletion is certain.
//!
//! Call [`Surrogate::hold`] first, then [`Surrogate::set_radii`] for a kernel, and then
//! [`Surrogate::value`] for any number of probabilities. Throughout, `types` has the data and the
//! state of each type, and `values` has the parameters of the whole table.

use std::cmp::Ordering;
use std::ops::Range;

use super::close_pairs::{ClosePairs, Deleters, Ranks};
use super::features::{equivalent_disc, features, SurrogateTerm, VolumeScale, Volumes};
use super::ridge::Ridge;
use super::swaps::OrderTerms;
use crate::base::numeric::{logit, LogProduct};
use crate::base::random::Rng;
use crate::geometry::MAX_PAIRS;
use crate::mcmc::{Features, Regression};
use crate::model::Quantile;
use crate::state::View;

/// The close pairs are cheap while the discs of each type cover the window at most this many times
/// over.
const CHEAP_COVER: f64 = 20.0;

/// The summaries of some shadows from which the surrogate follows at any probability of deletion.
#[derive(Clone, Default)]
struct Shadows {
    /// The number of younger points in the shadows, each weighted by the height of the shape there.
    close: f64,
    /// The range of these shadows' entries in [`KernelPart::heights`]. Empty if the kernel has no
    /// shape.
    heights: Range<usize>,
    /// The weighted volumes of the rings, from which their features follow.
    rings: Volumes,
    /// The weighted volumes of the cores.
    cores: Volumes,
}

/// Points of one type that have the same terms, and so cast the same shadow.
struct Alike {
    type_index: usize,
    /// The indices of the points within their type.
    points: Vec<usize>,
    /// At each point, the density of the observed points of the types that it can delete, as the
    /// intensities' present variation in space spreads them.
    densities: Vec<f64>,
    /// The sum of the `densities`, each multiplied by the fraction of all points that are born
    /// later.
    later_births: f64,
    /// The distance at which the ring ends, at the radii that were last set.
    reach: f64,
    /// The cached distances from these points to the points that they can delete.
    pairs: ClosePairs,
    shadows: Shadows,
}

/// One kernel's part of the surrogate, at the radii that were last set.
struct KernelPart {
    /// For each older type, the younger types that the kernel serves.
    served: Vec<Vec<usize>>,
    alike: Vec<Alike>,
    /// The constants that turn a radius into weighted volumes.
    scale: VolumeScale,
    /// The sum of the shadows of all the sets in `alike`.
    total: Shadows,
    /// If the kernel has a shape, its height at each younger point in each shadow.
    heights: Vec<f64>,
    /// The constant height of the disc that stands for the shape in the features, or 1 for no
    /// shape.
    strength: f64,
    /// The log probability that the points' own radii, if any, hold no younger point.
    log_masses: f64,
}

/// The surrogate likelihood of one pattern. No result depends on what is cached from one order of
/// birth to the next.
#[derive(Default)]
pub struct Surrogate {
    /// A part for each kernel of the table.
    parts: Vec<KernelPart>,
    ranks: Ranks,
    /// If the points have their own radii, each radius as a quantile of its distribution truncated
    /// at the nearest younger point. The quantiles stay fixed while that distribution changes.
    quantiles: Vec<Quantile>,
}

impl KernelPart {
    fn new<const D: usize>(types: &[View<D>], kernel_index: usize) -> Self {
        let (kernel, all_types) = (&types[0].state.kernel, types[0].all_types);
        let (table, mut alike) = (kernel.table(), Vec::<Alike>::new());
        let mut served = vec![Vec::new(); table.types];
        table.served_types(kernel_index).for_each(|[older, younger]| served[older].push(younger));
        for (type_index, view) in
            types.iter().enumerate().filter(|(type_index, _)| !served[*type_index].is_empty())
        {
            let varies = table.kernels[kernel_index].varies();
            let rows: Vec<&[f64]> = (0..view.pattern.len())
                .map(|k| if varies { view.model.terms.row(k) } else { &[] })
                .collect();
            alike.extend(Alike::split(type_index, &rows, kernel.has_own_radii()));
        }
        // The spacing is the typical distance between neighbours. A band means an open edge, beyond
        // which the process goes on.
        let spacing = table.kernels[kernel_index].spacing.unwrap_or(all_types.spacing);
        let scale = VolumeScale::new(&all_types.window, spacing, types[0].model.band.is_some());
        Self {
            served,
            alike,
            scale,
            total: Shadows::default(),
            heights: Vec::new(),
            strength: 1.0,
            log_masses: 0.0,
        }
    }

    /// The regression's features for some shadows, at a probability of deletion.
    #[inline]
    fn features(&self, shadows: &Shadows, prob: f64) -> Features {
        let of_rings = prob * self.strength * features(&shadows.rings, prob * self.strength);
        if shadows.cores[0] > 0.0 {
            of_rings + features(&shadows.cores, 1.0)
        } else {
            of_rings
        }
    }

    /// Adds to `sum` the features and the log escapes of some shadows, at a probability of
    /// deletion.
    #[inline]
    fn add_value(&self, shadows: &Shadows, prob: f64, sum: &mut SurrogateTerm) {
        sum.features += self.features(shadows, prob);
        if !shadows.heights.is_empty() {
            let mut escapes = LogProduct::default();
            self.heights[shadows.heights.clone()]
                .iter()
                .for_each(|height| escapes.multiply(1.0 - prob * height));
            sum.log_escapes += escapes.ln();
        } else if shadows.close > 0.0 {
            sum.log_escapes += shadows.close * (-prob).ln_1p();
        }
    }
}

impl Alike {
    /// Splits the points of one type into sets with equal rows of terms. If the points have radii
    /// of their own, each set is a single point.
    fn split(type_index: usize, rows: &[&[f64]], has_own_radii: bool) -> Vec<Self> {
        let mut points: Vec<usize> = (0..rows.len()).collect();
        points.sort_by(|&a, &b| rows[a].partial_cmp(rows[b]).unwrap_or(Ordering::Equal));
        let of_points = |points: &[usize]| {
            let (pairs, shadows) = Default::default();
            Self {
                type_index,
                points: points.to_vec(),
                densities: Vec::new(),
                later_births: 0.0,
                reach: 0.0,
                pairs,
                shadows,
            }
        };
        points.chunk_by(|&a, &b| !has_own_radii && rows[a] == rows[b]).map(of_points).collect()
    }
}

impl Surrogate {
    /// Sets what stays fixed while kernels are tried: the order of birth, the intensities' present
    /// variation in space, and the quantiles of any radii that the points have of their own.
    /// `order` lists the points from the oldest, by their indices among all types.
    pub fn hold<const D: usize>(
        &mut self,
        types: &[View<D>],
        order: &[u32],
        quantiles: &[Quantile],
    ) {
        let Self { parts, ranks, .. } = self;
        let unmade = parts.len()..types[0].state.kernel.table().kernels.len();
        parts.extend(unmade.map(|kernel_index| KernelPart::new(types, kernel_index)));
        quantiles.clone_into(&mut self.quantiles);
        let first = |count: &mut usize, view: &View<D>| {
            Some(std::mem::replace(count, *count + view.pattern.len()))
        };
        ranks.type_starts = types.iter().scan(0, first).collect();

        for KernelPart { served, alike, .. } in parts {
            for Alike { type_index, points, densities, .. } in alike {
                let of_point = |&index: &usize| {
                    let location = &types[*type_index].pattern.points[index];
                    let density = |view: &View<D>| {
                        let weight = view.weights().map_or(1.0, |weights| weights.at(location));
                        (view.pattern.len() + 1) as f64 * weight / view.weighted_area()
                    };
                    served[*type_index].iter().map(|&younger| density(&types[younger])).sum::<f64>()
                };
                densities.clear();
                densities.extend(points.iter().map(of_point));
            }
        }
        self.reorder(order);
    }

    /// Changes the order of birth, and keeps all else that [`Self::hold`] set.
    pub fn reorder(&mut self, order: &[u32]) {
        self.ranks.of_point.resize(order.len(), 0);
        order.iter().zip(0..).for_each(|(&point, rank)| self.ranks.of_point[point as usize] = rank);
        self.follow_ranks();
    }

    /// Brings `later_births` and the cached distances into line with new ranks of birth.
    fn follow_ranks(&mut self) {
        let Ranks { of_point, type_starts } = &self.ranks;
        for Alike { type_index, points, densities, later_births, pairs, .. } in
            self.parts.iter_mut().flat_map(|part| &mut part.alike)
        {
            let later = |index: usize| {
                1.0 - (f64::from(of_point[type_starts[*type_index] + index]) + 0.5)
                    / of_point.len() as f64
            };
            *later_births = points
                .iter()
                .zip(&*densities)
                .map(|(&index, density)| later(index) * density)
                .sum();
            pairs.forget_order();
        }
    }

    /// The rank of birth of each point, from 0 for the oldest.
    pub fn ranks(&self) -> &[u32] {
        &self.ranks.of_point
    }

    /// Makes Metropolis swaps of the ranks of birth within each type. The target is one kernel's
    /// part of the surrogate, at the radii that were last set.
    pub fn swap_ranks<const D: usize>(
        &mut self,
        types: &[View<D>],
        (kernel_index, values): (usize, &[f64]),
        rng: &mut Rng,
    ) {
        let (kernel, part) =
            (&types[0].state.kernel.table().kernels[kernel_index], &self.parts[kernel_index]);
        let (form, variation) = (kernel.form(values), kernel.variation(values));
        let Ranks { of_point, type_starts } = &mut self.ranks;
        let mut terms = OrderTerms { links: Vec::new(), gains: vec![0.0; of_point.len()] };
        for Alike { type_index, points, densities, later_births, reach, pairs, shadows } in
            &part.alike
        {
            let prob =
                variation.prob(types[*type_index].model.terms.row(points[0])).unwrap_or(form.prob);
            let effect = types[0].state.adaptation.surrogates[kernel_index]
                .predict(&part.features(shadows, prob));
            // The regression's `effect` is linear in `later_births`, so this is what each point
            // adds to it if born first and not last.
            for (index, density) in points.iter().zip(densities).filter(|_| *later_births > 0.0) {
                terms.gains[type_starts[*type_index] + index] = effect * density / later_births;
            }
            let log_escape_of_disc = (-prob).ln_1p();
            let log_escape = |distance: f64| match &kernel.profile {
                _ if distance < form.core => f64::NEG_INFINITY,
                Some(profile) => {
                    (-prob * profile.height(distance * profile.steps() / reach, values)).ln_1p()
                }
                None => log_escape_of_disc,
            };
            let close = pairs.in_any_order(reach.max(form.core));
            terms.links.extend(
                close.map(|(distance, older, younger)| (older, younger, log_escape(distance))),
            );
        }
        terms.swap(of_point, type_starts, rng);
        self.follow_ranks();
    }

    /// Whether the points of one type cast different shadows under a kernel, because of their
    /// terms.
    pub fn differs_within_type(&self, kernel_index: usize) -> bool {
        self.quantiles.is_empty()
            && self.parts[kernel_index]
                .alike
                .windows(2)
                .any(|two| two[0].type_index == two[1].type_index)
    }

    /// How many different shadows the kernels with these indices have, which measures the cost of
    /// evaluating them.
    pub fn discs(&self, kernel_indices: &[usize]) -> usize {
        kernel_indices.iter().map(|&kernel_index| self.parts[kernel_index].alike.len()).sum()
    }

    /// Sets every parameter of one kernel except its probability, from a table's values. Returns
    /// false if the values are impossible, if a core holds a younger point, if a point's own radius
    /// is certain to reach a younger point, or if the close pairs would be too many. With
    /// `must_be_cheap`, also returns false beyond [`CHEAP_COVER`].
    pub fn set_radii<const D: usize>(
        &mut self,
        types: &[View<D>],
        (kernel_index, values): (usize, &[f64]),
        must_be_cheap: bool,
    ) -> bool {
        let table = types[0].state.kernel.table();
        let (kernel, part) = (&table.kernels[kernel_index], &mut self.parts[kernel_index]);
        let (form, variation) = (kernel.form(values), kernel.variation(values));
        // The `form` is the kernel before any terms, and `variation` is the effect of the terms.
        // The table has one factor on all its radii. The `support` is where a shape ends, in radii.
        let (factor, support) = (table.factor(values) * form.radius, kernel.support());
        let shape = kernel.profile.as_ref().map(|profile| equivalent_disc(profile, values, D));
        let (width, strength) = shape.unwrap_or((1.0, 1.0));
        let most_cover = if must_be_cheap { CHEAP_COVER } else { f64::INFINITY };
        // How many more times over the shadows may cover the window, before their pairs are too
        // many.
        let mut room = MAX_PAIRS as f64 / self.ranks.of_point.len() as f64;

        let (mut cover, mut last_type, mut masses) = (0.0, 0, LogProduct::default());
        let KernelPart { served, alike, scale, total, heights, .. } = part;
        *total = Shadows::default();
        heights.clear();
        for Alike { type_index, points, later_births, reach: last_reach, pairs, shadows, .. } in
            alike
        {
            let mut radius =
                factor * variation.radius_factor(types[*type_index].model.terms.row(points[0]));
            if let Some(law) = &form.radii {
                let mass;
                (radius, mass) = self.quantiles[points[0]].under(&**law);
                masses.multiply(mass);
            }
            // The `cover` is how many times over the discs cover the window. It restarts with each
            // older type, so it is no more than lies over any one younger type.
            if *type_index != last_type {
                (cover, last_type) = (0.0, *type_index);
            }
            cover += points.len() as f64 * scale.cover::<D>(radius.max(form.core));
            room -= points.len() as f64 * scale.cover::<D>((radius * support).max(form.core));
            if !(cover <= most_cover && room >= 0.0 && radius.is_finite() && form.is_valid) {
                return false;
            }

            let (reach, deleters) = (
                radius * support,
                Deleters { type_index: *type_index, points, younger: &served[*type_index] },
            );
            *last_reach = reach;
            let close = if form.radii.is_some() {
                &[]
            } else {
                pairs.within(reach.max(form.core), deleters, types, &self.ranks)
            };
            if close.first().is_some_and(|&distance| distance < form.core) {
                return false;
            }
            (shadows.close, shadows.heights) = (close.len() as f64, 0..0);
            if let Some(profile) = &kernel.profile {
                // The profile measures distance in steps, and `steps` is their number per unit.
                let (first, steps) = (heights.len(), profile.steps() / reach);
                heights
                    .extend(close.iter().map(|distance| profile.height(distance * steps, values)));
                (shadows.close, shadows.heights) =
                    (heights[first..].iter().sum(), first..heights.len());
            }
            shadows.cores = if form.core > 0.0 {
                scale.volumes::<D>(form.core, *later_births)
            } else {
                Volumes::zeros()
            };
            shadows.rings =
                scale.volumes::<D>((width * reach).max(form.core), *later_births) - shadows.cores;
            total.close += shadows.close;
            total.rings += shadows.rings;
            total.cores += shadows.cores;
        }
        total.heights = 0..heights.len();
        (part.strength, part.log_masses) = (strength, masses.ln());
        part.log_masses.is_finite()
    }

    /// One kernel's part at the radii that were last set, with the probabilities of deletion that
    /// the `values` give.
    pub fn value<const D: usize>(
        &self,
        types: &[View<D>],
        kernel_index: usize,
        values: &[f64],
    ) -> SurrogateTerm {
        let (kernel, part) =
            (&types[0].state.kernel.table().kernels[kernel_index], &self.parts[kernel_index]);
        let mut sum = SurrogateTerm { log_escapes: part.log_masses, ..SurrogateTerm::default() };
        let prob = kernel.form(values).prob;
        if kernel.varying_prob.is_none() {
            part.add_value(&part.total, prob, &mut sum);
            return sum;
        }
        let variation = kernel.variation(values);
        for Alike { type_index, points, shadows, .. } in &part.alike {
            let varied = variation.prob(types[*type_index].model.terms.row(points[0]));
            part.add_value(shadows, varied.unwrap_or(prob), &mut sum);
        }
        sum
    }
}

impl Ridge {
    /// Approximates the conditional posterior of the logit of one kernel's `prob` in some patterns,
    /// at the radii that were last set. The `centre` is about its mode, the `spread` is about its
    /// standard deviation, and the `log_mass` is not computed. The density of that logit is taken
    /// as `prob (1 - prob)^(close + 1) exp(slope * prob)`, where `close` counts the younger points
    /// in the shadows, and `slope` is the derivative of the regressions in `prob`.
    pub fn from_surrogates<'a>(
        patterns: impl Iterator<Item = (&'a Surrogate, &'a Regression)> + Clone,
        kernel_index: usize,
    ) -> Self {
        let parts =
            patterns.map(|(surrogate, regression)| (&surrogate.parts[kernel_index], regression));
        let (close, mut prob) = (parts.clone().map(|(part, _)| part.total.close).sum::<f64>(), 0.6);
        // The slope depends on `prob`, so take two rounds from a typical value. The regression is
        // quadratic in `prob`, which gives the factor 2, and the mode is the root of a quadratic.
        for _ in 0..2 {
            let slope_of = |(part, regression): (&KernelPart, &Regression)| {
                part.strength
                    * regression.predict(&features(&part.total.rings, 2.0 * prob * part.strength))
            };
            let slope = parts.clone().map(slope_of).sum::<f64>().max(0.0);
            let middle = close + 2.0 - slope;
            prob = (2.0 / (middle + (middle * middle + 4.0 * slope).sqrt())).min(1.0 - 1e-9);
        }
        let spread = ((close + 1.0) * prob * prob + (1.0 - prob).powi(2)).sqrt().recip();
        Self { log_mass: 0.0, centre: logit(prob), spread }
    }
}
