//! The memory of a run. Only its lengths depend on the system: the integrator borrows it as slices.

use crate::basics::{Clock, convert};
use crate::contract::Row;
use crate::kernel::{ATTEMPT_VECTORS, HISTORY_VECTORS, Kernel, STATE_VECTORS, Vectors};
use crate::number::{Arr, Len, N, Real, Storage, Times};
use crate::step::{Cache, GUESS_SAMPLE, Setup, StageSolver, Status, StepView, Trajectory};
use crate::tables::Pair;
use crate::tables::legendre::NODES;

/// So many vectors of a state's length `D`, in the storage `H`.
type Floats<H, D, Count> = <H as Storage>::Array<Times<Count, D>, f64>;

pub type TrajectoryOf<K> = OwnedTrajectory<
    <K as Kernel>::Storage,
    <K as Kernel>::Dim,
    <K as Kernel>::Stages,
    <K as Kernel>::Forces,
>;

/// A trajectory with `R` rows of γ and `F` forces. Its first vectors are aligned for vector loads.
#[derive(Clone)]
#[repr(C, align(32))]
pub struct OwnedTrajectory<H: Storage, D: Len, R: Len, F: Len> {
    forces: Arr<F, f64>,
    attempt: Floats<H, D, N<ATTEMPT_VECTORS>>,
    history: Floats<H, D, N<HISTORY_VECTORS>>,
    state: Floats<H, D, N<STATE_VECTORS>>,
    gamma: Floats<H, D, R>,
    anchor: Floats<H, D, N<1>>,
    pub status: Status,
}

impl<H: Storage, D: Len, R: Len, F: Len> OwnedTrajectory<H, D, R, F> {
    /// Zeros, for a state of length `len`.
    #[inline(never)]
    pub fn new(setup: &Setup, len: usize, is_adaptive: bool) -> Self {
        let (adapted, settings) = (usize::from(is_adaptive) * len, &setup.settings);
        Self {
            forces: Arr::default(),
            attempt: H::zeros(ATTEMPT_VECTORS * adapted),
            history: H::zeros((HISTORY_VECTORS - NODES) * adapted + NODES * H::stride(adapted)),
            state: H::zeros(STATE_VECTORS * len),
            gamma: H::zeros(setup.family.r() * H::stride(len)),
            anchor: H::zeros(len),
            status: Status {
                clock: Clock::new(settings.start, settings.parameters.h),
                ..Status::default()
            },
        }
    }

    /// A run's own trajectory, which begins at `y0`.
    pub fn starting_at<T: Real>(setup: &Setup, y0: &[T]) -> Self {
        let mut trajectory = Self::new(setup, y0.len(), setup.is_adaptive());
        convert(y0, &mut trajectory.state);
        trajectory
    }

    #[inline]
    pub fn borrow(&mut self) -> Trajectory<'_> {
        let vectors = Vectors {
            len: self.anchor.len(),
            state: &mut self.state,
            history: &mut self.history,
            attempt: &mut self.attempt,
            gamma: &mut self.gamma,
            forces: &mut self.forces,
            anchor: &mut self.anchor,
        };
        Trajectory {
            status: &mut self.status,
            vectors,
        }
    }

    #[inline]
    pub fn last_step(&self) -> StepView<'_> {
        let len = self.anchor.len();
        StepView {
            status: &self.status,
            start: &self.state[2 * len..],
            end: &self.state[..len],
            gamma: &self.gamma,
            forces: &self.forces,
        }
    }
}

/// A kernel, with all that a [`StageSolver`] and a reference solution need beside it.
#[derive(Clone)]
pub struct OwnedSolver<K: Kernel> {
    pub kernel: K,
    pub cache: Cache,
    pub pairs: Arr<K::Pairs, Pair>,
    sample: <K::Storage as Storage>::Array<K::Dim, Row>,
    reference: TrajectoryOf<K>,
}

impl<K: Kernel> OwnedSolver<K> {
    /// For a state of length `len`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(setup: &Setup, kernel: K, len: usize) -> Self {
        Self {
            cache: Cache::new(setup, kernel.system(), K::Storage::stride(len)),
            kernel,
            pairs: Arr::default(),
            sample: K::Storage::zeros(len.min(GUESS_SAMPLE)),
            reference: OwnedTrajectory::new(setup, usize::from(setup.is_adaptive()) * len, true),
        }
    }

    /// Makes the memory of a reference solution, which a fixed step on a state of run-time length lacks at first.
    pub fn add_reference(&mut self, setup: &Setup, len: usize) {
        let memory = Cache::memory(setup, self.kernel.system(), self.cache.layout, true);
        self.cache.workspace.fit(memory);
        if self.reference.anchor.len() != len {
            self.reference = OwnedTrajectory::new(setup, len, true);
        }
    }

    /// The solver, and the reference solution. Only a caller that `is_alone` with the stepper uses other threads: a
    /// thread of the pool may be waiting for its lock, and could then never take its piece.
    #[inline]
    pub fn borrow<'a>(
        &'a mut self,
        setup: &'a Setup,
        is_alone: bool,
    ) -> (StageSolver<'a>, Trajectory<'a>) {
        self.cache.layout.cpu.may_fork = is_alone;
        let solver = StageSolver {
            setup,
            limits: setup.limits,
            kernel: &mut self.kernel,
            cache: &mut self.cache,
            pairs: &mut self.pairs,
            sample: &mut self.sample,
        };
        (solver, self.reference.borrow())
    }
}
