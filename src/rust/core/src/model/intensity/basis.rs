//! A Gaussian process as a sum of sine waves on a box round the window (Solin and Särkkä, 2020).
//!
//! The coordinates after the two hyperparameters are standard normals, one to a wave. Each is
//! scaled by the root of the spectral density at the wave's frequency. The waves are products of
//! one along each axis, so the values on all pixels take one matrix product to an axis.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

use super::gp::GpPrior;
use super::trend::{Link, Scratch, Trend};
use crate::base::error::{ensure, Result};
use crate::base::numeric::dot;
use crate::base::random::{normal, Rng};
use crate::geometry::Raster;
use crate::model::prior::Prior;

const MAX_WAVES: usize = 1 << 16;

/// The waves along one axis.
struct Waves {
    /// A row for each pixel and a column for each wave.
    values: DMatrix<f64>,
    transposed: DMatrix<f64>,
    frequencies: Vec<f64>,
}

impl Waves {
    /// They vanish at `margin` beyond either end of the raster. An absent axis has one flat wave.
    fn new(raster: &Raster, axis: usize, margin: f64, count: usize) -> Self {
        if axis >= raster.axes {
            let one = DMatrix::repeat(1, 1, 1.0);
            return Self { transposed: one.clone(), values: one, frequencies: vec![0.0] };
        }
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
    z: Waves,
    axes: usize,
    peak: f64,
    scales: Vec<f64>,
}

impl Basis {
    pub fn new(prior: GpPrior, raster: &Raster, margin: f64, waves: &[usize]) -> Result<Self> {
        let count = waves.iter().fold(1_usize, |count, &along| count.saturating_mul(along));
        ensure(
            (1..=MAX_WAVES).contains(&count)
                && margin > 0.0
                && margin.is_finite()
                && waves.len() == raster.axes,
            "The basis of the Gaussian process is impossible.",
        )?;
        let spread = |prior: Prior| match prior.fixed() {
            Some(_) => 0.0,
            None => prior.gamma_like().shape.max(4.0).powf(-0.5),
        };
        let scales = prior.hyper.map(spread).into_iter().chain(vec![1.0; count]).collect();
        let [x, y, z] =
            [0, 1, 2].map(|k| Waves::new(raster, k, margin, waves.get(k).copied().unwrap_or(1)));
        let axes = raster.axes;
        Ok(Self { prior, x, y, z, axes, peak: prior.covariance.peak(axes), scales })
    }

    /// Finds the amplitude of each wave that has any and the slope of its log, and returns how
    /// many such waves there are along each axis. A long lengthscale leaves few.
    fn find_spectrum(&self, field: &[f64], spectrum: &mut Vec<(f64, f64)>) -> [usize; 3] {
        let (sd, lengthscale) = (field[0].exp(), field[1].exp());
        let peak = sd * self.peak * lengthscale.powf(0.5 * self.axes as f64);
        let amplitude =
            |square: f64| self.prior.covariance.amplitude(lengthscale.powi(2) * square, self.axes);
        let [xs, ys, zs] = [&self.x, &self.y, &self.z].map(|Waves { frequencies, .. }| {
            &frequencies[..frequencies.partition_point(|x| amplitude(x * x).0 > 0.0).max(1)]
        });
        spectrum.clear();
        for across in zs.iter().flat_map(|z| ys.iter().map(move |y| y * y + z * z)) {
            let waves = xs.iter().map(|x| amplitude(x * x + across));
            spectrum.extend(waves.map(|(height, slope)| (peak * height, slope)));
        }
        [xs.len(), ys.len(), zs.len()]
    }

    /// The first coordinate of a line of waves along x.
    fn line_start(&self, line: usize, layer: usize) -> usize {
        2 + self.x.frequencies.len() * (line + self.y.frequencies.len() * layer)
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

    fn log_prior(&self, field: &[f64], log_level: Option<f64>, gradient: &mut [f64]) -> (f64, f64) {
        let (mut value, level_slope) =
            log_level.map_or((0.0, 0.0), |log| self.prior.bound.on_log_scale(log));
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
        let Scratch { matrices, spectrum, active } = scratch;
        let shapes =
            [(x_waves, y_waves), (columns, y_waves), (columns * rows, self.z.frequencies.len())];
        if matrices.iter().map(DMatrix::shape).ne(shapes) {
            *matrices = shapes.map(|(rows, columns)| DMatrix::zeros(rows, columns));
        }
        *active = self.find_spectrum(field, spectrum);
        let ([weights, half, layers], [across, up, deep]) = (matrices, *active);
        for (layer, spectrum) in spectrum.chunks(across * up).enumerate() {
            let lines = weights.as_mut_slice().chunks_mut(x_waves).zip(spectrum.chunks(across));
            for (line, (weights, waves)) in lines.enumerate() {
                let whites = &field[self.line_start(line, layer)..];
                for ((weight, white), wave) in weights.iter_mut().zip(whites).zip(waves) {
                    *weight = wave.0 * white;
                }
            }
            let (mut half, weights) = (half.columns_mut(0, up), weights.view((0, 0), (across, up)));
            half.gemm(1.0, &self.x.values.columns(0, across), &weights, 0.0);
            let values = match self.axes {
                3 => &mut layers.as_mut_slice()[layer * columns * rows..],
                _ => &mut *predictor,
            };
            let mut values = DMatrixViewMut::from_slice(values, columns, rows);
            values.gemm(1.0, &half, &self.y.transposed.rows(0, up), 0.0);
        }
        if self.axes == 3 {
            let mut all =
                DMatrixViewMut::from_slice(predictor, columns * rows, self.z.values.nrows());
            all.gemm(1.0, &layers.columns(0, deep), &self.z.transposed.rows(0, deep), 0.0);
        }
    }

    fn pull_back(
        &self,
        field: &[f64],
        slopes: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) {
        let Scratch { matrices: [weights, half, layers], spectrum, active } = scratch;
        let ([across, up, deep], columns, rows) =
            (*active, self.x.values.nrows(), self.y.values.nrows());
        if self.axes == 3 {
            let all = DMatrixView::from_slice(slopes, columns * rows, self.z.values.nrows());
            layers.columns_mut(0, deep).gemm(1.0, &all, &self.z.values.columns(0, deep), 0.0);
        }
        let slopes = if self.axes == 3 { layers.as_slice() } else { slopes };
        let layers = slopes.chunks(columns * rows).zip(spectrum.chunks(across * up));
        for (layer, (slopes, spectrum)) in layers.enumerate() {
            let (slopes, mut half) =
                (DMatrixView::from_slice(slopes, columns, rows), half.columns_mut(0, up));
            half.gemm(1.0, &slopes, &self.y.values.columns(0, up), 0.0);
            let mut sums = weights.view_mut((0, 0), (across, up));
            sums.gemm(1.0, &self.x.transposed.rows(0, across), &half, 0.0);

            let lines = weights.as_slice().chunks(weights.nrows()).zip(spectrum.chunks(across));
            for (line, (sums, waves)) in lines.enumerate() {
                let mut hyper = [0.0; 2];
                for ((k, sum), (height, growth)) in
                    (self.line_start(line, layer)..).zip(sums).zip(waves)
                {
                    let slope = sum * height;
                    gradient[k] += slope;
                    hyper[0] += slope * field[k];
                    hyper[1] += slope * field[k] * growth;
                }
                gradient[0] += hyper[0];
                gradient[1] += hyper[1];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::random::stream;
    use crate::model::{Covariance, Family};
    use crate::testing::{any_covariance, seeded};

    fn basis(covariance: Covariance, axes: usize, waves: usize) -> (Raster, Basis) {
        let fixed = Prior::positive(Family::Fixed(1.0)).unwrap();
        let prior = GpPrior { covariance, bound: fixed, hyper: [fixed; 2] };
        let (low, step, shape) = ([3.0, -1.0, 0.0], [0.5, 0.7, 0.6], [4, 3, 2]);
        let raster = Raster::new(&low[..axes], &step[..axes], &shape[..axes]).unwrap();
        (raster, Basis::new(prior, &raster, 5.0, &[waves, waves - 1, waves + 1][..axes]).unwrap())
    }

    proptest! {
        #![proptest_config(seeded(18))]

        /// The covariance with the first pixel is the prediction from the gradient there.
        #[test]
        fn the_waves_sum_to_the_covariance(
            covariance in any_covariance(), lengthscale in 1.4..2.0_f64, axes in 1..=3_usize,
        ) {
            let (raster, basis) = basis(covariance, axes, if axes == 3 { 39 } else { 70 });
            let (mut sums, mut scratch) = (vec![0.0; raster.pixels()], Scratch::default());
            let mut field = vec![0.0; basis.scales.len()];
            field[..2].copy_from_slice(&[2.0_f64.ln(), lengthscale.ln()]);
            basis.predict(&field, &mut scratch, &mut sums);
            sums[0] = 1.0;
            basis.pull_back(&field.clone(), &sums, &mut scratch, &mut field);
            basis.predict(&field, &mut scratch, &mut sums);
            for (pixel, sum) in sums.iter().enumerate() {
                let place = [0.5 * (pixel % 4) as f64, 0.7 * (pixel / 4 % 3) as f64, 0.6 * (pixel / 12) as f64];
                let expected = covariance.correlation(dot(&place, &place) / lengthscale.powi(2));
                prop_assert!((sum / 4.0 - expected).abs() < 0.003, "{sum} and {expected}");
            }
        }

        #[test]
        fn the_gradient_is_that_of_the_prediction(
            covariance in any_covariance(), axes in 1..=3_usize, seed in any::<u64>(),
        ) {
            let ((raster, basis), mut rng) = (basis(covariance, axes, 4), stream(seed, 0));
            let mut draw = |count| (0..count).map(|_| 0.5 * normal(&mut rng)).collect::<Vec<_>>();
            let (field, slopes) = (draw(basis.scales.len()), draw(raster.pixels()));
            let (mut values, mut scratch) = (slopes.clone(), Scratch::default());
            let mut gradient = vec![0.0; field.len()];
            basis.predict(&field, &mut scratch, &mut values);
            basis.pull_back(&field, &slopes, &mut scratch, &mut gradient);
            for (k, slope) in gradient.iter().enumerate() {
                let [down, up] = [-1e-6, 1e-6].map(|step| {
                    let mut moved = field.clone();
                    moved[k] += step;
                    basis.predict(&moved, &mut scratch, &mut values);
                    dot(&values, &slopes)
                });
                prop_assert!(((up - down) / 2e-6 - slope).abs() < 1e-5);
            }
        }
    }
}
