//! Splitting sines and cosines off an exponential polynomial: cos 2x − 1 = −2 sin² x.
//!
//! Determinants of sines and cosines are often products, and as products they are short and cancel.

use std::collections::BTreeSet;

use crate::number::Rational;

use super::exponential::{CIRCULAR, Exponential, HYPERBOLIC, Harmonic, Term};
use super::expression::Product;

/// The search is cubic in the number of terms, and longer sums seldom split.
const MAX_TERMS: usize = 64;

/// The shortest product that greedy division finds, with `x` for the variable.
pub(super) fn factored(function: &Exponential, x: &Product) -> Product {
    let mut rest = function.clone();
    let mut divisors = Product::number(Rational::one());
    let mut best = (rest.clone(), divisors.clone());
    let length =
        |rest: &Exponential, divisors: &Product| 2 * rest.terms().len() + divisors.factors.len();
    while let Some((divisor, quotient)) = split(&rest) {
        (rest, divisors) = (quotient, divisors * divisor.formula(x));
        if length(&rest, &divisors) <= length(&best.0, &best.1) {
            best = (rest.clone(), divisors.clone());
        }
    }
    let terms = best
        .0
        .terms()
        .iter()
        .rev()
        .map(|(term, c)| term.formula(x) * Product::number(c.clone()));
    best.1 * Product::factored_sum(terms)
}

/// The fastest wave that divides the function, and the quotient.
fn split(function: &Exponential) -> Option<(Term, Exponential)> {
    if !(2..=MAX_TERMS).contains(&function.terms().len()) {
        return None;
    }
    [CIRCULAR, HYPERBOLIC].into_iter().find_map(|kind| {
        // A factor of rate q pairs the top rate with one that is 2q lower.
        let rates: BTreeSet<_> = function
            .terms()
            .keys()
            .map(|term| &term.waves[kind].rate)
            .collect();
        let top = *rates.last()?;
        let gaps: BTreeSet<_> = rates
            .iter()
            .flat_map(|&rate| [top - rate, top + rate])
            .collect();
        let mut candidates = (gaps.iter().rev().filter(|gap| !gap.is_zero())).flat_map(|gap| {
            [true, false].map(|odd| Harmonic {
                rate: gap / Rational::from(2),
                odd,
            })
        });
        candidates.find_map(|wave| {
            let divisor = Term::default().with_wave(kind, wave);
            quotient(function, &divisor, kind).map(|quotient| (divisor, quotient))
        })
    })
}

/// Long division by one wave, from the highest rate down.
fn quotient(function: &Exponential, divisor: &Term, kind: usize) -> Option<Exponential> {
    let wave = &divisor.waves[kind];
    let mut rest = function.clone();
    let mut quotient = Exponential::default();
    // A quotient much longer than the function would be of no use.
    for _ in 0..4 * function.terms().len() {
        let Some((top, c)) = rest
            .terms()
            .iter()
            .max_by_key(|(term, _)| &term.waves[kind].rate)
        else {
            return Some(quotient);
        };
        let rate = &top.waves[kind].rate - &wave.rate;
        if rate.is_negative() {
            return None;
        }
        let part = Exponential::from(top.with_wave(
            kind,
            Harmonic {
                rate,
                odd: top.waves[kind].odd ^ wave.odd,
            },
        ));
        let product = part.times(&divisor.clone().into());
        let factor = c / product.terms().get(top)?;
        quotient.add_scaled(&factor, &part);
        rest.add_scaled(&-factor, &product);
    }
    None
}
