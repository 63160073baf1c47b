//! Our side: one macro call for each problem, with no space. A request without steps is adaptive.
//!
//! An argument multiplies each problem's frequency. At the end, the evaluations of all runs go to
//! standard error.

#[path = "../../protocol.rs"]
mod protocol;
mod steps;
mod systems;

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use ffcfe::{Ensemble, Error, Problem, Stats, Step, Stepper};
use protocol::{Request, Variant};
use systems::*;

static EVALUATIONS: AtomicU64 = AtomicU64::new(0);

fn count(stats: Stats) {
    EVALUATIONS.fetch_add(stats.evaluations, Ordering::Relaxed);
}

fn frequency(nominal: f64) -> f64 {
    static FACTOR: LazyLock<f64> = LazyLock::new(|| {
        let argument = std::env::args().nth(1);
        argument.map_or(1.0, |factor| factor.parse().expect("a number"))
    });
    nominal * *FACTOR
}

fn duffing(k: f64) -> Duffing {
    Duffing {
        w: frequency(5.0),
        k,
    }
}

fn step(request: &Request) -> Step {
    match request.steps {
        0 => Step::adaptive(request.tolerance),
        steps => Step::new(request.end / steps as f64),
    }
}

fn finish<P: Problem<Scalar = f64>>(mut run: Stepper<P>, end: f64) -> Result<Vec<f64>, Error> {
    run.advance_to(end)?;
    count(run.stats());
    Ok(run.state().as_ref().to_vec())
}

/// The time and the state after 10² to 10⁷ steps, four times a decade.
fn history<P: Problem<Scalar = f64>>(mut run: Stepper<P>) -> Result<Vec<f64>, Error> {
    let mut records = Vec::new();
    for quarters in 8..=28 {
        run.advance(10f64.powf(f64::from(quarters) / 4.0) as u64 - run.stats().steps)?;
        records.push(run.time());
        records.extend(run.state().as_ref());
    }
    Ok(records)
}

/// Multiplies the second half of `y` by a `power` of the masses: requests have velocities.
fn scaled(y: &[f64], masses: &[f64], power: i32) -> Vec<f64> {
    let (q, v) = y.split_at(y.len() / 2);
    let mass = |at: usize| masses[at * masses.len() / v.len()];
    let p = v.iter().enumerate().map(|(at, v)| {
        if power > 0 {
            v * mass(at)
        } else {
            v / mass(at)
        }
    });
    q.iter().copied().chain(p).collect()
}

fn variant(problem: &'static str, run: fn(&Request) -> Result<Vec<f64>, Error>) -> Vec<Variant> {
    vec![Variant {
        problem,
        name: "no space".into(),
        run: Box::new(move |request| run(request).ok()),
    }]
}

macro_rules! single {
    ($problem:literal, $system:expr) => {
        single!($problem, $system, [1.0])
    };
    ($problem:literal, $system:expr, $masses:expr) => {
        variant($problem, |request| {
            let run = $system.stepper(scaled(&request.y0, &$masses, 1), step(request))?;
            Ok(scaled(&finish(run, request.end)?, &$masses, -1))
        })
        .into_iter()
        .chain(variant(concat!($problem, "_steps"), |request| {
            let y0 = scaled(&request.y0, &$masses, 1);
            steps::worst_errors(|y, step| $system.stepper(y, step), &y0, request)
        }))
        .collect::<Vec<_>>()
    };
}

/// The state, and then its Jacobian row by row.
macro_rules! jacobian {
    ($problem:literal, $system:expr, $len:literal) => {
        variant($problem, |request| {
            let mut run = $system.stepper(&request.y0[..$len], step(request))?;
            let rows = run.flow_jacobian(request.end)?;
            count(run.stats());
            Ok([run.state().to_vec(), rows.concat()].concat())
        })
    };
}

macro_rules! ensemble {
    ($problem:literal, $system:expr, $len:literal, $advance:ident) => {
        variant($problem, |request| {
            let members = request.y0.chunks($len).map(|y0| ($system, y0));
            let mut ensemble = Ensemble::new(members, step(request))?;
            ensemble.$advance(request.end)?;
            ensemble.stats().flatten().for_each(count);
            let states: Result<Vec<_>, _> = ensemble.states().collect();
            Ok(states?.into_iter().flatten().copied().collect())
        })
    };
}

fn main() {
    const STARS: [f64; 7] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    let all = [
        single!("duffing", duffing(0.07)),
        single!("long_duffing", duffing(0.07)),
        single!("hard_duffing", duffing(1.0)),
        single!("fpu50", Fpu { w: frequency(50.0) }),
        single!(
            "fpu200",
            Fpu {
                w: frequency(200.0)
            }
        ),
        single!(
            "fpu1000",
            Fpu {
                w: frequency(1000.0)
            }
        ),
        single!(
            "fpu10000",
            Fpu {
                w: frequency(10000.0)
            }
        ),
        single!(
            "fpu100000",
            Fpu {
                w: frequency(100000.0)
            }
        ),
        single!("circular", Perturbed { e: 0.001 }),
        single!("henon_heiles", HenonHeiles {}),
        single!("kepler60", Kepler {}),
        single!("kepler99", Kepler {}),
        single!("solar", SolarSystem {}, SOLAR_MASSES),
        single!(
            "solar_sums",
            InSpace::new(2.95912208286e-4, &SOLAR_MASSES),
            SOLAR_MASSES
        ),
        single!("pleiades", Pleiades {}, STARS),
        single!("pleiades_sums", InPlane::new(1.0, &STARS), STARS),
        single!("cluster", InSpace::new(1.0, &[0.01; 100]), [0.01]),
        single!(
            "stiff_chain",
            StiffChain {
                m: 128,
                w: frequency(50.0)
            }
        ),
        single!(
            "stiffer_chain",
            StiffChain {
                m: 128,
                w: frequency(1000.0)
            }
        ),
        single!("uniform_chain", UniformChain { n: 256 }),
        single!("long_chain", UniformChain { n: 16384 }),
        single!("grid", SineGordon { n: 256 }),
        single!("pendulum", DoublePendulum { g: 9.81 }),
        single!("mirror", Mirror {}),
        jacobian!("henon_heiles_jacobian", HenonHeiles {}, 4),
        jacobian!("fpu50_jacobian", Fpu { w: frequency(50.0) }, 8),
        variant("henon_heiles_lyapunov", |request| {
            HenonHeiles {}
                .stepper(&request.y0, step(request))?
                .lyapunov(request.end, 4)
        }),
        variant("chaos_map", |request| {
            let members = request.y0.chunks(4).map(|y0| (HenonHeiles {}, y0));
            let exponents = Ensemble::new(members, step(request))?.lyapunov(request.end)?;
            exponents.into_iter().collect()
        }),
        ensemble!("duffing_ensemble", duffing(0.07), 2, advance_to),
        ensemble!("duffing_threads", duffing(0.07), 2, par_advance_to),
        ensemble!("henon_heiles_ensemble", HenonHeiles {}, 4, advance_to),
        ensemble!("henon_heiles_threads", HenonHeiles {}, 4, par_advance_to),
        ensemble!("kepler_ensemble", Kepler {}, 4, advance_to),
        ensemble!("kepler_threads", Kepler {}, 4, par_advance_to),
        variant("henon_heiles_history", |request| {
            history(HenonHeiles {}.stepper(&request.y0, step(request))?)
        }),
        variant("kepler90_history", |request| {
            history(Kepler {}.stepper(&request.y0, step(request))?)
        }),
    ];
    protocol::serve(&all.into_iter().flatten().collect::<Vec<_>>());
    eprintln!("{}", EVALUATIONS.load(Ordering::Relaxed));
}
