//! The engine for states of fixed size, which never allocates.
//!
//! A [`Sweeper`], unrolled for the system, takes nearly all steps. What it cannot do, a short step
//! or one on which its sweeps fail, goes to the general solver.

mod careful;
mod compact;
mod field;
pub mod unrolled;

pub use compact::Plain;
pub use field::{Compiled, Field};
use unrolled::Presolved;

use crate::contract::{Method, System};
#[cfg(feature = "serde")]
use crate::engine::Memory;
use crate::engine::{Energy, Engine, Segment};
use crate::number::{Arr, Len, Times};
use crate::solve::rows::Layout;
use crate::solve::{Preconditioner, steps_to_review};
use crate::state::{self, convert};
use crate::step::Settings;
use crate::stepper::Clock;
use crate::tables::{Basis, Modes, Pair, Tables};
use crate::{Error, InitialState, Problem, Stats, Step, Stepper};

/// The engine of a Hamiltonian whose linear part is solved at set-up.
pub type Unrolled<S> = Small<Compiled<S>, Presolved<S>>;
/// The engine of a Hamiltonian that is iterated as a whole.
pub type Compact<S> = Small<Compiled<S>, Plain<Compiled<S>>>;

type Scalar<F> = <<F as Field>::Method as Method>::Scalar;
type Stages<F> = <<F as Field>::Method as Method>::Stages;
type Pairs<F> = <<F as Field>::Method as Method>::Pairs;
/// r rows of the state's length.
type Rows<F, T> = Arr<Times<Stages<F>, <F as Field>::Dim>, T>;

/// The most steps for which sweeps are not tried after they have failed.
const LONGEST_WAIT: u32 = 32;

/// The fast way to take ordinary steps.
pub trait Sweeper<F: Field> {
    /// What the general solver should try before Newton's iteration.
    const SHORT_STEPS: Option<Preconditioner>;
    /// The last step's unknowns.
    type History: Copy;

    fn new(core: &Core<F>) -> Self;
    /// Forgets the history.
    fn restart(&mut self, core: &mut Core<F>, t: f64, stats: &mut Stats);
    /// Takes steps until one fails, and returns how many did not.
    fn run(&mut self, core: &mut Core<F>, clock: &Clock, steps: u64, stats: &mut Stats) -> u64;
    fn history(&self) -> Self::History;
    /// Chooses the order of the guess, from the last step and the one `before` it.
    fn review(&mut self, core: &Core<F>, before: &Self::History);
    /// The last step's γ.
    fn gamma(&self, core: &Core<F>) -> Rows<F, f64>;
    /// A number that names the order in which [`Self::exchange`] visits.
    const LAYOUT: f64;
    /// Passes every number that [`Self::run`] remembers through `visit`.
    fn exchange(&mut self, core: &Core<F>, visit: &mut dyn FnMut(f64) -> f64);
}

/// The system, the method and the state.
#[derive(Clone)]
pub struct Core<F: Field> {
    pub field: F,
    pub settings: Settings,
    pub tables: Tables<Arr<Pairs<F>, Pair>>,
    basis: Basis,
    modes: Option<Modes>,
    pub hi: Arr<F::Dim, Scalar<F>>,
    pub lo: Arr<F::Dim, Scalar<F>>,
    /// The state before the last step.
    pub start: Arr<F::Dim, Scalar<F>>,
}

impl<F: Field> Core<F> {
    fn layout(&self) -> Layout {
        Layout {
            r: Stages::<F>::N,
            stride: F::Dim::N,
            cpu: self.settings.cpu,
        }
    }
}

/// A step that the general solver took.
struct Solved<F: Field> {
    gamma: Rows<F, f64>,
    basis: Basis,
}

impl<F: Field> Clone for Solved<F> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

/// The engine.
#[derive(Clone)]
pub struct Small<F: Field, K> {
    pub(crate) core: Core<F>,
    pub(crate) sweeper: K,
    /// The last step, unless the sweeper took it.
    solved: Option<Solved<F>>,
    pub(crate) backoff: Backoff,
}

/// Keeps a stiff system from wasting sweeps on every step.
#[derive(Clone, Copy, Default)]
pub struct Backoff {
    /// The steps until sweeps are tried again.
    pub wait: u32,
    /// The wait after their next failure.
    pub penalty: u32,
}

impl<F: Field, K: Sweeper<F>> Small<F, K> {
    #[inline(always)]
    pub(crate) fn new(field: F, y0: &[Scalar<F>], settings: Settings) -> Result<Self, Error> {
        state::check(y0, F::Dim::N)?;
        let mut tables = Tables::new(Arr::default());
        let basis = tables.compute(F::Method::SCHEME, settings.omega, settings.h, settings.cpu)?;
        let zeros = Arr::default();
        let mut core = Core {
            field,
            settings,
            tables,
            basis,
            modes: None,
            hi: zeros,
            lo: zeros,
            start: zeros,
        };
        core.hi.copy_from_slice(y0);
        let mut sweeper = K::new(&core);
        sweeper.restart(&mut core, settings.start, &mut Stats::default());
        Ok(Self {
            core,
            sweeper,
            solved: None,
            backoff: Backoff::default(),
        })
    }

    fn keep(&mut self, solved: Solved<F>, t: f64, stats: &mut Stats) {
        self.solved = Some(solved);
        self.sweeper.restart(&mut self.core, t, stats);
        stats.steps += 1;
    }

    /// Takes the step on which the sweeps failed, or were not tried.
    #[cold]
    fn rescue(&mut self, clock: &Clock, stats: &mut Stats) -> Result<(), Error> {
        let solved = self.core.whole_step(clock.time(), stats)?;
        self.keep(solved, clock.roughly_after(1), stats);
        let Backoff { wait, penalty } = self.backoff;
        self.backoff = match wait {
            0 => Backoff {
                wait: penalty,
                penalty: (2 * penalty).clamp(1, LONGEST_WAIT),
            },
            _ => Backoff {
                wait: wait - 1,
                penalty,
            },
        };
        Ok(())
    }
}

impl<F: Field, K: Sweeper<F> + Clone> Engine for Small<F, K> {
    type Scalar = Scalar<F>;

    fn settings(&self) -> &Settings {
        &self.core.settings
    }

    #[inline(always)]
    fn state(&self) -> &[Self::Scalar] {
        &self.core.hi
    }

    fn advance(&mut self, clock: &Clock, steps: u64, stats: &mut Stats) -> Result<(), Error> {
        let mut taken = 0;
        while taken < steps {
            if self.backoff.wait == 0 {
                let to_review = steps_to_review(stats.steps);
                let before = (to_review == 1).then(|| self.sweeper.history());
                let batch = (to_review - 1).clamp(1, steps - taken);
                let done = self
                    .sweeper
                    .run(&mut self.core, &clock.after(taken), batch, stats);
                if done > 0 {
                    (taken, stats.steps) = (taken + done, stats.steps + done);
                    (self.solved, self.backoff.penalty) = (None, 0);
                }
                if done == batch {
                    before.inspect(|before| self.sweeper.review(&self.core, before));
                    continue;
                }
            }
            self.rescue(&clock.after(taken), stats)?;
            taken += 1;
        }
        Ok(())
    }

    fn short_step(&mut self, t: f64, h: f64, stats: &mut Stats) -> Result<(), Error> {
        let solved = self.core.short_step(t, h, K::SHORT_STEPS, stats)?;
        self.keep(solved, t + h, stats);
        Ok(())
    }

    fn last_step<R>(&self, read: impl FnOnce(&Segment<'_>) -> R) -> R {
        let mut start = Arr::<F::Dim, f64>::default();
        convert(&self.core.start, &mut start);
        let (gamma, shape) = match &self.solved {
            Some(solved) => (solved.gamma, &solved.basis),
            None => (self.sweeper.gamma(&self.core), &self.core.basis),
        };
        read(&Segment {
            start: &start,
            gamma: &gamma,
            layout: self.core.layout(),
            shape,
        })
    }

    #[cfg(feature = "serde")]
    fn identity(&self) -> (&str, u64) {
        (F::Method::SCHEME.name, self.core.field.fingerprint())
    }

    #[cfg(feature = "serde")]
    fn save(&self) -> Memory {
        let widen = |values: &[Scalar<F>]| {
            values
                .iter()
                .map(|&value| crate::Real::to_f64(value))
                .collect()
        };
        let mut warm = alloc::vec![
            K::LAYOUT,
            self.backoff.wait.into(),
            self.backoff.penalty.into()
        ];
        self.sweeper.clone().exchange(&self.core, &mut |value| {
            warm.push(value);
            value
        });
        let gamma = self.last_step(|segment| segment.gamma.to_vec());
        Memory {
            hi: widen(&self.core.hi),
            lo: widen(&self.core.lo),
            start: widen(&self.core.start),
            gamma,
            warm,
        }
    }

    #[cfg(feature = "serde")]
    fn restore(&mut self, memory: &Memory, t: f64, short: Option<f64>) -> Result<(), Error> {
        let Settings { omega, h, cpu, .. } = self.core.settings;
        let mut solved = Solved::<F> {
            gamma: Arr::default(),
            basis: Basis::new(F::Method::SCHEME, omega, short.unwrap_or(h), cpu)?,
        };
        solved.gamma.copy_from_slice(&memory.gamma);
        let is_ours = memory.warm.len() == self.save().warm.len() && memory.warm[0] == K::LAYOUT;
        convert(&memory.hi, &mut self.core.hi);
        convert(&memory.lo, &mut self.core.lo);
        convert(&memory.start, &mut self.core.start);
        (self.solved, self.backoff) = (Some(solved), Backoff::default());
        self.sweeper
            .restart(&mut self.core, t, &mut Stats::default());
        if is_ours {
            self.backoff = Backoff {
                wait: memory.warm[1] as u32,
                penalty: (memory.warm[2] as u32).min(LONGEST_WAIT),
            };
            let mut values = memory.warm[3..].iter().copied();
            self.sweeper
                .exchange(&self.core, &mut |_| values.next().unwrap_or_default());
        }
        Ok(())
    }
}

impl<S: System, K> Energy for Small<Compiled<S>, K> {
    fn energy(&self, t: f64) -> f64 {
        self.core.field.energy(t, &self.core.hi)
    }
}

/// Makes the stepper of a Hamiltonian of fixed size.
#[inline]
pub fn system_stepper<S, K, const D: usize>(
    system: &S,
    y0: impl InitialState<<S as Method>::Scalar, D>,
    step: Step,
) -> Result<Stepper<S>, Error>
where
    S: System + Problem<Engine = Small<Compiled<S>, K>>,
    K: Sweeper<Compiled<S>>,
{
    let settings = step.settings::<<S as Method>::Scalar>(S::SCHEME.fitted)?;
    Ok(Stepper::new(Small::new(
        Compiled::new(system)?,
        y0.components(),
        settings,
    )?))
}
