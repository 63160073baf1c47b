//! Whatever the functions, the step and the restarts: no zero is missed, doubled or misplaced.
//!
//! The state is q = sin φ, p = cos φ, where φ grows as t does. A bounce turns φ into π − φ.

use std::f64::consts::{PI, TAU};

use ffcfe::Crossing::{Any, Falling, Rising};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::*;

const SPAN: f64 = 25.0;
/// Zeros closer than this are ties.
const TIE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Plain,
    Cube,
    Sign,
    Flat,
    Steep,
}

/// A function of sin θ − `level`, where θ is φ or, with a `rate`, that times t.
#[derive(Clone, Copy, Debug)]
struct Watched {
    rate: Option<f64>,
    level: f64,
    shape: Shape,
    crossing: Crossing,
}

impl Watched {
    fn value(self, t: f64, y: &[f64]) -> f64 {
        let x = self.rate.map_or(y[0], |rate| (rate * t).sin()) - self.level;
        match self.shape {
            Shape::Plain => x,
            Shape::Cube => 1e-30 * x.powi(3),
            Shape::Sign => x.signum(),
            Shape::Flat => x.max(0.0),
            Shape::Steep => 1e9 * x.cbrt(),
        }
    }

    /// The wait for its next zero, in a run whose direction is `sign`.
    fn wait(self, t: f64, phase: f64, sign: f64) -> f64 {
        let (angle, rate) = self.rate.map_or((phase, 1.0), |rate| (rate * t, rate));
        let zeros = [
            (self.level.asin(), sign > 0.0),
            (PI - self.level.asin(), sign < 0.0),
        ];
        let counts = |rises| {
            self.crossing != if rises { Falling } else { Rising }
                && !(rises && self.shape == Shape::Flat)
        };
        let waits = zeros.into_iter().filter(|&(_, rises)| counts(rises));
        waits
            .map(|(zero, _)| ((sign * (zero - angle) - TIE).rem_euclid(TAU) + TIE) / rate)
            .fold(f64::INFINITY, f64::min)
    }
}

/// What is done between two calls.
#[derive(Clone, Copy, Debug)]
enum Restart {
    None,
    /// The next call ends so soon, or just at the next zero.
    Limit(f64),
    LimitOnZero,
    Checkpoint,
    SameState,
    Bounce,
}

fn watched() -> impl Strategy<Value = Watched> {
    // Few round levels, so that there are ties, and zeros at the start.
    let level = prop_oneof![select(&[0.0, 0.5][..]), -0.9..0.9];
    let shape = select(
        &[
            Shape::Plain,
            Shape::Plain,
            Shape::Cube,
            Shape::Sign,
            Shape::Flat,
            Shape::Steep,
        ][..],
    );
    let rate =
        prop_oneof![4 => Just(None), 1 => Just(Some(1.0)), 1 => (0.1..20.0_f64).prop_map(Some)];
    (rate, level, shape, select(&[Any, Any, Rising, Falling][..])).prop_map(
        |(rate, level, shape, crossing)| {
            // Samples cannot tell how fast a function varies between its jumps.
            let is_blind = [Shape::Sign, Shape::Flat].contains(&shape);
            Watched {
                rate: rate.map(|rate| if is_blind { rate.min(1.0) } else { rate }),
                level,
                shape,
                crossing,
            }
        },
    )
}

fn restart() -> impl Strategy<Value = Restart> {
    let others = [
        Restart::None,
        Restart::LimitOnZero,
        Restart::Checkpoint,
        Restart::SameState,
        Restart::Bounce,
    ];
    prop_oneof![5 => select(others.to_vec()), 1 => (0.0..2.0).prop_map(Restart::Limit)]
}

/// The size of a fixed step, or none.
fn size() -> impl Strategy<Value = Option<f64>> {
    prop_oneof![2 => Just(None), 1 => select(&[PI / 6.0, PI / 2.0, 0.25][..]).prop_map(Some), 3 => (0.02..5.0).prop_map(Some)]
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(2016), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_zero_is_found_once_in_its_place(
        functions in prop::array::uniform3(watched()),
        (h, sign) in (size(), select(&[1.0, -1.0][..])),
        kernel in select(&[Kernel::Unrolled, Kernel::Lattice, Kernel::Array, Kernel::Slice][..]),
        calls in prop::collection::vec((restart(), prop::bool::weighted(0.7)), 1..12),
    ) {
        let step = h.map_or(Step::adaptive(1e-13), |h| unit_omega(sign * h));
        let start = || Well::HARMONIC.start(kernel, [0.0, 1.0], step);
        let g = |t, y: &[f64]| functions.map(|each| each.value(t, y));
        let (mut run, mut now, mut phase) = (start(), 0.0_f64, 0.0);
        let mut ties: Vec<usize> = Vec::new();
        for &(restart, lands) in calls.iter().cycle().take(12) {
            let waits = functions.map(|each| each.wait(now, phase, sign));
            let wait = if ties.is_empty() { waits.into_iter().fold(f64::INFINITY, f64::min) } else { 0.0 };
            let reach = match restart {
                Restart::Limit(reach) => reach + 0.001,
                Restart::LimitOnZero if wait > 0.0 => wait.min(SPAN),
                _ => SPAN,
            };
            let t_max = now + sign * reach;
            let mut found = run.event_of(&g, functions.map(|each| each.crossing), t_max, lands)?;
            if found.is_none() && reach == wait {
                // The run's own error may put the zero just beyond.
                found = run.event_of(&g, functions.map(|each| each.crossing), t_max + sign, lands)?;
            }
            (now, phase) = (now + sign * wait.min(reach), phase + sign * wait.min(reach));
            let Some((index, (t, y))) = found else {
                prop_assert!(reach < wait, "missed a zero at {now}");
                continue;
            };
            if ties.is_empty() {
                ties = (0..3).filter(|&index| waits[index] < wait + TIE && wait <= reach).collect();
            }
            prop_assert!(ties.contains(&index), "{index} at {t}, and not {ties:?} at {now}");
            ties.retain(|&other| other != index);
            prop_assert!(distance(&[t, y[0], y[1]], &[now, phase.sin(), phase.cos()]) < 1e-10, "{index} at {t}, and not at {now}");
            match restart {
                Restart::Checkpoint => {
                    let checkpoint = run.checkpoint();
                    run = start();
                    run.restore(&checkpoint)?;
                }
                Restart::SameState if lands => run.set_state(&y)?,
                // A tie that the run's error has put just ahead is rightly lost in a bounce.
                Restart::Bounce if lands && ties.is_empty() => {
                    run.set_state(&[y[0], -y[1]])?;
                    phase = PI - phase;
                }
                _ => {}
            }
        }
    }
}
