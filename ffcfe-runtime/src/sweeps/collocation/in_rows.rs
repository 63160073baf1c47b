//! A state of any length, with a row for each node and the components along the lanes.
//!
//! A sweep is two passes: the system's own, and one that measures the change of the slopes, makes
//! the next points from them, and clears the rows that take the next slopes.

use core::ops::Range;

use super::attempt::entry;
use super::{Attempt, Collocate};
use crate::basics::carve;
use crate::number::{Lanewise, Packed, Real, Ring, portable};
use crate::rows::{Layout, over_lanes, read_column, write_column};
use crate::sweeps::general::Equations;
use crate::sweeps::{FASTEST_IMPLICIT, FASTEST_PLAIN, Round, Sweep};
use crate::tables::legendre::{Columns, NODES};

pub struct InRows<'a, 'b> {
    equations: &'a mut dyn Equations,
    step: &'a mut Attempt<'b>,
    points: &'a mut [f64],
    /// F, and rows of zeros for the next.
    slopes: [&'a mut [f64]; 2],
    weights: &'a mut [f64],
    room: &'a mut [f64],
}

impl<'a, 'b> InRows<'a, 'b> {
    /// The numbers that [`Self::new`] carves up.
    pub fn room(equations: &dyn Equations, layout: Layout) -> usize {
        (3 * NODES + 1) * layout.stride + equations.room(layout)
    }

    pub fn new(
        equations: &'a mut dyn Equations,
        step: &'a mut Attempt<'b>,
        mut room: &'a mut [f64],
    ) -> Self {
        let layout = step.layout;
        let [points, guess, zeros] = [(); 3].map(|()| carve(&mut room, layout.len()));
        let mut continuation = Columns::default();
        for packet in 0..NODES / crate::number::LANES {
            for (column, four) in continuation
                .iter_mut()
                .zip(step.continuation(portable(), packet))
            {
                column[packet] = four.packet();
            }
        }
        over_lanes!(layout.cpu, equations.unknowns(), |zero, columns| {
            let gamma = layout.rows::<NODES>(step.gamma, NODES);
            let mut guess = layout.rows::<NODES>(guess, NODES);
            for at in columns {
                write_column(
                    product(&continuation, &read_column(zero, &gamma, at)),
                    &mut guess,
                    at,
                );
            }
        });
        let mut sweep = Self {
            weights: carve(&mut room, layout.stride),
            equations,
            step,
            points,
            slopes: [zeros, guess],
            room,
        };
        sweep.advance(false);
        sweep
    }

    /// Makes the second rows of slopes the first, and returns δ.
    fn advance(&mut self, reweighs: bool) -> f64 {
        self.slopes.swap(0, 1);
        let (step, masses) = (&*self.step, self.equations.inverse_masses());
        let (layout, h, half) = (step.layout, step.h, masses.len());
        let unknowns: Range<usize> = self.equations.unknowns();
        let matrix = if half > 0 {
            &step.tables.twice
        } else {
            &step.tables.once
        };
        let offsets = step.tables.nodes.map(|node| h * node);
        let (mut delta, [new, old]) = (0.0_f64, &mut self.slopes);
        over_lanes!(layout.cpu, unknowns, |zero, columns| {
            let (new, old) = (
                layout.rows::<NODES>(new, NODES),
                layout.rows::<NODES>(old, NODES),
            );
            let (points, weights) = (layout.rows::<NODES>(self.points, NODES), &mut *self.weights);
            let (hi, rate) = (step.hi, zero.number(NODES as f64 / h.abs()));
            let (mut largest, mut poison) = (zero, zero);
            for at in columns {
                let slopes = read_column(zero, &new, at);
                if reweighs {
                    let motion = total(slopes) + zero.number(f64::TINY);
                    (zero.number(1.0) / (zero.read(step.scales, at) * rate + motion))
                        .write(weights, at);
                }
                let mut changes = read_column(zero, &old, at);
                for j in 0..NODES {
                    changes[j] = changes[j] - slopes[j];
                    zero.write(old[j], at);
                }
                let size = total(changes) * zero.read(weights, at);
                largest = size.or_else(largest.below(size), largest);
                poison = Ring::mul_add(size, zero, poison);

                let (mut factor, mut first, target) = (zero.number(1.0), zero, at - half);
                if half > 0 {
                    let inverse_mass = zero.read(masses, target);
                    (factor, first) = (
                        inverse_mass * zero.number(h),
                        inverse_mass * zero.read(hi, at),
                    );
                }
                let hi = zero.read(hi, target);
                let means = product(matrix, &slopes);
                for j in 0..NODES {
                    let mean = Ring::mul_add(means[j], factor, first);
                    Ring::mul_add(mean, zero.number(offsets[j]), hi).write(points[j], target);
                }
            }
            for lane in (largest + poison).lanes() {
                delta = if delta < lane || lane.is_nan() {
                    lane
                } else {
                    delta
                };
            }
        });
        delta
    }
}

impl Sweep for InRows<'_, '_> {
    type Size = f64;

    fn fastest(&self) -> f64 {
        match self.equations.inverse_masses() {
            [] => FASTEST_PLAIN,
            _ => FASTEST_IMPLICIT,
        }
    }

    fn zero(&self) -> f64 {
        0.0
    }

    fn sweep(&mut self, round: Round<bool>) -> f64 {
        let times = self
            .step
            .tables
            .nodes
            .map(|node| self.step.t + self.step.h * node);
        let rows = [&mut *self.points, &mut *self.slopes[1]];
        self.equations
            .add_slopes(self.step.layout, &times, rows, self.room);
        self.advance(round.unsettled)
    }
}

impl Collocate for InRows<'_, '_> {
    fn conclude(&mut self) {
        let (step, masses) = (&mut *self.step, self.equations.inverse_masses());
        let (layout, half) = (step.layout, masses.len());
        over_lanes!(layout.cpu, self.equations.unknowns(), |zero, columns| {
            let slopes = layout.rows::<NODES>(self.slopes[0], NODES);
            let mut gamma = layout.rows::<NODES>(step.gamma, NODES);
            for at in columns {
                let slopes = read_column(zero, &slopes, at);
                write_column(product(&step.tables.project, &slopes), &mut gamma, at);
                if half > 0 {
                    let mut velocities = product(&step.tables.project_integral, &slopes);
                    let (inverse_mass, mut first) =
                        (zero.read(masses, at - half), zero.read(step.hi, at));
                    for velocity in &mut velocities {
                        *velocity =
                            Ring::mul_add(*velocity, zero.number(step.h), first) * inverse_mass;
                        first = zero;
                    }
                    write_column(velocities, &mut gamma, at - half);
                }
            }
        });
    }
}

#[inline(always)]
fn product<V: Packed>(matrix: &Columns, column: &[V; NODES]) -> [V; NODES] {
    let mut sums = *column;
    for k in 0..NODES {
        for j in 0..NODES {
            let entry = column[k].number(entry(matrix, j, k));
            sums[j] = if k == 0 {
                column[k] * entry
            } else {
                column[k].mul_add(entry, sums[j])
            };
        }
    }
    sums
}

/// The sum of the sizes.
#[inline(always)]
fn total<V: Packed>([a, b, c, d, e, f, g, h]: [V; NODES]) -> V {
    ((a.abs() + b.abs()) + (c.abs() + d.abs())) + ((e.abs() + f.abs()) + (g.abs() + h.abs()))
}
