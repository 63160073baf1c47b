//! Vectors of four or eight numbers.
//!
//! A debug build does not force the operations of a kernel inline. Unoptimised, each would add its
//! temporaries to one stack frame, which a long formula would overflow.

use core::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{Select, SimdBase, SimdMask, f64x4};

use super::ring::dekker;
use super::{Exact, Floats, HiLo, Isa, LANES, Lanewise, Portable, Real, Ring, portable};

/// Four numbers in a run of plain ones.
pub type Four = [f64; LANES];

/// Four numbers in memory, aligned for a vector load.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(32))]
pub struct Packet(pub Four);

// An array's own `default` and `map` are inlined late, after the loops around them were optimised.
impl Default for Packet {
    #[inline(always)]
    fn default() -> Self {
        Self([0.0; LANES])
    }
}

/// `function` of each lane.
#[inline(always)]
pub fn each_lane<A, B>([a, b, c, d]: [A; LANES], function: impl Fn(A) -> B) -> [B; LANES] {
    [function(a), function(b), function(c), function(d)]
}

impl HiLo<Packet> {
    #[inline(always)]
    pub(crate) fn from_fn(entry: impl Fn(usize) -> HiLo) -> Self {
        let entries: [_; LANES] = core::array::from_fn(entry);
        Self::new(Packet(entries.map(|x| x.hi)), Packet(entries.map(|x| x.lo)))
    }
}

impl<F: Floats> HiLo<Register<F>> {
    #[inline(always)]
    pub(crate) fn lane(self, k: usize) -> HiLo {
        HiLo::new(self.hi.0[k], self.lo.0[k])
    }
}

/// A double-length number in every lane.
#[inline(always)]
pub fn splat<S: Isa>(isa: S, value: HiLo) -> HiLo<Lanes<S>> {
    HiLo::new(Lanes::splat(isa, value.hi), Lanes::splat(isa, value.lo))
}

/// Numbers in a register.
#[derive(Clone, Copy)]
pub struct Register<F: Floats>(pub(super) F);

/// Four of them.
pub type Lanes<S> = Register<f64x4<S>>;

/// As many as the instructions take at once, and at least four.
pub type Widest<S> = Register<<S as Isa>::Widest>;

/// Zeros in such a vector.
#[inline(always)]
pub fn widest<S: Isa>(isa: S) -> Widest<S> {
    Register::zero(isa)
}

impl Default for Lanes<Portable> {
    #[inline(always)]
    fn default() -> Self {
        Self::zero(portable())
    }
}

impl<F: Floats> Register<F> {
    #[inline(always)]
    pub fn splat(isa: F::Isa, value: f64) -> Self {
        Self(F::splat(isa, value))
    }

    #[inline(always)]
    pub fn zero(isa: F::Isa) -> Self {
        Self::splat(isa, 0.0)
    }

    #[inline(always)]
    pub fn isa(self) -> F::Isa {
        self.0.token()
    }

    #[inline(always)]
    pub(super) fn magnitude(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    pub(super) fn root(self) -> Self {
        Self(self.0.sqrt())
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn total(self) -> f64 {
        self.0.reduce_sum()
    }

    /// The four lanes from the `first` on.
    #[inline(always)]
    pub fn four(self, first: usize) -> Lanes<F::Isa> {
        Register(f64x4::from_slice(
            self.isa(),
            &self.0.as_slice()[first..][..LANES],
        ))
    }

    /// Four lanes with the same sum.
    #[inline(always)]
    pub fn folded(self) -> Lanes<F::Isa> {
        if F::LEN > LANES {
            self.four(0) + self.four(LANES)
        } else {
            self.four(0)
        }
    }

    /// Lane k is lane k xor `BITS`.
    #[inline(always)]
    pub fn swapped<const BITS: usize>(self) -> Self {
        Self(F::from_fn(
            self.isa(),
            #[inline(always)]
            |lane| self.0[(lane ^ BITS) % F::LEN],
        ))
    }
}

impl<S: Isa> Lanes<S> {
    #[inline(always)]
    pub fn new(isa: S, values: Four) -> Self {
        Self(SimdBase::load_array(isa, values))
    }

    #[inline(always)]
    pub fn load(isa: S, packet: &Packet) -> Self {
        Self(SimdBase::load_array_ref(isa, &packet.0))
    }

    #[inline(always)]
    pub fn load_hi_lo(isa: S, packet: &HiLo<Packet>) -> HiLo<Self> {
        HiLo::new(Self::load(isa, &packet.hi), Self::load(isa, &packet.lo))
    }

    #[inline(always)]
    pub fn packet(self) -> Packet {
        Packet(self.0.to_array())
    }

    /// Lane k is the sum of the lanes of `vectors[k]`.
    #[inline(always)]
    pub fn totals(vectors: [Self; LANES]) -> Self {
        let isa = vectors[0].isa();
        let [a, b, c, d] = vectors;
        let (a, b, c, d) = (a.packet().0, b.packet().0, c.packet().0, d.packet().0);
        let ac =
            Self::new(isa, [a[0], a[1], c[0], c[1]]) + Self::new(isa, [a[2], a[3], c[2], c[3]]);
        let bd =
            Self::new(isa, [b[0], b[1], d[0], d[1]]) + Self::new(isa, [b[2], b[3], d[2], d[3]]);
        let (ac, bd) = (ac.packet().0, bd.packet().0);
        Self::new(isa, [ac[0], bd[0], ac[2], bd[2]]) + Self::new(isa, [ac[1], bd[1], ac[3], bd[3]])
    }

    /// Lane k of vector i is lane i of `vectors[k]`.
    #[inline(always)]
    pub fn transposed([a, b, c, d]: [Self; LANES]) -> [Self; LANES] {
        let isa = a.isa();
        let (a, b, c, d) = (a.packet().0, b.packet().0, c.packet().0, d.packet().0);
        [
            Self::new(isa, [a[0], b[0], c[0], d[0]]),
            Self::new(isa, [a[1], b[1], c[1], d[1]]),
            Self::new(isa, [a[2], b[2], c[2], d[2]]),
            Self::new(isa, [a[3], b[3], c[3], d[3]]),
        ]
    }
}

macro_rules! operator {
    ($($operator:ident $method:ident),*) => {$(
        impl<F: Floats> $operator for Register<F> {
            type Output = Self;
            #[cfg_attr(debug_assertions, inline)]
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $method(self, other: Self) -> Self {
                Self(<F as $operator>::$method(self.0, other.0))
            }
        }
    )*};
}
operator!(Add add, Sub sub, Mul mul, Div div);

impl<F: Floats> Neg for Register<F> {
    type Output = Self;
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<F: Floats> Ring for Register<F> {
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul_add(self, a: Self, b: Self) -> Self {
        if F::Isa::FUSED {
            Self(self.0.mul_add(a.0, b.0))
        } else {
            self * a + b
        }
    }
}

impl<F: Floats> Exact for Register<F> {
    #[inline(always)]
    fn product_error<I: Isa>(self, other: Self, product: Self) -> Self {
        if F::Isa::FUSED {
            Self(self.0.mul_add_precise(other.0, -product.0))
        } else {
            dekker(
                self,
                other,
                product,
                Self::splat(self.0.token(), f64::SPLITTER),
            )
        }
    }
}

impl<F: Floats> Lanewise for Register<F> {
    type Mask = F::Mask;

    #[inline(always)]
    fn number(self, value: f64) -> Self {
        Self::splat(self.isa(), value)
    }
    #[inline(always)]
    fn at_most(self, other: Self) -> Self::Mask {
        self.0.simd_le(other.0)
    }
    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        self.0.simd_lt(other.0)
    }
    #[inline(always)]
    fn or_else(self, mask: Self::Mask, other: Self) -> Self {
        Self(mask.select(self.0, other.0))
    }
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        mask.any_true()
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}
