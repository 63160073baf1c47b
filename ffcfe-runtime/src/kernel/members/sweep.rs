//! The sweep of [`collocation`](crate::sweeps::collocation), with a trajectory on each lane.

use super::carried::{Attempts, Carried, Vector, split};
use crate::contract::System;
use crate::control::Tolerances;
use crate::kernel::polynomial::motion_of;
use crate::number::{Arr, Len, Packed, Packet, Real, larger};
use crate::rows::Part;
use crate::sweeps::collocation::{FAR_TERMS, FARTHEST, fastest};
use crate::sweeps::{Mask, Round, Sweep};
use crate::tables::legendre::{Collocation, NODES, POWERS};

/// The nodes that are evaluated together. The later ones use the new slopes at the earlier ones.
pub const GROUP: usize = NODES / 2;

/// A matrix with each entry in all lanes, for [`Packed::spread`].
pub type Spread = [[Packet; NODES]; NODES];

/// Each array has an entry for each unknown.
pub struct MemberSweep<'a, S: System, V: Packed, F> {
    /// Takes a node's number and a point, and writes the slopes.
    field: F,
    matrix: &'a Spread,
    h: V,
    pub slopes: Arr<S::Dim, [V; NODES]>,
    /// Where what it moves would be at each node without it, and its gain.
    free: Arr<S::Dim, [V; NODES]>,
    gains: Vector<S, V>,
    /// What its changes are measured against at the least, and their weight.
    scales: Vector<S, V>,
    weights: Vector<S, V>,
}

impl<'a, S: System, V: Packed, F: Fn(usize, &[V], &mut [V])> MemberSweep<'a, S, V, F> {
    const FIRST: usize = split::<S>()[0];
    const COUNT: usize = split::<S>()[1];

    /// Makes the guess.
    #[inline(always)]
    pub fn new(
        zero: V,
        (carried, matrix): (&[Carried], &'a Spread),
        field: F,
        attempts: &Attempts,
        tolerances: &Tolerances,
    ) -> Self {
        let nodes = &Collocation::of(S::Stages::N).nodes;
        let [h, offset, ratio] = [
            zero.read(&attempts.h, 0),
            zero.read(&attempts.offset, 0),
            zero.read(&attempts.ratio, 0),
        ];
        let (columns, vector) = (Arr::filled([zero; NODES]), Arr::filled(zero));
        let mut sweep = Self {
            field,
            matrix,
            h,
            slopes: columns,
            free: columns,
            gains: vector,
            scales: vector,
            weights: vector,
        };
        let (rate, is_near) = (
            zero.number(NODES as f64) / h.abs(),
            (offset + ratio).at_most(zero.number(FARTHEST)),
        );
        let (first, width) = (offset + offset - zero.number(1.0), ratio + ratio);
        for at in 0..Self::COUNT {
            let (moved, unknown) = (&carried[at], &carried[Self::FIRST + at]);
            let gamma = Part::first(zero).column(&unknown.gamma);
            // The last polynomial in powers of x = 2τ − 1.
            let mut powers = [zero; NODES];
            for i in 0..NODES {
                let gamma = if i < FAR_TERMS {
                    gamma[i]
                } else {
                    gamma[i].or_else(is_near, zero)
                };
                powers[i] = gamma * zero.number(POWERS[i][i]);
                for k in 1..i / 2 + 1 {
                    powers[i - 2 * k] =
                        gamma.mul_add(zero.number(POWERS[i][i - 2 * k]), powers[i - 2 * k]);
                }
            }
            let reach = if S::IS_NEWTONIAN {
                h * zero.read(&moved.inverse_mass, 0)
            } else {
                zero.number(1.0)
            };
            for j in 0..NODES {
                let (node, mut guess) = (zero.number(nodes[j]), powers[NODES - 1]);
                let x = node.mul_add(width, first);
                for k in 1..NODES {
                    guess = guess.mul_add(x, powers[NODES - 1 - k]);
                }
                sweep.slopes[at][j] = guess;
                sweep.free[at][j] = match S::IS_NEWTONIAN {
                    true => {
                        node.mul_add(reach * zero.read(&unknown.hi, 0), zero.read(&moved.hi, 0))
                    }
                    false => zero.read(&moved.hi, 0),
                };
            }
            let motion = motion_of([gamma[0], gamma[1]], h);
            let scale = tolerances.iteration_scale(
                larger(zero.read(&unknown.scale, 0), motion),
                motion,
                zero,
            );
            sweep.scales[at] = scale.mul_add(rate, zero.number(f64::TINY));
            (sweep.gains[at], sweep.weights[at]) = (reach * h, zero.number(1.0) / sweep.scales[at]);
        }
        sweep
    }

    /// Lets the weights of the `unsettled` lanes allow for the motion during the step.
    #[inline(always)]
    fn reweigh(&mut self, unsettled: Mask<V>) {
        for at in 0..Self::COUNT {
            let mut scale = self.scales[at];
            for slope in self.slopes[at] {
                scale = scale + slope.abs();
            }
            self.weights[at] = (scale.number(1.0) / scale).or_else(unsettled, self.weights[at]);
        }
    }

    /// What the unknowns move, at the nodes of a `group`.
    #[inline(always)]
    pub fn points(&self, group: usize) -> [Vector<S, V>; GROUP] {
        let (zero, matrix, first) = (self.zero(), self.matrix, group * GROUP);
        let mut points = [Vector::<S, V>::filled(zero); GROUP];
        for at in 0..Self::COUNT {
            // The other group's slopes are the newest, and so come last.
            let mut sums = [zero; GROUP];
            for k in 0..NODES {
                let column = (first + k) % NODES;
                for j in 0..GROUP {
                    let (entry, slope) = (
                        zero.spread(&matrix[first + j][column]),
                        self.slopes[at][column],
                    );
                    sums[j] = if k == 0 {
                        entry * slope
                    } else {
                        entry.mul_add(slope, sums[j])
                    };
                }
            }
            for j in 0..GROUP {
                points[j][at] = sums[j].mul_add(self.gains[at], self.free[at][first + j]);
            }
        }
        points
    }

    /// Takes new slopes at the nodes of a `group` on the `open` lanes, and returns their largest weighted change.
    #[inline(always)]
    fn improve(&mut self, group: usize, open: Mask<V>) -> V {
        let (zero, points, first) = (self.zero(), self.points(group), group * GROUP);
        let mut changes = Vector::<S, V>::filled(zero);
        for j in 0..GROUP {
            let mut rates = Vector::<S, V>::filled(zero);
            (self.field)(first + j, &points[j], &mut rates);
            for at in 0..Self::COUNT {
                let (old, new) = (self.slopes[at][first + j], rates[Self::FIRST + at]);
                changes[at] = if j == 0 {
                    (new - old).abs()
                } else {
                    changes[at] + (new - old).abs()
                };
                self.slopes[at][first + j] = new.or_else(open, old);
            }
        }
        let mut largest = changes[0] * self.weights[0];
        for at in 1..Self::COUNT {
            largest = larger(largest, changes[at] * self.weights[at]);
        }
        largest
    }
}

impl<S: System, V: Packed, F: Fn(usize, &[V], &mut [V])> Sweep for MemberSweep<'_, S, V, F> {
    type Size = V;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        fastest(S::IS_NEWTONIAN)
    }

    #[inline(always)]
    fn zero(&self) -> V {
        self.h.number(0.0)
    }

    #[inline(always)]
    fn sweep(&mut self, round: Round<Mask<V>>) -> V {
        if !round.is_first && V::any(round.unsettled) {
            self.reweigh(round.unsettled);
        }
        self.improve(0, round.open) + self.improve(1, round.open)
    }
}
