//! Looks up the intensity before thinning of each type of one pattern, on the window and any margin
//! round it.
//!
//! An intensity is a *level* `lambda` times a relative intensity. Its *peak* is its maximum, which
//! serves for rejection sampling.

use crate::base::random::{uniform, Rng};
use crate::geometry::{Point, Weights};
use crate::model::{Intensity, PixelIntensity, TypeModel};
use crate::state::TypeState;

pub struct Rates {
    levels: Vec<f64>,
    /// Each type's relative intensity, unless that is constant.
    relative_intensities: Vec<Option<Weights>>,
    /// The running sum of the types' peaks.
    peaks_so_far: Vec<f64>,
}

impl Rates {
    pub fn new<const D: usize>(models: &[TypeModel<D>], states: &[TypeState]) -> Self {
        let relative_intensity_of = |(model, state): (&TypeModel<D>, &TypeState)| {
            let (band, mut weights) = (model.band.as_ref(), None);
            if let Intensity::Gridded(gridded) = band.map_or(&model.intensity, |b| &b.intensity) {
                PixelIntensity::default().weigh(gridded, &state.field, &mut weights);
            }
            weights
        };
        let mut rates = Self {
            levels: states.iter().map(|state| state.lambda).collect(),
            relative_intensities: models.iter().zip(states).map(relative_intensity_of).collect(),
            peaks_so_far: vec![0.0; states.len()],
        };
        rates.set_levels(&[]);
        rates
    }

    pub fn level(&self, type_index: usize) -> f64 {
        self.levels[type_index]
    }

    /// Gives some types new levels.
    pub fn set_levels(&mut self, levels: &[(usize, f64)]) {
        levels.iter().for_each(|&(type_index, level)| self.levels[type_index] = level);
        let mut sum = 0.0;
        for type_index in 0..self.levels.len() {
            sum += self.peak(type_index);
            self.peaks_so_far[type_index] = sum;
        }
    }

    #[inline]
    pub fn at<const D: usize>(&self, type_index: usize, place: &Point<D>) -> f64 {
        self.levels[type_index]
            * self.relative_intensities[type_index]
                .as_ref()
                .map_or(1.0, |relative| relative.at(place))
    }

    /// The highest intensity of one type.
    #[inline]
    pub fn peak(&self, type_index: usize) -> f64 {
        self.levels[type_index]
            * self.relative_intensities[type_index]
                .as_ref()
                .map_or(1.0, |relative| relative.largest)
    }

    /// The intensity of one type at a place, over its peak.
    #[inline]
    pub fn share_of_peak<const D: usize>(&self, type_index: usize, place: &Point<D>) -> f64 {
        self.relative_intensities[type_index]
            .as_ref()
            .map_or(1.0, |relative| relative.at(place) / relative.largest)
    }

    pub fn sum_of_peaks(&self) -> f64 {
        self.peaks_so_far[self.levels.len() - 1]
    }

    /// Draws a type in proportion to its peak.
    #[inline]
    pub fn draw_type(&self, rng: &mut Rng) -> usize {
        let height = uniform(rng) * self.sum_of_peaks();
        self.peaks_so_far.partition_point(|&sum| sum < height).min(self.levels.len() - 1)
    }
}
