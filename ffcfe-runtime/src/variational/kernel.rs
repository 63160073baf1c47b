//! One step of all tangents. This is all of them that is compiled for each system, beside its derivatives.

use fearless_simd::Simd;

use super::arrays::{Arrays, Defects, Inverse, TakenStep};
use super::derivatives::{Derivatives, Point};
use super::sweep::TangentSweep;
use crate::basics::constants::{LEAST_DEFECT, ROUGH_SHARE, ROUNDING, SLOPE_SHARE};
use crate::kernel::{Stopping, error_share, iterate};
use crate::number::{Four, Isa, LANES, Narrow, Packed, Real, larger, portable};
use crate::sweeps::Sweep;
use crate::sweeps::general::Equations;
use crate::system::OdeSystem;
use crate::tables::TableView;

pub struct TangentStep<'a> {
    pub taken: &'a TakenStep<'a>,
    pub tables: TableView<'a>,
    pub stop: Stopping,
    /// Whether its defect is to tell its error, and then whether it crosses a kink.
    pub is_estimated: bool,
    pub has_kink: bool,
    /// What is added to each tangent's size.
    pub least_sizes: &'a [f64],
}

/// The tangents before a step and after it, end to end, with the arrays in which it is solved.
pub struct TangentVectors<'a> {
    pub arrays: &'a mut Arrays,
    pub starts: &'a [f64],
    pub ends: &'a mut [f64],
}

/// [`Derivatives`], as the code that is compiled once sees them.
pub trait TangentKernel {
    /// The number of params, and the rounding level.
    fn params_and_epsilon(&self) -> (usize, f64);
    fn portable_product(
        &mut self,
        system: &mut dyn OdeSystem,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    );
    fn param_derivative(&mut self, at: Point<'_>, param: usize, out: &mut [f64]);
    /// Returns the error, or 0 if that is not estimated; infinity unless the iteration converges.
    fn step(
        &mut self,
        system: &mut dyn Equations,
        step: &TangentStep<'_>,
        vectors: TangentVectors<'_>,
        solver: Inverse<'_, '_>,
    ) -> f64;
}

impl<P: Derivatives> TangentKernel for P {
    fn params_and_epsilon(&self) -> (usize, f64) {
        (self.params(), self.epsilon())
    }

    fn portable_product(
        &mut self,
        system: &mut dyn OdeSystem,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    ) {
        self.product(portable(), system, at, tangents, out);
    }

    fn param_derivative(&mut self, at: Point<'_>, param: usize, out: &mut [f64]) {
        self.by_param(at, param, out);
    }

    fn step(
        &mut self,
        system: &mut dyn Equations,
        step: &TangentStep<'_>,
        vectors: TangentVectors<'_>,
        solver: Inverse<'_, '_>,
    ) -> f64 {
        match step.taken.layout.cpu.native {
            Some(isa) => isa.vectorize(
                #[inline(always)]
                || step.solve(isa, (system, self), vectors, solver),
            ),
            None => step.solve_portably((system, self), vectors, solver),
        }
    }
}

/// Any system's derivatives, on the portable instructions.
struct Indirect<'a>(&'a mut dyn TangentKernel);

impl Derivatives for Indirect<'_> {
    fn epsilon(&self) -> f64 {
        self.0.params_and_epsilon().1
    }

    fn product<S: Isa>(
        &mut self,
        _: S,
        system: &mut dyn OdeSystem,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    ) {
        self.0.portable_product(system, at, tangents, out);
    }

    fn by_param(&mut self, at: Point<'_>, param: usize, out: &mut [f64]) {
        self.0.param_derivative(at, param, out);
    }
}

impl TangentStep<'_> {
    /// One copy serves all systems. A copy for each would be a fifth of its user's build.
    #[inline(never)]
    fn solve_portably(
        &self,
        (system, kernel): (&mut dyn Equations, &mut dyn TangentKernel),
        vectors: TangentVectors<'_>,
        solver: Inverse<'_, '_>,
    ) -> f64 {
        self.solve(portable(), (system, &mut Indirect(kernel)), vectors, solver)
    }

    #[inline(always)]
    fn solve(
        &self,
        isa: impl Isa,
        (system, derivatives): (&mut dyn Equations, &mut impl Derivatives),
        vectors: TangentVectors<'_>,
        solver: Inverse<'_, '_>,
    ) -> f64 {
        let (group, epsilon) = (LANES * self.taken.start.len(), derivatives.epsilon());
        let step = (self.tables, self.taken);
        let mut sweep = TangentSweep::new(isa, (system, derivatives), step, vectors.arrays, solver);
        let stop = Stopping {
            ceiling: self.stop.tolerance / sweep.fastest(),
            least: 2,
            ..self.stop
        };
        let groups = vectors
            .starts
            .chunks(group)
            .zip(vectors.ends.chunks_mut(group));
        let mut error = 0.0;
        for (number, (starts, ends)) in groups.enumerate() {
            sweep.begin(starts, LANES * number);
            if !iterate(&mut sweep, true, &stop).converged {
                return f64::INFINITY;
            }
            sweep.conclude(ends);
            if self.is_estimated {
                let mut defects = sweep.defects();
                let least = |lane: usize| {
                    self.least_sizes
                        .get(LANES * number + lane)
                        .copied()
                        .unwrap_or(0.0)
                };
                defects.size = defects.size + defects.size.of(core::array::from_fn(least));
                let errors = self.error(defects, epsilon).lanes();
                error = errors.into_iter().fold(error, f64::max);
            }
        }
        error
    }

    /// As the state's error is estimated, but relative to each tangent's largest component.
    #[inline(always)]
    fn error<V: Packed>(
        &self,
        Defects {
            size,
            slopes,
            miss,
            tail,
        }: Defects<V>,
        epsilon: f64,
    ) -> V {
        let (h, zero) = (size.number(self.taken.h.abs()), size.number(0.0));
        let miss = larger(miss - slopes * size.number(ROUNDING * epsilon), zero);
        let defect =
            h * miss / (size + h * slopes * size.number(SLOPE_SHARE) + size.number(f64::TINY));
        // The iteration alone may leave that much, with no decay at all.
        let defect = larger(
            defect - size.number(LEAST_DEFECT * self.stop.tolerance),
            zero,
        );
        let (share, _) = error_share(miss, tail, slopes, self.tables.modal.r.div_ceil(2));
        defect
            * if self.has_kink {
                size.number(ROUGH_SHARE)
            } else {
                share
            }
    }
}
