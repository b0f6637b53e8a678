//! The product of two small dense matrices.
//!
//! A general routine first copies both factors into a blocked layout. For matrices as small as
//! those of a Gaussian process's basis functions along one axis, that takes longer than the
//! arithmetic. The routine here reads the factors in place.

use super::simd::vectorised;

/// The rows and the columns of a tile of the product, whose sums stay in registers.
const TILE: [usize; 2] = [8, 4];

/// Overwrites `product` with `left`, which is `rows` by `inner`, times `right`, which is `inner` by
/// `columns`. Each matrix is a pair of its values, stored by columns, and its stride, which is the
/// distance between the starts of consecutive columns. So a matrix may be a corner of a larger one.
pub fn multiply(
    [rows, inner, columns]: [usize; 3],
    left: (&[f64], usize),
    right: (&[f64], usize),
    product: (&mut [f64], usize),
) {
    let sizes = [rows, inner, columns];
    match (rows >= TILE[0], columns >= TILE[1]) {
        (true, true) => by_tiles::<{ TILE[0] }, { TILE[1] }>(sizes, left, right, product),
        (true, false) => by_tiles::<{ TILE[0] }, 1>(sizes, left, right, product),
        (false, _) => by_tiles::<1, 1>(sizes, left, right, product),
    }
}

/// As [`multiply`], by one `ROWS` by `COLUMNS` tile of the product at a time. Where the tiles do
/// not fit evenly, the last along each side overlaps the one before it, and writes the same values
/// again.
fn by_tiles<const ROWS: usize, const COLUMNS: usize>(
    [rows, inner, columns]: [usize; 3],
    (left, left_stride): (&[f64], usize),
    (right, right_stride): (&[f64], usize),
    (product, stride): (&mut [f64], usize),
) {
    vectorised(
        #[inline(always)]
        || {
            for row in (0..rows).step_by(ROWS).map(|row| row.min(rows - ROWS)) {
                for column in (0..columns).step_by(COLUMNS).map(|at| at.min(columns - COLUMNS)) {
                    let mut factors = [&right[..0]; COLUMNS];
                    for (k, factor) in factors.iter_mut().enumerate() {
                        *factor = &right[(column + k) * right_stride..][..inner];
                    }
                    let mut sums = [[0.0; ROWS]; COLUMNS];
                    for index in 0..inner {
                        let values = &left[row + index * left_stride..][..ROWS];
                        for (sums, factor) in sums.iter_mut().zip(factors) {
                            for (sum, value) in sums.iter_mut().zip(values) {
                                *sum += value * factor[index];
                            }
                        }
                    }
                    for (k, sums) in sums.iter().enumerate() {
                        product[row + (column + k) * stride..][..ROWS].copy_from_slice(sums);
                    }
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    #[test]
    fn the_product_of_two_corners_is_that_of_a_general_routine() {
        let left = DMatrix::from_fn(21, 9, |i, j| ((3 * i + 7 * j) % 11) as f64);
        let right = DMatrix::from_fn(10, 11, |i, j| ((5 * i + j) % 13) as f64);
        for sizes @ [rows, inner, columns] in [[19, 7, 10], [8, 9, 4], [13, 1, 3], [5, 6, 7]] {
            let mut product = DMatrix::zeros(20, 11);
            let mut expected = product.clone();
            let corner = left.view((0, 0), (rows, inner)) * right.view((0, 0), (inner, columns));
            expected.view_mut((0, 0), (rows, columns)).copy_from(&corner);
            let (left, right) = ((left.as_slice(), 21), (right.as_slice(), 10));
            super::multiply(sizes, left, right, (product.as_mut_slice(), 20));
            assert_eq!(product, expected);
        }
    }
}
