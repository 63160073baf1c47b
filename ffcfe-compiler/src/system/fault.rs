//! The limits of a graph, and what its user is told on passing one.

/// Bounds the time of a compilation, as a count of the operands handled.
pub(super) const MAX_WORK: usize = 750_000;
pub(super) const MAX_BITS: usize = 4096;
pub(super) const MAX_EXPONENT: i64 = 1_000_000;

/// Why an expression could not be built.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    DivisionByZero,
    NotReal,
    OutOfRange,
    TooManyDigits,
    Exponent,
    TooLarge,
}

impl Fault {
    pub(super) fn message(self) -> String {
        match self {
            Self::DivisionByZero => "this divides by zero; change the divisor".to_owned(),
            Self::NotReal => "this has no real value; check the sign of the argument".to_owned(),
            Self::OutOfRange => "this gives a number past the limits of `f64`, 1e-307 and 1e308; rescale the problem".to_owned(),
            Self::TooManyDigits => format!("this gives a fraction past the limit of {MAX_BITS} bits; round it, or pass it as a param"),
            Self::Exponent => format!("this gives an exponent past the limit of {MAX_EXPONENT}; write it with `exp` and `ln`"),
            Self::TooLarge => format!(
                "the formula and its derivatives pass the limit of {MAX_WORK} algebraic steps; write repeated terms with arrays and `sum`"
            ),
        }
    }
}
