//! Four fixed-step runs whose sweeps go together, one on each lane. All else is done by each run alone.

use super::problem::Problem;
use super::stepper::Stepper;
use crate::Error;
use crate::contract::Split;
use crate::kernel::{Batch, PresolvedKernel, STATE_VECTORS, StateParts, take_steps};
use crate::number::{Arr, Heap, Isa, LANES, Lanes, Lanewise, Len, N, Packet, Times, dispatch};
use crate::step::{Trajectory, Unknowns};
use crate::sweeps::presolved::{
    Forces, FourPropagators, Interleave, LinearSolution, PresolvedSweep, Scratch, TrajectoryLanes,
};

/// The tables of four runs, side by side.
pub struct Lockstep<S: Split> {
    propagators: FourPropagators<S>,
    scratch: Scratch<S, [Packet; LANES], Heap>,
    /// The order that each lane's guess has in the propagators.
    orders: [Option<usize>; LANES],
}

impl<S: Split + Problem<Kernel = PresolvedKernel<S>>> Lockstep<S> {
    pub fn new() -> Self {
        Self {
            propagators: FourPropagators::default(),
            scratch: Scratch::default(),
            orders: [None; LANES],
        }
    }

    /// To be called when the run on a `lane` has new tables.
    pub fn adopt(&mut self, lane: usize, solution: &LinearSolution<S>) {
        self.propagators.set_tables(lane, solution);
        self.orders[lane] = None;
    }

    /// Takes so many `steps` on each lane that has a run, and whose result is no error.
    pub fn advance(
        &mut self,
        runs: &mut [Stepper<S>],
        results: &mut [Result<(), Error>],
        steps: u64,
    ) {
        let mut goals = [0; LANES];
        (goals.iter_mut().zip(&*runs))
            .for_each(|(goal, run)| *goal = run.stats().steps.saturating_add(steps));
        loop {
            let mut batches = [None; LANES];
            for (lane, (run, result)) in runs.iter_mut().zip(&mut *results).enumerate() {
                *result = result.and_then(|()| {
                    self.next_batch(lane, run, goals[lane])
                        .map(|steps| batches[lane] = steps)
                });
            }
            let Some(steps) = batches.into_iter().flatten().min() else {
                return;
            };
            let live = batches.map(|batch| batch.is_some());
            let batch =
                dispatch!(runs[0].setup.settings.cpu, isa => self.sweep(isa, runs, live, steps));
            for (lane, run) in runs.iter_mut().enumerate().filter(|(lane, _)| live[*lane]) {
                let (mut solver, _) = run.solver.get_mut().borrow(&run.setup, true);
                results[lane] =
                    solver.record(&mut run.trajectory.borrow(), batch.map(|all| all.0[lane]));
            }
        }
    }

    /// The steps that a lane's sweep should try next, for which it readies the guess.
    fn next_batch(
        &mut self,
        lane: usize,
        run: &mut Stepper<S>,
        goal: u64,
    ) -> Result<Option<u64>, Error> {
        let (owned, mut trajectory) = (run.solver.get_mut(), run.trajectory.borrow());
        let steps = owned
            .borrow(&run.setup, true)
            .0
            .next_batch(&mut trajectory, goal)?;
        let order = trajectory.status.orders[Unknowns::Forces as usize];
        if self.orders[lane].replace(order) != Some(order) {
            owned
                .kernel
                .solution
                .set_order(owned.cache.tables.view(&owned.pairs), order);
            self.propagators
                .guess
                .set_lane(lane, &owned.kernel.solution.propagator.guess);
        }
        if trajectory.status.warm_start != Some(Unknowns::Forces) {
            trajectory.vectors.forces.fill(0.0);
        }
        Ok(steps)
    }

    /// Attempts up to `steps` steps on the `live` lanes. The others repeat the first of those.
    #[inline(always)]
    fn sweep<I: Isa>(
        &mut self,
        isa: I,
        runs: &mut [Stepper<S>],
        live: [bool; LANES],
        steps: u64,
    ) -> Batch<Packet> {
        let first = live.iter().position(|&is_live| is_live).unwrap_or(0);
        let zero = Lanes::zero(isa);
        let (mut stored, mut forces) = (
            Arr::<Times<N<STATE_VECTORS>, S::Dim>, Packet>::default(),
            Forces::<S, _>::default(),
        );
        let mut is_guessed = false;
        let clocks: [_; LANES] = core::array::from_fn(|lane| {
            let Trajectory { status, vectors } = runs[if live[lane] { lane } else { first }]
                .trajectory
                .borrow();
            (stored.iter_mut().zip(vectors.state)).for_each(|(all, one)| all.0[lane] = *one);
            forces.set_lane(lane, &PresolvedKernel::<S>::load(vectors.forces));
            is_guessed |= status.orders[Unknowns::Forces as usize] > 0;
            status.clock
        });
        let [mut hi, mut lo, mut start] = [Arr::<S::Dim, _>::filled(zero); 3];
        for at in 0..S::Dim::N {
            hi[at] = Lanes::load(isa, &stored[at]);
            lo[at] = Lanes::load(isa, &stored[S::Dim::N + at]);
            start[at] = Lanes::load(isa, &stored[2 * S::Dim::N + at]);
        }

        let Stepper { setup, solver, .. } = &mut runs[first];
        let LinearSolution {
            nodes, two_scale, ..
        } = &solver.get_mut().kernel.solution;
        let mapping = TrajectoryLanes(isa);
        let mut sweep = PresolvedSweep::new(
            mapping,
            &self.propagators,
            (nodes, two_scale),
            &mut self.scratch,
            is_guessed,
        );
        sweep.last = forces;
        let mut state = StateParts { hi, lo, start };
        let mask = zero.below(Lanes::new(isa, live.map(f64::from)));
        let time = |k| clocks.map(|clock| clock.roughly_after(k));
        let batch = take_steps(
            &mut sweep,
            &mut state,
            mask,
            (&setup.limits, setup.settings.parameters.nu()),
            steps,
            time,
        );

        let forces = sweep.last;
        for at in 0..S::Dim::N {
            stored[at] = state.hi[at].packet();
            stored[S::Dim::N + at] = state.lo[at].packet();
            stored[2 * S::Dim::N + at] = state.start[at].packet();
        }
        for (lane, run) in runs.iter_mut().enumerate().filter(|(lane, _)| live[*lane]) {
            let vectors = run.trajectory.borrow().vectors;
            let forces = forces.iter().flat_map(|force| force.as_flattened());
            (vectors.state.iter_mut().zip(stored.iter())).for_each(|(one, all)| *one = all.0[lane]);
            (vectors.forces.iter_mut().zip(forces)).for_each(|(one, all)| *one = all.0[lane]);
        }
        batch.map(Lanes::packet)
    }
}
