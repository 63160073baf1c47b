//! An ensemble's samples, events and exponents.

use alloc::vec::Vec;

use super::ensemble::Ensemble;
use super::events::Event;
use super::workers::{MemberSystem, Scalar, Threads};
use super::{Problem, Stepper};
use crate::contract::Split;
use crate::{Crossing, Error};

/// Each member's result or error, in the order given.
type Each<R> = Result<Vec<Result<R, Error>>, Error>;

impl<S, const D: usize> Ensemble<S>
where
    S: Split + MemberSystem + Problem<State = [Scalar<S>; D]>,
{
    /// Advances to `t`, and returns each member's largest Lyapunov exponent, as [`Stepper::lyapunov`] does.
    ///
    /// # Errors
    /// As [`Self::advance_to`]; also if a member is at `t` already. [`Error::ForceJumps`].
    pub fn lyapunov(&mut self, t: f64) -> Each<f64> {
        self.exponents(t, Threads::This)
    }

    /// Advances to the last of the `times`, and returns each member's states at them. See [`Stepper::state_at`] for
    /// their accuracy.
    ///
    /// # Errors
    /// As [`Self::advance_to`]; also if the times are not in the order of the run.
    pub fn sample(&mut self, times: &[f64]) -> Each<Vec<[Scalar<S>; D]>> {
        self.samples(times, Threads::This)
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
        self.each_member(t, Threads::This, &|run| zeros(run, &g, crossing, t))
    }

    /// As [`Self::lyapunov`], on the threads of `rayon`'s current pool.
    ///
    /// # Errors
    /// The same.
    #[cfg(feature = "rayon")]
    pub fn par_lyapunov(&mut self, t: f64) -> Each<f64> {
        self.exponents(t, Threads::All)
    }

    /// As [`Self::sample`], on those threads.
    ///
    /// # Errors
    /// The same.
    #[cfg(feature = "rayon")]
    pub fn par_sample(&mut self, times: &[f64]) -> Each<Vec<[Scalar<S>; D]>> {
        self.samples(times, Threads::All)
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
        self.each_member(t, Threads::All, &|run| zeros(run, &g, crossing, t))
    }

    fn exponents(&mut self, t: f64, threads: Threads) -> Each<f64> {
        if S::PROPERTIES.has_jumps {
            return Err(Error::ForceJumps);
        }
        Error::unless(
            self.times().all(|time| time != Ok(t)),
            "t",
            t,
            "different from the present time",
        )?;
        if !self.is_adaptive() {
            return self.each_member(t, threads, &|run| Ok(run.lyapunov(t, 1)?[0]));
        }
        self.adaptive_legs::<_, true>(t, threads, &|run, tangent, exponent| {
            match tangent.take() {
                Some(arrived) => *exponent = arrived.exponents(t)?[0],
                None => *tangent = Some(run.orthonormal_tangents(t, 1)?),
            }
            Ok(tangent.is_some().then_some(t))
        })
    }

    fn samples(&mut self, times: &[f64], threads: Threads) -> Each<Vec<[Scalar<S>; D]>> {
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
        if self.is_adaptive() {
            return self.adaptive_legs::<_, false>(
                last,
                threads,
                &|run, _, states: &mut Vec<_>| {
                    run.integrator().0.head_for(last)?;
                    while let Some(&t) = times.get(states.len()) {
                        if !run.integrator().0.has_reached(t) {
                            return Ok(Some(t));
                        }
                        states.push(run.state_at(t)?);
                    }
                    Ok((run.time() != last).then_some(last))
                },
            );
        }
        self.each_member(last, threads, &|run| {
            let mut states = Vec::with_capacity(times.len());
            for &t in times {
                run.run(|run, _| {
                    while !run.has_reached(t) {
                        run.step_up_to(last)?;
                    }
                    Ok(())
                })?;
                states.push(run.state_at(t)?);
            }
            run.advance_to(last).map(|()| states)
        })
    }
}

fn zeros<P: Problem<State = [<P as Problem>::Scalar; D]>, const D: usize>(
    run: &mut Stepper<P>,
    g: &impl Fn(f64, &P::State) -> P::Scalar,
    crossing: Crossing,
    t: f64,
) -> Result<Vec<Event<P::State>>, Error> {
    run.integrator().0.head_for(t)?;
    core::iter::from_fn(|| run.advance_to_event(g, crossing, t).transpose()).collect()
}
