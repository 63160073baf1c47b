//! A lattice's equations.

use core::marker::PhantomData;
use core::ops::Range;

use super::forces::add_operator_forces;
use super::model::Model;
use super::separable::complete;
use super::solvers::Solvers;
use super::summed::Curvature;
use crate::Error;
use crate::contract::Lattice;
use crate::number::Real;
use crate::rows::Layout;
use crate::sweeps::FASTEST_IMPLICIT;
use crate::sweeps::general::{Energy, Equations, Frame, Posed, Preconditioner};

/// The model of an `L`, with its solvers.
#[derive(Clone)]
pub struct Sites<L> {
    model: Model,
    /// Takes the next system, so that a refused one spoils nothing.
    spare: Model,
    solvers: Solvers,
    system: PhantomData<fn() -> L>,
}

impl<L: Lattice> Sites<L> {
    pub(crate) fn new(model: Model) -> Result<Self, Error> {
        Ok(Self {
            solvers: Solvers::new(&model, L::SCHEME.basis.len())?,
            spare: model.clone(),
            model,
            system: PhantomData,
        })
    }
}

impl<L: Lattice> Posed for Sites<L> {
    type Scalar = L::Scalar;
    type System = L;

    fn fingerprint(&self) -> u64 {
        self.model.hash.0
    }

    fn set_system(&mut self, system: L) -> Result<(), Error> {
        self.spare.read(&system)?;
        if self.spare.shape == self.model.shape {
            core::mem::swap(&mut self.model, &mut self.spare);
            self.solvers.adopt_params(&self.model);
        } else {
            *self = Self::new(self.spare.clone())?;
        }
        Ok(())
    }
}

impl<L> Energy for Sites<L> {
    fn energy<N: Real>(&self, t: f64, y: &[N]) -> f64 {
        // A state of run-time length is held as `f64`.
        self.model.energy(t, bytemuck::cast_slice(y))
    }
}

impl<L> Equations for Sites<L> {
    fn room(&self, layout: Layout) -> usize {
        let operators = self
            .model
            .quadratics
            .iter()
            .map(|term| term.operator.room());
        operators.max().map_or(0, |room| layout.len() + room)
    }

    fn unknowns(&self) -> Range<usize> {
        self.solvers.inverse_masses.len()..self.model.len()
    }

    fn complete(&mut self, frame: &mut Frame<'_>) {
        match &self.solvers.inverse_masses[..] {
            [] => frame.find_middle(),
            inverse_masses => complete(frame, inverse_masses),
        }
    }

    fn add_integrals(&mut self, frame: &mut Frame<'_>) {
        for term in &self.model.terms {
            if self.solvers.inverse_masses.is_empty() || !term.placed.reads_momenta() {
                (term.add_forces)(&term.placed, frame);
            }
        }
        for term in &self.model.quadratics {
            add_operator_forces(term, frame);
        }
    }

    fn linearise(&mut self, frame: &mut Frame<'_>, t: f64, y: &[f64]) -> bool {
        (self.solvers).linearise(&self.model, frame, Curvature::At(t, y))
    }

    fn precondition(&mut self, frame: &mut Frame<'_>, which: Preconditioner) {
        self.solvers.solve(&self.model, frame, which);
    }

    fn forget_tables(&mut self) {
        self.solvers.eigenbasis = None;
    }

    fn fastest(&self) -> f64 {
        FASTEST_IMPLICIT
    }

    /// The linear solve spreads rounding errors along an array, so its far tails cannot be held
    /// to their own size.
    fn pool(&self, scales: &mut [f64]) {
        for array in &self.model.arrays {
            if array.span.start >= self.unknowns().start {
                let scales = &mut scales[array.span.clone()];
                // Eight maxima at once, since each waits for its last comparison.
                let mut largest = [0.0; 8];
                for chunk in scales.chunks(8) {
                    for (largest, &scale) in largest.iter_mut().zip(chunk) {
                        *largest = if *largest > scale { *largest } else { scale };
                    }
                }
                scales.fill(largest.into_iter().fold(0.0, f64::max));
            }
        }
    }
}
