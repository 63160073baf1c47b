//! How the time and the memory of pair sums and grids grow, and a force beside its closure.

mod support;

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Duration;

use ffcfe::{Error, Hamiltonian, Operator, Step, Stepper, ffcfe_method};

ffcfe_method! {
    name = Bodies, q = [q[n, 3]], p = [p[n, 3]], params = [m[n]],
    let r = sqrt(sum(k in 0..3, (q[i, k] - q[j, k])^2)),
    H = sum(i in 0..n, sum(k in 0..3, p[i, k]^2)/(2*m[i]) - sum(j in 0..i, m[i]*m[j]/r)),
}

ffcfe_method! {
    TF, r = 4, name = SineGordon, q = [u[n, n]], p = [v[n, n]], params = [k],
    H = sum(i in 0..n, sum(j in 0..n, v[i, j]^2/2 + 1 - cos(u[i, j])
        + k*((u[(i + 1) % n, j] - u[i, j])^2 + (u[i, (j + 1) % n] - u[i, j])^2)/2)),
}

ffcfe_method! {
    TF, r = 4, name = Nls, q = [q[n, n]], p = [p[n, n]], operators = [d2],
    H = -(quad(d2, q) + quad(d2, p))/2 + sum(i in 0..n, sum(j in 0..n, (q[i, j]^2 + p[i, j]^2)^2/4)),
}

ffcfe_method! {
    name = Driven, q = [q], p = [p], params = [c],
    H = p^2/2 + q^2/2 + q^4/4, force = [cos(t) - c*p],
}

ffcfe_method!(name = General);

/// Prints a row for each size, with the growth from the first.
fn compare<P: Hamiltonian<Scalar = f64>, const N: usize>(
    title: &str,
    sizes: [usize; N],
    start: impl Fn(usize) -> Result<Stepper<P>, Error>,
) -> Result<(), Error> {
    let mut runs = Vec::new();
    for n in sizes {
        let mut made = None;
        let memory = allocation_counter::measure(|| made = Some(start(n)));
        let run = made.expect("the closure has run")?;
        runs.push((run.energy(), run, memory.bytes_max as f64 / 1e6));
    }
    // The first steps have no guess, and check the formula's range.
    runs.iter_mut().try_for_each(|(_, run, _)| run.advance(2))?;
    let before: Vec<_> = runs.iter().map(|(_, run, _)| run.stats()).collect();
    let mut steps = runs
        .iter_mut()
        .map(|(_, run, _)| || run.step().expect("these steps converge"));
    let mut jobs: [_; N] =
        std::array::from_fn(|_| steps.next().expect("there is one for each size"));
    let times = support::race(
        Duration::from_secs(4),
        jobs.each_mut().map(|job| job as &mut dyn FnMut()),
    );

    let mut first = None;
    for (at, (energy, run, megabytes)) in runs.iter().enumerate() {
        let sweeps = (run.stats().sweeps - before[at].sweeps) as f64
            / (run.stats().steps - before[at].steps) as f64;
        let now = [times[at] * 1e3 / sweeps, *megabytes];
        let first: [f64; 2] = *first.get_or_insert(now);
        println!(
            "| {title} | {} | {sweeps:.0} | {:.2} | {:.1} | {:.2} | {:.1} | {:.0e} |",
            sizes[at],
            now[0],
            now[0] / first[0],
            now[1],
            now[1] / first[1],
            (run.energy() / energy - 1.0).abs()
        );
    }
    Ok(())
}

/// Bodies at rest near the points of a cubic lattice.
fn bodies(n: usize) -> Result<Stepper<Bodies>, Error> {
    let place = |at: usize| {
        (at / 3 / 10_usize.pow(at as u32 % 3) % 10) as f64 + 0.2 * ((at * at) as f64).sin()
    };
    let y0: Vec<f64> = (0..3 * n).map(place).chain(vec![0.0; 3 * n]).collect();
    Bodies { n, m: vec![1.0; n] }.stepper(y0, Step::new(1e-4).omega(1.0))
}

/// Waves that repeat every 64 sites, so that all sizes need the same sweeps.
fn waves(n: usize) -> Vec<f64> {
    let phase = |i: usize| TAU * i as f64 / 64.0;
    (0..2 * n * n)
        .map(|at| phase(at / n + 7 * (at / (n * n))).sin() * phase(2 * at).cos())
        .collect()
}

fn beside_its_closure(name: &str, step: Step) -> Result<(), Error> {
    let field = |t: f64, &[q, p]: &[f64; 2], dy: &mut [f64; 2]| {
        *dy = [p, t.cos() - 0.2 * p - q - q * q * q]
    };
    let formula = || {
        let mut run = Driven { c: 0.2 }.stepper([1.0, 0.0], step)?;
        run.advance_to(500.0).map(|()| run.state()[0])
    };
    let closure = || {
        let mut run = General::stepper(field, [1.0, 0.0], step)?;
        run.advance_to(500.0).map(|()| run.state()[0])
    };
    let gap = (formula()? - closure()?).abs();
    let [ours, theirs] = support::race(
        Duration::from_secs(2),
        [&mut || _ = black_box(formula()), &mut || {
            _ = black_box(closure())
        }],
    );
    println!(
        "| {name} | {:.2} | {:.1} | {gap:.0e} |",
        ours * 1e3,
        theirs / ours
    );
    Ok(())
}

fn main() -> Result<(), Error> {
    println!(
        "| system | n | sweeps per step | ms per sweep | growth | peak MB | growth | energy error |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    compare("n bodies", [100, 1000], bodies)?;
    let step = Step::new(0.25).omega(1.0);
    for (title, k) in [("sine-Gordon on n × n", 1.0), ("the same, stiff", 400.0)] {
        compare(title, [64, 128, 256, 512], |n| {
            SineGordon { n, k }.stepper(waves(n), step)
        })?;
    }
    compare("Schrödinger on n × n", [128], |n| {
        let d2 = Operator::fourier_grid([n, n], |[k, l]| -(k * k + l * l) / 4.0)?;
        Nls { n, d2 }.stepper(waves(n), Step::new(0.05).omega(5.0))
    })?;

    println!(
        "\n| damped, driven Duffing to t = 500 | ms | closure / formula | gap between their ends |"
    );
    println!("|---|---|---|---|");
    beside_its_closure("`Step::new(1.0).omega(1.0)`", Step::new(1.0).omega(1.0))?;
    beside_its_closure("`Step::adaptive(1e-10)`", Step::adaptive(1e-10))
}
