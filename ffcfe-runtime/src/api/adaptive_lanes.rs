//! Adaptive runs whose ordinary steps go together, one on each lane. All else is done by each run alone.
//!
//! When a run leaves its lane and returns depends on that run alone, and so does its result.

use super::problem::Problem;
use super::stepper::Stepper;
use crate::Error;
use crate::contract::Split;
use crate::kernel::{Attempts, MemberLanes, PresolvedKernel};
use crate::number::{Isa, Len, MOST_LANES, align_stack, dispatch_widest, widest};
use crate::step::{Backoff, Decision, Leg};

/// Where a run is heading, and how its last attempts on a lane have fared.
#[derive(Clone, Copy)]
pub struct Progress {
    leg: Leg,
    /// Keeps a run whose attempts are never ordinary from making each twice.
    backoff: Backoff,
}

pub struct AdaptiveLanes<S: Split> {
    lanes: MemberLanes<S>,
    /// Of the runs that are on the lanes. Their steppers' vectors are then out of date.
    on_lanes: [Option<Progress>; MOST_LANES],
}

impl<S: Split + Problem<Kernel = PresolvedKernel<S>>> AdaptiveLanes<S> {
    pub fn new() -> Self {
        Self {
            lanes: MemberLanes::new(),
            on_lanes: [None; MOST_LANES],
        }
    }

    /// Takes a `run` toward the `goal` until it is on its `lane`, or has ended. Returns whether it is on the lane.
    /// `next` gives the end of each leg. A run that has just `left` the lane goes on with its own.
    pub fn run_to_lane(
        &mut self,
        lane: usize,
        run: &mut Stepper<S>,
        (left, goal): (Option<Progress>, f64),
        next: &mut dyn FnMut(&mut Stepper<S>) -> Result<Option<f64>, Error>,
    ) -> Result<bool, Error> {
        let leg = Leg {
            until: goal,
            goal,
            first_step: run.stats().steps,
        };
        let mut progress = left.unwrap_or(Progress {
            leg,
            backoff: Backoff::default(),
        });
        if left.is_some() && self.enter(lane, run, &mut progress)? {
            return Ok(true);
        }
        while let Some(until) = next(run)? {
            progress.leg.until = until;
            if self.enter(lane, run, &mut progress)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves a `run` by itself, until it can go on its `lane` or has ended its leg. Returns whether it is on the lane.
    fn enter(
        &mut self,
        lane: usize,
        run: &mut Stepper<S>,
        progress: &mut Progress,
    ) -> Result<bool, Error> {
        let Progress { leg, backoff } = progress;
        let enters = run.run(|run, _| {
            run.resume(leg);
            run.head_for(leg.goal)?;
            // Only the goal itself is met exactly.
            while run.time() != leg.goal && (leg.until == leg.goal || !run.has_reached(leg.until)) {
                let plan = run.main.status.plan_ordinary(run.solver.setup, leg);
                if run.has_ordinary_steps() && backoff.wait == 0 && plan.is_some() {
                    return Ok(true);
                }
                backoff.wait = backoff.wait.saturating_sub(1);
                run.step_up_to(leg.goal)?;
            }
            Ok(false)
        })?;
        if enters {
            let field = &run.solver.get_mut().kernel.field;
            self.lanes
                .load(lane, field, run.trajectory.borrow().vectors.parts());
            self.on_lanes[lane] = Some(*progress);
        }
        Ok(enters)
    }

    /// Takes ordinary steps until some of the `runs` must leave their lanes, and returns their progress.
    pub fn advance(&mut self, runs: &mut [Stepper<S>]) -> [Option<Progress>; MOST_LANES] {
        let leaves =
            dispatch_widest!(runs[0].setup.settings.cpu, isa => self.take_steps(isa, runs));
        core::array::from_fn(|lane| {
            let progress = self.on_lanes[lane].take_if(|_| leaves[lane])?;
            self.lanes
                .store(lane, runs[lane].trajectory.borrow().vectors.parts());
            Some(progress)
        })
    }

    #[inline(always)]
    fn take_steps<I: Isa>(&mut self, isa: I, runs: &mut [Stepper<S>]) -> [bool; MOST_LANES] {
        // No run enters a lane with the portable instructions, so that copy is left out.
        if const { !I::FUSED } {
            return [true; MOST_LANES];
        }
        align_stack();
        let (tolerances, max_sweeps) = (runs[0].setup.tolerances, runs[0].setup.limits.max_sweeps);
        // An idle lane makes an attempt too, and keeps nothing of it.
        let mut attempts = Attempts {
            h: [1.0; MOST_LANES],
            ..Attempts::default()
        };
        let (mut plans, mut leaves) = ([None; MOST_LANES], [false; MOST_LANES]);
        loop {
            for (lane, (run, progress)) in runs.iter().zip(&self.on_lanes).enumerate() {
                let Some(progress) = progress else { continue };
                plans[lane] = run
                    .trajectory
                    .status
                    .plan_ordinary(&run.setup, &progress.leg);
                leaves[lane] |= plans[lane].is_none();
                if let Some(plan) = plans[lane] {
                    (attempts.t[lane], attempts.h[lane], attempts.is_live[lane]) =
                        (plan.t, plan.h, 1.0);
                    [attempts.offset[lane], attempts.ratio[lane]] = plan.continuation;
                }
            }
            if leaves.contains(&true) {
                return leaves;
            }
            let outcomes = self
                .lanes
                .attempt(widest(isa), &attempts, &tolerances, max_sweeps);
            let [mut is_taken, mut multiples] = [[0.0; MOST_LANES]; 2];
            for (lane, (run, progress)) in runs.iter_mut().zip(&mut self.on_lanes).enumerate() {
                let (Some(progress), Some(plan)) = (progress, &plans[lane]) else {
                    continue;
                };
                let end = (S::Dim::N, outcomes.largest[lane], !S::MONITORS.is_empty());
                match (run.trajectory.status).decide_ordinary(
                    (&run.setup, &progress.leg),
                    plan,
                    outcomes.of(lane),
                    end,
                ) {
                    Decision::Accepted(multiple) => {
                        (is_taken[lane], multiples[lane], progress.backoff.penalty) =
                            (1.0, multiple, 0);
                    }
                    Decision::Rejected => {}
                    Decision::Undecided => {
                        (leaves[lane], progress.backoff) = (true, progress.backoff.after_failure());
                        progress.backoff.wait += 1;
                    }
                }
            }
            self.lanes.commit(widest(isa), is_taken, multiples);
        }
    }
}
