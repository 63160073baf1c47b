//! The attempts of all lanes.

use super::carried::{Attempts, Vector};
use super::sweep::{GROUP, MemberSweep, Spread};
use super::vectors::MemberVectors;
use crate::contract::System;
use crate::control::Tolerances;
use crate::kernel::estimate::{Defects, ErrorEstimate};
use crate::kernel::iteration::{Progress, iterate};
use crate::kernel::polynomial::{Iterated, stopping};
use crate::kernel::vectors::Parts;
use crate::number::{
    Arr, Boxed, Dual, Eight, LANES, Len, MOST_LANES, Packed, Packet, larger, padded,
};
use crate::sweeps::Sweep;
use crate::system::range::mapped;
use crate::system::{Compiled, OdeSystem};
use crate::tables::legendre::Collocation;

/// A tangent is not normalised on its lane. It must leave before it has grown or shrunk by more than this.
const TANGENT_RANGE: f64 = 1e100;

/// What the attempts have shown.
pub struct Outcomes {
    sweeps: Eight,
    /// 1 where the iteration has converged without stalling.
    is_settled: Eight,
    defects: Defects<Eight>,
    energy: Option<Eight>,
    /// The largest component of each end.
    pub largest: Eight,
    /// The error of each tangent; infinite where that has failed.
    pub tangent_errors: Eight,
}

impl Outcomes {
    /// A stalled iteration counts as failed.
    #[inline(always)]
    pub fn of(&self, lane: usize) -> (Iterated, ErrorEstimate) {
        let iterated = Iterated {
            sweeps: self.sweeps[lane] as u32,
            has_converged: self.is_settled[lane] > 0.0,
            has_stalled: false,
        };
        let defects = self.defects.map(|all| all[lane % MOST_LANES]);
        (iterated, defects.estimate(self.energy.map(|all| all[lane])))
    }
}

/// Each member may have one tangent.
pub struct MemberLanes<S: System, const HAS_TANGENT: bool> {
    /// What takes F to the motion at the nodes.
    matrix: Spread,
    constants: Boxed<S::Constants, Eight>,
    state: MemberVectors<S>,
    /// With the units in which its components are comparable.
    tangent: Option<(MemberVectors<S>, Boxed<S::Dim, Eight>)>,
}

impl<S: System, const HAS_TANGENT: bool> MemberLanes<S, HAS_TANGENT> {
    pub fn new() -> Self {
        let matrix = Collocation::of(S::Stages::N)
            .integration(S::IS_NEWTONIAN)
            .plain;
        Self {
            matrix: matrix.map(|row| row.map(|entry| Packet([entry; LANES]))),
            constants: Boxed::default(),
            state: MemberVectors::new(),
            tangent: HAS_TANGENT.then(|| (MemberVectors::new(), Boxed::default())),
        }
    }

    /// Puts a trajectory on a `lane`.
    pub fn load(&mut self, lane: usize, field: &Compiled<S>, mut parts: Parts<'_>) {
        (self.constants.iter_mut().zip(&*field.constants)).for_each(|(all, one)| all[lane] = *one);
        for (at, carried) in self.state.carried.iter_mut().enumerate() {
            carried.pair_up(lane, at, &mut parts, |own, theirs| *own = *theirs);
            carried.inverse_mass[lane] = field.inverse_masses().get(at).copied().unwrap_or(0.0);
        }
    }

    /// Gives it back.
    pub fn store(&mut self, lane: usize, mut parts: Parts<'_>) {
        for (at, carried) in self.state.carried.iter_mut().enumerate() {
            carried.pair_up(lane, at, &mut parts, |own, theirs| *theirs = *own);
        }
    }

    /// Gives the trajectory on a `lane`, which is at the time `t`, a `tangent` in these `units`.
    pub fn load_tangent(&mut self, lane: usize, t: f64, [tangent, units]: [&[f64]; 2]) {
        let Some((vectors, all_units)) = self.tangent.as_mut() else {
            return;
        };
        let constants = mapped::<S::Constants, _, _>(&self.constants, |all| all[lane]);
        let y = mapped::<S::Dim, _, _>(&self.state.carried, |carried| carried.hi[lane]);
        let [mut change, mut slope] = [Vector::<S, f64>::default(); 2];
        (0..S::Dim::N).for_each(|at| change[at] = tangent[at] * units[at]);
        linearised::<S, _>(&constants, t, [&y, &change], &mut slope);
        for (at, carried) in vectors.carried.iter_mut().enumerate() {
            (carried.hi[lane], carried.lo[lane], carried.slope[lane]) =
                (change[at], 0.0, slope[at]);
            (carried.scale[lane], all_units[at][lane]) = (units[at], units[at]);
            carried.inverse_mass[lane] = self.state.carried[at].inverse_mass[lane];
            // The guess is a constant slope.
            carried.gamma.iter_mut().for_each(|gamma| gamma[lane] = 0.0);
            carried.gamma[0][lane] = slope[at];
        }
    }

    /// Gives it back.
    pub fn store_tangent(&self, lane: usize, tangent: &mut [f64]) {
        let Some((vectors, units)) = self.tangent.as_ref() else {
            return;
        };
        (0..S::Dim::N).for_each(|at| tangent[at] = vectors.carried[at].hi[lane] / units[at][lane]);
    }

    /// Solves the `attempts`, and estimates their errors.
    #[inline(always)]
    pub fn attempt<V: Packed>(
        &mut self,
        zero: V,
        attempts: &Attempts,
        tolerances: &Tolerances,
        max_sweeps: u32,
    ) -> Outcomes {
        let (t, h) = (zero.read(&attempts.t, 0), zero.read(&attempts.h, 0));
        let mut constants = Arr::<S::Constants, _>::filled(zero);
        for at in 0..S::Constants::N {
            constants[at] = zero.read(&self.constants[at], 0);
        }
        let mut sweep = MemberSweep::<S, V, _>::new(
            zero,
            (&self.state.carried, &self.matrix),
            #[inline(always)]
            |node, y, dy| field::<S, _>(&constants, time_of::<S, _>(node, [t, h]), y, dy),
            attempts,
            tolerances,
        );
        let progress = solve(&mut sweep, attempts, tolerances, max_sweeps);
        let points = if const { HAS_TANGENT } {
            Some([sweep.points(0), sweep.points(1)])
        } else {
            None
        };
        let slopes = sweep.slopes;
        self.state.write_gamma(h, &slopes);

        let y = self.state.take_end(h);
        let ([mut slope, mut gradient], mut largest) = ([Vector::<S, V>::filled(zero); 2], zero);
        for at in 0..S::Dim::N {
            largest = larger(largest, y[at].abs());
        }
        field::<S, _>(&constants, t + h, &y, &mut slope);
        let mut energy = None;
        if S::PROPERTIES.is_conserved {
            energy = Some(padded(zero.in_own_frame(
                #[inline(always)]
                || S::energy(&constants, zero, &y),
            )));
            zero.in_own_frame(
                #[inline(always)]
                || S::gradient(&constants, zero, &y, &mut gradient),
            );
            for at in 0..usize::from(S::IS_CANONICAL) * S::Dim::N / 2 {
                let conjugate = at + S::Dim::N / 2;
                (gradient[at], gradient[conjugate]) = (-slope[conjugate], slope[at]);
            }
        }
        let least = Arr::filled(tolerances.least_size(largest));
        let defects = self
            .state
            .defects(h, [&y, &slope, &gradient, &least], tolerances);
        let mut tangent_errors = zero;
        if const { HAS_TANGENT }
            && let Some(points) = &points
        {
            let along = (&constants[..], points, &y);
            tangent_errors =
                self.attempt_tangent(along, attempts, &tolerances.for_tangents(), max_sweeps);
        }
        Outcomes {
            sweeps: padded(progress.sweeps),
            is_settled: padded(zero.number(1.0).or_else(is_settled(&progress), zero)),
            defects: defects.map(
                #[inline(always)]
                |all| padded(*all),
            ),
            energy,
            largest: padded(largest),
            tangent_errors: padded(tangent_errors),
        }
    }

    /// The same for the tangents, along attempts with these `points` at the nodes and this end `y`. Returns their errors,
    /// relative to their largest components.
    #[inline(always)]
    fn attempt_tangent<V: Packed>(
        &mut self,
        (constants, points, y): (&[V], &[[Vector<S, V>; GROUP]; 2], &Vector<S, V>),
        attempts: &Attempts,
        tolerances: &Tolerances,
        max_sweeps: u32,
    ) -> V {
        let (zero, failure) = (y[0].number(0.0), y[0].number(f64::INFINITY));
        let Some((vectors, units)) = self.tangent.as_mut() else {
            return failure;
        };
        let (t, h) = (zero.read(&attempts.t, 0), zero.read(&attempts.h, 0));
        let mut sweep = MemberSweep::<S, V, _>::new(
            zero,
            (&vectors.carried, &self.matrix),
            #[inline(always)]
            |node, change, out| {
                let point = &points[node / GROUP][node % GROUP];
                linearised::<S, V>(
                    constants,
                    time_of::<S, _>(node, [t, h]),
                    [point, change],
                    out,
                );
            },
            attempts,
            tolerances,
        );
        let progress = solve(&mut sweep, attempts, tolerances, max_sweeps);
        let slopes = sweep.slopes;
        vectors.write_gamma(h, &slopes);

        let change = vectors.take_end(h);
        let ([mut slope, mut least, gradient], mut size) =
            ([Vector::<S, V>::filled(zero); 3], zero);
        linearised::<S, V>(constants, t + h, [y, &change], &mut slope);
        for at in 0..S::Dim::N {
            size = larger(size, change[at].abs() / zero.read(&units[at], 0));
        }
        for at in 0..S::Dim::N {
            least[at] = size * zero.read(&units[at], 0);
        }
        let error = vectors
            .defects(h, [&change, &slope, &gradient, &least], tolerances)
            .error();
        let is_in_range =
            size.below(zero.number(TANGENT_RANGE)) & zero.number(1.0 / TANGENT_RANGE).below(size);
        error.or_else(is_settled(&progress) & is_in_range, failure)
    }

    /// Where `is_taken` is 1, makes the end of the attempt the state, less this `multiple` of scale²·∇H.
    #[inline(always)]
    pub fn commit<V: Packed>(&mut self, zero: V, is_taken: Eight, multiple: Eight) {
        self.state.commit(zero, is_taken, multiple);
        if const { HAS_TANGENT }
            && let Some((vectors, _)) = self.tangent.as_mut()
        {
            vectors.commit(zero, is_taken, Eight::default());
        }
    }
}

#[inline(always)]
fn solve<V: Packed>(
    sweep: &mut impl Sweep<Size = V>,
    attempts: &Attempts,
    tolerances: &Tolerances,
    max_sweeps: u32,
) -> Progress<V> {
    let (zero, stop) = (
        sweep.zero(),
        stopping(tolerances, max_sweeps, sweep.fastest()),
    );
    iterate(sweep, zero.below(zero.read(&attempts.is_live, 0)), &stop)
}

/// Whether an iteration has converged without stalling.
#[inline(always)]
fn is_settled<V: Packed>(progress: &Progress<V>) -> V::Mask {
    progress.converged & progress.idle.at_most(progress.idle.number(0.0))
}

#[inline(always)]
fn time_of<S: System, V: Packed>(node: usize, [t, h]: [V; 2]) -> V {
    t.number(Collocation::of(S::Stages::N).nodes[node])
        .mul_add(h, t)
}

#[inline(always)]
fn field<S: System, V: Packed>(constants: &[V], t: V, y: &[V], dy: &mut [V]) {
    t.in_own_frame(
        #[inline(always)]
        || S::field(constants, t, y, dy),
    );
}

/// Writes ∂f/∂y at `y`, times a `change`.
#[inline(always)]
fn linearised<S: System, V: Packed>(constants: &[V], t: V, [y, change]: [&[V]; 2], out: &mut [V]) {
    let zero = Dual::constant(t.number(0.0));
    let (mut c, [mut point, mut slope]) = (
        Arr::<S::Constants, _>::filled(zero),
        [Vector::<S, _>::filled(zero); 2],
    );
    for at in 0..S::Constants::N {
        c[at] = Dual::constant(constants[at]);
    }
    for at in 0..S::Dim::N {
        point[at] = Dual::new(y[at], change[at]);
    }
    t.in_own_frame(
        #[inline(always)]
        || S::field(&c, Dual::constant(t), &point, &mut slope),
    );
    for at in 0..S::Dim::N {
        out[at] = slope[at].slope();
    }
}
