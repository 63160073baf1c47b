//! A two-scale rule's phases are no times: there f sees only the slow time of each node. So a long step is
//! refused if f varies with t faster than a polynomial through those times could.

use core::f64::consts::PI;

use super::driver::Driver;
use super::engine::{Engine, PathOf};
use crate::Error;
use crate::basics::{carve, convert};
use crate::number::{Len, larger};
use crate::sweeps::general::OdeSystem;

/// The most that the highest Chebyshev coefficients may be of the variation.
const SMOOTH: f64 = 1e-3;

impl<E: Engine> Driver<E> {
    pub const IS_AUTONOMOUS: bool =
        matches!(E::Equations::PROPERTIES, Some(properties) if properties.is_autonomous);

    /// Looks at f over the next step of size `h`, at the present state. The two-scale rule has `slow` nodes.
    #[cold]
    #[inline(never)]
    pub(super) fn refuse_fast_forcing(
        &mut self,
        path: &mut PathOf<E>,
        slow: usize,
        h: f64,
    ) -> Result<(), Error> {
        if Self::IS_AUTONOMOUS {
            return Ok(());
        }
        let time = path.clock.time();
        let len = path.state.hi.len();
        let degree = slow + 1;
        path.stats.evaluations += degree as u64 + 1;
        self.scratch.has_factors &= E::Dim::N > 0;
        let is_fast = self.scratch.lend(|mut scratch| {
            let [y, f, first, variation, top, next] =
                [(); 6].map(|()| carve::<f64>(&mut scratch, len));
            convert(&path.state.hi, y);
            [&mut *variation, top, next]
                .into_iter()
                .for_each(|sums| sums.fill(0.0));
            for k in 0..=degree {
                let x = libm::cos(PI * k as f64 / degree as f64);
                self.equations.slope::<E::Dim>(
                    self.layout,
                    time + h * (1.0 - x) / 2.0,
                    y,
                    f,
                    scratch,
                );
                if k == 0 {
                    first.copy_from_slice(f);
                }
                let weight = [2.0, -2.0][k % 2] / (degree << usize::from(k == degree)) as f64;
                for at in 0..len {
                    let change = f[at] - first[at];
                    variation[at] = larger(change.abs(), variation[at]);
                    (top[at], next[at]) =
                        (top[at] + weight * change, next[at] + weight * x * change);
                }
            }
            let rounding = 16.0 * self.settings.epsilon;
            (0..len).any(|at| {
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
