//! Time as origin + n·h, so that no rounding error builds up.

use super::Error;
use crate::number::HiLo;

/// Past this a step count is not exact in `f64`, and no run would end.
const MAX_STEPS: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clock {
    /// The time at which the run began.
    pub start: f64,
    pub origin: HiLo,
    pub count: u64,
    pub h: f64,
    /// The time that was asked for, if the present is that but for rounding.
    pub shown: Option<f64>,
}

/// The way to a given time.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub steps: u64,
    /// The size of a last, shorter step.
    pub rest: Option<f64>,
}

impl Clock {
    pub fn new(start: f64, h: f64) -> Self {
        Self {
            start,
            origin: start.into(),
            count: 0,
            h,
            shown: None,
        }
    }

    /// The same run's clock, with its steps counted from `origin`.
    #[must_use]
    pub fn set_to(self, origin: f64) -> Self {
        Self {
            origin: origin.into(),
            count: 0,
            shown: None,
            ..self
        }
    }

    /// The clock after a step of any size `h`.
    #[must_use]
    #[inline]
    pub fn later_by(self, h: f64) -> Self {
        let origin = self.exact() + h.into();
        Self {
            origin,
            count: 0,
            h,
            shown: None,
            ..self
        }
    }

    /// The same, where later steps have the old size again.
    #[must_use]
    pub fn moved_by(self, h: f64) -> Self {
        Self {
            h: self.h,
            ..self.later_by(h)
        }
    }

    /// The clock at the end of a route to `t`. Without a last short step it keeps its own time too,
    /// or the roundings of many calls would add up.
    #[must_use]
    pub fn arrived_at(self, t: f64, is_exact: bool) -> Self {
        if is_exact {
            self.set_to(t)
        } else {
            Self {
                shown: Some(t),
                ..self
            }
        }
    }

    /// The time from now to that of `later`.
    pub fn between(&self, later: &Self) -> f64 {
        (later.exact() - self.exact()).hi
    }

    /// The time from now to `t`.
    #[inline]
    pub fn until(&self, t: f64) -> f64 {
        let now = self.exact();
        (t - now.hi) - now.lo
    }

    /// The time `steps` later, to an ulp of the time elapsed: enough for the vector field.
    #[inline(always)]
    pub fn roughly_after(&self, steps: u64) -> f64 {
        self.origin.hi + (self.count + steps) as i64 as f64 * self.h
    }

    #[must_use]
    #[inline(always)]
    pub fn after(self, steps: u64) -> Self {
        Self {
            count: self.count + steps,
            shown: self.shown.filter(|_| steps == 0),
            ..self
        }
    }

    #[inline]
    pub fn time(&self) -> f64 {
        self.shown.unwrap_or_else(|| self.exact().hi)
    }

    #[inline]
    fn exact(&self) -> HiLo {
        if self.count == 0 {
            return self.origin;
        }
        let time = self.origin + HiLo::from(self.count as f64) * HiLo::from(self.h);
        if time.hi.is_finite() {
            time
        } else {
            self.roughly_after(0).into()
        }
    }

    /// How far a time near `t` may be from a step's end and still mean it: h and t were rounded,
    /// and t may have been computed from the start.
    pub fn slack(&self, t: f64) -> f64 {
        let elapsed = (t - self.origin.hi).abs().max((t - self.start).abs());
        (f64::EPSILON * (t.abs() + elapsed)).min(self.h.abs() / 4.0)
    }

    /// Whether `t` is now or earlier, in the direction of h.
    pub fn has_reached(&self, t: f64) -> bool {
        let now = self.exact();
        t == self.time() || (HiLo::from(t) - now).hi * self.h.signum() <= self.slack(t)
    }

    /// Two steps to take in place of a short one whose ν is degenerate, since the user did not
    /// choose that ν. Uneven parts miss the other degenerate values.
    pub fn uneven_parts(h: f64) -> [f64; 2] {
        [0.45 * h, h - 0.45 * h]
    }

    /// The route to `t`, and by how much its end misses that. A miss of a few roundings, as from
    /// adding h again and again, is not worth a short step.
    pub fn whole_route_to(&self, t: f64) -> Result<(Route, f64), Error> {
        let route = self.route_to("t", t)?;
        let most = (4.0 * self.slack(t)).min(self.h.abs() / 256.0);
        let whole = |steps| Route { steps, rest: None };
        Ok(match route.rest {
            Some(rest) if rest.abs() <= most => (whole(route.steps), rest),
            Some(rest) if (rest - self.h).abs() <= most => (whole(route.steps + 1), rest - self.h),
            _ => (route, 0.0),
        })
    }

    pub fn route_to(&self, name: &'static str, target: f64) -> Result<Route, Error> {
        Error::unless_finite(name, target)?;
        let now = self.exact();
        let slack = self.slack(target);
        let span = HiLo::from(target) - now;
        if target == self.time() || span.hi.abs() <= slack {
            return Ok(Route {
                steps: 0,
                rest: None,
            });
        }
        let steps = span.hi / self.h;
        if steps < 0.0 {
            return Err(Error::WrongDirection {
                time: now.hi,
                target,
                h: self.h,
            });
        }
        Error::unless_within("the number of steps", steps, MAX_STEPS)?;
        let rest_after = |steps: f64| (span - HiLo::from(steps) * HiLo::from(self.h)).hi;
        let nearest = libm::round(steps);
        let rest = rest_after(nearest);
        Ok(if rest.abs() <= slack {
            Route {
                steps: nearest as u64,
                rest: None,
            }
        } else {
            let whole = if rest / self.h < 0.0 {
                nearest - 1.0
            } else {
                nearest
            };
            Route {
                steps: whole as u64,
                rest: Some(rest_after(whole)),
            }
        })
    }
}
