//! The methods' own trajectories, against those that `tests/data/values.json` has to 22 digits.

use ffcfe::{RuntimeMethod, Space, Step, ffcfe_method};
use serde_json::Value;

use crate::fixtures::*;

const DUFFING: &str = "p^2/2 + (25 + 0.07^2)*q^2/2 - 0.07^2*q^4/2";
const PENDULUM: &str = "p^2/2 - cos(q)";
const PRODUCT: &str = "(1 + q^2)*(1 + p^2)/2";
const FORCED: &str = "p^2/2 + q^2/2 + q^4/4 - q*cos(2*t)";

const SWINGING: Driven = Driven {
    gravity: 1.0,
    k: 0.0,
    b: 0.0,
    force: 0.0,
};
const SHAKEN: Driven = Driven {
    b: 1.0,
    ..Driven::LINEAR
};

struct Trajectory {
    space: String,
    r: usize,
    hamiltonian: String,
    y0: [f64; 2],
    step: Step,
    end: [f64; 2],
}

impl Trajectory {
    fn field(&self) -> fn(f64, [f64; 2]) -> [f64; 2] {
        match &*self.hamiltonian {
            DUFFING => |t, y| Well::DUFFING.field(t, y),
            PENDULUM => |t, y| SWINGING.field(t, y),
            PRODUCT => |_, [q, p]| [p * (1.0 + q * q), -q * (1.0 + p * p)],
            FORCED => |t, y| SHAKEN.field(t, y),
            other => panic!("no field for {other}"),
        }
    }

    #[track_caller]
    fn assert_reached_by(&self, run: Started<dyn Run>) {
        println!("{}, r = {}, H = {}", self.space, self.r, self.hamiltonian);
        assert_close(&run.unwrap().after(20), &self.end, 1e-13);
    }
}

fn values() -> Value {
    serde_json::from_str(include_str!("../../data/values.json")).unwrap()
}

fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| value.as_str().unwrap().parse().unwrap())
}

fn trajectories() -> Vec<Trajectory> {
    let read = |row: &Value| Trajectory {
        space: row["space"].as_str().unwrap().into(),
        r: number(&row["r"]) as usize,
        hamiltonian: row["H"].as_str().unwrap().into(),
        y0: [0, 1].map(|at| number(&row["y0"][at])),
        step: Step::new(number(&row["h"])).omega(number(&row["omega"])),
        end: [0, 1].map(|at| number(&row["y"][at])),
    };
    let rows: Vec<_> = values()["trajectories"]
        .as_array()
        .unwrap()
        .iter()
        .map(read)
        .collect();
    assert_eq!(rows.len(), 20);
    rows
}

fn trajectory(space: &str, r: usize, hamiltonian: &str) -> Trajectory {
    let is_it =
        |row: &Trajectory| (&*row.space, row.r, &*row.hamiltonian) == (space, r, hamiltonian);
    trajectories().into_iter().find(is_it).unwrap()
}

fn runtime_method(space: &str, r: usize) -> RuntimeMethod {
    let space = match space {
        "CFE" => Space::cfe(r),
        "TF" => Space::tf(r),
        "TF2" => Space::tf2(r),
        "TF3" => Space::tf3(r, 1),
        _ => Space::ef(r),
    };
    RuntimeMethod::new(space.unwrap())
}

/// Runs a method's four trajectories on arrays and on slices.
macro_rules! closures_follow {
    ($($test:ident: $space:ident, $r:literal;)+) => {$(
        #[test]
        fn $test() {
            ffcfe_method!($space, r = $r, integrals = gauss(12), name = Fine);
            for hamiltonian in [DUFFING, PENDULUM, PRODUCT, FORCED] {
                let row = trajectory(stringify!($space), $r, hamiltonian);
                row.assert_reached_by(on_array::<Fine>(planar(row.field()), row.y0, row.step));
                row.assert_reached_by(on_slice::<Fine>(planar(row.field()), &row.y0, row.step));
            }
        }
    )+};
}

closures_follow! {
    closures_by_cfe_2: CFE, 2;
    closures_by_tf_2: TF, 2;
    closures_by_tf_3: TF, 3;
    closures_by_tf2_4: TF2, 4;
    closures_by_tf3_5: TF3, 5;
}

#[test]
fn every_kernel_follows_duffing() {
    let row = trajectory("TF", 3, DUFFING);
    for kernel in every_kernel() {
        row.assert_reached_by(Ok(Well::DUFFING.start(kernel, row.y0, row.step)));
    }
}

#[test]
fn formulas_that_are_not_polynomial_are_followed() {
    for (system, hamiltonian) in [(SWINGING, PENDULUM), (SHAKEN, FORCED)] {
        let row = trajectory("TF", 3, hamiltonian);
        for kernel in announced(&[Kernel::Unrolled, Kernel::Lattice]) {
            row.assert_reached_by(Ok(system.start(kernel, row.y0, row.step)));
        }
    }
}

/// Each of the other methods gets one of the Hamiltonians, as it is written in the file.
#[test]
fn specialised_steppers_follow() {
    macro_rules! follow {
        ($row:expr, $space:ident, $r:literal, $($arguments:tt)+) => {{
            ffcfe_method!($space, r = $r, name = System, q = [q], p = [p], $($arguments)+);
            let row = trajectory(stringify!($space), $r, $row);
            row.assert_reached_by(basic(System {}.stepper(row.y0, row.step)));
        }};
    }
    follow! { DUFFING, CFE, 2, H = p^2/2 + (25 + 0.07^2)*q^2/2 - 0.07^2*q^4/2 }
    follow! { PENDULUM, TF, 2, integrals = gauss(7), H = p^2/2 - cos(q) }
    follow! { PRODUCT, TF2, 4, H = (1 + q^2)*(1 + p^2)/2 }
    follow! { FORCED, TF3, 5, integrals = gauss(12), H = p^2/2 + q^2/2 + q^4/4 - q*cos(2*t) }
}

#[test]
fn a_literal_step_follows_and_can_end_on_a_short_step() {
    well!(TF, r = 3, omega = 5, h = 0.2, name = Literal);
    let (row, Well { m, k, c, b }) = (trajectory("TF", 3, DUFFING), Well::DUFFING);
    let mut run = Literal { m, k, c, b }.stepper(row.y0).unwrap();
    assert_close(&run.after(20), &row.end, 1e-13);

    run.advance_to(4.07).unwrap();
    let short = Step::new(0.07).omega(5.0);
    let expected = Well::DUFFING.start(Kernel::Slice, row.end, short).after(1);
    assert_close(run.state(), &expected, 1e-13);
}

#[test]
fn methods_built_at_run_time_follow() {
    for row in trajectories() {
        let method = runtime_method(&row.space, row.r).gauss(12);
        row.assert_reached_by(basic(method.stepper(
            planar(row.field()),
            row.y0.to_vec(),
            row.step,
        )));
    }
}

#[test]
fn kernels_built_at_run_time_have_the_reference_values() {
    for row in values()["coefficients"].as_array().unwrap() {
        let method = runtime_method(row["space"].as_str().unwrap(), number(&row["r"]) as usize);
        let kernel = method.kernel(number(&row["nu"])).unwrap();
        let value = kernel(number(&row["tau"]), number(&row["sigma"]));
        assert_close(&[value], &[number(&row["A"])], 1e-14);
    }
}
