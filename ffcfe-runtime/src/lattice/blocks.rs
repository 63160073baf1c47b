//! A sum's forces at a few points, with neighbouring sites along the lanes.
//!
//! A *block* is a stretch of one run at one point. Its gradient goes to buffers, and is then added to what it drives,
//! slot by slot: neighbouring slots overlap, and a load that follows a store to part of its entries stalls. The last
//! sites of a run, which fill no vector, have the points along the lanes instead.

use super::placed::{PlacedSum, Run, moved};
use super::sitewise::{add_times, energy_of};
use crate::contract::Term;
use crate::number::{
    Arr, Four, HiLo, Isa, LANES, Lanes, Lanewise, Len, N, Packed, Ring, dispatch, each_lane,
    unrolled,
};
use crate::rows::Layout;
use crate::sweeps::general::NodeRows;

/// The vectors in a buffer. A term's buffers should fit the first cache together.
const BUFFER: usize = 64;
/// The vectors of energies that are added up before the sum goes on in double length.
const SHORT_SUM: usize = 8;

type Buffer = [Four; BUFFER];

impl PlacedSum {
    /// Whether neighbouring sites read neighbouring entries.
    pub fn fills_blocks(&self) -> bool {
        self.sites <= 1 || !self.is_scattered() && self.slots.iter().all(|slot| slot.stride == 1)
    }

    /// The scratch memory of [`add_by_blocks`].
    pub fn block_memory(&self) -> usize {
        (self.forms.len() + self.site_values.len() + 1) * BUFFER * LANES
    }
}

/// For each entry of up to four points, adds what it drives to the same entry of the slopes: −∂H/∂q for q, and ∂H/∂p
/// for p. If that is wanted, returns the sum's share of H at the only point.
pub fn add_by_blocks<K: Term>(
    term: &PlacedSum,
    rows: &mut NodeRows<'_>,
    wants_energy: bool,
    scratch: &mut [f64],
) -> HiLo {
    let buffers: &mut [Buffer] = scratch.as_chunks_mut().0.as_chunks_mut().0;
    let (gradients, rest) = buffers.split_at_mut(K::Forms::N);
    let (values, rest) = rest.split_at_mut(K::SiteValues::N);
    let (energies, Layout { stride, cpu, .. }, count) =
        (&mut rest[0], rows.layout, rows.times.len());
    dispatch!(cpu, isa => {
        let zero = Lanes::zero(isa);
        let shared = K::Constants::N - K::SiteValues::N;
        let mut c = Arr::<K::Constants, _>::filled(zero);
        for at in 0..shared {
            c[at] = zero.number(term.constants[..shared][at]);
        }
        let (mut coefficients, mut drives) = (Arr::<K::Slots, _>::filled(zero), Arr::<K::Slots, f64>::default());
        for (at, slot) in term.slots[..K::Slots::N].iter().enumerate() {
            (coefficients[at], drives[at]) = (zero.number(slot.coefficient), slot.drive());
        }
        // Spare lanes repeat the last point.
        let points = each_lane([0, 1, 2, 3], |lane: usize| lane.min(count - 1));
        let mut energy = HiLo::new(zero, zero);
        for run in term.runs::<K>() {
            for block in Blocks::of(&run, count) {
                let mut last_sites = Arr::<K::Slots, [Four; LANES - 1]>::default();
                let mut entries = Arr::<K::Slots, &[Four]>::filled(&[]);
                for at in 0..K::Slots::N {
                    let first = run.starts[at] + block.first;
                    for site in 0..if block.point.is_none() { block.len } else { 0 } {
                        last_sites[at][site] = each_lane(points, |point| rows.points[point * stride + first + site]);
                    }
                }
                for at in 0..K::Slots::N {
                    entries[at] = &match block.point {
                        Some(point) => rows.points[point * stride + run.starts[at] + block.first..].as_chunks().0,
                        None => &last_sites[at][..],
                    }[..block.len];
                }
                if K::SiteValues::N > 0 {
                    write_values(term, &run, block, values);
                }
                let t = zero.of(each_lane(points, |point| rows.times[block.point.unwrap_or(point)]));
                for vector in 0..block.len.min(BUFFER) {
                    for at in 0..K::SiteValues::N {
                        c[shared + at] = zero.of(values[at][vector]);
                    }
                    // Adding to −0 changes no number, so the optimiser leaves that out.
                    let mut z = Arr::<K::Forms, _>::filled(zero.number(-0.0));
                    unrolled::<K::Slots>(#[inline(always)] |at| {
                        let kind = K::SLOTS[at];
                        z[kind.form] = add_times(z[kind.form], zero.of(entries[at][vector]), kind, coefficients[at]);
                    });
                    let mut gradient = Arr::<K::Forms, _>::filled(zero);
                    term.gradient::<K, _>(&c, t, &z, &mut gradient);
                    for form in 0..K::Forms::N {
                        gradients[form][vector] = gradient[form].lanes();
                    }
                    if wants_energy {
                        let mut value = [K::energy(&c, t, &z)];
                        term.recompute_if_wrong::<K, N<1>, _>(energy_of::<K, _>, (&c, t, &z), &mut value);
                        energies[vector] = value[0].lanes();
                    }
                }
                unrolled::<K::Slots>(#[inline(always)] |at| {
                    let (gradient, first) = (&gradients[K::SLOTS[at].form][..block.len], run.starts[at] + block.first);
                    match block.point {
                        Some(point) => add_scaled(isa, drives[at], gradient, &mut rows.slopes[point * stride + first..]),
                        None => add_scaled_by_points(drives[at], gradient, first, rows),
                    }
                });
                if wants_energy {
                    energy = add_energies(energy, &energies[..block.len], block.point.is_none());
                }
            }
        }
        (energy.lane(0).plus(energy.lane(1))).plus(energy.lane(2).plus(energy.lane(3)))
    })
}

/// The vectors from the site `first` of a run on.
#[derive(Clone, Copy)]
struct Block {
    first: usize,
    len: usize,
    /// None if each vector is one site, at all the points.
    point: Option<usize>,
}

/// Those of a run of `sites` at `count` points.
struct Blocks {
    sites: usize,
    count: usize,
    first: usize,
    point: usize,
}

impl Blocks {
    #[inline(always)]
    fn of(run: &Run<'_>, count: usize) -> Self {
        Self {
            sites: run.len,
            count,
            first: 0,
            point: 0,
        }
    }
}

impl Iterator for Blocks {
    type Item = Block;

    #[inline(always)]
    fn next(&mut self) -> Option<Block> {
        let (first, left, point) = (self.first, self.sites - self.first, self.point);
        if left < LANES {
            self.first = self.sites;
            return (left > 0).then_some(Block {
                first,
                len: left,
                point: None,
            });
        }
        let len = BUFFER.min(left / LANES);
        self.point += 1;
        if self.point == self.count {
            (self.first, self.point) = (first + len * LANES, 0);
        }
        Some(Block {
            first,
            len,
            point: Some(point),
        })
    }
}

/// Writes the site values of a `block`. Later points find them there.
fn write_values(term: &PlacedSum, run: &Run<'_>, block: Block, buffers: &mut [Buffer]) {
    if block.point > Some(0) {
        return;
    }
    let starts = &run.starts[term.slots.len()..];
    let lanes_per_site = if block.point.is_some() { 1 } else { LANES };
    for ((value, &start), buffer) in term.site_values.iter().zip(starts).zip(buffers) {
        let sites = buffer[..block.len]
            .as_flattened_mut()
            .chunks_mut(lanes_per_site);
        for (site, lanes) in (block.first..).zip(sites) {
            lanes.fill(value.values().at(moved(start, value.stride, site)));
        }
    }
}

/// Adds `factor` times the `vectors` to the first entries of `out`.
#[inline(always)]
fn add_scaled<S: Isa>(isa: S, factor: f64, vectors: &[Four], out: &mut [f64]) {
    let factor = Lanes::splat(isa, factor);
    for (out, &vector) in out.as_chunks_mut().0[..vectors.len()]
        .iter_mut()
        .zip(vectors)
    {
        *out = factor.of(vector).mul_add(factor, factor.of(*out)).lanes();
    }
}

/// The same for `sites` with the points along the lanes, from the entry `first` on.
#[inline(always)]
fn add_scaled_by_points(factor: f64, sites: &[Four], first: usize, rows: &mut NodeRows<'_>) {
    for (at, site) in (first..).zip(sites) {
        for point in (0..LANES).filter(|&point| point < rows.times.len()) {
            rows.slopes[point * rows.layout.stride + at] += factor * site[point];
        }
    }
}

/// Adds the `energies` to a `sum`. If they `are_repeated` along the lanes, only the first lane counts.
#[inline(always)]
fn add_energies<S: Isa>(
    mut sum: HiLo<Lanes<S>>,
    energies: &[Four],
    are_repeated: bool,
) -> HiLo<Lanes<S>> {
    let zero = sum.hi.number(0.0);
    for vectors in energies.chunks(SHORT_SUM) {
        let mut short = zero;
        for &vector in vectors {
            short = short + zero.of(vector);
        }
        if are_repeated {
            short = zero.of([short.lanes()[0], 0.0, 0.0, 0.0]);
        }
        sum = sum.plus(HiLo::new(short, zero));
    }
    sum
}
