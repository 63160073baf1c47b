//! The hot loop of an ensemble: the unrolled step, with one trajectory on each lane.
//!
//! A lane whose iteration has converged is frozen while the others finish, so that its result is
//! the same whatever its neighbours do.

use alloc::boxed::Box;

use fearless_simd::SimdMask;

use crate::contract::{Method, PAD, Split};
use crate::number::{Arr, Double, Isa, LANES, Lanes, Len, Mask, N, Quad, Real, Ring, Times};
use crate::small::Unrolled;
use crate::small::unrolled::{Inputs, Outputs, Propagator, Shapes, Slots, Unknowns};
use crate::solve::{FASTEST_IMPLICIT, Stopping};
use crate::stepper::Clock;

type Scalar<S> = <S as Method>::Scalar;
type Vector<S, I> = Lanes<Scalar<S>, I>;
/// Four neighbouring entries of a table, each for four trajectories.
type Cell<S> = [Quad<Scalar<S>>; LANES];
type Nodes<S> = Times<<S as Split>::NodeQuads, N<LANES>>;
type Z<S, I> = Arr<Times<Outputs<S>, Slots<S>>, Vector<S, I>>;
type Members<S, I> = Arr<Times<<S as Split>::Blocks, <S as Split>::Members>, Double<Vector<S, I>>>;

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
    tables: Box<Propagator<S, Cell<S>>>,
    constants: Arr<S::Constants, Quad<S::Scalar>>,
    /// The order that each lane's guess has.
    orders: [usize; LANES],
}

fn interleave<T: Copy>(target: &mut [Quad<T>; LANES], source: &Quad<T>, lane: usize) {
    target
        .iter_mut()
        .zip(source.0)
        .for_each(|(target, value)| target.0[lane] = value);
}

impl<S: Split> Bundle<S> {
    const SLOTS: usize = Slots::<S>::N;
    const UNKNOWNS: usize = Shapes::<S>::UNKNOWNS;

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
            .zip(engine.core.field.rounded.iter())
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
struct Batch<S: Split, I: Isa> {
    live: Mask<S::Scalar, I>,
    y: Members<S, I>,
    z: Z<S, I>,
    weights: Arr<Outputs<S>, Vector<S, I>>,
    constants: Arr<S::Constants, Vector<S, I>>,
    sweeps: Vector<S, I>,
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
            weights: Arr::filled(zero),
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
        for (output, weight) in batch.weights.iter_mut().enumerate() {
            *weight = Lanes::new(isa, gather(&|engine| engine.sweeper.warm.weights[output]));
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

/// One step's tables and time.
struct Step<'a, S: Split, I> {
    isa: I,
    bundle: &'a Bundle<S>,
    shapes: &'a Shapes<S>,
    nodes: usize,
    t: f64,
}

impl<S: Split, I: Isa> Step<'_, S, I> {
    #[inline(always)]
    fn number(&self, value: f64) -> Vector<S, I> {
        Lanes::splat(self.isa, Real::from_f64(value))
    }

    /// The vectors of four nodes in use.
    #[inline(always)]
    fn quads(&self) -> usize {
        self.shapes.quads()
    }

    /// Moves the lanes that converge, and returns the live ones that do not.
    #[inline(always)]
    fn take(&self, batch: &mut Batch<S, I>, stop: &Stopping) -> Mask<S::Scalar, I> {
        let zero = Lanes::zero(self.isa);
        let (mut open, mut failed) = (batch.live, batch.live & !batch.live);
        let is_cold = self.bundle.orders == [0; LANES];
        let mut z = if is_cold {
            Z::<S, I>::filled(zero)
        } else {
            self.guess(&batch.z)
        };
        if S::Outputs::N > 0 {
            let (free, mut last) = (self.free_motion(&batch.y), zero);
            for sweep in 0..stop.sweeps {
                let delta = self.sweep(batch, &free, &mut z, open, is_cold && sweep == 0);
                batch.sweeps = batch.sweeps + self.number(1.0).or_else(open, zero);
                // The rules of `Progress`, but for the rare ones, which the ordinary engine applies.
                let tolerance = self.number(stop.tolerance);
                let shrinks = delta.at_most(self.number(stop.ceiling))
                    & (delta * delta).at_most(tolerance * (last - delta));
                let stalls = last.at_most(delta)
                    & delta.at_most(self.number(if sweep == 0 { 0.0 } else { stop.rounding }));
                failed |= open & !delta.finite();
                open &= delta.finite() & !(shrinks | stalls | delta.at_most(tolerance));
                if !open.any_true() {
                    break;
                }
                last = delta;
            }
            failed |= open;
        }
        let next = self.next_state(&batch.y, &z);
        for member in next.iter() {
            failed |= batch.live & !member.hi.finite();
        }
        if failed.any_true() {
            for (old, new) in batch.y.iter_mut().zip(next.iter()) {
                *old = Double::new(
                    old.hi.or_else(failed, new.hi),
                    old.lo.or_else(failed, new.lo),
                );
            }
        } else {
            batch.y = next;
        }
        batch.z = z;
        failed
    }

    /// Adds Σₖ `cells[k]`·`z[k]` to four sums.
    #[inline(always)]
    fn add_products(
        &self,
        sums: &mut [Vector<S, I>; LANES],
        cells: &[Cell<S>],
        z: &[Vector<S, I>],
    ) {
        for k in 0..Bundle::<S>::UNKNOWNS {
            for l in 0..LANES {
                sums[l] = Lanes::load(self.isa, &cells[k][l]).mul_add(z[k], sums[l]);
            }
        }
    }

    #[inline(always)]
    fn guess(&self, last: &Z<S, I>) -> Z<S, I> {
        let (slots, mut z) = (Bundle::<S>::SLOTS, *last);
        for output in 0..Outputs::<S>::N {
            for quad in 0..S::UnknownQuads::N {
                let mut sums = [Lanes::zero(self.isa); LANES];
                self.add_products(
                    &mut sums,
                    &self.bundle.tables.guess[quad * slots..],
                    &last[output * slots..],
                );
                z[output * slots + quad * LANES..][..LANES].copy_from_slice(&sums);
            }
        }
        z
    }

    #[inline(always)]
    fn free_motion(
        &self,
        y: &Members<S, I>,
    ) -> Arr<Times<Inputs<S>, S::NodeQuads>, [Vector<S, I>; LANES]> {
        let (c, mut free) = (S::Members::N, Arr::filled([Lanes::zero(self.isa); LANES]));
        for quad in 0..self.quads() {
            for input in 0..Inputs::<S>::N {
                let (row, mut sums) = (
                    input * S::NodeQuads::N + quad,
                    [Lanes::zero(self.isa); LANES],
                );
                for low in [true, false] {
                    for m in 0..c {
                        let entry = &self.bundle.tables.free[row * c + m];
                        for l in 0..LANES {
                            let factor = Lanes::load(
                                self.isa,
                                if low { &entry.lo[l] } else { &entry.hi[l] },
                            );
                            sums[l] = factor.mul_add(y[input / S::Inputs::N * c + m].hi, sums[l]);
                        }
                    }
                }
                free[row] = sums;
            }
        }
        free
    }

    /// Replaces z by g(A y₀ + B z) in the `open` lanes, and returns the change δ.
    #[inline(always)]
    fn sweep(
        &self,
        batch: &Batch<S, I>,
        free: &[[Vector<S, I>; LANES]],
        z: &mut Z<S, I>,
        open: Mask<S::Scalar, I>,
        is_zero: bool,
    ) -> Vector<S, I> {
        let (zero, slots) = (Lanes::zero(self.isa), Bundle::<S>::SLOTS);
        let mut forces = Arr::<Times<Outputs<S>, Nodes<S>>, _>::filled(zero);
        for quad in 0..self.quads() {
            let mut stages = Arr::<Inputs<S>, _>::filled([zero; LANES]);
            for input in 0..Inputs::<S>::N {
                let row = input * S::NodeQuads::N + quad;
                stages[input] = free[row];
                for output in 0..if is_zero { 0 } else { S::Outputs::N } {
                    let cells =
                        &self.bundle.tables.response[(row * S::Outputs::N + output) * slots..];
                    self.add_products(
                        &mut stages[input],
                        cells,
                        &z[(input / S::Inputs::N * S::Outputs::N + output) * slots..],
                    );
                }
            }
            for l in 0..LANES {
                let (mut x, mut g) = (
                    Arr::<Inputs<S>, _>::filled(zero),
                    Arr::<Outputs<S>, _>::filled(zero),
                );
                for input in 0..Inputs::<S>::N {
                    x[input] = stages[input][l];
                }
                S::nonlinear(
                    &batch.constants,
                    self.number(self.t + self.shapes.times[quad].0[l]),
                    &x,
                    &mut g,
                );
                for output in 0..Outputs::<S>::N {
                    forces[output * Nodes::<S>::N + quad * LANES + l] = g[output];
                }
            }
        }

        let mut delta = zero;
        for output in 0..Outputs::<S>::N {
            let forces = &forces[output * Nodes::<S>::N..];
            let (sums, mut changes) = (self.project(forces), [zero; 2]);
            for k in 0..Bundle::<S>::UNKNOWNS {
                let (new, old) = (
                    if S::NODAL { forces[k] } else { sums[k] },
                    z[output * slots + k],
                );
                changes[k % 2] = if k < 2 {
                    (new - old).abs()
                } else {
                    changes[k % 2] + (new - old).abs()
                };
                z[output * slots + k] = new.or_else(open, old);
            }
            delta = (changes[0] + changes[1]).mul_add(batch.weights[output], delta);
        }
        delta
    }

    /// ∫φᵢg, a pair of nodes at a time.
    #[inline(always)]
    fn project(&self, forces: &[Vector<S, I>]) -> Arr<S::Stages, Vector<S, I>> {
        let mut sums = Arr::<S::Stages, _>::filled(Lanes::zero(self.isa));
        for k in (0..if S::NODAL {
            0
        } else {
            self.nodes.min(Nodes::<S>::N)
        })
            .step_by(2)
        {
            let parts = [forces[k] + forces[k + 1], forces[k] - forces[k + 1]];
            for i in 0..S::Stages::N {
                let test = self.shapes.test[k / LANES * S::Stages::N + i].0[k % LANES];
                sums[i] = Lanes::splat(self.isa, test).mul_add(parts[i % 2], sums[i]);
            }
        }
        sums
    }

    #[inline(always)]
    fn next_state(&self, y: &Members<S, I>, z: &Z<S, I>) -> Members<S, I> {
        let (c, tables, mut next) = (S::Members::N, &*self.bundle.tables, *y);
        for slot in 0..S::Blocks::N * c {
            let (block, mut sum, mut pushes) = (slot / c, y[0], [Lanes::zero(self.isa); 2]);
            for m in 0..c {
                let cell = &tables.carry[slot / LANES * c + m];
                let entry = Double::new(
                    Lanes::load(self.isa, &cell.hi[slot % LANES]),
                    Lanes::load(self.isa, &cell.lo[slot % LANES]),
                );
                let term = entry.times_fast::<I>(y[block * c + m]);
                sum = if m == 0 { term } else { sum.plus(term) };
            }
            for low in [true, false] {
                for output in 0..S::Outputs::N {
                    for k in 0..Bundle::<S>::UNKNOWNS {
                        let cell = &tables.push
                            [(slot * S::Outputs::N + output) * S::UnknownQuads::N + k / LANES];
                        let entry = Lanes::load(
                            self.isa,
                            if low {
                                &cell.lo[k % LANES]
                            } else {
                                &cell.hi[k % LANES]
                            },
                        );
                        pushes[k % 2] = entry.mul_add(
                            z[(block * S::Outputs::N + output) * Bundle::<S>::SLOTS + k],
                            pushes[k % 2],
                        );
                    }
                }
            }
            next[slot] = Double::sum(sum.hi, sum.lo + (pushes[0] + pushes[1]));
        }
        next
    }
}
