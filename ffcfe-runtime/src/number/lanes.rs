//! Vectors of four numbers.

use core::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{ExtractToken, Select, SimdBase, SimdFloat, SimdMask};

use super::{Double, Exact, Isa, Real, Ring, Value};

/// The numbers in a vector.
pub const LANES: usize = 4;

/// Four numbers in memory, aligned for a vector load.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub struct Quad<T>(pub [T; LANES]);

/// Four numbers in a register.
#[derive(Clone, Copy)]
pub struct Lanes<T: Real, S: Isa>(T::Vector<S>);

/// A truth value for each lane.
pub type Mask<T, S> = <<T as Real>::Vector<S> as SimdBase<S>>::Mask;

impl<T: Real, S: Isa> Lanes<T, S> {
    #[inline(always)]
    pub fn new(isa: S, values: [T; LANES]) -> Self {
        Self(SimdBase::load_array(isa, values))
    }

    #[inline(always)]
    pub fn splat(isa: S, value: T) -> Self {
        Self(SimdBase::splat(isa, value))
    }

    /// `value` in every lane.
    #[inline(always)]
    pub(super) fn number(self, value: f64) -> Self {
        Self::splat(self.0.token(), T::from_f64(value))
    }

    #[inline(always)]
    pub fn zero(isa: S) -> Self {
        Self::splat(isa, T::default())
    }

    #[inline(always)]
    pub fn load(isa: S, quad: &Quad<T>) -> Self {
        Self(SimdBase::load_array_ref(isa, &quad.0))
    }

    #[inline(always)]
    pub fn load_double(isa: S, quad: &Double<Quad<T>>) -> Double<Self> {
        Double::new(Self::load(isa, &quad.hi), Self::load(isa, &quad.lo))
    }

    #[inline(always)]
    pub fn quad(self) -> Quad<T> {
        Quad(self.0.to_array())
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    #[inline(always)]
    pub fn from_slice(isa: S, values: &[T]) -> Self {
        Self(SimdBase::from_slice(isa, values))
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn total(self) -> T {
        self.0.reduce_sum()
    }

    /// Lane k is the sum of the lanes of `vectors[k]`.
    #[inline(always)]
    pub fn totals(vectors: [Self; LANES]) -> Self {
        let isa = vectors[0].0.token();
        let [a, b, c, d] = vectors;
        let (a, b, c, d) = (a.quad().0, b.quad().0, c.quad().0, d.quad().0);
        let ac =
            Self::new(isa, [a[0], a[1], c[0], c[1]]) + Self::new(isa, [a[2], a[3], c[2], c[3]]);
        let bd =
            Self::new(isa, [b[0], b[1], d[0], d[1]]) + Self::new(isa, [b[2], b[3], d[2], d[3]]);
        let (ac, bd) = (ac.quad().0, bd.quad().0);
        Self::new(isa, [ac[0], bd[0], ac[2], bd[2]]) + Self::new(isa, [ac[1], bd[1], ac[3], bd[3]])
    }

    #[inline(always)]
    pub fn at_most(self, other: Self) -> Mask<T, S> {
        self.0.simd_le(other.0)
    }

    /// `self` in the lanes of `mask`, and `other` elsewhere.
    #[inline(always)]
    pub fn or_else(self, mask: Mask<T, S>, other: Self) -> Self {
        Self(mask.select(self.0, other.0))
    }

    /// The lanes in which `self` is a finite number.
    #[inline(always)]
    pub fn finite(self) -> Mask<T, S> {
        self.0.is_finite()
    }

    #[inline(always)]
    pub fn all_finite(self) -> bool {
        self.finite().all_true()
    }

    #[inline(always)]
    pub(super) fn map(self, function: impl Fn(T) -> T) -> Self {
        Self::new(self.0.token(), self.quad().0.map(function))
    }
}

macro_rules! operator {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Real, S: Isa> $operator for Lanes<T, S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(<T::Vector<S> as $operator>::$method(self.0, other.0))
            }
        }
    )*};
}
operator!(Add add, Sub sub, Mul mul, Div div);

impl<T: Real, S: Isa> Neg for Lanes<T, S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<T: Real, S: Isa> Ring for Lanes<T, S> {
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        if S::FUSED {
            Self(self.0.mul_add(a.0, b.0))
        } else {
            self * a + b
        }
    }
}

impl<T: Real, S: Isa> Exact for Lanes<T, S> {
    #[inline(always)]
    fn product_error<I: Isa>(self, other: Self, product: Self) -> Self {
        if S::FUSED {
            self.mul_add(other, -product)
        } else {
            super::double::dekker(
                self,
                other,
                product,
                Self::splat(self.0.token(), T::SPLITTER),
            )
        }
    }
}

macro_rules! lane_by_lane {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            self.map(Value::$name)
        }
    )*};
}

impl<T: Real, S: Isa> Value for Lanes<T, S> {
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn powf(self, exponent: Self) -> Self {
        let (bases, exponents) = (self.quad().0, exponent.quad().0);
        Self::new(
            self.0.token(),
            core::array::from_fn(|lane| bases[lane].powf(exponents[lane])),
        )
    }

    #[inline(always)]
    fn sin(self) -> Self {
        self.sine()
    }

    #[inline(always)]
    fn cos(self) -> Self {
        self.cosine()
    }

    #[inline(always)]
    fn exp(self) -> Self {
        self.exponential()
    }

    lane_by_lane!(ln, tan, sinh, cosh, tanh, atan);
}
