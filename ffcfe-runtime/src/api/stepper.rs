//! The stepper: moving in time, and setting the state and the system.

use core::fmt;
use core::ops::{ControlFlow, DerefMut};

use super::storage::{OwnedSolver, OwnedTrajectory, TrajectoryOf};
use super::{Hamiltonian, Problem};
use crate::basics::{Components, Lock, Settings, check_state, convert};
use crate::events::EventState;
use crate::kernel::{Kernel, StepKernel};
use crate::number::{Len, N, Storage, Times};
use crate::step::{Integrator, LastStep, Setup};
use crate::tables::MethodFamily;
use crate::{Error, Real, State, Stats};

type Vectors<P, Count, T> = <<<P as Problem>::Kernel as Kernel>::Storage as Storage>::Array<
    Times<Count, <<P as Problem>::Kernel as Kernel>::Dim>,
    T,
>;

/// An integration in progress. The `stepper` function of a type from `ffcfe_method!` makes one.
///
/// After an error, the time and the state are those of the last step that succeeded.
pub struct Stepper<P: Problem> {
    pub(super) setup: Setup,
    pub(super) trajectory: TrajectoryOf<P::Kernel>,
    /// Output within a step takes steps too.
    pub(super) solver: Lock<OwnedSolver<P::Kernel>>,
    pub(super) events: EventState,
    buffers: Buffers<P>,
}

pub(super) struct Buffers<P: Problem> {
    /// The state in `f32`, if that is the user's type. It is held in `f64`.
    pub single: Vectors<P, N<1>, P::Scalar>,
    /// For a search for events.
    pub points: Vectors<P, N<2>, f64>,
}

/// A call that moves a stepper. Its end brings the rest of the stepper up to date, even if a closure has panicked.
struct Call<'a, P: Problem> {
    stepper: &'a mut Stepper<P>,
    steps: u64,
}

impl<P: Problem> Drop for Call<'_, P> {
    fn drop(&mut self) {
        if self.stepper.stats().steps != self.steps {
            self.stepper.events.restart();
        }
        self.stepper.show();
    }
}

/// A state `y` as the user sees it: itself, or its copy in `single`.
pub(super) fn shown<'a, P: Problem>(y: &'a [f64], single: &'a mut [P::Scalar]) -> &'a P::State {
    if Stepper::<P>::IS_SINGLE {
        convert(y, single);
        return P::State::view(single);
    }
    P::State::view(bytemuck::cast_slice(y))
}

impl<P: Problem> Stepper<P> {
    const IS_SINGLE: bool = P::Scalar::EPSILON != f64::EPSILON;

    /// A stepper at `y0` whose kernel is made from a `system`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(
        family: MethodFamily,
        y0: &[P::Scalar],
        system: impl Into<P::Kernel>,
        settings: Settings,
    ) -> Result<Self, Error> {
        check_state(y0, y0.len())?;
        let setup = Setup::new(settings, family, P::Kernel::SYSTEM, P::Kernel::SWEEP);
        let mut stepper = Self::without_tables(setup, y0, system);
        if settings.seeks_omega && settings.accuracy.is_none() && settings.parameters.omega == 0.0 {
            stepper
                .solver
                .get_mut()
                .add_reference(&stepper.setup, y0.len());
            stepper.setup.settings.parameters.omega = stepper.integrator().0.first_frequency();
        }
        stepper.integrator().0.solver.use_fixed_tables()?;
        Ok(stepper)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn without_tables(
        setup: Setup,
        y0: &[P::Scalar],
        system: impl Into<P::Kernel>,
    ) -> Self {
        fn zeros<P: Problem, L: Len, T: Real>(len: usize) -> Vectors<P, L, T> {
            <P::Kernel as Kernel>::Storage::zeros(L::N * len)
        }
        let mut stepper = Self {
            trajectory: OwnedTrajectory::starting_at(&setup, y0),
            solver: Lock::new(OwnedSolver::new(&setup, system.into(), y0.len())),
            events: EventState::at(1.0),
            buffers: Buffers {
                single: zeros::<P, _, _>(usize::from(Self::IS_SINGLE) * y0.len()),
                points: zeros::<P, _, _>(y0.len()),
            },
            setup,
        };
        stepper.show();
        stepper
    }

    pub(super) fn show(&mut self) {
        shown::<P>(self.trajectory.last_step().end, &mut self.buffers.single);
    }

    pub(super) fn components(&self) -> &[P::Scalar] {
        if Self::IS_SINGLE {
            &self.buffers.single
        } else {
            bytemuck::cast_slice(self.trajectory.last_step().end)
        }
    }

    #[inline(never)]
    pub(super) fn integrator(&mut self) -> (Integrator<'_>, &mut Buffers<P>) {
        let (solver, reference) = self.solver.get_mut().borrow(&self.setup, true);
        (
            Integrator::new(solver, self.trajectory.borrow(), reference),
            &mut self.buffers,
        )
    }

    /// Lets `work` move the run.
    pub(super) fn run<R>(
        &mut self,
        work: impl FnOnce(&mut Integrator<'_>, &mut Buffers<P>) -> R,
    ) -> R {
        let call = Call {
            steps: self.stats().steps,
            stepper: self,
        };
        let mut parts = call.stepper.integrator();
        work(&mut parts.0, parts.1)
    }

    /// The solver, for a call that evaluates f through a shared stepper.
    pub(super) fn shared_solver(
        &self,
    ) -> Result<impl DerefMut<Target = OwnedSolver<P::Kernel>>, Error> {
        // A formula never waits for another call.
        self.solver
            .lock_unless_stuck(!self.setup.system.is_formula)
            .ok_or(Error::Busy)
    }

    /// Takes one step.
    ///
    /// # Errors
    /// [`Error::NotConverged`] or [`Error::NotFinite`]; in an adaptive run, [`Error::Singular`] or
    /// [`Error::Stalled`].
    pub fn step(&mut self) -> Result<(), Error> {
        self.advance(1)
    }

    /// Takes `steps` steps. The result does not depend on how a run is cut into calls, but long
    /// calls are the fastest.
    ///
    /// # Errors
    /// As [`Self::step`].
    pub fn advance(&mut self, steps: u64) -> Result<(), Error> {
        self.run(|run, _| run.advance(steps))
    }

    /// Steps until the time is exactly `t`, with a shorter last step if need be. Later steps have
    /// the full size again.
    ///
    /// An adaptive run turns round if `t` lies behind it.
    ///
    /// # Errors
    /// As [`Self::step`]; also if `t` is not finite, or lies against the sign of a fixed h.
    pub fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        self.run(|run, _| run.advance_to(t, None))
    }

    /// As [`Self::advance_to`], but calls `observer` with the time and the state after every step,
    /// and stops there if it breaks.
    ///
    /// # Errors
    /// As [`Self::advance_to`].
    pub fn observe<B>(
        &mut self,
        t: f64,
        mut observer: impl FnMut(f64, &P::State) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Error> {
        let mut flow = ControlFlow::Continue(());
        self.run(|run, buffers| {
            let mut goes_on = |t, y: &[f64]| {
                flow = observer(t, shown::<P>(y, &mut buffers.single));
                flow.is_continue()
            };
            run.advance_to(t, Some(&mut goes_on))
        })?;
        Ok(flow)
    }

    /// Puts the stepper at the state `y`, which may be whatever `stepper` takes as `y0`. The time
    /// stays. The last step is forgotten: it has no dense output and no events any more.
    ///
    /// # Errors
    /// If `y` has another length than the state, or is not finite. The stepper is then unchanged.
    pub fn set_state(&mut self, y: impl Components<P::Scalar>) -> Result<(), Error> {
        self.trajectory.borrow().set_state(y.components())?;
        self.show();
        self.events.change(false);
        Ok(())
    }

    /// Goes on with other params, or with another closure of the same type. The time and the state
    /// stay, and so does the dense output of a whole fixed step.
    ///
    /// It allocates only for a lattice whose sizes change, or the places of an operator's zeros.
    ///
    /// # Errors
    /// If `stepper` would refuse `system` with the present state. The stepper is then unchanged.
    pub fn set_system(&mut self, system: P::System) -> Result<(), Error> {
        self.solver.get_mut().kernel.set_system(system)?;
        self.integrator().0.on_new_system()?;
        self.events
            .change(self.trajectory.status.last_step != LastStep::None);
        Ok(())
    }

    /// The error of the last step, relative to the size of each component: the largest of them.
    ///
    /// It is measured by taking that step again in shorter ones, with a fixed step too.
    ///
    /// # Errors
    /// [`Error::NoStep`], [`Error::Busy`], or as [`Self::step`].
    pub fn step_error(&self) -> Result<f64, Error> {
        let (mut owned, step) = (self.shared_solver()?, self.trajectory.last_step());
        owned.add_reference(&self.setup, step.end.len());
        let (mut solver, mut reference) = owned.borrow(&self.setup, false);
        solver.step_error(&mut reference, step)
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.trajectory.status.clock.time()
    }

    /// The present state. For a Hamiltonian it is all of q, then all of p.
    pub fn state(&self) -> &P::State {
        P::State::view(self.components())
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.trajectory.status.stats
    }

    /// The present state as a `nalgebra` vector. An array state also converts with `into`.
    #[cfg(feature = "nalgebra")]
    pub fn state_vector(&self) -> nalgebra::DVector<P::Scalar> {
        nalgebra::DVector::from_column_slice(self.components())
    }
}

impl<P: Hamiltonian> Stepper<P> {
    /// H at the present time and state.
    pub fn energy(&self) -> P::Scalar {
        let y = self.trajectory.last_step().end;
        Real::from_f64(self.solver.lock().kernel.system().energy(self.time(), y))
    }
}

impl<P: Problem<Kernel: Clone>> Clone for Stepper<P> {
    fn clone(&self) -> Self {
        Self {
            setup: self.setup.clone(),
            trajectory: self.trajectory.clone(),
            solver: Lock::new(self.solver.lock().clone()),
            events: self.events,
            buffers: Buffers {
                single: self.buffers.single.clone(),
                points: self.buffers.points.clone(),
            },
        }
    }
}

impl<P: Problem> fmt::Debug for Stepper<P> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Stepper")
            .field("time", &self.time())
            .field("state", &self.state())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
