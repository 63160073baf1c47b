//! Polynomial attempts of four members of an ensemble, one on each lane, each with its own step.
//!
//! The arithmetic is that of a single run without floors. A lane whose iteration has ended keeps its unknowns, so no
//! lane's numbers depend on another's.

use super::estimate::{Component, Defects, ErrorEstimate, edges_of};
use super::iteration::iterate;
use super::polynomial::{Iterated, motion_of, stopping};
use super::vectors::Parts;
use crate::basics::constants::SLOPE_SHARE;
use crate::contract::System;
use crate::control::Tolerances;
use crate::number::{
    Arr, Four, HiLo, Isa, LANES, Lanes, Lanewise, Len, Packed, Packet, Real, Ring, Value, larger,
};
use crate::rows::product;
use crate::sweeps::collocation::{FAR_TERMS, FARTHEST, fastest, velocities};
use crate::sweeps::{Mask, Round, Sweep};
use crate::system::{Compiled, OdeSystem};
use crate::tables::legendre::{Collocation, NODES, NORMS, POWERS};

/// The nodes that are evaluated together. The later ones use the new slopes at the earlier ones.
const GROUP: usize = NODES / 2;

type Vector<S, I> = Arr<<S as System>::Dim, Lanes<I>>;

/// A matrix with each entry in all lanes, which an instruction can read in passing.
type Spread = [[Packet; NODES]; NODES];

/// What the four trajectories carry from step to step, for each component.
#[derive(Clone, Copy, Default)]
struct Carried {
    hi: Packet,
    lo: Packet,
    start: Packet,
    slope: Packet,
    scale: Packet,
    gamma: [Packet; NODES],
    /// Of a coordinate, if q' = p/m.
    inverse_mass: Packet,
}

impl Carried {
    /// Visits each number of one lane, with its place in a trajectory's `parts`.
    fn pair_up(
        &mut self,
        lane: usize,
        at: usize,
        parts: &mut Parts<'_>,
        visit: impl Fn(&mut f64, &mut f64),
    ) {
        let Parts { state, history, .. } = parts;
        let len = state.hi.len();
        visit(&mut self.hi.0[lane], &mut state.hi[at]);
        visit(&mut self.lo.0[lane], &mut state.lo[at]);
        visit(&mut self.start.0[lane], &mut state.start[at]);
        visit(&mut self.slope.0[lane], &mut history.slope[at]);
        visit(&mut self.scale.0[lane], &mut history.scales[at]);
        for (i, gamma) in self.gamma.iter_mut().enumerate() {
            visit(&mut gamma.0[lane], &mut history.legendre[i * len + at]);
        }
    }
}

/// The end of an attempt, for each component.
#[derive(Clone, Copy, Default)]
struct End {
    hi: Packet,
    lo: Packet,
    slope: Packet,
    gradient: Packet,
    scale: Packet,
}

/// Each lane's attempt.
#[derive(Clone, Copy, Default)]
pub struct Attempts {
    pub t: Four,
    pub h: Four,
    /// Where it begins and how long it is, in units of the last one.
    pub offset: Four,
    pub ratio: Four,
    /// 1 where there is one.
    pub is_live: Four,
}

/// What they have shown.
pub struct Outcomes {
    sweeps: Four,
    /// 1 where the iteration has converged without stalling.
    is_settled: Four,
    defects: Defects<Four>,
    energy: Option<Four>,
    /// The largest component of each end.
    pub largest: Four,
}

impl Outcomes {
    /// A stalled iteration counts as failed.
    #[inline(always)]
    pub fn of(&self, lane: usize) -> (Iterated, ErrorEstimate) {
        let iterated = Iterated {
            sweeps: self.sweeps[lane] as u32,
            has_converged: self.is_settled[lane] > 0.0,
            has_stalled: false,
        };
        let defects = self.defects.map(|all| all[lane % LANES]);
        (iterated, defects.estimate(self.energy.map(|all| all[lane])))
    }
}

pub struct MemberLanes<S: System> {
    /// What takes F to the motion at the nodes.
    matrix: Spread,
    constants: Arr<S::Constants, Packet>,
    carried: Arr<S::Dim, Carried>,
    end: Arr<S::Dim, End>,
}

impl<S: System> MemberLanes<S> {
    /// The components that are not iterated, and those that are.
    const FIRST: usize = S::IS_NEWTONIAN as usize * S::Dim::N / 2;
    const COUNT: usize = S::Dim::N - Self::FIRST;

    pub fn new() -> Self {
        let matrix = Collocation::of(S::Stages::N)
            .integration(S::IS_NEWTONIAN)
            .plain;
        Self {
            matrix: matrix.map(|row| row.map(|entry| Packet([entry; LANES]))),
            constants: Arr::default(),
            carried: Arr::default(),
            end: Arr::default(),
        }
    }

    /// Puts a trajectory on a `lane`.
    pub fn load(&mut self, lane: usize, field: &Compiled<S>, mut parts: Parts<'_>) {
        (self.constants.iter_mut().zip(&*field.constants))
            .for_each(|(all, one)| all.0[lane] = *one);
        for (at, carried) in self.carried.iter_mut().enumerate() {
            carried.pair_up(lane, at, &mut parts, |own, theirs| *own = *theirs);
            carried.inverse_mass.0[lane] = field.inverse_masses().get(at).copied().unwrap_or(0.0);
        }
    }

    /// Gives it back.
    pub fn store(&mut self, lane: usize, mut parts: Parts<'_>) {
        for (at, carried) in self.carried.iter_mut().enumerate() {
            carried.pair_up(lane, at, &mut parts, |own, theirs| *theirs = *own);
        }
    }

    /// Solves the `attempts`, and estimates their errors.
    #[inline(always)]
    pub fn attempt<I: Isa>(
        &mut self,
        isa: I,
        attempts: &Attempts,
        tolerances: &Tolerances,
        max_sweeps: u32,
    ) -> Outcomes {
        let zero = Lanes::zero(isa);
        let (t, h) = (zero.of(attempts.t), zero.of(attempts.h));
        let mut constants = Arr::<S::Constants, _>::filled(zero);
        for at in 0..S::Constants::N {
            constants[at] = zero.of(self.constants[at].0);
        }
        let mut sweep = MemberSweep::<S, I>::new(
            isa,
            (&self.carried, &self.matrix),
            &constants,
            attempts,
            tolerances,
        );
        let stop = stopping(tolerances, max_sweeps, sweep.fastest());
        let progress = iterate(&mut sweep, zero.below(zero.of(attempts.is_live)), &stop);
        let slopes = sweep.slopes;
        self.write_gamma(h, &slopes);

        let [mut y, mut slope, mut gradient] = [Vector::<S, I>::filled(zero); 3];
        let mut largest = zero;
        for at in 0..S::Dim::N {
            let Carried { hi, lo, gamma, .. } = &self.carried[at];
            let end = HiLo::sum(zero.of(hi.0), h.mul_add(zero.of(gamma[0].0), zero.of(lo.0)));
            (y[at], self.end[at].lo) = (end.hi, end.lo.packet());
            largest = larger(largest, end.hi.abs());
        }
        S::field(&constants, t + h, &y, &mut slope);
        let mut energy = None;
        if S::PROPERTIES.is_conserved {
            energy = Some(S::energy(&constants, zero, &y).lanes());
            S::gradient(&constants, zero, &y, &mut gradient);
            for at in 0..usize::from(S::IS_CANONICAL) * S::Dim::N / 2 {
                let conjugate = at + S::Dim::N / 2;
                (gradient[at], gradient[conjugate]) = (-slope[conjugate], slope[at]);
            }
        }
        let (size, mut defects) = (h.abs(), Defects::new(zero));
        let sizes = [
            size,
            size * zero.number(SLOPE_SHARE),
            tolerances.least_size(largest),
        ];
        for at in 0..S::Dim::N {
            let (carried, end) = (&self.carried[at], &mut self.end[at]);
            let gamma = spread(zero, &carried.gamma);
            let component = Component {
                ends: [zero.of(carried.hi.0), y[at]],
                slopes: [zero.of(carried.slope.0), slope[at]],
                edges: edges_of(&gamma, &NORMS),
                tail: gamma[S::Stages::N - 1].abs() + gamma[S::Stages::N.max(2) - 2].abs(),
                floor: zero,
                gradient: gradient[at],
                lo: zero.of(end.lo.0),
            };
            end.scale = defects.add(&component, sizes, tolerances).packet();
            (end.hi, end.slope, end.gradient) =
                (y[at].packet(), slope[at].packet(), gradient[at].packet());
        }
        let is_settled = progress.converged & progress.idle.at_most(zero);
        Outcomes {
            sweeps: progress.sweeps.lanes(),
            is_settled: zero.number(1.0).or_else(is_settled, zero).lanes(),
            defects: defects.map(|all| all.lanes()),
            energy,
            largest: largest.lanes(),
        }
    }

    #[inline(always)]
    fn write_gamma<I: Isa>(&mut self, h: Lanes<I>, slopes: &[[Lanes<I>; NODES]]) {
        let tables = Collocation::of(S::Stages::N);
        for at in 0..Self::COUNT {
            let gamma: [_; NODES] = product(&tables.project.plain, &slopes[at]);
            for i in 0..NODES {
                self.carried[Self::FIRST + at].gamma[i] = gamma[i].packet();
            }
            if S::IS_NEWTONIAN {
                let (momentum, coordinate) =
                    (self.carried[Self::FIRST + at].hi, &mut self.carried[at]);
                let gamma = velocities(
                    tables,
                    &gamma,
                    [h, h.of(momentum.0), h.of(coordinate.inverse_mass.0)],
                );
                for i in 0..NODES {
                    coordinate.gamma[i] = gamma[i].packet();
                }
            }
        }
    }

    /// Where `is_taken` is 1, makes the end of the attempt the state, less this `multiple` of scale²·∇H.
    #[inline(always)]
    pub fn commit<I: Isa>(&mut self, isa: I, is_taken: Four, multiple: Four) {
        let zero = Lanes::zero(isa);
        let (moves, multiple) = (zero.below(zero.of(is_taken)), zero.of(multiple));
        for at in 0..S::Dim::N {
            let (carried, end) = (&mut self.carried[at], &self.end[at]);
            let scale = zero.of(end.scale.0);
            let shift = multiple * (scale * zero.of(end.gradient.0)) * scale;
            let next = HiLo::sum(zero.of(end.hi.0), zero.of(end.lo.0) - shift);
            let before = zero.of(carried.hi.0);
            for (old, new) in [
                (&mut carried.start, before),
                (&mut carried.hi, next.hi),
                (&mut carried.lo, next.lo),
                (&mut carried.slope, zero.of(end.slope.0)),
                (&mut carried.scale, scale),
            ] {
                *old = new.or_else(moves, zero.of(old.0)).packet();
            }
        }
    }
}

#[inline(always)]
fn spread<I: Isa>(zero: Lanes<I>, packets: &[Packet; NODES]) -> [Lanes<I>; NODES] {
    let mut vectors = [zero; NODES];
    for i in 0..NODES {
        vectors[i] = zero.of(packets[i].0);
    }
    vectors
}

/// The sweep of [`collocation`](crate::sweeps::collocation). Each array has an entry for each unknown.
struct MemberSweep<'a, S: System, I: Isa> {
    constants: &'a [Lanes<I>],
    matrix: &'a Spread,
    t: Lanes<I>,
    h: Lanes<I>,
    slopes: Arr<S::Dim, [Lanes<I>; NODES]>,
    /// Where what it moves would be at each node without it, and its gain.
    free: Arr<S::Dim, [Lanes<I>; NODES]>,
    gains: Vector<S, I>,
    /// What its changes are measured against at the least, and their weight.
    scales: Vector<S, I>,
    weights: Vector<S, I>,
}

impl<'a, S: System, I: Isa> MemberSweep<'a, S, I> {
    const FIRST: usize = MemberLanes::<S>::FIRST;
    const COUNT: usize = MemberLanes::<S>::COUNT;

    /// Makes the guess.
    #[inline(always)]
    fn new(
        isa: I,
        (carried, matrix): (&[Carried], &'a Spread),
        constants: &'a [Lanes<I>],
        attempts: &Attempts,
        tolerances: &Tolerances,
    ) -> Self {
        let (zero, nodes) = (Lanes::zero(isa), &Collocation::of(S::Stages::N).nodes);
        let [h, offset, ratio] = [
            zero.of(attempts.h),
            zero.of(attempts.offset),
            zero.of(attempts.ratio),
        ];
        let (columns, vector) = (Arr::filled([zero; NODES]), Arr::filled(zero));
        let mut sweep = Self {
            constants,
            matrix,
            t: zero.of(attempts.t),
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
            let gamma = spread(zero, &unknown.gamma);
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
                h * zero.of(moved.inverse_mass.0)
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
                    true => node.mul_add(reach * zero.of(unknown.hi.0), zero.of(moved.hi.0)),
                    false => zero.of(moved.hi.0),
                };
            }
            let motion = motion_of([gamma[0], gamma[1]], h);
            let scale =
                tolerances.iteration_scale(larger(zero.of(unknown.scale.0), motion), motion, zero);
            sweep.scales[at] = scale.mul_add(rate, zero.number(f64::TINY));
            (sweep.gains[at], sweep.weights[at]) = (reach * h, zero.number(1.0) / sweep.scales[at]);
        }
        sweep
    }

    /// Lets the weights of the `unsettled` lanes allow for the motion during the step.
    #[inline(always)]
    fn reweigh(&mut self, unsettled: Mask<Lanes<I>>) {
        for at in 0..Self::COUNT {
            let mut scale = self.scales[at];
            for slope in self.slopes[at] {
                scale = scale + slope.abs();
            }
            self.weights[at] = (scale.number(1.0) / scale).or_else(unsettled, self.weights[at]);
        }
    }

    /// Takes new slopes at the nodes of a `group` on the `open` lanes, and returns their largest weighted change.
    #[inline(always)]
    fn improve(&mut self, group: usize, open: Mask<Lanes<I>>) -> Lanes<I> {
        let (zero, tables, first) = (self.zero(), Collocation::of(S::Stages::N), group * GROUP);
        let matrix = self.matrix;
        let mut points = [Vector::<S, I>::filled(zero); GROUP];
        for at in 0..Self::COUNT {
            // The other group's slopes are the newest, and so come last.
            let mut sums = [zero; GROUP];
            for k in 0..NODES {
                let column = (first + k) % NODES;
                for j in 0..GROUP {
                    let (entry, slope) = (
                        zero.of(matrix[first + j][column].0),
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
        let mut changes = Vector::<S, I>::filled(zero);
        for j in 0..GROUP {
            let mut rates = Vector::<S, I>::filled(zero);
            let t = zero.number(tables.nodes[first + j]).mul_add(self.h, self.t);
            S::field(self.constants, t, &points[j], &mut rates);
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

impl<S: System, I: Isa> Sweep for MemberSweep<'_, S, I> {
    type Size = Lanes<I>;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        fastest(S::IS_NEWTONIAN)
    }

    #[inline(always)]
    fn zero(&self) -> Lanes<I> {
        self.h.number(0.0)
    }

    #[inline(always)]
    fn sweep(&mut self, round: Round<Mask<Lanes<I>>>) -> Lanes<I> {
        if !round.is_first && Lanes::<I>::any(round.unsettled) {
            self.reweigh(round.unsettled);
        }
        self.improve(0, round.open) + self.improve(1, round.open)
    }
}
