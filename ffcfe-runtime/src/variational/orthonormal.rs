//! Tangents that are kept orthonormal. The k-th then grows at the k-th Lyapunov exponent.

use alloc::vec::Vec;

use crate::number::{Value, WideFloat, widen};

/// Each pass of Gram–Schmidt clears up to 16 decades.
const MOST_PASSES: usize = 20;

/// Makes the `vectors` orthonormal, and multiplies their `growths` by the lengths that they lose. Without
/// growths, it does nothing.
pub fn renormalise(vectors: &mut [f64], len: usize, growths: &mut [WideFloat]) {
    for (k, growth) in growths.iter_mut().enumerate() {
        let (earlier, vector) = vectors[..(k + 1) * len].split_at_mut(k * len);
        *growth = *growth * widen(orthonormalise(vector, earlier));
    }
}

/// Makes `vector` a unit vector at right angles to the `earlier` ones, and returns the length that was left of it.
fn orthonormalise(vector: &mut [f64], earlier: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut growth = 1.0;
    // Where components differ by many decades, a pass may leave little but its own rounding.
    for _ in 0..MOST_PASSES {
        let mut removed = 0.0;
        for other in earlier.chunks(vector.len()) {
            let share = dot(vector, other);
            vector
                .iter_mut()
                .zip(other)
                .for_each(|(entry, other)| *entry -= share * other);
            removed += share.abs();
        }
        let length = Value::sqrt(dot(vector, vector));
        vector.iter_mut().for_each(|entry| *entry /= length);
        growth *= length;
        if removed < 100.0 * length {
            break;
        }
    }
    growth
}

/// Makes the `vectors` orthonormal, and the k-th from the end J times the k-th of a whole basis. The exponents of a
/// symplectic map then pair up at any time, and not only in the limit.
pub fn pair_up(vectors: &mut [f64], len: usize) {
    let mut taken = Vec::new();
    for (k, vector) in vectors.chunks_mut(len).enumerate() {
        let is_even = len.is_multiple_of(2);
        if is_even && 2 * k >= len {
            vector.copy_from_slice(&taken[(2 * (len - 1 - k) + 1) * len..][..len]);
            continue;
        }
        orthonormalise(vector, &taken);
        taken.extend_from_slice(vector);
        if is_even {
            let (q, p) = vector.split_at(len / 2);
            taken.extend(p.iter().copied().chain(q.iter().map(|q| -q)));
        }
    }
}
