//! Lattices, summed over their sites as the runtime's contract says.

use proptest::prelude::*;

use crate::interpreter::{Emitted, ModelCall, Value};
use crate::jet::Jet;
use crate::tree::formulas;
use crate::{check, product, seeded};

const N: usize = 4;
/// The state is q[n], x, p[n], u.
const DIMENSION: usize = 2 * N + 2;
const STARTS: [usize; 4] = [0, N, N + 1, 2 * N + 1];
const A: f64 = 0.7;
const MASSES: [f64; N] = [1.0, 1.5, 0.8, 1.2];
const T: f64 = 0.4;

const IN_SUM: &[&str] = &[
    "q[i]",
    "q[i]",
    "q[i - 1]",
    "d(i)",
    "d(i + 1)",
    "q[n - 1 - i]",
    "p[i]",
    "x",
    "m[i]",
    "a",
    "i",
    "n",
    "t",
];
const OUTSIDE: &[&str] = &[
    "q[0]",
    "q[n - 1]",
    "q[(n + 1)/2]",
    "d(n - 1)",
    "x",
    "u",
    "m[1]",
    "a",
];

fn meaning(name: &str, i: usize, y: &[f64]) -> Jet {
    let (entry, number) = (
        |k| Jet::variable(y, k),
        |value| Jet::constant(value, DIMENSION),
    );
    let d = |i: usize| entry((i + 1) % N).plus(-1.0, &entry(i % N));
    match name {
        "q[i]" => entry(i),
        "q[i - 1]" => entry(i - 1),
        "q[n - 1 - i]" => entry(N - 1 - i),
        "q[0]" => entry(0),
        "q[n - 1]" => entry(N - 1),
        "q[(n + 1)/2]" => entry(2),
        "d(i)" => d(i),
        "d(i + 1)" => d(i + 1),
        "d(n - 1)" => d(N - 1),
        "x" => entry(N),
        "p[i]" => entry(N + 1 + i),
        "u" => entry(2 * N + 1),
        "m[i]" => number(MASSES[i]),
        "m[1]" => number(MASSES[1]),
        "a" => number(A),
        "i" => number(i as f64),
        "n" => number(N as f64),
        "t" => number(T),
        _ => panic!("unknown name {name}"),
    }
}

fn emit(energy: &str) -> Emitted {
    Emitted::new(&format!(
        "CFE, r = 1, integrals = gauss(2), name = L, q = [q[n], x], p = [p[n], u], params = [a, m[n]],
         let d(j) = q[(j + 1) % n] - q[j % n], H = {energy}"
    ))
    .unwrap()
}

/// Each term's type, its numbers and its only `SumRow`.
fn terms(emitted: &Emitted) -> Vec<(String, Vec<f64>, Vec<Value>)> {
    let fields = [
        ("self.n", Value::Number(N as f64)),
        ("self.a", Value::Number(A)),
        ("self.m", Value::of(&MASSES)),
    ];
    let calls = emitted.run("L::describe", &fields, 0).model;
    let term = |pair: &[ModelCall]| {
        (
            pair[0].1.clone(),
            pair[0].2[0].numbers(),
            pair[1].2[0].list().to_vec(),
        )
    };
    calls
        .windows(2)
        .filter(|pair| pair[0].0 == "term")
        .map(term)
        .collect()
}

/// The number that an `Axis` gives at site `i`.
fn place(axis: &Value, i: f64) -> f64 {
    let [stride, offset, modulus] = axis.list() else {
        panic!("not an axis")
    };
    let position = stride.number() * i + offset.number();
    modulus
        .numbers()
        .iter()
        .fold(position, |position, &n| position.rem_euclid(n))
}

/// The array and the position that an `Index` gives there.
fn locate(index: &Value, i: f64) -> (usize, usize) {
    let [array, axes] = index.list() else {
        panic!("not an index")
    };
    (
        array.number() as usize,
        axes.list().first().map_or(0.0, |axis| place(axis, i)) as usize,
    )
}

fn total(emitted: &Emitted, y: &[f64]) -> Result<Jet, TestCaseError> {
    let mut total = Jet::constant(0.0, DIMENSION);
    for (term, numbers, sum) in terms(emitted) {
        let [range, slots, site_values] = &sum[..] else {
            panic!("not a sum")
        };
        let forms = emitted.constant(&format!("{term}::SLOTS"));
        let forms: Vec<f64> = forms
            .list()
            .iter()
            .map(|kind| kind.list()[0].number())
            .collect();
        let (constants, coefficients) = numbers.split_at(numbers.len() - forms.len());
        for site in range.numbers()[0] as usize..range.numbers()[1] as usize {
            let site = site as f64;
            let mut c = constants.to_vec();
            c.extend(site_values.list().iter().map(|value| match value.list() {
                [index] => MASSES[locate(index, site).1],
                _ => place(value, site),
            }));
            assert_eq!(c.len(), emitted.length(&format!("{term}::Constants")));
            // Each form's coefficient of each component of the state.
            let mut rows = vec![[0.0; DIMENSION]; emitted.length(&format!("{term}::Forms"))];
            for ((index, form), coefficient) in slots.list().iter().zip(&forms).zip(coefficients) {
                let (array, position) = locate(index, site);
                rows[*form as usize][STARTS[array] + position] += coefficient;
            }
            let z: Vec<f64> = rows
                .iter()
                .map(|row| row.iter().zip(y).map(|(a, y)| a * y).sum())
                .collect();

            let inputs = [
                ("__c", Value::of(&c)),
                ("__t", Value::Number(T)),
                ("__y", Value::of(&z)),
            ];
            let run = |function: &str, length| {
                emitted.run(&format!("{term}::{function}"), &inputs, length)
            };
            let m = z.len();
            let (energy, gradient, hessian) = (
                run("energy", 0).result(),
                run("gradient", m).output(),
                run("hessian", m * m).output(),
            );
            if emitted.constant(&format!("{term}::QUADRATIC")).number() == 1.0 {
                let force = product(&run("stiffness", m * m).output(), &z);
                check("Kz", &force, &gradient)?;
                check(
                    "zKz/2",
                    &[force.iter().zip(&z).map(|(f, z)| f * z / 2.0).sum()],
                    &[energy],
                )?;
            }
            total.value += energy;
            for (k, i) in (0..m).flat_map(|k| (0..DIMENSION).map(move |i| (k, i))) {
                total.gradient[i] += rows[k][i] * gradient[k];
                for (l, j) in (0..m).flat_map(|l| (0..DIMENSION).map(move |j| (l, j))) {
                    total.hessian[i * DIMENSION + j] +=
                        rows[k][i] * hessian[k * m + l] * rows[l][j];
                }
            }
        }
    }
    Ok(total)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_terms_add_up_to_the_formula(
        body in formulas(IN_SUM),
        boundary in formulas(OUTSIDE),
        y in prop::array::uniform10(0.2..1.5),
    ) {
        let mut jet = boundary.evaluate(DIMENSION, &|name| meaning(name, 0, &y));
        for i in 1..N {
            jet = jet.plus(-A, &body.evaluate(DIMENSION, &|name| meaning(name, i, &y)));
        }
        prop_assume!(jet.is_tame());
        let actual = total(&emit(&format!("{boundary:?} - a*sum(i in 1..=n - 1, {body:?})")), &y)?;
        check("H", &[actual.value], &[jet.value])?;
        check("the gradient", &actual.gradient, &jet.gradient)?;
        check("the Hessian", &actual.hessian, &jet.hessian)?;
    }
}

#[test]
fn summands_share_a_term_just_if_they_share_a_form() {
    // For each term, its number of forms and whether it is quadratic.
    let cases: [(&str, &[(usize, bool)]); 7] = [
        ("sum(i in 0..n, a*d(i)^2/2 + d(i)^4/4)", &[(1, false)]),
        (
            "sum(i in 0..n, d(i)^2) + sum(k in 0..n, d(k)^4)/4",
            &[(1, false)],
        ),
        (
            "sum(i in 1..n, (q[i] - q[i - 1])^2 + (q[i - 1] - q[i] - a)^4)",
            &[(1, false)],
        ),
        (
            "sum(i in 1..n, exp(q[i - 1] - q[i]) + q[i] - q[i - 1] - 1)",
            &[(1, false)],
        ),
        ("sum(i in 0..n, (q[i]^2 + p[i]^2)^2)", &[(2, false)]),
        (
            "sum(i in 0..n, (q[i]^2 + p[i]^2)/(2*m[i]))",
            &[(1, true), (1, true)],
        ),
        (
            "sum(i in 0..n, p[i]^2/2 + 1 - cos(q[i]))",
            &[(1, false), (1, true)],
        ),
    ];
    for (energy, expected) in cases {
        let emitted = emit(energy);
        let shape = |(term, ..): (String, _, _)| {
            (
                emitted.length(&format!("{term}::Forms")),
                emitted.constant(&format!("{term}::QUADRATIC")).number() == 1.0,
            )
        };
        let mut shapes: Vec<_> = terms(&emitted).into_iter().map(shape).collect();
        shapes.sort_unstable();
        assert_eq!(shapes, expected, "{energy}");
    }
}
