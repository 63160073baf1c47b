//! Whole runs that are drawn from families of awkward problems, against an independent solver.
//!
//! The environment variable `FFCFE_DRAWS` sets their number.

use std::f64::consts::TAU;

use ffcfe::Step;

use crate::problem::*;

/// The error at the end may be this many tolerances, since those of the steps add up.
const GROWTH: f64 = 30.0;
/// What the independent solver leaves, and rounding.
const TRUTH: f64 = 3e-12;
/// Draws of rare kinds: noise from the projection, kinks that hide in a closure, and noise that looks smooth.
const RARE: [u64; 6] = [12721, 11421, 11638, 17638, 16861, 27709];

/// The SplitMix64 generator.
struct Random(u64);

impl Random {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// With a decimal exponent between these.
    fn size(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    /// 0 half of the time.
    fn zero_or(&mut self, low: f64, high: f64) -> f64 {
        self.below(2) as f64 * self.between(low, high)
    }

    /// A state of one particle, often with zeros.
    fn state(&mut self) -> [f64; 2] {
        [self.zero_or(-1.0, 1.0), self.zero_or(-1.0, 1.0)]
    }
}

struct Draw {
    family: &'static str,
    problem: Problem,
    /// The size below which its state need not be held to itself, as that of a force's terms.
    least: f64,
    /// By how much it magnifies an error.
    gain: f64,
    /// The relative error that the rounding of t may leave in it.
    blur: f64,
    units: Units,
    tolerance: f64,
}

fn draw(seed: u64) -> Draw {
    let mut generator = Random(seed);
    let random = &mut generator;
    let (mut least, mut gain, mut start, mut may_be_closure) = (1e-3, 1.0, 0.0, true);
    let mut blur = 0.0;
    let duration = random.between(3.0, 20.0);
    let (family, problem) = match seed % 16 {
        0 => {
            let size = random.size(-14.0, -1.0);
            least = size * 1e-3;
            (
                "near rest",
                morse()
                    .from(&random.state().map(|y| y * size))
                    .lasting(duration),
            )
        }
        1 => {
            let (shift, size) = (TAU * random.below(4) as f64, random.size(-16.0, -1.0));
            let [x, v] = random.state();
            let well = if shift == 0.0 {
                wells(1.0, 0.0, 0.0)
            } else {
                wells(0.0, 1.0, shift)
            };
            least = 1e-2 * (1.0 + shift);
            (
                "at an equilibrium",
                well.from(&[shift + size * x, size * v]).lasting(duration),
            )
        }
        2 => {
            (least, gain) = (1e-3, 10.0);
            (
                "cancelling forces",
                planets(random.size(-6.0, -2.0)).lasting(duration / 2.0),
            )
        }
        3 => {
            let y0 = [
                random.between(0.5, 2.0),
                0.0,
                0.0,
                random.zero_or(0.0, 1.0) * random.size(-6.0, -1.0),
            ];
            gain = 10.0;
            ("through a cusp", halo().from(&y0).lasting(duration))
        }
        4 => (
            "square wave",
            square_wave(random.between(0.1, TAU))
                .from(&random.state())
                .lasting(duration),
        ),
        5 => {
            let (k, on) = (
                random.zero_or(0.1, 4.0),
                random.between(0.1, 0.9) * duration,
            );
            let problem = switched(
                k,
                on,
                random.zero_or(-1.0, 1.0),
                random.zero_or(-1.0, 1.0) * random.size(-6.0, 0.0),
            );
            (
                "switched on",
                problem.from(&random.state()).lasting(duration),
            )
        }
        6 => {
            let stiffness = [
                random.zero_or(0.0, 0.3),
                random.zero_or(0.0, 10.0),
                random.zero_or(0.0, 10.0),
            ];
            let problem = kinked(
                random.zero_or(-1.0, 1.0),
                stiffness,
                random.between(2.0, 4.0),
            );
            gain = 10.0;
            (
                "kinks",
                problem
                    .from(&[random.between(1.5, 2.0), random.zero_or(-1.0, 1.0)])
                    .lasting(duration),
            )
        }
        7 => {
            let (k, width) = (random.zero_or(0.1, 2.0), random.size(-4.0, 0.0));
            let at = if k == 0.0 {
                width * random.size(1.0, 5.0)
            } else {
                duration / 2.0
            };
            let problem = match random.below(PULSES + 1) {
                PULSES => laser(
                    50.0 * k,
                    0.1 / width,
                    [at, width, random.zero_or(0.0, 1.0) / width],
                ),
                shape => pulse(shape, k, at, width),
            };
            (may_be_closure, least, blur) = (false, 0.1, f64::EPSILON * at / width);
            ("pulses", problem.from(&random.state()).lasting(2.0 * at))
        }
        8 => {
            let (k, width) = (random.zero_or(0.1, 0.5), random.size(-5.0, -1.0));
            let distance = if k == 0.0 {
                width * random.size(1.0, 7.0)
            } else {
                1.0
            };
            // It comes back, or passes well above.
            let speed = [random.between(0.3, 0.9), random.between(1.6, 2.0)][random.below(2)];
            let problem = barrier(random.below(BARRIERS + usize::from(k == 0.0)), k, width);
            (may_be_closure, gain) = (false, 10.0);
            (
                "barriers",
                problem
                    .from(&[-distance, speed])
                    .lasting(2.5 * distance / speed),
            )
        }
        9 => (
            "decay",
            damped(random.size(-1.0, 1.0))
                .from(&random.state())
                .lasting(10.0 * duration),
        ),
        10 => {
            let (n, size) = (4 + random.below(30), random.size(-8.0, 0.0));
            (least, may_be_closure) = (1e-2 + size, false);
            (
                "kicked Toda ring",
                toda(n).kicked(random.below(2 * n), size).lasting(duration),
            )
        }
        11 => {
            let n = 4 + random.below(30);
            (least, gain) = (1.0, 3.0);
            (
                "kicked chain",
                chain(n, random.zero_or(0.1, 2.0))
                    .kicked(random.below(2 * n), 1.0)
                    .lasting(duration / 2.0),
            )
        }
        12 => {
            let n = 3 + random.below(12);
            least = 1.0;
            (
                "kicked granules",
                granules(n)
                    .kicked(n, random.size(-1.0, 0.5))
                    .lasting(duration / 2.0),
            )
        }
        13 => {
            start = random.size(2.0, 9.0);
            let problem = [
                driven(random.between(1.5, 4.0)),
                square_wave(1.0),
                switched(1.0, 2.0, 1.0, 0.0),
            ];
            least = start * 1e-3;
            (
                "late starts",
                problem[random.below(3)]
                    .clone()
                    .from(&random.state())
                    .lasting(duration),
            )
        }
        14 => (
            "roots",
            root(random.zero_or(0.1, 2.0))
                .from(&random.state())
                .lasting(duration),
        ),
        _ => {
            let w = random.between(30.0, 60.0);
            (gain, least) = (30.0, 1.0);
            (
                "shaken pendulum",
                kapitza(w, 3.0 * w)
                    .from(&[random.between(2.9, 3.1), 0.0])
                    .lasting(duration),
            )
        }
    };
    let is_closure = may_be_closure && random.below(4) == 0;
    let mut units = Units::ONE;
    if random.below(2) == 0 {
        (units.a, units.b, units.c) = (
            random.size(-20.0, 20.0),
            random.size(-20.0, 20.0),
            random.size(-15.0, 15.0),
        );
    }
    units.t0 = start * units.c;
    Draw {
        family,
        problem: if is_closure {
            problem.into_closure()
        } else {
            problem
        },
        least,
        gain,
        blur,
        units,
        tolerance: random.size(-13.0, -4.0),
    }
}

/// The largest gap between two states, relative to what is `allowed` beside the largest of the `sizes` in its half.
fn distance(a: &[f64], b: &[f64], sizes: &[f64], allowed: impl Fn(f64) -> f64) -> f64 {
    let half = sizes.len() / 2;
    let size = |at: usize| {
        sizes[at / half * half..][..half]
            .iter()
            .fold(0.0, |a: f64, b| a.max(*b))
    };
    (0..a.len())
        .map(|at| (a[at] - b[at]).abs() / allowed(size(at)))
        .max_by(f64::total_cmp)
        .unwrap()
}

#[test]
fn no_run_stalls_fails_or_errs_and_a_finer_one_shows_its_error() {
    let draws = std::env::var("FFCFE_DRAWS").map_or(800, |draws| draws.parse().unwrap());
    let (mut faults, mut checked, mut understated) = (Vec::new(), 0, 0);
    for seed in (0..draws).chain(RARE) {
        let Draw {
            family,
            problem,
            least,
            gain,
            blur,
            units,
            tolerance,
        } = draw(seed);
        let [truth, sizes] = problem.truth(least);
        let unknown = |size: f64| (gain * TRUTH + blur) * (size + least);
        let [run, finer] = [tolerance, (tolerance * 1e-4).max(1e-15)]
            .map(|tolerance| problem.run(units, Step::adaptive(tolerance).max_steps(20_000)));
        let (Ok(end), Ok(finer_end), ..=5000) = (&run.end, &finer.end, run.attempts) else {
            faults.push(format!(
                "{seed}, {family}, {tolerance:.0e}: {} {} {:?} {:?}",
                run.attempts,
                finer.attempts,
                run.end.err(),
                finer.end.err()
            ));
            continue;
        };
        let share = distance(end, &truth, &sizes, |size| {
            GROWTH * gain * tolerance * size + unknown(size)
        });
        if share > 1.0 || share.is_nan() {
            faults.push(format!(
                "{seed}, {family}: {share:.1e} times too far off at {tolerance:.1e}, {} attempts",
                run.attempts
            ));
        }
        let error = distance(end, &truth, &sizes, unknown);
        if error > 10.0 {
            checked += 1;
            understated += u32::from(error > 2.0 * distance(end, finer_end, &sizes, unknown));
        }
    }
    println!("The finer run understated {understated} of {checked} errors by more than 2.");
    assert!(
        faults.is_empty(),
        "{} faults:\n{}",
        faults.len(),
        faults[..faults.len().min(40)].join("\n")
    );
    assert!(checked > draws as u32 / 20 && 20 * understated <= checked);
}
