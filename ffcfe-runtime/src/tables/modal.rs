//! What tables hold, wherever they come from.

use core::cell::OnceCell;

use super::eigenbasis::Eigenbasis;
use super::matrix::{Matrix, divide};
use crate::Error;
use crate::basics::resonant_gain;
use crate::contract::Row;
use crate::number::HiLo;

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
#[derive(Clone, Debug, Default)]
pub struct Modal {
    /// The dimension of the space.
    pub r: usize,
    /// ψᵢ(1); zero for odd i.
    pub end: Row,
    /// φᵢ(1).
    pub edge: Row,
    /// ∫φᵢ, by the step's rule.
    pub mean: Row,
    /// ∫φᵢχⱼ, by the step's rule.
    pub skew: Matrix,
    /// φⱼ(τ + 1) = Σᵢ `shift[i][j]` φᵢ(τ): continues a function into the next step.
    pub shift: Matrix,
    /// If the rule is a two-scale rule: the radians of the highest harmonic over the step. Else 0.
    pub radians: f64,
    /// Whether the rule is a small one, which leaves the energy to a correction.
    pub is_small: bool,
    pub(super) eigenbasis: OnceCell<Eigenbasis>,
}

impl Modal {
    /// Whether the step spans so many oscillations that its rule is a two-scale rule.
    pub fn is_two_scale(&self) -> bool {
        self.radians > 0.0
    }

    /// That of X = ∫φψᵀ. It is found when it is first needed.
    pub(crate) fn eigenbasis(&self) -> &Eigenbasis {
        let x = |i: usize, j: usize| self.skew[i][j] + self.mean[i] * self.end[j] / 2.0;
        let x = || core::array::from_fn(|i| core::array::from_fn(|j| x(i, j)));
        self.eigenbasis.get_or_init(|| Eigenbasis::new(self.r, x()))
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

    /// Changes the weights of a small rule, so that it projects each function of the space onto itself.
    /// Else it would need a node for every radian just to follow a pure oscillation.
    pub fn make_consistent(&mut self, pairs: &mut [Pair]) {
        let gram = |i: usize, j: usize| match (i + j) % 2 {
            0 => pairs
                .iter()
                .map(|pair| 2.0 * pair.test[i] * pair.test[j] / pair.weight)
                .sum(),
            _ => 0.0,
        };
        let inverse = divide(self.r, &gram, &|i, j| f64::from(i == j));
        let mixed =
            |row: &Row| inverse.map(|factors| factors.iter().zip(row).map(|(a, b)| a * b).sum());
        pairs
            .iter_mut()
            .for_each(|pair| pair.test = mixed(&pair.test));
        (self.mean, self.is_small) = (mixed(&self.mean), true);
        for j in 0..self.r {
            let column: Row = mixed(&self.skew.map(|row| row[j]));
            (0..self.r).for_each(|i| self.skew[i][j] = column[i]);
        }
    }
}

/// Refuses a space whose ψᵢ(1), its `end`, are all near zero at this ν.
pub(super) fn refuse_degenerate(end: &Row, nu: f64) -> Result<(), Error> {
    let square: f64 = end.iter().map(|end| end * end).sum();
    // Without the function 1, ψ falls as 1/ν on a long step.
    let least = SMALLEST_END / resonant_gain(nu);
    if square < least * least {
        Err(Error::Degenerate { nu })
    } else {
        Ok(())
    }
}

/// Borrowed tables.
#[derive(Clone, Copy)]
pub struct TableView<'a> {
    pub modal: &'a Modal,
    pub pairs: &'a [Pair],
}

impl TableView<'_> {
    /// The number of distinct times.
    pub fn slow_nodes(&self) -> usize {
        2 * self.pairs.chunk_by(|a, b| a.offset == b.offset).count()
    }

    /// The number of distinct nodes.
    pub fn nodes(&self) -> usize {
        2 * self.pairs.len() - usize::from(self.pairs[0].offset == 0.0)
    }
}

/// ν = |ω·h| in double length, if it is at most `max`.
pub(super) fn checked_nu(
    omega: f64,
    h: f64,
    max: f64,
    reason: &'static str,
) -> Result<HiLo, Error> {
    let nu = (omega * h).abs();
    // The slack lets h = max/ω through, however it was rounded.
    if nu > max * (1.0 + 4.0 * f64::EPSILON) {
        return Err(Error::NuOutOfRange { nu, max, reason });
    }
    let exact = HiLo::from(omega.abs()) * HiLo::from(h.abs());
    Ok(if exact.lo.is_finite() {
        exact
    } else {
        nu.into()
    })
}
