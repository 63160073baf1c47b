//! Many trajectories at once: one on each vector lane, and groups of them on each core.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::Problem;
use super::hamiltonian::settings_of;
use crate::basics::Settings;
use crate::contract::{Method, Split};
use crate::fields::Field;
use crate::number::{LANES, Len, Real};
use crate::step::{Clock, Lockstep, Member, Pilot, PresolvedEngine, Slot, each};
use crate::sweeps::general::Pointwise;
use crate::tables::{Derived, Recipe, Snug};
use crate::{Error, InitialState, State, Stats, Step};

/// Takes all members along a leg.
type Runner<S> = fn(&mut [Slot<S>], &Settings, Leg);
type Scalar<S> = <S as Method>::Scalar;

#[derive(Clone, Copy)]
enum Leg {
    /// So many steps; fixed ones begin at the time of the clock.
    Steps(u64, Clock),
    /// Adaptive steps up to a time.
    To(f64),
}

/// One thread's tables, for either kind of step.
struct Worker<S: Split> {
    lockstep: Option<Lockstep<S>>,
    pilot: Option<Box<Pilot<PresolvedEngine<S>>>>,
}

impl<S: Split> Worker<S> {
    const IDLE: Self = Self {
        lockstep: None,
        pilot: None,
    };

    fn run(&mut self, group: &mut [Slot<S>], settings: &Settings, leg: Leg) {
        match (settings.accuracy, leg) {
            (Some(_), _) => each(group, |_, member| self.adapt(member, settings, leg)),
            (None, Leg::Steps(steps, clock)) => {
                (self.lockstep.get_or_insert_with(Lockstep::new))
                    .run(group, settings, clock, steps);
            }
            (None, Leg::To(_)) => unreachable!("fixed steps are counted beforehand"),
        }
        group.iter_mut().flatten().for_each(Member::show);
    }

    /// A member with steps of its own has the lanes for its nodes.
    fn adapt(
        &mut self,
        member: &mut Member<S>,
        settings: &Settings,
        leg: Leg,
    ) -> Result<(), Error> {
        let Member { field, path, .. } = member;
        let pilot = match &mut self.pilot {
            Some(pilot) => pilot,
            none => {
                let equations = Pointwise::from(field.clone());
                none.insert(
                    Pilot::new(Derived::of::<S>(), S::Dim::N, equations, *settings)
                        .map(Box::new)?,
                )
            }
        };
        pilot.take_on(field);
        match leg {
            Leg::Steps(steps, _) => pilot.adapt_steps(path, steps),
            Leg::To(t) => pilot.adapt_to(path, t),
        }
    }
}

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
    pub(super) members: Vec<Slot<S>>,
    pub(super) settings: Settings,
    pub(super) clock: Clock,
}

impl<S, const D: usize> Ensemble<S>
where
    S: Split + Problem<State = [Scalar<S>; D]>,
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
        if settings.accuracy.is_none() {
            Snug::<S>::of::<S>().tables(settings.tuning, settings.cpu)?;
        }
        let members = members
            .into_iter()
            .map(|(system, y0)| Member::new(&system, y0.components(), &settings))
            .collect();
        Ok(Self {
            members,
            settings,
            clock: Clock::new(settings.start, settings.tuning.h),
        })
    }

    /// Takes `steps` steps on this thread.
    pub fn advance(&mut self, steps: u64) {
        self.run(steps, None, Self::on_this_thread);
    }

    /// Steps on this thread until the time is exactly `t`, with a shorter last step if need be.
    ///
    /// # Errors
    /// If `t` is not finite, or lies against the sign of a fixed h.
    pub fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        self.run_to(t, Self::on_this_thread)
    }

    /// As [`Self::advance`], on the threads of `rayon`'s current pool.
    #[cfg(feature = "rayon")]
    pub fn par_advance(&mut self, steps: u64) {
        self.run(steps, None, Self::on_all_threads);
    }

    /// As [`Self::advance_to`], on the threads of `rayon`'s current pool.
    ///
    /// # Errors
    /// As [`Self::advance_to`].
    #[cfg(feature = "rayon")]
    pub fn par_advance_to(&mut self, t: f64) -> Result<(), Error> {
        self.run_to(t, Self::on_all_threads)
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
        member
            .path
            .set_state(y.components())
            .map(|()| member.show())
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
        member.path.audit.due = 0;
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
            .map(|member| member.path.clock);
        let last =
            clocks.min_by(|a, b| (a.time() * a.h.signum()).total_cmp(&(b.time() * b.h.signum())));
        self.settings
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
        self.settings
            .accuracy
            .map_or(self.clock, |_| member.path.clock)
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
                .energy(self.time_of(member), &member.path.state.hi);
            Ok(Real::from_f64(energy))
        })
    }

    /// Each trajectory's work or error, in the order given.
    pub fn stats(&self) -> impl ExactSizeIterator<Item = Result<Stats, Error>> {
        self.members.iter().map(|member| {
            member
                .as_ref()
                .map(|member| member.path.stats)
                .map_err(|error| *error)
        })
    }

    fn run_to(&mut self, t: f64, runner: Runner<S>) -> Result<(), Error> {
        if self.settings.accuracy.is_some() {
            Error::unless_finite("t", t)?;
            runner(&mut self.members, &self.settings, Leg::To(t));
            self.clock = self.clock.set_to(t);
            return Ok(());
        }
        let route = self.clock.route_to("t", t)?;
        self.run(route.steps, route.rest, runner);
        self.clock = self.clock.arrived_at(t, route.rest.is_some());
        Ok(())
    }

    fn run(&mut self, steps: u64, rest: Option<f64>, runner: Runner<S>) {
        let (clock, mut settings) = (self.clock, self.settings);
        if steps > 0 {
            runner(&mut self.members, &settings, Leg::Steps(steps, clock));
        }
        self.clock = clock.after(settings.accuracy.map_or(steps, |_| 0));
        let Some(rest) = rest else { return };
        let parts: &[f64] =
            match Snug::<S>::of::<S>().tables(settings.tuning.with_h(rest), settings.cpu) {
                Ok(_) => &[rest],
                Err(_) => &Clock::uneven_parts(rest),
            };
        let mut t = self.clock.time();
        self.forget_tables();
        for &h in parts {
            settings.tuning.h = h;
            runner(
                &mut self.members,
                &settings,
                Leg::Steps(1, Clock::new(t, h)),
            );
            self.forget_tables();
            t += h;
        }
    }

    fn forget_tables(&mut self) {
        for member in self.members.iter_mut().flatten() {
            member.forget_tables();
        }
    }

    fn on_this_thread(members: &mut [Slot<S>], settings: &Settings, leg: Leg) {
        let mut worker = Worker::IDLE;
        (members.chunks_mut(LANES)).for_each(|group| worker.run(group, settings, leg));
    }

    #[cfg(feature = "rayon")]
    fn on_all_threads(members: &mut [Slot<S>], settings: &Settings, leg: Leg) {
        use rayon::prelude::*;
        let groups = members.par_chunks_mut(LANES);
        groups.for_each_init(
            || Worker::IDLE,
            |worker, group| worker.run(group, settings, leg),
        );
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
