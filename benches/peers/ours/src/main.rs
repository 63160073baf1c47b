//! Our side: for each problem, the spaces and rules that the driver chooses among.

#[path = "../../protocol.rs"]
mod protocol;

use ffcfe::{Ensemble, Problem, Step, Stepper, ffcfe_method};
use protocol::{Request, Variant};

fn step(request: &Request, omega: f64) -> Step {
    let step = Step::new(request.end / request.steps as f64).omega(omega);
    if request.tolerance > 0.0 {
        step.tolerance(request.tolerance)
    } else {
        step
    }
}

fn finish<P: Problem<Scalar = f64>>(
    run: Result<Stepper<P>, ffcfe::Error>,
    request: &Request,
) -> Option<Vec<f64>> {
    let mut run = run.ok()?;
    run.advance(request.steps).ok()?;
    Some(run.state().as_ref().to_vec())
}

/// Step counts up to `steps`, four to a decade.
fn five_decades(steps: u64) -> Vec<u64> {
    (-20..=0)
        .map(|k| (steps as f64 * 10f64.powf(f64::from(k) / 4.0)).round() as u64)
        .collect()
}

/// Compiles a Hamiltonian with each method, and lists it under each problem that `$kind` names.
macro_rules! variants {
    ($kind:ident $problems:tt $hamiltonian:tt; $([$($method:tt)*])*) => {
        [$(variants!(@one $kind $problems $hamiltonian $($method)*)),*].into_iter().flatten()
    };
    (@one $kind:ident [$($problem:literal $omega:literal $fields:tt),*] {$($hamiltonian:tt)*} $($method:tt)*) => {{
        ffcfe_method!($($method)*, name = System, $($hamiltonian)*);
        let name = stringify!($($method)*).split_whitespace().collect::<Vec<_>>().join(" ");
        [$(variants!(@$kind name $problem $omega (System $fields))),*].into_iter().flatten().collect::<Vec<_>>()
    }};
    (@single $name:ident $problem:literal $omega:literal $system:tt) => {
        [Variant {
            problem: $problem,
            name: $name.clone(),
            run: Box::new(|request| finish($system.stepper(&request.y0, step(request, $omega)), request)),
        }]
    };
    (@ensemble $name:ident $problem:literal $omega:literal $system:tt) => {{
        let [single] = variants!(@single $name $problem $omega $system);
        /// Every orbit's state after each of `stops` steps.
        fn many(request: &Request, threads: bool, stops: &[u64]) -> Option<Vec<f64>> {
            let states = request.y0.chunks(size_of::<<System as Problem>::State>() / size_of::<f64>());
            let mut ensemble = Ensemble::new(states.map(|y0| ($system, y0)), step(request, $omega)).ok()?;
            let (mut history, mut taken) = (Vec::new(), 0);
            for &stop in stops {
                if threads { ensemble.par_advance(stop - taken) } else { ensemble.advance(stop - taken) }
                taken = stop;
                for state in ensemble.states() {
                    history.extend(state.ok()?);
                }
            }
            Some(history)
        }
        [
            single,
            Variant { problem: concat!($problem, "_ensemble"), name: $name.clone(), run: Box::new(|request| many(request, false, &[request.steps])) },
            Variant { problem: concat!($problem, "_threads"), name: $name.clone(), run: Box::new(|request| many(request, true, &[request.steps])) },
            Variant { problem: concat!($problem, "_history"), name: $name, run: Box::new(|request| many(request, true, &five_decades(request.steps))) },
        ]
    }};
}

fn duffing() -> impl Iterator<Item = Variant> {
    variants! {
        ensemble ["duffing" 5.0 { w: 5.0, k: 0.07 }] {
            q = [q], p = [p], params = [w, k],
            H = p^2/2 + (w^2 + k^2)*q^2/2 - k^2*q^4/2
        };
        [TF, r = 3]
        [TF, r = 8]
        [TF, r = 8, integrals = gauss(12)]
        [span[cos(w*t), sin(w*t), t*cos(w*t), t*sin(w*t), cos(3*w*t), sin(3*w*t)]]
        [span[cos(w*t), sin(w*t), t*cos(w*t), t*sin(w*t), cos(3*w*t), sin(3*w*t)], integrals = gauss(12)]
        [span[cos(w*t), sin(w*t), t*cos(w*t), t*sin(w*t), cos(3*w*t), sin(3*w*t)], integrals = gauss(16)]
    }
}

fn fpu() -> impl Iterator<Item = Variant> {
    variants! {
        single ["fpu50" 50.0 { w: 50.0 }, "fpu1000" 1000.0 { w: 1000.0 }] {
            q = [x1, x2, z1, z2], p = [u1, u2, v1, v2], params = [w],
            H = (u1^2 + u2^2 + v1^2 + v2^2)/2 + w^2*(z1^2 + z2^2)/2
                + ((x1 - z1)^4 + (x2 - z2 - x1 - z1)^4 + (x2 + z2)^4)/4
        };
        [TF, r = 8]
        [TF, r = 6, integrals = gauss(8)]
        [TF, r = 8, integrals = gauss(8)]
        [TF, r = 8, integrals = gauss(12)]
        [TF3, r = 8, integrals = gauss(16)]
    }
}

fn kepler() -> impl Iterator<Item = Variant> {
    variants! {
        single ["kepler" 1.0 { e: 0.001 }] {
            q = [x, y], p = [u, v], params = [e],
            H = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2) - (2*e + e^2)/(3*(x^2 + y^2)^(3/2))
        };
        [TF, r = 8]
        [TF, r = 8, integrals = gauss(8)]
        [TF3, r = 4, integrals = gauss(4)]
        [TF3, r = 6, k = 2, integrals = gauss(8)]
        [TF3, r = 8, k = 2, integrals = gauss(8)]
    }
}

fn henon_heiles() -> impl Iterator<Item = Variant> {
    variants! {
        ensemble ["henon_heiles" 1.0 {}] {
            q = [x, y], p = [u, v],
            H = (u^2 + v^2 + x^2 + y^2)/2 + x^2*y - y^3/3
        };
        [TF, r = 4]
        [TF, r = 8]
        [TF, r = 8, integrals = gauss(8)]
        [TF2, r = 8, integrals = gauss(8)]
        [span[1, t, cos(w*t), sin(w*t), cos(2*w*t), sin(2*w*t), cos(3*w*t), sin(3*w*t)], integrals = gauss(8)]
    }
}

fn stiff_chain() -> impl Iterator<Item = Variant> {
    variants! {
        single ["stiff_chain" 50.0 { m: 128, w: 50.0 }] {
            q = [x[m], z[m]], p = [u[m], v[m]], params = [w],
            H = sum(i in 0..m, (u[i]^2 + v[i]^2)/2 + w^2*z[i]^2/2)
                + sum(i in 1..m, (x[i] - z[i] - x[i-1] - z[i-1])^4/4)
                + (x[0] - z[0])^4/4 + (x[m-1] + z[m-1])^4/4
        };
        [TF, r = 8]
        [TF, r = 8, integrals = gauss(10)]
        [TF, r = 6, integrals = gauss(8)]
        [TF, r = 7, integrals = gauss(8)]
        [TF, r = 7, integrals = gauss(10)]
    }
}

fn uniform_chain() -> impl Iterator<Item = Variant> {
    variants! {
        single ["uniform_chain" 2.0 { n: 256 }] {
            q = [q[n]], p = [p[n]],
            H = sum(i in 0..n, p[i]^2/2)
                + sum(i in 1..n, (q[i] - q[i-1])^2/2 + (q[i] - q[i-1])^4/4)
                + q[0]^2/2 + q[0]^4/4 + q[n-1]^2/2 + q[n-1]^4/4
        };
        [TF, r = 8]
        [TF, r = 8, integrals = gauss(8)]
        [TF, r = 8, integrals = gauss(10)]
    }
}

fn main() {
    let small = duffing().chain(fpu()).chain(kepler()).chain(henon_heiles());
    protocol::serve(
        &small
            .chain(stiff_chain())
            .chain(uniform_chain())
            .collect::<Vec<_>>(),
    );
}
