//! Axes that fit their data, with round ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

#[derive(Clone)]
pub struct Axis {
    range: Range<f64>,
    is_logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// From 0 to `end`.
    pub fn linear(end: f64) -> Self {
        let ticks = (0..=5).map(|i| end * f64::from(i) / 5.0);
        Self {
            range: 0.0..end,
            is_logarithmic: false,
            ticks: ticks.map(|tick| (tick, tick.to_string())).collect(),
        }
    }

    /// Logarithmic, between the powers of ten that enclose `values`.
    pub fn decades(values: &[f64]) -> Self {
        let Range { start, end } = extent(values);
        let low = start.log10().floor() as i32;
        let high = (end.log10().ceil() as i32).max(low + 1);
        let stride = if high - low > 9 { 2 } else { 1 };
        let exponents = (low..=high).filter(|exponent| exponent % stride == 0);
        Self {
            range: 10_f64.powi(low)..10_f64.powi(high),
            is_logarithmic: true,
            ticks: exponents
                .map(|n| (10_f64.powi(n), format!("10{}", superscript(n))))
                .collect(),
        }
    }

    /// Logarithmic, for step sizes that are halved again and again.
    pub fn halvings(values: &[f64]) -> Self {
        let Range { start, end } = extent(values);
        let sizes = std::iter::successors(Some(end), |h| Some(h / 2.0)).take_while(|&h| h >= start);
        let label = |h: f64| {
            if h < 1.0 {
                format!("1/{:.0}", 1.0 / h)
            } else {
                h.to_string()
            }
        };
        Self {
            range: start / 1.25..end * 1.25,
            is_logarithmic: true,
            ticks: sizes.map(|h| (h, label(h))).collect(),
        }
    }
}

/// From the least to the greatest value. If every run has failed there are none.
fn extent(values: &[f64]) -> Range<f64> {
    let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().reduce(pick).unwrap_or(1.0);
    extreme(f64::min)..extreme(f64::max)
}

pub fn superscript(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |symbol: char| {
        symbol
            .to_digit(10)
            .map_or('⁻', |digit| DIGITS[digit as usize])
    };
    exponent.to_string().chars().map(raise).collect()
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (first, last): (i32, i32)) -> i32 {
        let [value, start, end] = [value, self.range.start, self.range.end]
            .map(|x| if self.is_logarithmic { x.ln() } else { x });
        first + ((value - start) / (end - start) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let count = if hint.weight().allow_light_points() {
            0
        } else {
            self.ticks.len()
        };
        self.ticks[..count].iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == *value);
        tick.map(|tick| tick.1.clone()).unwrap_or_default()
    }
}
