//! Divides the pixels that hold events into compact blocks, by the splits of a k-d tree. The update
//! of a Gaussian field draws one auxiliary observation of the field's mean over each block.

use crate::geometry::{Point, Raster};

/// A pixel with some events.
#[derive(Clone, Copy)]
pub struct OccupiedPixel {
    /// The pixel's index in the raster.
    pub pixel: usize,
    /// The number of events in the pixel.
    pub events: f64,
    centre: Point<3>,
}

/// A set of pixels, with the total number of their events. Each event counts as lying at the centre
/// of its pixel. Locations have three coordinates whatever the pattern's dimension.
pub struct PixelBlock {
    pub pixels: Vec<OccupiedPixel>,
    pub events: f64,
    /// The events' mean location, and their sum of squares about it along each axis.
    mean: Point<3>,
    squares: [f64; 3],
}

impl PixelBlock {
    fn new(pixels: Vec<OccupiedPixel>) -> Self {
        let sum = |term: &dyn Fn(&Point<3>) -> f64| {
            pixels.iter().map(|pixel| pixel.events * term(&pixel.centre)).sum::<f64>()
        };
        let events = sum(&|_| 1.0);
        let mean = [0, 1, 2].map(|axis| sum(&|centre| centre[axis]) / events);
        let squares = [0, 1, 2].map(|axis| sum(&|centre| (centre[axis] - mean[axis]).powi(2)));
        Self { pixels, events, mean, squares }
    }

    /// The sum of the events' squared distances from their mean location.
    fn scatter(&self) -> f64 {
        self.squares.iter().sum()
    }

    /// Splits the block at its mean, along the axis with the largest sum of squares. Returns None
    /// if one half would be empty, as for a single pixel.
    fn split(&self) -> Option<[Self; 2]> {
        let axis = (0..3).max_by(|&a, &b| self.squares[a].total_cmp(&self.squares[b]))?;
        let (below, above): (Vec<_>, Vec<_>) =
            self.pixels.iter().partition(|pixel| pixel.centre[axis] < self.mean[axis]);
        (!below.is_empty() && !above.is_empty()).then(|| [below, above].map(Self::new))
    }
}

/// Returns up to `most` blocks, given the `counts` of events in the pixels. The block with the most
/// scatter is split first.
pub fn find_blocks(raster: &Raster, counts: &[f64], most: usize) -> Vec<PixelBlock> {
    let occupied = counts.iter().enumerate().filter(|(_, &events)| events > 0.0);
    let pixels: Vec<_> = occupied
        .map(|(pixel, &events)| OccupiedPixel { pixel, events, centre: raster.centre(pixel) })
        .collect();
    let mut blocks = if pixels.is_empty() { Vec::new() } else { vec![PixelBlock::new(pixels)] };
    while blocks.len() < most {
        let widest = blocks.iter_mut().max_by(|a, b| a.scatter().total_cmp(&b.scatter()));
        let Some(([first, second], widest)) =
            widest.and_then(|block| Some((block.split()?, block)))
        else {
            break;
        };
        *widest = first;
        blocks.push(second);
    }
    blocks
}
