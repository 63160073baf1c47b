//! What may differ between two invocations without changing the result, and what may not.
#![cfg(feature = "cli")]

use ffcfe_codegen::{Family, Space, expand_source, parse_span};

/// The listing without the comment that repeats the source.
fn code(source: &str) -> String {
    expand_source(source)
        .unwrap()
        .split_once("\n\n")
        .unwrap()
        .1
        .to_owned()
}

fn fingerprint(source: &str) -> u64 {
    let code = code(source);
    let (_, rest) = code.split_once("const FINGERPRINT: u64 = ").unwrap();
    rest.split_once(';').unwrap().0.parse().unwrap()
}

#[test]
fn layout_does_not_change_the_code() {
    let plain = code("TF, r = 3, q = [q], p = [p], H = p^2/2 + q^4");
    for source in [
        "H = p**2/2 + q**4, p = [p,], r = 3, q = [q], tf,",
        "\u{feff}// Duffing\r\nTF, r = 3, /* both */ q = [q], p = [p],\r\nH = p^2/2 + q^4\r\n",
        "use ffcfe::Step;\nffcfe::ffcfe_method!(TF, r = 3, q = [q], p = [p], H = p^2/2 + q^4);",
        "ffcfe_method! { Tf, r = 3, q = [q], p = [p], integrals = exact, scalar = f64, H = p^2/2 + q^4 }",
    ] {
        assert_eq!(code(source), plain, "{source}");
    }
}

#[test]
fn a_span_is_the_family_with_the_same_functions() {
    let cases = [
        ("span[1, t, t*t, t^3]", Family::Cfe, 4),
        ("span[sin(t*ω), 2, cos(-omega*t)]", Family::Tf, 3),
        (
            "span[cos(w*t), sin(w*t), cos(2*w*t), sin(w*t/0.5)]",
            Family::Tf2,
            4,
        ),
        (
            "span[cos(w*t), sin(w*t), t*cos(w*t), w*t*sin(w*t)]",
            Family::Tf3 { k: 1 },
            4,
        ),
        ("span[cosh(w*t), sinh(w*t),]", Family::Ef, 2),
    ];
    for (span, family, r) in cases {
        assert_eq!(
            parse_span(span).unwrap(),
            Space::new(family, r).unwrap(),
            "{span}"
        );
    }
}

#[test]
fn default_names_follow_the_paper() {
    let cases = [
        ("CFE, r = 3", "Cfe3"),
        ("TF, r = 3", "Tfcfe3"),
        ("TF2, r = 4", "Tf2cfe4"),
        ("TF3, r = 5", "Tf3cfe5"),
        ("EF, r = 3", "Efcfe3"),
        ("span[1, t]", "Spancfe2"),
    ];
    for (source, name) in cases {
        assert!(
            code(source).contains(&format!("pub struct {name};")),
            "{source}"
        );
    }
}

/// Checkpoints hold these numbers. If this test fails, users' checkpoints no longer load.
#[test]
fn the_fingerprint_is_the_hash_of_a_fixed_text() {
    let fnv = |text: &str| {
        text.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        })
    };
    assert_eq!(
        fingerprint(
            "CFE, r = 2, y = [a, b], params = [k], S = [[0, k], [-k, 0]], let c = log(t), H = a^2/0.5 - pi*c"
        ),
        fnv(
            "variables a ; b ; sizes params k ; operators S 0/1 param0 - param0 ; 0/1 ; let ln t ; ; \
             H + */ ^ y0 2/1 ; 1/2 ; - ** pi let0 ; ; ; ; ; "
        )
    );
    assert_eq!(
        fingerprint(
            "CFE, r = 2, q = [q[n]], p = [p[n]], operators = [m], let d(j) = q[j % n], H = sum(i in 0..n, d(i)) + quad(m, p)"
        ),
        fnv(
            "variables q size0 ; p size0 ; sizes n ; params operators m ; S ; let y0[] *% index size0 ; ; ; \
             H + .. 0/1 size0 let0 site ; ; quad0,1 ; ; "
        )
    );
}

#[test]
fn the_fingerprint_tells_systems_apart_but_not_spellings() {
    let of = |rest: &str| fingerprint(&format!("CFE, r = 2, {rest}"));
    let plain = of("q = [q], p = [p], H = 0.5*p^2 + q^4");
    assert_eq!(
        plain,
        of("name = Other, H = 5e-1 * (p)**2 + q^4., p = [p], q = [q]")
    );
    assert_ne!(plain, of("q = [q], p = [p], H = 0.5*p^2 - q^4"));
    assert_ne!(plain, of("q = [p], p = [q], H = 0.5*p^2 + q^4"));
    assert_ne!(
        plain,
        of("y = [q, p], S = [[0, 2], [-2, 0]], H = 0.5*p^2 + q^4")
    );
}
