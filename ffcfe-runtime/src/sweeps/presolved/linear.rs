//! The linear solve of one block: (I − h X ⊗ L) γ = ∫φ ⊗ L y₀ + ∫φg.
//!
//! Unknowns are ordered by member, then by basis function. The inverse is found in `f64`, and
//! refinement gives the two products that need double length. The matrix of a long step is
//! ill-conditioned, as ν², so that takes more rounds.

use crate::basics::{MethodParameters, Quadrature, carve};
use crate::contract::{MAX_STAGES, Row};
use crate::linalg::lu;
use crate::number::{Cpu, HiLo, Isa, dispatch};
use crate::tables::Modal;

/// The compiler's limit on a block's members, times r.
const MAX_BLOCK_SIZE: usize = 16 * MAX_STAGES;

/// The step's tables in double length, with h multiplied in.
pub struct BlockSolver {
    r: usize,
    cpu: Cpu,
    rounds: usize,
    /// Whether the inverse is refined too. Its errors would make the energy drift.
    refines_inverse: bool,
    mean: Row,
    /// h ψᵢ(1).
    pub end: [HiLo; MAX_STAGES],
    /// h X.
    x: [[HiLo; MAX_STAGES]; MAX_STAGES],
}

/// What [`BlockSolver::solve`] writes, for a block of c members and n = c·r unknowns.
pub struct Solved<'a> {
    /// n × n, as work space.
    pub factors: &'a mut [f64],
    /// n × n.
    pub inverse: &'a mut [f64],
    /// c × n: γ per unit of each member of y₀.
    pub free: &'a mut [HiLo],
    /// c × n: each member of y₁ per unit of ∫φg.
    pub push: &'a mut [HiLo],
}

impl BlockSolver {
    pub fn new(modal: &Modal, parameters: MethodParameters, cpu: Cpu) -> Self {
        let (r, h) = (modal.r, HiLo::from(parameters.h));
        let refines_inverse = modal.is_two_scale() && parameters.quadrature == Quadrature::Own;
        let mut solver = Self {
            r,
            cpu,
            rounds: 1 + usize::from(refines_inverse) + usize::from(modal.radians > 1e4),
            refines_inverse,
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
    pub fn solve(&self, linear: &[HiLo], c: usize, out: Solved<'_>) {
        dispatch!(self.cpu, isa => self.solve_with(isa, linear, c, out));
    }

    #[inline(always)]
    fn solve_with<S: Isa>(&self, _: S, linear: &[HiLo], c: usize, out: Solved<'_>) {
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
        let mut pivots = [0; MAX_BLOCK_SIZE];
        lu::factor(out.factors, &mut pivots[..n]);
        lu::invert(out.factors, &pivots[..n], out.inverse);
        let mut spare = [0.0; 3 * MAX_BLOCK_SIZE];
        for k in 0..if self.refines_inverse { n } else { 0 } {
            let column = &mut out.free[..n];
            column.fill(HiLo::ZERO);
            column[k] = 1.0.into();
            self.refine::<S, false>(&mut spare, linear, out.inverse, column);
            (0..n).for_each(|row| out.inverse[row * n + k] = column[row].hi);
        }
        for (member, (free, push)) in out
            .free
            .chunks_exact_mut(n)
            .zip(out.push.chunks_exact_mut(n))
            .enumerate()
        {
            push.fill(HiLo::ZERO);
            push[member * r..][..r].copy_from_slice(&self.end[..r]);
            for a in 0..c {
                for i in 0..r {
                    free[a * r + i] = linear[a * c + member].times::<S>(self.mean[i].into());
                }
            }
            self.refine::<S, false>(&mut spare, linear, out.inverse, free);
            self.refine::<S, true>(&mut spare, linear, out.inverse, push);
        }
    }

    /// Replaces `right` by the solution of the system, or of its transpose.
    #[inline(always)]
    fn refine<S: Isa, const TRANSPOSED: bool>(
        &self,
        mut spare: &mut [f64],
        linear: &[HiLo],
        inverse: &[f64],
        right: &mut [HiLo],
    ) {
        let r = self.r;
        let n = right.len();
        let c = right.len() / self.r;
        let [rough, hi, lo] = [(); 3].map(|()| carve::<f64>(&mut spare, n));
        hi.fill(0.0);
        lo.fill(0.0);
        for _ in 0..self.rounds {
            multiply::<TRANSPOSED>(inverse, right, rough);
            for b in 0..c {
                for i in 0..r {
                    let mut mixed = HiLo::ZERO;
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
            for (residual, rough) in right.iter_mut().zip(&*rough) {
                *residual = residual.plus((-rough).into()).normalised();
            }
            for k in 0..n {
                HiLo {
                    hi: hi[k],
                    lo: lo[k],
                } = HiLo::new(hi[k], lo[k]).plus(rough[k].into());
            }
        }
        multiply::<TRANSPOSED>(inverse, right, rough);
        for k in 0..n {
            right[k] = HiLo::sum(hi[k], lo[k] + rough[k]);
        }
    }
}

#[inline(always)]
fn multiply<const TRANSPOSED: bool>(matrix: &[f64], vector: &[HiLo], product: &mut [f64]) {
    product.fill(0.0);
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
