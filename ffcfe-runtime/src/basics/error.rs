//! What can go wrong.

use core::fmt;

use crate::number::WideFloat;

/// A number with an exponent in place of a long run of zeros.
pub struct Brief(pub f64);

impl Brief {
    pub fn has_exponent(&self) -> bool {
        self.0 != 0.0 && !(1e-4..1e16).contains(&self.0.abs())
    }
}

impl fmt::Display for Brief {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.has_exponent() {
            write!(formatter, "{:e}", self.0)
        } else {
            write!(formatter, "{}", self.0)
        }
    }
}

/// A text, so many times over.
struct Repeated(&'static str, usize);

impl fmt::Display for Repeated {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..self.1).try_for_each(|_| formatter.write_str(self.0))
    }
}

/// Why a stepper could not be made, or could not go on.
///
/// A stepper that returns an error is as it was after its last good step, and can still be used.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument, param or state component has a value that makes no sense.
    #[non_exhaustive]
    InvalidArgument {
        /// The argument.
        name: &'static str,
        /// Its value.
        value: f64,
        /// What it should be.
        expected: &'static str,
    },
    /// A component of the state is NaN or infinite.
    #[non_exhaustive]
    InvalidState {
        /// The component.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// A fitted space was given no frequency.
    MissingOmega,
    /// The step is too long for the method's tables.
    #[non_exhaustive]
    NuOutOfRange {
        /// |ω·h|.
        nu: f64,
        /// The largest that is accepted.
        max: f64,
        /// Why the method takes no steps over many oscillations, as the rest of a sentence; or empty.
        reason: &'static str,
    },
    /// Every function of the space has mean zero over a step, so the state would never move.
    #[non_exhaustive]
    Degenerate {
        /// |ω·h|.
        nu: f64,
    },
    /// The vector field depends on t in a way that a step over many oscillations cannot follow.
    #[non_exhaustive]
    FastForcing {
        /// The time at the start of the step.
        time: f64,
    },
    /// Neither the sweeps nor Newton's iteration solved a step's equations.
    #[non_exhaustive]
    NotConverged {
        /// The time at the start of the step.
        time: f64,
    },
    /// The vector field or the new state was NaN or infinite.
    #[non_exhaustive]
    NotFinite {
        /// The time at the start of the step.
        time: f64,
    },
    /// An adaptive step had to shrink to nothing.
    #[non_exhaustive]
    Singular {
        /// The time that was reached.
        time: f64,
    },
    /// The rate of a component keeps jumping, so that thousands of adaptive steps have hardly moved the state.
    #[non_exhaustive]
    Stalled {
        /// The time that was reached.
        time: f64,
        /// That component's index in the state.
        component: usize,
    },
    /// A fixed step changed H by more than a thousandth of the size of its terms.
    #[non_exhaustive]
    EnergyLost {
        /// The time at the start of the step.
        time: f64,
    },
    /// The state that was set at an event does not get away from it.
    #[non_exhaustive]
    EventsPileUp {
        /// The time of the last one.
        time: f64,
    },
    /// One call took as many steps as `Step::max_steps` allows.
    #[non_exhaustive]
    TooManySteps {
        /// The time that was reached.
        time: f64,
        /// The most steps of one call.
        limit: u64,
    },
    /// A closure that uses a thread pool was asked for by two calls on a shared stepper, each waiting for the other.
    Busy,
    /// There is no last step to tell about.
    NoStep,
    /// Tangents were asked of a system whose force jumps.
    ForceJumps,
    /// An event function returned NaN.
    #[non_exhaustive]
    InvalidEvent {
        /// The time at which it was called.
        time: f64,
    },
    /// The time asked for lies against the sign of h.
    #[non_exhaustive]
    WrongDirection {
        /// The present time.
        time: f64,
        /// The time asked for.
        target: f64,
        /// The step size.
        h: f64,
    },
    /// Dense output was asked for outside the last step.
    #[non_exhaustive]
    OutsideStep {
        /// The time asked for.
        target: f64,
        /// The start of the last step.
        from: f64,
        /// Its end.
        to: f64,
    },
    /// A state, per-site param or operator has the wrong size.
    #[non_exhaustive]
    WrongLength {
        /// What has the wrong size.
        name: &'static str,
        /// The length that the system needs.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The Hamiltonian reads an entry that an array does not have.
    #[non_exhaustive]
    IndexOutOfRange {
        /// The array.
        array: &'static str,
        /// The index.
        index: i128,
        /// The array's length on that index's axis.
        len: usize,
        /// That axis, counted from 0.
        axis: usize,
        /// The number of the array's axes.
        axes: usize,
    },
    /// A size is past a stated limit.
    #[non_exhaustive]
    TooLarge {
        /// What was measured.
        what: &'static str,
        /// Its size.
        size: f64,
        /// The largest that is accepted.
        limit: f64,
    },
    /// The functions given do not form a space of the method.
    #[non_exhaustive]
    InvalidSpace {
        /// The rule that they break.
        reason: &'static str,
    },
    /// A checkpoint is damaged, or does not belong to this stepper.
    #[non_exhaustive]
    InvalidCheckpoint {
        /// What is wrong with it.
        reason: &'static str,
    },
}

// By hand, since a derive would add `syn` to every user's build.
impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::InvalidArgument {
                name,
                value,
                expected,
            } => write!(
                formatter,
                "`{name}` must be {expected}, but is {}",
                Brief(value)
            ),
            Self::InvalidState { index, value } => write!(
                formatter,
                "the state must be finite, but `y0[{index}]` is {}",
                Brief(value)
            ),
            Self::MissingOmega => write!(
                formatter,
                "this method is fitted to a frequency: set it with `Step::new(h).omega(ω)`"
            ),
            Self::NuOutOfRange { nu, max, reason } => write!(
                formatter,
                "ν = ω·h is {}, but this method's range is |ν| ≤ {max}{reason}: take a shorter step",
                Brief(nu)
            ),
            Self::Degenerate { nu } => write!(
                formatter,
                "at ν = ω·h = {} a step spans whole periods, and a space without the function 1 \
                 cannot move the state: choose another h",
                Brief(nu)
            ),
            Self::FastForcing { time } => write!(
                formatter,
                "in the step from t = {} the vector field varies quickly with t itself, which a step with \
                 ν = ω·h > 16 cannot follow: take a shorter step",
                Brief(time)
            ),
            Self::NotConverged { time } => write!(
                formatter,
                "the step from t = {} did not converge: take a shorter step",
                Brief(time)
            ),
            Self::NotFinite { time } => write!(
                formatter,
                "the step from t = {} met a value that is not finite (NaN or infinity)",
                Brief(time)
            ),
            Self::Singular { time } => write!(
                formatter,
                "at t = {} no step is short enough to meet the tolerance: the solution is singular \
                 there, as in a collision or a blow-up, or leaves the domain of the formula",
                Brief(time)
            ),
            Self::Stalled { time, component } => write!(
                formatter,
                "at t = {} the steps stay tiny, because the rate of component {component} keeps jumping, as with \
                 rounding errors or dry friction: set `Step::absolute` to an error that is acceptable in that \
                 component, or write its rate in a smooth form",
                Brief(time)
            ),
            Self::EnergyLost { time } => write!(
                formatter,
                "the step from t = {} does not keep H, even with the largest rule: take a shorter step, \
                 or use `Step::adaptive`",
                Brief(time)
            ),
            Self::EventsPileUp { time } => write!(
                formatter,
                "events pile up at t = {}, as when a bouncing body comes to rest: end the run there, or \
                 go on with another system",
                Brief(time)
            ),
            Self::TooManySteps { time, limit } => write!(
                formatter,
                "`max_steps` = {limit} steps in one call reached only t = {}",
                Brief(time)
            ),
            Self::Busy => write!(
                formatter,
                "another call on this stepper is inside its closure and cannot return before this one \
                 does: use `sample`, or give each thread a clone of the stepper"
            ),
            Self::NoStep => write!(
                formatter,
                "no step has been taken since the state or the system was set"
            ),
            Self::ForceJumps => write!(
                formatter,
                "the force jumps, and tangents would miss its jumps: in H raise each `abs(x)`, `max(x, 0)` and \
                 `min(x, 0)` to a power above 1, and write `tanh(x/a)` for `sign(x)` or `x/abs(x)`"
            ),
            Self::InvalidEvent { time } => write!(
                formatter,
                "the event function is NaN at t = {}",
                Brief(time)
            ),
            Self::WrongDirection { time, target, h } => write!(
                formatter,
                "t = {} lies behind the present time {}, against the direction of h = {}",
                Brief(target),
                Brief(time),
                Brief(h)
            ),
            Self::OutsideStep { target, from, to } => write!(
                formatter,
                "t = {} lies outside the last step, which ran from {} to {}",
                Brief(target),
                Brief(from),
                Brief(to)
            ),
            Self::WrongLength {
                name,
                expected,
                found,
            } => write!(
                formatter,
                "`{name}` must have length {expected}, but has length {found}"
            ),
            Self::IndexOutOfRange {
                array,
                index,
                len,
                axis,
                axes,
            } => write!(
                formatter,
                "H reads `{array}[{}{index}{}]`, but `{array}` has length {len}{}",
                Repeated("_, ", axis),
                Repeated(", _", axes.saturating_sub(axis + 1)),
                Repeated(" on that axis", usize::from(axes > 1))
            ),
            Self::TooLarge { what, size, limit } => write!(
                formatter,
                "{what} is {}, but the limit is {limit}",
                Brief(size)
            ),
            Self::InvalidSpace { reason } => write!(formatter, "not a valid space: {reason}"),
            Self::InvalidCheckpoint { reason } => {
                write!(formatter, "the checkpoint was refused: {reason}")
            }
        }
    }
}

impl core::error::Error for Error {}

impl Error {
    /// Refuses `value` unless it is `valid`.
    pub(crate) fn unless(
        valid: bool,
        name: &'static str,
        value: f64,
        expected: &'static str,
    ) -> Result<(), Self> {
        if valid {
            Ok(())
        } else {
            Err(Self::InvalidArgument {
                name,
                value,
                expected,
            })
        }
    }

    pub(crate) fn unless_finite(name: &'static str, value: f64) -> Result<(), Self> {
        Self::unless(value.is_finite(), name, value, "finite")
    }

    /// A constant of H as an `f64`. Some `must_fit` that type; the others have a wider one too.
    pub(crate) fn unless_coefficient(constant: WideFloat, must_fit: bool) -> Result<f64, Self> {
        let value = constant.to_f64();
        let expected = "finite in every coefficient at these params";
        Self::unless(constant.is_finite(), "H", value, expected)?;
        let expected = "within the range of `f64` in the coefficient of every array's entry";
        Self::unless(constant.fits() || !must_fit, "H", value, expected).map(|()| value)
    }

    pub(crate) fn unless_length(
        name: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found {
            Ok(())
        } else {
            Err(Self::WrongLength {
                name,
                expected,
                found,
            })
        }
    }

    pub(crate) fn unless_within(what: &'static str, size: f64, limit: f64) -> Result<(), Self> {
        if size <= limit {
            Ok(())
        } else {
            Err(Self::TooLarge { what, size, limit })
        }
    }
}
