//! Many trajectories at once: one on each vector lane, and groups of them on each core.

use alloc::vec::Vec;

use super::Problem;
use crate::basics::Settings;
use crate::contract::{Method, Split};
use crate::fields::Field;
use crate::number::{LANES, Real};
use crate::step::{Clock, Leg, Lockstep, Member};
use crate::tables::{Recipe, Snug};
use crate::{Error, InitialState, State, Stats, Step};

/// A trajectory, or why it stopped.
type Slot<S> = Result<Member<S>, Error>;
/// Takes all members along a leg.
type Runner<S> = fn(&mut [Slot<S>], &Leg);
type Scalar<S> = <S as Method>::Scalar;

/// Trajectories of one Hamiltonian that share their steps, each with its own params and state.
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
    settings: Settings,
    clock: Clock,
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
        let settings = step.settings::<Scalar<S>>(S::SCHEME.fitted)?;
        Snug::<S>::of::<S>().tables(&settings)?;
        let members = members
            .into_iter()
            .map(|(system, y0)| Member::new(&system, y0.components(), &settings))
            .collect();
        Ok(Self {
            members,
            settings,
            clock: Clock::new(settings.start, settings.h),
        })
    }

    /// Takes `steps` steps on this thread.
    pub fn advance(&mut self, steps: u64) {
        self.run(steps, None, Self::on_this_thread);
    }

    /// Steps on this thread until the time is exactly `t`, with a shorter last step if need be.
    ///
    /// # Errors
    /// If `t` is not finite, or lies against the sign of h.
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
        self.member(index)?.path.set_state(y.components())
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
        self.clock.time()
    }

    /// Each trajectory's state or error, in the order given.
    pub fn states(&self) -> impl ExactSizeIterator<Item = Result<&[Scalar<S>; D], Error>> {
        self.members.iter().map(|member| {
            Ok(State::view(
                &member.as_ref().map_err(|error| *error)?.path.state.hi,
            ))
        })
    }

    /// Each trajectory's energy or error, in the order given.
    pub fn energies(&self) -> impl ExactSizeIterator<Item = Result<Scalar<S>, Error>> {
        let t = self.time();
        self.members.iter().map(move |member| {
            let Member { field, path } = member.as_ref().map_err(|error| *error)?;
            Ok(Real::from_f64(field.energy(t, &path.state.hi)))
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
        let route = self.clock.route_to("t", t)?;
        self.run(route.steps, route.rest, runner);
        if route.rest.is_some() || self.time() != t {
            self.clock = self.clock.set_to(t);
        }
        Ok(())
    }

    fn run(&mut self, steps: u64, rest: Option<f64>, runner: Runner<S>) {
        let (clock, settings) = (self.clock, self.settings);
        if steps > 0 {
            runner(&mut self.members, &Leg(settings, clock, steps));
        }
        self.clock = clock.after(steps);
        let Some(rest) = rest else { return };
        let parts: &[f64] = match Snug::<S>::of::<S>().tables(&settings.with_h(rest)) {
            Ok(_) => &[rest],
            Err(_) => &Clock::uneven_parts(rest),
        };
        let mut t = self.clock.time();
        self.forget_tables();
        for &h in parts {
            let (settings, clock) = (settings.with_h(h), Clock::new(t, h));
            runner(&mut self.members, &Leg(settings, clock, 1));
            self.forget_tables();
            t += h;
        }
    }

    fn forget_tables(&mut self) {
        for member in self.members.iter_mut().flatten() {
            member.forget_tables();
        }
    }

    fn on_this_thread(members: &mut [Slot<S>], leg: &Leg) {
        let mut lockstep = Lockstep::new();
        members
            .chunks_mut(LANES)
            .for_each(|group| lockstep.run(group, leg));
    }

    #[cfg(feature = "rayon")]
    fn on_all_threads(members: &mut [Slot<S>], leg: &Leg) {
        use rayon::prelude::*;
        members
            .par_chunks_mut(LANES)
            .for_each_init(Lockstep::new, |lockstep, group| lockstep.run(group, leg));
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
