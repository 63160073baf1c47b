//! The linear solve of one block: (I − h X ⊗ L) γ = ∫φ ⊗ L y₀ + ∫φg.
//!
//! Unknowns are ordered by member, then by basis function. The inverse is found in `f64`, and one
//! round of refinement gives the two products that need double length.

use crate::contract::{MAX_STAGES, Row};
use crate::linalg::lu;
use crate::number::{Cpu, HiLo, Isa, dispatch};
use crate::tables::Modal;

/// The compiler's limit on a block's members, times r.
const MAX_SIZE: usize = 16 * MAX_STAGES;

/// The step's tables in double length, with h multiplied in.
pub struct Solver {
    r: usize,
    cpu: Cpu,
    mean: Row,
    /// h ψᵢ(1).
    pub end: [HiLo; MAX_STAGES],
    /// h X.
    x: [[HiLo; MAX_STAGES]; MAX_STAGES],
}

/// What [`Solver::solve`] writes, for a block of c members and n = c·r unknowns.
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

impl Solver {
    pub fn new(modal: &Modal, h: f64, cpu: Cpu) -> Self {
        let (r, h) = (modal.r, HiLo::from(h));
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
        let mut pivots = [0; MAX_SIZE];
        lu::factor(out.factors, &mut pivots[..n]);
        lu::invert(out.factors, &pivots[..n], out.inverse);
        let mut spare = [0.0; 2 * MAX_SIZE];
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
        spare: &mut [f64],
        linear: &[HiLo],
        inverse: &[f64],
        right: &mut [HiLo],
    ) {
        let (r, n, c) = (self.r, right.len(), right.len() / self.r);
        let (rough, correction) = spare.split_at_mut(n);
        multiply::<TRANSPOSED>(inverse, right, &mut rough[..n]);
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
        multiply::<TRANSPOSED>(inverse, right, &mut correction[..n]);
        for k in 0..n {
            right[k] = HiLo::sum(rough[k], correction[k]);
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
