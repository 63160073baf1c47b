//! Exponential polynomials Σ c · xʲ · (cos or sin)(ax) · (cosh or sinh)(bx), with rational c, a, b.
//!
//! The terms are linearly independent, so each function has one representation. Products follow
//! from the addition theorems, and integrals from integration by parts.

use std::collections::BTreeMap;

use crate::method::mode::{Mode, Wave};
use crate::number::Rational;

use super::expression::{Factor, Product};

/// Indexes [`Term::waves`].
pub(super) const CIRCULAR: usize = 0;
pub(super) const HYPERBOLIC: usize = 1;

/// The even or the odd function of `rate` · x. The default is the constant 1.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Harmonic {
    pub(super) rate: Rational,
    pub(super) odd: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Term {
    pub(super) power: i32,
    pub(super) waves: [Harmonic; 2],
}

impl Term {
    pub(super) fn monomial(power: i32) -> Self {
        Self {
            power,
            ..Self::default()
        }
    }

    pub(super) fn with_wave(&self, kind: usize, wave: Harmonic) -> Self {
        let mut term = self.clone();
        term.waves[kind] = wave;
        term
    }

    pub(super) fn is_odd(&self) -> bool {
        (self.power % 2 != 0) ^ self.waves[CIRCULAR].odd ^ self.waves[HYPERBOLIC].odd
    }

    pub(super) fn is_monomial(&self) -> bool {
        self.waves.iter().all(|wave| wave.rate.is_zero())
    }

    /// The term with `x` for its variable.
    pub(super) fn formula(&self, x: &Product) -> Product {
        let names = [[Wave::Cos, Wave::Sin], [Wave::Cosh, Wave::Sinh]];
        let waves = self
            .waves
            .iter()
            .zip(names)
            .filter(|(wave, _)| !wave.rate.is_zero());
        waves.fold(x.clone().pow(self.power), |product, (wave, names)| {
            let argument = x.clone() * Product::number(wave.rate.clone());
            product * Factor::Call(names[usize::from(wave.odd)], argument).into()
        })
    }
}

impl From<&Mode> for Term {
    fn from(mode: &Mode) -> Self {
        let kind = if mode.wave.is_hyperbolic() {
            HYPERBOLIC
        } else {
            CIRCULAR
        };
        let wave = Harmonic {
            rate: mode.multiple.clone(),
            odd: mode.wave.is_odd(),
        };
        Self::monomial(mode.power as i32).with_wave(kind, wave)
    }
}

/// No rate is negative, and no coefficient or term is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Exponential(BTreeMap<Term, Rational>);

impl Exponential {
    pub(super) fn new(term: Term, coefficient: Rational) -> Self {
        let mut sum = Self::default();
        sum.add_term(term, coefficient);
        sum
    }

    pub(super) fn terms(&self) -> &BTreeMap<Term, Rational> {
        &self.0
    }

    fn add_term(&mut self, mut term: Term, mut coefficient: Rational) {
        for wave in &mut term.waves {
            if wave.odd && wave.rate.is_zero() {
                return;
            }
            if wave.odd && wave.rate.is_negative() {
                coefficient = -coefficient;
            }
            wave.rate = wave.rate.abs();
        }
        let total = coefficient + self.0.remove(&term).unwrap_or_default();
        if !total.is_zero() {
            self.0.insert(term, total);
        }
    }

    /// self += `factor` · `other`.
    pub(super) fn add_scaled(&mut self, factor: &Rational, other: &Self) {
        other
            .0
            .iter()
            .for_each(|(term, c)| self.add_term(term.clone(), factor * c));
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for (f, a) in &self.0 {
            for (g, b) in &other.0 {
                let hyperbolic = product_to_sum(f, g, HYPERBOLIC);
                for (circular, c) in product_to_sum(f, g, CIRCULAR) {
                    for (hyperbolic, d) in &hyperbolic {
                        let waves = [circular.clone(), hyperbolic.clone()];
                        product.add_term(
                            Term {
                                power: f.power + g.power,
                                waves,
                            },
                            a * b * &c * d,
                        );
                    }
                }
            }
        }
        product
    }

    /// x ↦ self(`factor` · x), if no power is negative.
    pub(super) fn stretched(&self, factor: &Rational) -> Self {
        let mut stretched = Self::default();
        for (term, c) in &self.0 {
            let waves = term.waves.clone().map(|wave| Harmonic {
                rate: wave.rate * factor,
                ..wave
            });
            stretched.add_term(Term { waves, ..*term }, c * factor.pow(term.power));
        }
        stretched
    }

    /// The antiderivative without a constant term, if no power is negative.
    pub(super) fn antiderivative(&self) -> Self {
        let mut integral = Self::default();
        for (term, c) in &self.0 {
            if term.is_monomial() {
                let raised = term.power + 1;
                integral.add_term(
                    Term::monomial(raised),
                    c / Rational::from(i64::from(raised)),
                );
                continue;
            }
            // If Dc and Dh differentiate one wave each, then (Dc + Dh)(Dh − Dc) = a² + b².
            let norm: Rational = term.waves.iter().map(|wave| wave.rate.pow(2)).sum();
            for (kind, Harmonic { rate, odd }) in term.waves.iter().enumerate() {
                let part = term.with_wave(
                    kind,
                    Harmonic {
                        rate: rate.clone(),
                        odd: !odd,
                    },
                );
                let factor = if kind == CIRCULAR && *odd {
                    -c
                } else {
                    c.clone()
                } * rate
                    / &norm;
                let by_parts = &factor * Rational::from(i64::from(term.power));
                let lower = Self::new(
                    Term {
                        power: term.power - 1,
                        ..part.clone()
                    },
                    by_parts,
                );
                integral.add_term(part, factor);
                integral.add_scaled(&-Rational::one(), &lower.antiderivative());
            }
        }
        integral
    }
}

impl From<Term> for Exponential {
    fn from(term: Term) -> Self {
        Self::new(term, Rational::one())
    }
}

/// The product of the two terms' waves of one kind, as a sum of waves.
fn product_to_sum(f: &Term, g: &Term, kind: usize) -> Vec<(Harmonic, Rational)> {
    let (f, g) = (&f.waves[kind], &g.waves[kind]);
    let odd = f.odd ^ g.odd;
    let sum = &f.rate + &g.rate;
    if f.rate.is_zero() || g.rate.is_zero() {
        return vec![(Harmonic { rate: sum, odd }, Rational::one())];
    }
    let half = Rational::ratio(
        if kind == CIRCULAR && f.odd && g.odd {
            -1
        } else {
            1
        },
        2,
    );
    // The second term is the first with g's rate negated.
    let mirrored = if g.odd { -&half } else { half.clone() };
    vec![
        (Harmonic { rate: sum, odd }, half),
        (
            Harmonic {
                rate: &f.rate - &g.rate,
                odd,
            },
            mirrored,
        ),
    ]
}
