//! An FPU chain from 100 to 100,000 masses: time per step, memory, and the energy after 1000 steps.

mod support;

use std::time::Duration;

use ffcfe::{Error, Step, Stepper, ffcfe_method};

ffcfe_method! {
    TF, r = 4, name = Chain,
    q = [q[n]], p = [p[n]],
    let d(i) = q[i + 1] - q[i],
    H = sum(i in 0..n, p[i]^2/2) + sum(i in 0..n - 1, d(i)^2/2 + d(i)^4/4),
}

const SIZES: [usize; 4] = [100, 1_000, 10_000, 100_000];
const STACK: usize = 2 << 20;

struct Sample {
    run: Stepper<Chain>,
    n: usize,
    bytes: u64,
    energy_error: f64,
}

impl Sample {
    fn new(n: usize) -> Result<Self, Error> {
        // Every mode is excited, and each stretch of 100 masses alike, so all sizes need the same sweeps.
        let mut y0: Vec<f64> = (0..2 * n)
            .map(|i| 0.1 * ((i % 100 + i / n).pow(2) as f64).sin())
            .collect();
        // A chain that moved as a whole would lose digits of its stretches, the more the longer it is timed.
        let drift = y0[n..].iter().sum::<f64>() / n as f64;
        y0[n..].iter_mut().for_each(|p| *p -= drift);
        let mut made = None;
        let memory = allocation_counter::measure(|| {
            made = Some(Chain { n }.stepper(&y0, Step::new(0.5).omega(2.0)))
        });
        let mut run = made.expect("the closure has run")?;
        let energy = run.energy();
        run.advance(1000)?;
        Ok(Self {
            n,
            bytes: memory.bytes_max,
            energy_error: (run.energy() / energy - 1.0).abs(),
            run,
        })
    }

    /// The same number of masses moved, whatever the size.
    fn steps(&self) -> u64 {
        (300_000 / self.n) as u64
    }
}

fn measure() -> Result<(), Error> {
    let mut samples = [
        Sample::new(SIZES[0])?,
        Sample::new(SIZES[1])?,
        Sample::new(SIZES[2])?,
        Sample::new(SIZES[3])?,
    ];
    let mut jobs = samples.each_mut().map(|sample| {
        || {
            sample
                .run
                .advance(sample.steps())
                .expect("these steps converge")
        }
    });
    let times = support::race(
        Duration::from_secs(10),
        jobs.each_mut().map(|job| job as &mut dyn FnMut()),
    );

    println!(
        "| masses | µs per step | growth | sweeps per step | peak memory, kB | growth | energy error |"
    );
    println!("|---|---|---|---|---|---|---|");
    let mut previous: Option<[f64; 2]> = None;
    for (sample, seconds) in samples.iter().zip(times) {
        let now = [
            seconds * 1e6 / sample.steps() as f64,
            sample.bytes as f64 / 1e3,
        ];
        let growth = |k: usize| {
            previous.map_or(String::new(), |previous| {
                format!("{:.1}", now[k] / previous[k])
            })
        };
        let sweeps = sample.run.stats().sweeps as f64 / sample.run.stats().steps as f64;
        println!(
            "| {} | {:.0} | {} | {sweeps:.1} | {:.0} | {} | {:.0e} |",
            sample.n,
            now[0],
            growth(0),
            now[1],
            growth(1),
            sample.energy_error
        );
        previous = Some(now);
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let thread = std::thread::Builder::new()
        .stack_size(STACK)
        .spawn(measure)
        .expect("a thread can be started");
    thread.join().expect("the benchmark does not panic")
}
