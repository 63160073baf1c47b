//! The first zero of one function in a window.

use super::probe::Probe;
use super::window::Window;
use crate::Error;

/// A share of the step, and the function's value there.
pub type Sample = (f64, f64);

/// Where a function stops having the sign that it had.
#[derive(Clone, Copy)]
pub struct Root {
    pub tau: f64,
    /// Set if the function became NaN and not zero: a τ at which it is.
    pub undefined: Option<f64>,
}

/// One of the functions in a window.
pub struct OneFunction<'a, 'p> {
    pub probe: &'a mut Probe<'p>,
    pub window: &'a Window<'a>,
    pub index: usize,
}

impl OneFunction<'_, '_> {
    pub fn point(&mut self, tau: f64) -> Result<Sample, Error> {
        Ok((tau, self.probe.at(tau, None)?[self.index]))
    }

    /// The function's sign at `tau`, or 0 if it is within `margin` roundings of zero.
    pub fn side(&mut self, tau: f64, margin: f64) -> Result<f64, Error> {
        Ok(self.probe.enclosures(tau, margin)?[self.index].side())
    }

    /// The first one after `a`, where the function is not zero.
    pub fn first_root(&mut self, mut a: Sample) -> Result<Option<Root>, Error> {
        let (window, side) = (self.window, a.1.signum());
        for (k, &value) in window.samples(self.index).iter().enumerate().skip(1) {
            let mut b = (window.tau(k), value);
            if b.0 <= a.0 {
                continue;
            }
            if self.may_dip(k, a, b) {
                b = self.other_side(a, b)?.unwrap_or(b);
            }
            if side * b.1 > 0.0 {
                a = b;
            } else {
                return self.refine(a, b).map(Some);
            }
        }
        Ok(None)
    }

    /// Whether the function bends enough to cross zero twice between ends of one sign, in the part
    /// that ends at sample `k`. A parabola falls below its chord by an eighth of its second
    /// difference; this allows four times that.
    fn may_dip(&self, k: usize, a: Sample, b: Sample) -> bool {
        let side = a.1.signum();
        let samples = self.window.samples(self.index);
        let bend = |at: usize| {
            let at = at.clamp(1, samples.len() - 2);
            side * (samples[at - 1] - 2.0 * samples[at] + samples[at + 1])
        };
        side * b.1 >= 0.0 && 2.0 * a.1.abs().min(b.1.abs()) < bend(k - 1).max(bend(k))
    }

    /// A point between `a` and `b` at which the function has reached zero, by golden-section search.
    fn other_side(&mut self, a: Sample, b: Sample) -> Result<Option<Sample>, Error> {
        const GOLDEN_SECTION: f64 = 0.381_966_011_250_105_1;
        let side = a.1.signum();
        let mut near = a.0;
        let mut far = b.0;
        let least = (self.probe.scales.root_epsilon() * (b.0 - a.0)).max(4.0 * f64::EPSILON * b.0);
        let mut best = self.point(near + GOLDEN_SECTION * (far - near))?;
        while side * best.1 > 0.0 && (far - near).abs() > least {
            let next = self.point(best.0 + GOLDEN_SECTION * (far - best.0))?;
            if side * next.1 < side * best.1 {
                (near, best) = (best.0, next);
            } else {
                (near, far) = (next.0, near);
            }
        }
        Ok((side * best.1 <= 0.0).then_some(best))
    }

    /// Narrows a bracket to rounding by the Illinois rule, down to the first point at which the
    /// function has reached zero.
    fn refine(&mut self, mut a: Sample, mut b: Sample) -> Result<Root, Error> {
        let scales = self.probe.scales;
        let side = a.1.signum();
        let outer = b.0;
        let least = f64::EPSILON * b.0;
        // Rounding makes any function zero for a moment.
        let moment = least.max(scales.epsilon * (b.0 - a.0));
        let (mut moved_a, mut reach) = (None, moment);
        for round in 0..300 {
            if b.0 - a.0 <= 2.0 * if b.1 == 0.0 { moment } else { least } {
                break;
            }
            let secant = a.0 + (b.0 - a.0) * (a.1 / (a.1 - b.1));
            let middle = a.0.midpoint(b.0);
            let tau = if b.1 == 0.0 {
                reach *= 8.0;
                middle.max(b.0 - reach / 8.0)
            } else if secant.is_finite() && (round < 12 || round % 2 == 1) {
                secant
            } else {
                // This bounds the work at a multiple zero or a jump.
                middle
            };
            let inner = self.point(tau.max(a.0 + least).min(b.0 - least))?;
            let moves_a = side * inner.1 > 0.0;
            let (moving, staying) = if moves_a {
                (&mut a, &mut b)
            } else {
                (&mut b, &mut a)
            };
            *moving = inner;
            if moved_a == Some(moves_a) && staying.1.is_normal() {
                staying.1 /= 2.0;
            }
            moved_a = Some(moves_a);
        }
        if !b.1.is_nan() {
            return Ok(Root {
                tau: b.0,
                undefined: None,
            });
        }
        // A square root gets to zero just as its domain ends.
        let is_zero = self.side(a.0, 1.0)? == 0.0;
        Ok(Root {
            tau: a.0,
            undefined: (!is_zero).then_some(outer),
        })
    }
}
