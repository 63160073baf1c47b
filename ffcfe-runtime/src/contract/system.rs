//! What the compiler derives about a Hamiltonian of fixed size.
//!
//! Every kernel takes `c`, the values that [`System::constants`] wrote: all that depends on the
//! params alone, and every number that the kernels need. Matrices are row-major. Outputs arrive
//! filled with zeros, so a kernel writes only what is not zero.

use super::{Method, Monitored, Numbers, Properties};
use crate::Error;
use crate::number::{Len, Ring, Storage, Value, WideFloat};

/// The longest state of a [`System`].
pub const MAX_COMPONENTS: usize = 64;

/// A Hamiltonian system y' = f(t, y) of fixed size, together with its method.
pub trait System: Method + Monitored + Clone + Send + Sync {
    /// The length of the state.
    type Dim: Len;
    /// The length of `c`.
    type Constants: Len;
    /// The length of [`Self::MOMENTS`].
    type Moments: Len;
    /// A hash of the formula, the variables and the structure, the same in every release.
    const FINGERPRINT: u64;
    /// The integrals that [`Self::contract`] reads.
    const MOMENTS: &'static [Moment] = &[];
    /// Their correctly rounded values at the scheme's fixed ν, if it has one.
    const FIXED_MOMENTS: &'static [f64] = &[];

    /// Calls `visit` with the name and value of each param, in order.
    fn params(
        &self,
        visit: &mut dyn FnMut(&'static str, f64) -> Result<(), Error>,
    ) -> Result<(), Error>;
    /// Writes `c`.
    fn constants<N: Numbers>(&self, numbers: N, c: &mut [N::Value]);
    /// H(t, y).
    fn energy<V: Value>(c: &[V], t: V, y: &[V]) -> V;
    /// If H is guarded: writes the sum of its terms that depend on y, and that of their sizes.
    fn terms<V: Value>(_c: &[V], _t: V, _y: &[V], _out: &mut [V]) {}
    /// What kind of H it is.
    const PROPERTIES: Properties;
    /// Whether the state is q and p with q' = p/m for constant masses, and p' is free of p.
    const IS_NEWTONIAN: bool;
    /// Whether the structure is canonical, so that ∇H follows from f.
    const IS_CANONICAL: bool = true;
    /// ∇H, if it is not.
    fn gradient<V: Value>(_c: &[V], _t: V, _y: &[V], _gradient: &mut [V]) {}
    /// Whether S depends on the state or on t.
    const STRUCTURE_VARIES: bool = false;

    /// If so: S(t, y)·w plus the force, where `x` holds y and then w.
    fn structure<V: Value>(_c: &[V], _t: V, _x: &[V], _dy: &mut [V]) {}

    /// f(t, y).
    fn field<V: Value>(c: &[V], t: V, y: &[V], dy: &mut [V]);
    /// ∂f/∂y.
    fn jacobian(c: &[WideFloat], t: WideFloat, y: &[WideFloat], jacobian: &mut [WideFloat]);

    /// With `integrals = moments`: ∫φᵢ g(u) for the polynomial terms g of f, linear ones too, where
    /// u = `middle` + Σ χⱼ `slopes[j]`. `slopes` and `out` have r rows of the state's length.
    #[inline(always)]
    fn contract<V: Value>(_c: &[V], _moments: &[V], _middle: &[V], _slopes: &[V], _out: &mut [V]) {}
    /// Whether [`Self::remainder`] is not zero.
    const HAS_REMAINDER: bool = true;
    /// The terms of f that [`Self::contract`] leaves to the nodes.
    #[inline(always)]
    fn remainder<V: Value>(c: &[V], t: V, y: &[V], dy: &mut [V]) {
        Self::field(c, t, y, dy);
    }
}

/// The integral ∫φᵢ ∏ χⱼ.
#[derive(Debug)]
pub struct Moment {
    /// i.
    pub test: u8,
    /// Each j, as often as it occurs.
    pub trial: &'static [u8],
}

/// Marks a slot that only pads a block to the common size.
pub const PAD: usize = usize::MAX;

/// A system written as f = L y + g(t, y), with L constant.
///
/// L couples the components within blocks only, and all blocks are padded to one size. Within a
/// block, the *inputs* are the members that g reads, and the *outputs* those where g is not zero.
#[diagnostic::on_unimplemented(
    message = "an `Ensemble` cannot hold `{Self}`",
    note = "it takes a Hamiltonian in plain variables, with a constant `S` and without `integrals = moments`, \
            whose linear part couples at most 8 degrees of freedom and has at most 192 kB of tables"
)]
pub trait Split: System {
    /// The number of blocks.
    type Blocks: Len;
    /// Members per block.
    type Members: Len;
    /// Inputs per block; 0 if g reads no component.
    type Inputs: Len;
    /// Outputs per block; 0 if g = 0.
    type Outputs: Len;
    /// Vectors of four that hold the state: ⌈Dim/4⌉.
    type StatePackets: Len;
    /// Vectors of four that hold the most nodes a step can need: ⌈Pairs/2⌉.
    type NodePackets: Len;
    /// Vectors of four that hold one output's unknowns: `NodePackets` if nodal, else ⌈r/4⌉.
    type UnknownPackets: Len;
    /// Vectors of four that hold the pairs of the largest two-scale rule.
    type TwoScaleVectors: Len;
    /// 1 if there is a two-scale rule, and else 0.
    type HasTwoScale: Len;
    /// Where the tables live.
    type Storage: Storage;
    /// Whether the unknowns are g at the nodes, and not its r coefficients. With few nodes, that
    /// saves the projection in every sweep.
    const NODAL: bool;
    /// Block by block, each member's index in the state, or [`PAD`].
    const MEMBERS: &'static [usize];
    /// Block by block, each input's position among its block's members, or [`PAD`].
    const INPUTS: &'static [usize];
    /// Block by block, each output's position among its block's members, or [`PAD`].
    const OUTPUTS: &'static [usize];

    /// The blocks of L, one after the other. A constant structure matrix is multiplied in here, not
    /// in `c`: this runs in double length, which keeps L exactly Hamiltonian.
    fn linear<V: Ring>(c: &[V], blocks: &mut [V]);
    /// g, with `x` laid out as [`Self::INPUTS`] and `g` as [`Self::OUTPUTS`].
    fn nonlinear<V: Value>(c: &[V], t: V, x: &[V], g: &mut [V]);
}

/// ∇H from f = (∂H/∂p, −∂H/∂q).
#[inline(always)]
pub fn canonical_gradient(slope: &[f64], gradient: &mut [f64]) {
    let (velocities, forces) = slope.split_at(slope.len() / 2);
    let (by_q, by_p) = gradient.split_at_mut(velocities.len());
    by_q.iter_mut()
        .zip(forces)
        .for_each(|(entry, force)| *entry = -force);
    by_p.copy_from_slice(velocities);
}
