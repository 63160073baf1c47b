//! Sweeps for f = L y + g(t, y), with L solved at set-up.
//!
//! The linear solve makes the stage values and the new state affine in z, the values or the
//! coefficients of g:
//!
//! u = A y₀ + B z,   z = g(u),   y₁ = P y₀ + W z.
//!
//! Only the components that g reads appear in u: for a separable H, only q. Rounding A, P and W
//! would bias every step the same way, so they have high and low parts, as the state does.

mod linear;
mod nodes;
mod step;
mod tables;

pub use tables::{Propagator, Shapes};

use super::{Compiled, Core, Rows, Sweeper};
use crate::contract::{PAD, Row, Split};
use crate::number::{
    Arr, Double, Isa, LANES, Lanes, Len, N, Quad, Real, Times, dispatch, portable,
};
use crate::solve::Preconditioner;
use crate::step::Stats;
use crate::stepper::Clock;

/// One for each input of each block.
pub type Inputs<S> = Times<<S as Split>::Blocks, <S as Split>::Inputs>;
/// One for each member of each block.
pub type Members<S> = Times<<S as Split>::Blocks, <S as Split>::Members>;
/// One for each input and each vector of nodes.
pub type StageQuads<S> = Times<Inputs<S>, <S as Split>::NodeQuads>;
/// One output's unknowns, padded to whole vectors.
pub type Slots<S> = Times<<S as Split>::UnknownQuads, N<LANES>>;
/// One for each output of each block.
pub type Outputs<S> = Times<<S as Split>::Blocks, <S as Split>::Outputs>;
/// Each output's z.
pub type Unknowns<S, T> = Arr<Times<Outputs<S>, <S as Split>::UnknownQuads>, T>;

/// What the sweeps carry from step to step, besides the state.
pub struct Warm<S: Split> {
    pub z: Unknowns<S, Quad<S::Scalar>>,
    pub order: usize,
}

impl<S: Split> Clone for Warm<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Split> Copy for Warm<S> {}

impl<S: Split> Default for Warm<S> {
    fn default() -> Self {
        Self {
            z: Arr::default(),
            order: 0,
        }
    }
}

/// The sweeper.
#[derive(Clone)]
pub struct Presolved<S: Split> {
    pub(crate) propagator: Propagator<S, Quad<S::Scalar>, S::Scalar>,
    pub(crate) shapes: Shapes<S>,
    blocks: linear::Blocks<S>,
    pub(crate) warm: Warm<S>,
}

impl<S: Split> Presolved<S> {
    pub(crate) fn set_order(&mut self, core: &Core<Compiled<S>>, order: usize) {
        if order != self.warm.order {
            self.warm.order = order;
            self.propagator.set_guess(core.tables.view(), order);
        }
    }

    /// The coefficients ∫φᵢg of one output.
    fn coefficients(
        core: &Core<Compiled<S>>,
        z: &Unknowns<S, Quad<S::Scalar>>,
        output: usize,
    ) -> Row {
        let entry = |k: usize| z[output * S::UnknownQuads::N + k / LANES].0[k % LANES].to_f64();
        let mut row = Row::default();
        if S::NODAL {
            for (k, pair) in core.tables.view().pairs.iter().enumerate() {
                let parts = [
                    entry(2 * k) + entry(2 * k + 1),
                    entry(2 * k) - entry(2 * k + 1),
                ];
                for i in 0..S::Stages::N {
                    row[i] += pair.test[i] * parts[i % 2];
                }
            }
        } else {
            for i in 0..S::Stages::N {
                row[i] = entry(i);
            }
        }
        row
    }

    /// What turns an output's summed change of z into a share of its component's size: that of the
    /// linear motion from `y`, and that of the force itself.
    #[inline(always)]
    fn weight<I: Isa>(
        &self,
        isa: I,
        output: usize,
        y: &Blocked<S>,
        z: &Unknowns<S, Quad<S::Scalar>>,
    ) -> S::Scalar {
        let (c, quads) = (S::Members::N, &z[output * S::UnknownQuads::N..]);
        let mut force = Lanes::load(isa, &quads[0]).abs();
        for quad in 1..S::UnknownQuads::N {
            force = force + Lanes::load(isa, &quads[quad]).abs();
        }
        let mut scale = S::Scalar::from_f64(S::Scalar::TINY);
        for m in 0..c {
            let slot = output / S::Outputs::N * c + m;
            scale = self.propagator.reach[output * c + m]
                .fused::<I>(y[slot / LANES].hi.0[slot % LANES].magnitude(), scale);
        }
        S::Scalar::from_f64(1.0) / (scale + force.total())
    }
}

impl<S: Split> Sweeper<Compiled<S>> for Presolved<S> {
    // The general solver's own sweeps would not treat L implicitly.
    const SHORT_STEPS: Option<Preconditioner> = None;
    const LAYOUT: f64 = if S::NODAL { 5.0 } else { 6.0 };
    type History = Unknowns<S, Quad<S::Scalar>>;

    #[inline(always)]
    fn new(core: &Core<Compiled<S>>) -> Self {
        let mut sweeper = Self {
            propagator: Propagator::default(),
            shapes: Shapes::new(core),
            blocks: linear::Blocks::default(),
            warm: Warm::default(),
        };
        sweeper.propagator.compute(core, &mut sweeper.blocks);
        sweeper
    }

    fn restart(&mut self, _: &mut Core<Compiled<S>>, _: f64, _: &mut Stats) {
        self.warm.z = Arr::default();
    }

    fn run(
        &mut self,
        core: &mut Core<Compiled<S>>,
        clock: &Clock,
        steps: u64,
        stats: &mut Stats,
    ) -> u64 {
        let mut sweeps = 0;
        let done =
            dispatch!(core.settings.cpu, isa => self.steps(isa, core, clock, steps, &mut sweeps));
        stats.sweeps += sweeps;
        stats.evaluations += sweeps * core.tables.view().nodes() as u64;
        done
    }

    fn history(&self) -> Self::History {
        self.warm.z
    }

    fn review(&mut self, core: &Core<Compiled<S>>, before: &Self::History) {
        let (y, z) = (to_blocks::<S>(&core.hi, &core.lo), self.warm.z);
        let mut outputs = (0..Outputs::<S>::N).map(|output| {
            let weight = self.weight(portable(), output, &y, &z).to_f64();
            (
                weight,
                Self::coefficients(core, before, output),
                Self::coefficients(core, &z, output),
            )
        });
        let order = core.tables.modal.best_order(&mut outputs);
        self.set_order(core, order);
    }

    fn gamma(&self, core: &Core<Compiled<S>>) -> Rows<Compiled<S>, f64> {
        self.blocks
            .gamma(&core.tables.modal, &core.start, |output| {
                Self::coefficients(core, &self.warm.z, output)
            })
    }

    fn exchange(&mut self, core: &Core<Compiled<S>>, visit: &mut dyn FnMut(f64) -> f64) {
        self.set_order(core, visit(self.warm.order as f64) as usize);
        for value in self.warm.z.iter_mut().flat_map(|quad| &mut quad.0) {
            *value = Real::from_f64(visit(value.to_f64()));
        }
    }
}

/// A state in the order of the blocks' members.
pub type Blocked<S> =
    Arr<<S as Split>::StateQuads, Double<Quad<<S as crate::contract::Method>::Scalar>>>;

#[inline(always)]
pub fn to_blocks<S: Split>(hi: &[S::Scalar], lo: &[S::Scalar]) -> Blocked<S> {
    let mut state = Blocked::<S>::default();
    for (slot, &at) in S::MEMBERS.iter().enumerate() {
        if at != PAD {
            state[slot / LANES].hi.0[slot % LANES] = hi[at];
            state[slot / LANES].lo.0[slot % LANES] = lo[at];
        }
    }
    state
}

#[inline(always)]
pub fn from_blocks<S: Split>(state: &Blocked<S>, hi: &mut [S::Scalar], lo: &mut [S::Scalar]) {
    for (slot, &at) in S::MEMBERS.iter().enumerate() {
        if at != PAD {
            hi[at] = state[slot / LANES].hi.0[slot % LANES];
            lo[at] = state[slot / LANES].lo.0[slot % LANES];
        }
    }
}
