//! Four drivers whose sweeps run together, one on each lane. All else is done by each driver alone,
//! as in a single run.

use alloc::vec::Vec;
use core::array::from_fn;

use super::attempt::{Tally, take_steps};
use super::clock::Clock;
use super::driver::Driver;
use super::engine::{Engine, PathOf};
use super::engines::PresolvedEngine;
use super::path::Last;
use super::state::StateParts;
use crate::Error;
use crate::basics::{Settings, check_state};
use crate::contract::Split;
use crate::fields::Compiled;
use crate::number::{Arr, Isa, LANES, Lanes, Lanewise, Len, Packet, Real, dispatch};
use crate::sweeps::general::Pointwise;
use crate::sweeps::presolved::{Bundle, Interleave, Presolved, Scratch, Trajectories};
use crate::tables::Derived;

/// A trajectory between calls. Its tables are not kept: they are many times its size.
#[derive(Clone)]
pub struct Member<S: Split> {
    pub field: Compiled<S>,
    pub path: PathOf<PresolvedEngine<S>>,
}

impl<S: Split> Member<S> {
    pub fn new(system: &S, y0: &[S::Scalar], settings: &Settings) -> Result<Self, Error> {
        check_state(y0, S::Dim::N)?;
        Ok(Self {
            field: Compiled::new(system)?,
            path: PresolvedEngine::<S>::begin(y0, S::Stages::N, settings),
        })
    }

    /// Drops what holds only for the tables of the last step.
    pub fn forget_tables(&mut self) {
        (self.path.last, self.path.kept) = (Last::None, None);
    }
}

/// So many steps of one size, from the time of a clock.
pub struct Leg(pub Settings, pub Clock, pub u64);

/// One thread's drivers for one leg. They are kept from group to group, for their tables.
pub struct Lockstep<S: Split> {
    /// None, or one for each lane.
    drivers: Vec<Driver<PresolvedEngine<S>>>,
    bundle: Bundle<S>,
    /// The order that each lane's guess has in the bundle.
    orders: [usize; LANES],
}

impl<S: Split> Lockstep<S> {
    pub fn new() -> Self {
        Self {
            drivers: Vec::new(),
            bundle: Bundle::default(),
            orders: [0; LANES],
        }
    }

    /// Takes up to four members along the leg. One that fails becomes its error.
    pub fn run(&mut self, group: &mut [Result<Member<S>, Error>], leg: &Leg) {
        let &Leg(settings, clock, steps) = leg;
        let mut goals = [0; LANES];
        each(group, |lane, member| {
            goals[lane] = member.path.stats.steps.saturating_add(steps);
            self.load(lane, member, &settings)?;
            self.drivers[lane].path.clock = clock;
            Ok(())
        });
        loop {
            let mut batches = [None; LANES];
            each(group, |lane, _| {
                batches[lane] = self.drivers[lane].next_batch(goals[lane])?;
                Ok(())
            });
            let Some(steps) = batches.into_iter().flatten().min() else {
                break;
            };
            let live = batches.map(|batch| batch.is_some());
            self.prepare_guesses();
            let tally = dispatch!(settings.cpu, isa => self.sweep(isa, live, steps));
            each(group, |lane, _| {
                match tally.map(|all| all.0[lane].to_f64()) {
                    tally if live[lane] => self.drivers[lane].record(tally),
                    _ => Ok(()),
                }
            });
        }
        for (slot, driver) in group.iter_mut().zip(&self.drivers) {
            slot.iter_mut()
                .for_each(|member| member.path = driver.path.clone());
        }
    }

    fn load(&mut self, lane: usize, member: &Member<S>, settings: &Settings) -> Result<(), Error> {
        if self.drivers.is_empty() {
            self.set_up(member, settings)?;
        }
        let constants = &*member.field.constants;
        let fits = |lane: usize| *self.drivers[lane].equations.field.constants == *constants;
        if !fits(lane) {
            let twin = (0..LANES).find(|&other| fits(other));
            self.drivers[lane].equations.field.clone_from(&member.field);
            match twin {
                Some(twin) => self.drivers[lane].engine = self.drivers[twin].engine.clone(),
                None => self.drivers[lane].adopt(),
            }
            self.bundle.set_tables(lane, &self.drivers[lane].engine.0);
        }
        self.drivers[lane].set_path(member.path.clone());
        Ok(())
    }

    fn set_up(&mut self, member: &Member<S>, settings: &Settings) -> Result<(), Error> {
        let equations = Pointwise::new(member.field.clone(), S::Dim::N, true);
        Driver::new(
            Derived::of::<S>(),
            &member.path.state.hi,
            equations,
            *settings,
        )
        .map(|driver| self.drivers.resize(LANES, driver))?;
        (0..LANES).for_each(|lane| self.bundle.set_tables(lane, &self.drivers[0].engine.0));
        Ok(())
    }

    fn prepare_guesses(&mut self) {
        for (lane, driver) in self.drivers.iter_mut().enumerate() {
            (driver.engine).prepare(driver.tables.view(), &mut driver.path);
            let solution = &driver.engine.0;
            if core::mem::replace(&mut self.orders[lane], solution.order) != solution.order {
                self.bundle.guess.set_lane(lane, &solution.propagator.guess);
            }
        }
    }

    /// Attempts up to `steps` steps on the `live` lanes.
    #[inline(always)]
    fn sweep<I: Isa>(
        &mut self,
        isa: I,
        live: [bool; LANES],
        steps: u64,
    ) -> Tally<Packet<S::Scalar>> {
        let (spread, zero) = (Trajectories(isa), Lanes::zero(isa));
        let paths: [_; LANES] = from_fn(|lane| &self.drivers[lane].path);
        let is_guessed = (0..LANES).any(|lane| live[lane] && paths[lane].force_order > 0);
        let (settings, nodes) = (&self.drivers[0].settings, &self.drivers[0].engine.0.nodes);
        let mut scratch = Scratch::<S, _, S::Home>::new(spread, &self.bundle.constants);
        let mut sweep = Presolved::new(spread, &self.bundle, nodes, &mut scratch, is_guessed);
        let [mut hi, mut lo, mut start] = [Arr::<S::Dim, _>::filled(zero); 3];
        for at in 0..S::Dim::N {
            hi[at] = Lanes::new(isa, paths.map(|path| path.state.hi[at]));
            lo[at] = Lanes::new(isa, paths.map(|path| path.state.lo[at]));
            start[at] = Lanes::new(isa, paths.map(|path| path.state.start[at]));
        }
        let mut forces = sweep.last;
        (0..LANES).for_each(|lane| forces.set_lane(lane, &paths[lane].forces));
        sweep.last = forces;

        let (mut state, clocks) = (StateParts { hi, lo, start }, paths.map(|path| path.clock));
        let live = zero.below(Lanes::new(isa, live.map(S::Scalar::from)));
        let time = |k| clocks.map(|clock| clock.roughly_after(k));
        let tally = take_steps(&mut sweep, &mut state, live, settings, steps, time);

        let (mut state, forces) = ({ state }, sweep.last);
        for (lane, Driver { path, .. }) in self.drivers.iter_mut().enumerate() {
            for (one, all) in path.state.arrays().into_iter().zip(state.arrays()) {
                (0..S::Dim::N).for_each(|at| one[at] = all[at].packet().0[lane]);
            }
            for (one, all) in path.forces.iter_mut().zip(forces.iter()) {
                (0..one.len()).for_each(|k| one[k].0 = all[k].map(|entry| entry.0[lane]));
            }
        }
        tally.map(Lanes::packet)
    }
}

/// Does `work` for each member that has not failed.
fn each<M>(group: &mut [Result<M, Error>], mut work: impl FnMut(usize, &M) -> Result<(), Error>) {
    for (lane, slot) in group.iter_mut().enumerate() {
        if let Ok(Err(error)) = slot.as_ref().map(|member| work(lane, member)) {
            *slot = Err(error);
        }
    }
}
