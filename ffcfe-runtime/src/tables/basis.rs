//! The orthonormal basis φ = W b at one ν, from the compiler's series for b.
//!
//! W is the inverse Cholesky factor of the Gram matrix of b. Everything is done in double length,
//! which absorbs the series' cancellation at large ν, so one formula serves the whole range.

use super::modal::checked_nu;
use super::{Matrix, Modal, Pair, Shape};
use crate::Error;
use crate::contract::{Fixed, MAX_STAGES, Row, Rule, Scheme};
use crate::number::{Cpu, HiLo, Isa, LANES, Lanes, dispatch, splat};

/// Series stop where their terms fall below this share of the first.
const NEGLIGIBLE: f64 = 1e-26;

type Wide<S> = HiLo<Lanes<S>>;
type WideRow<S> = [Wide<S>; MAX_STAGES];
type Triangle = [[HiLo; MAX_STAGES]; MAX_STAGES];

/// The basis of a compiled method at one ν.
#[derive(Clone, Copy)]
pub struct Basis {
    pub(super) scheme: &'static Scheme,
    cpu: Cpu,
    nu: HiLo,
    fixed: Option<&'static Fixed>,
    /// The terms that each series needs, and those of them that need double length.
    terms: [usize; MAX_STAGES],
    wide_terms: [usize; MAX_STAGES],
    whitening: Triangle,
    /// ∫φᵢ over the right half of the step.
    half: [HiLo; MAX_STAGES],
}

impl Basis {
    pub fn new(scheme: &'static Scheme, omega: f64, h: f64, cpu: Cpu) -> Result<Self, Error> {
        let nu = checked_nu(omega, h, scheme.max_nu)?;
        let mut basis = Self {
            scheme,
            cpu,
            nu,
            fixed: scheme.fixed.as_ref().filter(|fixed| fixed.nu == nu.hi),
            terms: [0; MAX_STAGES],
            wide_terms: [0; MAX_STAGES],
            whitening: Triangle::default(),
            half: Default::default(),
        };
        for (i, series) in scheme.basis.iter().enumerate() {
            [basis.terms[i], basis.wide_terms[i]] = significant_terms(series, nu.hi * nu.hi / 4.0);
        }
        if let Some(fixed) = basis.fixed {
            for (row, values) in basis.whitening.iter_mut().zip(fixed.whitening) {
                row[..values.len()].copy_from_slice(values);
            }
        } else {
            basis.whitening = inverse_cholesky(&dispatch!(cpu, isa => basis.gram(isa)), basis.r());
        }
        basis.half = basis.integrals_to(0.5.into());
        Ok(basis)
    }

    pub fn nu(&self) -> f64 {
        self.nu.hi
    }

    /// The compiler's own tables, if they are for this ν.
    pub fn fixed(&self) -> Option<&'static Fixed> {
        self.fixed
    }

    fn r(&self) -> usize {
        self.scheme.basis.len()
    }

    /// Writes the basis at the offsets and weights of `rule`, and its integrals by that rule.
    pub(super) fn tabulate(&self, rule: [&[HiLo]; 2], modal: &mut Modal, pairs: &mut [Pair]) {
        dispatch!(self.cpu, isa => self.tabulate_with(isa, rule, modal, pairs));
    }

    #[inline(always)]
    fn tabulate_with<S: Isa>(
        &self,
        isa: S,
        [offsets, weights]: [&[HiLo]; 2],
        modal: &mut Modal,
        pairs: &mut [Pair],
    ) {
        let (r, zero) = (self.r(), splat(isa, HiLo::ZERO));
        let (mut mean, mut skew) = ([zero; MAX_STAGES], [[zero; MAX_STAGES]; MAX_STAGES]);
        for first in (0..offsets.len()).step_by(LANES) {
            let s = gather(isa, &offsets[first..]);
            let mut test = self.raw(isa, self.scheme.basis, s, splat(isa, 1.0.into()));
            let mut trial = self.raw(isa, self.scheme.integral, s, s);
            self.whiten(isa, &mut test);
            self.whiten(isa, &mut trial);
            let weight = gather(isa, &weights[first..]);
            for i in 0..r {
                test[i] = test[i].times::<S>(weight).normalised();
                if i % 2 == 1 {
                    trial[i] = trial[i].plus(splat(isa, -self.half[i])).normalised();
                }
            }
            for i in 0..r {
                mean[i] = mean[i].plus(test[i]);
                for j in (1 - i % 2..r).step_by(2) {
                    skew[i][j] = skew[i][j].plus(test[i].times::<S>(trial[j]));
                }
            }
            for k in first..offsets.len().min(first + LANES) {
                pairs[k] = Pair {
                    offset: offsets[k].hi,
                    weight: weights[k].hi,
                    ..Pair::default()
                };
                for i in 0..r {
                    pairs[k].test[i] = test[i].hi.packet().0[k - first];
                    pairs[k].trial[i] = trial[i].hi.packet().0[k - first];
                }
            }
        }
        for i in 0..r {
            if i % 2 == 0 {
                modal.end[i] = 2.0 * self.half[i].hi;
                modal.mean[i] = 2.0 * total(mean[i]).hi;
            }
            for j in (1 - i % 2..r).step_by(2) {
                modal.skew[i][j] = 2.0 * total(skew[i][j]).hi;
            }
        }
    }

    /// The derivatives of order 0 … r − 1 of each φⱼ at the end of the step, in plain precision.
    pub(super) fn jets(&self) -> Matrix {
        let (r, ratio) = (self.r(), self.nu.hi * self.nu.hi / 4.0);
        let mut jets = Matrix::default();
        for j in 0..r {
            // The orders are taken in x = 2s: only the ratio of the jets at both ends is used.
            let (mut raw, mut power) = (Row::default(), libm::scalbn(1.0, -(j as i32)));
            for (n, coefficient) in self.scheme.basis[j][..self.terms[j]].iter().enumerate() {
                let mut term = coefficient.hi * power;
                for (order, derivative) in raw.iter_mut().enumerate() {
                    *derivative += term;
                    term *= (j + 2 * n) as f64 - order as f64;
                }
                power *= ratio;
            }
            for i in (j..r).step_by(2) {
                for order in 0..r {
                    jets[order][i] += self.whitening[i][j].hi * raw[order];
                }
            }
        }
        jets
    }

    /// ∫φᵢ from the middle of the step to `s` beyond it.
    fn integrals_to(&self, s: HiLo) -> [HiLo; MAX_STAGES] {
        dispatch!(self.cpu, isa => {
            let mut integrals = self.raw(isa, self.scheme.integral, splat(isa, s), splat(isa, s));
            self.whiten(isa, &mut integrals);
            integrals.map(|wide| wide.lane(0))
        })
    }

    /// ∫bᵢbⱼ for j ≤ i.
    #[inline(always)]
    fn gram<S: Isa>(&self, isa: S) -> Triangle {
        let rule = smallest_rule(self.scheme.inner_rules, self.nu.hi);
        let mut sums = [[splat(isa, HiLo::ZERO); MAX_STAGES]; MAX_STAGES];
        for first in (0..rule.offsets.len()).step_by(LANES) {
            let s = gather(isa, &rule.offsets[first..]);
            let b = self.raw(isa, self.scheme.basis, s, splat(isa, 1.0.into()));
            let weight = gather(isa, &rule.weights[first..]);
            for i in 0..self.r() {
                let weighted = b[i].times::<S>(weight);
                for j in (i % 2..=i).step_by(2) {
                    sums[i][j] = sums[i][j].plus(weighted.times::<S>(b[j]));
                }
            }
        }
        let mut gram = Triangle::default();
        for i in 0..self.r() {
            for j in (i % 2..=i).step_by(2) {
                gram[i][j] = total(sums[i][j]).scaled(2.0);
            }
        }
        gram
    }

    /// bᵢ(s) from the scheme's `basis`, or with `first` = s, ∫₀ˢ bᵢ from its `integral`.
    #[inline(always)]
    fn raw<S: Isa>(&self, isa: S, series: &[&[HiLo]], s: Wide<S>, first: Wide<S>) -> WideRow<S> {
        let phase = s.times::<S>(splat(isa, self.nu));
        let square = phase.times::<S>(phase).normalised();
        let (mut row, mut power) = ([splat(isa, HiLo::ZERO); MAX_STAGES], first);
        for (i, series) in series.iter().enumerate() {
            let series = &series[..self.terms[i].min(series.len())];
            let (wide, plain) = series.split_at(self.wide_terms[i].min(series.len()));
            let mut sum = row[i];
            for coefficient in plain.iter().rev() {
                sum.hi = sum.hi * square.hi + Lanes::splat(isa, coefficient.hi);
            }
            for &coefficient in wide.iter().rev() {
                sum = sum.times::<S>(square).plus(splat(isa, coefficient));
            }
            row[i] = sum.normalised().times::<S>(power);
            power = power.times::<S>(s);
        }
        row
    }

    #[inline(always)]
    fn whiten<S: Isa>(&self, isa: S, row: &mut WideRow<S>) {
        for i in (0..self.r()).rev() {
            let mut sum = splat(isa, HiLo::ZERO);
            for j in (i % 2..=i).step_by(2) {
                sum = sum.plus(row[j].times::<S>(splat(isa, self.whitening[i][j])));
            }
            row[i] = sum.normalised();
        }
    }
}

impl Shape for Basis {
    fn psi(&self, tau: f64) -> Row {
        let integrals = self.integrals_to(HiLo::sum(tau, -0.5));
        let first_half =
            |i: usize| self.half[i].scaled(if i.is_multiple_of(2) { 1.0 } else { -1.0 });
        core::array::from_fn(|i| (integrals[i] + first_half(i)).hi)
    }

    fn is_long(&self) -> bool {
        // A series needs more terms the more its function oscillates: 14 is about half a period.
        self.terms.iter().any(|&terms| terms > 14)
    }
}

/// The first rule that serves `nu`; the last one covers what rounding adds to the range.
pub(super) fn smallest_rule(rules: &'static [Rule], nu: f64) -> &'static Rule {
    rules
        .iter()
        .find(|rule| nu <= rule.reach)
        .unwrap_or(&rules[rules.len() - 1])
}

/// The terms that matter, and those whose rounding does.
fn significant_terms(series: &[HiLo], square: f64) -> [usize; 2] {
    let (mut power, mut counts) = (1.0 / (NEGLIGIBLE * series[0].hi), [1; 2]);
    for (n, coefficient) in series.iter().enumerate() {
        let size = coefficient.hi.abs() * power;
        for (count, least) in counts.iter_mut().zip([1.0, 1.0 / f64::EPSILON]) {
            *count = if size >= least { n + 1 } else { *count };
        }
        power *= square;
    }
    counts
}

/// The lower triangular W with W G Wᵀ = I. Even and odd functions are orthogonal already.
fn inverse_cholesky(gram: &Triangle, r: usize) -> Triangle {
    let mut whitening = Triangle::default();
    for i in 0..r {
        let (mut row, mut square) = ([HiLo::ZERO; MAX_STAGES], gram[i][i]);
        row[i] = 1.0.into();
        for k in (i % 2..i).step_by(2) {
            let earlier = || (k % 2..=k).step_by(2);
            let overlap = earlier().fold(HiLo::ZERO, |sum, j| sum + whitening[k][j] * gram[i][j]);
            square = square - overlap * overlap;
            for j in earlier() {
                row[j] = row[j] - overlap * whitening[k][j];
            }
        }
        let factor = square.inverse_sqrt();
        for j in (i % 2..=i).step_by(2) {
            whitening[i][j] = row[j] * factor;
        }
    }
    whitening
}

/// The first four values, or zeros where there are none.
#[inline(always)]
fn gather<S: Isa>(isa: S, values: &[HiLo]) -> Wide<S> {
    let four = HiLo::from_fn(|k| values.get(k).copied().unwrap_or_default());
    Lanes::load_hi_lo(isa, &four)
}

#[inline(always)]
fn total<S: Isa>(wide: Wide<S>) -> HiLo {
    let halves = [0, 2].map(|k| wide.lane(k).plus(wide.lane(k + 1)));
    halves[0].plus(halves[1]).normalised()
}
