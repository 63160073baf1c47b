//! A lattice as its compiled description declares it, checked against its run-time sizes.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::arrays::{Array, Filled, append, total};
use super::placing::MAX_WHOLE;
use super::summed::{CompiledSum, Curvature, Visitor};
use crate::Error;
use crate::basics::Fingerprint;
use crate::contract::{Declare, Index, Lattice, Method, SumRow, Term, Values};
use crate::number::{HiLo, Len, WideFloat};
use crate::operator::{MAX_SIZE, Operator, Quadratic};

/// The arrays and terms of a lattice.
#[derive(Clone, Default)]
pub struct Model {
    /// The length of the state that was given.
    len: usize,
    pub(super) arrays: Vec<Array>,
    site_params: Filled<f64>,
    lists: Filled<usize>,
    /// A bit for each axis on which an index of the state has a period.
    pub(super) periodic_axes: u32,
    pub terms: Vec<CompiledSum>,
    pub quadratics: Vec<Quadratic>,
    /// The terms and the quadratics that have been declared so far.
    declared: (usize, usize),
    pub hash: Fingerprint,
    /// A hash of what decides the solvers' patterns.
    pub(super) shape: Fingerprint,
}

impl Declare<WideFloat> for Model {
    fn size(&mut self, name: &'static str, value: usize) -> Result<i128, Error> {
        self.whole(name, value, MAX_SIZE).map(|()| value as i128)
    }

    fn param(&mut self, name: &'static str, value: f64) -> Result<(), Error> {
        self.hash.numbers(&[value]);
        Error::unless_finite(name, value)
    }

    fn site_param(
        &mut self,
        name: &'static str,
        values: &[f64],
        shape: &[i128],
    ) -> Result<(), Error> {
        self.site_params.append(name, values, shape)?;
        values.iter().try_for_each(|&value| self.param(name, value))
    }

    fn list(&mut self, name: &'static str, values: &[usize], shape: &[i128]) -> Result<(), Error> {
        self.lists.append(name, values, shape)?;
        values
            .iter()
            .try_for_each(|&value| self.whole(name, value, MAX_WHOLE))
    }

    fn array(&mut self, name: &'static str, shape: &[i128]) -> Result<(), Error> {
        append(&mut self.arrays, name, shape).map(drop)
    }

    fn entry(&self, index: &Index<'_>) -> Result<i128, Error> {
        self.lists.get(index, 0).map(|entry| entry as i128)
    }

    fn term<M: Method, K: Term>(&mut self, numbers: &[WideFloat]) -> Result<(), Error> {
        self.check_arrays()?;
        if self.declared.0 == self.terms.len() {
            self.terms.push(CompiledSum::new::<M, K>());
        }
        self.declared.0 += 1;
        (self.terms[self.declared.0 - 1].placed).begin(
            numbers,
            K::SLOTS,
            K::SiteValues::N,
            self.len as isize / 2,
        )
    }

    fn rows(&mut self, range: Range<i128>) -> Result<Range<i128>, Error> {
        (self.terms[self.declared.0 - 1].placed)
            .count_rows(&range)
            .map(|()| range)
    }

    fn row(&mut self, row: &SumRow<'_>) -> Result<(), Error> {
        for (number, axis) in row
            .slots
            .iter()
            .flat_map(|index| index.axes.iter().enumerate())
        {
            self.periodic_axes |= u32::from(axis.modulus.is_some()) << number;
        }
        (self.terms[self.declared.0 - 1].placed).add_row(row, &self.arrays, &self.site_params)
    }

    fn quadratic(
        &mut self,
        name: &'static str,
        operator: &Operator,
        array: usize,
        factor: WideFloat,
    ) -> Result<(), Error> {
        let Array { span, shape, .. } = self.arrays[array].clone();
        Error::unless_length(name, span.len(), operator.len())?;
        // A flat array may hold any grid.
        let has_shape = shape.len() < 2 || operator.grid().is_empty() || *operator.grid() == *shape;
        let first = operator.grid().first().map_or(0.0, |&len| len as f64);
        Error::unless(
            has_shape,
            name,
            first,
            "made by `fourier_grid` with its array's length on each axis",
        )?;
        let is_number = factor.is_finite() && factor.fits();
        let factor = factor.to_f64();
        Error::unless(is_number, name, factor, "multiplied by a finite factor")?;
        operator.hash(&mut self.hash, &mut self.shape);
        let source = span.start;
        let (target, sign) = self.conjugate(span.start);
        let slope = 2.0 * sign * factor;
        if let Some(old) = self.quadratics.get_mut(self.declared.1) {
            old.operator.copy_from(operator);
            (old.source, old.target, old.slope) = (source, target, slope);
        } else {
            let operator = operator.clone();
            self.quadratics.push(Quadratic {
                operator,
                source,
                target,
                slope,
            });
        }
        self.declared.1 += 1;
        Ok(())
    }
}

impl Model {
    /// The model of `system`, if its state has the length `len`.
    pub fn of<L: Lattice>(system: &L, len: usize) -> Result<Self, Error> {
        let mut model = Self {
            len,
            ..Self::default()
        };
        model.read(system)?;
        Ok(model)
    }

    /// Becomes the model of another system of the same type, in the memory that it has.
    pub(super) fn read<L: Lattice>(&mut self, system: &L) -> Result<(), Error> {
        self.arrays.clear();
        self.site_params.clear();
        self.lists.clear();
        (self.declared, self.periodic_axes) = ((0, 0), 0);
        self.hash = Fingerprint::new(L::FINGERPRINT);
        self.shape = self.hash;
        system.describe(Values, self)?;
        self.check_arrays()
    }

    /// Takes note of a number that decides the patterns.
    fn whole(&mut self, name: &'static str, value: usize, limit: f64) -> Result<(), Error> {
        self.hash.word(value as u64);
        self.shape.word(value as u64);
        Error::unless_within(name, value as f64, limit)
    }

    /// Whether it has bonds, or an array with several axes.
    pub(super) fn is_spatial(&self) -> bool {
        !self.lists.arrays.is_empty() || self.arrays.iter().any(|array| array.shape.len() > 1)
    }

    pub(super) fn is_crowded(&self, term: &CompiledSum) -> bool {
        term.placed.is_crowded(self.len)
    }

    fn check_arrays(&self) -> Result<(), Error> {
        let (positions, momenta) = self.arrays.split_at(self.arrays.len() / 2);
        for (q, p) in positions.iter().zip(momenta) {
            Error::unless_length(p.name, q.span.len(), p.span.len())?;
        }
        Error::unless_length("y0", total(&self.arrays), self.len)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The component of f that ∂H/∂y at `at` goes to, and its sign there.
    pub fn conjugate(&self, at: usize) -> (usize, f64) {
        let half = self.len / 2;
        if at < half {
            (at + half, -1.0)
        } else {
            (at - half, 1.0)
        }
    }

    pub fn set_wide(&mut self, is_wide: bool) {
        for term in &mut self.terms {
            term.placed.is_wide = is_wide;
        }
    }

    /// H, summed in double length: there may be many terms.
    pub fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let mut sum = HiLo::ZERO;
        for term in &self.terms {
            sum = sum.plus((term.energy)(&term.placed, t, y));
        }
        for term in &self.quadratics {
            let x = &y[term.source..][..term.operator.len()];
            let factor = self.conjugate(term.source).1 * term.slope / 2.0;
            let mut add = |part: f64| sum = sum.plus((factor * part).into());
            term.operator
                .entries(|row, column, entry| add(entry * x[row] * x[column]));
            for (product, x) in term.operator.multiplied(x).iter().zip(x) {
                add(product * x);
            }
        }
        sum.hi + sum.lo
    }

    pub(super) fn kinetic_terms(&self) -> impl Iterator<Item = &CompiledSum> {
        self.terms.iter().filter(|term| term.placed.reads_momenta)
    }

    /// Visits ∂f/∂y by row and column, in parts that add up. Fourier multipliers are left out, and so
    /// are crowded sums if it is to be `sparse`.
    pub(super) fn jacobian(&self, curvature: Curvature<'_>, sparse: bool, visit: &mut Visitor<'_>) {
        for term in self
            .terms
            .iter()
            .filter(|term| !(sparse && self.is_crowded(term)))
        {
            (term.hessian)(&term.placed, curvature, &mut |row, column, value| {
                let (row, sign) = self.conjugate(row);
                visit(row, column, sign * value);
            });
        }
        for term in &self.quadratics {
            let place = |i, j, entry| visit(term.target + i, term.source + j, term.slope * entry);
            term.operator.entries(place);
        }
    }

    /// All of ∂f/∂y at t = 0.
    pub fn dense_jacobian(&self, y: &[f64]) -> Vec<f64> {
        let mut matrix = vec![0.0; self.len * self.len];
        let mut add =
            |row: usize, column: usize, value: f64| matrix[row * self.len + column] += value;
        self.jacobian(Curvature::At(0.0, y), false, &mut add);
        for term in &self.quadratics {
            let len = term.operator.len();
            for j in 0..len {
                let unit: Vec<f64> = (0..len).map(|i| f64::from(i == j)).collect();
                for (i, entry) in term.operator.multiplied(&unit).into_iter().enumerate() {
                    add(term.target + i, term.source + j, term.slope * entry);
                }
            }
        }
        matrix
    }
}
