//! Verner's pair of orders 9 and 8, with the coefficients from the crate `differential-equations`.
//!
//! That crate's own loop also takes ten stages for dense output in every step, and multiplies by the tableau's zeros.
//! This one does neither, and makes each stage in one pass over the state.

use differential_equations::tableau::ButcherTableau;

use crate::problems::FirstOrder;
use crate::protocol::Request;

const STAGES: usize = 16;
/// Above any run that counts.
const MAX_ATTEMPTS: u32 = 5_000_000;

/// For each stage, the first after stage 0 that it uses. The weights begin at `FIRST_WEIGHT`.
const FIRST_USED: [usize; STAGES] = [1, 1, 1, 2, 2, 3, 3, 5, 5, 5, 5, 5, 5, 5, 5, 5];
const FIRST_WEIGHT: usize = 7;

/// One component of the sum of the `slopes` 0 and `first..end`, each times its factor.
#[inline(always)]
fn combine<const D: usize>(
    factors: &[f64; STAGES],
    slopes: &[[f64; D]],
    [first, end]: [usize; 2],
    at: usize,
) -> f64 {
    (first..end).fold(factors[0] * slopes[0][at], |sum, j| {
        factors[j].mul_add(slopes[j][at], sum)
    })
}

/// For a problem of `N` coordinates, so `D` = 2`N` components.
pub fn run<P: FirstOrder<N>, const N: usize, const D: usize>(
    request: &Request,
) -> Option<Vec<f64>> {
    let Request { end, tolerance, .. } = *request;
    let tableau = ButcherTableau::<f64, STAGES, 26>::rkv989e();
    let rows: [[f64; STAGES]; STAGES] =
        std::array::from_fn(|i| std::array::from_fn(|j| tableau.a[i][j]));
    let lower = tableau.bh?;
    let gaps = std::array::from_fn(|j| tableau.b[j] - lower[j]);
    let mut memory = vec![0.0; (STAGES + 2) * D];
    let [y, point, slopes @ ..] = memory.as_chunks_mut::<D>().0 else {
        return None;
    };
    let (mut y, mut point, slopes) = (y, point, &mut slopes[..STAGES]);
    y.copy_from_slice(&request.y0);
    P::slope(y, &mut slopes[0]);
    let (mut t, mut h, mut last_error) = (0.0, 1e-6 * end, 1e-4_f64);
    for _ in 0..MAX_ATTEMPTS {
        let arrives = h >= end - t;
        // A size that the time can show, so that no rounding of it adds up.
        h = if arrives { end - t } else { (t + h) - t };
        macro_rules! stages {
            ($($i:literal)*) => {$(
                for at in 0..D {
                    point[at] = combine(&rows[$i], slopes, [FIRST_USED[$i], $i], at).mul_add(h, y[at]);
                }
                P::slope(point, &mut slopes[$i]);
            )*};
        }
        stages!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        let mut squares = [0.0; 8];
        for first in (0..D).step_by(squares.len()) {
            for (at, square) in (first..D).zip(&mut squares) {
                let sum = |weights| combine(weights, slopes, [FIRST_WEIGHT, STAGES], at);
                point[at] = sum(&tableau.b).mul_add(h, y[at]);
                *square += (sum(&gaps) / (1.0 + y[at].abs())).powi(2);
            }
        }
        let error = h * (squares.iter().sum::<f64>() / D as f64).sqrt() / tolerance;
        // A proportional-integral controller, which rejects few steps.
        let mut factor = 0.9 * error.powf(-0.7 / 9.0);
        if error <= 1.0 {
            if arrives {
                return Some(point.to_vec());
            }
            (t, y, point) = (t + h, point, y);
            P::slope(y, &mut slopes[0]);
            factor *= last_error.powf(0.4 / 9.0);
            last_error = error.max(1e-4);
        }
        h *= if factor > 0.2 { factor.min(10.0) } else { 0.2 };
    }
    None
}
