//! The floor of each component's allowed error: h·(the rounding of f) + ε·(a size beside it).
//!
//! The size beside it is the largest in its array, or what a longer, rejected attempt has found it about to reach.
//! Most runs need no floor. So they are worked out at the start, at reviews and after a sign of trouble, and then for
//! as long as they matter.

use super::solver::StageSolver;
use super::trajectory::{Status, Trajectory};
use crate::basics::carve;
use crate::basics::constants::{
    FLOOR_SHARE, LONGEST_INTERVAL, MOST_GROWTH, REVIEW_PERIOD, ROUNDING, ROUNDING_PERIOD,
    SLOPE_SHARE, TARGET_SHARE,
};
use crate::control::Tolerances;
use crate::kernel::Parts;
use crate::number::larger;

impl Status {
    /// Asks for a bound on the rounding of f, unless there was one a few steps ago.
    #[inline(always)]
    pub(super) fn review_rounding(&mut self) {
        if self.stats.steps >= self.floors.due {
            (self.floors.is_wanted, self.floors.are_in_use) = (true, true);
        }
    }
}

impl Trajectory<'_> {
    /// Takes note of the end of a rejected attempt of this `size`.
    pub(super) fn record_sizes_ahead(&mut self, size: f64) {
        let (
            floors,
            Parts {
                history, attempt, ..
            },
        ) = (&mut self.status.floors, self.vectors.parts());
        for (ahead, end) in history.ahead.iter_mut().zip(attempt.hi) {
            *ahead = larger(end.abs(), if floors.ahead > 0.0 { *ahead } else { 0.0 });
        }
        (floors.ahead, floors.are_in_use) = (floors.ahead.max(size), true);
    }
}

impl StageSolver<'_> {
    /// Writes the floors of an attempt of this `size`, in which a component's slope acts for the `slope_time`.
    #[inline(always)]
    pub(super) fn write_floors(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        times: [f64; 2],
        tolerances: &Tolerances,
    ) {
        if trajectory.status.floors.are_in_use {
            self.write_floors_in_use(trajectory, times, tolerances);
        }
    }

    #[inline(never)]
    fn write_floors_in_use(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        [size, slope_time]: [f64; 2],
        tolerances: &Tolerances,
    ) {
        let (floors, steps) = (&mut trajectory.status.floors, trajectory.status.stats.steps);
        // A short attempt may lie all within the blur of a jump.
        let is_stale =
            floors.rounding > 0.0 && (steps >= floors.due || size > MOST_GROWTH * floors.size);
        if core::mem::take(&mut floors.is_wanted) || is_stale {
            self.bound_rounding(trajectory, size, tolerances);
        }
        let (floors, kind) = (&mut trajectory.status.floors, self.setup.system);
        let Parts {
            state,
            history,
            attempt,
        } = trajectory.vectors.parts();
        let (beside, has_ahead) = (attempt.floors, floors.ahead > 0.0);
        match has_ahead {
            true => beside.copy_from_slice(history.ahead),
            false => beside.fill(0.0),
        }
        if kind.has_arrays {
            for ((beside, y), f) in beside.iter_mut().zip(&*state.hi).zip(&*history.slope) {
                *beside = larger(*beside, y.abs() + slope_time * f.abs());
            }
            self.kernel.system().spread_sizes(beside);
        }
        for (floor, rounding) in beside.iter_mut().zip(&*history.rounding) {
            *floor = FLOOR_SHARE * (kind.epsilon * *floor + size * rounding);
        }
        let matters =
            |(floor, scale): (&f64, &f64)| *floor > TARGET_SHARE * tolerances.error * scale;
        floors.are_in_use =
            has_ahead || floors.rounding > 0.0 || beside.iter().zip(&*history.scales).any(matters);
        if !floors.are_in_use {
            beside.fill(0.0);
        }
    }

    /// Bounds the rounding of f for an attempt of this `size`. It is the smaller of the bounds at the state and a little
    /// ahead, since either may be a point at which f jumps or is 0/0. A closure sees only times within the attempt.
    #[cold]
    fn bound_rounding(
        &mut self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
        size: f64,
        tolerances: &Tolerances,
    ) {
        let Parts { state, history, .. } = vectors.parts();
        let (y, f, rounding) = (&*state.hi, &*history.slope, history.rounding);
        let (system, layout, epsilon) = (
            self.kernel.system_mut(),
            self.cache.layout,
            self.setup.system.epsilon,
        );
        let lead = (SLOPE_SHARE * size).copysign(status.clock.h);
        let t = status.clock.time() + lead;
        status.stats.evaluations += self.cache.workspace.lend(|mut scratch| {
            let [errors, point, later] = [(); 3].map(|()| carve::<f64>(&mut scratch, y.len()));
            (0..y.len())
                .for_each(|at| (errors[at], point[at]) = (y[at].abs(), y[at] + lead * f[at]));
            let evaluations = system.rounding(layout, (t, y), errors, rounding, scratch);
            // Again, since the noise in a momentum reaches its coordinate.
            (0..y.len())
                .for_each(|at| errors[at] = point[at].abs().max(errors[at]) + size * rounding[at]);
            system.rounding(layout, (t, y), errors, rounding, scratch);
            system.rounding(layout, (t + lead, point), errors, later, scratch);
            (0..y.len()).for_each(|at| rounding[at] = epsilon * rounding[at].min(later[at]));
            3 * evaluations
        });
        let floors = &mut status.floors;
        (floors.rounding, floors.size) = (0.0, size);
        for ((rounding, f), &scale) in rounding.iter_mut().zip(f).zip(&*history.scales) {
            let scale = scale.max(size * f.abs());
            // Every estimate allows for that much. Kept as a floor, it would outlast a decay.
            let is_usual = FLOOR_SHARE * *rounding <= 2.0 * epsilon * f.abs();
            let iterated =
                tolerances.iteration * tolerances.iteration_scale(scale, size * f.abs(), 0.0);
            // The defect that it could cause must be too small to hold the size back.
            if is_usual || ROUNDING * FLOOR_SHARE * size * *rounding <= iterated {
                *rounding = 0.0;
            }
            floors.rounding = floors.rounding.max(FLOOR_SHARE * *rounding / scale);
        }
        floors.due = status.stats.steps
            + if floors.rounding > 0.0 {
                ROUNDING_PERIOD
            } else {
                // Where none has been found for long, it is sought less often.
                status.stats.steps.clamp(REVIEW_PERIOD, LONGEST_INTERVAL)
            };
    }
}
