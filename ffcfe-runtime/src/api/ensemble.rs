//! Many trajectories at once: one on each vector lane, and groups of them on each core.

use alloc::vec::Vec;

use super::hamiltonian::settings_of;
use super::workers::{Job, Member, MemberSystem, NextLeg, Scalar, Slot, Threads};
use super::{Problem, Stepper};
use crate::basics::{Clock, convert};
use crate::contract::Split;
use crate::kernel::{Kernel, PresolvedKernel};
use crate::number::{Len, Real};
use crate::step::Setup;
use crate::system::{Field, OdeSystem};
use crate::tables::{MethodFamily, with_pairs};
use crate::{Error, InitialState, State, Stats, Step};

/// Trajectories of one Hamiltonian, each with its own params and state. They share a fixed step,
/// or each adapts its own.
///
/// A trajectory that fails keeps its error and stops; the others go on. No trajectory's result
/// depends on the others, or on the number of threads.
///
/// It takes any Hamiltonian of fixed size, except with `integrals = moments` or with a linear part
/// that couples more than 8 degrees of freedom. Each call sets up tables once for each run of
/// members with equal params, so few long calls are faster than many short ones.
#[derive(Clone)]
pub struct Ensemble<S: Split> {
    members: Vec<Slot<S>>,
    setup: Setup,
    clock: Clock,
}

impl<S, const D: usize> Ensemble<S>
where
    S: Split + MemberSystem + Problem<State = [Scalar<S>; D]>,
{
    /// One trajectory for each system and initial state. One whose params or state are not valid
    /// starts out as failed.
    ///
    /// # Errors
    /// If `step` is not valid for the method.
    pub fn new<Y: InitialState<Scalar<S>, D>>(
        members: impl IntoIterator<Item = (S, Y)>,
        step: Step,
    ) -> Result<Self, Error> {
        let members: Vec<_> = members.into_iter().collect();
        let settings = settings_of(
            step,
            members.iter().map(|(system, y0)| (system, y0.components())),
        )?;
        let (system, sweep) = (PresolvedKernel::<S>::SYSTEM, PresolvedKernel::<S>::SWEEP);
        let setup = Setup::new(settings, MethodFamily::of::<S>(), system, sweep);
        if !setup.is_adaptive() {
            Self::check_tables(&setup)?;
        }
        let members = members
            .iter()
            .map(|(system, y0)| Member::new(system, y0.components(), &setup));
        Ok(Self {
            members: members.collect(),
            clock: Clock::new(settings.start, settings.parameters.h),
            setup,
        })
    }

    fn check_tables(
        Setup {
            settings, family, ..
        }: &Setup,
    ) -> Result<(), Error> {
        with_pairs(S::AllPairs::N, |pairs| {
            family
                .tables(settings.parameters, settings.cpu, pairs)
                .map(drop)
        })
    }

    /// Takes `steps` steps on this thread.
    pub fn advance(&mut self, steps: u64) {
        self.run(steps, Threads::This);
    }

    /// Steps on this thread until the time is exactly `t`, with a shorter last step if need be.
    ///
    /// # Errors
    /// If `t` is not finite, or lies against the sign of a fixed h.
    pub fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        self.run_to(t, Threads::This)
    }

    /// As [`Self::advance`], on the threads of `rayon`'s current pool.
    #[cfg(feature = "rayon")]
    pub fn par_advance(&mut self, steps: u64) {
        self.run(steps, Threads::All);
    }

    /// As [`Self::advance_to`], on the threads of `rayon`'s current pool.
    ///
    /// # Errors
    /// As [`Self::advance_to`].
    #[cfg(feature = "rayon")]
    pub fn par_advance_to(&mut self, t: f64) -> Result<(), Error> {
        self.run_to(t, Threads::All)
    }

    /// Puts the trajectory `index` at the state `y`. The time stays.
    ///
    /// # Errors
    /// If there is no such trajectory, if it has failed, or if `y` is not a valid state. Nothing is
    /// then changed.
    pub fn set_state(
        &mut self,
        index: usize,
        y: impl InitialState<Scalar<S>, D>,
    ) -> Result<(), Error> {
        let member = self.member(index)?;
        member.trajectory.borrow().set_state(y.components())?;
        convert(y.components(), &mut member.shown);
        Ok(())
    }

    /// Gives the trajectory `index` other params.
    ///
    /// # Errors
    /// If there is no such trajectory, if it has failed, or if the params are not valid. Nothing is
    /// then changed.
    pub fn set_system(&mut self, index: usize, system: S) -> Result<(), Error> {
        let member = self.member(index)?;
        member.field.set_system(system)?;
        member.forget_tables();
        member.trajectory.status.range.due = 0;
        Ok(())
    }

    fn member(&mut self, index: usize) -> Result<&mut Member<S>, Error> {
        let exists = index < self.members.len();
        Error::unless(
            exists,
            "index",
            index as f64,
            "less than the number of trajectories",
        )?;
        self.members[index].as_mut().map_err(|error| *error)
    }

    /// The time that every trajectory without an error has reached.
    pub fn time(&self) -> f64 {
        let clocks = self
            .members
            .iter()
            .flatten()
            .map(|member| member.trajectory.status.clock);
        let last =
            clocks.min_by(|a, b| (a.time() * a.h.signum()).total_cmp(&(b.time() * b.h.signum())));
        self.setup
            .settings
            .accuracy
            .and(last)
            .unwrap_or(self.clock)
            .time()
    }

    /// Each trajectory's time or error. They differ after a number of adaptive steps.
    pub fn times(&self) -> impl ExactSizeIterator<Item = Result<f64, Error>> {
        let times = self.members.iter();
        times.map(|member| Ok(self.time_of(member.as_ref().map_err(|error| *error)?)))
    }

    fn time_of(&self, member: &Member<S>) -> f64 {
        self.setup
            .settings
            .accuracy
            .map_or(self.clock, |_| member.trajectory.status.clock)
            .time()
    }

    /// Each trajectory's state or error, in the order given.
    pub fn states(&self) -> impl ExactSizeIterator<Item = Result<&[Scalar<S>; D], Error>> {
        self.members
            .iter()
            .map(|member| Ok(State::view(&member.as_ref().map_err(|error| *error)?.shown)))
    }

    /// Each trajectory's energy or error, in the order given.
    pub fn energies(&self) -> impl ExactSizeIterator<Item = Result<Scalar<S>, Error>> {
        self.members.iter().map(move |member| {
            let member = member.as_ref().map_err(|error| *error)?;
            let energy = member
                .field
                .energy(self.time_of(member), member.trajectory.last_step().end);
            Ok(Real::from_f64(energy))
        })
    }

    /// Each trajectory's work or error, in the order given.
    pub fn stats(&self) -> impl ExactSizeIterator<Item = Result<Stats, Error>> {
        self.members.iter().map(|member| {
            member
                .as_ref()
                .map(|member| member.trajectory.status.stats)
                .map_err(|error| *error)
        })
    }

    fn run_to(&mut self, t: f64, threads: Threads) -> Result<(), Error> {
        if self.setup.is_adaptive() {
            let next =
                |run: &mut Stepper<S>, _: &mut _, (): &mut ()| Ok((run.time() != t).then_some(t));
            return self.adaptive_legs::<_, false>(t, threads, &next).map(drop);
        }
        let route = self.clock.route_to("t", t)?;
        self.run(route.steps, threads);
        if let Some(rest) = route.rest {
            let (mut setup, mut now) = (self.setup.clone(), self.clock.time());
            setup.settings.parameters.h = rest;
            let parts = if Self::check_tables(&setup).is_ok() {
                &[rest]
            } else {
                &Clock::uneven_parts(rest)[..]
            };
            self.forget_tables();
            for &h in parts {
                setup.settings.parameters.h = h;
                Job {
                    setup: &setup,
                    clock: Some(Clock::new(now, h)),
                    threads,
                }
                .fixed_steps(&mut self.members, 1);
                self.forget_tables();
                now += h;
            }
        }
        self.clock = self.clock.arrived_at(t, route.rest.is_some());
        Ok(())
    }

    fn run(&mut self, steps: u64, threads: Threads) {
        let job = Job {
            setup: &self.setup,
            clock: None,
            threads,
        };
        if self.setup.is_adaptive() {
            job.each_member(&mut self.members, &|run| run.advance(steps));
        } else if steps > 0 {
            Job {
                clock: Some(self.clock),
                ..job
            }
            .fixed_steps(&mut self.members, steps);
            self.clock = self.clock.after(steps);
        }
    }

    /// See [`Job::adaptive_legs`].
    pub(super) fn adaptive_legs<R: Default + Send, const HAS_TANGENT: bool>(
        &mut self,
        t: f64,
        threads: Threads,
        next: &NextLeg<'_, S, R>,
    ) -> Result<Vec<Result<R, Error>>, Error> {
        Error::unless_finite("t", t)?;
        self.clock = self.clock.set_to(t);
        let job = Job {
            setup: &self.setup,
            clock: None,
            threads,
        };
        Ok(job.adaptive_legs::<_, _, HAS_TANGENT>(&mut self.members, t, next))
    }

    pub(super) fn is_adaptive(&self) -> bool {
        self.setup.is_adaptive()
    }

    /// Lets `work` take each member to `t`.
    pub(super) fn each_member<R: Send>(
        &mut self,
        t: f64,
        threads: Threads,
        work: &(dyn Fn(&mut Stepper<S>) -> Result<R, Error> + Sync),
    ) -> Result<Vec<Result<R, Error>>, Error> {
        Error::unless_finite("t", t)?;
        let clock = Some(self.clock).filter(|_| !self.setup.is_adaptive());
        self.clock = match clock {
            Some(clock) => (clock.route_to("t", t))
                .map(|route| clock.after(route.steps).arrived_at(t, route.rest.is_some()))?,
            None => self.clock.set_to(t),
        };
        let results = Job {
            setup: &self.setup,
            clock,
            threads,
        }
        .each_member(&mut self.members, work);
        if clock.is_some() {
            self.forget_tables();
        }
        Ok(results)
    }

    fn forget_tables(&mut self) {
        self.members
            .iter_mut()
            .flatten()
            .for_each(Member::forget_tables);
    }
}

impl<S: Split> core::fmt::Debug for Ensemble<S> {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter
            .debug_struct("Ensemble")
            .field("time", &self.clock.time())
            .field("members", &self.members.len())
            .finish_non_exhaustive()
    }
}
