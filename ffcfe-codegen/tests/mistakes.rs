//! Each mistake is reported on the user's own token, with its remedy.
#![cfg(feature = "cli")]

use ffcfe_codegen::{expand_source, parse_span};

/// `§` stands before the token that must be blamed.
#[track_caller]
fn refuses(marked: &str, remedy: &str) {
    let (before, after) = marked.split_once('§').unwrap();
    let Err(error) = expand_source(&format!("{before}{after}")) else {
        panic!("`{marked}` is accepted")
    };
    let line = before.rsplit('\n').next().unwrap();
    let position = (before.matches('\n').count() + 1, line.chars().count() + 1);
    assert!(error.message.contains(remedy), "`{marked}` gives {error}");
    assert_eq!(
        (error.line, error.column),
        position,
        "`{marked}` gives {error}"
    );
}

#[test]
fn in_the_space() {
    refuses("§TG, r = 3", "`TF`");
    refuses("§TF", "r = 4");
    refuses("TF, r = §1", "from 2 to 8");
    refuses("TF2, r = §3", "even");
    refuses("TF, r = §1000", "to 8");
    refuses("TF, r = §N", "whole number");
    refuses("TF, r = §2.5", "whole number");
    refuses("TF, r = §99999999999999999999999", "limit of 8");
    refuses("TF3, r = 8, k = §4", "0 to 3");
    refuses("TF, r = 3, §k = 1", "TF3");
    refuses("TF §(3)", "r = 3");
    refuses("span§[1, cos(w*t)]", "add `sin(w*t)`");
    refuses("span§[1, t^2]", "add `t`");
    refuses("span§[t*cos(w*t), t*sin(w*t)]", "add `cos(w*t)`");
    refuses("span[1, §exp(w*t)]", "cosh");
    refuses("span[1, §cos(t)]", "k*w*t");
    refuses("span[cos(§wt), sin(w*t)]", "`w*t`");
    refuses("span[1, t], r = §3", "r = 2");
}

#[test]
fn among_the_arguments() {
    refuses("TF §r = 3", "comma");
    refuses("TF, r = 3, §r = 4", "twice");
    refuses("TF, §r: 3", "r = …");
    refuses("TF, r = 3, §EF", "already given");
    refuses("TF, r = 3, §intergals = exact", "`integrals`");
    refuses("TF, r = 3, name §=", "no value");
    refuses("TF, r = 3, name = §\"Foo\"", "name = Duffing");
    refuses("TF, r = 3, name = §Self", "name = Duffing");
    refuses("TF, r = 3, scalar = §f16", "f32");
    refuses("TF, r = 3, integrals = §gauss", "gauss(s)");
    refuses("TF, r = 3, integrals = §gauss(1000)", "128");
    refuses("TF, r = 3, integrals = §moments", "needs a Hamiltonian");
    refuses("TF, r = 3, §omega = 5", "`h = …`");
    refuses("TF, r = 3, §h = 0.1", "`omega = …`");
    refuses("TF, r = 3, omega = 5, h = §0", "not be zero");
    refuses("TF, r = 3, omega = §OMEGA, h = 1", "write a number");
    refuses("TF, r = 3, omega = 5, h = §t", "write a number");
    refuses("TF, r = 3, omega = 1e7, h = §1", "must be");
    refuses("TF, r = 2, omega = 2*pi, h = §1", "degenerates");
}

#[test]
fn in_the_declarations() {
    let refuses = |arguments: &str, remedy| refuses(&format!("CFE, r = 2, {arguments}"), remedy);
    refuses("q = [x, y], p = §[u], H = 0", "one momentum");
    refuses("q = [x], p = [§x], H = 0", "twice");
    refuses("q = [x], p = [u], params = [k, §k], H = 0", "twice");
    refuses("q = [§t], p = [u], H = 0", "the time");
    refuses("q = [x], p = [u], params = [§sin], H = 0", "a function");
    refuses(
        "q = [x], p = [u], params = [k §= 2], H = 0",
        "no type or value",
    );
    refuses("q = §x, p = [u], H = 0", "q = […]");
    refuses("q = §[], p = [], H = 0", "at least one");
    refuses("§q = [x], H = 0", "p = […]");
    refuses("§q = [x], p = [u]", "H = …");
    refuses("q = [x], p = [u], §h = u^2", "H = …");
    refuses("q = [x], p = [u] §H = u^2", "comma");
    refuses("q = [x], p = [u], let a = §b, let b = x, H = a", "above");
    refuses("q = [x], p = [u], let a = §a, H = a", "above");
    refuses("q = [x], p = [u], let unused = §z, H = x", "unknown name");
    refuses("q = [x], p = [u], operators = [§d2], H = x", "array");
    refuses("§y = [a, b], H = a", "S = ");
    refuses("y = [a, b], S = §[[0, 1]], H = a", "2 rows");
    refuses("y = [a, b], S = [[0, 1], [§1, 0]], H = a", "skew");
    refuses("y = [a, b], S = [[§1, 1], [-1, 0]], H = a", "diagonal");
    refuses("y = [a, b], S = [[0, a], [§-b, 0]], H = a", "skew");
    refuses(
        "integrals = §moments, y = [a, b], S = [[0, a], [-a, 0]], H = a",
        "constant `S`",
    );
    refuses(
        "q = [x], p = [u], H = u, force = §[0, u]",
        "write 1 formula,",
    );
    refuses(
        "y = [a, b], S = [[0, 1], [-1, 0]], H = a, force = §[a]",
        "write 2 formulas",
    );
    refuses("q = [x], p = [u], H = u, force = §-u", "force = […]");
    refuses("q = [x], p = [u], H = u, force = [-§c*u]", "params");
    refuses("§force = [0]", "H = …");
    refuses("q = [x], p = [u], let f(a, §a) = a, H = x", "twice");
    refuses("q = [x], p = [u], let f(a §b) = a, H = x", "comma");
    refuses(
        "q = [x], p = [u], let f(a, b) = a*b, H = §f(x)",
        "takes 2 arguments",
    );
    refuses("q = [x[2, 2, 2, 2, §2]], p = [u], H = u", "limit of 4");
    refuses("q = [x§[]], p = [u], H = u", "length is missing");
    refuses("q = [x[n, 3]], p = [§u[3, n]], H = 0", "same length");
    refuses("q = [x], p = [u], indices = [§b], H = u", "needs a length");
}

#[test]
fn in_a_formula() {
    let refuses = |energy: &str, remedy| {
        refuses(
            &format!("CFE, r = 2, q = [q], p = [p], params = [mass],\nH = {energy}"),
            remedy,
        )
    };
    refuses("q.§powi(2)", "`q^2`");
    refuses("q.§sin()", "`sin(q)`");
    refuses("§2q", "`2*q`");
    refuses("2 §q", "`2*q`");
    refuses("2§(q + p)", "`2*(…)`");
    refuses("§qp", "`q*p`");
    refuses("§Sin[q]", "`sin(…)`");
    refuses("§sin q", "`sin(…)`");
    refuses("§sin^2(q)", "`sin(…)`");
    refuses("sin§(q, p)", "one argument");
    refuses("p^2/§mas", "`mass`");
    refuses("§k*q", "params");
    refuses("§PI*q", "`pi`");
    refuses("§f64::sin(q)", "sin(x)");
    refuses("§e^q", "exp(x)");
    refuses("§pow(q, 2)", "x^n");
    refuses("§erf(q)", "tanh");
    refuses("§.5*q", "0.5");
    refuses("2§.e3*q", "2.0e3");
    refuses("2§.e-3*q", "`2.0e-3`");
    refuses("2§.E+3*q", "`2.0E+3`");
    refuses("2§.e3-1", "`2.0e3`");
    refuses("2.§e-q", "no methods or fields");
    refuses("2.§eps", "no methods or fields");
    refuses("§0x10*q", "decimal");
    refuses("§\"q\"", "quotes");
    refuses("q §+", "missing");
    refuses("§[q + p]^2", "round");
    refuses("q^§{2}", "round");
    refuses("q§[0]", "no index");
    refuses("q % §2", "index");
    refuses("q §& p", "operators");
    refuses("p §− q", "`-`");
    refuses("q§²", "`^2`");
    refuses("2 §× q", "`*`");
    refuses("sin§(q", "never closed");
    refuses("q/§0", "zero");
    refuses("q/§(mass - mass)", "zero");
    refuses("0§^-1", "zero");
    refuses("q*§sqrt(-1)", "no real value");
    refuses("q*§ln(0)", "no real value");
    refuses("§sum(i in 0..3, q)", "arrays");
}

#[test]
fn in_a_lattice() {
    let refuses = |rest: &str, remedy| {
        refuses(
            &format!(
                "CFE, r = 2, q = [q[8]], p = [p[8]], params = [k, m[n]], operators = [d2], {rest}"
            ),
            remedy,
        );
    };
    refuses("H = §q^2", "`q[i]`");
    refuses("H = q[§8]", "`q[8]`");
    refuses("H = sum(i in 0..8, q[§i + 1])", "`q[8]`");
    refuses("H = sum(i in 0..=8, q[§i])", "`q[8]`");
    refuses("H = sum(i in 0..8, q[§i - 1])", "`q[-1]`");
    refuses("H = sum(i in 0..8, q[§(i + 3) % 9])", "`q[8]`");
    refuses("H = sum(i in 0..8, q[i + §1 % 8])", "(i + 1) % n");
    refuses("H = sum(i in 0..8, q[i % §0])", "positive");
    refuses("H = sum(i in 0..2, q[i*§i])", "linear");
    refuses("H = sum(i in 0..8, q[i/§2])", "linear");
    refuses("H = sum(i in 0..8, q[§k])", "whole number");
    refuses("H = sum(i in §8..0, q[i])", "backwards");
    refuses("H = sum(§k in 0..8, q[k])", "twice");
    refuses("H = sum(i §= 0..8, q[i])", "sum(i in 0..n");
    refuses("H = §sum(i in 0..n, q[i]^2)^2", "linear");
    refuses("let d = q[§i], H = sum(i in 0..8, d) + d", "outside");
    refuses("let d(i) = q[i], H = §d", "`d(…)`");
    refuses("H = §d2*q[0]", "quad(d2, q)");
    refuses("H = quad(§k, q)", "operators");
    refuses("H = t*§quad(d2, q)", "params");
    refuses("integrals = §moments, H = q[0]", "exact");
    self::refuses(
        "CFE, r = 2, q = [q[n]], p = [§p[m]], H = q[0]",
        "same length",
    );
    self::refuses("CFE, r = 2, q = [q[§0]], p = [p[0]], H = 0", "empty");
    self::refuses(
        "CFE, r = 2, q = [q[n]], p = [p[n]], params = [§n], H = q[0]",
        "size",
    );
}

#[test]
fn in_nested_sums() {
    let refuses = |rest: &str, remedy| {
        let declarations =
            "q = [q[n, 3]], p = [p[n, 3]], params = [c], indices = [b[m, 2]], operators = [d2]";
        refuses(&format!("CFE, r = 2, {declarations}, {rest}"), remedy);
    };
    refuses(
        "H = sum(i in 0..n, q§[i])",
        "takes 2 indices; write `q[i, j]`",
    );
    refuses("H = sum(i in 0..n, q[i, §3])", "`q[_, 3]`");
    refuses("H = sum(i in 0..n, sum(k in 0..=3, q[i, §k]))", "`q[_, 3]`");
    refuses(
        "H = sum(i in 0..n, sum(j in 0..i, sum(k in 1..4, q[j, §k])))",
        "`q[_, 3]`",
    );
    refuses(
        "H = sum(i in 0..n, sum(§i in 0..3, q[i, i]))",
        "enclosing sum",
    );
    refuses("H = sum(i in 0..n, sum(j in 0..n, q[i*§j, 0]))", "linear");
    refuses("H = sum(i in 0..m, q[i*§b[i, 0], 0])", "linear");
    refuses(
        "H = sum(i in 0..n, sum(j in 0..i, q[j % §i, 0]))",
        "same at every site",
    );
    refuses(
        "H = sum(i in 0..§j, sum(j in 0..n, q[j, 0]))",
        "unknown name",
    );
    refuses(
        "H = sum(i in 0..n, sqrt(§sum(j in 0..n, q[j, 0])))",
        "32 terms",
    );
    refuses("H = sum(i in 0..n, §quad(d2, q))", "outside any `sum`");
    refuses("let f(i) = q[i, 0], H = f(§c)", "whole number");
    refuses(
        "let f(s) = sum(j in 0..n, s*q[j, 0]), H = f(§sum(i in 0..n, q[i, 1]))",
        "passed into",
    );
    refuses("H = 0, force = [-c*p[§i, 0]]", "name all 2");
    refuses("H = 0, force = [§quad(d2, q)]", "in `H`");
}

#[test]
fn in_a_file() {
    refuses(
        "// A comment.\r\nffcfe_method! {\r\n    TF, /* ω */ r = §9,\r\n}\r\n",
        "to 8",
    );
    refuses(
        "ffcfe_method!(TF, r = 3);\n§ffcfe_method!(TF, r = 4);",
        "keep one",
    );
    refuses("§", "space is missing");
    assert_eq!(parse_span("span[1, x]").unwrap_err().column, 9);
}
