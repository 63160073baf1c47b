//! Systems of fixed size.

use proptest::prelude::*;

use crate::interpreter::{Emitted, Value};
use crate::jet::Jet;
use crate::tree::{Tree, formulas};
use crate::{check, product, seeded};

pub const CANONICAL: &str = "q = [x, y], p = [u, v]";
const POISSON: &str =
    "y = [x, y, u, v], S = [[0, 2, a, 0], [-2, 0, 0, -1], [-a, 0, 0, a - b], [0, 1, b - a, 0]]";
const NAMES: &[&str] = &["x", "x", "y", "y", "u", "v", "a", "b", "t"];
pub const A: f64 = 0.7;
pub const B: f64 = 1.3;
const T: f64 = 0.4;

fn structure(variables: &str) -> [f64; 16] {
    let rows = match variables {
        CANONICAL => [
            [0.0, 0.0, 1.0, 0.0],
            [0.0, 0.0, 0.0, 1.0],
            [-1.0, 0.0, 0.0, 0.0],
            [0.0, -1.0, 0.0, 0.0],
        ],
        _ => [
            [0.0, 2.0, A, 0.0],
            [-2.0, 0.0, 0.0, -1.0],
            [-A, 0.0, 0.0, A - B],
            [0.0, 1.0, B - A, 0.0],
        ],
    };
    rows.as_flattened().try_into().unwrap()
}

fn reference(tree: &Tree, y: &[f64]) -> Jet {
    tree.evaluate(4, &|name| match name {
        "a" => Jet::constant(A, 4),
        "b" => Jet::constant(B, 4),
        "t" => Jet::constant(T, 4),
        _ => Jet::variable(y, "xyuv".find(name).unwrap()),
    })
}

pub struct System {
    emitted: Emitted,
    c: Value,
}

impl System {
    pub fn new(arguments: &str) -> Result<Self, TestCaseError> {
        let emitted = Emitted::new(&format!(
            "CFE, r = 3, name = S, params = [a, b], {arguments}"
        ));
        let emitted = emitted.map_err(|error| match error.message.contains("limit") {
            true => TestCaseError::reject(error.message),
            false => TestCaseError::fail(error.message),
        })?;
        let params = [("self.a", Value::Number(A)), ("self.b", Value::Number(B))];
        let c = Value::of(
            &emitted
                .run("S::constants", &params, emitted.length("S::Constants"))
                .output(),
        );
        Ok(Self { emitted, c })
    }

    fn inputs(&self, y: &[f64]) -> Vec<(&str, Value)> {
        vec![
            ("__c", self.c.clone()),
            ("__t", Value::Number(T)),
            ("__y", Value::of(y)),
        ]
    }

    fn run(&self, function: &str, y: &[f64], length: usize) -> Vec<f64> {
        self.emitted
            .run(&format!("S::{function}"), &self.inputs(y), length)
            .output()
    }

    /// The component of the state in each slot of `MEMBERS`, `INPUTS` or `OUTPUTS`.
    pub fn components(&self, list: &str) -> Vec<Option<usize>> {
        let read = |list: &str| {
            let slots = self.emitted.constant(&format!("S::{list}")).numbers();
            slots
                .into_iter()
                .map(|slot| (slot >= 0.0).then_some(slot as usize))
                .collect::<Vec<_>>()
        };
        let (members, slots, blocks) = (
            read("MEMBERS"),
            read(list),
            self.emitted.length("S::Blocks"),
        );
        if list == "MEMBERS" {
            return members;
        }
        let block_start = |slot: usize| slot / (slots.len() / blocks) * (members.len() / blocks);
        slots
            .iter()
            .enumerate()
            .map(|(slot, position)| members[block_start(slot) + (*position)?])
            .collect()
    }

    /// L as a full matrix.
    pub fn linear(&self) -> Vec<f64> {
        let (members, width) = (
            self.components("MEMBERS"),
            self.emitted.length("S::Members"),
        );
        let mut matrix = vec![0.0; 16];
        for (slot, entry) in self
            .run("linear", &[], members.len() * width)
            .into_iter()
            .enumerate()
        {
            match members[slot / width].zip(members[slot / (width * width) * width + slot % width])
            {
                Some((row, column)) => matrix[4 * row + column] = entry,
                None => assert_eq!(entry, 0.0),
            }
        }
        matrix
    }

    /// g as a full vector. Padded inputs are NaN, since they must not be read.
    fn nonlinear(&self, y: &[f64]) -> Vec<f64> {
        let x: Vec<_> = self
            .components("INPUTS")
            .into_iter()
            .map(|input| input.map_or(f64::NAN, |k| y[k]))
            .collect();
        let outputs = self.components("OUTPUTS");
        let mut g = vec![0.0; 4];
        for (output, value) in outputs.iter().zip(self.run("nonlinear", &x, outputs.len())) {
            match output {
                Some(k) => g[*k] = value,
                None => assert_eq!(value, 0.0),
            }
        }
        g
    }
}

/// A symmetric rule and functions with the parities of φ and χ. The contraction relies on no more.
const NODES: [f64; 4] = [-0.4, -0.1, 0.1, 0.4];

fn phi(i: usize, s: f64) -> f64 {
    (1.0 + s * s) * (2.0 * s).powi(i as i32)
}

fn chi(j: usize, s: f64) -> f64 {
    s.cos() * s.powi(j as i32 + 1)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn energy_field_jacobian_and_split_agree_with_the_formula(
        tree in formulas(NAMES),
        variables in prop::sample::select(&[CANONICAL, POISSON][..]),
        y in prop::array::uniform4(-0.5..1.5),
    ) {
        let jet = reference(&tree, &y);
        prop_assume!(jet.is_tame());
        let system = System::new(&format!("integrals = gauss(3), {variables}, H = {tree:?}"))?;
        let field = product(&structure(variables), &jet.gradient);

        check("H", &[system.emitted.run("S::energy", &system.inputs(&y), 0).result()], &[jet.value])?;
        check("f", &system.run("field", &y, 4), &field)?;
        check("the Jacobian", &system.run("jacobian", &y, 16), &product(&structure(variables), &jet.hessian))?;
        let split: Vec<_> = product(&system.linear(), &y).iter().zip(system.nonlinear(&y)).map(|(ly, g)| ly + g).collect();
        check("Ly + g", &split, &field)?;
    }

    #[test]
    fn contraction_and_remainder_add_up_to_the_integral(
        tree in formulas(NAMES),
        middle in prop::array::uniform4(0.2..1.2),
        slopes in prop::array::uniform12(-0.5..0.5),
    ) {
        let u = |s| (0..4).map(|k| middle[k] + (0..3).map(|j| chi(j, s) * slopes[4 * j + k]).sum::<f64>()).collect::<Vec<_>>();
        prop_assume!(NODES.iter().all(|&s| reference(&tree, &u(s)).is_tame()));
        let system = System::new(&format!("integrals = moments, {CANONICAL}, H = {tree:?}"))?;

        let moment = |moment: &Value| {
            let (test, trial) = (moment.list()[0].number() as usize, moment.list()[1].numbers());
            NODES.iter().map(|&s| phi(test, s) * trial.iter().map(|&j| chi(j as usize, s)).product::<f64>()).sum()
        };
        let moments: Vec<f64> = system.emitted.constant("S::MOMENTS").list().iter().map(moment).collect();
        let mut inputs = system.inputs(&middle);
        inputs.extend([("__moments", Value::of(&moments)), ("__slopes", Value::of(&slopes))]);
        let mut actual = system.emitted.run("S::contract", &inputs, 12).output();
        let mut expected = [0.0; 12];
        for s in NODES {
            let field = product(&structure(CANONICAL), &reference(&tree, &u(s)).gradient);
            let remainder = system.run("remainder", &u(s), 4);
            for entry in 0..12 {
                actual[entry] += phi(entry / 4, s) * remainder[entry % 4];
                expected[entry] += phi(entry / 4, s) * field[entry % 4];
            }
        }
        check("the integral", &actual, &expected)?;
    }
}
