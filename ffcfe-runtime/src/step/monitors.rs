//! Follows a formula's monitors along a step: its u is sampled, and the system evaluates them there.

use super::solver::StageSolver;
use super::trajectory::{Status, Trajectory, Unknowns};
use crate::basics::carve;
use crate::basics::constants::FLOOR_SHARE;
use crate::contract::{MAX_STAGES, Monitor, Row};
use crate::kernel::{ErrorEstimate, Parts};
use crate::number::{Four, Lanes, Lanewise, Narrow, Packed, Ring, dispatch, largest};
use crate::system::{Findings, SAMPLE_TIMES, Samples};
use crate::tables::Matrix;
use crate::tables::legendre::{NODES, Polynomial};

/// `[i][sample]`: what the polynomial ψᵢ rises by from τ = `from` to each sample of a step that begins there.
const fn polynomial_rises(from: f64) -> Matrix {
    let (mut rises, start) = ([[0.0; MAX_STAGES]; MAX_STAGES], Polynomial::integrals(from));
    let mut at = 0;
    while at < MAX_STAGES * MAX_STAGES {
        let (i, sample) = (at / MAX_STAGES, at % MAX_STAGES);
        rises[i][sample] = Polynomial::integrals(from + SAMPLE_TIMES[sample])[i] - start[i];
        at += 1;
    }
    rises
}

static WITHIN: Matrix = polynomial_rises(0.0);
static BEYOND: Matrix = polynomial_rises(1.0);

impl StageSolver<'_> {
    /// Whether an attempt of this `size` with this `estimate` is to be monitored.
    #[inline(always)]
    pub(super) fn is_monitored(
        &self,
        estimate: &ErrorEstimate,
        status: &Status,
        size: f64,
    ) -> bool {
        match self.cache.last_monitor {
            None => false,
            Some(Monitor::Switch) if status.controller.kink.is_some() => true,
            // A divisor whose term is zero would hold the steps back for good.
            _ if size <= f64::EPSILON * status.elapsed() => false,
            // Its force shows from afar, if only as a defect that is too small to count.
            Some(Monitor::Coulomb) => estimate.rough_defect > 0.0,
            _ => true,
        }
    }

    /// Along the polynomial attempt of size `h`. If it `is_taken`, along as much again beyond its end.
    #[inline(never)]
    pub(super) fn monitor_polynomial(
        &mut self,
        trajectory: &mut Trajectory<'_>,
        h: f64,
        is_taken: bool,
    ) -> Findings {
        let (t, parts) = (
            trajectory.status.clock.roughly_after(0),
            trajectory.vectors.parts(),
        );
        let rises = if is_taken { &BEYOND } else { &WITHIN };
        self.monitor(&parts, [t, h], &rises[..NODES], parts.history.legendre)
    }

    /// Along the fitted attempt that has solved for these `unknowns`.
    #[inline(never)]
    pub(super) fn monitor_fitted(
        &mut self,
        Trajectory { status, vectors }: &mut Trajectory<'_>,
        unknowns: Unknowns,
    ) -> Findings {
        let cache = &mut *self.cache;
        if cache.rises.0 != cache.parameters {
            let rows = SAMPLE_TIMES.map(|tau| {
                if tau == 0.0 {
                    Row::default()
                } else {
                    cache.tables.shape.psi(tau)
                }
            });
            cache.rises = (
                cache.parameters,
                core::array::from_fn(|i| rows.map(|row| row[i])),
            );
        }
        let ((parameters, rises), r) = (cache.rises, cache.layout.r);
        let (gamma, mut vectors) = self.gamma_of_attempt(vectors, unknowns);
        self.monitor(
            &vectors.parts(),
            [status.clock.roughly_after(0), parameters.h],
            &rises[..r],
            gamma,
        )
    }

    /// Along u = y + h Σ ψᵢγᵢ, from the state y at the time `t`.
    fn monitor(
        &mut self,
        parts: &Parts<'_>,
        [t, h]: [f64; 2],
        rises: &[Row],
        gamma: &[f64],
    ) -> Findings {
        let (y, layout, system) = (&*parts.state.hi, self.cache.layout, self.kernel.system());
        self.cache.workspace.lend(|mut scratch| {
            let [early, late] = [(); 2].map(|()| carve::<Four>(&mut scratch, y.len()));
            dispatch!(layout.cpu, isa => {
                let zero = Lanes::zero(isa);
                for at in 0..y.len() {
                    let mut sums = [zero; 2];
                    for (rises, i) in rises.iter().zip(0..) {
                        let gamma = zero.number(gamma[i * layout.stride + at]);
                        let rise = |half: usize| zero.read(rises, 4 * half);
                        sums = [rise(0).mul_add(gamma, sums[0]), rise(1).mul_add(gamma, sums[1])];
                    }
                    early[at] = sums[0].mul_add(zero.number(h), zero.number(y[at])).lanes();
                    late[at] = sums[1].mul_add(zero.number(h), zero.number(y[at])).lanes();
                }
            });
            let floor = |at: usize| parts.attempt.floors[at] / (FLOOR_SHARE * f64::EPSILON);
            let error = |at: usize| largest(&early[at]).max(largest(&late[at])) + floor(at);
            let samples = Samples {
                cpu: layout.cpu,
                times: bytemuck::cast(SAMPLE_TIMES.map(|tau| t + h * tau)),
                points: [early, late],
                error: &error,
            };
            let mut findings = Findings::NONE;
            system.monitor(&samples, &mut findings);
            findings
        })
    }
}
