//! Tables for other programs, and the tables in `f64`.

mod reference;

use dashu_int::IBig;
use ffcfe_codegen::{Tableau, TableauFormat, TableauOptions, Tables};
use reference::{cases, evaluate, near, number, space, times};

fn tableau(family: &str, r: usize, nu: &str, nodes: usize) -> Tableau {
    let mut options = TableauOptions::default();
    (options.nodes, options.digits, options.degree) = (Some(nodes), 45, 4);
    Tableau::new(&space(family, r), &nu.parse().unwrap(), &options).unwrap()
}

fn decimals<'a>(tableau: &'a Tableau, name: &str) -> &'a [String] {
    &tableau
        .arrays()
        .iter()
        .find(|array| array.name == name)
        .unwrap()
        .values
}

fn numbers(tableau: &Tableau, name: &str) -> Vec<IBig> {
    decimals(tableau, name)
        .iter()
        .map(|text| number(text))
        .collect()
}

#[test]
fn entries_are_the_closed_forms_at_the_nodes_and_stages() {
    let tableau = tableau("TF2", 4, "2", 3);
    let formulas =
        ffcfe_codegen::Formulas::closed(&space("TF2", 4)).render(ffcfe_codegen::Notation::Sympy);
    let [a, a_nodes, l, b] = ["A", "A_nodes", "l", "b"].map(|name| numbers(&tableau, name));
    let (c, d) = (decimals(&tableau, "c"), decimals(&tableau, "d"));
    assert!(near(
        &times(
            &(number(&c[0]) - number("0.5")),
            &(number(&c[2]) - number("0.5"))
        ),
        &number("-0.15"),
        44
    ));
    assert!(b.iter().zip(["5", "8", "5"]).all(|(b, eighteenths)| near(
        &(b * 18),
        &number(eighteenths),
        43
    )));
    for (k, sigma) in c.iter().enumerate() {
        for (i, tau) in d.iter().enumerate() {
            assert!(near(
                &a[3 * i + k],
                &evaluate(&formulas, "2", tau, sigma)[0],
                42
            ));
        }
        for (j, tau) in c.iter().enumerate() {
            let expected = evaluate(&formulas, "2", tau, sigma);
            assert!(near(&a_nodes[3 * j + k], &expected[0], 42));
            assert!(
                l[5 * j..5 * j + 5]
                    .iter()
                    .zip(&expected[2..])
                    .all(|(l, expected)| near(l, expected, 42))
            );
        }
    }
}

#[test]
fn moments_are_the_limit_of_a_large_rule() {
    let (nodes, stages) = (50, 4);
    let tableau = tableau("TF", 3, "5", nodes);
    let [a, b, l, phi, psi] = ["A", "b", "l", "phi", "psi"].map(|name| numbers(&tableau, name));
    for (factors, name) in [(1, "M1"), (2, "M2"), (3, "M3")] {
        for (position, moment) in numbers(&tableau, name).iter().enumerate() {
            let index = |place: u32| position / usize::pow(stages, place) % stages;
            let at_node = |k: usize| {
                let weighted = times(&b[k], &a[index(factors) * nodes + k]);
                (0..factors).fold(weighted, |product, place| {
                    times(&product, &l[k * stages + index(place)])
                })
            };
            assert!(
                near(&(0..nodes).map(at_node).sum(), moment, 42),
                "{name} at {position}"
            );
        }
    }
    for (position, moment) in numbers(&tableau, "X").iter().enumerate() {
        let at_node = |k: usize| {
            times(
                &times(&b[k], &phi[3 * k + position / 3]),
                &psi[3 * k + position % 3],
            )
        };
        assert!(near(&(0..nodes).map(at_node).sum(), moment, 42));
    }
}

#[test]
fn json_and_csv_hold_every_entry_in_its_place() {
    let tableau = tableau("TF", 2, "1/3", 4);
    let json: serde_json::Value =
        serde_json::from_str(&tableau.render(TableauFormat::Json)).unwrap();
    let csv = tableau.render(TableauFormat::Csv);
    let mut lines = csv.lines().skip(1);
    for value in tableau.arrays().iter().flat_map(|array| &array.values) {
        let fields: Vec<_> = lines.next().unwrap().split(',').collect();
        let indices = fields[1..5]
            .iter()
            .filter_map(|index| index.parse::<usize>().ok());
        assert_eq!(
            indices.fold(&json[fields[0]], |list, index| &list[index]),
            value
        );
        assert_eq!(fields[5], value);
    }
    assert_eq!(lines.next(), None);
}

#[test]
fn a_table_at_a_pole_says_so_and_keeps_the_kernel() {
    let tableau = tableau("TF", 3, "3*pi", 4);
    assert!(tableau.is_at_pole() && tableau.render(TableauFormat::C).contains("pole"));
    let names: Vec<_> = tableau.arrays().iter().map(|array| array.name).collect();
    assert_eq!(
        names,
        ["c", "b", "d", "A", "A_nodes", "phi", "psi", "end", "X"]
    );
}

#[test]
fn float_tables_give_the_reference_kernel() {
    for case in cases() {
        let float = |text: &str| text.parse::<f64>().unwrap();
        let tables = Tables::new(&case.space, float(&case.nu)).unwrap();
        let (chi, phi) = (
            tables.chi(float(&case.tau)).unwrap(),
            tables.phi(float(&case.sigma)).unwrap(),
        );
        let a: f64 = (chi.iter().zip(tables.end()).zip(phi))
            .map(|((chi, end), phi)| (chi + end / 2.0) * phi)
            .sum();
        assert!(
            (a - float(&case.values[0])).abs() < 1e-15,
            "{} at {}",
            case.space,
            case.nu
        );
    }
}

#[test]
fn float_tables_are_correctly_rounded() {
    // For CFE the φᵢ are the Legendre polynomials, and `sqrt` rounds correctly.
    let legendre = Tables::new(&space("CFE", 8), 0.0).unwrap();
    let roots: Vec<_> = (0..8).map(|i| f64::from(2 * i + 1).sqrt()).collect();
    assert_eq!(legendre.phi(1.0).unwrap(), roots);

    // The last ψᵢ(1) that is not zero is of order ν⁸, so rounding to an absolute accuracy would show.
    for (nu, exact) in [(3.0, "3"), (0.5_f64.powi(40), "1/1099511627776")] {
        let (tables, tableau) = (
            Tables::new(&space("TF2", 8), nu).unwrap(),
            tableau("TF2", 8, exact, 1),
        );
        let rounded = |name| {
            decimals(&tableau, name)
                .iter()
                .map(|text| text.parse().unwrap())
                .collect::<Vec<f64>>()
        };
        assert_eq!(tables.end(), rounded("end"));
        assert_ne!(tables.end()[6], 0.0);
        // ∫φᵢχⱼ = X − ψ(1)ψ(1)ᵀ/2, which is X where i and j differ in parity.
        let (skew, x) = (tables.skew(), rounded("X"));
        for (i, j) in (0..64).map(|n| (n / 8, n % 8)) {
            assert_eq!(
                skew[i][j],
                if (i + j) % 2 == 1 { x[8 * i + j] } else { 0.0 }
            );
            assert_eq!(skew[i][j], -skew[j][i]);
        }
    }
}

#[test]
fn the_middle_node_counts_as_a_pair_of_half_its_weight() {
    let pairs = Tables::new(&space("CFE", 2), 0.0)
        .unwrap()
        .node_pairs(3)
        .unwrap();
    let summary: Vec<_> = pairs
        .iter()
        .map(|pair| (pair.weight, pair.test[0], pair.trial[0] - pair.offset))
        .collect();
    assert_eq!(
        summary,
        [(2.0 / 9.0, 2.0 / 9.0, 0.0), (5.0 / 18.0, 5.0 / 18.0, 0.0)]
    );
}
