//! The basis at the nodes of a vector, and sums over it in double length.
//!
//! Nodes lie along the lanes, in the order right, left, right, left of the middle. Lanes past the
//! last node repeat the first one with weight zero, so that they meet no value that it does not.

use crate::contract::{MAX_STAGES, Row};
use crate::number::{Cpu, HiLo, Isa, LANES, Lanes, Packet, dispatch, splat};
use crate::tables::View;

type Wide = HiLo<Packet>;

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
    #[inline(always)]
    pub fn new(tables: View<'_>, k: usize) -> Self {
        let pair = tables.pairs.get(k / 2).unwrap_or(&tables.pairs[0]);
        let signs = [1.0, [1.0, -1.0][k % 2]];
        let share = f64::from(k / 2 < tables.pairs.len());
        Self {
            offset: signs[1] * pair.offset,
            test: core::array::from_fn(|i| share * signs[i % 2] * pair.test[i]),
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
    pub fn compute(&mut self, tables: View<'_>, packet: usize, h: f64, cpu: Cpu) {
        let nodes: [Node; LANES] =
            core::array::from_fn(|lane| Node::new(tables, packet * LANES + lane));
        for i in 0..tables.modal.r {
            let psi =
                HiLo::from_fn(|lane| HiLo::sum(nodes[lane].trial[i], tables.modal.end[i] / 2.0));
            self.trial[i] = wide_sum(&[psi], &[h.into()], 0.0, cpu);
            self.test[i] = HiLo::from_fn(|lane| nodes[lane].test[i].into());
        }
    }
}

/// Σ `packets[i]`·`factor(i)`.
#[inline(always)]
pub fn sum(packets: &[Packet], factor: impl Fn(usize) -> f64) -> Packet {
    let mut sum = Packet::default();
    for (i, packet) in packets.iter().enumerate() {
        for lane in 0..LANES {
            sum.0[lane] += packet.0[lane] * factor(i);
        }
    }
    sum
}

/// `start` + Σ `packets[i]`·`factors[i]`.
pub fn wide_sum(packets: &[Wide], factors: &[HiLo], start: f64, cpu: Cpu) -> Wide {
    #[inline(always)]
    fn with<S: Isa>(isa: S, packets: &[Wide], factors: &[HiLo], start: f64) -> Wide {
        let mut sum = splat(isa, start.into());
        for (packet, &factor) in packets.iter().zip(factors) {
            sum = sum.plus(Lanes::load_hi_lo(isa, packet).times::<S>(splat(isa, factor)));
        }
        sum = sum.normalised();
        HiLo::new(sum.hi.packet(), sum.lo.packet())
    }
    dispatch!(cpu, isa => with(isa, packets, factors, start))
}
