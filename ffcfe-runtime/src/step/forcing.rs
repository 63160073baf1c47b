//! On a long step f sees only the slow time of each node, and not its phase. So such a step is
//! refused if f varies with t faster than a polynomial through those times could.

use core::f64::consts::PI;

use super::solver::StageSolver;
use super::trajectory::Trajectory;
use crate::Error;
use crate::number::larger;

/// The most that the highest Chebyshev coefficients may be of the variation.
const SMOOTH: f64 = 1e-3;

impl StageSolver<'_> {
    /// Looks at f over the next step of size `h`, at the present state. The rule has `slow` distinct times.
    #[cold]
    pub(super) fn refuse_fast_forcing(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        slow: usize,
        h: f64,
    ) -> Result<(), Error> {
        let (time, y) = (trajectory.status.clock.time(), trajectory.vectors.y());
        let (degree, rounding) = (slow + 1, 16.0 * self.limits.epsilon);
        trajectory.status.stats.evaluations += degree as u64 + 1;
        let is_fast = self.with_slope(y.len(), |slope, [f, first, variation, top, next]| {
            for sums in [&mut *variation, top, next] {
                sums.fill(0.0);
            }
            for k in 0..=degree {
                let x = libm::cos(PI * k as f64 / degree as f64);
                slope(time + h * (1.0 - x) / 2.0, y, f);
                if k == 0 {
                    first.copy_from_slice(f);
                }
                let weight = [2.0, -2.0][k % 2] / (degree << usize::from(k == degree)) as f64;
                for at in 0..y.len() {
                    let change = f[at] - first[at];
                    variation[at] = larger(change.abs(), variation[at]);
                    top[at] += weight * change;
                    next[at] += weight * x * change;
                }
            }
            (0..y.len()).any(|at| {
                top[at].abs() + next[at].abs() > SMOOTH * variation[at] + rounding * first[at].abs()
            })
        });
        if is_fast {
            Err(Error::FastForcing { time })
        } else {
            Ok(())
        }
    }
}
