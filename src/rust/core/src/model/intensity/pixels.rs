//! The shape of a gridded intensity on its pixels.

use wide::f64x4;

use super::basis::Scratch;
use super::kinds::Gridded;
use super::trend::Link;
use crate::geometry::Weights;

/// It is a cache: the shape is found again only when the field has changed.
#[derive(Default)]
pub struct PixelShape {
    values: Vec<f64>,
    field: Option<Vec<f64>>,
    /// As the trend left it, for [`super::trend::Trend::pull_back`].
    pub scratch: Scratch,
}

impl PixelShape {
    pub fn at(&mut self, gridded: &Gridded, field: &[f64]) -> &[f64] {
        if self.field.as_deref() != Some(field) {
            // Whole vectors of four, with spare values at the end.
            let pixels = gridded.raster.pixels();
            self.values.resize(pixels.next_multiple_of(4), 0.0);
            gridded.trend.predict(field, &mut self.scratch, &mut self.values[..pixels]);
            apply(gridded.trend.link(), &mut self.values);
            self.values.truncate(pixels);
            field.clone_into(self.field.get_or_insert_with(Vec::new));
        }
        &self.values
    }

    /// Sets some weights to the shape at a field.
    pub fn weigh(&mut self, gridded: &Gridded, field: &[f64], weights: &mut Option<Weights>) {
        let weights = weights.get_or_insert_with(|| Weights::new(gridded.raster));
        weights.set(self.at(gridded, field), &gridded.coverage);
    }

    /// At the last field.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

fn apply(link: Link, values: &mut [f64]) {
    let limit = f64x4::splat(300.0);
    for four in values.chunks_exact_mut(4) {
        let predictor = f64x4::new([four[0], four[1], four[2], four[3]]);
        let odds = predictor.fast_min(limit).fast_max(-limit).exp();
        let shape = if link == Link::Logistic { odds / (odds + 1.0) } else { odds };
        four.copy_from_slice(&shape.to_array());
    }
}
