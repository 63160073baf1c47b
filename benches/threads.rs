//! Large systems from a tolerance: what `Step::parallel` gains, and how a chain's cost grows with its length.

use std::time::{Duration, Instant};

use ffcfe::{Error, Problem, Step, Stepper, ffcfe_method};

ffcfe_method! {
    name = Chain, q = [q[n]], p = [p[n]],
    let d(i) = q[i + 1] - q[i],
    H = sum(i in 0..n, p[i]^2/2) + sum(i in 0..n - 1, d(i)^2/2 + d(i)^4/4),
}

ffcfe_method! {
    name = SineGordon, q = [u[n, n]], p = [v[n, n]],
    H = sum(i in 0..n, sum(j in 0..n, v[i, j]^2/2 + 1 - cos(u[i, j])
        + ((u[(i + 1) % n, j] - u[i, j])^2 + (u[i, (j + 1) % n] - u[i, j])^2)/2)),
}

ffcfe_method! {
    name = Bodies, q = [q[n, 3]], p = [p[n, 3]],
    let r = sqrt(sum(k in 0..3, (q[i, k] - q[j, k])^2)),
    H = sum(i in 0..n, sum(k in 0..3, p[i, k]^2)/2 - sum(j in 0..i, 1/(n*r))),
}

const STEP: Step = Step::adaptive(1e-8);
const BUDGET: Duration = Duration::from_secs(10);
/// Those before the timing begins, and those that are timed.
const STEPS: [u64; 2] = [4, 16];

fn scattered(len: usize, size: f64) -> Vec<f64> {
    Vec::from_iter((1..=len).map(|i| size * ((i * i) as f64).sin()))
}

/// Prints the row of a system that `start` sets going. `before` has the time and the memory of a smaller one.
fn row<P: Problem>(
    name: &str,
    start: impl Fn(Step) -> Result<Stepper<P>, Error>,
    before: Option<[f64; 2]>,
) -> Result<[f64; 2], Error> {
    let mut made = None;
    let memory = allocation_counter::measure(|| made = Some(start(STEP)));
    let mut runs = [made.expect("the closure has run")?, start(STEP.parallel())?];
    runs.iter_mut().try_for_each(|run| run.advance(STEPS[0]))?;
    // They take turns, so that a slow spell of the machine falls on both alike.
    let (mut least, begun) = ([f64::INFINITY; 2], Instant::now());
    while begun.elapsed() < BUDGET {
        for (run, least) in runs.iter_mut().zip(&mut least) {
            *least = least.min(time_of_sweep(run)?);
        }
    }
    let now = [least[0] * 1e3, memory.bytes_max as f64 / 1e6];
    let growth =
        |k: usize| before.map_or(String::new(), |before| format!("{:.1}", now[k] / before[k]));
    println!(
        "| {name} | {:.2} | {} | {:.0} | {} | {:.2} |",
        now[0],
        growth(0),
        now[1],
        growth(1),
        least[0] / least[1]
    );
    Ok(now)
}

/// Over the next steps, with all that they do besides.
fn time_of_sweep<P: Problem>(run: &mut Stepper<P>) -> Result<f64, Error> {
    let (sweeps, begun) = (run.stats().sweeps, Instant::now());
    run.advance(STEPS[1])?;
    Ok(begun.elapsed().as_secs_f64() / (run.stats().sweeps - sweeps) as f64)
}

fn main() -> Result<(), Error> {
    println!("| system | ms per sweep | growth | peak MB | growth | one core / all cores |");
    println!("|---|---|---|---|---|---|");
    let chain = |n: usize| move |step| Chain { n }.stepper(scattered(2 * n, 0.1), step);
    let short = row("chain of 16,384", chain(16_384), None)?;
    row("chain of 163,840", chain(163_840), Some(short))?;
    let grid = |step| SineGordon { n: 256 }.stepper(scattered(2 << 16, 0.5), step);
    row("sine-Gordon on 256²", grid, None)?;
    let bodies = |step| Bodies { n: 1000 }.stepper(scattered(6000, 1.0), step);
    row("1000 bodies", bodies, None).map(drop)
}
