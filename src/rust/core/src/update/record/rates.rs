//! Looks up the intensity before thinning of each type of one pattern, on the window and on any
//! margin, or `band`, that is simulated round it.
//!
//! An intensity is a *baseline* `lambda` times a relative intensity. Its *peak* is its maximum,
//! which serves for rejection sampling.

use crate::base::categorical::Categorical;
use crate::base::random::Rng;
use crate::geometry::{Point, Weights};
use crate::model::{Intensity, PixelIntensity, TypeModel};
use crate::state::TypeState;

pub struct Intensities {
    baselines: Vec<f64>,
    /// Each type's relative intensity, unless that is constant.
    relative_intensities: Vec<Option<Weights>>,
    /// The types, weighted by their peaks.
    by_peak: Categorical,
}

impl Intensities {
    /// The intensities at the present parameters. `models` and `states` have one entry for each
    /// type.
    pub fn new<const D: usize>(models: &[TypeModel<D>], states: &[TypeState]) -> Self {
        let relative_intensity_of = |(model, state): (&TypeModel<D>, &TypeState)| {
            let (band, mut pixel_values) = (model.band.as_ref(), None);
            if let Intensity::Gridded(gridded) = band.map_or(&model.intensity, |b| &b.intensity) {
                // This evaluates the relative intensity on the pixels, from its parameters in
                // `state.trend_parameters`.
                PixelIntensity::default().weigh(
                    gridded,
                    &state.trend_parameters,
                    &mut pixel_values,
                );
            }
            pixel_values
        };
        let mut rates = Self {
            baselines: states.iter().map(|state| state.lambda).collect(),
            relative_intensities: models.iter().zip(states).map(relative_intensity_of).collect(),
            by_peak: Categorical::new(std::iter::empty()),
        };
        // This changes no baseline, but fills in `by_peak`.
        rates.set_baselines(&[]);
        rates
    }

    pub fn baseline(&self, type_index: usize) -> f64 {
        self.baselines[type_index]
    }

    /// Sets the baselines in a list of `(type_index, baseline)`, and recomputes `by_peak`.
    pub fn set_baselines(&mut self, baselines: &[(usize, f64)]) {
        baselines.iter().for_each(|&(type_index, baseline)| self.baselines[type_index] = baseline);
        self.by_peak = Categorical::new((0..self.baselines.len()).map(|index| self.peak(index)));
    }

    /// The intensity of one type at a location.
    #[inline]
    pub fn at<const D: usize>(&self, type_index: usize, location: &Point<D>) -> f64 {
        self.baselines[type_index]
            * self.relative_intensities[type_index]
                .as_ref()
                .map_or(1.0, |relative| relative.at(location))
    }

    /// The highest intensity of one type.
    #[inline]
    pub fn peak(&self, type_index: usize) -> f64 {
        self.baselines[type_index]
            * self.relative_intensities[type_index]
                .as_ref()
                .map_or(1.0, |relative| relative.largest)
    }

    /// The intensity of one type at a location, over its peak.
    #[inline]
    pub fn fraction_of_peak<const D: usize>(&self, type_index: usize, location: &Point<D>) -> f64 {
        self.relative_intensities[type_index]
            .as_ref()
            .map_or(1.0, |relative| relative.at(location) / relative.largest)
    }

    pub fn sum_of_peaks(&self) -> f64 {
        self.by_peak.total()
    }

    /// Draws a type in proportion to its peak.
    #[inline]
    pub fn draw_type(&self, rng: &mut Rng) -> usize {
        self.by_peak.draw(rng).unwrap_or(0)
    }
}
