//! A problem of the tour, with the one further method that the paper runs on it.

use ffcfe::Step;

use super::comparison::{Comparison, Semilinear, Tableau};
use super::problems::kepler::{self, Kepler};
use super::problems::method::{Fallible, Integrator, Method};
use super::problems::problem::Problem;

kepler::methods! {
    Tf2cfe4: TF2, r = 4, nodes = 5;
}

pub struct Extended<P> {
    problem: P,
    method: Method,
    /// A run of that method, with the given step size.
    start: fn(&P, f64) -> Fallible<Box<dyn Integrator>>,
}

pub fn with_efcrk2<P: Problem + Semilinear + Copy + 'static>(problem: P) -> Extended<P> {
    Extended {
        problem,
        method: Method::Efcrk2,
        start: |&problem, h| {
            let tableau = Tableau::efcrk2(problem.omega() * h);
            Ok(Box::new(Comparison::new(
                tableau,
                problem,
                problem.initial_state(),
                h,
            )?))
        },
    }
}

pub fn with_tf2cfe4(problem: Kepler) -> Extended<Kepler> {
    Extended {
        problem,
        method: Method::Tf2cfe4,
        start: |problem, h| {
            let system = Tf2cfe4 {
                epsilon: problem.epsilon,
            };
            let step = Step::new(h).omega(problem.omega());
            Ok(Box::new(system.stepper(problem.initial_state(), step)?))
        },
    }
}

impl<P: Problem> Problem for Extended<P> {
    fn name(&self) -> &'static str {
        self.problem.name()
    }

    fn title(&self) -> &'static str {
        self.problem.title()
    }

    fn omega(&self) -> f64 {
        self.problem.omega()
    }

    fn end(&self) -> f64 {
        self.problem.end()
    }

    fn initial_state(&self) -> Vec<f64> {
        self.problem.initial_state()
    }

    fn solution(&self, h: f64, steps: u32) -> Fallible<Vec<Vec<f64>>> {
        self.problem.solution(h, steps)
    }

    fn charge(&self, y: &[f64]) -> Option<f64> {
        self.problem.charge(y)
    }

    fn start(&self, method: Method, h: f64) -> Fallible<Box<dyn Integrator>> {
        if method == self.method {
            (self.start)(&self.problem, h)
        } else {
            self.problem.start(method, h)
        }
    }
}
