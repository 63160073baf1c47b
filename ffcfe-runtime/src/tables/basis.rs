//! The orthonormal basis φ = W b at one ν, with b from series or, on a long step, from closed forms.
//!
//! W is the inverse Cholesky factor of the Gram matrix of b. Everything is done in double length.

use super::matrix::divide;
use super::modal::checked_nu;
use super::series::Series;
use super::two_scale::TwoScaleNode;
use super::waves::{HiLoLanes, HiLoRow, Waves, gather};
use super::{Matrix, Modal, Pair, shift};
use crate::Error;
use crate::basics::{MethodParameters, Quadrature};
use crate::contract::{Fixed, MAX_NU, MAX_STAGES, MAX_TWO_SCALE_NODES, Row, Rule, Scheme};
use crate::number::{Cpu, HiLo, Isa, LANES, dispatch, splat};

type Triangle = [[HiLo; MAX_STAGES]; MAX_STAGES];

#[derive(Clone, Copy)]
enum Functions {
    Series(Series),
    Waves(Waves),
}

/// The basis of a compiled method at one ν.
#[derive(Clone, Copy)]
pub struct Basis {
    pub(super) scheme: &'static Scheme,
    cpu: Cpu,
    nu: f64,
    fixed: Option<&'static Fixed>,
    functions: Functions,
    whitening: Triangle,
    /// The antiderivative of φᵢ at the end of the step.
    half: [HiLo; MAX_STAGES],
}

/// The later node of each pair.
#[derive(Clone, Copy)]
pub(super) enum Nodes<'a> {
    /// Offsets and weights.
    Gauss(&'a [HiLo], &'a [HiLo]),
    TwoScale(&'a [TwoScaleNode]),
}

impl Nodes<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::Gauss(offsets, _) => offsets.len(),
            Self::TwoScale(nodes) => nodes.len(),
        }
    }

    /// The offsets and the weights of four, from the `first`.
    #[inline(always)]
    fn four<S: Isa>(self, isa: S, first: usize) -> [HiLoLanes<S>; 2] {
        match self {
            Self::Gauss(offsets, weights) => [
                gather(isa, &offsets[first..], |x| *x),
                gather(isa, &weights[first..], |x| *x),
            ],
            Self::TwoScale(nodes) => [
                gather(isa, &nodes[first..], |node| node.offset),
                gather(isa, &nodes[first..], |node| node.weight),
            ],
        }
    }
}

impl Basis {
    /// Lends the new basis to `user`, with its two-scale rule if the step is long.
    pub(super) fn make<R>(
        scheme: &'static Scheme,
        parameters: MethodParameters,
        cpu: Cpu,
        user: impl FnOnce(Self, Option<Nodes<'_>>) -> R,
    ) -> Result<R, Error> {
        let short = checked_nu(
            parameters.omega,
            parameters.h,
            scheme.max_nu,
            scheme.long.as_ref().err().unwrap_or(&""),
        );
        match (short, &scheme.long) {
            (Err(_), Ok(long)) => {
                let nu = checked_nu(parameters.omega, parameters.h, MAX_NU, "")?;
                Ok(Self::with_two_scale_rule(
                    scheme,
                    Waves::new(long, parameters.quadrature != Quadrature::Own, nu),
                    nu.hi,
                    cpu,
                    user,
                ))
            }
            (nu, _) => {
                let (nu, rule) = nu.map(|nu| (nu, smallest_rule(scheme.inner_rules, nu.hi)))?;
                let inner = Nodes::Gauss(rule.offsets, rule.weights);
                Ok(user(
                    Self::new(
                        scheme,
                        Functions::Series(Series::new(scheme, nu)),
                        inner,
                        nu.hi,
                        cpu,
                    ),
                    None,
                ))
            }
        }
    }

    /// In a stack frame of its own, which a short step does not pay for.
    #[inline(never)]
    fn with_two_scale_rule<R>(
        scheme: &'static Scheme,
        waves: Waves,
        nu: f64,
        cpu: Cpu,
        user: impl FnOnce(Self, Option<Nodes<'_>>) -> R,
    ) -> R {
        let mut scratch = [TwoScaleNode::default(); MAX_TWO_SCALE_NODES / 2];
        let two_scale = Nodes::TwoScale(waves.nodes(&mut scratch));
        user(
            Self::new(scheme, Functions::Waves(waves), two_scale, nu, cpu),
            Some(two_scale),
        )
    }

    /// With a rule that is exact for `inner` products.
    fn new(
        scheme: &'static Scheme,
        functions: Functions,
        inner: Nodes<'_>,
        nu: f64,
        cpu: Cpu,
    ) -> Self {
        let mut basis = Self {
            scheme,
            cpu,
            nu,
            fixed: scheme.fixed.as_ref().filter(|fixed| fixed.nu == nu),
            functions,
            whitening: Triangle::default(),
            half: Default::default(),
        };
        if let Some(fixed) = basis.fixed {
            for (row, values) in basis.whitening.iter_mut().zip(fixed.whitening) {
                row[..values.len()].copy_from_slice(values);
            }
        } else {
            basis.whitening =
                inverse_cholesky(&dispatch!(cpu, isa => basis.gram(isa, inner)), basis.r());
        }
        basis.half = basis.at(0.5.into(), true);
        basis
    }

    pub fn nu(&self) -> f64 {
        self.nu
    }

    /// The compiler's own tables, if they are for this ν.
    pub fn fixed(&self) -> Option<&'static Fixed> {
        self.fixed
    }

    fn r(&self) -> usize {
        self.scheme.basis.len()
    }

    /// The bᵢ or their `integrals` at four of the `nodes`, whose offsets are `s`.
    #[inline(always)]
    fn raw<S: Isa>(
        &self,
        isa: S,
        (nodes, first): (Nodes<'_>, usize),
        s: HiLoLanes<S>,
        integrals: bool,
    ) -> HiLoRow<S> {
        match (&self.functions, nodes) {
            (Functions::Series(series), _) => series.values(isa, s, integrals),
            (Functions::Waves(waves), Nodes::TwoScale(nodes)) => {
                waves.values(isa, &nodes[first..], integrals)
            }
            (Functions::Waves(waves), Nodes::Gauss(offsets, _)) => {
                waves.values(isa, &[waves.on_line(offsets[first])], integrals)
            }
        }
    }

    /// The φᵢ or their `integrals` at `s` from the middle of the step.
    fn at(&self, s: HiLo, integrals: bool) -> [HiLo; MAX_STAGES] {
        dispatch!(self.cpu, isa => {
            let mut row = self.raw(isa, (Nodes::Gauss(&[s], &[]), 0), splat(isa, s), integrals);
            self.whiten(isa, &mut row);
            row.map(|double| double.lane(0))
        })
    }

    /// Writes the basis at the `nodes`, and its integrals by their rule.
    pub(super) fn tabulate(&self, nodes: Nodes<'_>, modal: &mut Modal, pairs: &mut [Pair]) {
        dispatch!(self.cpu, isa => self.tabulate_with(isa, nodes, modal, pairs));
    }

    #[inline(always)]
    fn tabulate_with<S: Isa>(
        &self,
        isa: S,
        nodes: Nodes<'_>,
        modal: &mut Modal,
        pairs: &mut [Pair],
    ) {
        let r = self.r();
        let zero = splat(isa, HiLo::ZERO);
        let mut mean = [zero; MAX_STAGES];
        let mut skew = [[zero; MAX_STAGES]; MAX_STAGES];
        for first in (0..nodes.len()).step_by(LANES) {
            let [s, weight] = nodes.four(isa, first);
            let mut rows = [[zero; MAX_STAGES]; 2];
            for (k, row) in rows.iter_mut().enumerate() {
                *row = self.raw(isa, (nodes, first), s, k == 1);
                self.whiten(isa, row);
            }
            let [test, trial] = &mut rows;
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
            for k in first..nodes.len().min(first + LANES) {
                pairs[k] = Pair {
                    offset: s.lane(k - first).hi,
                    weight: weight.lane(k - first).hi,
                    ..Pair::default()
                };
                for i in 0..r {
                    pairs[k].test[i] = test[i].hi.packet().0[k - first];
                    pairs[k].trial[i] = trial[i].hi.packet().0[k - first];
                }
            }
        }
        modal.end = self.end();
        for i in 0..r {
            if i % 2 == 0 {
                modal.mean[i] = 2.0 * total(mean[i]).hi;
            }
            for j in (1 - i % 2..r).step_by(2) {
                modal.skew[i][j] = 2.0 * total(skew[i][j]).hi;
            }
        }
    }

    /// Writes φ(1), and the matrix that continues a function into the next step.
    pub(super) fn continue_into(&self, modal: &mut Modal) {
        let r = self.r();
        let w = |i: usize, j: usize| self.whitening[i][j].hi;
        let whitened = |row: &Row| {
            core::array::from_fn(|i| (i % 2..=i).step_by(2).map(|j| w(i, j) * row[j]).sum())
        };
        match &self.functions {
            Functions::Series(series) => {
                let jets: Matrix = series.jets().each_ref().map(whitened);
                (modal.edge, modal.shift) = (jets[0], shift::from_jets(&jets, r));
            }
            Functions::Waves(waves) => {
                let shift = waves.shift();
                let moved: Matrix = core::array::from_fn(|k| whitened(&shift.map(|row| row[k])));
                modal.shift = divide(r, &|k, i| w(i, k), &|k, j| moved[k][j]);
                modal.edge = self.at(0.5.into(), false).map(|value| value.hi);
                modal.radians = waves.radians();
            }
        }
    }

    /// ∫bᵢbⱼ for j ≤ i.
    #[inline(always)]
    fn gram<S: Isa>(&self, isa: S, nodes: Nodes<'_>) -> Triangle {
        let mut sums = [[splat(isa, HiLo::ZERO); MAX_STAGES]; MAX_STAGES];
        for first in (0..nodes.len()).step_by(LANES) {
            let [s, weight] = nodes.four(isa, first);
            let b = self.raw(isa, (nodes, first), s, false);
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

    #[inline(always)]
    fn whiten<S: Isa>(&self, isa: S, row: &mut HiLoRow<S>) {
        for i in (0..self.r()).rev() {
            let mut sum = splat(isa, HiLo::ZERO);
            for j in (i % 2..=i).step_by(2) {
                sum = sum.plus(row[j].times::<S>(splat(isa, self.whitening[i][j])));
            }
            row[i] = sum.normalised();
        }
    }

    /// The ψᵢ(1).
    pub(super) fn end(&self) -> Row {
        core::array::from_fn(|i| {
            if i % 2 == 0 {
                2.0 * self.half[i].hi
            } else {
                0.0
            }
        })
    }

    pub(super) fn psi(&self, tau: f64) -> Row {
        let integrals = self.at(HiLo::sum(tau, -0.5), true);
        let first_half =
            |i: usize| self.half[i].scaled(if i.is_multiple_of(2) { 1.0 } else { -1.0 });
        core::array::from_fn(|i| (integrals[i] + first_half(i)).hi)
    }

    pub(super) fn oscillates(&self) -> bool {
        match &self.functions {
            Functions::Series(series) => series.oscillates(),
            Functions::Waves(_) => true,
        }
    }

    pub(super) fn detuning(&self, gamma: &Row) -> [f64; 2] {
        let Functions::Waves(waves) = &self.functions else {
            return [0.0; 2];
        };
        let coefficient = |j: usize| {
            (j..self.r())
                .map(|i| gamma[i] * self.whitening[i][j].hi)
                .sum()
        };
        waves.detuning(&core::array::from_fn(coefficient))
    }
}

/// The first rule that serves `nu`; the last one covers what rounding adds to the range.
pub(super) fn smallest_rule(rules: &'static [Rule], nu: f64) -> &'static Rule {
    rules
        .iter()
        .find(|rule| nu <= rule.reach)
        .unwrap_or(&rules[rules.len() - 1])
}

/// The lower triangular W with W G Wᵀ = I. Even and odd functions are orthogonal already.
fn inverse_cholesky(gram: &Triangle, r: usize) -> Triangle {
    let mut whitening = Triangle::default();
    for i in 0..r {
        let mut row = [HiLo::ZERO; MAX_STAGES];
        let mut square = gram[i][i];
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

#[inline(always)]
fn total<S: Isa>(double: HiLoLanes<S>) -> HiLo {
    let halves = [0, 2].map(|k| double.lane(k).plus(double.lane(k + 1)));
    halves[0].plus(halves[1]).normalised()
}
