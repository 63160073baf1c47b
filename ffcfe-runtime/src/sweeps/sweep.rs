//! What the iteration asks of a sweep.

use crate::number::{HiLo, Lanewise, Real};

/// The smallest ratio θ of two corrections that is believed of sweeps with the linear part solved.
pub const FASTEST_IMPLICIT: f64 = 1.0 / 1024.0;

/// The same of other sweeps. There errors pass from q to p and back, so one sweep's θ says little
/// about the next.
pub const FASTEST_EXPLICIT: f64 = 1.0 / 32.0;

pub type Mask<V> = <V as Lanewise>::Mask;

/// Where an iteration stands.
#[derive(Clone, Copy)]
pub struct Round<M> {
    pub is_first: bool,
    /// The trajectories that go on. The others keep their unknowns, so that no result depends on
    /// a neighbour.
    pub open: M,
    /// Those whose scales are to be taken anew from the iterate.
    pub unsettled: M,
}

/// One pass over a step's nodes.
pub trait Sweep {
    type Size: Lanewise;
    /// False if there is nothing to solve for.
    const ITERATES: bool = true;

    /// The smallest θ that is believed.
    fn fastest(&self) -> f64;
    fn zero(&self) -> Self::Size;
    /// Improves the unknowns, and returns δ: their change, relative to each component's size.
    fn sweep(&mut self, round: Round<Mask<Self::Size>>) -> Self::Size;
}

/// A step of a state whose components are `V`.
pub trait StepSweep<V>: Sweep {
    type Time;
    /// False if no run of it guards its energy.
    const MAY_GUARD: bool;

    /// Whether it has a smaller rule for its early sweeps.
    fn has_coarse_rule(&self) -> bool {
        false
    }
    /// Makes the next sweeps use that rule, or the step's own.
    fn set_coarse(&mut self, _is_coarse: bool) {}
    /// Begins a step from `y` at the time `t`.
    fn guess(&mut self, t: Self::Time, y: HiLo<&[V]>);
    /// Works out the end of the step from the unknowns.
    fn conclude(&mut self);
    /// A component of that end, as a sum that need not be normalised.
    fn proposed(&self, at: usize) -> HiLo<V>;
    /// The sum of a guarded H's terms and that of their sizes: at the start, or at that end.
    fn terms(&mut self, is_end: bool) -> [Self::Size; 2];
    /// Remembers the unknowns of the trajectories that `moved`, for the next guess.
    fn keep(&mut self, moved: Mask<Self::Size>);
}

/// Turns a change of slope into a share of a component of size `scale`.
#[inline(always)]
pub fn weight<T: Real>(h: f64, scale: f64) -> f64 {
    (h.abs() / (scale + T::TINY)).min(1.0 / T::TINY)
}
