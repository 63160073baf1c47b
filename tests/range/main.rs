//! Random formulas in units from the whole range of each scalar: a force is right, or an error.
//!
//! With no kinetic energy the positions stay, so a step of size 1 from p = 0 ends with p equal to
//! the force. Each system holds many formulas, to save compile time; all but one are switched off.

mod reference;
#[allow(dead_code, reason = "other tests use the rest")]
#[path = "../rustc/mod.rs"]
mod rustc;
#[path = "../trees/mod.rs"]
mod trees;

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use reference::Reference;
use trees::{Tree, formulas};

const FORMULAS: usize = 16;
const POINTS: usize = 40;
const NAMES: &[&str] = &["X", "X", "Y", "A", "(X/A)", "(X/A)", "(Y/A)"];
/// The x, y and a of a formula that is switched off.
const TAME: [f64; 3] = [0.625, 0.375, 1.125];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Double,
    Single,
    Lattice,
}

/// A program that reads the numbers k, x, y, a and e from each line of a file, and prints the
/// force of e times formula k after a fixed step and after an adaptive one.
fn program(kind: Kind, trees: &[Tree]) -> String {
    let (index, length) = if kind == Kind::Lattice {
        ("[0]", "[1]")
    } else {
        ("", "")
    };
    let scalar = if kind == Kind::Single { "f32" } else { "f64" };
    let [mut q, mut p, mut params, mut fields, mut terms] = [const { String::new() }; 5];
    for (k, tree) in trees.iter().enumerate() {
        let formula = format!("{tree:?}")
            .replace('X', &format!("x{k}{index}"))
            .replace('Y', &format!("y{k}{index}"))
            .replace('A', &format!("a{k}"));
        write!(q, "x{k}{length}, y{k}{length}, ").unwrap();
        write!(p, "u{k}{length}, v{k}{length}, ").unwrap();
        write!(params, "a{k}, e{k}, ").unwrap();
        write!(fields, "a{k}: c[{k}][0], e{k}: c[{k}][1], ").unwrap();
        write!(terms, "e{k}*({formula}) + ").unwrap();
    }
    format!(
        "ffcfe::ffcfe_method! {{ CFE, r = 2, name = S, scalar = {scalar}, q = [{q}], p = [{p}], params = [{params}], H = {terms} 0 }}
        fn main() {{
            for line in std::fs::read_to_string(std::env::args().nth(1).unwrap()).unwrap().lines() {{
                let n: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
                let (k, tame, mut y0) = (n[0] as usize, {TAME:?}, [0.0; 4 * {FORMULAS}]);
                let mut c = [[tame[2], 0.0]; {FORMULAS}];
                c[k] = [n[3], n[4]];
                for at in 0..2 * {FORMULAS} {{
                    y0[at] = if at / 2 == k {{ n[1 + at % 2] }} else {{ tame[at % 2] }} as {scalar};
                }}
                for step in [ffcfe::Step::new(1.0), ffcfe::Step::adaptive(1e-6).max_steps(100)] {{
                    match (S {{ {fields} }}).stepper(y0, step).and_then(|mut run| run.advance_to(1.0).map(|()| run)) {{
                        Ok(run) => println!(\"{{:e}} {{:e}}\", -run.state()[2 * ({FORMULAS} + k)], -run.state()[2 * ({FORMULAS} + k) + 1]),
                        Err(error) => println!(\"{{error}}\"),
                    }}
                }}
            }}
        }}"
    )
}

fn answers(name: &str, program: &str, input: &str) -> String {
    let binary = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let (source, cases) = (binary.with_extension("rs"), binary.with_extension("txt"));
    std::fs::write(&source, program).unwrap();
    std::fs::write(&cases, input).unwrap();
    assert!(
        rustc::with_library()
            .arg(&source)
            .status()
            .unwrap()
            .success()
    );
    let output = Command::new(binary).arg(cases).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

fn draw<S: Strategy>(runner: &mut TestRunner, strategy: &S) -> S::Value {
    strategy.new_tree(runner).unwrap().current()
}

/// A point with the gradient there, and what rounding may do to that.
struct Case {
    formula: usize,
    point: [f64; 3],
    factor: f64,
    gradient: [f64; 2],
    slack: [f64; 2],
    /// Whether H and its gradient are of ordinary size, and well-conditioned.
    is_ordinary: bool,
}

fn case(
    kind: Kind,
    trees: &[Tree],
    formula: usize,
    runner: &mut TestRunner,
    reference: &mut Reference,
) -> Option<Case> {
    let (decades, digits) = if kind == Kind::Single {
        (30.0, 1e-6)
    } else {
        (250.0, 1e-11)
    };
    let unit = 10f64.powf(
        draw(runner, &(-decades..decades))
            / draw(runner, &prop::sample::select(&[1.0, 3.0, 10.0, 1e3][..])),
    );
    // Far from a, x and y are in the tails of the exponentials.
    let ratio = prop_oneof![3 => 0.1..2.0, 1 => -2.0..2.0, 1 => -1500.0..1500.0];
    let point = [draw(runner, &ratio), draw(runner, &ratio), 1.0].map(|ratio| ratio * unit);
    let point = point.map(|x| {
        if kind == Kind::Single {
            (x as f32).into()
        } else {
            x
        }
    });
    let tree = &trees[formula];
    // An energy unit that brings the force near 1, if there is one.
    let sizes = [1.0, 1e-300, 1e300].into_iter().filter_map(|factor| {
        reference
            .evaluate(tree, point, factor, 0)
            .map(|[_, x, y]| factor / x.abs().max(y.abs()))
    });
    let factor = sizes
        .into_iter()
        .find(|factor| factor.is_normal())
        .unwrap_or(1.0);
    let [energy, gradient @ ..] = reference.evaluate(tree, point, factor, 0)?;
    let mut slack = gradient.map(|entry| digits * entry.abs() + 10f64.powf(-decades));
    for shake in [1, 12_345, 987_654_321] {
        let shaken = reference.evaluate(tree, point, factor, shake)?;
        (0..2).for_each(|k| slack[k] += 1e3 * (shaken[k + 1] - gradient[k]).abs());
    }
    let is_ordinary = energy.abs() < 10f64.powf(decades) && slack[0] + slack[1] < 1e-5;
    Some(Case {
        formula,
        point,
        factor,
        gradient,
        slack,
        is_ordinary,
    })
}

/// `RANGE_SEED` asks for other formulas.
fn check(name: &str, kind: Kind) {
    let seed = std::env::var("RANGE_SEED").map_or(2016, |seed| seed.parse().unwrap());
    let config = Config {
        rng_seed: RngSeed::Fixed(3 * seed + kind as u64),
        ..Config::default()
    };
    let (mut runner, mut reference, strategy) =
        (TestRunner::new(config), Reference::new(), formulas(NAMES));
    let is_tame = |tree: &Tree| {
        reference
            .evaluate(tree, TAME, 1.0, 0)
            .is_some_and(|values| values[1] != 0.0 && values.iter().all(|value| value.abs() < 1e6))
    };
    let trees: Vec<Tree> = std::iter::repeat_with(|| draw(&mut runner, &strategy))
        .filter(is_tame)
        .take(FORMULAS)
        .collect();
    let cases: Vec<Case> = (0..FORMULAS * POINTS)
        .filter_map(|at| case(kind, &trees, at / POINTS, &mut runner, &mut reference))
        .collect();
    let lines = cases.iter().map(
        |Case {
             formula,
             point: [x, y, a],
             factor,
             ..
         }| format!("{formula} {x:e} {y:e} {a:e} {factor:e}\n"),
    );
    let answers = answers(name, &program(kind, &trees), &lines.collect::<String>());

    assert_eq!(answers.lines().count(), 2 * cases.len());
    assert!(cases.iter().filter(|case| case.is_ordinary).count() > FORMULAS * POINTS / 4);
    let mut faults = String::new();
    for (at, answer) in answers.lines().enumerate() {
        let Case {
            formula,
            point,
            factor,
            gradient,
            slack,
            is_ordinary,
        } = cases[at / 2];
        let is_right = match answer
            .split(' ')
            .map(str::parse)
            .collect::<Result<Vec<f64>, _>>()
        {
            Ok(found) => (0..2).all(|k| (found[k] - gradient[k]).abs() <= slack[k]),
            Err(_) => !is_ordinary,
        };
        if !is_right {
            writeln!(
                faults,
                "{factor:e}*({:?}) at {point:?}, step {}: {answer}, not {gradient:?}",
                trees[formula],
                at % 2
            )
            .unwrap();
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn in_f64() {
    check("range_f64", Kind::Double);
}

#[test]
fn in_f32() {
    check("range_f32", Kind::Single);
}

#[test]
fn on_a_lattice() {
    check("range_lattice", Kind::Lattice);
}
