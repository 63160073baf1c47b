//! The series in ν of a basis that stays independent as ν → 0.
//!
//! With s = τ − ½ and the squared roots aᵢ, bᵢ″ = aᵢν²bᵢ + bᵢ₋₂ and bᵢ = sⁱ/i! + …. Hence
//! bᵢ(s) = Σₙ hᵢₙ ν²ⁿ sⁱ⁺²ⁿ/(i + 2n)!, where hᵢₙ = hᵢ₋₂,ₙ + aᵢhᵢ,ₙ₋₁ and hᵢ₀ = 1.

use crate::number::{Integer, Rational, factorial, nearest_double};

use super::majorant::Expansion;
use super::space::Space;

/// What dropping the series' tails may change in any φᵢ.
const TRUNCATION: f64 = 1e-28;

/// hᵢₙ for n < `terms`.
pub(super) fn homogeneous(space: &Space, terms: usize) -> Vec<Vec<Rational>> {
    let mut h: Vec<Vec<Rational>> = Vec::new();
    for i in 0..space.r() {
        let root = space.squared_root(i);
        let mut row = vec![Rational::one()];
        for n in 1..terms {
            let own = &root * &row[n - 1];
            row.push(if i < 2 { own } else { own + &h[i - 2][n] });
        }
        h.push(row);
    }
    h
}

/// The coefficients of one bᵢ and of its integral, each as a high and a low part.
pub(crate) struct BasisSeries {
    /// hᵢₙ/(i + 2n)!.
    pub(crate) function: Vec<[f64; 2]>,
    /// hᵢₙ/(i + 2n + 1)!.
    pub(crate) integral: Vec<[f64; 2]>,
}

/// The series of every bᵢ, long enough for |ν| ≤ `max_nu`.
pub(crate) fn basis_series(space: &Space, max_nu: f64) -> Vec<BasisSeries> {
    let nu = if space.is_fitted() { max_nu } else { 0.0 };
    let lengths = Expansion::new(space, nu).series_lengths(TRUNCATION);
    let h = homogeneous(space, lengths.iter().copied().max().unwrap_or(1));
    let series = |i: usize, first_power: usize| {
        let mut divisor = factorial(first_power);
        (h[i][..lengths[i]]
            .iter()
            .zip((first_power as i64..).step_by(2)))
        .map(|(h, power)| {
            let term = nearest_double(h.numerator(), &(h.denominator() * &divisor));
            divisor *= Integer::from((power + 1) * (power + 2));
            term
        })
        .collect()
    };
    (0..space.r())
        .map(|i| BasisSeries {
            function: series(i, i),
            integral: series(i, i + 1),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use crate::method::basis::Basis;
    use crate::method::space::Family;
    use crate::number::Scale;

    use super::*;

    #[test]
    fn the_series_of_tf_are_those_of_sine_and_cosine() {
        // b₀ = 1, b₁ = sin(νs)/ν and b₂ = (1 − cos νs)/ν².
        let series = basis_series(&Space::new(Family::Tf, 3).unwrap(), 1.0);
        let high =
            |terms: &[[f64; 2]]| terms.iter().take(3).map(|term| term[0]).collect::<Vec<_>>();
        assert_eq!(series[0].function, [[1.0, 0.0]]);
        assert_eq!(high(&series[1].function), [1.0, -1.0 / 6.0, 1.0 / 120.0]);
        assert_eq!(high(&series[2].function), [0.5, -1.0 / 24.0, 1.0 / 720.0]);
        assert_eq!(series[1].integral[..3], series[2].function[..3]);
        let [hi, lo] = series[1].function[1];
        assert_eq!(lo, -hi.mul_add(6.0, 1.0) / 6.0);
    }

    #[test]
    fn the_terms_that_are_kept_give_phi_at_the_end_of_the_range() {
        for (family, nu) in [
            (Family::Tf, 16),
            (Family::Tf2, 12),
            (Family::Tf3 { k: 3 }, 16),
            (Family::Ef, 16),
        ] {
            let space = Space::new(family, 8).unwrap();
            let basis = Basis::new(&space, &Rational::from(nu), Scale(128));
            let scale = basis.scale;
            let h = homogeneous(&space, 100);
            let at_end = |(i, series): (usize, &BasisSeries)| {
                let term = |n: usize| {
                    let divisor = factorial(i + 2 * n) << (i + 2 * n);
                    &h[i][n] * Rational::new(Integer::from(nu).pow(2 * n as u32), divisor)
                };
                scale.of(&(0..series.function.len()).map(term).sum())
            };
            let b: Vec<_> = basis_series(&space, nu as f64)
                .iter()
                .enumerate()
                .map(at_end)
                .collect();
            for (row, phi) in basis.whitening.iter().zip(basis.phi(&[scale.one()])) {
                assert!(
                    scale.to_f64(&(scale.dot(row, &b) - &phi[0])).abs() < TRUNCATION,
                    "{space}"
                );
            }
        }
    }
}
