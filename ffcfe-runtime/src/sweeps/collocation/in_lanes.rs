//! A state of fixed length, with the nodes along the lanes.

use core::hint::black_box;
use core::ops::Range;

use super::{Attempt, Collocate};
use crate::number::{Arr, Isa, LANES, Lanes, Lanewise, Len, Packed, Packet, Real, Ring};
use crate::sweeps::general::Posed;
use crate::sweeps::{FASTEST_IMPLICIT, FASTEST_PLAIN, Round, Sweep};
use crate::tables::legendre::{Collocation, Columns, NODES};

const PACKETS: usize = NODES / LANES;

type Vector<S> = Lanes<f64, S>;
type Slopes<D> = Arr<D, [Packet<f64>; PACKETS]>;

pub struct InLanes<'a, Q, D: Len, S: Isa> {
    zero: Vector<S>,
    equations: &'a mut Q,
    tables: &'static Collocation,
    t: f64,
    h: f64,
    hi: &'a [f64],
    scales: &'a [f64],
    gamma: &'a mut [f64],
    /// F. It is kept in memory, because a load spreads an entry over the lanes for nothing.
    slopes: &'a mut Slopes<D>,
    weights: Arr<D, f64>,
    /// The state at four nodes.
    point: Arr<D, Vector<S>>,
}

impl<'a, Q: Posed, D: Len, S: Isa> InLanes<'a, Q, D, S> {
    /// The first unknown, and the number of components that f reads.
    const FIRST: usize = if Q::IS_NEWTONIAN { D::N / 2 } else { 0 };
    const READ: usize = D::N - Self::FIRST;
    /// Whether the later nodes wait for the new slopes at the earlier ones. That saves sweeps, but
    /// a small system would leave the processor idle meanwhile.
    const IN_TURN: bool = D::N > 8;

    #[inline(always)]
    pub fn new(
        isa: S,
        equations: &'a mut Q,
        step: &'a mut Attempt<'_>,
        slopes: &'a mut Slopes<D>,
    ) -> Self {
        let (zero, gamma) = (Lanes::zero(isa), &step.gamma[..NODES * D::N]);
        for packet in 0..PACKETS {
            let columns = step.continuation(isa, packet);
            for at in Self::FIRST..D::N {
                slopes[at][packet] = product(zero, |i| (columns[i], gamma[i * D::N + at])).packet();
            }
        }
        Self {
            zero,
            equations,
            tables: step.tables,
            t: step.t,
            h: step.h,
            hi: &step.hi[..D::N],
            scales: &step.scales[..D::N],
            gamma: &mut step.gamma[..NODES * D::N],
            slopes,
            weights: Arr::default(),
            point: Arr::filled(zero),
        }
    }

    /// Some rows of `matrix`, times the slopes of one component.
    #[inline(always)]
    fn apply(&self, matrix: &Columns, packet: usize, at: usize) -> Vector<S> {
        let (zero, slopes) = (self.zero, &self.slopes[at]);
        product(
            zero,
            #[inline(always)]
            |k| (zero.of(matrix[k][packet].0), slopes[k / LANES].0[k % LANES]),
        )
    }

    /// Writes the `wanted` components of f at the point. The others are then never computed.
    #[inline(always)]
    fn slope(&mut self, times: Vector<S>, wanted: Range<usize>, out: &mut [Vector<S>]) {
        let mut all = Arr::<D, _>::filled(self.zero);
        self.equations
            .at_lanes::<D, S>(times, &self.point, &mut all);
        out[wanted.clone()].copy_from_slice(&all[wanted]);
    }

    /// Writes the velocities at the momenta p₀ + h `matrix`·F.
    #[inline(always)]
    fn velocities(&mut self, matrix: Option<&Columns>, packet: usize, out: &mut [Vector<S>]) {
        let zero = self.zero;
        for at in Self::FIRST..D::N {
            self.point[at] = zero.number(self.hi[at]);
            if let Some(matrix) = matrix {
                self.point[at] =
                    (self.apply(matrix, packet, at)).mul_add(zero.number(self.h), self.point[at]);
            }
        }
        self.slope(zero, 0..Self::FIRST, out);
    }

    /// Writes the unknowns' slopes at four nodes, and uses the rest of `out` for itself.
    #[inline(always)]
    fn evaluate(&mut self, packet: usize, out: &mut [Vector<S>]) {
        let (zero, tables) = (self.zero, self.tables);
        if const { Q::IS_NEWTONIAN } {
            self.velocities(Some(&tables.twice), packet, out);
        }
        let offsets = zero.read(&tables.nodes, packet * LANES) * zero.number(self.h);
        for at in 0..Self::READ {
            let mean = if const { Q::IS_NEWTONIAN } {
                out[at]
            } else {
                self.apply(&tables.once, packet, at)
            };
            self.point[at] = mean.mul_add(offsets, zero.number(self.hi[at]));
        }
        self.slope(offsets + zero.number(self.t), Self::FIRST..D::N, out);
    }

    /// Takes the `new` slopes at four nodes, and adds the size of their change to `changes`.
    #[inline(always)]
    fn take(&mut self, packet: usize, new: &[Vector<S>], changes: &mut [Vector<S>]) {
        for at in Self::FIRST..D::N {
            let change = (new[at] - self.zero.of(self.slopes[at][packet].0)).abs();
            changes[at] = if packet == 0 {
                change
            } else {
                changes[at] + change
            };
            self.slopes[at][packet] = new[at].packet();
        }
    }
}

impl<Q: Posed, D: Len, S: Isa> Sweep for InLanes<'_, Q, D, S> {
    type Size = f64;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        if Q::IS_NEWTONIAN {
            FASTEST_IMPLICIT
        } else {
            FASTEST_PLAIN
        }
    }

    #[inline(always)]
    fn zero(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn sweep(&mut self, round: Round<bool>) -> f64 {
        let zero = self.zero;
        let mut changes = Arr::<D, _>::filled(zero);
        let mut new = Arr::<D, _>::filled(zero);
        if const { Self::IN_TURN } {
            for packet in 0..black_box(PACKETS) {
                black_box(&mut *self.slopes);
                self.evaluate(packet % PACKETS, &mut new);
                self.take(packet % PACKETS, &new, &mut changes);
            }
        } else {
            black_box(&mut *self.slopes);
            let mut late = new;
            self.evaluate(0, &mut new);
            self.evaluate(1, &mut late);
            self.take(0, &new, &mut changes);
            self.take(1, &late, &mut changes);
        }
        if round.unsettled {
            let rate = NODES as f64 / self.h.abs();
            for at in Self::FIRST..D::N {
                let [early, late] = self.slopes[at];
                let motion = (zero.of(early.0).abs() + zero.of(late.0).abs()).total();
                self.weights[at] = 1.0 / (self.scales[at] * rate + f64::TINY + motion);
            }
        }
        let mut delta = zero;
        for at in Self::FIRST..D::N {
            delta = changes[at].mul_add(zero.number(self.weights[at]), delta);
        }
        delta.total()
    }
}

impl<Q: Posed, D: Len, S: Isa> Collocate for InLanes<'_, Q, D, S> {
    #[inline(always)]
    fn conclude(&mut self) {
        let (zero, tables) = (self.zero, self.tables);
        black_box(&mut *self.slopes);
        let mut first = Arr::<D, _>::filled(zero);
        let mut rows = Arr::<D, _>::filled(zero);
        if const { Q::IS_NEWTONIAN } {
            self.velocities(None, 0, &mut first);
        }
        for packet in 0..PACKETS {
            if const { Q::IS_NEWTONIAN } {
                self.velocities(Some(&tables.project_integral), packet, &mut rows);
                // The first velocity is part of γ₀ alone.
                let share = zero.of([f64::from(packet > 0), 1.0, 1.0, 1.0]);
                for at in 0..Self::FIRST {
                    rows[at] = rows[at] - share * first[at];
                }
            }
            for at in Self::FIRST..D::N {
                rows[at] = self.apply(&tables.project, packet, at);
            }
            // Four components at a time, so that a row is stored as it will be loaded.
            for first in (0..D::N).step_by(LANES) {
                let width = LANES.min(D::N - first);
                for lane in 0..LANES {
                    let entry = |k: usize| rows[first + k.min(width - 1)].lanes()[lane];
                    let four = zero.of([entry(0), entry(1), entry(2), entry(3)]).lanes();
                    self.gamma[(packet * LANES + lane) * D::N + first..][..width]
                        .copy_from_slice(&four[..width]);
                }
            }
        }
    }
}

/// The sum of eight columns times numbers. Two sums halve the wait.
#[inline(always)]
fn product<S: Isa>(zero: Vector<S>, factors: impl Fn(usize) -> (Vector<S>, f64)) -> Vector<S> {
    let mut sums = [zero; 2];
    for k in 0..NODES {
        let (column, factor) = factors(k);
        let factor = zero.number(factor);
        sums[k % 2] = if k < 2 {
            column * factor
        } else {
            column.mul_add(factor, sums[k % 2])
        };
    }
    sums[0] + sums[1]
}
