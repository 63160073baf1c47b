//! The problems, as a user would write them.

use ffcfe::ffcfe_method;

ffcfe_method! {
    name = Duffing, q = [q], p = [p], params = [w, k],
    H = p^2/2 + (w^2 + k^2)*q^2/2 - k^2*q^4/2,
}

ffcfe_method! {
    name = Fpu, q = [x1, x2, z1, z2], p = [u1, u2, v1, v2], params = [w],
    H = (u1^2 + u2^2 + v1^2 + v2^2)/2 + w^2*(z1^2 + z2^2)/2
        + ((x1 - z1)^4 + (x2 - z2 - x1 - z1)^4 + (x2 + z2)^4)/4,
}

ffcfe_method! {
    name = Perturbed, q = [x, y], p = [u, v], params = [e],
    H = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2) - (2*e + e^2)/(3*(x^2 + y^2)^(3/2)),
}

ffcfe_method! {
    name = Kepler, q = [x, y], p = [u, v],
    H = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2),
}

ffcfe_method! {
    name = HenonHeiles, q = [x, y], p = [u, v],
    H = (u^2 + v^2 + x^2 + y^2)/2 + x^2*y - y^3/3,
}

ffcfe_method! {
    name = StiffChain, q = [x[m], z[m]], p = [u[m], v[m]], params = [w],
    H = sum(i in 0..m, (u[i]^2 + v[i]^2)/2 + w^2*z[i]^2/2)
        + sum(i in 1..m, (x[i] - z[i] - x[i-1] - z[i-1])^4/4)
        + (x[0] - z[0])^4/4 + (x[m-1] + z[m-1])^4/4,
}

ffcfe_method! {
    name = UniformChain, q = [q[n]], p = [p[n]],
    H = sum(i in 0..n, p[i]^2/2)
        + sum(i in 1..n, (q[i] - q[i-1])^2/2 + (q[i] - q[i-1])^4/4)
        + q[0]^2/2 + q[0]^4/4 + q[n-1]^2/2 + q[n-1]^4/4,
}

ffcfe_method! {
    name = SineGordon, q = [u[n, n]], p = [v[n, n]],
    H = sum(i in 0..n, sum(j in 0..n, v[i, j]^2/2 + 1 - cos(u[i, j])
        + ((u[(i + 1) % n, j] - u[i, j])^2 + (u[i, (j + 1) % n] - u[i, j])^2)/2)),
}

ffcfe_method! {
    name = DoublePendulum, q = [a, b], p = [u, v], params = [g],
    H = (u^2 + 2*v^2 - 2*u*v*cos(a - b))/(2*(1 + sin(a - b)^2)) - 2*g*cos(a) - g*cos(b),
}

ffcfe_method! {
    name = Mirror, q = [x, y, z], p = [u, v, w],
    let k = 5000*(1 + z^2),
    H = ((u + k*y)^2 + (v - k*x)^2 + w^2)/2,
}

pub const SOLAR_MASSES: [f64; 6] = [
    1.00000597682,
    9.54786104043e-4,
    2.85583733151e-4,
    4.37273164546e-5,
    5.17759138449e-5,
    1.0 / 1.3e8,
];

ffcfe_method! {
    name = SolarSystem,
    q = [x0, y0, z0, x1, y1, z1, x2, y2, z2, x3, y3, z3, x4, y4, z4, x5, y5, z5],
    p = [u0, v0, w0, u1, v1, w1, u2, v2, w2, u3, v3, w3, u4, v4, w4, u5, v5, w5],
    let m0 = 1.00000597682,
    let m1 = 9.54786104043e-4,
    let m2 = 2.85583733151e-4,
    let m3 = 4.37273164546e-5,
    let m4 = 5.17759138449e-5,
    let m5 = 1/1.3e8,
    H = (u0^2 + v0^2 + w0^2)/(2*m0)
        + (u1^2 + v1^2 + w1^2)/(2*m1)
        + (u2^2 + v2^2 + w2^2)/(2*m2)
        + (u3^2 + v3^2 + w3^2)/(2*m3)
        + (u4^2 + v4^2 + w4^2)/(2*m4)
        + (u5^2 + v5^2 + w5^2)/(2*m5)
        - 2.95912208286e-4*(m0*m1/sqrt((x0 - x1)^2 + (y0 - y1)^2 + (z0 - z1)^2)
            + m0*m2/sqrt((x0 - x2)^2 + (y0 - y2)^2 + (z0 - z2)^2)
            + m0*m3/sqrt((x0 - x3)^2 + (y0 - y3)^2 + (z0 - z3)^2)
            + m0*m4/sqrt((x0 - x4)^2 + (y0 - y4)^2 + (z0 - z4)^2)
            + m0*m5/sqrt((x0 - x5)^2 + (y0 - y5)^2 + (z0 - z5)^2)
            + m1*m2/sqrt((x1 - x2)^2 + (y1 - y2)^2 + (z1 - z2)^2)
            + m1*m3/sqrt((x1 - x3)^2 + (y1 - y3)^2 + (z1 - z3)^2)
            + m1*m4/sqrt((x1 - x4)^2 + (y1 - y4)^2 + (z1 - z4)^2)
            + m1*m5/sqrt((x1 - x5)^2 + (y1 - y5)^2 + (z1 - z5)^2)
            + m2*m3/sqrt((x2 - x3)^2 + (y2 - y3)^2 + (z2 - z3)^2)
            + m2*m4/sqrt((x2 - x4)^2 + (y2 - y4)^2 + (z2 - z4)^2)
            + m2*m5/sqrt((x2 - x5)^2 + (y2 - y5)^2 + (z2 - z5)^2)
            + m3*m4/sqrt((x3 - x4)^2 + (y3 - y4)^2 + (z3 - z4)^2)
            + m3*m5/sqrt((x3 - x5)^2 + (y3 - y5)^2 + (z3 - z5)^2)
            + m4*m5/sqrt((x4 - x5)^2 + (y4 - y5)^2 + (z4 - z5)^2)),
}

ffcfe_method! {
    name = Pleiades,
    q = [x0, y0, x1, y1, x2, y2, x3, y3, x4, y4, x5, y5, x6, y6],
    p = [u0, v0, u1, v1, u2, v2, u3, v3, u4, v4, u5, v5, u6, v6],
    let m0 = 1,
    let m1 = 2,
    let m2 = 3,
    let m3 = 4,
    let m4 = 5,
    let m5 = 6,
    let m6 = 7,
    H = (u0^2 + v0^2)/(2*m0)
        + (u1^2 + v1^2)/(2*m1)
        + (u2^2 + v2^2)/(2*m2)
        + (u3^2 + v3^2)/(2*m3)
        + (u4^2 + v4^2)/(2*m4)
        + (u5^2 + v5^2)/(2*m5)
        + (u6^2 + v6^2)/(2*m6)
        - (m0*m1/sqrt((x0 - x1)^2 + (y0 - y1)^2)
            + m0*m2/sqrt((x0 - x2)^2 + (y0 - y2)^2)
            + m0*m3/sqrt((x0 - x3)^2 + (y0 - y3)^2)
            + m0*m4/sqrt((x0 - x4)^2 + (y0 - y4)^2)
            + m0*m5/sqrt((x0 - x5)^2 + (y0 - y5)^2)
            + m0*m6/sqrt((x0 - x6)^2 + (y0 - y6)^2)
            + m1*m2/sqrt((x1 - x2)^2 + (y1 - y2)^2)
            + m1*m3/sqrt((x1 - x3)^2 + (y1 - y3)^2)
            + m1*m4/sqrt((x1 - x4)^2 + (y1 - y4)^2)
            + m1*m5/sqrt((x1 - x5)^2 + (y1 - y5)^2)
            + m1*m6/sqrt((x1 - x6)^2 + (y1 - y6)^2)
            + m2*m3/sqrt((x2 - x3)^2 + (y2 - y3)^2)
            + m2*m4/sqrt((x2 - x4)^2 + (y2 - y4)^2)
            + m2*m5/sqrt((x2 - x5)^2 + (y2 - y5)^2)
            + m2*m6/sqrt((x2 - x6)^2 + (y2 - y6)^2)
            + m3*m4/sqrt((x3 - x4)^2 + (y3 - y4)^2)
            + m3*m5/sqrt((x3 - x5)^2 + (y3 - y5)^2)
            + m3*m6/sqrt((x3 - x6)^2 + (y3 - y6)^2)
            + m4*m5/sqrt((x4 - x5)^2 + (y4 - y5)^2)
            + m4*m6/sqrt((x4 - x6)^2 + (y4 - y6)^2)
            + m5*m6/sqrt((x5 - x6)^2 + (y5 - y6)^2)),
}

macro_rules! bodies {
    ($name:ident, $axes:literal) => {
        ffcfe_method! {
            name = $name, q = [q[n, $axes]], p = [p[n, $axes]], params = [g, m[n]],
            let r = sqrt(sum(k in 0..$axes, (q[i, k] - q[j, k])^2)),
            H = sum(i in 0..n, sum(k in 0..$axes, p[i, k]^2)/(2*m[i]) - sum(j in 0..i, g*m[i]*m[j]/r)),
        }

        impl $name {
            pub fn new(g: f64, masses: &[f64]) -> Self {
                Self { n: masses.len(), g, m: masses.to_vec() }
            }
        }
    };
}

bodies!(InPlane, 2);
bodies!(InSpace, 3);
