//! Values in arbitrary precision.

mod reference;

use ffcfe_codegen::{Evaluation, Exact, Formulas, Notation, Space};
use reference::{agree, cases, evaluate, number, space};

fn values(space: &Space, [nu, tau, sigma]: [&str; 3], digits: usize) -> Vec<String> {
    let [nu, tau, sigma] = [nu, tau, sigma].map(|text| text.parse().unwrap());
    let Evaluation { a, p, l, .. } = Evaluation::new(space, &nu, &tau, &sigma, digits).unwrap();
    [a, p].into_iter().chain(l.unwrap_or_default()).collect()
}

/// The closed forms are derived in another way, and the tests' own calculator evaluates them.
fn assert_matches_closed_form(space: &Space, point: [&str; 3], digits: usize) {
    let expected = evaluate(
        &Formulas::closed(space).render(Notation::Sympy),
        point[0],
        point[1],
        point[2],
    );
    let values = values(space, point, digits);
    assert_eq!(values.len(), expected.len(), "{space} at {point:?}");
    for (value, expected) in values.iter().zip(expected) {
        let (mantissa, exponent) = value.split_at(value.find('e').unwrap_or(value.len()));
        let significant = mantissa
            .trim_start_matches(['-', '0', '.'])
            .replace('.', "");
        assert_eq!(significant.len(), digits, "{value}");
        let error = number(value) - expected;
        let half_unit = number(&format!("{mantissa}5{exponent}")) - number(value);
        assert!(
            error.pow(2) <= half_unit.pow(2),
            "{space} at {point:?}: {value}"
        );
    }
}

#[test]
fn values_reproduce_the_reference() {
    for case in cases() {
        let values = values(&case.space, [&case.nu, &case.tau, &case.sigma], 40);
        assert_eq!(values.len(), case.values.len());
        for (value, expected) in values.iter().zip(&case.values) {
            assert!(
                agree(&number(value), &number(expected), 38),
                "{value} is not {expected}"
            );
        }
    }
}

#[test]
fn every_digit_is_right() {
    for (family, r) in [
        ("TF", 2),
        ("TF", 5),
        ("TF2", 4),
        ("TF3", 4),
        ("TF3", 7),
        ("EF", 2),
        ("EF", 4),
    ] {
        for (nu, digits) in [("1e-6", 60), ("-1.5", 200), ("7", 2), ("49.9", 30)] {
            assert_matches_closed_form(&space(family, r), [nu, "0.123", "0.9"], digits);
        }
    }
    assert_matches_closed_form(&space("TF", 3), ["2", "1e-100", "0.5"], 50);
    assert_matches_closed_form(&space("TF", 3), ["1000.5", "0.3", "0.71"], 50);
    assert_matches_closed_form(&space("EF", 2), ["100", "0.45", "0.4"], 50);
}

#[cfg(feature = "cli")]
#[test]
fn every_digit_is_right_in_any_span() {
    for span in [
        "span[1, cos(w*t), sin(w*t), cos(3*w*t), sin(3*w*t)]",
        "span[cosh(w*t/2), sinh(w*t/2), cos(2*w*t), sin(2*w*t)]",
        "span[cos(w*t), sin(w*t), cos(1.001*w*t), sin(1.001*w*t)]",
        "span[1, cosh(w*t), sinh(w*t), t*cosh(w*t), t*sinh(w*t)]",
    ] {
        for nu in ["0.7", "30"] {
            assert_matches_closed_form(
                &ffcfe_codegen::parse_span(span).unwrap(),
                [nu, "0.3", "0.71"],
                40,
            );
        }
    }
}

#[test]
fn at_a_pole_only_the_interpolants_are_missing() {
    for (r, nu, nearby) in [
        (3, "3*pi", "9.42477796076937971538793"),
        (4, "4pi", "12.56637061435917295385057"),
    ] {
        let at_pole = values(&space("TF", r), [nu, "0.3", "0.71"], 15);
        assert_eq!(
            at_pole,
            values(&space("TF", r), [nearby, "0.3", "0.71"], 15)[..2]
        );
    }
    assert_eq!(
        values(&space("TF", 4), ["3*pi", "0.3", "0.71"], 15).len(),
        7
    );
}

#[test]
fn close_to_a_pole_is_not_at_it() {
    let eight_pi = "25.13274122871834590770114706623602307357735519500084656779955673846253125028967199902427860";
    assert_matches_closed_form(&space("TF", 4), [eight_pi, "0.3", "0.71"], 20);
}

#[test]
fn exact_zeros_and_ties_are_recognised() {
    let at_a_stage = values(&space("TF", 3), ["0.5", "1/3", "0.2"], 3);
    assert_eq!(at_a_stage[2..], ["0.0", "1.00", "0.0", "0.0"]);
    assert_eq!(
        values(&space("CFE", 1), ["0", "0.125", "0"], 2),
        ["0.12", "1.0", "0.88", "0.12"]
    );
}

#[test]
fn nu_zero_gives_the_polynomial_method() {
    let point = ["0", "0.3", "0.71"];
    assert_eq!(
        values(&space("TF2", 4), point, 30),
        values(&space("CFE", 4), point, 30)
    );
}

#[test]
fn numbers_are_read_exactly() {
    for (text, exact) in [
        ("0.5", "1/2"),
        ("-.25", "-1/4"),
        ("1E-9", "1/1000000000"),
        ("2./6", "1/3"),
        ("pi/4", "pi/4"),
        ("−3π / 2", "-3*pi/2"),
        ("PI*0.75", "3*pi/4"),
        ("0*pi", "0"),
    ] {
        assert_eq!(text.parse::<Exact>().unwrap().to_string(), exact);
    }
    for text in [
        "",
        "nan",
        "inf",
        "0,5",
        "1/0",
        "1/pi",
        "pi pi",
        "2pi3",
        "1/2/3",
        "1e",
        "--1",
        "1e-101999999999",
    ] {
        assert!(text.parse::<Exact>().is_err(), "{text}");
    }
}
