//! Four drivers whose sweeps run together, one on each lane. All else is done by each driver alone,
//! as in a single run.

use alloc::boxed::Box;

use super::attempt::{Tally, take_steps};
use super::clock::Clock;
use super::driver::Driver;
use super::engine::{Engine, PathOf};
use super::engines::PresolvedEngine;
use super::path::Last;
use super::review::Before;
use super::state::StateParts;
use crate::Error;
use crate::basics::{Settings, check_state};
use crate::contract::Split;
use crate::fields::Compiled;
use crate::number::{Arr, Isa, LANES, Lanes, Lanewise, Len, Packet, Real, dispatch};
use crate::sweeps::presolved::{Bundle, Forces, Interleave, Presolved, Scratch, Trajectories};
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

/// Steps of one size.
pub struct Leg {
    pub settings: Settings,
    pub clock: Clock,
    pub steps: u64,
}

type Lane<S> = Box<Driver<PresolvedEngine<S>>>;

/// One thread's drivers for one leg. They are kept from group to group, for their tables.
pub struct Lockstep<S: Split> {
    drivers: [Option<Lane<S>>; LANES],
    bundle: Bundle<S>,
    /// The order that each lane's guess has in the bundle.
    orders: [usize; LANES],
}

impl<S: Split> Lockstep<S> {
    pub fn new() -> Self {
        Self {
            drivers: Default::default(),
            bundle: Bundle::default(),
            orders: [0; LANES],
        }
    }

    /// Takes up to four members along the leg. One that fails becomes its error.
    pub fn run(&mut self, group: &mut [Result<Member<S>, Error>], leg: &Leg) {
        let mut goals = [0; LANES];
        for (lane, slot) in group.iter_mut().enumerate() {
            let Ok(member) = slot else { continue };
            goals[lane] = member.path.stats.steps.saturating_add(leg.steps);
            if let Err(error) = self.load(lane, member, leg) {
                *slot = Err(error);
            }
        }
        let mut before: [Option<Before>; LANES] = [const { None }; LANES];
        loop {
            let mut batches = [None; LANES];
            self.each(group, |lane, driver| {
                batches[lane] = driver.next_batch(goals[lane], &mut before[lane])?;
                Ok(())
            });
            let Some(steps) = batches.into_iter().flatten().min() else {
                break;
            };
            let tally = self.sweep(batches.map(|batch| batch.is_some()), &leg.settings, steps);
            self.each(group, |lane, driver| match batches[lane] {
                Some(_) => driver.record(tally.map(|all| all.0[lane].to_f64()), &mut before[lane]),
                None => Ok(()),
            });
        }
        for (slot, driver) in group.iter_mut().zip(&self.drivers) {
            if let (Ok(member), Some(driver)) = (slot, driver) {
                member.path.clone_from(&driver.path);
            }
        }
    }

    /// Does `work` for each member that has not failed.
    fn each(
        &mut self,
        group: &mut [Result<Member<S>, Error>],
        mut work: impl FnMut(usize, &mut Lane<S>) -> Result<(), Error>,
    ) {
        for (lane, (slot, driver)) in group.iter_mut().zip(&mut self.drivers).enumerate() {
            if let (Ok(_), Some(driver)) = (&slot, driver)
                && let Err(error) = work(lane, driver)
            {
                *slot = Err(error);
            }
        }
    }

    fn load(&mut self, lane: usize, member: &Member<S>, leg: &Leg) -> Result<(), Error> {
        let Member { field, path } = member;
        let fits =
            |driver: &Lane<S>| driver.engine.equations.field.constants[..] == field.constants[..];
        let mut driver = match self.drivers[lane].take().filter(fits) {
            Some(driver) => driver,
            None => {
                let twin = self
                    .drivers
                    .iter()
                    .flatten()
                    .find(|driver| fits(driver))
                    .cloned();
                let set_up = || {
                    Driver::new(
                        Derived::default(),
                        &path.state.hi,
                        field.clone(),
                        leg.settings,
                    )
                };
                let driver = twin.map_or_else(|| set_up().map(Box::new), Ok)?;
                self.bundle.set_tables(lane, &driver.engine.solution);
                driver
            }
        };
        driver.set_path(path.clone());
        driver.path.clock = leg.clock;
        self.drivers[lane] = Some(driver);
        Ok(())
    }

    /// Attempts up to `steps` steps on the `live` lanes.
    fn sweep(
        &mut self,
        live: [bool; LANES],
        settings: &Settings,
        steps: u64,
    ) -> Tally<Packet<S::Scalar>> {
        let mut all = Interleaved::<S> {
            live: Packet(live.map(S::Scalar::from)),
            clocks: [Clock::new(0.0, 0.0); LANES],
            state: [Arr::default(); 3],
            forces: Arr::default(),
            is_guessed: false,
        };
        let mut lanes = (self.drivers.iter_mut().zip(0..)).filter_map(|(driver, lane)| {
            Some((lane, driver.as_deref_mut().filter(|_| live[lane])?))
        });
        let mut lanes: [_; LANES] = core::array::from_fn(|_| lanes.next());
        for (
            lane,
            Driver {
                engine,
                tables,
                path,
                ..
            },
        ) in lanes.iter_mut().flatten()
        {
            engine.prepare(tables.view(), path);
            if core::mem::replace(&mut self.orders[*lane], path.force_order) != path.force_order {
                self.bundle
                    .guess
                    .set_lane(*lane, &engine.solution.propagator.guess);
            }
            for (all, one) in all.state.iter_mut().zip(path.state.arrays()) {
                all.set_lane(*lane, one);
            }
            all.forces.set_lane(*lane, &path.forces);
            all.clocks[*lane] = path.clock;
            all.is_guessed |= path.force_order > 0;
        }
        let (_, first) = lanes[0].as_ref().expect("a batch has a live lane");
        let tally = dispatch!(settings.cpu, isa => all.take_steps(isa, &self.bundle, first, steps));
        for (lane, Driver { path, .. }) in lanes.iter_mut().flatten() {
            for (all, one) in all.state.iter().zip(path.state.arrays()) {
                all.get_lane(*lane, one);
            }
            all.forces.get_lane(*lane, &mut path.forces);
        }
        tally
    }
}

/// What the sweeps need of four paths.
struct Interleaved<S: Split> {
    /// 1 or 0.
    live: Packet<S::Scalar>,
    clocks: [Clock; LANES],
    state: [Arr<S::Dim, Packet<S::Scalar>>; 3],
    forces: Forces<S, [Packet<S::Scalar>; LANES]>,
    is_guessed: bool,
}

impl<S: Split> Interleaved<S> {
    #[inline(always)]
    fn take_steps<I: Isa>(
        &mut self,
        isa: I,
        bundle: &Bundle<S>,
        any: &Driver<PresolvedEngine<S>>,
        steps: u64,
    ) -> Tally<Packet<S::Scalar>> {
        let (spread, zero) = (Trajectories(isa), Lanes::zero(isa));
        let mut scratch = Scratch::<S, _, S::Home>::new(spread, &bundle.constants);
        let nodes = &any.engine.solution.nodes;
        let mut sweep = Presolved::new(spread, bundle, nodes, &mut scratch, self.is_guessed);
        sweep.last = self.forces;
        let zeros = Arr::<S::Dim, _>::filled(zero);
        let mut state = StateParts {
            hi: zeros,
            lo: zeros,
            start: zeros,
        };
        for (wide, packets) in state.arrays().into_iter().zip(&self.state) {
            for at in 0..S::Dim::N {
                wide[at] = Lanes::load(isa, &packets[at]);
            }
        }
        let live = zero.below(Lanes::load(isa, &self.live));
        let time = |k| self.clocks.each_ref().map(|clock| clock.roughly_after(k));
        let tally = take_steps(&mut sweep, &mut state, live, &any.settings, steps, time);
        for (wide, packets) in state.arrays().into_iter().zip(&mut self.state) {
            for at in 0..S::Dim::N {
                packets[at] = wide[at].packet();
            }
        }
        self.forces = sweep.last;
        tally.map(Lanes::packet)
    }
}
