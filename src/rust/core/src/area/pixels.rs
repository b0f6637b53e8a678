//! The pixels on which the free area is approximated, and the stamping of one shadow on them.
//!
//! The *free area* is the integral over the window of the probability that a new point would
//! survive the points born so far. A point's *shadow* is the region in which it may delete. To
//! *stamp* a shadow is to multiply each pixel by the probability of surviving it.
//!
//! A *band* is the margin of latent points round a window beyond which the pattern goes on. The
//! *trend* is the intensity relative to its baseline, which is constant on the pixels of a raster
//! of its own. An *image* has one value for each pixel of [`Pixels::raster`].

use wide::{f32x4, CmpLt};

use super::stamp::Stamp;
use crate::base::interrupt::poll;
use crate::geometry::{Cuboid, Point, Raster, Region, Window};
use crate::model::{Intensity, Kernel, PatternModel, Shadow};

/// The number of pixels along the typical distance between neighbouring points, in one, two and
/// three dimensions, if all the patterns together have up to [`FEW_POINTS`]. More points get finer
/// pixels, since their errors add up.
const PIXELS_PER_SPACING: [f64; 3] = [24.0, 4.0, 3.5];
const FEW_POINTS: f64 = 100.0;
/// Moves that use these pixels are corrected by an exact Metropolis-Hastings step. One such step
/// serves all the patterns of a model if they have up to this many points together, so the pixels
/// must be fine enough for that many.
pub const POINTS_PER_EXACT_STEP: f64 = 2000.0;
/// The pixels are kept large enough that about this many, at most, cover the bounding box.
const MAX_PIXELS: f64 = 3e6;
/// If the window, with any band, fills less than this fraction of its bounding box, the pixels are
/// made larger, so that the box has no more of them than it would at this fraction.
const THIN: f64 = 0.125;
/// No value of an image falls below this, because denormal numbers are slow.
const LEAST: f32 = 1e-20;
/// An image has this many spare values, so that four can be read from any pixel.
pub const PADDING: usize = 3;

/// A piece of a region that lies within one `pixel` of [`Pixels::raster`], and within one pixel of
/// the trend.
pub struct PixelPiece {
    pub pixel: u32,
    pub trend_pixel: u32,
    pub volume: f64,
}

/// The pixels that cover a window and any band, in up to three dimensions.
pub struct Pixels {
    /// The pixels on which shadows are stamped.
    pub raster: Raster,
    /// A finer raster, each of whose pixels lies within one pixel of `raster` and one of `trend`.
    fine: Raster,
    /// The trend's raster, which is a single pixel unless the intensity is on a grid.
    pub trend: Raster,
    /// The number of pixels per unit of length along each axis.
    per_unit: [f64; 3],
    /// The geometric mean of a pixel's sides.
    pub side: f64,
    /// The tabulated shape of each kernel in the table of kernels between types.
    stamps: Vec<Stamp>,
}

impl Pixels {
    /// The pixels of one type of a pattern. `all_points` is the number of points in all the
    /// patterns.
    pub fn new<const D: usize>(
        model: &PatternModel<D>,
        type_index: usize,
        kernel: &Kernel,
        all_points: usize,
    ) -> Self {
        let (region, points, root) =
            (model.types[type_index].region(), model.all_types(), 1.0 / D as f64);
        let (frame, mut trend) = (region.frame(), Raster::over(&region.frame()));
        if let Intensity::Gridded(gridded) = &model.types[type_index].intensity {
            trend = gridded.raster;
        }
        // The number of pixels to a point grows as the square root of the number of points that one
        // exact step corrects. The local spacing is the typical distance between neighbours, which
        // is below the mean spacing if a Gaussian field clusters the points.
        let shared = (all_points as f64).min(POINTS_PER_EXACT_STEP);
        let refinement = ((points.len() as f64).max(shared) / FEW_POINTS).max(1.0).powf(0.5 * root);
        let widening = (THIN * frame.volume() / region.volume()).max(1.0).powf(root);
        let side =
            widening * model.local_spacing() / (refinement * PIXELS_PER_SPACING[D.min(3) - 1]);
        let side = side.max((frame.volume() / MAX_PIXELS).powf(root));

        let fine = trend.divided(side);
        let raster = fine.merged(side);
        Self {
            raster,
            fine,
            trend,
            per_unit: raster.step.map(f64::recip),
            side: raster.step.iter().product::<f64>().powf(root),
            stamps: kernel.table().kernels.iter().map(Stamp::new).collect(),
        }
    }

    /// Cuts a region into pieces, leaving out any `hole`, which must lie within the region.
    pub fn pieces<const D: usize>(
        &self,
        region: &Region<D>,
        hole: Option<&Region<D>>,
    ) -> Vec<PixelPiece> {
        let mut volumes = self.fine.coverage(region);
        if let Some(hole) = hole {
            volumes
                .iter_mut()
                .zip(self.fine.coverage(hole))
                .for_each(|(volume, cut)| *volume -= cut);
        }
        let piece = |(fine_pixel, volume): (usize, f64)| {
            let centre: Point<D> = self.fine.centre(fine_pixel);
            let (pixel, trend_pixel) = (self.raster.pixel(&centre), self.trend.pixel(&centre));
            (volume > 0.0).then_some(PixelPiece {
                pixel: pixel as u32,
                trend_pixel: trend_pixel as u32,
                volume,
            })
        };
        volumes.into_iter().enumerate().filter_map(piece).collect()
    }

    /// Updates the stamps to a kernel's estimated shapes. Call this before its shadows are stamped.
    pub fn follow(&mut self, kernel: &Kernel) {
        Stamp::follow(&mut self.stamps, kernel);
    }

    /// Multiplies the pixels of an image that are `within` a box by the probability of escaping a
    /// shadow that is centred on a location. For each run of four pixels along x, `lose` is called
    /// with the index of the first and the amounts by which the four values fall.
    #[inline]
    pub fn stamp<const D: usize>(
        &self,
        image: &mut [f32],
        (location, shadow): (&Point<D>, &Shadow),
        within: &Cuboid<D>,
        mut lose: impl FnMut(usize, f32x4),
    ) {
        let Self { raster, per_unit, side, .. } = self;
        let stamp = &self.stamps[shadow.pair];
        let reach = stamp.reach(shadow, *side);

        // For each axis, the range of pixels to stamp, and the offset of the first one's centre
        // from the location. The number of pixels hardly ever changes from stamp to stamp, which
        // lets the processor predict the loops.
        let (mut ranges, mut offsets) = ([0..1, 0..1, 0..1], [0.0_f32; 3]);
        for k in 0..D.min(3) {
            let index = |x: f64| {
                (((x - raster.low[k]) * per_unit[k] + 0.5) as u32 as usize).min(raster.counts[k])
            };
            let first = index((location[k] - reach).max(within.low[k]));
            let count = (2.0 * reach * per_unit[k]) as u32 as usize + usize::from(reach > 0.0);
            ranges[k] = first..(first + count).min(index(within.high[k]));
            offsets[k] = (raster.coordinate(k, f64::from(first as u32) + 0.5) - location[k]) as f32;
        }

        let ([columns, rows, layers], deletes) = (ranges, stamp.deletes(shadow, *side));
        let step = |k: usize| raster.step[k] as f32;
        // The squared offset along an axis of the centre that is this many pixels past the first.
        let along = |k: usize, pixels: usize| (offsets[k] + pixels as u32 as f32 * step(k)).powi(2);
        let mut lanes = f32x4::new([0.0, 1.0, 2.0, 3.0]);
        poll(columns.len() * rows.len() * layers.len());
        for x in columns.clone().step_by(4) {
            let offset = offsets[0] + lanes * step(0);
            let is_within = lanes.cmp_lt(f32x4::splat(columns.len() as u32 as f32));
            // The squared offsets along x. A lane past the last column is put infinitely far away,
            // so that it loses nothing.
            let across = is_within.blend(offset * offset, f32x4::splat(f32::INFINITY));
            for (layer, z) in layers.clone().enumerate() {
                let across = if D > 2 { across + along(2, layer) } else { across };
                let first = (z * raster.counts[1] + rows.start) * raster.counts[0] + x;
                for row in 0..rows.len() {
                    let start = first + row * raster.counts[0];
                    let pixels = &mut image[start..start + 4];
                    let before = f32x4::new([pixels[0], pixels[1], pixels[2], pixels[3]]);
                    let lost = before * deletes(across + along(1, row));
                    lose(start, lost);
                    pixels
                        .copy_from_slice(&(before - lost).fast_max(f32x4::splat(LEAST)).to_array());
                }
            }
            lanes += f32x4::splat(4.0);
        }
    }
}
