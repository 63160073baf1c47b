//! A stepper's last step as the search sees it: the event functions along its dense output.

use core::borrow::Borrow;

use super::probe::{Nudge, Probe, Scales};
use super::window::MOST_PARTS;
use crate::basics::convert;
use crate::contract::Row;
use crate::run::dense::Owned;
use crate::run::problem::Problem;
use crate::step::{Clock, PathOf, Pilot, Rows};
use crate::{Error, Real};

/// The parts of a window in a short step. A long step gets the most.
const FEW_PARTS: usize = 8;
/// The most radians of a window.
const PHASE: f64 = 16.0;

pub type Functions<'a, P, const N: usize> =
    dyn FnMut(f64, &<P as Problem>::State) -> [<P as Problem>::Scalar; N] + 'a;

/// The ψᵢ at the points that cut a whole step evenly, for the size of step that they belong to.
#[derive(Default)]
pub struct EvenPoints {
    psi: [Row; MOST_PARTS],
    h: f64,
}

pub struct Track<'a, 'g, P: Problem, const N: usize> {
    path: &'a PathOf<P::Engine>,
    pilot: &'a mut Pilot<P::Engine>,
    presolved: Option<Rows<P::Engine>>,
    g: &'a mut Functions<'g, P, N>,
    /// The state of the last call of `g`.
    y: &'a mut Owned<P>,
    grid: &'a EvenPoints,
    scales: Scales,
    start: Clock,
}

impl<'a, 'g, P: Problem, const N: usize> Track<'a, 'g, P, N> {
    pub fn new(
        (path, pilot): (&'a PathOf<P::Engine>, &'a mut Pilot<P::Engine>),
        (g, y): (&'a mut Functions<'g, P, N>, &'a mut Owned<P>),
        grid: &'a mut EvenPoints,
        pace: f64,
    ) -> Self {
        let h = path.last_size();
        let presolved = pilot.crew.driver.presolved_gamma(path);
        let shape = pilot.crew.output(path, presolved.as_ref()).shape;
        let parts = match (path.course.plan.taken == 0.0, pilot.tuning(path)) {
            (true, _) if !shape.is_long() => FEW_PARTS,
            (false, None) => 2 * FEW_PARTS,
            _ => MOST_PARTS,
        };
        if path.course.plan.taken == 0.0 && grid.h != h {
            grid.h = h;
            (0..parts).for_each(|k| grid.psi[k] = shape.psi(k as f64 / parts as f64));
        }
        let scales = Scales {
            size: h.abs(),
            pace,
            widest: pilot
                .tuning(path)
                .map_or(f64::INFINITY, |tuning| PHASE / tuning.omega),
            epsilon: P::Scalar::EPSILON,
            len: path.state.hi.len(),
            parts,
        };
        Self {
            path,
            pilot,
            presolved,
            g,
            y,
            grid,
            scales,
            start: path.clock.moved_by(-h),
        }
    }

    pub fn time(&self, tau: f64) -> f64 {
        let start = self.start.origin;
        if tau == 1.0 {
            self.path.clock.time()
        } else {
            start.hi + (start.lo + tau * self.path.last_size())
        }
    }

    /// Writes the state at `tau`.
    pub fn go_to(&mut self, tau: f64) -> Result<(), Error> {
        let (y, path) = (self.y.as_mut(), self.path);
        if tau == 1.0 {
            convert(&path.state.hi, y);
        } else if path.course.plan.taken == 0.0 {
            let u = self.pilot.crew.output(path, self.presolved.as_ref());
            let place = tau * self.scales.parts as f64;
            if place == (place as u8).into() {
                u.evaluate(&self.grid.psi[place as usize], y);
            } else {
                u.evaluate(&u.shape.psi(tau), y);
            }
        } else {
            self.pilot.state_within(path, tau, y)?;
        }
        Ok(())
    }
}

impl<P: Problem, const N: usize> Probe<N> for Track<'_, '_, P, N> {
    fn scales(&self) -> Scales {
        self.scales
    }

    fn at(&mut self, tau: f64, nudge: Option<Nudge>) -> Result<[f64; N], Error> {
        self.go_to(tau)?;
        let mut t = self.time(tau);
        let y = self.y.as_mut();
        let state = &self.path.state;
        match nudge {
            None => {}
            Some(Nudge::Time(share)) => t += share * t,
            Some(Nudge::Components {
                first,
                stride,
                share,
            }) => {
                for at in (first..y.len()).step_by(stride) {
                    // The dense output is as accurate as its ends.
                    let ends = state.start[at]
                        .to_f64()
                        .abs()
                        .max(state.hi[at].to_f64().abs());
                    let value = y[at].to_f64();
                    y[at] = Real::from_f64(value + share * ends.max(value.abs()));
                }
            }
            Some(Nudge::Along(duration)) => {
                let h = duration * self.path.clock.h.signum();
                self.pilot.crew.driver.slide(t, y, h);
                t += h;
            }
        }
        Ok((self.g)(t, (*self.y).borrow()).map(Real::to_f64))
    }
}
