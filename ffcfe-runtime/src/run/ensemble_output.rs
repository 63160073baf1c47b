//! An ensemble's samples, events and exponents. Each member is lent to a stepper for them.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::ensemble::Ensemble;
use super::events::{Crossing, Event, Watch};
use super::{Problem, Stepper};
use crate::Error;
use crate::basics::Settings;
use crate::contract::{Method, Split};
use crate::step::{Clock, Member, PresolvedEngine, Slot};
use crate::sweeps::general::Pointwise;
use crate::tables::Derived;

type Scalar<S> = <S as Method>::Scalar;

/// Each member's result or error, in the order given.
type Each<R> = Result<Vec<Result<R, Error>>, Error>;

/// What is done with one member.
type Work<'a, S, R> = dyn Fn(&mut Stepper<S>) -> Result<R, Error> + Sync + 'a;

/// Does that for all, on some threads.
type Runner<S, R> = fn(&mut [Slot<S>], Loan<'_, S, R>) -> Vec<Result<R, Error>>;

struct Loan<'a, S: Problem, R> {
    settings: Settings,
    /// That of all members, if their step is fixed.
    clock: Option<Clock>,
    work: &'a Work<'a, S, R>,
}

impl<S, const D: usize> Ensemble<S>
where
    S: Split + Problem<Scalar = Scalar<S>, State = [Scalar<S>; D], Engine = PresolvedEngine<S>>,
{
    /// Advances to `t`, and returns each member's largest Lyapunov exponent, as [`Stepper::lyapunov`] does.
    ///
    /// # Errors
    /// As [`Self::advance_to`]; also if a member is at `t` already. [`Error::ForceJumps`].
    pub fn lyapunov(&mut self, t: f64) -> Each<f64> {
        self.exponents(t, on_this_thread)
    }

    /// Advances to the last of the `times`, and returns each member's states at them. See [`Stepper::state_at`] for
    /// their accuracy.
    ///
    /// # Errors
    /// As [`Self::advance_to`]; also if the times are not in the order of the run.
    pub fn sample(&mut self, times: &[f64]) -> Each<Vec<[Scalar<S>; D]>> {
        self.samples(times, on_this_thread)
    }

    /// Advances to `t`, and returns each member's zeros of `g` on the way, as [`Stepper::advance_to_event`] finds them.
    ///
    /// # Errors
    /// As [`Self::advance_to`].
    pub fn events(
        &mut self,
        g: impl Fn(f64, &[Scalar<S>; D]) -> Scalar<S> + Sync,
        crossing: Crossing,
        t: f64,
    ) -> Each<Vec<Event<[Scalar<S>; D]>>> {
        self.lend(t, on_this_thread, &|run| zeros(run, &g, crossing, t))
    }

    /// As [`Self::lyapunov`], on the threads of `rayon`'s current pool.
    ///
    /// # Errors
    /// The same.
    #[cfg(feature = "rayon")]
    pub fn par_lyapunov(&mut self, t: f64) -> Each<f64> {
        self.exponents(t, on_all_threads)
    }

    /// As [`Self::sample`], on those threads.
    ///
    /// # Errors
    /// The same.
    #[cfg(feature = "rayon")]
    pub fn par_sample(&mut self, times: &[f64]) -> Each<Vec<[Scalar<S>; D]>> {
        self.samples(times, on_all_threads)
    }

    /// As [`Self::events`], on those threads.
    ///
    /// # Errors
    /// The same.
    #[cfg(feature = "rayon")]
    pub fn par_events(
        &mut self,
        g: impl Fn(f64, &[Scalar<S>; D]) -> Scalar<S> + Sync,
        crossing: Crossing,
        t: f64,
    ) -> Each<Vec<Event<[Scalar<S>; D]>>> {
        self.lend(t, on_all_threads, &|run| zeros(run, &g, crossing, t))
    }

    fn exponents(&mut self, t: f64, runner: Runner<S, f64>) -> Each<f64> {
        if S::PROPERTIES.has_jumps {
            return Err(Error::ForceJumps);
        }
        Error::unless(
            self.times().all(|time| time != Ok(t)),
            "t",
            t,
            "different from the present time",
        )?;
        self.lend(t, runner, &|run| Ok(run.lyapunov(t, 1)?[0]))
    }

    fn samples(
        &mut self,
        times: &[f64],
        runner: Runner<S, Vec<[Scalar<S>; D]>>,
    ) -> Each<Vec<[Scalar<S>; D]>> {
        let Some(&last) = times.last() else {
            return Ok(self.times().map(|time| time.map(|_| Vec::new())).collect());
        };
        times
            .iter()
            .try_for_each(|&t| Error::unless_finite("t", t))?;
        for now in self.times().flatten() {
            let direction = if last == now {
                0.0
            } else {
                (last - now).signum()
            };
            let mut before = now;
            for &t in times {
                let is_in_order = t == before || (t - before) * direction > 0.0;
                Error::unless(is_in_order, "times", t, "in the order of the run")?;
                before = t;
            }
        }
        self.lend(last, runner, &|run| {
            run.head_for(last)?;
            let first = run.stats().steps;
            let mut states = Vec::with_capacity(times.len());
            for &t in times {
                while !run.has_reached(t) {
                    run.step_up_to(last, first)?;
                }
                states.push(run.state_at(t)?);
            }
            run.advance_to(last).map(|()| states)
        })
    }

    /// The `work` leaves each member at `t`. One for which it fails stops.
    fn lend<R>(&mut self, t: f64, runner: Runner<S, R>, work: &Work<'_, S, R>) -> Each<R> {
        Error::unless_finite("t", t)?;
        let clock = Some(self.clock).filter(|_| self.settings.accuracy.is_none());
        let mut settings = self.settings;
        self.clock = match clock {
            Some(clock) => clock
                .route_to("t", t)
                .map(|route| clock.after(route.steps).arrived_at(t, route.rest.is_some()))?,
            None => self.clock.set_to(t),
        };
        // The members have shown no frequency, and none may find one of its own.
        settings.seeks_omega &= clock.is_none() || settings.tuning.omega != 0.0;
        Ok(runner(
            &mut self.members,
            Loan {
                settings,
                clock,
                work,
            },
        ))
    }
}

fn zeros<P: Problem<State = [<P as Problem>::Scalar; D]>, const D: usize>(
    run: &mut Stepper<P>,
    g: &impl Fn(f64, &P::State) -> P::Scalar,
    crossing: Crossing,
    t: f64,
) -> Result<Vec<Event<P::State>>, Error> {
    run.head_for(t)?;
    core::iter::from_fn(|| run.advance_to_event(g, crossing, t).transpose()).collect()
}

impl<S: Split + Problem<Scalar = Scalar<S>, Engine = PresolvedEngine<S>>, R> Loan<'_, S, R> {
    /// `stepper` is one thread's, and is kept for its tables.
    fn of(&self, stepper: &mut Option<Box<Stepper<S>>>, slot: &mut Slot<S>) -> Result<R, Error> {
        let member = slot.as_mut().map_err(|error| *error)?;
        self.run(stepper, member)
            .inspect_err(|error| *slot = Err(*error))
    }

    fn run(
        &self,
        stepper: &mut Option<Box<Stepper<S>>>,
        member: &mut Member<S>,
    ) -> Result<R, Error> {
        let run = match stepper {
            Some(run) => run,
            None => {
                let equations = Pointwise::from(member.field.clone());
                stepper.insert(Box::new(Stepper::new(
                    Derived::of::<S>(),
                    &member.shown,
                    equations,
                    self.settings,
                )?))
            }
        };
        run.pilot.get_mut().take_on(&member.field);
        run.pilot.get_mut().tune()?;
        member.path.clock = self.clock.unwrap_or(member.path.clock);
        (run.path, run.watch) = (member.path.clone(), Watch::at(1.0));
        run.show();
        let result = (self.work)(run)?;
        member.path.clone_from(&run.path);
        member.show();
        if self.clock.is_some() {
            member.forget_tables();
        }
        Ok(result)
    }
}

fn on_this_thread<S, R>(members: &mut [Slot<S>], loan: Loan<'_, S, R>) -> Vec<Result<R, Error>>
where
    S: Split + Problem<Scalar = Scalar<S>, Engine = PresolvedEngine<S>>,
{
    let mut stepper = None;
    members
        .iter_mut()
        .map(|slot| loan.of(&mut stepper, slot))
        .collect()
}

#[cfg(feature = "rayon")]
fn on_all_threads<S, R: Send>(
    members: &mut [Slot<S>],
    loan: Loan<'_, S, R>,
) -> Vec<Result<R, Error>>
where
    S: Split + Problem<Scalar = Scalar<S>, Engine = PresolvedEngine<S>>,
{
    use rayon::prelude::*;

    members
        .par_iter_mut()
        .map_init(|| None, |stepper, slot| loan.of(stepper, slot))
        .collect()
}
