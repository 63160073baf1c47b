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
use crate::variational::Tangents;

/// What is kept beside a run's stepper.
#[derive(Default)]
struct LaneRun {
    leg: Leg,
    /// Keeps a run whose attempts are never ordinary from making each twice.
    backoff: Backoff,
    tangent: Option<Tangents>,
    /// Whether it is on its lane. Its stepper's vectors and its tangent are then out of date.
    is_on_lane: bool,
}

/// Gives the end of a run's next leg, if any. It may give the run a tangent.
pub type NextLeg<'a, S> =
    dyn FnMut(&mut Stepper<S>, &mut Option<Tangents>) -> Result<Option<f64>, Error> + 'a;

pub struct AdaptiveLanes<S: Split, const HAS_TANGENT: bool> {
    lanes: MemberLanes<S, HAS_TANGENT>,
    runs: [LaneRun; MOST_LANES],
}

impl<S: Split + Problem<Kernel = PresolvedKernel<S>>, const HAS_TANGENT: bool>
    AdaptiveLanes<S, HAS_TANGENT>
{
    pub fn new() -> Self {
        Self {
            lanes: MemberLanes::new(),
            runs: Default::default(),
        }
    }

    pub fn is_taken(&self, lane: usize) -> bool {
        self.runs[lane].is_on_lane
    }

    /// Begins the way of a `run` to the `goal`, with a leg of no length.
    pub fn begin(&mut self, lane: usize, run: &Stepper<S>, goal: f64) {
        let leg = Leg {
            until: run.time(),
            goal,
            first_step: run.stats().steps,
        };
        self.runs[lane] = LaneRun {
            leg,
            ..LaneRun::default()
        };
    }

    /// Takes it further, until it is on its `lane` or has ended.
    pub fn run_to_lane(
        &mut self,
        lane: usize,
        run: &mut Stepper<S>,
        next: &mut NextLeg<'_, S>,
    ) -> Result<(), Error> {
        while !self.enter(lane, run)? {
            let Some(until) = next(run, &mut self.runs[lane].tangent)? else {
                break;
            };
            self.runs[lane].leg.until = until;
        }
        Ok(())
    }

    /// Moves a `run` by itself, until it can go on its `lane` or has ended its leg. Returns whether it is on the lane.
    fn enter(&mut self, lane: usize, run: &mut Stepper<S>) -> Result<bool, Error> {
        let LaneRun {
            leg,
            backoff,
            tangent,
            is_on_lane,
        } = &mut self.runs[lane];
        *is_on_lane = run.run(|run, _| {
            run.resume(leg);
            run.head_for(leg.goal)?;
            // Only the goal itself is met exactly.
            while run.time() != leg.goal && (leg.until == leg.goal || !run.has_reached(leg.until)) {
                let plan = run.main.status.plan_ordinary(run.solver.setup, leg);
                if run.has_ordinary_steps() && backoff.wait == 0 && plan.is_some() {
                    return Ok(true);
                }
                backoff.wait = backoff.wait.saturating_sub(1);
                match tangent {
                    Some(tangent) => tangent.step_up_to(run, leg.goal)?,
                    None => run.step_up_to(leg.goal)?,
                }
            }
            Ok(false)
        })?;
        if *is_on_lane {
            let field = &run.solver.get_mut().kernel.field;
            self.lanes
                .load(lane, field, run.trajectory.borrow().vectors.parts());
            if const { HAS_TANGENT }
                && let Some(tangent) = tangent
            {
                self.lanes
                    .load_tangent(lane, run.time(), tangent.in_units());
            }
        }
        Ok(*is_on_lane)
    }

    /// Takes ordinary steps until some of the `runs` must leave their lanes.
    pub fn advance(&mut self, runs: &mut [Stepper<S>]) {
        let leaves =
            dispatch_widest!(runs[0].setup.settings.cpu, isa => self.take_steps(isa, runs));
        for (lane, own) in self
            .runs
            .iter_mut()
            .enumerate()
            .filter(|&(lane, _)| leaves[lane])
        {
            own.is_on_lane = false;
            self.lanes
                .store(lane, runs[lane].trajectory.borrow().vectors.parts());
            if const { HAS_TANGENT }
                && let Some(tangent) = &mut own.tangent
            {
                tangent.replace(|vector| self.lanes.store_tangent(lane, vector));
            }
        }
    }

    #[inline(always)]
    fn take_steps<I: Isa>(&mut self, isa: I, runs: &mut [Stepper<S>]) -> [bool; MOST_LANES] {
        if const { !I::FUSED } {
            unreachable!("a portable run has no ordinary steps");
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
            for (lane, (run, own)) in runs.iter().zip(&self.runs).enumerate() {
                if !own.is_on_lane {
                    continue;
                }
                plans[lane] = run.trajectory.status.plan_ordinary(&run.setup, &own.leg);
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
            for (lane, (run, own)) in runs.iter_mut().zip(&mut self.runs).enumerate() {
                let Some(plan) = &plans[lane] else { continue };
                let (status, tangent) = (
                    &mut run.trajectory.status,
                    own.tangent.as_ref().filter(|_| HAS_TANGENT),
                );
                let ((iterated, mut estimate), error) =
                    (outcomes.of(lane), outcomes.tangent_errors[lane]);
                if tangent.is_some_and(|tangent| error > tangent.tolerance(&tolerances)) {
                    estimate.error = estimate.error.max(error);
                }
                let end = (S::Dim::N, outcomes.largest[lane], !S::MONITORS.is_empty());
                match status.decide_ordinary(
                    (&run.setup, &own.leg),
                    plan,
                    (iterated, estimate),
                    end,
                ) {
                    Decision::Accepted(multiple) => {
                        (is_taken[lane], multiples[lane], own.backoff.penalty) = (1.0, multiple, 0);
                        if let Some(tangent) = tangent {
                            tangent.limit_next_step(
                                &mut status.controller,
                                [plan.h, error],
                                &tolerances,
                            );
                        }
                    }
                    Decision::Rejected => {}
                    Decision::Undecided => {
                        (leaves[lane], own.backoff) = (true, own.backoff.after_failure());
                        own.backoff.wait += 1;
                    }
                }
            }
            self.lanes.commit(widest(isa), is_taken, multiples);
        }
    }
}
