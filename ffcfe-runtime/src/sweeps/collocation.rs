//! Fixed-point sweeps of CFE on eight Gauss nodes, with the slopes F at the nodes as unknowns:
//!
//! u(cⱼ) = y₀ + h (once·F)ⱼ,   Fⱼ = f(u(cⱼ)).
//!
//! No table depends on h, so every step may have a size of its own. Where q' = p/m, only the forces
//! are unknowns, and q(cⱼ) = q₀ + h cⱼ p₀/m + h² (twice·F)ⱼ/m: errors then shrink with h², and not
//! with h.
//!
//! Here the state has a fixed length, which unrolls every loop, and four nodes lie along the lanes.

use super::{FASTEST_EXPLICIT, FASTEST_IMPLICIT, Round, Sweep};
use crate::basics::carve;
use crate::number::{Four, Isa, LANES, Lanes, Lanewise, Packed, Real, Ring, Value, larger};
use crate::rows::{Part, in_fours};
use crate::tables::legendre::{Collocation, NODES, NodeMatrix, POWERS};

const PACKETS: usize = NODES / LANES;

/// Up to so many components, all nodes are evaluated at once. In a larger system the later ones
/// wait for the new slopes at the earlier ones: that saves sweeps, and leaves nothing idle.
const MOST_AT_ONCE: usize = 8;

/// Further than this from the start of the earlier step, in units of it, its high terms mislead. A guess then takes
/// only so many.
pub const FARTHEST: f64 = 3.0;
pub const FAR_TERMS: usize = 4;

/// Whether a state of this length has all nodes evaluated at once.
pub const fn is_short(len: usize) -> bool {
    len <= MOST_AT_ONCE
}

/// One step's problem.
pub struct CollocationProblem<'a> {
    pub tables: &'static Collocation,
    pub t: f64,
    pub h: f64,
    pub hi: &'a [f64],
    /// Each 1/m if q' = p/m, and else none.
    pub inverse_masses: &'a [f64],
    /// What a change of each component is measured against, at the least.
    pub scales: &'a [f64],
    /// The eight rows of an earlier attempt's γ.
    pub gamma: &'a mut [f64],
    /// Where this step begins and how long it is, both in units of that attempt's.
    pub offset: f64,
    pub ratio: f64,
}

/// Arrays with an entry for each unknown.
pub struct NodeArrays<'a> {
    /// F.
    pub slopes: &'a mut [[Four; PACKETS]],
    /// What it moves at the start, the drift and the gain of that, and the weight of its changes.
    pub factors: &'a mut [Four],
    /// What it moves at four nodes, and its new slopes there.
    pub points: &'a mut [Four],
    pub new: &'a mut [Four],
}

impl<'a> NodeArrays<'a> {
    /// The numbers for each component.
    pub const SCRATCH: usize = NODES + 3 * LANES;

    pub fn within(scratch: &mut &'a mut [f64], count: usize) -> Self {
        Self {
            slopes: carve(scratch, count),
            factors: carve(scratch, count),
            points: carve(scratch, count),
            new: carve(scratch, count),
        }
    }
}

/// The sweep, whose `F` takes four times and points, and writes the slopes.
pub struct CollocationSweep<'a, S: Isa, F> {
    zero: Lanes<S>,
    step: CollocationProblem<'a>,
    arrays: NodeArrays<'a>,
    field: F,
    is_at_once: bool,
}

impl<'a, S: Isa, F: FnMut(Lanes<S>, &mut [Four], &mut [Four])> CollocationSweep<'a, S, F> {
    /// Makes the guess.
    #[inline(always)]
    pub fn new(
        isa: S,
        step: CollocationProblem<'a>,
        arrays: NodeArrays<'a>,
        is_at_once: bool,
        field: F,
    ) -> Self {
        let (zero, h) = (Lanes::zero(isa), step.h);
        let first = step.inverse_masses.len();
        let count = step.hi.len() - first;
        let arrays = NodeArrays {
            slopes: &mut arrays.slopes[..count],
            factors: &mut arrays.factors[..count],
            points: &mut arrays.points[..count],
            new: &mut arrays.new[..count],
        };
        let rows = step.unknown_rows();
        for packet in 0..PACKETS {
            let columns = step.continuation(zero, packet);
            for at in 0..count {
                arrays.slopes[at][packet] = product(&columns, |i| rows[i][at]).lanes();
            }
        }
        let rate = step.rate();
        for at in 0..count {
            let weight = 1.0 / (step.scales[first + at] * rate + f64::TINY);
            arrays.factors[at] = match step.inverse_masses.get(at) {
                Some(inverse) => [
                    step.hi[at],
                    h * inverse * step.hi[first + at],
                    h * inverse * h,
                    weight,
                ],
                None => [step.hi[at], 0.0, h, weight],
            };
        }
        Self {
            zero,
            is_at_once,
            step,
            arrays,
            field,
        }
    }

    /// Writes the new slopes at four nodes.
    #[inline(always)]
    fn evaluate(&mut self, packet: usize) {
        let zero = self.zero;
        let tables = self.step.tables;
        let is_newtonian = self.step.is_newtonian();
        let matrix = load(zero, tables.integration(is_newtonian), packet);
        let nodes = zero.read(&tables.nodes, packet * LANES);
        let NodeArrays {
            slopes,
            factors,
            points,
            new,
        } = &mut self.arrays;
        for at in 0..slopes.len() {
            let [start, drift, gain, _] = factors[at];
            let mut point = zero.number(start);
            if is_newtonian || !self.is_at_once {
                point = nodes.mul_add(zero.number(drift), point);
            }
            points[at] = apply(&matrix, &slopes[at])
                .mul_add(zero.number(gain), point)
                .lanes();
        }
        let times = nodes.mul_add(zero.number(self.step.h), zero.number(self.step.t));
        (self.field)(times, points, new);
    }

    /// Takes the new slopes at four nodes, and returns the largest weighted change at each. It may
    /// miss a NaN, which the step's estimate will not.
    #[inline(always)]
    fn take(&mut self, packet: usize) -> Lanes<S> {
        let zero = self.zero;
        let NodeArrays {
            slopes,
            factors,
            new,
            ..
        } = &mut self.arrays;
        let mut largest = zero;
        for at in 0..slopes.len() {
            let new = zero.of(new[at]);
            let change = (new - zero.of(slopes[at][packet])).abs() * zero.number(factors[at][3]);
            largest = if self.is_at_once && at == 0 {
                change
            } else {
                larger(largest, change)
            };
            slopes[at][packet] = new.lanes();
        }
        largest
    }

    /// Lets the weights allow for the motion during the step.
    #[inline(always)]
    fn reweigh(&mut self) {
        let zero = self.zero;
        let NodeArrays {
            slopes, factors, ..
        } = &mut self.arrays;
        let rate = self.step.rate();
        let scales = &self.step.scales[self.step.inverse_masses.len()..][..slopes.len()];
        for at in 0..slopes.len() {
            let motion = (zero.of(slopes[at][0]).abs() + zero.of(slopes[at][1]).abs()).total();
            factors[at][3] = 1.0 / (scales[at] * rate + f64::TINY + motion);
        }
    }

    /// Writes γ to the attempt, or `elsewhere`.
    #[inline(always)]
    pub fn conclude(self, elsewhere: Option<&mut [f64]>) {
        let (zero, slopes, tables) = (self.zero, self.arrays.slopes, self.step.tables);
        self.step.conclude(
            zero,
            elsewhere,
            #[inline(always)]
            |part| {
                let mut gamma = [zero; NODES];
                for packet in 0..PACKETS {
                    let matrix = load(zero, &tables.project, packet);
                    let mut four = [zero; LANES];
                    for lane in 0..LANES {
                        if lane < part.width {
                            four[lane] = apply(&matrix, &slopes[part.first + lane]);
                        }
                    }
                    gamma[packet * LANES..][..LANES].copy_from_slice(&Lanes::transposed(four));
                }
                gamma
            },
        );
    }
}

impl<S: Isa, F: FnMut(Lanes<S>, &mut [Four], &mut [Four])> Sweep for CollocationSweep<'_, S, F> {
    type Size = f64;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        fastest(self.step.is_newtonian())
    }

    #[inline(always)]
    fn zero(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn sweep(&mut self, round: Round<bool>) -> f64 {
        if round.unsettled && !round.is_first {
            self.reweigh();
        }
        let mut changes = self.zero;
        if self.is_at_once {
            let count = self.arrays.new.len();
            let mut early = [[0.0; LANES]; MOST_AT_ONCE];
            self.evaluate(0);
            early[..count].copy_from_slice(self.arrays.new);
            self.evaluate(1);
            changes = self.take(1);
            self.arrays.new.copy_from_slice(&early[..count]);
            changes = changes + self.take(0);
        } else {
            // A loop, so that there is one copy of a long formula.
            for packet in 0..core::hint::black_box(PACKETS) {
                self.evaluate(packet % PACKETS);
                changes = changes + self.take(packet % PACKETS);
            }
        }
        size_of_change(changes.total(), round)
    }
}

/// The γ of a coordinate, from that of its momentum.
#[inline(always)]
pub fn velocities<V: Lanewise>(
    tables: &Collocation,
    gamma: &[V; NODES],
    [h, momentum, inverse_mass]: [V; 3],
) -> [V; NODES] {
    let mut velocities = *gamma;
    for i in 0..NODES {
        let [below, above] = tables.integral[i];
        let later = gamma[(i + 1).min(NODES - 1)] * h.number(above);
        let mean = gamma[i.max(1) - 1].mul_add(h.number(below), later);
        velocities[i] = match i {
            0 => mean.mul_add(h, momentum) * inverse_mass,
            _ => mean * (h * inverse_mass),
        };
    }
    velocities
}

/// The smallest θ that is believed.
#[inline(always)]
pub fn fastest(is_newtonian: bool) -> f64 {
    if is_newtonian {
        FASTEST_IMPLICIT
    } else {
        FASTEST_EXPLICIT
    }
}

/// The δ of a sweep with this weighted `change`. Beside a scale of zero, the first one is infinite.
#[inline(always)]
pub(super) fn size_of_change(change: f64, round: Round<bool>) -> f64 {
    if change > f64::MAX && round.is_first {
        f64::MAX
    } else {
        change
    }
}

impl CollocationProblem<'_> {
    #[inline(always)]
    pub(super) fn is_newtonian(&self) -> bool {
        !self.inverse_masses.is_empty()
    }

    /// What takes a scale to that of F, summed over the nodes.
    #[inline(always)]
    pub(super) fn rate(&self) -> f64 {
        NODES as f64 / self.h.abs()
    }

    /// The earlier γ of the unknowns.
    #[inline(always)]
    pub(super) fn unknown_rows(&self) -> [&[f64]; NODES] {
        let (first, stride) = (self.inverse_masses.len(), self.gamma.len() / NODES);
        let mut rows = [&self.gamma[..0]; NODES];
        for i in 0..NODES {
            rows[i] = &self.gamma[i * stride + first..][..self.hi.len() - first];
        }
        rows
    }

    /// Writes all of γ to the attempt, or `elsewhere`. `project` gives that of the unknowns.
    #[inline(always)]
    pub(super) fn conclude<S: Isa>(
        self,
        zero: Lanes<S>,
        elsewhere: Option<&mut [f64]>,
        project: impl Fn(Part) -> [Lanes<S>; NODES],
    ) {
        let first = self.inverse_masses.len();
        let stride = self.gamma.len() / NODES;
        let (count, tables) = (self.hi.len() - first, self.tables);
        assert!(first == 0 || first == count);
        // All rows have one length, so that one bounds check serves a column.
        let (mut rest, mut rows) = (
            elsewhere.unwrap_or(self.gamma),
            <[[&mut [f64]; 2]; NODES]>::default(),
        );
        for parts in &mut rows {
            let (velocities, unknowns) = carve::<f64>(&mut rest, stride).split_at_mut(first);
            *parts = [velocities, &mut unknowns[..count]];
        }
        in_fours(
            count,
            #[inline(always)]
            |part| {
                let gamma = project(part);
                for i in 0..NODES {
                    part.write(gamma[i], rows[i][1]);
                }
                if first > 0 {
                    let (momentum, inverse) = (
                        part.read(zero, &self.hi[first..]),
                        part.read(zero, self.inverse_masses),
                    );
                    let gamma =
                        velocities(tables, &gamma, [zero.number(self.h), momentum, inverse]);
                    for i in 0..NODES {
                        part.write(gamma[i], rows[i][0]);
                    }
                }
            },
        );
    }

    /// The columns that take the earlier γ to the slopes at four nodes.
    #[inline(always)]
    pub(super) fn continuation<S: Isa>(&self, zero: Lanes<S>, packet: usize) -> [Lanes<S>; NODES] {
        let nodes = zero.read(&self.tables.nodes, packet * LANES);
        let x = nodes.mul_add(
            zero.number(2.0 * self.ratio),
            zero.number(2.0 * self.offset - 1.0),
        );
        let square = x * x;
        let mut columns = [zero; NODES];
        let is_far = self.offset + self.ratio > FARTHEST;
        for i in 0..NODES {
            let mut value = zero.number(POWERS[i][i]);
            for k in 1..i / 2 + 1 {
                value = value.mul_add(square, zero.number(POWERS[i][i - 2 * k]));
            }
            columns[i] = if i % 2 == 1 { value * x } else { value };
        }
        if is_far {
            columns[FAR_TERMS..].fill(zero);
        }
        columns
    }
}

/// Four rows of `matrix`.
#[inline(always)]
fn load<S: Isa>(zero: Lanes<S>, matrix: &NodeMatrix, packet: usize) -> [Lanes<S>; NODES] {
    let mut diagonals = [zero; NODES];
    for k in 0..NODES {
        diagonals[k] = zero.of(matrix.diagonals[packet][k].0);
    }
    diagonals
}

/// Those rows times eight numbers.
#[inline(always)]
fn apply<S: Isa>(matrix: &[Lanes<S>; NODES], numbers: &[Four; PACKETS]) -> Lanes<S> {
    let like = matrix[0];
    let mut sums = [like; 2];
    for k in 0..NODES {
        let straight = like.of(numbers[k / LANES]);
        let factor = if k & 2 == 0 {
            straight
        } else {
            straight.swapped::<2>()
        };
        sums[k % 2] = if k < 2 {
            matrix[k] * factor
        } else {
            matrix[k].mul_add(factor, sums[k % 2])
        };
    }
    sums[0] + sums[1].swapped::<1>()
}

/// The sum of eight columns times numbers. Two sums halve the wait.
#[inline(always)]
fn product<S: Isa>(columns: &[Lanes<S>; NODES], factor: impl Fn(usize) -> f64) -> Lanes<S> {
    let mut sums = [columns[0]; 2];
    for k in 0..NODES {
        let column = columns[k];
        let factor = columns[k].number(factor(k));
        sums[k % 2] = if k < 2 {
            column * factor
        } else {
            column.mul_add(factor, sums[k % 2])
        };
    }
    sums[0] + sums[1]
}
