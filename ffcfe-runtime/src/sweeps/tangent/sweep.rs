//! The sweep over all tangents.

use alloc::vec;
use alloc::vec::Vec;

use super::rule::{Block, Coefficients, Rule, add_product, load, store};
use crate::contract::Row;
use crate::fields::{Derivatives, Points};
use crate::number::{Cpu, Four, Isa, Lanes, Lanewise, Len, Packed, Real, Ring, Value, larger};
use crate::sweeps::general::{Frame, Posed, Preconditioner};
use crate::sweeps::{FASTEST_IMPLICIT, FASTEST_PLAIN, Round, Sweep};

/// The step of the state.
pub struct Taken<'a, N> {
    pub t: f64,
    pub h: f64,
    pub start: &'a [N],
    /// Rows of the `stride`.
    pub gamma: &'a [f64],
    pub stride: usize,
}

/// What stands in for (I − hX ⊗ ∂f/∂y)⁻¹.
pub enum Solver<'a, 'f> {
    Identity,
    Blocks(&'a [Block]),
    /// One of the equations' own.
    Lent(&'a mut Frame<'f>, Preconditioner),
}

/// The largest over a tangent's components.
#[derive(Clone, Copy, Default)]
pub struct Misses {
    /// Of its size, and of the sum of its slopes at both ends.
    pub size: f64,
    pub slopes: f64,
    /// Of what δu' misses those by, and of its last two coefficients.
    pub miss: f64,
    pub tail: f64,
}

/// The tangents lie end to end in each.
pub struct Arrays {
    pub len: usize,
    /// At the start of the step, and at its end.
    pub starts: Vec<f64>,
    pub ends: Vec<f64>,
    gamma: Vec<Row>,
    residual: Vec<Row>,
    /// If tangent k is by param k: ∫φ ∂f/∂θ, and ∂f/∂θ at both ends.
    sources: Vec<Row>,
    edge_sources: Vec<Four>,
    /// The state at each four nodes, and then at the ends.
    states: Vec<Four>,
    /// Of one tangent at four points.
    points: Vec<Four>,
    slopes: Vec<Four>,
    inverse_masses: Vec<f64>,
}

impl Arrays {
    pub fn new(starts: Vec<f64>, len: usize, by_params: bool, inverse_masses: &[f64]) -> Self {
        let (all, sources) = (starts.len(), usize::from(by_params) * starts.len());
        Self {
            len,
            ends: starts.clone(),
            starts,
            gamma: vec![Row::default(); all],
            residual: vec![Row::default(); all],
            sources: vec![Row::default(); sources],
            edge_sources: vec![Four::default(); sources],
            states: Vec::new(),
            points: vec![Four::default(); len],
            slopes: vec![Four::default(); len],
            inverse_masses: inverse_masses.to_vec(),
        }
    }
}

/// The sweep, on a state whose length is `D`, or is set at run time if that is 0.
pub struct Tangent<'a, 'f, Q: Posed, D, S: Isa> {
    pub equations: &'a mut Q,
    pub derivatives: &'a mut Q::Derivatives,
    pub arrays: &'a mut Arrays,
    pub rule: &'a Rule,
    pub solver: Solver<'a, 'f>,
    pub cpu: Cpu,
    pub t: f64,
    pub h: Lanes<S>,
    /// The last sweep's δ.
    pub last: f64,
    pub dimension: core::marker::PhantomData<D>,
}

#[inline(always)]
fn size<S: Isa>([low, high]: Coefficients<S>) -> Lanes<S> {
    low.abs() + high.abs()
}

/// Returns the size of the `step`.
#[inline(always)]
fn add<S: Isa>(row: &mut Row, step: Coefficients<S>) -> Lanes<S> {
    let old = load(step[0], row);
    store([old[0] + step[0], old[1] + step[1]], row);
    size(step)
}

impl<Q: Posed, D: Len, S: Isa> Tangent<'_, '_, Q, D, S> {
    /// The length of the state, and the first of its components that is an unknown.
    #[inline(always)]
    fn shape(&self) -> (usize, usize) {
        match D::N {
            0 => (self.arrays.len, self.arrays.inverse_masses.len()),
            len => (len, usize::from(Q::IS_NEWTONIAN) * len / 2),
        }
    }

    /// Works out all that depends on the state alone, and makes a guess of zero.
    #[inline(always)]
    pub fn begin<N: Real>(&mut self, taken: &Taken<'_, N>) {
        let ((len, _), rule, zero) = (self.shape(), self.rule, self.h.number(0.0));
        let arrays = &mut *self.arrays;
        arrays
            .states
            .resize((rule.nodes.len() + 1) * len, Four::default());
        for at in 0..len {
            let mut gamma = Row::default();
            (0..rule.r).for_each(|i| gamma[i] = taken.gamma[i * taken.stride + at]);
            for (packet, points) in rule.nodes.iter().chain([&rule.ends]).enumerate() {
                arrays.states[packet * len + at] =
                    points.values(taken.start[at].to_f64(), self.h, &gamma);
            }
        }
        arrays.sources.fill(Row::default());
        for (param, (sources, slopes)) in arrays
            .sources
            .chunks_mut(len)
            .zip(arrays.edge_sources.chunks_mut(len))
            .enumerate()
        {
            // The ends come last, and have no weight.
            for (points, y) in rule
                .nodes
                .iter()
                .chain([&rule.ends])
                .zip(arrays.states.chunks(len))
            {
                let t = zero.of(points.tau).mul_add(self.h, zero.number(self.t));
                self.derivatives.by_param(
                    self.equations,
                    Points {
                        cpu: self.cpu,
                        t,
                        y,
                    },
                    param,
                    slopes,
                );
                for (source, slopes) in sources.iter_mut().zip(&*slopes) {
                    store(
                        add_product(load(zero, source), &points.test, slopes),
                        source,
                    );
                }
            }
        }
        arrays.gamma.fill(Row::default());
        for first in (0..arrays.starts.len()).step_by(len) {
            self.complete(first);
        }
    }

    /// Writes ∂f/∂y·δu of the tangent that begins at `offset`, at the nodes of a `packet` or at the ends.
    #[inline(always)]
    fn evaluate(&mut self, offset: usize, packet: usize) {
        let (
            (len, first),
            Arrays {
                starts,
                gamma,
                states,
                points,
                slopes,
                ..
            },
        ) = (self.shape(), &mut *self.arrays);
        let (count, place) = (
            len - first,
            self.rule.nodes.get(packet).unwrap_or(&self.rule.ends),
        );
        let (starts, gamma, points) = (
            &starts[offset..][..count],
            &gamma[offset..][..count],
            &mut points[..count],
        );
        for at in 0..count {
            points[at] = place.values(starts[at], self.h, &gamma[at]);
        }
        let t = self.h.of(place.tau).mul_add(self.h, self.h.number(self.t));
        let at = Points {
            cpu: self.cpu,
            t,
            y: &states[packet * len..][..len],
        };
        self.derivatives
            .product(self.equations, at, points, &mut slopes[..count]);
    }

    /// Where q' = p/m, gives q its coefficients. Returns the size of their change.
    #[inline(always)]
    fn complete(&mut self, offset: usize) -> Lanes<S> {
        let ((len, first), zero) = (self.shape(), self.h.number(0.0));
        let Arrays {
            starts,
            gamma,
            sources,
            inverse_masses,
            ..
        } = &mut *self.arrays;
        let (starts, gamma, mean) = (
            &starts[offset..][..len],
            &mut gamma[offset..][..len],
            load(zero, &self.rule.mean),
        );
        let mut change = zero;
        for at in 0..first {
            let rise = add_product([zero; 2], &self.rule.x, &gamma[first + at]);
            let source = sources.get(offset + at).map_or(
                [zero; 2],
                #[inline(always)]
                |source| load(zero, source),
            );
            let (momentum, inverse) = (
                zero.number(starts[first + at]),
                zero.number(inverse_masses[at]),
            );
            let (mut new, old) = (rise, load(zero, &gamma[at]));
            for k in 0..2 {
                new[k] = rise[k]
                    .mul_add(self.h, mean[k] * momentum)
                    .mul_add(inverse, source[k]);
            }
            change = larger(change, size([new[0] - old[0], new[1] - old[1]]));
            store(new, &mut gamma[at]);
        }
        change
    }

    /// Adds the correction that a tangent's residual calls for, and returns its size.
    #[inline(always)]
    fn correct(&mut self, offset: usize) -> Lanes<S> {
        let ((len, first), zero) = (self.shape(), self.h.number(0.0));
        let (gamma, residual) = (
            &mut self.arrays.gamma[offset..][..len],
            &mut self.arrays.residual[offset..][..len],
        );
        // A sum cannot drop a NaN.
        let mut change = zero;
        if let Solver::Lent(frame, which) = &mut self.solver {
            precondition(self.equations, frame, *which, residual, first);
        }
        if let Solver::Blocks(blocks) = self.solver {
            for block in blocks {
                change = change
                    + add(
                        &mut gamma[block.target],
                        add_product([zero; 2], &block.columns, &residual[block.source]),
                    );
            }
        } else {
            for at in first..len {
                change = change + add(&mut gamma[at], load(zero, &residual[at]));
            }
        }
        change
    }

    /// Writes the tangents at the end of the step.
    #[inline(always)]
    pub fn conclude(&mut self) {
        let Arrays {
            starts,
            ends,
            gamma,
            ..
        } = &mut *self.arrays;
        for ((end, start), gamma) in ends.iter_mut().zip(&*starts).zip(&*gamma) {
            *end = self.rule.ends.values(*start, self.h, gamma)[1];
        }
    }

    /// What δu' misses at the ends of the step, for the tangent that begins at `offset`.
    #[inline(always)]
    pub fn misses(&mut self, offset: usize) -> Misses {
        self.evaluate(offset, self.rule.nodes.len());
        let ((len, first), arrays, zero, r) =
            (self.shape(), &*self.arrays, self.h.number(0.0), self.rule.r);
        let edges = [
            load(zero, &self.rule.edges[0]),
            load(zero, &self.rule.edges[1]),
        ];
        let mut most = Misses::default();
        for at in 0..len {
            let values = |at: usize| [arrays.starts[offset + at], arrays.ends[offset + at]];
            let mut slopes = match at.checked_sub(first) {
                Some(unknown) => [arrays.slopes[unknown][0], arrays.slopes[unknown][1]],
                None => values(first + at).map(|momentum| momentum * arrays.inverse_masses[at]),
            };
            if let Some(source) = arrays.edge_sources.get(offset + at) {
                slopes = [slopes[0] + source[0], slopes[1] + source[1]];
            }
            let (row, [start, end]) = (&arrays.gamma[offset + at], values(at));
            let (gamma, mut miss) = (load(zero, row), 0.0);
            for side in 0..2 {
                miss += (slopes[side]
                    - gamma[0]
                        .mul_add(edges[side][0], gamma[1] * edges[side][1])
                        .total())
                .abs();
            }
            most = Misses {
                size: larger(most.size, larger(start.abs(), end.abs())),
                slopes: larger(most.slopes, slopes[0].abs() + slopes[1].abs()),
                miss: larger(most.miss, miss),
                tail: larger(most.tail, row[r - 1].abs() + row[r.max(2) - 2].abs()),
            };
        }
        most
    }
}

/// Lets the `equations` solve for one tangent, whose unknowns begin at the component `first`.
#[inline(never)]
fn precondition(
    equations: &mut impl Posed,
    frame: &mut Frame<'_>,
    which: Preconditioner,
    residual: &mut [Row],
    first: usize,
) {
    let layout = frame.layout;
    frame.residual.fill(0.0);
    for (at, column) in residual.iter().enumerate().skip(first) {
        (0..layout.r).for_each(|i| frame.residual[i * layout.stride + at] = column[i]);
    }
    equations.precondition(frame, which);
    for (at, column) in residual.iter_mut().enumerate().skip(first) {
        *column = layout.column(frame.residual, at);
    }
}

impl<Q: Posed, D: Len, S: Isa> Sweep for Tangent<'_, '_, Q, D, S> {
    type Size = f64;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        if self.shape().1 > 0 {
            FASTEST_IMPLICIT
        } else {
            FASTEST_PLAIN
        }
    }

    #[inline(always)]
    fn zero(&self) -> f64 {
        0.0
    }

    /// δ is relative to each tangent as a whole.
    #[inline(always)]
    fn sweep(&mut self, _: Round<bool>) -> f64 {
        let ((len, first), zero, all) =
            (self.shape(), self.h.number(0.0), self.arrays.starts.len());
        for (at, (residual, gamma)) in self
            .arrays
            .residual
            .iter_mut()
            .zip(&self.arrays.gamma)
            .enumerate()
        {
            let (gamma, source) = (load(zero, gamma), self.arrays.sources.get(at));
            let source = source.map_or(
                [zero; 2],
                #[inline(always)]
                |source| load(zero, source),
            );
            store([source[0] - gamma[0], source[1] - gamma[1]], residual);
        }
        for (packet, nodes) in self.rule.nodes.iter().enumerate() {
            for offset in (0..all).step_by(len) {
                self.evaluate(offset, packet);
                let (residual, slopes) = (
                    &mut self.arrays.residual[offset..][first..len],
                    &self.arrays.slopes[..len - first],
                );
                for at in 0..len - first {
                    store(
                        add_product(load(zero, &residual[at]), &nodes.test, &slopes[at]),
                        &mut residual[at],
                    );
                }
            }
        }
        let (mut delta, rate) = (0.0, 1.0 / self.h.lanes()[0].abs());
        for offset in (0..all).step_by(len) {
            let change = self.correct(offset);
            let (change, mut motion, mut largest) = (change + self.complete(offset), zero, 0.0);
            for (gamma, start) in self.arrays.gamma[offset..][..len]
                .iter()
                .zip(&self.arrays.starts[offset..][..len])
            {
                (motion, largest) = (motion + size(load(zero, gamma)), largest + start.abs());
            }
            delta += change.total() / (motion.total() + largest * rate + f64::TINY);
        }
        // Without masses a sweep may change only those components that are small in these units.
        let last = core::mem::replace(&mut self.last, delta);
        if first == 0 {
            delta + last * FASTEST_PLAIN
        } else {
            delta
        }
    }
}
