//! Hands one step of a fixed-size system to the general solver, with its memory on the stack.

use super::{Core, Field, Pairs, Rows, Scalar, Solved, Stages};
use crate::contract::Method;
use crate::linalg::Complex;
use crate::number::{Arr, Double, Len, N, Real, Times};
use crate::solve::{self, Frame, Pointwise, Preconditioner, Scratch, Slope, Work};
use crate::state::convert;
use crate::step::Settings;
use crate::tables::{Modes, Pair, Tables, View};
use crate::{Error, Stats};

/// The longest array for which Newton's matrices go on the stack. Longer ones only sweep.
const NEWTON_DIM: usize = 64;

impl<F: Field> Core<F> {
    pub(super) fn whole_step(&mut self, t: f64, stats: &mut Stats) -> Result<Solved<F>, Error> {
        let (tables, mut modes) = (self.tables.clone(), self.modes);
        let gamma = self.careful_step((t, self.settings.h), tables.view(), &mut modes, None, stats);
        self.modes = modes;
        Ok(Solved {
            gamma: gamma?,
            basis: self.basis,
        })
    }

    pub(super) fn short_step(
        &mut self,
        t: f64,
        h: f64,
        first: Option<Preconditioner>,
        stats: &mut Stats,
    ) -> Result<Solved<F>, Error> {
        let Settings { omega, cpu, .. } = self.settings;
        let mut tables = Tables::new(Arr::<Pairs<F>, Pair>::default());
        let basis = tables.compute(F::Method::SCHEME, omega, h, cpu)?;
        Ok(Solved {
            gamma: self.careful_step((t, h), tables.view(), &mut None, first, stats)?,
            basis,
        })
    }

    #[inline(never)]
    fn careful_step(
        &mut self,
        (t, h): (f64, f64),
        tables: View<'_>,
        modes: &mut Option<Modes>,
        first: Option<Preconditioner>,
        stats: &mut Stats,
    ) -> Result<Rows<F, f64>, Error> {
        let [mut hi, mut lo, mut middle, mut weights, mut anchor] =
            [Arr::<F::Dim, f64>::default(); 5];
        let [mut gamma, mut residual] = [Rows::<F, f64>::default(); 2];
        let mut points = Arr::<Times<N<4>, F::Dim>, f64>::default();
        let mut column = Arr::<F::Dim, Complex>::default();
        let mut pivots = Rows::<F, usize>::default();
        convert(&self.hi, &mut hi);
        convert(&self.lo, &mut lo);
        let frame = Frame {
            t,
            h,
            tables,
            layout: self.layout(),
            hi: &hi,
            lo: &lo,
        };

        let mut result = Ok(Preconditioner::Standing);
        with_matrices::<F>(&mut |jacobian, factors| {
            let scratch = Scratch {
                points: &mut points,
                jacobian,
                factors,
                column: &mut column,
                pivots: &mut pivots,
            };
            let mut equations = Pointwise {
                field: &mut Widened(&mut self.field),
                epsilon: self.settings.epsilon,
                modes,
                scratch,
            };
            let work = Work {
                gamma: &mut gamma,
                residual: &mut residual,
                middle: &mut middle,
                weights: &mut weights,
                anchor: &mut anchor,
            };
            result = solve::solve(&mut equations, &frame, work, first, &self.settings, stats);
        });
        result?;

        frame.increment(1.0, &gamma, &mut middle, 0..F::Dim::N);
        let (mut new_hi, mut new_lo) = (self.hi, self.lo);
        for at in 0..F::Dim::N {
            Double {
                hi: new_hi[at],
                lo: new_lo[at],
            } = Double::sum(hi[at], middle[at]).rounded::<Scalar<F>>();
        }
        if !new_hi.iter().all(|value| value.to_f64().is_finite()) {
            return Err(Error::NotFinite { time: t });
        }
        (self.start, self.hi, self.lo) = (self.hi, new_hi, new_lo);
        Ok(gamma)
    }
}

type Borrower<'a> = dyn FnMut(&mut [f64], &mut [Complex]) + 'a;

/// Lends room for a Jacobian and its factors, or none if that would overflow the stack.
fn with_matrices<F: Field>(borrower: &mut Borrower<'_>) {
    #[inline(never)]
    fn on_stack<D: Len, R: Len>(borrower: &mut Borrower<'_>) {
        let mut jacobian = Arr::<Times<D, D>, f64>::default();
        let mut factors = Arr::<Times<R, Times<D, D>>, Complex>::default();
        borrower(&mut jacobian, &mut factors);
    }
    if const { F::Dim::N <= NEWTON_DIM } {
        on_stack::<F::Dim, Stages<F>>(borrower);
    } else {
        borrower(&mut [], &mut []);
    }
}

/// A field on any scalar, seen in `f64`.
struct Widened<'a, F>(&'a mut F);

impl<F: Field> Slope for Widened<'_, F> {
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        let [mut state, mut slope] = [Arr::<F::Dim, Scalar<F>>::default(); 2];
        convert(y, &mut state);
        self.0.evaluate(t, &state, &mut slope);
        convert(&slope, dy);
    }

    fn jacobian(&mut self, t: f64, y: &[f64], jacobian: &mut [f64]) -> bool {
        self.0.jacobian(t, y, jacobian)
    }
}
