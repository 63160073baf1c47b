//! The parts of a formula that show what may lie between the nodes of a step.

use crate::number::{Len, Value};

/// A function of t and the state that is smooth where f is not, or changes slowly where f does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Monitor {
    /// A divisor whose term of H falls no faster than 1/r, so that its force shows from far away.
    Coulomb,
    /// Any other divisor.
    Divisor,
    /// The argument of `exp`, `tanh` or the like.
    Exponent,
    /// The argument of `abs` or `sign`, or the difference of those of `min` or `max`. f has a kink at its zeros.
    Switch,
}

/// A formula with its monitors. They read the same `c` and the same variables as its other kernels.
pub trait Monitored {
    /// The length of [`Self::MONITORS`].
    type Monitors: Len;
    /// The kind of each, in ascending order.
    const MONITORS: &'static [Monitor] = &[];
    /// The entries of `c` that hold a power such as the k of max(x, 0)ᵏ. The force jumps unless each is above 1.
    const RAMP_POWERS: &'static [usize] = &[];

    /// Writes their values.
    fn monitors<V: Value>(_c: &[V], _t: V, _y: &[V], _out: &mut [V]) {}
}
