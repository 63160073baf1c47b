//! The preconditioners of a lattice, whose patterns hold at all params.
//!
//! If H is separable, the γ of q follows from that of p, and only the latter is iterated. Its
//! matrix I − (hX)² ⊗ (∂f_p/∂q)/m is half as large, and tridiagonal for a chain.

use alloc::vec;
use alloc::vec::Vec;

use super::model::Model;
use super::separable::{invert_masses, is_separable};
use super::summed::{Curvature, Visitor};
use crate::Error;
use crate::contract::MAX_STAGES;
use crate::linalg::Complex;
#[cfg(feature = "fft")]
use crate::newton::shifted::Circulant;
use crate::newton::shifted::{Diagonal, Entries, Skyline};
use crate::sweeps::general::{Frame, Preconditioner};
use crate::tables::Eigenbasis;

/// A way to solve (I − μA) w = ρ.
#[derive(Clone)]
enum Solver {
    Sparse(Skyline),
    #[cfg(feature = "fft")]
    Fourier(Circulant),
}

#[derive(Clone)]
pub struct Solvers {
    /// 1/m, if H is separable in that simple way; else empty.
    pub inverse_masses: Vec<f64>,
    linear: Solver,
    /// Stands in for `linear` while the params make that possible.
    diagonal: Diagonal,
    is_diagonal: bool,
    /// None if the Jacobian's band is too wide.
    newton: Option<Solver>,
    /// Set once the linear part is factorised for the present tables.
    pub eigenbasis: Option<Eigenbasis>,
}

impl Solvers {
    pub fn new(model: &Model, r: usize) -> Result<Self, Error> {
        let inverse_masses = vec![0.0; usize::from(is_separable(model)) * model.len() / 2];
        let len = model.len() - inverse_masses.len();
        let solver = |pattern| {
            #[cfg(feature = "fft")]
            if let Some(transform) = model
                .quadratics
                .iter()
                .flat_map(|x| &x.operator.transform)
                .next()
            {
                for array in &model.arrays {
                    Error::unless_length(array.name, transform.len(), array.span.len())?;
                }
                let circulant = Circulant::new(transform, model.arrays.len(), r);
                return Ok(Solver::Fourier(circulant));
            }
            Skyline::new(len, r, &matrix(model, &inverse_masses, pattern)).map(Solver::Sparse)
        };
        let mut solvers = Self {
            linear: solver(Curvature::LinearPattern)?,
            newton: solver(Curvature::Pattern).ok(),
            diagonal: Diagonal::new(len),
            is_diagonal: false,
            eigenbasis: None,
            inverse_masses,
        };
        solvers.adopt_params(model);
        Ok(solvers)
    }

    pub fn adopt_params(&mut self, model: &Model) {
        if !self.inverse_masses.is_empty() {
            invert_masses(model, &mut self.inverse_masses);
        }
        let linear = matrix(model, &self.inverse_masses, Curvature::Linear);
        self.is_diagonal = matches!(self.linear, Solver::Sparse(_)) && self.diagonal.adopt(&linear);
        self.eigenbasis = None;
    }

    /// Factorises the Jacobian. False if it is too wide.
    pub fn linearise(&mut self, model: &Model, frame: &Frame<'_>, at: Curvature<'_>) -> bool {
        self.prepare(model, frame);
        self.factor(model, frame, at);
        self.newton.is_some()
    }

    pub fn solve(&mut self, model: &Model, frame: &mut Frame<'_>, which: Preconditioner) {
        self.prepare(model, frame);
        let (first, layout) = (self.inverse_masses.len(), frame.layout);
        let solver = match (which, &mut self.newton) {
            (Preconditioner::Newton, Some(newton)) => newton,
            _ if self.is_diagonal => return self.diagonal.solve(layout, frame.residual, first),
            _ => &mut self.linear,
        };
        let eigenbasis = self.eigenbasis.as_ref().expect("it has been prepared");
        match solver {
            Solver::Sparse(skyline) => skyline.solve(eigenbasis, layout, frame.residual, first),
            #[cfg(feature = "fft")]
            Solver::Fourier(circulant) => circulant.solve(eigenbasis, layout, frame.residual),
        }
    }

    fn prepare(&mut self, model: &Model, frame: &Frame<'_>) {
        if self.eigenbasis.is_none() {
            self.eigenbasis = Some(Eigenbasis::new(frame.tables.modal));
            self.factor(model, frame, Curvature::Linear);
        }
    }

    fn factor(&mut self, model: &Model, frame: &Frame<'_>, curvature: Curvature<'_>) {
        let eigenbasis = self.eigenbasis.as_ref().expect("it has been prepared");
        let mut shifts = [Complex::ZERO; MAX_STAGES];
        for (shift, value) in shifts.iter_mut().zip(eigenbasis.values()) {
            *shift = (value * frame.h).powu(if self.inverse_masses.is_empty() { 1 } else { 2 });
        }
        let shifts = &shifts[..eigenbasis.values().len()];
        let solver = match curvature {
            Curvature::Linear if self.is_diagonal => {
                return self.diagonal.factor(eigenbasis, shifts);
            }
            Curvature::Linear => Some(&mut self.linear),
            _ => self.newton.as_mut(),
        };
        let entries: &Entries<'_> = &matrix(model, &self.inverse_masses, curvature);
        match solver {
            Some(Solver::Sparse(skyline)) => skyline.factor(entries, shifts, frame.layout.cpu),
            #[cfg(feature = "fft")]
            Some(Solver::Fourier(fourier)) => fourier.factor(entries, &model.quadratics, shifts),
            None => {}
        }
    }
}

/// The A of the iteration's matrix I − μA.
fn matrix(model: &Model, masses: &[f64], curvature: Curvature<'_>) -> impl Fn(&mut Visitor<'_>) {
    move |visit| {
        model.jacobian(curvature, &mut |row, column, value| {
            // At a joint a second derivative may be infinite, and Newton's iteration needs only a guide.
            let is_void = matches!(curvature, Curvature::At(..)) && !value.is_finite();
            if let (Some(row), false) = (row.checked_sub(masses.len()), is_void) {
                visit(row, column, value * masses.get(column).unwrap_or(&1.0));
            }
        });
    }
}
