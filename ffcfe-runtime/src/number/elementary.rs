//! sin, cos, exp and expm1 on a number or on all lanes at once: a reduction to a short interval, then a Taylor polynomial.
//!
//! They are right to 2 ulp. Lanes past the reach of the reduction go to `libm`.

use core::f64::consts::{FRAC_1_PI, LN_2, LOG2_E, PI};

use super::{Eight, LANES, Packed, Packet, padded};

/// See [`Packed::spread`].
const fn in_lanes(value: f64) -> Packet {
    Packet([value; LANES])
}

/// Adding and subtracting this rounds to a whole number, which lies in the low bits meanwhile.
static ROUNDER: Packet = in_lanes(1.5 * (1u64 << 52) as f64);

/// A period of the reduction.
pub(super) struct Period {
    inverse: Packet,
    /// Its first half of the bits, the second, and what `f64` leaves out.
    parts: [Packet; 3],
    /// The largest argument.
    reach: Packet,
}

impl Period {
    const fn new(period: f64, rest: f64, inverse: f64, reach: f64) -> Self {
        let head = f64::from_bits(period.to_bits() >> 26 << 26);
        Self {
            inverse: in_lanes(inverse),
            parts: [in_lanes(-head), in_lanes(head - period), in_lanes(-rest)],
            reach: in_lanes(reach),
        }
    }
}

/// Within its reach, whole and half multiples of π have few enough bits for exact products.
static HALF_TURN: Period = Period::new(PI, 1.224_646_799_147_353_2e-16, FRAC_1_PI, 1e6);
/// Within its reach, 2ᵏ is a normal number.
static DOUBLING: Period = Period::new(LN_2, 2.319_046_813_846_299_6e-17, LOG2_E, 700.0);

/// (sin x − x)/x³ in powers of x², and (eˣ − 1 − x)/x² in powers of x.
static SINE: [Packet; 10] = taylor(3, 2, -1.0);
static EXPONENTIAL: [Packet; 12] = taylor(2, 1, 1.0);

/// `sign`ᵏ⁺¹/(`first` + k·`step`)!.
const fn taylor<const LEN: usize>(first: usize, step: usize, sign: f64) -> [Packet; LEN] {
    let mut coefficients = [in_lanes(0.0); LEN];
    let mut factorial = 1.0;
    let mut n = 1;
    let mut k = 0;
    let mut factor = sign;
    while k < LEN {
        while n < first + k * step {
            n += 1;
            factorial *= n as f64;
        }
        coefficients[k] = in_lanes(factor / factorial);
        (k, factor) = (k + 1, factor * sign);
    }
    coefficients
}

impl<V: Packed> Elementary for V {}

pub(super) trait Elementary: Packed {
    #[inline(always)]
    fn sine(self) -> Self {
        let shifted = self.mul_add(self.spread(&HALF_TURN.inverse), self.spread(&ROUNDER));
        let value = self.signed_sine(shifted - self.spread(&ROUNDER), shifted);
        self.or_libm(value, &HALF_TURN, libm::sin)
    }

    /// cos x = (−1)ᵏ sin(x − (k − ½)π).
    #[inline(always)]
    fn cosine(self) -> Self {
        let half = self.number(0.5);
        let shifted = self.mul_add(self.spread(&HALF_TURN.inverse), half) + self.spread(&ROUNDER);
        let value = self.signed_sine(shifted - self.spread(&ROUNDER) - half, shifted);
        self.or_libm(value, &HALF_TURN, libm::cos)
    }

    #[inline(always)]
    fn exponential(self) -> Self {
        let (rise, power) = self.rise_and_power();
        self.or_libm(rise.mul_add(power, power), &DOUBLING, libm::exp)
    }

    #[inline(always)]
    fn exponential_less_one(self) -> Self {
        let (rise, power) = self.rise_and_power();
        let value = rise.mul_add(power, power - self.number(1.0));
        self.or_libm(value, &DOUBLING, libm::expm1)
    }

    /// eˣ as (1 + rise)·2ᵏ.
    #[inline(always)]
    fn rise_and_power(self) -> (Self, Self) {
        let shifted = self.mul_add(self.spread(&DOUBLING.inverse), self.spread(&ROUNDER));
        let x = self.reduced(shifted - self.spread(&ROUNDER), &DOUBLING);
        let power = shifted.map(|k| f64::from_bits(k.to_bits().wrapping_add(1023) << 52));
        ((x * x).mul_add(x.polynomial(&EXPONENTIAL), x), power)
    }

    /// sin(self − `turns`·π), negated where the last bit of `flips` is set.
    #[inline(always)]
    fn signed_sine(self, turns: Self, flips: Self) -> Self {
        let sign = flips.map(|k| f64::from_bits(k.to_bits() << 63 | 1f64.to_bits()));
        let x = self.reduced(turns, &HALF_TURN);
        let (square, signed) = (x * x, x * sign);
        (signed * square).mul_add(square.polynomial(&SINE), signed)
    }

    /// self − k·`period`.
    #[inline(always)]
    fn reduced(self, k: Self, period: &Period) -> Self {
        let [head, tail, rest] = &period.parts;
        let x = k.mul_add(self.spread(tail), k.mul_add(self.spread(head), self));
        k.mul_add(self.spread(rest), x)
    }

    /// Even and odd powers are summed apart, which halves the wait.
    #[inline(always)]
    fn polynomial<const LEN: usize>(self, coefficients: &[Packet; LEN]) -> Self {
        let square = self * self;
        let mut sums = [
            self.spread(&coefficients[LEN - 2]),
            self.spread(&coefficients[LEN - 1]),
        ];
        for k in (0..LEN - 2).rev() {
            sums[k % 2] = sums[k % 2].mul_add(square, self.spread(&coefficients[k]));
        }
        sums[1].mul_add(self, sums[0])
    }

    /// `value` where |self| is within the `period`'s reach. Each lane's result depends on that lane
    /// alone.
    #[inline(always)]
    fn or_libm(self, value: Self, period: &Period, function: fn(f64) -> f64) -> Self {
        let is_near = self.abs().at_most(self.spread(&period.reach));
        if Self::any(!is_near) {
            return value.or_else(is_near, self.read(&far(&padded(self), function), 0));
        }
        value
    }
}

#[cold]
#[inline(never)]
fn far(lanes: &Eight, function: fn(f64) -> f64) -> Eight {
    lanes.map(function)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{Cpu, dispatch_widest, widest};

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
                let values = dispatch_widest!(Cpu::choose(portable), isa => {
                    let lanes = widest(isa).with_lanes(|lane| [x, 1.0, -x, 1e9][lane % 4]);
                    [lanes.sine(), lanes.cosine(), lanes.exponential(), lanes.exponential_less_one()].map(|values| values.lane(0))
                });
                for (value, expected) in values.into_iter().zip([
                    libm::sin(x),
                    libm::cos(x),
                    libm::exp(x),
                    libm::expm1(x),
                ]) {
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
