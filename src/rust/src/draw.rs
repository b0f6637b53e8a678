//! Draws as plain numbers. R's `draw_layout()` sets their layout, and sends it with the job.
//!
//! A *subpattern* is one type of one pattern, and R calls it a slot. An index points into a packed
//! draw. The *baseline* is `lambda`, the factor that scales the intensity. The `record` holds the
//! errors of imperfect data, and the `population` is the distribution of the patterns' radii.

use matern3_core::base::error::Result;
use matern3_core::chain::{Draw, TypeDraw};

use crate::read::{malformed, Fields};
use crate::truth;

/// The indices in a packed draw of one part's numbers.
type Indices = Vec<usize>;

/// The indices of the parts of one type of one pattern.
struct SubpatternLayout {
    baseline: Indices,
    /// The indices of the kernel's values, or none if an earlier type has those values. Any indices
    /// to spare stay at zero.
    kernel: Indices,
    n_thinned: Indices,
    coordinates: Indices,
    record: Indices,
}

/// Where each part of a draw goes among its `count` numbers.
pub struct DrawLayout {
    subpatterns: Vec<SubpatternLayout>,
    population: Indices,
    count: usize,
}

fn read_indices(fields: &Fields, name: &str) -> Result<Indices> {
    fields.positions(name)?.into_iter().map(|index| index.ok_or_else(|| malformed(name))).collect()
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
    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            // R sends the indices of the baseline as `level`.
            baseline: read_indices(fields, "level")?,
            kernel: read_indices(fields, "kernel")?,
            n_thinned: read_indices(fields, "n_thinned")?,
            coordinates: read_indices(fields, "coordinates")?,
            record: read_indices(fields, "record")?,
        })
    }

    fn fill(&self, packed: &mut [f64], draw: &TypeDraw, kernel: &[f64]) -> Result<()> {
        put(packed, &self.baseline, &[draw.lambda])?;
        put(packed, &self.n_thinned, &[draw.n_thinned])?;
        put(packed, &self.coordinates, &draw.trend)?;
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
    pub fn read(fields: &Fields) -> Result<Self> {
        let subpatterns = fields.each("slots", SubpatternLayout::read)?;
        let population = read_indices(fields, "population")?;
        let count_of = |subpattern: &SubpatternLayout| {
            let SubpatternLayout { baseline, kernel, n_thinned, coordinates, record } = subpattern;
            baseline.len() + kernel.len() + n_thinned.len() + coordinates.len() + record.len()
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
