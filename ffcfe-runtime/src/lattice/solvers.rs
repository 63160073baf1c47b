//! The preconditioners of a lattice, whose patterns hold at all params.
//!
//! If H is separable, the γ of q follows from that of p, and only the latter is iterated. Its
//! matrix I − (hX)² ⊗ (∂f_p/∂q)/m is half as large, and tridiagonal for a chain.

use alloc::vec;
use alloc::vec::Vec;

use super::model::Model;
use super::separable::{invert_masses, is_separable};
use super::solver::Solver;
use super::summed::{Curvature, Visitor};
use crate::Error;
use crate::basics::MethodParameters;
use crate::contract::MAX_STAGES;
use crate::linalg::Complex;
use crate::newton::shifted::{Diagonal, Entries};
use crate::sweeps::general::{Preconditioner, StepData};

/// Below this |μ|·‖A‖, sweeps converge soon enough without a dear solver.
const STIFF: f64 = 0.05;

#[derive(Clone)]
pub struct Solvers {
    /// 1/m, if H is separable in that simple way; else empty.
    pub inverse_masses: Vec<f64>,
    /// Whether every sweep solves all of the linear part.
    pub is_exact: bool,
    linear: Option<Solver>,
    /// Stands in for `linear` while the params make that possible.
    diagonal: Diagonal,
    is_diagonal: bool,
    /// ‖A‖ of the linear part, if its solver is dear and may be left out; else infinite.
    norm: f64,
    row_sums: Vec<f64>,
    /// Whether the present tables call for that solver.
    is_stiff: bool,
    newton: Option<Solver>,
    /// The tables for which the linear part is factorised.
    factored_for: Option<MethodParameters>,
}

impl Solvers {
    pub fn new(model: &Model, r: usize) -> Result<Self, Error> {
        let has_multiplier = has_multiplier(model);
        for array in model.arrays.iter().filter(|_| has_multiplier) {
            let operators = model
                .quadratics
                .iter()
                .map(|term| term.operator.symbol().len());
            Error::unless_length(array.name, operators.max().unwrap_or(0), array.span.len())?;
        }
        let inverse_masses = vec![0.0; usize::from(is_separable(model)) * model.len() / 2];
        let len = model.len() - inverse_masses.len();
        let solver = |pattern, is_linear| {
            Solver::new(
                model,
                len,
                r,
                &matrix(model, &inverse_masses, pattern),
                is_linear,
            )
        };
        let linear = solver(Curvature::LinearPattern, true);
        // Newton's pattern includes that one, so it is no narrower.
        let newton = linear
            .as_ref()
            .and_then(|_| solver(Curvature::Pattern, false));
        let is_optional =
            !has_multiplier && linear.as_ref().is_some_and(|solver| solver.work() > 0.0);
        let is_crowded = model.terms.iter().any(|term| model.is_crowded(term));
        let mut solvers = Self {
            is_exact: linear.is_some() && !is_optional && !is_crowded,
            linear,
            diagonal: Diagonal::new(len),
            is_diagonal: false,
            norm: f64::INFINITY,
            row_sums: vec![0.0; usize::from(is_optional) * len],
            is_stiff: true,
            newton,
            factored_for: None,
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
        self.is_diagonal = !has_multiplier(model) && self.diagonal.adopt(&linear);
        if !self.row_sums.is_empty() {
            self.row_sums.fill(0.0);
            linear(&mut |row, _, value| self.row_sums[row] += value.abs());
            self.norm = self.row_sums.iter().copied().fold(0.0, f64::max);
        }
        self.factored_for = None;
    }

    /// What the linear solve adds to a sweep, where that is unusual.
    pub fn work(&self) -> f64 {
        let is_used = self.is_stiff && !self.is_diagonal && !self.row_sums.is_empty();
        self.linear
            .as_ref()
            .filter(|_| is_used)
            .map_or(0.0, Solver::work)
    }

    /// Factorises the Jacobian. False if it is too wide.
    pub fn linearise(&mut self, model: &Model, data: &StepData<'_>, at: Curvature<'_>) -> bool {
        self.prepare(model, data);
        self.factor(model, data, at);
        self.newton.is_some()
    }

    pub fn solve(&mut self, model: &Model, data: &mut StepData<'_>, which: Preconditioner) {
        self.prepare(model, data);
        let first = self.inverse_masses.len();
        let layout = data.layout;
        let solver = match (which, &mut self.newton) {
            (Preconditioner::Newton, Some(newton)) => newton,
            _ if self.is_diagonal => return self.diagonal.solve(layout, data.residual, first),
            _ => match &mut self.linear {
                Some(linear) if self.is_stiff => linear,
                _ => return,
            },
        };
        let eigenbasis = data.tables.modal.eigenbasis();
        match solver {
            Solver::Sparse(skyline) => skyline.solve(eigenbasis, layout, data.residual, first),
            #[cfg(feature = "fft")]
            Solver::Fourier(circulant) => circulant.solve(eigenbasis, layout, data.residual, first),
        }
    }

    fn prepare(&mut self, model: &Model, data: &StepData<'_>) {
        if self.factored_for.replace(data.parameters) != Some(data.parameters) {
            self.factor(model, data, Curvature::Linear);
        }
    }

    fn factor(&mut self, model: &Model, data: &StepData<'_>, curvature: Curvature<'_>) {
        let eigenbasis = data.tables.modal.eigenbasis();
        let mut shifts = [Complex::ZERO; MAX_STAGES];
        for (shift, value) in shifts.iter_mut().zip(eigenbasis.values()) {
            *shift = (value * data.h).powu(if self.inverse_masses.is_empty() { 1 } else { 2 });
        }
        let shifts = &shifts[..eigenbasis.values().len()];
        let solver = match curvature {
            Curvature::Linear if self.is_diagonal => {
                return self.diagonal.factor(eigenbasis, shifts);
            }
            Curvature::Linear => {
                self.is_stiff = shifts.iter().any(|shift| shift.norm() >= STIFF / self.norm);
                self.linear.as_mut().filter(|_| self.is_stiff)
            }
            _ => self.newton.as_mut(),
        };
        let entries: &Entries<'_> = &matrix(model, &self.inverse_masses, curvature);
        match solver {
            Some(Solver::Sparse(skyline)) => skyline.factor(entries, shifts, data.layout.cpu),
            #[cfg(feature = "fft")]
            Some(Solver::Fourier(fourier)) => fourier.factor(entries, &model.quadratics, shifts),
            None => {}
        }
    }
}

fn has_multiplier(model: &Model) -> bool {
    model
        .quadratics
        .iter()
        .any(|term| !term.operator.symbol().is_empty())
}

/// The A of the iteration's matrix I − μA.
fn matrix(model: &Model, masses: &[f64], curvature: Curvature<'_>) -> impl Fn(&mut Visitor<'_>) {
    move |visit| {
        model.jacobian(curvature, true, &mut |row, column, value| {
            // At a kink a second derivative may be infinite, and Newton's iteration needs only a guide.
            let is_void = matches!(curvature, Curvature::At(..)) && !value.is_finite();
            if let (Some(row), false) = (row.checked_sub(masses.len()), is_void) {
                visit(row, column, value * masses.get(column).unwrap_or(&1.0));
            }
        });
    }
}
