//! Tangents, and their way through one step of the state.

use alloc::vec::Vec;

use super::adaptive::{ROUNDING, error_share};
use super::driver::Driver;
use super::engine::{Engine, PathOf};
use super::fallback::PATIENT_IDLE;
use super::orthonormal::{pair_up, renormalise};
use super::progress::{Stopping, iterate};
use crate::Error;
use crate::basics::{MethodParameters, convert, resonant_gain};
use crate::fields::{Derivatives, Point};
use crate::number::{
    Cpu, LANES, Len, Packed, Real, Value, WideFloat, dispatch, larger, largest, widen,
};
use crate::sweeps::Sweep;
use crate::sweeps::general::{Equations, OdeSystem, Preconditioner, StepData};
use crate::sweeps::tangent::{
    Arrays, Block, Defects, Inverse, Taken, TangentSweep, scattered, units,
};
use crate::tables::legendre::{NODES, Polynomial};
use crate::tables::{Modal, Pair, TableView};

/// The most components of all tangents.
const MAX_NUMBERS: f64 = (1 << 22) as f64;

/// Larger tangents could overflow within a step.
const LARGEST: f64 = 1e250;

/// The steps that go straight to Newton's iteration, once one has needed it.
const WAIT: u32 = 16;

pub struct Tangents<E: Engine> {
    derivatives: <E::Equations as OdeSystem>::Derivatives,
    /// The length of each.
    len: usize,
    /// End to end, in the units of the arrays: now, and after the last attempt.
    pub(super) vectors: Vec<f64>,
    ends: Vec<f64>,
    arrays: Arrays,
    plain: (Modal, [Pair; NODES / 2]),
    /// What the arrays and the blocks are made for; zeros for plain steps.
    adopted: MethodParameters,
    blocks: Vec<Block>,
    wait: u32,
    /// The point at which Newton's Jacobian is taken.
    middle: Vec<f64>,
    /// The γ of a presolved step.
    pub(super) gamma: Vec<f64>,
    /// The tangents before a step, and what its solved attempt made of them.
    pub(super) before: Vec<f64>,
    solved: Vec<f64>,
    /// If they are kept orthonormal: what each has grown by, and would have by that attempt. Else empty.
    growths: Vec<WideFloat>,
    solved_growths: Vec<WideFloat>,
    /// Whether solved steps have been found accurate for them.
    pub(super) is_trusted: bool,
}

impl<E: Engine> Tangents<E> {
    /// So many tangents with each `entry(tangent, component)`; or without a count, one by each param.
    /// They are to follow `path` for this `duration`.
    pub fn new(
        driver: &mut Driver<E>,
        path: &PathOf<E>,
        duration: f64,
        count: Option<usize>,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, Error> {
        if E::Equations::PROPERTIES.is_some_and(|properties| properties.has_jumps) {
            return Err(Error::ForceJumps);
        }
        let len = path.state.hi.len();
        let mut derivatives: <E::Equations as OdeSystem>::Derivatives =
            Derivatives::new(&driver.equations, count.is_none());
        let all = count.unwrap_or(derivatives.params()).saturating_mul(len);
        Error::unless_within(
            "the number of components of all tangents",
            all as f64,
            MAX_NUMBERS,
        )?;
        let mut starts: Vec<f64> = (0..all).map(|at| entry(at / len, at % len)).collect();
        starts
            .iter()
            .try_for_each(|&entry| Error::unless_finite("a tangent's component", entry))?;
        driver.set_wide(path.audit.is_wide);
        let y = Vec::from_iter(path.state.hi.iter().map(|y| y.to_f64()));
        let at = Point {
            cpu: driver.layout.cpu,
            t: path.clock.time(),
            y: &y,
        };
        let units = units(&mut driver.equations, &mut derivatives, at, duration);
        starts
            .iter_mut()
            .zip(units.iter().cycle())
            .for_each(|(entry, unit)| *entry /= unit);
        Ok(Self {
            derivatives,
            len,
            plain: Default::default(),
            adopted: MethodParameters::default(),
            blocks: Vec::new(),
            wait: 0,
            middle: Vec::new(),
            gamma: alloc::vec![0.0; usize::from(E::PRESOLVES) * driver.layout.len()],
            before: starts.clone(),
            solved: starts.clone(),
            growths: Vec::new(),
            solved_growths: Vec::new(),
            is_trusted: false,
            ends: starts.clone(),
            vectors: starts,
            arrays: Arrays::new(units, count.is_none(), driver.equations.inverse_masses()),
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

    /// Replaces them by orthonormal ones, which stay so after each of their own steps. One step of the state may hold
    /// many of those.
    pub fn keep_orthonormal(&mut self) {
        self.vectors = (0..self.vectors.len()).map(scattered).collect();
        pair_up(&mut self.vectors, self.len);
        self.growths = alloc::vec![widen(1.0); self.vectors.len() / self.len];
    }

    /// The logarithm of what each has grown by since.
    pub fn log_growths(&self) -> impl Iterator<Item = f64> {
        self.growths.iter().map(|growth| growth.ln().to_f64())
    }

    /// Sets the result of the last attempt aside, for [`Self::error_of_attempt`].
    pub(super) fn set_aside(&mut self) {
        self.solved.copy_from_slice(&self.ends);
        self.solved_growths.clone_from(&self.growths);
        renormalise(&mut self.solved, self.len, &mut self.solved_growths);
    }

    /// Its distance from the tangents, relative to each one's largest component over the step.
    pub(super) fn error_of_attempt(&self) -> f64 {
        let error = |k: usize| {
            let [found, truth, before] = [&self.solved, &self.vectors, &self.before]
                .map(|all| &all[k * self.len..][..self.len]);
            let factor = self
                .growths
                .get(k)
                .map_or(1.0, |&growth| (self.solved_growths[k] / growth).to_f64());
            let gaps = found
                .iter()
                .zip(truth)
                .map(|(found, truth)| factor * found - truth);
            worst(gaps) / (largest(truth).max(largest(before)) + f64::MIN_POSITIVE)
        };
        worst((0..self.vectors.len() / self.len).map(error))
    }

    /// The rounding level of their slopes.
    pub(super) fn epsilon(&self) -> f64 {
        self.derivatives.epsilon()
    }

    /// Makes the result of the last attempt the tangents.
    pub(super) fn accept(&mut self, time: f64) -> Result<(), Error> {
        let fits = |end: &[f64]| {
            end.iter()
                .zip(&self.arrays.units)
                .all(|(entry, unit)| (entry * unit).abs() <= LARGEST)
        };
        if !self.ends.chunks(self.len).all(fits) {
            return Err(Error::NotFinite { time });
        }
        core::mem::swap(&mut self.vectors, &mut self.ends);
        renormalise(&mut self.vectors, self.len, &mut self.growths);
        Ok(())
    }

    fn stopping(&self, tolerance: f64, nu: f64) -> Stopping {
        let epsilon = self.epsilon() * resonant_gain(nu);
        // No error of theirs builds up as one of the energy would.
        Stopping::with(
            tolerance.max(self.epsilon() / 4.0) / resonant_gain(nu),
            epsilon,
            u32::MAX,
            1.0,
        )
    }

    /// Attempts a plain step with this `r`, and returns its error; infinite if the iteration fails.
    pub(super) fn plainly(
        &mut self,
        driver: &mut Driver<E>,
        taken: &Taken<'_, E::Number>,
        r: usize,
        tolerance: f64,
    ) -> f64 {
        let is_new = self.plain.0.r != r;
        if is_new {
            self.plain = Polynomial::tables(r);
        }
        let stop = self.stopping(tolerance, 0.0);
        let tables = TableView {
            modal: &self.plain.0,
            pairs: &self.plain.1,
        };
        if core::mem::take(&mut self.adopted) != MethodParameters::default() || is_new {
            self.arrays.adopt(tables);
        }
        let attempt = TangentStep::<E> {
            stop,
            tables,
            taken,
            cpu: driver.layout.cpu,
            is_judged: true,
        };
        attempt.run(
            (&mut driver.equations, &mut self.derivatives),
            (&mut self.arrays, &self.vectors, &mut self.ends),
            Inverse::Identity,
        )
    }

    /// Attempts a step with the driver's own tables, or with the `short` ones of another tuning. False if the
    /// iteration fails.
    pub(super) fn solve(
        &mut self,
        driver: &mut Driver<E>,
        short: Option<(MethodParameters, TableView<'_>)>,
        taken: &Taken<'_, E::Number>,
        tolerance: f64,
    ) -> bool {
        let Driver {
            equations,
            engine,
            settings,
            tables,
            layout,
            scratch,
            ..
        } = driver;
        let (tuning, tables) = short.unwrap_or((settings.tuning, tables.view()));
        let stop = self.stopping(tolerance, tuning.omega * tuning.h);
        let blocks = &mut self.blocks;
        if core::mem::replace(&mut self.adopted, tuning) != tuning {
            self.arrays.adopt(tables);
            blocks.clear();
            let first = equations.inverse_masses().len();
            let r = layout.r;
            engine.inverse_blocks(&mut |[target, source], entry| {
                let matrix = core::array::from_fn(|i| {
                    core::array::from_fn(|j| if i < r && j < r { entry(i, j) } else { 0.0 })
                });
                blocks.extend(
                    (short.is_none() && target.min(source) >= first).then_some(Block {
                        target,
                        source,
                        matrix,
                    }),
                );
            });
        }
        let mut converges = |equations: &mut E::Equations, solver: Inverse<'_, '_>, stop| {
            let attempt = TangentStep::<E> {
                stop,
                tables,
                taken,
                cpu: layout.cpu,
                is_judged: false,
            };
            attempt.run(
                (equations, &mut self.derivatives),
                (&mut self.arrays, &self.vectors, &mut self.ends),
                solver,
            ) == 0.0
        };
        self.wait = self.wait.saturating_sub(1);
        if self.wait == 0 && E::Dim::N > 0 {
            if converges(
                equations,
                if blocks.is_empty() {
                    Inverse::Identity
                } else {
                    Inverse::Blocks(blocks)
                },
                stop,
            ) {
                return true;
            }
            self.wait = WAIT;
        }
        scratch.has_factors = false;
        scratch.lend(|scratch| {
            let data = &mut StepData::new((tables, taken.h), *layout, self.len, scratch);
            if self.wait == 0
                && converges(
                    equations,
                    Inverse::Lent(data, Preconditioner::LinearPart),
                    stop,
                )
            {
                return true;
            }
            self.wait = if self.wait == 0 { WAIT } else { self.wait };
            // The state's own ladder, without its fresh starts: these equations are linear.
            convert(taken.start, data.hi);
            data.lo.fill(0.0);
            data.gamma.copy_from_slice(taken.gamma);
            data.find_middle();
            self.middle.clear();
            self.middle.extend(&*data.middle);
            let patient = Stopping {
                sweeps: settings.max_sweeps,
                idle: PATIENT_IDLE,
                ..stop
            };
            equations.linearise(data, taken.t + taken.h / 2.0, &self.middle)
                && converges(
                    equations,
                    Inverse::Lent(data, Preconditioner::Newton),
                    patient,
                )
                || converges(
                    equations,
                    Inverse::Lent(data, Preconditioner::LinearPart),
                    patient,
                )
        })
    }
}

/// One step of all tangents.
struct TangentStep<'a, E: Engine> {
    stop: Stopping,
    tables: TableView<'a>,
    taken: &'a Taken<'a, E::Number>,
    cpu: Cpu,
    /// Whether its defect is to tell its error.
    is_judged: bool,
}

impl<E: Engine> TangentStep<'_, E> {
    /// Takes the `starts` to the `ends`. Returns their error, or 0 if that is not judged; infinity unless they converge.
    #[inline(never)]
    fn run(
        self,
        system: (
            &mut E::Equations,
            &mut <E::Equations as OdeSystem>::Derivatives,
        ),
        (arrays, starts, ends): (&mut Arrays, &[f64], &mut [f64]),
        solver: Inverse<'_, '_>,
    ) -> f64 {
        let Self {
            stop,
            tables,
            taken,
            cpu,
            is_judged,
        } = self;
        let group = LANES * taken.start.len();
        let epsilon = system.1.epsilon();
        dispatch!(cpu, isa => {
            let mut sweep = TangentSweep::<_, E::Dim, _>::new((isa, cpu), system, (tables, taken), arrays, solver);
            let mut error = 0.0;
            let stop = Stopping { ceiling: stop.tolerance / sweep.fastest(), least: 2, ..stop };
            for (number, (starts, ends)) in starts.chunks(group).zip(ends.chunks_mut(group)).enumerate() {
                sweep.begin(starts, LANES * number);
                if !iterate(&mut sweep, true, &stop).converged {
                    return f64::INFINITY;
                }
                sweep.conclude(ends);
                if is_judged {
                    error = self.error(sweep.defects(), epsilon).lanes().into_iter().fold(error, f64::max);
                }
            }
            error
        })
    }

    /// As the gauge judges the state, but relative to each tangent's largest component.
    #[inline(always)]
    fn error<V: Packed>(
        &self,
        Defects {
            size,
            slopes,
            miss,
            tail,
        }: Defects<V>,
        epsilon: f64,
    ) -> V {
        let h = size.number(self.taken.h.abs());
        let zero = size.number(0.0);
        let miss = larger(miss - slopes * size.number(ROUNDING * epsilon), zero);
        let defect = h * miss / (size + h * slopes * size.number(0.25) + size.number(f64::TINY));
        match E::Equations::HAS_KINKS {
            true => defect * size.number(0.25),
            false => defect * error_share(miss, tail, slopes, self.tables.modal.r.div_ceil(2)),
        }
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
