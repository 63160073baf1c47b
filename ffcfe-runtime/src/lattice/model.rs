//! A lattice as its compiled description declares it, checked against its run-time sizes.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::Operator;
use super::placed::Placed;
use crate::contract::{Lattice, Method, Sum, Term};
use crate::fingerprint::Fingerprint;
use crate::linalg::Complex;
use crate::number::Double;
use crate::{Error, state};

/// The largest size, and the most sites of one sum.
pub const MAX_SIZE: f64 = (1u64 << 27) as f64;

/// A named run of entries.
#[derive(Clone, Debug)]
pub struct Array {
    pub name: &'static str,
    pub span: Range<usize>,
}

/// The term `factor`·xᵀAx of H, where x is the part `span` of the state.
#[derive(Clone)]
pub struct Quadratic {
    pub operator: Operator,
    pub span: Range<usize>,
    pub factor: f64,
}

/// Which second derivatives of H are wanted.
#[derive(Clone, Copy)]
pub enum Curvature<'a> {
    /// Those of the linear part, where they are not zero.
    Linear,
    /// All, at this time and state.
    At(f64, &'a [f64]),
    /// Every place where one could be, with any value.
    Pattern,
}

/// The arrays and terms of a lattice.
#[derive(Clone)]
pub struct Model {
    /// The length of the state that was given.
    len: usize,
    pub(super) arrays: Vec<Array>,
    pub(super) site_params: Vec<Array>,
    /// The per-site params, end to end.
    pub(super) site_values: Vec<f64>,
    pub(super) terms: Vec<Placed>,
    pub(super) quadratics: Vec<Quadratic>,
    pub(super) hash: Fingerprint,
}

impl Model {
    /// The model of `system`, if `y` is a state of it.
    pub(crate) fn of<L: Lattice>(system: &L, y: &[L::Scalar]) -> Result<Self, Error> {
        let (arrays, site_params, site_values, terms, quadratics) = Default::default();
        let mut model = Self {
            len: y.len(),
            arrays,
            site_params,
            site_values,
            terms,
            quadratics,
            hash: Fingerprint::new(L::FINGERPRINT),
        };
        system.describe(&mut model)?;
        model.check_arrays()?;
        state::check(y, model.len)?;
        model.site_values = Vec::new();
        Ok(model)
    }

    /// Declares a size that is set at run time.
    pub fn size(&mut self, name: &'static str, value: usize) -> Result<i128, Error> {
        Error::unless_within(name, value as f64, MAX_SIZE)?;
        self.hash.word(value as u64);
        Ok(value as i128)
    }

    /// Declares a param.
    pub fn param(&mut self, name: &'static str, value: f64) -> Result<(), Error> {
        self.hash.numbers(&[value]);
        Error::unless_finite(name, value)
    }

    /// Declares a per-site param.
    pub fn site_param(
        &mut self,
        name: &'static str,
        values: &[f64],
        len: i128,
    ) -> Result<(), Error> {
        let span = append(&mut self.site_params, name, len)?;
        Error::unless_length(name, span.len(), values.len())?;
        self.site_values.extend(values);
        values.iter().try_for_each(|&value| self.param(name, value))
    }

    /// Declares the state's next array.
    pub fn array(&mut self, name: &'static str, len: i128) -> Result<(), Error> {
        append(&mut self.arrays, name, len).map(drop)
    }

    /// Adds a sum over sites to H.
    pub fn term<M: Method, K: Term>(&mut self, sum: &Sum<'_>) -> Result<(), Error> {
        self.check_arrays()?;
        self.terms.push(Placed::new::<M, K>(self, sum)?);
        Ok(())
    }

    /// Adds `factor`·xᵀAx to H, where x is an array.
    pub fn quadratic(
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
        self.quadratics.push(Quadratic {
            operator: operator.clone(),
            span,
            factor,
        });
        Ok(())
    }

    fn check_arrays(&self) -> Result<(), Error> {
        let (positions, momenta) = self.arrays.split_at(self.arrays.len() / 2);
        for (q, p) in positions.iter().zip(momenta) {
            Error::unless_length(p.name, q.span.len(), p.span.len())?;
        }
        Error::unless_length(
            "y0",
            self.arrays.last().map_or(0, |array| array.span.end),
            self.len,
        )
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
    pub(super) fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let mut sum = Double::ZERO;
        for term in &self.terms {
            sum = sum.plus(term.energy(t, y));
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
            term.hessian(curvature, &mut hessian);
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
        for (
            Quadratic {
                operator,
                span,
                factor,
            },
            _,
        ) in self.multipliers()
        {
            let unit: Vec<f64> = (0..span.len()).map(|i| f64::from(i == 0)).collect();
            let (column, (first_row, sign)) = (operator.product(&unit), self.conjugate(span.start));
            for (i, j) in (0..span.len()).flat_map(|i| (0..span.len()).map(move |j| (i, j))) {
                matrix[(first_row + i) * self.len + span.start + j] +=
                    2.0 * sign * factor * column[i.abs_diff(j)];
            }
        }
        matrix
    }

    #[cfg(feature = "fft")]
    pub(super) fn multipliers(
        &self,
    ) -> impl Iterator<Item = (&Quadratic, &super::circulant::Multiplier)> {
        self.quadratics
            .iter()
            .filter_map(|quadratic| match &quadratic.operator.kind {
                super::operator::Kind::Fourier(multiplier) => Some((quadratic, multiplier)),
                super::operator::Kind::Diagonals(_) => None,
            })
    }
}

fn append(arrays: &mut Vec<Array>, name: &'static str, len: i128) -> Result<Range<usize>, Error> {
    Error::unless(
        len >= 0,
        name,
        len as f64,
        "given a length that is not negative",
    )?;
    Error::unless_within(name, len as f64, MAX_SIZE)?;
    let start = arrays.last().map_or(0, |array| array.span.end);
    let span = start..start + len as usize;
    arrays.push(Array {
        name,
        span: span.clone(),
    });
    Ok(span)
}
