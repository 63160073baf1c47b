//! Raising the working precision until every printed digit is right.
//!
//! A computation is repeated at rising precision until two runs agree to the *target*, an absolute
//! accuracy, or far past the last digit. No computation can prove a value to be exactly 0, or exactly between two decimals, so
//! one within the target of either is taken to be so. The target therefore includes a margin for
//! how small a value can be made by short inputs.

use crate::method::basis::Basis;
use crate::method::error::MethodError;
use crate::method::exact::Exact;
use crate::method::rounded::{check_phase, smallness};
use crate::method::space::Space;
use crate::number::{Integer, Scale};

const MAX_DIGITS: usize = 200;

/// Bits that are known beyond the last printed digit.
const SPARE_BITS: usize = 48;

/// The result of one computation.
#[derive(Default)]
pub(super) struct Run<T> {
    /// What the values stand for.
    pub(super) layout: T,
    pub(super) values: Vec<Integer>,
    /// Whether the interpolants seemed to have a pole.
    pub(super) at_pole: bool,
}

/// Runs `compute` until its values are certain, and gives them to `digits` significant digits.
///
/// `compute` receives the basis at `nu` and the target. `points` are its other inputs.
pub(super) fn settle<T>(
    space: &Space,
    nu: &Exact,
    points: &[&Exact],
    digits: usize,
    compute: impl Fn(&Basis, Scale) -> Run<T>,
) -> Result<(T, Vec<String>), MethodError> {
    if !(1..=MAX_DIGITS).contains(&digits) {
        return Err(MethodError::limit(
            "the number of digits",
            format!("from 1 to {MAX_DIGITS}"),
        ));
    }
    let rough_nu = nu.approximate(64);
    check_phase(space, &rough_nu)?;
    let significant = (10 * digits).div_ceil(3) + SPARE_BITS;
    let heights = nu.height() + points.iter().map(|point| point.height()).sum::<usize>();
    let decay = (space.top_multiple() * rough_nu.abs()).to_f64() as usize;
    let mut target = significant + 64 + 2 * heights + 2 * decay + smallness(space, &rough_nu);

    // A fraction can come within 2^(−2 height) of a pole, whose order is at most r.
    let pole_target = target + 2 * space.r() * nu.height();

    let run = |target: usize, extra: usize| {
        let accuracy = Scale(target + extra);
        let basis = Basis::new(space, &nu.approximate(accuracy.0 + 16), accuracy);
        let mut run = compute(&basis, Scale(target));
        for value in &mut run.values {
            *value = basis.scale.convert(value, Scale(target));
        }
        run
    };
    let mut extra = 16;
    let mut earlier = run(target, extra);
    loop {
        let later = run(target, extra + SPARE_BITS);
        let lacking = |(a, b): (&Integer, &Integer)| {
            let harmless = b.bits().saturating_sub(significant + 64).max(1);
            (a - b).bits().saturating_sub(harmless)
        };
        let lacking = earlier
            .values
            .iter()
            .zip(&later.values)
            .map(lacking)
            .max()
            .unwrap_or(0);
        if lacking > 0 || earlier.at_pole != later.at_pole {
            extra += lacking + SPARE_BITS;
            earlier = run(target, extra);
            continue;
        }
        let shortest = later
            .values
            .iter()
            .map(Integer::bits)
            .filter(|&bits| bits > 0)
            .min();
        if later.at_pole && target < pole_target {
            target = pole_target.min(2 * target);
        } else if let Some(shortest) = shortest.filter(|&bits| bits < significant) {
            target += significant - shortest + SPARE_BITS;
        } else {
            let decimals = later
                .values
                .iter()
                .map(|value| decimal(value, Scale(target), digits));
            return Ok((later.layout, decimals.collect()));
        }
        earlier = run(target, extra);
    }
}

/// A number that is known to a unit of its scale, as a float literal of C, Rust and JSON.
fn decimal(value: &Integer, scale: Scale, digits: usize) -> String {
    if value.is_zero() {
        return "0.0".to_owned();
    }
    // 0.30103 is log₁₀ 2. The estimate is never too high.
    let mut exponent = ((value.bits() as i64 - scale.0 as i64 - 2) * 30103).div_euclid(100_000);
    let mantissa = loop {
        let mantissa = rounded(&value.abs(), scale, digits as i64 - 1 - exponent).to_string();
        if mantissa.len() <= digits {
            break mantissa;
        }
        exponent += 1;
    };
    let sign = if value.is_negative() { "-" } else { "" };
    match exponent {
        -5..0 => format!("{sign}0.{}{mantissa}", "0".repeat((-1 - exponent) as usize)),
        0.. if exponent + 1 < digits as i64 => {
            let (whole, fraction) = mantissa.split_at(exponent as usize + 1);
            format!("{sign}{whole}.{fraction}")
        }
        _ if digits == 1 => format!("{sign}{mantissa}e{exponent}"),
        _ => format!("{sign}{}.{}e{exponent}", &mantissa[..1], &mantissa[1..]),
    }
}

/// The integer nearest to `value` · 10^`shift`; the even one if a unit of `value` could decide it.
fn rounded(value: &Integer, scale: Scale, shift: i64) -> Integer {
    let power = Integer::from(10).pow(shift.unsigned_abs() as u32);
    let nearest = |value: Integer| {
        scale.convert(
            &if shift < 0 {
                value / &power
            } else {
                value * &power
            },
            Scale(0),
        )
    };
    let below = nearest(value - Integer::one());
    let above = nearest(value + Integer::one());
    if below.is_odd() { above } else { below }
}

#[cfg(test)]
mod tests {
    use crate::number::Rational;

    use super::*;

    #[test]
    fn decimals_round_to_even_and_carry_into_the_exponent() {
        let scale = Scale(200);
        for (value, digits, expected) in [
            ("0.125", 2, "0.12"),
            ("0.135", 2, "0.14"),
            ("0.12500000000000000000000000001", 2, "0.13"),
            ("-0.9996", 3, "-1.00"),
            ("99.96", 3, "1.00e2"),
            ("1234.5", 6, "1234.50"),
            ("0.00001234", 2, "0.000012"),
            ("1e-9", 3, "1.00e-9"),
            ("25", 1, "2e1"),
            ("0", 5, "0.0"),
        ] {
            let value = scale.of(&Rational::from_decimal(value).unwrap());
            assert_eq!(decimal(&value, scale, digits), expected);
        }
    }
}
