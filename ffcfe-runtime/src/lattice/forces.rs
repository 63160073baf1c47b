//! The hot loop of a lattice: ∫φᵢ ∂V/∂z for four sites at a time.
//!
//! A form is linear, so its coefficients are taken once, however many entries it reads.
//! Parity gives a pair of nodes for the price of one.

use super::placed::{PlacedSum, Slot, Varying, moved};
use crate::contract::{MAX_STAGES, Method, Term};
use crate::number::{
    Arr, Cpu, Four, Isa, LANES, Lanes, Lanewise, Len, Narrow, Packed, Ring, dispatch,
};
use crate::operator::Quadratic;
use crate::rows::{Layout, by_rows, integrals, over_columns, read_column, write_column};
use crate::sweeps::general::StepData;
use crate::system::range::{are_finite, is_all_wide};
use crate::tables::{Modal, Pair};

/// The vectors of sites whose forces are added together, slot by slot. Neighbouring slots overlap,
/// and a load that follows a store to part of its entries stalls.
const BATCH: usize = 8;

/// One vector for each form.
type Forms<S, K> = Arr<<K as Term>::Forms, Lanes<S>>;
/// One vector for each basis function.
type Column<S> = [Lanes<S>; MAX_STAGES];
type Columns<S, K> = Arr<<K as Term>::Forms, Column<S>>;

/// Adds an operator's share of ∫φᵢ f(u) to the residual.
pub fn add_operator_forces(term: &Quadratic, data: &mut StepData<'_>) {
    let layout = data.layout;
    let len = term.operator.len();
    let (means, scratch) = data.scratch.split_at_mut(layout.len());
    over_columns!(
        layout,
        term.source..term.source + len,
        |R, zero, columns| {
            let gamma = layout.rows::<R>(data.gamma, R);
            let mut means = layout.rows(means, R);
            for at in columns {
                let centre = zero.read(data.middle, at);
                let slopes = read_column(zero, &gamma, at);
                let column = integrals(
                    data.tables.modal,
                    centre,
                    &slopes,
                    Some(zero.number(data.h)),
                    R,
                );
                write_column(column, &mut means, at);
            }
        }
    );
    add_operator_products(term, term.target, layout, (means, data.residual), scratch);
}

/// Adds an operator's share of f at each row of `points` to that of `out`, from `target` on.
pub fn add_operator_products(
    term: &Quadratic,
    target: usize,
    layout: Layout,
    (points, out): (&[f64], &mut [f64]),
    scratch: &mut [f64],
) {
    let stride = layout.stride.min(out.len());
    for (out, points) in out.chunks_mut(2 * stride).zip(points.chunks(2 * stride)) {
        let x = [0, points.len() - stride].map(|row| &points[row + term.source..]);
        let (first, second) = out.split_at_mut(stride);
        let out = [first, second].map(|row| row.get_mut(target..).unwrap_or_default());
        term.operator.add_products(term.slope, x, out, scratch);
    }
}

/// Adds what the operators drive at four `points` to the same entries of the `slopes`.
pub fn add_operator_slopes(
    terms: &[Quadratic],
    cpu: Cpu,
    [points, slopes]: [&mut [Four]; 2],
    scratch: &mut [f64],
) {
    by_rows(
        cpu,
        [points, slopes],
        scratch,
        &mut |layout, [points, out], scratch| {
            for term in terms {
                add_operator_products(term, term.source, layout, (points, out), scratch);
            }
        },
    );
}

/// Adds a sum's share of ∫φᵢ f(u) to the residual.
pub fn add_forces<M: Method, K: Term>(term: &PlacedSum, data: &mut StepData<'_>) {
    let time = data.middle_time();
    let h = data.h;
    let tables = data.tables;
    dispatch!(data.layout.cpu, isa => {
        let r = M::Stages::N;
        let zero = Lanes::zero(isa);
        let gamma = data.layout.rows::<MAX_STAGES>(data.gamma, r);
        let mut out = data.layout.rows::<MAX_STAGES>(data.residual, r);
        let mut values = Arr::<M::Pairs, _>::filled([Forms::<_, K>::filled(zero); 2]);
        let rows = (&gamma[..r], &mut out[..r]);
        let nodes = (tables.pairs, time, h);
        over_sites::<_, K>(zero, term, rows, (data.middle, h), #[inline(always)] |c, z| {
            if K::QUADRATIC {
                without_nodes::<_, K>(term, tables.modal, r, zero, c, z)
            } else {
                // One look at the sums costs less than one at each node.
                let mut is_wide = is_all_wide(zero, term.is_wide);
                loop {
                    let sums = over_nodes::<_, M, K>((term, is_wide), nodes, zero, c, z, &mut values);
                    let mut firsts = Forms::<_, K>::filled(zero);
                    for form in 0..K::Forms::N {
                        firsts[form] = sums[form][0];
                    }
                    if is_wide || !K::HAS_TAILS || are_finite(&firsts) {
                        break sums;
                    }
                    is_wide = true;
                }
            }
        });
    });
}

/// Takes the forms of the rows of `gamma` for each four sites, and adds what `forces` makes of them
/// to `out`. That gets the constants, the forms of the `middle`, and h times those of γ.
#[inline(always)]
fn over_sites<S: Isa, K: Term>(
    zero: Lanes<S>,
    term: &PlacedSum,
    (gamma, out): (&[&mut [f64]], &mut [&mut [f64]]),
    (middle, h): (&[f64], f64),
    mut forces: impl FnMut(&[Lanes<S>], (&[Lanes<S>], &[Column<S>])) -> Columns<S, K>,
) {
    let shared = K::Constants::N - K::SiteValues::N;
    let slots = &term.slots[..K::Slots::N];
    let mut constants = Arr::<K::Constants, _>::filled(zero);
    for at in 0..shared {
        constants[at] = zero.number(term.constants[at]);
    }
    let mut batch = [Columns::<S, K>::filled([zero; MAX_STAGES]); BATCH];
    for run in term.runs::<K>() {
        let starts = &run.starts[..K::Slots::N + K::SiteValues::N];
        for first in (0..run.len).step_by(BATCH * LANES) {
            let end = run.len.min(first + BATCH * LANES);
            let batch = &mut batch[..(end - first).div_ceil(LANES)];
            let entries = |start: usize, stride: isize, vector: usize| {
                let site = first + vector * LANES;
                Entries {
                    first: moved(start, stride, site),
                    stride,
                    width: LANES.min(end - site),
                }
            };
            for (vector, results) in batch.iter_mut().enumerate() {
                for at in 0..K::SiteValues::N {
                    let value = &term.site_values[at];
                    constants[shared + at] =
                        entries(starts[K::Slots::N + at], value.stride, vector).values(zero, value);
                }
                let mut centres = Forms::<S, K>::filled(zero);
                let mut columns = Columns::<S, K>::filled([zero; MAX_STAGES]);
                for at in 0..K::Slots::N {
                    let Slot {
                        coefficient,
                        stride,
                        ..
                    } = slots[at];
                    let form = K::SLOTS[at].form;
                    let entries = entries(starts[at], stride, vector);
                    centres[form] = (entries.read(zero, middle))
                        .mul_add(zero.number(coefficient), centres[form]);
                    entries.add_column(gamma, zero.number(coefficient * h), &mut columns[form]);
                }
                *results = forces(&constants, (&centres, &columns));
            }
            for at in 0..K::Slots::N {
                let (slot, form) = (slots[at], K::SLOTS[at].form);
                let start = starts[at].wrapping_add_signed(slot.to_conjugate);
                for (vector, results) in batch.iter().enumerate() {
                    entries(start, slot.stride, vector).add_to_rows(
                        &results[form],
                        zero.number(slot.drive()),
                        out,
                    );
                }
            }
        }
    }
}

/// ∫φᵢ ∂V/∂z by the nodes around the time `t`. Three short loops overlap better than one long one.
#[inline(always)]
fn over_nodes<S: Isa, M: Method, K: Term>(
    (term, is_wide): (&PlacedSum, bool),
    (pairs, t, h): (&[Pair], f64, f64),
    zero: Lanes<S>,
    constants: &[Lanes<S>],
    (centres, slopes): (&[Lanes<S>], &[Column<S>]),
    values: &mut [[Forms<S, K>; 2]],
) -> Columns<S, K> {
    let mut integrals = Columns::<S, K>::filled([zero; MAX_STAGES]);
    // Only a step that is recomputed has more pairs than the method's own rules.
    for pairs in pairs.chunks(M::Pairs::N) {
        for form in 0..K::Forms::N {
            for (pair, [right, left]) in pairs.iter().zip(&mut *values) {
                // χⱼ is odd for even j.
                let mut parts = [slopes[form][0] * zero.number(pair.trial[0]), centres[form]];
                for j in 1..M::Stages::N {
                    parts[j % 2] =
                        slopes[form][j].mul_add(zero.number(pair.trial[j]), parts[j % 2]);
                }
                (right[form], left[form]) = (parts[1] + parts[0], parts[1] - parts[0]);
            }
        }
        let times = |pair: &Pair| [t + h * pair.offset, t - h * pair.offset];
        if is_wide {
            in_wide_range::<S, K>(term, constants, &mut pairs.iter().map(times), values);
        }
        for (pair, sides) in pairs
            .iter()
            .zip(if is_wide { &mut [] } else { &mut *values })
        {
            for side in 0..2 {
                let mut force = Forms::<S, K>::filled(zero);
                K::gradient(
                    constants,
                    zero.number(times(pair)[side]),
                    &sides[side],
                    &mut force,
                );
                sides[side] = force;
            }
        }
        for (form, sums) in integrals.iter_mut().enumerate() {
            for (pair, [right, left]) in pairs.iter().zip(&*values) {
                let parts = [right[form] + left[form], right[form] - left[form]];
                for i in 0..M::Stages::N {
                    sums[i] = parts[i % 2].mul_add(zero.number(pair.test[i]), sums[i]);
                }
            }
        }
    }
    integrals
}

/// Turns the forms at each pair of `times` into the gradient, with a wider range where need be.
#[cold]
#[inline(never)]
fn in_wide_range<S: Isa, K: Term>(
    term: &PlacedSum,
    constants: &[Lanes<S>],
    times: &mut dyn Iterator<Item = [f64; 2]>,
    values: &mut [[Forms<S, K>; 2]],
) {
    for (time, forms) in times.flatten().zip(values.as_flattened_mut()) {
        let mut force = Forms::<S, K>::filled(forms[0].number(0.0));
        term.gradient::<K, _>(constants, forms[0].number(time), forms, &mut force);
        *forms = force;
    }
}

/// The same for a quadratic V, whose gradient commutes with the integral.
#[inline(always)]
fn without_nodes<S: Isa, K: Term>(
    term: &PlacedSum,
    modal: &Modal,
    r: usize,
    zero: Lanes<S>,
    constants: &[Lanes<S>],
    (centres, slopes): (&[Lanes<S>], &[Column<S>]),
) -> Columns<S, K> {
    let mut columns = Columns::<S, K>::filled([zero; MAX_STAGES]);
    for form in 0..K::Forms::N {
        columns[form] = integrals(modal, centres[form], &slopes[form], None, r);
    }
    for i in 0..r {
        let [mut z, mut force] = [Forms::<S, K>::filled(zero); 2];
        for form in 0..K::Forms::N {
            z[form] = columns[form][i];
        }
        term.gradient::<K, _>(constants, zero, &z, &mut force);
        for form in 0..K::Forms::N {
            columns[form][i] = force[form];
        }
    }
    columns
}

/// The entries of up to four neighbouring sites.
#[derive(Clone, Copy)]
struct Entries {
    first: usize,
    stride: isize,
    width: usize,
}

impl Entries {
    #[inline(always)]
    fn are_contiguous(self) -> bool {
        self.stride == 1 && self.width == LANES
    }

    /// Lanes past the last site repeat it.
    #[inline(always)]
    fn at(self, lane: usize) -> usize {
        moved(self.first, self.stride, lane.min(self.width - 1))
    }

    #[inline(always)]
    fn values<V: Narrow>(self, like: V, varying: &Varying) -> V {
        if !varying.table.is_empty() {
            return self.read(like, &varying.table);
        }
        let lane = |lane| varying.values().at(self.at(lane));
        like.of([lane(0), lane(1), lane(2), lane(3)])
    }

    #[inline(always)]
    fn read<V: Narrow>(self, like: V, values: &[f64]) -> V {
        if self.are_contiguous() {
            return like.read(values, self.first);
        }
        let lane = |lane| values[self.at(lane)];
        like.of([lane(0), lane(1), lane(2), lane(3)])
    }

    /// Adds `factor` times these entries of `rows` to `column`.
    #[inline(always)]
    fn add_column<V: Narrow>(self, rows: &[&mut [f64]], factor: V, column: &mut [V]) {
        // The same loop twice, so that the test is made once and not for each row.
        if self.are_contiguous() {
            for j in 0..rows.len() {
                column[j] = factor.read(rows[j], self.first).mul_add(factor, column[j]);
            }
        } else {
            for j in 0..rows.len() {
                column[j] = self.read(factor, rows[j]).mul_add(factor, column[j]);
            }
        }
    }

    /// Adds `factor` times `column` to these entries of `rows`.
    #[inline(always)]
    fn add_to_rows<V: Narrow>(self, column: &[V], factor: V, rows: &mut [&mut [f64]]) {
        if self.are_contiguous() {
            for i in 0..rows.len() {
                let sum = column[i].mul_add(factor, factor.read(rows[i], self.first));
                sum.write(rows[i], self.first);
            }
        } else {
            for i in 0..rows.len() {
                let products = (column[i] * factor).lanes();
                for lane in 0..self.width {
                    rows[i][self.at(lane)] += products[lane];
                }
            }
        }
    }
}
