//! Packs posterior draws into vectors of numbers for R. R's `draw_layout()` decides which index
//! each number has, and sends that layout with the model.
//!
//! A *subpattern* is the points of one type in one pattern, and R calls it a slot.

use matern3_core::base::error::Result;
use matern3_core::chain::{Draw, TypeDraw};

use crate::read::{malformed, NamedList};
use crate::truth;

/// The indices in a packed draw of some related numbers, counted from zero.
type Indices = Vec<usize>;

/// Where the numbers of one subpattern go in a packed draw.
struct SubpatternLayout {
    /// The index of `lambda`, the constant that multiplies the intensity.
    baseline: Indices,
    /// The indices of the kernel's parameters, or none if an earlier type of the pattern has them.
    /// R sends at least three indices, and the numbers at any beyond the parameters stay zero.
    kernel: Indices,
    /// The index of the number of latent events in the window that were deleted.
    n_thinned: Indices,
    /// The indices of the parameters of the intensity's variation in space, without the
    /// coefficients of any Gaussian process's basis.
    trend: Indices,
    /// Empty unless the data have errors. Then it has five: for the standard deviation of a
    /// location's error, the probability of detection, the intensity of spurious points, and the
    /// numbers of missed and of spurious points.
    record: Indices,
}

/// Where each part of a draw goes among its `count` numbers.
pub struct DrawLayout {
    /// The layout of each subpattern, in order of pattern and then of type.
    subpatterns: Vec<SubpatternLayout>,
    /// The indices of the mean and the standard deviation of the patterns' log radii. Every
    /// draw has both, but they matter only under hierarchical pooling.
    population: Indices,
    count: usize,
}

/// Reads R's indices, which count from one, as indices from zero. A zero is an error.
fn read_indices(spec: &NamedList, name: &str) -> Result<Indices> {
    spec.indices_from_one(name)?
        .into_iter()
        .map(|index| index.ok_or_else(|| malformed(name)))
        .collect()
}

/// Copies a part's values to their indices, of which there must be as many.
fn put(packed: &mut [f64], indices: &[usize], values: &[f64]) -> Result<()> {
    if indices.len() != values.len() {
        return Err(malformed("draw"));
    }
    for (&index, &value) in indices.iter().zip(values) {
        *packed.get_mut(index).ok_or_else(|| malformed("draw"))? = value;
    }
    Ok(())
}

impl SubpatternLayout {
    fn read(spec: &NamedList) -> Result<Self> {
        Ok(Self {
            // R sends the indices of the baseline as `level`.
            baseline: read_indices(spec, "level")?,
            kernel: read_indices(spec, "kernel")?,
            n_thinned: read_indices(spec, "n_thinned")?,
            trend: read_indices(spec, "coordinates")?,
            record: read_indices(spec, "record")?,
        })
    }

    fn fill(&self, packed: &mut [f64], draw: &TypeDraw, kernel: &[f64]) -> Result<()> {
        put(packed, &self.baseline, &[draw.lambda])?;
        put(packed, &self.n_thinned, &[draw.n_thinned])?;
        put(packed, &self.trend, &draw.trend)?;
        if !self.kernel.is_empty() {
            put(packed, self.kernel.get(..kernel.len()).unwrap_or_default(), kernel)?;
        }
        let mut record = Vec::new();
        if let Some((errors, counts)) = draw.errors {
            record.extend(truth::pack_errors(errors));
            record.extend(counts.map(|count| count as f64));
        }
        put(packed, &self.record, &record)
    }
}

impl DrawLayout {
    pub fn read(spec: &NamedList) -> Result<Self> {
        let subpatterns = spec.each("slots", SubpatternLayout::read)?;
        let population = read_indices(spec, "population")?;
        let count_of = |subpattern: &SubpatternLayout| {
            let SubpatternLayout { baseline, kernel, n_thinned, trend, record } = subpattern;
            baseline.len() + kernel.len() + n_thinned.len() + trend.len() + record.len()
        };
        let count = population.len() + subpatterns.iter().map(count_of).sum::<usize>();
        Ok(Self { subpatterns, population, count })
    }

    /// The draws, end to end.
    pub fn pack(&self, draws: &[Draw]) -> Result<Vec<f64>> {
        let mut numbers = vec![0.0; self.count * draws.len()];
        for (index, Draw { patterns, log_radii }) in draws.iter().enumerate() {
            let packed = &mut numbers[index * self.count..][..self.count];
            let mut subpatterns = self.subpatterns.iter();
            for pattern in patterns {
                for draw in &pattern.types {
                    let subpattern = subpatterns.next().ok_or_else(|| malformed("slots"))?;
                    subpattern.fill(packed, draw, &pattern.kernel)?;
                }
            }
            put(packed, &self.population, &[log_radii.mean, log_radii.sd])?;
        }
        Ok(numbers)
    }
}
