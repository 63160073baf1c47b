//! A lattice as its compiled description declares it, checked against its run-time sizes.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::arrays::{Array, MAX_SIZE, append, total};
use super::summed::{Curvature, Summed};
use crate::Error;
use crate::basics::Fingerprint;
use crate::contract::{Declare, Lattice, Method, Sum, Term};
use crate::linalg::Complex;
use crate::number::HiLo;
use crate::operator::Operator;

/// The term `factor`·xᵀAx of H, where x is the part `span` of the state.
#[derive(Clone)]
pub struct Quadratic {
    pub operator: Operator,
    pub span: Range<usize>,
    pub factor: f64,
}

/// The arrays and terms of a lattice.
#[derive(Clone, Default)]
pub struct Model {
    /// The length of the state that was given.
    len: usize,
    pub(super) arrays: Vec<Array>,
    site_params: Vec<Array>,
    /// The per-site params, end to end.
    site_values: Vec<f64>,
    pub(super) terms: Vec<Summed>,
    pub(super) quadratics: Vec<Quadratic>,
    /// The terms and the quadratics that have been declared so far.
    declared: (usize, usize),
    pub hash: Fingerprint,
    /// A hash of what decides the solvers' patterns.
    pub(super) shape: Fingerprint,
}

impl Declare for Model {
    fn size(&mut self, name: &'static str, value: usize) -> Result<i128, Error> {
        Error::unless_within(name, value as f64, MAX_SIZE)?;
        self.hash.word(value as u64);
        self.shape.word(value as u64);
        Ok(value as i128)
    }

    fn param(&mut self, name: &'static str, value: f64) -> Result<(), Error> {
        self.hash.numbers(&[value]);
        Error::unless_finite(name, value)
    }

    fn site_param(&mut self, name: &'static str, values: &[f64], len: i128) -> Result<(), Error> {
        let span = append(&mut self.site_params, name, len)?;
        Error::unless_length(name, span.len(), values.len())?;
        self.site_values.extend(values);
        values.iter().try_for_each(|&value| self.param(name, value))
    }

    fn array(&mut self, name: &'static str, len: i128) -> Result<(), Error> {
        append(&mut self.arrays, name, len).map(drop)
    }

    fn term<M: Method, K: Term>(&mut self, sum: &Sum<'_>) -> Result<(), Error> {
        self.check_arrays()?;
        if self.declared.0 == self.terms.len() {
            self.terms.push(Summed::new::<M, K>());
        }
        let placed = &mut self.terms[self.declared.0].placed;
        self.declared.0 += 1;
        placed.place(sum, &self.arrays)?;
        placed.look_up(sum, &self.site_params, &self.site_values)
    }

    fn quadratic(
        &mut self,
        name: &'static str,
        operator: &Operator,
        array: usize,
        factor: f64,
    ) -> Result<(), Error> {
        let span = self.arrays[array].span.clone();
        Error::unless_length(name, span.len(), operator.len())?;
        Error::unless(
            factor.is_finite(),
            name,
            factor,
            "multiplied by a finite factor",
        )?;
        operator.hash(&mut self.hash);
        operator.hash_shape(&mut self.shape);
        if let Some(old) = self.quadratics.get_mut(self.declared.1) {
            old.operator.copy_from(operator);
            (old.span, old.factor) = (span, factor);
        } else {
            self.quadratics.push(Quadratic {
                operator: operator.clone(),
                span,
                factor,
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
        self.site_values.clear();
        self.declared = (0, 0);
        self.hash = Fingerprint::new(L::FINGERPRINT);
        self.shape = self.hash;
        system.describe(self)?;
        self.check_arrays()
    }

    fn check_arrays(&self) -> Result<(), Error> {
        let (positions, momenta) = self.arrays.split_at(self.arrays.len() / 2);
        for (q, p) in positions.iter().zip(momenta) {
            Error::unless_length(p.name, q.span.len(), p.span.len())?;
        }
        Error::unless_length("y0", total(&self.arrays), self.len)
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The component of f that ∂H/∂y at `at` goes to, and its sign there.
    pub(super) fn conjugate(&self, at: usize) -> (usize, f64) {
        let half = self.len / 2;
        if at < half {
            (at + half, -1.0)
        } else {
            (at - half, 1.0)
        }
    }

    /// H, summed in double length: there may be many terms.
    pub fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let mut sum = HiLo::ZERO;
        for term in &self.terms {
            sum = sum.plus((term.energy)(&term.placed, t, y));
        }
        for Quadratic {
            operator,
            span,
            factor,
        } in &self.quadratics
        {
            operator.energy(&y[span.clone()], |part| {
                sum = sum.plus((factor * part).into())
            });
        }
        sum.hi + sum.lo
    }

    /// Visits ∂f/∂y by row and column, in parts that add up. Fourier multipliers are left out.
    pub(super) fn jacobian(
        &self,
        curvature: Curvature<'_>,
        visit: &mut dyn FnMut(usize, usize, f64),
    ) {
        let mut hessian = |row: usize, column: usize, value: f64| {
            let (row, sign) = self.conjugate(row);
            visit(row, column, sign * value);
        };
        for term in &self.terms {
            (term.hessian)(&term.placed, curvature, &mut hessian);
        }
        for Quadratic {
            operator,
            span,
            factor,
        } in &self.quadratics
        {
            operator.entries(|row, column, entry| {
                hessian(span.start + row, span.start + column, 2.0 * factor * entry)
            });
        }
    }

    /// All of ∂f/∂y at t = 0.
    pub(crate) fn dense_jacobian(&self, y: &[f64]) -> Vec<Complex> {
        let mut matrix = vec![Complex::ZERO; self.len * self.len];
        self.jacobian(Curvature::At(0.0, y), &mut |row, column, value| {
            matrix[row * self.len + column] += value
        });
        #[cfg(feature = "fft")]
        for (first_row, first_column, factor, operator) in self.multipliers() {
            let span = 0..operator.len();
            let unit: Vec<f64> = span.clone().map(|i| f64::from(i == 0)).collect();
            let column = operator.product(&unit);
            for (i, j) in span.clone().flat_map(|i| span.clone().map(move |j| (i, j))) {
                matrix[(first_row + i) * self.len + first_column + j] +=
                    factor * column[i.abs_diff(j)];
            }
        }
        matrix
    }

    /// The Fourier operators in ∂f/∂y, each with its first row and column there, and its factor.
    #[cfg(feature = "fft")]
    pub(super) fn multipliers(&self) -> impl Iterator<Item = (usize, usize, f64, &Operator)> {
        let is_fourier = |quadratic: &&Quadratic| quadratic.operator.multiplier.is_some();
        self.quadratics.iter().filter(is_fourier).map(|quadratic| {
            let column = quadratic.span.start;
            let (row, sign) = self.conjugate(column);
            (
                row,
                column,
                2.0 * sign * quadratic.factor,
                &quadratic.operator,
            )
        })
    }
}
