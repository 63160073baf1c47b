//! The exact flows that a splitting can take between its kicks.

use std::cell::Cell;
use std::marker::PhantomData;

use crate::problems::{Oscillatory, Perturbed};
use crate::splitting::{Flow, State};

/// The flow of q'' = −ω²q. A rotation for the time t is three shears,
///
/// p −= ω tan(ωt/2) q,   q += sin(ωt)/ω p,   p −= ω tan(ωt/2) q,
///
/// of which the outer two merge with the kicks. That is half the work of a rotation matrix, whose
/// rounded determinant would also make the amplitude drift.
pub struct Linear<P>(PhantomData<P>);

/// p += `kick` R(q) − `spring` q, then q += `drift` p.
pub struct Shears {
    kick: f64,
    spring: f64,
    drift: f64,
    kick_drift: f64,
    spring_drift: f64,
}

impl Shears {
    /// Up to this many coordinates, a stage waits for its longest chain of operations and does not
    /// mind their number. Then q takes the force directly, not by way of p.
    const FEW: usize = 4;

    fn new(kick: f64, spring: f64, drift: f64) -> Self {
        Self {
            kick,
            spring,
            drift,
            kick_drift: kick * drift,
            spring_drift: spring * drift,
        }
    }

    /// Gives the new q.
    #[inline(always)]
    fn apply<const N: usize>(&self, has_spring: bool, force: f64, q: f64, p: &mut f64) -> f64 {
        let mut unforced = p.mul_add(self.drift, q);
        if has_spring {
            unforced -= self.spring_drift * q;
            *p = q.mul_add(-self.spring, *p);
        }
        *p = force.mul_add(self.kick, *p);
        if N <= Self::FEW {
            force.mul_add(self.kick_drift, unforced)
        } else {
            p.mul_add(self.drift, q)
        }
    }
}

impl<P: Oscillatory<N>, const N: usize> Flow<N> for Linear<P> {
    /// For the free coordinates, and for the others.
    type Stage = [Shears; 2];

    fn stage(before: f64, kick: f64, after: f64) -> Self::Stage {
        let omega = P::OMEGA_SQUARED.sqrt();
        let shear = |time: f64| omega * (omega * time / 2.0).tan();
        let drift = (omega * after).sin() / omega;
        [
            Shears::new(kick, 0.0, after),
            Shears::new(kick, shear(before) + shear(after), drift),
        ]
    }

    #[inline(always)]
    fn apply([free, bound]: &Self::Stage, [q, p]: &mut State<N>) {
        let q = Cell::from_mut(q.as_mut_slice()).as_slice_of_cells();
        P::remainder(
            |i| q[i].get(),
            |i, force| {
                let has_spring = i >= P::FREE;
                let shears = if has_spring { bound } else { free };
                q[i].set(shears.apply::<N>(has_spring, force, q[i].get(), &mut p[i]));
            },
        );
    }
}

/// The flow of q'' = −q/r³, as in the method of Wisdom and Holman, by Gauss's f and g functions.
/// It is cut down for speed, and exact to rounding only for eccentricities below about 0.005.
pub struct Ellipse;

impl Flow<2> for Ellipse {
    type Stage = (f64, f64);

    fn stage(_: f64, kick: f64, after: f64) -> Self::Stage {
        (-Perturbed::PERTURBATION * kick, after)
    }

    #[inline(always)]
    fn apply(&(kick, time): &Self::Stage, [q, p]: &mut State<2>) {
        let dot = |a: &[f64; 2], b: &[f64; 2]| a[0].mul_add(b[0], a[1] * b[1]);
        let square = dot(q, q);
        let r = square.sqrt();
        let inverse = 1.0 / square;
        let pull = (kick * inverse) * (inverse * inverse) * r;
        *p = [0, 1].map(|i| pull.mul_add(q[i], p[i]));

        // 1/a, and the eccentricity times the cosine and the sine of the eccentric anomaly.
        let alpha = (2.0 * inverse).mul_add(r, -dot(p, p));
        let root = alpha.sqrt();
        let e_cos = alpha.mul_add(-r, 1.0);
        let e_sin = dot(q, p) * root;

        // The anomaly grows by x = nt + δ, where δ = e_cos sin x + e_sin (cos x − 1) is small. So one
        // sine and cosine serve, and the series of δ = u cos δ + v sin δ − e_sin is reverted.
        let (sin, cos) = (alpha * time * root).sin_cos();
        let u = e_cos.mul_add(sin, e_sin * cos);
        let v = e_cos.mul_add(cos, -e_sin * sin);
        let gain = 1.0 / (1.0 - v);
        let linear = (u - e_sin) * gain;
        let correction = v.mul_add(linear / 6.0, u / 2.0) * gain;
        let delta = (linear * linear).mul_add(-correction, linear);
        let delta_squared = delta * delta;
        let sin_delta =
            (delta * delta_squared).mul_add(delta_squared.mul_add(1.0 / 120.0, -1.0 / 6.0), delta);
        let cos_delta = delta_squared.mul_add(delta_squared.mul_add(1.0 / 24.0, -0.5), 1.0);
        let sin_x = sin.mul_add(cos_delta, cos * sin_delta);
        let versine_x = sin.mul_add(sin_delta, cos.mul_add(-cos_delta, 1.0));

        let a_over_new_r = 1.0 / u.mul_add(sin_delta, v.mul_add(-cos_delta, 1.0));
        let f = versine_x.mul_add(-1.0 / (alpha * r), 1.0);
        let g = (alpha * r).mul_add(sin_x, e_sin * versine_x) * (1.0 / (alpha * root));
        let f_dot = sin_x * (-root * inverse * r) * a_over_new_r;
        let g_dot = versine_x.mul_add(-a_over_new_r, 1.0);
        (*q, *p) = (
            [0, 1].map(|i| f.mul_add(q[i], g * p[i])),
            [0, 1].map(|i| f_dot.mul_add(q[i], g_dot * p[i])),
        );
    }
}
