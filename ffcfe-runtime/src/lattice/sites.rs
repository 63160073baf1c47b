//! A lattice's equations for the general solver.
//!
//! If H is separable, the γ of q follows from that of p, and only the latter is iterated. Its
//! matrix I − (hX)² ⊗ (∂f_p/∂q)/m is half as large, and tridiagonal for a chain.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

#[cfg(feature = "fft")]
use super::circulant::Circulant;
use super::diagonal::Diagonal;
use super::model::{Curvature, Model, Quadratic};
use super::separable::{Velocities, inverse_masses};
use super::skyline::Skyline;
use crate::contract::MAX_STAGES;
use crate::large::Host;
use crate::linalg::Complex;
use crate::number::Cpu;
use crate::solve::rows::Layout;
use crate::solve::{Equations, FASTEST_IMPLICIT, Frame, Preconditioner};
use crate::tables::Modes;
use crate::{Error, Stats};

/// A way to solve (I − μA) w = ρ.
#[derive(Clone)]
enum Solver {
    Diagonal(Diagonal),
    Sparse(Skyline),
    #[cfg(feature = "fft")]
    Fourier(Circulant),
}

/// A model with its solvers.
#[derive(Clone)]
pub struct Sites {
    pub(super) model: Model,
    /// 1/m, if H is separable in that simple way.
    inverse_masses: Option<Vec<f64>>,
    linear: Solver,
    /// None if the Jacobian's band is too wide.
    newton: Option<Solver>,
    /// Set once `linear` is factorised for the present tables.
    modes: Option<Modes>,
    /// For operators: r rows as long as the state, and a spare one.
    rows: Vec<f64>,
    #[cfg(feature = "fft")]
    buffers: Vec<Vec<Complex>>,
}

impl Sites {
    pub(super) fn new(model: Model, r: usize, cpu: Cpu) -> Result<Self, Error> {
        let solvers = |masses: Option<&[f64]>| {
            #[cfg(feature = "fft")]
            if let Some(circulant) = Circulant::new(&model, r)? {
                return Ok((
                    Solver::Fourier(circulant.clone()),
                    Some(Solver::Fourier(circulant)),
                ));
            }
            let len = masses.map_or(model.len(), <[f64]>::len);
            let sparse = |curvature| {
                let entries = |visit: &mut dyn FnMut(usize, usize, f64)| {
                    matrix(&model, masses, curvature, visit)
                };
                match matches!(curvature, Curvature::Linear).then(|| Diagonal::new(len, &entries)) {
                    Some(Some(diagonal)) => Ok(Solver::Diagonal(diagonal)),
                    _ => Skyline::new(len, r, &entries).map(Solver::Sparse),
                }
            };
            Ok::<_, Error>((sparse(Curvature::Linear)?, sparse(Curvature::Pattern).ok()))
        };
        let inverse_masses = inverse_masses(&model);
        let (linear, newton) = solvers(inverse_masses.as_deref())?;
        Ok(Self {
            rows: vec![
                0.0;
                if model.quadratics.is_empty() {
                    0
                } else {
                    (r + 1) * Layout::padded(r, model.len(), cpu).stride
                }
            ],
            #[cfg(feature = "fft")]
            buffers: model
                .multipliers()
                .map(|(_, multiplier)| multiplier.transform.buffer())
                .collect(),
            model,
            inverse_masses,
            linear,
            newton,
            modes: None,
        })
    }

    /// Factorises the linear part, or the Jacobian.
    fn factor(&mut self, frame: &Frame<'_>, modes: &Modes, curvature: Curvature<'_>) {
        let masses = self.inverse_masses.as_deref();
        let mut shifts = [Complex::ZERO; MAX_STAGES];
        for (shift, value) in shifts.iter_mut().zip(modes.values()) {
            *shift = (value * frame.h).powu(if masses.is_some() { 2 } else { 1 });
        }
        let shifts = &shifts[..modes.values().len()];
        match if matches!(curvature, Curvature::Linear) {
            Some(&mut self.linear)
        } else {
            self.newton.as_mut()
        } {
            Some(Solver::Diagonal(diagonal)) => diagonal.factor(modes, shifts),
            Some(Solver::Sparse(skyline)) => skyline.factor(
                &|visit| matrix(&self.model, masses, curvature, visit),
                shifts,
                frame.layout.cpu,
            ),
            #[cfg(feature = "fft")]
            Some(Solver::Fourier(circulant)) => circulant.factor(&self.model, curvature, shifts),
            None => {}
        }
    }

    fn prepare(&mut self, frame: &Frame<'_>) {
        if self.modes.is_none() {
            let modes = Modes::new(frame.tables.modal);
            self.factor(frame, &modes, Curvature::Linear);
            self.modes = Some(modes);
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
            if let super::operator::Kind::Fourier(multiplier) = &operator.kind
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

    fn residual(&mut self, frame: &Frame<'_>, middle: &[f64], gamma: &[f64], out: &mut [f64]) {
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
            .filter(|term| self.inverse_masses.is_none() || !term.reads_momenta())
        {
            term.add_forces(frame, middle, gamma, out);
        }
        self.add_operator_forces(frame, middle, gamma, out);
    }

    fn linearise(&mut self, frame: &Frame<'_>, y: &[f64], _: &mut Stats) -> bool {
        self.prepare(frame);
        self.factor(
            frame,
            &self.modes.unwrap_or_default(),
            Curvature::At(frame.middle_time(), y),
        );
        self.newton.is_some()
    }

    fn precondition(&mut self, frame: &Frame<'_>, which: Preconditioner, residual: &mut [f64]) {
        self.prepare(frame);
        let (first, layout) = (self.unknowns().start, frame.layout);
        let Some(modes) = &self.modes else { return };
        match self
            .newton
            .as_mut()
            .filter(|_| which == Preconditioner::Newton)
            .unwrap_or(&mut self.linear)
        {
            Solver::Diagonal(diagonal) => diagonal.solve(layout, residual, first),
            Solver::Sparse(skyline) => skyline.solve(modes, layout, residual, first),
            #[cfg(feature = "fft")]
            Solver::Fourier(circulant) => {
                layout.mix(&modes.split, residual, &mut self.rows, 0..frame.hi.len());
                circulant.solve(modes, layout, &mut self.rows);
                layout.mix(&modes.join, &self.rows, residual, 0..frame.hi.len());
            }
        }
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

impl Host for Sites {
    fn with_equations<R>(&mut self, user: impl FnOnce(&mut dyn Equations) -> R) -> R {
        user(self)
    }

    fn forget_tables(&mut self) {
        self.modes = None;
    }

    fn fingerprint(&self) -> u64 {
        self.model.hash.0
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
