//! Draws as plain numbers. R's `draw_places()` sets their layout, and sends it with the job.
//!
//! A *slot* is one type of one pattern, and a *place* is an index in a packed draw. The *level* is
//! `lambda`, the factor that scales the intensity. The `record` holds the errors of imperfect data,
//! and the `population` is the distribution of the patterns' radii.

use matern3_core::base::error::Result;
use matern3_core::chain::{Draw, TypeDraw};

use crate::read::{malformed, Fields};
use crate::truth;

/// The indices in a packed draw of one part's numbers.
type Places = Vec<usize>;

/// The places of the parts of one type of one pattern.
struct SlotPlaces {
    level: Places,
    /// The places of the kernel's values, or none if an earlier type has those values. Any places
    /// to spare stay at zero.
    kernel: Places,
    n_thinned: Places,
    coordinates: Places,
    record: Places,
}

/// Where each part of a draw goes among its `count` numbers.
pub struct DrawPlaces {
    slots: Vec<SlotPlaces>,
    population: Places,
    count: usize,
}

fn read_places(fields: &Fields, name: &str) -> Result<Places> {
    fields.positions(name)?.into_iter().map(|place| place.ok_or_else(|| malformed(name))).collect()
}

/// Copies a part's values to their places, of which there must be as many.
fn put(packed: &mut [f64], places: &[usize], values: &[f64]) -> Result<()> {
    if places.len() != values.len() {
        return Err(malformed("draw"));
    }
    for (&place, &value) in places.iter().zip(values) {
        *packed.get_mut(place).ok_or_else(|| malformed("draw"))? = value;
    }
    Ok(())
}

impl SlotPlaces {
    fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            level: read_places(fields, "level")?,
            kernel: read_places(fields, "kernel")?,
            n_thinned: read_places(fields, "n_thinned")?,
            coordinates: read_places(fields, "coordinates")?,
            record: read_places(fields, "record")?,
        })
    }

    fn fill(&self, packed: &mut [f64], draw: &TypeDraw, kernel: &[f64]) -> Result<()> {
        put(packed, &self.level, &[draw.lambda])?;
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

impl DrawPlaces {
    pub fn read(fields: &Fields) -> Result<Self> {
        let slots = fields.each("slots", SlotPlaces::read)?;
        let population = read_places(fields, "population")?;
        let count_of = |slot: &SlotPlaces| {
            let SlotPlaces { level, kernel, n_thinned, coordinates, record } = slot;
            level.len() + kernel.len() + n_thinned.len() + coordinates.len() + record.len()
        };
        let count = population.len() + slots.iter().map(count_of).sum::<usize>();
        Ok(Self { slots, population, count })
    }

    /// The draws, end to end.
    pub fn pack(&self, draws: &[Draw]) -> Result<Vec<f64>> {
        let mut numbers = vec![0.0; self.count * draws.len()];
        for (index, Draw { patterns, log_radii }) in draws.iter().enumerate() {
            let packed = &mut numbers[index * self.count..][..self.count];
            let mut slots = self.slots.iter();
            for pattern in patterns {
                for draw in &pattern.types {
                    let slot = slots.next().ok_or_else(|| malformed("slots"))?;
                    slot.fill(packed, draw, &pattern.kernel)?;
                }
            }
            put(packed, &self.population, &[log_radii.mean, log_radii.sd])?;
        }
        Ok(numbers)
    }
}
