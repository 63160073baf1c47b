//! A number with a bound on its rounding error, to learn how well a formula can be evaluated.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::ring::with_elementary_functions;
use super::{Arr, Len, Ring, Value};

/// A `value` that is off by up to `error` times the unit of rounding.
#[derive(Clone, Copy, Default)]
pub struct ErrorBounded {
    value: f64,
    error: f64,
}

impl ErrorBounded {
    /// A rounded `value`, from arguments whose errors have become `inherited`.
    fn new(value: f64, inherited: f64) -> Self {
        Self {
            value,
            error: inherited + value.abs(),
        }
    }

    /// The errors of a `kernel`'s `O` outputs. Its `C` constants and `t` are rounded, and its
    /// `I` inputs have these `values` and `errors`. An error that is not finite counts as 0.
    #[inline(never)]
    pub fn errors_of<C: Len, I: Len, O: Len>(
        kernel: fn(&[Self], Self, &[Self], &mut [Self]),
        (c, t): (&[f64], f64),
        [values, errors]: [&[f64]; 2],
    ) -> Arr<O, f64> {
        let (mut constants, mut point) = (Arr::<C, Self>::default(), Arr::<I, Self>::default());
        (0..C::N).for_each(|at| constants[at] = Self::new(c[at], 0.0));
        (0..I::N).for_each(|at| (point[at].value, point[at].error) = (values[at], errors[at]));
        let (mut outputs, mut errors) = (Arr::<O, Self>::default(), Arr::default());
        kernel(&constants, Self::new(t, 0.0), &point, &mut outputs);
        for at in (0..O::N).filter(|&at| outputs[at].error.is_finite()) {
            errors[at] = outputs[at].error;
        }
        errors
    }

    /// What this error does to `function`, by a difference.
    fn through(self, function: impl Fn(f64) -> f64) -> f64 {
        const PERTURBATION: f64 = 1e-12;
        let change = function(self.value + PERTURBATION * self.error) - function(self.value);
        (change.abs() / PERTURBATION).max(0.0)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident |$a:ident, $b:ident| $inherited:expr;)*) => {$(
        impl $operator for ErrorBounded {
            type Output = Self;
            // Errors add up, whatever the values do.
            #[allow(clippy::suspicious_arithmetic_impl)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                Self::new($a.value.$method($b.value), $inherited)
            }
        }
    )*};
}

operators! {
    Add add |a, b| a.error + b.error;
    Sub sub |a, b| a.error + b.error;
    Mul mul |a, b| a.error * b.value.abs() + b.error * a.value.abs();
    Div div |a, b| (a.error + b.error * (a.value / b.value).abs()) / b.value.abs();
}

impl Neg for ErrorBounded {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            value: -self.value,
            ..self
        }
    }
}

impl Ring for ErrorBounded {}

macro_rules! functions {
    ($($name:ident),*) => {$(
        fn $name(self) -> Self {
            Self::new(Value::$name(self.value), self.through(Value::$name))
        }
    )*};
}

impl Value for ErrorBounded {
    fn powf(self, exponent: Self) -> Self {
        let by_base = self.through(|base| Value::powf(base, exponent.value));
        let by_exponent = exponent.through(|exponent| Value::powf(self.value, exponent));
        Self::new(
            Value::powf(self.value, exponent.value),
            by_base + by_exponent,
        )
    }
    fn atan2(self, x: Self) -> Self {
        let by_y = self.through(|y| Value::atan2(y, x.value));
        let by_x = x.through(|x| Value::atan2(self.value, x));
        Self::new(Value::atan2(self.value, x.value), by_y + by_x)
    }
    fn abs(self) -> Self {
        if self.value < 0.0 { -self } else { self }
    }
    fn sign(self) -> Self {
        Self::new(self.value.sign(), 0.0)
    }
    fn greater(self, other: Self) -> Self {
        if self.value < other.value {
            other
        } else {
            self
        }
    }
    fn gate(self, value: Self) -> Self {
        Self::new(self.value.gate(value.value), self.value.gate(value.error))
    }
    functions!(sqrt);
    with_elementary_functions!(functions);
}
