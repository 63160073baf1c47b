//! Takes four trajectories along one leg: together while their sweeps converge, and one by one
//! through an ordinary engine for reviews and for steps that need Newton's iteration.

use alloc::boxed::Box;

use super::bundle::{Bundle, Lane};
use crate::contract::Split;
use crate::engine::Engine;
use crate::number::{Arr, LANES, Len, dispatch};
use crate::small::unrolled::Warm;
use crate::small::{Backoff, Compiled, Sweeper, Unrolled};
use crate::solve::steps_to_review;
use crate::step::Settings;
use crate::stepper::Clock;
use crate::tables::{Pair, Tables};
use crate::{Error, Stats, state};

/// A trajectory, or why it stopped.
pub type Member<S> = Result<Path<S>, Error>;

/// A trajectory between calls. Its tables are not kept: they are many times its size.
#[derive(Clone)]
pub struct Path<S: Split> {
    pub field: Compiled<S>,
    pub hi: Arr<S::Dim, S::Scalar>,
    lo: Arr<S::Dim, S::Scalar>,
    warm: Warm<S>,
    pub stats: Stats,
}

/// Steps of one size.
pub struct Leg {
    pub settings: Settings,
    pub clock: Clock,
    pub steps: u64,
    pub is_short: bool,
}

pub fn member<S: Split>(system: &S, y0: &[S::Scalar]) -> Member<S> {
    state::check(y0, S::Dim::N)?;
    let mut path = Path {
        field: Compiled::new(system)?,
        hi: Arr::default(),
        lo: Arr::default(),
        warm: Warm::default(),
        stats: Stats::default(),
    };
    path.hi.copy_from_slice(y0);
    Ok(path)
}

pub fn check_step<S: Split>(settings: &Settings) -> Result<(), Error> {
    Tables::new(Arr::<S::Pairs, Pair>::default())
        .compute(S::SCHEME, settings.omega, settings.h, settings.cpu)
        .map(drop)
}

/// One thread's engines for one leg. They are kept from group to group, for their tables.
pub struct Worker<S: Split> {
    engines: [Option<Box<Unrolled<S>>>; LANES],
    bundle: Bundle<S>,
}

impl<S: Split> Worker<S> {
    pub fn new() -> Self {
        Self {
            engines: Default::default(),
            bundle: Bundle::new(),
        }
    }

    pub fn run(&mut self, group: &mut [Member<S>], leg: &Leg) {
        for (lane, member) in group.iter_mut().enumerate() {
            if let Some(error) = member
                .as_ref()
                .ok()
                .and_then(|path| self.load(lane, path, leg).err())
            {
                *member = Err(error);
            }
        }
        let mut taken = 0;
        // Every live member has taken the same steps, so their reviews fall together.
        while let Some(age) = group
            .iter()
            .flatten()
            .next()
            .map(|path| path.stats.steps)
            .filter(|_| taken < leg.steps)
        {
            let to_review = steps_to_review(age);
            let batch = (to_review - 1).clamp(1, leg.steps - taken);
            taken += self.run_batch(
                group,
                &leg.clock.after(taken),
                batch,
                to_review == 1,
                &leg.settings,
            );
        }
        for (member, engine) in group.iter_mut().zip(&self.engines) {
            if let (Ok(path), Some(engine)) = (member, engine) {
                (path.hi, path.lo) = (engine.core.hi, engine.core.lo);
                path.warm = if leg.is_short {
                    Warm::default()
                } else {
                    engine.sweeper.warm
                };
            }
        }
    }

    /// Puts a trajectory into its lane's engine.
    fn load(&mut self, lane: usize, path: &Path<S>, leg: &Leg) -> Result<(), Error> {
        let fits =
            |engine: &Unrolled<S>| engine.core.field.constants[..] == path.field.constants[..];
        let mut engine = match self.engines[lane].take().filter(|engine| fits(engine)) {
            Some(engine) => engine,
            None => {
                let engine = match self.engines.iter().flatten().find(|engine| fits(engine)) {
                    Some(twin) => twin.clone(),
                    None => Box::new(Unrolled::new(path.field.clone(), &path.hi, leg.settings)?),
                };
                self.bundle.set_tables(lane, &engine);
                engine
            }
        };
        let Unrolled { core, sweeper, .. } = &mut *engine;
        (core.hi, core.lo) = (path.hi, path.lo);
        let warm = if leg.is_short {
            Warm::default()
        } else {
            path.warm
        };
        sweeper.set_order(core, warm.order);
        sweeper.warm = warm;
        self.engines[lane] = Some(engine);
        Ok(())
    }

    /// Takes up to `steps` steps, ending early after one on which a lane failed. Returns how many.
    fn run_batch(
        &mut self,
        group: &mut [Member<S>],
        clock: &Clock,
        steps: u64,
        review: bool,
        settings: &Settings,
    ) -> u64 {
        let mut lanes: [Option<Lane<'_, S>>; LANES] = Default::default();
        for ((lane, engine), member) in lanes.iter_mut().zip(&mut self.engines).zip(&*group) {
            *lane = engine
                .as_deref_mut()
                .filter(|_| member.is_ok())
                .map(Lane::new);
        }
        let done = dispatch!(settings.cpu, isa => self.bundle.steps(isa, &mut lanes, clock, steps));
        for (lane, member) in lanes.into_iter().zip(group) {
            let (
                Some(Lane {
                    engine,
                    before,
                    sweeps,
                    has_failed,
                }),
                Ok(path),
            ) = (lane, &mut *member)
            else {
                continue;
            };
            path.stats.sweeps += sweeps;
            path.stats.evaluations += sweeps * engine.core.tables.view().nodes() as u64;
            path.stats.steps += done - u64::from(has_failed);
            if has_failed {
                engine.backoff = Backoff {
                    wait: 1,
                    penalty: 0,
                };
                if let Err(error) = engine.advance(&clock.after(done - 1), 1, &mut path.stats) {
                    *member = Err(error);
                }
            } else if review {
                engine.sweeper.review(&engine.core, &before);
            }
        }
        done
    }
}
