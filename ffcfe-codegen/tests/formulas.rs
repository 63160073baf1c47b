//! The printed closed forms and series, evaluated.

mod reference;

use ffcfe_codegen::{Formulas, Notation};
use reference::{Case, agree, cases, evaluate, near, number, space};

fn assert_reproduces(formulas: &str, case: &Case) {
    let values = evaluate(formulas, &case.nu, &case.tau, &case.sigma);
    assert_eq!(values.len(), case.values.len());
    for (value, expected) in values.iter().zip(&case.values) {
        assert!(
            agree(value, &number(expected), 38),
            "{} at {}: {expected}",
            case.space,
            case.nu
        );
    }
}

#[test]
fn the_kernels_of_cfe_are_those_printed_in_the_paper() {
    let printed = [
        "A = (4 + 6*sigma*(-1 + tau) - 3*tau)*tau",
        "A = tau*(9 - 18*tau + 10*tau**2 + 30*sigma**2*(1 - 3*tau + 2*tau**2) \
            - 12*sigma*(3 - 8*tau + 5*tau**2))",
        "A = tau*(16 - 60*tau + 80*tau**2 - 35*tau**3 \
            + 140*sigma**3*(-1 + 6*tau - 10*tau**2 + 5*tau**3) \
            + 60*sigma*(-2 + 10*tau - 15*tau**2 + 7*tau**3) \
            - 30*sigma**2*(-8 + 45*tau - 72*tau**2 + 35*tau**3))",
    ];
    // The calculator is exact on integers, and 6 × 6 points determine these polynomials.
    let points = ["-2", "-1", "0", "1", "2", "3"];
    for (r, printed) in (2..).zip(printed) {
        let derived = Formulas::closed(&space("CFE", r)).render(Notation::Sympy);
        for (tau, sigma) in points
            .iter()
            .flat_map(|tau| points.map(|sigma| (tau, sigma)))
        {
            assert_eq!(
                evaluate(&derived, "0", tau, sigma)[0],
                evaluate(printed, "0", tau, sigma)[0]
            );
        }
    }
}

#[test]
fn closed_forms_reproduce_the_reference() {
    for group in cases().chunk_by(|a, b| a.space == b.space) {
        let formulas = Formulas::closed(&group[0].space).render(Notation::Sympy);
        group
            .iter()
            .for_each(|case| assert_reproduces(&formulas, case));
    }
}

#[test]
fn series_reproduce_the_reference() {
    for case in cases() {
        let order = match case.nu.as_str() {
            "1e-9" => 4,
            "0.01" => 16,
            "0.5" if case.space.r() <= 3 => 40,
            _ => continue,
        };
        assert_reproduces(
            &Formulas::taylor(&case.space, order)
                .unwrap()
                .render(Notation::Sympy),
            &case,
        );
    }
}

#[test]
fn a_series_is_right_through_its_order_and_ends_there() {
    for (family, r, order) in [("TF", 3, 6), ("TF2", 4, 7), ("TF3", 4, 2), ("EF", 4, 0)] {
        let space = space(family, r);
        let at_small_nu = |formulas: Formulas| {
            evaluate(&formulas.render(Notation::Sympy), "1e-10", "0.3", "0.71")
        };
        let series = at_small_nu(Formulas::taylor(&space, order).unwrap());
        let first_omitted = order / 2 * 2 + 2;
        for (series, closed) in series.iter().zip(at_small_nu(Formulas::closed(&space))) {
            assert!(near(series, &closed, 10 * first_omitted - 1), "{space}");
            assert!(!near(series, &closed, 10 * first_omitted + 15), "{space}");
        }
    }
}

#[test]
fn closed_forms_up_to_r_4_fit_on_a_page() {
    for (family, r) in [
        ("TF", 2),
        ("TF", 3),
        ("TF", 4),
        ("TF2", 4),
        ("TF3", 4),
        ("EF", 4),
    ] {
        let formulas = Formulas::closed(&space(family, r)).render(Notation::Sympy);
        assert!(
            formulas.len() < 900 * r,
            "{family} with r = {r} takes {}",
            formulas.len()
        );
    }
}

#[test]
fn each_notation_spells_the_same_formula() {
    let formulas = Formulas::closed(&space("TF", 2));
    let middle = |notation| formulas.render(notation).lines().nth(3).unwrap().to_owned();
    assert_eq!(
        middle(Notation::Sympy),
        "l2 = (cos(nu*(2*tau - 1)/2) - cos(nu/2))/(2*sin(nu/4)**2)"
    );
    assert_eq!(
        middle(Notation::Mathematica),
        "l2 = (Cos[nu*(2*tau - 1)/2] - Cos[nu/2])/(2*Sin[nu/4]^2)"
    );
    assert_eq!(
        middle(Notation::Latex),
        concat!(
            r"l_{2} = \frac{\cos\left(\frac{\nu \left(2 \tau - 1\right)}{2}\right)",
            r" - \cos\left(\frac{\nu}{2}\right)}{2 \sin^{2}\left(\frac{\nu}{4}\right)}",
        )
    );
}
