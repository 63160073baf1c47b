//! Closed forms, from determinants of elementary functions.
//!
//! With μ = ν/2 and x = μ(2τ − 1), each function of the space is even or odd in x, and the two kinds
//! never mix, which halves every determinant.
//!
//! Let Dₙ be the Gram determinant of f₁, …, fₙ, and gₙ the same determinant with those functions for
//! its last row. The gₙ are orthogonal, so P(τ, σ) = Σ gₙ(τ)gₙ(σ)/(Dₙ₋₁Dₙ). The interpolants come from
//! Cramer's rule.

use std::collections::BTreeMap;

use crate::method::space::Space;
use crate::number::Rational;

use super::exponential::{Exponential, Term};
use super::expression::{Product, Symbol};
use super::factor::factored;
use super::formulas::Formulas;
use super::polynomial::Polynomial;
use super::taylor;

/// Entries are functions of μ.
type Matrix = Vec<Vec<Exponential>>;

/// A sum of terms in x, whose coefficients are functions of μ.
#[derive(Default)]
struct Function(BTreeMap<Term, Exponential>);

impl Function {
    /// The determinant of `matrix` with `basis` in place of one row.
    fn from_determinant(matrix: &[Vec<Exponential>], row: usize, basis: &[Term]) -> Self {
        Self(
            basis
                .iter()
                .enumerate()
                .map(|(j, term)| (term.clone(), cofactor(matrix, row, j)))
                .collect(),
        )
    }

    /// The integral over τ from 0, where x = −μ and dτ = dx/(2μ).
    fn integral(&self) -> Self {
        let mut integral = Self::default();
        for (term, coefficient) in &self.0 {
            let coefficient =
                coefficient.times(&Exponential::new(Term::monomial(-1), Rational::ratio(1, 2)));
            let antiderivative = Exponential::from(term.clone()).antiderivative();
            for (term, c) in antiderivative.terms() {
                integral
                    .0
                    .entry(term.clone())
                    .or_default()
                    .add_scaled(c, &coefficient);
            }
            let start = antiderivative
                .stretched(&-Rational::one())
                .times(&coefficient);
            integral
                .0
                .entry(Term::default())
                .or_default()
                .add_scaled(&-Rational::one(), &start);
        }
        integral
    }

    fn formula(&self, variable: Symbol) -> Product {
        if self.0.keys().all(Term::is_monomial) {
            return self.polynomial_formula(variable);
        }
        let x =
            Polynomial::centered_power(&Rational::one(), 1).formula(variable) * Symbol::Nu.into();
        Product::factored_sum(
            self.0
                .iter()
                .rev()
                .map(|(term, c)| constant(c) * term.formula(&x)),
        )
    }

    /// A polynomial is shorter in powers of τ: τ(τ − 1), not ((2τ − 1)² − 1)/4.
    fn polynomial_formula(&self, variable: Symbol) -> Product {
        let mut powers: BTreeMap<i32, Exponential> = BTreeMap::new();
        for (term, coefficient) in &self.0 {
            let coefficient = coefficient.times(&term.clone().into());
            let expanded =
                Polynomial::centered_power(&Rational::from(2).pow(term.power), term.power as usize);
            for (c, k) in expanded.coefficients().zip(0..) {
                powers.entry(k).or_default().add_scaled(&c, &coefficient);
            }
        }
        Product::factored_sum(
            powers
                .iter()
                .rev()
                .map(|(&k, c)| constant(c) * Product::from(variable).pow(k)),
        )
    }
}

impl Formulas {
    /// The closed forms. They hold for ν ≠ 0, and lose digits to cancellation near it.
    pub fn closed(space: &Space) -> Self {
        // Without ν, the first term of the series is all there is, and it is already multiplied out.
        if space.is_fitted() {
            derive(space)
        } else {
            taylor::derive(space, 0)
        }
    }
}

fn derive(space: &Space) -> Formulas {
    let basis: Vec<_> = space.modes().iter().map(Term::from).collect();
    let (mut a, mut p) = (Vec::new(), Vec::new());
    for (n, last) in basis.iter().enumerate() {
        let functions = of_parity(&basis[..=n], last.is_odd());
        let gram: Matrix = functions
            .iter()
            .map(|f| functions.iter().map(|g| inner(f, g)).collect())
            .collect();
        let row = functions.len() - 1;
        let g = Function::from_determinant(&gram, row, &functions);
        let norm = constant(&cofactor(&gram, row, row)) * constant(&determinant(&gram));
        let dual = g.formula(Symbol::Sigma) * norm.pow(-1);
        a.push(g.integral().formula(Symbol::Tau) * dual.clone());
        p.push(g.formula(Symbol::Tau) * dual);
    }
    Formulas {
        a: Product::sum(a),
        p: Product::sum(p),
        l: interpolants(&basis),
    }
}

/// Each is half an even function that is 1 at ±x, plus or minus half an odd one.
fn interpolants(basis: &[Term]) -> Vec<Product> {
    let r = basis.len() as i64;
    let raised = |f: &Term| {
        if f.is_monomial() {
            Term::monomial(f.power + 1)
        } else {
            f.clone()
        }
    };
    let trial: Vec<_> = [Term::default()]
        .into_iter()
        .chain(basis.iter().map(raised))
        .collect();
    let stages: Vec<_> = (0..=r).map(|i| Rational::ratio(2 * i - r, r)).collect();
    let [even, odd] = [false, true].map(|odd| {
        let functions = of_parity(&trial, odd);
        let points = &stages[stages.len() - functions.len()..];
        let values = |point| {
            functions
                .iter()
                .map(|f| Exponential::from(f.clone()).stretched(point))
                .collect()
        };
        let matrix: Matrix = points.iter().map(values).collect();
        let inverse = constant(&determinant(&matrix)).pow(-1);
        let cardinal = |row| {
            Function::from_determinant(&matrix, row, &functions).formula(Symbol::Tau)
                * inverse.clone()
        };
        points
            .iter()
            .zip((0..points.len()).map(cardinal))
            .collect::<BTreeMap<_, _>>()
    });
    let interpolant = |stage: &Rational| {
        if stage.is_zero() {
            return even[stage].clone();
        }
        let half = |sign: i64| Product::number(Rational::ratio(sign, 2));
        let sign = if stage.is_negative() { -1 } else { 1 };
        Product::sum([
            even[&stage.abs()].clone() * half(1),
            odd[&stage.abs()].clone() * half(sign),
        ])
    };
    stages.iter().map(interpolant).collect()
}

fn of_parity(functions: &[Term], odd: bool) -> Vec<Term> {
    functions
        .iter()
        .filter(|f| f.is_odd() == odd)
        .cloned()
        .collect()
}

/// ∫₀¹ fg dτ = F(μ)/μ, where F is the odd antiderivative of the even function fg.
fn inner(f: &Term, g: &Term) -> Exponential {
    let product = Exponential::from(f.clone()).times(&g.clone().into());
    product.antiderivative().times(&Term::monomial(-1).into())
}

/// A function of μ as a formula in ν.
fn constant(function: &Exponential) -> Product {
    factored(
        function,
        &(Product::from(Symbol::Nu) * Product::number(Rational::ratio(1, 2))),
    )
}

/// By Laplace's expansion, which needs no division; a matrix has at most five rows.
fn determinant(matrix: &[Vec<Exponential>]) -> Exponential {
    let Some(last) = matrix.last() else {
        return Term::default().into();
    };
    let mut sum = Exponential::default();
    for (j, entry) in last.iter().enumerate() {
        sum.add_scaled(
            &Rational::one(),
            &entry.times(&cofactor(matrix, matrix.len() - 1, j)),
        );
    }
    sum
}

fn cofactor(matrix: &[Vec<Exponential>], i: usize, j: usize) -> Exponential {
    let mut minor = matrix.to_vec();
    minor.remove(i);
    for row in &mut minor {
        row.remove(j);
    }
    let mut signed = Exponential::default();
    signed.add_scaled(
        &Rational::from(-1).pow((i + j) as i32),
        &determinant(&minor),
    );
    signed
}
