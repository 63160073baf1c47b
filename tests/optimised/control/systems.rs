//! The formulas, each in any units.

use ffcfe::ffcfe_method;

/// A system whose H is written in x = q/a, v = p/b and s = (t − t0)/c.
macro_rules! scaled {
    ($name:ident, [$($param:ident),*], $(force = [$($force:tt)+],)? H = $($energy:tt)+) => {
        ffcfe_method! {
            name = $name, q = [q], p = [p], params = [a, b, c, t0 $(, $param)*],
            let x = q/a, let v = p/b, let s = (t - t0)/c,
            $(force = [b/c*($($force)+)],)?
            H = a*b/c*($($energy)+),
        }
    };
}

scaled!(
    Square,
    [],
    H = v ^ 2 / 2 + x ^ 2 / 2 - x * sin(s) / abs(sin(s))
);
scaled!(
    Switched,
    [k, on, ramp, jump],
    H = v ^ 2 / 2 + k * x ^ 2 / 2 - x * (ramp * max(s - on, 0) + jump * (1 + sign(s - on)) / 2)
);
scaled!(Root, [k], H = v ^ 2 / 2 + k * x ^ 2 / 2 - x * sqrt(s));
scaled!(Driven, [w], H = v ^ 2 / 2 + x ^ 2 / 2 - x * sin(w * s));
scaled!(
    Kapitza,
    [w, shake],
    H = v ^ 2 / 2 - (1 + shake * cos(w * s)) * cos(x)
);
scaled!(Morse, [], H = v ^ 2 / 2 + (1 - exp(-x)) ^ 2 / 2);
scaled!(
    Wells,
    [morse, swing, shift],
    H = v ^ 2 / 2 + morse * (exp(-2 * x) / 2 - exp(-x)) - swing * cos(x - shift)
);
scaled!(
    Damped,
    [friction],
    force = [-friction * v],
    H = v ^ 2 / 2 + exp(x) - x
);
scaled!(
    Dry,
    [friction],
    force = [-friction * sign(v)],
    H = v ^ 2 / 2 + x ^ 2 / 2
);
scaled!(
    Kinked,
    [wall, vee, soft, hertz, k],
    H = v
        ^ 2 / 2 + x
        ^ 2 / 2 + vee * abs(x - wall) + soft * max(x - wall, 0)
        ^ 2 / 2 + hertz * max(x - wall, 0)
        ^ k / k
);
scaled!(
    Laser,
    [depth, height, at, width, w],
    H = v
        ^ 2 / 2 + depth * (1 - exp(-x / 10))
        ^ 2 - height * x * exp(-((s - at) / width) ^ 2) * cos(w * (s - at))
);
scaled!(
    Barrier,
    [k, width],
    H = v ^ 2 / 2 + k * x ^ 2 / 2 + exp(-(x / width) ^ 2)
);
scaled!(Soft, [width], H = v ^ 2 / 2 + 1 / sqrt(1 + (x / width) ^ 2));

// One shape in each, since the monitors of one would serve the others too.
scaled!(
    SechPulse,
    [k, at, width],
    H = v ^ 2 / 2 + k * x ^ 2 / 2 - x / width / cosh((s - at) / width) ^ 2
);
scaled!(
    HatPulse,
    [k, at, width],
    H = v ^ 2 / 2 + k * x ^ 2 / 2 - x / width * max(1 - abs(s - at) / width, 0)
);
scaled!(
    Window,
    [k, at, width],
    H = v ^ 2 / 2 + k * x ^ 2 / 2 - x / width * (sign(s - at + width) - sign(s - at - width))
);
scaled!(
    Lorentzian,
    [k, width],
    H = v ^ 2 / 2 + k * x ^ 2 / 2 + 1 / (1 + (x / width) ^ 2)
);
scaled!(
    Bump,
    [k, width],
    H = v ^ 2 / 2 + k * x ^ 2 / 2 + max(1 - (x / width) ^ 2, 0) ^ 2
);

ffcfe_method! {
    name = Halo, q = [x, y], p = [u, v], params = [a, b, c],
    let r = sqrt(x^2 + y^2)/a,
    H = a*b/c*((u^2 + v^2)/(2*b^2) - ln(1 + r)/r),
}

ffcfe_method! {
    name = Planets, q = [x0, y0, x1, y1, x2, y2, x3, y3], p = [u0, v0, u1, v1, u2, v2, u3, v3], params = [a, b, c, m],
    let near(x, y) = a/sqrt(x^2 + y^2),
    H = a*b/c*((u0^2 + v0^2 + (u1^2 + v1^2 + u2^2 + v2^2 + u3^2 + v3^2)/m)/(2*b^2)
        - m*(near(x1 - x0, y1 - y0) + near(x2 - x0, y2 - y0) + near(x3 - x0, y3 - y0))
        - m^2*(near(x2 - x1, y2 - y1) + near(x3 - x1, y3 - y1) + near(x3 - x2, y3 - y2))),
}

ffcfe_method! {
    name = Toda, q = [q[n]], p = [p[n]], params = [a, b, c],
    H = a*b/c*sum(i in 0..n, (p[i]/b)^2/2 + exp((q[i] - q[(i + 1) % n])/a)),
}

ffcfe_method! {
    name = Chain, q = [q[n]], p = [p[n]], params = [a, b, c, k],
    let d(i) = (q[(i + 1) % n] - q[i])/a,
    H = a*b/c*sum(i in 0..n, (p[i]/b)^2/2 + k*d(i)^2/2 + d(i)^4/4),
}

ffcfe_method! {
    name = Granules, q = [q[n]], p = [p[n]], params = [a, b, c],
    H = a*b/c*(sum(i in 0..n, (p[i]/b)^2/2) + sum(i in 1..n, 2/5*max((q[i - 1] - q[i])/a, 0)^(5/2))),
}

ffcfe_method!(name = Closure);
