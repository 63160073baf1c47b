//! The specialised stepper beside the closure form, and beside coefficients built at run time:
//! set-up, time per step, and the error of the coefficients.

mod support;

use std::hint::black_box;
use std::time::Duration;

use ffcfe::__private::{Method, compiled_tables};
use ffcfe::{Error, Problem, RuntimeMethod, Space, Step, Stepper, ffcfe_method};
use ffcfe_codegen::{Family, Tables};

const STEPS: u32 = 500;
const BUDGET: Duration = Duration::from_millis(700);

/// The paper's problems, both at ν = 1.
const DUFFING: ([f64; 2], Step) = ([0.0, 5.0], Step::new(0.2).omega(5.0));
const FPU: ([f64; 8], Step) = (
    [1.0, 0.0, 0.02, 0.0, 1.0, 0.0, 1.0, 0.0],
    Step::new(0.02).omega(50.0),
);

const NUS: [f64; 7] = [1e-9, 0.01, 0.5, 2.0, 5.0, 10.0, 16.0];

fn duffing(_: f64, &[q, p]: &[f64; 2], dy: &mut [f64; 2]) {
    *dy = [p, (0.0098 * q * q - 25.0049) * q];
}

fn fpu(_: f64, &[x1, x2, z1, z2, u1, u2, v1, v2]: &[f64; 8], dy: &mut [f64; 8]) {
    let [a, b, c] = [x1 - z1, x2 - z2 - x1 - z1, x2 + z2].map(|d| d * d * d);
    *dy = [
        u1,
        u2,
        v1,
        v2,
        b - a,
        -b - c,
        a + b - 2500.0 * z1,
        b - c - 2500.0 * z2,
    ];
}

macro_rules! compare {
    ($r:literal) => {{
        ffcfe_method!(TF, r = $r, name = General);
        ffcfe_method! {
            TF, r = $r, name = Duffing, q = [q], p = [p], params = [w, k],
            H = p^2/2 + (w^2 + k^2)*q^2/2 - k^2*q^4/2,
        }
        ffcfe_method! {
            TF, r = $r, name = Fpu, q = [x1, x2, z1, z2], p = [u1, u2, v1, v2], params = [w],
            H = (u1^2 + u2^2 + v1^2 + v2^2)/2 + w^2*(z1^2 + z2^2)/2
              + ((x1 - z1)^4 + (x2 - z2 - x1 - z1)^4 + (x2 + z2)^4)/4,
        }
        let built = RuntimeMethod::new(Space::tf($r)?);
        let (y0, step) = DUFFING;
        row(
            concat!("Duffing | ", $r),
            || Duffing { w: 5.0, k: 0.07 }.stepper(y0, black_box(step)),
            || General::stepper(duffing, y0, black_box(step)),
            || built.stepper(duffing, y0, black_box(step)),
        )?;
        let (y0, step) = FPU;
        row(
            concat!("FPU | ", $r),
            || Fpu { w: 50.0 }.stepper(y0, black_box(step)),
            || General::stepper(fpu, y0, black_box(step)),
            || built.stepper(fpu, y0, black_box(step)),
        )?;
        let longest = Step::new(16.0 / 50.0).omega(50.0);
        let [slowest] = support::race(
            BUDGET,
            [&mut || _ = black_box(&Fpu { w: 50.0 }.stepper(y0, black_box(longest)))],
        );
        (slowest, coefficient_errors::<General>($r, &built)?)
    }};
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("TF at ν = 1. Each cell: specialised / closure / built at run time.\n");
    println!("| problem | r | set-up, µs | ns per step | times as long as specialised |");
    println!("|---|---|---|---|---|");
    let results = [
        (2, compare!(2)),
        (3, compare!(3)),
        (4, compare!(4)),
        (8, compare!(8)),
    ];

    println!("\nSet-up of the specialised FPU stepper at ν = 16:");
    for (r, (seconds, _)) in &results {
        println!("r = {r}: {:.1} µs", seconds * 1e6);
    }

    println!(
        "\nLargest error of A(τ, σ), relative to its largest value: macro / built at run time.\n"
    );
    println!("| r |{}", NUS.map(|nu| format!(" ν = {nu:?} |")).concat());
    println!("|---|{}", "---|".repeat(NUS.len()));
    for (r, (_, errors)) in &results {
        println!("| {r} | {} |", errors.join(" | "));
    }
    Ok(())
}

fn row<A: Problem<Scalar = f64>, B: Problem<Scalar = f64>, C: Problem<Scalar = f64>>(
    label: &str,
    specialised: impl Fn() -> Result<Stepper<A>, Error>,
    closure: impl Fn() -> Result<Stepper<B>, Error>,
    built: impl Fn() -> Result<Stepper<C>, Error>,
) -> Result<(), Error> {
    let (mut a, mut b, mut c) = (specialised()?, closure()?, built()?);
    let ends = [advance(&mut a), advance(&mut b), advance(&mut c)];
    assert!(
        ends.iter().all(|end| (end - ends[0]).abs() < 1e-10),
        "the three must take the same steps"
    );

    let set_up = support::race(
        BUDGET,
        [
            &mut || _ = black_box(&specialised()),
            &mut || _ = black_box(&closure()),
            &mut || _ = black_box(&built()),
        ],
    );
    let steps = support::race(
        BUDGET,
        [
            &mut || _ = advance(&mut a),
            &mut || _ = advance(&mut b),
            &mut || _ = advance(&mut c),
        ],
    );
    let cell = |values: [f64; 3], unit: f64, digits: usize| {
        values
            .map(|value| format!("{:.digits$}", value / unit))
            .join(" / ")
    };
    println!(
        "| {label} | {} | {} | {} |",
        cell(set_up, 1e-6, 1),
        cell(steps, 1e-9 * f64::from(STEPS), 0),
        cell(steps, steps[0], 1)
    );
    Ok(())
}

fn advance<P: Problem<Scalar = f64>>(run: &mut Stepper<P>) -> f64 {
    run.advance(STEPS.into()).expect("these steps converge");
    black_box(run.state().as_ref()[0])
}

/// Against arbitrary precision, at eleven τ and at the macro's own nodes σ.
fn coefficient_errors<M: Method>(
    r: usize,
    built: &RuntimeMethod,
) -> Result<Vec<String>, Box<dyn std::error::Error>> {
    let space = ffcfe_codegen::Space::new(Family::Tf, r)?;
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut cells = Vec::new();
    for nu in NUS {
        let exact = Tables::new(&space, nu)?;
        let kernel = built.kernel(nu)?;
        let (_, pairs, shape) = compiled_tables::<M>(Step::new(1.0).omega(nu))?;
        let (mut largest, mut compiled, mut at_run_time) = (0.0_f64, 0.0_f64, 0.0_f64);
        for pair in pairs {
            let sigma = 0.5 + pair.offset;
            let phi = pair.test.map(|test| test / pair.weight);
            for tau in (0..=10).map(|k| f64::from(k) / 10.0) {
                let psi: Vec<f64> = exact
                    .chi(tau)?
                    .iter()
                    .zip(exact.end())
                    .map(|(chi, end)| chi + end / 2.0)
                    .collect();
                let truth = dot(&psi, &exact.phi(sigma)?);
                largest = largest.max(truth.abs());
                compiled = compiled.max((dot(&shape.psi(tau), &phi) - truth).abs());
                at_run_time = at_run_time.max((kernel(tau, sigma) - truth).abs());
            }
        }
        cells.push(format!(
            "{:.0e} / {:.0e}",
            compiled / largest,
            at_run_time / largest
        ));
    }
    Ok(cells)
}
