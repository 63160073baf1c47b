//! Polynomial attempts of several members of an ensemble, one on each lane, each with its own step.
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
    Arr, Eight, HiLo, LANES, Len, MOST_LANES, Packed, Packet, Real, larger, padded,
};
use crate::rows::{Part, product};
use crate::sweeps::collocation::{FAR_TERMS, FARTHEST, fastest, velocities};
use crate::sweeps::{Mask, Round, Sweep};
use crate::system::{Compiled, OdeSystem};
use crate::tables::legendre::{Collocation, NODES, NORMS, POWERS};

/// The nodes that are evaluated together. The later ones use the new slopes at the earlier ones.
const GROUP: usize = NODES / 2;

type Vector<S, V> = Arr<<S as System>::Dim, V>;

/// A matrix with each entry in all lanes, for [`Packed::spread`].
type Spread = [[Packet; NODES]; NODES];

/// What the trajectories carry from step to step, for each component.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Carried {
    hi: Eight,
    lo: Eight,
    start: Eight,
    slope: Eight,
    scale: Eight,
    gamma: [Eight; NODES],
    /// Of a coordinate, if q' = p/m.
    inverse_mass: Eight,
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
        visit(&mut self.hi[lane], &mut state.hi[at]);
        visit(&mut self.lo[lane], &mut state.lo[at]);
        visit(&mut self.start[lane], &mut state.start[at]);
        visit(&mut self.slope[lane], &mut history.slope[at]);
        visit(&mut self.scale[lane], &mut history.scales[at]);
        for (i, gamma) in self.gamma.iter_mut().enumerate() {
            visit(&mut gamma[lane], &mut history.legendre[i * len + at]);
        }
    }
}

/// The end of an attempt, for each component.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct End {
    hi: Eight,
    lo: Eight,
    slope: Eight,
    gradient: Eight,
    scale: Eight,
}

/// Each lane's attempt.
#[derive(Clone, Copy, Default)]
pub struct Attempts {
    pub t: Eight,
    pub h: Eight,
    /// Where it begins and how long it is, in units of the last one.
    pub offset: Eight,
    pub ratio: Eight,
    /// 1 where there is one.
    pub is_live: Eight,
}

/// What they have shown.
pub struct Outcomes {
    sweeps: Eight,
    /// 1 where the iteration has converged without stalling.
    is_settled: Eight,
    defects: Defects<Eight>,
    energy: Option<Eight>,
    /// The largest component of each end.
    pub largest: Eight,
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
        let defects = self.defects.map(|all| all[lane % MOST_LANES]);
        (iterated, defects.estimate(self.energy.map(|all| all[lane])))
    }
}

pub struct MemberLanes<S: System> {
    /// What takes F to the motion at the nodes.
    matrix: Spread,
    constants: Arr<S::Constants, Eight>,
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
        (self.constants.iter_mut().zip(&*field.constants)).for_each(|(all, one)| all[lane] = *one);
        for (at, carried) in self.carried.iter_mut().enumerate() {
            carried.pair_up(lane, at, &mut parts, |own, theirs| *own = *theirs);
            carried.inverse_mass[lane] = field.inverse_masses().get(at).copied().unwrap_or(0.0);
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
    pub fn attempt<V: Packed>(
        &mut self,
        zero: V,
        attempts: &Attempts,
        tolerances: &Tolerances,
        max_sweeps: u32,
    ) -> Outcomes {
        let (t, h) = (zero.read(&attempts.t, 0), zero.read(&attempts.h, 0));
        let mut constants = Arr::<S::Constants, _>::filled(zero);
        for at in 0..S::Constants::N {
            constants[at] = zero.read(&self.constants[at], 0);
        }
        let mut sweep = MemberSweep::<S, V>::new(
            zero,
            (&self.carried, &self.matrix),
            &constants,
            attempts,
            tolerances,
        );
        let stop = stopping(tolerances, max_sweeps, sweep.fastest());
        let progress = iterate(
            &mut sweep,
            zero.below(zero.read(&attempts.is_live, 0)),
            &stop,
        );
        let slopes = sweep.slopes;
        self.write_gamma(h, &slopes);

        let [mut y, mut slope, mut gradient] = [Vector::<S, V>::filled(zero); 3];
        let mut largest = zero;
        for at in 0..S::Dim::N {
            let Carried { hi, lo, gamma, .. } = &self.carried[at];
            let end = HiLo::sum(
                zero.read(hi, 0),
                h.mul_add(zero.read(&gamma[0], 0), zero.read(lo, 0)),
            );
            y[at] = end.hi;
            end.lo.write(&mut self.end[at].lo, 0);
            largest = larger(largest, end.hi.abs());
        }
        S::field(&constants, t + h, &y, &mut slope);
        let mut energy = None;
        if S::PROPERTIES.is_conserved {
            energy = Some(padded(S::energy(&constants, zero, &y)));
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
            let gamma = Part::first(zero).column(&carried.gamma);
            let component = Component {
                ends: [zero.read(&carried.hi, 0), y[at]],
                slopes: [zero.read(&carried.slope, 0), slope[at]],
                edges: edges_of(&gamma, &NORMS),
                tail: gamma[S::Stages::N - 1].abs() + gamma[S::Stages::N.max(2) - 2].abs(),
                floor: zero,
                gradient: gradient[at],
                lo: zero.read(&end.lo, 0),
            };
            defects
                .add(&component, sizes, tolerances)
                .write(&mut end.scale, 0);
            y[at].write(&mut end.hi, 0);
            slope[at].write(&mut end.slope, 0);
            gradient[at].write(&mut end.gradient, 0);
        }
        let is_settled = progress.converged & progress.idle.at_most(zero);
        Outcomes {
            sweeps: padded(progress.sweeps),
            is_settled: padded(zero.number(1.0).or_else(is_settled, zero)),
            defects: defects.map(|all| padded(*all)),
            energy,
            largest: padded(largest),
        }
    }

    #[inline(always)]
    fn write_gamma<V: Packed>(&mut self, h: V, slopes: &[[V; NODES]]) {
        let tables = Collocation::of(S::Stages::N);
        for at in 0..Self::COUNT {
            let gamma: [_; NODES] = product(&tables.project.plain, &slopes[at]);
            for i in 0..NODES {
                gamma[i].write(&mut self.carried[Self::FIRST + at].gamma[i], 0);
            }
            if S::IS_NEWTONIAN {
                let (momentum, coordinate) =
                    (self.carried[Self::FIRST + at].hi, &mut self.carried[at]);
                let gamma = velocities(
                    tables,
                    &gamma,
                    [h, h.read(&momentum, 0), h.read(&coordinate.inverse_mass, 0)],
                );
                for i in 0..NODES {
                    gamma[i].write(&mut coordinate.gamma[i], 0);
                }
            }
        }
    }

    /// Where `is_taken` is 1, makes the end of the attempt the state, less this `multiple` of scale²·∇H.
    #[inline(always)]
    pub fn commit<V: Packed>(&mut self, zero: V, is_taken: Eight, multiple: Eight) {
        let (moves, multiple) = (zero.below(zero.read(&is_taken, 0)), zero.read(&multiple, 0));
        for at in 0..S::Dim::N {
            let (carried, end) = (&mut self.carried[at], &self.end[at]);
            let scale = zero.read(&end.scale, 0);
            let shift = multiple * (scale * zero.read(&end.gradient, 0)) * scale;
            let next = HiLo::sum(zero.read(&end.hi, 0), zero.read(&end.lo, 0) - shift);
            let before = zero.read(&carried.hi, 0);
            for (old, new) in [
                (&mut carried.start, before),
                (&mut carried.hi, next.hi),
                (&mut carried.lo, next.lo),
                (&mut carried.slope, zero.read(&end.slope, 0)),
                (&mut carried.scale, scale),
            ] {
                new.or_else(moves, zero.read(old, 0)).write(old, 0);
            }
        }
    }
}

/// The sweep of [`collocation`](crate::sweeps::collocation). Each array has an entry for each unknown.
struct MemberSweep<'a, S: System, V: Packed> {
    constants: &'a [V],
    matrix: &'a Spread,
    t: V,
    h: V,
    slopes: Arr<S::Dim, [V; NODES]>,
    /// Where what it moves would be at each node without it, and its gain.
    free: Arr<S::Dim, [V; NODES]>,
    gains: Vector<S, V>,
    /// What its changes are measured against at the least, and their weight.
    scales: Vector<S, V>,
    weights: Vector<S, V>,
}

impl<'a, S: System, V: Packed> MemberSweep<'a, S, V> {
    const FIRST: usize = MemberLanes::<S>::FIRST;
    const COUNT: usize = MemberLanes::<S>::COUNT;

    /// Makes the guess.
    #[inline(always)]
    fn new(
        zero: V,
        (carried, matrix): (&[Carried], &'a Spread),
        constants: &'a [V],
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
            constants,
            matrix,
            t: zero.read(&attempts.t, 0),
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

    /// Takes new slopes at the nodes of a `group` on the `open` lanes, and returns their largest weighted change.
    #[inline(always)]
    fn improve(&mut self, group: usize, open: Mask<V>) -> V {
        let (zero, tables, first) = (self.zero(), Collocation::of(S::Stages::N), group * GROUP);
        let matrix = self.matrix;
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
        let mut changes = Vector::<S, V>::filled(zero);
        for j in 0..GROUP {
            let mut rates = Vector::<S, V>::filled(zero);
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

impl<S: System, V: Packed> Sweep for MemberSweep<'_, S, V> {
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
