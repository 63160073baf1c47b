//! What each panel of the paper's figures shows.

use std::collections::BTreeSet;

use plotters::style::RGBColor;

use crate::chart::{Axis, Curve, Figure, Guide, Look, Panel, Point, superscript};
use crate::experiments::{Errors, Measurement, Method};
use crate::results::Results;

/// A history is drawn as its largest value in each of this many windows. The errors oscillate, so
/// every step drawn would give a smear and a large file.
const WINDOWS: usize = 50;

/// An axis label, and the error that it stands for.
#[derive(Clone, Copy)]
struct Quantity(&'static str, fn(Errors) -> Option<f64>);

const SOLUTION: Quantity = Quantity("Solution error", |errors| Some(errors.solution));
const ENERGY: Quantity = Quantity("Energy error", |errors| Some(errors.energy));
const CHARGE: Quantity = Quantity("Charge error", |errors| errors.charge);

/// Where a run with the step size h lies in a panel.
type PointOfRun = dyn Fn(f64, &Measurement) -> Point;

/// The figure for the results of one problem.
pub fn figure(all: &[Results]) -> Figure {
    let first = &all[0];
    let panels = match first.problem().name() {
        "kepler" => convergence(first, "evaluations of f", |run| run.work.evaluations),
        "duffing" => convergence(first, "sweeps", |run| run.work.sweeps),
        "fpu" => all
            .iter()
            .flat_map(|results| histories(results, &[SOLUTION, ENERGY]))
            .collect(),
        _ => histories(first, &[SOLUTION, ENERGY, CHARGE]),
    };
    let methods = first.experiment.methods.iter();
    Figure {
        title: first.problem().title(),
        legend: methods
            .map(|&method| (method.to_string(), look(method)))
            .collect(),
        columns: panels.len() / all.len(),
        panels,
    }
}

/// The worst errors of each run, against its step size and against its work.
fn convergence(results: &Results, work_name: &str, work: fn(&Measurement) -> u64) -> Vec<Panel> {
    let panel = |title: &str, x_name: &str, axis: fn(&[f64]) -> Axis, point: &PointOfRun| {
        let curves = curves(results, |method| {
            results
                .completed(method)
                .map(|(h, run)| point(h, run))
                .collect()
        });
        let points = curves.iter().flat_map(|curve| &curve.points);
        Panel {
            title: title.into(),
            x_name: x_name.into(),
            x: axis(&points.map(|point| point.0).collect::<Vec<_>>()),
            curves,
            has_markers: true,
            guides: Vec::new(),
        }
    };
    let by_step = |title, point: &PointOfRun| panel(title, "step size h", Axis::halvings, point);
    let efficiency = move |_, run: &Measurement| (work(run) as f64, run.worst().solution);
    vec![
        Panel {
            guides: guides(results),
            ..by_step(SOLUTION.0, &|h, run| (h, run.worst().solution))
        },
        panel(SOLUTION.0, work_name, Axis::decades, &efficiency),
        by_step(ENERGY.0, &|h, run| (h, run.worst().energy)),
    ]
}

/// A fan of lines with the slopes of the methods' orders, in the empty corner above CFE2.
fn guides(results: &Results) -> Vec<Guide> {
    let Some((h, run)) = results.completed(Method::Cfe2).last() else {
        return Vec::new();
    };
    let error = 30.0 * run.worst().solution;
    let orders: BTreeSet<_> = results
        .experiment
        .methods
        .iter()
        .map(|method| method.order())
        .collect();
    let guide = |order| Guide {
        label: format!("h{}", superscript(order)),
        ends: [(h, error), (4.0 * h, 4_f64.powi(order) * error)],
    };
    orders.into_iter().map(guide).collect()
}

/// The errors against time, for an experiment with one step size.
fn histories(results: &Results, quantities: &[Quantity]) -> Vec<Panel> {
    let problem = results.problem();
    let h = results.experiment.step_sizes[0];
    let panel = |&quantity: &Quantity| Panel {
        title: format!("{}, ω = {}, h = {h}", quantity.0, problem.omega()),
        x_name: "time t".into(),
        x: Axis::linear(problem.end()),
        curves: curves(results, |method| {
            results
                .completed(method)
                .flat_map(|(h, run)| envelope(h, &run.history, quantity))
                .collect()
        }),
        has_markers: false,
        guides: Vec::new(),
    };
    quantities.iter().map(panel).collect()
}

fn envelope(h: f64, history: &[Errors], quantity: Quantity) -> impl Iterator<Item = Point> {
    let mut steps = 0;
    history
        .chunks(history.len().div_ceil(WINDOWS))
        .filter_map(move |window| {
            steps += window.len();
            Some((steps as f64 * h, quantity.1(Errors::largest(window))?))
        })
}

fn curves(results: &Results, points: impl Fn(Method) -> Vec<Point>) -> Vec<Curve> {
    let curve = |&method: &Method| {
        let mut points = points(method);
        // An error of exactly zero has no place on a logarithmic axis.
        points.retain(|&(_, error)| error > 0.0);
        Curve {
            look: look(method),
            points,
        }
    };
    results.experiment.methods.iter().map(curve).collect()
}

/// Unfitted methods are warm and the paper's own are blue. The marker tells the order.
fn look(method: Method) -> Look {
    let colour = match method {
        Method::Cfe2 => RGBColor(240, 170, 30),
        Method::Cfe3 => RGBColor(222, 85, 20),
        Method::Cfe4 => RGBColor(140, 25, 35),
        Method::Tfcfe2 => RGBColor(70, 170, 235),
        Method::Tfcfe3 => RGBColor(25, 95, 200),
        Method::Tfcfe4 => RGBColor(15, 35, 95),
        Method::Efcrk2 => RGBColor(20, 150, 105),
        Method::Tf2cfe4 | Method::Efgl2 => RGBColor(175, 80, 185),
    };
    let marker: &[_] = match method.order() {
        4 => &[(0, -10), (10, 0), (0, 10), (-10, 0)],
        6 => &[(0, -11), (10, 7), (-10, 7)],
        _ => &[(-7, -7), (7, -7), (7, 7), (-7, 7)],
    };
    Look { colour, marker }
}
