//! Surrogate data (Murray and Adams, 2010) for a Gaussian field in a log intensity. They give the
//! field new coordinates, in which Hamiltonian Monte Carlo can take longer steps.
//!
//! The events determine closely the mean of the log intensity over each block of pixels. If the
//! field is written with its prior's standard normals, that forces short steps, and ties every
//! parameter to the waves. So we draw auxiliary data `y = m + G z + e`, with one value for each
//! block. Here `m + G z` are the blocks' means, each multiplied by a weight; m is the part that is
//! due to the covariates and the baseline; z are the slow waves; and e is standard normal. Given y
//! alone, z is normal, and Matheron's rule writes it with standard normals u and v:
//!
//! `z = u + G' S^-1 (y - m - G u - v)`, where `S = G G' + I`.
//!
//! A trajectory moves u, v and the parameters. Its density is their prior, times the likelihood of
//! the events, times `N(y; m, S)`. When a parameter moves, the field follows so that the means
//! stay.
//!
//! The field's *waves* are the standard normal coefficients of its basis functions, and the *slow*
//! waves are those of low frequency. A wave's *amplitude* is the factor, set by the standard
//! deviation and the lengthscale, that multiplies its basis function. A *block* is a compact set of
//! pixels that hold events. The *baseline* is the constant that multiplies the intensity. The
//! argument `parameters` has all those of the log intensity: first the coefficients and any others,
//! then the field's log standard deviation and log lengthscale, and last the waves.

use nalgebra::{DMatrix, DVector};

use super::blocks::find_blocks;
use crate::base::numeric::{add_scaled, dot};
use crate::base::random::{normal, Rng};
use crate::model::{Basis, Gridded, SlowWaves, Spectrum};

/// There is one block for this many events, up to `MOST_BLOCKS`, since the cost grows as the square
/// of the number of blocks.
const EVENTS_PER_BLOCK: f64 = 20.0;
const MOST_BLOCKS: usize = 24;
/// A block's datum is as informative as this fraction of its events, so the block's weight is the
/// square root of that many events. Along a trajectory the blocks' means then oscillate with an
/// angular frequency of about `1 / sqrt(FRACTION_OF_EVENTS)`.
const FRACTION_OF_EVENTS: f64 = 1.0 / 8.0;
/// The fraction of the waves along each axis that are slow. The others average out over a block.
const SLOW_FRACTION: f64 = 0.4;

pub struct SurrogateData<'a> {
    basis: &'a Basis,
    slow: SlowWaves,
    /// The index in `parameters` of the log standard deviation. The waves start two entries later.
    first: usize,
    /// For each block, its weight times the mean of each slow basis function over its events. These
    /// rows times the amplitudes are G.
    waves: Vec<Vec<f64>>,
    /// For each block, its weight times the mean over its events of each column of the design
    /// matrix, and last of the constant 1, which multiplies the log baseline.
    terms: Vec<Vec<f64>>,
    /// For each pair of blocks in the order of [`pairs`], what each slow frequency adds to their
    /// entry of `G G'` at a unit amplitude.
    products: Vec<f64>,
    /// The auxiliary data y, with a value for each block.
    data: DVector<f64>,
    last: Evaluation,
}

/// What the gradient needs from the latest position of the trajectory.
#[derive(Default)]
struct Evaluation {
    /// For each slow frequency, the amplitude and the derivative of its log in the log lengthscale.
    /// Several waves, of sines and cosines, have each frequency, and the slow waves cycle through
    /// the frequencies.
    spectrum: Spectrum,
    /// The lower triangles of `G G'` and of half its derivative in the log lengthscale.
    covariances: [DMatrix<f64>; 2],
    /// The inverse `S^-1` of the data's covariance.
    precision: DMatrix<f64>,
    /// The weighted residuals `S^-1 (y - m)`.
    residuals: DVector<f64>,
    /// The shift `z - u` of the slow waves by Matheron's rule.
    shift: Vec<f64>,
}

impl<'a> SurrogateData<'a> {
    /// Sets up the blocks from the `counts` of events in the pixels. The data themselves come from
    /// [`Self::draw`]. If the baseline `floats`, or moves so as to keep the expected count fixed,
    /// the events determine only the contrasts between the blocks, so the means are centred.
    /// Returns None if there is no block, or no contrast when one is needed.
    pub fn new(gridded: &Gridded, basis: &'a Basis, counts: &[f64], floats: bool) -> Option<Self> {
        let events: f64 = counts.iter().sum();
        let most = ((events / EVENTS_PER_BLOCK).ceil() as usize).min(MOST_BLOCKS);
        let blocks = find_blocks(&gridded.raster, counts, most);
        if blocks.len() <= usize::from(floats) {
            return None;
        }
        let slow = basis.slow_waves(SLOW_FRACTION);
        let mut rows = Vec::new();
        for block in &blocks {
            let fractions: Vec<_> =
                block.pixels.iter().map(|at| (at.pixel, at.events / block.events)).collect();
            let mean =
                |term: &[f64]| fractions.iter().map(|&(at, fraction)| fraction * term[at]).sum();
            let mut row = basis.mean_waves(&slow, &fractions);
            row.extend(gridded.trend.design().chunks(counts.len()).map(mean).chain([1.0]));
            rows.push(row);
        }
        let mut centre = vec![0.0; rows[0].len()];
        for (row, block) in rows.iter().zip(&blocks).filter(|_| floats) {
            add_scaled(&mut centre, block.events / events, row);
        }
        for (row, block) in rows.iter_mut().zip(&blocks) {
            let weight = (FRACTION_OF_EVENTS * block.events).sqrt();
            row.iter_mut()
                .zip(&centre)
                .for_each(|(mean, centre)| *mean = weight * (*mean - centre));
        }
        let terms = rows.iter_mut().map(|row| row.split_off(slow.flat_indices.len())).collect();
        let mut products = Vec::new();
        for (row, column) in pairs(rows.len()) {
            let mut sums = vec![0.0; slow.squares.len()];
            for (a, b) in rows[row].chunks(sums.len()).zip(rows[column].chunks(sums.len())) {
                sums.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += a * b);
            }
            products.extend(sums);
        }
        // `saved_count` counts the parameters that come before the waves.
        let (first, data, last) =
            (gridded.trend.saved_count() - 2, DVector::zeros(rows.len()), Evaluation::default());
        Some(Self { basis, slow, first, waves: rows, terms, products, data, last })
    }

    /// Draws y, and then u and v, given the parameters and the log baseline. `waves` has all the
    /// field's waves, among which z is replaced by u. Returns v.
    pub fn draw(
        &mut self,
        (parameters, log_baseline): (&[f64], f64),
        waves: &mut [f64],
        rng: &mut Rng,
    ) -> Vec<f64> {
        let (blocks, slow_waves) = (self.waves.len(), self.slow.flat_indices.len());
        self.find_precision(parameters);
        let noise = |rng: &mut Rng| DVector::from_fn(blocks, |_, _| normal(rng));
        let centred_data = self.g_times(self.slow_part(waves)) + noise(rng);
        self.data = self.data_mean(parameters, log_baseline) + &centred_data;
        // `G u + v` is independent of z, and has the covariance S.
        let from_prior = self.g_times((0..slow_waves).map(|_| normal(rng))) + noise(rng);
        let shift = self.g_transposed_times(&(&self.last.precision * (centred_data - &from_prior)));
        self.slow
            .flat_indices
            .iter()
            .zip(shift)
            .for_each(|(&flat_index, shift)| waves[flat_index] -= shift);
        (from_prior - self.g_times(self.slow_part(waves))).data.into()
    }

    /// Replaces u by z in `parameters`, given v as the `noise`. Returns `log N(y; m, S)`, up to a
    /// constant.
    pub fn condition(&mut self, parameters: &mut [f64], log_baseline: f64, noise: &[f64]) -> f64 {
        let log_determinant = self.find_precision(parameters);
        let centred_data = &self.data - self.data_mean(parameters, log_baseline);
        let waves = &mut parameters[self.first + 2..];
        let from_prior = self.g_times(self.slow_part(waves)) + DVector::from_column_slice(noise);
        self.last.shift =
            self.g_transposed_times(&(&self.last.precision * (&centred_data - from_prior)));
        let shifts = self.slow.flat_indices.iter().zip(&self.last.shift);
        shifts.for_each(|(&flat_index, shift)| waves[flat_index] += shift);
        self.last.residuals = &self.last.precision * &centred_data;
        -0.5 * (centred_data.dot(&self.last.residuals) + log_determinant)
    }

    /// The chain rule, which must follow [`Self::condition`]. On entry, `gradient` is in the
    /// entries of `parameters`, with z for the slow waves. Turns it into the gradient with u in
    /// place of z, and adds the gradient of `log N(y; m, S)`. Returns the gradient in v, and what
    /// these two steps add to the derivative in the log baseline.
    pub fn pull_back(&self, parameters: &[f64], gradient: &mut [f64]) -> (Vec<f64>, f64) {
        let Evaluation { spectrum, covariances, precision, residuals, shift, .. } = &self.last;
        let (parameter_slopes, wave_slopes) = gradient.split_at_mut(self.first + 2);
        // With g for the gradient in z, `pulls` is `S^-1 G g`. The gradient in u is `g - G' pulls`,
        // and the gradient in v is `-pulls`.
        let pulls = precision * self.g_times(self.slow_part(wave_slopes));
        // The derivatives in the log standard deviation and the log lengthscale come first through
        // z, and then through S in `log N(y; m, S)`.
        let mut hyperparameter_slopes = [0.0; 2];
        let slow_waves = self
            .slow
            .flat_indices
            .iter()
            .zip(self.g_transposed_times(&pulls))
            .zip(shift.iter().zip(spectrum.log_slopes.iter().cycle()));
        for ((&flat_index, pull), (shift, lengthscale_effect)) in slow_waves {
            wave_slopes[flat_index] -= pull;
            let log_amplitude_slope =
                shift * wave_slopes[flat_index] - pull * parameters[self.first + 2 + flat_index];
            hyperparameter_slopes[0] += log_amplitude_slope;
            hyperparameter_slopes[1] += log_amplitude_slope * lengthscale_effect;
        }
        for (row, column) in pairs(self.waves.len()) {
            let copies = if row == column { 1.0 } else { 2.0 };
            let slope = copies * (residuals[row] * residuals[column] - precision[(row, column)]);
            let sums = hyperparameter_slopes.iter_mut().zip(covariances);
            sums.for_each(|(sum, covariance)| *sum += slope * covariance[(row, column)]);
        }
        add_scaled(&mut parameter_slopes[self.first..], 1.0, &hyperparameter_slopes);

        // The derivative in m is `residuals - pulls`, which passes to the coefficients and the
        // baseline.
        let mut baseline_slope = 0.0;
        for (terms, slope) in self.terms.iter().zip((residuals - &pulls).iter()) {
            add_scaled(parameter_slopes, *slope, &terms[..terms.len() - 1]);
            baseline_slope += slope * terms[terms.len() - 1];
        }
        ((-pulls).data.into(), baseline_slope)
    }

    /// Finds the amplitudes and `S^-1`. Returns the log determinant of S, which is NaN if the
    /// amplitudes are too large for the arithmetic.
    fn find_precision(&mut self, parameters: &[f64]) -> f64 {
        let (Evaluation { spectrum, covariances, precision, .. }, blocks) =
            (&mut self.last, self.waves.len());
        // `find_spectrum` takes the squared frequencies, and replaces them by the amplitudes.
        spectrum.amplitudes.clone_from(&self.slow.squares);
        self.basis.find_spectrum(&parameters[self.first..], spectrum);
        let variances: Vec<f64> = spectrum.amplitudes.iter().map(|x| x * x).collect();
        let slopes: Vec<f64> =
            variances.iter().zip(&spectrum.log_slopes).map(|(a, b)| a * b).collect();
        *covariances = [(); 2].map(|()| DMatrix::zeros(blocks, blocks));
        for (pair, products) in pairs(blocks).zip(self.products.chunks(variances.len())) {
            covariances[0][pair] = dot(products, &variances);
            covariances[1][pair] = dot(products, &slopes);
        }
        let factor = (&covariances[0] + DMatrix::identity(blocks, blocks)).cholesky();
        let failure = || (DMatrix::zeros(blocks, blocks), f64::NAN);
        let (inverse, log_determinant) =
            factor.map_or_else(failure, |factor| (factor.inverse(), factor.ln_determinant()));
        *precision = inverse;
        log_determinant
    }

    /// Picks the slow waves' entries from a vector that has one for every wave.
    fn slow_part<'b>(&'b self, waves: &'b [f64]) -> impl Iterator<Item = f64> + 'b {
        self.slow.flat_indices.iter().map(|&flat_index| waves[flat_index])
    }

    /// The mean m of the data, which comes from the terms of the design and the baseline.
    fn data_mean(&self, parameters: &[f64], log_baseline: f64) -> DVector<f64> {
        DVector::from_fn(self.terms.len(), |block, _| {
            let (terms, weight) = self.terms[block].split_at(self.terms[block].len() - 1);
            dot(terms, parameters) + weight[0] * log_baseline
        })
    }

    /// G times a value for each slow wave.
    fn g_times(&self, values: impl Iterator<Item = f64>) -> DVector<f64> {
        let mut scaled: Vec<f64> = values.collect();
        self.scale_by_amplitudes(&mut scaled);
        DVector::from_fn(self.waves.len(), |block, _| dot(&self.waves[block], &scaled))
    }

    /// `G'` times a value for each block.
    fn g_transposed_times(&self, values: &DVector<f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.slow.flat_indices.len()];
        self.waves.iter().zip(values).for_each(|(row, &value)| add_scaled(&mut sums, value, row));
        self.scale_by_amplitudes(&mut sums);
        sums
    }

    /// Multiplies a value for each slow wave by that wave's amplitude.
    fn scale_by_amplitudes(&self, values: &mut [f64]) {
        let amplitudes = &self.last.spectrum.amplitudes;
        for run in values.chunks_mut(amplitudes.len()) {
            run.iter_mut().zip(amplitudes).for_each(|(value, amplitude)| *value *= amplitude);
        }
    }
}

/// The row and column of each entry in a square matrix's lower triangle, with the diagonal.
fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)))
}
