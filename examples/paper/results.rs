//! The outcome of every run, as a table for the terminal and as CSV.

use std::fmt;

use crate::experiments::{Experiment, Fallible, Grid, Measurement, Method, Problem};

pub struct Results {
    pub experiment: Experiment,
    /// By step size, then by method.
    runs: Vec<Run>,
}

struct Run {
    method: Method,
    h: f64,
    /// A failure is a result too: a long step may have no solution.
    outcome: Fallible<Measurement>,
}

impl Results {
    /// Makes every run of `experiment`, and calls `announce` before each.
    pub fn of(experiment: Experiment, announce: impl Fn(Method, f64)) -> Fallible<Self> {
        let mut runs = Vec::new();
        for &h in &experiment.step_sizes {
            let grid = Grid::new(&*experiment.problem, h)?;
            for &method in experiment.methods {
                announce(method, h);
                runs.push(Run {
                    method,
                    h,
                    outcome: grid.measure(method),
                });
            }
        }
        Ok(Self { experiment, runs })
    }

    pub fn problem(&self) -> &dyn Problem {
        &*self.experiment.problem
    }

    /// The step size and the measurement of each run of `method` that came to its end.
    pub fn completed(&self, method: Method) -> impl Iterator<Item = (f64, &Measurement)> {
        let runs = self.runs.iter().filter(move |run| run.method == method);
        runs.filter_map(|run| Some((run.h, run.outcome.as_ref().ok()?)))
    }
}

/// The solution errors, and the reason for each failure.
impl fmt::Display for Results {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let problem = self.problem();
        let methods = self.experiment.methods;
        writeln!(
            out,
            "{}, ω = {}: largest solution error",
            problem.title(),
            problem.omega()
        )?;
        write!(out, "  {:<8}", "h")?;
        methods
            .iter()
            .try_for_each(|method| write!(out, "{method:>10}"))?;
        for row in self.runs.chunks(methods.len()) {
            write!(out, "\n  {:<8}", row[0].h)?;
            for run in row {
                match &run.outcome {
                    Ok(measurement) => write!(out, "{:>10.1e}", measurement.worst().solution)?,
                    Err(_) => write!(out, "{:>10}", "failed")?,
                }
            }
        }
        for Run { method, h, outcome } in &self.runs {
            if let Err(error) = outcome {
                write!(out, "\n  {method} failed at h = {h}: {error}")?;
            }
        }
        writeln!(out)
    }
}

/// One row for each run. That of a failed run has its reason in the place of numbers.
pub fn csv(all: &[Results]) -> String {
    let mut text = String::from(
        "problem,omega,h,method,GE,charge_error,energy_error,steps,sweeps,evaluations,failure\n",
    );
    for results in all {
        let (name, omega) = (results.problem().name(), results.problem().omega());
        for Run { method, h, outcome } in &results.runs {
            let cells = match outcome {
                Ok(measurement) => measured_cells(measurement),
                Err(error) => format!(",,,,,,\"{}\"", error.to_string().replace('"', "\"\"")),
            };
            text += &format!("{name},{omega},{h},{method},{cells}\n");
        }
    }
    text
}

fn measured_cells(measurement: &Measurement) -> String {
    let worst = measurement.worst();
    let work = measurement.work;
    let charge = worst.charge.map(|error| format!("{error:.3e}"));
    format!(
        "{:.3e},{},{:.3e},{},{},{},",
        worst.solution,
        charge.unwrap_or_default(),
        worst.energy,
        measurement.history.len(),
        work.sweeps,
        work.evaluations,
    )
}
