//! The basis at the nodes of a vector, and sums over it in double length.
//!
//! Nodes lie along the lanes, in the order right, left, right, left of the middle. Lanes past the
//! last node repeat the first one with weight zero, so that they meet no value that it does not.

use crate::contract::{MAX_STAGES, Row};
use crate::number::{Cpu, Double, Isa, LANES, Lanes, Quad, Real, dispatch};
use crate::tables::View;

type Wide = Double<Quad<f64>>;

/// The basis at one lane's node.
#[derive(Clone, Copy, Default)]
pub struct Node {
    pub offset: f64,
    pub test: Row,
    /// φᵢ.
    pub value: Row,
    pub trial: Row,
}

impl Node {
    pub fn new(tables: View<'_>, k: usize) -> Self {
        let pair = tables.pairs.get(k / 2).unwrap_or(&tables.pairs[0]);
        let (side, is_real) = (
            if k.is_multiple_of(2) { 1.0 } else { -1.0 },
            k / 2 < tables.pairs.len(),
        );
        let signs = [1.0, side];
        Self {
            offset: side * pair.offset,
            test: core::array::from_fn(|i| {
                if is_real {
                    signs[i % 2] * pair.test[i]
                } else {
                    0.0
                }
            }),
            value: core::array::from_fn(|i| signs[i % 2] * pair.test[i] * pair.weight.recip()),
            trial: core::array::from_fn(|i| signs[1 - i % 2] * pair.trial[i]),
        }
    }
}

/// The basis at the nodes of one vector.
#[derive(Clone, Copy, Default)]
pub struct FourNodes {
    pub test: [Wide; MAX_STAGES],
    /// h ψᵢ.
    pub trial: [Wide; MAX_STAGES],
}

impl FourNodes {
    pub fn compute(&mut self, tables: View<'_>, quad: usize, h: f64, cpu: Cpu) {
        let nodes: [Node; LANES] =
            core::array::from_fn(|lane| Node::new(tables, quad * LANES + lane));
        for i in 0..tables.modal.r {
            let psi =
                wide_quad(|lane| Double::sum(nodes[lane].trial[i], tables.modal.end[i] / 2.0));
            self.trial[i] = wide_sum(&[psi], &[h.into()], 0.0, cpu);
            self.test[i] = wide_quad(|lane| nodes[lane].test[i].into());
        }
    }
}

pub fn wide_quad(entry: impl Fn(usize) -> Double) -> Wide {
    let entries: [Double; LANES] = core::array::from_fn(entry);
    Double::new(
        Quad(entries.map(|entry| entry.hi)),
        Quad(entries.map(|entry| entry.lo)),
    )
}

pub fn rounded<T: Real>(wide: Wide) -> Double<Quad<T>> {
    let entries: [Double<T>; LANES] =
        core::array::from_fn(|lane| Double::new(wide.hi.0[lane], wide.lo.0[lane]).rounded());
    Double::new(
        Quad(entries.map(|entry| entry.hi)),
        Quad(entries.map(|entry| entry.lo)),
    )
}

/// Σ `quads[i]`·`factor(i)`.
#[inline(always)]
pub fn sum(quads: &[Quad<f64>], factor: impl Fn(usize) -> f64) -> Quad<f64> {
    let mut sum = Quad::default();
    for (i, quad) in quads.iter().enumerate() {
        for lane in 0..LANES {
            sum.0[lane] += quad.0[lane] * factor(i);
        }
    }
    sum
}

/// `start` + Σ `quads[i]`·`factors[i]`.
pub fn wide_sum(quads: &[Wide], factors: &[Double], start: f64, cpu: Cpu) -> Wide {
    #[inline(always)]
    fn with<S: Isa>(isa: S, quads: &[Wide], factors: &[Double], start: f64) -> Wide {
        let mut sum = Double::new(Lanes::splat(isa, start), Lanes::zero(isa));
        for (quad, factor) in quads.iter().zip(factors) {
            let factor = Double::new(Lanes::splat(isa, factor.hi), Lanes::splat(isa, factor.lo));
            sum = sum.plus(Lanes::load_double(isa, quad).times::<S>(factor));
        }
        sum = sum.normalised();
        Double::new(sum.hi.quad(), sum.lo.quad())
    }
    dispatch!(cpu, isa => with(isa, quads, factors, start))
}
