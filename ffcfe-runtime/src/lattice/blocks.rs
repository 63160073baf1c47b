//! A sum's forces at a few points, with neighbouring sites along the lanes.
//!
//! A *block* is a stretch of one run at one point. Its gradient goes to buffers, and is then added to what it drives,
//! slot by slot: neighbouring slots overlap, and a load that follows a store to part of its entries stalls. A run that
//! fills no vector has the points along the lanes too.
//!
//! Each thread owns some entries of the result. It works out every block that drives one of them, and adds only to those.

use core::ops::Range;

use super::placed::{PlacedSum, Run, moved};
use super::sitewise::{add_times, energy_of};
use crate::basics::carve;
use crate::contract::Term;
use crate::number::{
    Arr, Cpu, Floats, HiLo, Isa, LANES, Lanewise, Len, MOST_LANES, N, Packed, Widest,
    dispatch_widest, unrolled, widest,
};
use crate::rows::{Layout, in_vectors};

/// The sites in a block. A term's buffers should fit the first cache together.
const BLOCK: usize = 256;
/// The energies that are added up before the sum goes on in double length.
const SHORT_SUM: usize = 32;

/// The last block of a run takes the sites that would fill no vector.
type Buffer = [f64; BLOCK + MOST_LANES];
/// One vector's numbers in memory.
type Chunk<S> = <<S as Isa>::Widest as Floats>::Chunk;
/// What one slot reads in a short run.
type Gathered = [f64; LANES * MOST_LANES];

/// Up to four points, each with its time, and a `span` of the slopes at each.
pub struct OwnedRows<'a> {
    pub layout: Layout,
    pub times: &'a [f64],
    pub points: &'a [f64],
    pub span: Range<usize>,
    pub slopes: [&'a mut [f64]; LANES],
}

impl OwnedRows<'_> {
    /// Those of `len` entries from the `first` on that it owns.
    #[inline(always)]
    fn owned(&self, first: usize, len: usize) -> Range<usize> {
        first.max(self.span.start)..(first + len).min(self.span.end)
    }

    /// Whether it owns an entry that these `sites` of a `run` drive. A term without slots goes with the entry 0.
    #[inline(always)]
    fn is_driven<K: Term>(&self, run: &Run<'_>, sites: Range<usize>) -> bool {
        let mut is_driven = K::Slots::N == 0 && self.span.start == 0;
        for at in 0..K::Slots::N {
            is_driven |= !self
                .owned(run.starts[at] + sites.start, sites.len())
                .is_empty();
        }
        is_driven
    }
}

impl PlacedSum {
    /// Whether neighbouring sites read neighbouring entries.
    pub fn fills_blocks(&self) -> bool {
        self.sites <= 1 || !self.is_scattered() && self.slots.iter().all(|slot| slot.stride == 1)
    }

    /// The scratch memory of [`add_by_blocks`].
    pub fn block_memory(&self) -> usize {
        let buffers = self.forms.len() + self.site_values.len() + 1;
        (buffers * size_of::<Buffer>() + self.slots.len() * size_of::<Gathered>())
            / size_of::<f64>()
    }
}

/// For each entry of the points, adds what it drives to the same entry of the slopes: −∂H/∂q for q, and ∂H/∂p for p.
/// If that is wanted, returns a share of H at the only point: that of the blocks whose first entry it owns.
pub fn add_by_blocks<K: Term>(
    term: &PlacedSum,
    rows: &mut OwnedRows<'_>,
    wants_energy: bool,
    scratch: &mut [f64],
) -> HiLo {
    dispatch_widest!(rows.layout.cpu, isa => add_on::<K, _>(isa, term, rows, wants_energy, scratch))
}

#[inline(always)]
fn add_on<K: Term, S: Isa>(
    isa: S,
    term: &PlacedSum,
    rows: &mut OwnedRows<'_>,
    wants_energy: bool,
    mut scratch: &mut [f64],
) -> HiLo {
    let (zero, width) = (widest(isa), Widest::<S>::WIDTH);
    let gradients = buffers::<{ BLOCK + MOST_LANES }>(&mut scratch, K::Forms::N);
    let values = buffers(&mut scratch, K::SiteValues::N);
    let energies: &mut Buffer = &mut buffers(&mut scratch, 1)[0];
    let gathered: &mut [Gathered] = buffers(&mut scratch, K::Slots::N);
    let (points, stride, count) = (rows.points, rows.layout.stride, rows.times.len());
    let shared = K::Constants::N - K::SiteValues::N;
    let mut c = Arr::<K::Constants, _>::filled(zero);
    for at in 0..shared {
        c[at] = zero.number(term.constants[..shared][at]);
    }
    let mut coefficients = Arr::<K::Slots, _>::filled(zero);
    for at in 0..K::Slots::N {
        coefficients[at] = zero.number(term.slots[..K::Slots::N][at].coefficient);
    }
    let mut energy = HiLo::ZERO;
    for run in term.runs::<K>() {
        if !rows.is_driven::<K>(&run, 0..run.len) {
            continue;
        }
        for block in Blocks::of(&run, count, width) {
            if !rows.is_driven::<K>(&run, block.first..block.first + block.sites) {
                continue;
            }
            let len = block.lanes(width);
            let mut entries = Arr::<K::Slots, &[f64]>::filled(&[]);
            for (at, gathered) in gathered.iter_mut().enumerate() {
                let first = run.starts[at] + block.first;
                entries[at] = &match block.point {
                    Some(point) => &points[point * stride + first..],
                    None => gather(&points[first..], (stride, count), block.sites, gathered),
                }[..len];
            }
            if K::SiteValues::N > 0 {
                write_values(term, &run, (block, len), values);
            }
            let t = match block.point {
                Some(point) => zero.number(rows.times[point]),
                None => zero.with_lanes(
                    #[inline(always)]
                    |lane| rows.times[(lane % LANES).min(count - 1)],
                ),
            };
            // The whole vectors, and then one that overlaps the last of them.
            let (mut first, mut vectors) = (0, len / width);
            while vectors > 0 {
                let mut inputs = Arr::<K::Slots, &[Chunk<S>]>::filled(&[]);
                for at in 0..K::Slots::N {
                    inputs[at] =
                        &bytemuck::cast_slice(&entries[at][first..][..vectors * width])[..vectors];
                }
                assert!(first <= BLOCK && vectors <= (BLOCK + MOST_LANES - first) / width);
                for vector in 0..vectors {
                    let lane = first + vector * width;
                    for at in 0..K::SiteValues::N {
                        c[shared + at] = zero.read(&values[at], lane);
                    }
                    // Adding to −0 changes no number, so the optimiser leaves that out.
                    let mut z = Arr::<K::Forms, _>::filled(zero.number(-0.0));
                    unrolled::<K::Slots>(
                        #[inline(always)]
                        |at| {
                            let (kind, entry) =
                                (K::SLOTS[at], zero.read(inputs[at][vector].as_ref(), 0));
                            z[kind.form] = add_times(z[kind.form], entry, kind, coefficients[at]);
                        },
                    );
                    let mut gradient = Arr::<K::Forms, _>::filled(zero);
                    term.gradient::<K, _>(&c, t, &z, &mut gradient);
                    for form in 0..K::Forms::N {
                        gradient[form].write(&mut gradients[form], lane);
                    }
                    if wants_energy {
                        let mut value = [K::energy(&c, t, &z)];
                        term.recompute_if_wrong::<K, N<1>, _>(
                            energy_of::<K, _>,
                            (&c, t, &z),
                            &mut value,
                        );
                        value[0].write(energies, lane);
                    }
                }
                (first, vectors) = (len - width, usize::from(first + vectors * width < len));
            }
            add_driven(term, (&run, block), gradients, rows);
            if wants_energy
                && (K::Slots::N == 0 || rows.span.contains(&(run.starts[0] + block.first)))
            {
                energy = energy.plus(total(energies, block, rows.layout.cpu));
            }
        }
    }
    energy
}

#[inline(always)]
fn buffers<'a, const LEN: usize>(
    scratch: &mut &'a mut [f64],
    count: usize,
) -> &'a mut [[f64; LEN]] {
    &mut carve::<f64>(scratch, count * LEN).as_chunks_mut().0[..count]
}

/// The `sites` from the `first` of a run on.
#[derive(Clone, Copy)]
struct Block {
    first: usize,
    sites: usize,
    /// None if each site has four lanes, for the points.
    point: Option<usize>,
}

impl Block {
    /// Those that it fills in vectors of this `width`.
    #[inline(always)]
    fn lanes(self, width: usize) -> usize {
        match self.point {
            Some(_) => self.sites,
            None => (self.sites * LANES).next_multiple_of(width),
        }
    }
}

/// Those of a run of `sites` at `count` points, for vectors of this `width`.
struct Blocks {
    sites: usize,
    count: usize,
    width: usize,
    first: usize,
    point: usize,
}

impl Blocks {
    #[inline(always)]
    fn of(run: &Run<'_>, count: usize, width: usize) -> Self {
        Self {
            sites: run.len,
            count,
            width,
            first: 0,
            point: 0,
        }
    }
}

impl Iterator for Blocks {
    type Item = Block;

    #[inline(always)]
    fn next(&mut self) -> Option<Block> {
        let (first, left) = (self.first, self.sites - self.first);
        let sites = if left < BLOCK + self.width {
            left
        } else {
            BLOCK
        };
        let point = (sites >= self.width).then_some(self.point);
        self.point += 1;
        if self.point == self.count || point.is_none() {
            (self.first, self.point) = (first + sites, 0);
        }
        (sites > 0).then_some(Block {
            first,
            sites,
            point,
        })
    }
}

/// The first entries of `count` rows, site by site. Spare lanes repeat the last point, and the last site.
#[inline(always)]
fn gather<'a>(
    rows: &[f64],
    (stride, count): (usize, usize),
    sites: usize,
    out: &'a mut Gathered,
) -> &'a [f64] {
    for (site, lanes) in out.as_chunks_mut::<LANES>().0[..sites.next_multiple_of(2)]
        .iter_mut()
        .enumerate()
    {
        *lanes =
            core::array::from_fn(|point| rows[point.min(count - 1) * stride + site.min(sites - 1)]);
    }
    out
}

/// Writes the site values on the `len` lanes of a `block`. Later points find them there.
fn write_values(
    term: &PlacedSum,
    run: &Run<'_>,
    (block, len): (Block, usize),
    buffers: &mut [Buffer],
) {
    if block.point > Some(0) {
        return;
    }
    let starts = &run.starts[term.slots.len()..];
    let lanes_per_site = if block.point.is_some() { 1 } else { LANES };
    for ((value, &start), buffer) in term.site_values.iter().zip(starts).zip(buffers) {
        for (site, lanes) in buffer[..len].chunks_mut(lanes_per_site).enumerate() {
            let site = block.first + site.min(block.sites - 1);
            lanes.fill(value.values().at(moved(start, value.stride, site)));
        }
    }
}

/// Adds what a `block` with these `gradients` drives. This and the next are compiled once, for all terms.
#[inline(never)]
fn add_driven(
    term: &PlacedSum,
    (run, block): (&Run<'_>, Block),
    gradients: &[Buffer],
    rows: &mut OwnedRows<'_>,
) {
    dispatch_widest!(rows.layout.cpu, isa => {
        for (slots, gradient) in term.forms.iter().zip(gradients) {
            for at in slots.clone() {
                let factor = widest(isa).number(term.slots[at].drive());
                add_scaled(factor, gradient, (run.starts[at] + block.first, block), rows);
            }
        }
    });
}

/// The sum of a `block`'s `energies`.
#[inline(never)]
fn total(energies: &mut Buffer, block: Block, cpu: Cpu) -> HiLo {
    if block.point.is_none() {
        (0..block.sites).for_each(|site| energies[site] = energies[site * LANES]);
    }
    dispatch_widest!(cpu, isa => {
        let (zero, mut sum) = (widest(isa), HiLo::ZERO);
        for energies in energies[..block.sites].chunks(SHORT_SUM) {
            let mut short = zero;
            in_vectors(zero, energies.len(), #[inline(always)] |part| short = short + part.read(energies));
            sum = sum.plus(short.total().into());
        }
        sum
    })
}

/// Adds `factor` times a `block`'s `gradient` to the slopes, from the entry `first` on.
#[inline(always)]
fn add_scaled<V: Packed>(
    factor: V,
    gradient: &Buffer,
    (first, block): (usize, Block),
    rows: &mut OwnedRows<'_>,
) {
    let (owned, start) = (rows.owned(first, block.sites), rows.span.start);
    let Some(point) = block.point else {
        for entry in owned {
            for (row, value) in rows.slopes[..rows.times.len()]
                .iter_mut()
                .zip(&gradient[(entry - first) * LANES..])
            {
                row[entry - start] += factor.lane(0) * value;
            }
        }
        return;
    };
    if owned.is_empty() {
        return;
    }
    let len = owned.len();
    let (values, out) = (
        &gradient[owned.start - first..][..len],
        &mut rows.slopes[point][owned.start - start..][..len],
    );
    if len < V::WIDTH {
        return (0..len).for_each(|at| out[at] += factor.lane(0) * values[at]);
    }
    // The last two vectors overlap, so both are read before either is written.
    let (last, before) = (len - V::WIDTH, (len / V::WIDTH - 1) * V::WIDTH);
    for (out, values) in out[..before]
        .chunks_exact_mut(V::WIDTH)
        .zip(values.chunks_exact(V::WIDTH))
    {
        plus_times(factor, values, out, 0).write(out, 0);
    }
    let sums = [
        plus_times(factor, values, out, before),
        plus_times(factor, values, out, last),
    ];
    sums[0].write(out, before);
    sums[1].write(out, last);
}

#[inline(always)]
fn plus_times<V: Packed>(factor: V, values: &[f64], sums: &[f64], at: usize) -> V {
    factor
        .read(values, at)
        .mul_add(factor, factor.read(sums, at))
}
