//! Problems in their natural units, with runs of them in any others.

use std::f64::consts::TAU;
use std::rc::Rc;

use ffcfe::{Error, Step, Stepper};

use crate::systems::*;
use crate::truth::{self, Field};

/// Of length, momentum and time, and the time at the start.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub t0: f64,
}

impl Units {
    pub const ONE: Self = Self {
        a: 1.0,
        b: 1.0,
        c: 1.0,
        t0: 0.0,
    };

    fn of(self, at: usize, len: usize) -> f64 {
        if 2 * at < len { self.a } else { self.b }
    }
}

/// The end of a run, or its error, with its attempts.
#[derive(Debug)]
pub struct Outcome {
    pub end: Result<Vec<f64>, Error>,
    pub attempts: u64,
}

type Limit = Rc<dyn Fn(f64, &[f64]) -> f64>;
type Solver = Rc<dyn Fn(Units, Vec<f64>, Step, f64) -> Outcome>;

#[derive(Clone)]
pub struct Problem {
    pub y0: Vec<f64>,
    /// It lasts from s = 0 to this time.
    pub duration: f64,
    /// y', written without cancellation.
    field: Field,
    /// The longest step that the independent solver may take.
    longest: Limit,
    solver: Solver,
}

fn finish<P: ffcfe::Problem<Scalar = f64>>(run: Result<Stepper<P>, Error>, end: f64) -> Outcome {
    let mut run = run.unwrap();
    Outcome {
        end: run.advance_to(end).map(|()| run.state().as_ref().to_vec()),
        attempts: run.stats().steps + run.stats().rejected,
    }
}

/// The solver of a system with the fields of [`Units`] and these others.
macro_rules! solver {
    ($system:ident { $($unit:ident),*; $($field:tt)* }) => {
        Rc::new(move |Units { $($unit,)* .. }, y0: Vec<f64>, step, end| {
            finish($system { $($unit,)* $($field)* }.stepper(&y0[..], step), end)
        })
    };
    ($system:ident { $($field:tt)* }) => { solver!($system { a, b, c, t0; $($field)* }) };
}

fn sign(x: f64) -> f64 {
    f64::from(x > 0.0) - f64::from(x < 0.0)
}

impl Problem {
    fn new(len: usize, solver: Solver, field: impl Fn(f64, &[f64], &mut [f64]) + 'static) -> Self {
        Self {
            y0: vec![0.0; len],
            duration: 10.0,
            field: Rc::new(field),
            longest: Rc::new(|_, _| 0.1),
            solver,
        }
    }

    /// x'' = `force(s, x, v)`.
    fn particle(solver: Solver, force: impl Fn(f64, f64, f64) -> f64 + 'static) -> Self {
        Self::new(2, solver, move |s, y, dy| {
            dy.copy_from_slice(&[y[1], force(s, y[0], y[1])])
        })
    }

    /// A ring of unit masses, in which the `tension` of each bond depends on its stretch.
    fn ring(n: usize, solver: Solver, tension: impl Fn(usize, f64) -> f64 + 'static) -> Self {
        Self::new(2 * n, solver, move |_, y, dy| {
            let tension = |i: usize| tension(i, y[(i + 1) % n] - y[i]);
            (0..n).for_each(|i| {
                (dy[i], dy[n + i]) = (y[n + i], tension(i) - tension((i + n - 1) % n))
            });
        })
    }

    /// For a force that matters only within about `width` of a zero of the `distance`.
    fn narrow(
        self,
        width: f64,
        is_free: bool,
        distance: fn(f64, &[f64], f64) -> f64,
        at: f64,
    ) -> Self {
        let most = if is_free { f64::INFINITY } else { 0.1 };
        Self {
            longest: Rc::new(move |s, y| ((distance(s, y, at).abs() + width) / 8.0).min(most)),
            ..self
        }
    }

    fn pulse(self, k: f64, at: f64, width: f64) -> Self {
        self.narrow(width, k == 0.0, |s, _, at| s - at, at)
    }

    fn barrier(self, k: f64, width: f64) -> Self {
        self.narrow(width, k == 0.0, |_, y, _| y[0], 0.0)
    }

    pub fn from(self, y0: &[f64]) -> Self {
        Self {
            y0: y0.to_vec(),
            ..self
        }
    }

    /// From rest, but for one component.
    pub fn kicked(mut self, at: usize, value: f64) -> Self {
        self.y0[at] = value;
        self
    }

    pub fn lasting(self, duration: f64) -> Self {
        Self { duration, ..self }
    }

    /// The same problem, with its field given as a closure.
    pub fn into_closure(self) -> Self {
        let field = self.field.clone();
        let solver = move |units: Units, y0: Vec<f64>, step, end| {
            let (field, len) = (field.clone(), y0.len());
            let mut natural = y0.clone();
            let f = move |t: f64, y: &[f64], dy: &mut [f64]| {
                (0..len).for_each(|at| natural[at] = y[at] / units.of(at, len));
                field((t - units.t0) / units.c, &natural, dy);
                (0..len).for_each(|at| dy[at] *= units.of(at, len) / units.c);
            };
            finish(Closure::stepper(f, y0, step), end)
        };
        Self {
            solver: Rc::new(solver),
            ..self
        }
    }

    /// A closure with this field.
    pub fn closure(len: usize, field: impl Fn(f64, &[f64], &mut [f64]) + 'static) -> Self {
        Self::new(len, solver!(Morse {}), field).into_closure()
    }

    /// Its end is in the natural units.
    pub fn run(&self, units: Units, step: Step) -> Outcome {
        let unit = |at| units.of(at, self.y0.len());
        let y0 = (self.y0.iter().enumerate()).map(|(at, y)| y * unit(at));
        let mut outcome = (self.solver)(
            units,
            y0.collect(),
            step.start(units.t0),
            units.t0 + units.c * self.duration,
        );
        (outcome.end.iter_mut().flatten().enumerate()).for_each(|(at, y)| *y /= unit(at));
        outcome
    }

    /// The true end, and the largest size of each component on the way. None is taken to be below `least`.
    pub fn truth(&self, least: f64) -> [Vec<f64>; 2] {
        truth::solve(&self.field, &self.y0, self.duration, least, &*self.longest)
    }
}

/// The wave begins at its `phase`.
pub fn square_wave(phase: f64) -> Problem {
    let solver = move |Units { a, b, c, t0 }, y0: Vec<f64>, step, end| {
        finish(
            Square {
                a,
                b,
                c,
                t0: t0 - c * phase,
            }
            .stepper(&y0[..], step),
            end,
        )
    };
    Problem::particle(Rc::new(solver), move |s, x, _| sign((s + phase).sin()) - x)
}

pub fn switched(k: f64, on: f64, ramp: f64, jump: f64) -> Problem {
    let force = move |s, x, _| if s > on { ramp * (s - on) + jump } else { 0.0 } - k * x;
    Problem::particle(solver!(Switched { k, on, ramp, jump }), force)
}

pub fn root(k: f64) -> Problem {
    Problem::particle(solver!(Root { k }), move |s, x, _| s.sqrt() - k * x)
}

pub fn driven(w: f64) -> Problem {
    Problem::particle(solver!(Driven { w }), move |s, x, _| (w * s).sin() - x)
}

pub fn kapitza(w: f64, shake: f64) -> Problem {
    Problem::particle(solver!(Kapitza { w, shake }), move |s, x, _| {
        -(1.0 + shake * (w * s).cos()) * x.sin()
    })
}

fn morse_force(x: f64) -> f64 {
    (-x).exp_m1() * (-x).exp()
}

pub fn morse() -> Problem {
    Problem::particle(solver!(Morse {}), |_, x, _| morse_force(x))
}

/// The forces of these wells cancel at their bottoms.
pub fn wells(morse: f64, swing: f64, shift: f64) -> Problem {
    Problem::particle(
        solver!(Wells {
            morse,
            swing,
            shift
        }),
        move |_, x, _| morse * morse_force(x) - swing * (x - shift).sin(),
    )
}

pub fn damped(friction: f64) -> Problem {
    Problem::particle(solver!(Damped { friction }), move |_, x, v| {
        -x.exp_m1() - friction * v
    })
}

pub fn dry(friction: f64) -> Problem {
    Problem::particle(solver!(Dry { friction }), move |_, x, v| {
        -x - friction * sign(v)
    })
}

pub fn kinked(wall: f64, [vee, soft, hertz]: [f64; 3], k: f64) -> Problem {
    Problem::particle(
        solver!(Kinked {
            wall,
            vee,
            soft,
            hertz,
            k
        }),
        move |_, x, _| {
            let depth = (x - wall).max(0.0);
            -x - vee * sign(x - wall) - soft * depth - hertz * depth.powf(k - 1.0)
        },
    )
}

pub fn laser(depth: f64, height: f64, [at, width, w]: [f64; 3]) -> Problem {
    let force = move |s: f64, x: f64, _| {
        // In free flight the wall's force may overflow.
        let bond = if depth > 0.0 {
            depth / 5.0 * morse_force(x / 10.0)
        } else {
            0.0
        };
        bond + height * (-((s - at) / width).powi(2)).exp() * (w * (s - at)).cos()
    };
    Problem::particle(
        solver!(Laser {
            depth,
            height,
            at,
            width,
            w
        }),
        force,
    )
    .pulse(depth, at, width)
}

pub const PULSES: usize = 3;

/// An impulse of about 1 on a spring of stiffness `k`, in one of the shapes.
pub fn pulse(shape: usize, k: f64, at: f64, width: f64) -> Problem {
    let (solver, form): (Solver, fn(f64) -> f64) = match shape {
        0 => (solver!(SechPulse { k, at, width }), |z| z.cosh().powi(-2)),
        1 => (solver!(HatPulse { k, at, width }), |z| {
            (1.0 - z.abs()).max(0.0)
        }),
        _ => (solver!(Window { k, at, width }), |z| {
            sign(z + 1.0) - sign(z - 1.0)
        }),
    };
    Problem::particle(solver, move |s, x, _| {
        form((s - at) / width) / width - k * x
    })
    .pulse(k, at, width)
}

pub const BARRIERS: usize = 3;

/// A barrier of height 1 in the middle of a trap of stiffness `k`, in one of the shapes. The last has no trap.
pub fn barrier(shape: usize, k: f64, width: f64) -> Problem {
    let (solver, form): (Solver, fn(f64) -> f64) = match shape {
        0 => (solver!(Barrier { k, width }), |z| 2.0 * z * (-z * z).exp()),
        1 => (solver!(Lorentzian { k, width }), |z| {
            2.0 * z / (1.0 + z * z).powi(2)
        }),
        2 => (solver!(Bump { k, width }), |z| {
            4.0 * z * (1.0 - z * z).max(0.0)
        }),
        _ => (solver!(Soft { width }), |z| z * (1.0 + z * z).powf(-1.5)),
    };
    Problem::particle(solver, move |_, x, _| form(x / width) / width - k * x).barrier(k, width)
}

pub fn halo() -> Problem {
    Problem::new(4, solver!(Halo { a, b, c; }), |_, y, dy| {
        let r = y[0].hypot(y[1]);
        let series = || {
            (1..12)
                .map(|n| f64::from(n) / f64::from(n + 1) * (-r).powi(n - 1))
                .sum()
        };
        let pull = if r < 0.03 {
            series()
        } else {
            r.ln_1p() / (r * r) - 1.0 / (r * (1.0 + r))
        };
        dy.copy_from_slice(&[y[2], y[3], -pull * y[0] / r, -pull * y[1] / r]);
    })
}

/// Three planets of mass `m`, evenly on a circle about their star, and the state after the time `s`.
pub fn on_ring(m: f64, s: f64) -> Vec<f64> {
    let w = (1.0 + m / 3f64.sqrt()).sqrt();
    let angles = [0.0, 1.0, 2.0].map(|k| (k * TAU / 3.0 + w * s).sin_cos());
    let (places, momenta) = (
        angles.map(|(sin, cos)| [cos, sin]),
        angles.map(|(sin, cos)| [-m * w * sin, m * w * cos]),
    );
    [
        &[0.0; 2],
        places.as_flattened(),
        &[0.0; 2],
        momenta.as_flattened(),
    ]
    .concat()
}

pub fn planets(m: f64) -> Problem {
    let masses = [1.0, m, m, m];
    let field = move |_, y: &[f64], dy: &mut [f64]| {
        for at in 0..8 {
            let (i, axis) = (at / 2, at % 2);
            let pull = |j: usize| {
                let gap = [y[2 * j] - y[2 * i], y[2 * j + 1] - y[2 * i + 1]];
                masses[i] * masses[j] * gap[axis] / gap[0].hypot(gap[1]).powi(3)
            };
            (dy[at], dy[8 + at]) = (
                y[8 + at] / masses[i],
                (0..4).filter(|&j| j != i).map(pull).sum(),
            );
        }
    };
    Problem::new(16, solver!(Planets { a, b, c; m }), field).from(&on_ring(m, 0.0))
}

pub fn toda(n: usize) -> Problem {
    Problem::ring(n, solver!(Toda { a, b, c; n }), |_, stretch| {
        -(-stretch).exp_m1()
    })
}

pub fn chain(n: usize, k: f64) -> Problem {
    Problem::ring(n, solver!(Chain { a, b, c; n, k }), move |_, d| {
        k * d + d * d * d
    })
}

pub fn granules(n: usize) -> Problem {
    Problem::ring(n, solver!(Granules { a, b, c; n }), move |i, d| {
        -f64::from(i + 1 < n) * (-d).max(0.0).powf(1.5)
    })
}
