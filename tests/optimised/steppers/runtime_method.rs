//! Methods built while the program runs, against those that the macro compiled.

use std::f64::consts::TAU;

use ffcfe::{Error, RuntimeMethod, Space, Step};
use ffcfe_codegen::Family;

use crate::fixtures::*;

fn twin(method: &AnyMethod) -> RuntimeMethod {
    let space = match method.family {
        Family::Cfe => Space::cfe(method.r),
        Family::Tf => Space::tf(method.r),
        Family::Tf2 => Space::tf2(method.r),
        Family::Tf3 { k } => Space::tf3(method.r, k),
        Family::Ef => Space::ef(method.r),
        _ => unreachable!(),
    };
    RuntimeMethod::new(space.unwrap())
}

fn anharmonic() -> Field {
    planar(|t, y| Well::ANHARMONIC.field(t, y))
}

#[test]
fn every_space_steps_as_its_compiled_twin_does() {
    for method in every_method() {
        for nu in [0.0, 1e-8, 0.01, 0.5, 2.0, 7.5, method.top_nu()] {
            let (y0, step) = (vec![1.0, 0.3], Step::new(0.5).omega(2.0 * nu));
            let mut expected = (method.start)(anharmonic(), &y0, step).unwrap();
            let mut run = twin(method).stepper(anharmonic(), y0, step).unwrap();
            println!("ν = {nu}");
            assert_close(&run.after(4), &expected.after(4), 5e-14);
            assert_close(
                &run.state_at(1.8).unwrap(),
                &expected.state_at(1.8).unwrap(),
                5e-14,
            );
        }
    }
}

#[test]
fn harmonics_are_followed_exactly() {
    let method = RuntimeMethod::new(Space::harmonics(7, [2.5, 1.0, -2.5]).unwrap());
    let field: Field = Box::new(|t, _, dy| {
        dy[0] = 1.0 + t.cos() + (2.5 * t).sin() + 2.5 * t * (2.5 * t).cos();
    });
    let mut run = method.stepper(field, vec![0.0], unit_omega(3.0)).unwrap();
    run.advance_to(7.0).unwrap();
    assert_close(
        run.state(),
        &[7.0 + 7f64.sin() + 7.0 * 17.5f64.sin()],
        1e-13,
    );
}

/// With r nodes, CFE is the Gauss method, whose weights for r = 2 are ½ at ½ ± √3/6.
#[test]
fn a_given_gauss_rule_is_taken_as_it_is() {
    let method = RuntimeMethod::new(Space::cfe(2).unwrap()).gauss(2);
    let field: Field = Box::new(|t, _, dy| dy[0] = t.powi(4));
    let mut run = method.stepper(field, vec![0.0], Step::new(1.0)).unwrap();
    assert_close(&run.after(1), &[7.0 / 36.0], 1e-16);
}

#[test]
fn a_space_that_does_not_exist_is_refused() {
    for r in [0, 9, usize::MAX] {
        assert_refused(Space::cfe(r), "from 1 to 8");
    }
    assert_refused(Space::tf2(usize::MAX - 1), "from 1 to 8");
    assert_refused(Space::tf2(3), "even");
    for space in [
        Space::tf(1),
        Space::ef(1),
        Space::tf3(5, 2),
        Space::tf3(8, usize::MAX),
    ] {
        assert_refused(space, "sines and cosines");
    }
    for multiple in [0.0, f64::NAN, f64::INFINITY] {
        assert_refused(Space::harmonics(3, [multiple]), "finite and not zero");
    }
}

#[test]
fn a_bad_rule_or_nu_is_refused() {
    let method = RuntimeMethod::new(Space::tf(2).unwrap());
    for nodes in [0, 129, usize::MAX] {
        let run = method
            .clone()
            .gauss(nodes)
            .stepper(anharmonic(), vec![0.0; 2], unit_omega(0.1));
        assert_refused(run, "`nodes` must be from 1 to 128");
    }
    assert!(matches!(method.kernel(TAU), Err(Error::Degenerate { .. })));
    assert_refused(method.kernel(17.0), "|ν| ≤ 16");
    assert_refused(method.kernel(f64::NAN), "finite");
}
