//! Runs an ensemble's members. Each thread has a few steppers, and lends them to one member after another.

use alloc::vec::Vec;

use super::adaptive_lanes::AdaptiveLanes;
use super::lockstep::Lockstep;
use super::problem::Problem;
use super::stepper::Stepper;
use super::storage::{OwnedTrajectory, TrajectoryOf};
use crate::Error;
use crate::basics::{Clock, check_state, convert};
use crate::contract::{Method, Split};
use crate::events::EventState;
use crate::kernel::PresolvedKernel;
use crate::number::{Arr, LANES, Len, MOST_LANES};
use crate::step::Setup;
use crate::system::Compiled;
use crate::variational::Tangents;

pub type Scalar<S> = <S as Method>::Scalar;

/// A Hamiltonian that an ensemble can hold.
pub trait MemberSystem:
    Split + Problem<Scalar = Scalar<Self>, Kernel = PresolvedKernel<Self>>
{
}

impl<S: Split + Problem<Scalar = Scalar<S>, Kernel = PresolvedKernel<S>>> MemberSystem for S {}

/// A trajectory between calls. Its tables are not kept: they are many times its size.
#[derive(Clone)]
pub struct Member<S: Split> {
    pub field: Compiled<S>,
    pub trajectory: TrajectoryOf<PresolvedKernel<S>>,
    /// The state in the user's type.
    pub shown: Arr<S::Dim, Scalar<S>>,
}

/// A member, or why it stopped.
pub type Slot<S> = Result<Member<S>, Error>;

impl<S: Split> Member<S> {
    pub fn new(system: &S, y0: &[Scalar<S>], setup: &Setup) -> Slot<S> {
        check_state(y0, S::Dim::N)?;
        let mut shown = Arr::default();
        convert(y0, &mut shown);
        Ok(Self {
            shown,
            field: Compiled::new(system)?,
            trajectory: OwnedTrajectory::starting_at(setup, y0),
        })
    }

    /// Drops what holds only for the tables of the last step.
    pub fn forget_tables(&mut self) {
        self.trajectory.status.forget_step();
        self.trajectory.status.jacobian = None;
    }
}

#[derive(Clone, Copy)]
pub enum Threads {
    This,
    #[cfg(feature = "rayon")]
    All,
}

/// One call on an ensemble.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub setup: &'a Setup,
    /// The clock of all members, if their step is fixed.
    pub clock: Option<Clock>,
    pub threads: Threads,
}

/// The members that wait for the lanes. Lanes are idle only at the end of a queue.
const MOST_IN_QUEUE: usize = 256;

/// See [`Job::adaptive_legs`].
pub type NextLeg<'a, S, R> = dyn Fn(&mut Stepper<S>, &mut Option<Tangents>, &mut R) -> Result<Option<f64>, Error>
    + Sync
    + 'a;

/// What is done with a group of members. It adds a result for each, or none at all.
type GroupWork<'a, S, R> = dyn Fn(&mut Worker<'_, S>, &mut [Slot<S>], &mut Vec<R>) + Sync + 'a;

impl Job<'_> {
    /// Lets `work` move each member as a stepper. One for which it fails stops.
    pub fn each_member<S: MemberSystem, R: Send>(
        self,
        members: &mut [Slot<S>],
        work: &(dyn Fn(&mut Stepper<S>) -> Result<R, Error> + Sync),
    ) -> Vec<Result<R, Error>> {
        self.each_group(members, LANES, &|worker, group, results| {
            results.extend(group.iter_mut().map(|slot| {
                let result = worker
                    .load(0, slot)
                    .and_then(|()| work(&mut worker.steppers[0]));
                worker.unload(0, slot, result.as_ref().err());
                result
            }));
        })
    }

    /// Takes each member of an adaptive run to the `goal`, one on each lane. `next` gives the time to pass next, at first
    /// and then whenever the last has been passed. It may add to the member's result, and ends the run with none.
    pub fn adaptive_legs<S: MemberSystem, R: Default + Send, const HAS_TANGENT: bool>(
        self,
        members: &mut [Slot<S>],
        goal: f64,
        next: &NextLeg<'_, S, R>,
    ) -> Vec<Result<R, Error>> {
        self.each_group(members, MOST_IN_QUEUE, &|worker, group, results| {
            let first = results.len();
            results.extend(group.iter().map(|_| Ok(R::default())));
            worker.run_queue::<R, HAS_TANGENT>((group, &mut results[first..]), goal, next);
        })
    }

    /// Takes so many fixed `steps`, four members at a time.
    pub fn fixed_steps<S: MemberSystem>(self, members: &mut [Slot<S>], steps: u64) {
        self.each_group::<S, ()>(members, LANES, &|worker, group, _| {
            worker.lockstep.get_or_insert_with(Lockstep::new);
            let results = &mut [Ok(()); LANES][..group.len()];
            (0..group.len()).for_each(|lane| results[lane] = worker.load(lane, &group[lane]));
            if let (Some(lockstep), true) = (&mut worker.lockstep, results.contains(&Ok(()))) {
                lockstep.advance(&mut worker.steppers, results, steps);
            }
            (0..group.len()).for_each(|lane| {
                worker.unload(lane, &mut group[lane], results[lane].as_ref().err())
            });
        });
    }

    /// A group has at `most` so many members.
    fn each_group<S: MemberSystem, R: Send>(
        self,
        members: &mut [Slot<S>],
        most: usize,
        work: &GroupWork<'_, S, R>,
    ) -> Vec<R> {
        let idle = || {
            (
                Worker {
                    job: self,
                    steppers: Vec::new(),
                    lockstep: None,
                },
                Vec::new(),
            )
        };
        let run = |(mut worker, mut results), group| {
            work(&mut worker, group, &mut results);
            (worker, results)
        };
        match self.threads {
            Threads::This => members.chunks_mut(most).fold(idle(), run).1,
            #[cfg(feature = "rayon")]
            Threads::All => {
                use rayon::prelude::*;
                // Each thread gets a few groups, so that all end at about the same time.
                let share = members.len() / (4 * rayon::current_num_threads());
                members
                    .par_chunks_mut(
                        share
                            .max(1)
                            .next_multiple_of(self.setup.settings.cpu.lanes())
                            .min(most),
                    )
                    .fold(idle, run)
                    .flat_map_iter(|(_, results)| results)
                    .collect()
            }
        }
    }
}

/// One thread's steppers. They are kept from member to member, for their tables.
struct Worker<'a, S: MemberSystem> {
    job: Job<'a>,
    steppers: Vec<Stepper<S>>,
    lockstep: Option<Lockstep<S>>,
}

impl<S: MemberSystem> Worker<'_, S> {
    /// Gives each lane one of the `members` after another.
    fn run_queue<R, const HAS_TANGENT: bool>(
        &mut self,
        (members, results): (&mut [Slot<S>], &mut [Result<R, Error>]),
        goal: f64,
        next: &NextLeg<'_, S, R>,
    ) {
        let (mut lanes, mut queue) = (AdaptiveLanes::<S, HAS_TANGENT>::new(), 0..members.len());
        let mut owners = [None; MOST_LANES];
        loop {
            for lane in 0..self.job.setup.settings.cpu.lanes() {
                while !lanes.is_taken(lane) {
                    let Some(index) = owners[lane].or_else(|| queue.next()) else {
                        break;
                    };
                    let mut work = |result: &mut R| {
                        if owners[lane].is_none() {
                            self.load(lane, &members[index])?;
                            lanes.begin(lane, &self.steppers[lane], goal);
                        }
                        lanes.run_to_lane(lane, &mut self.steppers[lane], &mut |run, tangent| {
                            next(run, tangent, result)
                        })
                    };
                    let outcome = results[index]
                        .as_mut()
                        .map_err(|error| *error)
                        .and_then(&mut work);
                    owners[lane] = Some(index).filter(|_| lanes.is_taken(lane));
                    if owners[lane].is_none() {
                        self.unload(lane, &mut members[index], outcome.as_ref().err());
                    }
                    if let Err(error) = outcome {
                        results[index] = Err(error);
                    }
                }
            }
            if owners == [None; MOST_LANES] {
                return;
            }
            lanes.advance(&mut self.steppers);
        }
    }

    /// Puts a member into the stepper of a `lane`.
    fn load(&mut self, lane: usize, slot: &Slot<S>) -> Result<(), Error> {
        let member = slot.as_ref().map_err(|error| *error)?;
        while self.steppers.len() <= lane {
            self.add_stepper(member);
        }
        let fits = |run: &mut Stepper<S>| {
            let owned = run.solver.get_mut();
            owned.cache.is_adopted && owned.kernel.field.is_like(&member.field)
        };
        let has_tables = fits(&mut self.steppers[lane]);
        let twin = self.steppers.iter_mut().position(fits);
        if let Some(Ok([run, twin])) = twin
            .filter(|_| !has_tables)
            .map(|twin| self.steppers.get_disjoint_mut([lane, twin]))
        {
            run.solver.get_mut().clone_from(twin.solver.get_mut());
        }
        let run = &mut self.steppers[lane];
        if twin.is_none() {
            run.solver.get_mut().kernel.field.clone_from(&member.field);
            let solver = &mut run.integrator().0.solver;
            solver.on_new_system();
            solver.use_fixed_tables()?;
        }
        if let (Some(lockstep), false) = (&mut self.lockstep, has_tables) {
            lockstep.adopt(lane, &run.solver.get_mut().kernel.solution);
        }
        run.trajectory.clone_from(&member.trajectory);
        run.trajectory.status.clock = self.job.clock.unwrap_or(member.trajectory.status.clock);
        (run.events, run.solver.get_mut().cache.dense_step) = (EventState::at(1.0), None);
        run.show();
        Ok(())
    }

    #[inline(never)]
    fn add_stepper(&mut self, member: &Member<S>) {
        self.steppers.push(Stepper::without_tables(
            self.job.setup.clone(),
            &member.shown,
            member.field.clone(),
        ));
    }

    /// Takes it out again, or replaces it by its `error`.
    fn unload(&mut self, lane: usize, slot: &mut Slot<S>, error: Option<&Error>) {
        if let Some(error) = error {
            *slot = Err(*error);
        } else if let Ok(member) = slot {
            member
                .trajectory
                .clone_from(&self.steppers[lane].trajectory);
            convert(member.trajectory.last_step().end, &mut member.shown);
        }
    }
}
