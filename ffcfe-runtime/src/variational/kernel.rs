//! One step of all tangents. This is all of them that is compiled for each system, beside its derivatives.

use super::arrays::{Arrays, Defects, Inverse, TakenStep};
use super::derivatives::{Derivatives, Point};
use super::sweep::TangentSweep;
use crate::kernel::{ROUNDING, Stopping, error_share, iterate};
use crate::number::{Four, LANES, Packed, Real, dispatch, larger, portable};
use crate::sweeps::Sweep;
use crate::sweeps::general::Equations;
use crate::tables::TableView;

pub struct TangentStep<'a> {
    pub taken: &'a TakenStep<'a>,
    pub tables: TableView<'a>,
    pub stop: Stopping,
    /// Whether its defect is to tell its error, and then whether f has kinks.
    pub is_estimated: bool,
    pub has_kinks: bool,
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
        system: &mut dyn Equations,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    );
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
        system: &mut dyn Equations,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    ) {
        self.product(portable(), system, at, tangents, out);
    }

    fn step(
        &mut self,
        system: &mut dyn Equations,
        step: &TangentStep<'_>,
        vectors: TangentVectors<'_>,
        solver: Inverse<'_, '_>,
    ) -> f64 {
        let (group, epsilon) = (LANES * step.taken.start.len(), self.epsilon());
        dispatch!(step.taken.layout.cpu, isa => {
            let mut sweep = TangentSweep::new(isa, (system, self), (step.tables, step.taken), vectors.arrays, solver);
            let mut error = 0.0;
            let stop = Stopping { ceiling: step.stop.tolerance / sweep.fastest(), least: 2, ..step.stop };
            for (number, (starts, ends)) in vectors.starts.chunks(group).zip(vectors.ends.chunks_mut(group)).enumerate() {
                sweep.begin(starts, LANES * number);
                if !iterate(&mut sweep, true, &stop).converged {
                    return f64::INFINITY;
                }
                sweep.conclude(ends);
                if step.is_estimated {
                    error = step.error(sweep.defects(), epsilon).lanes().into_iter().fold(error, f64::max);
                }
            }
            error
        })
    }
}

impl TangentStep<'_> {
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
        let defect = h * miss / (size + h * slopes * size.number(0.25) + size.number(f64::TINY));
        match self.has_kinks {
            true => defect * size.number(0.25),
            false => defect * error_share(miss, tail, slopes, self.tables.modal.r.div_ceil(2)),
        }
    }
}
