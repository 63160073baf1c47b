//! An independent solver: the classical Runge–Kutta method, with each step checked against two halves.

pub type Field = std::rc::Rc<dyn Fn(f64, &[f64], &mut [f64])>;

/// The error of a step before its extrapolation, relative to the largest size that a component has had.
const TOLERANCE: f64 = 2e-14;

fn step(f: &Field, t: f64, y: &[f64], h: f64) -> Vec<f64> {
    let (mut slope, mut point) = (vec![0.0; y.len()], y.to_vec());
    let mut rise = slope.clone();
    for (node, weight, next) in [
        (0.0, 1.0, 0.5),
        (0.5, 2.0, 0.5),
        (0.5, 2.0, 1.0),
        (1.0, 1.0, 0.0),
    ] {
        f(t + node * h, &point, &mut slope);
        for at in 0..y.len() {
            rise[at] += h * weight / 6.0 * slope[at];
            point[at] = y[at] + next * h * slope[at];
        }
    }
    rise
}

/// The state at `end`, and the largest size of each component on the way. No step is longer than `longest(t, y)`, and
/// errors below the tolerance times `least` do not count.
pub fn solve(
    f: &Field,
    y0: &[f64],
    end: f64,
    least: f64,
    longest: &dyn Fn(f64, &[f64]) -> f64,
) -> [Vec<f64>; 2] {
    let (mut t, mut y, mut h) = (0.0, y0.to_vec(), 1e-6_f64);
    let (mut sizes, mut lost) = (
        Vec::from_iter(y.iter().map(|y| y.abs())),
        vec![0.0; y.len()],
    );
    while t < end {
        h = (t + h.min(longest(t, &y))).min(end) - t;
        let (whole, first) = (step(f, t, &y, h), step(f, t, &y, h / 2.0));
        let middle = Vec::from_iter(y.iter().zip(&first).map(|(y, rise)| y + rise));
        let second = step(f, t + h / 2.0, &middle, h / 2.0);
        let gap = |at: usize| first[at] + second[at] - whole[at];
        let errors = (0..y.len()).map(|at| gap(at).abs() / (TOLERANCE * (sizes[at] + least)));
        let error = errors.max_by(f64::total_cmp).unwrap();
        assert!(!error.is_nan(), "no value at t = {t}");
        let shortest = 8.0 * f64::EPSILON * t;
        if error <= 1.0 || h <= 2.0 * shortest {
            t += h;
            for at in 0..y.len() {
                let rise = first[at] + second[at] + gap(at) / 15.0 + lost[at];
                (y[at], lost[at]) = (y[at] + rise, rise - ((y[at] + rise) - y[at]));
                sizes[at] = sizes[at].max(y[at].abs());
            }
        }
        h = (h * (0.8 * error.powf(-0.2)).clamp(0.1, 3.0)).max(shortest);
    }
    [y, sizes]
}
