//! The hot loop: steps of one trajectory, with its nodes along the lanes.
//!
//! Every loop but those over steps and sweeps has a constant count, and unrolls.

use super::{
    Blocked, Inputs, Outputs, Presolved, Shapes, StageQuads, Unknowns, from_blocks, to_blocks,
};
use crate::contract::{MAX_STAGES, Split};
use crate::number::{Arr, Double, Isa, LANES, Lanes, Len, Quad, Real, Ring, Times};
use crate::small::{Compiled, Core};
use crate::solve::{FASTEST_IMPLICIT, Progress, Stopping, UNSETTLED, Verdict};
use crate::stepper::Clock;

type Vector<S, I> = Lanes<<S as crate::contract::Method>::Scalar, I>;
/// Each input at every node.
type Stages<S, I> = Arr<StageQuads<S>, Vector<S, I>>;
type Z<S> = Unknowns<S, Quad<<S as crate::contract::Method>::Scalar>>;

impl<S: Split> Presolved<S> {
    const SLOTS: usize = S::UnknownQuads::N * LANES;

    /// Takes steps until one fails, and returns how many did not.
    #[inline(always)]
    pub(super) fn steps<I: Isa>(
        &mut self,
        isa: I,
        core: &mut Core<Compiled<S>>,
        clock: &Clock,
        steps: u64,
        sweeps: &mut u64,
    ) -> u64 {
        let stop = Stopping::new(&core.settings, FASTEST_IMPLICIT);
        let mut constants = Arr::<S::Constants, _>::filled(Lanes::zero(isa));
        for (wide, &constant) in constants.iter_mut().zip(core.field.rounded.iter()) {
            *wide = Lanes::splat(isa, constant);
        }
        let mut y = to_blocks::<S>(&core.hi, &core.lo);
        let (mut start, mut done) = (y, 0);
        let mut free = Stages::<S, I>::filled(Lanes::zero(isa));
        let mut forces = Arr::<Times<Outputs<S>, S::NodeQuads>, _>::filled(Lanes::zero(isa));
        'steps: while done < steps {
            let mut z = self.guess(isa);
            if S::Outputs::N > 0 {
                self.free_motion(isa, &y, &mut free);
                let (mut progress, mut weights) =
                    (Progress::START, Arr::<Outputs<S>, S::Scalar>::default());
                loop {
                    let is_zero = progress.sweeps == 0 && self.warm.order == 0;
                    let changes = self.sweep(
                        isa,
                        &constants,
                        clock.roughly_after(done),
                        (&free, &mut forces),
                        &mut z,
                        is_zero,
                    );
                    *sweeps += 1;
                    if progress.sweeps == 0 || progress.last > UNSETTLED {
                        for output in 0..Outputs::<S>::N {
                            weights[output] = self.weight(isa, output, &y, &z);
                        }
                    }
                    let mut delta = changes[0] * Lanes::splat(isa, weights[0]);
                    for output in 1..Outputs::<S>::N {
                        delta = changes[output].mul_add(Lanes::splat(isa, weights[output]), delta);
                    }
                    match progress.judge(delta.total().to_f64(), &stop) {
                        Verdict::Continue => {}
                        Verdict::Converged => break,
                        _ => break 'steps,
                    }
                }
            }
            let Some(next) = self.next_state(isa, &y, &z) else {
                break;
            };
            (start, y, self.warm.z) = (y, next, z);
            done += 1;
        }
        if done > 0 {
            from_blocks::<S>(&start, &mut core.start, &mut core.lo);
            from_blocks::<S>(&y, &mut core.hi, &mut core.lo);
        }
        done
    }

    /// Adds Σₖ column·zₖ to `sums`, a vector for each of `rows` rows and `quads` quads. `place`
    /// gives the first column of a row and quad, and the output whose z a row takes.
    ///
    /// Several sums grow together, since each waits for its own last FMA; too few are split in two.
    #[inline(always)]
    fn add_products<I: Isa>(
        isa: I,
        sums: &mut [Vector<S, I>],
        (rows, quads): (usize, usize),
        table: &[Quad<S::Scalar>],
        z: &Z<S>,
        place: impl Fn(usize, usize) -> (usize, usize),
    ) {
        const IN_FLIGHT: usize = 4;
        const REGISTERS: usize = 12;
        let (count, together) = (Shapes::<S>::UNKNOWNS, (REGISTERS / quads).max(1));
        let is_split = count > 4 && rows * quads < IN_FLIGHT;
        let mut spare = [Lanes::zero(isa); IN_FLIGHT];
        for group in 0..rows.div_ceil(together) {
            for k in 0..count {
                for row in group * together..rows.min((group + 1) * together) {
                    for quad in 0..quads {
                        let ((first, output), at) = (place(row, quad), row * quads + quad);
                        let column = Lanes::load(isa, &table[first + k]);
                        let factor = Lanes::splat(
                            isa,
                            z[output * S::UnknownQuads::N + k / LANES].0[k % LANES],
                        );
                        if is_split && k % 2 == 1 {
                            spare[at] = if k == 1 {
                                column * factor
                            } else {
                                column.mul_add(factor, spare[at])
                            };
                        } else {
                            sums[at] = column.mul_add(factor, sums[at]);
                        }
                    }
                }
            }
        }
        for at in 0..if is_split { rows * quads } else { 0 } {
            sums[at] = sums[at] + spare[at];
        }
    }

    #[inline(always)]
    fn guess<I: Isa>(&self, isa: I) -> Z<S> {
        let mut z = Z::<S>::default();
        if self.warm.order > 0 {
            let (mut sums, shape) = (
                Unknowns::<S, _>::filled(Lanes::zero(isa)),
                (Outputs::<S>::N, S::UnknownQuads::N),
            );
            Self::add_products(
                isa,
                &mut sums,
                shape,
                &self.propagator.guess,
                &self.warm.z,
                |output, quad| (quad * Self::SLOTS, output),
            );
            for k in 0..z.len() {
                z[k] = sums[k].quad();
            }
        }
        z
    }

    /// Adds B z to the inputs at `quads` vectors of nodes, from the `first` on.
    #[inline(always)]
    fn respond<I: Isa>(
        &self,
        isa: I,
        stages: &mut [Vector<S, I>],
        first: usize,
        quads: usize,
        z: &Z<S>,
    ) {
        for output in 0..S::Outputs::N {
            Self::add_products(
                isa,
                stages,
                (Inputs::<S>::N, quads),
                &self.propagator.response,
                z,
                |input, quad| {
                    let row = input * S::NodeQuads::N + first + quad;
                    (
                        (row * S::Outputs::N + output) * Self::SLOTS,
                        input / S::Inputs::N * S::Outputs::N + output,
                    )
                },
            );
        }
    }

    /// A y₀. The low parts come first, so that the FMA's one rounding takes them into account.
    #[inline(always)]
    fn free_motion<I: Isa>(&self, isa: I, y: &Blocked<S>, free: &mut Stages<S, I>) {
        let c = S::Members::N;
        for quad in 0..self.shapes.quads() {
            for input in 0..Inputs::<S>::N {
                let (row, first) = (input * S::NodeQuads::N + quad, input / S::Inputs::N * c);
                let mut sum = Lanes::zero(isa);
                for low in [true, false] {
                    for m in 0..c {
                        let entry = &self.propagator.free[row * c + m];
                        let member =
                            Lanes::splat(isa, y[(first + m) / LANES].hi.0[(first + m) % LANES]);
                        sum = Lanes::load(isa, if low { &entry.lo } else { &entry.hi })
                            .mul_add(member, sum);
                    }
                }
                free[row] = sum;
            }
        }
    }

    /// Replaces z by g(A y₀ + B z), and returns each output's change.
    #[inline(always)]
    fn sweep<I: Isa>(
        &self,
        isa: I,
        constants: &[Vector<S, I>],
        t: f64,
        (free, forces): (&Stages<S, I>, &mut [Vector<S, I>]),
        z: &mut Z<S>,
        is_zero: bool,
    ) -> Arr<Outputs<S>, Vector<S, I>> {
        let zero = Lanes::zero(isa);
        let mut stages = *free;
        if S::NODAL && !is_zero {
            self.respond(isa, &mut stages, 0, S::NodeQuads::N, z);
        }
        for quad in 0..self.shapes.quads() {
            let (mut x, mut g) = (
                Arr::<Inputs<S>, _>::filled(zero),
                Arr::<Outputs<S>, _>::filled(zero),
            );
            for input in 0..Inputs::<S>::N {
                x[input] = if S::NODAL { &stages } else { free }[input * S::NodeQuads::N + quad];
            }
            if !S::NODAL && !is_zero {
                self.respond(isa, &mut x, quad, 1, z);
            }
            let times = Lanes::new(
                isa,
                self.shapes.times[quad]
                    .0
                    .map(|offset| Real::from_f64(t + offset)),
            );
            S::nonlinear(constants, times, &x, &mut g);
            for output in 0..Outputs::<S>::N {
                forces[output * S::NodeQuads::N + quad] = g[output];
            }
        }

        let mut changes = Arr::<Outputs<S>, _>::filled(zero);
        for output in 0..Outputs::<S>::N {
            let forces = &forces[output * S::NodeQuads::N..];
            let sums = self.project(isa, forces);
            for quad in 0..S::UnknownQuads::N {
                let new = if S::NODAL {
                    forces[quad]
                } else {
                    Lanes::totals(sums[quad])
                };
                let old =
                    core::mem::replace(&mut z[output * S::UnknownQuads::N + quad], new.quad());
                let step = (new - Lanes::load(isa, &old)).abs();
                changes[output] = if quad == 0 {
                    step
                } else {
                    changes[output] + step
                };
            }
        }
        changes
    }

    /// For each i, a vector whose lanes sum to ∫φᵢg.
    #[inline(always)]
    fn project<I: Isa>(
        &self,
        isa: I,
        forces: &[Vector<S, I>],
    ) -> [[Vector<S, I>; LANES]; MAX_STAGES / LANES] {
        let mut sums = [[Lanes::zero(isa); LANES]; MAX_STAGES / LANES];
        for quad in 0..if S::NODAL { 0 } else { self.shapes.quads() } {
            for i in 0..S::Stages::N {
                let sum = &mut sums[i / LANES][i % LANES];
                *sum = Lanes::load(isa, &self.shapes.test[quad * S::Stages::N + i])
                    .mul_add(forces[quad], *sum);
            }
        }
        sums
    }

    /// P y₀ + W z, if it is finite.
    #[inline(always)]
    fn next_state<I: Isa>(&self, isa: I, y: &Blocked<S>, z: &Z<S>) -> Option<Blocked<S>> {
        let (c, zero) = (S::Members::N, Lanes::zero(isa));
        let (mut next, mut poison) = (*y, zero);
        for quad in 0..S::StateQuads::N {
            let mut sum = Double::new(zero, zero);
            for m in 0..c {
                let mut members = Double::<Quad<S::Scalar>>::default();
                for lane in 0..LANES.min(S::Blocks::N * c - quad * LANES) {
                    let slot = (quad * LANES + lane) / c * c + m;
                    members.hi.0[lane] = y[slot / LANES].hi.0[slot % LANES];
                    members.lo.0[lane] = y[slot / LANES].lo.0[slot % LANES];
                }
                let term = Lanes::load_double(isa, &self.propagator.carry[quad * c + m])
                    .times_fast::<I>(Lanes::load_double(isa, &members));
                sum = if m == 0 { term } else { sum.plus(term) };
            }
            let mut pushes = [zero; LANES];
            for lane in 0..LANES.min(S::Blocks::N * c - quad * LANES) {
                let (slot, width) = (quad * LANES + lane, S::Outputs::N * S::UnknownQuads::N);
                for low in [true, false] {
                    for k in 0..width {
                        let entry = &self.propagator.push[slot * width + k];
                        let force = Lanes::load(isa, &z[slot / c * width + k]);
                        pushes[lane] = Lanes::load(isa, if low { &entry.lo } else { &entry.hi })
                            .mul_add(force, pushes[lane]);
                    }
                }
            }
            // The push carries rounding errors of its own size, so one more does no harm.
            let state = Double::sum(sum.hi, sum.lo + Lanes::totals(pushes));
            next[quad] = Double::new(state.hi.quad(), state.lo.quad());
            poison = state.hi.mul_add(zero, poison);
        }
        poison.all_finite().then_some(next)
    }
}
