//! A number with its derivative in one direction. A kernel on these gives a Jacobian's product.

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::{Lanewise, Ring, Value, WideFloat, widen};

/// Numbers that a [`Dual`] can be made of.
pub trait Literal: Value {
    fn literal(self, value: f64) -> Self;
}

impl<V: Lanewise> Literal for V {
    #[inline(always)]
    fn literal(self, value: f64) -> Self {
        self.number(value)
    }
}

impl Literal for WideFloat {
    fn literal(self, value: f64) -> Self {
        widen(value)
    }
}

#[derive(Clone, Copy)]
pub struct Dual<V> {
    pub value: V,
    /// None for a constant. The optimiser sees that, and it spares 0·∞.
    slope: Option<V>,
}

// Unoptimised, the temporaries of forced inlining would overflow the stack in a long formula.
macro_rules! inlined {
    ($($item:item)*) => {$(
        #[cfg_attr(debug_assertions, inline)]
        #[cfg_attr(not(debug_assertions), inline(always))]
        $item
    )*};
}

/// `Option::map`, with no closure that could miss being inlined.
macro_rules! chain {
    ($value:expr, $inner:expr, |$slope:ident| $product:expr) => {
        Dual {
            value: $value,
            slope: match $inner.slope {
                Some($slope) => Some($product),
                None => None,
            },
        }
    };
}

impl<V: Literal> Dual<V> {
    inlined! {
        pub fn new(value: V, slope: V) -> Self {
            Self { value, slope: Some(slope) }
        }

        pub fn constant(value: V) -> Self {
            Self { value, slope: None }
        }

        pub fn slope(self) -> V {
            self.slope.unwrap_or(self.value.literal(0.0))
        }

        /// With the slope of `other` added.
        fn and(self, other: Self) -> Self {
            let slope = match (self.slope, other.slope) {
                (Some(a), Some(b)) => Some(a + b),
                (a, b) => a.or(b),
            };
            Self { slope, ..self }
        }

        /// With a·b added to its slope.
        fn plus_product(self, a: V, b: V) -> Self {
            Self::new(self.value, match self.slope { Some(slope) => a.mul_add(b, slope), None => a * b })
        }

        /// 1 − x², which must not cancel near ±1.
        fn gap(self) -> V {
            let one = self.value.literal(1.0);
            (one - self.value) * (one + self.value)
        }

        /// 1 + x².
        fn rise(self) -> V {
            self.value.mul_add(self.value, self.value.literal(1.0))
        }
    }

    #[inline(always)]
    pub fn map<W>(self, convert: impl Fn(V) -> W) -> Dual<W> {
        chain!(convert(self.value), self, |slope| convert(slope))
    }
}

impl<V: Literal> Add for Dual<V> {
    type Output = Self;
    inlined! {
        fn add(self, other: Self) -> Self {
            Self { value: self.value + other.value, ..self.and(other) }
        }
    }
}

impl<V: Literal> Neg for Dual<V> {
    type Output = Self;
    inlined! {
        fn neg(self) -> Self {
            chain!(-self.value, self, |slope| -slope)
        }
    }
}

impl<V: Literal> Sub for Dual<V> {
    type Output = Self;
    inlined! {
        fn sub(self, other: Self) -> Self {
            self + -other
        }
    }
}

impl<V: Literal> Mul for Dual<V> {
    type Output = Self;
    inlined! {
        fn mul(self, other: Self) -> Self {
            let product = chain!(self.value * other.value, self, |slope| slope * other.value);
            match other.slope {
                Some(slope) => product.plus_product(self.value, slope),
                None => product,
            }
        }
    }
}

impl<V: Literal> Div for Dual<V> {
    type Output = Self;
    inlined! {
        fn div(self, other: Self) -> Self {
            let value = self.value / other.value;
            let above = match other.slope {
                Some(slope) => self.plus_product(-value, slope),
                None => self,
            };
            chain!(value, above, |slope| slope / other.value)
        }
    }
}

impl<V: Literal> Ring for Dual<V> {
    inlined! {
        fn mul_add(self, a: Self, b: Self) -> Self {
            let mut sum = Self { value: self.value.mul_add(a.value, b.value), ..b };
            if let Some(slope) = self.slope {
                sum = sum.plus_product(slope, a.value);
            }
            if let Some(slope) = a.slope {
                sum = sum.plus_product(self.value, slope);
            }
            sum
        }
    }
}

/// Each function, with its slope from its argument `x`, its value `y`, and the argument's slope `d`.
macro_rules! functions {
    (|$x:ident, $y:ident, $d:ident| $($name:ident: $slope:expr,)*) => {$(
        inlined! {
            fn $name(self) -> Self {
                let ($x, $y) = (self, self.value.$name());
                chain!($y, $x, |$d| $slope)
            }
        }
    )*};
}

impl<V: Literal> Value for Dual<V> {
    functions! { |x, y, d|
        // Finite at 0, where it is a factor of a higher power such as that of a contact.
        sqrt: d / ((y + y) + (y.literal(1.0) - y.sign())),
        exp: d * y,
        expm1: d * x.value.exp(),
        ln: d / x.value,
        log1p: d / (x.value + y.literal(1.0)),
        sin: d * x.value.cos(),
        cos: -d * x.value.sin(),
        tan: d * Self::constant(y).rise(),
        sinh: d * x.value.cosh(),
        cosh: d * x.value.sinh(),
        tanh: { let cosh = x.value.cosh(); d / cosh / cosh },
        atan: d / x.rise(),
        asin: d / x.gap().sqrt(),
        acos: -d / x.gap().sqrt(),
        asinh: d / x.rise().sqrt(),
        acosh: d / (-x.gap()).sqrt(),
        atanh: d / x.gap(),
        abs: d * x.value.sign(),
    }

    inlined! {
        fn powf(self, exponent: Self) -> Self {
            let (x, n) = (self.value, exponent.value);
            let value = x.powf(n);
            let by_base = chain!(value, self, |d| d * n * x.powf(n - n.literal(1.0)));
            // xⁿ ln x tends to 0 with x.
            by_base.and(chain!(value, exponent, |d| d * value * (x + (x.literal(1.0) - x.sign())).ln()))
        }

        fn atan2(self, x: Self) -> Self {
            let value = self.value.atan2(x.value);
            let square = self.value * self.value + x.value * x.value;
            chain!(value, self, |d| d * (x.value / square)).and(chain!(value, x, |d| -d * (self.value / square)))
        }

        fn sign(self) -> Self {
            Self::constant(self.value.sign())
        }

        fn greater(self, other: Self) -> Self {
            let value = self.value.greater(other.value);
            let lead = self.value - other.value;
            chain!(value, self, |d| lead.gate(d)).and(chain!(value, other, |d| (-lead).gate(d)))
        }

        fn gate(self, inner: Self) -> Self {
            chain!(self.value.gate(inner.value), inner, |d| self.value.gate(d))
        }

        fn capped(self, limit: f64) -> Self {
            Self { value: self.value.capped(limit), ..self }
        }

        fn floored(self, limit: f64) -> Self {
            Self { value: self.value.floored(limit), ..self }
        }
    }
}
