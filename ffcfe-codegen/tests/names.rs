//! Emitted kernels use the user's names, and say what each constant is.
#![cfg(feature = "cli")]

use ffcfe_codegen::expand_source;

const PLANE: &str = "CFE, r = 1, q = [x, y], p = [u, v], params = [k, m]";
const CHAIN: &str = "CFE, r = 1, q = [q[n]], p = [p[n]], params = [k, m[n]]";

#[track_caller]
fn emits(system: &str, rest: &str, lines: &[&str]) {
    let code = expand_source(&format!("{system}, {rest}")).unwrap();
    for line in lines {
        assert!(code.contains(line), "no `{line}` in\n{code}");
    }
}

#[test]
fn variables_params_and_the_time_keep_their_names() {
    emits(
        PLANE,
        "H = k*x*cos(t) + v^4",
        &[
            "let x = __y[0];",
            "let v = __y[3];",
            "let t = __t;",
            "let k = __c[",
        ],
    );
}

#[test]
fn a_let_keeps_its_name() {
    emits(
        PLANE,
        "let r2 = x^2 + y^2, H = r2^(-1/2)",
        &[
            "let r2 = __rt::Ring::mul_add(y, y, x * x);",
            "let __inverse_r2 = ",
        ],
    );
    // The product 1/r holds no node for r.
    emits(
        PLANE,
        "let r = sqrt(x^2 + y^2), H = 1/r",
        &["let r = __rt::Value::sqrt("],
    );
    emits(
        CHAIN,
        "let w(i) = exp(m[i]), H = sum(i in 0..n, w(i)*q[i]^4)",
        &["let w = __rt::Value::exp(m);"],
    );
    // The sum is factored before it is scheduled.
    emits(PLANE, "let s = x^3 + x^5, H = exp(s)", &["let s = "]);
    emits(
        PLANE,
        "let c = k*m, H = c*sin(x)",
        &[
            "let c = __numbers.param(0, self.k) * __numbers.param(1, self.m);",
            "let c = __c[",
            "`c` is `k*m`",
        ],
    );
}

#[test]
fn a_name_tells_the_sign() {
    emits(PLANE, "let d = x - y, H = d^4 + x*y", &["let d = x - y;"]);
    emits(
        PLANE,
        "let d = y - x, H = sin(x)*d^4",
        &["let __minus_d = x - y;"],
    );
    emits(
        CHAIN,
        "let d(i) = q[i + 1] - q[i], H = sum(i in 1..n, q[i]^4 + d(i)^4)",
        &["`__minus_d` is `q[i] - q[i + 1]`"],
    );
}

#[test]
fn the_legend_gives_each_constant_as_a_formula() {
    for formula in [
        "0.5",
        "-3*k",
        "k*m^-2",
        "sqrt(k + m)",
        "pi*k^(3/2)",
        "(k - m)^2*cos(k)",
        "k^m",
    ] {
        emits(
            PLANE,
            &format!("H = {formula}*x"),
            &[&format!("]` is `{formula}`")],
        );
    }
}

#[test]
fn the_legend_of_a_lattice_gives_its_entries() {
    emits(
        CHAIN,
        "let d(i) = q[(i + 1) % n] - (k + 1)*q[i], H = sum(j in 0..n, j*d(j)^4 + p[2*j]^2/m[n - 1 - j])",
        &[
            "`d` is `q[(j + 1) % n] - (1 + k)*q[j]`",
            "`p` is `p[2*j]`",
            "`m` is `m[n - j - 1]`",
            "]` is `j`",
        ],
    );
}

#[test]
fn a_long_constant_is_abridged() {
    // Written out, it has 2³⁰ terms.
    let lets: String = (1..=30)
        .map(|n| format!("let c{n} = sin(c{0}) + cos(c{0}), ", n - 1))
        .collect();
    let code = expand_source(&format!("{PLANE}, let c0 = k, {lets} H = c30*x")).unwrap();
    let legend = code.lines().find(|line| line.contains("`c30` is")).unwrap();
    assert!(legend.contains('…') && legend.len() < 500, "{legend}");
}

/// Each run seeds its hash maps anew.
#[test]
fn names_are_the_same_on_every_run() {
    for source in [
        format!("{PLANE}, let a = x*y, let b = y*x, let f(i) = sin(i*a), H = f(1)*f(2) + b*f(3)"),
        format!("{CHAIN}, let d(i) = q[i + 1] - q[i], H = sum(i in 0..n, d(i)*d(i + 1)*q[i]*q[0])"),
    ] {
        let first = expand_source(&source).unwrap();
        for _ in 0..8 {
            assert_eq!(expand_source(&source).unwrap(), first);
        }
    }
}
