//! What must be known before an adaptive trajectory's first step: f, H, the components' sizes, and a step size.

use super::solver::StageSolver;
use super::trajectory::{Floors, Trajectory};
use crate::Error;
use crate::control::Tolerances;
use crate::kernel::{EndPoint, Parts};
use crate::number::largest;

impl StageSolver<'_> {
    #[cold]
    pub(super) fn initialize(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        tolerances: &Tolerances,
    ) -> Result<(), Error> {
        self.check_range(trajectory);
        // An attempt of size zero gives f and H.
        let time = trajectory.status.clock.time();
        let end = EndPoint {
            t: time,
            size: 0.0,
            slope_time: 0.0,
            tolerances,
            is_fitted: false,
        };
        trajectory.vectors.on_copy();
        trajectory.vectors.parts().attempt.floors.fill(0.0);
        let energy = self.estimate(trajectory, &end).energy.unwrap_or(0.0);
        let (status, mut parts) = (&mut *trajectory.status, trajectory.vectors.parts());
        let Parts {
            state,
            history,
            attempt,
        } = &mut parts;
        if !(energy.is_finite() && attempt.slope.iter().all(|value| value.is_finite())) {
            return Err(Error::NotFinite { time });
        }
        history.slope.copy_from_slice(attempt.slope);
        history.rounding.fill(0.0);
        let (size, speed) = (largest(state.hi), largest(history.slope));
        let mut quickest = f64::INFINITY;
        for ((scale, y), f) in history
            .scales
            .iter_mut()
            .zip(&*state.hi)
            .zip(&*history.slope)
        {
            *scale = y.abs() + tolerances.least_size(size);
            // A component at zero moves on the scale of the others.
            quickest = quickest.min(if *y == 0.0 { size } else { y.abs() } / f.abs());
        }
        let controller = &mut status.controller;
        if controller.size == 0.0 {
            // Among many entries some are always near zero, and say nothing of the step.
            if self.setup.system.has_arrays {
                quickest = size / speed;
            }
            let first = if quickest.is_normal() {
                quickest / 4.0
            } else {
                1e-6
            };
            controller.size = first.max(1e3 * f64::EPSILON * time.abs());
            // A tiny component makes the first step tiny, but says nothing of later ones.
            let natural = size / speed / 4.0;
            controller.first = controller
                .size
                .max(if natural.is_normal() { natural } else { 0.0 });
        }
        status.floors = Floors {
            are_in_use: true,
            ..Floors::default()
        };
        (status.energy, status.is_initialized) = (energy, true);
        if tolerances.is_main && self.setup.system.properties.is_conserved {
            status.energy_rounding = f64::EPSILON
                * self
                    .kernel
                    .system()
                    .energy_error(self.cache.layout, state.hi);
        }
        Ok(())
    }
}
