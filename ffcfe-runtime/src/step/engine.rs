//! What differs from one kind of system to the next: its storage, its equations and its sweep.

use super::attempt::Tally;
use super::clock::Clock;
use super::path::{Backoff, Last, Path};
use super::state::StateParts;
use crate::Error;
use crate::basics::{Room, Settings, Stats, convert};
use crate::contract::Row;
use crate::number::{Real, Storage};
use crate::rows::Layout;
use crate::sweeps::general::{Equations, General};
use crate::tables::{Recipe, TablesOf, View};

type Stored<E> = <E as Engine>::Storage;
type Scalar<E> = <E as Engine>::Scalar;
/// What the state is held in.
pub type Number<E> = <Stored<E> as Storage<Scalar<E>>>::Number;
type Vector<E, X> = <Stored<E> as Storage<Scalar<E>>>::Vector<X>;
type Rows<E> = <Stored<E> as Storage<Scalar<E>>>::Rows;
pub type PathOf<E> = Path<Vector<E, Number<E>>, Vector<E, f64>, Rows<E>, <E as Engine>::Forces>;

/// A system with the tables that depend on it.
pub trait Engine: Sized {
    type Scalar: Real;
    type Storage: Storage<Self::Scalar>;
    type Recipe: Recipe;
    /// What the user gives for the system.
    type System;
    /// That system, checked.
    type Field;
    /// The unknowns of its own sweep, if they are not γ.
    type Forces: Copy + Default;
    /// Whether they are, which means that the sweep solves a linear part that [`Self::equations`]
    /// leave to Newton's iteration.
    const PRESOLVES: bool = false;
    /// Whether its own sweep evaluates f at every node, and not just once.
    const USES_NODES: bool = true;

    fn new(
        field: Self::Field,
        len: usize,
        tables: &TablesOf<Self::Recipe>,
        settings: &Settings,
    ) -> Self;
    fn equations(&mut self) -> &mut dyn Equations;
    fn fingerprint(&self) -> u64;
    /// Changes nothing if it fails.
    fn set_system(
        &mut self,
        system: Self::System,
        tables: View<'_>,
        settings: &Settings,
    ) -> Result<(), Error>;
    /// Calls `take_steps` with its own sweep.
    fn run(&mut self, context: Context<'_, Self>, steps: u64) -> Tally;

    /// Writes the γ of a [`Last::Presolved`] step.
    fn gamma(&self, _: View<'_>, _: &PathOf<Self>, _gamma: &mut [f64]) {}
    /// Visits the weight and the coefficients of each force of such a step.
    fn columns(&self, _: View<'_>, _: &PathOf<Self>, _visit: &mut dyn FnMut(f64, Row)) {}
    /// Passes every number of `forces` through `visit`.
    #[cfg(feature = "serde")]
    fn exchange(_forces: &mut Self::Forces, _visit: &mut dyn FnMut(f64) -> f64) {}

    /// A trajectory that begins at `y0`, with r rows of coefficients.
    #[inline]
    fn begin(y0: &[Self::Scalar], r: usize, settings: &Settings) -> PathOf<Self> {
        let vector = || Self::Storage::vector::<Number<Self>>(y0.len());
        let mut state = StateParts {
            hi: vector(),
            lo: vector(),
            start: vector(),
        };
        convert(y0, &mut state.hi);
        Path {
            state,
            clock: Clock::new(settings.start, settings.h),
            stats: Stats::default(),
            last: Last::None,
            gamma: Self::Storage::rows(r * Self::Storage::stride(y0.len())),
            forces: Default::default(),
            gamma_order: 0,
            force_order: 0,
            backoff: Backoff::default(),
            kept: None,
            anchor: Self::Storage::vector(y0.len()),
        }
    }
}

/// An [`Engine`] that knows H.
pub trait Energy: Engine {
    fn energy(&self, t: f64, y: &[Number<Self>]) -> f64;
}

/// What the driver lends to a step.
pub struct Context<'a, E: Engine> {
    pub tables: View<'a>,
    pub settings: &'a Settings,
    pub layout: Layout,
    pub path: &'a mut PathOf<E>,
    pub room: &'a mut Room,
}

impl<E: Engine> Context<'_, E> {
    /// Lends the general sweep, with the state and the anchor.
    pub fn with_general<R>(
        self,
        equations: &mut dyn Equations,
        user: impl FnOnce(&mut General<'_>, &mut StateParts<Vector<E, Number<E>>>, &mut [f64]) -> R,
    ) -> R {
        let (path, step) = (self.path, (self.tables, self.settings.h));
        self.room.lend(|room| {
            let mut general = General::new(equations, step, self.layout, &mut path.gamma, room);
            general.order = path.gamma_order;
            general.is_warm = path.last == Last::Whole && path.clock.h == step.1;
            user(&mut general, &mut path.state, &mut path.anchor)
        })
    }
}

#[cfg(feature = "alloc")]
impl<E: Engine<Storage = crate::number::AnyLength>> Context<'_, E> {
    /// Takes steps by the general sweep, with the system's standing preconditioner.
    pub fn run_general(self, equations: &mut dyn Equations, steps: u64) -> Tally {
        let (clock, settings) = (self.path.clock, self.settings);
        self.with_general(equations, |general, state, _| {
            super::attempt::take_steps(general, state, true, settings, steps, |k| {
                clock.roughly_after(k)
            })
        })
    }
}

/// Passes all that only speeds up the next steps through `visit`, to save it or to restore it.
#[cfg(feature = "serde")]
pub fn exchange_warm<E: Engine>(path: &mut PathOf<E>, visit: &mut dyn FnMut(f64) -> f64) {
    use super::fallback::Kept;

    if visit(f64::from(path.last == Last::Presolved)) == 1.0 && E::PRESOLVES {
        path.last = Last::Presolved;
    }
    for order in [&mut path.gamma_order, &mut path.force_order] {
        *order = visit(*order as f64) as usize;
    }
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
}
