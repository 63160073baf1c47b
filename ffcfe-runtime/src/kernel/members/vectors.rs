//! The vectors of a state or of a tangent, with a trajectory on each lane.

use super::carried::{Carried, Vector, split};
use crate::basics::constants::SLOPE_SHARE;
use crate::contract::System;
use crate::control::Tolerances;
use crate::kernel::estimate::{Component, Defects, edges_of};
use crate::number::{Arr, Boxed, Eight, HiLo, Len, Packed};
use crate::rows::{Part, product};
use crate::sweeps::collocation::velocities;
use crate::tables::legendre::{Collocation, NODES, NORMS};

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

pub struct MemberVectors<S: System> {
    pub carried: Boxed<S::Dim, Carried>,
    end: Boxed<S::Dim, End>,
}

impl<S: System> MemberVectors<S> {
    pub fn new() -> Self {
        Self {
            carried: Boxed::default(),
            end: Boxed::default(),
        }
    }

    /// From the unknowns' `slopes` at the nodes.
    #[inline(always)]
    pub fn write_gamma<V: Packed>(&mut self, h: V, slopes: &[[V; NODES]]) {
        let (tables, [first, count]) = (Collocation::of(S::Stages::N), split::<S>());
        for at in 0..count {
            let gamma: [_; NODES] = product(&tables.project.plain, &slopes[at]);
            for i in 0..NODES {
                gamma[i].write(&mut self.carried[first + at].gamma[i], 0);
            }
            if S::IS_NEWTONIAN {
                let (momentum, coordinate) = (self.carried[first + at].hi, &mut self.carried[at]);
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

    /// The end of the attempt with that γ.
    #[inline(always)]
    pub fn take_end<V: Packed>(&mut self, h: V) -> Vector<S, V> {
        let mut y = Arr::filled(h);
        for at in 0..S::Dim::N {
            let Carried { hi, lo, gamma, .. } = &self.carried[at];
            let end = HiLo::sum(
                h.read(hi, 0),
                h.mul_add(h.read(&gamma[0], 0), h.read(lo, 0)),
            );
            y[at] = end.hi;
            end.lo.write(&mut self.end[at].lo, 0);
        }
        y
    }

    /// Those of the attempt that ends at `y` with this `slope` and `gradient`. `least` is added to each size.
    #[inline(always)]
    pub fn defects<V: Packed>(
        &mut self,
        h: V,
        [y, slope, gradient, least]: [&Vector<S, V>; 4],
        tolerances: &Tolerances,
    ) -> Defects<V> {
        let (zero, size) = (h.number(0.0), h.abs());
        let mut defects = Defects::new(zero);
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
                .add(
                    &component,
                    [size, size * zero.number(SLOPE_SHARE), least[at]],
                    tolerances,
                )
                .write(&mut end.scale, 0);
            y[at].write(&mut end.hi, 0);
            slope[at].write(&mut end.slope, 0);
            gradient[at].write(&mut end.gradient, 0);
        }
        defects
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
