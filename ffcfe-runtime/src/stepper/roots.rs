//! The first zero of a smooth function that is known at evenly spaced points of [0, 1].

use super::Crossing;
use crate::Error;

/// A point and the function's value there.
type Point = (f64, f64);

pub struct Search<'a> {
    pub function: &'a mut dyn FnMut(f64) -> Result<f64, Error>,
    /// The function at 0, 1/n, … 1.
    pub samples: &'a [f64],
    pub crossing: Crossing,
    /// How far from a zero the function's sign means something again.
    pub guard: f64,
}

impl Search<'_> {
    /// The first zero of the wanted direction in (`from`, `to`].
    pub fn first_root(&mut self, from: f64, to: f64) -> Result<Option<f64>, Error> {
        let n = self.samples.len() - 1;
        for k in 0..n {
            let (left, right) = (k as f64 / n as f64, (k + 1) as f64 / n as f64);
            if right <= from || left >= to || from >= to {
                continue;
            }
            let mut a = if from > left {
                self.point(from)?
            } else {
                (left, self.samples[k])
            };
            let b = if to < right {
                self.point(to)?
            } else {
                (right, self.samples[k + 1])
            };
            if a.1 == 0.0 && a.0 + self.guard < b.0 {
                a = self.point(a.0 + self.guard)?;
            }
            let dip = if self.may_dip(k, a, b) {
                self.other_side(a, b)?
            } else {
                None
            };
            let brackets = dip.map_or([(a, b), (b, b)], |dip| [(a, dip), (dip, b)]);
            if let Some(&(a, b)) = brackets
                .iter()
                .find(|(a, b)| self.crossing.is_between(a.1, b.1))
            {
                return self.refine(a, b).map(Some);
            }
        }
        Ok(None)
    }

    fn point(&mut self, tau: f64) -> Result<Point, Error> {
        Ok((tau, (self.function)(tau)?))
    }

    /// Whether the function bends enough to cross zero twice between ends of one sign. A parabola
    /// falls below its chord by an eighth of its second difference; this allows four times that.
    fn may_dip(&self, k: usize, a: Point, b: Point) -> bool {
        let sign = a.1.signum();
        let bend = |at: usize| {
            let at = at.clamp(1, self.samples.len() - 2);
            sign * (self.samples[at - 1] - 2.0 * self.samples[at] + self.samples[at + 1])
        };
        a.1 != 0.0 && sign * b.1 >= 0.0 && 2.0 * a.1.abs().min(b.1.abs()) < bend(k).max(bend(k + 1))
    }

    /// A point between `a` and `b` with the opposite sign, by golden-section search.
    fn other_side(&mut self, a: Point, b: Point) -> Result<Option<Point>, Error> {
        const SHARE: f64 = 0.381_966_011_250_105_1;
        let (sign, mut near, mut far) = (a.1.signum(), a.0, b.0);
        let mut best = self.point(near + SHARE * (far - near))?;
        while sign * best.1 >= 0.0 && (far - near).abs() > self.guard {
            let probe = self.point(best.0 + SHARE * (far - best.0))?;
            if sign * probe.1 < sign * best.1 {
                (near, best) = (best.0, probe);
            } else {
                (near, far) = (probe.0, near);
            }
        }
        Ok((sign * best.1 < 0.0).then_some(best))
    }

    /// Narrows a bracket to rounding by the Illinois rule, and returns its later end, at which the
    /// function has reached zero.
    fn refine(&mut self, mut a: Point, mut b: Point) -> Result<f64, Error> {
        let (sign, mut moved_a) = (a.1.signum(), None);
        for round in 0..200 {
            if b.1 == 0.0 || b.0 - a.0 <= 2.0 * f64::EPSILON {
                break;
            }
            let secant = a.0 + (b.0 - a.0) * a.1 / (a.1 - b.1);
            // Bisection bounds the work at a multiple zero or a jump.
            let tau = if secant.is_finite() && (round < 12 || round % 2 == 1) {
                secant
            } else {
                a.0.midpoint(b.0)
            };
            let point = self.point(tau.max(a.0 + f64::EPSILON).min(b.0 - f64::EPSILON))?;
            let moves_a = sign * point.1 > 0.0;
            let (moving, staying) = if moves_a {
                (&mut a, &mut b)
            } else {
                (&mut b, &mut a)
            };
            *moving = point;
            if moved_a == Some(moves_a) {
                staying.1 /= 2.0;
            }
            moved_a = Some(moves_a);
        }
        Ok(b.0)
    }
}
