//! Taylor series in ν², with polynomials in τ and σ for coefficients.
//!
//! With the Gram matrix G of the bᵢ, P(τ, σ) = b(τ)ᵀG⁻¹b(σ), and A is its integral in τ. With Φ a
//! basis of X and Λᵢⱼ = Φᵢ(dⱼ), l(τ) = Λ⁻¹Φ(τ). Both G and Λ are regular at ν = 0, so both systems can
//! be solved order by order.

use crate::method::error::MethodError;
use crate::method::series::homogeneous;
use crate::method::space::Space;
use crate::number::{Rational, factorial};

use super::expression::{Product, Symbol};
use super::formulas::Formulas;
use super::polynomial::Polynomial;

/// The length of a series grows like the fourth power of its order.
const MAX_ORDER: usize = 60;

type Matrix = Vec<Vec<Rational>>;

/// `series[n][i]` is the coefficient of ν²ⁿ in function i.
type Series<T> = Vec<Vec<T>>;

/// `factor` · (τ − ½)^`power`.
struct Monomial {
    factor: Rational,
    power: usize,
}

impl Monomial {
    fn at(&self, tau: &Rational) -> Rational {
        &self.factor * (tau - Rational::ratio(1, 2)).pow(self.power as i32)
    }

    /// The integral over [0, 1] of the product.
    fn inner(&self, other: &Self) -> Rational {
        let power = self.power + other.power;
        if power % 2 == 1 {
            return Rational::zero();
        }
        &self.factor * &other.factor
            / (Rational::from(power as i64 + 1) * Rational::from(2).pow(power as i32))
    }
}

impl Formulas {
    /// The Taylor series in ν through the power `order`, with exact coefficients.
    ///
    /// # Errors
    /// If `order` is more than 60.
    pub fn taylor(space: &Space, order: usize) -> Result<Self, MethodError> {
        if order > MAX_ORDER {
            return Err(MethodError::limit(
                "the order of a series",
                format!("at most {MAX_ORDER}"),
            ));
        }
        Ok(derive(space, order))
    }
}

pub(super) fn derive(space: &Space, order: usize) -> Formulas {
    let r = space.r();
    let terms = if space.is_fitted() { order / 2 + 1 } else { 1 };
    let h = homogeneous(space, terms);
    let monomial = |i: usize, n: usize, integrations: usize| {
        let power = i + 2 * n + integrations;
        Monomial {
            factor: &h[i][n] / Rational::from(factorial(power)),
            power,
        }
    };

    let basis: Series<_> = (0..terms)
        .map(|n| (0..r).map(|i| monomial(i, n, 0)).collect())
        .collect();
    let gram = |n: usize| {
        matrix(r, |i, j| {
            (0..=n).map(|m| basis[m][i].inner(&basis[n - m][j])).sum()
        })
    };
    let functions = expanded(&basis);
    let dual = solve(&(0..terms).map(gram).collect::<Vec<_>>(), &functions);
    let integrals: Series<_> = functions
        .iter()
        .map(|row| row.iter().map(Polynomial::integral).collect())
        .collect();

    let trial_term = |n: usize| {
        let one = Monomial {
            factor: Rational::from(i64::from(n == 0)),
            power: 0,
        };
        [one]
            .into_iter()
            .chain((0..r).map(|i| monomial(i, n, 1)))
            .collect()
    };
    let trial: Series<Monomial> = (0..terms).map(trial_term).collect();
    let at_stages = |row: &Vec<Monomial>| {
        matrix(r + 1, |i, j| {
            row[i].at(&Rational::ratio(j as i64, r as i64))
        })
    };
    let l = solve(
        &trial.iter().map(at_stages).collect::<Vec<_>>(),
        &expanded(&trial),
    );

    Formulas {
        a: kernel(&integrals, &dual),
        p: kernel(&functions, &dual),
        l: (0..=r)
            .map(|i| in_powers_of_nu(l.iter().map(|row| row[i].formula(Symbol::Tau))))
            .collect(),
    }
}

fn matrix(size: usize, entry: impl Fn(usize, usize) -> Rational) -> Matrix {
    (0..size)
        .map(|i| (0..size).map(|j| entry(i, j)).collect())
        .collect()
}

fn expanded(series: &Series<Monomial>) -> Series<Polynomial> {
    let expand = |m: &Monomial| Polynomial::centered_power(&m.factor, m.power);
    series
        .iter()
        .map(|row| row.iter().map(expand).collect())
        .collect()
}

/// Solves M y = f from M₀yₙ = fₙ − Σ_(m<n) Mₙ₋ₘyₘ.
///
/// No pivot vanishes, since M₀ is a Gram matrix or a Vandermonde matrix.
fn solve(matrices: &[Matrix], right: &Series<Polynomial>) -> Series<Polynomial> {
    let mut solution: Series<Polynomial> = Vec::new();
    for (n, right) in right.iter().enumerate() {
        let mut y = right.clone();
        for (m, known) in solution.iter().enumerate() {
            for (y, row) in y.iter_mut().zip(&matrices[n - m]) {
                row.iter()
                    .zip(known)
                    .for_each(|(entry, known)| y.add_scaled(&-entry, known));
            }
        }
        let mut rows = matrices[0].clone();
        for k in 0..y.len() {
            let pivot_row = rows[k].clone();
            let pivot_y = y[k].clone().reduced();
            for (i, (row, y)) in rows.iter_mut().zip(&mut y).enumerate() {
                // Leaves 1 in the pivot's place, and 0 above and below it.
                let factor = (Rational::from(i64::from(i == k)) - &row[k]) / &pivot_row[k];
                row.iter_mut()
                    .zip(&pivot_row)
                    .for_each(|(entry, pivot)| *entry += &factor * pivot);
                y.add_scaled(&factor, &pivot_y);
            }
        }
        solution.push(y.into_iter().map(Polynomial::reduced).collect());
    }
    solution
}

/// Σᵢ `left`ᵢ(τ) `right`ᵢ(σ), by powers of ν and then of σ.
fn kernel(left: &Series<Polynomial>, right: &Series<Polynomial>) -> Product {
    let right: Series<Vec<_>> = right
        .iter()
        .map(|row| row.iter().map(|f| f.coefficients().collect()).collect())
        .collect();
    in_powers_of_nu((0..left.len()).map(|n| {
        let mut by_sigma = Vec::new();
        for (f, g) in (0..=n).flat_map(|m| left[m].iter().zip(&right[n - m])) {
            by_sigma.resize(by_sigma.len().max(g.len()), Polynomial::zero());
            by_sigma
                .iter_mut()
                .zip(g)
                .for_each(|(sum, factor)| sum.add_scaled(factor, f));
        }
        let term = |(f, k): (&Polynomial, i32)| {
            f.formula(Symbol::Tau) * Product::from(Symbol::Sigma).pow(k)
        };
        Product::factored_sum(by_sigma.iter().zip(0..).map(term))
    }))
}

fn in_powers_of_nu(coefficients: impl Iterator<Item = Product>) -> Product {
    Product::sum(
        coefficients
            .zip(0..)
            .map(|(c, n)| c * Product::from(Symbol::Nu).pow(2 * n)),
    )
}
