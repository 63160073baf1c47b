//! Rounding fractions to floats.

use super::integer::Integer;
use super::rational::Rational;

impl Rational {
    /// The nearest `f64`, with ties to even; infinite past the largest.
    pub(crate) fn to_f64(&self) -> f64 {
        nearest_f64(self.numerator(), self.denominator())
    }
}

/// The `f64` nearest to a fraction with a positive denominator, in lowest terms or not.
pub(super) fn nearest_f64(numerator: &Integer, denominator: &Integer) -> f64 {
    if numerator.is_zero() {
        return 0.0;
    }
    let in_units_of = |exponent: i64| match usize::try_from(exponent) {
        Ok(shift) => (numerator.abs(), denominator << shift),
        Err(_) => (
            numerator.abs() << exponent.unsigned_abs() as usize,
            denominator.clone(),
        ),
    };
    let estimate = numerator.bits() as i64 - denominator.bits() as i64;
    let (top, bottom) = in_units_of(estimate);
    let exponent = estimate - i64::from(top < bottom);
    let ulp = (exponent - 52).max(-1074);
    let (top, bottom) = in_units_of(ulp);
    let floor = &top / &bottom;
    let excess = ((top - &floor * &bottom) << 1).cmp(&bottom);
    let floor = floor.to_i64().expect("the quotient has at most 53 bits");
    let mantissa = floor + i64::from(excess.is_gt() || (excess.is_eq() && floor % 2 == 1));
    // The mantissa's leading bit, and a carry out of it, spill into the exponent field.
    let magnitude = match exponent {
        1024.. => f64::INFINITY,
        _ => f64::from_bits((((ulp + 1074) << 52) + mantissa) as u64),
    };
    if numerator.is_negative() {
        -magnitude
    } else {
        magnitude
    }
}

/// A fraction as the nearest `f64`, and the nearest `f64` to what that leaves.
pub(crate) fn nearest_double(numerator: &Integer, denominator: &Integer) -> [f64; 2] {
    let high = nearest_f64(numerator, denominator);
    let low = Rational::from_f64(high).map_or(0.0, |high| {
        let rest = numerator * high.denominator() - high.numerator() * denominator;
        nearest_f64(&rest, &(denominator * high.denominator()))
    });
    [high, low]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(2016),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_decimal_rounds_as_in_the_standard_library(digits: i64, exponent in -350..320) {
            let text = format!("{digits}e{exponent}");
            prop_assert_eq!(Rational::from_decimal(&text).unwrap().to_f64(), text.parse::<f64>().unwrap());
        }

        #[test]
        fn a_tie_goes_to_the_even_float(bits in 0..f64::MAX.to_bits()) {
            let exact = |bits| Rational::from_f64(f64::from_bits(bits)).unwrap();
            let middle = (exact(bits) + exact(bits + 1)) / Rational::from(2);
            prop_assert_eq!(middle.to_f64().to_bits(), bits + bits % 2);
        }
    }

    #[test]
    fn pi_has_its_known_high_and_low_parts() {
        let pi = Rational::pi(128);
        let parts = nearest_double(pi.numerator(), pi.denominator());
        assert_eq!(parts, [std::f64::consts::PI, 1.224_646_799_147_353_2e-16]);
    }
}
