//! What differs from one kind of system to the next: its storage, its equations and its sweep.

use super::attempt::Batch;
use super::clock::Clock;
use super::course::{Course, Plan};
use super::path::{Audit, Backoff, Last, Path};
use super::state::StateParts;
use crate::basics::{Settings, Stats, Workspace, convert};
use crate::contract::Row;
use crate::number::{Len, N, Real, Storage, Times};
use crate::rows::Layout;
use crate::sweeps::general::{GeneralSweep, OdeSystem};
use crate::tables::legendre::NODES;
use crate::tables::{Recipe, TableView, TablesOf};

pub type Scalar<E> = <<E as Engine>::Equations as OdeSystem>::Scalar;
pub type Array<E, L, X> = <<E as Engine>::Storage as Storage>::Array<L, X>;
pub type Floats<E> = Array<E, <E as Engine>::Dim, f64>;
pub type Vector<E> = Array<E, <E as Engine>::Dim, <E as Engine>::Number>;
pub type Rows<E> = Array<E, Times<<E as Engine>::Stages, <E as Engine>::Dim>, f64>;
type EightRows<E> = Array<E, Times<N<NODES>, <E as Engine>::Dim>, f64>;
pub type CourseOf<E> = Course<Floats<E>, EightRows<E>>;
pub type PathOf<E> = Path<Vector<E>, Floats<E>, Rows<E>, <E as Engine>::Forces, EightRows<E>>;

/// A sweep's tables, and the types of the run that it serves.
pub trait Engine: Clone {
    type Equations: OdeSystem;
    type Recipe: Recipe;
    /// What the state is held in, and where. The lengths count only if they are fixed.
    type Number: Real;
    type Storage: Storage;
    type Dim: Len;
    type Stages: Len;
    /// The unknowns of its sweep, if they are not γ.
    type Forces: Copy + Default;
    /// Whether they are, which means that the sweep solves a linear part that the equations leave
    /// to Newton's iteration.
    const PRESOLVES: bool = false;
    /// Whether its sweep evaluates f at every node, and not just once.
    const USES_NODES: bool = true;

    /// The work of its sweep, for each sweep and for each node, in plain sweeps.
    const COST: [f64; 2];

    /// The work of new tables for a state of length `len`. It hardly grows, whereas the unit does.
    fn tuning_work(len: usize) -> f64 {
        20.0 + 2400.0 / len as f64
    }

    /// An engine that has yet to [`Self::adopt`] its tables.
    fn new() -> Self;
    /// Works out what depends on the system or on the tables.
    fn adopt(&mut self, _: &Self::Equations, _: &TablesOf<Self::Recipe>, _: &Settings) {}
    /// The size of the rule for its early sweeps, if it has one.
    fn coarse_nodes(&self) -> usize {
        0
    }
    /// Calls `take_steps` with its sweep.
    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Batch;

    /// Writes the γ of a [`Last::Presolved`] step.
    fn gamma(&self, _: TableView<'_>, _: &PathOf<Self>, _gamma: &mut [f64]) {}
    /// Visits the weight and the coefficients of each force of such a step.
    fn columns(&self, _: TableView<'_>, _: &PathOf<Self>, _visit: &mut dyn FnMut(f64, Row)) {}
    /// Writes the slopes that such a step gave its two ends, but for the linear part's own error.
    fn end_slopes(
        &self,
        _: TableView<'_>,
        _: &Self::Forces,
        _ends: [&[f64]; 2],
        _: [&mut [f64]; 2],
    ) {
    }
    /// The most that a change of such a step's forces does to a component, relative to the δ of
    /// that change. It is large if the linear part couples components of very unequal sizes.
    fn leak(&self, _: &PathOf<Self>) -> f64 {
        1.0
    }
    /// Visits the parts of the inverse by which it presolves: their two components, and their entries.
    #[cfg(feature = "alloc")]
    fn inverse_blocks(&self, _visit: &mut dyn FnMut([usize; 2], &dyn Fn(usize, usize) -> f64)) {}
    /// Passes every number of `forces` through `visit`.
    #[cfg(feature = "serde")]
    fn exchange(_forces: &mut Self::Forces, _visit: &mut dyn FnMut(f64) -> f64) {}

    /// A trajectory of `len` components that begins at `y0`, with r rows of coefficients.
    #[inline(always)]
    fn begin(y0: &[Scalar<Self>], len: usize, r: usize, settings: &Settings) -> PathOf<Self> {
        Self::begin_with(
            y0,
            [len, usize::from(settings.accuracy.is_some()) * len],
            r,
            settings,
        )
    }

    /// The same, with a course of `adapted` components.
    #[inline(never)]
    fn begin_with(
        y0: &[Scalar<Self>],
        [len, adapted]: [usize; 2],
        r: usize,
        settings: &Settings,
    ) -> PathOf<Self> {
        let [mut hi, lo, start] = [(); 3].map(|()| Self::Storage::zeros(len));
        convert(y0, &mut hi);
        let [slope, scales, noise, errors, unborn] =
            [(); 5].map(|()| Self::Storage::zeros(adapted));
        Path {
            state: StateParts { hi, lo, start },
            clock: Clock::new(settings.start, settings.tuning.h),
            stats: Stats::default(),
            last: Last::None,
            gamma: Self::Storage::zeros(r * Self::Storage::stride(len)),
            forces: Default::default(),
            gamma_order: 0,
            force_order: 0,
            backoff: Backoff::default(),
            audit: Audit::default(),
            kept: None,
            anchor: Self::Storage::zeros(len),
            course: Course {
                plan: Plan::default(),
                slope,
                scales,
                noise,
                errors,
                unborn,
                gamma: Self::Storage::zeros(NODES * Self::Storage::stride(adapted)),
            },
        }
    }
}

/// What the driver lends to a step.
pub struct Context<'a, E: Engine> {
    pub equations: &'a mut E::Equations,
    pub tables: TableView<'a>,
    pub settings: &'a Settings,
    pub layout: Layout,
    pub path: &'a mut PathOf<E>,
    pub scratch: &'a mut Workspace,
}

impl<E: Engine> Context<'_, E> {
    /// Lends the general sweep, with the state and the anchor.
    pub fn with_general<R>(
        self,
        user: impl FnOnce(&mut GeneralSweep<'_>, &mut StateParts<Vector<E>>, &mut [f64]) -> R,
    ) -> R {
        let path = self.path;
        let step = (self.tables, self.settings.tuning.h);
        self.scratch.lend(|scratch| {
            let mut general =
                GeneralSweep::new(self.equations, step, self.layout, &mut path.gamma, scratch);
            general.order = path.gamma_order;
            general.is_warm = path.last == Last::Whole && path.clock.h == step.1;
            user(&mut general, &mut path.state, &mut path.anchor)
        })
    }
}

/// Passes all that only speeds up the next steps through `visit`, to save it or to restore it.
#[cfg(feature = "serde")]
pub fn exchange_warm<E: Engine>(path: &mut PathOf<E>, visit: &mut dyn FnMut(f64) -> f64) {
    use super::fallback::Kept;

    let kinds = [Last::Whole, Last::Presolved];
    let kind = kinds.iter().position(|&kind| kind == path.last);
    match visit(kind.map_or(-1.0, |kind| kind as f64)) {
        0.0 => path.last = Last::Whole,
        1.0 if E::PRESOLVES => path.last = Last::Presolved,
        _ => {}
    }
    for order in [&mut path.gamma_order, &mut path.force_order] {
        *order = visit(*order as f64) as usize;
    }
    path.audit.due = visit(path.audit.due as f64) as u64;
    path.audit.is_wide = visit(path.audit.is_wide.into()) != 0.0;
    // No Jacobian needs no sweeps.
    let mut kept = path.kept.unwrap_or(Kept {
        time: 0.0,
        sweeps: 0,
    });
    for count in [
        &mut path.backoff.wait,
        &mut path.backoff.penalty,
        &mut kept.sweeps,
    ] {
        *count = visit(f64::from(*count)) as u32;
    }
    for number in path.anchor.iter_mut().chain([&mut kept.time]) {
        *number = visit(*number);
    }
    path.kept = (kept.sweeps > 0).then_some(kept);
    E::exchange(&mut path.forces, visit);
    let Course {
        plan,
        slope,
        scales,
        noise,
        errors,
        unborn,
        gamma,
    } = &mut path.course;
    plan.exchange(visit);
    for numbers in [&mut **slope, scales, noise, errors, unborn, gamma] {
        numbers
            .iter_mut()
            .for_each(|number| *number = visit(*number));
    }
}
