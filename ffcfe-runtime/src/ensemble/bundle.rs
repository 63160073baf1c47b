//! Four trajectories' tables and states, interleaved so that each has a lane.

use alloc::boxed::Box;

use fearless_simd::SimdMask;

use super::step::Step;
use crate::contract::{Method, PAD, Split};
use crate::number::{Arr, Double, Isa, LANES, Lanes, Len, Mask, Quad, Real, Times};
use crate::small::Unrolled;
use crate::small::unrolled::{Members, Outputs, Propagator, Shapes, Slots, Unknowns};
use crate::solve::{FASTEST_IMPLICIT, Stopping};
use crate::stepper::Clock;

type Scalar<S> = <S as Method>::Scalar;
pub type Vector<S, I> = Lanes<Scalar<S>, I>;
/// Four neighbouring entries of a table, each for four trajectories.
pub type Cell<S> = [Quad<Scalar<S>>; LANES];
pub type Z<S, I> = Arr<Times<Outputs<S>, Slots<S>>, Vector<S, I>>;
pub type States<S, I> = Arr<Members<S>, Double<Vector<S, I>>>;

/// A live trajectory, and what a batch of steps did to it.
pub struct Lane<'a, S: Split> {
    pub engine: &'a mut Unrolled<S>,
    /// Its unknowns before the batch.
    pub before: Unknowns<S, Quad<S::Scalar>>,
    pub sweeps: u64,
    /// Whether the batch's last step failed here, and was not taken.
    pub has_failed: bool,
}

impl<'a, S: Split> Lane<'a, S> {
    pub fn new(engine: &'a mut Unrolled<S>) -> Self {
        Self {
            before: engine.sweeper.warm.z,
            engine,
            sweeps: 0,
            has_failed: false,
        }
    }
}

/// The tables of four trajectories, interleaved.
pub struct Bundle<S: Split> {
    pub tables: Box<Propagator<S, Cell<S>, Quad<S::Scalar>>>,
    constants: Arr<S::Constants, Quad<S::Scalar>>,
    /// The order that each lane's guess has.
    pub orders: [usize; LANES],
}

fn interleave<T: Copy>(target: &mut [Quad<T>; LANES], source: &Quad<T>, lane: usize) {
    target
        .iter_mut()
        .zip(source.0)
        .for_each(|(target, value)| target.0[lane] = value);
}

impl<S: Split> Bundle<S> {
    pub const SLOTS: usize = Slots::<S>::N;
    pub const UNKNOWNS: usize = Shapes::<S>::UNKNOWNS;

    pub fn new() -> Self {
        Self {
            tables: Box::default(),
            constants: Arr::default(),
            orders: [0; LANES],
        }
    }

    pub fn set_tables(&mut self, lane: usize, engine: &Unrolled<S>) {
        let (ours, theirs) = (&mut *self.tables, &engine.sweeper.propagator);
        let wide = ours
            .free
            .iter_mut()
            .chain(ours.carry.iter_mut())
            .chain(ours.push.iter_mut());
        for (target, source) in wide.zip(
            theirs
                .free
                .iter()
                .chain(theirs.carry.iter())
                .chain(theirs.push.iter()),
        ) {
            interleave(&mut target.hi, &source.hi, lane);
            interleave(&mut target.lo, &source.lo, lane);
        }
        ours.response
            .iter_mut()
            .zip(theirs.response.iter())
            .for_each(|(target, source)| interleave(target, source, lane));
        self.constants
            .iter_mut()
            .chain(ours.reach.iter_mut())
            .zip(engine.core.field.rounded.iter().chain(theirs.reach.iter()))
            .for_each(|(target, &value)| target.0[lane] = value);
    }

    /// Takes up to `steps` steps on the live lanes, ending after one on which a lane failed.
    #[inline(always)]
    pub fn steps<I: Isa>(
        &mut self,
        isa: I,
        lanes: &mut [Option<Lane<'_, S>>; LANES],
        clock: &Clock,
        steps: u64,
    ) -> u64 {
        let Some(first) = lanes.iter().flatten().next() else {
            return steps;
        };
        let (shapes, stop) = (
            first.engine.sweeper.shapes.clone(),
            Stopping::new(&first.engine.core.settings, FASTEST_IMPLICIT),
        );
        let nodes = 2 * first.engine.core.tables.view().pairs.len();
        let mut batch = Batch::load(isa, self, lanes);
        let mut done = 0;
        let mut failed = Mask::<S::Scalar, I>::splat(isa, false);
        while done < steps && !failed.any_true() {
            let step = Step {
                isa,
                bundle: self,
                shapes: &shapes,
                nodes,
                t: clock.roughly_after(done),
            };
            failed = step.take(&mut batch, &stop);
            done += 1;
        }
        batch.store(lanes, failed.to_bitmask());
        done
    }
}

/// What four trajectories carry from step to step.
pub struct Batch<S: Split, I: Isa> {
    pub live: Mask<S::Scalar, I>,
    pub y: States<S, I>,
    pub z: Z<S, I>,
    pub constants: Arr<S::Constants, Vector<S, I>>,
    pub sweeps: Vector<S, I>,
}

impl<S: Split, I: Isa> Batch<S, I> {
    #[inline(always)]
    fn load(isa: I, bundle: &mut Bundle<S>, lanes: &[Option<Lane<'_, S>>; LANES]) -> Self {
        let zero = Lanes::zero(isa);
        let gather = |read: &dyn Fn(&Unrolled<S>) -> S::Scalar| {
            lanes.each_ref().map(|lane| {
                lane.as_ref()
                    .map_or_else(Default::default, |lane| read(lane.engine))
            })
        };
        let mut batch = Self {
            live: SimdMask::from_bitmask(
                isa,
                (0..LANES)
                    .map(|lane| u64::from(lanes[lane].is_some()) << lane)
                    .sum(),
            ),
            y: Arr::filled(Double::new(zero, zero)),
            z: Arr::filled(zero),
            constants: Arr::filled(zero),
            sweeps: zero,
        };
        for (member, &at) in batch
            .y
            .iter_mut()
            .zip(S::MEMBERS)
            .filter(|(_, at)| **at != PAD)
        {
            *member = Double::new(
                Lanes::new(isa, gather(&|engine| engine.core.hi[at])),
                Lanes::new(isa, gather(&|engine| engine.core.lo[at])),
            );
        }
        for (k, z) in batch.z.iter_mut().enumerate() {
            *z = Lanes::new(
                isa,
                gather(&|engine| engine.sweeper.warm.z[k / LANES].0[k % LANES]),
            );
        }
        for (wide, constant) in batch.constants.iter_mut().zip(bundle.constants.iter()) {
            *wide = Lanes::load(isa, constant);
        }
        for (index, lane) in lanes.iter().enumerate() {
            if let Some(Lane { engine, .. }) = lane
                && core::mem::replace(&mut bundle.orders[index], engine.sweeper.warm.order)
                    != engine.sweeper.warm.order
            {
                let pairs = bundle
                    .tables
                    .guess
                    .iter_mut()
                    .zip(engine.sweeper.propagator.guess.iter());
                pairs.for_each(|(target, source)| interleave(target, source, index));
            }
        }
        batch
    }

    #[inline(always)]
    fn store(&self, lanes: &mut [Option<Lane<'_, S>>; LANES], failed: u64) {
        for (index, lane) in lanes.iter_mut().enumerate() {
            let Some(lane) = lane else { continue };
            for (member, &at) in self.y.iter().zip(S::MEMBERS).filter(|(_, at)| **at != PAD) {
                (lane.engine.core.hi[at], lane.engine.core.lo[at]) =
                    (member.hi.quad().0[index], member.lo.quad().0[index]);
            }
            for (k, z) in self.z.iter().enumerate() {
                lane.engine.sweeper.warm.z[k / LANES].0[k % LANES] = z.quad().0[index];
            }
            (lane.sweeps, lane.has_failed) = (
                self.sweeps.quad().0[index].to_f64() as u64,
                failed >> index & 1 == 1,
            );
        }
    }
}
