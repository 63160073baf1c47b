//! `Step::parallel`, on systems that are large enough to be divided.

use std::f64::consts::TAU;

use ffcfe::{Error, Hamiltonian, Step, Stepper};

use rayon::prelude::*;

use super::chains::Chain;
use super::grids::SineGordon;
use super::pairs::Cluster;
use crate::fixtures::*;

const ADAPTIVE: Step = Step::adaptive(1e-9);

fn uneven(len: usize, size: f64) -> Vec<f64> {
    Vec::from_iter((1..=len).map(|i| size * ((i * i % 1009) as f64).sin()))
}

/// The state at `end`, which is the same on any threads, and near that of a run on one.
#[track_caller]
fn divided<P: Hamiltonian<Scalar = f64>>(
    start: impl Fn(Step) -> Result<Stepper<P>, Error> + Sync,
    step: Step,
    end: f64,
) -> Vec<f64> {
    let run = |step| {
        let mut run = start(step).unwrap();
        let energy = run.energy();
        run.advance_to(end).unwrap();
        assert_close(&[run.energy() / energy], &[1.0], 1e-13);
        (run.state().as_ref().to_vec(), run.stats())
    };
    let found = run(step.parallel());
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        assert!(pool.build().unwrap().install(|| run(step.parallel())) == found);
    }
    assert_close(&found.0, &run(step).0, 1e-11);
    found.0
}

#[test]
fn a_wave_runs_round_a_long_ring() {
    let (n, end) = (33_001, 1.5);
    let number = TAU * 5000.0 / n as f64;
    let omega = 2.0 * (number / 2.0).sin();
    let wave = |t: f64| {
        let phases = (0..n).map(move |i| TAU * (5000 * i % n) as f64 / n as f64 - omega * t);
        let momenta = phases.clone().map(|phase| omega * phase.sin());
        Vec::from_iter(phases.map(f64::cos).chain(momenta))
    };
    let start = |step| {
        Ring {
            n,
            k: 1.0,
            beta: 0.0,
        }
        .stepper(wave(0.0), step)
    };
    assert_close(&divided(start, ADAPTIVE, end), &wave(end), 1e-8);

    // The pool's own threads ask for states, and wait for each other.
    let mut run = start(ADAPTIVE.parallel()).unwrap();
    let (_, sampled) = run.sample([end]).next().unwrap().unwrap();
    assert_close(&sampled, &wave(end), 1e-8);
    (0..16).into_par_iter().for_each(|k| {
        let t = end + (run.time() - end) * f64::from(k) / 16.0;
        assert_close(&run.state_at(t).unwrap(), &wave(t), 1e-8);
    });
}

#[test]
fn chains_and_grids_are_divided_anywhere_within_their_runs() {
    let n = 16_389;
    let m = Vec::from_iter(uneven(n, 0.5).iter().map(|m| 1.0 + m));
    divided(
        |step| Chain { n, m: m.clone() }.stepper(uneven(2 * n, 0.3), step),
        ADAPTIVE,
        0.5,
    );
    for [n, m] in [[131, 127], [5501, 3]] {
        let start = |step| SineGordon { n, m, k: 0.5 }.stepper(uneven(2 * n * m, 0.5), step);
        divided(start, ADAPTIVE, 0.5);
    }
}

#[test]
fn a_sum_over_pairs_is_divided_with_any_step() {
    let n = 17 * 17;
    let places = (0..n).flat_map(|i| [i / 17, i % 17].map(|k| 1.15 * k as f64));
    let y0 = Vec::from_iter(places.chain(uneven(2 * n, 0.1)));
    let start = |step| Cluster { n, m: vec![1.0; n] }.stepper(y0.clone(), step);
    let fixed = divided(start, Step::new(0.005).omega(1.0), 0.02);
    assert_close(&divided(start, ADAPTIVE, 0.02), &fixed, 1e-8);
}
