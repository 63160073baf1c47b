//! Symmetric compositions of the Störmer–Verlet step, with neighbouring drifts merged.
//!
//! Each list holds the step fractions up to the middle one.

use crate::problems::Newtonian;
use crate::protocol::Request;

/// Kahan and Li (1997), 17 stages.
pub const ORDER_8: [f64; 9] = [
    0.13020248308889007,
    0.5611629817751084,
    -0.38947496264484727,
    0.1588419065551556,
    -0.39590389413323757,
    0.1845396409783157,
    0.25837438768632204,
    0.2950117236093103,
    -0.6055085338300346,
];

/// Sofroniou and Spaletta (2005), 35 stages.
pub const ORDER_10: [f64; 18] = [
    0.07879572252168641,
    0.3130961034151085,
    0.027918383235078066,
    -0.22959284159390708,
    0.13096206107716488,
    -0.2697334056545107,
    0.07497334315589144,
    0.1119934239998102,
    0.36613344954622673,
    -0.3991056301360359,
    0.10308739852747108,
    0.41143087395589023,
    -0.0048663605831352616,
    -0.3920333537086399,
    0.05194250296244965,
    0.050665090759924494,
    0.049674370639729876,
    0.049317735759594535,
];

pub fn run<P: Newtonian<N>, const N: usize>(half: &[f64], request: &Request) -> Option<Vec<f64>> {
    let h = request.end / request.steps as f64;
    let kicks: Vec<f64> = half
        .iter()
        .chain(half.iter().rev().skip(1))
        .map(|share| h * share)
        .collect();
    let next = kicks.iter().cycle().skip(1);
    let stages: Vec<(f64, f64)> = kicks
        .iter()
        .zip(next)
        .map(|(kick, next)| (*kick, (kick + next) / 2.0))
        .collect();
    let mut p: [f64; N] = request.y0[N..].try_into().ok()?;
    let mut q: [f64; N] = std::array::from_fn(|i| request.y0[i] + kicks[0] / 2.0 * p[i]);
    for _ in 0..request.steps {
        for &(kick, drift) in &stages {
            let force = P::force(&q);
            for i in 0..N {
                p[i] = force[i].mul_add(kick, p[i]);
                q[i] = p[i].mul_add(drift, q[i]);
            }
        }
    }
    Some(
        (0..N)
            .map(|i| q[i] - kicks[0] / 2.0 * p[i])
            .chain(p)
            .collect(),
    )
}
