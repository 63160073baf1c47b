//! The functions of a formula, on single numbers.

use super::{Lanes, Value, portable};

macro_rules! through_libm {
    ($($name:ident $libm:ident),*) => {$(
        #[inline]
        fn $name(self) -> Self {
            libm::Libm::<Self>::$libm(self)
        }
    )*};
}

/// Twice as quick as `libm`.
macro_rules! on_one_lane {
    ($($name:ident),*) => {$(
        fn $name(self) -> Self {
            Lanes::splat(portable(), self).$name().packet().0[0]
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
            #[inline]
            fn powf(self, exponent: Self) -> Self {
                libm::Libm::<Self>::pow(self, exponent)
            }
            on_one_lane!(sin, cos, exp);
            through_libm!(ln log, tan tan, sinh sinh, cosh cosh, tanh tanh, atan atan);
        }
    )*};
}
scalars!(f64, f32);
