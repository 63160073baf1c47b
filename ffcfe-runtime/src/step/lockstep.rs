//! Four drivers whose sweeps run together, one on each lane. All else is done by each driver alone,
//! as in a single run.

use alloc::vec::Vec;

use super::adaptive::Pilot;
use super::attempt::{Batch, take_steps};
use super::clock::Clock;
use super::driver::Driver;
use super::engine::{Engine, PathOf};
use super::engines::PresolvedEngine;
use super::state::StateParts;
use crate::Error;
use crate::basics::{Settings, check_state, convert};
use crate::contract::Split;
use crate::fields::Compiled;
use crate::number::{Arr, Heap, Isa, LANES, Lanes, Lanewise, Len, Packet, dispatch};
use crate::sweeps::general::Pointwise;
use crate::sweeps::presolved::{
    FourPropagators, Interleave, PresolvedSweep, Scratch, TrajectoryLanes,
};
use crate::tables::Derived;

/// A trajectory, or why it stopped.
pub type Slot<S> = Result<Member<S>, Error>;

/// A trajectory between calls. Its tables are not kept: they are many times its size.
#[derive(Clone)]
pub struct Member<S: Split> {
    pub field: Compiled<S>,
    pub path: PathOf<PresolvedEngine<S>>,
    /// The state in the user's type.
    pub shown: Arr<S::Dim, S::Scalar>,
}

impl<S: Split> Member<S> {
    pub fn new(system: &S, y0: &[S::Scalar], settings: &Settings) -> Result<Self, Error> {
        check_state(y0, S::Dim::N)?;
        let mut shown = Arr::default();
        convert(y0, &mut shown);
        Ok(Self {
            shown,
            field: Compiled::new(system)?,
            path: PresolvedEngine::<S>::begin(y0, S::Dim::N, S::Stages::N, settings),
        })
    }

    pub fn show(&mut self) {
        convert(&self.path.state.hi, &mut self.shown);
    }

    /// Drops what holds only for the tables of the last step.
    pub fn forget_tables(&mut self) {
        self.path.forget_step();
        self.path.kept = None;
    }
}

/// One thread's drivers for steps of one size. They are kept from group to group, for their tables.
pub struct Lockstep<S: Split> {
    /// None, or one for each lane.
    drivers: Vec<Driver<PresolvedEngine<S>>>,
    bundle: FourPropagators<S>,
    scratch: Scratch<S, [Packet; LANES], Heap>,
    /// The order that each lane's guess has in the bundle.
    orders: [usize; LANES],
}

impl<S: Split> Lockstep<S> {
    pub fn new() -> Self {
        Self {
            drivers: Vec::new(),
            bundle: FourPropagators::default(),
            scratch: Scratch::default(),
            orders: [0; LANES],
        }
    }

    /// Takes up to four members `steps` steps on from the time of `clock`. One that fails becomes
    /// its error.
    pub fn run(&mut self, group: &mut [Slot<S>], settings: &Settings, clock: Clock, steps: u64) {
        let mut goals = [0; LANES];
        each(group, |lane, member| {
            goals[lane] = member.path.stats.steps.saturating_add(steps);
            member.path.clock = clock;
            self.load(lane, &member.field, settings)
        });
        loop {
            let mut batches = [None; LANES];
            each(group, |lane, Member { path, .. }| {
                batches[lane] = self.drivers[lane].next_batch(path, goals[lane])?;
                self.prepare_guess(lane, path);
                Ok(())
            });
            let Some(steps) = batches.into_iter().flatten().min() else {
                break;
            };
            let mut slots = group.iter_mut();
            let paths = batches.map(|batch| {
                let member = slots.next().and_then(|slot| slot.as_mut().ok());
                batch.and(member).map(|member| &mut member.path)
            });
            let batch = dispatch!(settings.cpu, isa => self.sweep(isa, paths, steps));
            each(group, |lane, member| match batch.map(|all| all.0[lane]) {
                _ if batches[lane].is_none() => Ok(()),
                batch => self.drivers[lane].record(&mut member.path, batch),
            });
        }
    }

    fn load(&mut self, lane: usize, field: &Compiled<S>, settings: &Settings) -> Result<(), Error> {
        if self.drivers.is_empty() {
            self.set_up(field, settings)?;
        }
        let fits = |lane: usize| {
            let driver = &self.drivers[lane];
            driver.is_tuned && driver.equations.field.is_like(field)
        };
        if !fits(lane) {
            let twin = (0..LANES).find(|&other| fits(other));
            if let Some(twin) = twin {
                self.drivers[lane].engine = self.drivers[twin].engine.clone();
            }
            let driver = &mut self.drivers[lane];
            driver.equations.field.clone_from(field);
            driver.is_tuned = twin.is_some();
            driver.tune(settings.tuning)?;
            self.bundle.set_tables(lane, &driver.engine.0);
        }
        self.drivers[lane].scratch.has_factors = false;
        Ok(())
    }

    fn set_up(&mut self, field: &Compiled<S>, settings: &Settings) -> Result<(), Error> {
        let equations = Pointwise::from(field.clone());
        Driver::new(Derived::of::<S>(), S::Dim::N, equations, *settings)
            .map(|driver| self.drivers.resize(LANES, driver))
    }

    fn prepare_guess(&mut self, lane: usize, path: &mut PathOf<PresolvedEngine<S>>) {
        let Driver { engine, tables, .. } = &mut self.drivers[lane];
        engine.prepare(tables.view(), path);
        if core::mem::replace(&mut self.orders[lane], engine.0.order) != engine.0.order {
            self.bundle.guess.set_lane(lane, &engine.0.propagator.guess);
        }
    }

    /// Attempts up to `steps` steps on the lanes that have a path.
    #[inline(always)]
    fn sweep<I: Isa>(
        &mut self,
        isa: I,
        mut lanes: [Option<&mut PathOf<PresolvedEngine<S>>>; LANES],
        steps: u64,
    ) -> Batch<Packet> {
        let mapping = TrajectoryLanes(isa);
        let zero = Lanes::zero(isa);
        let live = lanes.each_ref().map(Option::is_some);
        let first = live.iter().position(|&is_live| is_live).unwrap_or(0);
        let any = lanes[first].as_deref().expect("a batch has a path");
        let paths = lanes.each_ref().map(|path| path.as_deref().unwrap_or(any));
        let is_guessed = paths.iter().any(|path| path.force_order > 0);
        let Driver {
            settings, engine, ..
        } = &self.drivers[first];
        let mut sweep = PresolvedSweep::new(
            mapping,
            &self.bundle,
            (&engine.0.nodes, &engine.0.two_scale),
            &mut self.scratch,
            is_guessed,
        );
        let [mut hi, mut lo, mut start] = [Arr::<S::Dim, _>::filled(zero); 3];
        for at in 0..S::Dim::N {
            hi[at] = Lanes::new(isa, paths.map(|path| path.state.hi[at]));
            lo[at] = Lanes::new(isa, paths.map(|path| path.state.lo[at]));
            start[at] = Lanes::new(isa, paths.map(|path| path.state.start[at]));
        }
        let mut forces = sweep.last;
        (0..LANES).for_each(|lane| forces.set_lane(lane, &paths[lane].forces));
        sweep.last = forces;

        let mut state = StateParts { hi, lo, start };
        let clocks = paths.map(|path| path.clock);
        let live = zero.below(Lanes::new(isa, live.map(f64::from)));
        let time = |k| clocks.map(|clock| clock.roughly_after(k));
        let batch = take_steps(&mut sweep, &mut state, live, settings, steps, time);

        let (mut state, forces) = ({ state }, sweep.last);
        for (lane, path) in lanes.iter_mut().enumerate() {
            let Some(path) = path else { continue };
            for (one, all) in path.state.arrays().into_iter().zip(state.arrays()) {
                (0..S::Dim::N).for_each(|at| one[at] = all[at].packet().0[lane]);
            }
            for (one, all) in path.forces.iter_mut().zip(forces.iter()) {
                (0..one.len()).for_each(|k| one[k].0 = all[k].map(|entry| entry.0[lane]));
            }
        }
        batch.map(Lanes::packet)
    }
}

/// Does `work` for each member that has not failed.
pub fn each<M>(
    group: &mut [Result<M, Error>],
    mut work: impl FnMut(usize, &mut M) -> Result<(), Error>,
) {
    for (lane, slot) in group.iter_mut().enumerate() {
        if let Ok(Err(error)) = slot.as_mut().map(|member| work(lane, member)) {
            *slot = Err(error);
        }
    }
}

impl<S: Split> Pilot<PresolvedEngine<S>> {
    /// Gets ready for another member, which has this `field`.
    pub fn take_on(&mut self, field: &Compiled<S>) {
        let driver = &mut self.crew.driver;
        driver.is_tuned &= driver.equations.field.is_like(field);
        driver.equations.field.clone_from(field);
        self.forget_path();
    }
}
