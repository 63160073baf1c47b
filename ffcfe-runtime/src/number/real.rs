//! The two scalar types.

use fearless_simd::SimdFloatElement;

use super::ring::dekker;
use super::{Exact, Isa, Ring, Value};

/// The type of a state's components: `f64` or `f32`.
pub trait Real: Value + Exact + SimdFloatElement + bytemuck::Pod + Send + Sync + 'static {
    /// The distance from 1 to the next number.
    #[doc(hidden)]
    const EPSILON: f64;
    /// The smallest positive number of full precision.
    #[doc(hidden)]
    const TINY: f64;
    /// Far below the unit of any real component, and yet far above underflow.
    #[doc(hidden)]
    const FAINT: f64;
    /// The largest finite number.
    #[doc(hidden)]
    const LARGEST: f64;
    /// Multiplying by this splits a number into halves whose products are exact.
    #[doc(hidden)]
    const SPLITTER: Self;

    /// The nearest number to `value`.
    fn from_f64(value: f64) -> Self;
    /// The same number as an `f64`.
    fn to_f64(self) -> f64;
    /// `self·a + b`, in one instruction if `S` has it.
    #[doc(hidden)]
    fn fused<S: Isa>(self, a: Self, b: Self) -> Self;
    /// The same slices, if `Self` is `f64`.
    #[doc(hidden)]
    fn unconverted<'a>(y: &'a [f64], dy: &'a mut [f64]) -> Option<(&'a [Self], &'a mut [Self])>;
}

macro_rules! scalar {
    ($scalar:ty, $faint:expr, $unconverted:expr) => {
        impl Ring for $scalar {}

        impl Real for $scalar {
            const EPSILON: f64 = <$scalar>::EPSILON as f64;
            const TINY: f64 = <$scalar>::MIN_POSITIVE as f64;
            const FAINT: f64 = $faint;
            const LARGEST: f64 = <$scalar>::MAX as f64;
            const SPLITTER: Self = ((1 << <$scalar>::MANTISSA_DIGITS.div_ceil(2)) + 1) as Self;

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn fused<S: Isa>(self, a: Self, b: Self) -> Self {
                #[cfg(feature = "std")]
                if S::FUSED {
                    return <$scalar>::mul_add(self, a, b);
                }
                self * a + b
            }
            #[inline(always)]
            fn unconverted<'a>(
                y: &'a [f64],
                dy: &'a mut [f64],
            ) -> Option<(&'a [Self], &'a mut [Self])> {
                $unconverted((y, dy))
            }
        }

        impl Exact for $scalar {
            #[inline(always)]
            fn product_error<S: Isa>(self, other: Self, product: Self) -> Self {
                if S::FUSED && cfg!(feature = "std") {
                    self.fused::<S>(other, -product)
                } else {
                    dekker(self, other, product, Self::SPLITTER)
                }
            }
        }
    };
}

scalar!(f64, 1e-200, Some);
scalar!(f32, 1e-30, |_| None);

/// The size below which a component is not held to itself, in a state with this `largest` one.
///
/// Near underflow a number has few digits left, and the units can carry that noise into a far
/// larger one. `share` is [`Real::FAINT`].
#[inline(always)]
pub fn faint(share: f64, largest: f64) -> f64 {
    share * if largest < 1.0 { largest } else { 1.0 }
}

/// The largest size among `values`. It passes over NaN.
pub fn largest<T: Real>(values: &[T]) -> f64 {
    values
        .iter()
        .fold(0.0, |size, value| value.to_f64().abs().max(size))
}

/// A number from −1 to 1 without a pattern.
pub fn scattered(seed: usize) -> f64 {
    libm::sin((seed + 1) as f64 * (seed + 1) as f64)
}
