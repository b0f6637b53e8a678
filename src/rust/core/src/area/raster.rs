//! The free area on a raster: an image of the probability of survival, on which each survivor
//! stamps its kernel in turn.
//!
//! A *survivor* is a point that no older point deleted, and its *shadow* is the region in which it
//! may delete. To *stamp* a shadow is to multiply each pixel by the probability of escaping it. The
//! *free area* is the integral of the image, weighted by any `weights`, which give the intensity
//! relative to its baseline. A stamp *closes* what it takes from the free area. The *exposure* is
//! the free area's integral over the birth times, from 0 to 1.
//!
//! Each pixel takes the probability at its centre, except that the rim of a disc is blurred over
//! the width of one pixel. The result is approximate, so a raster serves only for proposals that an
//! exact Metropolis-Hastings step then corrects.
//!
//! If the pattern goes on beyond the window, the sampler keeps latent survivors in a margin round
//! it, called the *band*. The exposure then has a second part. That part counts the band's events
//! that would both survive and delete an observed point. It is computed as the band's exposure,
//! less the exposure that the band would have if every observed point were older than all its
//! events. This is a further approximation if two points' shadows on each other differ.

use wide::f32x4;

use super::pixels::{PixelPiece, Pixels, PADDING};
use crate::base::interrupt::poll;
use crate::geometry::{Cuboid, Point, Region, Weights, Window};
use crate::model::{Kernel, PatternModel, Shadow, Survivor};
use crate::state::{Configuration, Survival};

/// A survivor in the window or in its band.
#[derive(Clone, Copy)]
pub struct Birth<'a, const D: usize> {
    pub location: Point<D>,
    pub time: f64,
    /// What the survivor's shadows depend on: its type, and any latent radius, marks and
    /// covariates.
    pub survivor: Survivor<'a>,
    pub is_in_window: bool,
}

/// The survivors and the kernel that delete the events of one type.
pub struct History<'a, const D: usize> {
    window: &'a Region<D>,
    kernel: &'a Kernel,
    /// The type that is deleted.
    type_index: usize,
    /// The survivors, oldest first.
    births: &'a [Birth<'a, D>],
    /// A bound on the radii of the shadows that the survivors in the window cast on this type.
    reach: f64,
}

/// The window or its band.
struct RegionImage {
    /// The region cut into pieces, each within one pixel of this raster and one pixel of the
    /// weights.
    pieces: Vec<PixelPiece>,
    /// The integral of the relative intensity over the overlap of the region with each pixel, in
    /// the raster's unit.
    image: Vec<f32>,
}

/// For each pixel of a raster, its *free time*: the integral over time of the probability of
/// survival.
pub struct FreeTimes {
    /// The image for the window, and the image for the band's part of the exposure. The second is a
    /// difference of two free times, and is empty if there is no band.
    pub images: [Vec<f32>; 2],
}

/// The raster of one type of one pattern.
pub struct RasterArea {
    pixels: Pixels,
    window: RegionImage,
    band: Option<RegionImage>,
    /// The weighted volume that a value of one in an image stands for: a pixel's volume times the
    /// largest weight.
    unit: f64,
    /// The weighted volume of the window.
    whole: f64,
    /// What the stamps so far have left of an image.
    left: Vec<f32>,
}

impl RegionImage {
    /// Fills the image, which has this number of `pixels`, from the pieces and their weights.
    fn weigh(&mut self, pixels: usize, weights: Option<&Weights>, unit: f64) {
        poll(self.pieces.len());
        self.image.clear();
        self.image.resize(pixels + PADDING, 0.0);
        for piece in &self.pieces {
            self.image[piece.pixel as usize] += (weight_of(piece, weights) / unit) as f32;
        }
    }
}

/// A piece's volume times the weight on it.
#[inline]
fn weight_of(piece: &PixelPiece, weights: Option<&Weights>) -> f64 {
    piece.volume * weights.map_or(1.0, |weights| weights.values()[piece.trend_pixel as usize])
}

impl RasterArea {
    /// The raster for one type of a pattern. `points` is the number of points in all the model's
    /// patterns, and a larger number gives finer pixels.
    pub fn new<const D: usize>(
        pattern: &PatternModel<D>,
        type_index: usize,
        kernel: &Kernel,
        points: usize,
    ) -> Self {
        let (pixels, model) =
            (Pixels::new(pattern, type_index, kernel, points), &pattern.types[type_index]);
        let window = &model.pattern.window;
        let part =
            |region, hole| RegionImage { pieces: pixels.pieces(region, hole), image: Vec::new() };
        let band = model.band.as_ref().map(|band| part(&band.region, Some(window)));
        Self { window: part(window, None), band, pixels, unit: 0.0, whole: 0.0, left: Vec::new() }
    }

    /// Sets the relative intensity on the window and any band. Call this before [`Self::along`] and
    /// [`Self::exposure`].
    pub fn weigh(&mut self, weights: Option<&Weights>) {
        if weights.is_none() && !self.window.image.is_empty() {
            return;
        }
        let raster = &self.pixels.raster;
        self.unit = raster.step.iter().product::<f64>() * weights.map_or(1.0, |w| w.largest);
        for part in [&mut self.window].into_iter().chain(&mut self.band) {
            part.weigh(raster.pixels(), weights, self.unit);
        }
        self.whole = self.unit * self.window.image.iter().copied().map(f64::from).sum::<f64>();
    }

    /// Stamps a shadow on the pixels of `left` that are `within` a box, and returns the weighted
    /// volume that it closes.
    fn close<const D: usize>(
        &mut self,
        location: &Point<D>,
        shadow: &Shadow,
        within: &Cuboid<D>,
    ) -> f64 {
        let mut closed = f32x4::ZERO;
        self.pixels.stamp(&mut self.left, (location, shadow), within, |_, lost| closed += lost);
        self.unit * f64::from(closed.reduce_add())
    }

    /// The window's free area after each of 0 to n births. `order` lists the n points of the
    /// `survival` oldest first. Any band is ignored.
    pub fn along<const D: usize>(&mut self, survival: &Survival<D>, order: &[u32]) -> Vec<f64> {
        let Survival { pattern, kernel, shadows, .. } = survival;
        let within = pattern.window.frame().grown(self.pixels.side);
        // Bring the stamps up to date with the kernel's present shapes.
        self.pixels.follow(kernel);
        self.left.clone_from(&self.window.image);
        let (mut free, mut areas) = (self.whole, Vec::with_capacity(order.len() + 1));
        for point in order.iter().map(|&point| point as usize) {
            areas.push(free.max(0.0));
            free -= self.close(&pattern.points[point], &shadows[point], &within);
        }
        areas.push(free.max(0.0));
        areas
    }

    /// The box outside which no pixel need be stamped. It holds the window and, if there is a band,
    /// the shadows of the window's survivors.
    fn marked_box<const D: usize>(&self, history: &History<D>) -> Cuboid<D> {
        let reach = if self.band.is_some() { history.reach } else { 0.0 };
        history.window.frame().grown(reach + self.pixels.side)
    }

    /// The exposure of the window, plus the band's part.
    pub fn exposure<const D: usize>(&mut self, history: &History<D>) -> f64 {
        let within = self.marked_box(history);
        // Stamps some births in turn, and sums the volume that each closes times the time left.
        let closed_time = |area: &mut Self, births: &mut dyn Iterator<Item = (&Birth<D>, f64)>| {
            let of_birth = |(birth, time): (&Birth<D>, f64)| {
                (1.0 - time) * area.close(&birth.location, &history.shadow(birth), &within)
            };
            births.map(of_birth).sum::<f64>()
        };
        self.pixels.follow(history.kernel);
        self.left.clone_from(&self.window.image);
        let mut exposure = self.whole;
        if let Some(band) = &self.band {
            self.left.clone_from(&band.image);
            exposure += closed_time(self, &mut history.observed_first(self.pixels.side));
            let images =
                self.band.iter().flat_map(|band| band.image.iter().zip(&self.window.image));
            self.left
                .iter_mut()
                .zip(images)
                .for_each(|(left, (band, window))| *left = band + window);
        }
        exposure - closed_time(self, &mut history.in_order())
    }

    /// The free times, whose weighted integrals over the window and the band make up
    /// [`Self::exposure`].
    pub fn free_times<const D: usize>(&mut self, history: &History<D>) -> FreeTimes {
        let (within, size) = (self.marked_box(history), self.pixels.raster.pixels() + PADDING);
        self.pixels.follow(history.kernel);
        let free_time = |births: &mut dyn Iterator<Item = (&Birth<D>, f64)>| {
            let (mut left, mut free) = (vec![1.0; size], vec![1.0_f32; size]);
            for (birth, time) in births {
                let cast = (&birth.location, &history.shadow(birth));
                self.pixels.stamp(&mut left, cast, &within, |start, lost| {
                    let lost_time = (lost * (1.0 - time) as f32).to_array();
                    free[start..start + 4].iter_mut().zip(lost_time).for_each(|(x, y)| *x -= y);
                });
            }
            free
        };
        let (mut in_window, mut in_band) = (free_time(&mut history.in_order()), Vec::new());
        if self.band.is_some() {
            in_band = free_time(&mut history.observed_first(self.pixels.side));
            in_band.iter_mut().zip(&in_window).for_each(|(first, real)| *first = real - *first);
        }
        in_window.iter_mut().chain(&mut in_band).for_each(|time| *time = time.clamp(0.0, 1.0));
        FreeTimes { images: [in_window, in_band] }
    }

    /// The free time of the pixel that holds a location.
    #[inline]
    pub fn free_time_at<const D: usize>(
        &self,
        times: &FreeTimes,
        location: &Point<D>,
        in_band: bool,
    ) -> f64 {
        f64::from(times.images[usize::from(in_band)][self.pixels.raster.pixel(location)])
    }

    /// The exact integral of [`Self::free_time_at`] times the weights, over the window or the band.
    pub fn integrate(&self, times: &FreeTimes, weights: Option<&Weights>, in_band: bool) -> f64 {
        let part = if in_band { self.band.as_ref() } else { Some(&self.window) };
        let image = &times.images[usize::from(in_band)];
        let pieces = part.into_iter().flat_map(|part| &part.pieces);
        pieces.map(|piece| weight_of(piece, weights) * f64::from(image[piece.pixel as usize])).sum()
    }

    /// The window's exposure in each pixel of the weights' raster, without the weights themselves.
    pub fn pixel_exposures<const D: usize>(&mut self, history: &History<D>) -> Vec<f64> {
        let [times, _] = self.free_times(history).images;
        let mut exposures = vec![0.0; self.pixels.trend.pixels()];
        for PixelPiece { pixel, trend_pixel, volume } in &self.window.pieces {
            exposures[*trend_pixel as usize] += volume * f64::from(times[*pixel as usize]);
        }
        exposures
    }
}

impl<'a, const D: usize> History<'a, D> {
    /// `observed` holds the observed points with the kernel, and `births` all survivors, oldest
    /// first.
    pub fn new(
        observed: &'a Configuration<D>,
        type_index: usize,
        births: &'a [Birth<'a, D>],
    ) -> Self {
        let (window, kernel) = (&observed.observed.window, &observed.kernel);
        Self { window, kernel, type_index, births, reach: observed.shadows[type_index].largest }
    }

    #[inline]
    fn shadow(&self, birth: &Birth<D>) -> Shadow {
        self.kernel.shadow(&birth.survivor, self.type_index)
    }

    /// Each birth with its time, oldest first.
    fn in_order(&self) -> impl Iterator<Item = (&'a Birth<'a, D>, f64)> {
        self.births.iter().map(|birth| (birth, birth.time))
    }

    /// The births with their times, if all those in the window came at time zero. Those too deep
    /// inside a box-shaped window to affect the band are left out. Stamps reach up to a `margin`
    /// beyond their shadows.
    fn observed_first(&self, margin: f64) -> impl Iterator<Item = (&'a Birth<'a, D>, f64)> {
        let frame = self.window.frame();
        let (is_box, inner) =
            (self.window.volume() >= frame.volume(), frame.grown(-self.reach - 2.0 * margin));
        let is_near = move |birth: &&Birth<D>| !(is_box && inner.contains(&birth.location));
        let observed = self.births.iter().filter(|birth| birth.is_in_window).filter(is_near);
        let unseen = self.in_order().filter(|(birth, _)| !birth.is_in_window);
        observed.map(|birth| (birth, 0.0)).chain(unseen)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::numeric::sort_by_number;
    use crate::base::random::{stream, uniform};
    use crate::model::{Intensity, PixelIntensity, Prior, TypeModel, UnseenTerms, DISC};
    use crate::state::{PatternCache, TypeState};
    use crate::testing::{any_pattern, kernel_at, region_of, seeded, trend_over};

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_exposure_is_the_integral_of_the_free_times(
            pattern in any_pattern(),
            radius in 0.05..1.5,
            prob in 0.0..=1.0,
            slope in -2.0..2.0,
            has_trend in any::<bool>(),
            is_open in any::<bool>(),
            seed in any::<u64>(),
        ) {
            let (frame, mut rng) = (pattern.window.frame().grown(0.7), stream(seed, 0));
            let intensity = if has_trend {
                trend_over(&frame, &pattern)
            } else {
                Intensity::Constant(Prior::at(1.0))
            };
            let mut model = TypeModel::new(pattern, intensity);
            if is_open {
                model.add_band(region_of(&frame), UnseenTerms::default()).unwrap();
            }
            let whole = PatternModel::new(vec![model]).unwrap();
            let model = &whole.types[0];
            let (window, kernel) = (&model.pattern.window, kernel_at(&DISC, &[radius, prob]));
            let (mut state, mut cache) = (
                TypeState::new(model.pattern.len(), kernel, stream(seed, 1)),
                PatternCache::default(),
            );
            state.trend_parameters = vec![slope];
            let view = cache.views(&whole, [&mut state]).remove(0);
            let mut wide_weights = view.weights().cloned();
            if let Some(Intensity::Gridded(gridded)) =
                model.band.as_ref().map(|band| &band.intensity)
            {
                PixelIntensity::default().weigh(gridded, &[slope], &mut wide_weights);
            }

            let survivor = Survivor { type_index: 0, radius, terms: &[] };
            let observed = model.pattern.points.iter().zip(&view.state.times);
            let mut births: Vec<_> = observed
                .map(|(&location, &time)| Birth { location, time, survivor, is_in_window: true })
                .collect();
            for _ in 0..if is_open { 20 } else { 0 } {
                let (location, time) = (model.region().draw(&mut rng), uniform(&mut rng));
                births.extend((!window.contains(&location)).then_some(Birth {
                    location,
                    time,
                    survivor,
                    is_in_window: false,
                }));
            }
            sort_by_number(&mut births, |birth| birth.time);
            let (survivors, weights) =
                (Configuration::from_sole_type(&view), wide_weights.as_ref());
            let history = History::new(&survivors, 0, &births);
            let mut area = RasterArea::new(&whole, 0, &survivors.kernel, 0);
            area.weigh(weights);

            let volume = weights.map_or(model.region().volume(), |weights| weights.total);
            let pieces = |part: &RegionImage| {
                part.pieces.iter().map(|piece| weight_of(piece, weights)).sum::<f64>()
            };
            prop_assert!((pieces(&area.window) - view.weighted_area()).abs() < 1e-9 * volume);
            prop_assert!(
                (pieces(&area.window) + area.band.as_ref().map_or(0.0, pieces) - volume).abs()
                    < 1e-9 * volume
            );

            // The images have single precision.
            let times = area.free_times(&history);
            let integral =
                area.integrate(&times, weights, false) + area.integrate(&times, weights, true);
            let exposure = area.exposure(&history);
            prop_assert!(
                (exposure - integral).abs() < 1e-5 * volume,
                "{exposure} is not {integral}."
            );
        }
    }
}
