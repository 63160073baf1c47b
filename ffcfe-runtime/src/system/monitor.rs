//! What a formula's monitors show of a step, from their values at eight times.
//!
//! A step *resolves* an exponent or a divisor if that varies by no more than twice its least distance from zero. No
//! pulse and no barrier can then hide between the nodes. Of a switch, the first zero is found.

use super::range::mapped;
use crate::basics::constants::{
    BRANCH_DISTANCE, EXPONENT_WIDTH, MOST_GROWTH, ROUNDINGS_IN_DOUBT, SPREAD,
};
use crate::contract::{Monitor, Monitored};
use crate::number::{Arr, Cpu, ErrorBounded, Four, Len, Narrow, larger};

/// The τ of the samples: the extrema of a Chebyshev polynomial.
pub const SAMPLE_TIMES: [f64; SAMPLES] = [
    0.0,
    0.049_515_566_048_790_43,
    0.188_255_099_070_633_2,
    0.388_739_533_021_842_8,
    0.611_260_466_978_157_2,
    0.811_744_900_929_366_8,
    0.950_484_433_951_209_6,
    1.0,
];
const SAMPLES: usize = 8;

/// The state along a step.
pub struct Samples<'a> {
    pub cpu: Cpu,
    pub times: [Four; 2],
    pub points: [&'a [Four]; 2],
    /// Each component's error, in units of rounding.
    pub error: &'a dyn Fn(usize) -> f64,
}

/// Places are values of τ.
#[derive(Clone, Copy)]
pub struct Findings {
    /// About the longest step that would resolve all exponents and divisors, in units of this one.
    pub resolution: f64,
    /// The first place at which a switch turns back so near zero that it may have crossed it twice.
    pub graze: f64,
    /// The first zero of a switch, and by how much rounding may move that.
    pub kink: f64,
    pub blur: f64,
    /// About the number of distinct zeros.
    pub kinks: u32,
    /// Whether they may enclose a part of f that no node sees.
    pub may_hide: bool,
    /// Whether a switch has a zero just before the step or just after it.
    pub is_near: bool,
}

impl Findings {
    pub const NONE: Self = Self {
        resolution: f64::INFINITY,
        graze: f64::INFINITY,
        kink: f64::INFINITY,
        blur: 0.0,
        kinks: 0,
        may_hide: false,
        is_near: false,
    };

    #[inline]
    pub fn is_resolved(&self) -> bool {
        self.resolution >= 1.0 && self.graze > 1.0
    }

    /// The share of the step within which no pulse, no barrier and no pair of kinks can hide.
    #[inline]
    pub fn resolved_share(&self) -> f64 {
        self.resolution
            .clamp(1.0 / MOST_GROWTH, 1.0)
            .min(self.graze)
    }

    /// Adds those of one formula with `C` constants and `I` inputs, which have these values at the samples.
    #[inline(always)]
    pub fn add<M: Monitored, C: Len, I: Len, V: Narrow>(
        &mut self,
        (c, times): (&[V], [V; 2]),
        inputs: [&[V]; 2],
        input_errors: impl Fn() -> Arr<I, f64>,
    ) {
        let zero = times[0].number(0.0);
        let mut values = [Arr::<M::Monitors, _>::filled(zero); 2];
        for half in 0..2 {
            M::monitors(c, times[half], inputs[half], &mut values[half]);
        }
        let (mut errors, mut unclear, mut crosses) = (None, 0, false);
        for (at, &kind) in M::MONITORS.iter().enumerate() {
            let (early, late) = (values[0][at], values[1][at]);
            let [high, low] = [
                larger(early, late).largest_lane(),
                -larger(-early, -late).largest_lane(),
            ];
            let width = if kind == Monitor::Exponent {
                EXPONENT_WIDTH
            } else {
                0.0
            };
            // Its force shows from afar, so it is enough to notice that a step passes it.
            let most_spread = if kind == Monitor::Coulomb {
                MOST_GROWTH * SPREAD
            } else {
                SPREAD
            };
            let (allowed, spread) = (
                most_spread * (larger(larger(low, -high), 0.0) + width),
                high - low,
            );
            if spread > allowed && spread.is_finite() {
                // Copies, so that the usual way keeps all this in registers.
                let found = match errors {
                    Some(found) => found,
                    None => ErrorBounded::errors_of::<C, I, M::Monitors>(
                        M::monitors,
                        (&mapped::<C, _, _>(c, |c| c.lane(0)), times[1].lane(0)),
                        [
                            &mapped::<I, _, _>(inputs[1], |input| input.lane(0)),
                            &input_errors(),
                        ],
                    ),
                };
                errors = Some(found);
                let rounding = f64::EPSILON * found[at];
                if spread <= ROUNDINGS_IN_DOUBT * rounding {
                    continue;
                }
                unclear += 1;
                if kind == Monitor::Switch {
                    crosses |=
                        self.add_switch(bytemuck::cast([early.lanes(), late.lanes()]), rounding);
                }
            }
            if kind != Monitor::Switch && allowed < self.resolution * spread && spread.is_finite() {
                self.resolution = allowed / spread;
            }
        }
        // One switch may be the argument of another, or two may bound a window.
        self.may_hide |= crosses && unclear > 1;
    }

    /// Adds those of a switch with the values `g` and this `rounding` error. Returns whether it has a zero.
    #[inline(never)]
    fn add_switch(&mut self, g: [f64; SAMPLES], rounding: f64) -> bool {
        let tau = SAMPLE_TIMES;
        // Divided differences: those of the order k begin at each sample that has k after it.
        let mut table = [g; SAMPLES];
        for k in 1..SAMPLES {
            for j in 0..SAMPLES - k {
                table[k][j] = (table[k - 1][j + 1] - table[k - 1][j]) / (tau[j + k] - tau[j]);
            }
        }
        let mut crossings =
            (0..SAMPLES - 1).filter(|&j| g[j].partial_cmp(&0.0) != g[j + 1].partial_cmp(&0.0));
        let first = crossings.next();
        for j in 0..SAMPLES - 2 {
            // The vertex of the parabola through three samples, and what the next order could add to it.
            let (slope, bend, side) = (table[1][j], table[2][j], g[j + 1].signum());
            let vertex = (tau[j] + tau[j + 1] - slope / bend) / 2.0;
            let value = g[j] + (vertex - tau[j]) * (slope + bend * (vertex - tau[j + 1]));
            let cubic = larger(
                table[3][j.max(1) - 1].abs(),
                table[3][j.min(SAMPLES - 4)].abs(),
            );
            let span = tau[j + 2] - tau[j];
            let margin = cubic * span * span * vertex.min(1.0 - vertex).min(span / 4.0);
            let is_one_sided = g[j] * side > 0.0 && g[j + 2] * side > 0.0 && bend * side > 0.0;
            if is_one_sided
                && tau[j] < vertex
                && vertex < tau[j + 2]
                && value * side < margin + rounding
            {
                self.graze = self.graze.min(vertex);
            }
        }
        // The interpolant's value and slope.
        let at = |x: f64| {
            (0..SAMPLES).rfold((0.0, 0.0), |(value, slope), k| {
                (
                    table[k][0] + (x - tau[k]) * value,
                    value + (x - tau[k]) * slope,
                )
            })
        };
        self.is_near |= at(-BRANCH_DISTANCE).0 * g[0] <= 0.0
            || at(1.0 + BRANCH_DISTANCE).0 * g[SAMPLES - 1] <= 0.0;
        let Some(j) = first else { return false };
        let [mut before, mut zero] = [tau[j], tau[j + 1]];
        // Between two samples it may turn back, and enclose a bump with a zero that lies on one of them.
        self.may_hide |= at(before).1 * table[1][j] < 0.0 || at(zero).1 * table[1][j] < 0.0;
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = before.midpoint(zero);
            *if at(middle).0.partial_cmp(&0.0) == g[j].partial_cmp(&0.0) {
                &mut before
            } else {
                &mut zero
            } = middle;
        }
        let blur = rounding / table[1][j].abs();
        self.kinks += u32::from((zero - self.kink).abs() > ROUNDINGS_IN_DOUBT * blur);
        self.may_hide |= crossings.next().is_some();
        if zero < self.kink {
            (self.kink, self.blur) = (zero, blur);
        }
        true
    }
}

/// Whether f jumps where a ramp in H begins, if their powers stand at these `slots` of the `constants`.
pub fn has_jump(slots: &[usize], constants: &[f64]) -> bool {
    slots.iter().any(|&at| constants[at] <= 1.0)
}
