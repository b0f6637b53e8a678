//! Gauss-Legendre quadrature over a stretch of a train.

/// The positive one of Gauss's two nodes on (-1, 1).
const NODE: f64 = 0.577_350_269_189_625_8;
/// Gauss's three nodes on (0, 1), with their weights.
const NODES: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// The panels of the three-node rule in each `length` of [`integrate`].
pub const PANELS: f64 = 4.0;

/// The integral of a function over an interval. `degree` is the function's degree if it is a
/// polynomial. Otherwise `length` is the distance over which the function changes.
#[inline]
pub fn integrate(
    function: impl Fn(f64) -> f64,
    [from, to]: [f64; 2],
    degree: Option<usize>,
    length: f64,
) -> f64 {
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    match degree {
        Some(0 | 1) => return 2.0 * half * function(middle),
        Some(2 | 3) => {
            return half * (function(middle - NODE * half) + function(middle + NODE * half));
        }
        _ => {}
    }
    let panels = (PANELS * (to - from) / length) as u32 + 1;
    let (width, mut sum) = ((to - from) / f64::from(panels), 0.0);
    for panel in 0..panels {
        for (node, weight) in NODES {
            sum += weight * function(from + width * (f64::from(panel) + node));
        }
    }
    width * sum
}
