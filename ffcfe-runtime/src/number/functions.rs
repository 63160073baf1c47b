//! The functions of a formula, on single numbers and on vectors.

use super::elementary::Elementary;
use super::{Floats, Lanewise, Packed, Real, Register, Value};

macro_rules! piecewise {
    () => {
        #[inline(always)]
        fn sign(self) -> Self {
            let (zero, one) = (self.number(0.0), self.number(1.0));
            one.or_else(zero.below(self), (-one).or_else(self.below(zero), self))
        }
        #[inline(always)]
        fn greater(self, other: Self) -> Self {
            self.or_else(
                other.below(self),
                other.or_else(self.at_most(other), self + other),
            )
        }
        #[inline(always)]
        fn gate(self, value: Self) -> Self {
            let zero = self.number(0.0);
            let at_kink = value * self.number(0.5) + self;
            value.or_else(zero.below(self), zero.or_else(self.below(zero), at_kink))
        }
        #[inline(always)]
        fn capped(self, limit: f64) -> Self {
            self.or_else(
                self.abs().at_most(self.number(limit)),
                self.number(f64::NAN),
            )
        }
        #[inline(always)]
        fn floored(self, limit: f64) -> Self {
            self.or_else(
                self.number(limit).at_most(self.abs()),
                self.number(f64::NAN),
            )
        }
    };
}

/// Twice as quick as `libm`.
macro_rules! as_on_lanes {
    ($($name:ident $own:ident),*) => {$(
        fn $name(self) -> Self {
            Self::from_f64(self.to_f64().$own())
        }
    )*};
}

macro_rules! through_libm {
    ($($name:ident $libm:ident $($other:ident)?),*) => {$(
        #[inline]
        fn $name(self $(, $other: Self)?) -> Self {
            libm::Libm::<Self>::$libm(self $(, $other)?)
        }
    )*};
}

macro_rules! scalars {
    ($($scalar:ty),*) => {$(
        impl Value for $scalar {
            #[inline(always)]
            fn sqrt(self) -> Self {
                #[cfg(feature = "std")]
                return <$scalar>::sqrt(self);
                #[cfg(not(feature = "std"))]
                libm::Libm::<Self>::sqrt(self)
            }
            #[inline(always)]
            fn abs(self) -> Self {
                <$scalar>::abs(self)
            }
            as_on_lanes!(sin sine, cos cosine, exp exponential, expm1 exponential_less_one);
            through_libm!(ln log, tan tan, sinh sinh, cosh cosh, tanh tanh, powf pow exponent);
            through_libm!(asin asin, acos acos, atan atan, atan2 atan2 x);
            through_libm!(asinh asinh, acosh acosh, atanh atanh, log1p log1p);
            piecewise!();
        }
    )*};
}
scalars!(f64, f32);

/// Unoptimised, an inlined function would add its temporaries to the formula's stack frame.
macro_rules! on_vectors {
    ($($name:ident($this:ident $(, $other:ident)?) => $body:expr;)*) => {$(
        #[cfg_attr(debug_assertions, inline)]
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name($this $(, $other: Self)?) -> Self {
            $body
        }
    )*};
}

macro_rules! lane_by_lane {
    ($($name:ident),*) => {
        on_vectors! { $($name(self) => self.map(Value::$name);)* }
    };
}

impl<F: Floats> Value for Register<F> {
    on_vectors! {
        sqrt(self) => self.root();
        abs(self) => self.magnitude();
        sin(self) => self.sine();
        cos(self) => self.cosine();
        exp(self) => self.exponential();
        expm1(self) => self.exponential_less_one();
        powf(self, exponent) => in_pairs(self, exponent, Value::powf);
        atan2(self, x) => in_pairs(self, x, Value::atan2);
    }
    lane_by_lane!(
        ln, log1p, tan, sinh, cosh, tanh, asin, acos, atan, asinh, acosh, atanh
    );
    piecewise!();
}

#[inline(always)]
fn in_pairs<V: Packed>(a: V, b: V, function: fn(f64, f64) -> f64) -> V {
    a.with_lanes(|lane| function(a.lane(lane), b.lane(lane)))
}
