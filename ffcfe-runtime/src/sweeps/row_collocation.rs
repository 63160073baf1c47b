//! The sweeps of [`collocation`](super::collocation) on a state of run-time length.
//!
//! Each node has a row, and neighbouring components lie along the lanes. The later four nodes use the new slopes at the
//! earlier four.

use super::collocation::{CollocationProblem, fastest, size_of_change};
use super::general::{Equations, NodeRows};
use super::{Round, Sweep};
use crate::basics::carve;
use crate::number::{
    Isa, LANES, Lanes, Lanewise, Packed, Real, Ring, Value, align_stack, dispatch, larger,
};
use crate::rows::{Layout, Part, in_fours, product};
use crate::tables::Matrix;
use crate::tables::legendre::NODES;

/// The nodes that are evaluated together.
const GROUP: usize = NODES / 2;

pub struct RowSweep<'a> {
    system: &'a mut dyn Equations,
    step: CollocationProblem<'a>,
    /// That of one group's rows.
    layout: Layout,
    /// F at the earlier nodes, and at the later ones.
    slopes: [&'a mut [f64]; 2],
    /// Zeros, to which one group's new slopes are added.
    new: &'a mut [f64],
    points: &'a mut [f64],
    /// Those of each unknown's changes.
    weights: &'a mut [f64],
    scratch: &'a mut [f64],
}

impl<'a> RowSweep<'a> {
    /// The scratch memory that it takes beside the system's own, for so many unknowns.
    pub fn memory(count: usize) -> usize {
        (4 * GROUP + 1) * Layout::padded(count)
    }

    /// Makes the guess.
    pub fn new(
        system: &'a mut dyn Equations,
        step: CollocationProblem<'a>,
        layout: Layout,
        mut scratch: &'a mut [f64],
    ) -> Self {
        let count = step.hi.len() - step.inverse_masses.len();
        let layout = Layout {
            r: GROUP,
            stride: Layout::padded(count),
            ..layout
        };
        let [early, late, new, points] = [(); 4].map(|()| carve(&mut scratch, layout.len()));
        new.fill(0.0);
        let mut sweep = Self {
            weights: &mut carve(&mut scratch, layout.stride)[..count],
            slopes: [early, late],
            system,
            step,
            layout,
            new,
            points,
            scratch,
        };
        dispatch!(layout.cpu, isa => sweep.guess(isa));
        sweep
    }

    #[inline(always)]
    fn guess<S: Isa>(&mut self, isa: S) {
        align_stack();
        let (zero, step, count) = (Lanes::zero(isa), &self.step, self.weights.len());
        let (gamma, scales) = (
            step.unknown_rows(),
            &step.scales[step.inverse_masses.len()..][..count],
        );
        let mut matrix = Matrix::default();
        for packet in 0..NODES / LANES {
            for (i, column) in step.continuation(zero, packet).into_iter().enumerate() {
                for (lane, value) in column.lanes().into_iter().enumerate() {
                    matrix[packet * LANES + lane][i] = value;
                }
            }
        }
        let [early, late] = &mut self.slopes;
        let slopes = [
            rows_of(early, self.layout, count),
            rows_of(late, self.layout, count),
        ];
        let (rate, weights) = (zero.number(step.rate()), &mut self.weights[..count]);
        in_fours(
            count,
            #[inline(always)]
            |part| {
                let mut column = [zero; NODES];
                for i in 0..NODES {
                    column[i] = part.read(zero, &gamma[i][..count]);
                }
                let guess: [_; NODES] = product(&matrix, &column);
                for j in 0..NODES {
                    part.write(guess[j], slopes[j / GROUP][j % GROUP]);
                }
                let scale = part
                    .read(zero, scales)
                    .mul_add(rate, zero.number(f64::TINY));
                part.write(zero.number(1.0) / scale, weights);
            },
        );
    }

    /// Lets the weights allow for the motion during the step.
    #[inline(always)]
    fn reweigh<S: Isa>(&mut self, isa: S) {
        let (zero, step, count) = (Lanes::zero(isa), &self.step, self.weights.len());
        let slopes = Slopes::new(&self.slopes, self.layout, count);
        let (rate, weights) = (zero.number(step.rate()), &mut self.weights[..count]);
        let scales = &step.scales[step.inverse_masses.len()..][..count];
        in_fours(
            count,
            #[inline(always)]
            |part| {
                let mut scale = part
                    .read(zero, scales)
                    .mul_add(rate, zero.number(f64::TINY));
                for slope in slopes.column(zero, part) {
                    scale = scale + slope.abs();
                }
                part.write(zero.number(1.0) / scale, weights);
            },
        );
    }

    /// Writes what the unknowns move, at the nodes of a `group`.
    #[inline(always)]
    fn place<S: Isa>(&mut self, isa: S, group: usize) {
        align_stack();
        let (zero, step, count) = (Lanes::zero(isa), &self.step, self.weights.len());
        let (slopes, h) = (
            Slopes::new(&self.slopes, self.layout, count),
            zero.number(step.h),
        );
        let points = rows_of(self.points, self.layout, count);
        let is_newtonian = step.is_newtonian();
        // A copy that the stores cannot touch, so that it is spread over the lanes once.
        let matrix = step
            .tables
            .integration(is_newtonian)
            .plain
            .as_chunks::<GROUP>()
            .0[group];
        let nodes = step.tables.nodes.as_chunks::<GROUP>().0[group];
        let (starts, momenta) = (
            &step.hi[..count],
            &step.hi[step.inverse_masses.len()..][..count],
        );
        let inverse_masses = &(if is_newtonian {
            step.inverse_masses
        } else {
            starts
        })[..count];
        in_fours(
            count,
            #[inline(always)]
            |part| {
                let (mut drift, mut gain) = (zero, h);
                if is_newtonian {
                    let reach = h * part.read(zero, inverse_masses);
                    (drift, gain) = (reach * part.read(zero, momenta), reach * h);
                }
                let sums: [_; GROUP] = product(&matrix, &slopes.column(zero, part));
                let start = part.read(zero, starts);
                for j in 0..GROUP {
                    let free = zero.number(nodes[j]).mul_add(drift, start);
                    part.write(sums[j].mul_add(gain, free), points[j]);
                }
            },
        );
    }

    /// Takes the new slopes of a `group`, and returns the largest weighted change. It may miss a NaN, which the step's
    /// estimate will not.
    #[inline(always)]
    fn take<S: Isa>(&mut self, isa: S, group: usize) -> f64 {
        let (zero, count) = (Lanes::zero(isa), self.weights.len());
        core::mem::swap(&mut self.slopes[group], &mut self.new);
        let old = rows_of(self.new, self.layout, count);
        let new = rows_of(self.slopes[group], self.layout, count);
        let (weights, mut largest) = (&self.weights[..count], zero);
        in_fours(
            count,
            #[inline(always)]
            |part| {
                let mut changes = [zero; GROUP];
                for j in 0..GROUP {
                    changes[j] = (part.read(zero, new[j]) - part.read(zero, old[j])).abs();
                    part.write(zero, old[j]);
                }
                let change = (changes[0] + changes[1]) + (changes[2] + changes[3]);
                largest = larger(largest, change * part.read(zero, weights));
            },
        );
        largest.largest_lane()
    }

    /// Writes γ.
    pub fn conclude(self) {
        let (slopes, tables) = (self.slopes, self.step.tables);
        dispatch!(self.layout.cpu, isa => {
            align_stack();
            let zero = Lanes::zero(isa);
            let slopes = Slopes::new(&slopes, self.layout, self.weights.len());
            self.step.conclude(zero, None, #[inline(always)] |part| {
                product(&tables.project.plain, &slopes.column(zero, part))
            });
        });
    }
}

impl Sweep for RowSweep<'_> {
    type Size = f64;

    fn fastest(&self) -> f64 {
        fastest(self.step.is_newtonian())
    }

    fn zero(&self) -> f64 {
        0.0
    }

    fn sweep(&mut self, round: Round<bool>) -> f64 {
        let (layout, mut delta) = (self.layout, 0.0);
        if round.unsettled && !round.is_first {
            dispatch!(layout.cpu, isa => self.reweigh(isa));
        }
        for (group, nodes) in self
            .step
            .tables
            .nodes
            .as_chunks::<GROUP>()
            .0
            .iter()
            .enumerate()
        {
            dispatch!(layout.cpu, isa => self.place(isa, group));
            let rows = NodeRows {
                layout,
                times: &nodes.map(|node| self.step.t + self.step.h * node),
                points: self.points,
                slopes: self.new,
            };
            self.system.add_slopes(rows, self.scratch);
            delta += dispatch!(layout.cpu, isa => self.take(isa, group));
        }
        size_of_change(delta, round)
    }
}

/// The first `count` entries of a group's rows. Their lengths are one value, so one bounds check serves a column.
#[inline(always)]
fn rows_of(values: &mut [f64], layout: Layout, count: usize) -> [&mut [f64]; GROUP] {
    let [a, b, c, d] = layout.rows::<GROUP>(values, GROUP);
    [
        &mut a[..count],
        &mut b[..count],
        &mut c[..count],
        &mut d[..count],
    ]
}

/// The rows of F.
struct Slopes<'a>([&'a [f64]; NODES]);

impl<'a> Slopes<'a> {
    #[inline(always)]
    fn new(groups: &'a [&mut [f64]; 2], layout: Layout, count: usize) -> Self {
        let mut rows = [&groups[0][..0]; NODES];
        for j in 0..NODES {
            rows[j] = &groups[j / GROUP][j % GROUP * layout.stride..][..count];
        }
        Self(rows)
    }

    #[inline(always)]
    fn column<V: Packed>(&self, zero: V, part: Part) -> [V; NODES] {
        let mut column = [zero; NODES];
        for j in 0..NODES {
            column[j] = part.read(zero, self.0[j]);
        }
        column
    }
}
