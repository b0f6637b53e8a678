//! Gauss-Legendre quadrature over an interval, with as few nodes as the integrand allows.

/// The two-node rule on (-1, 1) has its nodes at plus and minus this number, `1 / sqrt(3)`.
const NODE: f64 = 0.577_350_269_189_625_8;
/// The nodes of the three-node rule on (0, 1), each with its weight.
const NODES: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// The number of panels of the three-node rule in each `length_scale` of [`integrate`].
pub const PANELS: f64 = 4.0;

/// The integral of a function over an interval. `degree` is the function's degree if it is a
/// polynomial, and up to degree three the result is exact. Otherwise the interval is cut into equal
/// panels, whose number is set by `length_scale`, the distance over which the function changes
/// appreciably.
#[inline]
pub fn integrate(
    function: impl Fn(f64) -> f64,
    [from, to]: [f64; 2],
    degree: Option<usize>,
    length_scale: f64,
) -> f64 {
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    match degree {
        Some(0 | 1) => return 2.0 * half * function(middle),
        Some(2 | 3) => {
            return half * (function(middle - NODE * half) + function(middle + NODE * half));
        }
        _ => {}
    }
    let panels = (PANELS * (to - from) / length_scale) as u32 + 1;
    let (width, mut sum) = ((to - from) / f64::from(panels), 0.0);
    for panel in 0..panels {
        for (node, weight) in NODES {
            sum += weight * function(from + width * (f64::from(panel) + node));
        }
    }
    width * sum
}
