//! Tangents, and their way through one step of the state.

use alloc::vec::Vec;
use core::marker::PhantomData;

use super::driver::Driver;
use super::engine::Engine;
use super::fallback::PATIENT_IDLE;
use super::progress::{Stopping, iterate};
use crate::Error;
use crate::basics::{Tuning, stretch};
use crate::fields::Derivatives;
use crate::number::{Cpu, Lanes, Len, Real, dispatch};
use crate::sweeps::Sweep;
use crate::sweeps::general::{Equations, Frame, Posed, Preconditioner};
use crate::sweeps::tangent::{Arrays, Block, Misses, Rule, Solver, Taken, Tangent};
use crate::tables::View;
use crate::tables::legendre::Polynomial;

/// The most components of all tangents.
const MAX_NUMBERS: f64 = (1 << 22) as f64;

/// Larger tangents could overflow within a step.
const LARGEST: f64 = 1e250;

/// The steps that go straight to Newton's iteration, once one has needed it.
const WAIT: u32 = 16;

pub struct Tangents<E: Engine> {
    derivatives: <E::Equations as Posed>::Derivatives,
    pub(super) arrays: Arrays,
    plain: Rule,
    /// Of the steps with this tuning.
    own: (Tuning, Rule, Vec<Block>),
    wait: u32,
    /// The point at which Newton's Jacobian is taken.
    middle: Vec<f64>,
    /// Of each tangent, after a plain step.
    pub(super) misses: Vec<Misses>,
    /// The γ of a presolved step.
    pub(super) gamma: Vec<f64>,
    /// The tangents before a step, and what its solved attempt made of them.
    pub(super) before: Vec<f64>,
    pub(super) solved: Vec<f64>,
    /// Whether solved steps have been found accurate for them.
    pub(super) is_trusted: bool,
}

impl<E: Engine> Tangents<E> {
    /// So many tangents with each `entry(tangent, component)`; or without a count, one by each param.
    pub fn new(
        driver: &Driver<E>,
        len: usize,
        count: Option<usize>,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, Error> {
        if E::Equations::TRAITS.is_some_and(|traits| traits.has_jumps) {
            return Err(Error::ForceJumps);
        }
        let derivatives: <E::Equations as Posed>::Derivatives =
            Derivatives::new(&driver.equations, count.is_none());
        let all = count.unwrap_or(derivatives.params()).saturating_mul(len);
        Error::unless_within(
            "the number of components of all tangents",
            all as f64,
            MAX_NUMBERS,
        )?;
        let starts: Vec<f64> = (0..all).map(|at| entry(at / len, at % len)).collect();
        starts
            .iter()
            .try_for_each(|&entry| Error::unless_finite("a tangent's component", entry))?;
        Ok(Self {
            derivatives,
            plain: Rule::default(),
            own: Default::default(),
            wait: 0,
            middle: Vec::new(),
            misses: Vec::new(),
            gamma: alloc::vec![0.0; usize::from(E::PRESOLVES) * driver.layout.len()],
            before: starts.clone(),
            solved: starts.clone(),
            is_trusted: false,
            arrays: Arrays::new(
                starts,
                len,
                count.is_none(),
                driver.equations.inverse_masses(),
            ),
        })
    }

    /// End to end.
    pub fn vectors(&mut self) -> &mut [f64] {
        &mut self.arrays.starts
    }

    /// The rounding level of their slopes.
    pub(super) fn epsilon(&self) -> f64 {
        self.derivatives.epsilon()
    }

    /// Makes the result of the last attempt the tangents.
    pub(super) fn accept(&mut self, time: f64) -> Result<(), Error> {
        if !self.arrays.ends.iter().all(|entry| entry.abs() <= LARGEST) {
            return Err(Error::NotFinite { time });
        }
        core::mem::swap(&mut self.arrays.starts, &mut self.arrays.ends);
        Ok(())
    }

    fn stopping(&self, tolerance: f64, nu: f64) -> Stopping {
        let epsilon = self.epsilon() * stretch(nu);
        // No error of theirs builds up as one of the energy would.
        Stopping::with(
            tolerance.max(self.epsilon() / 4.0) / stretch(nu),
            epsilon,
            u32::MAX,
            1.0,
        )
    }

    /// Attempts a plain step with this `r`, and writes its misses. False if the iteration fails.
    pub(super) fn plainly(
        &mut self,
        driver: &mut Driver<E>,
        taken: &Taken<'_, E::Number>,
        r: usize,
        tolerance: f64,
    ) -> bool {
        if self.plain.r != r {
            let (modal, pairs) = Polynomial::tables(r);
            self.plain.adopt(View {
                modal: &modal,
                pairs: &pairs,
            });
        }
        let attempt = Attempt::<E> {
            stop: self.stopping(tolerance, 0.0),
            rule: &self.plain,
            taken,
            cpu: driver.layout.cpu,
        };
        attempt.run(
            (&mut driver.equations, &mut self.derivatives),
            &mut self.arrays,
            Solver::Identity,
            Some(&mut self.misses),
        )
    }

    /// The same for a step with the driver's own tables, or with the `short` ones of another tuning.
    pub(super) fn solve(
        &mut self,
        driver: &mut Driver<E>,
        short: Option<(Tuning, View<'_>)>,
        taken: &Taken<'_, E::Number>,
        tolerance: f64,
    ) -> bool {
        let Driver {
            equations,
            engine,
            settings,
            tables,
            layout,
            room,
            ..
        } = driver;
        let (tuning, tables) = short.unwrap_or((settings.tuning, tables.view()));
        let stop = self.stopping(tolerance, tuning.omega * tuning.h);
        let (adopted, rule, blocks) = &mut self.own;
        if core::mem::replace(adopted, tuning) != tuning {
            rule.adopt(tables);
            blocks.clear();
            let (first, r) = (equations.inverse_masses().len(), layout.r);
            engine.inverse_blocks(&mut |[target, source], entry| {
                let columns = core::array::from_fn(|j| {
                    core::array::from_fn(|i| if i < r && j < r { entry(i, j) } else { 0.0 })
                });
                blocks.extend(
                    (short.is_none() && target.min(source) >= first).then_some(Block {
                        target,
                        source,
                        columns,
                    }),
                );
            });
        }
        let attempt = Attempt::<E> {
            stop,
            rule,
            taken,
            cpu: layout.cpu,
        };
        let (derivatives, arrays) = (&mut self.derivatives, &mut self.arrays);
        self.wait = self.wait.saturating_sub(1);
        if self.wait == 0 && E::Dim::N > 0 {
            let solver = if blocks.is_empty() {
                Solver::Identity
            } else {
                Solver::Blocks(blocks)
            };
            if attempt.run((equations, derivatives), arrays, solver, None) {
                return true;
            }
            self.wait = WAIT;
        }
        room.has_factors = false;
        room.lend(|room| {
            let mut frame = Frame::new((tables, taken.h), *layout, arrays.len, room);
            let mut run = |equations: &mut E::Equations,
                           frame: &mut Frame<'_>,
                           which,
                           attempt: Attempt<'_, E>| {
                attempt.run(
                    (equations, derivatives),
                    arrays,
                    Solver::Lent(frame, which),
                    None,
                )
            };
            if self.wait == 0 && run(equations, &mut frame, Preconditioner::Standing, attempt) {
                return true;
            }
            self.wait = if self.wait == 0 { WAIT } else { self.wait };
            // The same ladder as the state's, without its fresh starts: these equations are linear.
            let middle = &mut self.middle;
            let patient = Attempt {
                stop: Stopping {
                    sweeps: settings.max_sweeps,
                    idle: PATIENT_IDLE,
                    ..stop
                },
                ..attempt
            };
            middle.clear();
            middle.extend((0..taken.start.len()).map(|at| {
                let rise: f64 = (0..layout.r)
                    .map(|i| tables.modal.end[i] * taken.gamma[i * taken.stride + at])
                    .sum();
                taken.start[at].to_f64() + taken.h * rise / 2.0
            }));
            equations.linearise(&mut frame, taken.t + taken.h / 2.0, middle)
                && run(equations, &mut frame, Preconditioner::Newton, patient)
                || run(equations, &mut frame, Preconditioner::Standing, patient)
        })
    }
}

/// One iteration of all tangents.
struct Attempt<'a, E: Engine> {
    stop: Stopping,
    rule: &'a Rule,
    taken: &'a Taken<'a, E::Number>,
    cpu: Cpu,
}

impl<E: Engine> Clone for Attempt<'_, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E: Engine> Copy for Attempt<'_, E> {}

impl<E: Engine> Attempt<'_, E> {
    /// Writes the tangents at the end of the step, and their `misses`. False unless they converge.
    #[inline(never)]
    fn run(
        self,
        (equations, derivatives): (&mut E::Equations, &mut <E::Equations as Posed>::Derivatives),
        arrays: &mut Arrays,
        solver: Solver<'_, '_>,
        misses: Option<&mut Vec<Misses>>,
    ) -> bool {
        let Self {
            stop,
            rule,
            taken,
            cpu,
        } = self;
        let offsets = (0..arrays.starts.len()).step_by(arrays.len);
        dispatch!(cpu, isa => {
            let (t, h) = (taken.t, Lanes::splat(isa, taken.h));
            let mut sweep = Tangent::<_, E::Dim, _> { equations, derivatives, arrays, rule, solver, cpu, t, h, last: 0.0, dimension: PhantomData };
            sweep.begin(taken);
            let stop = Stopping { ceiling: stop.tolerance / sweep.fastest(), least: 2, ..stop };
            let has_converged = iterate(&mut sweep, true, &stop).converged;
            sweep.conclude();
            if let Some(misses) = misses {
                misses.clear();
                for offset in offsets {
                    misses.push(sweep.misses(offset));
                }
            }
            has_converged
        })
    }
}
