//! A lattice's equations for the general solver.
//!
//! If H is separable, the γ of q follows from that of p, and only the latter is iterated. Its
//! matrix I − (hX)² ⊗ (∂f_p/∂q)/m is half as large, and tridiagonal for a chain.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::model::{Model, Quadratic};
use super::separable::{Velocities, invert_masses, is_separable};
use super::summed::Curvature;
use crate::contract::{Lattice, MAX_STAGES};
use crate::linalg::Complex;
#[cfg(feature = "fft")]
use crate::newton::Circulant;
use crate::newton::{Diagonal, Skyline};
use crate::number::{AnyLength, Storage};
use crate::rows::Layout;
use crate::sweeps::FASTEST_IMPLICIT;
use crate::sweeps::general::{Equations, Frame, Preconditioner};
use crate::tables::Eigenbasis;
use crate::{Error, Stats};

/// A way to solve (I − μA) w = ρ.
#[derive(Clone)]
enum Solver {
    Sparse(Skyline),
    #[cfg(feature = "fft")]
    Fourier(Circulant),
}

/// A model with its solvers, whose patterns hold at all params.
#[derive(Clone)]
pub struct Sites {
    pub model: Model,
    /// Takes the next system, so that a refused one spoils nothing.
    spare: Model,
    /// 1/m, if H is separable in that simple way.
    inverse_masses: Option<Vec<f64>>,
    linear: Solver,
    /// Stands in for `linear` while the params make that possible.
    diagonal: Diagonal,
    is_diagonal: bool,
    /// None if the Jacobian's band is too wide.
    newton: Option<Solver>,
    /// Set once the linear part is factorised for the present tables.
    eigenbasis: Option<Eigenbasis>,
    /// For operators: r rows as long as the state, and a spare one.
    rows: Vec<f64>,
    #[cfg(feature = "fft")]
    buffers: Vec<Vec<Complex>>,
}

impl Solver {
    fn new(
        model: &Model,
        masses: Option<&[f64]>,
        pattern: Curvature<'_>,
        r: usize,
    ) -> Result<Self, Error> {
        #[cfg(feature = "fft")]
        if let Some(multiplier) = model
            .multipliers()
            .find_map(|term| term.3.multiplier.as_ref())
        {
            for array in &model.arrays {
                Error::unless_length(array.name, multiplier.symbol.len(), array.span.len())?;
            }
            return Ok(Self::Fourier(Circulant::new(
                &multiplier.transform,
                model.arrays.len(),
                r,
            )));
        }
        let len = masses.map_or(model.len(), <[f64]>::len);
        Skyline::new(len, r, &|visit| matrix(model, masses, pattern, visit)).map(Self::Sparse)
    }
}

impl Sites {
    pub fn new(model: Model, r: usize) -> Result<Self, Error> {
        let inverse_masses = is_separable(&model).then(|| vec![0.0; model.len() / 2]);
        let masses = inverse_masses.as_deref();
        let operator_rows = if model.quadratics.is_empty() {
            0
        } else {
            r + 1
        };
        let mut sites = Self {
            linear: Solver::new(&model, masses, Curvature::LinearPattern, r)?,
            newton: Solver::new(&model, masses, Curvature::Pattern, r).ok(),
            diagonal: Diagonal::new(masses.map_or(model.len(), <[f64]>::len)),
            is_diagonal: false,
            eigenbasis: None,
            rows: vec![0.0; operator_rows * <AnyLength as Storage<f64>>::stride(model.len())],
            #[cfg(feature = "fft")]
            buffers: (model.multipliers().flat_map(|term| &term.3.multiplier))
                .map(|multiplier| multiplier.transform.buffer())
                .collect(),
            inverse_masses,
            spare: model.clone(),
            model,
        };
        sites.adopt_params();
        Ok(sites)
    }

    /// Changes nothing if it fails.
    pub fn set_system<L: Lattice>(&mut self, system: &L) -> Result<(), Error> {
        self.spare.read(system)?;
        if self.spare.shape == self.model.shape {
            core::mem::swap(&mut self.model, &mut self.spare);
            self.adopt_params();
        } else {
            *self = Self::new(self.spare.clone(), L::SCHEME.basis.len())?;
        }
        Ok(())
    }

    fn adopt_params(&mut self) {
        if let Some(inverses) = &mut self.inverse_masses {
            invert_masses(&self.model, inverses);
        }
        let masses = self.inverse_masses.as_deref();
        self.is_diagonal = matches!(self.linear, Solver::Sparse(_))
            && self
                .diagonal
                .adopt(&|visit| matrix(&self.model, masses, Curvature::Linear, visit));
        self.eigenbasis = None;
    }

    /// Factorises the linear part, or the Jacobian.
    fn factor(&mut self, frame: &Frame<'_>, eigenbasis: &Eigenbasis, curvature: Curvature<'_>) {
        let masses = self.inverse_masses.as_deref();
        let mut shifts = [Complex::ZERO; MAX_STAGES];
        for (shift, value) in shifts.iter_mut().zip(eigenbasis.values()) {
            *shift = (value * frame.h).powu(if masses.is_some() { 2 } else { 1 });
        }
        let shifts = &shifts[..eigenbasis.values().len()];
        let solver = match curvature {
            Curvature::Linear if self.is_diagonal => {
                return self.diagonal.factor(eigenbasis, shifts);
            }
            Curvature::Linear => Some(&mut self.linear),
            _ => self.newton.as_mut(),
        };
        let entries =
            |visit: &mut dyn FnMut(_, _, _)| matrix(&self.model, masses, curvature, visit);
        match solver {
            Some(Solver::Sparse(skyline)) => skyline.factor(&entries, shifts, frame.layout.cpu),
            #[cfg(feature = "fft")]
            Some(Solver::Fourier(circulant)) => {
                circulant.factor(&entries, self.model.multipliers(), shifts);
            }
            None => {}
        }
    }

    fn prepare(&mut self, frame: &Frame<'_>) {
        if self.eigenbasis.is_none() {
            let eigenbasis = Eigenbasis::new(frame.tables.modal);
            self.factor(frame, &eigenbasis, Curvature::Linear);
            self.eigenbasis = Some(eigenbasis);
        }
    }

    /// Writes ∫φᵢu over `span`.
    fn integrate(
        rows: &mut [f64],
        frame: &Frame<'_>,
        middle: &[f64],
        gamma: &[f64],
        span: Range<usize>,
    ) {
        let (layout, modal) = (frame.layout, frame.tables.modal);
        layout.mix(&modal.skew, gamma, rows, span.clone());
        for (row, mean) in rows
            .chunks_exact_mut(layout.stride)
            .zip(&modal.mean[..layout.r])
        {
            for (value, middle) in row[span.clone()].iter_mut().zip(&middle[span.clone()]) {
                *value = frame.h * *value + mean * middle;
            }
        }
    }

    fn add_operator_forces(
        &mut self,
        frame: &Frame<'_>,
        middle: &[f64],
        gamma: &[f64],
        out: &mut [f64],
    ) {
        let Layout { r, stride, .. } = frame.layout;
        #[cfg(feature = "fft")]
        let mut buffers = self.buffers.iter_mut();
        for Quadratic {
            operator,
            span,
            factor,
        } in &self.model.quadratics
        {
            Self::integrate(&mut self.rows, frame, middle, gamma, span.clone());
            self.rows[r * stride..].fill(0.0);
            let (target, sign) = self.model.conjugate(span.start);
            let (factor, len, rows) = (2.0 * sign * factor, span.len(), &self.rows[span.start..]);
            for i in 0..r {
                operator.add_band_product(
                    factor,
                    &rows[i * stride..][..len],
                    &mut out[i * stride + target..][..len],
                );
            }
            #[cfg(feature = "fft")]
            if let Some(multiplier) = &operator.multiplier
                && let Some(buffer) = buffers.next()
            {
                for i in (0..r).step_by(2) {
                    let both = rows[i * stride..].iter().zip(&rows[(i + 1) * stride..]);
                    let product =
                        multiplier.apply(both.map(|(&re, &im)| Complex::new(re, im)), buffer);
                    out[i * stride + target..]
                        .iter_mut()
                        .zip(product)
                        .for_each(|(out, value)| *out += factor * value.re);
                    if i + 1 < r {
                        out[(i + 1) * stride + target..]
                            .iter_mut()
                            .zip(product)
                            .for_each(|(out, value)| *out += factor * value.im);
                    }
                }
            }
        }
    }
}

impl Equations for Sites {
    fn unknowns(&self) -> Range<usize> {
        self.inverse_masses.as_ref().map_or(0, Vec::len)..self.model.len()
    }

    fn complete(&mut self, frame: &Frame<'_>, gamma: &mut [f64], middle: &mut [f64]) {
        match &self.inverse_masses {
            Some(inverse_masses) => frame.layout.sweep(
                &mut Velocities {
                    frame,
                    inverse_masses,
                    gamma,
                    middle,
                },
                0..inverse_masses.len(),
            ),
            None => frame.middle(gamma, middle, self.unknowns()),
        }
    }

    fn residual(
        &mut self,
        frame: &Frame<'_>,
        middle: &[f64],
        gamma: &[f64],
        out: &mut [f64],
        _: &mut [f64],
    ) {
        let (unknowns, stride) = (self.unknowns(), frame.layout.stride);
        for (out, gamma) in out.chunks_exact_mut(stride).zip(gamma.chunks_exact(stride)) {
            out[unknowns.clone()]
                .iter_mut()
                .zip(&gamma[unknowns.clone()])
                .for_each(|(out, gamma)| *out = -gamma);
        }
        for term in self
            .model
            .terms
            .iter()
            .filter(|term| self.inverse_masses.is_none() || !term.placed.reads_momenta())
        {
            (term.add_forces)(&term.placed, frame, middle, gamma, out);
        }
        self.add_operator_forces(frame, middle, gamma, out);
    }

    fn linearise(
        &mut self,
        frame: &Frame<'_>,
        t: f64,
        y: &[f64],
        _: &mut [f64],
        _: &mut Stats,
    ) -> bool {
        self.prepare(frame);
        self.factor(
            frame,
            &self.eigenbasis.unwrap_or_default(),
            Curvature::At(t, y),
        );
        self.newton.is_some()
    }

    fn precondition(
        &mut self,
        frame: &Frame<'_>,
        which: Preconditioner,
        residual: &mut [f64],
        _: &mut [f64],
    ) {
        self.prepare(frame);
        let (first, layout) = (self.unknowns().start, frame.layout);
        let Some(eigenbasis) = &self.eigenbasis else {
            return;
        };
        let solver = match (which, &mut self.newton) {
            (Preconditioner::Newton, Some(newton)) => newton,
            _ if self.is_diagonal => return self.diagonal.solve(layout, residual, first),
            _ => &mut self.linear,
        };
        match solver {
            Solver::Sparse(skyline) => skyline.solve(eigenbasis, layout, residual, first),
            #[cfg(feature = "fft")]
            Solver::Fourier(circulant) => {
                layout.mix(
                    &eigenbasis.split,
                    residual,
                    &mut self.rows,
                    0..frame.hi.len(),
                );
                circulant.solve(eigenbasis, layout, &mut self.rows);
                layout.mix(&eigenbasis.join, &self.rows, residual, 0..frame.hi.len());
            }
        }
    }

    fn forget_tables(&mut self) {
        self.eigenbasis = None;
    }

    fn fastest(&self) -> f64 {
        FASTEST_IMPLICIT
    }

    /// The linear solve spreads rounding errors along an array, so its far tails cannot be held
    /// to their own size.
    fn pool(&self, scales: &mut [f64]) {
        for array in self
            .model
            .arrays
            .iter()
            .filter(|array| array.span.start >= self.unknowns().start)
        {
            let scales = &mut scales[array.span.clone()];
            scales.fill(scales.iter().copied().fold(0.0, f64::max));
        }
    }
}

/// Visits the A of the iteration's matrix I − μA.
fn matrix(
    model: &Model,
    inverse_masses: Option<&[f64]>,
    curvature: Curvature<'_>,
    visit: &mut dyn FnMut(usize, usize, f64),
) {
    let Some(masses) = inverse_masses else {
        return model.jacobian(curvature, visit);
    };
    model.jacobian(curvature, &mut |row, column, value| {
        if row >= masses.len() {
            visit(row - masses.len(), column, value * masses[column]);
        }
    });
}
