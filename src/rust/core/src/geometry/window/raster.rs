//! Rasters of pixels, and integrals of a function w that is constant on each pixel.
//!
//! In the plane the integrals come from Green's theorem. Over a region, the integral of w is that
//! of `G dy` round its boundary, where G is the integral of w along a row from the left. G is
//! linear within a pixel, so a boundary that is cut at the pixels' borders into [`Sliver`]s gives
//! the integral exactly, for any w.

use super::cuboid::{Cuboid, Window};
use super::region::Region;
use crate::base::error::{ensure, Result};
use crate::geometry::point::{resize, Point};

const MAX_PIXELS: usize = 1 << 24;
/// The most parts into which [`Raster::divided`] cuts one side of a pixel.
const MAX_PARTS: f64 = MAX_PIXELS as f64;

/// A grid of equal pixels in up to three dimensions, with `counts` pixels along the axes. An absent
/// axis has one pixel, of unit size. Pixels are numbered along x first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Raster {
    /// The raster's lowest corner.
    pub low: Point<3>,
    /// The side of a pixel along each axis.
    pub step: [f64; 3],
    pub counts: [usize; 3],
    /// The number of axes that are present.
    pub axes: usize,
}

/// A piece of a curve within one pixel.
#[derive(Clone, Copy)]
pub(crate) struct Sliver {
    pub pixel: u32,
    /// The integral of dy.
    pub rise: f64,
    /// The integral of x dy, with x measured from the pixel's left border.
    pub moment: f64,
}

impl Raster {
    pub fn new(low: &[f64], step: &[f64], counts: &[usize]) -> Result<Self> {
        let axes = low.len();
        let placed =
            low.iter().zip(step).all(|(low, step)| *step > 0.0 && (low + step).is_finite());
        let pixels = counts.iter().fold(1_usize, |pixels, &count| pixels.saturating_mul(count));
        let sized = (1..=MAX_PIXELS).contains(&pixels) && [step.len(), counts.len()] == [axes; 2];
        ensure(
            placed && sized && (1..=3).contains(&axes),
            "The grid of the intensity is impossible. It needs one to three axes, pixels of a \
             positive size, and at most 16 million pixels. Try a coarser grid.",
        )?;
        Ok(Self {
            low: resize(low),
            step: std::array::from_fn(|k| step.get(k).copied().unwrap_or(1.0)),
            counts: std::array::from_fn(|k| counts.get(k).copied().unwrap_or(1)),
            axes,
        })
    }

    /// A raster whose single pixel is a box of up to three dimensions.
    pub fn over<const D: usize>(frame: &Cuboid<D>) -> Self {
        let step = std::array::from_fn(|k| if k < D { frame.side(k) } else { 1.0 });
        Self { low: resize(&frame.low), step, counts: [1; 3], axes: D }
    }

    /// Cuts each pixel into equal smaller pixels, whose sides are near `side`.
    pub fn divided(mut self, side: f64) -> Self {
        for k in 0..self.axes {
            let parts = (self.step[k] / side).round().clamp(1.0, MAX_PARTS);
            self.step[k] /= parts;
            self.counts[k] *= parts as usize;
        }
        self
    }

    /// Joins whole blocks of pixels into pixels whose sides are near `side`. The last pixel along
    /// an axis may overhang.
    pub fn merged(mut self, side: f64) -> Self {
        for k in 0..self.axes {
            let parts = (side / self.step[k]).round().clamp(1.0, self.counts[k] as f64);
            self.step[k] *= parts;
            self.counts[k] = self.counts[k].div_ceil(parts as usize);
        }
        self
    }

    /// The centre of the pixel with this index.
    #[inline]
    pub fn centre<const D: usize>(&self, mut pixel: usize) -> Point<D> {
        std::array::from_fn(|k| {
            let index = pixel % self.counts[k];
            pixel /= self.counts[k];
            self.coordinate(k, index as f64 + 0.5)
        })
    }

    /// The number of pixels.
    pub fn pixels(&self) -> usize {
        self.counts.iter().product()
    }

    /// A coordinate's distance from the raster's low corner, in pixels.
    #[inline]
    fn in_pixels(&self, axis: usize, x: f64) -> f64 {
        (x - self.low[axis]) / self.step[axis]
    }

    /// The inverse of [`Self::in_pixels`].
    #[inline]
    pub fn coordinate(&self, axis: usize, in_pixels: f64) -> f64 {
        self.low[axis] + in_pixels * self.step[axis]
    }

    /// The index along one axis of the pixel nearest to a coordinate.
    #[inline]
    pub fn index(&self, axis: usize, x: f64) -> usize {
        (self.in_pixels(axis, x) as u32 as usize).min(self.counts[axis] - 1)
    }

    /// The index of the pixel nearest to a point.
    #[inline]
    pub fn pixel<const D: usize>(&self, point: &Point<D>) -> usize {
        (0..D.min(3)).rev().fold(0, |pixel, k| pixel * self.counts[k] + self.index(k, point[k]))
    }

    /// Interpolates multilinearly between `values` at the pixels' centres. From the outermost
    /// centres to the raster's border the result is extrapolated, and beyond the border it is
    /// constant.
    pub fn interpolate(&self, values: &[f64], point: &Point<3>) -> f64 {
        // For each axis, the indices of the two nearest centres, each with its weight.
        let [xs, ys, zs] = [0, 1, 2].map(|k| {
            let last = self.counts[k] - 1;
            let in_pixels = (self.in_pixels(k, point[k]) - 0.5).clamp(-0.5, last as f64 + 0.5);
            let below = (in_pixels as usize).min(last.saturating_sub(1));
            let fraction = in_pixels - below as f64;
            [(below, 1.0 - fraction), (last.min(below + 1), fraction)]
        });
        let row =
            |j: usize| xs.iter().map(|(i, x)| x * values[i + self.counts[0] * j]).sum::<f64>();
        let layer = |k: usize| ys.iter().map(|(j, y)| y * row(j + self.counts[1] * k)).sum::<f64>();
        zs.iter().map(|&(k, z)| z * layer(k)).sum()
    }

    /// The coordinates along one axis of the borders between pixels that lie strictly between
    /// `from` and `to`.
    #[inline]
    pub fn borders(&self, axis: usize, from: f64, to: f64) -> impl Iterator<Item = f64> + '_ {
        let first = self.in_pixels(axis, from) as usize + 1;
        let last = (self.in_pixels(axis, to) as usize).min(self.counts[axis] - 1);
        let borders = (first..=last).map(move |index| self.coordinate(axis, index as f64));
        borders.filter(move |&border| from < border && border < to)
    }

    /// Makes a sliver in the pixel that holds the point `inner`. The `moment` is passed with x
    /// measured from `origin`, and is converted here to x measured from the pixel's left border.
    #[inline]
    pub(crate) fn sliver(&self, inner: &Point<2>, rise: f64, moment: f64, origin: f64) -> Sliver {
        let pixel = self.pixel(inner);
        let left = self.coordinate(0, (pixel % self.counts[0]) as f64);
        Sliver { pixel: pixel as u32, rise, moment: moment + (origin - left) * rise }
    }

    /// Cuts a straight segment at the pixels' borders, and appends its pieces to the `slivers`.
    pub(crate) fn cut_segment(&self, from: Point<2>, to: Point<2>, slivers: &mut Vec<Sliver>) {
        let at = |fraction: f64| [0, 1].map(|k| from[k] + fraction * (to[k] - from[k]));
        let mut cuts = vec![0.0, 1.0];
        for k in 0..2 {
            let borders = self.borders(k, from[k].min(to[k]), from[k].max(to[k]));
            cuts.extend(borders.map(|border| (border - from[k]) / (to[k] - from[k])));
        }
        cuts.sort_unstable_by(f64::total_cmp);
        slivers.extend(cuts.windows(2).map(|ends| {
            let middle = at(0.5 * (ends[0] + ends[1]));
            self.sliver(&middle, (ends[1] - ends[0]) * (to[1] - from[1]), 0.0, middle[0])
        }));
    }

    /// Sets `sums` to the integral over each pixel of a function that is constant between some
    /// closed curves, and zero outside them all. Each sliver of the curves comes with the
    /// function's jump across it, which is the value on the left of the curve less the value on the
    /// right.
    pub(crate) fn integrate_jumps(
        &self,
        jumps: impl Iterator<Item = (Sliver, f64)>,
        sums: &mut Vec<f64>,
    ) {
        // The buffer holds the moments in its first half, and the rises in its second.
        let pixels = self.pixels();
        sums.clear();
        sums.resize(2 * pixels, 0.0);
        let (moments, rises) = sums.split_at_mut(pixels);
        for (sliver, jump) in jumps {
            moments[sliver.pixel as usize] += jump * sliver.moment;
            rises[sliver.pixel as usize] += jump * sliver.rise;
        }
        for (moments, rises) in moments.chunks_mut(self.counts[0]).zip(rises.chunks(self.counts[0]))
        {
            // A pixel's integral is its own slivers' moments, plus its width times the rises of all
            // the slivers further right in its row.
            let mut to_the_right = 0.0;
            for (moment, rise) in moments.iter_mut().zip(rises).rev() {
                *moment += self.step[0] * to_the_right;
                to_the_right += rise;
            }
        }
        sums.truncate(pixels);
    }

    /// The volume of each pixel that lies in a window.
    pub fn coverage<const D: usize>(&self, window: &Region<D>) -> Vec<f64> {
        let (mut areas, frame) = (vec![1.0], window.frame());
        if let Some(polygon) = window.planar() {
            let mut slivers = Vec::new();
            polygon.edges().iter().for_each(|e| self.cut_segment(e.from, e.to, &mut slivers));
            self.integrate_jumps(slivers.into_iter().map(|sliver| (sliver, 1.0)), &mut areas);
        } else {
            for k in 0..D.min(3) {
                let border =
                    |i: usize| self.coordinate(k, i as f64).clamp(frame.low[k], frame.high[k]);
                let lengths = (0..self.counts[k]).map(|i| border(i + 1) - border(i));
                areas = lengths.flat_map(|side| areas.iter().map(move |a| a * side)).collect();
            }
        }
        let rounding = 1e-9 * self.step.iter().product::<f64>();
        areas.iter_mut().filter(|area| **area < rounding).for_each(|area| *area = 0.0);
        areas
    }
}

/// The function w, which is constant on each pixel, and zero on the pixels that miss the window.
#[derive(Clone)]
pub struct Weights {
    pub raster: Raster,
    values: Vec<f64>,
    /// For each pixel, the value of G at its left border.
    before: Vec<f64>,
    /// The integral over the window.
    pub total: f64,
    /// The largest of the values.
    pub largest: f64,
}

impl Weights {
    /// Weights that are zero everywhere.
    pub fn new(raster: Raster) -> Self {
        let zeros = vec![0.0; raster.pixels()];
        Self { raster, values: zeros.clone(), before: zeros, total: 0.0, largest: 0.0 }
    }

    /// Gives each pixel its value. `coverage` has the volume of each pixel that lies in the window.
    pub fn set(&mut self, values: &[f64], coverage: &[f64]) {
        (self.total, self.largest) = (0.0, 0.0);
        for ((weight, &value), &area) in self.values.iter_mut().zip(values).zip(coverage) {
            *weight = if area > 0.0 { value } else { 0.0 };
            self.total += *weight * area;
            self.largest = self.largest.max(*weight);
        }
        let width = self.raster.counts[0];
        for (before, values) in self.before.chunks_mut(width).zip(self.values.chunks(width)) {
            let mut sum = 0.0;
            for (before, value) in before.iter_mut().zip(values) {
                *before = sum;
                sum += self.raster.step[0] * value;
            }
        }
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub fn at<const D: usize>(&self, point: &Point<D>) -> f64 {
        self.values[self.raster.pixel(point)]
    }

    /// For a raster in one dimension, the integral of w from the raster's start to `x`.
    #[inline]
    pub fn up_to(&self, x: f64) -> f64 {
        let pixel = self.raster.pixel(&[x]);
        self.before[pixel] + self.values[pixel] * (x - self.raster.coordinate(0, pixel as f64))
    }

    /// The integral of `G dy` along a sliver.
    #[inline]
    pub(crate) fn along(&self, sliver: &Sliver) -> f64 {
        let pixel = sliver.pixel as usize;
        self.before[pixel] * sliver.rise + self.values[pixel] * sliver.moment
    }
}
