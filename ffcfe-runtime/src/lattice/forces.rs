//! The hot loop of a lattice: ∫φᵢ ∂V/∂z for four sites at a time.
//!
//! A form is linear, so its coefficients are taken once, and the nodes are then visited in
//! registers. Parity gives a pair of nodes for the price of one.

use super::placed::{Placed, Slot};
use crate::contract::{MAX_STAGES, Term};
use crate::number::{Arr, Isa, LANES, Lanes, Len, Packed, Ring, dispatch};
use crate::solve::Frame;

type Vector<S> = Lanes<f64, S>;
/// One vector for each basis function.
type Column<S> = [Vector<S>; MAX_STAGES];

/// Adds the sum's share of ∫φᵢ f(u) to `out`.
pub fn add_forces<R: Len, K: Term>(
    term: &Placed,
    frame: &Frame<'_>,
    middle: &[f64],
    gamma: &[f64],
    out: &mut [f64],
) {
    dispatch!(frame.layout.cpu, isa => over_sites::<_, R, K>(isa, term, frame, middle, gamma, out));
}

#[inline(always)]
fn over_sites<S: Isa, R: Len, K: Term>(
    isa: S,
    term: &Placed,
    frame: &Frame<'_>,
    middle: &[f64],
    gamma: &[f64],
    out: &mut [f64],
) {
    let (zero, stride) = (Lanes::zero(isa), frame.layout.stride);
    let mut constants = Arr::<K::Constants, _>::filled(zero);
    for (wide, &constant) in constants.iter_mut().zip(&term.constants) {
        *wide = Lanes::splat(isa, constant);
    }
    for run in &term.runs {
        for site in run.sites.clone().step_by(LANES) {
            let (along, width) = (site - run.sites.start, LANES.min(run.sites.end - site));
            for (wide, values) in constants[term.constants.len()..]
                .iter_mut()
                .zip(&term.site_values)
            {
                *wide = Spread {
                    first: site,
                    stride: 1,
                    width,
                }
                .read(isa, values, 0);
            }

            let (mut centres, mut slopes) = (
                Arr::<K::Forms, _>::filled(zero),
                Arr::<K::Forms, _>::filled([zero; MAX_STAGES]),
            );
            for form in 0..K::Forms::N {
                for slot in term.forms[form].clone() {
                    let spread = Spread::of(&term.slots[slot], run.starts[slot], along, width);
                    let coefficient = Lanes::splat(isa, term.slots[slot].coefficient);
                    centres[form] = spread
                        .read(isa, middle, 0)
                        .mul_add(coefficient, centres[form]);
                    let coefficient = coefficient * Lanes::splat(isa, frame.h);
                    for j in 0..R::N {
                        slopes[form][j] = spread
                            .read(isa, gamma, j * stride)
                            .mul_add(coefficient, slopes[form][j]);
                    }
                }
            }

            let integrals = over_nodes::<S, R, K>(isa, frame, &constants, &centres, &slopes);

            for form in 0..K::Forms::N {
                for slot in term.forms[form].clone() {
                    let Slot {
                        coefficient,
                        to_conjugate,
                        ..
                    } = term.slots[slot];
                    let spread = Spread::of(
                        &term.slots[slot],
                        run.starts[slot].wrapping_add_signed(to_conjugate),
                        along,
                        width,
                    );
                    let factor = Lanes::splat(
                        isa,
                        if to_conjugate > 0 {
                            -coefficient
                        } else {
                            coefficient
                        },
                    );
                    for i in 0..R::N {
                        spread.add(isa, integrals[form][i], factor, out, i * stride);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn over_nodes<S: Isa, R: Len, K: Term>(
    isa: S,
    frame: &Frame<'_>,
    constants: &[Vector<S>],
    centres: &[Vector<S>],
    slopes: &[Column<S>],
) -> Arr<K::Forms, Column<S>> {
    let zero = Lanes::zero(isa);
    let mut integrals = Arr::<K::Forms, _>::filled([zero; MAX_STAGES]);
    for pair in frame.tables.pairs {
        let [mut right, mut left, mut right_force, mut left_force] =
            [Arr::<K::Forms, _>::filled(zero); 4];
        for form in 0..K::Forms::N {
            // χⱼ is odd for even j.
            let mut parts = [
                slopes[form][0] * Lanes::splat(isa, pair.trial[0]),
                centres[form],
            ];
            for j in 1..R::N {
                parts[j % 2] =
                    slopes[form][j].mul_add(Lanes::splat(isa, pair.trial[j]), parts[j % 2]);
            }
            (right[form], left[form]) = (parts[1] + parts[0], parts[1] - parts[0]);
        }
        let (t, offset) = (frame.middle_time(), frame.h * pair.offset);
        K::gradient(
            constants,
            Lanes::splat(isa, t + offset),
            &right,
            &mut right_force,
        );
        K::gradient(
            constants,
            Lanes::splat(isa, t - offset),
            &left,
            &mut left_force,
        );
        for form in 0..K::Forms::N {
            let parts = [
                right_force[form] + left_force[form],
                right_force[form] - left_force[form],
            ];
            for i in 0..R::N {
                integrals[form][i] =
                    parts[i % 2].mul_add(Lanes::splat(isa, pair.test[i]), integrals[form][i]);
            }
        }
    }
    integrals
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
    fn of(slot: &Slot, start: usize, along: usize, width: usize) -> Self {
        Self {
            first: start.wrapping_add_signed(along as isize * slot.stride),
            stride: slot.stride,
            width,
        }
    }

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
    fn read<S: Isa>(self, isa: S, values: &[f64], row: usize) -> Vector<S> {
        if self.is_contiguous() {
            Packed::read(isa, values, row + self.first)
        } else {
            Packed::from_fn(isa, |lane| values[row + self.entry(lane)])
        }
    }

    #[inline(always)]
    fn add<S: Isa>(self, isa: S, value: Vector<S>, factor: Vector<S>, out: &mut [f64], row: usize) {
        if self.is_contiguous() {
            value
                .mul_add(factor, Packed::read(isa, out, row + self.first))
                .write(out, row + self.first);
        } else {
            for (lane, product) in (value * factor).quad().0[..self.width].iter().enumerate() {
                out[row + self.entry(lane)] += product;
            }
        }
    }
}
