//! Any split f = Ly + g is correct. These are the ones that make the iteration fast.

use crate::check;
use crate::fixed::{A, B, CANONICAL, System};

fn system(energy: &str) -> System {
    System::new(&format!("{CANONICAL}, H = {energy}")).unwrap()
}

#[test]
fn the_linear_part_takes_the_quadratic_terms() {
    // The second derivatives by x and by u of the terms that belong in L.
    let cases = [
        ("u^2/2 + a*x^2/2 + x^4", A, 1.0),
        ("(1 + x^2)*(1 + u^2)/2", 1.0, 1.0),
        ("b*(x - a)^2", 2.0 * B, 0.0),
        ("(x - a)*(x - b)", 2.0, 0.0),
        ("(x - a - cos(t))^2", 2.0, 0.0),
        ("(a + b*cos(2*t))*x^2/2", A, 0.0),
        ("u^2*(a - x)", 0.0, 2.0 * A),
        ("u^2*(1 + sin(x))", 0.0, 2.0),
        ("(a + x^2)^2", 4.0 * A, 0.0),
        // The terms of these would cancel at the minimum, so they stay whole.
        ("(x - a)^4", 0.0, 0.0),
        ("(x^2 - 1)^2", 0.0, 0.0),
        ("(x - 1)*(x - 2)*(x - 3)", 0.0, 0.0),
    ];
    for (energy, by_x, by_u) in cases {
        let linear = system(energy).linear();
        check(energy, &[-linear[8], linear[2]], &[by_x, by_u]).unwrap();
    }
}

#[test]
fn a_separable_system_iterates_on_its_coordinates_only() {
    let system = system("((u - v)^2 + a*u*v + (v - b)^2)/2 + cos(x - y) + x*t");
    let read: Vec<_> = system.components("INPUTS").into_iter().flatten().collect();
    assert_eq!(read, [0, 1]);
}

#[test]
fn a_quadratic_system_has_no_nonlinear_part() {
    let system = system("(u^2 + v^2 + a*(x - y)^2)/2 + b*x*v");
    assert_eq!(system.components("INPUTS"), []);
    assert_eq!(system.components("OUTPUTS"), []);
}
