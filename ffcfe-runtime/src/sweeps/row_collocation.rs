//! The sweeps of [`collocation`](super::collocation) on a state of run-time length.
//!
//! Each node has a row, and neighbouring components lie along the lanes. The later four nodes use the new slopes at the
//! earlier four.

use core::ops::Range;

use super::collocation::{CollocationProblem, fastest, size_of_change};
use super::general::{Equations, NodeRows};
use super::{Round, Sweep};
use crate::basics::carve;
use crate::basics::pieces::Pieces;
use crate::contract::Row;
use crate::number::{
    LANES, Lanes, Lanewise, Packed, Real, Ring, Value, align_stack, dispatch, dispatch_widest,
    larger, widest,
};
use crate::rows::{Layout, Part, in_vectors, product};
use crate::tables::Matrix;
use crate::tables::legendre::NODES;

/// The nodes that are evaluated together.
const GROUP: usize = NODES / 2;

pub struct RowSweep<'a> {
    system: &'a mut dyn Equations,
    step: CollocationProblem<'a>,
    /// That of one group's rows.
    layout: Layout,
    pieces: Pieces,
    /// F at the earlier nodes, and at the later ones.
    slopes: [&'a mut [f64]; 2],
    /// Zeros, to which one group's new slopes are added.
    new: &'a mut [f64],
    /// What the unknowns move, at the nodes of the group that comes next.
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
        let mut sweep = Self {
            weights: &mut carve(&mut scratch, layout.stride)[..count],
            slopes: [early, late],
            pieces: Pieces::new(layout.cpu, count),
            system,
            step,
            layout,
            new,
            points,
            scratch,
        };
        sweep.guess();
        sweep
    }

    fn guess(&mut self) {
        let (step, layout) = (&self.step, self.layout);
        let mut matrix = Matrix::default();
        dispatch!(layout.cpu, isa => {
            for first in (0..NODES).step_by(LANES) {
                for (i, column) in step.continuation(Lanes::zero(isa), first).into_iter().enumerate() {
                    (0..LANES).for_each(|lane| matrix[first + lane][i] = column.lane(lane));
                }
            }
        });
        let [early, late] = &mut self.slopes;
        let groups = [early, late, &mut self.new, &mut self.points]
            .map(|rows| layout.rows::<GROUP>(rows, GROUP));
        self.pieces.each((groups, &mut *self.weights), |span, ([early, late, new, points], weights)| {
            dispatch_widest!(layout.cpu, isa => {
                align_stack();
                let (zero, count, motion) = (widest(isa), span.len(), Motion::new(step, 0, &span));
                let (gamma, scales) = (step.unknown_rows(&span), step.unknown_scales(&span));
                let (mut early, mut late, mut points) = (front(early, count), front(late, count), front(points, count));
                let (rate, weights) = (zero.number(step.rate()), &mut weights[..count]);
                in_vectors(zero, count, #[inline(always)] |part| {
                    let column = part.column(&gamma);
                    let guess = [product(&matrix, &column), product(&matrix[GROUP..], &column)];
                    part.write_column(guess[0], &mut early);
                    part.write_column(guess[1], &mut late);
                    part.write_column(motion.points(part, guess), &mut points);
                    let scale = part.read(scales).mul_add(rate, zero.number(f64::TINY));
                    part.write(zero.number(1.0) / scale, weights);
                });
                new.into_iter().for_each(|row| row.fill(0.0));
            });
        });
    }

    /// Lets the weights allow for the motion during the step.
    fn reweigh(&mut self) {
        let (step, layout, slopes) = (&self.step, self.layout, &self.slopes);
        self.pieces.each(&mut *self.weights, |span, weights| {
            dispatch_widest!(layout.cpu, isa => {
                let (zero, slopes) = (widest(isa), all_rows(slopes, layout, &span));
                let (rate, weights, scales) = (zero.number(step.rate()), &mut weights[..span.len()], step.unknown_scales(&span));
                in_vectors(zero, span.len(), #[inline(always)] |part| {
                    let mut scale = part.read(scales).mul_add(rate, zero.number(f64::TINY));
                    for slope in part.column(&slopes) {
                        scale = scale + slope.abs();
                    }
                    part.write(zero.number(1.0) / scale, weights);
                });
            });
        });
    }

    /// Takes the new slopes of a `group`, and writes the points of the other. Returns the largest weighted change. It
    /// may miss a NaN, which the step's estimate will not.
    fn take(&mut self, group: usize) -> f64 {
        core::mem::swap(&mut self.slopes[group], &mut self.new);
        let (step, layout, slopes, weights) =
            (&self.step, self.layout, &self.slopes, &*self.weights);
        let groups = [
            layout.rows::<GROUP>(self.new, GROUP),
            layout.rows(self.points, GROUP),
        ];
        let take = |span: Range<usize>, [old, points]: [[&mut [f64]; GROUP]; 2]| {
            dispatch_widest!(layout.cpu, isa => {
                align_stack();
                let (zero, count, motion) = (widest(isa), span.len(), Motion::new(step, 1 - group, &span));
                let (new, others) = (rows_of(slopes[group], layout, &span), rows_of(slopes[1 - group], layout, &span));
                let (mut old, mut points) = (front(old, count), front(points, count));
                let (weights, mut largest) = (&weights[span.start..][..count], zero);
                in_vectors(zero, count, #[inline(always)] |part| {
                    let (new, mut changes) = (part.column(&new), part.column(&old));
                    for j in 0..GROUP {
                        changes[j] = (new[j] - changes[j]).abs();
                    }
                    let change = (changes[0] + changes[1]) + (changes[2] + changes[3]);
                    largest = larger(largest, change * part.read(weights));
                    let moved = motion.points(part, [part.column(&others), new]);
                    part.write_column([zero; GROUP], &mut old);
                    part.write_column(moved, &mut points);
                });
                largest.largest_lane()
            })
        };
        self.pieces.reduce(groups, take, larger)
    }

    /// Writes γ.
    pub fn conclude(mut self) {
        let (rows, layout, slopes) = (self.step.take_rows(None), self.layout, &self.slopes);
        let step = &self.step;
        self.pieces.each(rows, |span, rows| {
            dispatch_widest!(layout.cpu, isa => {
                align_stack();
                let slopes = all_rows(slopes, layout, &span);
                step.write_gamma(widest(isa), &span, rows, #[inline(always)] |part| {
                    product(&step.tables.project.plain, &part.column(&slopes))
                });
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
            self.reweigh();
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
            let rows = NodeRows {
                layout,
                times: &nodes.map(|node| self.step.t + self.step.h * node),
                points: self.points,
                slopes: self.new,
            };
            self.system.add_slopes(rows, self.scratch);
            delta += self.take(group);
        }
        size_of_change(delta, round)
    }
}

/// What takes the slopes of some unknowns to what they move, at the nodes of one group.
struct Motion<'a> {
    /// Its columns begin with that group's. It is a copy that stores cannot touch, so it is spread over the lanes once.
    matrix: [Row; GROUP],
    nodes: [f64; GROUP],
    h: f64,
    is_newtonian: bool,
    starts: &'a [f64],
    momenta: &'a [f64],
    inverse_masses: &'a [f64],
}

impl<'a> Motion<'a> {
    #[inline(always)]
    fn new(step: &'a CollocationProblem<'_>, group: usize, span: &Range<usize>) -> Self {
        let (is_newtonian, first) = (step.is_newtonian(), group * GROUP);
        let (plain, mut matrix) = (
            &step.tables.integration(is_newtonian).plain,
            [Row::default(); GROUP],
        );
        for (row, plain) in matrix.iter_mut().zip(&plain[first..]) {
            (0..NODES).for_each(|k| row[k] = plain[(first + k) % NODES]);
        }
        let within = |values: &'a [f64]| &values[span.start..][..span.len()];
        Self {
            matrix,
            nodes: step.tables.nodes.as_chunks().0[group],
            h: step.h,
            is_newtonian,
            starts: within(step.hi),
            momenta: within(&step.hi[step.inverse_masses.len()..]),
            inverse_masses: within(if is_newtonian {
                step.inverse_masses
            } else {
                step.hi
            }),
        }
    }

    /// From the slopes at its `own` nodes and at the `others`.
    #[inline(always)]
    fn points<V: Packed>(&self, part: Part<V>, [own, others]: [[V; GROUP]; 2]) -> [V; GROUP] {
        let (start, mut column) = (part.read(self.starts), [own[0]; NODES]);
        let (mut drift, mut gain) = (start.number(0.0), start.number(self.h));
        if self.is_newtonian {
            let reach = gain * part.read(self.inverse_masses);
            (drift, gain) = (reach * part.read(self.momenta), reach * gain);
        }
        for j in 0..GROUP {
            (column[j], column[GROUP + j]) = (own[j], others[j]);
        }
        let mut points: [V; GROUP] = product(&self.matrix, &column);
        for j in 0..GROUP {
            points[j] = points[j].mul_add(gain, start.number(self.nodes[j]).mul_add(drift, start));
        }
        points
    }
}

/// The first `count` entries of some rows. Their lengths are one value, so one bounds check serves a column.
#[inline(always)]
fn front([a, b, c, d]: [&mut [f64]; GROUP], count: usize) -> [&mut [f64]; GROUP] {
    [
        &mut a[..count],
        &mut b[..count],
        &mut c[..count],
        &mut d[..count],
    ]
}

/// A `span` of a group's rows.
#[inline(always)]
fn rows_of<'a>(group: &'a [f64], layout: Layout, span: &Range<usize>) -> [&'a [f64]; GROUP] {
    let row = |j: usize| &group[j * layout.stride + span.start..][..span.len()];
    [row(0), row(1), row(2), row(3)]
}

/// The same of both groups.
#[inline(always)]
fn all_rows<'a>(
    groups: &'a [&mut [f64]; 2],
    layout: Layout,
    span: &Range<usize>,
) -> [&'a [f64]; NODES] {
    let ([a, b, c, d], [e, f, g, h]) = (
        rows_of(groups[0], layout, span),
        rows_of(groups[1], layout, span),
    );
    [a, b, c, d, e, f, g, h]
}
