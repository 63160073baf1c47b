//! The weights of a two-scale rule, which integrate its interpolant along the phase θ = κs.
//!
//! The polynomial that is 1 at the Gauss node sⱼ and 0 at the others, times e^ikθ, has the integral
//!
//! cⱼₖ = wⱼ Σₙ (2n + 1) Pₙ(2sⱼ) iⁿ jₙ(kκ/2),
//!
//! with the spherical Bessel functions jₙ. The node (sⱼ, θₗ) has the weight Σₖ cⱼₖ e^(−ikθₗ)/M over
//! |k| < M/2, and so has its mirror image (−sⱼ, −θₗ).

use crate::contract::{MAX_TWO_SCALE_NODES, TwoScaleRule};
use crate::number::HiLo;

/// The real and the imaginary part.
pub type Turn = [HiLo; 2];

/// A two-scale rule has at least five phases.
const MOST_SLOW: usize = MAX_TWO_SCALE_NODES / 5;

/// The orders above the highest one from which a downward recurrence has settled.
const RUN_UP: usize = 40;

/// One of a pair of nodes.
#[derive(Clone, Copy, Default)]
pub struct TwoScaleNode {
    pub offset: HiLo,
    /// e^iθ.
    pub turn: Turn,
    pub weight: HiLo,
}

fn times([a, b]: Turn, [c, d]: Turn) -> Turn {
    [a * c - b * d, a * d + b * c]
}

fn whole(n: usize) -> HiLo {
    (n as f64).into()
}

/// Visits the nodes with s > 0 of the `two_scale`, for the phase `kappa` of a whole step.
pub fn for_each_node(two_scale: &TwoScaleRule, kappa: HiLo, visit: &mut dyn FnMut(TwoScaleNode)) {
    let slow = 2 * two_scale.offsets.len();
    let phases = two_scale.phases;
    let one = whole(1);
    let share = whole(phases).inverse();
    let half = kappa.scaled(0.5).turn();
    let spacing = (HiLo::TWO_PI * share).turn();
    let mut turns = [[one, HiLo::ZERO]; MAX_TWO_SCALE_NODES / 2];
    (1..phases).for_each(|l| turns[l] = times(turns[l - 1], spacing));

    // For each k > 0, the 2(2n + 1) iⁿ jₙ without the i of an odd n.
    let mut all = [HiLo::ZERO; MAX_TWO_SCALE_NODES / 2];
    let mut end = [one, HiLo::ZERO];
    let moments = &mut all[..phases / 2 * slow];
    for (k, row) in moments.chunks_exact_mut(slow).enumerate() {
        end = times(end, half);
        bessel(kappa.scaled(0.5) * whole(k + 1), end, row);
        for (n, moment) in row.iter_mut().enumerate() {
            *moment = (*moment * whole(2 * n + 1)).scaled(if n % 4 < 2 { 2.0 } else { -2.0 });
        }
    }
    let mut legendre = [one; MOST_SLOW + 1];
    let mut cardinals = [Turn::default(); MAX_TWO_SCALE_NODES / 4];
    for (&offset, &weight) in two_scale.offsets.iter().zip(two_scale.weights) {
        legendre[1] = offset.scaled(2.0);
        for n in 1..slow - 1 {
            let multiple =
                legendre[1] * legendre[n] * whole(2 * n + 1) - legendre[n - 1] * whole(n);
            legendre[n + 1] = multiple * whole(n + 1).inverse();
        }
        for (cardinal, row) in cardinals.iter_mut().zip(moments.chunks_exact(slow)) {
            *cardinal = Turn::default();
            (0..slow).for_each(|n| cardinal[n % 2] = cardinal[n % 2] + legendre[n] * row[n]);
        }
        // The phases ±θ share their products.
        for l in 0..=phases / 2 {
            let mut parts = [one, HiLo::ZERO];
            for (k, cardinal) in cardinals[..phases / 2].iter().enumerate() {
                let turn = turns[(k + 1) * l % phases];
                parts = [0, 1].map(|part| parts[part] + cardinal[part] * turn[part]);
            }
            for &sign in &[1.0, -1.0][..1 + usize::from(l > 0)] {
                let turn = [turns[l][0], turns[l][1].scaled(sign)];
                visit(TwoScaleNode {
                    offset,
                    turn,
                    weight: weight * share * (parts[0] + parts[1].scaled(sign)),
                });
            }
        }
    }
}

/// Writes j₀(z), j₁(z), …, given cos z and sin z.
fn bessel(z: HiLo, [cos, sin]: Turn, values: &mut [HiLo]) {
    let inverse = z.inverse();
    let next =
        |n: usize, [before, now]: [HiLo; 2]| [now, now * inverse * whole(2 * n + 1) - before];
    // Upward the recurrence is stable while n < z, and double length covers as much again.
    if 2.0 * z.hi >= values.len() as f64 {
        let mut pair = [cos * inverse, sin * inverse];
        for (n, value) in values.iter_mut().enumerate() {
            (*value, pair) = (pair[1], next(n, pair));
        }
        return;
    }
    let mut pair = [HiLo::ZERO, whole(1)];
    for n in (1..values.len() + RUN_UP).rev() {
        pair = next(n, pair);
        if let Some(value) = values.get_mut(n - 1) {
            *value = pair[1];
        }
        if pair[1].hi.abs() > 1e60 {
            let shrunk = pair.iter_mut().chain(values.iter_mut().skip(n - 1));
            shrunk.for_each(|value| *value = value.scaled(f64::EPSILON * f64::EPSILON));
        }
    }
    // sin z = z j₀ and cos z = j₀ − z j₁.
    let scale = (z * values[0] * sin + (values[0] - z * values[1]) * cos).inverse();
    values.iter_mut().for_each(|value| *value = *value * scale);
}
