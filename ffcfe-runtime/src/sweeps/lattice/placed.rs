//! One sum over sites, with its indices resolved and checked.

use alloc::vec::Vec;
use core::ops::Range;

use super::arrays::{Array, MAX_SIZE, locate, total, until_wrap};
use crate::Error;
use crate::contract::{SiteValue, Sum, Term};
use crate::fields::range::{Kernel, are_finite, redo};
use crate::number::{Arr, Len, Packed, Vast};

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

/// A stretch of sites on which no index wraps around.
pub struct Run<'a> {
    pub sites: Range<usize>,
    /// Each slot's entry at the first of them.
    pub starts: &'a [usize],
}

#[derive(Clone, Default)]
pub struct Placed {
    pub constants: Vec<f64>,
    pub vast: Vec<Vast>,
    /// Whether every site is worked out in those.
    pub is_extreme: bool,
    /// Each site value at every site.
    pub site_values: Vec<Vec<f64>>,
    pub slots: Vec<Slot>,
    /// Each form's slots.
    pub forms: Vec<Range<usize>>,
    runs: Vec<Range<usize>>,
    starts: Vec<usize>,
}

impl Placed {
    /// Overwrites all, in the memory that it has.
    pub fn place(&mut self, sum: &Sum<'_>, arrays: &[Array]) -> Result<(), Error> {
        let sites = sum.range.end.saturating_sub(sum.range.start).max(0);
        Error::unless_within("the number of sites in a sum", sites as f64, MAX_SIZE)?;
        let reads = || sum.forms.iter().copied().flatten();
        self.vast.clear();
        self.vast.extend(sum.constants);
        self.constants.clear();
        for &constant in sum.constants {
            self.constants
                .push(Error::unless_coefficient(constant, false)?);
        }
        reads().try_for_each(|&(coefficient, _)| {
            Error::unless_coefficient(coefficient, true).map(drop)
        })?;
        self.forms.clear();
        for form in sum.forms {
            let start = self.forms.last().map_or(0, |form| form.end);
            self.forms.push(start..start + form.len());
        }
        let half = (total(arrays) / 2) as isize;
        self.slots.clear();
        self.slots.extend(reads().map(|&(coefficient, index)| Slot {
            coefficient: coefficient.to_f64(),
            stride: index.stride as isize,
            to_conjugate: if index.array < arrays.len() / 2 {
                half
            } else {
                -half
            },
        }));

        self.runs.clear();
        self.starts.clear();
        let mut i = sum.range.start;
        while i < sum.range.end {
            let mut len = sum.range.end - i;
            for (_, index) in reads() {
                self.starts.push(locate(index, arrays, i)?);
                len = len.min(until_wrap(index, i));
            }
            reads().try_for_each(|(_, index)| locate(index, arrays, i + len - 1).map(drop))?;
            let first = (i - sum.range.start) as usize;
            self.runs.push(first..first + len as usize);
            i += len;
        }
        Ok(())
    }

    /// Looks up the site values, in the per-site `params` with their `values` end to end.
    pub fn look_up(
        &mut self,
        sum: &Sum<'_>,
        params: &[Array],
        values: &[f64],
    ) -> Result<(), Error> {
        self.site_values
            .resize_with(sum.site_values.len(), Vec::new);
        for (at_sites, value) in self.site_values.iter_mut().zip(sum.site_values) {
            at_sites.clear();
            for i in sum.range.clone() {
                at_sites.push(match value {
                    SiteValue::Site => i as f64,
                    SiteValue::Param(index) => values[locate(index, params, i)?],
                });
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn runs(&self) -> impl Iterator<Item = Run<'_>> {
        self.runs.iter().enumerate().map(|(k, sites)| Run {
            sites: sites.clone(),
            starts: &self.starts[k * self.slots.len()..],
        })
    }

    /// Redoes what a `kernel` of the constants `c` has written to `out`, if that may be wrong.
    #[inline(always)]
    pub fn mend<K: Term, O: Len, V: Packed>(
        &self,
        kernel: Kernel<Vast>,
        (c, t, z): (&[V], V, &[V]),
        out: &mut [V],
    ) {
        if self.is_extreme || K::HAS_TAILS && O::N > 0 && !are_finite(out) {
            let own = &c[K::Constants::N - K::SiteValues::N..];
            redo::<K::Constants, K::SiteValues, K::Forms, O, V>(
                kernel,
                &self.vast,
                (own, t, z),
                out,
            );
        }
    }

    /// Writes ∂V/∂z.
    #[inline(always)]
    pub fn gradient<K: Term, V: Packed>(&self, c: &[V], t: V, z: &[V], out: &mut [V]) {
        K::gradient(c, t, z, out);
        self.mend::<K, K::Forms, V>(K::gradient, (c, t, z), out);
    }

    pub fn reads_momenta(&self) -> bool {
        self.slots.iter().any(|slot| slot.to_conjugate < 0)
    }

    /// Calls `visit` at each site with the constants, the forms of `y` if there is one, and a
    /// function that gives each slot's entry.
    #[inline(always)]
    pub fn each_site<K: Term>(
        &self,
        y: Option<&[f64]>,
        mut visit: impl FnMut(&[f64], &[f64], &dyn Fn(usize) -> usize),
    ) {
        let (mut c, mut z) = (
            Arr::<K::Constants, f64>::default(),
            Arr::<K::Forms, f64>::default(),
        );
        c[..self.constants.len()].copy_from_slice(&self.constants);
        for run in self.runs() {
            for (along, site) in run.sites.clone().enumerate() {
                let entry = |slot: usize| {
                    run.starts[slot].wrapping_add_signed(along as isize * self.slots[slot].stride)
                };
                for (c, values) in c[self.constants.len()..].iter_mut().zip(&self.site_values) {
                    *c = values[site];
                }
                for (z, form) in z.iter_mut().zip(&self.forms) {
                    *z = y.map_or(0.0, |y| {
                        form.clone()
                            .map(|slot| self.slots[slot].coefficient * y[entry(slot)])
                            .sum()
                    });
                }
                visit(&c, &z, &entry);
            }
        }
    }
}
