//! The hot loop of an ensemble: the unrolled step, with one trajectory on each lane.
//!
//! A lane whose iteration has converged is frozen while the others finish, so that its result is
//! the same whatever its neighbours do.

use fearless_simd::SimdMask;

use super::bundle::{Batch, Bundle, Cell, States, Vector, Z};
use crate::contract::Split;
use crate::number::{Arr, Double, Isa, LANES, Lanes, Len, Mask, N, Real, Ring, Times};
use crate::small::unrolled::{Inputs, Outputs, Shapes, StageQuads};
use crate::solve::{Stopping, UNSETTLED};

type Nodes<S> = Times<<S as Split>::NodeQuads, N<LANES>>;

/// One step's tables and time.
pub struct Step<'a, S: Split, I> {
    pub isa: I,
    pub bundle: &'a Bundle<S>,
    pub shapes: &'a Shapes<S>,
    pub nodes: usize,
    pub t: f64,
}

impl<S: Split, I: Isa> Step<'_, S, I> {
    #[inline(always)]
    fn number(&self, value: f64) -> Vector<S, I> {
        Lanes::splat(self.isa, Real::from_f64(value))
    }

    /// Moves the lanes that converge, and returns the live ones that do not.
    #[inline(always)]
    pub fn take(&self, batch: &mut Batch<S, I>, stop: &Stopping) -> Mask<S::Scalar, I> {
        let zero = Lanes::zero(self.isa);
        let (mut open, mut failed) = (batch.live, batch.live & !batch.live);
        let is_cold = self.bundle.orders == [0; LANES];
        let mut z = if is_cold {
            Z::<S, I>::filled(zero)
        } else {
            self.guess(&batch.z)
        };
        if S::Outputs::N > 0 {
            let (free, mut last) = (self.free_motion(&batch.y), zero);
            let mut weights = Arr::<Outputs<S>, _>::filled(zero);
            for sweep in 0..stop.sweeps {
                let changes = self.sweep(batch, &free, &mut z, open, is_cold && sweep == 0);
                let unsettled = if sweep == 0 {
                    open
                } else {
                    !last.at_most(self.number(UNSETTLED))
                };
                let mut delta = zero;
                for output in 0..Outputs::<S>::N {
                    if (unsettled & open).any_true() {
                        weights[output] = self
                            .weight(output, &batch.y, &z)
                            .or_else(unsettled, weights[output]);
                    }
                    delta = changes[output].mul_add(weights[output], delta);
                }
                batch.sweeps = batch.sweeps + self.number(1.0).or_else(open, zero);
                // The rules of `Progress`, but for the rare ones, which the ordinary engine applies.
                let tolerance = self.number(stop.tolerance);
                let shrinks = delta.at_most(self.number(stop.ceiling))
                    & (delta * delta).at_most(tolerance * (last - delta));
                let stalls = last.at_most(delta)
                    & delta.at_most(self.number(if sweep == 0 { 0.0 } else { stop.rounding }));
                failed |= open & !delta.finite();
                open &= delta.finite() & !(shrinks | stalls | delta.at_most(tolerance));
                if !open.any_true() {
                    break;
                }
                last = delta;
            }
            failed |= open;
        }
        let next = self.next_state(&batch.y, &z);
        for member in next.iter() {
            failed |= batch.live & !member.hi.finite();
        }
        if failed.any_true() {
            for (old, new) in batch.y.iter_mut().zip(next.iter()) {
                *old = Double::new(
                    old.hi.or_else(failed, new.hi),
                    old.lo.or_else(failed, new.lo),
                );
            }
        } else {
            batch.y = next;
        }
        batch.z = z;
        failed
    }

    /// What turns an output's summed change of z into a share of its component's size.
    #[inline(always)]
    fn weight(&self, output: usize, y: &States<S, I>, z: &Z<S, I>) -> Vector<S, I> {
        let (c, mut sizes) = (S::Members::N, [self.number(S::Scalar::TINY); 2]);
        for m in 0..c {
            let reach = Lanes::load(self.isa, &self.bundle.tables.reach[output * c + m]);
            sizes[m % 2] = reach.mul_add(y[output / S::Outputs::N * c + m].hi.abs(), sizes[m % 2]);
        }
        for k in 0..Bundle::<S>::UNKNOWNS {
            sizes[k % 2] = sizes[k % 2] + z[output * Bundle::<S>::SLOTS + k].abs();
        }
        self.number(1.0) / (sizes[0] + sizes[1])
    }

    /// Adds Σₖ `cells[k]`·`z[k]` to four sums.
    #[inline(always)]
    fn add_products(
        &self,
        sums: &mut [Vector<S, I>; LANES],
        cells: &[Cell<S>],
        z: &[Vector<S, I>],
    ) {
        for k in 0..Bundle::<S>::UNKNOWNS {
            for l in 0..LANES {
                sums[l] = Lanes::load(self.isa, &cells[k][l]).mul_add(z[k], sums[l]);
            }
        }
    }

    #[inline(always)]
    fn guess(&self, last: &Z<S, I>) -> Z<S, I> {
        let (slots, mut z) = (Bundle::<S>::SLOTS, *last);
        for output in 0..Outputs::<S>::N {
            for quad in 0..S::UnknownQuads::N {
                let mut sums = [Lanes::zero(self.isa); LANES];
                self.add_products(
                    &mut sums,
                    &self.bundle.tables.guess[quad * slots..],
                    &last[output * slots..],
                );
                z[output * slots + quad * LANES..][..LANES].copy_from_slice(&sums);
            }
        }
        z
    }

    #[inline(always)]
    fn free_motion(&self, y: &States<S, I>) -> Arr<StageQuads<S>, [Vector<S, I>; LANES]> {
        let (c, mut free) = (S::Members::N, Arr::filled([Lanes::zero(self.isa); LANES]));
        for quad in 0..self.shapes.quads() {
            for input in 0..Inputs::<S>::N {
                let (row, mut sums) = (
                    input * S::NodeQuads::N + quad,
                    [Lanes::zero(self.isa); LANES],
                );
                for low in [true, false] {
                    for m in 0..c {
                        let entry = &self.bundle.tables.free[row * c + m];
                        for l in 0..LANES {
                            let factor = Lanes::load(
                                self.isa,
                                if low { &entry.lo[l] } else { &entry.hi[l] },
                            );
                            sums[l] = factor.mul_add(y[input / S::Inputs::N * c + m].hi, sums[l]);
                        }
                    }
                }
                free[row] = sums;
            }
        }
        free
    }

    /// Replaces z by g(A y₀ + B z) in the `open` lanes, and returns each output's change.
    #[inline(always)]
    fn sweep(
        &self,
        batch: &Batch<S, I>,
        free: &[[Vector<S, I>; LANES]],
        z: &mut Z<S, I>,
        open: Mask<S::Scalar, I>,
        is_zero: bool,
    ) -> Arr<Outputs<S>, Vector<S, I>> {
        let (zero, slots) = (Lanes::zero(self.isa), Bundle::<S>::SLOTS);
        let mut forces = Arr::<Times<Outputs<S>, Nodes<S>>, _>::filled(zero);
        for quad in 0..self.shapes.quads() {
            let mut stages = Arr::<Inputs<S>, _>::filled([zero; LANES]);
            for input in 0..Inputs::<S>::N {
                let row = input * S::NodeQuads::N + quad;
                stages[input] = free[row];
                for output in 0..if is_zero { 0 } else { S::Outputs::N } {
                    let cells =
                        &self.bundle.tables.response[(row * S::Outputs::N + output) * slots..];
                    self.add_products(
                        &mut stages[input],
                        cells,
                        &z[(input / S::Inputs::N * S::Outputs::N + output) * slots..],
                    );
                }
            }
            for l in 0..LANES {
                let (mut x, mut g) = (
                    Arr::<Inputs<S>, _>::filled(zero),
                    Arr::<Outputs<S>, _>::filled(zero),
                );
                for input in 0..Inputs::<S>::N {
                    x[input] = stages[input][l];
                }
                S::nonlinear(
                    &batch.constants,
                    self.number(self.t + self.shapes.times[quad].0[l]),
                    &x,
                    &mut g,
                );
                for output in 0..Outputs::<S>::N {
                    forces[output * Nodes::<S>::N + quad * LANES + l] = g[output];
                }
            }
        }

        let mut totals = Arr::<Outputs<S>, _>::filled(zero);
        for output in 0..Outputs::<S>::N {
            let forces = &forces[output * Nodes::<S>::N..];
            let (sums, mut changes) = (self.project(forces), [zero; 2]);
            for k in 0..Bundle::<S>::UNKNOWNS {
                let (new, old) = (
                    if S::NODAL { forces[k] } else { sums[k] },
                    z[output * slots + k],
                );
                changes[k % 2] = if k < 2 {
                    (new - old).abs()
                } else {
                    changes[k % 2] + (new - old).abs()
                };
                z[output * slots + k] = new.or_else(open, old);
            }
            totals[output] = changes[0] + changes[1];
        }
        totals
    }

    /// ∫φᵢg, a pair of nodes at a time.
    #[inline(always)]
    fn project(&self, forces: &[Vector<S, I>]) -> Arr<S::Stages, Vector<S, I>> {
        let mut sums = Arr::<S::Stages, _>::filled(Lanes::zero(self.isa));
        for k in (0..if S::NODAL {
            0
        } else {
            self.nodes.min(Nodes::<S>::N)
        })
            .step_by(2)
        {
            let parts = [forces[k] + forces[k + 1], forces[k] - forces[k + 1]];
            for i in 0..S::Stages::N {
                let test = self.shapes.test[k / LANES * S::Stages::N + i].0[k % LANES];
                sums[i] = Lanes::splat(self.isa, test).mul_add(parts[i % 2], sums[i]);
            }
        }
        sums
    }

    #[inline(always)]
    fn next_state(&self, y: &States<S, I>, z: &Z<S, I>) -> States<S, I> {
        let (c, tables, mut next) = (S::Members::N, &*self.bundle.tables, *y);
        for slot in 0..S::Blocks::N * c {
            let (block, mut sum, mut pushes) = (slot / c, y[0], [Lanes::zero(self.isa); 2]);
            for m in 0..c {
                let cell = &tables.carry[slot / LANES * c + m];
                let entry = Double::new(
                    Lanes::load(self.isa, &cell.hi[slot % LANES]),
                    Lanes::load(self.isa, &cell.lo[slot % LANES]),
                );
                let term = entry.times_fast::<I>(y[block * c + m]);
                sum = if m == 0 { term } else { sum.plus(term) };
            }
            for low in [true, false] {
                for output in 0..S::Outputs::N {
                    for k in 0..Bundle::<S>::UNKNOWNS {
                        let cell = &tables.push
                            [(slot * S::Outputs::N + output) * S::UnknownQuads::N + k / LANES];
                        let entry = Lanes::load(
                            self.isa,
                            if low {
                                &cell.lo[k % LANES]
                            } else {
                                &cell.hi[k % LANES]
                            },
                        );
                        pushes[k % 2] = entry.mul_add(
                            z[(block * S::Outputs::N + output) * Bundle::<S>::SLOTS + k],
                            pushes[k % 2],
                        );
                    }
                }
            }
            next[slot] = Double::sum(sum.hi, sum.lo + (pushes[0] + pushes[1]));
        }
        next
    }
}
