//! The basis at the nodes of a vector, and sums over it in double length.

use crate::contract::MAX_STAGES;
use crate::number::{Cpu, HiLo, Isa, LANES, Lanes, Packet, dispatch, splat};
use crate::tables::{Node, TableView};

/// The basis at the nodes of one vector.
#[derive(Clone, Copy, Default)]
pub struct FourNodes {
    pub test: [HiLo<Packet>; MAX_STAGES],
    /// h ψᵢ.
    pub trial: [HiLo<Packet>; MAX_STAGES],
}

impl FourNodes {
    pub fn compute(&mut self, tables: TableView<'_>, packet: usize, h: f64, cpu: Cpu) {
        let nodes: [Node; LANES] =
            core::array::from_fn(|lane| Node::new(tables, packet * LANES + lane));
        for i in 0..tables.modal.r {
            let psi =
                HiLo::from_fn(|lane| HiLo::sum(nodes[lane].trial[i], tables.modal.end[i] / 2.0));
            self.trial[i] = hi_lo_sum(&[psi], &[h.into()], 0.0, cpu);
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
pub fn hi_lo_sum(packets: &[HiLo<Packet>], factors: &[HiLo], start: f64, cpu: Cpu) -> HiLo<Packet> {
    #[inline(always)]
    fn with<S: Isa>(
        isa: S,
        packets: &[HiLo<Packet>],
        factors: &[HiLo],
        start: f64,
    ) -> HiLo<Packet> {
        let mut sum = splat(isa, start.into());
        for (packet, &factor) in packets.iter().zip(factors) {
            sum = sum.plus(Lanes::load_hi_lo(isa, packet).times::<S>(splat(isa, factor)));
        }
        sum = sum.normalised();
        HiLo::new(sum.hi.packet(), sum.lo.packet())
    }
    dispatch!(cpu, isa => with(isa, packets, factors, start))
}
