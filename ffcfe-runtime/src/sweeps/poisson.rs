//! The integrals of y' = S(y)∇H, which project twice:
//!
//! gᵢ = ∫φᵢ ∇H(u),   w = Σ φᵢ gᵢ,   γᵢ = ∫φᵢ S(u) w.
//!
//! H changes by h Σ gᵢ·γᵢ = h ∫ w·S(u) w, which is zero at every node. With a constant S, this is ∫φᵢ f(u).

use super::nodes::ScaledPair;
use crate::contract::MAX_STAGES;
use crate::number::{Arr, Isa, Len, N, Times};
use crate::system::Field;

/// The r rows of γ, each `D` long, on a step whose middle is at the time `t`. The state may be shorter.
#[inline(always)]
pub fn integrals<F: Field, D: Len, S: Isa>(
    field: &F,
    pairs: impl Iterator<Item = ScaledPair<F::Number>> + Clone,
    (r, t, middle): (usize, f64, &[F::Number]),
    gamma: impl Fn(usize, usize) -> F::Number,
) -> Arr<Times<N<MAX_STAGES>, D>, F::Number> {
    let len = middle.len();
    let zeros = Arr::<D, F::Number>::default();
    let mut gradient = Arr::<Times<N<MAX_STAGES>, D>, _>::default();
    let mut slope = Arr::default();
    for pair in pairs.clone() {
        pair.integrate::<D, S>(
            (r, middle),
            &gamma,
            &mut gradient,
            #[inline(always)]
            |offset, y, out| field.gradient(t + offset, y, out),
        );
    }
    for pair in pairs {
        let (mut right, mut left) = (zeros, zeros);
        for at in 0..len {
            (right[at], left[at]) = pair.values::<S>(r, |i| gradient[i * D::N + at]);
        }
        let mut w = &right;
        pair.integrate::<D, S>(
            (r, middle),
            &gamma,
            &mut slope,
            #[inline(always)]
            |offset, y, out| {
                field.structure(
                    t + offset,
                    y,
                    &core::mem::replace(&mut w, &left)[..len],
                    out,
                );
            },
        );
    }
    slope
}
