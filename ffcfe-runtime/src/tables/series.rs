//! The functions bᵢ at one ν, from the compiler's series.
//!
//! Double length absorbs the series' cancellation, so one formula serves their whole range.

use super::Matrix;
use super::waves::{HiLoLanes, HiLoRow};
use crate::contract::{MAX_STAGES, Scheme};
use crate::number::{HiLo, Isa, Lanes, splat};

/// Series stop where their terms fall below this share of the first.
const LEAST_TERM: f64 = 1e-26;

#[derive(Clone, Copy)]
pub(super) struct Series {
    scheme: &'static Scheme,
    nu: HiLo,
    /// The terms that each series needs, and those of them that need double length.
    terms: [usize; MAX_STAGES],
    wide_terms: [usize; MAX_STAGES],
}

impl Series {
    pub fn new(scheme: &'static Scheme, nu: HiLo) -> Self {
        let [mut terms, mut wide_terms] = [[0; MAX_STAGES]; 2];
        for (i, series) in scheme.basis.iter().enumerate() {
            [terms[i], wide_terms[i]] = significant_terms(series, nu.hi * nu.hi / 4.0);
        }
        Self {
            scheme,
            nu,
            terms,
            wide_terms,
        }
    }

    /// A series needs more terms the more its function oscillates: 14 is about half a period.
    pub fn oscillates(&self) -> bool {
        self.terms.iter().any(|&terms| terms > 14)
    }

    /// `[order][j]`: the derivatives of each bⱼ at the end of the step, in plain precision.
    pub fn jets(&self) -> Matrix {
        let mut jets = Matrix::default();
        let ratio = self.nu.hi * self.nu.hi / 4.0;
        for (j, series) in self.scheme.basis.iter().enumerate() {
            // The orders are taken in x = 2s: only the ratio of the jets at both ends is used.
            let mut power = libm::scalbn(1.0, -(j as i32));
            for (n, coefficient) in series[..self.terms[j]].iter().enumerate() {
                let mut term = coefficient.hi * power;
                for (order, derivatives) in jets.iter_mut().enumerate() {
                    derivatives[j] += term;
                    term *= (j + 2 * n) as f64 - order as f64;
                }
                power *= ratio;
            }
        }
        jets
    }

    /// bᵢ(s), or the `integrals` ∫₀ˢ bᵢ.
    #[inline(always)]
    pub fn values<S: Isa>(&self, isa: S, s: HiLoLanes<S>, integrals: bool) -> HiLoRow<S> {
        let (series, first) = if integrals {
            (self.scheme.integral, s)
        } else {
            (self.scheme.basis, splat(isa, 1.0.into()))
        };
        let phase = s.times::<S>(splat(isa, self.nu));
        let square = phase.times::<S>(phase).normalised();
        let mut row = [splat(isa, HiLo::ZERO); MAX_STAGES];
        let mut power = first;
        for (i, series) in series.iter().enumerate() {
            let series = &series[..self.terms[i].min(series.len())];
            let (double, plain) = series.split_at(self.wide_terms[i].min(series.len()));
            let mut sum = row[i];
            for coefficient in plain.iter().rev() {
                sum.hi = sum.hi * square.hi + Lanes::splat(isa, coefficient.hi);
            }
            for &coefficient in double.iter().rev() {
                sum = sum.times::<S>(square).plus(splat(isa, coefficient));
            }
            row[i] = sum.normalised().times::<S>(power);
            power = power.times::<S>(s);
        }
        row
    }
}

/// The terms that matter, and those whose rounding does.
fn significant_terms(series: &[HiLo], square: f64) -> [usize; 2] {
    let mut power = 1.0 / (LEAST_TERM * series[0].hi);
    let mut counts = [1; 2];
    for (n, coefficient) in series.iter().enumerate() {
        let size = coefficient.hi.abs() * power;
        for (count, least) in counts.iter_mut().zip([1.0, 1.0 / f64::EPSILON]) {
            *count = if size >= least { n + 1 } else { *count };
        }
        power *= square;
    }
    counts
}
