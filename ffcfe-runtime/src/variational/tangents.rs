//! Tangents, and their way through one step of the state.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::arrays::{Arrays, Block, Inverse, TakenStep};
use super::derivatives::Point;
use super::kernel::{TangentKernel, TangentStep, TangentVectors};
use super::orthonormal::{pair_up, renormalise};
use super::units::units;
use crate::Error;
use crate::basics::{MethodParameters, resonant_gain};
use crate::kernel::{Stopping, SweepKind};
use crate::number::{Value, WideFloat, largest, scattered, widen};
use crate::step::{Integrator, PATIENT_IDLE, StageSolver};
use crate::sweeps::general::{Equations, Preconditioner, StepData};
use crate::tables::legendre::{NODES, Polynomial};
use crate::tables::{Modal, Pair, TableView, Tables};

/// The most components of all tangents.
const MAX_NUMBERS: f64 = (1 << 22) as f64;

/// Larger tangents could overflow within a step.
const LARGEST_TANGENT: f64 = 1e250;

/// The steps that go straight to Newton's iteration, once one has needed it.
const WAIT: u32 = 16;

pub struct Tangents {
    kernel: Box<dyn TangentKernel>,
    /// The rounding level of their slopes.
    pub(super) epsilon: f64,
    /// The time at which they set out.
    start: f64,
    /// The length of each.
    len: usize,
    /// End to end, in the units of the arrays: now, and after the last attempt.
    pub(super) vectors: Vec<f64>,
    ends: Vec<f64>,
    arrays: Arrays,
    polynomial: (Modal, [Pair; NODES / 2]),
    /// What the arrays and the blocks are made for; none for polynomial steps.
    adopted: Option<MethodParameters>,
    blocks: Vec<Block>,
    wait: u32,
    /// The point at which Newton's Jacobian is taken.
    middle: Vec<f64>,
    /// The tangents before a step, and what its fitted attempt made of them.
    pub(super) before: Vec<f64>,
    fitted: Vec<f64>,
    /// For those that were zero before it: their floor over the tolerance.
    pub(super) least_sizes: Vec<f64>,
    /// If they are kept orthonormal: what each has grown by, and would have by that attempt. Else empty.
    growths: Vec<WideFloat>,
    fitted_growths: Vec<WideFloat>,
    /// Whether fitted steps have been found accurate for them.
    pub(super) is_trusted: bool,
}

impl Tangents {
    /// So many tangents with each `entry(tangent, component)`; or without a count, one by each param.
    /// They are to follow the `run` to the time `t`.
    pub fn new(
        run: &mut Integrator<'_>,
        mut kernel: Box<dyn TangentKernel>,
        t: f64,
        (count, entry): (Option<usize>, &dyn Fn(usize, usize) -> f64),
    ) -> Result<Self, Error> {
        let (kind, len) = (run.solver.setup.system, run.main.vectors.len);
        let misses_param = count.is_none() && kind.properties.jumps_with_param;
        if kind.properties.has_jumps || misses_param || run.solver.kernel.system().has_jumps() {
            return Err(Error::ForceJumps);
        }
        let (params, epsilon) = kernel.params_and_epsilon();
        let all = count.unwrap_or(params).saturating_mul(len);
        Error::unless_within(
            "the number of components of all tangents",
            all as f64,
            MAX_NUMBERS,
        )?;
        let mut starts: Vec<f64> = (0..all).map(|at| entry(at / len, at % len)).collect();
        (starts.iter())
            .try_for_each(|&entry| Error::unless_finite("a tangent's component", entry))?;
        let (now, is_wide) = (run.time(), run.main.status.range.is_wide);
        run.solver.set_wide(is_wide);
        let at = Point {
            layout: &run.solver.cache.layout,
            is_wide,
            t: now,
            y: run.main.vectors.y(),
        };
        let system = run.solver.kernel.system_mut();
        let units = units(system, &mut *kernel, at, (t - now).abs(), kind.is_canonical);
        (starts.iter_mut().zip(units.iter().cycle())).for_each(|(entry, unit)| *entry /= unit);
        Ok(Self {
            kernel,
            epsilon,
            start: now,
            len,
            polynomial: Default::default(),
            adopted: None,
            blocks: Vec::new(),
            wait: 0,
            middle: Vec::new(),
            before: starts.clone(),
            fitted: starts.clone(),
            least_sizes: alloc::vec![0.0; all / len.max(1)],
            growths: Vec::new(),
            fitted_growths: Vec::new(),
            is_trusted: false,
            ends: starts.clone(),
            vectors: starts,
            arrays: Arrays::new(units, count.is_none(), system.inverse_masses()),
        })
    }

    /// End to end.
    pub fn vectors(&self) -> Vec<f64> {
        self.vectors
            .iter()
            .zip(self.arrays.units.iter().cycle())
            .map(|(entry, unit)| entry * unit)
            .collect()
    }

    /// End to end in their units, and those units.
    pub fn in_units(&self) -> [&[f64]; 2] {
        [&self.vectors, &self.arrays.units]
    }

    /// Takes what other steps have made of them, which `write` gives in those units.
    pub fn replace(&mut self, write: impl FnOnce(&mut [f64])) {
        write(&mut self.vectors);
        renormalise(&mut self.vectors, self.len, &mut self.growths);
    }

    /// Replaces them by orthonormal ones, which stay so after each of their own steps. One step of the state may hold
    /// many of those.
    pub fn keep_orthonormal(&mut self) {
        self.vectors = (0..self.vectors.len()).map(scattered).collect();
        pair_up(&mut self.vectors, self.len);
        self.growths = alloc::vec![widen(1.0); self.vectors.len() / self.len];
    }

    /// The rates at which they have grown since, now that the run is at `time`. The largest is the first.
    pub fn exponents(&self, time: f64) -> Result<Vec<f64>, Error> {
        let rates = self
            .growths
            .iter()
            .map(|growth| growth.ln().to_f64() / (time - self.start).abs());
        let mut rates = Vec::from_iter(rates);
        rates.sort_unstable_by(f64::total_cmp);
        rates.reverse();
        rates
            .iter()
            .all(|rate| rate.is_finite())
            .then_some(rates)
            .ok_or(Error::NotFinite { time })
    }

    /// Sets the result of the last attempt aside, for [`Self::error_of_attempt`].
    pub(super) fn set_aside(&mut self) {
        self.fitted.copy_from_slice(&self.ends);
        self.fitted_growths.clone_from(&self.growths);
        renormalise(&mut self.fitted, self.len, &mut self.fitted_growths);
    }

    /// Its distance from the tangents, relative to each one's largest component over the step.
    pub(super) fn error_of_attempt(&self) -> f64 {
        let error = |k: usize| {
            let [found, truth, before] = [&self.fitted, &self.vectors, &self.before]
                .map(|all| &all[k * self.len..][..self.len]);
            let factor = self
                .growths
                .get(k)
                .map_or(1.0, |&growth| (self.fitted_growths[k] / growth).to_f64());
            let gaps = found
                .iter()
                .zip(truth)
                .map(|(found, truth)| factor * found - truth);
            worst(gaps) / (largest(truth).max(largest(before)) + f64::MIN_POSITIVE)
        };
        worst((0..self.vectors.len() / self.len).map(error))
    }

    /// Takes note of a rejected attempt. A tangent that sets out from zero is measured beside what that has reached.
    pub(super) fn record_sizes_ahead(&mut self, tolerance: f64) {
        let steps = self.before.chunks(self.len).zip(self.ends.chunks(self.len));
        for (least, (before, end)) in self.least_sizes.iter_mut().zip(steps) {
            *least = least
                .max(f64::from(largest(before) == 0.0) * largest(end) * self.epsilon / tolerance);
        }
    }

    /// Makes the result of the last attempt the tangents.
    pub(super) fn accept(&mut self, time: f64) -> Result<(), Error> {
        let fits = |end: &[f64]| {
            end.iter()
                .zip(&self.arrays.units)
                .all(|(entry, unit)| (entry * unit).abs() <= LARGEST_TANGENT)
        };
        if !self.ends.chunks(self.len).all(fits) {
            return Err(Error::NotFinite { time });
        }
        core::mem::swap(&mut self.vectors, &mut self.ends);
        renormalise(&mut self.vectors, self.len, &mut self.growths);
        Ok(())
    }

    fn stopping(&self, tolerance: f64, nu: f64) -> Stopping {
        // No error of theirs builds up as one of the energy would.
        let (tolerance, gain) = (tolerance.max(self.epsilon / 4.0), resonant_gain(nu));
        Stopping::with(tolerance / gain, self.epsilon * gain, u32::MAX, 1.0)
    }

    /// Attempts a polynomial step, and returns its error; infinite if the iteration fails.
    pub(super) fn attempt_polynomial(
        &mut self,
        solver: &mut StageSolver<'_>,
        (taken, has_kink): (&TakenStep<'_>, bool),
        tolerance: f64,
    ) -> f64 {
        let is_new = self.polynomial.0.r != taken.layout.r;
        if is_new {
            self.polynomial = Polynomial::tables(taken.layout.r);
        }
        let tables = TableView {
            modal: &self.polynomial.0,
            pairs: &self.polynomial.1,
        };
        if self.adopted.take().is_some() || is_new {
            self.arrays.adopt(tables);
        }
        let step = TangentStep {
            taken,
            tables,
            stop: self.stopping(tolerance, 0.0),
            is_estimated: true,
            has_kink,
            least_sizes: &self.least_sizes,
        };
        let vectors = TangentVectors {
            arrays: &mut self.arrays,
            starts: &self.vectors,
            ends: &mut self.ends,
        };
        self.kernel.step(
            solver.kernel.system_mut(),
            &step,
            vectors,
            Inverse::Identity,
        )
    }

    /// Attempts a fitted step with the solver's tables, or with `short` ones. False if the iteration fails.
    pub(super) fn attempt_fitted(
        &mut self,
        StageSolver {
            setup,
            limits,
            kernel,
            cache,
            pairs,
            ..
        }: &mut StageSolver<'_>,
        short: Option<(&Tables, &[Pair], MethodParameters)>,
        taken: &TakenStep<'_>,
        tolerance: f64,
    ) -> bool {
        let (tables, pairs, parameters) = short.unwrap_or((&cache.tables, pairs, cache.parameters));
        let (tables, stop, r) = (
            tables.view(pairs),
            self.stopping(tolerance, parameters.nu()),
            cache.layout.r,
        );
        if self.adopted.replace(parameters) != Some(parameters) {
            self.arrays.adopt(tables);
            self.blocks.clear();
            let first = kernel.system().inverse_masses().len();
            kernel.inverse_blocks(&mut |[target, source], entry| {
                let entry = |i, j| if i < r && j < r { entry(i, j) } else { 0.0 };
                let matrix = core::array::from_fn(|i| core::array::from_fn(|j| entry(i, j)));
                let is_wanted = short.is_none() && target.min(source) >= first;
                self.blocks.extend(is_wanted.then_some(Block {
                    target,
                    source,
                    matrix,
                }));
            });
        }
        let mut converges = |system: &mut dyn Equations, solver: Inverse<'_, '_>, stop| {
            let step = TangentStep {
                taken,
                tables,
                stop,
                is_estimated: false,
                has_kink: false,
                least_sizes: &[],
            };
            let vectors = TangentVectors {
                arrays: &mut self.arrays,
                starts: &self.vectors,
                ends: &mut self.ends,
            };
            self.kernel.step(system, &step, vectors, solver) == 0.0
        };
        let system = kernel.system_mut();
        self.wait = self.wait.saturating_sub(1);
        if self.wait == 0 && setup.sweep.kind != SweepKind::General {
            let inverse = if self.blocks.is_empty() {
                Inverse::Identity
            } else {
                Inverse::Blocks(&self.blocks)
            };
            if converges(system, inverse, stop) {
                return true;
            }
            self.wait = WAIT;
        }
        cache.workspace.lend_all(|memory| {
            let data = &mut StepData::new((tables, parameters), cache.layout, self.len, memory);
            if self.wait == 0 {
                if converges(
                    system,
                    Inverse::Lent(data, Preconditioner::LinearPart),
                    stop,
                ) {
                    return true;
                }
                self.wait = WAIT;
            }
            // As the state's own fall-back, without its fresh starts: these equations are linear.
            data.hi.copy_from_slice(taken.start);
            data.lo.fill(0.0);
            data.gamma.copy_from_slice(taken.gamma);
            data.find_middle();
            self.middle.clear();
            self.middle.extend(&*data.middle);
            let patient = Stopping {
                sweeps: limits.max_sweeps,
                idle: PATIENT_IDLE,
                ..stop
            };
            data.factorise(system, taken.t + taken.h / 2.0, &self.middle)
                && converges(system, Inverse::Lent(data, Preconditioner::Newton), patient)
                || converges(
                    system,
                    Inverse::Lent(data, Preconditioner::LinearPart),
                    patient,
                )
        })
    }
}

/// The largest size; infinite if one is NaN.
fn worst(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| {
        if value.is_nan() {
            f64::INFINITY
        } else {
            most.max(value.abs())
        }
    })
}
