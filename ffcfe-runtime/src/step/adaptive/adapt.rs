//! One adaptive step, plain or solved, and the review of that choice.

use super::aim::Aim;
use super::frequency::Frequency;
use super::pilot::Pilot;
use super::side::MOST_PLAIN_STEPS;
use super::terms::Terms;
use super::trials::WARM_UP;
use crate::Error;
use crate::basics::MethodParameters;
use crate::number::larger;
use crate::step::course::{Course, Plan};
use crate::step::driver::Driver;
use crate::step::engine::{Engine, PathOf};
use crate::sweeps::general::{Equations, OdeSystem};
use crate::tables::Menu;
use crate::tables::legendre::NODES;

/// The share of its size by which some component moves in a step, unless the system is stiff.
const CRAWL: f64 = 0.03;
/// The steps between two reviews; fewer at first, and while the noise of f matters.
const REVIEWS: u64 = 64;
const CLOSE_REVIEWS: u64 = 4;
/// With no time to reach, no step outgrows `Plain::first` by more: a state at rest allows any.
const MOST_GROWTH: f64 = (1u64 << 40) as f64;

/// What an adaptive step heads for.
#[derive(Clone, Copy)]
pub enum Goal {
    Open,
    /// A time that it may pass.
    Past(f64),
    /// A time that it must not pass.
    At(f64),
    /// The same, as a distance from now.
    Within(f64),
}

impl<E: Engine> Pilot<E> {
    /// Takes so many adaptive steps.
    pub fn adapt_steps(&mut self, path: &mut PathOf<E>, steps: u64) -> Result<(), Error> {
        (0..steps).try_for_each(|_| self.adapt(path, Goal::Open, path.stats.steps))
    }

    /// Takes adaptive steps until the time is `t`.
    pub fn adapt_to(&mut self, path: &mut PathOf<E>, t: f64) -> Result<(), Error> {
        let first = path.stats.steps;
        while self.step_to(path, t, first)? {}
        Ok(())
    }

    /// Takes one toward `t` unless it is there, on a way that began at the step count `first`.
    #[inline]
    pub fn step_to(&mut self, path: &mut PathOf<E>, t: f64, first: u64) -> Result<bool, Error> {
        Error::unless_finite("t", t)?;
        let now = path.clock.time();
        if t == now {
            return Ok(false);
        }
        if (t < now) != (path.clock.h < 0.0) {
            path.turn_round();
        }
        self.adapt(path, Goal::At(t), first).map(|()| true)
    }

    /// Takes one whole step, on a way that began at the step count `first`.
    #[inline(never)]
    pub fn adapt(&mut self, path: &mut PathOf<E>, goal: Goal, first: u64) -> Result<(), Error> {
        let Some(accuracy) = &self.settings.accuracy else {
            return self.advance(path, 1);
        };
        if path.stats.steps - first >= accuracy.max_steps {
            return Err(Error::TooManySteps {
                time: path.clock.time(),
                limit: accuracy.max_steps,
            });
        }
        self.has_side = false;
        if !path.course.plan.is_surveyed {
            self.crew.survey(path, &self.aim)?;
        }
        let (distance, reach) = match goal {
            Goal::Open => (0.0, f64::INFINITY),
            Goal::Within(reach) => (reach, reach),
            Goal::Past(t) if t.is_infinite() => (f64::INFINITY, f64::INFINITY),
            Goal::Past(t) => (path.clock.until(t).abs(), f64::INFINITY),
            Goal::At(t) => [path.clock.until(t).abs(); 2].into(),
        };
        let longest = larger(distance, MOST_GROWTH * path.course.plan.plain.first);
        self.aim.max_step = if longest < accuracy.max_step {
            longest
        } else {
            accuracy.max_step
        };
        if self.is_watched && path.course.plan.solved.is_long() {
            self.decide(path, 0.0, &|plan, terms| {
                plan.choose(MethodParameters::default(), terms)
            });
        }
        let mut rejected = MethodParameters::default();
        let has_arrived = loop {
            let plan = &mut path.course.plan;
            let is_cut = reach < plan.solved.h;
            let mut tuning = plan
                .solved
                .with_h(if is_cut { reach } else { plan.solved.h });
            if is_cut && tuning.is_long() {
                tuning = self
                    .crew
                    .driver
                    .recipe
                    .long_step(tuning)
                    .unwrap_or_default();
            }
            let is_brief =
                is_cut && !tuning.is_long() && reach <= MOST_PLAIN_STEPS as f64 * plan.plain.size;
            if tuning.h == 0.0 || plan.solved == rejected || is_brief {
                break self.crew.plain_step(path, &self.aim, reach)?;
            }
            rejected = plan.solved;
            let size = tuning.h;
            tuning.h = size.copysign(path.clock.h);
            if is_cut {
                path.forget_tables();
            }
            let outcome = (self.crew).solved_step(
                [path, &mut self.side],
                &mut self.trial,
                &self.aim,
                tuning,
            )?;
            if is_cut {
                path.forget_tables();
            }
            if let Some(error) = outcome
                .measured
                .filter(|_| !(is_cut && outcome.is_accepted))
            {
                self.decide(path, 0.0, &|plan, terms| plan.heed(error, terms));
            }
            if outcome.is_accepted {
                break size == reach;
            }
        };
        if let (Goal::At(t), true) = (goal, has_arrived) {
            path.clock = path.clock.set_to(t);
        }
        let plan = &mut path.course.plan;
        plan.trials.recent_time += plan.taken.abs();
        if path.stats.steps == plan.tuned_at + WARM_UP {
            (plan.trials.recent_work, plan.trials.recent_time) = (0.0, 0.0);
        }
        plan.until_review = plan.until_review.saturating_sub(1);
        if plan.until_review == 0 {
            // An event may end the run at any time.
            let is_sure = reach < f64::INFINITY && !self.is_watched;
            self.review(path, if is_sure { reach } else { 0.0 });
        }
        Ok(())
    }

    /// Lets `decision` change the way to step. The run is sure to go on for the time `ahead`.
    #[cold]
    #[inline(never)]
    pub(super) fn decide(
        &self,
        path: &mut PathOf<E>,
        ahead: f64,
        decision: &dyn Fn(&mut Plan, &Terms<'_>),
    ) {
        let is_conserved =
            E::Equations::PROPERTIES.is_some_and(|properties| properties.is_conserved);
        let terms = Terms {
            menu: &self.crew.driver.recipe,
            aim: &self.aim,
            tuning_work: E::tuning_work(path.state.hi.len()),
            newton_work: self.crew.driver.equations.newton_work(),
            steps: path.stats.steps,
            ahead,
            // Thirds of a long step would all miss a fast decay alike.
            allows_long: Driver::<E>::IS_AUTONOMOUS
                && is_conserved
                && !self.aim.has_kinks
                && !self.is_watched,
        };
        let before = path.course.plan.solved;
        decision(&mut path.course.plan, &terms);
        if path.course.plan.solved != before {
            path.forget_tables();
        }
    }

    #[cold]
    #[inline(never)]
    fn review(&mut self, path: &mut PathOf<E>, ahead: f64) {
        let is_plain = path.course.plan.solved.h == 0.0;
        let steps = path.stats.steps;
        self.crew.measure_noise(path, &self.aim, false);
        let is_noisy = is_plain && path.course.plan.noise > 0.0;
        path.course.plan.until_review = if is_noisy {
            CLOSE_REVIEWS
        } else {
            (steps / 2).clamp(CLOSE_REVIEWS, REVIEWS)
        };
        if steps == 1 {
            path.course.learn_first(&path.state.hi);
        }
        let hint = self.settings.tuning.omega;
        if is_plain && steps >= CLOSE_REVIEWS && self.crew.driver.recipe.is_fitted(0) {
            let seen = if self.aim.r == NODES {
                Frequency::of(&path.course)
            } else {
                let aim = Aim::new::<E::Equations>(self.aim.tolerance, self.aim.floor);
                self.look(path, 4.0 * path.course.plan.taken, &aim)
            };
            path.course.plan.see(seen);
        }
        if hint > 0.0 && path.course.plan.trials.next == 0 {
            (
                path.course.plan.trials.looks,
                path.course.plan.trials.is_steady,
            ) = ([hint; 3], true);
        }
        // Steps that stay too short to move the state are held back by a motion that it does not show.
        let Course {
            plan,
            slope,
            scales,
            ..
        } = &mut path.course;
        let (size, before) = (plan.plain.size, plan.plain.reviewed);
        let stays =
            steps > REVIEWS && size < self.aim.max_step && (0.5..2.0).contains(&(size / before));
        let crawls =
            (slope.iter().zip(scales.iter())).all(|(f, scale)| f.abs() * size < CRAWL * scale);
        plan.plain.is_stiff |= is_plain && stays && crawls;
        plan.plain.reviewed = size;
        if steps >= CLOSE_REVIEWS {
            self.decide(path, ahead, &Plan::review);
        }
    }
}
