//! The largest systems that the macro accepts run on a 2 MiB stack without optimisation, where
//! every temporary has a place of its own.

mod rustc;

use std::fs;
use std::path::Path;
use std::process::Command;

/// Each system's name stands for `NAME`, and the length of its state for `LEN`.
const STEPPER: &str = "
    let y0: [f64; LEN] = std::array::from_fn(|i| 1.0 + 0.1 * i as f64);
    let step = ffcfe::Step::new(1e-3).omega(1.0);
    let mut run = NAME {}.stepper(y0, step).unwrap();
    let energy = run.energy();
    run.advance_to(2.5e-3).unwrap();
    run.next_event(|_, y| y[0], ffcfe::Crossing::Any, 4e-3).unwrap();
    run.set_system(NAME {}).unwrap();
    run.restore(&run.clone().checkpoint()).unwrap();
    assert!((run.energy() / energy - 1.0).abs() < 1e-9);
    run = NAME {}.stepper(y0, ffcfe::Step::adaptive(1e-6)).unwrap();
    run.advance(5).unwrap();
    run.state_at(run.time() * 0.999).unwrap();
    run.step_error().unwrap();
    NAME {}.frequencies(y0).unwrap();
";

const ENSEMBLE: &str = "
    let mut ensemble = ffcfe::Ensemble::new((0..64).map(|_| (NAME {}, y0)), step).unwrap();
    ensemble.par_advance_to(1.5e-3).unwrap();
    let step = ffcfe::Step::adaptive(1e-6).max_step(1e-3);
    let mut adaptive = ffcfe::Ensemble::new([(NAME {}, y0); 2], step).unwrap();
    adaptive.par_advance_to(3e-3).unwrap();
    assert!(adaptive.stats().all(|stats| stats.unwrap().steps >= 3));
    assert!(ensemble.energies().all(|found| (found.unwrap() / energy - 1.0).abs() < 1e-9));
";

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

/// The macro's arguments for `n` unit masses in the potential Σ `term(i)`.
fn masses(method: &str, n: usize, terms: usize, term: impl Fn(usize) -> String) -> String {
    let [q, p] = ["q", "p"].map(|name| joined(n, ", ", |i| format!("{name}{i}")));
    let kinetic = joined(n, " + ", |i| format!("p{i}^2/2"));
    let potential = joined(terms, " + ", term);
    format!("{method}, q = [{q}], p = [{p}], H = {kinetic} + {potential}")
}

/// Arguments, the length of the state, and whether an ensemble takes the system.
fn systems() -> Vec<(String, usize, bool)> {
    let spring = |i: usize| format!("(q{0} - q{i})^2/2 + (q{0} - q{i})^4/4", i + 1);
    let in_eights = |i: usize| format!("(q{} - q{i})^2/2", i / 8 * 8 + (i + 1) % 8);
    let pair = |k: usize| format!("exp(-(q{} - {k}*q{})^2)", k % 32, (k + 1 + k / 32) % 32);
    let wave = |k: usize| format!("sin(q0/{0} + {0})/{0}", k + 2);
    let forms = joined(32, " + ", |k| format!("sin({0}*q[(i + {k}) % 40])", k + 1));
    vec![
        (masses("TF, r = 4", 8, 7, spring), 16, true),
        // The largest block, and the largest tables for the nodes.
        (
            masses("TF, r = 8, integrals = gauss(12)", 8, 7, spring),
            16,
            true,
        ),
        (
            masses("CFE, r = 1, integrals = gauss(128)", 32, 33, |i| match i {
                32 => format!("({})^4", joined(4, " + ", |k| format!("q{}", 8 * k))),
                _ => in_eights(i),
            }),
            64,
            true,
        ),
        // About the most operations.
        (
            masses("CFE, r = 2, integrals = gauss(4)", 32, 400, pair),
            64,
            true,
        ),
        (
            masses("CFE, r = 2, integrals = gauss(4)", 1, 900, wave),
            2,
            true,
        ),
        // Too large a block to be presolved.
        (masses("TF, r = 8", 32, 31, spring), 64, false),
        (
            masses("TF, r = 4, integrals = moments", 8, 7, spring),
            16,
            false,
        ),
        (
            format!(
                "TF, r = 8, integrals = gauss(128), q = [q[40]], p = [p[40]],
                 H = sum(i in 0..40, p[i]^2/2 + exp(({forms})/32))"
            ),
            80,
            false,
        ),
    ]
}

/// Compiles and runs every other system, from the `first` on.
fn check(first: usize) {
    let (mut program, mut calls) = (String::new(), String::new());
    for (number, system) in systems().into_iter().enumerate().skip(first).step_by(2) {
        let (arguments, len, is_split) = system;
        let body = [STEPPER, if is_split { ENSEMBLE } else { "" }].concat();
        let body = body.replace("NAME", &format!("System{number}"));
        let body = body.replace("LEN", &len.to_string());
        program += &format!("ffcfe::ffcfe_method! {{ {arguments}, name = System{number} }}\n");
        program += &format!("fn run{number}() {{ {body} }}\n");
        calls += &format!(
            "let thread = std::thread::Builder::new().name({number}.to_string());
             thread.stack_size(2 << 20).spawn(run{number}).unwrap().join().unwrap();"
        );
    }
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let source = directory.join(format!("largest{first}.rs"));
    fs::write(&source, format!("{program} fn main() {{ {calls} }}")).unwrap();

    // Rayon's threads get the default of 2 MiB too.
    let mut run = Command::new(source.with_extension(""));
    for command in [
        rustc::with_library().arg(&source),
        run.env_remove("RUST_MIN_STACK"),
    ] {
        let output = command.output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

#[test]
fn the_largest_systems_fit_two_mebibytes_without_optimisation() {
    // Without optimisation, rustc keeps only one core busy.
    std::thread::scope(|scope| {
        scope.spawn(|| check(0));
        check(1);
    });
}
