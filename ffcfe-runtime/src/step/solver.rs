//! A system with the tables of its steps, and what all kinds of step need of that.

use super::trajectory::{RangeCheck, Status, Trajectory, Unknowns};
use crate::Error;
use crate::basics::{MethodParameters, Settings, Workspace, carve};
use crate::contract::{Monitor, Row};
use crate::control::Tolerances;
use crate::kernel::{
    Limits, StepKernel, Stopping, SweepKind, SweepProfile, Vectors, memory_of_any_length,
};
use crate::number::Cpu;
use crate::rows::Layout;
use crate::sweeps::collocation::{NodeArrays, is_short};
use crate::sweeps::general::{Equations, GeneralSweep};
use crate::system::SystemKind;
use crate::tables::{Matrix, MethodFamily, Pair, ShapeFunctions, Tables, with_pairs};

/// The most components that a review of the guess looks at.
pub const GUESS_SAMPLE: usize = 64;
/// The steps between two checks of a formula's range. Every batch ends at a multiple of this, so it does not
/// matter how a run is cut into calls.
const RANGE_PERIOD: u64 = 1024;

/// What stays the same for a whole run.
#[derive(Clone)]
pub struct Setup {
    /// As the user gave them.
    pub settings: Settings,
    pub family: MethodFamily,
    pub system: SystemKind,
    pub sweep: SweepProfile,
    /// Of the main trajectory, and of its fitted steps.
    pub tolerances: Tolerances,
    pub limits: Limits,
}

impl Setup {
    pub fn new(
        settings: Settings,
        family: MethodFamily,
        system: SystemKind,
        sweep: SweepProfile,
    ) -> Self {
        let tolerances = Tolerances::new(&settings, &system, family.r());
        let mut limits = Limits {
            tolerance: settings.tolerance,
            epsilon: settings.epsilon,
            max_sweeps: settings.max_sweeps,
            largest: settings.largest,
            guards: system.properties.is_guarded,
        };
        if settings.accuracy.is_some() {
            // An attempt that needs more sweeps is better made shorter.
            limits.max_sweeps = limits.max_sweeps.min(60);
            (limits.tolerance, limits.guards) = (tolerances.iteration, false);
        }
        Self {
            settings,
            family,
            system,
            sweep,
            tolerances,
            limits,
        }
    }

    #[inline]
    pub fn is_adaptive(&self) -> bool {
        self.settings.accuracy.is_some()
    }

    /// The parameters of the steps that a trajectory is taking, or none if they are polynomial.
    pub fn method(&self, status: &Status) -> Option<MethodParameters> {
        if self.is_adaptive() {
            status.selector.method
        } else {
            Some(self.settings.parameters)
        }
    }
}

/// What a [`StageSolver`] keeps between calls. No result depends on the trajectories that it has served before.
#[derive(Clone)]
pub struct Cache {
    pub tables: Tables,
    /// Those of the tables, and whether the kernel has adopted them with its present system.
    pub parameters: MethodParameters,
    pub is_adopted: bool,
    /// The space of the last short fixed step.
    pub short_shape: ShapeFunctions,
    /// Its `cpu` is the portable one while the kernel computes in wide numbers.
    pub layout: Layout,
    pub is_wide: bool,
    pub workspace: Workspace,
    /// The kind of the step whose coefficients have been sampled for a review of the guess.
    pub(super) sampled: Option<Unknowns>,
    /// The counts of steps and of rejections, if the reference solution lies within the step that they name.
    pub dense_step: Option<[u64; 2]>,
    /// See [`OdeSystem::last_monitor`](crate::system::OdeSystem::last_monitor).
    pub(super) last_monitor: Option<Monitor>,
    /// The ψᵢ of some tables at the times at which monitors are sampled.
    pub(super) rises: (MethodParameters, Matrix),
}

impl Cache {
    /// For rows of this `stride`.
    pub fn new(setup: &Setup, system: &dyn Equations, stride: usize) -> Self {
        let layout = Layout {
            r: setup.family.r(),
            stride,
            cpu: setup.settings.cpu,
        };
        Self {
            tables: Tables::default(),
            parameters: MethodParameters::default(),
            is_adopted: false,
            short_shape: ShapeFunctions::default(),
            layout,
            is_wide: false,
            workspace: Workspace::new(Self::memory(setup, system, layout, false)),
            sampled: None,
            dense_step: None,
            last_monitor: system.last_monitor(),
            rises: Default::default(),
        }
    }

    /// The workspace for the general sweep, and for polynomial steps if there are to be any.
    pub fn memory(
        setup: &Setup,
        system: &dyn Equations,
        layout: Layout,
        has_reference: bool,
    ) -> [usize; 2] {
        let [general, factors] = GeneralSweep::memory(system, layout);
        let polynomial = match setup.sweep.kind {
            SweepKind::General if setup.is_adaptive() || has_reference => {
                memory_of_any_length(system) + system.memory(layout)[0]
            }
            SweepKind::General => 0,
            _ => usize::from(!is_short(layout.stride)) * NodeArrays::SCRATCH * layout.stride,
        };
        [general.max(polynomial), factors]
    }
}

/// Takes single steps of any trajectory of one system.
pub struct StageSolver<'a> {
    pub setup: &'a Setup,
    /// Those of the setup, unless an attempt has its own.
    pub limits: Limits,
    pub kernel: &'a mut dyn StepKernel,
    pub cache: &'a mut Cache,
    /// The nodes of the tables, and the sample for a review of the guess. Their lengths depend on the system.
    pub pairs: &'a mut [Pair],
    pub sample: &'a mut [Row],
}

impl StageSolver<'_> {
    pub fn reborrow(&mut self) -> StageSolver<'_> {
        StageSolver {
            kernel: self.kernel,
            cache: self.cache,
            pairs: self.pairs,
            sample: self.sample,
            ..*self
        }
    }

    /// Makes the tables those of `parameters`, and the kernel follow them and the system.
    #[inline]
    pub fn use_tables(&mut self, parameters: MethodParameters) -> Result<(), Error> {
        if self.cache.is_adopted && parameters == self.cache.parameters {
            return Ok(());
        }
        self.change_tables(parameters)
    }

    /// The same for a fixed step. An adaptive run chooses its own.
    pub fn use_fixed_tables(&mut self) -> Result<(), Error> {
        let Setup {
            settings, family, ..
        } = self.setup;
        if settings.accuracy.is_some() {
            return Ok(());
        }
        self.use_tables(settings.parameters)?;
        if settings.seeks_omega && self.cache.tables.modal.is_two_scale() {
            let reason = " unless ω is given, as a long step needs it exactly";
            return Err(Error::NuOutOfRange {
                nu: settings.parameters.nu(),
                max: family.max_nu(0),
                reason,
            });
        }
        Ok(())
    }

    #[cold]
    fn change_tables(&mut self, new: MethodParameters) -> Result<(), Error> {
        let (cache, cpu) = (&mut *self.cache, self.setup.settings.cpu);
        // Without ω the tables do not depend on h.
        let wanted = if new.omega == 0.0 {
            new.with_h(cache.parameters.h)
        } else {
            new
        };
        if wanted != cache.parameters || cache.tables.count == 0 {
            cache.tables = self.setup.family.tables(new, cpu, self.pairs)?;
        }
        // An adaptive run's rules are small already.
        let may_coarsen =
            !self.setup.is_adaptive() && Stopping::allows_coarse_rule(self.limits.max_sweeps);
        self.kernel
            .adopt((&cache.tables, self.pairs), (new, cpu), may_coarsen);
        (cache.parameters, cache.is_adopted) = (new, true);
        Ok(())
    }

    /// Lets `work` use other tables, and puts these back. A copy costs far less than a long step's set-up.
    pub(super) fn keeping_tables(&mut self, work: &mut dyn FnMut(&mut StageSolver<'_>)) {
        let Cache {
            parameters,
            is_wide,
            ..
        } = *self.cache;
        let tables = core::mem::take(&mut self.cache.tables);
        self.cache.is_adopted = false;
        let is_copied = with_pairs(self.pairs.len(), |pairs| {
            let (setup, limits) = (self.setup, self.limits);
            let mut on = |kernel: &mut dyn StepKernel| {
                work(&mut StageSolver {
                    setup,
                    limits,
                    kernel,
                    cache: self.cache,
                    pairs,
                    sample: self.sample,
                });
            };
            let is_copied = self.kernel.with_copy(&mut on);
            if !is_copied {
                on(self.kernel);
            }
            is_copied
        });
        (
            self.cache.tables,
            self.cache.parameters,
            self.cache.is_adopted,
        ) = (tables, parameters, is_copied);
        self.set_wide(is_wide);
    }

    /// To be called when the kernel has been given another system.
    pub fn on_new_system(&mut self) {
        let memory = Cache::memory(self.setup, self.kernel.system(), self.cache.layout, false);
        self.cache.workspace.fit(memory);
        self.cache.is_adopted = false;
        self.set_wide(false);
    }

    /// Makes a formula use the numbers that the trajectory's state needs.
    #[inline(always)]
    pub fn check_range(&mut self, trajectory: &mut Trajectory<'_>) {
        let status = &*trajectory.status;
        if status.stats.steps >= status.range.due || status.range.is_wide != self.cache.is_wide {
            self.update_range(trajectory);
        }
    }

    /// The same out of turn, after a failure. Returns whether that has widened the numbers.
    #[cold]
    pub(super) fn recheck_range(&mut self, trajectory: &mut Trajectory<'_>) -> bool {
        let was_wide = core::mem::take(&mut trajectory.status.range).is_wide;
        self.update_range(trajectory);
        self.cache.is_wide && !was_wide
    }

    #[cold]
    fn update_range(&mut self, Trajectory { status, vectors }: &mut Trajectory<'_>) {
        if status.stats.steps >= status.range.due {
            status.range = RangeCheck {
                due: (status.stats.steps + 1).next_multiple_of(RANGE_PERIOD),
                is_wide: self
                    .kernel
                    .system()
                    .needs_wide_at(status.clock.time(), vectors.y()),
            };
        }
        self.set_wide(status.range.is_wide);
    }

    /// See [`is_all_wide`](crate::system::range::is_all_wide).
    pub fn set_wide(&mut self, is_wide: bool) {
        self.kernel.system_mut().set_wide(is_wide);
        let (cpu, chosen) = (&mut self.cache.layout.cpu, self.setup.settings.cpu);
        *cpu = Cpu {
            may_fork: cpu.may_fork,
            ..chosen.or_portable_if(is_wide)
        };
        self.cache.is_wide = is_wide;
    }

    /// Lends f, and `COUNT` vectors of the length `len`, to `user`. At most six fit.
    pub fn with_slope<const COUNT: usize, R>(
        &mut self,
        len: usize,
        user: impl FnOnce(&mut dyn FnMut(f64, &[f64], &mut [f64]), [&mut [f64]; COUNT]) -> R,
    ) -> R {
        let (system, layout) = (self.kernel.system_mut(), self.cache.layout);
        self.cache.workspace.lend(|mut scratch| {
            let vectors = [(); COUNT].map(|()| carve(&mut scratch, len));
            user(
                &mut |t, y, dy| system.slope(layout, t, y, dy, scratch),
                vectors,
            )
        })
    }

    /// Writes the γ of the step from `y0` that had these `forces`.
    pub fn write_gamma(&self, y0: &[f64], forces: &[f64], gamma: &mut [f64]) {
        self.kernel
            .gamma(self.cache.tables.view(self.pairs), y0, forces, gamma);
    }

    /// The γ of the attempt that has solved for these `unknowns`, and the other `vectors`.
    pub(super) fn gamma_of_attempt<'v>(
        &self,
        vectors: &'v mut Vectors<'_>,
        unknowns: Unknowns,
    ) -> (&'v [f64], Vectors<'v>) {
        let mut vectors = vectors.reborrow();
        let gamma = core::mem::take(&mut vectors.gamma);
        if unknowns == Unknowns::Forces {
            self.write_gamma(vectors.y(), vectors.forces, gamma);
        }
        (gamma, vectors)
    }

    /// Makes the trajectory hold the γ of its last step, which solved for these `unknowns`.
    pub fn recover_gamma(
        &self,
        Trajectory { vectors, .. }: &mut Trajectory<'_>,
        unknowns: Unknowns,
    ) {
        if unknowns == Unknowns::Forces {
            self.write_gamma(
                &vectors.state[2 * vectors.len..],
                vectors.forces,
                vectors.gamma,
            );
        }
    }
}
