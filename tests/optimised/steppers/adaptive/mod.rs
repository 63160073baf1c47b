//! Steps from a tolerance.

mod accuracy;
mod choices;
mod energy;
mod ensembles;
mod limits;
mod output;
mod units;

use std::f64::consts::TAU;

use ffcfe::{Step, Stepper, ffcfe_method};
use proptest::strategy::Strategy;

ffcfe_method!(name = Automatic);

ffcfe_method! {
    name = Kepler, q = [x, y], p = [u, v], params = [mu],
    H = (u^2 + v^2)/2 - mu/sqrt(x^2 + y^2),
}

ffcfe_method! {
    /// A pendulum and a spring, with a soft coupling.
    name = Coupled, q = [x, y], p = [u, v], params = [m, g, k, b],
    H = u^2/(2*m) + v^2/2 - g*cos(x) + k*y^2/2 + b*(x - y)^4/4,
}

ffcfe_method! {
    name = Beads, q = [q[n]], p = [p[n]], params = [k, b],
    H = sum(i in 0..n, p[i]^2/2 + k*q[i]^2/2 + b*(q[(i + 1) % n] - q[i])^4/4),
}

impl Coupled {
    /// One fast frequency, which pays to be fitted.
    const STIFF: Self = Self {
        m: 1.0,
        g: 1.0,
        k: 2500.0,
        b: 1.0,
    };
    const SPRING: Self = Self {
        b: 0.0,
        ..Self::STIFF
    };
    const START: [f64; 4] = [1.0, 0.02, 0.5, 1.0];

    fn field(self, y: &[f64], dy: &mut [f64]) {
        let pull = self.b * (y[0] - y[1]).powi(3);
        dy.copy_from_slice(&[
            y[2] / self.m,
            y[3],
            -self.g * y[0].sin() - pull,
            pull - self.k * y[1],
        ]);
    }
}

/// The state on Kepler's ellipse of period 2π, a time `t` after the pericentre.
fn on_ellipse(e: f64, t: f64) -> [f64; 4] {
    let (mean, mut anomaly) = (t.rem_euclid(TAU), TAU / 2.0);
    for _ in 0..60 {
        anomaly -= (anomaly - e * anomaly.sin() - mean) / (1.0 - e * anomaly.cos());
    }
    let ((sin, cos), flat) = (anomaly.sin_cos(), (1.0 - e * e).sqrt());
    let rate = 1.0 / (1.0 - e * cos);
    [cos - e, flat * sin, -rate * sin, rate * flat * cos]
}

fn orbit(e: f64, step: Step) -> Stepper<Kepler> {
    let y0 = [1.0 - e, 0.0, 0.0, ((1.0 + e) / (1.0 - e)).sqrt()];
    Kepler { mu: 1.0 }.stepper(y0, step).unwrap()
}

/// A solution of [`Coupled::SPRING`].
fn spring_at(t: f64) -> [f64; 4] {
    [0.0, (50.0 * t).sin() / 50.0, 0.0, (50.0 * t).cos()]
}

/// Numbers whose decimal exponents lie evenly between these.
fn size(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low..high).prop_map(|exponent| 10f64.powf(exponent))
}
