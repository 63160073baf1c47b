//! The numbers that a step needs, for one ν.
//!
//! With m = (y₀ + y₁)/2 the step is
//!
//! u(τ) = m + h Σ χⱼ(τ) γⱼ,   γᵢ = ∫ φᵢ f(u),   y₁ = y₀ + h Σ ψᵢ(1) γᵢ.
//!
//! Only the nodes right of the middle are stored, and parity gives the others. So the *rounded*
//! tables still define an exactly symmetric method, and their rounding causes no energy drift.

mod basis;
#[cfg(feature = "nalgebra")]
pub mod built;
mod modes;
mod shift;

use core::ops::{Deref, DerefMut};

pub use basis::Basis;
pub use modes::Modes;

use crate::contract::{MAX_STAGES, Method, Row, Rule, Scheme};
use crate::number::{Arr, Cpu, Double};
use crate::{Error, Step};

/// A square table over the basis, padded with zeros.
pub type Matrix = [Row; MAX_STAGES];

/// Near a degenerate ν rounding errors grow as 1/|ψ(1)|²; this keeps them under 1e-11.
const SMALLEST_END: f64 = 0.005;

/// The nodes τ = ½ ± `offset`, with the basis at the right one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pair {
    /// The distance from the middle of the step.
    pub offset: f64,
    /// The weight of each; half the true weight if the two coincide.
    pub weight: f64,
    /// The weight times φᵢ.
    pub test: Row,
    /// χᵢ.
    pub trial: Row,
}

/// The tables that do not depend on nodes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Modal {
    /// The dimension of the space.
    pub r: usize,
    /// ψᵢ(1); zero for odd i.
    pub end: Row,
    /// ∫φᵢ, by the step's rule.
    pub mean: Row,
    /// ∫φᵢχⱼ, by the step's rule.
    pub skew: Matrix,
    /// φⱼ(τ + 1) = Σᵢ `shift[i][j]` φᵢ(τ): continues a function into the next step.
    pub shift: Matrix,
}

impl Modal {
    /// X = ∫φψᵀ, rounded.
    pub fn x(&self) -> Matrix {
        core::array::from_fn(|i| {
            core::array::from_fn(|j| self.skew[i][j] + self.mean[i] * self.end[j] / 2.0)
        })
    }

    /// Makes X + Xᵀ = ψ(1)ψ(1)ᵀ hold exactly, as it does for the true integrals.
    pub fn make_conservative(&mut self) {
        self.mean = self.end;
        for i in 0..self.r {
            for j in 0..=i {
                self.skew[i][j] = (self.skew[i][j] - self.skew[j][i]) / 2.0;
                self.skew[j][i] = -self.skew[i][j];
            }
        }
    }

    pub(crate) fn refuse_degenerate(&self, nu: f64) -> Result<(), Error> {
        let square: f64 = self.end.iter().map(|end| end * end).sum();
        if square < SMALLEST_END * SMALLEST_END {
            Err(Error::Degenerate { nu })
        } else {
            Ok(())
        }
    }
}

/// The functions ψᵢ, for dense output.
pub trait Shape {
    /// The ψᵢ at `tau`.
    fn psi(&self, tau: f64) -> Row;
    /// Whether the step is long against the space's own oscillations.
    fn is_long(&self) -> bool;
}

/// Borrowed tables.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub modal: &'a Modal,
    pub pairs: &'a [Pair],
}

impl View<'_> {
    /// The number of distinct nodes.
    pub fn nodes(&self) -> usize {
        2 * self.pairs.len() - usize::from(self.pairs[0].offset == 0.0)
    }
}

/// Tables, with the nodes kept in a `B`.
#[derive(Clone)]
pub struct Tables<B> {
    pub modal: Modal,
    buffer: B,
    count: usize,
}

impl<B: DerefMut<Target = [Pair]>> Tables<B> {
    /// Empty tables with room for the pairs in `buffer`.
    pub fn new(buffer: B) -> Self {
        Self {
            modal: Modal::default(),
            buffer,
            count: 0,
        }
    }

    /// Fills in the tables of a compiled method at ν = ω·h.
    pub fn compute(
        &mut self,
        scheme: &'static Scheme,
        omega: f64,
        h: f64,
        cpu: Cpu,
    ) -> Result<Basis, Error> {
        let (basis, count) = compute(scheme, omega, h, cpu, &mut self.modal, &mut self.buffer)?;
        self.count = count;
        Ok(basis)
    }
}

impl<B: Deref<Target = [Pair]>> Tables<B> {
    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View {
            modal: &self.modal,
            pairs: &self.buffer[..self.count],
        }
    }
}

fn compute(
    scheme: &'static Scheme,
    omega: f64,
    h: f64,
    cpu: Cpu,
    modal: &mut Modal,
    pairs: &mut [Pair],
) -> Result<(Basis, usize), Error> {
    let basis = Basis::new(scheme, omega, h, cpu)?;
    *modal = Modal {
        r: scheme.basis.len(),
        ..Modal::default()
    };
    let count = if let Some(fixed) = basis.fixed() {
        let rule = scheme
            .rules
            .iter()
            .find(|rule| rule.offsets.len() == fixed.pairs.len());
        let weights = rule
            .expect("the compiler lists the rule of its fixed tables")
            .weights;
        for ((pair, node), weight) in pairs.iter_mut().zip(fixed.pairs).zip(weights) {
            *pair = Pair {
                offset: node.offset,
                weight: weight.hi,
                test: node.test,
                trial: node.trial,
            };
        }
        (modal.end, modal.mean) = (fixed.end, fixed.mean);
        modal.skew[..modal.r].copy_from_slice(fixed.skew);
        fixed.pairs.len()
    } else {
        let rule = smallest_rule(scheme.rules, basis.nu());
        basis.tabulate(rule, modal, pairs);
        if scheme.exact {
            modal.make_conservative();
        }
        rule.offsets.len()
    };
    modal.refuse_degenerate(basis.nu())?;
    modal.shift = shift::from_jets(&basis.jets(), modal.r);
    Ok((basis, count))
}

/// The first rule that serves `nu`; the last one covers what rounding adds to the range.
fn smallest_rule(rules: &'static [Rule], nu: f64) -> &'static Rule {
    rules
        .iter()
        .find(|rule| nu <= rule.reach)
        .unwrap_or(&rules[rules.len() - 1])
}

/// ν = |ω·h| in double length, if it is at most `max`.
fn checked_nu(omega: f64, h: f64, max: f64) -> Result<Double, Error> {
    let nu = (omega * h).abs();
    // The slack lets h = max/ω through, however it was rounded.
    if nu > max * (1.0 + 4.0 * f64::EPSILON) {
        return Err(Error::NuOutOfRange { nu, max });
    }
    let exact = Double::from(omega.abs()) * Double::from(h.abs());
    Ok(if exact.lo.is_finite() {
        exact
    } else {
        nu.into()
    })
}

/// The tables that a stepper of `M` would use, for checking them against arbitrary precision.
pub fn compiled_tables<M: Method>(
    step: Step,
) -> Result<(Modal, impl Iterator<Item = Pair>, impl Shape), Error> {
    let settings = step.settings::<M::Scalar>(M::SCHEME.fitted)?;
    let mut tables = Tables::new(Arr::<M::Pairs, Pair>::default());
    let basis = tables.compute(M::SCHEME, settings.omega, settings.h, settings.cpu)?;
    Ok((
        tables.modal,
        (0..tables.count).map(move |k| tables.buffer[k]),
        basis,
    ))
}
