//! Fixed-point sweeps of CFE on eight Gauss nodes, with the slopes F at the nodes as unknowns:
//!
//! u(cⱼ) = y₀ + h (once·F)ⱼ,   Fⱼ = f(u(cⱼ)).
//!
//! No table depends on h, so every step may have a size of its own. Where q' = p/m, only the forces
//! are unknowns, and q(cⱼ) = q₀ + h cⱼ p₀/m + h² (twice·F)ⱼ/m: errors then shrink with h², and not
//! with h.
//!
//! Here the state has a fixed length, which unrolls every loop, and four or all eight nodes lie along the lanes.

use core::ops::Range;

use super::{FASTEST_EXPLICIT, FASTEST_IMPLICIT, Round, Sweep};
use crate::basics::carve;
use crate::contract::Row;
use crate::number::{
    Floats, Four, LANES, Lanes, Lanewise, Packed, Real, Register, Ring, Value, each_lane, larger,
};
use crate::rows::{Part, in_vectors};
use crate::tables::legendre::{Collocation, NODES, NodeMatrix, POWERS};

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
    pub slopes: &'a mut [Row],
    /// What it moves at the start, the drift and the gain of that, and the weight of its changes.
    pub factors: &'a mut [Four],
    /// What it moves on each lane's node, and its new slopes there.
    pub points: &'a mut [f64],
    pub new: &'a mut [f64],
}

impl<'a> NodeArrays<'a> {
    /// The numbers for each component.
    pub const SCRATCH: usize = NODES + 3 * LANES;

    pub fn within(scratch: &mut &'a mut [f64], count: usize) -> Self {
        Self {
            slopes: carve(scratch, count),
            factors: carve(scratch, count),
            points: carve(scratch, LANES * count),
            new: carve(scratch, LANES * count),
        }
    }
}

/// The sweep, whose `F` takes a time and a point on each lane, and writes the slopes.
pub struct CollocationSweep<'a, X: Floats, F> {
    zero: Register<X>,
    step: CollocationProblem<'a>,
    arrays: NodeArrays<'a>,
    field: F,
    is_at_once: bool,
}

impl<'a, X: Floats, F: FnMut(Register<X>, &mut [f64], &mut [f64])> CollocationSweep<'a, X, F> {
    const WIDTH: usize = X::LEN;

    /// Makes the guess.
    #[inline(always)]
    pub fn new(
        zero: Register<X>,
        step: CollocationProblem<'a>,
        arrays: NodeArrays<'a>,
        is_at_once: bool,
        field: F,
    ) -> Self {
        let (h, first) = (step.h, step.inverse_masses.len());
        let count = step.hi.len() - first;
        let arrays = NodeArrays {
            slopes: &mut arrays.slopes[..count],
            factors: &mut arrays.factors[..count],
            points: &mut arrays.points[..count * Self::WIDTH],
            new: &mut arrays.new[..count * Self::WIDTH],
        };
        let rows = step.unknown_rows(&(0..count));
        for vector in 0..NODES / Self::WIDTH {
            let node = vector * Self::WIDTH;
            let columns = step.continuation(zero, node);
            for at in 0..count {
                product(&columns, |i| rows[i][at]).write(&mut arrays.slopes[at], node);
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

    /// Writes the new slopes from this `node` on.
    #[inline(always)]
    fn evaluate(&mut self, node: usize) {
        let zero = self.zero;
        let tables = self.step.tables;
        let is_newtonian = self.step.is_newtonian();
        let matrix = load(zero, tables.integration(is_newtonian), node);
        let nodes = zero.read(&tables.nodes, node);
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
            apply(&matrix, &slopes[at])
                .mul_add(zero.number(gain), point)
                .write(points, at * Self::WIDTH);
        }
        let times = nodes.mul_add(zero.number(self.step.h), zero.number(self.step.t));
        (self.field)(times, points, new);
    }

    /// Takes them, and returns the largest weighted change at each. It may
    /// miss a NaN, which the step's estimate will not.
    #[inline(always)]
    fn take(&mut self, node: usize) -> Register<X> {
        let zero = self.zero;
        let NodeArrays {
            slopes,
            factors,
            new,
            ..
        } = &mut self.arrays;
        let mut largest = zero;
        for at in 0..slopes.len() {
            let new = zero.read(new, at * Self::WIDTH);
            let change = (new - zero.read(&slopes[at], node)).abs() * zero.number(factors[at][3]);
            largest = if self.is_at_once && at == 0 {
                change
            } else {
                larger(largest, change)
            };
            new.write(&mut slopes[at], node);
        }
        largest
    }

    /// Lets the weights allow for the motion during the step.
    #[inline(always)]
    fn reweigh(&mut self) {
        let zero = Lanes::zero(self.zero.isa());
        let NodeArrays {
            slopes, factors, ..
        } = &mut self.arrays;
        let rate = self.step.rate();
        let scales = self.step.unknown_scales(&(0..slopes.len()));
        for at in 0..slopes.len() {
            let motion =
                (zero.read(&slopes[at], 0).abs() + zero.read(&slopes[at], LANES).abs()).total();
            factors[at][3] = 1.0 / (scales[at] * rate + f64::TINY + motion);
        }
    }

    /// Writes γ to the attempt, or `elsewhere`.
    #[inline(always)]
    pub fn conclude(mut self, elsewhere: Option<&mut [f64]>) {
        let (zero, slopes, rows) = (
            self.zero,
            self.arrays.slopes,
            self.step.take_rows(elsewhere),
        );
        let (four, project) = (Lanes::zero(zero.isa()), &self.step.tables.project);
        self.step.write_gamma(
            four,
            &(0..slopes.len()),
            rows,
            #[inline(always)]
            |part| {
                let mut gamma = [four; NODES];
                for vector in 0..NODES / Self::WIDTH {
                    let (matrix, mut columns) =
                        (load(zero, project, vector * Self::WIDTH), [zero; LANES]);
                    for lane in 0..LANES {
                        if lane < part.width {
                            columns[lane] = apply(&matrix, &slopes[part.first + lane]);
                        }
                    }
                    for half in 0..Self::WIDTH / LANES {
                        let rows = Lanes::transposed(each_lane(
                            columns,
                            #[inline(always)]
                            |column| column.four(half * LANES),
                        ));
                        gamma[(vector + half) * LANES..][..LANES].copy_from_slice(&rows);
                    }
                }
                gamma
            },
        );
    }
}

impl<X: Floats, F: FnMut(Register<X>, &mut [f64], &mut [f64])> Sweep
    for CollocationSweep<'_, X, F>
{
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
        if const { X::LEN == NODES } {
            self.evaluate(0);
            changes = self.take(0);
        } else if self.is_at_once {
            let count = self.arrays.new.len();
            let mut early = [0.0; LANES * MOST_AT_ONCE];
            self.evaluate(0);
            early[..count].copy_from_slice(self.arrays.new);
            self.evaluate(LANES);
            changes = self.take(LANES);
            self.arrays.new.copy_from_slice(&early[..count]);
            changes = changes + self.take(0);
        } else {
            // A loop, so that there is one copy of a long formula.
            for half in 0..core::hint::black_box(2) {
                self.evaluate(half % 2 * LANES);
                changes = changes + self.take(half % 2 * LANES);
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

impl<'a> CollocationProblem<'a> {
    #[inline(always)]
    pub(super) fn is_newtonian(&self) -> bool {
        !self.inverse_masses.is_empty()
    }

    /// What takes a scale to that of F, summed over the nodes.
    #[inline(always)]
    pub(super) fn rate(&self) -> f64 {
        NODES as f64 / self.h.abs()
    }

    /// The scales of a `span` of the unknowns.
    #[inline(always)]
    pub(super) fn unknown_scales(&self, span: &Range<usize>) -> &[f64] {
        &self.scales[self.inverse_masses.len() + span.start..][..span.len()]
    }

    /// Their earlier γ.
    #[inline(always)]
    pub(super) fn unknown_rows(&self, span: &Range<usize>) -> [&[f64]; NODES] {
        let (first, stride) = (self.inverse_masses.len(), self.gamma.len() / NODES);
        let mut rows = [&self.gamma[..0]; NODES];
        for i in 0..NODES {
            rows[i] = &self.gamma[i * stride + first + span.start..][..span.len()];
        }
        rows
    }

    /// Gives up the rows of γ, or cuts them from `elsewhere`. Each is in two parts: the velocities if q' = p/m, and the
    /// unknowns.
    #[inline(always)]
    pub(super) fn take_rows<'b>(
        &mut self,
        elsewhere: Option<&'b mut [f64]>,
    ) -> [[&'b mut [f64]; 2]; NODES]
    where
        'a: 'b,
    {
        let (stride, mut rows) = (
            self.gamma.len() / NODES,
            <[[&mut [f64]; 2]; NODES]>::default(),
        );
        let mut rest = elsewhere.unwrap_or(core::mem::take(&mut self.gamma));
        for parts in &mut rows {
            *parts = carve::<f64>(&mut rest, stride)
                .split_at_mut(self.inverse_masses.len())
                .into();
        }
        rows
    }

    /// Writes those `rows` for a `span` of the unknowns, whose own γ is what `project` gives.
    #[inline(always)]
    pub(super) fn write_gamma<V: Packed>(
        &self,
        zero: V,
        span: &Range<usize>,
        mut rows: [[&mut [f64]; 2]; NODES],
        project: impl Fn(Part<V>) -> [V; NODES],
    ) {
        let (first, count) = (self.inverse_masses.len(), span.len());
        // All rows have one length, so that one bounds check serves a column.
        for [velocities, unknowns] in &mut rows {
            assert!(first == 0 || velocities.len() == count);
            *unknowns = &mut core::mem::take(unknowns)[..count];
        }
        in_vectors(
            zero,
            count,
            #[inline(always)]
            |part| {
                let gamma = project(part);
                for i in 0..NODES {
                    part.write(gamma[i], rows[i][1]);
                }
                if first > 0 {
                    let (momentum, inverse) = (
                        part.read(&self.hi[first + span.start..]),
                        part.read(&self.inverse_masses[span.start..]),
                    );
                    let gamma = velocities(
                        self.tables,
                        &gamma,
                        [zero.number(self.h), momentum, inverse],
                    );
                    for i in 0..NODES {
                        part.write(gamma[i], rows[i][0]);
                    }
                }
            },
        );
    }

    /// The columns that take the earlier γ to the slopes from this `node` on.
    #[inline(always)]
    pub(super) fn continuation<V: Packed>(&self, zero: V, node: usize) -> [V; NODES] {
        let nodes = zero.read(&self.tables.nodes, node);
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

/// The rows of `matrix` from this `first` on.
#[inline(always)]
fn load<V: Packed>(zero: V, matrix: &NodeMatrix, first: usize) -> [V; NODES] {
    let mut diagonals = [zero; NODES];
    for k in 0..NODES {
        diagonals[k] = zero.read(&matrix.diagonals[k ^ first], first);
    }
    diagonals
}

/// Those rows times eight numbers.
#[inline(always)]
fn apply<X: Floats>(matrix: &[Register<X>; NODES], numbers: &Row) -> Register<X> {
    let like = matrix[0];
    let mut sums = [like; 2];
    for k in 0..NODES {
        let straight = like.read(numbers, k / X::LEN * X::LEN);
        let factor = match k % X::LEN / 2 {
            0 => straight,
            1 => straight.swapped::<2>(),
            2 => straight.swapped::<4>(),
            _ => straight.swapped::<6>(),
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
fn product<V: Packed>(columns: &[V; NODES], factor: impl Fn(usize) -> f64) -> V {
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
