//! The first zero of a smooth function that is known at evenly spaced points of [0, 1].

use core::ops::Range;

use crate::Error;

/// The direction in which an event function passes through zero, as the run proceeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crossing {
    /// Either direction.
    Any,
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
}

impl Crossing {
    /// The direction in which a function has reached zero between two values, if it has.
    fn between(before: f64, after: f64) -> Option<Self> {
        if before < 0.0 && after >= 0.0 {
            Some(Self::Rising)
        } else {
            (before > 0.0 && after <= 0.0).then_some(Self::Falling)
        }
    }
}

/// A point and the function's value there.
type Point = (f64, f64);

type Function<'a> = dyn FnMut(f64) -> Result<f64, Error> + 'a;

pub struct Search<'a> {
    /// The function at 0, 1/n, … 1.
    pub samples: &'a [f64],
    /// How far from a zero the function's sign means something again.
    pub guard: f64,
}

impl Search<'_> {
    /// The first zero in `span`, open at its start and closed at its end, and its direction.
    pub fn first_root(
        &self,
        f: &mut Function<'_>,
        span: Range<f64>,
    ) -> Result<Option<(f64, Crossing)>, Error> {
        let (n, from, to) = (self.samples.len() - 1, span.start, span.end);
        for k in 0..n {
            let (left, right) = (k as f64 / n as f64, (k + 1) as f64 / n as f64);
            if right <= from || left >= to || from >= to {
                continue;
            }
            let mut a = if from > left {
                point(f, from)?
            } else {
                (left, self.samples[k])
            };
            let b = if to < right {
                point(f, to)?
            } else {
                (right, self.samples[k + 1])
            };
            if a.1 == 0.0 && a.0 + self.guard < b.0 {
                a = point(f, a.0 + self.guard)?;
            }
            let dip = if self.may_dip(k, a, b) {
                self.other_side(f, a, b)?
            } else {
                None
            };
            let b = dip.unwrap_or(b);
            if let Some(direction) = Crossing::between(a.1, b.1) {
                return Ok(Some((Self::refine(f, a, b)?, direction)));
            }
        }
        Ok(None)
    }

    /// How far past `root` the function has outgrown `noise`, so that its sign can be trusted.
    pub fn clearance(&self, f: &mut Function<'_>, root: f64, noise: f64) -> Result<f64, Error> {
        let mut gap = self.guard;
        while gap < 0.25 {
            // The next step is not known yet, but the function falls as it rises.
            let tau = root + if root + gap <= 1.0 { gap } else { -gap };
            if f(tau)?.abs() >= noise {
                break;
            }
            gap *= 2.0;
        }
        Ok(gap)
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
    fn other_side(&self, f: &mut Function<'_>, a: Point, b: Point) -> Result<Option<Point>, Error> {
        const SHARE: f64 = 0.381_966_011_250_105_1;
        let (sign, mut near, mut far) = (a.1.signum(), a.0, b.0);
        let mut best = point(f, near + SHARE * (far - near))?;
        while sign * best.1 >= 0.0 && (far - near).abs() > self.guard {
            let probe = point(f, best.0 + SHARE * (far - best.0))?;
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
    fn refine(f: &mut Function<'_>, mut a: Point, mut b: Point) -> Result<f64, Error> {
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
            let inner = point(f, tau.max(a.0 + f64::EPSILON).min(b.0 - f64::EPSILON))?;
            let moves_a = sign * inner.1 > 0.0;
            let (moving, staying) = if moves_a {
                (&mut a, &mut b)
            } else {
                (&mut b, &mut a)
            };
            *moving = inner;
            if moved_a == Some(moves_a) {
                staying.1 /= 2.0;
            }
            moved_a = Some(moves_a);
        }
        Ok(b.0)
    }
}

fn point(f: &mut Function<'_>, tau: f64) -> Result<Point, Error> {
    Ok((tau, f(tau)?))
}
