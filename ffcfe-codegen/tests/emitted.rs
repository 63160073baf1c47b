//! Snapshots of emitted code. They hold each kernel's operation count, so a loss of speed shows in
//! the diff.
#![cfg(feature = "cli")]

use ffcfe_codegen::expand_source;

/// The listing, without the version and the method's tables, which have tests of their own.
fn listing(source: &str) -> String {
    let listing = expand_source(source).unwrap();
    let (_, code) = listing.split_once('\n').unwrap();
    let (code, _) = code.split_once("const SCHEME").unwrap();
    format!("{code}const SCHEME …")
}

macro_rules! snapshots {
    ($($name:ident: $source:literal,)*) => {$(
        #[test]
        fn $name() {
            insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!(listing($source)) });
        }
    )*};
}

snapshots! {
    closure: "TF, r = 3",
    duffing: "TF, r = 3, name = Duffing, q = [q], p = [p], params = [w, k],
H = p^2/2 + (w^2 + k^2)*q^2/2 - k^2*q^4/2",
    duffing_by_moments: "TF, r = 2, omega = 5, h = 0.2, integrals = moments, q = [q], p = [p], params = [k],
H = p^2/2 + 25*q^2/2 - k^2*q^4/2 - q*cos(2*t)",
    fermi_pasta_ulam: "TF, r = 4, name = Fpu, q = [x1, x2, y1, y2], p = [u1, u2, v1, v2], params = [w],
H = (u1^2 + u2^2 + v1^2 + v2^2)/2 + w^2/2*(y1^2 + y2^2)
  + ((x1 - y1)^4 + (x2 - y2 - x1 - y1)^4 + (x2 + y2)^4)/4",
    kepler: "TF2, r = 4, name = Kepler, q = [x, y], p = [u, v], params = [k],
let r2 = x^2 + y^2,
H = (u^2 + v^2)/2 - 1/sqrt(r2) - k/r2^(3/2)",
    poisson: "CFE, r = 2, scalar = f32, y = [a, b, c], params = [k, m],
S = [[0, 1, k], [-1, 0, 0], [-k, 0, 0]],
H = (1 + a^2)*(1 + b^2)/2 + m*(c - 1)^2",
    chain: "TF, r = 3, name = Chain, q = [q[n]], p = [p[n]], params = [k, beta, m[n]],
let d(i) = q[(i + 1) % n] - q[i],
H = sum(i in 0..n, p[i]^2/(2*m[i]) + k*d(i)^2/2 + beta*d(i)^4/4) + q[n - 1]^4",
    bodies: "CFE, r = 2, name = Bodies, q = [q[n, 2]], p = [p[n, 2]], params = [c, m[n]], indices = [bond[b, 2]],
        let r2(i, j) = sum(k in 0..2, (q[i, k] - q[j, k])^2),
        H = sum(i in 0..n, sum(k in 0..2, p[i, k]^2)/(2*m[i]) - sum(j in 0..i, m[i]*m[j]/sqrt(r2(i, j))))
            + sum(k in 0..b, r2(bond[k, 0], bond[k, 1])^2),
        force = [-c*p[i, k]]",
    top: "CFE, r = 2, name = Top, y = [a, b, c], S = [[0, -c, b], [c, 0, -a], [-b, a, 0]], H = a^2/4 + b^2/2 + 3*c^2/4",
    schroedinger: "TF, r = 2, name = Nls, q = [q[n]], p = [p[n]], operators = [d2],
H = quad(d2, q)/2 + quad(d2, p)/2 + sum(i in 0..n, (q[i]^2 + p[i]^2)^2)/2",
}
