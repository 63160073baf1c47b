//! The processor's vectors give what the portable code does, to rounding. Each test also prints the bits of its
//! portable runs, which `.ci/check-arm` compares between processors. `.ci/check-lanes` runs them at each width.

use ffcfe::{Ensemble, Step, ffcfe_method};

ffcfe_method! {
    name = Pendulums, q = [a, b], p = [u, v],
    H = (u^2 + v^2)/2 - cos(a) - cos(b) + 2*(a - b)^2 + exp(a*b)/10,
}

ffcfe_method! {
    TF, r = 4, name = Chain, q = [q[n]], p = [p[n]],
    let d = q[(i + 1) % n] - q[i],
    H = sum(i in 0..n, p[i]^2/2 + d^2/2 + d^4/4 - cos(q[i])),
}

const END: f64 = 20.1;

fn has_fused_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    cfg!(target_arch = "aarch64")
}

/// `run` gives the state at the end, and checks the energy there.
fn check(name: &str, run: impl Fn(Step) -> Vec<f64>) {
    let (fixed, adaptive) = (Step::new(0.125).omega(1.0), Step::adaptive(1e-12));
    let ends = [("fixed", fixed), ("adaptive", adaptive)].map(|(kind, step)| {
        let (native, portable) = (run(step), run(step.portable()));
        let bits: Vec<_> = portable.iter().map(|y| y.to_bits()).collect();
        println!("\nportable {name}, {kind}: {bits:x?}");
        assert_close(&native, &portable, 1e-11);
        // Fused products round differently, so equal bits would mean that they were not used.
        assert!(native != portable || !has_fused_vectors(), "{kind}");
        native
    });
    assert_close(&ends[0], &ends[1], 1e-8);
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance;
    assert!(
        found.iter().zip(expected).all(is_close),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn a_small_system() {
    check("small system", |step| {
        let mut run = Pendulums {}.stepper([0.8, 0.1, 0.0, 0.3], step).unwrap();
        let energy = run.energy();
        run.advance_to(END).unwrap();
        assert_close(&[run.energy()], &[energy], 1e-13);
        run.state().to_vec()
    });
}

#[test]
fn a_lattice() {
    check("lattice", |step| {
        // Runs that fill no vector, a few and a part, and more than a block.
        let ends = [6, 19, 263].map(|n| {
            let y0: Vec<_> = (0..2 * n)
                .map(|i| ((i * i % 7) as f64 - 2.0) / 16.0)
                .collect();
            let mut run = Chain { n }.stepper(y0, step).unwrap();
            let energy = run.energy();
            run.advance_to(END).unwrap();
            assert_close(&[run.energy() / energy], &[1.0], 5e-15);
            run.state().to_vec()
        });
        ends.concat()
    });
}

#[test]
fn an_ensemble() {
    check("ensemble", |step| {
        let members = (1..=11).map(|k| (Pendulums {}, [f64::from(k) / 14.0, 0.1, 0.0, 0.3]));
        let mut ensemble = Ensemble::new(members, step).unwrap();
        let energies = |ensemble: &Ensemble<Pendulums>| -> Vec<f64> {
            ensemble.energies().map(Result::unwrap).collect()
        };
        let before = energies(&ensemble);
        ensemble.advance_to(END / 2.0).unwrap();
        let exponents = ensemble
            .lyapunov(END)
            .unwrap()
            .into_iter()
            .map(Result::unwrap);
        assert_close(&energies(&ensemble), &before, 1e-13);
        ensemble
            .states()
            .flat_map(|y| *y.unwrap())
            .chain(exponents)
            .collect()
    });
}
