//! The hot loop of a lattice: ∫φᵢ ∂V/∂z for four sites at a time.
//!
//! A form is linear, so its coefficients are taken once, however many entries it reads.
//! Parity gives a pair of nodes for the price of one.

use super::placed::Placed;
use crate::contract::{MAX_STAGES, Method, Term};
use crate::number::{Arr, HiLo, Isa, LANES, Lanes, Lanewise, Len, Packed, Ring, dispatch};
use crate::operator::Quadratic;
use crate::rows::{Layout, over_columns, read_column, write_column};
use crate::sweeps::general::Frame;
use crate::tables::{Modal, Pair};

/// The vectors of sites whose forces are added together, slot by slot. Neighbouring slots overlap,
/// and a load that follows a store to part of its entries stalls.
const BATCH: usize = 8;

type Vector<S> = Lanes<f64, S>;
/// One vector for each form.
type Forms<S, K> = Arr<<K as Term>::Forms, Vector<S>>;
/// One vector for each basis function.
type Column<S> = [Vector<S>; MAX_STAGES];
type Columns<S, K> = Arr<<K as Term>::Forms, Column<S>>;

/// Adds an operator's share of ∫φᵢ f(u) to the residual.
pub fn add_operator_forces(term: &Quadratic, frame: &mut Frame<'_>) {
    let (layout, len) = (frame.layout, term.operator.len());
    let (means, room) = frame.room.split_at_mut(layout.len());
    over_columns!(
        layout,
        term.source..term.source + len,
        |R, zero, columns| {
            let (gamma, mut means) = (layout.rows::<R>(frame.gamma, R), layout.rows(means, R));
            for at in columns {
                let (centre, slopes) = (zero.read(frame.middle, at), read_column(zero, &gamma, at));
                let column = integrals(
                    frame.tables.modal,
                    centre,
                    &slopes,
                    Some(zero.number(frame.h)),
                    R,
                );
                write_column(column, &mut means, at);
            }
        }
    );
    add_operator_products(term, layout, [means, frame.residual], room);
}

/// Adds an operator's share of f at each row of `points` to that of `out`.
pub fn add_operator_products(
    term: &Quadratic,
    layout: Layout,
    [points, out]: [&mut [f64]; 2],
    room: &mut [f64],
) {
    let stride = layout.stride.min(out.len());
    for (out, points) in out.chunks_mut(2 * stride).zip(points.chunks(2 * stride)) {
        let x = [0, points.len() - stride].map(|row| &points[row + term.source..]);
        let (first, second) = out.split_at_mut(stride);
        let out = [first, second].map(|row| row.get_mut(term.target..).unwrap_or_default());
        term.operator.add_products(term.slope, x, out, room);
    }
}

/// Adds a sum's share of ∫φᵢ f(u) to the residual.
pub fn add_forces<M: Method, K: Term>(term: &Placed, frame: &mut Frame<'_>) {
    let (time, h, tables) = (frame.middle_time(), frame.h, frame.tables);
    dispatch!(frame.layout.cpu, isa => {
        let r = M::Stages::N;
        let zero = Lanes::zero(isa);
        let gamma = frame.layout.rows::<MAX_STAGES>(frame.gamma, r);
        let mut out = frame.layout.rows::<MAX_STAGES>(frame.residual, r);
        let mut values = Arr::<M::Pairs, _>::filled([Forms::<_, K>::filled(zero); 2]);
        let (rows, nodes) = ((&gamma[..r], &mut out[..r]), (tables.pairs, time, h));
        over_sites::<_, K>(zero, term, rows, Some((frame.middle, h)), #[inline(always)] |c, z, _| {
            if K::QUADRATIC {
                without_nodes::<_, K>(tables.modal, r, zero, c, z)
            } else {
                over_nodes::<_, M, K>(nodes, zero, c, z, &mut values)
            }
        });
    });
}

/// Adds a sum's share of f at each of `R` rows of `points` to that of `out`. Returns its share of
/// H if there is one row.
pub fn add_slopes<K: Term, const R: usize>(
    term: &Placed,
    layout: Layout,
    times: &[f64],
    [points, out]: [&mut [f64]; 2],
) -> HiLo {
    let layout = Layout {
        stride: layout.stride.min(out.len()),
        ..layout
    };
    dispatch!(layout.cpu, isa => {
        let (zero, times) = (Lanes::zero(isa), &times[..R]);
        let (points, mut out) = (layout.rows::<R>(points, R), layout.rows::<R>(out, R));
        let mut energy = HiLo::new(zero, zero);
        over_sites::<_, K>(zero, term, (&points, &mut out), None, #[inline(always)] |c, z, width| {
            let mut forces = Columns::<_, K>::filled([zero; MAX_STAGES]);
            for row in 0..R {
                let (t, point) = (zero.number(times[row]), across::<_, K>(zero, z.1, row));
                gradient_into::<_, K>(c, t, &point, &mut forces, row);
                if const { R == 1 } {
                    let is_site = zero.of([0.0, 1.0, 2.0, 3.0]).below(zero.number(width as f64));
                    let share = K::energy(c, t, &point).or_else(is_site, zero);
                    energy = energy.plus(HiLo::new(share, zero));
                }
            }
            forces
        });
        (0..LANES).fold(HiLo::ZERO, |sum, lane| sum.plus(energy.lane(lane)))
    })
}

/// Each form's entry in one `row`.
#[inline(always)]
fn across<S: Isa, K: Term>(zero: Vector<S>, columns: &[Column<S>], row: usize) -> Forms<S, K> {
    let mut z = Forms::<S, K>::filled(zero);
    for form in 0..K::Forms::N {
        z[form] = columns[form][row];
    }
    z
}

#[inline(always)]
fn gradient_into<S: Isa, K: Term>(
    c: &[Vector<S>],
    t: Vector<S>,
    z: &[Vector<S>],
    columns: &mut [Column<S>],
    row: usize,
) {
    let mut force = Forms::<S, K>::filled(t.number(0.0));
    K::gradient(c, t, z, &mut force);
    for form in 0..K::Forms::N {
        columns[form][row] = force[form];
    }
}

/// For each four sites, takes the forms of the `rows`, and adds what `forces` makes of them to
/// `out`. With a `middle` and h, they come as its forms and h times theirs. `forces` also gets the
/// constants, and the number of lanes that are sites.
#[inline(always)]
fn over_sites<S: Isa, K: Term>(
    zero: Vector<S>,
    term: &Placed,
    (rows, out): (&[&mut [f64]], &mut [&mut [f64]]),
    middle: Option<(&[f64], f64)>,
    mut forces: impl FnMut(&[Vector<S>], (&[Vector<S>], &[Column<S>]), usize) -> Columns<S, K>,
) {
    let mut constants = Arr::<K::Constants, _>::filled(zero);
    for (wide, &constant) in constants.iter_mut().zip(&term.constants) {
        *wide = zero.number(constant);
    }
    let mut batch = [Columns::<S, K>::filled([zero; MAX_STAGES]); BATCH];
    for run in term.runs() {
        for first in run.sites.clone().step_by(BATCH * LANES) {
            let sites = first..run.sites.end.min(first + BATCH * LANES);
            let entries = |first: usize, stride: isize, site: usize| Entries {
                first: first.wrapping_add_signed((site - run.sites.start) as isize * stride),
                stride,
                width: LANES.min(sites.end - site),
            };
            for (site, results) in sites.clone().step_by(LANES).zip(&mut batch) {
                let per_site = constants[term.constants.len()..].iter_mut();
                for (wide, values) in per_site.zip(&term.site_values) {
                    *wide = entries(run.sites.start, 1, site).read(zero, values);
                }
                let mut centres = Forms::<S, K>::filled(zero);
                let mut columns = Columns::<S, K>::filled([zero; MAX_STAGES]);
                for form in 0..K::Forms::N {
                    for at in term.forms[form].clone() {
                        let (slot, centre) = (term.slots[at], &mut centres[form]);
                        let entries = entries(run.starts[at], slot.stride, site);
                        let mut factor = zero.number(slot.coefficient);
                        if let Some((middle, h)) = middle {
                            *centre = entries.read(zero, middle).mul_add(factor, *centre);
                            factor = zero.number(slot.coefficient * h);
                        }
                        entries.add_column(rows, factor, &mut columns[form]);
                    }
                }
                *results = forces(
                    &constants,
                    (&centres, &columns),
                    LANES.min(sites.end - site),
                );
            }
            for form in 0..K::Forms::N {
                for at in term.forms[form].clone() {
                    let slot = term.slots[at];
                    let factor = zero.number(-slot.to_conjugate.signum() as f64 * slot.coefficient);
                    let start = run.starts[at].wrapping_add_signed(slot.to_conjugate);
                    for (site, results) in sites.clone().step_by(LANES).zip(&batch) {
                        entries(start, slot.stride, site).add_to_rows(&results[form], factor, out);
                    }
                }
            }
        }
    }
}

/// ∫φᵢ ∂V/∂z by the nodes around the time `t`. Three short loops overlap better than one long one.
#[inline(always)]
fn over_nodes<S: Isa, M: Method, K: Term>(
    (pairs, t, h): (&[Pair], f64, f64),
    zero: Vector<S>,
    constants: &[Vector<S>],
    (centres, slopes): (&[Vector<S>], &[Column<S>]),
    values: &mut [[Forms<S, K>; 2]],
) -> Columns<S, K> {
    for form in 0..K::Forms::N {
        for (pair, [right, left]) in pairs.iter().zip(&mut *values) {
            // χⱼ is odd for even j.
            let mut parts = [slopes[form][0] * zero.number(pair.trial[0]), centres[form]];
            for j in 1..M::Stages::N {
                parts[j % 2] = slopes[form][j].mul_add(zero.number(pair.trial[j]), parts[j % 2]);
            }
            (right[form], left[form]) = (parts[1] + parts[0], parts[1] - parts[0]);
        }
    }
    for (pair, sides) in pairs.iter().zip(&mut *values) {
        for side in 0..2 {
            let time = zero.number(t + [h, -h][side] * pair.offset);
            let mut force = Forms::<S, K>::filled(zero);
            K::gradient(constants, time, &sides[side], &mut force);
            sides[side] = force;
        }
    }
    let mut integrals = Columns::<S, K>::filled([zero; MAX_STAGES]);
    for (form, sums) in integrals.iter_mut().enumerate() {
        for (pair, [right, left]) in pairs.iter().zip(&*values) {
            let parts = [right[form] + left[form], right[form] - left[form]];
            for i in 0..M::Stages::N {
                sums[i] = parts[i % 2].mul_add(zero.number(pair.test[i]), sums[i]);
            }
        }
    }
    integrals
}

/// The same for a quadratic V, whose gradient commutes with the integral.
#[inline(always)]
fn without_nodes<S: Isa, K: Term>(
    modal: &Modal,
    r: usize,
    zero: Vector<S>,
    constants: &[Vector<S>],
    (centres, slopes): (&[Vector<S>], &[Column<S>]),
) -> Columns<S, K> {
    let mut columns = Columns::<S, K>::filled([zero; MAX_STAGES]);
    for form in 0..K::Forms::N {
        columns[form] = integrals(modal, centres[form], &slopes[form], None, r);
    }
    for i in 0..r {
        let z = across::<S, K>(zero, &columns, i);
        gradient_into::<S, K>(constants, zero, &z, &mut columns, i);
    }
    columns
}

/// ∫φᵢu for i < r, where u = `centre` + Σ χⱼ `slopes[j]`, with the slopes times `h` if given.
#[inline(always)]
pub fn integrals<V: Packed, const LEN: usize>(
    modal: &Modal,
    centre: V,
    slopes: &[V; LEN],
    h: Option<V>,
    r: usize,
) -> [V; LEN] {
    let mut sums = [centre.number(0.0); LEN];
    for j in 0..r {
        // Only functions of opposite parity meet in ∫φᵢχⱼ.
        for i in 0..r {
            let entry = centre.number(modal.skew[i][j]);
            match (i + j) % 2 {
                1 if j < 2 => sums[i] = slopes[j] * entry,
                1 => sums[i] = slopes[j].mul_add(entry, sums[i]),
                _ => {}
            }
        }
    }
    for i in 0..r {
        if let Some(h) = h {
            sums[i] = sums[i] * h;
        }
        if i % 2 == 0 {
            sums[i] = centre.mul_add(centre.number(modal.mean[i]), sums[i]);
        }
    }
    sums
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
        let along = lane.min(self.width - 1) as isize;
        self.first.wrapping_add_signed(along * self.stride)
    }

    #[inline(always)]
    fn read<V: Packed>(self, like: V, values: &[f64]) -> V {
        if self.are_contiguous() {
            return like.read(values, self.first);
        }
        let lane = |lane| values[self.at(lane)];
        like.of([lane(0), lane(1), lane(2), lane(3)])
    }

    /// Adds `factor` times these entries of `rows` to `column`.
    #[inline(always)]
    fn add_column<V: Packed>(self, rows: &[&mut [f64]], factor: V, column: &mut [V]) {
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
    fn add_to_rows<V: Packed>(self, column: &[V], factor: V, rows: &mut [&mut [f64]]) {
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
