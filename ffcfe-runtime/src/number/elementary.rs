//! sin, cos and exp on all lanes at once: a reduction to a short interval, then a Taylor polynomial.
//!
//! They are right to 2 ulp. `f32`, and lanes past the reach of the reduction, go to `libm`.

use core::f64::consts::{FRAC_1_PI, LN_2, LOG2_E, PI};

use super::{Isa, Lanes, Lanewise, Real, Ring, Value};

/// Adding and subtracting this rounds to a whole number.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// π − `PI`, and ln 2 − `LN_2`.
const PI_REST: f64 = 1.224_646_799_147_353_2e-16;
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// Up to here, whole and half multiples of π have few enough bits for [`reduced`].
const LARGEST_ANGLE: f64 = 1e6;
/// Up to here, 2ᵏ is a normal number.
const LARGEST_EXPONENT: f64 = 700.0;

/// (sin x − x)/x³ in powers of x², and (eˣ − 1 − x)/x² in powers of x.
const SINE: [f64; 10] = taylor(3, 2, -1.0);
const EXPONENTIAL: [f64; 12] = taylor(2, 1, 1.0);

/// `sign`ᵏ⁺¹/(`first` + k·`step`)!.
const fn taylor<const LEN: usize>(first: usize, step: usize, sign: f64) -> [f64; LEN] {
    let (mut coefficients, mut factorial, mut n, mut k, mut factor) = ([0.0; LEN], 1.0, 1, 0, sign);
    while k < LEN {
        while n < first + k * step {
            n += 1;
            factorial *= n as f64;
        }
        coefficients[k] = factor / factorial;
        (k, factor) = (k + 1, factor * sign);
    }
    coefficients
}

impl<T: Real, S: Isa> Lanes<T, S> {
    const IS_F64: bool = T::EPSILON == f64::EPSILON;

    #[inline(always)]
    pub(super) fn sine(self) -> Self {
        let turns = (self * self.number(FRAC_1_PI)).rounded();
        self.or_libm(self.signed_sine(turns, turns), LARGEST_ANGLE, Value::sin)
    }

    /// cos x = (−1)ᵏ sin(x − (k − ½)π).
    #[inline(always)]
    pub(super) fn cosine(self) -> Self {
        let turns = self
            .mul_add(self.number(FRAC_1_PI), self.number(0.5))
            .rounded();
        self.or_libm(
            self.signed_sine(turns - self.number(0.5), turns),
            LARGEST_ANGLE,
            Value::cos,
        )
    }

    #[inline(always)]
    pub(super) fn exponential(self) -> Self {
        let shifted = self.mul_add(self.number(LOG2_E), self.number(ROUNDER));
        let x = self.reduced(shifted - self.number(ROUNDER), LN_2, LN_2_REST);
        // The low bits of `shifted` are k, which goes into the exponent.
        let power = shifted.map(|k| {
            T::from_f64(f64::from_bits(
                k.to_f64().to_bits().wrapping_add(1023) << 52,
            ))
        });
        let value = (x * x)
            .mul_add(x.polynomial(&EXPONENTIAL), x)
            .mul_add(power, power);
        self.or_libm(value, LARGEST_EXPONENT, Value::exp)
    }

    /// (−1)^`flips` sin(self − `turns`·π).
    #[inline(always)]
    fn signed_sine(self, turns: Self, flips: Self) -> Self {
        let half = flips * self.number(0.5);
        let sign = (half - half.rounded())
            .abs()
            .mul_add(self.number(-4.0), self.number(1.0));
        let x = self.reduced(turns, PI, PI_REST);
        let (square, signed) = (x * x, x * sign);
        (signed * square).mul_add(square.polynomial(&SINE), signed)
    }

    /// self − k·(`period` + `rest`). The period is cut in two, so that both products are exact.
    #[inline(always)]
    fn reduced(self, k: Self, period: f64, rest: f64) -> Self {
        let head = f64::from_bits(period.to_bits() >> 26 << 26);
        let x = k.mul_add(self.number(-head), self);
        k.mul_add(self.number(-rest), k.mul_add(self.number(head - period), x))
    }

    /// Even and odd powers are summed apart, which halves the wait.
    #[inline(always)]
    fn polynomial<const LEN: usize>(self, coefficients: &[f64; LEN]) -> Self {
        let square = self * self;
        let mut sums = [
            self.number(coefficients[LEN - 2]),
            self.number(coefficients[LEN - 1]),
        ];
        for k in (0..LEN - 2).rev() {
            sums[k % 2] = sums[k % 2].mul_add(square, self.number(coefficients[k]));
        }
        sums[1].mul_add(self, sums[0])
    }

    #[inline(always)]
    fn rounded(self) -> Self {
        self + self.number(ROUNDER) - self.number(ROUNDER)
    }

    /// `value` where |self| is within `reach`. Each lane's result depends on that lane alone.
    #[inline(always)]
    fn or_libm(self, value: Self, reach: f64, function: impl Fn(T) -> T) -> Self {
        let is_near = self.abs().at_most(self.number(reach));
        match (Self::IS_F64, !Self::any(!is_near)) {
            (true, true) => value,
            (true, false) => value.or_else(is_near, self.map(function)),
            (false, _) => self.map(function),
        }
    }
}

macro_rules! lane_by_lane {
    ($($name:ident),*) => {$(
        #[cfg_attr(debug_assertions, inline)]
#[cfg_attr(not(debug_assertions), inline(always))]
        fn $name(self) -> Self {
            self.map(Value::$name)
        }
    )*};
}

impl<T: Real, S: Isa> Value for Lanes<T, S> {
    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sqrt(self) -> Self {
        self.root()
    }

    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn powf(self, exponent: Self) -> Self {
        let (bases, exponents) = (self.packet().0, exponent.packet().0);
        Self::new(
            self.isa(),
            core::array::from_fn(|lane| bases[lane].powf(exponents[lane])),
        )
    }

    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sin(self) -> Self {
        self.sine()
    }

    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn cos(self) -> Self {
        self.cosine()
    }

    #[cfg_attr(debug_assertions, inline)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn exp(self) -> Self {
        self.exponential()
    }

    lane_by_lane!(ln, tan, sinh, cosh, tanh, atan);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{Cpu, dispatch};

    #[test]
    fn lanes_agree_with_libm_at_every_size() {
        let near_zeros = (-400..400).map(|k| f64::from(k * k * k / 100) * PI / 2.0);
        let scattered = (0..40_000)
            .map(|k| libm::sin(f64::from(k)) * libm::pow(10.0, f64::from(k % 140) / 10.0 - 6.0));
        let special = [
            0.0,
            1e-310,
            -745.0,
            709.7,
            710.0,
            1e300,
            f64::INFINITY,
            f64::NEG_INFINITY,
            f64::NAN,
        ];
        for x in near_zeros.chain(scattered).chain(special) {
            for portable in [false, true] {
                let values = dispatch!(Cpu::choose(portable), isa => {
                    let lanes = Lanes::new(isa, [x, 1.0, -x, 1e9]);
                    [lanes.sin().packet().0[0], lanes.cos().packet().0[0], lanes.exp().packet().0[0]]
                });
                for (value, expected) in
                    values
                        .into_iter()
                        .zip([libm::sin(x), libm::cos(x), libm::exp(x)])
                {
                    // Beside a far zero of the sine, the 106 bits of π are the limit.
                    let allowed = 2.0 * f64::EPSILON * expected.abs()
                        + if x.abs() < 1e6 { 1e-32 * x.abs() } else { 0.0 };
                    let is_same = value == expected || (value.is_nan() && expected.is_nan());
                    assert!(
                        is_same || (value - expected).abs() <= allowed,
                        "{value} for {expected} at {x}"
                    );
                }
            }
        }
    }
}
