//! Why a request has no coefficients.

use std::fmt;

use super::dimension::MAX_DIMENSION;

/// A request that names no method, or that lies past a limit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum MethodError {
    /// The name is not that of a family.
    UnknownFamily(String),
    /// The family has no space of this dimension.
    #[non_exhaustive]
    Dimension {
        /// The family's name.
        family: &'static str,
        /// The dimensions that it has.
        allowed: String,
        /// The dimension asked for.
        r: usize,
    },
    /// A span has no function, or more than eight.
    SpanSize(usize),
    /// A span lacks a function that shifting another in time produces.
    #[non_exhaustive]
    Missing {
        /// The function that is not there.
        function: String,
        /// The function that needs it.
        needed_by: String,
    },
    /// A span lists this function twice.
    Repeated(String),
    /// A span lists this function, which is identically zero.
    Vanishing(String),
    /// A number lies outside its range.
    #[non_exhaustive]
    Limit {
        /// What the number stands for.
        what: &'static str,
        /// The range.
        allowed: String,
    },
    /// The text is not a number.
    Number(String),
    /// No rule that the stepper can hold integrates a polynomial of this degree exactly.
    Degree(usize),
    /// At this ν every ψᵢ(1) is nearly zero, so that a step would not move the state.
    Degenerate(f64),
}

impl MethodError {
    pub(crate) fn limit(what: &'static str, allowed: impl Into<String>) -> Self {
        Self::Limit {
            what,
            allowed: allowed.into(),
        }
    }
}

impl fmt::Display for MethodError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownFamily(name) => {
                write!(
                    f,
                    "unknown space `{name}`: write CFE, TF, TF2, TF3, EF or span[...]"
                )
            }
            Self::Dimension { family, allowed, r } => {
                write!(f, "{family} has no space with r = {r}: {allowed}")
            }
            Self::SpanSize(size) => {
                write!(
                    f,
                    "a span has from 1 to {MAX_DIMENSION} functions, and this one has {size}"
                )
            }
            Self::Missing {
                function,
                needed_by,
            } => write!(
                f,
                "the span is not invariant under shifts and reversal of time: \
                 it has `{needed_by}`, so add `{function}`"
            ),
            Self::Repeated(function) => write!(f, "the span has `{function}` twice: remove one"),
            Self::Vanishing(function) => write!(f, "`{function}` is zero: remove it from the span"),
            Self::Limit { what, allowed } => write!(f, "{what} must be {allowed}"),
            Self::Number(text) => {
                write!(
                    f,
                    "cannot read `{text}` as a number: write it like 0.5, 1/3, 1e-9 or 3*pi/4"
                )
            }
            Self::Degree(degree) => write!(
                f,
                "exact integrals for degree {degree} need more than the limit of 128 nodes in this \
                 space: lower the degree or r, or write `integrals = gauss(s)`"
            ),
            Self::Degenerate(nu) => write!(
                f,
                "the method degenerates near omega*h = {nu}: its space has no constant, and a step \
                 would not move the state; change h, or use a space that contains 1"
            ),
        }
    }
}

impl std::error::Error for MethodError {}
