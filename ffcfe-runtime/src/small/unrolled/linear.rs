//! The linear solve of one block: (I − h X ⊗ L) γ = ∫φ ⊗ L y₀ + ∫φg.
//!
//! Unknowns are ordered by member, then by basis function. The inverse is found in `f64`, and one
//! round of refinement gives the two products that need double length.

use crate::contract::{MAX_STAGES, PAD, Row, Split};
use crate::linalg::lu;
use crate::number::{Arr, Cpu, Double, Isa, Len, Real, Times, dispatch};
use crate::small::{Compiled, Rows};
use crate::tables::Modal;

/// The unknowns of a block.
pub type Size<S> = Times<<S as Split>::Members, <S as crate::contract::Method>::Stages>;
pub type Square<L> = Times<L, L>;

/// The compiler's limit on a block's members, times r.
const MAX_SIZE: usize = 16 * MAX_STAGES;

/// One block's matrices, as they are needed after set-up.
pub struct Block<S: Split> {
    pub linear: Arr<Square<S::Members>, f64>,
    pub inverse: Arr<Square<Size<S>>, f64>,
}

impl<S: Split> Clone for Block<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Split> Copy for Block<S> {}

#[derive(Clone)]
pub struct Blocks<S: Split>(pub Arr<S::Blocks, Block<S>>);

impl<S: Split> Default for Blocks<S> {
    #[inline(always)]
    fn default() -> Self {
        Self(Arr::filled(Block {
            linear: Arr::default(),
            inverse: Arr::default(),
        }))
    }
}

impl<S: Split> Blocks<S> {
    /// A block's members, as their positions and their indices in the state.
    fn members(block: usize) -> impl Iterator<Item = (usize, usize)> {
        S::MEMBERS[block * S::Members::N..][..S::Members::N]
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, at)| at != PAD)
    }

    /// L y.
    fn apply(&self, y: &[S::Scalar]) -> Arr<S::Dim, f64> {
        let mut product = Arr::<S::Dim, f64>::default();
        for (index, block) in self.0.iter().enumerate() {
            for (position, target) in Self::members(index) {
                let row = &block.linear[position * S::Members::N..];
                product[target] = Self::members(index)
                    .map(|(other, at)| row[other] * y[at].to_f64())
                    .sum();
            }
        }
        product
    }

    /// The γ of the step from `y0` on which each output of g had the coefficients `force`.
    pub fn gamma(
        &self,
        modal: &Modal,
        y0: &[S::Scalar],
        force: impl Fn(usize) -> Row,
    ) -> Rows<Compiled<S>, f64> {
        let (r, linear, mut gamma) = (
            S::Stages::N,
            self.apply(y0),
            Rows::<Compiled<S>, f64>::default(),
        );
        for (index, block) in self.0.iter().enumerate() {
            let mut right = Arr::<Size<S>, f64>::default();
            for (position, at) in Self::members(index) {
                (0..r).for_each(|i| right[position * r + i] = modal.mean[i] * linear[at]);
            }
            for output in (index * S::Outputs::N..)
                .take(S::Outputs::N)
                .filter(|&output| S::OUTPUTS[output] != PAD)
            {
                let force = force(output);
                (0..r).for_each(|i| right[S::OUTPUTS[output] * r + i] += force[i]);
            }
            for (position, at) in Self::members(index) {
                for i in 0..r {
                    let row = &block.inverse[(position * r + i) * right.len()..];
                    gamma[i * S::Dim::N + at] =
                        row.iter().zip(right.iter()).map(|(a, b)| a * b).sum();
                }
            }
        }
        gamma
    }
}

/// The step's tables in double length, with h multiplied in.
pub struct Solver {
    r: usize,
    cpu: Cpu,
    mean: Row,
    /// h ψᵢ(1).
    pub end: [Double; MAX_STAGES],
    /// h X.
    x: [[Double; MAX_STAGES]; MAX_STAGES],
}

/// What [`Solver::solve`] writes, for a block of c members and n = c·r unknowns.
pub struct Solution<'a> {
    /// n × n, as work space.
    pub factors: &'a mut [f64],
    /// n × n.
    pub inverse: &'a mut [f64],
    /// c × n: γ per unit of each member of y₀.
    pub free: &'a mut [Double],
    /// c × n: each member of y₁ per unit of ∫φg.
    pub push: &'a mut [Double],
}

impl Solver {
    pub fn new(modal: &Modal, h: f64, cpu: Cpu) -> Self {
        let (r, h) = (modal.r, Double::from(h));
        let mut solver = Self {
            r,
            cpu,
            mean: modal.mean,
            end: Default::default(),
            x: Default::default(),
        };
        for j in 0..r {
            solver.end[j] = h * modal.end[j].into();
            for i in 0..r {
                // By parity, one of the two parts of X is zero in each entry.
                let (factor, entry) = if (i + j) % 2 == 1 {
                    (h, modal.skew[i][j])
                } else {
                    (solver.end[j], modal.mean[i] / 2.0)
                };
                solver.x[i][j] = factor * entry.into();
            }
        }
        solver
    }

    /// Solves the block whose c × c matrix is `linear`. If it is singular, the results are not
    /// finite, so sweeps fail and the general solver takes over.
    pub fn solve(&self, linear: &[Double], c: usize, out: Solution<'_>) {
        dispatch!(self.cpu, isa => self.solve_with(isa, linear, c, out));
    }

    #[inline(always)]
    fn solve_with<S: Isa>(&self, isa: S, linear: &[Double], c: usize, out: Solution<'_>) {
        let (r, n) = (self.r, c * self.r);
        for (a, rows) in out.factors.chunks_exact_mut(r * n).enumerate() {
            for (i, row) in rows.chunks_exact_mut(n).enumerate() {
                for (b, entries) in row.chunks_exact_mut(r).enumerate() {
                    for (j, entry) in entries.iter_mut().enumerate() {
                        *entry = -self.x[i][j].hi * linear[a * c + b].hi;
                    }
                }
                row[a * r + i] += 1.0;
            }
        }
        let mut pivots = [0; MAX_SIZE];
        lu::factor(out.factors, &mut pivots[..n]);
        lu::invert(out.factors, &pivots[..n], out.inverse);

        for (member, (free, push)) in out
            .free
            .chunks_exact_mut(n)
            .zip(out.push.chunks_exact_mut(n))
            .enumerate()
        {
            push.fill(Double::ZERO);
            push[member * r..][..r].copy_from_slice(&self.end[..r]);
            for a in 0..c {
                for i in 0..r {
                    free[a * r + i] = linear[a * c + member].times::<S>(self.mean[i].into());
                }
            }
            self.refine::<S, false>(isa, linear, out.inverse, free);
            self.refine::<S, true>(isa, linear, out.inverse, push);
        }
    }

    /// Replaces `right` by the solution of the system, or of its transpose.
    #[inline(always)]
    fn refine<S: Isa, const TRANSPOSED: bool>(
        &self,
        _: S,
        linear: &[Double],
        inverse: &[f64],
        right: &mut [Double],
    ) {
        let (r, n, c) = (self.r, right.len(), right.len() / self.r);
        let (mut rough, mut correction) = ([0.0; MAX_SIZE], [0.0; MAX_SIZE]);
        multiply::<TRANSPOSED>(inverse, right, &mut rough[..n]);
        for b in 0..c {
            for i in 0..r {
                let mut mixed = Double::ZERO;
                for j in 0..r {
                    let x = if TRANSPOSED {
                        self.x[j][i]
                    } else {
                        self.x[i][j]
                    };
                    if x.hi != 0.0 {
                        mixed = mixed.plus(x.times::<S>(rough[b * r + j].into()));
                    }
                }
                for a in 0..c {
                    let coupling = linear[if TRANSPOSED { b * c + a } else { a * c + b }];
                    if coupling.hi != 0.0 {
                        right[a * r + i] = right[a * r + i].plus(coupling.times::<S>(mixed));
                    }
                }
            }
        }
        for (residual, rough) in right.iter_mut().zip(&rough) {
            *residual = residual.plus((-rough).into()).normalised();
        }
        multiply::<TRANSPOSED>(inverse, right, &mut correction[..n]);
        for k in 0..n {
            right[k] = Double::sum(rough[k], correction[k]);
        }
    }
}

#[inline(always)]
fn multiply<const TRANSPOSED: bool>(matrix: &[f64], vector: &[Double], product: &mut [f64]) {
    for (k, row) in matrix.chunks_exact(vector.len()).enumerate() {
        if TRANSPOSED {
            product
                .iter_mut()
                .zip(row)
                .for_each(|(sum, entry)| *sum += entry * vector[k].hi);
        } else {
            product[k] = row
                .iter()
                .zip(vector)
                .map(|(entry, value)| entry * value.hi)
                .sum();
        }
    }
}
