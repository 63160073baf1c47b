//! Many trajectories at once: one on each vector lane, and groups of them on each core.

mod bundle;
mod group;
mod step;

use alloc::vec::Vec;

use group::{Leg, Member, Worker};

use crate::contract::{Method, Split};
use crate::number::{LANES, Real};
use crate::small::Unrolled;
use crate::step::Settings;
use crate::stepper::Clock;
use crate::{Error, InitialState, Problem, State, Stats, Step};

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
    members: Vec<Member<S>>,
    settings: Settings,
    clock: Clock,
}

impl<S, const D: usize> Ensemble<S>
where
    S: Split + Problem<Engine = Unrolled<S>, State = [Scalar<S>; D]>,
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
        group::check_step::<S>(&settings)?;
        let members = members
            .into_iter()
            .map(|(system, y0)| group::member(&system, y0.components()))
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

    /// The time that every trajectory without an error has reached.
    pub fn time(&self) -> f64 {
        self.clock.time()
    }

    /// Each trajectory's state or error, in the order given.
    pub fn states(&self) -> impl ExactSizeIterator<Item = Result<&[Scalar<S>; D], Error>> {
        self.members
            .iter()
            .map(|member| Ok(State::view(&member.as_ref().map_err(|error| *error)?.hi)))
    }

    /// Each trajectory's energy or error, in the order given.
    pub fn energies(&self) -> impl ExactSizeIterator<Item = Result<Scalar<S>, Error>> {
        let t = self.time();
        self.members.iter().map(move |member| {
            let path = member.as_ref().map_err(|error| *error)?;
            Ok(Real::from_f64(path.field.energy(t, &path.hi)))
        })
    }

    /// Each trajectory's work or error, in the order given.
    pub fn stats(&self) -> impl ExactSizeIterator<Item = Result<Stats, Error>> {
        self.members.iter().map(|member| {
            member
                .as_ref()
                .map(|path| path.stats)
                .map_err(|error| *error)
        })
    }

    fn run_to(&mut self, t: f64, spread: fn(&mut [Member<S>], &Leg)) -> Result<(), Error> {
        let route = self.clock.route_to("t", t)?;
        self.run(route.steps, route.rest, spread);
        if route.rest.is_some() || self.time() != t {
            self.clock = self.clock.set_to(t);
        }
        Ok(())
    }

    fn run(&mut self, steps: u64, rest: Option<f64>, spread: fn(&mut [Member<S>], &Leg)) {
        if steps > 0 {
            spread(
                &mut self.members,
                &Leg {
                    settings: self.settings,
                    clock: self.clock,
                    steps,
                    is_short: false,
                },
            );
            self.clock = self.clock.after(steps);
        }
        let Some(rest) = rest else { return };
        let short = |h| Settings { h, ..self.settings };
        let parts: &[f64] = if group::check_step::<S>(&short(rest)).is_ok() {
            &[rest]
        } else {
            &Clock::uneven_parts(rest)
        };
        let mut t = self.clock.time();
        for &h in parts {
            spread(
                &mut self.members,
                &Leg {
                    settings: short(h),
                    clock: Clock::new(t, h),
                    steps: 1,
                    is_short: true,
                },
            );
            t += h;
        }
    }

    fn on_this_thread(members: &mut [Member<S>], leg: &Leg) {
        let mut worker = Worker::new();
        members
            .chunks_mut(LANES)
            .for_each(|group| worker.run(group, leg));
    }

    #[cfg(feature = "rayon")]
    fn on_all_threads(members: &mut [Member<S>], leg: &Leg) {
        use rayon::prelude::*;
        members
            .par_chunks_mut(LANES)
            .for_each_init(Worker::new, |worker, group| worker.run(group, leg));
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
