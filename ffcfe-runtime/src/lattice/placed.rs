//! One sum over sites, with its indices resolved and checked.

use alloc::vec::Vec;
use core::ops::Range;

use crate::basics::pieces::{Pieces, SHORTEST_PIECE};
use crate::contract::Term;
use crate::number::{Cpu, LANES, Len, Packed, WideFloat};
use crate::system::range::{Kernel, may_be_wrong, recompute_wide};

/// An entry of the state that a form reads.
#[derive(Clone, Copy)]
pub struct Slot {
    pub coefficient: f64,
    /// How the entry moves from one site to the next.
    pub stride: isize,
    /// From the entry to the component of f that it drives.
    pub to_conjugate: isize,
}

impl Slot {
    /// What the form's gradient adds to that component.
    #[inline(always)]
    pub fn drive(self) -> f64 {
        -self.to_conjugate.signum() as f64 * self.coefficient
    }
}

/// A number that changes from site to site.
#[derive(Clone, Default)]
pub struct Varying {
    /// Empty if the number is the entry itself, as an `isize`.
    pub table: Vec<f64>,
    pub stride: isize,
}

impl Varying {
    #[inline(always)]
    pub fn values(&self) -> VaryingView<'_> {
        VaryingView {
            table: &self.table,
            stride: self.stride,
        }
    }
}

/// A copy of a [`Varying`] that can stay in registers.
#[derive(Clone, Copy, Default)]
pub struct VaryingView<'a> {
    table: &'a [f64],
    pub stride: isize,
}

impl VaryingView<'_> {
    #[inline(always)]
    pub fn at(&self, entry: usize) -> f64 {
        match self.table.get(entry) {
            Some(&value) => value,
            None => entry as isize as f64,
        }
    }
}

/// A stretch of sites on which every entry moves by its stride.
pub struct Run<'a> {
    pub len: usize,
    /// Each slot's entry at the first of them, and then each site value's.
    pub starts: &'a [usize],
}

/// The entry that is `along` strides from the `start`.
#[inline(always)]
pub fn moved(start: usize, stride: isize, along: usize) -> usize {
    start.wrapping_add_signed(stride.wrapping_mul(along as isize))
}

/// Its memory grows with the runs, and not with their sites.
#[derive(Clone, Default)]
pub struct PlacedSum {
    pub constants: Vec<f64>,
    pub wide_constants: Vec<WideFloat>,
    /// Whether every site is worked out in those.
    pub is_wide: bool,
    pub site_values: Vec<Varying>,
    pub slots: Vec<Slot>,
    pub reads_momenta: bool,
    /// Each form's slots.
    pub forms: Vec<Range<usize>>,
    /// The values of all outer indices; 0 if the sum is not nested.
    pub(super) rows: u64,
    pub(super) sites: u64,
    pub(super) lengths: Vec<usize>,
    pub(super) starts: Vec<usize>,
}

impl PlacedSum {
    #[inline(always)]
    pub fn runs<K: Term>(&self) -> impl Iterator<Item = Run<'_>> {
        let width = K::Slots::N + K::SiteValues::N;
        let mut rest = &self.starts[..];
        self.lengths.iter().map(move |&len| Run {
            len,
            starts: rest.split_off(..width).expect("each run has its starts"),
        })
    }

    pub fn all_sites(&self) -> Range<usize> {
        0..self.sites.try_into().unwrap_or(usize::MAX)
    }

    /// The division of its sites. Each piece adds to a copy of the slopes, which must cost little beside its sites.
    pub fn pieces(&self, cpu: Cpu) -> Pieces {
        let coordinates = self
            .slots
            .first()
            .map_or(0, |slot| slot.to_conjugate.unsigned_abs());
        Pieces::no_shorter_than(
            SHORTEST_PIECE.max(16 * coordinates),
            cpu,
            self.all_sites().end,
        )
    }

    /// Whether its sites would fill vectors badly, as bonds and pairs do.
    pub fn is_scattered(&self) -> bool {
        let are_short = self.sites < (LANES * self.lengths.len()) as u64;
        self.rows > 0 && (are_short || self.slots.iter().any(|slot| slot.stride == 0))
    }

    /// Whether its Hessian would outgrow a state of length `len`, as that of all pairs does.
    pub fn is_crowded(&self, len: usize) -> bool {
        self.rows > 0 && self.sites > 4 * (len + self.lengths.len()) as u64
    }

    /// Recomputes what a `kernel` of the constants `c` has written to `out`, if that may be wrong.
    #[inline(always)]
    pub fn recompute_if_wrong<K: Term, O: Len, V: Packed>(
        &self,
        kernel: Kernel<WideFloat>,
        (c, t, z): (&[V], V, &[V]),
        out: &mut [V],
    ) {
        if may_be_wrong(self.is_wide, K::HAS_TAILS, &out[..O::N]) {
            let own = &c[K::Constants::N - K::SiteValues::N..];
            recompute_wide::<K::Constants, K::SiteValues, K::Forms, O, V>(
                kernel,
                &self.wide_constants,
                (own, t, z),
                out,
            );
        }
    }

    /// Writes ∂V/∂z.
    #[inline(always)]
    pub fn gradient<K: Term, V: Packed>(&self, c: &[V], t: V, z: &[V], out: &mut [V]) {
        K::gradient(c, t, z, out);
        self.recompute_if_wrong::<K, K::Forms, V>(K::gradient, (c, t, z), out);
    }
}
