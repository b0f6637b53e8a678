//! A Gaussian process as a sum of sine waves on a box round the window (Solin and Särkkä, 2020).
//!
//! The coordinates after the two hyperparameters are standard normals, one to a wave. Each is
//! scaled by the root of the spectral density at the wave's frequency. The waves are products of
//! one along x and one along y, so the values on all pixels take two matrix products.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

use super::{GpPrior, Link, Scratch, Trend};
use crate::error::{ensure, Result};
use crate::geometry::Raster;
use crate::model::Prior;
use crate::numeric::dot;
use crate::random::{normal, Rng};

const MAX_WAVES: usize = 1 << 16;

/// The waves along one axis.
struct Waves {
    /// A row for each pixel and a column for each wave.
    values: DMatrix<f64>,
    transposed: DMatrix<f64>,
    frequencies: Vec<f64>,
}

impl Waves {
    /// They vanish at `margin` beyond either end of the raster.
    fn new(raster: &Raster, axis: usize, margin: f64, count: usize) -> Self {
        let length = raster.shape[axis] as f64 * raster.step[axis] + 2.0 * margin;
        let frequencies: Vec<f64> = (1..=count).map(|k| PI * k as f64 / length).collect();
        let values = DMatrix::from_fn(raster.shape[axis], count, |pixel, wave| {
            let position = margin + (pixel as f64 + 0.5) * raster.step[axis];
            (2.0 / length).sqrt() * (frequencies[wave] * position).sin()
        });
        Self { transposed: values.transpose(), values, frequencies }
    }
}

pub struct Basis {
    prior: GpPrior,
    x: Waves,
    y: Waves,
    scales: Vec<f64>,
}

impl Basis {
    pub fn new(prior: GpPrior, raster: &Raster, margin: f64, waves: [usize; 2]) -> Result<Self> {
        let count = waves[0].saturating_mul(waves[1]);
        ensure(
            (1..=MAX_WAVES).contains(&count) && margin > 0.0 && margin.is_finite(),
            "The basis of the Gaussian process is impossible.",
        )?;
        let spread = |prior: Prior| match prior.fixed() {
            Some(_) => 0.0,
            None => prior.gamma_like().shape.max(4.0).powf(-0.5),
        };
        let scales = prior.hyper.map(spread).into_iter().chain(vec![1.0; count]).collect();
        let [x, y] = [0, 1].map(|axis| Waves::new(raster, axis, margin, waves[axis]));
        Ok(Self { prior, x, y, scales })
    }

    /// Finds the amplitude of each wave that has any and the slope of its log, and returns how
    /// many such waves there are along each axis. A long lengthscale leaves few.
    fn find_spectrum(&self, field: &[f64], spectrum: &mut Vec<(f64, f64)>) -> [usize; 2] {
        let (sd, lengthscale) = (field[0].exp(), field[1].exp());
        let amplitude = |square: f64| self.prior.covariance.amplitude(lengthscale.powi(2) * square);
        let [xs, ys] = [&self.x, &self.y].map(|Waves { frequencies, .. }| {
            &frequencies[..frequencies.partition_point(|x| amplitude(x * x).0 > 0.0).max(1)]
        });
        spectrum.clear();
        for y in ys {
            let waves = xs.iter().map(|x| amplitude(x * x + y * y));
            spectrum.extend(waves.map(|(height, slope)| (sd * lengthscale * height, slope)));
        }
        [xs.len(), ys.len()]
    }
}

impl Trend for Basis {
    fn link(&self) -> Link {
        Link::Logistic
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn recorded(&self) -> usize {
        2
    }

    fn bins_points(&self) -> bool {
        true
    }

    fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64> {
        let hyper = self.prior.start(given, rng);
        hyper.into_iter().chain(self.scales[2..].iter().map(|_| 0.3 * normal(rng))).collect()
    }

    fn level_prior(&self, _: &[f64]) -> Prior {
        self.prior.bound
    }

    fn log_prior(&self, field: &[f64], log_level: f64, gradient: &mut [f64]) -> (f64, f64) {
        let (mut value, level_slope) = self.prior.bound.on_log_scale(log_level);
        for (k, prior) in self.prior.hyper.iter().enumerate() {
            let (term, slope) = prior.on_log_scale(field[k]);
            value += term;
            gradient[k] = slope;
        }
        gradient[2..].iter_mut().zip(&field[2..]).for_each(|(slope, white)| *slope = -white);
        (value - 0.5 * dot(&field[2..], &field[2..]), level_slope)
    }

    fn predict(&self, field: &[f64], scratch: &mut Scratch, predictor: &mut [f64]) {
        let ((columns, x_waves), (rows, y_waves)) = (self.x.values.shape(), self.y.values.shape());
        let Scratch { matrices: [weights, half], spectrum, active } = scratch;
        if weights.shape() != (x_waves, y_waves) || half.nrows() != columns {
            (*weights, *half) =
                (DMatrix::zeros(x_waves, y_waves), DMatrix::zeros(columns, y_waves));
        }
        *active = self.find_spectrum(field, spectrum);
        let [across, up] = *active;
        let lines = weights.as_mut_slice().chunks_mut(x_waves).zip(field[2..].chunks(x_waves));
        for ((weights, whites), waves) in lines.zip(spectrum.chunks(across)) {
            for ((weight, white), wave) in weights.iter_mut().zip(whites).zip(waves) {
                *weight = wave.0 * white;
            }
        }
        let mut half = half.columns_mut(0, up);
        half.gemm(1.0, &self.x.values.columns(0, across), &weights.view((0, 0), (across, up)), 0.0);
        let mut predictor = DMatrixViewMut::from_slice(predictor, columns, rows);
        predictor.gemm(1.0, &half, &self.y.transposed.rows(0, up), 0.0);
    }

    fn pull_back(
        &self,
        field: &[f64],
        slopes: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) {
        let Scratch { matrices: [weights, half], spectrum, active: [across, up] } = scratch;
        let (columns, x_waves) = self.x.values.shape();
        let (slopes, mut half) = (
            DMatrixView::from_slice(slopes, columns, self.y.values.nrows()),
            half.columns_mut(0, *up),
        );
        half.gemm(1.0, &slopes, &self.y.values.columns(0, *up), 0.0);
        weights.view_mut((0, 0), (*across, *up)).gemm(
            1.0,
            &self.x.transposed.rows(0, *across),
            &half,
            0.0,
        );

        let (hyper, gradient) = gradient.split_at_mut(2);
        for (line, waves) in spectrum.chunks(*across).enumerate() {
            for (k, (height, growth)) in (line * x_waves..).zip(waves) {
                let slope = weights.as_slice()[k] * height;
                gradient[k] += slope;
                hyper[0] += slope * field[k + 2];
                hyper[1] += slope * field[k + 2] * growth;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::Family;
    use crate::testing::{any_covariance, seeded};

    proptest! {
        #![proptest_config(seeded(12))]

        #[test]
        fn the_waves_sum_to_the_covariance(covariance in any_covariance(), lengthscale in 1.0..2.0_f64) {
            let fixed = Prior::positive(Family::Fixed(1.0)).unwrap();
            let prior = GpPrior { covariance, bound: fixed, hyper: [fixed; 2] };
            let raster = Raster::new([3.0, -1.0], [0.5, 0.7], [8, 5]).unwrap();
            let basis = Basis::new(prior, &raster, 6.0, [70, 70]).unwrap();
            let (mut sums, mut wave, mut scratch) = ([0.0; 40], [0.0; 40], Scratch::default());
            let mut field = vec![0.0; basis.scales.len()];
            field[..2].copy_from_slice(&[2.0_f64.ln(), lengthscale.ln()]);
            for k in 2..field.len() {
                field[k] = 1.0;
                basis.predict(&field, &mut scratch, &mut wave);
                sums.iter_mut().zip(wave).for_each(|(sum, value)| *sum += value * wave[0]);
                field[k] = 0.0;
            }
            for (pixel, sum) in sums.iter().enumerate() {
                let distance = f64::hypot(0.5 * (pixel % 8) as f64, 0.7 * (pixel / 8) as f64);
                let expected = covariance.correlation((distance / lengthscale).powi(2));
                prop_assert!((sum / 4.0 - expected).abs() < 0.003);
            }
        }
    }
}
