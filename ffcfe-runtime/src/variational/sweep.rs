//! The sweep over four tangents.

use super::arrays::{Arrays, Defects, Inverse, TakenStep, ends};
use super::column::{Stored, add, at_nodes, by_parity, load, middle, project, size};
use super::derivatives::{Derivatives, Point};
use crate::contract::{MAX_STAGES, Row};
use crate::number::{Four, Isa, LANES, Lanes, Lanewise, Narrow, Real, Ring, Value, larger};
use crate::rows::{in_vectors, integrals, product};
use crate::sweeps::general::{Equations, Preconditioner, StepData};
use crate::sweeps::{FASTEST_EXPLICIT, FASTEST_IMPLICIT, Round, Sweep};
use crate::tables::{Pair, TableView};

pub struct TangentSweep<'a, 'f, P, S: Isa> {
    equations: &'a mut dyn Equations,
    derivatives: &'a mut P,
    arrays: &'a mut Arrays,
    tables: TableView<'a>,
    /// The ends of the step, as if they were nodes.
    ends: Pair,
    solver: Inverse<'a, 'f>,
    /// The middle of the step, without a state.
    middle: Point<'a>,
    h: Lanes<S>,
    /// The lanes in use, what turns their changes into shares of their sizes, and the last sweep's δ.
    count: usize,
    weights: Lanes<S>,
    last: f64,
}

impl<'a, 'f, P: Derivatives, S: Isa> TangentSweep<'a, 'f, P, S> {
    /// Works out the state at the nodes.
    #[inline(always)]
    pub fn new(
        isa: S,
        (equations, derivatives): (&'a mut dyn Equations, &'a mut P),
        (tables, taken): (TableView<'a>, &'a TakenStep<'_>),
        arrays: &'a mut Arrays,
        solver: Inverse<'a, 'f>,
    ) -> Self {
        let len = if P::LEN > 0 {
            P::LEN
        } else {
            taken.start.len()
        };
        let modal = tables.modal;
        let ends = ends(modal);
        let h = Lanes::splat(isa, taken.h);
        let all = (2 * tables.pairs.len() + 2) * len;
        arrays.states.resize(all, 0.0);
        arrays.points.resize(all, Four::default());
        arrays.slopes.resize(all, Four::default());
        in_vectors(
            h,
            len,
            #[inline(always)]
            |part| {
                let mut gamma = [h.number(0.0); MAX_STAGES];
                for i in 0..MAX_STAGES {
                    if i < modal.r {
                        gamma[i] = part.read(&taken.gamma[i * taken.layout.stride..]);
                    }
                }
                let middle = middle(modal, h, part.read(taken.start), &gamma);
                for (pair, states) in tables
                    .pairs
                    .iter()
                    .chain([&ends])
                    .zip(arrays.states.chunks_exact_mut(2 * len))
                {
                    let [right, left] = at_nodes(pair, h, middle, &gamma);
                    part.write(right, &mut states[..len]);
                    part.write(left, &mut states[len..]);
                }
            },
        );
        let middle = Point {
            layout: &taken.layout,
            is_wide: taken.is_wide,
            t: taken.t + taken.h / 2.0,
            y: &[],
        };
        Self {
            equations,
            derivatives,
            arrays,
            tables,
            ends,
            solver,
            middle,
            h,
            count: 0,
            weights: h,
            last: 0.0,
        }
    }

    /// The length of the state, and the first of its components that is an unknown.
    #[inline(always)]
    fn shape(&self) -> (usize, usize) {
        match P::LEN {
            0 => (self.arrays.starts.len(), self.arrays.inverse_masses.len()),
            len => (len, P::MASSES),
        }
    }

    /// Begins with up to four `tangents`, which lie end to end and have the numbers from `number` on.
    #[inline(always)]
    pub fn begin(&mut self, tangents: &[f64], number: usize) {
        let (len, _) = self.shape();
        (self.count, self.last) = (tangents.len() / len, 0.0);
        let starts = &mut self.arrays.starts[..len];
        starts.fill(Four::default());
        for (lane, tangent) in (0..LANES).zip(tangents.chunks_exact(len)) {
            (0..len).for_each(|at| starts[at][lane] = tangent[at] * self.arrays.units[at]);
        }
        if !self.arrays.sources.is_empty() {
            self.find_sources(number);
        }
        self.arrays.gamma[..len].fill(Stored::default());
    }

    #[inline(never)]
    fn find_sources(&mut self, first_param: usize) {
        let len = self.shape().0;
        let Arrays {
            sources,
            edge_sources,
            states,
            slopes,
            ..
        } = &mut *self.arrays;
        let both = &mut slopes.as_flattened_mut()[..2 * len];
        sources.fill(Stored::default());
        edge_sources.fill(Default::default());
        for lane in 0..self.count {
            // The ends come last, and have no weight.
            for (pair, states) in self
                .tables
                .pairs
                .iter()
                .chain([&self.ends])
                .zip(states.chunks(2 * len))
            {
                for (side, (y, out)) in states.chunks(len).zip(both.chunks_mut(len)).enumerate() {
                    let t = self.middle.t + [1.0, -1.0][side] * self.h.lanes()[0] * pair.offset;
                    self.derivatives.by_param(
                        Point {
                            t,
                            y,
                            ..self.middle
                        },
                        first_param + lane,
                        out,
                    );
                }
                for at in 0..len {
                    let mut sums = Row::default();
                    project(pair, [both[at], both[len + at]], &mut sums);
                    (0..MAX_STAGES).for_each(|i| sources[at][i].0[lane] += sums[i]);
                    (edge_sources[at][0][lane], edge_sources[at][1][lane]) =
                        (both[at], both[len + at]);
                }
            }
        }
    }

    /// Writes ∂f/∂y·δu at the nodes of `pairs`, the first of which has this `number`.
    #[inline(always)]
    fn evaluate(&mut self, pairs: &[Pair], number: usize) {
        let (len, first) = self.shape();
        let h = self.h;
        let modal = self.tables.modal;
        let Arrays {
            starts,
            gamma,
            sources,
            states,
            points,
            slopes,
            inverse_masses,
            motions,
            ..
        } = &mut *self.arrays;
        let count = len - first;
        let starts = &starts[..len];
        let gamma = &gamma[..len];
        for at in 0..count {
            let column = load(h, &gamma[first + at]);
            let centre = middle(modal, h, h.of(starts[first + at]), &column);
            let points = points.chunks_exact_mut(2 * count);
            if first == 0 {
                for (pair, points) in pairs.iter().zip(points) {
                    let [right, left] = at_nodes(pair, h, centre, &column);
                    (points[at], points[count + at]) = (right.lanes(), left.lanes());
                }
                continue;
            }
            let rate = h * h.number(inverse_masses[at]);
            let drift = rate * centre;
            let gain = rate * h;
            let whole = &motions[motions.len() - 1];
            let half_way = by_parity(&whole.twice, &column)[1]
                .mul_add(gain, drift.mul_add(h.number(whole.drift), h.of(starts[at])));
            for (motion, points) in motions[number..][..pairs.len()].iter().zip(points) {
                let [even, odd] = by_parity(&motion.twice, &column);
                let even = even.mul_add(gain, half_way);
                let odd = odd.mul_add(gain, drift * h.number(motion.drift));
                (points[at], points[count + at]) = ((even + odd).lanes(), (even - odd).lanes());
            }
        }
        // A param may be a mass.
        for (at, source) in sources.iter().enumerate().take(first) {
            let source = load(h, source);
            for (pair, points) in pairs.iter().zip(points.chunks_exact_mut(2 * count)) {
                let values = at_nodes(pair, h, middle(modal, h, h.number(0.0), &source), &source);
                for (point, value) in points[at..].iter_mut().step_by(count).zip(values) {
                    *point = (h.of(*point) + value).lanes();
                }
            }
        }
        let nodes = (states[2 * number * len..].chunks_exact(len)).zip(
            points
                .chunks_exact(count)
                .zip(slopes.chunks_exact_mut(count)),
        );
        for (node, (y, (tangents, out))) in (0..2 * pairs.len()).zip(nodes) {
            let t = self.middle.t + [1.0, -1.0][node % 2] * h.lanes()[0] * pairs[node / 2].offset;
            let at = Point {
                t,
                y,
                ..self.middle
            };
            self.derivatives
                .product(h.isa(), self.equations, at, tangents, out);
        }
    }

    /// Adds the correction that the slopes call for, and returns its size.
    #[inline(always)]
    fn correct(&mut self) -> Lanes<S> {
        let (len, first) = self.shape();
        let zero = self.h.number(0.0);
        let count = len - first;
        let Arrays {
            gamma,
            residual,
            sources,
            slopes,
            weights,
            ..
        } = &mut *self.arrays;
        let weights = &weights[..len];
        let gamma = &mut gamma[..len];
        let residual = &mut residual[..len];
        let mut change = zero;
        for at in first..len {
            let mut sums = load(zero, &gamma[at]);
            for i in 0..MAX_STAGES {
                sums[i] = -sums[i];
            }
            if let Some(source) = sources.get(at) {
                (0..MAX_STAGES).for_each(|i| sums[i] = sums[i] + zero.of(source[i].0));
            }
            for (pair, slopes) in self.tables.pairs.iter().zip(slopes.chunks_exact(2 * count)) {
                project(
                    pair,
                    [
                        zero.of(slopes[at - first]),
                        zero.of(slopes[count + at - first]),
                    ],
                    &mut sums,
                );
            }
            match self.solver {
                Inverse::Identity => {
                    change = add(&mut gamma[at], sums).mul_add(zero.number(weights[at]), change)
                }
                _ => (0..MAX_STAGES).for_each(
                    #[inline(always)]
                    |i| residual[at][i].0 = sums[i].lanes(),
                ),
            }
        }
        match &mut self.solver {
            Inverse::Identity => {}
            Inverse::Blocks(blocks) => {
                for block in *blocks {
                    let correction = product(&block.matrix, &load(zero, &residual[block.source]));
                    change = add(&mut gamma[block.target], correction)
                        .mul_add(zero.number(weights[block.target]), change);
                }
            }
            Inverse::Lent(data, which) => {
                (0..self.count).for_each(|lane| {
                    precondition(self.equations, (data, *which), residual, first, lane)
                });
                for at in first..len {
                    change = add(&mut gamma[at], load(zero, &residual[at]))
                        .mul_add(zero.number(weights[at]), change);
                }
            }
        }
        change
    }

    /// The reciprocal of each tangent's size, in the units of its unknowns.
    #[inline(always)]
    fn weigh(&mut self) {
        let (len, first) = self.shape();
        let arrays = &*self.arrays;
        let zero = self.h.number(0.0);
        let rate = 1.0 / self.h.lanes()[0].abs();
        let mut sum = zero.number(f64::TINY);
        for at in first..len {
            let own = zero
                .of(arrays.starts[at])
                .abs()
                .mul_add(zero.number(rate), size(load(zero, &arrays.gamma[at])));
            sum = own.mul_add(zero.number(arrays.weights[at]), sum);
        }
        // The forces of a mere shift are nothing but rounding.
        for (at, inverse) in arrays.inverse_masses[..first].iter().enumerate() {
            let share = if *inverse == 0.0 {
                0.0
            } else {
                rate * rate * arrays.weights[first + at] / inverse.abs()
            };
            sum = zero
                .of(arrays.starts[at])
                .abs()
                .mul_add(zero.number(share), sum);
        }
        self.weights = zero.number(1.0) / sum;
    }

    /// Gives q its coefficients where q' = p/m.
    #[inline(always)]
    fn complete(&mut self) {
        let (_, first) = self.shape();
        let h = self.h;
        let modal = self.tables.modal;
        let Arrays {
            starts,
            gamma,
            sources,
            inverse_masses,
            ..
        } = &mut *self.arrays;
        for at in 0..first {
            let column = load(h, &gamma[first + at]);
            let mut velocity = integrals(
                modal,
                middle(modal, h, h.of(starts[first + at]), &column),
                &column,
                Some(h),
                MAX_STAGES,
            );
            for i in 0..MAX_STAGES {
                velocity[i] = velocity[i] * h.number(inverse_masses[at]);
            }
            gamma[at] = sources.get(at).copied().unwrap_or_default();
            add(&mut gamma[at], velocity);
        }
    }

    /// Writes the `tangents` at the end of the step.
    #[inline(always)]
    pub fn conclude(&mut self, tangents: &mut [f64]) {
        self.complete();
        let (len, _) = self.shape();
        let h = self.h;
        let Arrays {
            starts,
            ends,
            gamma,
            weights,
            ..
        } = &mut *self.arrays;
        for at in 0..len {
            ends[at] = by_parity(&self.tables.modal.end, &load(h, &gamma[at]))[0]
                .mul_add(h, h.of(starts[at]))
                .lanes();
        }
        for (lane, tangent) in (0..LANES).zip(tangents.chunks_exact_mut(len)) {
            (0..len).for_each(|at| tangent[at] = ends[at][lane] * weights[at]);
        }
    }

    /// What δu' misses at the ends of a step that has been concluded.
    #[inline(always)]
    pub fn defects(&mut self) -> Defects<Lanes<S>> {
        self.evaluate(&[self.ends], self.tables.pairs.len());
        let (len, first) = self.shape();
        let arrays = &*self.arrays;
        let zero = self.h.number(0.0);
        let modal = self.tables.modal;
        let mut most = Defects {
            size: zero,
            slopes: zero,
            miss: zero,
            tail: zero,
        };
        for at in 0..len {
            let weight = zero.number(arrays.weights[at]);
            let mut slopes = [zero; 2];
            for (side, values) in [&arrays.ends, &arrays.starts].into_iter().enumerate() {
                slopes[side] = match at.checked_sub(first) {
                    Some(unknown) => zero.of(arrays.slopes[side * (len - first) + unknown]),
                    None => zero.of(values[first + at]) * zero.number(arrays.inverse_masses[at]),
                };
                if let Some(source) = arrays.edge_sources.get(at) {
                    slopes[side] = slopes[side] + zero.of(source[side]);
                }
                most.size = larger(most.size, zero.of(values[at]).abs() * weight);
            }
            let (gamma, r) = (&arrays.gamma[at], modal.r);
            let [even, odd] = by_parity(&modal.edge, &load(zero, gamma));
            most.slopes = larger(most.slopes, (slopes[0].abs() + slopes[1].abs()) * weight);
            most.miss = larger(
                most.miss,
                ((slopes[0] - (even + odd)).abs() + (slopes[1] - (even - odd)).abs()) * weight,
            );
            most.tail = larger(
                most.tail,
                (zero.of(gamma[r - 1].0).abs() + zero.of(gamma[r.max(2) - 2].0).abs()) * weight,
            );
        }
        most
    }
}

/// Lets the `equations` solve for one `lane`, whose unknowns begin at the component `first`.
fn precondition(
    equations: &mut dyn Equations,
    (data, which): (&mut StepData<'_>, Preconditioner),
    residual: &mut [Stored],
    first: usize,
    lane: usize,
) {
    let layout = data.layout;
    data.residual.fill(0.0);
    for (at, column) in residual.iter().enumerate().skip(first) {
        (0..layout.r).for_each(|i| data.residual[i * layout.stride + at] = column[i].0[lane]);
    }
    equations.precondition(data, which);
    for (at, column) in residual.iter_mut().enumerate().skip(first) {
        (0..layout.r).for_each(|i| column[i].0[lane] = data.residual[i * layout.stride + at]);
    }
}

impl<P: Derivatives, S: Isa> Sweep for TangentSweep<'_, '_, P, S> {
    type Size = f64;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        if self.shape().1 > 0 {
            FASTEST_IMPLICIT
        } else {
            FASTEST_EXPLICIT
        }
    }

    #[inline(always)]
    fn zero(&self) -> f64 {
        0.0
    }

    /// δ is relative to each tangent as a whole.
    #[inline(always)]
    fn sweep(&mut self, round: Round<bool>) -> f64 {
        self.evaluate(self.tables.pairs, 0);
        let change = self.correct();
        if round.unsettled {
            self.weigh();
        }
        let delta = (change * self.weights).total();
        // Without masses a sweep may change only those components that are small in these units.
        let last = core::mem::replace(&mut self.last, delta);
        if self.shape().1 == 0 {
            delta + last * FASTEST_EXPLICIT
        } else {
            delta
        }
    }
}
