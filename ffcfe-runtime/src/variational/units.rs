//! Units in which the components of a tangent are comparable, whatever those of the state are.
//!
//! With A = ∂f/∂y, the powers vₖ = |A|ᵏ·1 grow by about its highest frequency ω. The units are the largest of
//! the first few vₖ/ωᵏ, so that no component drives another much faster than that. Units that are in
//! proportion already stay as they are.

use alloc::vec;
use alloc::vec::Vec;

use super::derivatives::Point;
use super::kernel::TangentKernel;
use crate::number::{Four, LANES, Value, largest, scattered};
use crate::sweeps::general::Equations;

/// Powers of two, for a run that lasts so long from this point.
pub fn units(
    equations: &mut dyn Equations,
    derivatives: &mut dyn TangentKernel,
    at: Point<'_>,
    duration: f64,
    is_canonical: bool,
) -> Vec<f64> {
    let mut powers = vec![vec![1.0; at.y.len()]];
    for k in 0..4 {
        powers.push(response(equations, derivatives, at, &powers[k]));
    }
    let squares = powers[4]
        .iter()
        .zip(&powers[2])
        .map(|(later, earlier)| later / earlier);
    let omega = Value::sqrt(
        squares
            .filter(|square| square.is_finite())
            .fold(0.0, f64::max),
    )
    .max(duration.recip());
    let unit = |at: usize| {
        (0..4)
            .rev()
            .fold(0.0, |unit, k| powers[k][at].max(unit / omega))
    };
    let mut units = Vec::from_iter((0..at.y.len()).map(unit));
    if is_canonical {
        // With reciprocal units in each pair, a symplectic map stays one.
        let (positions, momenta) = units.split_at_mut(at.y.len() / 2);
        for (at, (q, p)) in positions.iter_mut().zip(momenta).enumerate() {
            // In free flight A does not show a heavy mass.
            let inverse_mass = equations
                .inverse_masses()
                .get(at)
                .filter(|inverse| **inverse != 0.0);
            let least = inverse_mass.map_or(0.0, |inverse| (inverse.abs() * duration).recip());
            *p = power_of_two(Value::sqrt((*p / *q).max(least)));
            *q = p.recip();
        }
    }
    units.into_iter().map(power_of_two).collect()
}

/// About |A|·`sizes`, from four products with scattered signs.
fn response(
    equations: &mut dyn Equations,
    derivatives: &mut dyn TangentKernel,
    at: Point<'_>,
    sizes: &[f64],
) -> Vec<f64> {
    let first = equations.inverse_masses().len();
    let signed = |at: usize| core::array::from_fn(|lane| sizes[at] * scattered(LANES * at + lane));
    let tangents: Vec<Four> = (0..sizes.len() - first).map(signed).collect();
    let mut slopes = vec![Four::default(); tangents.len()];
    derivatives.portable_product(equations, at, &tangents, &mut slopes);
    let velocities = equations
        .inverse_masses()
        .iter()
        .zip(&sizes[first..])
        .map(|(inverse, p)| inverse.abs() * p);
    velocities
        .chain(slopes.iter().map(|four| largest(four)))
        .collect()
}

/// The next one toward 1, so that scaling by it is exact; 1 if the `value` is of no use.
fn power_of_two(value: f64) -> f64 {
    match value {
        1.0..1e150 => libm::scalbn(1.0, libm::ilogb(value)),
        1e-150..1.0 => libm::scalbn(1.0, -libm::ilogb(value.recip())),
        _ => 1.0,
    }
}
