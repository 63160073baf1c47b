//! The hot loop of a lattice: ∫φᵢ ∂V/∂z for four sites at a time.
//!
//! A form is linear, so its coefficients are taken once, however many entries it reads.
//! Parity gives a pair of nodes for the price of one.

use super::placed::{Placed, Slot};
use crate::contract::{MAX_STAGES, Method, Term};
use crate::number::{Arr, Isa, LANES, Lanes, Len, Packed, Ring, dispatch};
use crate::sweeps::general::Frame;
use crate::tables::Modal;

/// The vectors of sites whose forces are added together, slot by slot. Neighbouring slots overlap,
/// and a load that follows a store to part of its entries stalls.
const BATCH: usize = 8;

type Vector<S> = Lanes<f64, S>;
/// One vector for each form.
type Forms<S, K> = Arr<<K as Term>::Forms, Vector<S>>;
/// One vector for each basis function.
type Column<S> = [Vector<S>; MAX_STAGES];

/// Adds the sum's share of ∫φᵢ f(u) to `out`.
pub fn add_forces<M: Method, K: Term>(
    term: &Placed,
    frame: &Frame<'_>,
    middle: &[f64],
    gamma: &[f64],
    out: &mut [f64],
) {
    dispatch!(frame.layout.cpu, isa => over_sites::<_, M, K>(isa, term, frame, middle, gamma, out));
}

#[inline(always)]
fn over_sites<S: Isa, M: Method, K: Term>(
    isa: S,
    term: &Placed,
    frame: &Frame<'_>,
    middle: &[f64],
    gamma: &[f64],
    out: &mut [f64],
) {
    let zero = Lanes::zero(isa);
    let (gamma, mut out) = (
        frame.layout.first_rows::<MAX_STAGES>(gamma, M::Stages::N),
        frame.layout.first_rows_mut::<MAX_STAGES>(out, M::Stages::N),
    );
    let mut constants = Arr::<K::Constants, _>::filled(zero);
    for (wide, &constant) in constants.iter_mut().zip(&term.constants) {
        *wide = Lanes::splat(isa, constant);
    }
    let mut values = Arr::<M::Pairs, _>::filled([Forms::<S, K>::filled(zero); 2]);
    let mut batch = [Arr::<K::Forms, _>::filled([zero; MAX_STAGES]); BATCH];
    for run in term.runs() {
        for first in run.sites.clone().step_by(BATCH * LANES) {
            let sites = first..run.sites.end.min(first + BATCH * LANES);
            let spread = |slot: usize, site: usize, shift: isize| {
                let Slot { stride, .. } = term.slots[slot];
                let first = run.starts[slot]
                    .wrapping_add_signed((site - run.sites.start) as isize * stride + shift);
                Spread {
                    first,
                    stride,
                    width: LANES.min(sites.end - site),
                }
            };

            for (site, integrals) in sites.clone().step_by(LANES).zip(&mut batch) {
                for (wide, values) in constants[term.constants.len()..]
                    .iter_mut()
                    .zip(&term.site_values)
                {
                    *wide = Spread {
                        first: site,
                        stride: 1,
                        width: LANES.min(sites.end - site),
                    }
                    .read(isa, values);
                }
                let (mut centres, mut slopes) = (
                    Forms::<S, K>::filled(zero),
                    Arr::<K::Forms, _>::filled([zero; MAX_STAGES]),
                );
                for form in 0..K::Forms::N {
                    for slot in term.forms[form].clone() {
                        let (spread, coefficient) =
                            (spread(slot, site, 0), term.slots[slot].coefficient);
                        centres[form] = spread
                            .read(isa, middle)
                            .mul_add(Lanes::splat(isa, coefficient), centres[form]);
                        spread.add_column::<S, M::Stages>(
                            isa,
                            &gamma,
                            Lanes::splat(isa, coefficient * frame.h),
                            &mut slopes[form],
                        );
                    }
                }
                *integrals = if K::QUADRATIC {
                    without_nodes::<S, M::Stages, K>(isa, frame, &constants, (&centres, &slopes))
                } else {
                    over_nodes::<S, M, K>(isa, frame, &constants, (&centres, &slopes), &mut values)
                };
            }

            for form in 0..K::Forms::N {
                for slot in term.forms[form].clone() {
                    let Slot {
                        coefficient,
                        to_conjugate,
                        ..
                    } = term.slots[slot];
                    let factor = Lanes::splat(
                        isa,
                        if to_conjugate > 0 {
                            -coefficient
                        } else {
                            coefficient
                        },
                    );
                    for (site, integrals) in sites.clone().step_by(LANES).zip(&batch) {
                        spread(slot, site, to_conjugate).add_to_rows::<S, M::Stages>(
                            isa,
                            &integrals[form],
                            factor,
                            &mut out,
                        );
                    }
                }
            }
        }
    }
}

/// ∫φᵢ ∂V/∂z by the nodes. Three short loops overlap better than one long one.
#[inline(always)]
fn over_nodes<S: Isa, M: Method, K: Term>(
    isa: S,
    frame: &Frame<'_>,
    constants: &[Vector<S>],
    (centres, slopes): (&[Vector<S>], &[Column<S>]),
    values: &mut [[Forms<S, K>; 2]],
) -> Arr<K::Forms, Column<S>> {
    let (zero, pairs) = (Lanes::zero(isa), frame.tables.pairs);
    for form in 0..K::Forms::N {
        for (pair, [right, left]) in pairs.iter().zip(&mut *values) {
            // χⱼ is odd for even j.
            let mut parts = [
                slopes[form][0] * Lanes::splat(isa, pair.trial[0]),
                centres[form],
            ];
            for j in 1..M::Stages::N {
                parts[j % 2] =
                    slopes[form][j].mul_add(Lanes::splat(isa, pair.trial[j]), parts[j % 2]);
            }
            (right[form], left[form]) = (parts[1] + parts[0], parts[1] - parts[0]);
        }
    }
    for (pair, [right, left]) in pairs.iter().zip(&mut *values) {
        let (t, offset, [mut right_force, mut left_force]) = (
            frame.middle_time(),
            frame.h * pair.offset,
            [Forms::<S, K>::filled(zero); 2],
        );
        K::gradient(
            constants,
            Lanes::splat(isa, t + offset),
            right,
            &mut right_force,
        );
        K::gradient(
            constants,
            Lanes::splat(isa, t - offset),
            left,
            &mut left_force,
        );
        (*right, *left) = (right_force, left_force);
    }
    let mut integrals = Arr::<K::Forms, _>::filled([zero; MAX_STAGES]);
    for form in 0..K::Forms::N {
        for (pair, [right, left]) in pairs.iter().zip(&*values) {
            let parts = [right[form] + left[form], right[form] - left[form]];
            for i in 0..M::Stages::N {
                integrals[form][i] =
                    parts[i % 2].mul_add(Lanes::splat(isa, pair.test[i]), integrals[form][i]);
            }
        }
    }
    integrals
}

/// The same for a quadratic V, whose gradient commutes with the integral.
#[inline(always)]
fn without_nodes<S: Isa, R: Len, K: Term>(
    isa: S,
    frame: &Frame<'_>,
    constants: &[Vector<S>],
    (centres, slopes): (&[Vector<S>], &[Column<S>]),
) -> Arr<K::Forms, Column<S>> {
    let zero = Lanes::zero(isa);
    let mut columns = Arr::<K::Forms, _>::filled([zero; MAX_STAGES]);
    for form in 0..K::Forms::N {
        columns[form] = integrals(
            isa,
            frame.tables.modal,
            centres[form],
            &slopes[form],
            None,
            R::N,
        );
    }
    for i in 0..R::N {
        let [mut z, mut force] = [Forms::<S, K>::filled(zero); 2];
        for form in 0..K::Forms::N {
            z[form] = columns[form][i];
        }
        K::gradient(constants, zero, &z, &mut force);
        for form in 0..K::Forms::N {
            columns[form][i] = force[form];
        }
    }
    columns
}

/// ∫φᵢu for i < r, where u = `centre` + Σ χⱼ `slopes[j]`, with the slopes times `h` if given.
#[inline(always)]
pub fn integrals<S: Isa, V: Packed<S>, const LEN: usize>(
    isa: S,
    modal: &Modal,
    centre: V,
    slopes: &[V; LEN],
    h: Option<V>,
    r: usize,
) -> [V; LEN] {
    let mut sums = [V::broadcast(isa, 0.0); LEN];
    for j in 0..r {
        // Only functions of opposite parity meet in ∫φᵢχⱼ.
        for i in 0..r {
            if (i + j) % 2 == 1 {
                let entry = V::broadcast(isa, modal.skew[i][j]);
                sums[i] = if j < 2 {
                    slopes[j] * entry
                } else {
                    slopes[j].mul_add(entry, sums[i])
                };
            }
        }
    }
    for i in 0..r {
        if let Some(h) = h {
            sums[i] = sums[i] * h;
        }
        if i % 2 == 0 {
            sums[i] = centre.mul_add(V::broadcast(isa, modal.mean[i]), sums[i]);
        }
    }
    sums
}

/// The entries of up to four neighbouring sites.
#[derive(Clone, Copy)]
struct Spread {
    first: usize,
    stride: isize,
    width: usize,
}

impl Spread {
    #[inline(always)]
    fn is_contiguous(self) -> bool {
        self.stride == 1 && self.width == LANES
    }

    /// Lanes past the last site repeat it.
    #[inline(always)]
    fn entry(self, lane: usize) -> usize {
        self.first
            .wrapping_add_signed(lane.min(self.width - 1) as isize * self.stride)
    }

    #[inline(always)]
    fn read<S: Isa>(self, isa: S, values: &[f64]) -> Vector<S> {
        if self.is_contiguous() {
            Packed::read(isa, values, self.first)
        } else {
            Packed::from_fn(isa, |lane| values[self.entry(lane)])
        }
    }

    /// Adds `factor` times these entries of `rows` to `column`.
    #[inline(always)]
    fn add_column<S: Isa, R: Len>(
        self,
        isa: S,
        rows: &[&[f64]],
        factor: Vector<S>,
        column: &mut Column<S>,
    ) {
        // The same loop twice, so that the test is made once and not for each row.
        if self.is_contiguous() {
            for j in 0..R::N {
                column[j] = Vector::read(isa, rows[j], self.first).mul_add(factor, column[j]);
            }
        } else {
            for j in 0..R::N {
                column[j] = self.read(isa, rows[j]).mul_add(factor, column[j]);
            }
        }
    }

    /// Adds `factor` times `column` to these entries of `rows`.
    #[inline(always)]
    fn add_to_rows<S: Isa, R: Len>(
        self,
        isa: S,
        column: &Column<S>,
        factor: Vector<S>,
        rows: &mut [&mut [f64]],
    ) {
        if self.is_contiguous() {
            for i in 0..R::N {
                column[i]
                    .mul_add(factor, Packed::read(isa, rows[i], self.first))
                    .write(rows[i], self.first);
            }
        } else {
            for i in 0..R::N {
                for (lane, product) in (column[i] * factor)
                    .packet()
                    .0
                    .into_iter()
                    .enumerate()
                    .take(self.width)
                {
                    rows[i][self.entry(lane)] += product;
                }
            }
        }
    }
}
