//! One sum over sites, with its indices resolved and checked.

use alloc::vec::Vec;
use core::ops::Range;

use super::model::{Array, Curvature, MAX_SIZE, Model};
use crate::Error;
use crate::contract::{Index, Method, SiteValue, Sum, Term};
use crate::number::{Arr, Double, Len, Times};
use crate::solve::Frame;

/// An entry of the state that a form reads.
#[derive(Clone, Copy)]
pub struct Slot {
    pub coefficient: f64,
    /// How the entry moves from one site to the next.
    pub stride: isize,
    /// From the entry to the component of f that it drives.
    pub to_conjugate: isize,
}

/// A stretch of sites on which no index wraps around.
#[derive(Clone)]
pub struct Run {
    pub sites: Range<usize>,
    /// Each slot's entry at the first of them.
    pub starts: Vec<usize>,
}

type Visitor<'a> = dyn FnMut(usize, usize, f64) + 'a;

/// The sum, with its compiled loops.
#[derive(Clone)]
pub struct Placed {
    pub constants: Vec<f64>,
    /// Each site value at every site.
    pub site_values: Vec<Vec<f64>>,
    pub slots: Vec<Slot>,
    /// Each form's slots.
    pub forms: Vec<Range<usize>>,
    pub runs: Vec<Run>,
    pub is_quadratic: bool,
    add_forces: fn(&Self, &Frame<'_>, &[f64], &[f64], &mut [f64]),
    energy: fn(&Self, f64, &[f64]) -> Double,
    hessian: fn(&Self, Curvature<'_>, &mut Visitor<'_>),
}

impl Placed {
    pub fn new<M: Method, K: Term>(model: &Model, sum: &Sum<'_>) -> Result<Self, Error> {
        let mut placed = Self {
            constants: sum.constants.to_vec(),
            site_values: Vec::new(),
            slots: Vec::new(),
            forms: Vec::new(),
            runs: Vec::new(),
            is_quadratic: K::QUADRATIC,
            add_forces: super::forces::add_forces::<M, K>,
            energy: energy::<K>,
            hessian: hessian::<K>,
        };
        placed.resolve(model, sum)?;
        Ok(placed)
    }

    fn resolve(&mut self, model: &Model, sum: &Sum<'_>) -> Result<(), Error> {
        let sites = sum.range.end.saturating_sub(sum.range.start).max(0);
        Error::unless_within("the number of sites in a sum", sites as f64, MAX_SIZE)?;
        let reads: Vec<(f64, Index)> = sum.forms.concat();
        for &value in sum
            .constants
            .iter()
            .chain(reads.iter().map(|(coefficient, _)| coefficient))
        {
            Error::unless(
                value.is_finite(),
                "H",
                value,
                "finite in every coefficient at these params",
            )?;
        }
        for form in sum.forms {
            let start = self.forms.last().map_or(0, |form| form.end);
            self.forms.push(start..start + form.len());
        }
        let half = (model.len() / 2) as isize;
        self.slots.extend(reads.iter().map(|&(coefficient, index)| {
            let to_conjugate = if index.array < model.arrays.len() / 2 {
                half
            } else {
                -half
            };
            Slot {
                coefficient,
                stride: index.stride as isize,
                to_conjugate,
            }
        }));

        let mut i = sum.range.start;
        while i < sum.range.end {
            let starts = reads
                .iter()
                .map(|(_, index)| locate(index, &model.arrays, i))
                .collect::<Result<_, _>>()?;
            let len = reads
                .iter()
                .map(|(_, index)| until_wrap(index, i))
                .fold(sum.range.end - i, i128::min);
            reads
                .iter()
                .try_for_each(|(_, index)| locate(index, &model.arrays, i + len - 1).map(drop))?;
            let first = (i - sum.range.start) as usize;
            self.runs.push(Run {
                sites: first..first + len as usize,
                starts,
            });
            i += len;
        }
        for value in sum.site_values {
            let at_site = |i: i128| match value {
                SiteValue::Site => Ok(i as f64),
                SiteValue::Param(index) => {
                    locate(index, &model.site_params, i).map(|at| model.site_values[at])
                }
            };
            self.site_values
                .push(sum.range.clone().map(at_site).collect::<Result<_, _>>()?);
        }
        Ok(())
    }

    pub fn reads_momenta(&self) -> bool {
        self.slots.iter().any(|slot| slot.to_conjugate < 0)
    }

    /// Adds this sum's share of ∫φᵢ f(u) to `out`.
    pub fn add_forces(&self, frame: &Frame<'_>, middle: &[f64], gamma: &[f64], out: &mut [f64]) {
        (self.add_forces)(self, frame, middle, gamma, out);
    }

    pub fn energy(&self, t: f64, y: &[f64]) -> Double {
        (self.energy)(self, t, y)
    }

    /// Visits this sum's share of the Hessian of H, by row and column.
    pub fn hessian(&self, curvature: Curvature<'_>, visit: &mut Visitor<'_>) {
        (self.hessian)(self, curvature, visit);
    }

    /// Calls `visit` at each site with the constants, the forms of `y` if there is one, and a
    /// function that gives each slot's entry.
    #[inline(always)]
    fn each_site<K: Term>(
        &self,
        y: Option<&[f64]>,
        mut visit: impl FnMut(&[f64], &[f64], &dyn Fn(usize) -> usize),
    ) {
        let (mut c, mut z) = (
            Arr::<K::Constants, f64>::default(),
            Arr::<K::Forms, f64>::default(),
        );
        c[..self.constants.len()].copy_from_slice(&self.constants);
        for run in &self.runs {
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

fn energy<K: Term>(term: &Placed, t: f64, y: &[f64]) -> Double {
    let mut sum = Double::ZERO;
    term.each_site::<K>(Some(y), |c, z, _| sum = sum.plus(K::energy(c, t, z).into()));
    sum
}

fn hessian<K: Term>(term: &Placed, curvature: Curvature<'_>, visit: &mut Visitor<'_>) {
    let y = if let Curvature::At(_, y) = curvature {
        Some(y)
    } else {
        None
    };
    term.each_site::<K>(y, |c, z, entry| {
        let mut local = Arr::<Times<K::Forms, K::Forms>, f64>::default();
        match curvature {
            Curvature::At(t, _) => K::hessian(c, t, z, &mut local),
            Curvature::Pattern if !K::QUADRATIC => local.fill(1.0),
            _ => K::stiffness(c, &mut local),
        }
        for (at, &value) in local.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            for row in term.forms[at / K::Forms::N].clone() {
                for column in term.forms[at % K::Forms::N].clone() {
                    visit(
                        entry(row),
                        entry(column),
                        value * term.slots[row].coefficient * term.slots[column].coefficient,
                    );
                }
            }
        }
    });
}

/// The entry of its array that `index` names at site `i`.
fn entry_at(index: &Index, i: i128) -> i128 {
    let entry = index.stride.saturating_mul(i).saturating_add(index.offset);
    index
        .modulus
        .map_or(entry, |modulus| entry.rem_euclid(modulus))
}

/// The same entry among all `arrays`, if it exists.
fn locate(index: &Index, arrays: &[Array], i: i128) -> Result<usize, Error> {
    let Array { name, span } = &arrays[index.array];
    let modulus = index.modulus.unwrap_or(1);
    Error::unless(
        modulus > 0,
        name,
        modulus as f64,
        "indexed with a positive period",
    )?;
    match entry_at(index, i) {
        entry if (0..span.len() as i128).contains(&entry) => Ok(span.start + entry as usize),
        entry => Err(Error::IndexOutOfRange {
            array: name,
            index: entry,
            len: span.len(),
        }),
    }
}

/// The sites from `i` on before `index` wraps around.
fn until_wrap(index: &Index, i: i128) -> i128 {
    match (index.modulus, index.stride) {
        (None, _) | (_, 0) => i128::MAX,
        (Some(modulus), stride @ 1..) => (modulus - 1 - entry_at(index, i)) / stride + 1,
        (Some(_), stride) => entry_at(index, i) / -stride + 1,
    }
}
