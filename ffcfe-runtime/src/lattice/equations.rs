//! A lattice's equations.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::blocks::OwnedRows;
use super::forces::{add_operator_forces, add_operator_products};
use super::model::Model;
use super::scattered;
use super::separable::complete;
use super::solvers::Solvers;
use super::summed::{CompiledSum, Curvature};
use crate::Error;
use crate::basics::pieces::{Pieces, Shared};
use crate::contract::{Lattice, Monitor, Properties, canonical_gradient};
use crate::number::{Cpu, HiLo, LANES, largest};
use crate::rows::{Layout, integrals};
use crate::sweeps::general::{Equations, NodeRows, Preconditioner, StepData};
use crate::sweeps::{FASTEST_EXPLICIT, FASTEST_IMPLICIT};
use crate::system::{Findings, OdeSystem, Samples, has_jump};

/// A lattice's model, with its solvers.
#[derive(Clone)]
pub struct LatticeSystem {
    pub model: Model,
    properties: Properties,
    r: usize,
    /// Takes the next system, so that a refused one spoils nothing.
    spare: Model,
    solvers: Solvers,
    /// The terms of a guarded H at the end of one step, which the next begins with.
    last_point: Vec<f64>,
    last_terms: Option<[f64; 2]>,
}

impl LatticeSystem {
    /// For a method of dimension `r`.
    pub fn new(model: Model, properties: Properties, r: usize) -> Result<Self, Error> {
        Ok(Self {
            solvers: Solvers::new(&model, r)?,
            spare: model.clone(),
            last_point: vec![0.0; usize::from(properties.is_guarded) * model.len()],
            last_terms: None,
            model,
            properties,
            r,
        })
    }

    /// Changes nothing if it fails.
    pub fn set_system(&mut self, system: &impl Lattice) -> Result<(), Error> {
        self.spare.read(system)?;
        self.adopt_spare()
    }

    fn adopt_spare(&mut self) -> Result<(), Error> {
        self.last_terms = None;
        if self.spare.shape == self.model.shape {
            core::mem::swap(&mut self.model, &mut self.spare);
            self.solvers.adopt_params(&self.model);
        } else {
            *self = Self::new(self.spare.clone(), self.properties, self.r)?;
        }
        Ok(())
    }

    /// Writes f, and returns H if that is wanted.
    fn evaluate(
        &self,
        (layout, wants_energy): (Layout, bool),
        (t, y): (f64, &[f64]),
        dy: &mut [f64],
        scratch: &mut [f64],
    ) -> f64 {
        dy.fill(0.0);
        let mut energy = HiLo::ZERO;
        for term in &self.model.quadratics {
            add_operator_products(term, term.source, layout, (y, dy), scratch);
        }
        if !self.model.quadratics.is_empty() {
            energy = quadratic_energy(y, dy);
        }
        for term in self
            .model
            .terms
            .iter()
            .filter(|term| !term.placed.fills_blocks())
        {
            let add = |sites, out: &mut [f64]| (term.add_drive)(&term.placed, sites, (t, y), out);
            energy = energy.plus(scattered::add_by_sites(
                term.placed.pieces(layout.cpu),
                [dy, scratch],
                &add,
            ));
        }
        let rows = NodeRows {
            layout,
            times: &[t],
            points: y,
            slopes: dy,
        };
        energy = energy.plus(add_by_blocks(
            self.model.terms.iter(),
            (rows, y.len()),
            wants_energy,
            scratch,
        ));
        to_conjugates(dy);
        energy.hi + energy.lo
    }

    /// Whether some loop of a step is spread over threads.
    pub fn is_divided(&self, cpu: Cpu) -> bool {
        let is_divided = |term: &CompiledSum| term.placed.pieces(cpu).count > 1;
        cpu.is_parallel
            && cpu.may_fork
            && (Pieces::new(cpu, self.model.len()).count > 1
                || self.model.terms.iter().any(is_divided))
    }

    /// The sums that drive the unknowns.
    fn iterated_terms(&self) -> impl Iterator<Item = &CompiledSum> + Clone + Sync {
        let is_whole = self.solvers.inverse_masses.is_empty();
        (self.model.terms.iter()).filter(move |term| is_whole || !term.placed.reads_momenta)
    }
}

impl OdeSystem for LatticeSystem {
    fn slope(&mut self, layout: Layout, t: f64, y: &[f64], dy: &mut [f64], scratch: &mut [f64]) {
        self.evaluate((layout, false), (t, y), dy, scratch);
    }

    fn rounding(
        &mut self,
        _: Layout,
        at: (f64, &[f64]),
        errors: &[f64],
        out: &mut [f64],
        _: &mut [f64],
    ) -> u64 {
        out.fill(0.0);
        for term in &self.model.terms {
            (term.add_rounding)(&term.placed, at, errors, out);
        }
        for term in &self.model.quadratics {
            let span = term.source..term.source + term.operator.len();
            let error = term.slope.abs() * term.operator.norm() * largest(&errors[span.clone()]);
            out[span].iter_mut().for_each(|out| *out += error);
        }
        to_conjugates(out);
        1
    }

    /// Momenta are compared as velocities, so that a light body keeps its accuracy.
    fn spread_sizes(&self, sizes: &mut [f64]) {
        let (inverse_masses, half) = (&self.solvers.inverse_masses, sizes.len() / 2);
        let factors = || {
            inverse_masses
                .iter()
                .map(|&inverse| if inverse == 0.0 { 1.0 } else { inverse.abs() })
        };
        (sizes[half..].iter_mut().zip(factors())).for_each(|(size, factor)| *size *= factor);
        for array in &self.model.arrays {
            fill_with_largest(&mut sizes[array.span.clone()]);
        }
        (sizes[half..].iter_mut().zip(factors())).for_each(|(size, factor)| *size /= factor);
    }

    fn last_monitor(&self) -> Option<Monitor> {
        self.model
            .terms
            .iter()
            .filter_map(|term| term.last_monitor)
            .max()
    }

    fn monitor(&self, samples: &Samples<'_>, findings: &mut Findings) {
        for term in &self.model.terms {
            (term.monitor)(&term.placed, samples, findings);
        }
    }

    fn has_jumps(&self) -> bool {
        let jumps = |term: &CompiledSum| has_jump(term.ramp_powers, &term.placed.constants);
        self.model.terms.iter().any(jumps)
    }

    fn fingerprint(&self) -> u64 {
        self.model.hash.0
    }

    fn inverse_masses(&self) -> &[f64] {
        &self.solvers.inverse_masses
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        self.model.energy(t, y)
    }

    fn energy_terms(&mut self, layout: Layout, y: &[f64], scratch: &mut [f64]) -> [f64; 2] {
        if let Some(terms) = self.last_terms.filter(|_| self.last_point == y) {
            return terms;
        }
        let of_sums = self
            .model
            .terms
            .iter()
            .map(|term| (term.terms)(&term.placed, y));
        let of_operators = self.model.quadratics.iter().map(|term| {
            let (drives, scratch) = scratch.split_at_mut(y.len());
            drives.fill(0.0);
            add_operator_products(term, term.source, layout, (y, drives), scratch);
            let energy = quadratic_energy(y, drives).hi;
            [energy, energy.abs()]
        });
        let terms = (of_sums.chain(of_operators)).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
        self.last_point.copy_from_slice(y);
        *self.last_terms.insert(terms)
    }

    fn energy_error(&self, layout: Layout, y: &[f64]) -> f64 {
        let sums = self.model.terms.iter().map(|term| {
            let error = |sites, ()| (term.energy_error)(&term.placed, sites, y);
            Pieces::new(layout.cpu, term.placed.all_sites().end).reduce((), error, |a, b| a + b)
        });
        let quadratics = self.model.quadratics.iter().map(|term| {
            let x = &y[term.source..][..term.operator.len()];
            term.slope.abs() * term.operator.norm() * x.iter().map(|x| x * x).sum::<f64>()
        });
        sums.chain(quadratics).sum()
    }

    fn needs_wide_at(&self, t: f64, y: &[f64]) -> bool {
        (self.model.terms.iter()).any(|term| (term.needs_wide_at)(&term.placed, t, y))
    }

    fn set_wide(&mut self, is_wide: bool) {
        self.model.set_wide(is_wide);
    }
}

/// Adds what those of the `terms` that fill blocks drive to the first `len` entries of the slopes. Returns their share
/// of H, if that is wanted.
fn add_by_blocks<'a>(
    terms: impl Iterator<Item = &'a CompiledSum> + Clone + Sync,
    (rows, len): (NodeRows<'_>, usize),
    wants_energy: bool,
    scratch: &mut [f64],
) -> HiLo {
    let (
        NodeRows {
            layout,
            times,
            points,
            slopes,
        },
        terms,
    ) = (rows, terms.filter(|term| term.placed.fills_blocks()));
    let mut slopes = slopes.chunks_mut(layout.stride);
    let columns = (
        [(); LANES].map(|()| slopes.next().unwrap_or_default()),
        Shared(scratch),
    );
    let add = |span, (slopes, Shared(scratch)): ([&mut [f64]; LANES], Shared<'_>)| {
        let mut rows = OwnedRows {
            layout,
            times,
            points,
            span,
            slopes: slopes.map(|row| row),
        };
        terms.clone().fold(HiLo::ZERO, |sum, term| {
            sum.plus((term.add_by_blocks)(
                &term.placed,
                &mut rows,
                wants_energy,
                scratch,
            ))
        })
    };
    Pieces::new(layout.cpu, len).reduce(columns, add, HiLo::plus)
}

/// The operators' share of H: half of y times their share of ∇H.
fn quadratic_energy(y: &[f64], drives: &[f64]) -> HiLo {
    let half = y.len() / 2;
    let shares = (0..half).map(|at| (y[half + at] * drives[half + at] - y[at] * drives[at]) / 2.0);
    shares.fold(HiLo::ZERO, |sum, share| sum + share.into())
}

/// Moves what each entry drives to the component of f that it drives.
pub fn to_conjugates<T>(drives: &mut [T]) {
    let (forces, velocities) = drives.split_at_mut(drives.len() / 2);
    forces.swap_with_slice(velocities);
}

impl Equations for LatticeSystem {
    fn memory(&self, layout: Layout) -> [usize; 2] {
        let operators = self
            .model
            .quadratics
            .iter()
            .map(|term| term.operator.scratch());
        let for_operators = operators
            .max()
            .map_or(0, |scratch| layout.r.max(2) * layout.stride + scratch);
        let of_terms = self
            .model
            .terms
            .iter()
            .map(|term| match term.placed.fills_blocks() {
                true => {
                    Pieces::new(layout.cpu, self.model.len()).count * term.placed.block_memory()
                }
                false => scattered::memory(term, layout.cpu, layout.stride),
            });
        [
            of_terms.fold(for_operators.max(layout.stride), usize::max),
            0,
        ]
    }

    fn unknowns(&self) -> Range<usize> {
        self.solvers.inverse_masses.len()..self.model.len()
    }

    fn complete(&mut self, data: &mut StepData<'_>) {
        match &self.solvers.inverse_masses[..] {
            [] => data.find_middle(),
            inverse_masses => complete(data, inverse_masses),
        }
    }

    fn add_integrals(&mut self, data: &mut StepData<'_>) {
        for term in self.iterated_terms().filter(|term| !term.goes_by_nodes()) {
            (term.add_forces)(&term.placed, data);
        }
        let by_nodes = self.iterated_terms().filter(|term| term.goes_by_nodes());
        scattered::add_forces(by_nodes, self.unknowns().len(), data);
        for term in &self.model.quadratics {
            add_operator_forces(term, data);
        }
    }

    fn linear_integrals(&mut self, data: &mut StepData<'_>) -> bool {
        let half = self.solvers.inverse_masses.len();
        if half == 0 {
            return false;
        }
        self.complete(data);
        data.residual.fill(0.0);
        let (layout, h) = (data.layout, data.h);
        for term in self.iterated_terms() {
            (term.hessian)(
                &term.placed,
                Curvature::Linear,
                &mut |row, column, value| {
                    let slopes = layout.column(data.gamma, column);
                    let means = integrals(
                        data.tables.modal,
                        data.middle[column],
                        &slopes,
                        Some(h),
                        layout.r,
                    );
                    (0..layout.r).for_each(|i| {
                        data.residual[i * layout.stride + half + row] -= value * means[i]
                    });
                },
            );
        }
        self.model
            .quadratics
            .iter()
            .for_each(|term| add_operator_forces(term, data));
        true
    }

    fn add_slopes(&mut self, mut rows: NodeRows<'_>, scratch: &mut [f64]) {
        let len = self.unknowns().len();
        let by_nodes = self
            .iterated_terms()
            .filter(|term| !term.placed.fills_blocks());
        scattered::write_drives(by_nodes, len, &mut rows, scratch);
        add_by_blocks(
            self.iterated_terms(),
            (
                NodeRows {
                    slopes: rows.slopes,
                    ..rows
                },
                len,
            ),
            false,
            scratch,
        );
        for term in &self.model.quadratics {
            add_operator_products(
                term,
                term.source,
                rows.layout,
                (rows.points, rows.slopes),
                scratch,
            );
        }
        if self.solvers.inverse_masses.is_empty() {
            (rows.slopes.chunks_mut(rows.layout.stride))
                .for_each(|row| to_conjugates(&mut row[..len]));
        }
    }

    fn factorise(&mut self, data: &mut StepData<'_>, t: f64, y: &[f64]) -> bool {
        (self.solvers).linearise(&self.model, data, Curvature::At(t, y))
    }

    fn precondition(&mut self, data: &mut StepData<'_>, which: Preconditioner) {
        self.solvers.solve(&self.model, data, which);
    }

    fn slope_and_energy(
        &mut self,
        layout: Layout,
        point: (f64, &[f64]),
        [slope, gradient]: [&mut [f64]; 2],
        scratch: &mut [f64],
    ) -> Option<f64> {
        let energy = self.evaluate(
            (layout, self.properties.is_conserved),
            point,
            slope,
            scratch,
        );
        canonical_gradient(slope, gradient);
        self.properties.is_conserved.then_some(energy)
    }

    fn fastest(&self) -> f64 {
        if self.solvers.is_exact {
            FASTEST_IMPLICIT
        } else {
            FASTEST_EXPLICIT
        }
    }

    fn solver_work(&self) -> f64 {
        self.solvers.work()
    }

    /// The linear solve spreads rounding errors along an array, so its far tails cannot be held
    /// to their own size.
    fn pool(&self, scales: &mut [f64]) {
        for array in &self.model.arrays {
            if array.span.start >= self.unknowns().start {
                fill_with_largest(&mut scales[array.span.clone()]);
            }
        }
    }
}

fn fill_with_largest(sizes: &mut [f64]) {
    // Eight maxima at once, since each waits for its last comparison.
    let mut largest = [0.0; 8];
    for chunk in sizes.chunks(8) {
        for (largest, &size) in largest.iter_mut().zip(chunk) {
            *largest = if *largest > size { *largest } else { size };
        }
    }
    sizes.fill(largest.into_iter().fold(0.0, f64::max));
}
