//! A Gaussian process on a raster, as a sum of waves with independent normal weights.
//!
//! The process's parameters are the logs of the standard deviation and the lengthscale, and then a
//! standard normal number, or *white*, for each wave. A wave's *weight* is its white times its
//! *amplitude*, which is the root of the spectral density at its frequency.
//!
//! Each wave is a product of one sinusoid along each axis, so the values on all pixels take one
//! matrix product per axis. Waves and pixels are both numbered along x first, then y, then z. A
//! *row* of waves has one sinusoid along y and z, and a *layer* has one along z. Counts of
//! sinusoids along x, y and z are called `across`, `up` and `deep`, and the counts of pixels
//! `columns`, `rows` and `depth`.

use std::f64::consts::PI;
use std::ops::Range;

use nalgebra::DMatrix;

use super::covariance::Covariance;
use crate::base::error::{ensure, Result};
use crate::base::numeric::{add_scaled, sum};
use crate::base::product::multiply;
use crate::base::simd::vectorised;
use crate::geometry::Raster;

const MAX_WAVES: usize = 1 << 16;
const IMPOSSIBLE: &str = "The basis of the Gaussian process is impossible.";

/// The buffers of a basis, which [`Basis::predict`] fills and [`Basis::pull_back`] reads.
#[derive(Default)]
pub struct Scratch {
    /// Three matrices, each stored along x first. `predict` fills them with the weights of one
    /// layer of waves, with that layer summed over its sinusoids along x, and, in three dimensions,
    /// with every layer summed over those along x and y. `pull_back` overwrites them with the
    /// derivatives in the same quantities.
    matrices: [Vec<f64>; 3],
    /// The spectrum of the active waves.
    spectrum: Spectrum,
    /// For each row of active waves, the range of its entries in `spectrum`.
    wave_rows: Vec<Range<usize>>,
    /// The number of *active* sinusoids along each axis: those of the lowest frequencies, whose
    /// amplitudes are not negligible.
    active: [usize; 3],
}

/// The amplitudes of some waves, and the derivative of each log amplitude in the log lengthscale.
#[derive(Default)]
pub struct Spectrum {
    pub amplitudes: Vec<f64>,
    pub log_slopes: Vec<f64>,
}

/// The sinusoids along one axis, with their angular frequencies in increasing order.
struct Sinusoids {
    /// The values, with a row for each pixel along the axis and a column for each sinusoid.
    values: DMatrix<f64>,
    transposed: DMatrix<f64>,
    frequencies: Vec<f64>,
}

impl Sinusoids {
    /// Evaluates the sinusoids at the centres of the pixels. `height(k, distance)` gives the k-th
    /// sinusoid's value at a distance from the raster's lower end.
    fn new(
        (raster, axis): (&Raster, usize),
        frequencies: Vec<f64>,
        height: &dyn Fn(usize, f64) -> f64,
    ) -> Self {
        let values = DMatrix::from_fn(raster.counts[axis], frequencies.len(), |pixel, wave| {
            height(wave, (pixel as f64 + 0.5) * raster.step[axis])
        });
        Self { transposed: values.transpose(), values, frequencies }
    }
}

/// The waves of the lowest frequencies, which hold most of the variance.
pub struct SlowWaves {
    /// The index of each slow wave among all the waves, not counting the two parameters before
    /// them.
    pub flat_indices: Vec<usize>,
    /// The index of each slow wave's sinusoid along x, y and z.
    indices: Vec<[usize; 3]>,
    /// The squared frequencies of the slow waves that are cosines along every axis. The slow waves
    /// come in blocks of this length, one for each choice of cosine or sine along the axes, and
    /// every block has these frequencies.
    pub squares: Vec<f64>,
}

pub struct Basis {
    covariance: Covariance,
    x: Sinusoids,
    y: Sinusoids,
    z: Sinusoids,
    /// The number of dimensions.
    axes: usize,
    /// The amplitude at frequency zero, for a unit standard deviation and lengthscale.
    peak: f64,
}

impl Basis {
    /// A Hilbert space basis (Solin and Särkkä, 2020): sine waves that vanish at `margin` beyond
    /// either end of the raster. `counts` has the number of sinusoids along each axis.
    pub fn from_sines(
        covariance: Covariance,
        raster: &Raster,
        margin: f64,
        counts: &[usize],
    ) -> Result<Self> {
        ensure(margin > 0.0 && margin.is_finite(), IMPOSSIBLE)?;
        Self::new(covariance, raster, counts, &|axis| {
            let length = raster.counts[axis] as f64 * raster.step[axis] + 2.0 * margin;
            let frequency = |wave: usize| PI * (wave + 1) as f64 / length;
            Sinusoids::new(
                (raster, axis),
                (0..counts[axis]).map(frequency).collect(),
                &|wave, at| (2.0 / length).sqrt() * (frequency(wave) * (margin + at)).sin(),
            )
        })
    }

    /// A basis with a cosine and then a sine for each node of a quadrature of the spectral density,
    /// which makes the process stationary. For each axis, `nodes` has the pairs
    /// `[frequency, weight]` in order of increasing frequency.
    pub fn from_quadrature(
        covariance: Covariance,
        raster: &Raster,
        nodes: &[Vec<[f64; 2]>],
    ) -> Result<Self> {
        let is_sound = nodes.iter().flatten().flatten().all(|x| *x > 0.0 && x.is_finite());
        ensure(is_sound, IMPOSSIBLE)?;
        let counts: Vec<usize> = nodes.iter().map(|along| 2 * along.len()).collect();
        Self::new(covariance, raster, &counts, &|axis| {
            let frequencies = nodes[axis].iter().flat_map(|node| [node[0]; 2]).collect();
            Sinusoids::new((raster, axis), frequencies, &|wave, at| {
                let [frequency, weight] = nodes[axis][wave / 2];
                (weight / PI).sqrt() * (frequency * at - 0.5 * PI * (wave % 2) as f64).cos()
            })
        })
    }

    /// Builds a basis with `counts` sinusoids along the axes, which `along` makes for each axis. An
    /// axis that the raster lacks gets the constant 1 as its only sinusoid.
    fn new(
        covariance: Covariance,
        raster: &Raster,
        counts: &[usize],
        along: &dyn Fn(usize) -> Sinusoids,
    ) -> Result<Self> {
        let count = counts.iter().fold(1_usize, |count, &along| count.saturating_mul(along));
        ensure((1..=MAX_WAVES).contains(&count) && counts.len() == raster.axes, IMPOSSIBLE)?;
        let flat = |axis: usize| Sinusoids::new((raster, axis), vec![0.0], &|_, _| 1.0);
        let [x, y, z] = [0, 1, 2].map(|k| if k < raster.axes { along(k) } else { flat(k) });
        Ok(Self { covariance, x, y, z, axes: raster.axes, peak: covariance.peak(raster.axes) })
    }

    /// The number of waves.
    pub fn waves(&self) -> usize {
        self.x.frequencies.len() * self.y.frequencies.len() * self.z.frequencies.len()
    }

    /// The waves made of the lowest `fraction` of the frequencies along each axis, rounded up. The
    /// basis must have a cosine and a sine for each frequency.
    pub fn slow_waves(&self, fraction: f64) -> SlowWaves {
        let axes = [&self.x.frequencies, &self.y.frequencies, &self.z.frequencies];
        let nodes = axes.map(|along| (0.5 * fraction * along.len() as f64).ceil() as usize);
        let cosine = |node: usize| unravel(node, nodes).map(|index| 2 * index);
        let cosines: Vec<[usize; 3]> = (0..nodes.iter().product()).map(cosine).collect();
        let square = |cosine: &[usize; 3]| (0..3).map(|k| axes[k][cosine[k]].powi(2)).sum();
        let (squares, mut indices) = (cosines.iter().map(square).collect(), Vec::new());
        for sines in 0..1 << self.axes {
            let [x, y, z] = unravel(sines, [2; 3]);
            indices
                .extend(cosines.iter().map(|cosine| [cosine[0] + x, cosine[1] + y, cosine[2] + z]));
        }
        let flat_indices =
            indices.iter().map(|&[x, y, z]| self.wave_row_start(y, z) - 2 + x).collect();
        SlowWaves { flat_indices, indices, squares }
    }

    /// The approximate weighted mean of each slow wave over some pixels. `fractions` has each
    /// pixel's index and its fraction of the total weight. The approximation is the product of the
    /// means along the axes.
    pub fn mean_waves(&self, slow: &SlowWaves, fractions: &[(usize, f64)]) -> Vec<f64> {
        let axes = [&self.x.transposed, &self.y.transposed, &self.z.transposed];
        let mut means = axes.map(|waves| vec![0.0; waves.nrows()]);
        for &(pixel, fraction) in fractions {
            for (axis, index) in unravel(pixel, axes.map(DMatrix::ncols)).into_iter().enumerate() {
                add_scaled(&mut means[axis], fraction, axes[axis].column(index).as_slice());
            }
        }
        slow.indices.iter().map(|&[x, y, z]| means[0][x] * means[1][y] * means[2][z]).collect()
    }

    /// Finds the spectrum of some waves. On entry, `amplitudes` holds their squared frequencies.
    pub fn find_spectrum(
        &self,
        parameters: &[f64],
        Spectrum { amplitudes, log_slopes }: &mut Spectrum,
    ) {
        let (sd, lengthscale) = (parameters[0].exp(), parameters[1].exp());
        let peak = sd * self.peak * lengthscale.powf(0.5 * self.axes as f64);
        amplitudes.iter_mut().for_each(|square| *square *= lengthscale * lengthscale);
        log_slopes.resize(amplitudes.len(), 0.0);
        self.covariance.find_amplitudes(self.axes, peak, amplitudes, log_slopes);
    }

    /// Finds which waves are active, and writes their spectrum to the scratch space. Under the
    /// squared exponential covariance a long lengthscale leaves few waves active. Under a Matérn
    /// covariance all are active.
    fn find_active(
        &self,
        parameters: &[f64],
        Scratch { spectrum, wave_rows, active, .. }: &mut Scratch,
    ) {
        let highest = self.covariance.highest_square().sqrt() / parameters[1].exp();
        let [xs, ys, zs] = [&self.x, &self.y, &self.z].map(|Sinusoids { frequencies, .. }| {
            &frequencies[..frequencies.partition_point(|&x| x <= highest).max(1)]
        });
        spectrum.amplitudes.clear();
        wave_rows.clear();
        // A cosine and a sine of one frequency have one amplitude, so their rows share a spectrum.
        let mut last_square_yz = f64::NAN;
        for square_yz in zs.iter().flat_map(|z| ys.iter().map(move |y| y * y + z * z)) {
            if std::mem::replace(&mut last_square_yz, square_yz) != square_yz {
                spectrum.amplitudes.extend(xs.iter().map(|x| x * x + square_yz));
            }
            wave_rows.push(spectrum.amplitudes.len() - xs.len()..spectrum.amplitudes.len());
        }
        self.find_spectrum(parameters, spectrum);
        *active = [xs.len(), ys.len(), zs.len()];
    }

    /// The index in `parameters` of the first white of a row of waves.
    fn wave_row_start(&self, wave_row: usize, layer: usize) -> usize {
        2 + self.x.frequencies.len() * (wave_row + self.y.frequencies.len() * layer)
    }

    /// Writes the process's value on each pixel to `predictor`.
    pub fn predict(&self, parameters: &[f64], scratch: &mut Scratch, predictor: &mut [f64]) {
        let ((columns, x_waves), (rows, y_waves)) = (self.x.values.shape(), self.y.values.shape());
        self.find_active(parameters, scratch);
        let Scratch { matrices, spectrum, wave_rows, active } = scratch;
        let ([weights, x_sums, layers], [across, up, deep]) = (matrices, *active);
        let (plane, depth) = (columns * rows, self.z.values.nrows());
        weights.resize(x_waves * y_waves, 0.0);
        x_sums.resize(columns * y_waves, 0.0);
        layers.resize(if self.axes == 3 { plane * deep } else { 0 }, 0.0);
        for (layer, wave_rows) in wave_rows.chunks(up).enumerate() {
            let wave_rows = weights.chunks_mut(x_waves).zip(wave_rows);
            for (wave_row, (weights, waves)) in wave_rows.enumerate() {
                let whites = &parameters[self.wave_row_start(wave_row, layer)..];
                let terms = weights.iter_mut().zip(whites).zip(&spectrum.amplitudes[waves.clone()]);
                terms.for_each(|((weight, white), amplitude)| *weight = amplitude * white);
            }
            let product = (&mut x_sums[..], columns);
            multiply(
                [columns, across, up],
                by_columns(&self.x.values),
                (weights, x_waves),
                product,
            );
            let values =
                if self.axes == 3 { &mut layers[layer * plane..] } else { &mut *predictor };
            let waves = by_columns(&self.y.transposed);
            multiply([columns, up, rows], (x_sums, columns), waves, (values, columns));
        }
        if self.axes == 3 {
            let waves = by_columns(&self.z.transposed);
            multiply([plane, deep, depth], (layers, plane), waves, (predictor, plane));
        }
    }

    /// Applies the chain rule. `slopes` has the derivatives of some function in the pixels' values,
    /// and its derivatives in the parameters are added to `gradient`. Call this after
    /// [`Self::predict`], with the same `parameters` and `scratch`.
    pub fn pull_back(
        &self,
        parameters: &[f64],
        slopes: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) {
        let Scratch { matrices: [weights, x_sums, layers], spectrum, wave_rows, active } = scratch;
        let ([across, up, deep], columns, rows) =
            (*active, self.x.values.nrows(), self.y.values.nrows());
        let (plane, depth, x_waves) =
            (columns * rows, self.z.values.nrows(), self.x.values.ncols());
        if self.axes == 3 {
            let waves = by_columns(&self.z.values);
            multiply([plane, depth, deep], (slopes, plane), waves, (layers, plane));
        }
        let slopes = if self.axes == 3 { layers.as_slice() } else { slopes };
        let layers = slopes.chunks(plane).zip(wave_rows.chunks(up));
        // For each wave along x, the slopes in the logs of the standard deviation and the
        // lengthscale.
        let mut totals = vec![0.0; 2 * across];
        let (of_sd, of_lengthscale) = totals.split_at_mut(across);
        for (layer, (slopes, wave_rows)) in layers.enumerate() {
            let waves = by_columns(&self.y.values);
            multiply([columns, rows, up], (slopes, columns), waves, (x_sums, columns));
            let waves = by_columns(&self.x.transposed);
            multiply([across, columns, up], waves, (x_sums, columns), (weights, x_waves));

            let wave_rows = weights.chunks(x_waves).zip(wave_rows);
            for (wave_row, (sums, waves)) in wave_rows.enumerate() {
                let first = self.wave_row_start(wave_row, layer);
                let (whites, gradient) =
                    (&parameters[first..][..across], &mut gradient[first..][..across]);
                let amplitudes = &spectrum.amplitudes[waves.clone()];
                let log_slopes = &spectrum.log_slopes[waves.clone()];
                vectorised(
                    #[inline(always)]
                    || {
                        let inputs = sums.iter().zip(amplitudes).zip(whites.iter().zip(log_slopes));
                        let outputs =
                            gradient.iter_mut().zip(of_sd.iter_mut().zip(&mut *of_lengthscale));
                        for (
                            ((sum, amplitude), (white, log_slope)),
                            (slope, (of_sd, of_lengthscale)),
                        ) in inputs.zip(outputs)
                        {
                            *slope += sum * amplitude;
                            *of_sd += sum * amplitude * white;
                            *of_lengthscale += sum * amplitude * white * log_slope;
                        }
                    },
                );
            }
        }
        gradient[0] += sum(of_sd);
        gradient[1] += sum(of_lengthscale);
    }
}

/// A matrix as [`multiply`] takes it: its entries by columns, and the distance between the starts
/// of columns. The first argument of `multiply` is `[rows, inner, columns]`, and its last receives
/// the product.
fn by_columns(matrix: &DMatrix<f64>) -> (&[f64], usize) {
    (matrix.as_slice(), matrix.nrows())
}

/// The index along each axis of an index in an array that is numbered along x first.
fn unravel(flat_index: usize, [across, up, _]: [usize; 3]) -> [usize; 3] {
    [flat_index % across, flat_index / across % up, flat_index / (across * up)]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::numeric::dot;
    use crate::base::random::{normal, stream};
    use crate::testing::{any_covariance, seeded};

    /// A basis with about `waves` sines along each axis, or as many cosines and sines on an even
    /// quadrature.
    fn basis(covariance: Covariance, axes: usize, waves: usize, sines: bool) -> (Raster, Basis) {
        let (low, step, counts) = ([3.0, -1.0, 0.0], [0.5, 0.7, 0.6], [4, 3, 2]);
        let raster = Raster::new(&low[..axes], &step[..axes], &counts[..axes]).unwrap();
        let nodes = (0..waves / 2).map(|k| [0.5 * k as f64 + 0.25, 0.5]).collect();
        let basis = if sines {
            Basis::from_sines(covariance, &raster, 5.0, &[waves, waves - 1, waves + 1][..axes])
        } else {
            Basis::from_quadrature(covariance, &raster, &vec![nodes; axes])
        };
        (raster, basis.unwrap())
    }

    proptest! {
        #![proptest_config(seeded(18))]

        /// The process is a matrix B times the whites, so its covariance with the first pixel is B
        /// times the first row of B. `pull_back` gives that row, and `predict` multiplies by B.
        #[test]
        fn the_waves_sum_to_the_covariance(
            covariance in any_covariance(),
            lengthscale in 1.4..2.0_f64,
            axes in 1..=3_usize,
            sines in any::<bool>(),
        ) {
            let (raster, basis) = basis(covariance, axes, if axes == 3 { 39 } else { 70 }, sines);
            let (mut sums, mut scratch) = (vec![0.0; raster.pixels()], Scratch::default());
            let mut parameters = vec![0.0; 2 + basis.waves()];
            parameters[..2].copy_from_slice(&[2.0_f64.ln(), lengthscale.ln()]);
            basis.predict(&parameters, &mut scratch, &mut sums);
            sums[0] = 1.0;
            basis.pull_back(&parameters.clone(), &sums, &mut scratch, &mut parameters);
            basis.predict(&parameters, &mut scratch, &mut sums);
            for (pixel, sum) in sums.iter().enumerate() {
                let location = [
                    0.5 * (pixel % 4) as f64,
                    0.7 * (pixel / 4 % 3) as f64,
                    0.6 * (pixel / 12) as f64,
                ];
                let expected =
                    covariance.correlation(dot(&location, &location) / lengthscale.powi(2));
                prop_assert!((sum / 4.0 - expected).abs() < 0.003, "{sum} and {expected}");
            }
        }

        #[test]
        fn the_gradient_is_that_of_the_prediction(
            covariance in any_covariance(),
            axes in 1..=3_usize,
            seed in any::<u64>(),
            sines in any::<bool>(),
        ) {
            let ((raster, basis), mut rng) = (basis(covariance, axes, 4, sines), stream(seed, 0));
            let mut draw = |count| (0..count).map(|_| 0.5 * normal(&mut rng)).collect::<Vec<_>>();
            let (parameters, slopes) = (draw(2 + basis.waves()), draw(raster.pixels()));
            let (mut values, mut scratch) = (slopes.clone(), Scratch::default());
            let mut gradient = vec![0.0; parameters.len()];
            basis.predict(&parameters, &mut scratch, &mut values);
            basis.pull_back(&parameters, &slopes, &mut scratch, &mut gradient);
            for (k, slope) in gradient.iter().enumerate() {
                let [down, up] = [-1e-6, 1e-6].map(|step| {
                    let mut moved = parameters.clone();
                    moved[k] += step;
                    basis.predict(&moved, &mut scratch, &mut values);
                    dot(&values, &slopes)
                });
                prop_assert!(((up - down) / 2e-6 - slope).abs() < 1e-5);
            }
        }
    }
}
